//! `bindery interface`.

use std::collections::BTreeMap;

use clap::Args;
use serde_json::json;

use super::session::{Outcome, Session, include};
use crate::diagnostic::printable;
use crate::link::{InstanceId, Link, Signature, SignatureEntry, describe};

#[derive(Args)]
#[command(after_help = "Example:\n  bindery interface std/list")]
pub(super) struct ShowInterface {
    /// A module of the project or the standard library, or a .bind, .bmod, .wasm or .wat file
    #[arg(value_name = "MODULE|FILE")]
    module: String,
    /// Print it as JSON
    #[arg(long)]
    json: bool,
    /// Add the module's type in the notation of the underlying calculus
    #[arg(long, conflicts_with = "json")]
    paper: bool,
}

impl ShowInterface {
    pub fn run(&self, session: &Session) -> Outcome {
        let mut workspace = session.project_if_any()?;
        let name = include(&mut workspace, &self.module);
        let linked = session.link(workspace)?;
        let module = session.module(&linked, &name)?;
        let name = linked.link.instances.get(module).name.trim_end_matches('\'');
        let signature = Signature::of(&linked.link, module);
        if self.json {
            return session.print(&as_json(name, &signature));
        }
        session.print(&as_text(&linked.link, module))?;
        if self.paper {
            let notation = signature.in_paper_notation();
            session.print(&printable(&format!("\nin the paper's notation:\n  {notation}")))?;
        }
        Ok(())
    }
}

/// The outputs, the inputs that the module declares, and one line for all those of each `use`.
/// For a component, its WIT.
pub(super) fn as_text(link: &Link, module: InstanceId) -> String {
    if let Some(wit) = describe::as_wit(&link.instances, module) {
        return printable(&wit).into_owned();
    }
    let Signature { mut inputs, outputs, .. } = Signature::of(link, module);
    let mut used = BTreeMap::<_, Vec<String>>::new();
    // A WebAssembly import has a module too, but nothing else says what its type is.
    for input in link
        .instances
        .open_inputs(module)
        .into_iter()
        .filter(|&input| !link.instances.port(input).kind.is_foreign())
    {
        let Some(path) = &link.instances.port(input).name.module else { continue };
        let title = link.instances.input_title(input);
        inputs.retain(|entry| entry.name != title);
        let name = title.strip_prefix(&format!("{path}.")).unwrap_or(&title);
        used.entry(path).or_default().push(name.to_owned());
    }
    let mut text = format!("module {}\n", link.instances.get(module).name.trim_end_matches('\''));
    for (keyword, entries) in [("export", &outputs), ("import", &inputs)] {
        let mut is_spaced = true;
        for entry in entries {
            text += if is_spaced || !entry.doc.is_empty() { "\n" } else { "" };
            text += &documented(keyword, entry);
            is_spaced = !entry.doc.is_empty();
        }
    }
    text += if used.is_empty() { "" } else { "\n" };
    for (path, mut names) in used {
        names.sort();
        names.dedup();
        text += &format!("use {path} ({})\n", names.join(", "));
    }
    printable(text.trim_end()).into_owned()
}

/// A declaration preceded by its doc comment, as in source code.
pub(super) fn documented(keyword: &str, entry: &SignatureEntry) -> String {
    let docs = entry.doc.lines().map(|line| format!("## {line}").trim_end().to_owned() + "\n");
    format!("{}{keyword} {}\n", String::from_iter(docs), entry.declaration())
}

fn as_json(module: &str, signature: &Signature) -> String {
    // For a type, the `type` field holds its whole declaration, so it cannot be mistaken for the
    // type of a value.
    let entry = |item: &SignatureEntry| {
        let ty = if item.type_keyword.is_some() { item.declaration() } else { item.ty.clone() };
        let mut entry = json!({ "name": item.name, "type": ty });
        if !item.doc.is_empty() {
            entry["doc"] = item.doc.as_str().into();
        }
        entry
    };
    let output = |item: &SignatureEntry| {
        let mut output = entry(item);
        output["virtual"] = item.is_virtual.into();
        output
    };
    let (inputs, outputs): (Vec<_>, Vec<_>) = (
        signature.inputs.iter().map(entry).collect(),
        signature.outputs.iter().map(output).collect(),
    );
    format!("{:#}", json!({ "module": module, "inputs": inputs, "outputs": outputs }))
}
