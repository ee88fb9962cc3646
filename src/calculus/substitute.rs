//! Capture-avoiding substitution: the paper's `t{σ}`.
//!
//! The paper leaves substitution undefined where a binder would capture, and renames the binder
//! first. So do we, and only then: `x` becomes `x'`.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Arm, Kind, Rebinder, Term, Unbinder};
use crate::diagnostic::{Name, Span};
use crate::stack;

impl Term {
    /// Replaces the variables all at once.
    pub fn substitute(&self, replacements: impl IntoIterator<Item = (Name, Term)>) -> Term {
        Substitution::new(replacements).apply(self)
    }
}

pub(super) struct Substitution {
    replacements: FxHashMap<Name, Term>,
    /// The free variables of the replacements. Empty whenever the whole term is closed.
    capturable: FxHashSet<Name>,
}

impl Substitution {
    pub fn new(replacements: impl IntoIterator<Item = (Name, Term)>) -> Self {
        let replacements: FxHashMap<_, _> = replacements.into_iter().collect();
        let capturable = replacements.values().flat_map(Term::free_variables).collect();
        Self { replacements, capturable }
    }

    pub fn apply(&mut self, term: &Term) -> Term {
        let is_untouched = |free: &[Name]| !free.iter().any(|v| self.replacements.contains_key(v));
        if term.few_free_variables().is_some_and(is_untouched) {
            return term.clone();
        }
        match term.kind() {
            Kind::Variable(name) => self.replacements.get(name).unwrap_or(term).clone(),
            kind => Term::new(stack::deep(|| self.rebuild(kind)), term.span()),
        }
    }

    fn rebuild(&mut self, kind: &Kind) -> Kind {
        match kind {
            Kind::Variable(_) | Kind::Hoisted(_) | Kind::Literal(_) | Kind::Error => kind.clone(),
            Kind::Lambda { param, ty, body } => {
                let (param, body) = self.under_one(param, body);
                Kind::Lambda { param, ty: ty.clone(), body }
            }
            Kind::Apply(function, argument) => {
                Kind::Apply(self.apply(function), self.apply(argument))
            }
            Kind::Unbound { unbinders, body } => {
                let variables: Vec<_> = unbinders.iter().map(|u| &u.variable).collect();
                let (variables, mut scope) = self.under(&variables, &[body]);
                let rename = |(old, variable): (&Unbinder, _)| Unbinder { variable, ..old.clone() };
                let unbinders = unbinders.iter().zip(variables).map(rename).collect();
                Kind::Unbound { unbinders, body: scope.remove(0) }
            }
            Kind::Rebinding { param, ty, rebinders, body } => {
                let each =
                    |old: &Rebinder| Rebinder { value: self.apply(&old.value), ..old.clone() };
                let rebinders = rebinders.iter().map(each).collect();
                let (param, body) = self.under_one(param, body);
                Kind::Rebinding { param, ty: ty.clone(), rebinders, body }
            }
            Kind::Operate(operation, operands) => {
                Kind::Operate(operation.clone(), operands.iter().map(|t| self.apply(t)).collect())
            }
            Kind::If(condition, yes, no) => {
                Kind::If(self.apply(condition), self.apply(yes), self.apply(no))
            }
            Kind::Let(variable, value, body) => {
                let (variable, body) = self.under_one(variable, body);
                Kind::Let(variable, self.apply(value), body)
            }
            Kind::LetRec(bindings, body) => {
                let (variables, mut scope): (Vec<_>, Vec<_>) =
                    bindings.iter().map(|(variable, value)| (variable, value)).unzip();
                scope.push(body);
                let (variables, mut scope) = self.under(&variables, &scope);
                let body = scope.remove(bindings.len());
                Kind::LetRec(variables.into_iter().zip(scope).collect(), body)
            }
            Kind::Match(subject, arms) => {
                Kind::Match(self.apply(subject), arms.iter().map(|arm| self.arm(arm)).collect())
            }
        }
    }

    fn arm(&mut self, arm: &Arm) -> Arm {
        let scope: Vec<_> = [&arm.body].into_iter().chain(&arm.guard).collect();
        let (variables, mut scope) = self.under(&arm.pattern.variables(), &scope);
        let mut renamed = variables.into_iter();
        let pattern = arm.pattern.map(&mut |old| renamed.next().unwrap_or_else(|| old.clone()));
        Arm { pattern, body: scope.remove(0), guard: scope.pop() }
    }

    fn under_one(&mut self, binder: &Name, body: &Term) -> (Name, Term) {
        let (mut binders, mut scope) = self.under(&[binder], &[body]);
        (binders.remove(0), scope.remove(0))
    }

    /// Substitutes in terms that lie in the scope of `binders`, renaming those that would capture.
    fn under(&mut self, binders: &[&Name], scope: &[&Term]) -> (Vec<Name>, Vec<Term>) {
        let shadowed: Vec<_> =
            binders.iter().filter_map(|&binder| self.replacements.remove_entry(binder)).collect();
        let mut renamed: Vec<Name> = binders.iter().map(|&binder| binder.clone()).collect();
        if binders.iter().any(|&binder| self.capturable.contains(binder)) {
            self.rename_capturing(&mut renamed, scope);
        }
        let scope = scope.iter().map(|term| self.apply(term)).collect();
        binders.iter().for_each(|&binder| _ = self.replacements.remove(binder));
        self.replacements.extend(shadowed);
        (renamed, scope)
    }

    fn rename_capturing(&mut self, binders: &mut [Name], scope: &[&Term]) {
        let free: FxHashSet<_> = scope.iter().flat_map(|term| term.free_variables()).collect();
        let incoming = free.iter().filter_map(|variable| self.replacements.get(variable));
        let incoming: FxHashSet<_> = incoming.flat_map(Term::free_variables).collect();
        for index in 0..binders.len() {
            let mut fresh = binders[index].clone();
            if !incoming.contains(&fresh) {
                continue;
            }
            while incoming.contains(&fresh) || free.contains(&fresh) || binders.contains(&fresh) {
                fresh = format!("{fresh}'").into();
            }
            self.capturable.insert(fresh.clone());
            let old = std::mem::replace(&mut binders[index], fresh.clone());
            self.replacements.insert(old, Term::variable(fresh, Span::default()));
        }
    }
}
