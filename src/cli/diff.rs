//! `bindery diff`.

use std::collections::BTreeSet;

use clap::Args;

use super::session::{Outcome, REJECTED, Session, include};
use crate::diagnostic::{count, listing, printable};
use crate::link::Link;
use crate::link::diff::{self, Change};

#[derive(Args)]
#[command(after_help = "Example:\n  bindery diff released/pricing.bmod pricing")]
pub(super) struct Diff {
    /// A module, or a .bind, .bmod, .wasm or .wat file
    old: String,
    /// A module, or a .bind, .bmod, .wasm or .wat file
    new: String,
    /// Also list each input from the pure standard library that is added or dropped
    #[arg(long)]
    all: bool,
}

impl Diff {
    pub fn run(&self, session: &Session) -> Outcome {
        let mut workspace = session.project_if_any()?;
        let (old, new) = (include(&mut workspace, &self.old), include(&mut workspace, &self.new));
        let linked = session.link(workspace)?;
        let modules = [session.module(&linked, &old)?, session.module(&linked, &new)?];
        // Link again with both modules' inputs left open. How this project fills them must not
        // affect the comparison, since other clients may fill them differently.
        let names = modules.map(|id| linked.link.instances.get(id).name.as_str());
        let link = Link::keeping_open(linked.link.instances.library.clone(), &names);
        let mut changes = diff::changes(&link, modules[0], modules[1]);
        let is_signature = linked.link.instances.is_signature(modules[0]);
        // A module may offer more than its signature asks for, so list only what breaks.
        changes.retain(|change| change.is_breaking || !is_signature);
        if self.all {
            changes.iter_mut().for_each(|change| change.pure_library = None);
        }
        let mut text = as_lines(&changes, "");
        let (breaking, old, new) =
            (changes.iter().filter(|change| change.is_breaking).count(), &self.old, &self.new);
        text += &match breaking {
            0 if is_signature => format!("{new} fits {old}"),
            _ if is_signature => {
                format!("{new} does not fit {old}: {}", count(breaking, "breaking change"))
            }
            0 => format!("{new} can replace {old}"),
            _ => format!("{new} cannot replace {old}: {}", count(breaking, "breaking change")),
        };
        session.print(&printable(&text))?;
        if breaking == 0 { Ok(()) } else { Err(REJECTED) }
    }
}

/// One line for each change, and one under it for each reason. Breaking changes come first. Several
/// that only concern the pure standard library share the last line.
pub(super) fn as_lines(changes: &[Change], indent: &str) -> String {
    let mut text = String::new();
    let (mut folded, mut shown): (Vec<_>, Vec<_>) =
        changes.iter().partition(|change| change.pure_library.is_some());
    if folded.len() == 1 {
        shown.append(&mut folded);
    }
    shown.sort_by_key(|change| !change.is_breaking);
    for Change { is_breaking, summary, reasons, .. } in shown {
        let verdict = if *is_breaking { "breaking" } else { "compatible" };
        text += &format!("{indent}{verdict:<12}{summary}\n");
        text.extend(reasons.iter().map(|reason| format!("{indent}{:14}{reason}\n", "")));
    }
    if !folded.is_empty() {
        let modules: BTreeSet<_> = folded.iter().flat_map(|change| &change.pure_library).collect();
        let (inputs, modules) = (count(folded.len(), "input"), listing(modules));
        text +=
            &format!("{indent}compatible  {inputs} from {modules} are added or no longer needed\n");
    }
    text
}
