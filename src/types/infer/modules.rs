//! Modules as values: a module as a record, `<<use m>>`, and `..r` in a rebinding.

use rustc_hash::FxHashMap;

use super::Checker;
use super::open_code::NameContext;
use crate::calculus::Resolution;
use crate::diagnostic::{Code, Name, Span};
use crate::syntax::tree::{ExprId, ExprKind, OpenedPath};
use crate::types::solver::Ty;
use crate::types::{Head, Member};

/// A module's value outputs, sorted, each with its position among the scope's values.
type Outputs<'a> = &'a [(Name, u32)];

impl<'a> Checker<'a> {
    /// The outputs of the module that an expression names, unless a variable has that name.
    pub(super) fn module_alone(&self, id: ExprId) -> Option<Outputs<'a>> {
        let name = self.tree[id].kind.as_variable().filter(|_| self.has_module_records)?;
        let outputs = self.scope.modules.get(name)?.outputs.as_deref()?;
        (!self.visible.contains_key(name)).then_some(outputs)
    }

    /// The record of the outputs that the expected type has, if that is known, and else of all.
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
                    (self.tree[id].kind.as_variable(), outputs.iter().map(|it| &it.0));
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

    fn output(&mut self, (name, index): &(Name, u32), wanted: Option<Ty>, span: Span) -> Ty {
        let own = self.mention(*index, span);
        self.give(name, own, wanted, span)
    }

    /// Checks one of the many things that a single expression gives.
    fn give(&mut self, name: &Name, own: Ty, wanted: Option<Ty>, span: Span) -> Ty {
        let Some(wanted) = wanted else { return own };
        if let Err(why) = self.solver.subtype(own, wanted) {
            let mut error = self.mismatch(own, wanted, &why, span);
            error.labels[0].message = format!("its `{name}` has type `{}`", self.show(own));
            self.report(error);
        }
        wanted
    }

    /// `<<use m>>` is an input, whose type the linker has worked out.
    pub(super) fn open_module(&mut self, id: ExprId, opened: &OpenedPath) -> Ty {
        let (alias, span) = (opened.alias(), self.tree[id].span);
        let error =
            match self.scope.modules.get(&alias).and_then(|it| it.members.get(&opened.member())) {
                Some(&Member { value: Some(value), .. }) => return self.used_value(id, value),
                Some(Member { advice: Some(why), is_excused: false, .. }) => self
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

    /// A comparison of two modules looks at all their outputs.
    pub(super) fn compared(&mut self, id: ExprId, other: Ty) {
        let Some(outputs) = self.module_alone(id) else {
            self.expr(id, Some(other));
            return;
        };
        let (own, span) = (self.module_record(id, outputs, None), self.tree[id].span);
        if let Err(why) = self.solver.subtype(own, other) {
            let error = self.mismatch(own, other, &why, span);
            self.report(error);
        }
    }

    /// Adds what each spread gives to the names that are written out. If `code` is known, the names
    /// that it does not have are left out, so they are no inputs and cannot clash.
    pub(super) fn spread(
        &mut self,
        spreads: impl Iterator<Item = ExprId>,
        code: Option<Ty>,
        context: &mut NameContext,
    ) {
        let code = code.filter(|&ty| matches!(self.solver.parts(ty), Some((Head::Code(_), _))));
        let (mut spread, mut spans) = (NameContext::new(), FxHashMap::<Name, Span>::default());
        for id in spreads {
            let (ExprKind::Spread(source), span) = (&self.tree[id].kind, self.tree[id].span) else {
                continue;
            };
            let (outputs, mut resolved) = (self.module_alone(*source), Vec::new());
            let record = if outputs.is_some() { None } else { Some(self.expr(*source, None)) };
            let Some(names) = self.names_in(outputs, record, span) else {
                // Nothing is known of what it gives, so no name can be said to be missing.
                let all = code.and_then(|ty| self.names_of_code(ty)).unwrap_or_default();
                spread.extend(all.into_iter().map(|name| (name, Ty::UNKNOWN)));
                continue;
            };
            for (position, name) in names.into_iter().enumerate() {
                let wanted = code.map(|code| self.solver.labelled(code, &name));
                if context.contains_key(&name) || wanted == Some(None) {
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
                    None => {
                        record.and_then(|it| self.solver.labelled(it, &name)).unwrap_or(Ty::UNKNOWN)
                    }
                };
                spread.insert(name.clone(), self.give(&name, own, wanted.flatten(), span));
                resolved.push((name, position));
            }
            let resolution = match outputs {
                Some(outputs) => {
                    let variable = |position: usize| {
                        self.scope.values[outputs[position].1 as usize].input_name()
                    };
                    Resolution::Outputs(
                        resolved.into_iter().map(|(name, it)| (name, variable(it))).collect(),
                    )
                }
                None => Resolution::Fields(resolved.into_iter().map(|(name, _)| name).collect()),
            };
            self.outcome.resolutions.of_expressions.insert(id, resolution);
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
            return Some(outputs?.iter().map(|it| it.0.clone()).collect());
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
