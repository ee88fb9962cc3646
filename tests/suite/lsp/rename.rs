//! Rename. In each case, `§` marks every place that must change, and so any of them as the cursor.

use serde_json::{Value, json};

use super::client::{CURSOR, Client, assert_mentions, every_capability, text};
use crate::support::Project;

const MAIN: &str = "src/main.bind";
const MANIFEST: &str = "Linker.toml";

impl Client {
    /// The edit, or why there is none.
    pub fn try_rename(&mut self, file: &str, excerpt: &str, new: &str) -> Result<Value, String> {
        let (position, uri) = (self.position(file, excerpt), self.uri(file));
        let params =
            json!({ "textDocument": { "uri": uri }, "position": position, "newName": new });
        let response = self.try_request("textDocument/rename", params);
        match &response["error"] {
            Value::Null => Ok(response["result"].clone()),
            error => Err(text(&error["message"])),
        }
    }

    fn edited(&mut self, file: &str, edit: &Value) -> String {
        let uri = self.uri(file);
        let mut listed = edit["documentChanges"].as_array().into_iter().flatten();
        let listed = listed
            .find(|change| change["textDocument"]["uri"] == uri)
            .map(|change| &change["edits"]);
        let before = self.text(file);
        let after = self.apply(file, listed.or(edit["changes"].get(&uri)).unwrap_or(&json!([])));
        self.type_in(file, &before);
        after
    }
}

fn editor_on(files: &[(&str, String)]) -> Client {
    let project = Project::empty();
    files.iter().for_each(|(path, text)| project.write(path, text));
    let (mut client, mut capabilities) = (Client::spawn(project, &[]), every_capability());
    capabilities["workspace"]["workspaceEdit"] = json!({ "resourceOperations": ["rename"] });
    client.initialize(json!({ "capabilities": capabilities }));
    client.open(files[0].0);
    client
}

/// Renames from each mark in turn, and gives the last edit.
#[track_caller]
fn assert_renames([old, new]: [&str; 2], marked: &[(&str, &str)]) -> Value {
    let mut client = editor_on(&Vec::from_iter(
        marked.iter().map(|(path, text)| (*path, text.replace('§', old))),
    ));
    assert_eq!(client.faults(marked[0].0), [""; 0]);
    let mut edit = Value::Null;
    for (file, text) in marked {
        for (at, _) in text.match_indices('§') {
            let excerpt = format!("{}{CURSOR}{}", &text[..at], &text[at..]).replace('§', old);
            edit = client
                .try_rename(file, &excerpt, new)
                .unwrap_or_else(|why| panic!("{why}\n{excerpt}"));
            for (path, text) in marked {
                assert_eq!(client.edited(path, &edit), text.replace('§', new), "from {excerpt}");
            }
        }
    }
    edit
}

#[test]
fn an_output_takes_along_its_users_the_imports_it_fills_and_its_fake() {
    assert_renames(
        ["rate", "percent"],
        &[
            (
                MAIN,
                "use tax exposing (§)\nuse till\nexport main : Int = § + tax.§ + till.sum { rate = 1 }",
            ),
            ("src/tax.bind", "## The rate.\nexport § : Int = 20\nlet f rate = rate"),
            (
                "src/till.bind",
                "import § as r : Int\nexport sum (x : { rate : Int }) : Int = r + x.rate",
            ),
            ("tests/fake.bind", "export § : Int = 0"),
            (
                MANIFEST,
                "# rate\n[profile.test.bind]\ntax = 'fake'\n[profile.sale.bind]\n§ = 5\n'tax.§' = 6",
            ),
        ],
    );
}

#[test]
fn a_line_that_names_an_output_keeps_the_two_ends_apart() {
    let case = |input: &str, output: &str| {
        assert_renames(
            ["rate", "percent"],
            &[
                (MAIN, &format!("import {input} : Int\nexport main : Int = {input}")),
                ("src/rate.bind", &format!("export {output} : Int = 20")),
                (MANIFEST, &format!("[module.main.bind]\n{input} = \"rate.{output}\"")),
            ],
        )
    };
    case("§", "rate");
    case("rate", "§");
}

#[test]
fn the_operators_are_followed() {
    let case = |[old, new, input]: [&str; 3], spelling| {
        let manifest = format!(
            "[module.law]\nfrom = 'statute'\nrename_outputs = {{ {old} = '{new}' }}\n\
             [module.main]\nrename_inputs = {{ {input} = '{new}' }}"
        );
        assert_renames(
            [spelling, "other"],
            &[
                (
                    MAIN,
                    &format!(
                        "use law\nimport {input} : Int\nexport main : Int = {input} + law.{new}"
                    ),
                ),
                ("src/statute.bind", &format!("export {old} : Int = 1")),
                (MANIFEST, &manifest),
            ],
        )
    };
    case(["§", "vat", "rate"], "levy");
    case(["levy", "§", "rate"], "vat");
    case(["levy", "vat", "§"], "rate");
    assert_renames(
        ["x", "y"],
        &[
            (MAIN, "use sum\nexport main : Int = sum.x + sum.twice"),
            ("src/base.bind", "export virtual § : Int = 1\nexport twice : Int = § * 2"),
            ("src/over.bind", "export § : Int = 2"),
            ("src/rival.bind", "export x : Int = 3"),
            (
                MANIFEST,
                "[module.sum]\nfrom = [{ from = 'base', override = 'over', hide = ['§'] }, 'rival']",
            ),
        ],
    );
    assert_renames(
        ["start", "go"],
        &[(MAIN, "export § : Int = 1"), (MANIFEST, "[project]\nmain = 'main.§'")],
    );
}

#[test]
fn types_and_constructors_are_renamed_inside_bindings_too() {
    let case = |ty: &str, constructor: &str, spelling| {
        let main = format!(
            "use shapes exposing ({constructor})\nimport type T\nimport s : shapes.{ty}\n\
             export main : Int = match s with | {constructor} n -> n | shapes.Dot -> 0 end"
        );
        assert_renames(
            [spelling, "Other"],
            &[
                (MAIN, &main),
                (
                    "src/shapes.bind",
                    &format!(
                        "export type {ty} = Dot | {constructor} Int\nlet a : {ty} = {constructor} 1"
                    ),
                ),
                (
                    MANIFEST,
                    &format!(
                        "[bind]\nT = {{ type = 'List shapes.{ty}' }}\ns = {{ expr = '{constructor} 2' }}"
                    ),
                ),
            ],
        )
    };
    case("§", "Box", "Shape");
    case("Shape", "§", "Box");
    case("§", "§", "Shape");
}

#[test]
fn a_module_moves_with_its_file_and_an_alias_is_its_files_own() {
    let manifest = "[module.\"law/§\"]\nhide = ['spare']\n[module.\"law/§\".bind]\nn = 1\n\
                    [module.copy]\nfrom = 'law/§'\n[bind]\ntax = 'law/§.rate'";
    let edit = assert_renames(
        ["tax", "levy"],
        &[
            (
                MAIN,
                "use law/§\nuse other\nimport tax as t : Int\nexport main : Int = §.rate + t + other.a",
            ),
            ("src/other.bind", "use law/§ as tax\nexport a : Int = tax.rate"),
            ("src/law/tax.bind", "import n : Int\nexport rate : Int = n\nexport spare : Int = 0"),
            (MANIFEST, manifest),
        ],
    );
    let moved = edit["documentChanges"].as_array().unwrap().last().unwrap();
    assert!(
        text(&moved["oldUri"]).ends_with("/law/tax.bind")
            && text(&moved["newUri"]).ends_with("/law/levy.bind")
    );
    assert_renames(
        ["made", "built"],
        &[
            (MAIN, "use §\nexport main : Int = §.a"),
            ("src/form.bind", "export a : Int = 1"),
            (MANIFEST, "[module.§]\nfrom = 'form'"),
        ],
    );
    assert_renames(
        ["l", "items"],
        &[(
            "alone.bind",
            "use std/list as §\nexport main : Int = §.length [\"é😀\", \"${§.sum [1]}\"]",
        )],
    );
}

#[test]
fn a_signature_is_renamed_with_what_takes_its_place() {
    assert_renames(
        ["spare", "extra"],
        &[
            (MAIN, "use counter\nexport main : Int = counter.zero"),
            ("src/counter.bind", "export zero : Int\nexport § : Int"),
            ("src/tally.bind", "export zero : Int = 0\nexport § : Int = 1"),
            (MANIFEST, "[bind]\ncounter = 'tally'"),
        ],
    );
    assert_renames(
        ["scale", "size"],
        &[
            (MAIN, "use §\nlet all = §\nexport main : Int = <<use §>>[].a + all.a"),
            ("src/scale.bind", "export a : Int = 1"),
            (MANIFEST, ""),
        ],
    );
}

#[test]
fn a_dependency_in_a_folder_is_renamed_with_its_user() {
    assert_renames(
        ["rate", "percent"],
        &[
            (MAIN, "use lib\nexport main : Int = lib.sum"),
            ("lib/src/lib.bind", "import § : Int\nexport sum : Int = §"),
            ("lib/Linker.toml", "[bind]\n§ = 1"),
            (MANIFEST, "[dependencies]\nlib = { path = 'lib' }\n[module.'lib/lib'.bind]\n§ = 2"),
        ],
    );
}

#[test]
fn a_shorthand_keeps_its_label_and_a_key_gets_the_quotes_it_needs() {
    let main = "import a : Int\nlet f { b } = b\nexport main : Int = f { b = { a }.a }";
    let client = &mut editor_on(&[(MAIN, main.into()), (MANIFEST, "[bind]\na = 1".into())]);
    let edit = client.try_rename(MAIN, "import ‸a", "a'").unwrap();
    assert_mentions(&client.edited(MAIN, &edit), &["{ a = a' }.a"]);
    assert_eq!(client.edited(MANIFEST, &edit), "[bind]\n\"a'\" = 1");
    let edit = client.try_rename(MAIN, "} = ‸b", "c").unwrap();
    assert_mentions(&client.edited(MAIN, &edit), &["let f { b = c } = c"]);
    let prepared = client.ask_at("prepareRename", MAIN, "= ‸f {");
    assert_eq!(
        (client.excerpt(MAIN, &prepared["range"]), text(&prepared["placeholder"])),
        ("f".into(), "f".into())
    );
}

#[test]
fn a_rename_that_would_change_a_meaning_is_refused() {
    let main = "use std/list\nuse tax\nimport low : Int\nlet outer = 1\nlet f inner = inner + outer\n\
                export main : Int = f (list.length [{ a = tax.rate + low }])";
    let files = [
        (MAIN, main.into()),
        ("src/tax.bind", "export rate : Int = 1\nexport low : Int = 2".into()),
        (
            MANIFEST,
            "[bind]\nhigh = 3\n[module.left]\nfrom = 'spare'\nrename_outputs = { '*' = 'left_*' }"
                .into(),
        ),
        ("src/spare.bind", "import high : Int\nexport x : Int = high".into()),
        ("src/user.bind", "use left\nlet y = left.left_x".into()),
    ];
    let client = &mut editor_on(&files);
    for (file, excerpt, new, why) in [
        (MAIN, "let ‸outer", "inner", "would mean something else"),
        (MAIN, "f ‸inner", "outer", "would mean something else"),
        (MAIN, "import ‸low", "high", "wired in another way"),
        (MAIN, "tax.‸rate", "low", "cannot become"),
        (MAIN, "let ‸outer", "match", "keyword"),
        (MAIN, "let ‸outer", "Outer", "capital"),
        (MAIN, "list.‸length", "size", "std/list"),
        (MAIN, "use ‸tax", "spare", "exists already"),
        (MAIN, "{ ‸a", "b", "field"),
        (MAIN, "export ‸main", "start", "main"),
        ("src/spare.bind", "export ‸x", "z", "left_x"),
    ] {
        assert_mentions(&client.try_rename(file, excerpt, new).unwrap_err(), &[why]);
    }
    client.type_in("src/user.bind", "use tax\nlet y = (( tax.rate");
    assert_mentions(&client.try_rename(MAIN, "tax.‸rate", "other").unwrap_err(), &["syntax error"]);
}

#[test]
fn a_stored_package_is_read_and_never_edited() {
    let project = Project::empty();
    project.write("lib/Linker.toml", "");
    project.write("lib/src/lib.bind", "import base : Int\nexport rate : Int = base");
    project.run(&["-C", "lib", "build", "--package", "-o", "../lib.bmod"]).value();
    project.write(MANIFEST, "dependencies.lib.path = 'lib.bmod'\nbind.base = 1");
    project.write(MAIN, "use lib\nlet own = lib.rate\nexport main : Int = own");
    let mut client = Client::spawn(project, &[]);
    client.initialize(json!({ "capabilities": every_capability() }));
    client.open(MAIN);
    assert_eq!(client.faults(MAIN), [""; 0]);
    let refusal = client.try_rename(MAIN, &format!("lib.{CURSOR}rate"), "percent").unwrap_err();
    assert_mentions(&refusal, &["lib.bmod(src/lib.bind)"]);
    let edit = client.try_rename(MAIN, &format!("let {CURSOR}own"), "mine").unwrap();
    assert_eq!(client.edited(MAIN, &edit).matches("mine").count(), 2);

    client.type_in(MANIFEST, "dependencies.lib.path = 'lib.bmod'");
    assert!(!client.faults(MANIFEST).is_empty());
}
