//! `bindery explain`, and the examples in its texts.

#[cfg(unix)]
use crate::support::Project;
use crate::support::bindery;

/// Writes the files of an example and runs its commands. Gives whether the last succeeded, and
/// what it said.
#[cfg(unix)]
fn follow(project: &Project, passage: &str) -> (bool, String) {
    let folder = std::path::Path::new(crate::support::BINDERY).parent().unwrap().display();
    let path = format!("{folder}:{}", std::env::var("PATH").unwrap());
    let (mut file, mut last) = (("", String::new()), None);
    for line in passage.lines().filter_map(|line| line.strip_prefix("    ")) {
        if let Some(name) = line.strip_prefix("# ") {
            file = (name, String::new());
        } else if let Some(command) = line.strip_prefix("$ ") {
            let mut shell = std::process::Command::new("sh");
            project.isolate(&mut shell);
            shell.args(["-c", command]).env("PATH", &path).current_dir(project.path(""));
            last = Some(shell.output().unwrap());
        } else {
            file.1 += &format!("{line}\n");
            project.write(file.0, &file.1);
        }
    }
    let last = last.expect("an example has a command");
    (last.status.success(), String::from_utf8(last.stderr).unwrap())
}

#[cfg(unix)]
#[test]
fn every_code_has_an_example_that_raises_it_and_one_that_mends_it() {
    let list = bindery(&["explain"]);
    assert!(list.value().contains("unresolved-input"));
    for code in list.value().lines().filter_map(|line| line.split(' ').next()) {
        let (project, text) = (Project::empty(), bindery(&["explain", code]));
        let (failing, mended) = text.value().split_once("\nTo mend it").unwrap();
        let is_warning = failing.contains("This warns:");
        let (succeeded, said) = follow(&project, failing);
        let heading = format!("{}[{code}]:", if is_warning { "warning" } else { "error" });
        assert!(said.contains(&heading) && succeeded == is_warning, "{code}:\n{said}");
        let (succeeded, said) = follow(&project, mended);
        assert!(succeeded && !said.contains("]:"), "{code}, mended:\n{said}");
    }
}

#[test]
fn a_pasted_heading_is_understood() {
    assert!(bindery(&["explain", "error[stuck]:"]).value().starts_with("stuck: "));
}

#[test]
fn a_misspelt_code_gets_a_suggestion() {
    let ran = bindery(&["explain", "sintax"]);
    assert_eq!((ran.status, &*ran.stdout), (2, ""));
    assert!(ran.stderr.contains("did you mean `syntax`?"), "{}", ran.stderr);
}
