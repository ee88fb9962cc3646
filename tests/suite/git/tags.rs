//! `update --tag`, and the list of newer tags.

use super::{BY_TAG, RATE_2, shop};
use crate::lsp::client::assert_mentions;
use crate::support::Project;

const MONEY: &str = "src/money.bind";

fn manifest(project: &Project) -> String {
    std::fs::read_to_string(project.path("Linker.toml")).unwrap()
}

#[test]
fn a_plain_update_lists_the_newer_tags_and_takes_none() {
    let project = shop(&format!("{BY_TAG}\nbooks.path = 'books'"));
    project
        .write("books/Linker.toml", "dependencies.money = { git = '../repos/money', tag = 'v2' }");
    for tag in ["v0.9", "v2", "v10", "v11-rc.1", "nightly"] {
        project.release("money", tag, &[(MONEY, RATE_2)]);
    }
    project.run(&["check"]).value();
    let ran = project.run(&["update"]);
    let own = "money is at the tag `v1`; newer tags: `v10` and `v2`";
    assert_eq!(ran.value(), format!("books/money is at the tag `v2`; newer tags: `v10`\n{own}"));
    assert_mentions(&ran.stderr, &["`bindery update money --tag v10`", "nothing to update"]);
    assert_eq!(project.run(&["update", "money"]).value(), own);
    assert_eq!(project.run(&["run", "--locked"]).value(), "1");
    let indirect = project.run(&["update", "books/money", "--tag", "v10"]);
    indirect.assert_fails(1, "unknown-name", &["`books` chooses"]);
    project.run(&["update", "books", "--tag", "v10"]).assert_fails(
        1,
        "manifest",
        &["not from git"],
    );
    assert_eq!(project.run(&["update", "--tag", "v10"]).status, 2);
}

#[test]
fn moving_to_a_tag_changes_nothing_in_the_manifest_but_the_revision() {
    for (before, after) in [
        (
            "[dependencies]\r\nmoney = {git='repos/money',tag='v1'} # a\r\n",
            "[dependencies]\r\nmoney = {git='repos/money',tag=\"v2\"} # a\r\n",
        ),
        (
            "dependencies.money = { git = 'repos/money' }\n",
            "dependencies.money = { git = 'repos/money', tag = \"v2\" }\n",
        ),
        (
            "[dependencies.money]\n# a\nbranch = 'main' # b\ngit = 'repos/money' # c\n\n[bind]\n",
            "[dependencies.money]\n# a\ntag = \"v2\" # b\ngit = 'repos/money' # c\n\n[bind]\n",
        ),
        (
            "[dependencies]\nmoney.tag = 'v1'\nmoney.git = 'repos/money'\n",
            "[dependencies]\nmoney.tag = \"v2\"\nmoney.git = 'repos/money'\n",
        ),
    ] {
        let project = shop("");
        project.write("Linker.toml", before);
        project.run(&["check"]).value();
        project.release("money", "v2", &[(MONEY, RATE_2)]);
        project.run(&["update", "money", "--tag", "v2"]).value();
        assert_eq!(manifest(&project), after);
        assert_eq!(project.run(&["run", "--locked", "--offline"]).value(), "2");
        assert_mentions(
            &project.run(&["update", "money", "--tag", "v2"]).stderr,
            &["nothing to update"],
        );
    }
}

#[test]
fn a_refused_move_leaves_the_manifest_and_the_lock_with_or_without_an_earlier_build() {
    for is_built in [false, true] {
        let project = shop(BY_TAG);
        let reads = "use std/env\nexport rate : Int = 2\nexport all : Io (List Str) = env.args";
        project.release("money", "v2", &[(MONEY, reads)]);
        if is_built {
            project.run(&["check"]).value();
        }
        let files = || (manifest(&project), std::fs::read(project.path("Linker.lock")).ok());
        let (before, update) =
            (files(), |more: &[&str]| project.run(&[&["update", "money", "--tag"], more].concat()));
        update(&["v2"]).assert_fails(1, "lock", &["1 new effect", "update money --tag v2 --force"]);
        update(&["v3"]).assert_fails(1, "fetch", &["`v1` and `v2`", "are unchanged"]);
        update(&["v2", "--force", "--locked"]).assert_fails(1, "lock", &["--locked"]);
        assert_eq!(files(), before);
        update(&["v2", "--force"]).value();
        assert_eq!(project.run(&["run", "--locked"]).value(), "2");
    }
}

#[test]
fn under_a_profile_it_changes_the_line_that_chooses_the_commit() {
    let profiles = "[profile.own.dependencies]\nmoney.tag = 'v1'\n[profile.other.dependencies]\nmoney.deny = []";
    let project = shop(&format!("{BY_TAG}\n{profiles}"));
    project.release("money", "v2", &[(MONEY, RATE_2)]);
    let rates =
        || ["own", "other"].map(|name| project.run(&["run", "--profile", name]).value().to_owned());
    project.run(&["update", "money", "--tag", "v2", "--profile", "own"]).value();
    assert_eq!(rates(), ["2", "1"]);
    project.run(&["update", "money", "--tag", "v2", "--profile", "other"]).value();
    project.run(&["update", "money", "--tag", "v1", "--profile", "own"]).value();
    assert_eq!(rates(), ["1", "2"]);
    assert_eq!(project.run(&["run", "--locked"]).value(), "2");
}

#[test]
fn a_refusal_for_a_new_effect_says_that_the_effect_is_denied() {
    let project = shop("money = { git = 'repos/money', tag = 'v1', deny = ['std/fs'] }");
    let reads = format!("use std/fs\n{RATE_2}\nexport read : Io (Result Str Str) = fs.read \"x\"");
    project.release("money", "v2", &[(MONEY, &reads)]);
    let refused = project.run(&["update", "money", "--tag", "v2"]);
    assert_eq!(refused.status, 1);
    assert_mentions(&refused.stderr, &["error[denied]", "1 new effect", "1 new error"]);
}
