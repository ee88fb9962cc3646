//! `bindery graph`.

mod svg;
mod text;

use std::collections::{BTreeMap, BTreeSet};

use clap::{Args, ValueEnum};
use petgraph::visit::{Dfs, Reversed, Walker};

use super::session::{Outcome, Session};
use crate::link::effects::{self, Effect};
use crate::link::{InstanceId, Link, Plan, Provider, Reason, describe};
use crate::package::PackageId;

#[derive(Args)]
#[command(after_help = "Example:\n  bindery graph --format svg > wiring.svg")]
pub(super) struct Graph {
    #[arg(long, default_value = "text")]
    format: GraphFormat,
    /// In text, also list the pure standard modules, and every wire to one
    #[arg(long)]
    all: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum GraphFormat {
    Text,
    Dot,
    Svg,
    Json,
}

/// The program's modules, sorted by name.
struct Picture {
    modules: Vec<DrawnModule>,
    cycles: Vec<Vec<usize>>,
}

struct DrawnModule {
    name: String,
    is_main: bool,
    is_standard: bool,
    is_effect: bool,
    /// The source modules that it holds copies of, if it is not just one itself.
    copies: Vec<String>,
    /// The effect modules that its wires lead to, directly or not.
    effects: Vec<String>,
    cycle: Option<usize>,
    wires: Vec<DrawnWire>,
}

#[derive(PartialEq)]
struct DrawnWire {
    input: String,
    provider: DrawnProvider,
    reason: Reason,
}

#[derive(PartialEq)]
enum DrawnProvider {
    /// The providing module's position, and its output's name.
    Output(usize, String),
    /// The text of a constant or a type.
    Text(String),
}

impl DrawnProvider {
    fn output(&self) -> Option<(usize, &String)> {
        if let Self::Output(module, name) = self { Some((*module, name)) } else { None }
    }

    fn text(&self) -> Option<&String> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }
}

impl Graph {
    pub fn run(&self, session: &Session) -> Outcome {
        let linked = session.link(session.project()?)?;
        let planned = linked.plan_main(session.global.main.as_deref());
        // A link that fails is still drawn, as far as it goes, since that is when a picture helps.
        let is_found = planned.main.is_some() || planned.exports.is_some();
        if let Some(main) = planned.plan.main_module().filter(|_| is_found) {
            let picture = Picture::of(&linked.link, &planned.plan, main);
            session.print(&match self.format {
                GraphFormat::Text => text::outline(&picture, self.all),
                GraphFormat::Dot => text::dot(&picture),
                GraphFormat::Json => text::json(&picture),
                GraphFormat::Svg => svg::svg(&picture).map_err(|error| session.reject(*error))?,
            })?;
        }
        session.report(&planned.diagnostics, linked.sources())
    }
}

impl Picture {
    fn of(link: &Link, plan: &Plan, main: InstanceId) -> Self {
        let ids: BTreeSet<InstanceId> = plan.graph.nodes().collect();
        let position: BTreeMap<_, _> = ids.iter().copied().zip(0..).collect();
        let module = |&id: &InstanceId| {
            let instance = link.instances.get(id);
            let units: Vec<_> = link
                .instances
                .parts_of(id)
                .map(|part| link.instances.unit(part).name.to_string())
                .collect();
            DrawnModule {
                name: instance.name.to_string(),
                is_main: id == main,
                is_standard: instance.package == PackageId::STANDARD,
                is_effect: link.instances.has_effects(id),
                copies: if units == [instance.name.as_str()] { vec![] } else { units },
                effects: vec![],
                cycle: None,
                wires: vec![],
            }
        };
        let mut modules: Vec<DrawnModule> = ids.iter().map(module).collect();
        for (input, wire) in plan.visible_wires(&link.instances) {
            let provider = match &wire.provider {
                Provider::Output(output, name) => DrawnProvider::Output(
                    position[&link.instances.owner(output.part)],
                    link.instances.output_title(*output, name).to_string(),
                ),
                Provider::Members(members)
                    if let Some(&module) = position.get(&link.instances.behind(members.module)) =>
                {
                    DrawnProvider::Output(module, "*".to_owned())
                }
                Provider::Code(open) if let Some(&module) = position.get(&open.instance) => {
                    DrawnProvider::Output(module, "code".to_owned())
                }
                other => DrawnProvider::Text(describe::provider(&link.instances, other)),
            };
            modules[position[&link.instances.owner(input.part)]].wires.push(DrawnWire {
                input: link.instances.input_title(input),
                provider,
                reason: wire.reason,
            });
        }
        modules.iter_mut().for_each(|module| module.wires.dedup());
        for &effect in ids.iter().filter(|&&id| link.instances.has_effects(id)) {
            for user in Dfs::new(Reversed(&plan.graph), effect).iter(Reversed(&plan.graph)).skip(1)
            {
                modules[position[&user]].effects.push(link.instances.get(effect).name.to_string());
            }
        }
        for (input, _) in plan.wires().filter(|(_, wire)| wire.reason == Reason::Host) {
            for Effect { module: effect, .. } in
                effects::of_standard_import(&link.instances, input).unwrap_or_default()
            {
                let (users, module) = (Reversed(&plan.graph), link.instances.owner(input.part));
                if modules[position[&module]].effects.iter().all(|known| *known != effect) {
                    Dfs::new(users, module)
                        .iter(users)
                        .for_each(|user| modules[position[&user]].effects.push(effect.to_string()));
                }
            }
        }
        for module in &mut modules {
            module.effects.sort();
            module.effects.dedup();
        }
        let positions = |cycle: Vec<InstanceId>| cycle.iter().map(|id| position[id]).collect();
        let cycles: Vec<Vec<usize>> = plan.cycles().into_iter().map(positions).collect();
        for (number, cycle) in cycles.iter().enumerate() {
            cycle.iter().for_each(|&member| modules[member].cycle = Some(number));
        }
        Self { modules, cycles }
    }

    /// One edge for each pair of modules, from the one that needs to the one that gives.
    fn edges(&self) -> Vec<Edge> {
        let mut labels = BTreeMap::<_, Vec<String>>::new();
        for (from, module) in self.modules.iter().enumerate() {
            for (wire, (to, output)) in
                module.wires.iter().filter_map(|wire| Some((wire, wire.provider.output()?)))
            {
                let is_plain = wire.reason == Reason::Use || wire.input == *output;
                let label =
                    if is_plain { output.clone() } else { format!("{} = {output}", wire.input) };
                labels.entry((from, to)).or_default().push(label);
            }
        }
        let edge = |((from, to), labels): ((usize, usize), Vec<String>)| {
            let is_in_cycle = self.modules[from].cycle.is_some()
                && self.modules[from].cycle == self.modules[to].cycle;
            Edge { from, to, labels, is_in_cycle }
        };
        labels.into_iter().filter(|((from, to), _)| from != to).map(edge).collect()
    }
}

struct Edge {
    from: usize,
    to: usize,
    labels: Vec<String>,
    is_in_cycle: bool,
}

/// Truncates long lines, and replaces the lines past the first few with a count.
fn briefly(lines: impl IntoIterator<Item = String>) -> Vec<String> {
    const MOST: usize = 4;
    let shorten = |line: String| match line.char_indices().nth(36) {
        Some((end, _)) => format!("{}...", &line[..end]),
        None => line,
    };
    let mut lines: Vec<String> = lines.into_iter().map(shorten).collect();
    if lines.len() > MOST {
        let more = lines.split_off(MOST - 1).len();
        lines.push(format!("and {more} more"));
    }
    lines
}

impl DrawnModule {
    /// What a drawing writes in its box, under its name.
    fn details(&self) -> Vec<String> {
        let copies = (!self.copies.is_empty()).then(|| format!("from {}", self.copies.join(" + ")));
        let constants = self
            .wires
            .iter()
            .filter_map(|wire| Some(format!("{} = {}", wire.input, wire.provider.text()?)));
        briefly(copies.into_iter().chain(constants))
    }
}
