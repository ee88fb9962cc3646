//! Scope and free variables: the paper's `FV`.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::{Kind, Term};
use crate::diagnostic::Name;
use crate::stack;

/// A node's free variables, remembered so that substitution can pass over closed subterms.
/// `None` means more than [`MOST_REMEMBERED`], which keeps the memory for them linear.
pub(super) type FreeVariables = Option<Box<[Name]>>;

const MOST_REMEMBERED: usize = 64;

impl Term {
    /// Visits each direct subterm with the variables that this node binds in it.
    pub fn each_subterm<'a>(&'a self, mut visit: impl FnMut(&[&'a Name], &'a Term)) {
        match self.kind() {
            Kind::Variable(_) | Kind::Hoisted(_) | Kind::Literal(_) | Kind::Error => {}
            Kind::Lambda { param, body, .. } => visit(&[param], body),
            Kind::Apply(function, argument) => {
                [function, argument].into_iter().for_each(|term| visit(&[], term));
            }
            Kind::Unbound { unbinders, body } => {
                visit(&unbinders.iter().map(|u| &u.variable).collect::<Vec<_>>(), body);
            }
            Kind::Rebinding { param, rebinders, body, .. } => {
                rebinders.iter().for_each(|rebinder| visit(&[], &rebinder.value));
                visit(&[param], body);
            }
            Kind::Operate(_, operands) => operands.iter().for_each(|term| visit(&[], term)),
            Kind::If(condition, yes, no) => {
                [condition, yes, no].into_iter().for_each(|term| visit(&[], term));
            }
            Kind::Let(variable, value, body) => {
                visit(&[], value);
                visit(&[variable], body);
            }
            Kind::LetRec(bindings, body) => {
                let variables: Vec<_> = bindings.iter().map(|(variable, _)| variable).collect();
                bindings.iter().for_each(|(_, value)| visit(&variables, value));
                visit(&variables, body);
            }
            Kind::Match(subject, arms) => {
                visit(&[], subject);
                for arm in arms {
                    let variables = arm.pattern.variables();
                    arm.guard.iter().chain([&arm.body]).for_each(|term| visit(&variables, term));
                }
            }
        }
    }

    /// Visits every node once, however often it is shared.
    pub fn each_node<'a>(&'a self, mut visit: impl FnMut(&'a Term)) {
        let mut seen = FxHashSet::default();
        let mut pending = vec![self];
        while let Some(term) = pending.pop() {
            if seen.insert(term.address()) {
                visit(term);
                term.each_subterm(|_, subterm| pending.push(subterm));
            }
        }
    }

    pub fn free_variables(&self) -> BTreeSet<Name> {
        match self.few_free_variables() {
            Some(few) => few.iter().cloned().collect(),
            None => self.collect_free(|subterm| Some(subterm.free_variables())).unwrap_or_default(),
        }
    }

    /// The cached free variables. `None` if this node or one below it has more than
    /// [`MOST_REMEMBERED`].
    pub fn few_free_variables(&self) -> Option<&[Name]> {
        let compute = || {
            let few =
                |subterm: &Term| Some(subterm.few_free_variables()?.iter().cloned().collect());
            let all = self.collect_free(few).filter(|all| all.len() <= MOST_REMEMBERED)?;
            Some(all.into_iter().collect())
        };
        self.free_cache().get_or_init(compute).as_deref()
    }

    /// This node's free variables, given a way to get those of each subterm. `None` if `free_in`
    /// gives `None` for any.
    fn collect_free(
        &self,
        free_in: impl Fn(&Term) -> Option<BTreeSet<Name>>,
    ) -> Option<BTreeSet<Name>> {
        if let Kind::Variable(name) = self.kind() {
            return Some(BTreeSet::from([name.clone()]));
        }
        let mut all = Some(BTreeSet::new());
        // A `let rec` binds the same variables in every part, so they are taken out once, at the end.
        let recursive =
            if let Kind::LetRec(bindings, _) = self.kind() { &bindings[..] } else { &[] };
        self.each_subterm(|bound, subterm| {
            all = all.take().and_then(|mut all| {
                let mut free = stack::deep(|| free_in(subterm))?;
                if recursive.is_empty() {
                    bound.iter().for_each(|variable| _ = free.remove(*variable));
                }
                if free.len() > all.len() {
                    std::mem::swap(&mut all, &mut free);
                }
                all.extend(free);
                Some(all)
            });
        });
        all.map(|mut all| {
            recursive.iter().for_each(|(variable, _)| _ = all.remove(variable));
            all
        })
    }
}
