//! `add`, and the tools that must not fetch on their own.

use std::fs;
use std::process::Command;

use serde_json::json;

use super::{BY_TAG, RATE_2, shop};
use crate::lsp::client::Client;
use crate::tools::running::Running;

#[test]
fn add_keeps_comments_and_line_endings_and_takes_paths_from_the_current_folder() {
    let project = shop("");
    let manifest = "# The shop\r\n[project]\r\nname = 'shop'  # short\r\n# The end\r\n";
    project.write("Linker.toml", manifest);
    project.run(&["-C", "src", "add", "money", "--git", "../repos/money", "--tag", "v1"]).value();
    project.run(&["-C", "repos", "add", "local", "--path", "money"]).value();
    let added = format!(
        "{manifest}\r\n[dependencies]\r\n{BY_TAG}\r\nlocal = {{ path = \"repos/money\" }}\r\n"
    );
    assert_eq!(fs::read_to_string(project.path("Linker.toml")).unwrap(), added);
    assert_eq!(project.run(&["run", "--locked", "--offline"]).value(), "1");
}

#[test]
fn an_add_that_fails_changes_nothing() {
    let project = shop("old = { path = 'repos/money' }");
    let manifest = fs::read(project.path("Linker.toml")).unwrap();
    for (arguments, code) in [
        (&["money", "--git", "repos/nowhere"][..], "fetch"),
        (&["money", "--git", "repos/money", "--tag", "v9"], "fetch"),
        (&["money", "--git", "repos/money", "--locked"], "lock"),
        (&["money", "--path", "nowhere"], "manifest"),
        (&["my-money", "--git", "repos/money"], "manifest"),
        (&["old", "--git", "repos/money"], "manifest"),
    ] {
        project.run(&[&["add"], arguments].concat()).assert_fails(1, code, &[]);
        assert_eq!(fs::read(project.path("Linker.toml")).unwrap(), manifest);
        assert!(!project.path("Linker.lock").exists());
    }
    for arguments in [&["add", "money"][..], &["add", "money", "--path", "a", "--tag", "v1"]] {
        assert_eq!(project.run(arguments).status, 2);
    }
}

#[test]
fn the_language_server_waits_for_a_command_to_fetch() {
    let mut client = Client::start(shop(BY_TAG), &[]);
    client.open("Linker.toml");
    assert_eq!(client.faults("Linker.toml"), ["lock: \"v1\""]);
    assert!(!client.project.path("Linker.lock").exists() && client.project.checkouts().is_empty());
    client.project.run(&["check"]).value();
    client.notify("workspace/didChangeWatchedFiles", json!({}));
    assert_eq!(client.faults("Linker.toml"), [""; 0]);
    let definition = client.ask_at("definition", "src/main.bind", "money.‸rate");
    assert_eq!(client.places(&definition), ["money.bind:1 rate"]);
    assert!(
        client.try_rename("src/main.bind", "money.‸rate", "other").unwrap_err().contains("money@")
    );
    client.project.forget_checkouts();
    client.notify("workspace/didChangeWatchedFiles", json!({}));
    assert_eq!(client.faults("Linker.toml"), ["fetch: \"repos/money\""]);
}

#[test]
fn a_watch_fetches_as_it_starts_and_then_only_follows_the_lock() {
    let project = shop(BY_TAG);
    project.write("src/main.bind", "use money\nexport main : List Int = [money.rate]");
    project.release("money", "v2", &[("src/money.bind", RATE_2)]);
    let mut watch = Running::start(project.command(&["run", "--watch"]));
    watch.expect("[1]");
    let lock = project.lock();
    project.depend_on(&BY_TAG.replace("v1", "v2"));
    watch.expect("does not pin the tag `v2`");
    assert_eq!((project.lock(), project.checkouts().len()), (lock, 1));
    project.run(&["update"]).value();
    watch.expect("[2]");
}

/// The loader reads `BINDERY_HOME` from its own process, so the test runs itself again in another.
#[test]
fn the_loader_follows_a_lock_and_never_writes_one() {
    if let Some(folder) = std::env::var_os("PROJECT_TO_LOAD") {
        let loaded = bindery::Loader::project(folder)
            .link()
            .and_then(|mut program| program.get::<i64>("main"));
        return println!("loaded {:?}", loaded.map_err(|error| error.code().to_owned()));
    }
    let project = shop(BY_TAG);
    let load = || {
        let mut test = Command::new(std::env::current_exe().unwrap());
        project.isolate(&mut test).env("PROJECT_TO_LOAD", project.path(""));
        let output = test.args(["the_loader_follows_a_lock", "--nocapture"]).output().unwrap();
        String::from_utf8(output.stdout).unwrap()
    };
    assert!(load().contains("loaded Err(\"lock\")") && !project.path("Linker.lock").exists());
    project.run(&["check"]).value();
    assert!(load().contains("loaded Ok(1)"));
    project.forget_checkouts();
    assert!(load().contains("loaded Ok(1)"));
}

#[test]
fn adds_at_the_same_time_lose_no_line() {
    let (project, names) = (shop(""), ["one", "two", "three"]);
    std::thread::scope(|scope| {
        for name in names {
            let project = &project;
            scope.spawn(move || _ = project.run(&["add", name, "--git", "repos/money"]).value());
        }
    });
    let manifest = fs::read_to_string(project.path("Linker.toml")).unwrap();
    assert!(names.iter().all(|name| manifest.contains(&format!("{name} = "))), "{manifest}");
}

#[test]
#[cfg(unix)]
fn an_edit_during_the_fetch_of_an_add_is_kept() {
    let project = shop("");
    let manifest = project.path("Linker.toml");
    let path = project.path_with_git_that(&format!("echo '# edited' > '{}'", manifest.display()));
    let ran = project.run_on_path(&path, &["add", "money", "--git", "repos/money"]);
    ran.assert_fails(1, "file", &["edited meanwhile"]);
    assert_eq!(fs::read_to_string(manifest).unwrap(), "# edited\n");
}

#[test]
fn formatting_needs_no_git_dependency_and_no_lock() {
    let project = shop(BY_TAG);
    project.run(&["fmt"]).value();
    assert!(!project.path("Linker.lock").exists() && project.checkouts().is_empty());
    project.write("Linker.lock", "<<<<<<< ours\n");
    project.run(&["fmt", "--check", "--locked"]).value();
    assert_eq!(project.lock(), "<<<<<<< ours\n");
}
