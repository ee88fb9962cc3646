//! A git dependency supplies files and runs nothing, and its paths cannot leave its checkout.
#![cfg(unix)]

use std::os::unix::fs::symlink;

use super::{BY_TAG, RATE_1, RATE_2, shop};
use crate::support::Project;

/// The project also has a package, in `outside/`, for `money` to reach for.
fn beside_a_package() -> (Project, String) {
    let project = shop(BY_TAG);
    project.write("outside/Linker.toml", "");
    project.write("outside/src/secret.bind", RATE_2);
    project.write("outside/secret.wat", "(module)");
    let outside = project.path("outside").display().to_string();
    (project, outside)
}

#[test]
fn a_manifests_paths_cannot_leave_the_checkout() {
    let (project, absolute) = beside_a_package();
    for outside in [&absolute, "../../../../../outside", "../nothing"] {
        for manifest in [
            format!("[project]\nsources = ['src', '{outside}/src']"),
            format!("[dependencies]\nother = {{ path = '{outside}' }}"),
            format!("[module.other]\nfile = '{outside}/secret.wat'"),
        ] {
            project.release("money", "v1", &[("Linker.toml", &manifest)]);
            _ = std::fs::remove_file(project.path("Linker.lock"));
            project.run(&["run"]).assert_fails(1, "file", &["leads out of the checkout money@"]);
        }
    }
    project.depend_on("money = { git = 'repos/money', path = '../../../../../outside' }");
    project.run(&["run"]).assert_fails(1, "file", &["leads out of the checkout"]);
}

#[test]
fn a_symbolic_link_cannot_leave_the_checkout() {
    for (link, target, manifest) in [
        ("src/secret.bind", "src/secret.bind", ""),
        ("src/missing.bind", "missing.bind", ""),
        ("src/more", "src", ""),
        ("Linker.toml", "Linker.toml", ""),
        ("lib", "src", "[project]\nsources = ['src', 'lib']"),
        ("lib", "", "[dependencies]\nother = { path = 'lib' }"),
        ("other.wat", "secret.wat", "[module.other]\nfile = 'other.wat'"),
    ] {
        let (project, outside) = beside_a_package();
        project.write("repos/money/Linker.toml", manifest);
        let link = project.path(&format!("repos/money/{link}"));
        _ = std::fs::remove_file(&link);
        symlink(format!("{outside}/{target}"), link).unwrap();
        project.release("money", "v1", &[]);
        project.run(&["run"]).assert_fails(1, "file", &["leads out of the checkout"]);
    }
}

#[test]
fn a_link_inside_works_and_one_that_no_build_reads_is_harmless() {
    let (project, outside) = beside_a_package();
    std::fs::remove_file(project.path("repos/money/src/money.bind")).unwrap();
    symlink("../shared/rate.bind", project.path("repos/money/src/money.bind")).unwrap();
    symlink(outside, project.path("repos/money/notes")).unwrap();
    project.release("money", "v1", &[("shared/rate.bind", RATE_2)]);
    assert_eq!(project.run(&["run"]).value(), "2");
}

#[test]
fn fetching_runs_no_hook_or_filter_and_changes_no_byte() {
    let project = shop(BY_TAG);
    let attributes = "*.bind filter=mark eol=crlf text export-ignore";
    project.release(
        "money",
        "v1",
        &[(".gitattributes", attributes), ("src/money.bind", &format!("{RATE_1}\n"))],
    );
    let mark = format!("touch {}", project.path("ran").display());
    for hook in ["post-checkout", "reference-transaction", "post-index-change"] {
        project.write_script(&format!("repos/money/.git/hooks/{hook}"), &mark);
    }
    let hooks = project.path("repos/money/.git/hooks");
    let settings = format!(
        "[filter \"mark\"]\nsmudge = {mark}\n[core]\nautocrlf = true\nhooksPath = {}",
        hooks.display()
    );
    project.write(".home/.gitconfig", settings);
    assert_eq!(project.run(&["run"]).value(), "1");
    assert!(!project.path("ran").exists());
    let fetched = std::fs::read_to_string(project.checkouts()[0].join("src/money.bind")).unwrap();
    assert_eq!(fetched, format!("{RATE_1}\n"));
}

#[test]
fn a_build_in_a_git_hook_leaves_the_users_repository_alone() {
    let project = shop(BY_TAG);
    project.release("mine", "v1", &[]);
    let (mine, before) =
        (project.path("repos/mine/.git"), project.git("mine", &["count-objects", "-v"]));
    let mut build = project.command(&["run"]);
    build.env("GIT_DIR", &mine).env("GIT_OBJECT_DIRECTORY", mine.join("objects"));
    assert_eq!(build.output().unwrap().stdout, b"1\n");
    assert_eq!(project.git("mine", &["count-objects", "-v"]), before);
}
