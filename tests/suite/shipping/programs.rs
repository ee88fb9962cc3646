//! A `.bmod` of a module or a program that holds WebAssembly.

use std::fs;

use fastrand::Rng;

use super::{FIXTURE_PRINTS, finish, fixture, project_of, shipped};
use crate::support::Project;

/// These files stand for those that users have already stored, so never regenerate them.
#[test]
fn a_version_2_file_still_runs_and_links() {
    let project = fixture();
    let run =
        |file: &[&str]| finish(project.command(&[&["run"], file].concat()).env("GREETING", "hi"));
    for file in [&[][..], &["program-2.bmod"], &["package-2.bmod"]] {
        assert_eq!(run(file).value(), FIXTURE_PRINTS, "{file:?}");
    }
    let manifest = fs::read_to_string(project.path("Linker.toml")).unwrap();
    let (before, rest) = manifest.split_once("[module.counter]").unwrap();
    project
        .write("Linker.toml", format!("{before}{}", &rest[rest.find("[module.both]").unwrap()..]));
    fs::rename(project.path("module-2.bmod"), project.path("src/counter.bmod")).unwrap();
    assert_eq!(run(&[]).value(), FIXTURE_PRINTS);
}

#[test]
fn only_a_file_that_version_1_cannot_hold_has_version_2() {
    let version =
        |project: &Project, flags| fs::read(shipped(project, flags, "a").path("a")).unwrap()[8];
    assert_eq!(version(&fixture(), &[]), 2);
    assert_eq!(version(&fixture(), &["--module", "main"]), 1);
    assert_eq!(version(&fixture(), &["--main", "units.double"]), 1);
}

#[test]
fn the_bytes_are_the_same_whether_or_not_machine_code_has_been_made() {
    for flags in [&[][..], &["--package"]] {
        let (cold, warm) = (fixture(), fixture());
        warm.run(&["run"]).value();
        let [cold, warm] =
            [cold, warm].map(|it| fs::read(shipped(&it, flags, "a").path("a")).unwrap());
        assert!(cold == warm && memchr::memmem::find(&warm, b"\x7FELF").is_none());
    }
}

#[test]
fn among_the_sources_its_wasi_is_the_projects_to_grant_stub_or_deny() {
    let user = shipped(&fixture(), &[], "main.bmod");
    let run = |manifest: &str| {
        user.write("Linker.toml", format!("project.sources = ['.']\n{manifest}"));
        finish(user.command(&["run"]).env("GREETING", "hi"))
    };
    assert!(run("").value().ends_with("(0, 0)"));
    assert!(run("wasm.env = ['GREETING']").value().ends_with("(1, 0)"));
    let stubbed = run("bind.'wasi_snapshot_preview1.fd_*'.stub = 0");
    assert!(stubbed.value().ends_with("(0, 1)"));
    run("module.main.deny = ['std/env']").assert_fails(1, "denied", &["environ_sizes_get"]);
}

#[test]
fn a_webassembly_command_starts_where_its_project_does() {
    let app = r#"(module (import "env" "say" (func $say (param i32)))
        (func $setup (call $say (i32.const 1))) (start $setup)
        (func (export "_start") (call $say (i32.const 2)))
        (func (export "answer") (result i32) (i32.const 42)))"#;
    for (main, more, prints) in [
        ("app", "", "1\n2"),
        ("app.answer", "", "1\n42"),
        ("app.answer", "wasm.exports.answer = 'app._start'", "1\n42"),
        ("app", "module.app.hide = ['_start']", "1"),
    ] {
        let project = project_of(&[
            (
                "Linker.toml",
                &format!("project.main = '{main}'\nmodule.app.file = 'app.wat'\n{more}"),
            ),
            ("app.wat", app),
            ("src/env.bind", r#"use std/io  export say (n : Int) : Io Unit = io.print "${n}""#),
        ]);
        assert_eq!(project.run(&["run"]).value(), prints);
        assert_eq!(
            shipped(&project, &[], "tool").run(&["run", "tool"]).value(),
            prints,
            "{main} {more}"
        );
    }
}

#[test]
fn a_stored_module_keeps_open_what_its_replacement_lacks() {
    let lib = r#"(module (import "env" "a" (func $a (result i32))) (import "env" "b" (func $b (result i32)))
        (func (export "sum") (result i32) (i32.add (call $a) (call $b))))"#;
    let fake = ("src/fake.bind", "export a : Int = 40");
    let manifest = "module.lib = { file = 'lib.wat', bind.env = 'fake' }\nwasm.imports = ['env']";
    let maker = project_of(&[("Linker.toml", manifest), ("lib.wat", lib), fake]);
    let user =
        project_of(&[("Linker.toml", "project.main = 'lib.sum'\nbind.'env.b'.stub = 2"), fake]);
    maker
        .run(&["build", "--module", "lib", "-o", user.path("src/lib.bmod").to_str().unwrap()])
        .value();
    assert_eq!(user.run(&["run"]).value(), "42");
}

/// Modules that announce their start, use each other at random, and may be summed.
fn random_program(random: &mut Rng) -> Project {
    const COUNT: usize = 6;
    let log = r#"use std/io  export say (n : Int) : Io Unit = io.print "${n}""#;
    let project = project_of(&[("src/log.bind", log)]);
    let mut names = ["a", "b", "k", "n", "x", "z"];
    random.shuffle(&mut names);
    let module_of =
        Vec::from_iter((0..COUNT).map(|file| names[file - random.usize(..=file.min(1))]));
    let mut manifest = String::new();
    for name in names.iter().filter(|name| module_of.contains(name)) {
        let files = (0..COUNT).filter(|&file| module_of[file] == *name);
        let files = Vec::from_iter(files.map(|file| format!("{{ file = '{file}.wat' }}")));
        manifest += &format!("module.{name}.from = [{}]\n", files.join(", "));
    }
    for file in 0..COUNT {
        let used = (0..COUNT).filter(|&other| other != file && random.u8(..4) == 0);
        let imports = String::from_iter(
            used.map(|it| format!(r#"(import "{}" "f{it}" (func))"#, module_of[it])),
        );
        let text = format!(
            r#"(module (import "log" "say" (func $say (param i32))) {imports}
            (func $start (call $say (i32.const {file}))) (start $start) (func (export "f{file}") unreachable))"#
        );
        project.write(&format!("{file}.wat"), text);
    }
    let file = random.usize(..COUNT);
    let main =
        if random.bool() { "main.main".to_owned() } else { format!("{}.f{file}", module_of[file]) };
    project.write(
        "src/main.bind",
        format!("use {0}\nexport main : Io Unit = {0}.f{file}", module_of[file]),
    );
    project.write("Linker.toml", format!("project.main = '{main}'\n{manifest}"));
    project
}

#[test]
fn a_stored_program_sets_up_its_modules_in_the_same_order_and_names_them_in_a_trace() {
    let mut started = 0;
    for seed in 0..16 {
        let project = random_program(&mut Rng::with_seed(seed));
        let (expected, stored) =
            (project.run(&["run"]), shipped(&project, &[], "tool").run(&["run", "tool"]));
        assert_eq!((stored.status, &stored.stdout), (3, &expected.stdout), "seed {seed}");
        let call = expected.stderr.lines().find(|line| line.contains(" in WebAssembly")).unwrap();
        assert!(stored.stderr.contains(call.trim()), "seed {seed}: {call} in {}", stored.stderr);
        started += expected.stdout.lines().count();
    }
    assert!(started > 40, "{started}");
}

/// `Project::run` fails on a panic or a signal.
#[test]
fn a_well_formed_file_with_wrong_contents_never_crashes() {
    let (project, mut random) = (fixture(), Rng::with_seed(7));
    let mut statuses = std::collections::BTreeSet::new();
    for name in ["program-2.bmod", "package-2.bmod", "components-2.bmod"] {
        let intact = fs::read(project.path(name)).unwrap();
        for _ in 0..40 {
            let mut bytes = intact.clone();
            // The wiring of a program comes last.
            let first = if random.bool() { crate::bmod::HEADER } else { intact.len() * 2 / 3 };
            bytes[random.usize(first..intact.len())] = random.u8(..5);
            project.write("odd.bmod", crate::bmod::resealed(bytes));
            statuses.insert(project.run(&["run", "odd.bmod", "--max-steps", "100000"]).status);
        }
    }
    assert!(statuses.contains(&0) && statuses.contains(&1), "{statuses:?}");
}

#[test]
fn wasi_gives_stored_code_the_name_of_its_own_file() {
    let core = r#"(module (import "wasi_snapshot_preview1" "args_sizes_get" (func $sizes (param i32 i32) (result i32)))
        (memory (export "memory") 1)
        (func (export "bytes") (result i32) (drop (call $sizes (i32.const 0) (i32.const 4))) (i32.load (i32.const 4))))"#;
    let project = project_of(&[("built/core.wat", core)]);
    project.write("built/lib.wasm", crate::engine::components::system::library());
    for (file, main, prints) in
        [("core.wat", "bytes", "9"), ("lib.wasm", "arguments", r#"["lib.wasm"]"#)]
    {
        project.write(
            "Linker.toml",
            format!("project.main = 'm.{main}'\nmodule.m.file = 'built/{file}'"),
        );
        assert_eq!(project.run(&["run"]).value(), prints);
        for flags in [&[][..], &["--package"]] {
            assert_eq!(shipped(&project, flags, "tool").run(&["run", "tool"]).value(), prints);
        }
    }
}
