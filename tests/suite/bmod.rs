//! The `.bmod` file: stable, self-contained, and safe to open whatever is in it.

use std::fs;

use crate::support::Project;

/// The header's length. The checksum is its last 32 bytes.
pub const HEADER: usize = 44;

fn fixture() -> Project {
    let project = Project::empty();
    project.copy_in("tests/formats", "");
    project
}

pub fn resealed(mut bytes: Vec<u8>) -> Vec<u8> {
    let checksum = blake3::hash(&bytes[HEADER..]);
    bytes[HEADER - 32..HEADER].copy_from_slice(checksum.as_bytes());
    bytes
}

/// These files stand for those that users have already stored, so never regenerate them.
#[test]
fn a_version_1_file_still_runs_and_links() {
    let project = fixture();
    let expected = project.run(&["run"]);
    assert!(expected.value().contains("Box 2 3"), "{expected:?}");
    assert_eq!(project.run(&["run", "program-1.bmod"]).value(), expected.value());
    assert_eq!(
        project.run(&["diff", "module-1.bmod", "shapes"]).value(),
        "shapes can replace module-1.bmod"
    );
    fs::remove_file(project.path("src/shapes.bind")).unwrap();
    fs::rename(project.path("module-1.bmod"), project.path("src/shapes.bmod")).unwrap();
    assert_eq!(project.run(&["run"]).value(), expected.value());
}

#[test]
fn the_same_inputs_give_the_same_bytes_on_any_path_cached_or_not() {
    let (first, second) = (fixture(), Project::empty());
    second.copy_in("tests/formats", "a b/é");
    let bytes = |project: &Project, folder| {
        project.run(&["build", "-C", folder, "-o", "out.bmod"]).value();
        fs::read(project.path(folder).join("out.bmod")).unwrap()
    };
    let cold = bytes(&first, ".");
    assert!(cold == bytes(&first, ".") && cold == bytes(&second, "a b/é"));
}

#[test]
fn a_damaged_or_newer_file_is_refused_with_the_reason() {
    let project = fixture();
    let intact = fs::read(project.path("program-1.bmod")).unwrap();
    let changed = |at: usize, byte| [&intact[..at], &[byte], &intact[at + 1..]].concat();
    for (bytes, reason) in [
        (vec![], "cut short"),
        (intact[..20].to_vec(), "cut short"),
        (intact[..intact.len() - 1].to_vec(), "checksum"),
        (changed(200, !intact[200]), "checksum"),
        (changed(8, 3), "format version 3, which is newer"),
        (b"export main : Int = 1".to_vec(), "no .bmod"),
        (resealed(intact[..300].to_vec()), "malformed"),
    ] {
        project.write("bad.bmod", bytes);
        project.run(&["run", "bad.bmod"]).assert_fails(1, "bad-bmod", &["bad.bmod", reason]);
    }
}

#[test]
fn a_file_that_holds_an_effect_is_refused() {
    let project = Project::new("[module.text]\nfrom = \"std/str\"", &[]);
    project.run(&["build", "--module", "text", "-o", "text.bmod"]).value();
    let mut bytes = fs::read(project.path("text.bmod")).unwrap();
    let at = bytes.windows(9).position(|window| window == b"str_upper").unwrap();
    bytes[at..at + 9].copy_from_slice(b"file_read");
    project.write("text.bmod", resealed(bytes));
    project.run(&["interface", "text.bmod"]).assert_fails(1, "bad-bmod", &["holds an effect"]);
}

/// `Project::run` fails on a panic or a signal.
#[test]
fn a_well_formed_file_with_wrong_contents_never_crashes() {
    let (project, mut random) = (fixture(), fastrand::Rng::with_seed(7));
    let intact = fs::read(project.path("program-1.bmod")).unwrap();
    let mut statuses = std::collections::BTreeSet::new();
    for _ in 0..150 {
        let mut bytes = intact.clone();
        bytes[random.usize(HEADER..intact.len())] = random.u8(..12);
        project.write("odd.bmod", resealed(bytes));
        statuses.insert(project.run(&["run", "odd.bmod", "--max-steps", "100000"]).status);
    }
    assert_eq!(Vec::from_iter(statuses), [0, 1, 3]);
}

#[test]
fn writing_never_replaces_a_source_file_and_a_failed_build_keeps_the_old_file() {
    let project = fixture();
    project.run(&["build", "-o", "src/main.bind"]).assert_fails(1, "file", &["no .bmod"]);
    project.run(&["build", "-o", "absent/out.bmod"]).assert_fails(1, "file", &["absent/out.bmod"]);
    project.write("src/main.bind", "export main : Int = nope");
    project.run(&["build", "-o", "program-1.bmod"]).assert_fails(1, "unbound-variable", &[]);
    assert!(project.run(&["run", "program-1.bmod"]).value().contains("Box 2 3"));
}

#[test]
fn a_bmod_is_recognised_by_its_content() {
    let project = Project::new("", &[("main", "export main : Int = 42")]);
    project.run(&["build", "-o", "tool"]).value();
    for name in ["tool", "tool.v2", "tool.bind", "tool.wasm"] {
        project.write(name, std::fs::read(project.path("tool")).unwrap());
        assert_eq!(project.run(&["run", name]).value(), "42");
        assert!(project.run(&["interface", name]).value().contains("main : Int"));
        assert_eq!(
            project.run(&["diff", name, "main"]).value(),
            format!("main can replace {name}")
        );
        let mut program = bindery::Loader::file(project.path(name)).link().unwrap();
        assert_eq!(program.get::<i64>("main").unwrap(), 42);
    }
    let host = r#"use std/io  use std/plugin  use std/result
        let value_of (code : <<| { main : Int }>>) = code[].main
        export main : Io Unit =
          do { loaded <- plugin.load "tool"; io.print "${result.map value_of loaded}" }"#;
    project.write("host.bind", host);
    assert_eq!(project.run(&["run", "host.bind"]).value(), "Ok 42");
}
