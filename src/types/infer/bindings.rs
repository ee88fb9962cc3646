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

/// A definition's type as far as its head tells.
struct BindingOutline {
    params: Vec<Ty>,
    result: Ty,
    whole: Ty,
    type_variables: Vec<(Name, Ty)>,
}

impl Checker<'_> {
    /// Brings an input's variable into scope.
    pub fn assume(&mut self, variable: &Ident, written: &TypeExpr) {
        let ty = self.definition(variable.span, |checker| {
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
            self.definition(definition.binding.name.span, |checker| checker.declare(definition));
        }
        self.locals[first..].iter_mut().for_each(|local| local.is_top_level = true);
        for group in self.dependency_order(&unsigned) {
            let locals = self.definition(group[0].binding.name.span, |it| it.infer_group(&group));
            for local in locals {
                self.locals[local].is_top_level = true;
                self.locals[local].integer_sum = self.integer_sum;
            }
        }
        for TopLevel { binding, .. } in signed {
            self.definition(binding.name.span, |checker| checker.non_recursive(binding));
        }
    }

    /// Brings a local definition into scope.
    pub(super) fn local(&mut self, definition: &Let) {
        match definition {
            Let::Named(binding) => {
                let ty = self.non_recursive(binding);
                let opened_module = self.module_opened_by(binding);
                let local = self.watching(|checker| checker.bind_generalized(&binding.name, ty));
                self.locals[local].opened_module = opened_module;
            }
            Let::Pattern(pattern, value) => {
                let first = self.inside_let(|checker| {
                    let written = checker.written_type_of(pattern);
                    let own = checker.expr(*value, written);
                    let first = checker.locals.len();
                    checker.watching(|it| it.parameter(pattern, written.unwrap_or(own)));
                    if matches!(pattern.kind, PatternKind::Wildcard) {
                        checker.discards.push((Discard::Wildcard, own, checker.tree[*value].span));
                    }
                    first
                });
                (first..self.locals.len()).for_each(|local| self.generalize(local));
            }
            Let::Recursive(bindings) => {
                let all =
                    bindings.iter().map(|it| TopLevel { variable: Some(&it.name), binding: it });
                let (signed, unsigned): (Vec<_>, Vec<_>) =
                    all.partition(|it| has_signature(it.binding));
                signed.iter().for_each(|definition| self.declare(definition));
                self.infer_group(&unsigned);
                signed.iter().for_each(|definition| _ = self.non_recursive(definition.binding));
            }
        }
    }

    /// A type variable first written inside a `let` belongs to that `let`.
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
            let ty = self.inside_let(|checker| checker.outline(definition.binding).whole);
            let local = self.bind_generalized(variable, ty);
            self.watch_definition(local, definition.binding);
        }
    }

    fn watch_definition(&mut self, local: usize, binding: &LetBinding) {
        self.locals[local].usage = Usage::Unread { definition: self.tree[binding.body].span };
        self.locals[local].opened_module = self.module_opened_by(binding);
    }

    fn non_recursive(&mut self, binding: &LetBinding) -> Ty {
        self.inside_let(|checker| {
            let outline = checker.outline(binding);
            let result = checker.body(binding, &outline, binding.result.is_some());
            if binding.result.is_some() {
                outline.whole
            } else {
                checker.curried(&outline.params, result)
            }
        })
    }

    /// Infers mutually recursive definitions, each of which has one type within the group.
    fn infer_group(&mut self, group: &[TopLevel]) -> Vec<usize> {
        let locals: Vec<usize> = self.inside_let(|checker| {
            let outlines: Vec<_> = group.iter().map(|it| checker.outline(it.binding)).collect();
            let bind = |(definition, outline): (&TopLevel, &BindingOutline)| {
                let variable = definition.variable?;
                let local = checker.bind(&variable.name, variable.span, outline.whole);
                checker.watch_definition(local, definition.binding);
                Some(local)
            };
            let locals = group.iter().zip(&outlines).filter_map(bind).collect();
            for (definition, outline) in group.iter().zip(&outlines) {
                checker.body(definition.binding, outline, true);
            }
            locals
        });
        locals.iter().for_each(|&local| self.generalize(local));
        locals
    }

    fn outline(&mut self, binding: &LetBinding) -> BindingOutline {
        let outer_variables = self.type_variables.len();
        let param = |param| self.written_type_of(param).unwrap_or_else(|| self.solver.fresh());
        let params: Vec<Ty> = binding.params.iter().map(param).collect();
        let result = match (&binding.result, &self.tree[binding.body].kind) {
            (Some(written), _) => self.annotation(written),
            (None, ExprKind::Invalid) => Ty::UNKNOWN,
            (None, _) => self.solver.fresh(),
        };
        let type_variables = self.type_variables.split_off(outer_variables);
        BindingOutline { whole: self.curried(&params, result), params, result, type_variables }
    }

    fn body(
        &mut self,
        binding: &LetBinding,
        outline: &BindingOutline,
        result_is_known: bool,
    ) -> Ty {
        let outer_variables = self.type_variables.len();
        self.type_variables.extend_from_slice(&outline.type_variables);
        let result = self.scoped(|checker| {
            for (param, &ty) in binding.params.iter().zip(&outline.params) {
                checker.parameter(param, ty);
            }
            checker.expr(binding.body, result_is_known.then_some(outline.result))
        });
        self.type_variables.truncate(outer_variables);
        result
    }

    /// Groups of mutually recursive definitions, each after the groups that it uses.
    fn dependency_order<'d>(&self, definitions: &[TopLevel<'d>]) -> Vec<Vec<TopLevel<'d>>> {
        // Counting every identifier is quick, but a shadowing variable can fake a cycle.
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
        let refine =
            |group: Vec<_>| if group.len() > 1 { groups(&group, free) } else { vec![group] };
        groups(definitions, mentioned).into_iter().flat_map(refine).collect()
    }
}

fn groups<'d>(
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
