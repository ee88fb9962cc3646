//! Two versions of one git dependency in a build, and the fixes that a type error between them
//! offers.

use super::shop;
use crate::support::Project;

const CENTS: &str = "export type Cents = Cents Int\nexport rate (c : Cents) : Int = match c with | Cents n -> n end";
const BOOKS: &str = "books = { git = 'repos/books' }";

/// `books` has `money` at `v1`, and `wine` at `v2`.
fn two_versions(dependencies: &str, main: &str) -> Project {
    let project = shop(dependencies);
    project.write("src/main.bind", main);
    let sells = "use money\nexport price : money.Cents = money.Cents 3\nexport sell (c : money.Cents) : Int = money.rate c";
    for (tag, user) in [("v1", "books"), ("v2", "wine")] {
        project.release("money", tag, &[("src/money.bind", CENTS)]);
        let manifest = format!("[dependencies]\nmoney = {{ git = '../money', tag = '{tag}' }}");
        project.release(
            user,
            "v1",
            &[("Linker.toml", &manifest), (&format!("src/{user}.bind"), sells)],
        );
    }
    project
}

/// Checks that each edit on offer mends the project, and gives how many there are.
fn count_working_fixes(project: &Project, code: &str) -> usize {
    let ran = project.run(&["run"]);
    ran.assert_fails(1, code, &["two commits of one repository"]);
    let manifest: toml::Table =
        std::fs::read_to_string(project.path("Linker.toml")).unwrap().parse().unwrap();
    let offers: Vec<_> = ran.stderr.split("put this in Linker.toml:\n").skip(1).collect();
    for offer in &offers {
        let lines: Vec<_> = offer.lines().take_while(|line| line.starts_with("      ")).collect();
        let mut mended = manifest.clone();
        for (name, table) in lines.join("\n").parse::<toml::Table>().unwrap() {
            let old = mended.entry(name).or_insert(toml::Table::new().into());
            old.as_table_mut().unwrap().extend(table.as_table().unwrap().clone());
        }
        project.write("Linker.toml", mended.to_string());
        let ran = project.run(&["run"]);
        assert!(ran.value() == "3" && !ran.stderr.contains("warning"), "{offer}{ran:#?}");
    }
    offers.len()
}

#[test]
fn the_root_can_take_the_other_commit_or_redirect_to_its_own() {
    let dependencies = format!("{BOOKS}\nmoney = {{ git = 'repos/money', tag = 'v2' }}");
    let project = two_versions(
        &dependencies,
        "use books\nuse money\nexport main : Int = money.rate books.price",
    );
    assert_eq!(count_working_fixes(&project, "type-mismatch"), 2);
    project.depend_on(&format!("{dependencies}\n[bind]\nprice = 'books.price'"));
    project.write(
        "src/main.bind",
        "use money\nimport price : money.Cents\nexport main : Int = money.rate price",
    );
    assert_eq!(count_working_fixes(&project, "link-type-mismatch"), 2);
}

#[test]
fn the_root_can_unite_two_that_it_never_names() {
    let main = "use books\nuse wine\nexport main : Int = wine.sell books.price";
    let project = two_versions(&format!("{BOOKS}\nwine = {{ git = 'repos/wine' }}"), main);
    assert_eq!(count_working_fixes(&project, "type-mismatch"), 1);
}

#[test]
fn another_mismatch_in_the_same_file_does_not_blame_them() {
    let main = "use books\nuse wine\nlet a = wine.sell wine.price\nexport main : Int = books.price";
    let ran =
        two_versions(&format!("{BOOKS}\nwine = {{ git = 'repos/wine' }}"), main).run(&["run"]);
    ran.assert_fails(1, "type-mismatch", &[]);
    assert!(!ran.stderr.contains("two commits"), "{}", ran.stderr);
}
