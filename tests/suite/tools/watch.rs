//! `--watch`.

use std::fs;

use super::running::Running;
use crate::support::Project;

const WAITING: &str = "waiting for a change";

fn watching(project: &Project, arguments: &[&str]) -> Running {
    Running::start(project.command(&[arguments, &["--watch"]].concat()))
}

#[test]
fn check_survives_errors_and_notices_new_files_and_folders() {
    let project = Project::new("", &[("a", "let a = 1")]);
    project.write("docs/notes.txt", "");
    let mut watch = watching(&project, &["-C", "docs", "check"]);
    watch.expect("checked 1 module");
    project.write("src/deep/b.bind", "let b = (");
    watch.expect("error[syntax]");
    project.write("src/deep/b.bind", "let b = 1");
    watch.expect("checked 2 modules");
    fs::remove_dir_all(project.path("src")).unwrap();
    watch.expect("checked 0 modules");
    project.write("src/c.bind", "let c = 1");
    watch.expect("checked 1 module");
}

#[test]
fn run_follows_the_manifest_and_a_dependency_that_comes_later() {
    let project =
        Project::new("[bind]\nn = 1", &[("main", "import n : Int\nexport main : List Int = [n]")]);
    let mut watch = watching(&project, &["run"]);
    watch.expect("[1]");
    let manifest = "[project]\nname = \"case\"\n[dependencies]\nlib = { path = \"far/lib\" }";
    project.write("Linker.toml", format!("{manifest}\n[bind]\nn = \"lib/a.n\""));
    watch.expect("error[manifest]");
    project.write("far/lib/src/a.bind", "export n : Int = 2");
    project.write("far/lib/Linker.toml", "[project]\nname = \"lib\"");
    watch.expect("[2]");
    project.write("far/lib/src/a.bind", "export n : Int = 3");
    watch.expect("[3]");
}

#[test]
fn test_notices_a_folder_of_tests_that_was_not_there() {
    let project = Project::new("", &[("a", "test \"one\" = true")]);
    let mut watch = watching(&project, &["test"]);
    watch.expect("1 passed, 0 failed");
    project.write("tests/b.bind", "test \"two\" = false");
    watch.expect("1 passed, 1 failed");
}

#[test]
fn build_follows_a_module_and_its_source_map_but_not_its_own_output() {
    let project = Project::empty();
    let module = "module.main = { file = 'a.wat', source_map = 'a.map' }";
    project.write("Linker.toml", format!("{module}\nwasm.source_map = true"));
    project.write("a.wat", r#"(module (func (export "first")))"#);
    project.write("a.map", "");
    let mut watch = watching(&project, &["build", "-o", "out.wasm"]);
    watch.expect(WAITING);
    for (file, text) in [("a.map", "{}"), ("a.wat", r#"(module (func (export "second")))"#)] {
        project.write("next", text);
        fs::rename(project.path("next"), project.path(file)).unwrap();
        watch.expect(WAITING);
    }
    assert!(project.run(&["interface", "out.wasm"]).value().contains("second"));
    assert_eq!(watch.output().matches("starting again").count(), 2, "{}", watch.output());
}

#[test]
fn neither_the_cache_nor_the_output_of_the_program_sets_it_off() {
    let main = |n| {
        format!(
            "use std/fs\nuse std/io\nexport main : Io Unit = \
             do {{ _ <- fs.write \"src/log\" \"x\"; io.print \"<{n}>\" }}"
        )
    };
    let project = Project::new("", &[("main", &main(0))]);
    let mut watch = watching(&project, &["run"]);
    for n in 0..3 {
        watch.expect(&format!("<{n}>"));
        watch.expect(WAITING);
        project.write("next", main(n + 1));
        fs::rename(project.path("next"), project.path("src/main.bind")).unwrap();
    }
    watch.expect("<3>");
    assert_eq!(watch.output().matches("starting again").count(), 3, "{}", watch.output());
}

#[cfg(target_os = "linux")]
#[test]
fn a_running_program_is_replaced_and_does_not_outlive_the_watch() {
    let project = Project::empty();
    let main = |n| {
        format!(
            "use std/io\nuse std/time\nexport main : Io Unit = \
             do {{ io.print \"<{n}>\"; time.sleep 9999999 }}"
        )
    };
    project.write("lone.bind", main(1));
    let mut watch = watching(&project, &["run", "lone.bind"]);
    watch.expect("<1>");
    project.write("lone.bind", main(2));
    watch.expect("<2>");
    let parent = watch.id().to_string();
    // After a process's name in its `stat` come its state and its parent.
    let status = |folder: &std::path::Path| {
        let stat = fs::read_to_string(folder.join("stat")).ok()?;
        Some(stat.rsplit_once(") ")?.1.split(' ').map(str::to_owned).collect::<Vec<_>>())
    };
    let processes = fs::read_dir("/proc").unwrap().flatten().map(|entry| entry.path());
    let children: Vec<_> = processes
        .filter(|process| status(process).is_some_and(|fields| fields[1] == parent))
        .collect();
    assert_eq!(children.len(), 1);
    watch.kill();
    let has_ended = || status(&children[0]).is_none_or(|fields| fields[0] == "Z").then_some(());
    assert!(super::running::poll(has_ended).is_some());
}

#[test]
fn there_is_nothing_to_watch_outside_a_project() {
    Project::empty().run(&["check", "--watch"]).assert_fails(1, "manifest", &["bindery new"]);
}
