//! `bindery fmt`.

use std::fs;

use crate::support::Project;

const UNTIDY: &str = "let   a=1";
const TIDY: &str = "let a = 1\n";

fn read(project: &Project, path: &str) -> String {
    fs::read_to_string(project.path(path)).unwrap()
}

#[test]
fn the_project_and_its_tests_are_formatted_but_not_its_dependencies() {
    let project = Project::new("[dependencies]\nlib = { path = \"lib\" }", &[("deep/a", UNTIDY)]);
    project.write("tests/b.bind", UNTIDY);
    project.write("lib/Linker.toml", "[project]\nname = \"lib\"");
    project.write("lib/src/c.bind", UNTIDY);
    assert_eq!(project.run(&["-C", "src", "fmt"]).value(), "");
    let texts =
        ["src/deep/a.bind", "tests/b.bind", "lib/src/c.bind"].map(|path| read(&project, path));
    assert_eq!(texts, [TIDY, TIDY, UNTIDY]);
    assert_eq!(project.run(&["fmt", "--check"]).value(), "");
}

#[test]
fn check_lists_what_would_change_and_changes_nothing() {
    let project = Project::new("", &[("a", UNTIDY), ("b", TIDY)]);
    let ran = project.run(&["fmt", "--check"]);
    assert_eq!((ran.status, &*ran.stdout), (1, "src/a.bind\n"));
    assert_eq!(read(&project, "src/a.bind"), UNTIDY);
}

#[test]
fn a_file_with_a_syntax_error_is_left_alone_and_the_others_are_done() {
    let project = Project::new("", &[("a", "let  a = ("), ("b", UNTIDY)]);
    project.run(&["fmt"]).assert_fails(1, "syntax", &["src/a.bind:1:"]);
    assert_eq!([read(&project, "src/a.bind"), read(&project, "src/b.bind")], ["let  a = (", TIDY]);
}

#[test]
fn a_folder_means_the_modules_and_terms_in_it_that_are_not_hidden() {
    let project = Project::empty();
    let paths = ["x/a.bind", "x/.old/a.bind", "x/notes.txt"];
    paths.iter().for_each(|path| project.write(path, UNTIDY));
    project.write("x/y/b.term", "1+2");
    project.run(&["fmt", "."]).value();
    assert_eq!(paths.map(|path| read(&project, path)), [TIDY, UNTIDY, UNTIDY]);
    assert_eq!(read(&project, "x/y/b.term"), "1 + 2\n");
}

#[test]
fn standard_input_holds_a_module_or_a_term() {
    let run = |arguments: &[&str], input| Project::empty().run_with_input(arguments, input);
    assert_eq!(run(&["fmt", "-"], UNTIDY).stdout, TIDY);
    assert_eq!(run(&["fmt", "-"], "\\x.x+1").stdout, "\\x. x + 1\n");
    assert_eq!(run(&["fmt", "-"], "").value(), "");
    assert_eq!([TIDY, UNTIDY].map(|text| run(&["fmt", "--check", "-"], text).status), [0, 1]);
    let broken = run(&["fmt", "-"], "1 + ) 2");
    broken.assert_fails(1, "syntax", &["<stdin>:1:5"]);
    assert_eq!(broken.stdout, "");
}

#[test]
fn a_missing_or_foreign_file_is_an_error() {
    let project = Project::new("", &[]);
    project.run(&["fmt", "gone.bind"]).assert_fails(1, "file", &["gone.bind"]);
    project.run(&["fmt", "Linker.toml"]).assert_fails(1, "file", &["not a source file"]);
    assert_eq!(project.run(&["fmt", "-", "a.bind"]).status, 2);
}

#[test]
fn other_line_endings_become_line_feeds() {
    let project = Project::new("", &[("a", "\u{FEFF}# note\r\nlet a = 1\r\n")]);
    project.run(&["fmt"]).value();
    assert_eq!(read(&project, "src/a.bind"), "# note\nlet a = 1\n");
}

#[cfg(unix)]
#[test]
fn links_and_permissions_are_respected() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let project = Project::new("", &[("script", UNTIDY), ("locked", UNTIDY)]);
    for (path, mode) in [("src/script.bind", 0o755), ("src/locked.bind", 0o444)] {
        fs::set_permissions(project.path(path), fs::Permissions::from_mode(mode)).unwrap();
    }
    symlink("src/script.bind", project.path("link.bind")).unwrap();
    project.run(&["fmt", "link.bind", "src/locked.bind"]).assert_fails(1, "file", &["read-only"]);
    assert!(project.path("link.bind").is_symlink());
    assert_eq!(project.path("link.bind").metadata().unwrap().permissions().mode() & 0o777, 0o755);
    assert_eq!(
        ["src/script.bind", "src/locked.bind"].map(|path| read(&project, path)),
        [TIDY, UNTIDY]
    );
}
