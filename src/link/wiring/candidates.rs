//! Which package decides what fills an input.
//!
//! Each package may offer a *candidate*. They are asked from the bottom up, so that each sees what it
//! would see if it were the root:
//!
//! - A binding in the package's `[module]` entry is always a candidate.
//! - If no package below has a candidate, and rule 1 does not apply, the package tries rule 2 and then
//!   rule 4.
//! - If the packages below have candidates that disagree, it tries rule 2, to settle that.
//! - Otherwise it offers nothing. So a library's `[bind]` holds against the root's `[bind]`.
//!
//! A candidate overrules those of the packages below its own. The ones that remain must agree.
//!
//! Say `lib/m` imports `rate`, `lib` has `[bind] rate = 1`, and the root has `[bind] rate = 2`. Then
//! `lib` offers 1 and the root offers nothing, so the rate is 1. With `[module."lib/m".bind] rate = 2`
//! the root does offer 2, which overrules the 1.

use indexmap::IndexSet;

use super::{Query, Wiring};
use crate::link::{AppliedBinding, InstanceId, PartId};
use crate::package::PackageId;

#[derive(Clone, Copy)]
pub(super) enum Candidate<'a> {
    /// From a `[module]` entry, or by rule 2.
    Binding(&'a AppliedBinding),
    /// By rule 4: this module's output of the input's name.
    OutputOf(InstanceId),
}

impl Wiring {
    /// The packages whose rules 2 and 4 apply to a part, lowest first: that of its code, each that
    /// copied it, and then all that are above the last of those.
    pub(in crate::link) fn packages_to_ask(&self, part: PartId) -> impl Iterator<Item = PackageId> {
        let lineage = match &self.instances.part(part).lineage[..] {
            [] => &[PackageId::ROOT],
            lineage => lineage,
        };
        let above = self.instances.library.hierarchy.above(lineage[lineage.len() - 1]);
        lineage.iter().chain(above).copied()
    }

    /// The candidates that remain once these packages have been asked, in this order.
    pub(super) fn candidates<'a>(
        &'a self,
        query: Query<'a>,
        packages: impl Iterator<Item = PackageId>,
    ) -> Vec<Candidate<'a>> {
        let (name, hierarchy) = (&query.port.name, &self.instances.library.hierarchy);
        let has_own_output = self.takes_own_output(query);
        let from_entries = self.entry_bindings(query);
        let mut candidates: Vec<_> = from_entries.iter().copied().map(Candidate::Binding).collect();
        for package in packages {
            if from_entries.iter().any(|binding| binding.author == package) {
                continue;
            }
            let is_below = |lower: &Candidate| hierarchy.is_above(package, self.package_of(*lower));
            let below = self.not_overruled(candidates.iter().copied().filter(is_below).collect());
            let is_unfilled = below.is_empty() && !has_own_output;
            let is_disputed = !self.all_agree(query, &below);
            if !is_unfilled && !is_disputed {
                continue;
            }
            if let Some(binding) = self.package_wide_binding(query, package) {
                candidates.push(Candidate::Binding(binding));
            } else if is_unfilled && query.port.kind.rules().takes_only_provider(name) {
                candidates
                    .extend(self.exporters(query, package).into_iter().map(Candidate::OutputOf));
            }
        }
        self.not_overruled(candidates)
    }

    /// One package's answers by rule 4.
    fn exporters(
        &self,
        Query { part, port, input, .. }: Query,
        package: PackageId,
    ) -> Vec<InstanceId> {
        let name = port.kind.canonical(&port.name.member);
        let (instances, rules) = (&*self.instances, &self.rules[package.index()]);
        let mut modules = rules.exporters(instances, name).to_vec();
        if let Some(input) = input
            && let Some(name) = port.kind.rules().name_in_bindery(instances, input)
        {
            let fills = |module: &&InstanceId| {
                port.kind.rules().provider_in_bindery(instances, input, **module).is_some()
            };
            let more = rules.exporters(instances, &name).iter().filter(fills);
            modules =
                IndexSet::<_>::from_iter(modules.iter().chain(more).copied()).into_iter().collect();
        }
        modules.retain(|&module| module != self.instances.owner(part));
        if modules.len() > 1 && !port.needs_provider { vec![] } else { modules }
    }

    /// Whether they all lead to one provider, by whichever rules. That is true of none, or of one.
    pub(super) fn all_agree(&self, query: Query, candidates: &[Candidate]) -> bool {
        candidates.windows(2).all(|pair| {
            match (self.resolve(query, pair[0]), self.resolve(query, pair[1])) {
                (Ok(one), Ok(other)) => one.provider.is_like(&other.provider),
                _ => false,
            }
        })
    }

    fn not_overruled<'a>(&self, mut candidates: Vec<Candidate<'a>>) -> Vec<Candidate<'a>> {
        if candidates.len() > 1 {
            let hierarchy = &self.instances.library.hierarchy;
            let mut packages: Vec<_> = candidates.iter().map(|&it| self.package_of(it)).collect();
            packages.dedup();
            candidates.retain(|&candidate| {
                let own = self.package_of(candidate);
                !packages.iter().any(|&other| hierarchy.is_above(other, own))
            });
        }
        candidates
    }

    fn package_of(&self, candidate: Candidate) -> PackageId {
        match candidate {
            Candidate::Binding(binding) => binding.author,
            Candidate::OutputOf(module) => self.instances.get(module).package,
        }
    }

    /// The bindings that `[module]` entries have put on the port. A stub for a whole used module or for a
    /// pattern gives way to a line with a more exact key in the same package's `[bind]`.
    fn entry_bindings<'a>(&'a self, query: Query<'a>) -> Vec<&'a AppliedBinding> {
        let most_exact = |binding: &'a AppliedBinding| {
            if !binding.is_stub_for_whole_use() {
                return binding;
            }
            let mut project_wide = self.project_bindings(query, binding.author);
            project_wide.find(|other| other.is_more_exact_than(binding)).unwrap_or(binding)
        };
        let bindings = query.port.bindings.iter().map(|binding| &**binding);
        bindings
            .filter(|binding| !self.replacement_lacks_output(query, binding))
            .map(most_exact)
            .collect()
    }

    /// One package's answer by rule 2. In a copy, what the package bound on the original comes first.
    fn package_wide_binding<'a>(
        &'a self,
        query: Query<'a>,
        package: PackageId,
    ) -> Option<&'a AppliedBinding> {
        let fallbacks = query.port.fallbacks.iter().rev().map(|binding| &**binding);
        let own_fallbacks = fallbacks.filter(|binding| binding.author == package);
        let mut bindings = own_fallbacks.chain(self.project_bindings(query, package));
        bindings.find(|binding| !self.replacement_lacks_output(query, binding))
    }

    /// The lines of a package's `--set` and `[bind]` for this port, in order of precedence. A line that
    /// points at the port's own module is left out, so a wrapper can use the module that it replaces.
    fn project_bindings<'a>(
        &'a self,
        query: Query<'a>,
        package: PackageId,
    ) -> impl Iterator<Item = &'a AppliedBinding> {
        let owner = self.instances.get(self.instances.owner(query.part));
        let own_name = owner.opens.as_ref().unwrap_or(&owner.name);
        self.rules[package.index()].bindings(query.port, self.instances.layout()).filter(
            move |binding| {
                binding.applies_to(query.port) && binding.target.module() != Some(own_name)
            },
        )
    }

    /// Whether a binding replaces the port's whole used module with one that lacks this name, where
    /// that is allowed. A module that stands for WebAssembly's `env` need not have all of `env`.
    pub(super) fn replacement_lacks_output(
        &self,
        Query { port, .. }: Query,
        binding: &AppliedBinding,
    ) -> bool {
        let replacement = binding
            .target
            .whole_module()
            .filter(|_| binding.is_for_whole_use && port.kind.rules().allows_partial_replacement());
        let replacement = replacement.and_then(|name| self.instances.find(name));
        replacement.is_some_and(|id| self.instances.exported(id, &port.name.member).is_none())
    }

    /// The first binding that was skipped because of [`Self::replacement_lacks_output`].
    pub(super) fn incomplete_replacement<'a>(
        &'a self,
        query: Query<'a>,
    ) -> Option<&'a AppliedBinding> {
        if !query.port.kind.rules().allows_partial_replacement() {
            return None;
        }
        let own = query.port.bindings.iter().chain(&query.port.fallbacks).map(|binding| &**binding);
        let packages = self.packages_to_ask(query.part);
        let project_wide = packages.flat_map(|package| self.project_bindings(query, package));
        own.chain(project_wide).find(|binding| self.replacement_lacks_output(query, binding))
    }
}
