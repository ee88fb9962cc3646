//! The life of a session, and input that must not end it.

use serde_json::{Value, json};

use super::client::{Client, frame};
use crate::support::Project;

const MAIN: &str = "src/main.bind";

#[test]
fn requests_are_refused_before_initialize_and_after_shutdown() {
    let mut client = Client::spawn(Project::empty(), &["--stdio"]);
    assert_eq!(client.try_request("textDocument/hover", json!({}))["error"]["code"], -32002);
    assert_eq!(client.request("initialize", json!({}))["capabilities"]["hoverProvider"], true);
    assert_eq!(client.request("shutdown", Value::Null), Value::Null);
    assert_eq!(client.try_request("textDocument/hover", json!({}))["error"]["code"], -32600);
    client.notify("exit", Value::Null);
    assert_eq!(client.hang_up(), (0, String::new()));
}

#[test]
fn exit_without_shutdown_is_a_failure_but_closing_the_input_is_not() {
    let mut client = Client::new("", &[]);
    client.notify("exit", Value::Null);
    assert_eq!(client.hang_up().0, 1);
    assert_eq!(Client::new("", &[]).hang_up().0, 0);
}

#[test]
fn malformed_messages_are_refused_and_the_session_goes_on() {
    let mut client = Client::new("", &[]);
    for (sent, code) in [
        (frame("{ not json"), -32700),
        (frame("[]"), -32600),
        (frame(json!({ "id": 7, "method": 7 })), -32600),
        (frame(json!({ "id": [], "method": "shutdown" })), -32600),
        (format!("noise\r\n\r\nContent-Length: many\r\n\r\n{{}}{}", frame("")), -32700),
        (frame(json!({ "id": 7, "method": "no/such" })), -32601),
        (frame(json!({ "id": 7, "method": "textDocument/hover" })), -32602),
        (
            frame(json!({ "id": 7, "method": "textDocument/hover", "params": { "position": 1 } })),
            -32602,
        ),
    ] {
        client.write(&sent);
        assert_eq!(client.response()["error"]["code"], code, "{sent}");
    }
    client.notify("no/such", json!({}));
    client.notify("textDocument/didOpen", json!({ "textDocument": 1 }));
    client.notify("textDocument/didChange", json!({ "textDocument": { "uri": "never:opened" } }));
    client.type_in(MAIN, "\0");
    assert_eq!(client.diagnostics(MAIN)[0]["code"], "encoding");
    client.type_in(MAIN, "export main : Int = true");
    assert_eq!(client.faults(MAIN), ["type-mismatch: true"]);
}

#[test]
fn a_burst_of_edits_ends_with_the_diagnostics_of_the_last() {
    let mut client = Client::new("", &[]);
    (0..50).for_each(|n| client.type_in(MAIN, &format!("export main : Int = x{n}")));
    assert_eq!(client.faults(MAIN), ["unbound-variable: x49"]);
    assert_eq!(client.heard.last().unwrap()["params"]["version"], 2);
}

#[test]
fn every_request_is_answered_after_every_keystroke() {
    let source = "use lib exposing (A)\nimport n as é : lib.T\ntype U a = V a | W\n\
                  export main : Str = match é with | A -> \"${{ x = 1 }.x}\" | _ -> <<y => Y | y>>[Y => \"😀\"] end";
    let manifest = "[bind]\nn = \"lib.t\"\n[module.c]\nfrom = [\"lib\"]\nhide = [\"t\"]";
    let mut client = Client::new("", &[("lib", "export type T = A | B\nexport t : T = A")]);
    for (file, whole) in [(MAIN, source), ("Linker.toml", manifest)] {
        for (end, last) in whole.char_indices() {
            let typed = &whole[..end + last.len_utf8()];
            client.type_in(file, typed);
            let position = json!({ "line": typed.matches('\n').count(), "character": 999 });
            let params =
                json!({ "position": position, "range": { "start": position, "end": position } });
            for method in [
                "hover",
                "definition",
                "references",
                "completion",
                "codeAction",
                "documentSymbol",
                "formatting",
            ] {
                client.ask(method, file, params.clone());
            }
        }
    }
    assert_eq!(client.faults(MAIN), [""; 0]);
    assert_eq!(client.hang_up(), (0, String::new()));
}
