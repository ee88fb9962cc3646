//! The terms and projects with known results in `tests/cases`.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::support::{Project, bindery, files_in};

#[derive(Deserialize)]
struct Cases<T> {
    case: Vec<T>,
}

/// The cases of every file whose name starts with `prefix`.
pub fn load<T: DeserializeOwned>(prefix: &str) -> Vec<T> {
    let files = files_in("tests/cases", "toml").into_iter();
    let chosen =
        files.filter(|path| path.file_name().unwrap().to_str().unwrap().starts_with(prefix));
    let read =
        |path| toml::from_str::<Cases<T>>(&std::fs::read_to_string(path).unwrap()).unwrap().case;
    let cases: Vec<T> = chosen.flat_map(read).collect();
    assert!(!cases.is_empty());
    cases
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TermCase {
    name: String,
    term: String,
    #[serde(default)]
    untyped: bool,
    value: Option<String>,
    error: Option<String>,
    rules: Option<Vec<String>>,
    r#type: Option<String>,
    rejected: Option<String>,
}

#[test]
fn every_term_gives_its_result_on_both_evaluators() {
    for case in load::<TermCase>("terms") {
        println!("{}", case.name);
        let eval = |flags: &[&str]| bindery(&[&["eval", "-e", &case.term], flags].concat());
        let modes: &[&[&str]] =
            if case.untyped { &[&["--untyped"]] } else { &[&["--untyped"], &[]] };
        for (mode, evaluator) in
            modes.iter().flat_map(|mode| [(mode, &[][..]), (mode, &["--reduce"])])
        {
            let ran = || eval(&[mode, evaluator].concat());
            case.value.iter().for_each(|value| assert_eq!(ran().value(), value));
            case.error.iter().for_each(|code| ran().assert_fails(3, code, &[]));
        }
        if let Some(rules) = &case.rules {
            let trace = eval(&["--untyped", "--trace"]).stdout;
            let named: Vec<_> =
                trace.lines().skip(1).map(|line| &line[1..line.find(')').unwrap()]).collect();
            assert_eq!(&named, rules);
        }
        case.r#type.iter().for_each(|ty| assert_eq!(eval(&["--type"]).value(), ty));
        case.rejected.iter().for_each(|code| eval(&[]).assert_fails(1, code, &[]));
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LinkCase {
    name: String,
    #[serde(default)]
    manifest: String,
    #[serde(default)]
    args: Vec<String>,
    src: BTreeMap<String, String>,
    /// Other files, by their path from the project's folder.
    #[serde(default)]
    file: BTreeMap<String, String>,
    value: Option<String>,
    /// The value is what an action prints, and the reducer performs none.
    #[serde(default)]
    is_action: bool,
    pub error: Option<String>,
    pub warning: Option<String>,
    #[serde(default)]
    mentions: Vec<String>,
    #[serde(default)]
    omits: Vec<String>,
    /// How many messages there are.
    count: Option<usize>,
    /// How many ways to mend it they offer.
    pub offers: Option<usize>,
}

impl LinkCase {
    pub fn project(&self) -> (Project, Vec<&str>) {
        println!("{}", self.name);
        let modules: Vec<_> =
            self.src.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect();
        let project = Project::new(&self.manifest, &modules);
        self.file.iter().for_each(|(path, text)| project.write(path, text));
        (project, self.args.iter().map(String::as_str).collect())
    }
}

#[test]
fn every_project_gives_its_result_cold_and_cached() {
    for case in load::<LinkCase>("links") {
        let (project, flags) = case.project();
        for ran in [(); 2].map(|()| project.run(&[&["run"], &flags[..]].concat())) {
            match (&case.value, &case.error) {
                (Some(value), None) => assert_eq!(ran.value(), value),
                (None, Some(code)) if code == "raised" || code == "limit" => {
                    ran.assert_fails(3, code, &[])
                }
                (None, Some(code)) => ran.assert_fails(1, code, &[]),
                _ => panic!("a case has a value or an error"),
            }
            let (said, has) = (&ran.stderr, |text: &String| ran.stderr.contains(text));
            assert!(case.mentions.iter().all(has) && !case.omits.iter().any(has), "{said}");
            match &case.warning {
                Some(code) => assert!(has(&format!("warning[{code}]")), "{said}"),
                None => assert!(!said.contains("warning["), "{said}"),
            }
            let messages = said.matches("error[").count() + said.matches("warning[").count();
            assert!(case.count.is_none_or(|count| count == messages), "{said}");
        }
    }
}

#[test]
fn the_emitted_term_of_every_project_reduces_to_what_it_runs_to() {
    for case in load::<LinkCase>("links").iter().filter(|case| case.value.is_some()) {
        let (project, flags) = case.project();
        if case.is_action {
            let term = project.run(&[&["link", "--emit", "term"], &flags[..]].concat());
            let ran = project.run_with_input(&["eval", "--untyped", "-"], term.value());
            assert_eq!(Some(ran.value()), case.value.as_deref());
        } else if flags != ["--json"] {
            project.assert_linking_is_rebinding(&flags);
        }
    }
}

#[test]
fn every_project_runs_the_same_from_a_bmod() {
    for case in load::<LinkCase>("links") {
        let Some(value) = &case.value else { continue };
        let (project, flags) = case.project();
        let elsewhere = Project::empty();
        let file = elsewhere.path("app.bmod");
        let (printing, linking): (Vec<_>, Vec<_>) =
            flags.iter().partition(|&&flag| flag == "--json");
        project.run(&[&["build", "-o", file.to_str().unwrap()], &linking[..]].concat()).value();
        assert_eq!(elsewhere.run(&[&["run", "app.bmod"], &printing[..]].concat()).value(), value);
    }
}
