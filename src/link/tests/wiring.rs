use super::{errors, link, link_packages, plan, wire};

const NEEDS: (&str, &str) = ("m", "import n : Int  export v : Int = n");
const GIVES: (&str, &str) = ("giver", "export n : Int = 1");

#[test]
fn the_rules_apply_in_order() {
    let own = ("m", "export virtual n : Int = 0");
    let (entry, project) = ("module.m.bind.n = 7\nbind.n = 8", "bind.n = 8");
    assert_eq!(wire(&link(entry, &[own, GIVES]), "m", "n"), "7 by module-bind");
    assert_eq!(wire(&link(project, &[own, GIVES]), "m", "n"), "m.n by own-output");
    assert_eq!(wire(&link(project, &[NEEDS, GIVES]), "m", "n"), "8 by bind");
    assert_eq!(wire(&link("", &[NEEDS, GIVES]), "m", "n"), "giver.n by only-provider");
    assert_eq!(wire(&link("", &[NEEDS]), "m", "n"), "nothing");
}

#[test]
fn a_redirect_skips_the_module_that_it_points_at() {
    let user = ("m", "use giver  export v : Int = giver.n");
    let wrapper = ("wrapper", "use giver  export n : Int = giver.n + 1");
    let link = link("bind.giver = 'wrapper'", &[user, wrapper, GIVES]);
    assert_eq!(wire(&link, "m", "giver.n"), "wrapper.n by bind");
    assert_eq!(wire(&link, "wrapper", "giver.n"), "giver.n by use");
}

#[test]
fn rule_4_needs_one_provider_and_does_not_count_a_copied_module() {
    let two = link("", &[NEEDS, GIVES, ("other", GIVES.1)]);
    assert_eq!(errors(&two, "m"), ["ambiguous-input"]);
    let copied = link("module.copy.from = 'giver'", &[NEEDS, GIVES]);
    assert_eq!(wire(&copied, "m", "n"), "copy.n by only-provider");
}

#[test]
fn only_an_entry_overrules_a_dependencys_default() {
    let with_root = |lines: &str| {
        let root = format!("dependencies.lib.path = '.'\n{lines}");
        link_packages(&[("", &root, &[]), ("lib", "bind.n = 1", &[NEEDS])])
    };
    assert_eq!(wire(&with_root("bind.n = 2"), "lib/m", "n"), "1 by bind");
    assert_eq!(errors(&with_root("bind.n = 2"), "lib/m"), ["idle-binding"]);
    assert_eq!(wire(&with_root("module.'lib/m'.bind.n = 2"), "lib/m", "n"), "2 by module-bind");
}

#[test]
fn packages_side_by_side_must_agree_unless_the_root_settles_it() {
    let with = |root: &str, left: i32, right: i32| {
        let root = format!("dependencies = {{ left.path = '.', right.path = '.' }}\n{root}");
        let [left, right] =
            [left, right].map(|n| format!("dependencies.lib.path = '.'\nbind.n = {n}"));
        link_packages(&[
            ("", &root, &[]),
            ("left", &left, &[]),
            ("right", &right, &[]),
            ("lib", "", &[NEEDS]),
        ])
    };
    assert_eq!(wire(&with("", 1, 1), "lib/m", "n"), "1 by bind");
    assert_eq!(errors(&with("", 1, 2), "lib/m"), ["ambiguous-input"]);
    assert_eq!(wire(&with("bind.n = 3", 1, 2), "lib/m", "n"), "3 by bind");
}

#[test]
fn a_plan_holds_what_the_wires_reach() {
    let even = ("even", "use odd  export f (n : Int) : Int = odd.f n");
    let odd = ("odd", "use even  use giver  export f (n : Int) : Int = even.f giver.n");
    let link = link("", &[even, odd, GIVES, NEEDS]);
    let (plan, id) = (plan(&link, "even"), |name| link.instances.find(name).unwrap());
    let reached: Vec<_> = plan.parts.iter().map(|&part| link.instances.module_of(part)).collect();
    assert_eq!(reached, ["even", "odd", "giver"]);
    assert_eq!(plan.cycles(), [[id("even"), id("odd")]]);
    assert_eq!(errors(&link, "even"), [""; 0]);
}

#[test]
fn values_may_not_need_each_other() {
    let modules = [("a", "use b  export n : Int = b.n"), ("b", "use a  export n : Int = a.n")];
    assert_eq!(errors(&link("", &modules), "a"), ["value-cycle"]);
}
