//! The standard library. Its pure modules are tested in Bindery, by the project in `tests/stdlib`.

mod collections;
mod commands;
mod deny;
mod effects;
mod memory;
mod plugins;

use std::fs;

use serde_json::Value;

use crate::support::{Project, bindery, files_in};

/// A project whose `main` performs these statements, with all of the usual modules in scope.
fn performing(statements: &str) -> Project {
    let modules = ["action", "env", "fs", "io", "list", "random", "str", "time", "value"];
    let used = modules.iter().filter(|module| statements.contains(&format!("{module}.")));
    let uses: String = used.map(|module| format!("use std/{module}\n")).collect();
    let main = format!("{uses}export main : Io Unit = do {{ {statements} }}");
    Project::new("", &[("main", &main)])
}

#[track_caller]
fn assert_passes(filter: &str, flags: &[&str]) {
    let project = Project::empty();
    project.copy_in("tests/stdlib", "");
    for engine in ["bytecode", "native"] {
        let ran = project.run(&[&["test", filter, "--engine", engine], flags].concat());
        assert!(ran.value().contains(" ... ok\n"), "no test matches `{filter}`");
    }
}

fn standard_modules() -> Vec<String> {
    let files = files_in("stdlib", "bind");
    files.iter().map(|file| file.file_stem().unwrap().to_str().unwrap().to_owned()).collect()
}

fn outputs_of(module: &str) -> Vec<Value> {
    let ran = bindery(&["interface", "--json", &format!("std/{module}")]);
    let interface: Value = serde_json::from_str(ran.value()).unwrap();
    let outputs = interface["outputs"].as_array().unwrap().clone();
    assert!(!outputs.is_empty(), "std/{module} has no outputs");
    outputs
}

fn text_of(folder: &str, extension: &str) -> String {
    files_in(folder, extension).iter().map(|file| fs::read_to_string(file).unwrap()).collect()
}

/// The outputs that the text never names. A value counts as `module.name`, and a type as `Name`.
fn unmentioned(module: &str, text: &str) -> Vec<String> {
    let is_part_of_name = |c: char| c.is_alphanumeric() || c == '_' || c == '.';
    let words: Vec<&str> = text.split(|c| !is_part_of_name(c)).collect();
    let names =
        outputs_of(module).into_iter().map(|output| output["name"].as_str().unwrap().to_owned());
    let spelt = names.map(|name| match name.starts_with(char::is_uppercase) {
        true => name,
        false => format!("{module}.{name}"),
    });
    spelt.filter(|name| !words.contains(&name.as_str())).collect()
}

#[test]
fn every_output_is_documented() {
    for module in standard_modules() {
        for output in outputs_of(&module) {
            assert!(output["doc"].is_string(), "std/{module}: {} has no doc", output["name"]);
        }
    }
}

#[test]
fn every_output_is_mentioned_by_a_test() {
    let tests = text_of("tests/stdlib/src/outputs", "bind") + &text_of("tests/suite/stdlib", "rs");
    let modules = standard_modules();
    let untested: Vec<_> = modules.iter().flat_map(|module| unmentioned(module, &tests)).collect();
    assert!(untested.is_empty(), "no test mentions {untested:?}");
}

#[test]
fn every_function_on_a_collection_is_mentioned_by_a_scale_test() {
    let tests = text_of("tests/stdlib/src/scale", "bind");
    let modules = ["json", "list", "map", "queue", "set", "str"];
    let outputs = modules.iter().flat_map(|module| unmentioned(module, &tests));
    let untested: Vec<_> = outputs.filter(|name| name.starts_with(char::is_lowercase)).collect();
    assert!(untested.is_empty(), "no scale test mentions {untested:?}");
}

#[test]
fn the_pure_outputs_do_what_their_docs_say() {
    assert_passes("outputs/", &[]);
}

#[test]
fn the_collections_agree_with_simple_models() {
    for seed in 1..=3 {
        assert_passes("models/", &["--set", &format!("seed={seed}")]);
    }
}

/// The budget of each test is a few times what O(n log n) needs, and under a quarter of n²/2.
#[test]
fn no_function_on_a_collection_is_quadratic() {
    const SIZE: u64 = 6000;
    let steps = 60 * SIZE * u64::from(SIZE.ilog2());
    assert_passes("scale/", &["--set", &format!("size={SIZE}"), "--max-steps", &steps.to_string()]);
}
