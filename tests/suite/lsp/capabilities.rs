//! An editor is sent only what it has declared that it understands.

use serde_json::{Value, json};

use super::client::{Client, assert_mentions, every_capability, text};
use crate::support::Project;

const MAIN: &str = "src/main.bind";
const MANIFEST: &str = "Linker.toml";

/// An editor with these capabilities, and what the server offers it.
fn declaring(capabilities: Value, manifest: &str, source: &str) -> (Client, Value) {
    let modules =
        [("main", source), ("lib", "## The answer.\nexport answer : Int = 42\nexport type T = A")];
    let mut client = Client::spawn(Project::new(manifest, &modules), &[]);
    let result = client.request("initialize", json!({ "capabilities": capabilities }));
    client.notify("initialized", json!({}));
    client.open(MAIN);
    (client, result["capabilities"].clone())
}

fn code_actions(client: &mut Client) -> Value {
    let start = json!({ "line": 0, "character": 0 });
    client.ask("codeAction", MAIN, json!({ "range": { "start": start, "end": start } }))
}

#[test]
fn hover_is_in_the_format_that_the_editor_prefers() {
    let hover = |formats: Value| {
        let capabilities = json!({ "textDocument": { "hover": { "contentFormat": formats } } });
        let (mut client, _) = declaring(capabilities, "[bind]\nrate = 1", "import rate : Int");
        client.ask_at("hover", MAIN, "ra‸te")["contents"].clone()
    };
    for formats in [Value::Null, json!(["plaintext", "markdown"]), json!(["html"]), json!(7)] {
        let contents = hover(formats);
        let shown = text(&contents["value"]);
        assert_eq!(contents["kind"], "plaintext");
        assert!(
            shown.starts_with("import rate : Int\n\n") && shown.ends_with(" (Linker.toml:4)"),
            "{shown}"
        );
    }
    let contents = hover(json!(["html", "markdown", "plaintext"]));
    assert_eq!(contents["kind"], "markdown");
    assert_mentions(&text(&contents["value"]), &["```bindery\n", "([Linker.toml:4](file://"]);
}

#[test]
fn completion_has_markdown_and_newer_kinds_only_if_declared() {
    let markdown = json!({ "kind": "markdown", "value": "The answer." });
    let only_hover = json!({ "textDocument": { "hover": { "contentFormat": ["markdown"] } } });
    for (capabilities, documentation, kind) in
        [(only_hover, json!("The answer."), 7), (every_capability(), markdown, 22)]
    {
        let (mut client, _) = declaring(capabilities, "", "use lib exposing (answer)");
        let items = client.ask_at("completion", MAIN, "(‸answer");
        let item =
            |label| items.as_array().unwrap().iter().find(|item| item["label"] == label).unwrap();
        assert_eq!(
            (&item("answer")["documentation"], &item("T")["kind"]),
            (&documentation, &json!(kind))
        );
    }
}

#[test]
fn symbols_are_flat_and_of_the_first_kinds_for_a_plain_editor() {
    let (mut client, _) = declaring(json!({}), "", "type T = A | B\nalias N = Int\nimport type U");
    let symbols = client.ask("documentSymbol", MAIN, json!({}));
    let describe = |symbol: &Value| {
        assert!(
            symbol["children"].is_null() && symbol["location"]["uri"] == client.uri(MAIN),
            "{symbol}"
        );
        let whole = client.excerpt(MAIN, &symbol["location"]["range"]);
        json!([symbol["name"], symbol["kind"], symbol["containerName"], whole])
    };
    assert_eq!(
        Value::from_iter(symbols.as_array().unwrap().iter().map(describe)),
        json!([
            ["T", 10, null, "type T = A | B"],
            ["A", 14, "T", "A"],
            ["B", 14, "T", "B"],
            ["N", 5, null, "alias N = Int"],
            ["U", 5, null, "import type U"],
        ])
    );
}

#[test]
fn a_plain_editor_finds_the_other_places_of_an_error_in_its_message() {
    let (mut client, _) = declaring(json!({}), "", "let a = 1\nlet a = 2\nexport main : Int = a");
    let report = client.diagnostics(MAIN).remove(0);
    assert!(report.get("relatedInformation").is_none());
    assert_mentions(&text(&report["message"]), &["\nsrc/main.bind:1:5: "]);
    for message in &client.heard {
        assert_eq!(message["method"], "textDocument/publishDiagnostics");
        assert!(message["params"].get("version").is_none());
    }
}

const MISSPELT: &str = "import answr : Int\nexport main : Int = answr";

#[test]
fn a_fix_is_a_command_for_an_editor_that_only_applies_edits() {
    let (mut client, offered) =
        declaring(json!({ "workspace": { "applyEdit": true } }), "", MISSPELT);
    let command = code_actions(&mut client)[0].clone();
    assert_eq!(offered["codeActionProvider"], true);
    assert_eq!(offered["executeCommandProvider"]["commands"], json!([command["command"]]));
    assert!(command["edit"].is_null() && command["kind"].is_null());

    let changed = format!("# Added after the offer.\n{}", client.text(MANIFEST));
    client.type_in(MANIFEST, &changed);
    client.request("workspace/executeCommand", command.clone());
    let asked = client.heard.last().unwrap().clone();
    assert_eq!(asked["method"], "workspace/applyEdit");
    let edited = client.apply(MANIFEST, &asked["params"]["edit"]["changes"][client.uri(MANIFEST)]);
    assert_eq!(edited, changed + "[bind]\nanswr = \"lib.answer\"\n");
    assert_eq!(client.faults(MAIN), [""; 0]);

    let mut refusal =
        |params| client.try_request("workspace/executeCommand", params)["error"]["code"].clone();
    assert_eq!(refusal(command), -32803);
    assert_eq!(refusal(json!({ "command": "other" })), -32602);
    assert_eq!(refusal(json!({ "command": "bindery.fix" })), -32602);
}

#[test]
fn an_editor_that_can_take_no_fix_is_told_the_line_to_write() {
    let (mut client, offered) = declaring(json!({}), "", MISSPELT);
    assert_eq!(offered["codeActionProvider"], false);
    assert_eq!(code_actions(&mut client), json!([]));
    assert_mentions(&text(&client.diagnostics(MAIN)[0]["message"]), &["answr = \"lib.answer\""]);
}

#[test]
fn a_file_that_cannot_be_read_is_not_taken_for_one_with_a_like_name() {
    let (mut client, _) = declaring(json!({}), "", "export main : Int = 1");
    client.type_in("src/src/main.bind", "\0");
    assert_eq!(client.diagnostics("src/src/main.bind")[0]["code"], "encoding");
    assert_eq!(client.faults(MAIN), [""; 0]);
}
