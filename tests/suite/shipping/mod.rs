//! Handing a program or a package to someone else, as one file.

mod components;
mod executables;
mod packages;
mod programs;

use std::process::Command;

use crate::support::{Project, Ran};

/// What `tests/formats/foreign` prints, with its variable set and its folder granted.
const FIXTURE_PRINTS: &str = "(41, 42, 41, 42, 14, 0.5)\n(1, 1)";

fn project_of(files: &[(&str, &str)]) -> Project {
    let project = Project::empty();
    files.iter().for_each(|(path, text)| project.write(path, text));
    project
}

fn fixture() -> Project {
    let project = Project::empty();
    project.copy_in("tests/formats/foreign", "");
    project
}

fn finish(command: &mut Command) -> Ran {
    let output = command.output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    assert!(!stderr.contains("panicked"), "{stderr}");
    Ran { status: output.status.code().unwrap(), stdout, stderr }
}

/// Builds with these flags, and gives a new folder that holds nothing but the result.
#[track_caller]
fn shipped(project: &Project, flags: &[&str], name: &str) -> Project {
    let elsewhere = Project::empty();
    project
        .run(&[&["build", "-o", elsewhere.path(name).to_str().unwrap()], flags].concat())
        .value();
    elsewhere
}

#[test]
fn running_a_folder_leaves_the_current_one_as_it_is() {
    let main = r#"use std/env  use std/fs  use std/io
        export main : Io Unit = do { all <- env.args; text <- fs.read "note"; io.print "${(all, text)}" }"#;
    let project = project_of(&[
        ("Linker.toml", "broken"),
        ("note", "outer"),
        ("tool/Linker.toml", ""),
        ("tool/note", "inner"),
        ("tool/src/main.bind", main),
    ]);
    assert_eq!(project.run(&["run", "tool", "--", "-x"]).value(), r#"(["-x"], Ok "outer")"#);
    assert_eq!(project.run(&["-C", "tool", "run", "."]).value(), r#"([], Ok "inner")"#);
    assert!(project.path("tool/.bindery").exists() && !project.path(".bindery").exists());
    let advice = ["no Linker.toml in tool/src", "bindery run -- tool/src"];
    project.run(&["run", "tool/src"]).assert_fails(1, "manifest", &advice);
}
