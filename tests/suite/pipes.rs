//! A closed pipe ends every command quietly, with the status 141.
#![cfg(unix)]

use std::io::{Seek, Write};
use std::process::Stdio;

use crate::engine::mixed;
use crate::support::Project;

#[derive(Clone, Copy)]
enum Closed {
    Stdout,
    Stderr,
}

/// Runs a command with one stream on a pipe that has no reader. Gives what the other stream got.
#[track_caller]
fn run_unread(project: &Project, closed: Closed, line: &str, input: &str) -> String {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    // A process that another test is starting may hold the reading end for a moment.
    while (&writer).write_all(b".").is_ok() {
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    let mut stdin = tempfile::tempfile().unwrap();
    stdin.write_all(input.as_bytes()).and_then(|()| stdin.rewind()).unwrap();
    let mut command = project.command(&Vec::from_iter(line.split(' ')));
    match closed {
        Closed::Stdout => command.stdout(writer).stderr(Stdio::piped()),
        Closed::Stderr => command.stderr(writer).stdout(Stdio::piped()),
    };
    let output = command.stdin(stdin).output().unwrap();
    let other = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(141), "`{line}` said: {other}");
    other
}

#[test]
fn every_command_that_prints_stops_quietly() {
    let main = "export main : Int = 1\ntest \"fails\" = main == 2\n";
    let project = Project::new("", &[("main", main), ("other", "export  x : Int = 1")]);
    project.write("a.wat", "(module (func (export \"f\")))");
    for line in [
        "run",
        "run --json",
        "test",
        "link --emit map",
        "interface main",
        "graph",
        "why main",
        "diff main other",
        "eval -e 1",
        "explain syntax",
        "completions bash",
        "merge a.wat a -o -",
        "merge a.wat a -o /dev/stdout",
        "build -o /dev/stdout",
        "--help",
        "run --help",
        "--version",
    ] {
        assert_eq!(run_unread(&project, Closed::Stdout, line, ""), "", "{line}");
    }
    run_unread(&project, Closed::Stdout, "fmt --check", "");
    assert_eq!(run_unread(&project, Closed::Stdout, "fmt -", "1+1"), "");
    assert_eq!(run_unread(&project, Closed::Stdout, "repl", "1\nunknown\n"), "");
    let request = r#"{"jsonrpc":"2.0","id":1,"method":"initialize","params":{"capabilities":{}}}"#;
    let framed = format!("Content-Length: {}\r\n\r\n{request}", request.len());
    assert_eq!(run_unread(&project, Closed::Stdout, "lsp", &framed), "");
}

#[test]
fn a_message_that_nobody_reads_is_no_success() {
    let project = Project::new("", &[("main", "export main : Int = true")]);
    for line in ["check", "run", "new fresh", "--no-such-flag", "check --watch"] {
        assert_eq!(run_unread(&project, Closed::Stderr, line, ""), "", "{line}");
    }
}

#[test]
fn a_program_stops_on_either_stream_however_it_would_have_ended() {
    for (closed, body) in [
        (Closed::Stdout, r#"io.print "short""#),
        (Closed::Stdout, r#"do { io.print "short"; io.exit 0 }"#),
        (Closed::Stdout, r#"action.repeat_while (\_. true) (\_. io.print "more") ()"#),
        (Closed::Stderr, r#"action.repeat_while (\_. true) (\_. io.eprint "more") ()"#),
        (Closed::Stderr, r#"let rec on n = on (debug.trace "n" n + 1) in on 0"#),
    ] {
        let modules = ["action", "debug", "io"].into_iter();
        let used = modules.filter(|module| body.contains(&format!("{module}.")));
        let uses: String = used.map(|module| format!("use std/{module}\n")).collect();
        let project =
            Project::new("", &[("main", &format!("{uses}export main : Io Unit = {body}"))]);
        assert_eq!(project.run(&["check"]).status, 0, "{body}");
        assert_eq!(run_unread(&project, closed, "run", ""), "", "{body}");
    }
}

#[test]
fn a_test_that_prints_is_not_blamed_and_a_watch_ends_too() {
    let main = "use std/action  use std/io\n\
        test \"talks\" = do { io.eprint \"hello\"; action.pure true }\n\
        test \"later\" = true";
    let project = Project::new("", &[("main", main)]);
    assert_eq!(run_unread(&project, Closed::Stderr, "test", ""), "");
    assert_eq!(run_unread(&project, Closed::Stdout, "test --watch later", ""), "");
}

#[test]
fn a_wasi_job_stops_and_so_does_the_program_that_started_it() {
    for (closed, descriptor) in [(Closed::Stdout, 1), (Closed::Stderr, 2)] {
        let job = format!(
            r#"(import "wasi_snapshot_preview1" "fd_write"
                 (func $write (param i32 i32 i32 i32) (result i32)))
               (memory (export "memory") 1) (data (i32.const 0) "\10\00\00\00\01")
               (func (export "_start") (loop $again
                 (drop (call $write (i32.const {descriptor}) (i32.const 0) (i32.const 1) (i32.const 8)))
                 (br $again)))"#
        );
        let main = r#"use job  use std/fs
            export main : Io (Result Str Unit) = do { job._start; fs.write "finished" "" }"#;
        let project = mixed("", &[("main", main)], &[("job", &job)]);
        assert_eq!(project.run(&["check"]).status, 0);
        assert_eq!(run_unread(&project, closed, "run job.wat", ""), "");
        assert_eq!(run_unread(&project, closed, "run", ""), "");
        assert!(!project.path("finished").exists());
    }
}
