//! A small editor.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout};

use serde_json::{Value, json};

use crate::support::Project;

/// Marks the cursor in a piece of text.
pub const CURSOR: char = '‸';

pub struct Client {
    pub project: Project,
    server: Child,
    output: BufReader<ChildStdout>,
    last_id: i64,
    /// By URI, as are the diagnostics.
    texts: HashMap<String, String>,
    published: HashMap<String, Vec<Value>>,
    /// Everything that the server has sent unasked.
    pub heard: Vec<Value>,
}

impl Client {
    /// Takes what [`Project::new`] takes.
    pub fn new(manifest: &str, modules: &[(&str, &str)]) -> Self {
        Self::start(Project::new(manifest, modules), &[])
    }

    /// Names no root folder, so the server must find each project from its files.
    pub fn start(project: Project, flags: &[&str]) -> Self {
        let mut client = Self::spawn(project, flags);
        client.initialize(json!({ "capabilities": every_capability() }));
        client
    }

    pub fn spawn(project: Project, flags: &[&str]) -> Self {
        let mut command = project.command(&[&["lsp"], flags].concat());
        command.env("XDG_CACHE_HOME", project.path(".cache"));
        let mut server = crate::support::spawn_on_pipes(command);
        let output = BufReader::new(server.stdout.take().unwrap());
        let (texts, published) = Default::default();
        Self { project, server, output, last_id: 0, texts, published, heard: vec![] }
    }

    pub fn initialize(&mut self, params: Value) {
        self.request("initialize", params);
        self.notify("initialized", json!({}));
    }

    pub fn write(&mut self, bytes: &str) {
        self.server.stdin.as_mut().unwrap().write_all(bytes.as_bytes()).unwrap();
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.write(&frame(json!({ "jsonrpc": "2.0", "method": method, "params": params })));
    }

    /// The next response, whole.
    pub fn response(&mut self) -> Value {
        loop {
            let mut header = String::new();
            while !header.ends_with("\r\n\r\n") {
                assert_ne!(self.output.read_line(&mut header).unwrap(), 0, "the server is gone");
            }
            let mut body = vec![0; header.trim().rsplit(' ').next().unwrap().parse().unwrap()];
            self.output.read_exact(&mut body).unwrap();
            let message: Value = serde_json::from_slice(&body).unwrap();
            let Value::String(method) = &message["method"] else { return message };
            if method == "textDocument/publishDiagnostics" {
                let (uri, list) = (&message["params"]["uri"], &message["params"]["diagnostics"]);
                self.published.insert(text(uri), list.as_array().unwrap().clone());
            }
            self.heard.push(message);
        }
    }

    pub fn try_request(&mut self, method: &str, params: Value) -> Value {
        self.last_id += 1;
        self.write(&frame(
            json!({ "jsonrpc": "2.0", "id": self.last_id, "method": method, "params": params }),
        ));
        let response = self.response();
        assert_eq!(response["id"], self.last_id);
        response
    }

    #[track_caller]
    pub fn request(&mut self, method: &str, params: Value) -> Value {
        let response = self.try_request(method, params.clone());
        assert!(response["error"].is_null(), "{method} {params}: {response}");
        response["result"].clone()
    }

    /// Closes the server's input, and gives its exit status and its log.
    pub fn hang_up(mut self) -> (i32, String) {
        drop(self.server.stdin.take());
        let mut log = String::new();
        self.server.stderr.take().unwrap().read_to_string(&mut log).unwrap();
        (self.server.wait().unwrap().code().unwrap(), log)
    }

    /// A `file` with a colon is a URI already.
    pub fn uri(&self, file: &str) -> String {
        let root = self.project.path("").canonicalize().unwrap();
        if file.contains(':') {
            file.to_owned()
        } else {
            format!("file://{}/{file}", root.display())
        }
    }

    pub fn text(&self, file: &str) -> String {
        let uri = self.uri(file);
        let on_disk = || std::fs::read_to_string(&uri["file://".len()..]).unwrap();
        self.texts.get(&uri).cloned().unwrap_or_else(on_disk)
    }

    pub fn open(&mut self, file: &str) {
        self.type_in(file, &self.text(file));
    }

    /// Replaces a document's text, opening it if need be. Nothing is saved.
    pub fn type_in(&mut self, file: &str, text: &str) {
        let uri = self.uri(file);
        match self.texts.insert(uri.clone(), text.to_owned()) {
            None => self.notify("textDocument/didOpen", json!({ "textDocument": { "uri": uri, "version": 1, "text": text } })),
            Some(_) => self.notify("textDocument/didChange", json!({ "textDocument": { "uri": uri, "version": 2 }, "contentChanges": [{ "text": text }] })),
        }
    }

    pub fn close(&mut self, file: &str) {
        self.texts.remove(&self.uri(file));
        self.notify("textDocument/didClose", json!({ "textDocument": { "uri": self.uri(file) } }));
    }

    pub fn diagnostics(&mut self, file: &str) -> Vec<Value> {
        // The server publishes before it answers any request.
        self.ask("documentSymbol", "nothing:open", json!({}));
        self.published.get(&self.uri(file)).cloned().unwrap_or_default()
    }

    /// Each diagnostic of a file, as its code and the text that it underlines.
    pub fn faults(&mut self, file: &str) -> Vec<String> {
        let diagnostics = self.diagnostics(file);
        let describe = |report: &Value| {
            format!("{}: {}", text(&report["code"]), self.excerpt(file, &report["range"]))
        };
        diagnostics.iter().map(describe).collect()
    }

    #[track_caller]
    pub fn ask(&mut self, method: &str, file: &str, mut params: Value) -> Value {
        params["textDocument"] = json!({ "uri": self.uri(file) });
        self.request(&format!("textDocument/{method}"), params)
    }

    /// Opens the file, and finds the [`CURSOR`] of an excerpt in it.
    pub fn position(&mut self, file: &str, excerpt: &str) -> Value {
        self.open(file);
        let text = self.text(file);
        let start = text.find(&excerpt.replace(CURSOR, "")).expect(excerpt);
        let before = &text[..start + excerpt.find(CURSOR).unwrap()];
        let column = before.rsplit('\n').next().unwrap().encode_utf16().count();
        json!({ "line": before.matches('\n').count(), "character": column })
    }

    #[track_caller]
    pub fn ask_at(&mut self, method: &str, file: &str, excerpt: &str) -> Value {
        let position = self.position(file, excerpt);
        self.ask(method, file, json!({ "position": position }))
    }

    pub fn excerpt(&self, file: &str, range: &Value) -> String {
        let text = self.text(file);
        text[bytes_of(&text, range)].to_owned()
    }

    /// Each location as `file:line text`.
    pub fn places(&self, locations: &Value) -> Vec<String> {
        let describe = |location: &Value| {
            let (uri, range) = (text(&location["uri"]), &location["range"]);
            let (name, line) =
                (uri.rsplit('/').next().unwrap(), range["start"]["line"].as_u64().unwrap());
            format!("{name}:{} {}", line + 1, self.excerpt(&uri, range)).trim_end().to_owned()
        };
        locations.as_array().into_iter().flatten().map(describe).collect()
    }

    /// Applies a list of edits to a document, and gives its new text.
    pub fn apply(&mut self, file: &str, edits: &Value) -> String {
        let mut edited = self.text(file);
        for edit in edits.as_array().unwrap().iter().rev() {
            edited.replace_range(bytes_of(&edited, &edit["range"]), &text(&edit["newText"]));
        }
        self.type_in(file, &edited);
        edited
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        _ = self.server.kill();
        _ = self.server.wait();
    }
}

/// All that the server can make use of, except the watching of files.
pub fn every_capability() -> Value {
    let (formats, kinds) =
        (["markdown", "plaintext"], json!({ "valueSet": Vec::from_iter(1..=26) }));
    json!({
        "workspace": { "applyEdit": true },
        "textDocument": {
            "hover": { "contentFormat": formats },
            "completion": {
                "completionItem": { "documentationFormat": formats },
                "completionItemKind": kinds,
            },
            "documentSymbol": { "hierarchicalDocumentSymbolSupport": true, "symbolKind": kinds },
            "publishDiagnostics": { "relatedInformation": true, "versionSupport": true },
            "codeAction": {
                "codeActionLiteralSupport": { "codeActionKind": { "valueSet": ["quickfix"] } },
            },
        },
    })
}

pub fn frame(body: impl ToString) -> String {
    let body = body.to_string();
    format!("Content-Length: {}\r\n\r\n{body}", body.len())
}

#[track_caller]
pub fn text(value: &Value) -> String {
    value.as_str().unwrap_or_else(|| panic!("{value} is no string")).to_owned()
}

#[track_caller]
pub fn assert_mentions(text: &str, mentions: &[&str]) {
    for mention in mentions {
        assert!(text.contains(mention), "expected `{mention}` in:\n{text}");
    }
}

fn bytes_of(text: &str, range: &Value) -> std::ops::Range<usize> {
    let offset = |position: &Value| {
        let number = |key| position[key].as_u64().unwrap() as usize;
        let start: usize = text.split_inclusive('\n').take(number("line")).map(str::len).sum();
        let units: Vec<_> = text[start..].encode_utf16().take(number("character")).collect();
        start + String::from_utf16(&units).unwrap().len()
    };
    offset(&range["start"])..offset(&range["end"])
}
