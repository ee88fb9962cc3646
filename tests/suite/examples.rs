//! The example projects. Their READMEs are run by `transcripts`.

use std::path::Path;

use crate::support::{Project, files_in, repository};

fn example(name: &str) -> Project {
    let project = Project::empty();
    project.copy_in(&format!("examples/{name}"), "");
    project
}

fn root_project() -> Project {
    let project = Project::empty();
    project.copy_in("Linker.toml", "Linker.toml");
    project.copy_in("examples/pricing", "examples/pricing");
    project
}

fn assert_checks_and_passes_its_tests(project: &Project, name: &str) {
    let checked = project.run(&["check"]);
    assert_eq!(checked.status, 0, "{name}: {}", checked.stderr);
    assert!(!checked.stderr.contains("warning"), "{name}: {}", checked.stderr);
    let tested = project.run(&["test"]);
    assert!(tested.value().contains(" ... ok\n"), "{name} has no test");
}

#[test]
fn every_example_checks_and_passes_its_tests() {
    let examples = repository().join("examples");
    let manifests = files_in("examples", "toml");
    let folders: Vec<&Path> = manifests
        .iter()
        .filter(|manifest| manifest.ends_with("Linker.toml"))
        .map(|manifest| manifest.parent().unwrap().strip_prefix(&examples).unwrap())
        .filter(|folder| {
            !["component_library", "paper", "shop/packages", "wasm"]
                .iter()
                .any(|skipped| folder.starts_with(skipped))
        })
        .collect();
    assert!(folders.contains(&Path::new("report")), "found only {folders:?}");
    for name in folders.iter().map(|folder| folder.to_str().unwrap()) {
        assert_checks_and_passes_its_tests(&example(name), name);
    }
}

#[test]
#[ignore = "needs pip, and a release build to compile Python's runtime in reasonable time"]
fn the_tool_with_a_python_library_formats_sql() {
    let project = example("component_library");
    let built = std::process::Command::new("bash").arg(project.path("build")).status();
    assert!(built.unwrap().success());
    assert_checks_and_passes_its_tests(&project, "component_library");
    let ran = project.run_with_input(&["run"], "delete from users");
    assert_eq!(ran.value(), "-- warning: this changes every row\nDELETE\nFROM users");
}

#[test]
fn the_root_project_checks_and_passes_its_tests() {
    assert_checks_and_passes_its_tests(&root_project(), "pricing");
}

#[test]
fn linking_the_prices_is_rebinding() {
    root_project().assert_linking_is_rebinding(&["--main", "main.totals"]);
    root_project().assert_linking_is_rebinding(&["--main", "main.totals", "--profile", "sale"]);
}

#[test]
fn linking_each_configuration_is_rebinding() {
    let config = example("config");
    config.assert_linking_is_rebinding(&[]);
    config.assert_linking_is_rebinding(&["--profile", "staging"]);
    config.assert_linking_is_rebinding(&["--profile", "production", "--set", "release=v2"]);
}

#[test]
fn linking_the_routes_is_rebinding() {
    example("routes").assert_linking_is_rebinding(&["--set", "destination=Paris"]);
}

#[test]
fn linking_the_interpreter_and_its_mixins_is_rebinding() {
    let interpreter = example("interpreter");
    interpreter.assert_linking_is_rebinding(&["--main", "main.outcome"]);
    let program = "program=(if (or (< 2 1) (= 1 1)) (/ 1 0) 2)";
    let flags = ["--main", "main.outcome", "--profile", "extended", "--set", program];
    interpreter.assert_linking_is_rebinding(&flags);
}

#[test]
fn the_report_streams_a_log_larger_than_its_memory() {
    const PAIRS: usize = 3000;
    let agent = "x".repeat(1000);
    let good = format!(r#"{{"at":0,"service":"mail","status":500,"ms":8,"agent":"{agent}"}}"#);
    let log = format!("{good}\n{agent}\n").repeat(PAIRS);
    assert!(log.len() > 5 << 20);
    let report = example("report");
    report.write("large.jsonl", &log);

    let from_file = report.run(&["run", "--max-memory", "1M", "--", "large.jsonl"]);
    let from_input = report.run_with_input(&["run", "--max-memory", "1M"], &log);
    assert_eq!(from_file, from_input);
    let lines: Vec<_> = from_file.value().lines().collect();
    let row = lines[1].split_whitespace().collect::<Vec<_>>().join(" ");
    assert_eq!(row, format!("mail {PAIRS} {PAIRS} 0 0 8 8"));
    assert!(lines[2].starts_with(&format!("bad lines: {PAIRS} of {}", 2 * PAIRS)), "{}", lines[2]);
}
