//! A fake that passes a call on to the real WASI function.

use super::{WASI, acting, mixed, speaking, wasi};
use crate::support::Project;

/// `lib`'s import `name` is filled by `fake`, which can call the real one as `real.NAME`.
fn faking(name: &str, params: &str, fake: &str, library: &str, statements: &str) -> Project {
    let real = format!(r#"{} (export "{name}" (func ${name}))"#, wasi(name, params));
    let manifest = format!("module.lib.bind.{WASI} = 'fake'\nwasm.folders = {{ '/' = '.' }}");
    let sources =
        [("main", &*acting(statements)), ("fake", &format!("use real\nuse std/io\n{fake}"))];
    mixed(&manifest, &sources, &[("lib", library), ("real", &real)])
}

#[test]
fn the_real_function_uses_the_memory_and_the_files_of_the_fakes_caller() {
    let fake = r#"export fd_write (fd : Int) (list : Int) (count : Int) (result : Int) : Io Int =
        do { io.write "<${fd}>"; real.fd_write fd list count result }"#;
    let library = speaking(&wasi("path_open", "iiiiiIIii"), "note")
        + r#"(func (export "go") (call $say)
          (drop (call $path_open (i32.const 3) (i32.const 0) (i32.const 100) (i32.const 4)
            (i32.const 1) (i64.const 64) (i64.const 0) (i32.const 0) (i32.const 16)))
          (drop (call $fd_write (i32.load (i32.const 16)) (i32.const 0) (i32.const 1) (i32.const 8))))"#;
    let project = faking("fd_write", "iiii", fake, &library, "lib.go");
    assert_eq!(project.run(&["run"]).value(), "<1>note<4>");
    assert_eq!(std::fs::read_to_string(project.path("note")).unwrap(), "note");
}

#[test]
fn a_forwarded_exit_acts_as_a_real_one() {
    let fake =
        r#"export proc_exit (n : Int) : Io Unit = do { io.write "${n} "; real.proc_exit n }"#;
    for (status, printed) in [(0, "0 after"), (5, "5 ")] {
        let library = format!(
            r#"{} (func (export "_start") (call $proc_exit (i32.const {status})) unreachable)"#,
            wasi("proc_exit", "i")
        );
        let project = faking("proc_exit", "i", fake, &library, "lib._start; io.write \"after\"");
        let ran = project.run(&["run"]);
        assert_eq!((ran.status, &*ran.stdout), (status, printed), "{}", ran.stderr);
    }
}
