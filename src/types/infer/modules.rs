//! Modules as values: a module as a record, `<<use m>>`, and `..r` in a rebinding.

use rustc_hash::FxHashMap;

use super::Checker;
use super::open_code::NameContext;
use crate::calculus::Resolution;
use crate::diagnostic::{Code, Name, Span};
use crate::syntax::tree::{ExprId, ExprKind, OpenedPath};
use crate::types::solver::Ty;
use crate::types::{Head, Member, is_later_addition};

/// A module's value outputs, sorted, each with its position among the scope's values.
pub(super) type Outputs<'a> = &'a [(Name, u32)];

impl<'a> Checker<'a> {
    /// If the expression is the bare name of a used module, and no variable shadows it, that
    /// module's outputs.
    pub(super) fn outputs_of_module(&self, id: ExprId) -> Option<Outputs<'a>> {
        let name = self.tree[id].kind.as_variable().filter(|_| self.has_module_records)?;
        let outputs = self.scope.modules.get(name)?.outputs.as_deref()?;
        (!self.visible.contains_key(name)).then_some(outputs)
    }

    /// The type of a module used as a record. If a record type is expected, the record holds only
    /// the outputs that this type lists. Otherwise it holds them all.
    pub(super) fn module_record(
        &mut self,
        id: ExprId,
        outputs: Outputs,
        expected: Option<Ty>,
    ) -> Ty {
        let span = self.tree[id].span;
        let (labels, expected): (Vec<Name>, _) = match expected.and_then(|ty| self.solver.parts(ty))
        {
            Some((Head::Record(labels), _)) => (labels.to_vec(), expected),
            _ => (outputs.iter().map(|(name, _)| name.clone()).collect(), None),
        };
        let (mut fields, mut types) = (Vec::new(), Vec::new());
        for label in &labels {
            let Ok(at) = outputs.binary_search_by(|(name, _)| name.cmp(label)) else {
                let (module, names) =
                    (self.tree[id].kind.as_variable(), outputs.iter().map(|(name, _)| name));
                let message =
                    format!("the module `{}` has no output `{label}`", module.unwrap_or(label));
                let wanted = expected.map(|ty| self.show(ty)).unwrap_or_default();
                let error = self
                    .error(Code::TypeMismatch, span, message)
                    .note(format!("it is needed as `{wanted}`"));
                self.report(error.suggest(label, names));
                return Ty::UNKNOWN;
            };
            let wanted = expected.and_then(|ty| self.solver.labelled(ty, label));
            types.push(self.output(&outputs[at], wanted, span));
            fields.push((label.clone(), self.scope.values[outputs[at].1 as usize].input_name()));
        }
        self.outcome.resolutions.of_expressions.insert(id, Resolution::Outputs(fields));
        self.solver.apply(Head::Record(labels.into()), &types)
    }

    pub(super) fn output(
        &mut self,
        (name, index): &(Name, u32),
        wanted: Option<Ty>,
        span: Span,
    ) -> Ty {
        let own = self.mention(*index, span);
        self.check_member(name, own, wanted, span)
    }

    /// Checks one field of a module's record, or one name of a spread, against the type wanted for
    /// it. Returns the type that it is used at.
    pub(super) fn check_member(
        &mut self,
        name: &Name,
        own: Ty,
        wanted: Option<Ty>,
        span: Span,
    ) -> Ty {
        let Some(wanted) = wanted else { return own };
        if let Err(why) = self.solver.subtype(own, wanted) {
            let mut error = self.mismatch_error(own, wanted, &why, span);
            error.labels[0].message = format!("its `{name}` has type `{}`", self.show(own));
            self.report(error);
        }
        wanted
    }

    /// `<<use m>>` becomes an input of this module. The linker has already worked out its type.
    pub(super) fn open_module(&mut self, id: ExprId, opened: &OpenedPath) -> Ty {
        let (alias, span) = (opened.alias(), self.tree[id].span);
        let error = match self
            .scope
            .modules
            .get(&alias)
            .and_then(|used| used.members.get(&opened.member()))
        {
            Some(&Member { value: Some(value), .. }) => return self.used_value(id, value),
            Some(Member { advice: Some(why), is_poisoned: false, .. }) => self
                .error(Code::TypeMismatch, span, format!("`{alias}` has no type here: {why}"))
                .help(format!(
                    "a copy in Linker.toml has no such limit: `from = \"{}\"`",
                    opened.path.name
                )),
            Some(_) => return Ty::UNKNOWN,
            None => self
                .error(Code::UnknownName, span, "a term on its own has no modules")
                .help("write it in a module, and `bindery run` that"),
        };
        self.report(error);
        Ty::UNKNOWN
    }

    /// Checks the right operand of a comparison against the type of the left. A module there stands
    /// for all its outputs, not only for those that the left operand has.
    pub(super) fn right_of_comparison(&mut self, id: ExprId, other: Ty) {
        let Some(outputs) = self.outputs_of_module(id) else {
            self.expr(id, Some(other));
            return;
        };
        let (own, span) = (self.module_record(id, outputs, None), self.tree[id].span);
        if let Err(why) = self.solver.subtype(own, other) {
            let error = self.mismatch_error(own, other, &why, span);
            self.report(error);
        }
    }

    /// Adds to `context` the names that each spread `..r` provides, unless `context` has them
    /// already. If the type of the rebound `code` is known, names that it does not need are
    /// skipped, so they neither become inputs nor conflict with each other.
    pub(super) fn spread(
        &mut self,
        spreads: impl Iterator<Item = ExprId>,
        code: Option<Ty>,
        context: &mut NameContext,
    ) {
        let code = code.filter(|&ty| matches!(self.solver.parts(ty), Some((Head::Code(_), _))));
        let (mut spread, mut spans) = (NameContext::new(), FxHashMap::<Name, Span>::default());
        let mut additions = Vec::new();
        for id in spreads {
            let (ExprKind::Spread(source), span) = (&self.tree[id].kind, self.tree[id].span) else {
                continue;
            };
            let (outputs, mut resolved) = (self.outputs_of_module(*source), Vec::new());
            let record = if outputs.is_some() { None } else { Some(self.expr(*source, None)) };
            let Some(names) = self.names_in(outputs, record, span) else {
                // The spread has an error. Assume that it provides every name, so that no second
                // error reports one as missing.
                let all = code.and_then(|ty| self.names_of_code(ty)).unwrap_or_default();
                spread.extend(all.into_iter().map(|name| (name, Ty::UNKNOWN)));
                continue;
            };
            for (position, name) in names.into_iter().enumerate() {
                // `None` if the code's type is unknown, and `Some(None)` if the code does not need
                // this name.
                let wanted = code.map(|code| self.solver.labelled(code, &name));
                if context.contains_key(&name) || wanted == Some(None) {
                    continue;
                }
                if let Some(index) = outputs.map(|outputs| outputs[position].1)
                    && is_later_addition(&self.scope.values[index as usize].module, &name)
                {
                    additions.push((id, (name, index), wanted.flatten()));
                    continue;
                }
                if let Some(first) = spans.insert(name.clone(), span) {
                    let error = self.error(
                        Code::DuplicateName,
                        span,
                        format!("two spreads give the name `{name}`"),
                    );
                    self.report(
                        error
                            .at(self.file.at(first), "so does this")
                            .help(format!("say which, with `{name} => ...`")),
                    );
                }
                let own = match outputs {
                    Some(outputs) => self.mention(outputs[position].1, span),
                    None => record
                        .and_then(|record| self.solver.labelled(record, &name))
                        .unwrap_or(Ty::UNKNOWN),
                };
                spread.insert(name.clone(), self.check_member(&name, own, wanted.flatten(), span));
                resolved.push((name, position));
            }
            let resolution = match outputs {
                Some(outputs) => {
                    let variable = |position: usize| {
                        self.scope.values[outputs[position].1 as usize].input_name()
                    };
                    Resolution::Outputs(
                        resolved
                            .into_iter()
                            .map(|(name, position)| (name, variable(position)))
                            .collect(),
                    )
                }
                None => Resolution::Fields(resolved.into_iter().map(|(name, _)| name).collect()),
            };
            self.outcome.resolutions.of_expressions.insert(id, resolution);
        }
        // A later addition to the standard library counts only if no other spread gives its name.
        for (id, output @ (name, index), wanted) in &additions {
            if !spread.contains_key(name) {
                spread.insert(name.clone(), self.output(output, *wanted, self.tree[*id].span));
                if let Some(Resolution::Outputs(given)) =
                    self.outcome.resolutions.of_expressions.get_mut(id)
                {
                    given.push((name.clone(), self.scope.values[*index as usize].input_name()));
                }
            }
        }
        spread.append(context);
        *context = spread;
    }

    pub(super) fn names_of_code(&mut self, code: Ty) -> Option<Vec<Name>> {
        let (Head::Code(names), _) = self.solver.parts(code)? else { return None };
        Some(names.to_vec())
    }

    /// The names that a spread module or record has. `None` once an error has been reported.
    fn names_in(
        &mut self,
        outputs: Option<Outputs>,
        record: Option<Ty>,
        span: Span,
    ) -> Option<Vec<Name>> {
        let Some(record) = record else {
            return Some(outputs?.iter().map(|(name, _)| name.clone()).collect());
        };
        if let Some((Head::Record(labels), _)) = self.solver.parts(record) {
            return Some(labels.to_vec());
        }
        if self.solver.resolve(record) != Ty::UNKNOWN {
            let message = format!(
                "`..` takes a module, or a record whose fields are all known; this has type `{}`",
                self.show(record)
            );
            let advice = "if it is a record, write its type, as in `(r : { x : Int })`";
            self.report(self.error(Code::TypeMismatch, span, message).help(advice));
        }
        None
    }
}
