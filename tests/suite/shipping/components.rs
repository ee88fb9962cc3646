//! Components in a `.bmod` and in an executable.

use super::executables::{executable, tool};
use super::{finish, shipped};
use crate::engine::components::{counter_client, counter_provider, project};
use crate::support::Project;

const LOGGER: &str = r#"use lib/counters use std/io
    export alias Counter = counters.Counter
    export counter_new (start : Int) : Io Counter = do { io.print "new ${start}"; counters.counter_new start }
    export counter_add (c : Counter) (n : Int) : Io Int = counters.counter_add c n
    export counter_drop (c : Counter) : Io Unit = do { io.print "drop"; counters.counter_drop c }"#;

const MAIN: &str = r#"use client use direct use lib/counters use std/io
    export main : Io Unit = do {
      logged <- client.work; made <- counters.counter_new 1; bumped <- direct.bump made;
      before <- counters.live; counters.counter_drop made; after <- counters.live;
      io.print "${[logged, bumped, before, after]}" }"#;

const PRINTS: &str = "new 10\ndrop\n[15, 2, 1, 0]";

/// Bindery code calls components, fills an interface of one, and passes a resource between two.
/// `tests/formats/foreign/components-2.bmod` was built from this.
fn mixed() -> Project {
    let manifest =
        "module.client.bind.'t:t/counters' = 'logger'\nmodule.direct.bind.'t:t/counters' = 'lib'";
    let components = [
        ("lib", &counter_provider()[..]),
        ("client", &counter_client()),
        ("direct", &counter_client()),
    ];
    project(manifest, &[("logger", LOGGER), ("main", MAIN)], &components)
}

#[test]
fn a_program_with_components_runs_the_same_in_every_form() {
    let project = mixed();
    assert_eq!(project.run(&["run"]).value(), PRINTS);
    for flags in [&[][..], &["--package"]] {
        assert_eq!(shipped(&project, flags, "tool").run(&["run", "tool"]).value(), PRINTS);
    }
    let folder = executable(&project, &[]);
    assert_eq!(finish(tool(&folder).env("BINDERY_HOME", folder.path("home"))).value(), PRINTS);
    // Whatever is compiled is cached there.
    assert!(!folder.path("home").exists());
}

/// The file stands for those that users have already stored, so never regenerate it.
#[test]
fn a_version_2_file_still_runs_and_can_be_stored_again() {
    let user =
        Project::new("[module.both]\nfrom = [{ from = 'first', hide = ['main'] }, 'first']", &[]);
    user.copy_in("tests/formats/foreign/components-2.bmod", "src/first.bmod");
    for main in ["first.main", "both.main"] {
        assert_eq!(user.run(&["run", "--main", main]).value(), PRINTS);
    }
    for flags in [["--main", "both.main"], ["--module", "both"]] {
        assert_eq!(shipped(&user, &flags, "tool").run(&["run", "tool"]).value(), PRINTS);
    }
}

#[test]
fn each_module_can_be_stored_on_its_own() {
    let (maker, user) = (mixed(), Project::new("", &[]));
    user.write("src/.keep", "");
    for module in ["client", "direct", "lib", "logger", "main"] {
        let file = user.path(&format!("src/{module}.bmod"));
        maker.run(&["build", "--module", module, "-o", file.to_str().unwrap()]).value();
    }
    assert_eq!(user.run(&["run"]).value(), PRINTS);
}

#[test]
fn a_stored_program_starts_at_the_function_that_its_project_names() {
    let project = mixed();
    for (main, prints) in [("client.work", "new 10\ndrop\n15"), ("lib/counters.live", "0")] {
        assert_eq!(project.run(&["run", "--main", main]).value(), prints);
        assert_eq!(
            shipped(&project, &["--main", main], "tool").run(&["run", "tool"]).value(),
            prints
        );
    }
}

#[test]
fn a_stored_program_of_components_composes_to_the_same_bytes() {
    let (project, user) = (mixed(), Project::new("main = 'direct'", &[]));
    user.write("src/.keep", "");
    let file = user.path("src/direct.bmod");
    project.run(&["build", "--main", "direct", "-o", file.to_str().unwrap()]).value();
    let composed = |project| {
        std::fs::read(shipped(project, &["--main", "direct"], "a.wasm").path("a.wasm")).unwrap()
    };
    assert!(composed(&project) == composed(&user));
}
