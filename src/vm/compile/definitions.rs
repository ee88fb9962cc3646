//! Compiling top-level definitions on demand. Until its first call a function is only a *stub*: one
//! instruction that compiles it.

use super::closures::Parameters;
use super::emit::Assembly;
use super::inlining::Summary;
use super::{CodeGenerator, Compiler, Destination, StubCall};
use crate::calculus::{AnyTerm, Arena, ArenaTerm};
use crate::data::{Datum, show_literal};
use crate::diagnostic::Span;
use crate::scalar::Literal;
use crate::stack;
use crate::vm::Slot;
use crate::vm::bytecode::FrameLayout;
use crate::vm::bytecode::instruction::Instruction;
use crate::vm::heap::Lifetime;
use crate::vm::value::{self, Key, Value};

impl Compiler<'_> {
    fn with_generator<T>(
        &mut self,
        slot: Slot,
        compile: impl FnOnce(&mut CodeGenerator) -> T,
    ) -> T {
        let (first_address, function) = (self.code.instructions.len(), Assembly::default());
        let scratch = std::mem::take(&mut self.state.scratch);
        let Self { state, code, heap, globals } = self;
        let mut generator = CodeGenerator {
            compiler: Compiler { state, code, heap, globals },
            slot,
            first_in_scope: 0,
            first_address,
            function,
            depth: 0,
            scratch,
        };
        let result = stack::with_room(|| compile(&mut generator));
        self.state.scratch = generator.scratch;
        result
    }

    pub(super) fn with_term<T>(
        &mut self,
        slot: Slot,
        read: impl FnOnce(&mut Self, &ArenaTerm) -> T,
    ) -> T {
        let (code, index) = self.globals.code(slot);
        let arena = Arena::with_capacity(code.definitions()[index].nodes as usize);
        let term = code.unpack(index, &arena);
        read(self, &term)
    }

    /// A function that ignores its argument and gives the value in `slot`. Code is never freed,
    /// so each slot gets only one.
    pub(in crate::vm) fn reader(&mut self, slot: Slot) -> Value {
        if let Some(&known) = self.state.readers.get(&slot) {
            return known;
        }
        let span = Span::default();
        let (entry, _) = self.with_generator(slot, |this| {
            this.function(Parameters::Strict(&[&this.spare_symbol()]), span, |this| {
                this.deliver(Destination::Return, span, |this, to| this.global(slot, to, span));
            })
        });
        let reader = self.closure_without_captures(Key::new(value::ObjectKind::Closure, 1), entry);
        self.state.readers.insert(slot, reader);
        reader
    }

    pub(in crate::vm) fn compile_value(&mut self, slot: Slot) -> usize {
        if let Some(entry) = self.state.definition(slot).entry {
            return entry as usize;
        }
        let (entry, _) = self.with_term(slot, |compiler, term| {
            compiler.with_generator(slot, |this| {
                this.function(Parameters::Strict(&[]), term.span(), |this| {
                    let value = this.operand(term);
                    this.emit(Instruction::Define { value, slot: slot.0 }, term.span());
                })
            })
        });
        self.state.definition(slot).entry = Some(entry as u32);
        entry
    }

    /// Compiles a function whose stub was called, and patches all that pointed at the stub.
    pub(in crate::vm) fn compile_function(&mut self, slot: Slot) -> usize {
        let (entry, _) = self.with_term(slot, |compiler, term| {
            let (params, body) = term.parameters();
            compiler.with_generator(slot, |this| {
                this.function(Parameters::Strict(&params), term.span(), |this| {
                    this.term(body, Destination::Return)
                })
            })
        });
        let state = self.state.definition(slot);
        state.entry = Some(entry as u32);
        let mut next = state.last_stub_call.take();
        while let Some(index) = next {
            let StubCall { address, previous } = self.state.stub_calls[index as usize];
            next = previous;
            if let Instruction::Call { entry: old, .. } | Instruction::Goto { entry: old } =
                &mut self.code.instructions[address as usize]
            {
                *old = entry as u32;
            }
        }
        let closure = self.globals.value(slot);
        if closure.is_object() {
            self.heap.set_field(closure, 0, Value::index(entry));
        }
        entry
    }

    /// The address at which to call a top-level function: its code, or else its stub.
    pub(super) fn entry(&mut self, slot: Slot) -> u32 {
        let params = self.globals.arity(slot);
        let layout = FrameLayout { params, registers: params, ..FrameLayout::default() };
        *self.state.definition(slot).entry.get_or_insert_with(|| {
            let stub = [Instruction::Compile { slot: slot.0 }];
            self.code.add_function(&stub, &[Span::default()], layout, slot) as u32
        })
    }

    pub(super) fn closure_without_captures(&mut self, key: Key, entry: usize) -> Value {
        self.heap.allocate(key, &[Value::index(entry)], Lifetime::Permanent)
    }

    /// The slot's value, if an instruction can hold it: it is known, and will never move.
    pub(super) fn constant_in(&mut self, slot: Slot) -> Option<Value> {
        let (value, arity) = (self.globals.value(slot), self.globals.arity(slot));
        if value == Value::UNSET && arity > 0 {
            let entry = self.entry(slot) as usize;
            let closure =
                self.closure_without_captures(Key::new(value::ObjectKind::Closure, arity), entry);
            self.globals.set_function(slot, closure);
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
        self.state.literals.get(&text).copied().unwrap_or_else(|| {
            let value = self.heap.allocate_datum(datum, Lifetime::Permanent);
            self.state.literals.insert(text, value);
            value
        })
    }

    /// Records the calls of stubs in the function at `entry`, so that they can be patched later.
    pub(super) fn record_stub_calls(&mut self, entry: usize) {
        let Self { code, state, .. } = self;
        for (address, instruction) in code.instructions.iter().enumerate().skip(entry) {
            if let Instruction::Call { entry, .. } | Instruction::Goto { entry } = *instruction
                && let Instruction::Compile { slot } = code.instructions[entry as usize]
            {
                let index = state.stub_calls.len() as u32;
                let previous = state.definition(Slot(slot)).last_stub_call.replace(index);
                state.stub_calls.push(StubCall { address: address as u32, previous });
            }
        }
    }
}
