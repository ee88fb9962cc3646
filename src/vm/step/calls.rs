//! Calls: currying, delayed values, and rebinding.

use crate::data::Fault;
use crate::vm::code::APPLY_REST;
use crate::vm::instruction::Reg;
use crate::vm::value::{Key, ObjectKind, Return, Value};
use crate::vm::{Machine, Slot};

impl Machine {
    pub(super) fn goto(&mut self, entry: usize) -> Result<(), Fault> {
        self.tick()?;
        self.pc = entry;
        self.arrive();
        Ok(())
    }

    pub(super) fn push_frame(&mut self, frame: Reg, back: Return) -> Result<(), Fault> {
        self.check_depth(self.base + back.distance())?;
        self.reserve_stack(self.base + back.distance());
        self.set(frame, Value(back.0));
        self.base += back.distance();
        Ok(())
    }

    /// Makes the closure and the arguments of the frame at `frame` the current frame's own.
    pub(super) fn replace_frame(&mut self, frame: Reg, count: u16) {
        let closure = self.base + usize::from(frame) + 1;
        self.stack.copy_within(closure..=closure + usize::from(count), self.base - 1);
    }

    fn entry_of(&self, closure: Value) -> usize {
        self.heap.fields(closure)[0].as_index()
    }

    /// Applies the current frame's closure, whatever it is, to `count` arguments.
    pub(in crate::vm) fn enter(&mut self, mut count: usize) -> Result<(), Fault> {
        loop {
            self.reserve_stack(self.base + count + 3);
            let (function, base) = (self.closure(), self.base);
            let key = self.heap.key(function);
            if key.is(ObjectKind::Advanced) {
                self.stack.copy_within(base + key.tag()..base + count, base);
                self.stack[base - 1] = self.heap.fields(function)[0];
                count -= key.tag();
            } else if key.is(ObjectKind::Partial) {
                let held = self.heap.fields(function);
                self.stack.copy_within(base..base + count, base + held.len() - 1);
                self.stack[base - 1..][..held.len()].copy_from_slice(held);
                count += held.len() - 1;
            } else if !key.is(ObjectKind::Closure) {
                return Err(self.view_of(function).is_not("a function"));
            } else if count < key.tag() {
                let held = self.stack[base - 1..base + count].to_vec();
                let partial = self.make(Key::new(ObjectKind::Partial, key.tag() - count), &held);
                return self.finish(partial);
            } else {
                if count > key.tag() {
                    self.check_depth(base + count - key.tag() + 3)?;
                    self.set_aside_arguments(key.tag(), count - key.tag());
                }
                return self.goto(self.entry_of(function));
            }
        }
    }

    /// Turns the frame into `[rest count, rest...]`, under a new frame for the arguments taken.
    fn set_aside_arguments(&mut self, taken: usize, rest: usize) {
        let (function, base) = (self.closure(), self.base);
        let frame = &mut self.stack[base..base + taken + rest + 3];
        frame[..taken + rest].rotate_left(taken);
        frame.copy_within(rest..rest + taken, rest + 3);
        frame.copy_within(..rest, 1);
        frame[0] = Value::index(rest);
        frame[rest + 1] = Value(Return::to(APPLY_REST, rest + 1).0);
        frame[rest + 2] = function;
        self.base += rest + 3;
    }

    pub(super) fn apply_rest(&mut self) -> Result<(), Fault> {
        let (rest, base) = (self.get(0).as_index(), self.base);
        self.stack[base - 1] = self.stack[base + rest + 1];
        self.stack.copy_within(base + 1..=base + rest, base);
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
        self.set(frame + 1, thunk);
        self.push_frame(frame, back)?;
        self.heap.set_state(thunk, ObjectKind::Running);
        self.goto(self.entry_of(thunk))
    }

    pub(super) fn start_definition(&mut self, slot: Slot, frame: Reg) -> Result<(), Fault> {
        if self.slots.state(slot).is_running {
            let path = self.slots.running.iter().skip_while(|&&other| other != slot);
            let title = |&slot| {
                let (code, index) = self.slots.code(slot);
                code.title(index).into()
            };
            return Err(Fault::ValueCycle(path.map(title).collect()));
        }
        let entry = self.compile_value(slot);
        self.push_frame(frame, Return::to_retry(self.pc, frame.into()))?;
        self.slots.state(slot).is_running = true;
        self.slots.running.push(slot);
        self.goto(entry)
    }

    pub(super) fn finish_definition(&mut self, slot: Slot, value: Value) -> Result<(), Fault> {
        self.slots.values[slot.index()] = value;
        self.slots.recently_set.push(slot);
        self.slots.state(slot).is_running = false;
        self.slots.running.pop();
        self.finish(value)
    }

    /// Matches the names of the open code in `code` with the site's, and remembers how.
    /// This is the only lookup by name, and it is made once for each kind of code a site meets.
    pub(super) fn prepare_site(&mut self, code: Reg, site: u32) -> Result<(), Fault> {
        let key = self.heap.key(self.get(code));
        if !key.is(ObjectKind::Code) {
            return Err(self.view_of(self.get(code)).is_not("open code"));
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
        // Both sets of names are sorted, so each rebinder moves down, over spare ones only.
        for &(to, from) in &self.code.sites[site as usize].moves {
            self.stack[self.base + usize::from(to)] = self.stack[self.base + usize::from(from)];
        }
        self.goto(self.entry_of(self.closure()))
    }
}
