//! Definitions and references.

use serde_json::json;

use super::client::{Client, assert_mentions, text};
use crate::support::Project;

const MAIN: &str = "src/main.bind";
const MANIFEST: &str = "Linker.toml";

#[track_caller]
fn go(client: &mut Client, method: &str, file: &str, excerpt: &str) -> Vec<String> {
    let locations = client.ask_at(method, file, excerpt);
    client.places(&locations)
}

/// `main`'s `rate` becomes `percent`, which `[bind]` takes from `law.vat`, which was `levy`.
fn renamed_at_both_ends() -> Client {
    let manifest = r#"[module.main]
rename_inputs = { rate = "percent" }
[module.law]
from = "statute"
rename_outputs = { levy = "vat" }
[bind]
percent = "law.vat"
limit = 9
[profile.other.bind]
limit = "statute.levy""#;
    let main = "import rate as r : Int\nimport limit : Int\nexport main : Int = r + limit";
    let statute = "\nexport levy : Int = 19\nexport twice : Int = levy * 2";
    let other = "use law\nlet levy = 0\nexport all : Int = law.vat + levy";
    Client::new(manifest, &[("main", main), ("statute", statute), ("other", other)])
}

#[test]
fn a_definition_follows_the_wire_through_every_rename() {
    let client = &mut renamed_at_both_ends();
    assert_eq!(go(client, "definition", MAIN, "= ‸r"), ["statute.bind:2 levy"]);
    assert_eq!(go(client, "definition", MAIN, "import ‸rate"), ["statute.bind:2 levy"]);
    assert_eq!(go(client, "definition", "src/other.bind", "‸vat"), ["statute.bind:2 levy"]);
    assert_eq!(go(client, "definition", MAIN, "+ ‸limit"), ["Linker.toml:10 limit = 9"]);
    assert_eq!(go(client, "declaration", MAIN, "= ‸r"), ["main.bind:1 rate"]);
    assert_eq!(go(client, "definition", "src/other.bind", "use ‸law"), ["Linker.toml:5 law"]);
}

#[test]
fn names_in_the_manifest_lead_to_the_sources() {
    let client = &mut renamed_at_both_ends();
    for (excerpt, expected) in [
        ("module.‸main", "main.bind:1"),
        ("{ ‸rate", "main.bind:1 rate"),
        ("from = \"‸statute", "statute.bind:1"),
        ("{ ‸levy", "statute.bind:2 levy"),
        ("‸percent = ", "main.bind:1 rate"),
        ("law.‸vat", "statute.bind:2 levy"),
        ("statute.‸levy", "statute.bind:2 levy"),
    ] {
        assert_eq!(go(client, "definition", MANIFEST, excerpt), [expected], "{excerpt}");
    }
}

#[test]
fn references_cross_modules_through_wires_and_pass_over_namesakes() {
    let client = &mut renamed_at_both_ends();
    let found = go(client, "references", "src/statute.bind", "export ‸levy");
    let (in_manifest, in_sources): (Vec<_>, Vec<_>) =
        found.iter().partition(|place| place.starts_with(MANIFEST));
    let expected = [
        "main.bind:1 rate",
        "main.bind:1 r",
        "main.bind:3 r",
        "other.bind:3 vat",
        "statute.bind:2 levy",
        "statute.bind:3 levy",
    ];
    assert_eq!(in_sources, expected);
    assert!(
        in_manifest.iter().any(|place| *place == "Linker.toml:9 \"law.vat\""),
        "{in_manifest:?}"
    );
    assert_eq!(go(client, "references", MAIN, "= ‸r"), found);
}

#[test]
fn locals_respect_shadowing() {
    let main = "let x = 1\nlet f x =\n  (\\x. x)\n  x\nexport main : Int = x";
    let client = &mut Client::new("", &[("main", main)]);
    assert_eq!(go(client, "definition", MAIN, "\n  ‸x\n"), ["main.bind:2 x"]);
    assert_eq!(go(client, "references", MAIN, "let ‸x"), ["main.bind:1 x", "main.bind:5 x"]);
    let position = client.position(MAIN, "f ‸x");
    let params = json!({ "position": position, "context": { "includeDeclaration": false } });
    let uses = client.ask("references", MAIN, params);
    assert_eq!(client.places(&uses), ["main.bind:4 x"]);
}

#[test]
fn types_aliases_and_constructors_are_found_in_other_modules() {
    let lib = "export type Coin =\n  | Coin Int\n  | Token\nexport alias Purse = List Coin";
    let main = "use lib exposing (Token)\nlet all : lib.Purse = [lib.Coin 1]\n\
                let f (c : lib.Coin) = match c with | Token -> 0 | _ -> 1 end";
    let client = &mut Client::new("", &[("main", main), ("lib", lib)]);
    assert_eq!(go(client, "definition", MAIN, "‸Purse"), ["lib.bind:4 Purse"]);
    assert_eq!(go(client, "definition", MAIN, "[lib.‸Coin"), ["lib.bind:2 Coin"]);
    assert_eq!(go(client, "definition", MAIN, ": lib.‸Coin"), ["lib.bind:1 Coin"]);
    let tokens = ["lib.bind:3 Token", "main.bind:1 Token", "main.bind:3 Token"];
    assert_eq!(go(client, "references", "src/lib.bind", "‸Token"), tokens);
}

#[test]
fn an_input_of_several_copies_has_several_definitions() {
    let manifest = "[module.a]\nfrom = \"tax\"\nbind = { rate = 7 }\n[module.b]\nfrom = \"tax\"\nbind = { rate = 19 }";
    let client = &mut Client::new(manifest, &[("tax", "import rate : Int")]);
    let expected = ["Linker.toml:5 rate = 7", "Linker.toml:8 rate = 19"];
    assert_eq!(go(client, "definition", "src/tax.bind", "‸rate"), expected);
}

#[test]
fn a_standard_module_opens_as_a_read_only_file_that_can_be_explored() {
    let client =
        &mut Client::new("", &[("main", "use std/str\nexport main : Int = str.length \"\"")]);
    let target = client.ask_at("definition", MAIN, "‸length")[0].clone();
    let uri = text(&target["uri"]);
    assert_mentions(&uri, &["/.cache/bindery/", "/std/str.bind"]);
    assert_eq!(client.excerpt(&uri, &target["range"]), "length");
    assert!(std::fs::metadata(&uri["file://".len()..]).unwrap().permissions().readonly());
    let users = go(client, "references", &uri, "export ‸length");
    assert!(users.contains(&"main.bind:2 length".to_owned()), "{users:?}");
    assert!(client.diagnostics(&uri).is_empty());
}

#[test]
fn a_dependencys_open_input_leads_to_the_project_that_fills_it() {
    let project = Project::empty();
    project.write("app/Linker.toml", "[dependencies]\nmoney = { path = \"../money\" }");
    project.write("app/src/rates.bind", "export rate : Int = 2");
    project.write("money/Linker.toml", "");
    project.write("money/src/coin.bind", "import rate : Int");
    let client = &mut Client::start(project, &[]);
    client.open("app/src/rates.bind");
    assert_eq!(go(client, "definition", "money/src/coin.bind", "‸rate"), ["rates.bind:1 rate"]);
}

#[test]
fn alternatives_bind_one_variable_and_the_prelude_leads_to_its_module() {
    let main = "export main : Int = match Ok 1 with\n| Ok n\n| Err n -> n end";
    let client = &mut Client::new("", &[("main", main)]);
    assert_eq!(go(client, "definition", MAIN, "Err ‸n"), ["main.bind:2 n"]);
    assert_eq!(go(client, "definition", MAIN, "-> ‸n"), ["main.bind:2 n"]);
    assert!(go(client, "definition", MAIN, "| ‸Err")[0].starts_with("result.bind:"));
}

#[test]
fn a_definition_passes_through_a_signature_and_into_modules_as_values() {
    let main = "use store\nuse memory\nlet all = memory\nexport main : Int = store.size + <<use app>>[..memory].it";
    let modules = [
        ("main", main),
        ("store", "export size : Int"),
        ("memory", "\nexport size : Int = 1"),
        ("app", "import size : Int\nexport it : Int = size"),
    ];
    let client = &mut Client::new("[bind]\nstore = 'memory'", &modules);
    assert_eq!(go(client, "definition", MAIN, "store.‸size"), ["memory.bind:2 size"]);
    assert_eq!(go(client, "declaration", MAIN, "store.‸size"), ["store.bind:1 size"]);
    assert_eq!(go(client, "definition", MAIN, "all = ‸memory"), ["memory.bind:1"]);
    assert_eq!(go(client, "definition", MAIN, "..‸memory"), ["memory.bind:1"]);
    assert_eq!(go(client, "definition", MAIN, "<<use ‸app"), ["app.bind:1"]);
}

#[test]
fn an_exposed_constructor_and_the_pattern_before_a_try_arrow_lead_to_their_definitions() {
    let main = "use ast exposing (Block(..))  use std/action\n\
        export main : Io (Result Str Block) = do { Text n <-? Ok (Text 1);\naction.pure (Ok (Text n)) }";
    let client = &mut Client::new("", &[("main", main), ("ast", "export type Block =\nText Int")]);
    assert_eq!(go(client, "definition", MAIN, "{ ‸Text"), ["ast.bind:2 Text"]);
    assert_eq!(go(client, "definition", MAIN, "(Text ‸n)"), ["main.bind:2 n"]);
}
