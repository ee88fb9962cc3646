//! Columns, line endings and URIs.

use serde_json::json;

use super::client::Client;
use crate::support::Project;

const MAIN: &str = "src/main.bind";

#[test]
fn columns_count_utf16_units_whatever_the_line_ending_or_mark() {
    let mut client = Client::new("", &[]);
    for (mark, ending) in [("", "\n"), ("", "\r\n"), ("\u{FEFF}", "\r\n")] {
        let lines = ["let s = \"é😀\" let größe = true", "", "let t = (\"😀😀\", 1 + größe)"];
        client.type_in(MAIN, &format!("{mark}{}{ending}export main : Int = 1", lines.join(ending)));
        assert_eq!(client.faults(MAIN), ["type-mismatch: größe"]);
        for excerpt in ["+ ‸größe", "let ‸größe", "let größe‸"] {
            let found = client.ask_at("definition", MAIN, excerpt);
            assert_eq!(client.places(&found), ["main.bind:1 größe"]);
        }
    }
}

#[test]
fn a_position_past_the_end_means_the_end() {
    let mut client = Client::new("", &[]);
    client.type_in(MAIN, "let a = 1\nlet b = a\nlet c = b");
    for (line, expected) in [(1, "main.bind:1 a"), (99, "main.bind:2 b")] {
        let found = client.ask(
            "definition",
            MAIN,
            json!({ "position": { "line": line, "character": 999 } }),
        );
        assert_eq!(client.places(&found), [expected]);
    }
}

#[test]
fn uris_are_decoded_and_open_documents_keep_the_editors_spelling() {
    let project = Project::empty();
    project.write("my café #1/Linker.toml", "");
    project.write("my café #1/src/größe.bind", "export one : Int = 1");
    let mut client = Client::start(project, &[]);
    let main = "my%20caf%c3%a9%20%231/src/main.bind";
    client.type_in(main, "use größe\nexport main : Bool = größe.one");
    assert_eq!(client.faults(main), ["type-mismatch: größe.one"]);
    let provider = client.uri("my%20caf%C3%A9%20%231/src/gr%C3%B6%C3%9Fe.bind");
    assert_eq!(client.ask_at("definition", main, "‸one")[0]["uri"], provider);
}
