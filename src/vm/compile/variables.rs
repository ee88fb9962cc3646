//! Where each variable lives, and how it is read.

use super::{Compiler, Destination, Scratch};
use crate::calculus::{ArenaTerm, Kind, Symbol};
use crate::data::Fault;
use crate::diagnostic::Span;
use crate::vm::Slot;
use crate::vm::instruction::{Instruction, Reg};
use crate::vm::value::Value;

pub(super) struct Variable {
    symbol: Symbol,
    shadows: Option<u32>,
    /// The depth of the function that binds it. Deeper functions capture it.
    depth: usize,
    pub home: Home,
    /// It may hold a thunk, and must be forced when it is read.
    pub is_lazy: bool,
    /// Its arity, if it is known to be a function.
    pub arity: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Home {
    Register(Reg),
    /// The running closure.
    Myself,
    Constant(Value),
}

#[derive(Clone, Copy)]
pub(super) enum VariableMeaning {
    Local(usize),
    Global(Slot),
    Free,
}

impl Compiler<'_> {
    pub(super) fn bind(&mut self, symbol: Symbol, home: Home) -> &mut Variable {
        let (Scratch { variables, visible, .. }, depth) = (&mut self.scratch, self.depth);
        if visible.len() <= symbol.index() {
            visible.resize(symbol.index() + 1, None);
        }
        let shadows = visible[symbol.index()].replace(variables.len() as u32);
        variables.push_mut(Variable { symbol, shadows, depth, home, is_lazy: false, arity: 0 })
    }

    #[inline]
    pub(super) fn forget_variables_from(&mut self, first: usize) {
        let Scratch { variables, visible, .. } = &mut self.scratch;
        while variables.len() > first
            && let Some(Variable { symbol, shadows, .. }) = variables.pop()
        {
            visible[symbol.index()] = shadows;
        }
    }

    /// Where a variable for the term's value can live. It takes a register only if it must.
    pub(super) fn home_for(&mut self, value: &ArenaTerm) -> Home {
        self.constant(value).map_or_else(|| Home::Register(self.operand(value)), Home::Constant)
    }

    /// A symbol that the definition's own term cannot hold.
    pub(super) fn spare_symbol(&self) -> Symbol {
        Symbol(self.machine.slots.code(self.slot).0.symbol_count())
    }

    pub(super) fn local(&self, symbol: Symbol) -> Option<usize> {
        let local = (*self.scratch.visible.get(symbol.index())?)? as usize;
        (local >= self.first_in_scope).then_some(local)
    }

    pub(super) fn meaning(&mut self, symbol: Symbol) -> VariableMeaning {
        match self.local(symbol) {
            Some(local) => VariableMeaning::Local(local),
            None => match self.machine.slots.resolve(self.slot, symbol) {
                Some(slot) => VariableMeaning::Global(self.machine.follow_aliases(slot)),
                None => VariableMeaning::Free,
            },
        }
    }

    /// The variable's home, unless the current function has to capture it.
    pub(super) fn home_here(&self, local: usize) -> Option<Home> {
        let Variable { depth, home, .. } = self.scratch.variables[local];
        (depth == self.depth || matches!(home, Home::Constant(_))).then_some(home)
    }

    /// The register that already holds the term's value.
    pub(super) fn register_of(&self, term: &ArenaTerm) -> Option<Reg> {
        let Kind::Variable(symbol) = *term.kind() else { return None };
        let local = self.local(symbol)?;
        match self.home_here(local)? {
            Home::Register(register) if !self.scratch.variables[local].is_lazy => Some(register),
            _ => None,
        }
    }

    /// Copies a local as it is, thunk or not.
    pub(super) fn copy_local(&mut self, local: usize, to: Reg, span: Span) {
        let instruction = match self.home_here(local) {
            Some(Home::Register(from)) => return self.emit_move(to, from, span),
            Some(Home::Myself) => Instruction::Myself { to },
            Some(Home::Constant(value)) => Instruction::Load { to, value },
            None => {
                let position = self.function.captures.insert_full(local).0;
                Instruction::Capture { to, field: position as u32 + 1 }
            }
        };
        self.emit(instruction, span);
    }

    /// A register that holds a local as it is.
    pub(super) fn local_register(&mut self, local: usize, span: Span) -> Reg {
        if let Some(Home::Register(register)) = self.home_here(local) {
            return register;
        }
        let register = self.reserve(1);
        self.copy_local(local, register, span);
        register
    }

    pub(super) fn variable(&mut self, symbol: Symbol, target: Destination, span: Span) {
        match self.meaning(symbol) {
            VariableMeaning::Local(local) => self.deliver(target, span, |it, to| {
                if !it.scratch.variables[local].is_lazy {
                    return it.copy_local(local, to, span);
                }
                let (from, frame) = (it.local_register(local, span), it.reserve(2));
                it.emit(Instruction::Force { to, from, frame, back: Default::default() }, span);
            }),
            VariableMeaning::Global(slot) => {
                self.deliver(target, span, |it, to| it.global(slot, to, span))
            }
            VariableMeaning::Free => {
                let name = self.machine.slots.code(self.slot).0.spelling(symbol);
                self.emit_fault(Fault::Stuck(format!("the variable `{name}` is free")), span);
            }
        }
    }

    pub(super) fn global(&mut self, slot: Slot, to: Reg, span: Span) {
        let instruction = match self.machine.constant_in(slot) {
            Some(value) => Instruction::Load { to, value },
            None => Instruction::Global { to, frame: self.reserve(2), slot: slot.0 },
        };
        self.emit(instruction, span);
    }
}
