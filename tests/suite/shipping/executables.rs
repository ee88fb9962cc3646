//! `build --exe`.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use super::{FIXTURE_PRINTS, finish, fixture, project_of, shipped};
use crate::support::{BINDERY, Project};

pub fn executable(project: &Project, flags: &[&str]) -> Project {
    shipped(project, &[&["--exe"], flags].concat(), "tool")
}

fn path_in(folder: &Project) -> PathBuf {
    folder.path("tool").with_extension(std::env::consts::EXE_EXTENSION)
}

/// With no variables, so with no home and no `git` either.
pub fn tool(folder: &Project) -> Command {
    let mut command = Command::new(path_in(folder));
    command.env_clear().current_dir(folder.path(""));
    command
}

fn holds(folder: &Project, text: &str) -> bool {
    memchr::memmem::rfind(&payload(folder), text.as_bytes()).is_some()
}

/// What has been added to the `bindery` binary.
fn payload(folder: &Project) -> Vec<u8> {
    fs::read(path_in(folder)).unwrap().split_off(fs::metadata(BINDERY).unwrap().len() as usize)
}

#[test]
fn every_argument_goes_to_the_program_and_its_status_comes_back() {
    let main = r#"use std/env  use std/io  use std/list  use words  import mark : Str
        let unused = 1
        export main : Io Unit =
          do { all <- env.args; io.print "${words.hello}${mark} ${all}"; io.exit (list.length all) }"#;
    let project = project_of(&[
        ("app/Linker.toml", "dependencies.words.path = '../words'\nbind.mark.value = '.'"),
        ("app/src/main.bind", main),
        ("words/Linker.toml", ""),
        ("words/src/words.bind", r#"export hello : Str = "hello""#),
    ]);
    let folder = executable(&project, &["-C", "app"]);
    drop(project);
    folder.write("Linker.toml", "not read");
    let ran = finish(tool(&folder).args(["--help", "--", "run", "", "é"]));
    assert_eq!(ran.stdout, "hello. [\"--help\", \"--\", \"run\", \"\", \"é\"]\n");
    assert_eq!((ran.status, &*ran.stderr), (5, ""));
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 2);
}

#[test]
fn it_is_the_program_that_the_flags_chose_and_prints_a_value_as_run_does() {
    let source = r"import a : Int  import b : Int  export main : Int = 0
        export other : (Int, Int, Int -> Int) = (a, b, \x. x)";
    let project =
        Project::new("[bind]\na = 1\nb = 2\n[profile.big.bind]\na = 10", &[("main", source)]);
    let flags = ["--profile", "big", "--set", "b=20", "--main", "main.other"];
    let expected = project.run(&[&["run"], &flags[..]].concat());
    assert!(expected.value().starts_with("(10, 20, \\"), "{expected:?}");
    assert_eq!(finish(&mut tool(&executable(&project, &flags))), expected);
}

#[test]
fn a_failure_shows_the_files_and_lines_that_run_shows() {
    let project = project_of(&[
        (
            "Linker.toml",
            "dependencies.lib.path = 'lib'\nmodule.c.file = 'c.wat'\nbind.'env.back' = 'lib.half'",
        ),
        (
            "c.wat",
            r#"(module (import "env" "back" (func $b (param i32) (result i32)))
            (func $go (export "go") (result i32) (call $b (i32.const 0))))"#,
        ),
        ("src/main.bind", "use c\nexport main : Io Int =\n  c.go"),
        ("lib/Linker.toml", ""),
        ("lib/src/lib.bind", "\nexport half (n : Int) : Int = 1 / n"),
    ]);
    let ran = finish(&mut tool(&executable(&project, &[])));
    ran.assert_fails(3, "division-by-zero", &["lib/src/lib.bind:2:", "1 / n", "src/main.bind:3:"]);
    assert_eq!(ran, project.run(&["run"]));
}

#[test]
fn its_webassembly_is_compiled_already_and_has_the_manifests_grants() {
    let project = fixture();
    let manifest = fs::read_to_string(project.path("Linker.toml")).unwrap();
    project.write("Linker.toml", manifest.replace("= \".\"", "= \"data\""));
    let folder = executable(&project, &[]);
    // The machine code that the first build has cached must not change the second.
    assert!(payload(&executable(&project, &[])) == payload(&folder));

    let mut command = tool(&folder);
    command.env("GREETING", "hi").env("BINDERY_HOME", folder.path("home"));
    finish(&mut command).assert_fails(1, "file", &["data", "Linker.toml:"]);
    folder.write("data/file", "");
    assert_eq!(finish(&mut command).value(), FIXTURE_PRINTS);
    // Whatever is compiled is cached there.
    assert!(!folder.path("home").exists());
}

#[test]
fn a_plugin_shares_the_types_of_the_programs_modules() {
    let main = r#"use std/io  use std/plugin  use std/result  use shapes
        let value_of (code : <<| { main : shapes.Shape }>>) = code[].main
        export main : Io Unit =
          do { loaded <- plugin.load "square.bind"; io.print "${result.map value_of loaded}" }"#;
    let project = Project::new("", &[("main", main), ("shapes", "export type Shape = Box Int")]);
    let folder = executable(&project, &[]);
    folder.write("square.bind", "use shapes\nexport main : shapes.Shape = shapes.Box 2");
    assert_eq!(finish(&mut tool(&folder)).value(), "Ok (Box 2)");
}

#[test]
fn the_tests_folder_stays_behind_unless_the_program_needs_it() {
    let project = project_of(&[
        (
            "Linker.toml",
            "profile.fake.bind.clock = 'fake'\nprofile.copy.module.spare.from = 'fake'",
        ),
        ("src/main.bind", "use clock\nexport main : Int = clock.now"),
        ("src/clock.bind", "export now : Int = 1"),
        ("tests/fake.bind", "export now : Int = 2  # only for tests"),
    ]);
    for (flags, value, has_tests) in [
        (&[][..], "1", false),
        (&["--profile", "fake"], "2", true),
        (&["--profile", "copy"], "1", true),
    ] {
        let folder = executable(&project, flags);
        assert_eq!(finish(&mut tool(&folder)).value(), value);
        assert_eq!(holds(&folder, "only for tests"), has_tests, "{flags:?}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_damaged_executable_says_so_and_never_acts_as_bindery() {
    let folder = executable(&Project::new("", &[("main", "export main : Int = 42")]), &[]);
    let (length, start) =
        (path_in(&folder).metadata().unwrap().len(), fs::metadata(BINDERY).unwrap().len());
    // A shell does the damage, since a file that this process has open cannot be run by its children.
    for damage in [
        "truncate -s -1 bad".to_owned(),
        format!("truncate -s {start} bad"),
        "printf x >> bad".to_owned(),
        format!(
            "printf '\\377\\376' | dd of=bad bs=1 seek={} conv=notrunc status=none",
            (start + length) / 2
        ),
    ] {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("cp tool bad && {damage} && ./bad --version")]);
        let ran = finish(shell.current_dir(folder.path("")));
        ran.assert_fails(1, "file", &["./bad is damaged"]);
        assert_eq!(ran.stdout, "");
    }
    assert_eq!(finish(&mut tool(&folder)).value(), "42");
}

#[test]
fn a_build_that_cannot_give_a_working_program_writes_nothing() {
    let project = project_of(&[
        (
            "Linker.toml",
            "project.main = 'app'\nmodule.app.file = 'app.wat'\nwasm.imports = ['env']",
        ),
        ("app.wat", r#"(module (import "env" "f" (func $f)) (func (export "_start") (call $f)))"#),
    ]);
    let build = |name| project.run(&["build", "--exe", "-o", name]);
    build("tool").assert_fails(1, "unresolved-input", &["env.f"]);
    assert!(!path_in(&project).exists());
    assert_eq!([build("a.bmod").status, build("a.wasm").status], [2, 2]);
    assert_eq!(project.run(&["build", "--exe"]).status, 2);
    if cfg!(unix) {
        build("Linker.toml").assert_fails(1, "file", &["no executable"]);
    }
    build(BINDERY).assert_fails(1, "file", &["bindery itself"]);
}
