//! Applications: direct calls, tail calls, calls of unknown functions, and rebindings.

use super::inlining::Summary;
use super::variables::{Location, VariableMeaning};
use super::{CodeGenerator, Destination};
use crate::calculus::{self, AnyTerm, ArenaTerm, Kind};
use crate::data::Fault;
use crate::diagnostic::Span;
use crate::vm::Slot;
use crate::vm::bytecode::RebindSite;
use crate::vm::bytecode::instruction::{Instruction, Reg};
use crate::vm::call_stack::Return;
use crate::vm::value::Key;

pub(super) type PendingRebinder<'t> = calculus::Rebinder<ArenaTerm<'t>>;

/// An argument of a tail call with more nodes than this is assumed to read every register.
const MOST_NODES_SEARCHED: usize = 200;

/// Filled in when the function gets its address.
const BACK: Return = Return(0);

impl CodeGenerator<'_> {
    pub(super) fn application(&mut self, term: &ArenaTerm, target: Destination) {
        let span = term.span();
        if let Some(message) = term.error_message() {
            return self.emit_fault(Fault::raised(message), span);
        }
        if let Some((code, rebinders)) = as_rebind(term) {
            return self.rebind(code, rebinders, target, span);
        }
        // The calls that `term` is made of, innermost first: `f`, `f a`, `f a b`.
        let (mut calls, mut arguments) = (vec![term], Vec::new());
        while let call = calls[calls.len() - 1]
            && let Kind::Apply(function, argument) = call.kind()
            && as_rebind(call).is_none()
            && call.error_message().is_none()
        {
            calls.push(function);
            arguments.push(argument);
        }
        calls.reverse();
        arguments.reverse();

        let meaning = match calls[0].kind() {
            Kind::Variable(symbol) => self.meaning(*symbol),
            _ => VariableMeaning::Free,
        };
        let arity = match meaning {
            VariableMeaning::Global(slot) => self.compiler.globals.arity(slot),
            VariableMeaning::Local(local) => self.scratch.variables[local].arity,
            VariableMeaning::Free => calls[0].arity(),
        };
        match meaning {
            VariableMeaning::Global(slot) if arity == arguments.len() => {
                self.call(slot, &arguments, target, span)
            }
            VariableMeaning::Local(local)
                if arity == arguments.len()
                    && target == Destination::Return
                    && self.location_here(local) == Some(Location::CurrentClosure) =>
            {
                self.pass_in_place(&arguments, span);
                self.emit_loop(span);
            }
            _ if (1..arguments.len()).contains(&arity) => {
                self.apply(calls[arity], 0, &arguments[arity..], target, span);
            }
            _ => self.apply(calls[0], arity, &arguments, target, span),
        }
    }

    /// A call of a top-level function with all its arguments, in this module or any other.
    fn call(&mut self, slot: Slot, arguments: &[&ArenaTerm], target: Destination, span: Span) {
        match self.compiler.summary(slot) {
            Summary::Primitive(primitive) => {
                let operands = arguments.iter().copied();
                return self.deliver(target, span, |this, to| {
                    this.primitive(primitive, operands, to, span)
                });
            }
            Summary::Leaf { .. } if self.has_room_to_inline() => {
                return self.inline(slot, arguments, span, |this, body| this.term(body, target));
            }
            _ if slot == self.slot && self.depth == 1 && target == Destination::Return => {
                self.pass_in_place(arguments, span);
                return self.emit_loop(span);
            }
            _ => {}
        }
        let entry = self.compiler.entry(slot);
        let Destination::Register(to) = target else {
            self.pass_in_place(arguments, span);
            return self.emit(Instruction::Goto { entry }, span);
        };
        let frame = self.reserve(2);
        arguments.iter().for_each(|argument| _ = self.push(argument));
        self.emit(Instruction::Call { frame, entry, back: BACK }, span);
        self.emit_move(to, frame, span);
    }

    /// `arity` is zero if it is not known.
    fn apply(
        &mut self,
        function: &ArenaTerm,
        arity: usize,
        arguments: &[&ArenaTerm],
        target: Destination,
        span: Span,
    ) {
        let frame = self.reserve(1);
        self.push(function);
        for (given, argument) in arguments.iter().enumerate() {
            if given > 0 && arity == 0 && !self.is_trivial(argument, 2) {
                let (count, waiting) = (given as u16, self.label());
                self.emit(
                    Instruction::JumpIfTakesMore { function: frame + 1, count, by: waiting },
                    span,
                );
                self.emit(Instruction::Apply { frame, count, back: BACK }, span);
                self.emit(Instruction::Advance { frame, count }, span);
                self.bind_label(waiting);
            }
            self.push(argument);
        }
        let count = arguments.len() as u16;
        let Destination::Register(to) = target else {
            return self.emit(Instruction::TailApply { frame, count }, span);
        };
        self.emit(Instruction::Apply { frame, count, back: BACK }, span);
        self.emit_move(to, frame, span);
    }

    /// Moves a tail call's arguments into the first registers, without overwriting one that is
    /// still needed. An argument goes straight to its register if no later argument reads that.
    /// Otherwise a trivial one, such as `count + 1`, is computed last, and any other waits in a
    /// spare register.
    fn pass_in_place(&mut self, arguments: &[&ArenaTerm], span: Span) {
        self.reserve(arguments.len().saturating_sub(self.function.top));
        let (mut waiting, mut postponed) = (Vec::<(Reg, Reg)>::new(), Vec::new());
        for (index, argument) in arguments.iter().enumerate() {
            let (to, later) = (index as Reg, &arguments[index + 1..]);
            let location = self.register_of(argument);
            let is_changed = |this: &Self, register: Reg| {
                arguments
                    .get(usize::from(register))
                    .is_some_and(|new| this.register_of(new) != Some(register))
            };
            if location == Some(to) {
                continue;
            }
            if later.len() < 16
                && !later.iter().any(|later| self.may_read(later, |read| read == to))
            {
                self.term(argument, Destination::Register(to));
            } else if self.is_trivial(argument, 1)
                && !self.may_read(argument, |read| read != to && is_changed(self, read))
            {
                postponed.push((argument, to));
            } else {
                let safe_location =
                    location.filter(|&location| usize::from(location) >= arguments.len());
                waiting.push((to, safe_location.unwrap_or_else(|| self.push(argument))));
            }
        }
        postponed
            .into_iter()
            .for_each(|(argument, to)| self.term(argument, Destination::Register(to)));
        waiting.into_iter().for_each(|(to, from)| self.emit_move(to, from, span));
    }

    fn may_read(&self, term: &ArenaTerm, is_sought: impl Fn(Reg) -> bool) -> bool {
        let lives_there = |symbol| {
            let location = self.local(symbol).and_then(|local| self.location_here(local));
            matches!(location, Some(Location::Register(register)) if is_sought(register))
        };
        term.may_mention(&lives_there, &mut { MOST_NODES_SEARCHED })
    }

    /// `code[rebinders]` calls the code's body, with the rebinders as lazy arguments.
    fn rebind(
        &mut self,
        code: &ArenaTerm,
        rebinders: &[PendingRebinder],
        target: Destination,
        span: Span,
    ) {
        let (site, sorted) = self.site(rebinders);
        let frame = self.reserve(1);
        self.push(code);
        sorted.iter().for_each(|rebinder| self.push_lazily(&rebinder.value));
        let Destination::Register(to) = target else {
            return self
                .emit(Instruction::TailRebind { frame, count: sorted.len() as u16, site }, span);
        };
        self.emit(Instruction::Rebind { frame, site, back: BACK }, span);
        self.emit_move(to, frame, span);
    }

    /// A new rebinding site, and its rebinders in the order of their names.
    pub(super) fn site<'t>(
        &mut self,
        rebinders: &'t [PendingRebinder<'t>],
    ) -> (u32, Vec<&'t PendingRebinder<'t>>) {
        let mut sorted: Vec<&PendingRebinder> = rebinders.iter().collect();
        sorted.sort_by_key(|rebinder| &rebinder.name);
        sorted.dedup_by_key(|rebinder| &rebinder.name);
        let code = &mut self.compiler.code;
        let given = code
            .name_sets
            .insert_full(sorted.iter().map(|rebinder| rebinder.name.clone()).collect())
            .0;
        code.sites.push(RebindSite { given, cached: Key::NONE, moves: [].into() });
        (code.sites.len() as u32 - 1, sorted)
    }
}

/// The parts of `(\z[rebinders]. z) code`.
fn as_rebind<'t>(term: &ArenaTerm<'t>) -> Option<(&'t ArenaTerm<'t>, &'t [PendingRebinder<'t>])> {
    let Kind::Apply(function, code) = term.kind() else { return None };
    let Kind::Rebinding { param, rebinders, body, .. } = function.kind() else { return None };
    matches!(body.kind(), Kind::Variable(name) if name == param).then_some((code, rebinders))
}
