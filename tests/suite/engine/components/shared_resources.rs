//! An interface that Bindery code fills, and that mentions the resources of another interface.

use super::{COUNTERS, component, counter_provider, project};
use crate::support::Project;

/// `work` makes a counter at 10 and lends it to the import `inspect`. It gives that import's bytes.
fn inspected(manifest: &str, inspector: &str) -> Project {
    let wit = "
        interface inspector {
          use counters.{counter};
          inspect: func(label: list<u8>, c: borrow<counter>) -> list<u8>;
        }
        world lib {
          import counters; import inspector; use counters.{counter};
          export work: func(label: list<u8>) -> list<u8>;
          export make: func() -> counter;
        }";
    let fields = r#"
        (import "t:t/counters" "[constructor]counter" (func $new (param i32) (result i32)))
        (import "t:t/counters" "[resource-drop]counter" (func $drop (param i32)))
        (import "t:t/inspector" "inspect" (func $inspect (param i32 i32 i32 i32)))
        (func (export "work") (param i32 i32) (result i32) (local $counter i32)
          (local.set $counter (call $new (i32.const 10)))
          (call $inspect (local.get 0) (local.get 1) (local.get $counter) (i32.const 16))
          (call $drop (local.get $counter))
          (i32.const 16))
        (func (export "make") (result i32) (call $new (i32.const 7)))"#;
    let app = component(&format!("{COUNTERS} {wit}"), fields);
    let manifest = format!("bind = {{ \"t:t/inspector\" = \"inspector\" {manifest} }}");
    project(&manifest, &[("inspector", inspector)], &[("app", &app), ("lib", &counter_provider())])
}

#[test]
fn bindery_code_uses_the_handle_of_one_component_that_another_lends_to_it() {
    let inspector = "use lib/counters use std/action use std/bytes exposing (Bytes)
        export inspect (label : Bytes) (c : counters.Counter) : Io Bytes =
          action.map (\\n. bytes.concat [label, bytes.of_list [n]]) (counters.counter_add c 1)";
    let statements = r#"
        report <- app.work (bytes.of_list [255]); none <- counters.live;
        made <- app.make; n <- counters.counter_add made 1; app.counter_drop made; again <- counters.live;
        io.print "${bytes.to_hex report} ${none} ${n} ${again}""#;
    let ran = inspected("", inspector).perform(&["app", "lib/counters"], statements);
    assert_eq!(ran.value(), "ff0b 0 8 0");
}

#[test]
fn a_fake_links_beside_a_stub_whose_resource_it_mentions() {
    let inspector = "export inspect (label : a) (_c : b) : a = label";
    let project = inspected(", \"t:t/counters\" = { stub = \"trap\" }", inspector);
    let ran = project.perform(&["app"], "action.ignore (app.work bytes.empty)");
    ran.assert_fails(
        3,
        "trap",
        &["`t:t/counters.[constructor]counter`, which is a stub that traps"],
    );
}
