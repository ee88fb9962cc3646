//! The order of set-up among instances that use each other.
//!
//! No instance of a cycle can come after all its providers, so the instances' steps are ordered one
//! by one. Each [`Rule`] says that some steps come before others. A rule is given up for those
//! steps where it contradicts itself or a stronger rule.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};
use wasmparser::TypeRef;

use super::WasmSupply;
use super::constants::Constants;
use super::order::UseGraph;
use super::pool::{ItemOrigin, Pool, PoolItem};
use super::reach::Reach;
use super::setup::{Initializers, Phase, SetupStep};
use crate::diagnostic::{Code, Diagnostic, abbreviate, limits};
use crate::wasm::ExternType;
use crate::wasm::space::IndexSpace;

/// From the strongest to the weakest. *State* is a memory, a table or a mutable global.
#[derive(Clone, Copy, PartialEq)]
enum Rule {
    /// An instance's own steps keep their order, and the state that it imports has its segments
    /// before the instance runs any code. This rule alone never contradicts itself.
    Always,
    /// A provider of state writes its segments before its importer does, and starts before it.
    StateProvider,
    /// A provider of an immutable global starts before its importer.
    ConstantProvider,
    /// Code that can call another instance runs after that one's segments, and after any of its
    /// steps that can write what the call reads.
    CalleeState,
    /// A provider of anything but a function is set up completely before its importer.
    WholeProvider,
    /// Code that can call another instance runs after that one is set up completely.
    WholeCallee,
    /// An `_initialize` runs before the start functions of the instances that import from it.
    Initializer,
}

const STRONGEST_FIRST: [Rule; 7] = [
    Rule::Always,
    Rule::StateProvider,
    Rule::ConstantProvider,
    Rule::CalleeState,
    Rule::WholeProvider,
    Rule::WholeCallee,
    Rule::Initializer,
];

/// What a start function or an `_initialize` can touch.
struct Footprint {
    /// The instances whose functions it can call, its own included.
    callees: IndexSet<usize>,
    /// Each piece of state, with each instance whose functions touch it on the way.
    state: FxHashSet<(PoolItem, usize)>,
}

struct Constraints<'p, 'a> {
    pool: &'p Pool<'a>,
    constants: &'p Constants<'a>,
    members: FxHashSet<usize>,
    /// For the steps that run code.
    footprints: FxHashMap<SetupStep, Footprint>,
    /// Each has a step, and one that should come after it.
    required: Vec<(Rule, SetupStep, SetupStep)>,
    /// Pairs of a step and one that prepares state for it. To reverse one earns a warning.
    prepared_by: Vec<(SetupStep, SetupStep)>,
}

/// The steps of a cycle's instances. Where no rule applies, they are in the order of `instances`.
/// `nothing` is an empty [`Reach`].
pub(super) fn order<'a>(
    pool: &Pool<'a>,
    nothing: &Reach<'_, 'a>,
    initializers: &Initializers,
    instances: &[usize],
) -> (Vec<SetupStep>, Vec<Diagnostic>) {
    let steps: Vec<SetupStep> =
        instances.iter().flat_map(|&instance| Phase::ALL.map(|phase| phase.of(instance))).collect();
    // An importer's functions get into a table only when it is set up, so they do not hasten that.
    let nothing = nothing.clone().without_importers_segments(pool);
    let footprint = |&step: &SetupStep| {
        Some((step, Footprint::of(pool, nothing.clone(), step.function(pool, initializers)?)))
    };
    let mut constraints = Constraints {
        pool,
        constants: nothing.constants,
        members: instances.iter().copied().collect(),
        footprints: steps.iter().filter_map(footprint).collect(),
        required: Vec::new(),
        prepared_by: Vec::new(),
    };
    for &instance in instances {
        constraints.add_own_order(instance);
        constraints.add_imports(instance);
    }
    steps.iter().for_each(|&step| constraints.add_calls(step));
    let steps = constraints.sorted(&steps);
    let warnings = constraints.warnings(&steps);
    (steps, warnings)
}

impl Footprint {
    fn of<'a>(pool: &Pool<'a>, mut reach: Reach<'_, 'a>, function: PoolItem) -> Self {
        reach.add_all(pool, [function]);
        let (mut callees, mut state) = (IndexSet::new(), FxHashSet::default());
        for function in reach.items(IndexSpace::Function) {
            let ItemOrigin::Defined { instance, index } = pool.origin(function) else { continue };
            let code = pool.parts(instance).body(index);
            let body = &pool.module(instance).bytes[code.range.clone()];
            let named =
                code.sites.iter().map(|it| pool.item(instance, it.role.space(), it.read(body).0));
            state.extend(named.filter(|&it| can_change(&reach, pool, it)).map(|it| (it, instance)));
            callees.insert(instance);
        }
        Self { callees, state }
    }
}

fn can_change(reach: &Reach, pool: &Pool, item: PoolItem) -> bool {
    let ItemOrigin::Defined { instance, index } = pool.origin(item) else { return false };
    match pool.parts(instance).declared[item.space].get(index as usize) {
        Some(TypeRef::Global(global)) => global.mutable,
        // A table that is only called through has its entries from segments.
        Some(TypeRef::Table(_)) => reach.accessed_tables.contains(&item.id),
        Some(TypeRef::Memory(_)) => true,
        _ => false,
    }
}

impl Constraints<'_, '_> {
    fn require(&mut self, rule: Rule, first: SetupStep, then: SetupStep) {
        self.required.push((rule, first, then));
    }

    fn runs_code(&self, step: SetupStep) -> bool {
        self.footprints.contains_key(&step)
    }

    fn add_own_order(&mut self, instance: usize) {
        self.require(Rule::Always, Phase::Segments.of(instance), Phase::Start.of(instance));
        self.require(Rule::Always, Phase::Start.of(instance), Phase::Initialize.of(instance));
    }

    fn add_imports(&mut self, user: usize) {
        let pool = self.pool;
        for (at, import) in pool.module(user).imports.iter().enumerate() {
            for provider in suppliers(pool, user, at) {
                if provider != user && self.members.contains(&provider) {
                    self.add_import(provider, user, &import.ty);
                }
            }
        }
    }

    fn add_import(&mut self, provider: usize, user: usize, ty: &ExternType) {
        let [its_segments, its_start, its_initializer] = Phase::ALL.map(|it| it.of(provider));
        let [segments, start, _] = Phase::ALL.map(|it| it.of(user));
        let rule = match ty {
            ExternType::Function(_) | ExternType::Tag(_) => {
                if self.runs_code(start) && self.runs_code(its_initializer) {
                    self.require(Rule::Initializer, its_initializer, start);
                }
                return;
            }
            ExternType::Global { mutable: false, .. } => Rule::ConstantProvider,
            ExternType::Global { mutable: true, .. } => Rule::StateProvider,
            ExternType::Memory { .. } | ExternType::Table { .. } => {
                self.require(Rule::StateProvider, its_segments, segments);
                if self.may_need_growth(provider, user) {
                    self.require(Rule::StateProvider, its_start, segments);
                }
                Rule::StateProvider
            }
        };
        self.require(Rule::Always, its_segments, start);
        if self.runs_code(its_start) && self.runs_code(start) {
            self.require(rule, its_start, start);
        }
        self.require(Rule::WholeProvider, its_start, segments);
        self.require(Rule::WholeProvider, its_initializer, segments);
        // This still holds where the segments have to come earlier.
        self.require(Rule::WholeProvider, its_initializer, start);
    }

    /// Whether a segment of `user` may fit only once `provider` has grown its memory or table.
    fn may_need_growth(&self, provider: usize, user: usize) -> bool {
        self.pool.active_segments(user).any(|segment| {
            self.pool.owner(segment.target) == Some(provider)
                && self.constants.may_trap(self.pool, &segment)
        })
    }

    fn add_calls(&mut self, caller: SetupStep) {
        let Some(footprint) = self.footprints.get(&caller) else { return };
        let is_other_member = |it: &usize| *it != caller.instance && self.members.contains(it);
        let callees: Vec<usize> =
            footprint.callees.iter().copied().filter(is_other_member).collect();
        for callee in callees {
            self.require(Rule::CalleeState, Phase::Segments.of(callee), caller);
            for preparation in [Phase::Start.of(callee), Phase::Initialize.of(callee)] {
                if self.prepares(preparation, caller) {
                    self.require(Rule::CalleeState, preparation, caller);
                    self.prepared_by.push((caller, preparation));
                }
            }
            self.require(Rule::WholeCallee, Phase::Initialize.of(callee), caller);
        }
    }

    /// Whether `step` touches state of its own instance, which that instance's functions also touch
    /// when `caller` calls them.
    fn prepares(&self, step: SetupStep, caller: SetupStep) -> bool {
        let mut touched = self.footprints.get(&step).into_iter().flat_map(|it| &it.state);
        touched.any(|&(item, _)| {
            self.pool.owner(item) == Some(step.instance)
                && self.footprints[&caller].state.contains(&(item, step.instance))
        })
    }

    /// Adds each rule's edges to a graph of the steps, and takes back those that lie on a cycle.
    fn sorted(&self, steps: &[SetupStep]) -> Vec<SetupStep> {
        let positions: FxHashMap<SetupStep, usize> = steps.iter().copied().zip(0..).collect();
        let (roots, providers) = ((0..steps.len()).collect(), vec![Vec::new(); steps.len()]);
        let (mut graph, mut component_of) = (UseGraph { roots, providers }, vec![0; steps.len()]);
        for rule in STRONGEST_FIRST {
            let edges = self.required.iter().filter(|(by, ..)| *by == rule);
            let edges =
                Vec::from_iter(edges.map(|(_, first, then)| (positions[first], positions[then])));
            let mut trial = graph.clone();
            edges.iter().for_each(|&(first, then)| trial.providers[then].push(first));
            for (component, members) in trial.components().into_iter().enumerate() {
                members.into_iter().for_each(|member| component_of[member] = component);
            }
            for (first, then) in edges {
                if component_of[first] != component_of[then] {
                    graph.providers[then].push(first);
                }
            }
        }
        graph.components().concat().into_iter().map(|position| steps[position]).collect()
    }

    fn warnings(&self, steps: &[SetupStep]) -> Vec<Diagnostic> {
        let positions: FxHashMap<SetupStep, usize> = steps.iter().copied().zip(0..).collect();
        let reversed = (self.prepared_by.iter())
            .filter(|(caller, preparation)| positions[caller] < positions[preparation]);
        let warn = |&(caller, preparation): &(SetupStep, SetupStep)| {
            let callee = self.name(preparation);
            let message = format!(
                "{} can call `{callee}` before {} has run",
                self.describe(caller),
                self.describe(preparation)
            );
            Diagnostic::new(Code::SetupOrder, message)
                .note(format!("both can use a memory, a table or a global of `{callee}`"))
                .note("the modules import from each other, so one of the two has to run first")
                .help("make that call from an exported function, such as `_start`, or break the cycle")
        };
        reversed.take(limits::LINK_ERRORS).map(warn).collect()
    }

    fn name(&self, step: SetupStep) -> String {
        abbreviate(self.pool.assembly.instances[step.instance].name.clone())
    }

    fn describe(&self, step: SetupStep) -> String {
        let function = if step.phase == Phase::Start { "start function" } else { "`_initialize`" };
        format!("the {function} of `{}`", self.name(step))
    }
}

/// The instance that supplies an import, then the one that it has it from, and so on.
fn suppliers(pool: &Pool, instance: usize, import: usize) -> impl Iterator<Item = usize> {
    let supplier =
        |instance: usize, import: usize| match pool.assembly.instances[instance].supplies[import] {
            WasmSupply::Export { instance, export } => Some((instance, export)),
            _ => None,
        };
    let next = move |&(instance, export): &(usize, usize)| {
        supplier(instance, pool.module(instance).exports[export].reexports?)
    };
    std::iter::successors(supplier(instance, import), next).map(|(instance, _)| instance)
}
