//! The small-step reducer: the readable reference that the bytecode evaluator is tested against.
//!
//! This file is the paper's rules Cont and ContError. It keeps the term split into an evaluation
//! context and the subterm in its hole, so a step costs no search from the root. [`rules`] says
//! what each redex becomes.
//!
//! `let rec` is our addition. Rule LetRec hoists its bindings to one `let rec` around the whole
//! term. A hoisted variable in the hole has its binding evaluated in place, once, and rule Unfold
//! then copies the value.

mod collections;
mod operations;
mod rules;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};

#[cfg(test)]
pub(crate) use operations::Terms;
pub(crate) use rules::Rule;

use super::substitute::Substitution;
use super::term::LIVE_BYTES;
use super::{AnyTerm, Kind, Term};
use crate::data::Fault;
use crate::diagnostic::{Name, limits};

/// A fault, with the subterm that caused it.
#[derive(Debug)]
pub(crate) struct Halt {
    pub fault: Fault,
    pub subterm: Term,
}

pub(crate) struct Reducer {
    /// The evaluation context, outermost frame first.
    context: Vec<Frame>,
    hole: Term,
    hoisted: IndexMap<Name, Hoisted, FxBuildHasher>,
    /// Why the term became `error`, if a rule made it so.
    cause: Option<Halt>,
    /// The limit on the memory of terms.
    pub memory_bytes: usize,
    bytes_at_start: isize,
}

/// One level of the evaluation context.
enum Frame {
    /// A term, and which of its operands is the hole.
    Operand(Term, usize),
    /// A hoisted variable, whose binding is the hole.
    Binding(Name),
}

/// A `let rec` binding that has been moved outside the whole term.
struct Hoisted {
    term: Term,
    is_running: bool,
}

impl Reducer {
    pub fn new(term: Term) -> Self {
        Self {
            context: vec![],
            hole: term,
            hoisted: IndexMap::default(),
            cause: None,
            memory_bytes: limits::DEFAULT_MEMORY_BYTES,
            bytes_at_start: LIVE_BYTES.get(),
        }
    }

    /// Reduces to a value, calling `observe` after each step.
    pub fn run(
        &mut self,
        max_steps: u64,
        mut observe: impl FnMut(Rule, &Self),
    ) -> Result<Term, Halt> {
        for _ in 0..max_steps {
            match self.step()? {
                Some(rule) => observe(rule, self),
                None => return Ok(self.term()),
            }
        }
        let subterm = self.hole.clone();
        match self.step()? {
            Some(_) => Err(Halt { fault: Fault::too_many_steps(max_steps), subterm }),
            None => Ok(self.term()),
        }
    }

    /// Takes one step and returns its rule. `None` if the term is already a value.
    pub fn step(&mut self) -> Result<Option<Rule>, Halt> {
        let halt = |fault, subterm: &Term| Halt { fault, subterm: subterm.clone() };
        if !self.find_redex().map_err(|fault| halt(fault, &self.hole))? {
            return Ok(None);
        }
        let redex = self.hole.clone();
        if usize::try_from(LIVE_BYTES.get() - self.bytes_at_start)
            .is_ok_and(|used| used > self.memory_bytes)
        {
            return Err(halt(Fault::out_of_memory(self.memory_bytes), &redex));
        }
        let (rule, result) = match redex.kind() {
            Kind::Error if self.context.is_empty() => {
                return Err(self.cause.take().unwrap_or(halt(Fault::Raised(None), &redex)));
            }
            Kind::Error => {
                self.cause = self.cause.take().or_else(|| self.message_of_error());
                self.context.clear();
                (Rule::ContError, Ok(redex.clone()))
            }
            Kind::LetRec(bindings, body) => (Rule::LetRec, Ok(self.hoist(bindings, body))),
            Kind::Hoisted(name) => (Rule::Unfold, Ok(self.hoisted[name].term.clone())),
            _ => rules::contract(&redex).map_err(|fault| halt(fault, &redex))?,
        };
        self.hole = result.unwrap_or_else(|fault| {
            self.cause = Some(halt(fault, &redex));
            Term::new(Kind::Error, redex.span())
        });
        Ok(Some(rule))
    }

    /// Moves the hole to the next redex. False if the whole term is a value.
    fn find_redex(&mut self) -> Result<bool, Fault> {
        loop {
            if self.context.len() > limits::REDUCER_DEPTH {
                return Err(Fault::Limit {
                    problem: format!("the term is nested over {} deep", limits::REDUCER_DEPTH),
                    advice: "look for a recursion that never reaches its base case",
                });
            }
            if self.hole.is_value() {
                let Some(frame) = self.context.pop() else { return Ok(false) };
                if let Frame::Binding(name) = &frame {
                    self.hoisted[name] = Hoisted { term: self.hole.clone(), is_running: false };
                }
                self.hole = frame.plug(self.hole.clone());
            } else if let Some((index, operand)) = unevaluated_operand(&self.hole) {
                let outer = std::mem::replace(&mut self.hole, operand);
                self.context.push(Frame::Operand(outer, index));
            } else if let Kind::Hoisted(name) = self.hole.kind()
                && !self.hoisted[name].term.is_value()
            {
                if std::mem::replace(&mut self.hoisted[name].is_running, true) {
                    return Err(self.cycle_through(name));
                }
                self.context.push(Frame::Binding(name.clone()));
                self.hole = self.hoisted[name].term.clone();
            } else {
                return Ok(true);
            }
        }
    }

    /// If the `error` in the hole is applied to a string, as in `error "why"`, the fault with that
    /// message.
    fn message_of_error(&self) -> Option<Halt> {
        let Some(Frame::Operand(subterm, 0)) = self.context.last() else { return None };
        let message = subterm.error_message()?;
        Some(Halt { fault: Fault::raised(message), subterm: subterm.clone() })
    }

    fn hoist(&mut self, bindings: &[(Name, Term)], body: &Term) -> Term {
        let numbered = bindings.iter().zip(self.hoisted.len()..);
        let names: Vec<Name> =
            numbered.map(|((name, _), n)| format!("{name}#{n}").into()).collect();
        let mut substitution =
            Substitution::new(bindings.iter().zip(&names).map(|((variable, value), name)| {
                (variable.clone(), Term::new(Kind::Hoisted(name.clone()), value.span()))
            }));
        for (name, (_, value)) in names.into_iter().zip(bindings) {
            let term = substitution.apply(value);
            self.hoisted.insert(name, Hoisted { term, is_running: false });
        }
        substitution.apply(body)
    }

    fn cycle_through(&self, name: &Name) -> Fault {
        let running = self.context.iter().filter_map(|frame| match frame {
            Frame::Binding(name) => Some(name),
            Frame::Operand(..) => None,
        });
        let written = |name: &Name| name.split('#').next().unwrap_or_default().to_owned();
        Fault::ValueCycle(running.skip_while(|other| *other != name).map(written).collect())
    }

    /// The whole term as it stands, under a `let rec` of the hoisted bindings that it reaches.
    pub fn term(&self) -> Term {
        let mut in_progress = IndexMap::<_, _, FxBuildHasher>::default();
        let body = self.context.iter().rev().fold(self.hole.clone(), |inner, frame| {
            if let Frame::Binding(name) = frame {
                in_progress.insert(name, inner.clone());
            }
            frame.plug(inner)
        });
        let (mut bindings, mut seen) = (Vec::new(), FxHashSet::default());
        let mut pending = if self.hoisted.is_empty() { vec![] } else { vec![&body] };
        while let Some(term) = pending.pop() {
            term.each_node(|node| {
                if let Kind::Hoisted(name) = node.kind()
                    && seen.insert(name)
                {
                    let value = in_progress.get(name).unwrap_or(&self.hoisted[name].term);
                    bindings.push((name.clone(), value.clone()));
                    pending.push(value);
                }
            });
        }
        if bindings.is_empty() {
            return body;
        }
        bindings.sort_by_key(|(name, _)| self.hoisted.get_index_of(name));
        Term::new(Kind::LetRec(bindings, body.clone()), body.span())
    }
}

/// The grammar of evaluation contexts: the leftmost operand that must be a value and is not yet.
fn unevaluated_operand(term: &Term) -> Option<(usize, Term)> {
    let strict: Vec<&Term> = match term.kind() {
        Kind::Apply(function, argument) => vec![function, argument],
        Kind::Operate(_, operands) => operands.iter().collect(),
        Kind::If(first, ..) | Kind::Let(_, first, _) | Kind::Match(first, _) => vec![first],
        _ => vec![],
    };
    let index = strict.iter().position(|operand| !operand.is_value())?;
    // The paper's context is `n + E`, not `v + E`: a sum of a non-number is stuck at once.
    let is_blocked = index == 1 && operations::rejects_left_operand(term);
    (!is_blocked).then(|| (index, strict[index].clone()))
}

impl Frame {
    /// Fills this frame's hole with `inner`.
    fn plug(&self, inner: Term) -> Term {
        let (outer, index) = match self {
            Frame::Binding(name) => return Term::new(Kind::Hoisted(name.clone()), inner.span()),
            Frame::Operand(outer, index) => (outer, *index),
        };
        let mut kind = outer.kind().clone();
        match &mut kind {
            Kind::Apply(function, argument) => *[function, argument][index] = inner,
            Kind::Operate(_, operands) => operands[index] = inner,
            Kind::If(first, ..) | Kind::Let(_, first, _) | Kind::Match(first, _) => *first = inner,
            _ => {}
        }
        Term::new(kind, outer.span())
    }
}
