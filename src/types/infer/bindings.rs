//! The typing rules for `let`, `let rec` and the definitions of a module.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::Checker;
use super::lints::{Discard, Usage};
use crate::calculus::lower_binding;
use crate::diagnostic::Name;
use crate::syntax::tree::{
    ExprKind, Ident, Let, LetBinding, PatternKind, TypeExpr, WrittenPattern,
};
use crate::types::solver::Ty;

/// A definition, and the variable that it binds, if any.
#[derive(Clone, Copy)]
pub(crate) struct TopLevel<'a> {
    pub variable: Option<&'a Ident>,
    pub binding: &'a LetBinding,
}

/// A definition's type as its parameters and result annotation give it, with a fresh variable for
/// each type that is not written.
struct Signature {
    params: Vec<Ty>,
    result: Ty,
    whole: Ty,
    type_variables: Vec<(Name, Ty)>,
}

impl Checker<'_> {
    /// Brings an input's variable into scope.
    pub fn assume(&mut self, variable: &Ident, written: &TypeExpr) {
        let ty = self.with_own_fuel(variable.span, |checker| {
            checker.inside_let(|checker| checker.annotation(written))
        });
        let local = self.bind_generalized(variable, ty);
        self.locals[local].is_top_level = true;
    }

    /// Checks definitions that all see each other. Those without a full signature are inferred in
    /// order of dependency, so that each is polymorphic for the ones that use it.
    pub fn top_level(&mut self, definitions: &[TopLevel]) {
        let (signed, unsigned): (Vec<TopLevel>, Vec<_>) =
            definitions.iter().partition(|definition| has_signature(definition.binding));
        let first = self.locals.len();
        for definition in &signed {
            self.with_own_fuel(definition.binding.name.span, |checker| checker.declare(definition));
        }
        self.locals[first..].iter_mut().for_each(|local| local.is_top_level = true);
        for group in self.dependency_order(&unsigned) {
            let locals = self
                .with_own_fuel(group[0].binding.name.span, |checker| checker.infer_group(&group));
            for local in locals {
                self.locals[local].is_top_level = true;
                self.locals[local].integer_only_use = self.integer_only_use;
            }
        }
        for TopLevel { binding, .. } in signed {
            self.with_own_fuel(binding.name.span, |checker| checker.check_binding(binding));
        }
    }

    /// Brings a local definition into scope.
    pub(super) fn local(&mut self, definition: &Let) {
        match definition {
            Let::Named(binding) => {
                let ty = self.check_binding(binding);
                let opened_module = self.module_opened_by(binding);
                let local =
                    self.tracking_usage(|checker| checker.bind_generalized(&binding.name, ty));
                self.locals[local].opened_module = opened_module;
            }
            Let::Pattern(pattern, value) => {
                let first = self.inside_let(|checker| {
                    let written = checker.written_type_of(pattern);
                    let own = checker.expr(*value, written);
                    let first = checker.locals.len();
                    checker.tracking_usage(|checker| {
                        checker.parameter(pattern, written.unwrap_or(own))
                    });
                    if matches!(pattern.kind, PatternKind::Wildcard) {
                        checker.discards.push((Discard::Wildcard, own, checker.tree[*value].span));
                    }
                    first
                });
                (first..self.locals.len()).for_each(|local| self.generalize(local));
            }
            Let::Recursive(bindings) => {
                let all = bindings
                    .iter()
                    .map(|binding| TopLevel { variable: Some(&binding.name), binding });
                let (signed, unsigned): (Vec<_>, Vec<_>) =
                    all.partition(|definition| has_signature(definition.binding));
                signed.iter().for_each(|definition| self.declare(definition));
                self.infer_group(&unsigned);
                signed.iter().for_each(|definition| _ = self.check_binding(definition.binding));
            }
        }
    }

    /// Runs `check` one `let` level deeper, so that the variables it creates can be generalized
    /// afterwards. Type variables first written inside go out of scope at the end.
    fn inside_let<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer_variables = self.type_variables.len();
        self.solver.enter_let();
        let result = check(self);
        self.solver.leave_let();
        self.type_variables.truncate(outer_variables);
        result
    }

    fn generalize(&mut self, local: usize) {
        self.locals[local].is_generic = self.solver.generalize(self.locals[local].ty);
    }

    fn bind_generalized(&mut self, variable: &Ident, ty: Ty) -> usize {
        let local = self.bind(&variable.name, variable.span, ty);
        self.generalize(local);
        local
    }

    /// Binds a definition at its signature, before its body is looked at.
    fn declare(&mut self, definition: &TopLevel) {
        if let Some(variable) = definition.variable {
            let ty = self.inside_let(|checker| checker.signature_of(definition.binding).whole);
            let local = self.bind_generalized(variable, ty);
            self.track_definition(local, definition.binding);
        }
    }

    fn track_definition(&mut self, local: usize, binding: &LetBinding) {
        self.locals[local].usage = Usage::Unread { definition: self.tree[binding.body].span };
        self.locals[local].opened_module = self.module_opened_by(binding);
    }

    /// Checks a definition without bringing its own variable into scope, and returns its type.
    fn check_binding(&mut self, binding: &LetBinding) -> Ty {
        self.inside_let(|checker| {
            let signature = checker.signature_of(binding);
            let result = checker.body(binding, &signature, binding.result.is_some());
            if binding.result.is_some() {
                signature.whole
            } else {
                checker.curried(&signature.params, result)
            }
        })
    }

    /// Infers mutually recursive definitions, each of which has one type within the group.
    fn infer_group(&mut self, group: &[TopLevel]) -> Vec<usize> {
        let locals: Vec<usize> = self.inside_let(|checker| {
            let signatures: Vec<_> =
                group.iter().map(|member| checker.signature_of(member.binding)).collect();
            let bind = |(definition, signature): (&TopLevel, &Signature)| {
                let variable = definition.variable?;
                let local = checker.bind(&variable.name, variable.span, signature.whole);
                checker.track_definition(local, definition.binding);
                Some(local)
            };
            let locals = group.iter().zip(&signatures).filter_map(bind).collect();
            for (definition, signature) in group.iter().zip(&signatures) {
                checker.body(definition.binding, signature, true);
            }
            locals
        });
        locals.iter().for_each(|&local| self.generalize(local));
        locals
    }

    fn signature_of(&mut self, binding: &LetBinding) -> Signature {
        let outer_variables = self.type_variables.len();
        let param = |param| self.written_type_of(param).unwrap_or_else(|| self.solver.fresh());
        let params: Vec<Ty> = binding.params.iter().map(param).collect();
        let result = match (&binding.result, &self.tree[binding.body].kind) {
            (Some(written), _) => self.annotation(written),
            (None, ExprKind::Invalid) => Ty::UNKNOWN,
            (None, _) => self.solver.fresh(),
        };
        let type_variables = self.type_variables.split_off(outer_variables);
        Signature { whole: self.curried(&params, result), params, result, type_variables }
    }

    fn body(&mut self, binding: &LetBinding, signature: &Signature, result_is_known: bool) -> Ty {
        let outer_variables = self.type_variables.len();
        self.type_variables.extend_from_slice(&signature.type_variables);
        let result = self.scoped(|checker| {
            for (param, &ty) in binding.params.iter().zip(&signature.params) {
                checker.parameter(param, ty);
            }
            checker.expr(binding.body, result_is_known.then_some(signature.result))
        });
        self.type_variables.truncate(outer_variables);
        result
    }

    /// Groups of mutually recursive definitions, each after the groups that it uses.
    fn dependency_order<'d>(&self, definitions: &[TopLevel<'d>]) -> Vec<Vec<TopLevel<'d>>> {
        // First count every identifier in a body as a use, which is quick. A local variable that
        // shadows a definition can then suggest a cycle that is not there, so each group of several
        // is split again by its true free variables.
        let mentioned = |binding: &LetBinding| {
            let within = self.tree[binding.body].span.start;
            let exprs = self.tree.exprs[..=binding.body.0 as usize].iter().rev();
            let names = exprs.take_while(|expr| expr.span.start >= within);
            names.filter_map(|expr| expr.kind.as_variable().cloned()).collect()
        };
        let free = |binding: &LetBinding| {
            lower_binding(self.tree, &Default::default(), binding)
                .free_variables()
                .into_iter()
                .collect()
        };
        let refine = |group: Vec<_>| {
            if group.len() > 1 { recursive_groups(&group, free) } else { vec![group] }
        };
        recursive_groups(definitions, mentioned).into_iter().flat_map(refine).collect()
    }
}

/// The strongly connected components of the graph of uses, each after those that it uses.
fn recursive_groups<'d>(
    definitions: &[TopLevel<'d>],
    uses: impl Fn(&LetBinding) -> Vec<Name>,
) -> Vec<Vec<TopLevel<'d>>> {
    let mut graph = DiGraph::<TopLevel, ()>::new();
    let mut nodes = FxHashMap::<&Name, NodeIndex>::default();
    // Backwards, because that makes unrelated definitions come out in the order of the source.
    for definition in definitions.iter().rev() {
        let node = graph.add_node(*definition);
        nodes.extend(definition.variable.map(|variable| (&variable.name, node)));
    }
    for user in graph.node_indices() {
        for used in uses(graph[user].binding).iter().filter_map(|name| nodes.get(name)) {
            graph.add_edge(user, *used, ());
        }
    }
    let in_source_order = |mut group: Vec<NodeIndex>| {
        group.sort();
        group.into_iter().rev().map(|node| graph[node]).collect()
    };
    kosaraju_scc(&graph).into_iter().map(in_source_order).collect()
}

fn has_signature(binding: &LetBinding) -> bool {
    let is_typed = |param: &WrittenPattern| match &param.kind {
        PatternKind::Tuple(items) => items.is_empty(),
        kind => matches!(kind, PatternKind::Annotated(..)),
    };
    binding.result.is_some() && binding.params.iter().all(is_typed)
}
