//! The steps that set the instances up, in order, and which of them wait for an entry point.
//!
//! An instance is set up as wasmtime's `Linker` does it: its segments are written, its start
//! function runs, and then its `_initialize`. Providers go first, and `cycle.rs` orders a cycle.
//!
//! A host may not be ready for calls until it has the module's exports. So an `_initialize` that
//! can call the host *waits*: it runs when the host first calls an entry point (`initialize.rs`).
//! The start function and the `_initialize` of every module that uses it wait too.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::constants::Constants;
use super::pool::{ItemOrigin, Pool, PoolItem};
use super::reach::Reach;
use super::{cycle, overlap};
use crate::diagnostic::Diagnostic;
use crate::wasm::space::IndexSpace;

/// By instance, the `_initialize` functions that the merged module has to call.
pub(super) type Initializers = FxHashMap<usize, PoolItem>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Phase {
    Segments,
    Start,
    Initialize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct SetupStep {
    pub instance: usize,
    pub phase: Phase,
}

/// What a step comes down to.
#[derive(Clone, Copy)]
pub(super) enum SetupAction {
    /// Writes an active segment.
    Write(PoolItem),
    Call(PoolItem),
}

#[derive(Default)]
pub(super) struct Setup {
    pub at_instantiation: Vec<SetupAction>,
    pub waiting: Vec<SetupAction>,
    /// Whether any start function is among those that wait.
    pub delays_start_function: bool,
    pub warnings: Vec<Diagnostic>,
}

impl Phase {
    pub const ALL: [Phase; 3] = [Phase::Segments, Phase::Start, Phase::Initialize];

    pub fn of(self, instance: usize) -> SetupStep {
        SetupStep { instance, phase: self }
    }
}

impl SetupStep {
    /// The function that the step calls, if the instance has one for it.
    pub fn function(self, pool: &Pool, initializers: &Initializers) -> Option<PoolItem> {
        match self.phase {
            Phase::Segments => None,
            Phase::Start => {
                let start = pool.parts(self.instance).start?;
                Some(pool.item(self.instance, IndexSpace::Function, start))
            }
            Phase::Initialize => initializers.get(&self.instance).copied(),
        }
    }
}

impl Setup {
    /// The `foreign` instances only pass calls on to the host, so a call of one is a call of it.
    pub fn plan<'a>(
        pool: &Pool<'a>,
        constants: &Constants<'a>,
        initializers: &Initializers,
        foreign: Range<usize>,
    ) -> Self {
        let nothing = Reach::new(pool, constants).stopping_at(foreign);
        let mut planner = Planner {
            pool,
            initializers,
            nothing: &nothing,
            without_host: nothing.clone(),
            of_waiting_starts: nothing.clone(),
            setup: Setup { warnings: overlap::warnings(pool, constants), ..Setup::default() },
        };
        let mut waiting_nodes = FxHashSet::default();
        for nodes in &pool.modules.components {
            let mut providers = nodes.iter().flat_map(|&node| &pool.modules.graph.providers[node]);
            let mut follows_waiting = providers.any(|provider| waiting_nodes.contains(provider));
            for step in planner.steps_of(&pool.modules.instances_among(nodes)) {
                follows_waiting |= planner.add(step, follows_waiting);
            }
            if follows_waiting {
                waiting_nodes.extend(nodes.iter().copied());
            }
        }
        planner.setup
    }
}

struct Planner<'p, 'c, 'a> {
    pool: &'p Pool<'a>,
    initializers: &'p Initializers,
    nothing: &'p Reach<'c, 'a>,
    /// What is known not to call the host, so that it need not be searched again.
    without_host: Reach<'c, 'a>,
    of_waiting_starts: Reach<'c, 'a>,
    setup: Setup,
}

impl Planner<'_, '_, '_> {
    fn steps_of(&mut self, instances: &[usize]) -> Vec<SetupStep> {
        if let &[only] = instances {
            return Phase::ALL.map(|phase| phase.of(only)).into();
        }
        let (steps, warnings) = cycle::order(self.pool, self.nothing, self.initializers, instances);
        self.setup.warnings.extend(warnings);
        steps
    }

    /// Gives whether the step calls a function that waits.
    fn add(&mut self, step: SetupStep, follows_waiting: bool) -> bool {
        if step.phase == Phase::Segments {
            for segment in self.pool.active_segments(step.instance) {
                // A provider's start function must not see its user's segments.
                let waits = follows_waiting && self.of_waiting_starts.contains(segment.target);
                self.push(SetupAction::Write(segment.item), waits);
            }
        }
        let Some(function) = step.function(self.pool, self.initializers) else { return false };
        let waits =
            follows_waiting || step.phase == Phase::Initialize && self.can_call_host(function);
        if waits && step.phase == Phase::Start {
            self.of_waiting_starts.add_all(self.pool, [function]);
            self.setup.delays_start_function = true;
        }
        self.push(SetupAction::Call(function), waits);
        waits
    }

    fn push(&mut self, action: SetupAction, waits: bool) {
        match waits {
            true => self.setup.waiting.push(action),
            false => self.setup.at_instantiation.push(action),
        }
    }

    /// A table that comes from the host may hold the host's functions.
    fn can_call_host(&mut self, function: PoolItem) -> bool {
        let (pool, reach) = (self.pool, &mut self.without_host);
        reach.add_all(pool, [function]);
        // The host's items have the first ids.
        let first_table = reach.items(IndexSpace::Table).next().map(|table| pool.origin(table));
        let calls_host = reach.calls_host || matches!(first_table, Some(ItemOrigin::Host(_)));
        if calls_host {
            *reach = self.nothing.clone();
        }
        calls_host
    }
}
