//! Where each variable lives, and how it is read.

use super::{CodeGenerator, Destination, Scratch};
use crate::calculus::{AnyTerm, ArenaTerm, Kind, Symbol};
use crate::data::Fault;
use crate::diagnostic::Span;
use crate::vm::Slot;
use crate::vm::bytecode::instruction::{Instruction, Reg};
use crate::vm::value::Value;

pub(super) struct Variable {
    symbol: Symbol,
    shadows: Option<u32>,
    /// The depth of the function that binds it. Deeper functions capture it.
    depth: usize,
    pub location: Location,
    /// It may hold a thunk, and must be forced when it is read.
    pub is_lazy: bool,
    /// Its arity, if it is known to be a function.
    pub arity: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Location {
    Register(Reg),
    /// The running closure.
    CurrentClosure,
    Constant(Value),
}

#[derive(Clone, Copy)]
pub(super) enum VariableMeaning {
    Local(usize),
    Global(Slot),
    Free,
}

impl Scratch {
    /// The innermost variable with this name, unless it comes before `first_in_scope`.
    pub(super) fn local(&self, symbol: Symbol, first_in_scope: usize) -> Option<usize> {
        let local = (*self.visible.get(symbol.index())?)? as usize;
        (local >= first_in_scope).then_some(local)
    }
}

impl CodeGenerator<'_> {
    pub(super) fn bind_value(&mut self, symbol: Symbol, value: &ArenaTerm) {
        let location = self.location_for(value);
        self.bind(symbol, location).arity = value.arity();
    }

    pub(super) fn bind(&mut self, symbol: Symbol, location: Location) -> &mut Variable {
        let (Scratch { variables, visible, .. }, depth) = (&mut self.scratch, self.depth);
        if visible.len() <= symbol.index() {
            visible.resize(symbol.index() + 1, None);
        }
        let shadows = visible[symbol.index()].replace(variables.len() as u32);
        variables.push_mut(Variable { symbol, shadows, depth, location, is_lazy: false, arity: 0 })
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
    pub(super) fn location_for(&mut self, value: &ArenaTerm) -> Location {
        self.constant(value)
            .map_or_else(|| Location::Register(self.operand(value)), Location::Constant)
    }

    /// A fresh symbol, which does not occur in the definition.
    pub(super) fn spare_symbol(&self) -> Symbol {
        Symbol(self.compiler.globals.code(self.slot).0.symbol_count())
    }

    pub(super) fn local(&self, symbol: Symbol) -> Option<usize> {
        self.scratch.local(symbol, self.first_in_scope)
    }

    pub(super) fn meaning(&mut self, symbol: Symbol) -> VariableMeaning {
        match self.local(symbol) {
            Some(local) => VariableMeaning::Local(local),
            None => match self.compiler.globals.resolve(self.slot, symbol) {
                Some(slot) => VariableMeaning::Global(self.compiler.follow_aliases(slot)),
                None => VariableMeaning::Free,
            },
        }
    }

    /// The variable's location, unless the current function has to capture it.
    pub(super) fn location_here(&self, local: usize) -> Option<Location> {
        let Variable { depth, location, .. } = self.scratch.variables[local];
        (depth == self.depth || matches!(location, Location::Constant(_))).then_some(location)
    }

    /// The register that already holds the term's value.
    pub(super) fn register_of(&self, term: &ArenaTerm) -> Option<Reg> {
        let Kind::Variable(symbol) = *term.kind() else { return None };
        let local = self.local(symbol)?;
        match self.location_here(local)? {
            Location::Register(register) if !self.scratch.variables[local].is_lazy => {
                Some(register)
            }
            _ => None,
        }
    }

    /// Copies a local variable without forcing it.
    pub(super) fn copy_local(&mut self, local: usize, to: Reg, span: Span) {
        let instruction = match self.location_here(local) {
            Some(Location::Register(from)) => return self.emit_move(to, from, span),
            Some(Location::CurrentClosure) => Instruction::CurrentClosure { to },
            Some(Location::Constant(value)) => Instruction::Load { to, value },
            None => {
                let position = self.function.captures.insert_full(local).0;
                Instruction::Capture { to, field: position as u32 + 1 }
            }
        };
        self.emit(instruction, span);
    }

    /// A register that holds a local variable, which is not forced.
    pub(super) fn local_register(&mut self, local: usize, span: Span) -> Reg {
        if let Some(Location::Register(register)) = self.location_here(local) {
            return register;
        }
        let register = self.reserve(1);
        self.copy_local(local, register, span);
        register
    }

    pub(super) fn variable(&mut self, symbol: Symbol, target: Destination, span: Span) {
        match self.meaning(symbol) {
            VariableMeaning::Local(local) => self.deliver(target, span, |this, to| {
                if !this.scratch.variables[local].is_lazy {
                    return this.copy_local(local, to, span);
                }
                let (from, frame) = (this.local_register(local, span), this.reserve(2));
                this.emit(Instruction::Force { to, from, frame, back: Default::default() }, span);
            }),
            VariableMeaning::Global(slot) => {
                self.deliver(target, span, |this, to| this.global(slot, to, span))
            }
            VariableMeaning::Free => {
                let name = self.compiler.globals.code(self.slot).0.spelling(symbol);
                self.emit_fault(Fault::Stuck(format!("the variable `{name}` is free")), span);
            }
        }
    }

    pub(super) fn global(&mut self, slot: Slot, to: Reg, span: Span) {
        let instruction = match self.compiler.constant_in(slot) {
            Some(value) => Instruction::Load { to, value },
            None => Instruction::Global { to, frame: self.reserve(2), slot: slot.0 },
        };
        self.emit(instruction, span);
    }
}
