//! Top-level definitions: compiling them on demand, and reaching them before that.

use super::closures::Parameters;
use super::emit::Assembly;
use super::{Compiler, Destination};
use crate::calculus::{AnyTerm, Arena, ArenaTerm};
use crate::data::{Datum, show_literal};
use crate::diagnostic::Span;
use crate::scalar::Literal;
use crate::stack;
use crate::vm::code::FrameLayout;
use crate::vm::heap::Lifetime;
use crate::vm::instruction::Instruction;
use crate::vm::slots::Summary;
use crate::vm::value::{self, Key, Value};
use crate::vm::{Machine, Slot};

impl Machine {
    fn with_compiler<T>(&mut self, slot: Slot, compile: impl FnOnce(&mut Compiler) -> T) -> T {
        let (first_address, function) = (self.code.instructions.len(), Assembly::default());
        let scratch = std::mem::take(&mut self.scratch);
        let mut compiler = Compiler {
            machine: self,
            slot,
            first_in_scope: 0,
            first_address,
            function,
            depth: 0,
            scratch,
        };
        let result = stack::with_room(|| compile(&mut compiler));
        self.scratch = compiler.scratch;
        result
    }

    pub(super) fn with_term<T>(
        &mut self,
        slot: Slot,
        read: impl FnOnce(&mut Self, &ArenaTerm) -> T,
    ) -> T {
        let (code, index) = self.slots.code(slot);
        let arena = Arena::with_capacity(code.definitions()[index].nodes as usize);
        let term = code.unpack(index, &arena);
        read(self, &term)
    }

    /// A function that ignores its argument and gives the value in `slot`. Code is never freed,
    /// so each slot gets only one.
    pub(in crate::vm) fn reader(&mut self, slot: Slot) -> Value {
        if let Some(&known) = self.slots.readers.get(&slot) {
            return known;
        }
        let span = Span::default();
        let (entry, _) = self.with_compiler(slot, |it| {
            it.function(Parameters::Strict(&[&it.spare_symbol()]), span, |it| {
                it.deliver(Destination::Return, span, |it, to| it.global(slot, to, span));
            })
        });
        let reader = self.closure_without_captures(Key::new(value::ObjectKind::Closure, 1), entry);
        self.slots.readers.insert(slot, reader);
        reader
    }

    pub(in crate::vm) fn compile_value(&mut self, slot: Slot) -> usize {
        if let Some(entry) = self.slots.state(slot).entry {
            return entry as usize;
        }
        let (entry, _) = self.with_term(slot, |machine, term| {
            machine.with_compiler(slot, |it| {
                it.function(Parameters::Strict(&[]), term.span(), |it| {
                    let value = it.operand(term);
                    it.emit(Instruction::Define { value, slot: slot.0 }, term.span());
                })
            })
        });
        self.slots.state(slot).entry = Some(entry as u32);
        entry
    }

    /// Compiles a function that was called through its stand-in, and redirects all that led there.
    pub(in crate::vm) fn compile_function(&mut self, slot: Slot) -> usize {
        let (entry, _) = self.with_term(slot, |machine, term| {
            let (params, body) = term.parameters();
            machine.with_compiler(slot, |it| {
                it.function(Parameters::Strict(&params), term.span(), |it| {
                    it.term(body, Destination::Return)
                })
            })
        });
        let state = self.slots.state(slot);
        state.entry = Some(entry as u32);
        let mut next = state.last_early_call.take();
        while let Some(index) = next {
            let call;
            (call, next) = self.slots.early_calls[index as usize];
            if let Instruction::Call { entry: old, .. } | Instruction::Goto { entry: old } =
                &mut self.code.instructions[call as usize]
            {
                *old = entry as u32;
            }
        }
        let closure = self.slots.values[slot.index()];
        if closure.is_object() {
            self.heap.set_field(closure, 0, Value::index(entry));
        }
        entry
    }

    /// Where to call a top-level function: its code, or a stand-in that will compile it.
    pub(super) fn entry(&mut self, slot: Slot) -> u32 {
        let params = self.slots.arity(slot);
        let layout = FrameLayout { params, registers: params, ..FrameLayout::default() };
        *self.slots.state(slot).entry.get_or_insert_with(|| {
            let stand_in = [Instruction::Compile { slot: slot.0 }];
            self.code.add_function(&stand_in, &[Span::default()], layout, slot) as u32
        })
    }

    pub(super) fn closure_without_captures(&mut self, key: Key, entry: usize) -> Value {
        self.heap.allocate(key, &[Value::index(entry)], Lifetime::Permanent)
    }

    /// The slot's value, if an instruction can hold it: it is known, and will never move.
    pub(super) fn constant_in(&mut self, slot: Slot) -> Option<Value> {
        let (value, arity) = (self.slots.values[slot.index()], self.slots.arity(slot));
        if value == Value::UNSET && arity > 0 {
            let entry = self.entry(slot) as usize;
            let closure =
                self.closure_without_captures(Key::new(value::ObjectKind::Closure, arity), entry);
            self.slots.values[slot.index()] = closure;
            return Some(closure);
        }
        match self.summary(slot) {
            Summary::Constant(value) => Some(value),
            _ => (arity > 0 || (value != Value::UNSET && !value.is_object())).then_some(value),
        }
    }

    /// Equal literals give the same word.
    pub(super) fn literal(&mut self, literal: &Literal) -> Value {
        let datum = match literal {
            Literal::Int(n) if let Some(small) = Value::small_int(*n) => return small,
            Literal::Bool(truth) => return Value::bool(*truth),
            Literal::Int(n) => Datum::Int(*n),
            Literal::BigInt(n) => Datum::BigInt((**n).clone()),
            Literal::Float(x) => Datum::Float(*x),
            Literal::Str(text) => Datum::text(text.as_str()),
        };
        let text = show_literal(literal);
        self.code.literals.get(&text).copied().unwrap_or_else(|| {
            let value = self.allocate(datum, Lifetime::Permanent);
            self.code.literals.insert(text, value);
            value
        })
    }
}

impl Compiler<'_> {
    /// Notes the calls, from `entry` on, that lead to a stand-in.
    pub(super) fn note_early_calls(&mut self, entry: usize) {
        let Machine { code, slots, .. } = &mut *self.machine;
        for (address, instruction) in code.instructions.iter().enumerate().skip(entry) {
            if let Instruction::Call { entry, .. } | Instruction::Goto { entry } = *instruction
                && let Instruction::Compile { slot } = code.instructions[entry as usize]
            {
                let index = slots.early_calls.len() as u32;
                let before = slots.state(Slot(slot)).last_early_call.replace(index);
                slots.early_calls.push((address as u32, before));
            }
        }
    }
}
