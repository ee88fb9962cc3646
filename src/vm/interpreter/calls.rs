//! Calls: currying, delayed values, and rebinding.

use super::Interpreter;
use crate::data::Fault;
use crate::vm::Slot;
use crate::vm::bytecode::instruction::Reg;
use crate::vm::call_stack::Return;
use crate::vm::value::{Key, ObjectKind, Value};

impl Interpreter {
    /// Enters a function or starts a loop iteration. That counts as a step, and towards hotness.
    #[inline]
    pub(super) fn goto(&mut self, entry: usize) -> Result<(), Fault> {
        self.steps.tick()?;
        self.stack.pc = entry;
        self.is_at_hot_code = self.code.hotness.count(entry);
        Ok(())
    }

    pub(super) fn push_frame(&mut self, frame: Reg, back: Return) -> Result<(), Fault> {
        self.stack.check_depth(self.stack.base + back.distance())?;
        self.reserve_stack(self.stack.base + back.distance());
        self.stack.set(frame, Value(back.0));
        self.stack.base += back.distance();
        Ok(())
    }

    fn entry_of(&self, closure: Value) -> usize {
        self.heap.fields(closure)[0].as_index()
    }

    /// Applies the value in the current frame's closure word to `count` arguments. It may be any
    /// kind of function, and may take fewer or more arguments than that.
    pub(in crate::vm) fn enter(&mut self, mut count: usize) -> Result<(), Fault> {
        loop {
            self.reserve_stack(self.stack.base + count + 3);
            let (function, base) = (self.stack.closure(), self.stack.base);
            let key = self.heap.key(function);
            if key.is(ObjectKind::Advanced) {
                self.stack.words.copy_within(base + key.tag()..base + count, base);
                self.stack.words[base - 1] = self.heap.fields(function)[0];
                count -= key.tag();
            } else if key.is(ObjectKind::Partial) {
                let held = self.heap.fields(function);
                self.stack.words.copy_within(base..base + count, base + held.len() - 1);
                self.stack.words[base - 1..][..held.len()].copy_from_slice(held);
                count += held.len() - 1;
            } else if !key.is(ObjectKind::Closure) {
                return Err(self.heap.view_of(function).is_not("a function"));
            } else if count < key.tag() {
                let held = self.stack.words[base - 1..base + count].to_vec();
                let partial =
                    self.heap.make(Key::new(ObjectKind::Partial, key.tag() - count), &held);
                return self.finish(partial);
            } else {
                if count > key.tag() {
                    self.stack.check_depth(base + count - key.tag() + 3)?;
                    self.stack.set_aside_arguments(key.tag(), count - key.tag());
                }
                return self.goto(self.entry_of(function));
            }
        }
    }

    pub(super) fn apply_rest(&mut self) -> Result<(), Fault> {
        let (rest, base) = (self.stack.get(0).as_index(), self.stack.base);
        self.stack.words[base - 1] = self.stack.words[base + rest + 1];
        self.stack.words.copy_within(base + 1..=base + rest, base);
        self.enter(rest)
    }

    pub(super) fn start_thunk(
        &mut self,
        thunk: Value,
        frame: Reg,
        back: Return,
    ) -> Result<(), Fault> {
        if self.heap.key(thunk).is(ObjectKind::Running) {
            let variable = &self.code.labels[self.heap.key(thunk).tag()];
            return Err(Fault::ValueCycle(vec![variable.to_string()]));
        }
        self.stack.set(frame + 1, thunk);
        self.push_frame(frame, back)?;
        self.heap.set_state(thunk, ObjectKind::Running);
        self.goto(self.entry_of(thunk))
    }

    pub(super) fn start_definition(&mut self, slot: Slot, frame: Reg) -> Result<(), Fault> {
        self.globals.check_for_cycle(slot)?;
        let entry = self.compiler().compile_value(slot);
        self.push_frame(frame, Return::to_retry(self.stack.pc, frame.into()))?;
        self.globals.start_evaluating(slot);
        self.goto(entry)
    }

    /// Matches the names that the open code in `code` needs with those that the site provides, and
    /// caches the result in the site. This is the only lookup by name, and is repeated only when
    /// the names change.
    pub(super) fn prepare_site(&mut self, code: Reg, site: u32) -> Result<(), Fault> {
        let key = self.heap.key(self.stack.get(code));
        if !key.is(ObjectKind::Code) {
            return Err(self.heap.view_of(self.stack.get(code)).is_not("open code"));
        }
        let site = &mut self.code.sites[site as usize];
        if site.cached == key {
            return Ok(());
        }
        let (needed, given) = (&self.code.name_sets[key.tag()], &self.code.name_sets[site.given]);
        let positions = needed.iter().map(|name| given.binary_search(name).map(|at| at as u16));
        let Ok(positions) = positions.collect::<Result<Vec<_>, _>>() else {
            return Err(Fault::MissingRebinding { needed: needed.to_vec(), given: given.to_vec() });
        };
        site.moves = (0..).zip(positions).filter(|(to, from)| to != from).collect();
        site.cached = key;
        Ok(())
    }

    pub(super) fn enter_code(&mut self, site: u32) -> Result<(), Fault> {
        // Both sets of names are sorted, so a rebinder only moves down, and overwrites none that is
        // needed.
        for &(to, from) in &self.code.sites[site as usize].moves {
            self.stack.words[self.stack.base + usize::from(to)] =
                self.stack.words[self.stack.base + usize::from(from)];
        }
        self.goto(self.entry_of(self.stack.closure()))
    }
}
