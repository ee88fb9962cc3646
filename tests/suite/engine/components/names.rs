//! What Bindery code and the tools call a component's exports.

use super::{component, counter_provider, project};
use crate::support::Project;

/// Each function gives a number of its own.
fn clashing(manifest: &str) -> Project {
    let wit = "
        interface files {
          resource file { read: static func() -> u32; }
          file-read: func() -> u32;
          enum my-error { gone }
          enum my { error-gone }
          pick: func(a: my-error, b: my) -> u32;
        }
        world lib { export files; export %type: func() -> u32; export files: interface { id: func() -> u32; } }";
    let wit = wit.replace("export files: interface", "export more-files: interface");
    let fields = r#"
        (func (export "t:t/files#[static]file.read") (result i32) (i32.const 1))
        (func (export "t:t/files#file-read") (result i32) (i32.const 2))
        (func (export "t:t/files#pick") (param i32 i32) (result i32) (i32.const 3))
        (func (export "type") (result i32) (i32.const 4))
        (func (export "more-files#id") (result i32) (i32.const 5))"#;
    project(manifest, &[], &[("lib", &component(&wit, fields))])
}

const MODULES: [&str; 3] = ["lib", "lib/files", "lib/more_files"];

#[test]
fn two_members_with_one_bindery_name_are_told_apart() {
    let project = clashing("");
    let ran = project.perform(&MODULES, "action.ignore files.file_read");
    ran.assert_fails(1, "duplicate-name", &["`[static]file.read` or `file-read`"]);
    let ran = project.perform(&MODULES, "action.ignore (files.pick files.MyErrorGone error)");
    ran.assert_fails(
        1,
        "duplicate-name",
        &["`my-error.gone` and `my.error-gone`", "MyErrorGone'1 or MyErrorGone'2"],
    );
    let statements = r#"
        a <- files.`[static]file.read`; b <- files.`file-read`;
        c <- files.pick files.MyErrorGone'1 files.MyErrorGone'2; d <- lib.type; e <- more_files.id;
        io.print "${[a, b, c, d, e]}""#;
    assert_eq!(project.perform(&MODULES, statements).value(), "[1, 2, 3, 4, 5]");
}

#[test]
fn two_interfaces_with_one_path_are_an_error_whose_advice_works() {
    let renames = r#"module.lib.rename_outputs = { more-files = "other:place/files" }"#;
    let ran = clashing(renames).perform(&["lib/files"], "action.ignore files.id");
    let advice = r#"`rename_outputs = { "t:t/files" = "t:t/files-other" }`"#;
    ran.assert_fails(1, "duplicate-name", &["`t:t/files` or `other:place/files`", advice]);

    let project = clashing(&renames.replace(" }", r#", "t:t/files" = "t:t/files-other" }"#));
    let statements = r#"a <- files.id; b <- files_other.`file-read`; io.print "${a} ${b}""#;
    assert_eq!(project.perform(&["lib/files", "lib/files_other"], statements).value(), "5 2");
}

#[test]
fn a_rename_and_a_hide_show_in_what_a_use_gives() {
    let project = clashing(
        "module.lib.rename_outputs = { type = \"kind-of\" }\nmodule.lib.hide = [\"t:t/files\"]",
    );
    assert_eq!(project.perform(&["lib"], r#"n <- lib.kind_of; io.print "${n}""#).value(), "4");
    let ran = project.perform(&["lib/files"], "action.ignore files.pick");
    ran.assert_fails(
        1,
        "unknown-name",
        &["the interfaces that the component `lib` exports: `lib/more_files`"],
    );
}

#[test]
fn the_tools_show_the_bindery_types() {
    let project = project("", &[], &[("lib", &counter_provider())]);
    let declaration = "export counter_add : Counter -> Int -> Io Int";
    assert!(project.run(&["interface", "lib/counters"]).value().contains(declaration));
    assert!(project.run(&["interface", "lib"]).value().contains(declaration));
    let ran = project.run_with_input(&["repl"], ":doc lib/counters\n");
    assert!(ran.value().contains(declaration), "{ran:?}");
    project.run(&["doc"]).value();
    let pages =
        walkdir::WalkDir::new(project.path("")).into_iter().map(|entry| entry.unwrap().into_path());
    let page = pages.into_iter().find(|path| path.ends_with("lib.html")).unwrap();
    assert!(std::fs::read_to_string(page).unwrap().contains("counter_add"));
}
