//! The outline, formatting, and the quick fixes.

use serde_json::{Value, json};

use super::client::{Client, text};

const MAIN: &str = "src/main.bind";
const MANIFEST: &str = "Linker.toml";

fn fixes(client: &mut Client) -> Vec<Value> {
    let position = client.position(MAIN, "‸import");
    let params = json!({ "range": { "start": position, "end": position }, "context": { "diagnostics": [] } });
    client.ask("codeAction", MAIN, params).as_array().unwrap().clone()
}

/// The manifest after the last fix, which must leave the project without errors.
fn fixed(client: &mut Client) -> String {
    let edits = fixes(client).pop().unwrap()["edit"]["changes"][client.uri(MANIFEST)].clone();
    let manifest = client.apply(MANIFEST, &edits);
    assert_eq!(client.faults(MAIN), [""; 0], "{manifest}");
    assert_eq!(client.faults(MANIFEST), [""; 0], "{manifest}");
    manifest
}

fn ambiguous(manifest: &str) -> Client {
    let main = "import rate : Int\nimport n : Int\nexport main : Int = rate + n";
    let (a, b) = ("export rate : Int = 1\nexport n : Int = 0", "export rate : Int = 2");
    let client = Client::new("", &[("main", main), ("a", a), ("b", b)]);
    client.project.write(MANIFEST, manifest);
    client
}

#[test]
fn an_ambiguous_input_has_a_fix_for_each_provider() {
    let titles: Vec<_> = fixes(&mut ambiguous("")).iter().map(|fix| text(&fix["title"])).collect();
    let title = |module| format!("Write `rate = \"{module}.rate\"` under [bind] in Linker.toml");
    assert_eq!(titles, [title("a"), title("b")]);
}

#[test]
fn the_fix_keeps_the_manifests_comments_and_line_endings_in_every_layout() {
    for (before, after) in [
        ("", "[bind]\nrate = \"b.rate\"\n"),
        (
            "# Top.\n[project] # Side.\nname = \"é\"\n# Last.",
            "# Top.\n[project] # Side.\nname = \"é\"\n# Last.\n\n[bind]\nrate = \"b.rate\"\n",
        ),
        (
            "[bind] # Wires.\nn   = 1 # One.\n\n# Next.\n[project]\n",
            "[bind] # Wires.\nn   = 1 # One.\nrate = \"b.rate\"\n\n# Next.\n[project]\n",
        ),
        ("[bind]\r\nn = 1\r\n", "[bind]\r\nn = 1\r\nrate = \"b.rate\"\r\n"),
        ("bind = { n = 1 } # Inline.\n", "bind = { n = 1, rate = \"b.rate\" } # Inline.\n"),
        ("bind.n = 1\n", "bind.n = 1\nbind.rate = \"b.rate\"\n"),
        ("[bind.n]\nvalue = 1\n", "[bind]\nrate = \"b.rate\"\n[bind.n]\nvalue = 1\n"),
    ] {
        assert_eq!(fixed(&mut ambiguous(before)), after);
    }
}

#[test]
fn the_fix_for_a_near_miss_edits_the_unsaved_manifest() {
    let main = "import größe : Int\nexport main : Int = größe";
    let mut client = Client::new("", &[("main", main), ("lib", "export größen : Int = 1")]);
    client.type_in(MANIFEST, "# Unsaved.\n[bind]\n");
    assert_eq!(fixed(&mut client), "# Unsaved.\n[bind]\n\"größe\" = \"lib.größen\"\n");
}

#[test]
fn formatting_keeps_line_endings_and_leaves_formatted_or_broken_text_alone() {
    let mut client = Client::new("", &[]);
    client.type_in(MAIN, "# é😀\r\nexport   main:Int=1+2");
    let edits = client.ask("formatting", MAIN, json!({}));
    assert_eq!(client.apply(MAIN, &edits), "# é😀\r\nexport main : Int = 1 + 2\r\n");
    assert_eq!(client.ask("formatting", MAIN, json!({})), json!([]));
    client.type_in(MAIN, "export   main : Int = (");
    assert!(client.ask("formatting", MAIN, json!({})).is_null());
}

#[test]
fn the_outline_lists_every_declaration_even_around_a_broken_one() {
    let mut client = Client::new("", &[]);
    let source = "use std/list\nimport rate : Int\ntype T = A | B\nlet broken x = (\n\
                  export main : Int = 1\ntest \"works\" = true";
    client.type_in(MAIN, source);
    let symbols = client.ask("documentSymbol", MAIN, json!({}));
    let describe =
        |symbol: &Value| format!("{} {}", text(&symbol["detail"]), text(&symbol["name"]));
    let outline: Vec<_> = symbols.as_array().unwrap().iter().map(describe).collect();
    assert_eq!(
        outline,
        ["use std/list", "import rate", "type T", "let broken", "export main", "test works"]
    );
    assert_eq!(symbols[2]["children"][1]["name"], "B");
    assert_eq!(client.excerpt(MAIN, &symbols[4]["range"]), "export main : Int = 1");
}

#[test]
fn a_fix_goes_into_the_inline_table_of_a_module() {
    let manifest = "[dependencies]\nlib = { path = \"lib\", deny = [\"std/time\"] }\n\
                    [module]\n\"lib/clock\" = { hide = [] } # Inline.\n";
    let mut client =
        Client::new("", &[("main", "use lib/clock\nexport main : Io Int = clock.now")]);
    client.project.write("lib/Linker.toml", "");
    client.project.write("lib/src/clock.bind", "use std/time\nexport now : Io Int = time.now");
    client.type_in(MANIFEST, manifest);
    let range = client.diagnostics(MANIFEST)[0]["range"].clone();
    let actions = client.ask("codeAction", MANIFEST, json!({ "range": range }));
    let edited = client.apply(MANIFEST, &actions[0]["edit"]["changes"][client.uri(MANIFEST)]);
    assert!(
        edited.ends_with("{ hide = [], bind = { \"std/time\" = \"MODULE\" } } # Inline.\n"),
        "{edited}"
    );
}
