//! A module's tests run in each of its copies, with that copy's bindings.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::support::Project;

/// Whether the tests passed, by module.
fn verdicts(project: &Project, flags: &[&str]) -> BTreeMap<String, bool> {
    let ran = project.run(&[&["test"], flags].concat());
    let verdict = |line: &str| {
        let (module, rest) = line.strip_prefix("test ")?.split_once(':')?;
        Some((module.to_owned(), rest.ends_with("... ok")))
    };
    let verdicts: BTreeMap<_, _> = ran.stdout.lines().filter_map(verdict).collect();
    assert_eq!(ran.status, if verdicts.values().all(|&passed| passed) { 0 } else { 3 }, "{ran:#?}");
    verdicts
}

fn expected(verdicts: &[(&str, bool)]) -> BTreeMap<String, bool> {
    verdicts.iter().map(|&(module, passed)| (module.to_owned(), passed)).collect()
}

#[test]
fn no_binding_changes_which_copies_are_tested() {
    for seed in 0..24 {
        let mut rng = Rng::with_seed(seed);
        // The laws take a size from a signature, a module or an import, in their code or only in a test.
        let (head, size, key, store) = [
            ("use store", "store.size", "store", "export size : Int"),
            ("use store", "store.size", "store", "export size : Int = 0"),
            ("import size : Int", "size", "size", "export other : Int = 0"),
        ][seed as usize % 3];
        let laws = match rng.bool() {
            true => format!("{head}\nexport found : Int = {size}\ntest \"empty\" = found == 0"),
            false => format!("{head}\ntest \"empty\" = {size} == 0"),
        };
        let (mut manifest, mut copies) = (String::new(), BTreeMap::new());
        for number in 0..rng.usize(1..4) {
            let (name, is_good) = (format!("copy{number}"), rng.bool());
            let provider = if is_good { "good" } else { "broken" };
            manifest +=
                &format!("module.{name} = {{ from = 'laws', bind.{key} = '{provider}' }}\n");
            copies.insert(name.clone(), is_good);
            if rng.bool() {
                manifest += &format!("module.again{number}.from = '{name}'\n");
                copies.insert(format!("again{number}"), is_good);
            }
        }
        let modules = [
            ("store", store),
            ("good", "export size : Int = 0"),
            ("broken", "export size : Int = 9"),
        ];
        let project = Project::new("", &[&modules[..], &[("laws", &laws)]].concat());
        let on_original =
            ["", "bind.KEY = 'good'", "bind.KEY = 'broken'", "profile.test.bind.KEY = 'good'"];
        for line in on_original {
            project.write("Linker.toml", format!("{}\n{manifest}", line.replace("KEY", key)));
            let mut found = verdicts(&project, &[]);
            let original = found.remove("laws");
            assert_eq!(found, copies, "seed {seed}, with `{line}`");
            if !line.is_empty() {
                assert_eq!(original, Some(line.contains("good")), "seed {seed}, with `{line}`");
            }
        }
    }
}

#[test]
fn a_setting_fills_the_original_and_leaves_its_copies_tested() {
    let laws = ("laws", "import n : Int  test \"is one\" = n == 1");
    let project = Project::new("[module.two]\nfrom = 'laws'\nbind.n = 2", &[laws]);
    assert_eq!(verdicts(&project, &[]), expected(&[("two", false)]));
    assert_eq!(verdicts(&project, &["--set", "n=1"]), expected(&[("laws", true), ("two", false)]));
}

#[test]
fn a_copys_binding_counts_when_only_tests_mention_a_signatures_type() {
    let store = ("store", "export type Store  export empty : Store  export size : Store -> Int");
    let a =
        "export opaque type Store = S  export empty : Store = S  export size (s : Store) : Int = 0";
    let manifest = "[profile.test.module.a_laws]\nfrom = 'laws'\nbind.store = 'a'";
    let project = Project::new(manifest, &[store, ("a", a)]);
    project.write("tests/laws.bind", "use store  test \"empty\" = store.size store.empty == 0");
    assert_eq!(verdicts(&project, &[]), expected(&[("a_laws", true)]));
}

#[test]
fn an_override_is_held_to_a_templates_tests_but_not_to_a_whole_modules() {
    let base = "export virtual rate : Int = 20  test \"usual\" = rate == 20";
    let manifest = "[module.low]\nfrom = 'base'\noverride = 'cut'";
    let cut = ("cut", "export rate : Int = 5");
    let whole = Project::new(manifest, &[("base", base), cut]);
    assert_eq!(verdicts(&whole, &[]), expected(&[("base", true)]));
    let template = format!("import n : Int  {base}");
    let open = Project::new(&format!("{manifest}\n[bind]\nn = 1"), &[("base", &template), cut]);
    assert_eq!(verdicts(&open, &[]), expected(&[("base", true), ("low", false)]));
}
