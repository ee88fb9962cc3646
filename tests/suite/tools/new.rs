//! `bindery new`.

use std::fs;

use crate::support::Project;

#[test]
fn a_new_project_runs_and_tests_and_is_formatted() {
    let outer = Project::empty();
    assert_eq!(outer.run(&["new", "deep/my \"shop\""]).value(), "");
    let run = |arguments: &[&str]| outer.run(&[&["-C", "deep/my \"shop\""], arguments].concat());
    assert_eq!(run(&["run"]).value(), "Hello, world!");
    assert_eq!(run(&["run", "--set", "greeting=Howdy"]).value(), "Howdy, world!");
    assert!(run(&["test"]).value().ends_with("1 passed, 0 failed"));
    assert_eq!(run(&["check"]).stderr, "checked 2 modules\n");
    assert_eq!(run(&["fmt", "--check"]).value(), "");
    assert!(outer.path("deep/my \"shop\"/.gitignore").is_file());
}

#[test]
fn a_folder_with_other_files_in_it_will_do() {
    let project = Project::empty();
    project.write("src/notes.txt", "mine");
    project.run(&["new", "."]).value();
    assert_eq!(project.run(&["run"]).value(), "Hello, world!");
    assert_eq!(fs::read_to_string(project.path("src/notes.txt")).unwrap(), "mine");
}

#[test]
fn one_thing_in_the_way_means_that_nothing_is_written() {
    for taken in
        ["shop", "shop/src", "shop/Linker.toml", "shop/.gitignore", "shop/src/greeter.bind"]
    {
        let outer = Project::empty();
        outer.write(taken, "mine");
        let count = || walkdir::WalkDir::new(outer.path("")).into_iter().count();
        let before = count();
        outer.run(&["new", "shop"]).assert_fails(1, "file", &[taken]);
        assert_eq!((count(), &*fs::read_to_string(outer.path(taken)).unwrap()), (before, "mine"));
    }
}

#[test]
fn a_failure_halfway_leaves_nothing_behind() {
    let outer = Project::empty();
    outer.run(&["new", &format!("made/{}", "long".repeat(100))]).assert_fails(1, "file", &[]);
    assert!(!outer.path("made").exists());
}
