//! The resources of components, in the hands of Bindery code.

use super::{counter_client, counter_provider, project};
use crate::support::Project;

const MODULES: [&str; 2] = ["client", "lib/counters"];

fn wired() -> Project {
    let manifest =
        "module.copy.from = \"lib\"\nmodule.client.bind = { \"t:t/counters\" = \"lib\" }";
    project(manifest, &[], &[("lib", &counter_provider()), ("client", &counter_client())])
}

#[test]
fn a_resource_is_made_used_given_away_and_dropped() {
    let statements = r#"
        a <- counters.counter_new 1; b <- counters.counter_new 20;
        added <- counters.counter_add a 2; both <- counters.live;
        sum <- counters.counter_sum a b; one <- counters.live;
        counters.counter_drop b; none <- counters.live;
        io.print "${[added, both, sum, one, none]}""#;
    assert_eq!(wired().perform(&MODULES, statements).value(), "[3, 2, 23, 1, 0]");
}

#[test]
fn a_resource_passes_from_its_provider_to_a_component_that_imports_it() {
    let statements = r#"
        made <- counters.counter_new 1; bumped <- client.bump made; back <- client.pass made;
        added <- counters.counter_add back 10; client.discard back;
        worked <- client.work; live <- counters.live;
        io.print "${[bumped, added, worked, live]}""#;
    assert_eq!(wired().perform(&MODULES, statements).value(), "[2, 12, 15, 0]");
}

#[test]
fn a_handle_that_has_ended_is_an_error_that_says_how() {
    let project = wired();
    for (statements, message) in [
        (
            "counters.counter_drop a; counters.counter_drop a",
            "is `Counter 1`, which has been dropped",
        ),
        (
            "counters.counter_drop a; _ <- counters.counter_new 5; action.ignore (counters.counter_add a 1)",
            "`self` of `lib/counters.counter_add` is `Counter 1`, which has been dropped",
        ),
        ("client.discard a; counters.counter_drop a", "was given away to `client.discard`"),
        ("action.ignore (counters.counter_sum a a)", "already given away in the same call"),
    ] {
        let ran = project.perform(&MODULES, &format!("a <- counters.counter_new 1; {statements}"));
        ran.assert_fails(3, "raised", &[message]);
    }
}

#[test]
fn each_copy_has_its_own_state_and_its_own_resource_type() {
    let project = wired();
    let main = |statements: &str| {
        format!(
            "use lib/counters use copy/counters as other use std/io\nexport main : Io Unit = do {{ {statements} }}"
        )
    };
    project.write("src/main.bind", main(r#"_ <- counters.counter_new 1; a <- counters.live; b <- other.live; io.print "${a} ${b}""#));
    assert_eq!(project.run(&["run"]).value(), "1 0");
    project.write("src/main.bind", main("a <- counters.counter_new 1; other.counter_drop a"));
    project.run(&["run"]).assert_fails(1, "type-mismatch", &["counters.Counter", "other.Counter"]);
}

#[test]
fn each_test_gets_new_instances() {
    let project = wired();
    let test = "do { _ <- counters.counter_new 1; live <- counters.live; action.pure (live == 1) }";
    project.write(
        "src/main.bind",
        format!("use lib/counters use std/action\ntest \"a\" = {test}\ntest \"b\" = {test}"),
    );
    assert!(project.run(&["test"]).value().ends_with("2 passed, 0 failed"));
}

#[test]
fn a_handle_from_an_earlier_entry_of_the_repl_never_means_a_new_resource() {
    let input = "use lib/counters\na <- counters.counter_new 1\n\
        do { _ <- counters.counter_new 50; counters.counter_add a 1 }\n";
    let ran = wired().run_with_input(&["repl"], input);
    assert!(!ran.stdout.contains("51") && ran.stderr.contains("its instance has ended"), "{ran:?}");
}
