//! The tiering policy: when to profile, translate, translate again, and stay in the interpreter.
//! Nothing here can change a result.
//!
//! The policy is driven by *misses*. A specialization has a miss when it is needed and has no code,
//! and when its code deoptimizes. A miss starts a short burst of profiling, and enough misses cause
//! a translation.

use super::CalledFrom;
use super::backend::Assembler;
use super::budget::TimeBudget;
use super::cache::{
    CodeCache, Representation, Specialization, SpecializationId, SpecializationKey,
};
use super::context::MissingCode;
use super::deoptimize::Deoptimized;
use super::entry::{EntryPoint, Executor, NativeRun};
use super::liveness::can_translate;
use super::profile::Profile;
use super::translate::{Request, translate};
use crate::stack;
use crate::vm::Execution;
use crate::vm::bytecode::Function;
use crate::vm::heap::Heap;
use crate::vm::interpreter::Interpreter;

/// How many instructions are profiled after a miss.
const PROFILED_PER_MISS: u32 = 160;
/// After this many translations, a specialization also gets code for branches that never ran.
const MOST_PRUNED_TRANSLATIONS: u32 = 3;

// Rough costs, measured in interpreter steps.
const COST_OF_ENTERING: i64 = 12;
const COST_OF_DEOPTIMIZING: i64 = 15;
const COST_OF_REBUILDING_A_FRAME: i64 = 5;
/// What the interpreter would take for a direct call, apart from the callee's own steps.
const COST_OF_A_CALL_FROM_RUST: i64 = 8;
/// New code may lose this much, which is enough to learn from the misses that follow.
const FIRST_CREDIT: i64 = 40_000;
const MOST_CREDIT: i64 = 1_000_000;
/// When machine code does not pay, the interpreter keeps the function for this many calls.
const BACK_OFF: u16 = 2_000;
/// Each back-off pays off this much of a negative credit, so trying again can lose only that.
const CREDIT_PER_BACK_OFF: i64 = BACK_OFF as i64 / 64;

#[derive(Clone, Copy)]
pub(super) struct Thresholds {
    /// The calls or loop iterations that make a function hot.
    pub hotness: u16,
    /// The misses before the first translation. Each later one needs twice as many.
    misses: u32,
    /// Eager compilation ignores what translating and entering machine code cost.
    is_eager: bool,
}

impl Thresholds {
    pub fn of(engine: Execution) -> Option<Self> {
        match engine {
            Execution::Bytecode => None,
            Execution::Auto => Some(Self { hotness: 10_000, misses: 100, is_eager: false }),
            Execution::Native => Some(Self { hotness: 0, misses: 1, is_eager: true }),
            #[cfg(any(test, fuzzing))]
            Execution::EagerAfterProfiling => Some(Self { hotness: 0, misses: 2, is_eager: true }),
        }
    }
}

pub(super) struct Tiering {
    thresholds: Thresholds,
    pub profile: Profile,
    /// What is left of the current burst of profiling.
    pub instructions_to_profile: u32,
    pub cache: CodeCache,
    /// Made for the first translation.
    assembler: Option<Assembler>,
    /// The nursery's bump pointer at the last deoptimization that was put down to a full heap.
    last_full_nursery: usize,
    budget: TimeBudget,
    #[cfg(test)]
    pub native_steps: u64,
}

impl Tiering {
    pub fn new(thresholds: Thresholds) -> Self {
        Self {
            thresholds,
            profile: Profile::default(),
            instructions_to_profile: 0,
            cache: CodeCache::default(),
            assembler: None,
            last_full_nursery: 0,
            budget: TimeBudget::new(),
            #[cfg(test)]
            native_steps: 0,
        }
    }

    /// See [`super::Jit::run_hot_function`].
    pub fn run(
        &mut self,
        interpreter: &mut Interpreter,
        executor: &mut Executor,
        function: Function,
        from: CalledFrom,
    ) -> bool {
        let key = match from {
            CalledFrom::Bytecode => self.key_for_current_frame(interpreter, function),
            // Later calls from outside are direct calls, which use only generic code.
            CalledFrom::Outside => SpecializationKey::generic(function.entry),
        };
        let (id, address) = (self.cache.find(key), interpreter.stack.pc);
        if self.cache.all[id.0].code.is_none() {
            self.profile.record_arguments(interpreter, function);
            if !self.count_miss(interpreter, executor, id) {
                self.back_off(interpreter, address);
            }
        }
        let credit = &mut self.cache.all[id.0].credit;
        if *credit < 0 {
            *credit += CREDIT_PER_BACK_OFF;
            self.back_off(interpreter, address);
            return false;
        }
        let Some(entry) = self.entry_point(function, id) else { return false };
        let Some(run) = executor.run_frame(interpreter, &entry) else { return false };
        #[cfg(test)]
        (self.native_steps += run.steps);
        if !self.thresholds.is_eager {
            self.update_credit(id, &run);
        }
        if let Some(deoptimized) = &run.deoptimized {
            self.learn_from(interpreter, executor, deoptimized);
        }
        true
    }

    fn back_off(&mut self, interpreter: &mut Interpreter, address: usize) {
        interpreter.code.hotness.back_off(address, BACK_OFF);
        self.budget.record_interpreting(BACK_OFF);
    }

    /// Counts a miss against whichever specialization caused a deoptimization.
    pub fn learn_from(
        &mut self,
        interpreter: &mut Interpreter,
        executor: &mut Executor,
        deoptimized: &Deoptimized,
    ) {
        match deoptimized.missing_code {
            None if self.blame_full_nursery(&interpreter.heap) => {}
            None => _ = self.count_miss(interpreter, executor, deoptimized.specialization),
            Some(MissingCode::Specialization(callee)) => {
                _ = self.count_miss(interpreter, executor, callee)
            }
            Some(MissingCode::Generic(entry)) => {
                let callee = self.cache.find(SpecializationKey::generic(entry));
                self.count_miss(interpreter, executor, callee);
                // The profile may by now show that this call always has the same callee.
                self.count_miss(interpreter, executor, deoptimized.specialization);
            }
        }
    }

    /// Whether a deoptimization was probably due to a full nursery, and so to no wrong speculation.
    /// If nothing has been allocated since the last such guess, the cause must be something else.
    fn blame_full_nursery(&mut self, heap: &Heap) -> bool {
        let next = heap.young.next.addr();
        heap.is_nearly_full() && std::mem::replace(&mut self.last_full_nursery, next) != next
    }

    fn key_for_current_frame(
        &mut self,
        interpreter: &Interpreter,
        function: Function,
    ) -> SpecializationKey {
        let Interpreter { stack, heap, code, .. } = interpreter;
        let mut arguments = [Representation::Word; _];
        for (representation, &value) in
            arguments.iter_mut().zip(stack.registers(0, function.params))
        {
            *representation = Representation::of(value, heap, code);
        }
        let takes_closure = self.cache.liveness(code, function).uses_closure;
        SpecializationKey { entry: function.entry, arguments, takes_closure }
    }

    fn entry_point(&mut self, function: Function, id: SpecializationId) -> Option<EntryPoint> {
        let specialization = &self.cache.all[id.0];
        let (key, (pages, _)) = (specialization.key, specialization.code.as_ref()?);
        let words = function.params + usize::from(key.takes_closure);
        let trampoline = self.assembler.as_mut()?.entry_trampoline(words)?;
        Some(EntryPoint { function, key, trampoline, code: pages.address() })
    }

    fn update_credit(&mut self, id: SpecializationId, run: &NativeRun) {
        let mut cost = COST_OF_ENTERING;
        if let Some(Deoptimized { native_frames, .. }) = run.deoptimized {
            cost += COST_OF_DEOPTIMIZING + COST_OF_REBUILDING_A_FRAME * native_frames as i64;
        }
        let credit = &mut self.cache.all[id.0].credit;
        *credit = (*credit + run.steps as i64 - cost).min(MOST_CREDIT);
        self.budget.record_saving(run.steps as i64 - cost);
    }

    fn has_time_left(&mut self, executor: &mut Executor) -> bool {
        self.budget.record_saving(COST_OF_A_CALL_FROM_RUST * executor.take_direct_calls());
        self.thresholds.is_eager || self.budget.has_time_left()
    }

    /// Counts a miss, and translates the specialization if it has had enough. Returns false if a
    /// translation is due, or is past, and has not produced code. The caller should then back off.
    fn count_miss(
        &mut self,
        interpreter: &mut Interpreter,
        executor: &mut Executor,
        id: SpecializationId,
    ) -> bool {
        let Specialization { misses, translations, .. } = self.cache.all[id.0];
        let has_code = self.cache.all[id.0].code.is_some();
        let has_time_reserved = translations == 0 && misses > 0;
        if !has_time_reserved && !self.has_time_left(executor) {
            return has_code;
        }
        if (translations, misses) == (0, 0) {
            self.budget.reserve_translation();
        }
        let (specialization, threshold) = (&mut self.cache.all[id.0], self.thresholds.misses);
        let misses = misses.saturating_add(1);
        specialization.misses = misses;
        // If misses go on although profiling finds nothing new, profile only now and then.
        if misses <= threshold.max(16) || misses.is_multiple_of(64) {
            self.budget.record_profiling(PROFILED_PER_MISS - self.instructions_to_profile);
            self.instructions_to_profile = PROFILED_PER_MISS;
        }
        let is_due = misses.is_multiple_of(threshold << translations.min(16));
        if !is_due {
            let is_warming_up = translations == 0 && misses < threshold;
            return has_code || is_warming_up;
        }
        if has_code && !specialization.is_stale(&self.profile) {
            return true;
        }
        if translations == 0 {
            self.budget.release_reservation();
        }
        stack::with_room(|| self.compile(interpreter, executor, id)).is_some()
    }

    /// Translates a specialization and installs the code. No machine code is running, so the code
    /// that this replaces can be freed.
    fn compile(
        &mut self,
        interpreter: &mut Interpreter,
        executor: &mut Executor,
        id: SpecializationId,
    ) -> Option<()> {
        let specialization = &mut self.cache.all[id.0];
        specialization.translations += 1;
        specialization.misses = 0;
        let (key, code) = (specialization.key, &interpreter.code);
        let prunes = specialization.translations <= MOST_PRUNED_TRANSLATIONS;
        let function =
            code.function_at(key.entry).filter(|&function| can_translate(code, function))?;

        if self.assembler.is_none() {
            self.assembler = Assembler::new();
        }
        let Some(stubs) = self.assembler.as_mut().and_then(Assembler::stubs) else {
            // The system gives no executable memory, or Cranelift does not support the processor.
            interpreter.code.hotness.stop_counting();
            self.instructions_to_profile = 0;
            return None;
        };
        let characters = interpreter.heap.characters().as_ptr().expose_provenance();
        let untyped = interpreter.untyped;
        let request = Request { id, key, function, prunes, untyped, stubs, characters };
        let (ir, translation) = translate(interpreter, &self.profile, &mut self.cache, request);
        self.budget.record_translation(ir.dfg.num_insts());
        let assembler = self.assembler.as_mut()?;
        let pages = assembler.assemble(ir)?;

        if key == SpecializationKey::generic(key.entry) {
            let trampoline = assembler.entry_trampoline(function.params + 1)?;
            executor.publish_generic(function, pages.address(), trampoline);
        }
        executor.allow_for_frame(translation.frame_words, &interpreter.stack);
        let specialization = &mut self.cache.all[id.0];
        specialization.address.set(pages.address());
        specialization.code = Some((pages, translation));
        specialization.credit = specialization.credit.max(FIRST_CREDIT);
        self.instructions_to_profile = 0;
        Some(())
    }
}
