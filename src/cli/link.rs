//! `bindery link`.

use clap::{Args, ValueEnum};

use super::session::{Outcome, Session, not_a_bindery_program};
use crate::calculus::print::print_program;
use crate::diagnostic::printable;
use crate::link::Plan;
use crate::link::describe;
use crate::pipeline::Linked;
use crate::pipeline::back_ends::program_term;

#[derive(Args)]
#[command(after_help = "Example:\n  bindery link --emit term | bindery eval --untyped --reduce -")]
pub(super) struct Link {
    #[arg(long, value_name = "WHAT", default_value = "map")]
    emit: Emit,
}

#[derive(Clone, Copy, ValueEnum)]
enum Emit {
    /// The whole program as one expression, which `bindery eval --untyped` can run
    Term,
    /// Each input, with what fills it and by which rule
    Map,
}

impl Link {
    pub fn run(&self, session: &Session) -> Outcome {
        let linked = session.link(session.project()?)?;
        let planned = session.plan(&linked, None)?;
        match self.emit {
            Emit::Term => match program_term(&linked, &planned) {
                Some(term) => session.print(&print_program(&term)),
                None => Err(session.reject(not_a_bindery_program())),
            },
            Emit::Map => session.print(&printable(&map(&linked, &planned.plan))),
        }
    }
}

fn map(linked: &Linked, plan: &Plan) -> String {
    let link = &linked.link;
    let mut rows = Vec::new();
    for (input, wire) in plan.visible_wires(&link.instances) {
        let (module, wanted, declared) = (
            link.instances.module_of(input.part),
            &link.instances.port(input).name,
            &link.instances.input(input).name,
        );
        let joint = if wanted.module.is_some() { ": " } else { "." };
        let mut name = format!("{module}{joint}{}", link.instances.input_title(input));
        if !link.instances.port(input).renames.is_empty()
            || link.instances.parts_of(link.instances.owner(input.part)).nth(1).is_some()
        {
            name += &format!(" ({}'s {declared})", link.instances.unit(input.part).name);
        }
        let line = wire.place.map(|place| format!(", at {}", linked.sources().locate(place)));
        rows.push((
            name,
            describe::provider(&link.instances, &wire.provider),
            wire.reason.describe().to_owned() + &line.unwrap_or_default(),
        ));
    }
    if rows.is_empty() {
        return "no module has an input, so there are no wires".to_owned();
    }
    let width = |length: usize| length.min(40);
    let left = width(rows.iter().map(|row| row.0.chars().count()).max().unwrap_or(0));
    let middle = width(rows.iter().map(|row| row.1.chars().count()).max().unwrap_or(0));
    let lines = rows
        .iter()
        .map(|(input, provider, reason)| format!("{input:left$} <- {provider:middle$}  {reason}"));
    lines.collect::<Vec<_>>().join("\n")
}
