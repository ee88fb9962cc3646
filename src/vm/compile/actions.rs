//! Performing actions in place, without making them as values.
//!
//! The rest of a `do` block after a statement is a closure, its *continuation*. Only the machine
//! can call one, and it performs the result at once. So if that result would begin with a *local*
//! action, which does nothing but use cells, the continuation can just as well do that itself, and
//! go on to the next statement. A small function that gives a local action is inlined for that.

use super::closures::Parameters;
use super::variables::{Location, VariableMeaning};
use super::{CodeGenerator, Compiler, Destination};
use crate::calculus::{AnyTerm, ArenaTerm, Kind, Operation, Pattern, Symbol};
use crate::data::Primitive;
use crate::diagnostic::Span;
use crate::vm::Slot;
use crate::vm::bytecode::instruction::{Instruction, Reg};
use crate::vm::value::{Key, ObjectKind};

/// The most nodes in one local action, with all that is inlined. This also rules out recursion.
const LARGEST_LOCAL_ACTION: u32 = 160;

/// What to make of a term, and so of each of its branches.
#[derive(Clone, Copy)]
pub(super) enum Role {
    Value,
    /// It is a local action, and what is wanted is the result of performing it.
    Performed,
    /// It is the action that a continuation returns.
    Continued,
}

/// The parts of `@bind first (\result. rest)`.
pub(super) struct Sequence<'t> {
    first: &'t ArenaTerm<'t>,
    result: Symbol,
    rest: &'t ArenaTerm<'t>,
    continuation: Span,
}

pub(super) fn as_sequence<'t>(term: &ArenaTerm<'t>) -> Option<Sequence<'t>> {
    let Kind::Operate(Operation::Primitive(Primitive::Bind), operands) = term.kind() else {
        return None;
    };
    let (continuation, (params, rest)) = (operands[1].span(), operands[1].parameters());
    let &[&result] = &params[..] else { return None };
    Some(Sequence { first: &operands[0], result, rest, continuation })
}

impl CodeGenerator<'_> {
    pub(super) fn term_as(&mut self, role: Role, term: &ArenaTerm, target: Destination) {
        self.scoped(|this| match (role, term.kind()) {
            (Role::Value, _) => this.term(term, target),
            (_, Kind::If(condition, yes, no)) => {
                this.conditional(condition, [yes, no], role, target)
            }
            (_, Kind::Match(subject, arms)) => {
                this.match_arms(subject, arms, role, target, term.span());
            }
            (_, Kind::Let(variable, value, body)) => {
                this.bind_value(*variable, value);
                this.term_as(role, body, target);
            }
            (Role::Performed, _) => this.perform(term, target),
            (Role::Continued, _) => this.continue_with(term, target),
        });
    }

    /// Makes the action as a value.
    pub(super) fn sequence(&mut self, sequence: Sequence, to: Reg, whole: Span) {
        let Sequence { first, result, rest, continuation: span } = sequence;
        let (first, second) = (self.operand(first), self.reserve(1));
        let compiled = self.function(Parameters::Strict(&[&result]), span, |this| {
            this.term_as(Role::Continued, rest, Destination::Return);
        });
        self.make_closure(Key::new(ObjectKind::Closure, 1), compiled, second, span);
        let key = Key::of_action(Primitive::Bind);
        self.emit(Instruction::Pair { to, first, second, key }, whole);
    }

    fn continue_with(&mut self, action: &ArenaTerm, target: Destination) {
        let span = action.span();
        match as_sequence(action) {
            Some(sequence) if self.is_local(sequence.first) => {
                self.perform_first(&sequence, Role::Continued, target);
            }
            // A call may stand for several statements, while `@pure` is as cheap as it can be.
            None if matches!(action.kind(), Kind::Apply(..)) && self.is_local(action) => {
                let result = self.push_performed(action);
                self.deliver(target, span, |this, to| {
                    let key = Key::of_action(Primitive::Pure);
                    this.emit(Instruction::Build { to, count: 1, key }, span);
                    this.emit_registers(&[result], span);
                });
            }
            _ => self.term(action, target),
        }
    }

    fn perform_first(&mut self, sequence: &Sequence, role_of_rest: Role, target: Destination) {
        let result = self.push_performed(sequence.first);
        self.bind(sequence.result, Location::Register(result));
        self.term_as(role_of_rest, sequence.rest, target);
    }

    /// Like [`Self::push`], for the result of a local action.
    fn push_performed(&mut self, action: &ArenaTerm) -> Reg {
        let to = self.scoped(|this| this.reserve(1));
        self.term_as(Role::Performed, action, Destination::Register(to));
        self.reserve(1)
    }

    /// For a local action that has no branches of its own.
    fn perform(&mut self, action: &ArenaTerm, target: Destination) {
        let (span, (function, arguments)) = (action.span(), action.spine());
        match function.kind() {
            _ if let Some(sequence) = as_sequence(action) => {
                self.perform_first(&sequence, Role::Performed, target);
            }
            Kind::Operate(Operation::Primitive(Primitive::Pure), operands) => {
                self.term(&operands[0], target);
            }
            Kind::Operate(Operation::Primitive(primitive), operands) => {
                self.deliver(target, span, |this, to| {
                    this.use_cell(*primitive, operands, to, span)
                });
            }
            Kind::Variable(symbol) if let VariableMeaning::Global(slot) = self.meaning(*symbol) => {
                self.inline(slot, &arguments, span, |this, body| {
                    this.term_as(Role::Performed, body, target);
                });
            }
            _ => unreachable!("a local action has one of these forms"),
        }
    }

    /// As an instruction, a primitive on cells is performed, and makes no action.
    fn use_cell(&mut self, primitive: Primitive, operands: &[ArenaTerm], to: Reg, span: Span) {
        let first = self.operand(&operands[0]);
        let last = operands.get(1).map_or(first, |cell| self.operand(cell));
        self.emit(Instruction::Primitive { primitive, to, operands: [first, last, last] }, span);
    }

    fn is_local(&mut self, action: &ArenaTerm) -> bool {
        // Untyped code must get stuck exactly where it would if the action were made first.
        if self.compiler.state.untyped || !self.has_room_to_inline() {
            return false;
        }
        let outer = &self.scratch;
        let is_bound_outside = |symbol| outer.local(symbol, self.first_in_scope).is_some();
        let mut search =
            Search { slot: self.slot, is_bound_outside: &is_bound_outside, bound: vec![] };
        search.local_action(&mut self.compiler, action, &mut { LARGEST_LOCAL_ACTION }).is_some()
    }
}

/// Finds out whether a term of one definition is a local action.
struct Search<'a> {
    slot: Slot,
    is_bound_outside: &'a dyn Fn(Symbol) -> bool,
    /// The variables that are bound inside the term, around the part that is being looked at.
    bound: Vec<Symbol>,
}

impl Search<'_> {
    /// `None` if it is not, or if that takes more than `room` nodes.
    fn local_action(
        &mut self,
        compiler: &mut Compiler,
        term: &ArenaTerm,
        room: &mut u32,
    ) -> Option<()> {
        *room = room.checked_sub(1)?;
        let outer = self.bound.len();
        match term.kind() {
            _ if let Some(Sequence { first, result, rest, .. }) = as_sequence(term) => {
                self.local_action(compiler, first, room)?;
                self.bound.push(result);
                self.local_action(compiler, rest, room)?;
            }
            Kind::Operate(
                Operation::Primitive(
                    Primitive::Pure | Primitive::CellNew | Primitive::CellGet | Primitive::CellSet,
                ),
                _,
            ) => {}
            Kind::If(_, yes, no) => {
                self.local_action(compiler, yes, room)?;
                self.local_action(compiler, no, room)?;
            }
            Kind::Let(variable, _, body) => {
                self.bound.push(*variable);
                self.local_action(compiler, body, room)?;
            }
            Kind::Match(_, arms) => {
                for arm in arms.iter() {
                    add_variables(&arm.pattern, &mut self.bound);
                    self.local_action(compiler, &arm.body, room)?;
                    self.bound.truncate(outer);
                }
            }
            Kind::Apply(..) => self.local_call(compiler, term, room)?,
            _ => return None,
        }
        self.bound.truncate(outer);
        Some(())
    }

    fn local_call(
        &mut self,
        compiler: &mut Compiler,
        call: &ArenaTerm,
        room: &mut u32,
    ) -> Option<()> {
        let (function, arguments) = call.spine();
        let Kind::Variable(symbol) = *function.kind() else { return None };
        if self.bound.contains(&symbol) || (self.is_bound_outside)(symbol) {
            return None;
        }
        let slot = compiler.globals.resolve(self.slot, symbol)?;
        let slot = compiler.follow_aliases(slot);
        let (code, index) = compiler.globals.code(slot);
        *room = room.checked_sub(code.definitions()[index].nodes)?;
        if compiler.globals.arity(slot) != arguments.len() {
            return None;
        }
        compiler.with_term(slot, |compiler, term| {
            let (params, body) = term.parameters();
            let bound = params.into_iter().copied().collect();
            Search { slot, is_bound_outside: &|_| false, bound }.local_action(compiler, body, room)
        })
    }
}

fn add_variables(pattern: &Pattern<Symbol>, variables: &mut Vec<Symbol>) {
    match pattern {
        Pattern::Variable(symbol) => variables.push(*symbol),
        Pattern::Data(_, fields) => fields.iter().for_each(|field| add_variables(field, variables)),
        Pattern::Wildcard | Pattern::Literal(_) => {}
    }
}
