//! The Rust API.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::rc::Rc;

use bindery::Loader;
use serde::{Deserialize, Serialize};

use crate::support::{Project, repository};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Shape {
    Dot,
    Circle(f64),
    Box(i64, i64),
    Group(Vec<Shape>),
}

const SHAPE: &str = "export type Shape = Dot | Circle Float | Box Int Int | Group (List Shape)\n";

#[track_caller]
fn assert_refused(loader: Loader, code: &str, mention: &str) {
    let error = loader.link().unwrap_err();
    assert!(error.code() == code && error.to_string().contains(mention), "{error}");
}

#[test]
fn a_project_links_under_a_profile_and_a_binding_beats_its_manifest() {
    let totals =
        |loader: Loader| loader.link().unwrap().get::<Vec<(String, i64)>>("totals").unwrap()[0].1;
    assert_eq!(totals(Loader::project(repository())), 2455);
    assert_eq!(totals(Loader::project(repository()).profile("sale")), 1662);
    assert_eq!(totals(Loader::project(repository()).bind("cents_per_kilo", 0)), 2215);
    let mut tax = Loader::project(repository()).module("food_tax").link().unwrap();
    assert_eq!(tax.call::<i64>("on", 1000).unwrap(), 70);
    assert_eq!(tax.call::<i64>("goods_tax.on", 1000).unwrap_err().code(), "unknown-name");
}

#[test]
fn a_bmod_has_its_open_inputs_bound_from_rust() {
    let project = Project::new(
        "",
        &[("scale", "import factor : Int  export up (n : Int) : Int = n * factor")],
    );
    project.run(&["build", "--module", "scale", "-o", "scale.bmod"]).value();
    let mut program = Loader::file(project.path("scale.bmod")).bind("factor", 6).link().unwrap();
    assert_eq!(program.call::<i64>("up", 7).unwrap(), 42);
}

#[test]
fn data_of_every_kind_crosses_both_ways() {
    let source = format!(
        "use std/option exposing (Option)  use std/result exposing (Result)  {SHAPE}
         alias All = (Shape, Option Str, Result Str Int, {{ on : Bool }}, Unit)
         import echo : All -> All
         export through (all : All) : All = echo all
         export pairs (given : List (Str, Int)) : List (Str, Int) = given"
    );
    type All = (Shape, Option<String>, Result<u64, String>, BTreeMap<String, bool>, ());
    let mut program = Loader::source(source).bind_fn("echo", |all: All| all).link().unwrap();
    let shape = Shape::Group(vec![Shape::Dot, Shape::Circle(2.0), Shape::Box(-1, 2)]);
    let record = BTreeMap::from([("on".to_owned(), true)]);
    for all in [
        (shape, None, Ok(u64::MAX), record.clone(), ()),
        (Shape::Dot, Some("é".into()), Err("no".into()), record, ()),
    ] {
        assert_eq!(program.call::<All>("through", &all).unwrap(), all);
    }
    assert_eq!(
        program.call::<Vec<(String, i64)>>("pairs", BTreeMap::from([("a", 1)])).unwrap(),
        [("a".into(), 1)]
    );
}

#[test]
fn a_binding_of_the_wrong_type_or_name_is_refused_when_linking() {
    let source = format!("{SHAPE} import rate : Int  import area : Shape -> Int -> Float");
    let good = || Loader::source(&source).bind("rate", 1).bind_fn("area", |_: (Shape, i32)| 1.0);
    good().link().unwrap();
    assert_refused(good().bind("rate", "one"), "link-type-mismatch", "\"one\" is no `Int`");
    assert_refused(good().bind("rate", 1.5), "link-type-mismatch", "rate");
    assert_refused(good().bind_fn("area", |_: (Shape, String)| 1.0), "link-type-mismatch", "takes");
    assert_refused(good().bind_fn("area", |_: Shape| 1.0), "link-type-mismatch", "takes");
    assert_refused(
        good().bind_fn("area", |_: (Shape, i32)| 1),
        "link-type-mismatch",
        "returns `i32`",
    );
    assert_refused(good().bind("rte", 1), "unknown-name", "did you mean `rate`?");
    assert_refused(
        Loader::source("export opaque type T = T  import t : T").bind("t", "T"),
        "link-type-mismatch",
        "t",
    );
    assert_refused(Loader::file("absent.bind"), "file", "absent.bind");
}

#[test]
fn what_linking_cannot_check_is_checked_as_it_crosses() {
    let source = "import f : Int -> Int  export g (n : Int) : Int = f n + 1";
    let anything = |n: u8| if n == 0 { serde_json::json!("zero") } else { serde_json::json!(n) };
    let mut program = Loader::source(source).bind_fn("f", anything).link().unwrap();
    for (argument, code) in [(0, "raised"), (300, "raised")] {
        assert_eq!(program.call::<i64>("g", argument).unwrap_err().code(), code);
    }
    assert_eq!(program.call::<i64>("g", "one").unwrap_err().code(), "type-mismatch");
    assert_eq!(program.call::<String>("g", 1).unwrap_err().code(), "type-mismatch");
    assert_eq!(program.call::<i64>("g", 1).unwrap(), 2);
}

#[test]
fn an_action_calls_rust_each_time_it_is_performed() {
    let source = "use std/action  use std/time
        export twice : Io (Int, Int) = do { a <- time.now; b <- time.now; action.pure (a, b) }";
    let clock = Rc::new(Cell::new(0));
    let tick = move |()| clock.replace(clock.get() + 1);
    let mut program =
        Loader::source(source).bind_fn("std/time.now", tick).deny_effects().link().unwrap();
    assert_eq!([(); 2].map(|()| program.get::<(i64, i64)>("twice").unwrap()), [(0, 1), (2, 3)]);
    assert_refused(Loader::source(source).deny_effects(), "denied", "std/time");
}

#[test]
fn limits_apply_to_each_call_and_the_program_survives_them() {
    let source = "use std/list
        export count (n : Int) : Int = if n == 0 then 0 else count (n - 1)
        export hoard (n : Int) : Int = list.length (list.range 0 n)
        export costly : Int = count 5000";
    let mut program = Loader::source(source).max_steps(1000).link().unwrap();
    for _ in 0..3 {
        assert_eq!(program.call::<i64>("count", 900).unwrap(), 0);
        assert_eq!(program.get::<i64>("costly").unwrap_err().code(), "limit");
    }
    let mut program = Loader::source(source).max_memory(4 << 20).link().unwrap();
    assert_eq!(program.call::<i64>("hoard", 1_000_000).unwrap_err().code(), "limit");
    assert_eq!(program.call::<i64>("hoard", 10_000).unwrap(), 10_000);
}

#[test]
fn a_value_that_a_panic_cut_short_is_evaluated_again() {
    let source = "import next : Int -> Int
        let first = next 1
        export main : Int = let rec delayed = first + next 2 in delayed";
    let project = Project::new("", &[("main", source)]);
    let calls = std::cell::Cell::new(0);
    let next = move |n: i32| {
        calls.set(calls.get() + 1);
        if calls.get() % 2 == 1 { panic!("not yet") } else { n * 10 }
    };
    let mut program = Loader::project(project.path("")).bind_fn("next", next).link().unwrap();
    for _ in 0..2 {
        let call = std::panic::AssertUnwindSafe(|| program.get::<i32>("main").is_ok());
        assert!(std::panic::catch_unwind(call).is_err());
    }
    assert_eq!(program.get::<i32>("main").unwrap(), 30);
}
