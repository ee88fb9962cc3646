//! `bindery merge`, debug information, and the Rust function that merges.

mod call_chains;
mod code;
mod command_line;
mod dwarf;
mod dwarf_facts;
mod source_maps;
mod toolchains;

use crate::support::Project;

fn project_of(files: &[(&str, &str)]) -> Project {
    let project = Project::empty();
    files.iter().for_each(|(path, text)| project.write(path, text));
    project
}

fn read(project: &Project, file: &str) -> Vec<u8> {
    std::fs::read(project.path(file)).unwrap()
}

/// Runs a command line whose arguments hold no spaces.
fn run(project: &Project, line: &str) -> crate::support::Ran {
    project.run(&Vec::from_iter(line.split_whitespace()))
}

/// The same for one that must succeed with no warning.
fn run_quietly(project: &Project, line: &str) -> String {
    let ran = run(project, line);
    assert_eq!((ran.status, &*ran.stderr), (0, ""), "{line}");
    ran.stdout
}

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(crate::support::repository().join("tests/debug_info").join(name)).unwrap()
}
