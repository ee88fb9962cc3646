//! WebAssembly in a project that Rust loads.

use std::cell::RefCell;
use std::rc::Rc;

use bindery::Loader;

use super::{WASI, mixed, speaking};
use crate::support::has_own_home;

const LIBRARY: &str = r#"(import "env" "log" (func $log (param i32 f64))) (import "env" "step" (global $step i32))
    (global $n (export "count") (mut i32) (i32.const 0))
    (func (export "_initialize") (global.set $n (i32.add (global.get $n) (i32.const 100))))
    (func (export "add") (param i32) (result i32)
      (global.set $n (i32.add (global.get $n) (i32.div_u (global.get $step) (local.get 0))))
      (call $log (global.get $n) (f64.const 0.5)) (global.get $n))
    (func (export "spin") (loop (br 0)))"#;

#[test]
fn rust_fills_a_modules_imports_and_calls_its_exports() {
    if !has_own_home() {
        return;
    }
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
    if !has_own_home() {
        return;
    }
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
fn deep_calls_need_none_of_the_threads_stack() {
    if !has_own_home() {
        return;
    }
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

#[test]
fn a_panic_in_a_bound_function_unwinds_through_webassembly() {
    if !has_own_home() {
        return;
    }
    let library = r#"(import "env" "half" (func $half (param i32) (result i32)))
        (func (export "half") (param i32) (result i32) (call $half (local.get 0)))
        (func (export "nothing"))"#;
    let main = "use lib\nimport direct : Int -> Io Int
        export called_back (n : Int) : Io Int = lib.half n
        export resumed (n : Int) : Io Int = do { lib.nothing; direct n }";
    let project = mixed("", &[("main", main)], &[("lib", library)]);
    let half = |n: i32| if n % 2 == 0 { n / 2 } else { panic!("odd") };
    let loader =
        Loader::project(project.path("")).bind_fn("env.half", half).bind_fn("direct", half);
    let mut program = loader.link().unwrap();
    for name in ["called_back", "resumed"] {
        let call = std::panic::AssertUnwindSafe(|| program.call::<i32>(name, 3).is_ok());
        assert_eq!(std::panic::catch_unwind(call).unwrap_err().downcast_ref(), Some(&"odd"));
        assert_eq!(program.call::<i32>(name, 8).unwrap(), 4);
    }
}

#[test]
fn a_first_call_fits_on_a_thread_of_any_size() {
    if !has_own_home() {
        return;
    }
    let project = mixed("", &[], &[("lib", r#"(func (export "f") (result i32) (i32.const 42))"#)]);
    for kibibytes in [64, 144, 192, 256, 448, 1024, 1600] {
        let file = project.path("lib.wat");
        let run = || Loader::file(file).link().unwrap().get::<i32>("f").unwrap();
        let thread = std::thread::Builder::new().stack_size(kibibytes << 10).spawn(run);
        assert_eq!(thread.unwrap().join().unwrap(), 42);
    }
}
