//! `bindery interface`.

use clap::Args;
use serde_json::json;

use super::session::{Outcome, Session, include};
use crate::diagnostic::printable;
use crate::link::{Signature, SignatureEntry};

/// Show a module's inputs and outputs, with their types and docs
#[derive(Args)]
#[command(after_help = "Example:\n  bindery interface std/list")]
pub(super) struct ShowInterface {
    /// A module of the project or the standard library, or a .bind, .bmod, .wasm or .wat file
    #[arg(value_name = "MODULE|FILE")]
    module: String,
    /// Print it as JSON
    #[arg(long)]
    json: bool,
}

impl ShowInterface {
    pub fn run(&self, session: &Session) -> Outcome {
        let mut workspace = session.project_if_any()?;
        let name = include(&mut workspace, &self.module);
        let linked = session.link(workspace)?;
        let module = session.module(&linked, &name)?;
        let name = linked.linker.instance(module).name.trim_end_matches('\'');
        let signature = linked.linker.signature(module);
        session.print(&if self.json {
            as_json(name, &signature)
        } else {
            as_text(name, &signature)
        })
    }
}

pub(super) fn as_text(module: &str, signature: &Signature) -> String {
    let mut text = format!("module {module}\n");
    for (keyword, entries) in [("import", &signature.inputs), ("export", &signature.outputs)] {
        let mut is_spaced = true;
        for entry in entries {
            text += if is_spaced || !entry.doc.is_empty() { "\n" } else { "" };
            text.extend(
                entry.doc.lines().map(|line| format!("## {line}").trim_end().to_owned() + "\n"),
            );
            text += &format!("{keyword} {}\n", entry.declaration());
            is_spaced = !entry.doc.is_empty();
        }
    }
    text += &format!("\nin the paper's notation:\n  {}", signature.in_paper_notation());
    printable(&text).into_owned()
}

fn as_json(module: &str, signature: &Signature) -> String {
    // A type's `type` is its declaration, which no value's type can be mistaken for.
    let entry = |it: &SignatureEntry| {
        let ty = if it.type_keyword.is_some() { it.declaration() } else { it.ty.clone() };
        let mut entry = json!({ "name": it.name, "type": ty });
        if !it.doc.is_empty() {
            entry["doc"] = it.doc.as_str().into();
        }
        entry
    };
    let output = |it: &SignatureEntry| {
        let mut output = entry(it);
        output["virtual"] = it.is_virtual.into();
        output
    };
    let (inputs, outputs): (Vec<_>, Vec<_>) = (
        signature.inputs.iter().map(entry).collect(),
        signature.outputs.iter().map(output).collect(),
    );
    format!("{:#}", json!({ "module": module, "inputs": inputs, "outputs": outputs }))
}
