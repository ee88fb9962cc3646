//! What differs on a terminal. util-linux's `script` supplies one.
#![cfg(target_os = "linux")]

use std::process::Command;

use super::running::Running;
use crate::support::{BINDERY, Project};

fn on_terminal(project: &Project, variables: &str, arguments: &str) -> Running {
    let line = format!("exec env -u NO_COLOR TERM=xterm {variables} '{BINDERY}' {arguments}");
    let mut script = Command::new("script");
    script.args(["--quiet", "--flush", "--command", &line, "/dev/null"]);
    script.env("SHELL", "/bin/sh").env("XDG_STATE_HOME", project.path("state"));
    script.current_dir(project.path(""));
    Running::start(script)
}

/// Keys that come before the prompt would meet the terminal, and not the line editor.
fn type_at_prompt(repl: &mut Running, keys: &str) {
    repl.expect("\x1b[?2004h");
    repl.send(keys);
}

#[test]
fn a_terminal_gets_colour_unless_it_is_declined() {
    for (variables, flags, expected) in [
        ("", "", true),
        ("NO_COLOR=", "", true),
        ("NO_COLOR=1", "", false),
        ("TERM=dumb", "", false),
        ("", "--color never", false),
        ("NO_COLOR=1", "--color always", true),
    ] {
        let project = Project::empty();
        let mut running = on_terminal(&project, variables, &format!("eval -e '(' {flags}"));
        running.expect("[syntax]");
        assert_eq!(running.output().contains("\x1b["), expected, "{variables} {flags}");
    }
}

#[test]
fn ctrl_c_stops_an_evaluation_and_not_the_repl() {
    let project =
        crate::engine::mixed("", &[], &[("lib", r#"(func (export "spin") (loop (br 0)))"#)]);
    let mut repl = on_terminal(&project, "", "repl");
    type_at_prompt(&mut repl, "let spin n = spin (n + 1)\r");
    for endless in ["spin 0", "time.sleep 9999999", "lib.spin", "io.read_line"] {
        type_at_prompt(&mut repl, &format!("do {{ io.print \"<${{1}}>\"; {endless} }}\r"));
        repl.expect("<1>");
        repl.send("\x03");
        repl.expect("interrupted");
    }
    type_at_prompt(&mut repl, "(half an entry\r");
    type_at_prompt(&mut repl, "\x03");
    type_at_prompt(&mut repl, ":type spin\r");
    repl.expect("Int -> a");
}

#[test]
fn ctrl_c_stops_a_component_that_computes_sleeps_or_reads() {
    use crate::engine::components::{component, project, system};
    let spinner =
        component("world lib { export spin: func(); }", r#"(func (export "spin") (loop (br 0)))"#);
    let project = project("", &[], &[("lib", &system::library()), ("spinner", &spinner)]);
    let mut repl = on_terminal(&project, "", "repl");
    for endless in ["spinner.spin", "lib.sleep 99_000_000_000_000", "lib.hear 1"] {
        type_at_prompt(&mut repl, &format!("do {{ io.print \"<${{1}}>\"; {endless} }}\r"));
        repl.expect("<1>");
        repl.send("\x03");
        repl.expect("interrupted");
    }
}

#[test]
fn tab_completes_and_history_outlasts_the_repl() {
    let project = Project::new("", &[("prices", "export coffee : Int = 1250")]);
    for keys in ["pri\t.co\t + 1\r", "\x1b[A\r"] {
        let mut repl = on_terminal(&project, "", "repl");
        type_at_prompt(&mut repl, keys);
        repl.expect("1251");
    }
    assert!(project.path("state/bindery/history").is_file());
}

#[test]
fn pasted_lines_are_entries_of_their_own() {
    let project = Project::empty();
    let mut repl = on_terminal(&project, "", "repl");
    type_at_prompt(&mut repl, "\x1b[200~let double n =\n  2 * n\ndouble 444\x1b[201~\r");
    repl.expect("888");
}
