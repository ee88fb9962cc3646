//! Components in a project that Rust loads.

use bindery::Loader;
use serde::{Deserialize, Serialize};

use super::{component, counter_provider, project, system};
use crate::support::has_own_home;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Point {
    x: u32,
    y: u32,
}

#[test]
fn rust_fills_a_components_import_and_calls_its_exports() {
    if !has_own_home() {
        return;
    }
    let wit = "world lib {
        record point { x: u32, y: u32 }
        import scale-by: func(n: u32) -> u32;
        export flip-point: func(p: point) -> point;
    }";
    let fields = r#"(import "$root" "scale-by" (func $scale (param i32) (result i32)))
        (func (export "flip-point") (param i32 i32) (result i32)
          (call $pair (call $scale (local.get 1)) (i32.div_u (i32.const 60) (local.get 0))))"#;
    let project = project("", &[], &[("lib", &component(wit, fields))]);
    let loader = Loader::file(project.path("lib.wasm")).bind_fn("scale-by", |n: u32| 10 * n);
    let mut program = loader.deny_effects().link().unwrap();
    let mut flip =
        |x: i64| program.call::<Point>("flip_point", serde_json::json!({ "x": x, "y": 2 }));
    assert_eq!(flip(3).unwrap(), Point { x: 20, y: 20 });
    assert_eq!(flip(-1).unwrap_err().code(), "raised");
    assert_eq!(flip(6).unwrap(), Point { x: 20, y: 10 });
    assert_eq!(flip(0).unwrap_err().code(), "trap");
    assert!(
        flip(6)
            .unwrap_err()
            .to_string()
            .contains("an earlier call of a component ended in a failure")
    );
}

#[test]
fn rust_holds_a_resource_of_an_exported_interface() {
    #[derive(Clone, Copy, Serialize, Deserialize)]
    enum Counter {
        Counter(i64),
    }
    if !has_own_home() {
        return;
    }
    let project = project("", &[], &[("lib", &counter_provider())]);
    let mut program = Loader::file(project.path("lib.wasm")).link().unwrap();
    let counter: Counter = program.call("lib/counters.counter_new", 5).unwrap();
    assert_eq!(program.call::<u32>("lib/counters.counter_add", (counter, 2)).unwrap(), 7);
    program.call::<()>("lib/counters.counter_drop", counter).unwrap();
    assert_eq!(program.get::<u32>("lib/counters.live").unwrap(), 0);
}

#[test]
fn deny_effects_refuses_wasi() {
    let project = project("", &[], &[("lib", &system::library())]);
    let error = Loader::file(project.path("lib.wasm")).deny_effects().link().unwrap_err();
    assert_eq!(error.code(), "denied");
}
