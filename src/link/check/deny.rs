//! `deny`: no chain of wires may lead from a dependency or a module to what is listed.
//!
//! A part can touch nothing but through its wires. So a search over parts is exact, and copying a
//! denied module does not get round it.

use std::collections::VecDeque;
use std::sync::Arc;

use indexmap::IndexMap;
use indexmap::map::Entry;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::MOST_STEPS_SHOWN;
use super::advice::{self, Proposal};
use crate::diagnostic::{Code, Diagnostic, ManifestFix, Name, abbreviate};
use crate::link::describe::{label_input, quoted_provider};
use crate::link::effects::{self, ImpliedEffect};
use crate::link::{InputId, Instances, Link, OutputId, PartId, Plan, Provider, Reason, Wire};
use crate::manifest::{Located, toml_string};
use crate::module::OpenCodeName;
use crate::module::{InputName, InputSort};
use crate::package::PackageId;
use crate::types::Head;

/// A part, and the input whose wire led to it. That is `None` for a part where the search starts.
type Visit = (PartId, Option<InputId>);

/// The visits of one search, nearest first.
type Reached = IndexMap<PartId, Option<InputId>, FxBuildHasher>;

/// One `deny` list, and where its search starts.
struct DenyRule<'a> {
    /// Like "the dependency `lib`".
    subject: String,
    author: PackageId,
    denied: &'a [Located],
    starts: Vec<Visit>,
}

pub(super) fn violations(link: &Link, plan: &Plan) -> Vec<Diagnostic> {
    let (instances, mut errors) = (&link.instances, Vec::new());
    for mut rule in
        dependency_rules(instances, plan).into_iter().chain(module_rules(instances, plan))
    {
        add_passed_modules(instances, plan, &mut rule.starts);
        let (subject, reached) = (&rule.subject, &search(instances, plan, &rule.starts));
        for entry in rule.denied {
            let name = instances.layout().full_name(rule.author, &entry.text);
            let check = EntryCheck { link, plan, subject, reached, entry, name };
            errors.extend(check.module().or_else(|| check.import()).or_else(|| check.export()));
        }
    }
    errors
}

/// A dependency answers for its code, and for all that its manifest does.
fn dependency_rules<'a>(instances: &'a Instances, plan: &Plan) -> Vec<DenyRule<'a>> {
    let (layout, mut rules) = (instances.layout(), Vec::new());
    for &author in &layout.order {
        let lines = layout.package(author).manifest.dependencies.iter();
        for (line, &package) in lines.zip(&layout.package(author).dependencies) {
            if line.deny.is_empty() {
                continue;
            }
            let own = plan.parts.iter().filter(|&&part| instances.is_work_of(part, package));
            let mut starts: Vec<_> = own.map(|&part| (part, None)).collect();
            for (input, wire) in plan.wires().filter(|(_, wire)| wire.author == Some(package)) {
                starts.extend(wire.parts(instances, input).map(|part| (part, Some(input))));
            }
            let subject = format!("the dependency `{}`", line.name.text);
            rules.push(DenyRule { subject, author, denied: &line.deny, starts });
        }
    }
    rules
}

fn module_rules<'a>(instances: &'a Instances, plan: &Plan) -> impl Iterator<Item = DenyRule<'a>> {
    let mut rules = IndexMap::new();
    for &part in &plan.parts {
        for denial in &instances.part(part).denials {
            let rule = rules.entry(Arc::as_ptr(denial)).or_insert_with(|| DenyRule {
                subject: format!("the module `{}`", denial.module),
                author: denial.author,
                denied: &denial.denied,
                starts: vec![],
            });
            rule.starts.push((part, None));
        }
    }
    rules.into_values()
}

/// In `<<use site>>[store => disk]`, `site` reaches `disk` as surely as by a redirect. So a search that
/// starts in `site` also starts where the passed values come from. Any other search can only come to
/// that code through the module that passes them, and follows that module's wires anyway.
fn add_passed_modules(instances: &Instances, plan: &Plan, starts: &mut Vec<Visit>) {
    let (mut next, mut followed) = (0, FxHashSet::default());
    let mut receivers: Vec<PartId> = starts.iter().map(|&(part, _)| part).collect();
    receivers.retain(|&part| instances.part(part).is_enclosed);
    while let Some(&receiver) = receivers.get(next) {
        next += 1;
        for (code, wire) in plan.special_wires() {
            let Provider::Code(open) = &wire.provider else { continue };
            if !open.parts(instances).any(|part| part == receiver) || !followed.insert(code) {
                continue;
            }
            for (input, wire) in
                plan.wires_of(code.part).filter(|&(input, _)| is_passed(instances, input, code))
            {
                starts.extend(wire.parts(instances, input).map(|part| (part, Some(input))));
                // It passes on what it was passed itself.
                receivers.extend(instances.port(input).is_left_to_caller().then_some(input.part));
            }
        }
    }
}

/// Whether a part passes its `input` to its `<<use m>>`, which is the input `code`.
fn is_passed(instances: &Instances, input: InputId, code: InputId) -> bool {
    let (name, code) = (&instances.input(input).name, instances.input(code));
    let InputSort::Value(ty) = &code.sort else { return false };
    let Some(Head::Code(needed)) = ty.head() else { return false };
    let rebinders = OpenCodeName::parse(&code.name.member).unwrap_or_default().rebinders;
    rebinders.iter().any(|rebinder| {
        name.module.is_some()
            && rebinder.module == name.module
            && needed.contains(&rebinder.value_name(&name.member))
    })
}

/// Breadth first, so that an error shows a shortest chain.
fn search(instances: &Instances, plan: &Plan, starts: &[Visit]) -> Reached {
    let (mut reached, mut pending) = (Reached::default(), VecDeque::from(starts.to_vec()));
    while let Some((part, through)) = pending.pop_front() {
        if let Entry::Vacant(first) = reached.entry(part) {
            first.insert(through);
            for (input, wire) in plan.wires_of(part) {
                pending.extend(wire.parts(instances, input).map(|next| (next, Some(input))));
            }
        }
    }
    reached
}

/// One entry of a `deny` list, against what its search reached. It may mean a module, an import of the
/// host's, or an export of a WebAssembly module.
struct EntryCheck<'a> {
    link: &'a Link,
    plan: &'a Plan,
    subject: &'a str,
    reached: &'a Reached,
    entry: &'a Located,
    /// The entry as a module's full name.
    name: Name,
}

impl EntryCheck<'_> {
    fn reached_wires(&self) -> impl Iterator<Item = (InputId, &Wire)> {
        self.reached.keys().flat_map(|&part| self.plan.wires_of(part))
    }

    fn module(&self) -> Option<Diagnostic> {
        let (instances, name) = (&self.link.instances, &self.name);
        let (&end, &last) = self.reached.iter().find(|&(&part, _)| self.is_denied_part(part))?;
        let (unit, holder) = (&instances.unit(end).name, instances.get(instances.owner(end)));
        let (remark, copied_at) = match ImpliedEffect::of(unit) {
            Some(ImpliedEffect { counts_as, because, .. }) if name == counts_as => {
                (Some(format!("`{unit}` {because}, so it counts as `{name}`")), None)
            }
            _ if holder.name != *name => {
                (Some(format!("`{}` holds a copy of `{name}`", holder.name)), holder.entry)
            }
            _ => (None, None),
        };
        let error = self
            .chain_error(name, (end, last), remark)
            .at(copied_at, format!("this copies `{name}`"));
        Some(self.with_advice(error, self.offer_stand_in(end)))
    }

    fn is_denied_part(&self, part: PartId) -> bool {
        let (instances, name) = (&self.link.instances, &self.name);
        let (unit, holder) = (instances.unit(part), instances.get(instances.owner(part)));
        // A foreign unit is named after its file, so its copies are known by the unit itself.
        let is_foreign_copy = || {
            let mut originals =
                instances.find(name).into_iter().flat_map(|id| instances.parts_of(id));
            originals.any(|original| instances.part(original).unit == instances.part(part).unit)
        };
        holder.name == *name
            || holder.opens.as_ref() == Some(name)
            || unit.name == *name
            || ImpliedEffect::of(&unit.name).is_some_and(|implied| name == implied.counts_as)
            || unit.kind.is_foreign() && is_foreign_copy()
    }

    fn import(&self) -> Option<Diagnostic> {
        let denied =
            self.reached_wires().filter(|&(input, wire)| self.is_denied_import(input, wire));
        let inputs: Vec<_> = denied.map(|(input, _)| input).collect();
        let (&first, name) = (inputs.first()?, &self.name);
        let (import, end) = (self.link.instances.host_name(first)?, (first.part, Some(first)));
        let error = if self.names_import(first) {
            self.chain_error(&import.to_string(), end, None)
        } else {
            self.chain_error(name, end, Some(format!("`{import}` counts as `{name}`")))
        };
        Some(self.with_advice(error, advice::stub_out(self.link, self.plan, &inputs)))
    }

    /// An import counts if the host provides it, or a module that no line chose. A stub is harmless.
    fn is_denied_import(&self, input: InputId, wire: &Wire) -> bool {
        let has_denied_effect = || {
            let effects = effects::of_standard_import(&self.link.instances, input);
            effects.iter().flatten().any(|effect| effect.module == self.name)
        };
        match wire.provider {
            Provider::Host => self.names_import(input) || has_denied_effect(),
            _ => {
                matches!(wire.reason, Reason::Use | Reason::OnlyProvider)
                    && self.names_import(input)
            }
        }
    }

    fn names_import(&self, input: InputId) -> bool {
        let (instances, entry) = (&self.link.instances, &self.entry.text);
        let rules = instances.port(input).kind.rules();
        instances.host_name(input).is_some_and(|import| rules.is_denied_by(&import, entry))
    }

    /// `lib.f` is also that export of the WebAssembly module `lib` and of its copies, by any wire.
    fn export(&self) -> Option<Diagnostic> {
        let (instances, (module, wanted)) = (&self.link.instances, self.name.split_once('.')?);
        let module = instances.get(instances.find(module)?);
        let in_any_copy = |output: OutputId| (instances.part(output.part).unit, output.index);
        let exports = module
            .outputs()
            .filter(|&(name, output)| instances.unit(output.part).kind.is_matched_by(name, wanted));
        let denied: FxHashMap<_, _> =
            exports.map(|(name, output)| (in_any_copy(output), name)).collect();
        let (input, export) = self.reached_wires().find_map(|(input, wire)| {
            Some((
                input,
                denied.get(&in_any_copy(instances.export_behind(wire.provider.output()?)))?,
            ))
        })?;
        let error =
            self.chain_error(&format!("{}.{export}", module.name), (input.part, Some(input)), None);
        Some(self.with_advice(error, None))
    }

    /// The error that shows the chain of wires to `end`, whose last wire is that of `last`.
    fn chain_error(&self, what: &str, (end, last): Visit, remark: Option<String>) -> Diagnostic {
        let (instances, subject) = (&self.link.instances, self.subject);
        let earlier = |input: &InputId| self.reached.get(&input.part).copied().flatten();
        let mut chain: Vec<InputId> =
            std::iter::successors(last, earlier).take(self.reached.len() + 1).collect();
        chain.reverse();
        let message = format!("{subject} reaches `{what}`, which is denied to it");
        let (mut error, mut lines) = (Diagnostic::new(Code::Denied, message), Vec::new());
        for (input, wire) in chain.iter().filter_map(|&input| Some((input, self.plan.wire(input)?)))
        {
            let (module, provider) =
                (instances.module_of(input.part), quoted_provider(instances, &wire.provider));
            let is_only_passed = !self.reached.contains_key(&input.part)
                && instances.inputs_of(input.part).any(|code| is_passed(instances, input, code));
            lines.push(match wire.reason {
                _ if is_only_passed => format!("`{module}` passes {provider} to it, in a rebinder"),
                Reason::Use => format!("`{module}` uses {provider}"),
                _ => format!("`{module}` takes `{}` from {provider}", instances.input_title(input)),
            });
            if lines.len() <= MOST_STEPS_SHOWN {
                error = label_input(instances, error, input, format!("wired to {provider}"))
                    .at(wire.place, "wired here");
            }
        }
        lines.extend(remark);
        let route = self.route_from_main(chain.first().map_or(end, |input| input.part));
        error
            .note(format!("the chain of wires:\n    {}", lines.join("\n    ")))
            .note(abbreviate(format!("how that is in the program: {}", route.join(" -> "))))
    }

    fn route_from_main(&self, part: PartId) -> Vec<&str> {
        let instances = &self.link.instances;
        let user =
            |module: &_| self.plan.reached_by.get(module).map(|input| instances.owner(input.part));
        let modules = std::iter::successors(Some(instances.owner(part)), user);
        let mut route: Vec<_> = modules.map(|id| instances.get(id).name.as_str()).collect();
        route.reverse();
        route
    }

    fn with_advice(&self, error: Diagnostic, fix: Option<ManifestFix>) -> Diagnostic {
        let Located { text, place } = self.entry;
        let error = error.at(*place, "denied here");
        match fix {
            Some(fix) => error.fix(fix),
            None => error.help(format!("cut one of these wires, or take `{text}` out of `deny`")),
        }
    }

    /// Redirects every `use` by which the search comes to `end`, if no other wire leads there.
    fn offer_stand_in(&self, end: PartId) -> Option<ManifestFix> {
        let instances = &self.link.instances;
        let leads_there = |&(input, wire): &(InputId, &Wire)| {
            self.reached.contains_key(&input.part)
                && wire.parts(instances, input).any(|part| part == end)
        };
        let inputs: Vec<_> =
            self.plan.wires().filter(leads_there).map(|(input, _)| input).collect();
        // A module of the root's that the chain only passes through has its own reasons for its `use`.
        let may_redirect = |input: &InputId| {
            let is_start = self.reached[&input.part].is_none();
            let is_dependency = !matches!(
                instances.unit(input.part).package,
                PackageId::ROOT | PackageId::STANDARD
            );
            (is_start || is_dependency)
                && instances.port(*input).name.module.as_ref() == Some(&self.name)
        };
        if inputs.is_empty() || !inputs.iter().all(may_redirect) {
            return None;
        }
        let proposal =
            Proposal::of_value(&inputs, InputName::whole(&self.name), toml_string("MODULE"));
        Some(ManifestFix::new(
            "to give it a harmless stand-in of your own",
            proposal.module_lines(self.link)?,
        ))
    }
}
