//! Each thing that can go wrong gets its own error, and leaves the lock alone.

use std::fs;

use super::{BY_BRANCH, BY_TAG, RATE_2, shop};

#[test]
fn a_moved_tag_is_refused_and_both_ways_out_work() {
    let project = shop(BY_TAG);
    let old = project.git("money", &["rev-parse", "HEAD"]);
    project.run(&["run"]).value();
    let lock = project.lock();
    project.release("money", "v1", &[("src/money.bind", RATE_2)]);
    assert_eq!(project.run(&["run"]).value(), "1");
    project.forget_checkouts();
    project.run(&["run"]).assert_fails(1, "lock", &["the tag `v1` of `money` has moved", &old]);
    project.run(&["update"]).assert_fails(1, "lock", &["has moved", "--force"]);
    assert_eq!(project.lock(), lock);
    project.run(&["update", "money", "--force"]).value();
    assert_eq!(project.run(&["run"]).value(), "2");
    project.depend_on(&format!("money = {{ git = 'repos/money', rev = '{old}' }}"));
    assert_eq!(project.run(&["run"]).value(), "1");
}

#[test]
fn a_commit_that_is_gone_can_only_be_left_by_force() {
    let project = shop(BY_BRANCH);
    project.run(&["run"]).value();
    fs::remove_dir_all(project.path("repos/money")).unwrap();
    project.release("money", "v2", &[("src/money.bind", RATE_2)]);
    project.forget_checkouts();
    project.run(&["run"]).assert_fails(1, "lock", &["no longer has"]);
    project.run(&["update"]).assert_fails(1, "lock", &["the old version cannot be read"]);
    project.run(&["update", "money", "--force"]).value();
    assert_eq!(project.run(&["run"]).value(), "2");
}

#[test]
fn a_changed_checkout_is_refused_even_by_a_project_with_no_lock_yet() {
    let project = shop(BY_TAG);
    for (file, change) in [
        ("src/money.bind", "was edited"),
        ("src/more.bind", "was added"),
        ("Linker.toml", "was removed"),
    ] {
        project.run(&["run"]).value();
        let checkout = project.checkouts().remove(0);
        match change {
            "was removed" => fs::remove_file(checkout.join(file)).unwrap(),
            _ => fs::write(checkout.join(file), RATE_2).unwrap(),
        }
        project.run(&["run"]).assert_fails(1, "lock", &[&format!("{file} {change}")]);
        fs::remove_file(project.path("Linker.lock")).unwrap();
        project.run(&["run"]).assert_fails(1, "lock", &[change, "delete"]);
        fs::remove_dir_all(checkout.parent().unwrap()).unwrap();
    }
}

#[test]
fn a_lock_that_is_damaged_is_never_replaced() {
    let project = shop(BY_TAG);
    project.run(&["run"]).value();
    let (lock, commit) = (project.lock(), project.git("money", &["rev-parse", "HEAD"]));
    let pin = &lock[lock.find("[[package]]").unwrap()..];
    for (damaged, said) in [
        (format!("{lock}<<<<<<< HEAD\n=======\n>>>>>>> other\n"), "merge conflict"),
        (lock.replace(&commit, "../../elsewhere"), "not the whole hash"),
        (lock.replace("version = 1", "version = 2"), "a later bindery"),
        (lock.replace("blake3:", "blake3:0"), "do not have the hash"),
        (lock.replace("repos/money", "--help"), "not the address"),
        (lock[..lock.len() - 9].to_owned(), "damaged"),
        (format!("{lock}{pin}"), "twice"),
        (String::new(), "damaged"),
    ] {
        project.write("Linker.lock", &damaged);
        for command in ["run", "update"] {
            project.run(&[command]).assert_fails(1, "lock", &[said, "Linker.lock"]);
            assert_eq!(project.lock(), damaged);
        }
    }
}

#[test]
fn what_cannot_be_fetched_is_named_at_its_line() {
    let project = shop(BY_TAG);
    project.run_on_path("", &["run"]).assert_fails(1, "fetch", &["install git", "Linker.toml:2"]);
    for (source, said) in [
        ("git = 'repos/nowhere'", "cannot be reached"),
        ("git = 'repos/money', tag = 'v9'", "its tags: `v1`"),
        ("git = 'repos/money', tag = '--all'", "its tags: `v1`"),
        ("git = 'repos/money', branch = 'v1'", "its branches: `main`"),
        ("git = 'repos/money', rev = 'abcdef12'", "does not have the commit"),
    ] {
        project.depend_on(&format!("money = {{ {source} }}"));
        project.run(&["run"]).assert_fails(1, "fetch", &[said, "Linker.toml:2"]);
        assert!(!project.path("Linker.lock").exists());
    }
}

#[test]
fn a_line_that_makes_no_sense_is_refused_before_git_starts() {
    let project = shop("");
    for (source, said) in [
        ("git = '--version'", "not the address"),
        ("git = 'ext::true'", "not the address"),
        ("git = 'other://repos/money'", "not the address"),
        ("git = ''", "not the address"),
        ("git = 'repos/money', tag = 'v1', branch = 'main'", "both"),
        ("git = 'repos/money', rev = 'main'", "not a commit's hash"),
        ("path = 'repos/money', tag = 'v1'", "of no repository"),
    ] {
        project.depend_on(&format!("money = {{ {source} }}"));
        project.run_on_path("", &["run"]).assert_fails(1, "manifest", &[said]);
    }
}

#[test]
fn an_lfs_pointer_in_a_dependency_comes_with_the_steps_to_a_clone() {
    let pointer = "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 8\n";
    for (file, manifest, code) in [
        ("big.wasm", "module.big.file = 'big.wasm'", "bad-wasm"),
        ("big.wat", "module.big.file = 'big.wat'", "bad-wasm"),
        ("src/big.bmod", "", "file"),
    ] {
        let project = shop(BY_BRANCH);
        let commit = project.release("money", "v2", &[(file, pointer), ("Linker.toml", manifest)]);
        let steps =
            ["LFS pointer", "git clone", &commit, "git lfs pull", "path = \"vendor/money\""];
        project.run(&["check"]).assert_fails(1, code, &steps);
        project.git("..", &["clone", "repos/money", "vendor/money"]);
        project.depend_on("money = { path = \"vendor/money\" }");
        project.run(&["check"]).assert_fails(1, code, &["in the repository that holds it"]);
    }
}
