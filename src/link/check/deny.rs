//! `deny`: no chain of wires may lead from a dependency to a listed module.
//!
//! A part can touch nothing but through its wires, and only the built-in modules hold effects. So
//! a search over parts is exact, and copying a denied module under another name changes nothing.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::advice::Proposal;
use crate::diagnostic::{Code, Diagnostic, ManifestFix, Name, abbreviate};
use crate::link::{InputId, Linker, PackageId, PartId, Plan, Reason};
use crate::manifest::{Dependency, Located, toml_string};
use crate::module::Wanted;

const MOST_LABELS: usize = 12;

/// For each part that a package reaches, the wire into it, or `None` for one of its own.
type Arrivals = FxHashMap<PartId, Option<InputId>>;

pub(super) fn denials(linker: &Linker, plan: &Plan) -> Vec<Diagnostic> {
    let (layout, mut errors) = (&linker.library.layout, Vec::new());
    for &author in &layout.order {
        let package = layout.package(author);
        for (dependency, &id) in package.manifest.dependencies.iter().zip(&package.dependencies) {
            if dependency.deny.is_empty() {
                continue;
            }
            let (reached, arrivals) = reach_of(linker, plan, id);
            for denied in &dependency.deny {
                let name = layout.full_name(author, &denied.text);
                let is_denied = |part: &&PartId| {
                    let unit = &linker.unit(**part).name;
                    // Loading a plugin reads a file, and a trace is written to standard error.
                    *linker.module_of(**part) == name
                        || *unit == name
                        || (name == "std/fs" && unit == "std/plugin")
                        || (name == "std/io" && unit == "std/debug")
                };
                if let Some(&part) = reached.iter().find(is_denied) {
                    let chain = DeniedChain { linker, plan, dependency, denied, name };
                    errors.push(chain.describe(part, &arrivals));
                }
            }
        }
    }
    errors
}

/// The parts that a package's code and manifest reach, nearest first, and the wire into each.
fn reach_of(linker: &Linker, plan: &Plan, package: PackageId) -> (Vec<PartId>, Arrivals) {
    let is_own = |part: PartId| {
        linker.unit(part).package == package || linker.part(part).authors.contains(&package)
    };
    let mut pending: VecDeque<_> =
        plan.parts.iter().filter(|&&part| is_own(part)).map(|&part| (part, None)).collect();
    let authored = plan.wires().filter(|(_, wire)| wire.author == Some(package));
    for (input, wire) in authored {
        pending.extend(linker.outputs_behind(input, wire).map(|output| (output.part, Some(input))));
    }
    let (mut reached, mut arrivals) = (Vec::new(), FxHashMap::default());
    while let Some((part, arrival)) = pending.pop_front() {
        if let Entry::Vacant(first) = arrivals.entry(part) {
            first.insert(arrival);
            reached.push(part);
            for (input, wire) in plan.wires_of(part) {
                pending.extend(
                    linker.outputs_behind(input, wire).map(|output| (output.part, Some(input))),
                );
            }
        }
    }
    (reached, arrivals)
}

struct DeniedChain<'a> {
    linker: &'a Linker,
    plan: &'a Plan,
    dependency: &'a Dependency,
    denied: &'a Located,
    name: Name,
}

impl DeniedChain<'_> {
    fn describe(&self, end: PartId, arrivals: &Arrivals) -> Diagnostic {
        let Self { linker, name, .. } = self;
        let earlier = |input: &InputId| arrivals.get(&input.part).copied().flatten();
        let mut wires: Vec<InputId> =
            std::iter::successors(arrivals[&end], earlier).take(arrivals.len()).collect();
        wires.reverse();
        let message = format!(
            "the dependency `{}` reaches `{name}`, which is denied to it",
            self.dependency.name.text
        );
        let mut error = Diagnostic::new(Code::Denied, message);
        let mut lines = Vec::new();
        for (input, wire) in wires.iter().filter_map(|&input| Some((input, self.plan.wire(input)?)))
        {
            let (module, provider) =
                (linker.module_of(input.part), linker.describe_provider(&wire.provider));
            lines.push(match wire.reason {
                Reason::Use => format!("    `{module}` uses {provider}"),
                _ => {
                    format!("    `{module}` takes `{}` from {provider}", linker.input_title(input))
                }
            });
            if lines.len() <= MOST_LABELS {
                error = linker
                    .trace_input(error, input, format!("wired to {provider}"))
                    .at(wire.place, "wired here");
            }
        }
        if linker.unit(end).name == "std/plugin" && name != "std/plugin" {
            lines.push(format!("    `std/plugin` reads files, so it counts as `{name}`"));
        } else if linker.unit(end).name == "std/debug" && name == "std/io" {
            lines.push(format!(
                "    `std/debug` writes to standard error, so it counts as `{name}`"
            ));
        } else if *linker.module_of(end) != *name {
            let copy = linker.instance(linker.owner(end));
            lines.push(format!("    `{}` holds a copy of `{name}`", copy.name));
            error = error.at(copy.entry, format!("this copies `{name}`"));
        }
        error = error
            .at(self.denied.place, "denied here")
            .note(format!("the chain of wires:\n{}", lines.join("\n")));
        let first = linker.owner(wires.first().map_or(end, |input| input.part));
        let user =
            |module: &_| self.plan.reached_by.get(module).map(|input| linker.owner(input.part));
        let mut route: Vec<_> = std::iter::successors(Some(first), user)
            .map(|id| linker.instance(id).name.as_str())
            .collect();
        route.reverse();
        error =
            error.note(abbreviate(format!("how that is in the program: {}", route.join(" -> "))));
        match self.stand_in(end, arrivals) {
            Some(fix) => error.fix(fix),
            None => error.help(format!("cut one of these wires, or take `{name}` out of `deny`")),
        }
    }

    /// Redirects every `use` by which the dependency comes to `end`, if that is all there is to it.
    fn stand_in(&self, end: PartId, arrivals: &Arrivals) -> Option<ManifestFix> {
        let Self { linker, plan, name, .. } = self;
        let wires = plan.wires().filter(|(input, _)| arrivals.contains_key(&input.part));
        let last = wires
            .filter(|(input, wire)| linker.outputs_behind(*input, wire).any(|it| it.part == end));
        let inputs: Vec<InputId> = last.map(|(input, _)| input).collect();
        let is_a_dependencys_use = |input: &InputId| {
            linker.port(*input).wanted.module.as_ref() == Some(name)
                && !matches!(linker.unit(input.part).package, PackageId::ROOT | PackageId::STANDARD)
        };
        if inputs.is_empty() || !inputs.iter().all(is_a_dependencys_use) {
            return None;
        }
        let proposal = Proposal::of_value(&inputs, Wanted::whole(name), toml_string("MODULE"));
        Some(ManifestFix::new(
            "to give it a harmless stand-in of your own",
            linker.module_lines(&proposal)?,
        ))
    }
}
