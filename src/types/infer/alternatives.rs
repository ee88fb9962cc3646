//! The typing rules for `p | q` and `p as x`.

use rustc_hash::FxHashMap;

use super::Checker;
use crate::syntax::tree::{AsPattern, PatternKind, WrittenPattern};
use crate::types::coverage::Pat;
use crate::types::solver::Ty;

impl Checker<'_> {
    /// The first alternative's variables stay in scope, and the others' must have the same types.
    pub(super) fn alternatives(&mut self, alternatives: &[WrittenPattern], ty: Ty) -> Option<Pat> {
        let (outer, first) = (std::mem::replace(&mut self.in_alternative, true), self.locals.len());
        let mut shapes = vec![self.pattern(&alternatives[0], ty)];
        let bound = self.locals[first..].iter().filter(|local| local.same_as.is_none());
        let bound: FxHashMap<_, _> =
            bound.map(|local| (local.name.clone(), (local.ty, local.span))).collect();
        for alternative in &alternatives[1..] {
            let start = self.locals.len();
            shapes.push(self.scoped(|checker| checker.pattern(alternative, ty)));
            for index in start..self.locals.len() {
                let local = &mut self.locals[index];
                if let Some(&(expected, original)) = bound.get(&local.name) {
                    local.same_as = Some(original);
                    let (own, span) = (local.ty, local.span);
                    self.unify_pattern(own, expected, span);
                }
            }
        }
        self.in_alternative = outer;
        shapes.into_iter().collect::<Option<_>>().map(Pat::Or)
    }

    pub(super) fn as_pattern(&mut self, pattern: &AsPattern, ty: Ty) -> Option<Pat> {
        if !self.in_alternative && self.lacks_two_fields(pattern) {
            let mut whole = pattern.inner.clone();
            add_fields(&mut whole, pattern);
            return self.pattern(&whole, ty);
        }
        self.outcome.resolutions.as_keywords.insert(pattern.word);
        let shape = self.pattern(&pattern.inner, ty);
        self.bind(&pattern.variable.name, pattern.variable.span, ty);
        shape
    }

    /// Whether the pattern before `as` ends in a constructor that lacks exactly two fields. `as` is
    /// no keyword, so `Pair as bs` then binds those fields to the variables `as` and `bs`.
    fn lacks_two_fields(&self, pattern: &AsPattern) -> bool {
        let Some((path, given)) = pattern.open_constructor() else { return false };
        self.scope.find_constructor(self.file, path.module.as_ref(), &path.name).is_ok_and(|id| {
            let constructor = &self.scope.types[id.ty as usize].constructors()[id.index as usize];
            constructor.fields.len() == given.len() + 2
        })
    }
}

/// Appends `as` and the variable after it to the fields of the constructor that ends `pattern`.
fn add_fields(pattern: &mut WrittenPattern, words: &AsPattern) {
    let variable = |name, span| WrittenPattern { kind: PatternKind::Variable(name), span };
    match &mut pattern.kind {
        PatternKind::Cons(_, tail) => add_fields(tail, words),
        PatternKind::Constructor(_, fields) => fields.extend([
            variable("as".into(), words.word),
            variable(words.variable.name.clone(), words.variable.span),
        ]),
        _ => {}
    }
}
