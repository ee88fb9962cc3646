//! `deny`: no chain of wires may lead from a dependency or a module to what is listed.
//!
//! A part can touch nothing but through its wires, and only the built-in modules and the host have
//! effects. So a search over parts is exact, and copying a denied module changes nothing.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::advice::Proposal;
use crate::diagnostic::{Code, Diagnostic, ManifestFix, Name, abbreviate};
use crate::link::pattern::starred;
use crate::link::{InputId, Language, Linker, OutputId, PackageId, PartId, Plan, Provider, Reason};
use crate::manifest::{Located, toml_string};
use crate::module::Wanted;

const MOST_LABELS: usize = 12;

/// For each part that is reached, the wire into it, or `None` for one where the search starts.
type Arrivals = FxHashMap<PartId, Option<InputId>>;

/// One `deny`, and where its search starts.
struct Guard<'a> {
    /// "the dependency `lib`".
    subject: String,
    author: PackageId,
    denied: &'a [Located],
    starts: VecDeque<(PartId, Option<InputId>)>,
}

pub(super) fn denials(linker: &Linker, plan: &Plan) -> Vec<Diagnostic> {
    let mut errors = Vec::new();
    for guard in dependency_guards(linker, plan).into_iter().chain(module_guards(linker, plan)) {
        let (reached, arrivals) = reach_of(linker, plan, guard.starts.clone());
        for denied in guard.denied {
            let name = linker.library.layout.full_name(guard.author, &denied.text);
            let chain = DeniedChain {
                linker,
                plan,
                subject: &guard.subject,
                denied,
                name,
                arrivals: &arrivals,
            };
            errors.extend(match reached.iter().find(|&&part| chain.is_denied(part)) {
                Some(&part) => Some(chain.to_module(part)),
                None => chain.to_import(&reached).or_else(|| chain.to_export(&reached)),
            });
        }
    }
    errors
}

/// A dependency is its code, and all that its manifest does.
fn dependency_guards<'a>(linker: &'a Linker, plan: &Plan) -> Vec<Guard<'a>> {
    let (layout, mut guards) = (&linker.library.layout, Vec::new());
    for &author in &layout.order {
        let all = layout
            .package(author)
            .manifest
            .dependencies
            .iter()
            .zip(&layout.package(author).dependencies);
        for (dependency, &package) in all.filter(|(it, _)| !it.deny.is_empty()) {
            let is_own = |&&part: &&PartId| {
                linker.unit(part).package == package || linker.part(part).authors.contains(&package)
            };
            let mut starts: VecDeque<_> =
                plan.parts.iter().filter(is_own).map(|&part| (part, None)).collect();
            for (input, wire) in plan.wires().filter(|(_, wire)| wire.author == Some(package)) {
                starts.extend(linker.parts_behind(input, wire).map(|part| (part, Some(input))));
            }
            let subject = format!("the dependency `{}`", dependency.name.text);
            guards.push(Guard { subject, author, denied: &dependency.deny, starts });
        }
    }
    guards
}

fn module_guards<'a>(linker: &'a Linker, plan: &Plan) -> impl Iterator<Item = Guard<'a>> {
    let mut guards = IndexMap::new();
    for &part in &plan.parts {
        for denial in &linker.part(part).denials {
            let guard = guards.entry(Arc::as_ptr(denial)).or_insert_with(|| Guard {
                subject: format!("the module `{}`", denial.module),
                author: denial.author,
                denied: &denial.denied,
                starts: VecDeque::new(),
            });
            guard.starts.push_back((part, None));
        }
    }
    guards.into_values()
}

/// The parts that are reached, nearest first, and the wire into each.
fn reach_of(
    linker: &Linker,
    plan: &Plan,
    mut pending: VecDeque<(PartId, Option<InputId>)>,
) -> (Vec<PartId>, Arrivals) {
    let (mut reached, mut arrivals) = (Vec::new(), FxHashMap::default());
    while let Some((part, arrival)) = pending.pop_front() {
        if let Entry::Vacant(first) = arrivals.entry(part) {
            first.insert(arrival);
            reached.push(part);
            for (input, wire) in plan.wires_of(part) {
                pending.extend(linker.parts_behind(input, wire).map(|part| (part, Some(input))));
            }
        }
    }
    (reached, arrivals)
}

struct DeniedChain<'a> {
    linker: &'a Linker,
    plan: &'a Plan,
    subject: &'a str,
    denied: &'a Located,
    /// The full name of the module that `denied` is, if it is one.
    name: Name,
    arrivals: &'a Arrivals,
}

impl DeniedChain<'_> {
    fn is_denied(&self, part: PartId) -> bool {
        let (Self { linker, name, .. }, unit) = (self, self.linker.unit(part));
        // A WebAssembly unit is named after its file, so its copies are known by the unit itself.
        let mut originals = linker.find(name).into_iter().flat_map(|id| linker.parts_of(id));
        linker.module_of(part) == name
            || linker.instance(linker.owner(part)).opens.as_ref() == Some(name)
            || unit.name == *name
            // Loading a plugin reads a file, and a trace is written to standard error.
            || (name == "std/fs" && unit.name == "std/plugin")
            || (name == "std/io" && unit.name == "std/debug")
            || (unit.language == Language::Wasm && originals.any(|it| linker.part(it).unit == linker.part(part).unit))
    }

    fn to_module(&self, end: PartId) -> Diagnostic {
        let Self { linker, name, .. } = self;
        let copy = linker.instance(linker.owner(end));
        let (remark, copied_at) = match () {
            () if linker.unit(end).name == "std/plugin" && name != "std/plugin" => {
                (Some(format!("`std/plugin` reads files, so it counts as `{name}`")), None)
            }
            () if linker.unit(end).name == "std/debug" && name == "std/io" => (
                Some(format!("`std/debug` writes to standard error, so it counts as `{name}`")),
                None,
            ),
            () if copy.name != *name => {
                (Some(format!("`{}` holds a copy of `{name}`", copy.name)), copy.entry)
            }
            () => (None, None),
        };
        let error = self
            .describe(name, end, self.arrivals[&end], remark)
            .at(copied_at, format!("this copies `{name}`"));
        self.finish(error, self.stand_in(end))
    }

    /// An import counts if the host or the module that it names provides it. A stub is harmless.
    fn to_import(&self, reached: &[PartId]) -> Option<Diagnostic> {
        let Self { linker, plan, name, denied, .. } = self;
        let wires = reached.iter().flat_map(|&part| plan.wires_of(part));
        let imports = wires.filter(|(input, wire)| {
            let is_host = matches!(wire.provider, Provider::Host);
            linker.port(*input).import.and_then(|_| linker.host_name(*input)).is_some_and(|it| {
                (is_host || wire.reason == Reason::Use) && it.is_denied_by(&denied.text)
                    || is_host && it.effects().contains(&name.as_str())
            })
        });
        let imports: Vec<_> = imports.map(|(input, _)| input).collect();
        let (&first, import) = (imports.first()?, linker.host_name(imports[0])?);
        let error = match import.is_denied_by(&denied.text) {
            true => self.describe(&import.to_string(), first.part, Some(first), None),
            false => self.describe(
                name,
                first.part,
                Some(first),
                Some(format!("`{import}` counts as `{name}`")),
            ),
        };
        Some(self.finish(error, linker.fill_in(&imports)))
    }

    /// `lib.f` is also that export of the WebAssembly module `lib` and of its copies, by any wire.
    fn to_export(&self, reached: &[PartId]) -> Option<Diagnostic> {
        let Self { linker, plan, name, .. } = self;
        let (module, pattern) = name.split_once('.')?;
        let module = linker.instance(linker.find(module)?);
        let exports =
            module.mixin.outputs.iter().filter(|(name, _)| starred(pattern, name).is_some());
        let as_written = |output: OutputId| (linker.part(output.part).unit, output.index);
        let denied: FxHashMap<_, _> =
            exports.map(|(name, it)| (as_written(module.locate(it.output)), name)).collect();
        let mut wires = reached.iter().flat_map(|&part| plan.wires_of(part));
        let (input, export) = wires.find_map(|(input, wire)| {
            Some((input, denied.get(&as_written(wire.provider.output()?))?))
        })?;
        let error =
            self.describe(&format!("{}.{export}", module.name), input.part, Some(input), None);
        Some(self.finish(error, None))
    }

    fn describe(
        &self,
        what: &str,
        end: PartId,
        last: Option<InputId>,
        remark: Option<String>,
    ) -> Diagnostic {
        let Self { linker, arrivals, subject, .. } = self;
        let earlier = |input: &InputId| arrivals.get(&input.part).copied().flatten();
        let mut wires: Vec<InputId> =
            std::iter::successors(last, earlier).take(arrivals.len() + 1).collect();
        wires.reverse();
        let mut error = Diagnostic::new(
            Code::Denied,
            format!("{subject} reaches `{what}`, which is denied to it"),
        );
        let mut lines = Vec::new();
        for (input, wire) in wires.iter().filter_map(|&input| Some((input, self.plan.wire(input)?)))
        {
            let (module, provider) =
                (linker.module_of(input.part), linker.describe_provider(&wire.provider));
            lines.push(match wire.reason {
                Reason::Use => format!("`{module}` uses {provider}"),
                _ => format!("`{module}` takes `{}` from {provider}", linker.input_title(input)),
            });
            if lines.len() <= MOST_LABELS {
                error = linker
                    .trace_input(error, input, format!("wired to {provider}"))
                    .at(wire.place, "wired here");
            }
        }
        lines.extend(remark);
        let first = linker.owner(wires.first().map_or(end, |input| input.part));
        let user =
            |module: &_| self.plan.reached_by.get(module).map(|input| linker.owner(input.part));
        let mut route: Vec<_> = std::iter::successors(Some(first), user)
            .map(|id| linker.instance(id).name.as_str())
            .collect();
        route.reverse();
        error
            .note(format!("the chain of wires:\n    {}", lines.join("\n    ")))
            .note(abbreviate(format!("how that is in the program: {}", route.join(" -> "))))
    }

    fn finish(&self, error: Diagnostic, fix: Option<ManifestFix>) -> Diagnostic {
        let error = error.at(self.denied.place, "denied here");
        match fix {
            Some(fix) => error.fix(fix),
            None => error.help(format!(
                "cut one of these wires, or take `{}` out of `deny`",
                self.denied.text
            )),
        }
    }

    /// Redirects every `use` by which the search comes to `end`, if that is all there is to it.
    fn stand_in(&self, end: PartId) -> Option<ManifestFix> {
        let Self { linker, plan, name, arrivals, .. } = self;
        let wires = plan.wires().filter(|(input, _)| arrivals.contains_key(&input.part));
        let last =
            wires.filter(|(input, wire)| linker.parts_behind(*input, wire).any(|it| it == end));
        let inputs: Vec<InputId> = last.map(|(input, _)| input).collect();
        // A module of the root's that is only passed through has its own reasons for its `use`.
        let is_guarded_use = |input: &InputId| {
            let is_guarded = arrivals[&input.part].is_none()
                || !matches!(
                    linker.unit(input.part).package,
                    PackageId::ROOT | PackageId::STANDARD
                );
            is_guarded && linker.port(*input).wanted.module.as_ref() == Some(name)
        };
        if inputs.is_empty() || !inputs.iter().all(is_guarded_use) {
            return None;
        }
        let proposal = Proposal::of_value(&inputs, Wanted::whole(name), toml_string("MODULE"));
        Some(ManifestFix::new(
            "to give it a harmless stand-in of your own",
            linker.module_lines(&proposal)?,
        ))
    }
}
