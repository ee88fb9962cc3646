//! What the lock holds, and when it changes.

use std::fs;

use super::{BY_BRANCH, BY_TAG, MAIN, RATE_1, RATE_2, shop};
use crate::support::{Project, spawn_on_pipes};

#[test]
fn a_locked_project_builds_without_git_and_without_its_repository() {
    let project = shop(BY_TAG);
    assert_eq!(project.run(&["run"]).value(), "1");
    let lock = project.lock();
    assert!(lock.contains(&project.git("money", &["rev-parse", "HEAD"])), "{lock}");
    fs::remove_dir_all(project.path("repos")).unwrap();
    for flags in [&[][..], &["--locked"], &["--offline", "--locked"]] {
        let ran = project.run_on_path("", &[&["run"], flags].concat());
        assert_eq!((ran.value(), &*ran.stderr, project.lock()), ("1", "", lock.clone()));
    }
}

#[test]
fn each_way_to_name_a_commit_finds_it() {
    let project = shop("");
    let first = project.git("money", &["rev-parse", "HEAD"]);
    project.git("money", &["branch", "old"]);
    project.release("money", "v2", &[("src/money.bind", RATE_2)]);
    let url = format!("file://{}", project.path("repos/money").display());
    let (whole, short) =
        (format!(", rev = '{first}'"), format!(", rev = '{}'", first[..8].to_uppercase()));
    for (revision, rate) in
        [("", "2"), (", tag = 'v1'", "1"), (", branch = 'old'", "1"), (&whole, "1"), (&short, "1")]
    {
        project.depend_on(&format!("money = {{ git = '{url}'{revision} }}"));
        assert_eq!(project.run(&["run"]).value(), rate, "{revision}");
        assert_eq!(project.lock().matches("[[package]]").count(), 1);
        project.forget_checkouts();
    }
}

#[test]
fn a_branch_stays_at_its_pin_on_another_machine() {
    let project = shop(BY_BRANCH);
    project.run(&["check"]).value();
    project.release("money", "v2", &[("src/money.bind", RATE_2)]);
    project.forget_checkouts();
    project.run(&["run", "--offline"]).assert_fails(1, "fetch", &["--offline"]);
    // The oldest protocol gives out only the tips of branches, so all of the history is needed.
    project.git("money", &["tag", "-d", "v1"]);
    project.write(".home/.gitconfig", "[protocol]\nversion = 0\n");
    assert_eq!(project.run(&["run", "--locked"]).value(), "1");
}

#[test]
fn the_lock_follows_the_manifest_unless_it_is_locked() {
    let project = shop(BY_TAG);
    project.run(&["run", "--locked"]).assert_fails(1, "lock", &["does not pin the tag `v1`"]);
    assert!(!project.path("Linker.lock").exists() && project.checkouts().is_empty());
    project.run(&["run"]).value();
    let lock = project.lock();
    project.release("money", "v2", &[("src/money.bind", RATE_2)]);
    project.depend_on(&BY_TAG.replace("v1", "v2"));
    project.run(&["run", "--locked"]).assert_fails(1, "lock", &["`v2`"]);
    assert_eq!(project.lock(), lock);
    assert_eq!(project.run(&["run"]).value(), "2");
    project.depend_on("");
    project.write("src/main.bind", "export main : Int = 0");
    project.run(&["run", "--locked"]).assert_fails(1, "lock", &["out of date"]);
    project.run(&["run"]).value();
    assert!(!project.lock().contains("money"));
}

#[test]
fn a_cached_build_notices_another_commit_under_the_same_manifests() {
    let project = shop(BY_BRANCH);
    assert_eq!(project.run(&["run"]).value(), "1");
    let old = project.lock();
    project.release("money", "v2", &[("src/money.bind", RATE_2)]);
    fs::remove_file(project.path("Linker.lock")).unwrap();
    assert_eq!(project.run(&["run"]).value(), "2");
    project.write("Linker.lock", old.replace('\n', "\r\n"));
    assert_eq!(project.run(&["run", "--locked"]).value(), "1");
}

#[test]
fn two_routes_to_one_commit_give_one_instance_in_any_order() {
    let project = shop("");
    let opaque = "export opaque type Cents = Cents Int\nexport one : Cents = Cents 1\n\
                  export rate (c : Cents) : Int = match c with | Cents n -> n end";
    let commit = project.release("money", "v2", &[("src/money.bind", opaque)]);
    let manifest = format!("[dependencies]\nmoney = {{ git = '../money', rev = '{commit}' }}");
    let books = "use money\nexport price : money.Cents = money.one";
    project.release("books", "v1", &[("Linker.toml", &manifest), ("src/books.bind", books)]);
    project
        .write("src/main.bind", "use money\nuse books\nexport main : Int = money.rate books.price");
    let lines = ["money = { git = 'repos/money/', tag = 'v2' }", "books = { git = 'repos/books' }"];
    let locks = [[0, 1], [1, 0]].map(|order| {
        _ = fs::remove_file(project.path("Linker.lock"));
        project.depend_on(&order.map(|at| lines[at]).join("\n"));
        assert_eq!(project.run(&["run"]).value(), "1");
        project.lock()
    });
    assert_eq!(locks[0], locks[1]);
    assert!(!project.run(&["graph"]).value().contains("books/money"));
}

#[test]
fn path_picks_a_package_whose_own_paths_stay_in_the_repository() {
    let project = shop("money = { git = 'repos/all', path = 'packages/money' }");
    project.release(
        "all",
        "v1",
        &[
            ("packages/money/Linker.toml", "[dependencies]\nbase = { path = '../base' }"),
            ("packages/money/src/money.bind", "use base\nexport rate : Int = base.rate + 5"),
            ("packages/base/Linker.toml", ""),
            ("packages/base/src/base.bind", RATE_2),
        ],
    );
    assert_eq!(project.run(&["run"]).value(), "7");
    project.depend_on("money = { git = 'repos/all', path = 'packages/mony' }");
    project.run(&["run"]).assert_fails(1, "manifest", &["no Linker.toml at `packages/mony`"]);
}

#[test]
fn profiles_keep_each_others_pins() {
    let profiles = "[profile.next.dependencies]\nmoney = { branch = 'main' }\n\
                    [profile.dev.dependencies]\nmoney = { path = 'repos/money' }";
    let project = shop(&format!("{BY_TAG}\n{profiles}"));
    project.release("money", "v2", &[("src/money.bind", RATE_2)]);
    project.write("repos/money/src/money.bind", "export rate : Int = 3");
    for locked in [&[][..], &["--locked"]] {
        for (flags, rate) in
            [(&[][..], "1"), (&["--profile", "next"], "2"), (&["--profile", "dev"], "3")]
        {
            assert_eq!(project.run(&[&["run"], flags, locked].concat()).value(), rate);
        }
    }
}

#[test]
fn a_dependencys_name_is_its_module_of_that_name_unless_the_project_has_one() {
    let manifest = "[dependencies]\nmoney = { path = 'money' }";
    let project = Project::new(manifest, &[("main", MAIN)]);
    project.write("money/Linker.toml", "");
    project.write("money/src/money.bind", "import base : Int\nexport rate : Int = base");
    project.write("Linker.toml", format!("{manifest}\n[module.money.bind]\nbase = 4"));
    assert_eq!(project.run(&["run"]).value(), "4");
    assert_eq!(project.run_with_input(&["repl"], "money.rate").value(), "4");
    project.write(
        "Linker.toml",
        format!("{manifest}\n[module.money]\nfrom = 'money/money'\nbind.base = 5"),
    );
    assert_eq!(project.run(&["run"]).value(), "5");
    assert!(project.run(&["interface", "money/money"]).value().contains("import base"));
    project.write("Linker.toml", manifest);
    project.write("src/money.bind", RATE_1);
    assert_eq!(project.run(&["run"]).value(), "1");
}

#[test]
fn the_short_name_does_not_capture_an_input_of_that_name() {
    let main = "use money/money as m\nimport money : Int\nexport main : Int = money + m.rate";
    for binding in ["5", "'purse'", "'purse.money'"] {
        let manifest =
            format!("[dependencies]\nmoney = {{ path = 'money' }}\n[bind]\nmoney = {binding}");
        let project =
            Project::new(&manifest, &[("main", main), ("purse", "export money : Int = 5")]);
        project.write("money/Linker.toml", "");
        project.write("money/src/money.bind", RATE_1);
        assert_eq!(project.run(&["run"]).value(), "6", "{binding}");
    }
}

#[test]
fn builds_at_once_leave_one_whole_checkout() {
    let project = shop(BY_TAG);
    let builds: Vec<_> = (0..6).map(|_| spawn_on_pipes(project.command(&["run"]))).collect();
    for build in builds {
        let output = build.wait_with_output().unwrap();
        assert_eq!(output.stdout, b"1\n", "{}", String::from_utf8_lossy(&output.stderr));
    }
    assert_eq!(project.checkouts().len(), 1);
    assert_eq!(project.run_on_path("", &["run", "--locked"]).value(), "1");
}

#[cfg(unix)]
#[test]
fn a_kill_at_any_step_of_a_fetch_leaves_nothing_half_made() {
    let project = shop(BY_TAG);
    for step in ["ls-remote", "init", "fetch", "ls-tree", "cat-file"] {
        let path = project.path_with_git_that(&format!(
            "case \"$*\" in *' {step} '*) kill -9 $PPID; exit;; esac"
        ));
        assert_eq!(project.run_on_path(&path, &["run"]).status, -1, "{step}");
        assert!(!project.path("Linker.lock").exists() && project.checkouts().is_empty());
    }
    assert_eq!(project.run(&["run"]).value(), "1");
}

#[cfg(unix)]
#[test]
fn a_slow_fetch_shows_progress() {
    let project = shop(BY_TAG);
    let slow =
        "case \"$*\" in *' fetch '*) printf 'Receiving objects: 40%%\\r' >&2; sleep 6;; esac";
    let ran = project.run_on_path(&project.path_with_git_that(slow), &["run"]);
    assert_eq!(ran.value(), "1");
    assert!(
        ran.stderr.contains("still fetching repos/money") && ran.stderr.contains("40%"),
        "{}",
        ran.stderr
    );
}

#[test]
fn settings_that_git_includes_for_the_projects_folder_apply() {
    let project = shop("money = { git = 'https://example.org/money' }");
    let root = project.path("").canonicalize().unwrap();
    let root = root.display();
    let work = format!(
        "[url \"{root}/repos/\"]\ninsteadOf = https://example.org/\n\
         [odd \"a.\\\"b\\\\\"]\nflag\ntext = \"one\\n\\\"two\\\" ; \\\\\"\n"
    );
    project.write(".home/work", work);
    let run_with_condition = |pattern: &str| {
        project
            .write(".home/.gitconfig", format!("[includeIf \"gitdir:{pattern}\"]\npath = work\n"));
        // A cache inside the project would meet the condition by itself.
        let elsewhere = tempfile::tempdir().unwrap();
        let mut command = project.command(&["run"]);
        let output = command.env("BINDERY_HOME", elsewhere.path()).output().unwrap();
        String::from_utf8(output.stdout).unwrap()
    };
    assert_eq!(run_with_condition("/no/such/folder/"), "");
    assert_eq!(run_with_condition(&format!("{root}/")), "1\n");
    project.git("..", &["init"]);
    assert_eq!(run_with_condition(&format!("{root}/.git")), "1\n");
    assert_eq!(run_with_condition("/no/such/folder/"), "");
}

#[test]
fn a_rev_may_be_the_id_of_an_annotated_tag_and_the_lock_cannot_change_its_meaning() {
    let project = shop("");
    let [tag, commit] =
        ["v1", "v1^{commit}"].map(|name| project.git("money", &["rev-parse", name]));
    let newer = project.release("money", "v2", &[("src/money.bind", RATE_2)]);
    for rev in [&tag, &tag[..9], &commit] {
        project.depend_on(&format!("money = {{ git = 'repos/money', rev = '{rev}' }}"));
        assert_eq!(project.run(&["run"]).value(), "1");
        assert!(project.lock().contains(&format!("commit = \"{commit}\"")), "{}", project.lock());
        assert_eq!(project.run_on_path("", &["run", "--offline", "--locked"]).value(), "1");
        project.forget_checkouts();
        assert_eq!(project.run(&["run", "--locked"]).value(), "1");
        project.run(&["update"]).value();
    }
    project.depend_on(&format!("money = {{ git = 'repos/money', rev = '{newer}' }}"));
    assert_eq!(project.run(&["run"]).value(), "2");
    let lock = project.lock();
    for rev in [&tag, &commit] {
        project.depend_on(&format!("money = {{ git = 'repos/money', rev = '{rev}' }}"));
        project.write(
            "Linker.lock",
            lock.replace(&format!("rev = \"{newer}"), &format!("rev = \"{rev}")),
        );
        project.run(&["run"]).assert_fails(1, "lock", &["something other than", "--force"]);
        project.run(&["update", "money", "--force"]).value();
        assert_eq!(project.run(&["run"]).value(), "1");
    }
}
