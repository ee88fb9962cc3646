//! WASI 0.2: commands, the shared streams and the grants.

use super::{component, project};
use crate::support::Project;

/// As much of WASI as these tests call.
const WASI: &str = "
    package wasi:io@0.2.0 {
      interface error { resource error; }
      interface poll { resource pollable { block: func(); } }
      interface streams {
        use error.{error};
        variant stream-error { last-operation-failed(error), closed }
        resource input-stream { blocking-read: func(len: u64) -> result<list<u8>, stream-error>; }
        resource output-stream { blocking-write-and-flush: func(contents: list<u8>) -> result<_, stream-error>; }
      }
    }
    package wasi:cli@0.2.0 {
      interface stdin { use wasi:io/streams@0.2.0.{input-stream}; get-stdin: func() -> input-stream; }
      interface stdout { use wasi:io/streams@0.2.0.{output-stream}; get-stdout: func() -> output-stream; }
      interface environment {
        get-environment: func() -> list<tuple<string, string>>;
        get-arguments: func() -> list<string>;
      }
      interface exit { exit: func(status: result); }
      interface run { run: func() -> result; }
    }
    package wasi:clocks@0.2.0 {
      interface monotonic-clock {
        use wasi:io/poll@0.2.0.{pollable};
        now: func() -> u64;
        subscribe-duration: func(when: u64) -> pollable;
      }
    }
    package wasi:filesystem@0.2.0 {
      interface types { resource descriptor; }
      interface preopens { use types.{descriptor}; get-directories: func() -> list<tuple<descriptor, string>>; }
    }
    package wasi:http@0.2.0 { interface outgoing-handler { handle: func(); } }";

const WRITING: &str = r#"
    (import "wasi:cli/stdout@0.2.0" "get-stdout" (func $stdout (result i32)))
    (import "wasi:io/streams@0.2.0" "[method]output-stream.blocking-write-and-flush" (func $write (param i32 i32 i32 i32)))"#;

pub fn library() -> Vec<u8> {
    let world = "world lib {
        import wasi:cli/stdin@0.2.0; import wasi:cli/stdout@0.2.0; import wasi:cli/environment@0.2.0;
        import wasi:clocks/monotonic-clock@0.2.0; import wasi:filesystem/preopens@0.2.0;
        use wasi:filesystem/types@0.2.0.{descriptor};
        export say: func(text: string); export hear: func(length: u64) -> string;
        export variables: func() -> list<tuple<string, string>>; export arguments: func() -> list<string>;
        export folders: func() -> list<tuple<descriptor, string>>;
        export sleep: func(nanoseconds: u64) -> u64;
    }";
    let fields = r#"
        (import "wasi:cli/stdin@0.2.0" "get-stdin" (func $stdin (result i32)))
        (import "wasi:io/streams@0.2.0" "[method]input-stream.blocking-read" (func $read (param i32 i64 i32)))
        (import "wasi:cli/environment@0.2.0" "get-environment" (func $variables (param i32)))
        (import "wasi:cli/environment@0.2.0" "get-arguments" (func $arguments (param i32)))
        (import "wasi:filesystem/preopens@0.2.0" "get-directories" (func $folders (param i32)))
        (import "wasi:clocks/monotonic-clock@0.2.0" "now" (func $now (result i64)))
        (import "wasi:clocks/monotonic-clock@0.2.0" "subscribe-duration" (func $timer (param i64) (result i32)))
        (import "wasi:io/poll@0.2.0" "[method]pollable.block" (func $block (param i32)))
        (func (export "say") (param i32 i32) (call $write (call $stdout) (local.get 0) (local.get 1) (i32.const 16)))
        (func (export "hear") (param i64) (result i32) (call $read (call $stdin) (local.get 0) (i32.const 16)) (i32.const 20))
        (func (export "variables") (result i32) (call $variables (i32.const 16)) (i32.const 16))
        (func (export "arguments") (result i32) (call $arguments (i32.const 16)) (i32.const 16))
        (func (export "folders") (result i32) (call $folders (i32.const 16)) (i32.const 16))
        (func (export "sleep") (param i64) (result i64) (local $start i64)
          (local.set $start (call $now))
          (call $block (call $timer (local.get 0)))
          (i64.sub (call $now) (local.get $start)))"#;
    component(&format!("{world} {WASI}"), &format!("{WRITING} {fields}"))
}

/// It prints a line, and then runs `ending`, which gives the result of `run`.
fn command(ending: &str) -> Project {
    let world = "world lib { import wasi:cli/stdout@0.2.0; import wasi:cli/exit@0.2.0; export wasi:cli/run@0.2.0; }";
    let fields = format!(
        r#"{WRITING} (import "wasi:cli/exit@0.2.0" "exit" (func $exit (param i32)))
        (data (i32.const 100) "hello\n")
        (func (export "wasi:cli/run@0.2.0#run") (result i32)
          (call $write (call $stdout) (i32.const 100) (i32.const 6) (i32.const 16)) {ending})"#
    );
    project("", &[], &[("app", &component(&format!("{world} {WASI}"), &fields))])
}

#[test]
fn a_command_ends_with_the_status_that_it_gives_or_exits_with() {
    for (ending, status, result) in [
        ("(i32.const 0)", 0, "Ok ()"),
        ("(i32.const 1)", 1, "Err ()"),
        ("(call $exit (i32.const 0)) (unreachable)", 0, "Ok ()"),
        ("(call $exit (i32.const 1)) (unreachable)", 1, "Err ()"),
    ] {
        let project = command(ending);
        let ran = project.run(&["run", "app.wasm"]);
        assert_eq!((ran.status, &*ran.stdout, &*ran.stderr), (status, "hello\n", ""), "{ending}");
        let called = project.perform(&["app/run"], r#"result <- run.run; io.print "${result}""#);
        assert_eq!(called.value(), format!("hello\n{result}"));
    }
}

#[test]
fn a_library_is_no_command_but_an_export_can_be_the_entry() {
    let project = project("", &[], &[("lib", &library())]);
    project.run(&["run", "lib.wasm"]).assert_fails(
        1,
        "unknown-name",
        &["wasi:cli/run", "--main lib.NAME"],
    );
    let ran = project.run(&["run", "lib.wasm", "--main", "lib.arguments", "--", "a", "b c"]);
    assert_eq!(ran.value(), r#"["lib.wasm", "a", "b c"]"#);
}

#[test]
fn both_languages_share_the_standard_streams() {
    let project = project("", &[], &[("lib", &library())]);
    let statements = r#"io.write "1"; lib.say "2"; io.write "3";
        first <- io.read_line; middle <- lib.hear 3; rest <- io.read_all;
        io.print " ${first} ${middle} ${rest}""#;
    project.write("src/main.bind", super::main_of(&["lib"], statements));
    assert_eq!(
        project.run_with_input(&["run"], "one\ntwothree").value(),
        r#"123 Some "one" two three"#
    );
}

#[test]
fn a_component_gets_only_the_variables_and_folders_that_are_granted() {
    let statements = r#"variables <- lib.variables; folders <- lib.folders;
        action.each (\(folder, _). lib.descriptor_drop folder) folders;
        io.print "${variables} ${list.map snd folders}""#;
    let run =
        |manifest| project(manifest, &[], &[("lib", &library())]).perform(&["lib"], statements);
    assert_eq!(run("").value(), "[] []");
    let granted =
        run("wasm = { env = [\"LANGUAGE\", \"NOT_SET\"], folders = { \"/code\" = \"src\" } }");
    assert_eq!(granted.value(), r#"[("LANGUAGE", "en")] ["/code"]"#);
}

#[test]
fn a_component_sleeps_and_a_module_can_fake_its_clock() {
    let statements = r#"slept <- lib.sleep 60_000_000; io.print "${slept >= 60_000_000}""#;
    let real = project("", &[], &[("lib", &library())]);
    assert_eq!(real.perform(&["lib"], statements).value(), "true");

    let clock = "export alias Pollable = Int
        export now : Int = 5
        export subscribe_duration (n : Int) : Pollable = n
        export pollable_block (_timer : Pollable) : Unit = ()";
    let manifest =
        r#"bind = { "wasi:clocks/monotonic-clock" = "clock", "wasi:io/poll" = "clock" }"#;
    let faked = project(manifest, &[("clock", clock)], &[("lib", &library())]);
    assert_eq!(faked.perform(&["lib"], statements).value(), "false");
}

#[test]
fn what_the_host_lacks_is_refused_before_anything_runs() {
    let world = "world lib { import wasi:http/outgoing-handler@0.2.0; export fetch: func(); }";
    let fields = r#"(import "wasi:http/outgoing-handler@0.2.0" "handle" (func $handle)) (func (export "fetch") (call $handle))"#;
    let project = project("", &[], &[("lib", &component(&format!("{world} {WASI}"), fields))]);
    let ran = project.perform(&["lib"], r#"io.print "started"; lib.fetch"#);
    ran.assert_fails(1, "unresolved-input", &["wasi:http/outgoing-handler@0.2.0", "stub"]);
    assert_eq!(ran.stdout, "");
}

#[test]
fn a_stream_is_refused_with_the_reason() {
    let wit = "world lib { export drain: func(items: stream<u8>); export plain: func(); }";
    let fields = r#"(func (export "drain") (param i32)) (func (export "plain"))"#;
    let project = project("", &[], &[("lib", &component(wit, fields))]);
    project.perform(&["lib"], "lib.plain").assert_fails(1, "bad-wasm", &["`drain` has a stream"]);
}

#[test]
fn a_command_of_wasi_0_3_is_refused_with_the_reason() {
    let command = r#"(component
        (core module $code (func (export "run") (result i32) (i32.const 0)))
        (core instance $code (instantiate $code))
        (func $run async (result (result)) (canon lift (core func $code "run")))
        (instance $command (export "run" (func $run)))
        (export "wasi:cli/run@0.3.0" (instance $command)))"#;
    let project = project("", &[], &[]);
    project.write("app.wat", command);
    project.run(&["run", "app.wat"]).assert_fails(1, "bad-wasm", &["WASI 0.3", "another engine"]);
}

#[test]
fn a_module_fakes_the_clock_of_an_empty_system() {
    let clock = "export now : Int = 5\nexport subscribe_duration (_n : Int) : Io a = error";
    let manifest =
        r#"bind = { "wasi:clocks/monotonic-clock" = "clock", "wasi:*" = { stub = "empty" } }"#;
    let project = project(manifest, &[("clock", clock)], &[("lib", &library())]);
    project.perform(&["lib"], "action.ignore (lib.sleep 1)").assert_fails(
        3,
        "raised",
        &["clock.subscribe_duration"],
    );
    assert_eq!(project.perform(&["lib"], r#"lib.say "unheard""#).value(), "");
}

#[test]
fn the_host_cannot_make_a_resource_that_bindery_code_defines() {
    let poll = "export alias Pollable = Int\nexport pollable_block (_timer : Pollable) : Unit = ()";
    let project =
        project(r#"bind."wasi:io/poll" = "poll""#, &[("poll", poll)], &[("lib", &library())]);
    let ran = project.perform(&["lib"], "action.ignore (lib.sleep 1)");
    ran.assert_fails(1, "link-type-mismatch", &["share the resource `pollable`"]);
}

#[test]
fn no_socket_can_be_made() {
    let wit = "world lib {
          import wasi:sockets/tcp-create-socket@0.2.0;
          use wasi:sockets/network@0.2.0.{error-code};
          use wasi:sockets/tcp@0.2.0.{tcp-socket};
          export attempt: func() -> result<tcp-socket, error-code>;
        }
        package wasi:sockets@0.2.0 {
          interface network {
            enum ip-address-family { ipv4, ipv6 }
            enum error-code {
              unknown, access-denied, not-supported, invalid-argument, out-of-memory, timeout,
              concurrency-conflict, not-in-progress, would-block, invalid-state, new-socket-limit,
              address-not-bindable, address-in-use, remote-unreachable, connection-refused,
              connection-reset, connection-aborted, datagram-too-large, name-unresolvable,
              temporary-resolver-failure, permanent-resolver-failure
            }
          }
          interface tcp { resource tcp-socket; }
          interface tcp-create-socket {
            use network.{error-code, ip-address-family}; use tcp.{tcp-socket};
            create-tcp-socket: func(address-family: ip-address-family) -> result<tcp-socket, error-code>;
          }
        }";
    let fields = r#"
        (import "wasi:sockets/tcp-create-socket@0.2.0" "create-tcp-socket" (func $create (param i32 i32)))
        (func (export "attempt") (result i32) (call $create (i32.const 0) (i32.const 16)) (i32.const 16))"#;
    let project = project("", &[], &[("lib", &component(wit, fields))]);
    let ran = project.run(&["run", "lib.wasm", "--main", "lib.attempt"]);
    assert_eq!(ran.value(), "Err ErrorCodeAccessDenied");
}
