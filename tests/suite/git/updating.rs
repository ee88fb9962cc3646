//! What `update` takes, and what it refuses.

use super::{BY_BRANCH, BY_TAG, RATE_1, RATE_2, shop};
use crate::lsp::client::assert_mentions;
use crate::support::{Project, Ran};

type Files<'a> = &'a [(&'a str, &'a str)];

const MONEY: &str = "src/money.bind";
const LOGS: &str = "use std/io\nexport rate : Int = 2\nexport log : Io Unit = io.print \"\"";

/// Pins `money` with the files `old`, and then updates it to `new`. A refusal must keep the lock.
fn update(project: &Project, old: Files, new: Files) -> Ran {
    project.release("money", "v1", old);
    project.run(&["check"]).value();
    let lock = project.lock();
    project.release("money", "v2", new);
    let ran = project.run(&["update"]);
    assert_eq!(project.lock() == lock, ran.status != 0, "{ran:#?}");
    ran
}

#[track_caller]
fn assert_refused(ran: &Ran, printed: &[&str]) {
    ran.assert_fails(1, "lock", &["the old pins are kept"]);
    assert_mentions(&ran.stdout, printed);
}

#[test]
fn a_compatible_change_is_shown_and_taken() {
    let project = shop(BY_BRANCH);
    let ran = update(&project, &[], &[(MONEY, "export rate : Int = 2\nexport more : Int = 0")]);
    assert_mentions(ran.value(), &["money/money", "compatible  output `more` is added"]);
    assert_eq!(project.run(&["run", "--locked"]).value(), "2");
    assert_mentions(&project.run(&["update"]).stderr, &["nothing to update"]);
    project.run(&["update", "mony"]).assert_fails(1, "unknown-name", &["did you mean `money`?"]);
}

#[test]
fn a_breaking_change_needs_force_even_where_the_project_would_still_build() {
    let project = shop(BY_BRANCH);
    let ran = update(
        &project,
        &[(MONEY, &format!("{RATE_1}\nexport spare : Int = 0"))],
        &[(MONEY, RATE_2)],
    );
    assert_refused(&ran, &["breaking    output `spare` is removed"]);
    assert_eq!(project.run(&["run"]).value(), "1");
    project.run(&["update", "--force", "--locked"]).assert_fails(1, "lock", &["--locked"]);
    project.run(&["update", "--force"]).value();
    assert_eq!(project.run(&["run"]).value(), "2");
}

#[test]
fn a_module_that_the_project_does_not_use_may_change_at_will() {
    let ran = update(
        &shop(BY_BRANCH),
        &[("src/spare.bind", "export a : Int = 0")],
        &[("src/spare.bind", LOGS)],
    );
    assert!(!ran.value().contains("spare"));
}

#[test]
fn a_type_is_compared_in_its_own_module_and_not_in_its_users() {
    let money = "use unit\nexport one : unit.Coin = unit.Cent\nexport seal : unit.Seal = unit.seal\nexport rate : Int = 1";
    let unit = |more| {
        format!(
            "export type Coin = Cent{more}\nexport opaque type Seal = Seal\nexport seal : Seal = Seal"
        )
    };
    for (more, status) in [("\n", 0), (" | Euro", 1)] {
        let project = shop(BY_BRANCH);
        project.write(
            "src/main.bind",
            "use money\nlet a = (money.one, money.seal)\nexport main : Int = 0",
        );
        let ran = update(
            &project,
            &[(MONEY, money), ("src/unit.bind", &unit(""))],
            &[("src/unit.bind", &unit(more))],
        );
        assert_mentions(&ran.stdout, &["money/money: the same interface", "money/unit"]);
        assert_eq!(ran.status, status, "{ran:#?}");
    }
}

#[test]
fn a_new_input_breaks_unless_its_own_package_fills_it() {
    let needy = (MONEY, "import base : Int\nexport rate : Int = base");
    assert_refused(
        &update(&shop(BY_BRANCH), &[], &[needy]),
        &["`base` is added, and must be filled"],
    );
    let ran = update(&shop(BY_BRANCH), &[], &[needy, ("Linker.toml", "[bind]\nbase = 2")]);
    assert_mentions(ran.value(), &["its package fills it"]);
}

#[test]
fn a_template_that_the_manifest_copies_is_used() {
    let project = shop(&format!("{BY_BRANCH}\n[module.mine]\nfrom = 'money/form'\nbind.n = 1"));
    project.write("src/main.bind", "use mine\nexport main : Int = mine.rate");
    let (old, new) = (format!("import n : Int\n{RATE_1}"), format!("{LOGS}\nimport n : Str"));
    let ran = update(&project, &[("src/form.bind", &old)], &[("src/form.bind", &new)]);
    assert_refused(&ran, &["money/form", "input `n` changes", "new effect    std/io"]);
}

#[test]
fn an_effect_is_new_for_the_dependency_whatever_the_project_reaches() {
    let project = shop(BY_BRANCH);
    project.write(
        "src/main.bind",
        "use money\nuse std/io\nexport main : Io Unit = io.print \"${money.rate}\"",
    );
    let wrapper = "use inner\nexport rate : Int = inner.rate";
    let ran = update(&project, &[], &[(MONEY, wrapper), ("src/inner.bind", LOGS)]);
    assert_refused(&ran, &["new effect    std/io, through `std/io.print` in `money/inner`"]);
    update(&shop(BY_BRANCH), &[(MONEY, LOGS)], &[(MONEY, &LOGS.replace('2', "3"))]).value();
}

#[test]
fn going_from_reading_files_to_writing_them_is_a_new_effect() {
    let doing = |action| format!("use std/fs\n{RATE_1}\nlet _work = fs.{action}");
    let (reads, lists, writes) =
        (doing("read \"a\""), doing("list \".\""), doing("append \"a\" \"\""));
    update(&shop(BY_BRANCH), &[(MONEY, &reads)], &[(MONEY, &lists)]).value();
    assert_refused(
        &update(&shop(BY_BRANCH), &[(MONEY, &reads)], &[(MONEY, &writes)]),
        &["new effect    std/fs (writing files), through `std/fs.append` in `money/money`"],
    );
}

#[test]
fn a_wasi_module_that_starts_to_write_has_a_new_effect() {
    let module = |more: &str| {
        let import = |name, params| {
            format!(
                "(import \"wasi_snapshot_preview1\" \"{name}\" (func (param {params}) (result i32)))"
            )
        };
        let reading = import("path_open", "i32 i32 i32 i32 i32 i64 i64 i32 i32")
            + &import("fd_read", "i32 i32 i32 i32");
        let more = match more {
            "" => String::new(),
            "fd_write" => import(more, "i32 i32 i32 i32"),
            _ => import(more, "i32 i32 i32"),
        };
        format!(
            "(module {reading} {more} (memory (export \"memory\") 1) (func (export \"_start\")))"
        )
    };
    for (function, effect) in
        [("path_unlink_file", "std/fs (writing files)"), ("fd_write", "or open files)")]
    {
        let project = shop(&format!("{BY_BRANCH}\n[project]\nmain = 'money/tool'"));
        std::fs::remove_file(project.path("src/main.bind")).unwrap();
        let old = [("Linker.toml", "[module.tool]\nfile = 'tool.wat'"), ("tool.wat", &module(""))];
        assert_refused(&update(&project, &old, &[("tool.wat", &module(function))]), &[effect]);
    }
}

#[test]
fn an_effect_can_come_by_a_manifest_a_new_dependency_or_wasi() {
    let say = (MONEY, "import say : Str -> Io Unit\nexport rate : Int = 2");
    let ran =
        update(&shop(BY_BRANCH), &[], &[say, ("Linker.toml", "[bind]\nsay = 'std/io.print'")]);
    assert_refused(&ran, &["new effect    std/io"]);

    let project = shop(BY_BRANCH);
    project.release("log", "v1", &[("src/log.bind", LOGS)]);
    let manifest = ("Linker.toml", "[dependencies]\nlog = { git = '../log' }");
    let ran = update(&project, &[], &[manifest, (MONEY, "use log\nexport rate : Int = log.rate")]);
    assert_refused(&ran, &["new effect    std/io", "money/log/log"]);

    let project = shop(&format!("{BY_BRANCH}\n[project]\nmain = 'money/dice'"));
    std::fs::remove_file(project.path("src/main.bind")).unwrap();
    let dice = |import| {
        format!("(module {import} (memory (export \"memory\") 1) (func (export \"_start\")))")
    };
    let random =
        "(import \"wasi_snapshot_preview1\" \"random_get\" (func (param i32 i32) (result i32)))";
    let old = [("Linker.toml", "[module.dice]\nfile = 'dice.wat'"), ("dice.wat", &dice(""))];
    assert_refused(
        &update(&project, &old, &[("dice.wat", &dice(random))]),
        &["new effect    std/random"],
    );
}

#[test]
fn an_effect_can_come_by_open_code_or_by_a_copy() {
    let opens = (MONEY, "export rate : Int = <<use inner>>[].rate");
    let ran = update(&shop(BY_BRANCH), &[], &[opens, ("src/inner.bind", LOGS)]);
    assert_refused(&ran, &["new effect    std/io"]);

    let opens = (MONEY, "export rate : Int = let read = <<use std/env>>[].args in 2");
    assert_refused(&update(&shop(BY_BRANCH), &[], &[opens]), &["new effect    std/env"]);

    let project = shop(BY_BRANCH);
    project.write("src/main.bind", "use money/out\nexport main : Io Unit = out.print \"\"");
    let quiet =
        ("src/quiet.bind", "use std/action\nexport print (text : Str) : Io Unit = action.pure ()");
    let old = [quiet, ("Linker.toml", "[module.out]\nfrom = 'quiet'")];
    let ran = update(&project, &old, &[("Linker.toml", "[module.out]\nfrom = 'std/io'")]);
    assert_refused(&ran, &["new effect    std/io"]);
}

#[test]
fn a_version_that_does_not_compile_or_lacks_a_module_is_refused() {
    let ran = update(&shop(BY_BRANCH), &[], &[(MONEY, "export rate : Int = \"\"")]);
    ran.assert_fails(1, "type-mismatch", &["money@", "1 new error"]);
    let ran = update(&shop(BY_BRANCH), &[], &[("Linker.toml", "[project]\nsources = []")]);
    assert_refused(&ran, &["the module is removed"]);
}

#[test]
fn an_edited_tag_is_compared_with_the_old_pin() {
    let project = shop(BY_TAG);
    project.run(&["check"]).value();
    let lock = project.lock();
    project.release("money", "v2", &[(MONEY, LOGS)]);
    project.depend_on(&BY_TAG.replace("v1", "v2"));
    project.forget_checkouts();
    assert_refused(&project.run(&["update", "money"]), &["new effect"]);
    assert_eq!(project.lock(), lock);
}

#[test]
fn a_name_updates_that_dependency_alone() {
    let project = shop(&format!("{BY_BRANCH}\nother = {{ git = 'repos/other' }}"));
    project.write(
        "src/main.bind",
        "use money\nuse other\nexport main : (Int, Int) = (money.rate, other.rate)",
    );
    project.release("other", "v1", &[("src/other.bind", RATE_1)]);
    project.run(&["check"]).value();
    project.release("money", "v2", &[(MONEY, RATE_2)]);
    project.release("other", "v2", &[("src/other.bind", RATE_2)]);
    project.run(&["update", "other"]).value();
    assert_eq!(project.run(&["run"]).value(), "(1, 2)");
}

#[test]
fn a_build_that_takes_an_edited_tag_says_so() {
    let project = shop(BY_TAG);
    assert!(!project.run(&["check"]).stderr.contains("moved"));
    let commit = project.release("money", "v2", &[(MONEY, RATE_2)]);
    project.depend_on(&BY_TAG.replace("v1", "v2"));
    let ran = project.run(&["run"]);
    assert_eq!(ran.value(), "2");
    assert_mentions(&ran.stderr, &["moved `money`", &format!("to {} unchecked", &commit[..7])]);
}

#[test]
fn what_only_a_profile_uses_is_compared_too() {
    let (fake, manifest) = ("src/fake.bind", "[profile.trial.bind]\n'money/money' = 'money/fake'");
    let project = || shop(&format!("{BY_BRANCH}\n{manifest}"));
    let ran = update(&project(), &[(fake, RATE_1)], &[(fake, LOGS)]);
    assert_refused(&ran, &["under the profile `trial`", "new effect    std/io"]);
    let ran = update(&project(), &[(fake, RATE_1)], &[(fake, "export other : Int = 1")]);
    assert_refused(&ran, &["money/fake", "output `rate` is removed"]);
    let ran = update(&project(), &[(fake, RATE_1)], &[(fake, RATE_2)]);
    assert!(!ran.value().contains("trial"), "{ran:#?}");
}

#[test]
fn a_dependency_that_only_a_profile_has_is_moved() {
    let project = shop(&format!(
        "[profile.trial.dependencies]\n{BY_BRANCH}\n[profile.broken.dependencies]\nx.path = 'absent'"
    ));
    assert_eq!(project.run(&["run", "--profile", "trial"]).value(), "1");
    project.release("money", "v2", &[(MONEY, RATE_2)]);
    let ran = project.run(&["update", "money"]);
    assert_mentions(&ran.stderr, &["`broken` cannot be read", "updated Linker.lock"]);
    assert_eq!(project.run(&["run", "--profile", "trial", "--locked"]).value(), "2");
    assert_mentions(&project.run(&["update"]).stderr, &["nothing to update"]);
}
