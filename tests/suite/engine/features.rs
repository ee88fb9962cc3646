//! Exceptions and garbage collection, and the features that the engine lacks.

use super::{acting, chain, mixed, speaking};
use crate::support::Ran;

fn value_of_f(fields: &str, flags: &[&str]) -> Ran {
    mixed("", &[], &[("lib", fields)]).run(&[&["run", "--main", "lib.f"], flags].concat())
}

const THROWER: &str = r#"(tag $oops (export "oops") (param i32))
    (func $fail (export "fail") (param i32) (throw $oops (local.get 0)))"#;

#[test]
fn an_exception_is_caught_in_another_module() {
    let catcher = r#"(import "thrower" "oops" (tag $oops (param i32)))
        (import "thrower" "fail" (func $fail (param i32)))
        (func (export "f") (result i32)
          (block $caught (result i32) (try_table (catch $oops $caught) (call $fail (i32.const 42))) (i32.const 0)))"#;
    let project = mixed("", &[], &[("lib", catcher), ("thrower", THROWER)]);
    assert_eq!(project.run(&["run", "--main", "lib.f"]).value(), "42");
}

#[test]
fn an_exception_that_reaches_bindery_code_is_a_trap() {
    let direct = mixed("", &[("main", &acting("lib.fail 1"))], &[("lib", THROWER)]).run(&["run"]);
    direct.assert_fails(3, "trap", &["threw an exception", "main.main"]);

    // The handler in `go` lies beyond `host.back`, which has not ended.
    let library = format!(
        r#"(import "host" "back" (func $back)) {THROWER}
        (func (export "go") (block $caught (try_table (catch_all $caught) (call $back))))"#
    );
    let host = "use lib\nexport back : Io Unit = lib.fail 1";
    let sources = [("main", &*acting("lib.go; io.print \"went on\"")), ("host", host)];
    let nested = mixed("", &sources, &[("lib", &library)]).run(&["run"]);
    nested.assert_fails(3, "trap", &["threw an exception"]);
    let calls =
        Vec::from_iter(chain(&nested.stderr).iter().map(|it| it.split(' ').next().unwrap()));
    assert_eq!((calls, &*nested.stdout), (vec!["host.back", "lib.go", "main.main"], ""));
}

/// `f` makes `count` nodes of a list, and gives the sum of the last two. It keeps them all, or few.
fn list_of(count: u32, keeps_all: bool) -> String {
    let cut = "(struct.set $node 1 (local.get $head) (ref.null $node))";
    format!(
        r#"(type $block (array i64))
        (type $node (struct (field i32) (field (mut (ref null $node))) (field (ref null $block))))
        (func (export "f") (result i32) (local $head (ref null $node)) (local $n i32)
          (local.set $head (struct.new_default $node))
          (loop $more
            {}
            (local.set $n (i32.add (local.get $n) (i32.const 1)))
            (local.set $head (struct.new $node (local.get $n) (local.get $head) (array.new_default $block (i32.const 1000))))
            (br_if $more (i32.lt_u (local.get $n) (i32.const {count}))))
          (i32.add (struct.get $node 0 (local.get $head)) (struct.get $node 0 (struct.get $node 1 (local.get $head)))))"#,
        if keeps_all { "" } else { cut }
    )
}

#[test]
fn garbage_is_collected_and_what_lives_counts_against_the_limit() {
    let limit = ["--max-memory", "4M"];
    assert_eq!(value_of_f(&list_of(2000, false), &limit).value(), "3999");
    assert_eq!(value_of_f(&list_of(2000, true), &[]).value(), "3999");
    value_of_f(&list_of(2000, true), &limit).assert_fails(3, "limit", &["4 MiB"]);
}

#[test]
fn an_export_is_called_however_its_type_is_declared() {
    for types in [
        "(type $t (sub (func (result i32))))",
        "(rec (type $t (func (result i32))) (type (struct)))",
    ] {
        let fields = format!(r#"{types} (func (export "f") (type $t) (i32.const 3))"#);
        assert_eq!(value_of_f(&fields, &[]).value(), "3");
    }
}

#[test]
fn the_traps_of_references_say_their_cause() {
    for (code, cause) in [
        ("(call_ref $f (ref.null $f))", "null reference"),
        ("(drop (ref.cast (ref $a) (ref.i31 (i32.const 1))))", "a cast"),
        ("(drop (array.get $a (array.new_fixed $a 0) (i32.const 0)))", "array is out of bounds"),
        ("(drop (i32.atomic.load (i32.const 1)))", "not aligned"),
    ] {
        let fields = format!(
            r#"(type $f (func)) (type $a (array i32)) (memory 1) (func (export "f") {code})"#
        );
        value_of_f(&fields, &[]).assert_fails(3, "trap", &[cause, "lib.f"]);
    }
}

#[test]
fn a_feature_that_the_engine_lacks_is_named_before_anything_runs() {
    for (field, feature) in [
        ("(memory 1 1 shared)", "threads"),
        ("(func $late try nop catch_all end) (start $late)", "legacy exceptions"),
    ] {
        let ran = value_of_f(
            &format!(r#"{} {field} (export "f" (func $say))"#, speaking("", "early")),
            &[],
        );
        let feature = format!("lib.wat needs {feature}");
        ran.assert_fails(1, "bad-wasm", &[&feature, "build -o"]);
        assert_eq!(ran.stdout, "");
    }
    let modern = r#"(memory i64 1) (memory 1) (func (export "f") (result i32)
        (i32.add (i32.load (i64.const 0)) (i32x4.extract_lane 1 (i32x4.splat (i32.const 9)))))"#;
    assert_eq!(value_of_f(modern, &[]).value(), "9");
}

#[test]
fn an_export_that_cannot_run_matters_only_if_it_is_used() {
    for (code, error) in
        [("(call $log)", "unresolved-input"), ("try nop catch_all end", "bad-wasm")]
    {
        let fields = format!(
            r#"(import "js" "log" (func $log)) (func (export "other") {code})
            (func (export "f") (result i32) (i32.const 5))"#
        );
        let project = mixed("wasm.imports = ['js']", &[], &[("lib", &fields)]);
        assert_eq!(project.run(&["run", "--main", "lib.f"]).value(), "5");
        project.run(&["run", "--main", "lib.other"]).assert_fails(1, error, &[]);
    }
}
