//! When to watch, translate, translate again, and give up. Nothing here can change a result.

use std::time::{Duration, Instant};

use super::Native;
use super::backend::Assembler;
use super::exits::FIRST_BASE;
use super::liveness::can_translate;
use super::profile::Observations;
use super::running::{Entrance, Visit};
use super::translate::{Request, translate};
use super::units::{NativeUnitId, Passing, UnitKey, Units};
use crate::stack;
use crate::vm::code::Function;
use crate::vm::machine::Approach;
use crate::vm::value::Value;
use crate::vm::{Execution, Machine};

/// The instructions that are watched after a miss.
const WATCHED: u32 = 160;
/// After this many translations, a unit also gets code for the branches that were never seen taken.
const MOST_PRUNED: u32 = 3;

// In steps of the bytecode, about what each of these takes.
const COST_OF_ENTERING: i64 = 5;
const COST_OF_LEAVING: i64 = 10;
const COST_OF_A_FRAME: i64 = 2;
const MOST_CREDIT: i64 = 20_000;
/// The calls or turns for which a function that is better off as bytecode is left alone.
const REST: u16 = 2_000;

/// Translating may take this long, and beyond that half the time since the first function got hot.
const FREE_TIME: Duration = Duration::from_millis(20);

#[derive(Clone, Copy)]
pub(super) struct Thresholds {
    /// The calls or turns before a function is watched.
    pub hot: u16,
    /// The misses before a unit is translated. Each later translation takes twice as many.
    misses: u32,
    /// Machine code is used only where it pays.
    is_thrifty: bool,
}

impl Thresholds {
    pub fn of(engine: Execution) -> Option<Self> {
        match engine {
            Execution::Bytecode => None,
            Execution::Auto => Some(Self { hot: 10_000, misses: 100, is_thrifty: true }),
            Execution::Native => Some(Self { hot: 0, misses: 1, is_thrifty: false }),
            #[cfg(any(test, fuzzing))]
            Execution::EagerAfterProfiling => Some(Self { hot: 0, misses: 2, is_thrifty: false }),
        }
    }
}

pub(super) struct Tiers {
    pub observations: Observations,
    thresholds: Thresholds,
    pub units: Units,
    /// Made for the first translation, which is `None` if that fails.
    assembler: Option<Assembler>,
    widest: usize,
    /// Where the heap ended when a unit last left with it nearly full.
    last_filled: usize,
    started: Instant,
    translating: Duration,
    #[cfg(test)]
    native_steps: u64,
}

impl Machine {
    /// The current frame is at a call or a turn of a hot function. False if nothing has run.
    pub(in crate::vm) fn run_native(&mut self, approach: Approach) -> bool {
        let function = self.code.function_at(self.pc).filter(|&it| can_translate(&self.code, it));
        let (Some(function), Some(thresholds)) = (function, Thresholds::of(self.settings.engine))
        else {
            self.code.patience[self.pc] = u16::MAX;
            return false;
        };
        let mut tiers =
            self.native.tiers.take().unwrap_or_else(|| Box::new(Tiers::new(thresholds)));
        let has_run = tiers.run(self, function, approach);
        self.native.tiers = Some(tiers);
        has_run
    }

    pub(super) fn note_departure(&mut self, unit: NativeUnitId) {
        if let Some(mut tiers) = self.native.tiers.take() {
            tiers.learn_from_departure(self, unit);
            self.native.tiers = Some(tiers);
        }
    }

    /// How many steps machine code has taken.
    #[cfg(test)]
    pub fn native_steps(&self) -> u64 {
        self.native.tiers.as_ref().map_or(0, |tiers| tiers.native_steps)
    }
}

impl Tiers {
    fn new(thresholds: Thresholds) -> Self {
        Self {
            observations: Observations::default(),
            thresholds,
            units: Units::default(),
            assembler: None,
            widest: 1,
            last_filled: 0,
            started: Instant::now(),
            translating: Duration::ZERO,
            #[cfg(test)]
            native_steps: 0,
        }
    }

    fn run(&mut self, machine: &mut Machine, function: Function, approach: Approach) -> bool {
        let id = match approach {
            Approach::FromBytecode => self.unit_for_frame(machine, function),
            Approach::FromOutside => self.units.find(UnitKey::general(function.entry)),
        };
        let address = machine.pc;
        if self.units.all[id.0].code.is_none() {
            self.observations.note_arguments(machine, function);
            if !self.miss(machine, id) {
                machine.code.patience[address] = REST;
            }
        }
        let Some(visit) = self.entrance(function, id).and_then(|it| machine.visit(&it)) else {
            return false;
        };
        #[cfg(test)]
        (self.native_steps += visit.steps);
        if !self.pays(id, &visit) {
            machine.code.patience[address] = REST;
        }
        if let Some(departed) = visit.departed {
            self.learn_from_departure(machine, departed.unit);
        }
        true
    }

    fn learn_from_departure(&mut self, machine: &mut Machine, unit: NativeUnitId) {
        match Value(machine.native.mailbox.wanted) {
            // It left to have the heap collected, and has nothing to learn from that.
            Value(0) if self.has_filled_heap(machine) => {}
            Value(0) => _ = self.miss(machine, unit),
            entry if entry.is_small_int() => {
                let wanted = self.units.find(UnitKey::general(entry.as_index()));
                self.miss(machine, wanted);
                // The caller may know by now whom it calls.
                self.miss(machine, unit);
            }
            number => _ = self.miss(machine, NativeUnitId(number.as_index() - 1)),
        }
    }

    fn has_filled_heap(&mut self, machine: &Machine) -> bool {
        let next = machine.heap.young.next.addr();
        machine.heap.is_nearly_full() && std::mem::replace(&mut self.last_filled, next) != next
    }

    fn unit_for_frame(&mut self, machine: &Machine, function: Function) -> NativeUnitId {
        let mut arguments = [Passing::Word; _];
        let values = &machine.stack[machine.base..][..function.params];
        arguments.iter_mut().zip(values).for_each(|(it, &value)| *it = machine.passing_of(value));
        let takes_closure = self.units.liveness(&machine.code, function).uses_closure;
        self.units.find(UnitKey { entry: function.entry, arguments, takes_closure })
    }

    fn entrance(&mut self, function: Function, id: NativeUnitId) -> Option<Entrance> {
        let (key, (pages, _)) = (self.units.all[id.0].key, self.units.all[id.0].code.as_ref()?);
        let gate =
            self.assembler.as_mut()?.gate(function.params + usize::from(key.takes_closure))?;
        Some(Entrance { function, key, gate, unit: pages.address(), widest: self.widest })
    }

    fn pays(&mut self, id: NativeUnitId, visit: &Visit) -> bool {
        let leaving = visit
            .departed
            .as_ref()
            .map_or(0, |it| COST_OF_LEAVING + COST_OF_A_FRAME * it.depth as i64);
        let credit = &mut self.units.all[id.0].credit;
        *credit = (*credit + visit.steps as i64 - COST_OF_ENTERING - leaving).clamp(0, MOST_CREDIT);
        *credit > 0 || !self.thresholds.is_thrifty
    }

    /// Counts a time that the unit had no code, or left. False if it should have code and gets none.
    fn miss(&mut self, machine: &mut Machine, id: NativeUnitId) -> bool {
        let unit = &mut self.units.all[id.0];
        unit.misses = unit.misses.saturating_add(1);
        // A unit that leaves for no reason that watching can find is watched less and less.
        if unit.misses <= self.thresholds.misses.max(16) || unit.misses.is_multiple_of(64) {
            machine.native.watching = WATCHED;
        }
        if !unit.misses.is_multiple_of(self.thresholds.misses << unit.translations.min(16)) {
            return unit.code.is_some()
                || unit.translations == 0 && unit.misses < self.thresholds.misses;
        }
        if unit.code.is_some() && !unit.is_stale(&self.observations) {
            return true;
        }
        if self.thresholds.is_thrifty && self.translating > FREE_TIME + self.started.elapsed() / 2 {
            return false;
        }
        let start = Instant::now();
        let is_done = stack::with_room(|| self.install(machine, id)).is_some();
        self.translating += start.elapsed();
        is_done
    }

    /// No unit is running, so the code that this replaces can be freed.
    fn install(&mut self, machine: &mut Machine, id: NativeUnitId) -> Option<()> {
        let unit = &mut self.units.all[id.0];
        (unit.translations, unit.misses) = (unit.translations + 1, 0);
        let (key, prunes) = (unit.key, unit.translations <= MOST_PRUNED);
        let function =
            machine.code.function_at(key.entry).filter(|&it| can_translate(&machine.code, it))?;
        if self.assembler.is_none() {
            self.assembler = Assembler::new();
        }
        let Some((stubs, assembler)) =
            self.assembler.as_mut().and_then(|it| Some((it.stubs()?, it)))
        else {
            machine.give_up_native();
            return None;
        };
        let characters = machine.heap.characters().as_ptr().expose_provenance();
        let request = Request { id, key, function, prunes, stubs, characters };
        let (code, translation) = translate(machine, &self.observations, &mut self.units, request);
        let pages = assembler.assemble(code)?;
        if key == UnitKey::general(key.entry) {
            let Native { general_code, general_gates, mailbox, .. } = &mut machine.native;
            general_gates[function.params] = assembler.gate(function.params + 1)?;
            general_code.resize(general_code.len().max(key.entry + 1), 0);
            general_code[key.entry] = pages.address();
            (mailbox.general_code, mailbox.general_count) =
                (general_code.as_ptr(), general_code.len());
        }
        self.widest = self.widest.max(translation.widest);
        machine.native.outer_allowance =
            machine.stack_allowance(FIRST_BASE, self.widest).unwrap_or(0);
        let unit = &mut self.units.all[id.0];
        unit.address.set(pages.address());
        (unit.code, unit.credit) = (Some((pages, translation)), MOST_CREDIT);
        machine.native.watching = 0;
        Some(())
    }
}

impl Machine {
    /// There is no executable memory here, or no back end for the processor.
    fn give_up_native(&mut self) {
        (self.code.first_patience, self.native.watching) = (None, 0);
    }
}
