//! `bindery interface`.

use std::collections::BTreeMap;

use clap::Args;
use serde_json::json;

use super::session::{Outcome, Session, include};
use crate::diagnostic::printable;
use crate::link::describe::{BinderySection, BinderySide};
use crate::link::{InstanceId, Link, Signature, SignatureEntry, describe};
use crate::package::PackageId;
use crate::pipeline::Linked;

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
        let module = module_or_interface(session, &linked, &name)?;
        let name = linked.link.instances.get(module).name.trim_end_matches('\'');
        let signature = Signature::of(&linked.link, module);
        if self.json {
            return session.print(&as_json(
                name,
                &signature,
                &describe::in_bindery(&linked.link, module),
            ));
        }
        session.print(&as_text(&linked.link, module))?;
        if self.paper {
            let notation = signature.in_paper_notation();
            session.print(&printable(&format!("\nin the paper's notation:\n  {notation}")))?;
        }
        Ok(())
    }
}

/// Like [`Session::module`], but the name may also be that of a component's interface, as in a `use`.
pub(super) fn module_or_interface(
    session: &Session,
    linked: &Linked,
    name: &str,
) -> Outcome<InstanceId> {
    let instances = &linked.link.instances;
    let full_name = instances.layout().full_name(PackageId::ROOT, name);
    match instances.find_used(&full_name).filter(|_| instances.find(&full_name).is_none()) {
        Some(view) => {
            session.module(linked, &instances.get(instances.behind(view)).name).map(|_| view)
        }
        None => session.module(linked, name),
    }
}

/// The outputs, the inputs that the module declares, and one line for all those of each `use`.
/// For a component, its WIT.
pub(super) fn as_text(link: &Link, module: InstanceId) -> String {
    if let Some(wit) = describe::as_wit(&link.instances, module) {
        return printable(&(wit + &bindery_types(link, module, "//"))).into_owned();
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
    printable(&(text.trim_end().to_owned() + &bindery_types(link, module, "#"))).into_owned()
}

/// For a foreign module, comments that say what it is to Bindery code.
fn bindery_types(link: &Link, module: InstanceId, comment: &str) -> String {
    let mut text = String::new();
    for section in describe::in_bindery(link, module) {
        text += &format!("\n\n{comment} {}:", section.heading());
        for entry in &section.entries {
            text += &format!("\n{comment}   export {}", entry.declaration());
        }
    }
    text
}

/// A declaration preceded by its doc comment, as in source code.
pub(super) fn documented(keyword: &str, entry: &SignatureEntry) -> String {
    let docs = entry.doc.lines().map(|line| format!("## {line}").trim_end().to_owned() + "\n");
    format!("{}{keyword} {}\n", String::from_iter(docs), entry.declaration())
}

fn as_json(module: &str, signature: &Signature, in_bindery: &[BinderySection]) -> String {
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
    let section = |BinderySection { side, entries }: &BinderySection| {
        let outputs = Vec::from_iter(entries.iter().map(entry));
        match side {
            BinderySide::Used(path) => {
                json!({ "use": path.trim_end_matches('\''), "outputs": outputs })
            }
            BinderySide::Filling(import) => json!({ "fills": import, "outputs": outputs }),
        }
    };
    let mut whole = json!({ "module": module, "inputs": inputs, "outputs": outputs });
    if !in_bindery.is_empty() {
        whole["bindery"] = in_bindery.iter().map(section).collect();
    }
    format!("{whole:#}")
}
