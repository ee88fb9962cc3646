//! Completion, mostly in text that does not parse.

use serde_json::{Value, json};

use super::client::{CURSOR, Client, text};
use crate::support::repository;

const MAIN: &str = "src/main.bind";

fn client() -> Client {
    let lib = "export type Coin = Heads | Tails\nexport opaque type Key = Secret\n\
               export alias Item = { cents : Int, name : Str }\n\
               ## One.\nexport one : Int = 1\nlet private = 2\nimport rate : Int";
    Client::new("[module.copy]\nfrom = \"shop/lib\"", &[("shop/lib", lib)])
}

fn items(client: &mut Client, file: &str, typed: &str) -> Vec<Value> {
    client.type_in(file, &typed.replace(CURSOR, ""));
    client.ask_at("completion", file, typed).as_array().cloned().unwrap_or_default()
}

fn labels(client: &mut Client, file: &str, typed: &str) -> Vec<String> {
    items(client, file, typed).iter().map(|item| text(&item["label"])).collect()
}

#[test]
fn a_module_offers_its_outputs_and_visible_constructors_wherever_it_is_named() {
    let client = &mut client();
    for typed in [
        "use shop/lib\nlet x = lib.‸",
        "use shop/lib\nlet x = (1 + lib.o‸\nlet y = 2",
        "use copy as lib\nexport f (c : lib.‸",
        "use shop/lib\nlet f c = match c with | lib.‸",
        "use shop/lib exposing (one,\n  ‸",
    ] {
        assert_eq!(
            labels(client, MAIN, typed),
            ["Coin", "Key", "Item", "one", "Heads", "Tails"],
            "{typed}"
        );
    }
    let one = &items(client, MAIN, "use shop/lib\nlet x = lib.‸")[3];
    assert_eq!([&one["detail"], &one["documentation"]["value"]], ["Int", "One."]);
}

#[test]
fn a_record_offers_its_fields_inside_anything_left_open() {
    let client = &mut client();
    for body in [
        "item.‸",
        "let other = item in [(other.c‸",
        "if item.‸\nlet next = 1",
        "match [item] with | [first] if first.‸",
        "do { let it = item; x <- g it.‸",
        "\"costs ${item.‸",
        "{ total = { inner = item }.inner.‸",
        "let local = item.‸\nexport after : Int = 1",
    ] {
        let typed = format!("use shop/lib\nlet f (item : lib.Item) = {body}");
        assert_eq!(labels(client, MAIN, &typed), ["cents", "name"], "{body}");
    }
}

#[test]
fn locals_come_first_and_then_the_top_level_modules_types_and_keywords() {
    let typed = "use shop/lib exposing (one)\ntype Own = Made\nlet other unseen = 1\n\
                 let f outer = (\\inner. 1 + in‸\nlet later = f";
    let labels = labels(&mut client(), MAIN, typed);
    assert_eq!(labels[..2], ["inner", "outer"]);
    for expected in ["other", "f", "later", "one", "lib", "Own", "Made", "Int", "match"] {
        assert!(labels.iter().any(|label| label == expected), "{expected} in {labels:?}");
    }
    assert!(
        !labels.iter().any(|label| label == "unseen" || label.starts_with("cursor")),
        "{labels:?}"
    );
}

#[test]
fn a_use_offers_whole_paths_that_replace_what_is_typed() {
    let client = &mut client();
    let items = items(client, MAIN, "use std/li‸");
    let labels: Vec<_> = items.iter().map(|item| text(&item["label"])).collect();
    assert_eq!(labels[..3], ["copy", "main", "shop/lib"]);
    let list = items.iter().find(|item| item["label"] == "std/list").unwrap();
    assert_eq!(client.apply(MAIN, &json!([list["textEdit"]])), "use std/list");
}

#[test]
fn nothing_is_offered_in_prose_in_a_number_or_for_the_dot_of_a_lambda() {
    let client = &mut client();
    for typed in ["# see ‸", "let x = \"a ‸ b\"", "let x = \"open ‸", "let x = 1.‸", "let x = 1‸"]
    {
        assert_eq!(labels(client, MAIN, typed), [""; 0], "{typed}");
    }
    client.type_in(MAIN, "use shop/lib\nlet f = \\lib.");
    let position = client.position(MAIN, "\\lib.‸");
    let params =
        json!({ "position": position, "context": { "triggerKind": 2, "triggerCharacter": "." } });
    assert!(client.ask("completion", MAIN, params).is_null());
}

#[test]
fn a_half_typed_manifest_offers_inputs_modules_and_outputs() {
    let client = &mut client();
    assert_eq!(labels(client, "Linker.toml", "[bind]\nra‸"), ["rate"]);
    assert_eq!(labels(client, "Linker.toml", "[bind]\nrate = \"sh‸")[0], "shop/lib");
    assert_eq!(labels(client, "Linker.toml", "[bind]\nrate = \"shop/lib.‸")[3], "one");
}

#[test]
fn the_grammar_for_highlighting_knows_every_keyword() {
    let grammar = repository().join("editors/vscode/bindery.tmLanguage.json");
    let grammar: Value = serde_json::from_slice(&std::fs::read(grammar).unwrap()).unwrap();
    let rules = &grammar["repository"];
    let rules = format!("{} {}", rules["keywords"], rules["declarations"]).replace("\\\\b", " ");
    let words: Vec<_> = rules.split(|c: char| !c.is_alphabetic()).collect();
    let mut keywords = items(&mut client(), MAIN, "‸");
    keywords.retain(|item| item["kind"] == 14);
    assert!(!keywords.is_empty());
    for keyword in keywords.iter().map(|item| text(&item["label"])) {
        assert!(words.contains(&&*keyword), "{keyword}");
    }
}
