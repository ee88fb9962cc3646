//! WebAssembly in a project that Rust loads.

use std::cell::RefCell;
use std::rc::Rc;

use bindery::Loader;

use super::{WASI, mixed, speaking};

const LIBRARY: &str = r#"(import "env" "log" (func $log (param i32 f64))) (import "env" "step" (global $step i32))
    (global $n (export "count") (mut i32) (i32.const 0))
    (func (export "_initialize") (global.set $n (i32.add (global.get $n) (i32.const 100))))
    (func (export "add") (param i32) (result i32)
      (global.set $n (i32.add (global.get $n) (i32.div_u (global.get $step) (local.get 0))))
      (call $log (global.get $n) (f64.const 0.5)) (global.get $n))
    (func (export "spin") (loop (br 0)))"#;

#[test]
fn rust_fills_a_modules_imports_and_calls_its_exports() {
    let (project, logged) = (mixed("", &[], &[("lib", LIBRARY)]), Rc::new(RefCell::new(vec![])));
    let sink = logged.clone();
    let mut program = Loader::file(project.path("lib.wat"))
        .bind("env.step", 6)
        .bind_fn("env.log", move |entry: (i32, f64)| sink.borrow_mut().push(entry))
        .deny_effects()
        .max_steps(10_000)
        .link()
        .unwrap();
    assert_eq!(program.call::<i32>("add", 1).unwrap(), 106);
    assert_eq!(program.call::<i32>("add", 0).unwrap_err().code(), "trap");
    assert_eq!(program.get::<()>("spin").unwrap_err().code(), "limit");
    assert_eq!(program.call::<i32>("add", 2).unwrap(), 109);
    assert_eq!(program.get::<i32>("count").unwrap(), 109);
    assert_eq!(*logged.borrow(), [(106, 0.5), (109, 0.5)]);
    let unfit = Loader::file(project.path("lib.wat"))
        .bind("env.step", 6)
        .bind_fn("env.log", |_: String| ());
    assert_eq!(unfit.link().unwrap_err().code(), "link-type-mismatch");
}

#[test]
fn deny_effects_knows_wasi() {
    let sources = [("main", "use lib\nexport main : Io Unit = lib.go")];
    let project =
        mixed("", &sources, &[("lib", &(speaking("", "hi") + r#"(export "go" (func $say))"#))]);
    let loader = || Loader::project(project.path("")).deny_effects();
    let error = loader().link().unwrap_err();
    assert!(error.code() == "denied" && error.to_string().contains("fd_write"), "{error}");
    let faked = loader().bind_fn(&format!("{WASI}.fd_write"), |_: (i32, i32, i32, i32)| 0);
    faked.link().unwrap().get::<()>("main").unwrap();
}

#[test]
fn deep_calls_need_no_native_stack() {
    let main =
        "use lib\nexport down (n : Int) : Io Unit = if n == 0 then lib.end_ else lib.down (n - 1)";
    let library = r#"(import "main" "down" (func $down (param i32))) (func (export "end_"))
        (func (export "down") (param i32) (call $down (local.get 0)))"#;
    let project = mixed("", &[("main", main)], &[("lib", library)]);
    let run = move || {
        Loader::project(project.path("")).link().unwrap().call::<()>("down", 20_000).unwrap()
    };
    std::thread::Builder::new().stack_size(64 << 10).spawn(run).unwrap().join().unwrap();
}
