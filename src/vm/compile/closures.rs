//! Functions, open code and thunks. All three are flat closures: an entry point and captures.

use std::collections::BTreeSet;

use super::calls::PendingRebinder;
use super::variables::{Location, VariableMeaning};
use super::{CodeGenerator, Destination};
use crate::calculus::{AnyTerm, ArenaTerm, Kind, Node, Symbol, Unbinder};
use crate::diagnostic::{Name, Span};
use crate::vm::bytecode::instruction::{Instruction, Reg};
use crate::vm::value::{self, Key};

pub(super) enum Parameters<'t> {
    Strict(&'t [&'t Symbol]),
    /// Open code has a lazy parameter for each of its distinct names, in sorted order.
    Unbinders(&'t [Name], &'t [Unbinder<Symbol>]),
}

/// The variables that a closure holds, in the order of its fields after the entry point.
type Captures = Vec<usize>;

impl CodeGenerator<'_> {
    /// Compiles a function of its own, and gives its entry point.
    pub(super) fn function(
        &mut self,
        params: Parameters,
        span: Span,
        body: impl FnOnce(&mut Self),
    ) -> (usize, Captures) {
        let count = match params {
            Parameters::Strict(params) => params.len(),
            Parameters::Unbinders(names, _) => names.len(),
        };
        let inner = self.new_assembly(count);
        let outer = std::mem::replace(&mut self.function, inner);
        self.depth += 1;
        self.scoped(|this| {
            match params {
                Parameters::Strict(params) => {
                    for (register, param) in params.iter().enumerate() {
                        this.bind(**param, Location::Register(register as Reg));
                    }
                }
                Parameters::Unbinders(names, unbinders) => {
                    for Unbinder { variable, name, .. } in unbinders {
                        let register = names.partition_point(|other| other < name);
                        this.bind(*variable, Location::Register(register as Reg)).is_lazy = true;
                    }
                }
            }
            body(this);
        });
        self.depth -= 1;
        let mut function = std::mem::replace(&mut self.function, outer);
        let captures = std::mem::take(&mut function.captures);
        let captures: Captures = captures.into_iter().filter(|_| !self.is_too_long()).collect();
        (self.finish(function, captures.len(), span), captures)
    }

    /// Makes the value of a lambda or of open code, or else a thunk for the term.
    /// `own_name` is the variable that `let rec` binds to it.
    pub(super) fn closure(
        &mut self,
        term: &ArenaTerm,
        own_name: Option<Symbol>,
        to: Reg,
    ) -> Captures {
        let span = term.span();
        let (kind, tag, compiled) = match term.kind() {
            Kind::Lambda { .. } => {
                let (params, body) = term.parameters();
                let compiled = self.function(Parameters::Strict(&params), span, |this| {
                    if let Some(name) = own_name.filter(|name| !params.contains(&name)) {
                        this.bind(name, Location::CurrentClosure).arity = params.len();
                        this.hoist_captures(name, body);
                    }
                    this.term(body, Destination::Return);
                });
                (value::ObjectKind::Closure, params.len(), compiled)
            }
            Kind::Rebinding { param, rebinders, body, .. } => {
                let open = self.spare_symbol();
                let compiled = self.function(Parameters::Strict(&[&open]), span, |this| {
                    this.rebinding_body(open, *param, rebinders, body, span);
                });
                (value::ObjectKind::Closure, 1, compiled)
            }
            Kind::Unbound { unbinders, body } => {
                let names: BTreeSet<Name> =
                    unbinders.iter().map(|unbinder| unbinder.name.clone()).collect();
                let names: Box<[Name]> = names.into_iter().collect();
                let compiled =
                    self.function(Parameters::Unbinders(&names, unbinders), span, |this| {
                        this.term(body, Destination::Return);
                    });
                (
                    value::ObjectKind::Code,
                    self.compiler.code.name_sets.insert_full(names).0,
                    compiled,
                )
            }
            _ => {
                let compiled = self.function(Parameters::Strict(&[]), span, |this| {
                    let value = this.operand(term);
                    this.emit(Instruction::UpdateThunk { value }, span);
                });
                // The tag names the variable, for the error if the thunk turns out to depend on
                // itself.
                let name =
                    own_name.map(|symbol| self.compiler.globals.code(self.slot).0.spelling(symbol));
                let name = self.label_number(&name.unwrap_or(Name::from_static_str("a rebinder")));
                (value::ObjectKind::Thunk, name as usize, compiled)
            }
        };
        self.make_closure(Key::new(kind, tag), compiled, to, span)
    }

    /// Makes the object for what [`Self::function`] has compiled.
    pub(super) fn make_closure(
        &mut self,
        key: Key,
        (entry, captures): (usize, Captures),
        to: Reg,
        span: Span,
    ) -> Captures {
        if captures.is_empty() && !key.is(value::ObjectKind::Thunk) {
            let value = self.compiler.closure_without_captures(key, entry);
            self.emit(Instruction::Load { to, value }, span);
            return captures;
        }
        self.scoped(|this| {
            let held: Vec<Reg> =
                captures.iter().map(|&local| this.local_register(local, span)).collect();
            let (count, entry) = (held.len() as u16, entry as u32);
            this.emit(Instruction::MakeClosure { to, count, key, entry }, span);
            this.emit_registers(&held, span);
        });
        captures
    }

    /// `\z[s]. body` checks its argument at once, but `z` is the rebound code still unevaluated.
    fn rebinding_body(
        &mut self,
        open: Symbol,
        param: Symbol,
        rebinders: &[PendingRebinder],
        body: &ArenaTerm,
        span: Span,
    ) {
        let [code, result] = [open, param].map(|symbol| Node::new(Kind::Variable(symbol), span));
        let map =
            Kind::Rebinding { param, ty: None, rebinders: rebinders.into(), body: result.term() };
        let map = Node::new(map, span);
        let rebound = Node::new(Kind::Apply(map.term(), code.term()), span);
        let rebound = rebound.term();
        if matches!(*body.kind(), Kind::Variable(symbol) if symbol == param) {
            return self.term(&rebound, Destination::Return);
        }
        let (site, thunk) = (self.site(rebinders).0, self.reserve(1));
        self.emit(Instruction::CheckRebind { code: 0, site }, span);
        self.closure(&rebound, None, thunk);
        self.bind(param, Location::Register(thunk)).is_lazy = true;
        self.term(body, Destination::Return);
    }

    /// Puts a thunk for the term in the first free register. A trivial term is evaluated at once
    /// instead.
    pub(super) fn push_lazily(&mut self, term: &ArenaTerm) {
        if self.is_trivial(term, 2) {
            self.push(term);
            return;
        }
        let to = self.reserve(1);
        match term.kind() {
            Kind::Variable(symbol) if let VariableMeaning::Local(local) = self.meaning(*symbol) => {
                self.copy_local(local, to, term.span());
            }
            _ => _ = self.closure(term, None, to),
        }
    }

    /// Makes every closure, and then patches the captures that refer to a closure which was made
    /// later.
    pub(super) fn let_rec(&mut self, bindings: &[(Symbol, ArenaTerm)]) {
        let first = self.scratch.variables.len();
        let registers: Vec<Reg> = bindings.iter().map(|_| self.reserve(1)).collect();
        for ((name, value), &register) in bindings.iter().zip(&registers) {
            let variable = self.bind(*name, Location::Register(register));
            variable.arity = value.arity();
            variable.is_lazy = !matches!(
                value.kind(),
                Kind::Lambda { .. } | Kind::Rebinding { .. } | Kind::Unbound { .. }
            );
        }
        let mut patches = Vec::new();
        for (index, ((name, value), &closure)) in bindings.iter().zip(&registers).enumerate() {
            for (field, local) in (1..).zip(self.closure(value, Some(*name), closure)) {
                if local >= first + index {
                    let from = registers[local - first];
                    patches.push((Instruction::Patch { closure, from, field }, value.span()));
                }
            }
        }
        patches.into_iter().for_each(|(patch, span)| self.emit(patch, span));
    }
}
