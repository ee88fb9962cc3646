//! The cache of compiled WebAssembly.

use std::fs;
use std::path::PathBuf;
use std::process::Stdio;

use super::{acting, mixed};
use crate::support::Project;

const LIBRARY: &str = r#"(import "base" "one" (func $one (result i32)))
    (import "host" "two" (func $two (result i32)))
    (memory (export "memory") 1) (global (export "count") (mut i32) (i32.const 7))
    (func (export "_initialize"))
    (func (export "first") (result i32) (call $one))
    (func (export "second") (result i32) (call $two))"#;
const BASE: &str = r#"(func (export "one") (result i32) (i32.const 1))"#;
const FOLDER: &str = ".cache/bindery/machine-code";

fn showing(action: &str) -> String {
    acting(&format!("x <- {action}; io.print \"${{x}}\""))
}

fn project() -> Project {
    let sources = [("main", &*showing("lib.first")), ("host", "export two : Int = 2")];
    mixed("", &sources, &[("lib", LIBRARY), ("base", BASE)])
}

fn cached_files(project: &Project) -> Vec<PathBuf> {
    fs::read_dir(project.path(FOLDER)).unwrap().map(|entry| entry.unwrap().path()).collect()
}

#[test]
fn an_edit_of_bindery_code_compiles_nothing_and_one_of_webassembly_does() {
    let project = project();
    assert_eq!(project.run(&["run"]).value(), "1");
    let date = |file: &PathBuf| fs::metadata(file).unwrap().modified().unwrap();
    let dates = || Vec::from_iter(cached_files(&project).iter().map(date));
    let first_dates = dates();
    assert_eq!(first_dates.len(), 1);

    project.write("src/host.bind", "export two : Int = 20");
    for (main, expected) in [
        (showing("lib.second"), "20"),
        (showing("lib.count"), "7"),
        (showing("memory.size lib.memory"), "1"),
        (format!("use base\n{}", showing("do { _ <- base.one; lib.second }")), "20"),
    ] {
        project.write("src/main.bind", &main);
        assert_eq!(project.run(&["run"]).value(), expected);
        assert_eq!(dates(), first_dates, "{main}");
    }

    project.write("base.wat", BASE.replace("const 1", "const 3"));
    assert_eq!(project.run(&["run", "--main", "lib.first"]).value(), "3");
    assert_eq!(dates().len(), 2);
}

#[test]
fn code_that_counts_steps_is_kept_apart() {
    let project = mixed(
        "",
        &[],
        &[(
            "lib",
            r#"(func (export "f") (local i32)
        (loop (br_if 0 (i32.ne (local.tee 0 (i32.add (local.get 0) (i32.const 1))) (i32.const 9999)))))"#,
        )],
    );
    for _cold_then_warm in 0..2 {
        project.run(&["run", "--main", "lib.f"]).value();
        let limited = project.run(&["run", "--main", "lib.f", "--max-steps", "1000"]);
        limited.assert_fails(3, "limit", &["steps"]);
    }
}

#[test]
fn a_damaged_or_missing_cache_is_only_slower() {
    let project = project();
    project.run(&["run"]).value();
    let file = &cached_files(&project)[0];
    let whole = fs::read(file).unwrap();
    let mut flipped = whole.clone();
    flipped[whole.len() / 2] ^= 1;
    for damaged in [&flipped, &whole[..whole.len() / 2], &[]] {
        fs::write(file, damaged).unwrap();
        assert_eq!(project.run(&["run"]).value(), "1");
        assert!(fs::read(file).unwrap() == whole);
    }
    fs::remove_dir_all(project.path(FOLDER)).unwrap();
    project.write(FOLDER, "a file in the folder's place");
    assert_eq!(project.run(&["run"]).value(), "1");
}

#[test]
fn runs_at_once_leave_one_whole_file() {
    let project = project();
    let start = |_| project.command(&["run"]).stdout(Stdio::piped()).spawn().unwrap();
    for run in [(); 4].map(start) {
        assert_eq!(run.wait_with_output().unwrap().stdout, b"1\n");
    }
    assert_eq!(cached_files(&project).len(), 1);
}
