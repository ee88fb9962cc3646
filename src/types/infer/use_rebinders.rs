//! The typing rule for a rebinder that replaces a `use`, as in `<<use site>>[store => dry_run]`.
//!
//! The linker has already given the code a name like `store.put` for each value that `site` takes from
//! `store`. The rebinder stands for one rebinder of each.

use super::Checker;
use super::modules::Outputs;
use super::open_code::NameContext;
use crate::calculus::Passed;
use crate::diagnostic::{Code, Name, Span, listing};
use crate::syntax::tree::{ExprId, ExprKind, Ident, OpenCodeName, UseRebinder, WrittenRebinder};
use crate::types::solver::Ty;
use crate::types::{Head, Type, UsedValue};

/// What an opened module needs of one module that it uses.
struct Needs<'a> {
    opened: &'a Name,
    rebinder: &'a UseRebinder,
    values: Vec<NeededValue>,
    types: Vec<Name>,
}

struct NeededValue {
    /// The code's name for it, like `store.put`.
    name: Name,
    member: Name,
    ty: Ty,
    is_generic: bool,
}

impl<'a> Checker<'a> {
    /// Checks the rebinders that replace a `use` of `code`, and adds their names to `context`. Returns
    /// the other rebinders.
    pub(super) fn replace_uses(
        &mut self,
        code: ExprId,
        code_type: Ty,
        rebinders: &[WrittenRebinder],
        context: &mut NameContext,
    ) -> Vec<WrittenRebinder> {
        let input = self.input_of_open_module(code);
        let request =
            input.and_then(|input| OpenCodeName::parse(&input.output)).unwrap_or_default();
        let mut others = Vec::new();
        for written in rebinders {
            match input.zip(request.rebinders.iter().find(|known| known.alias == written.name.name))
            {
                Some((input, rebinder)) => {
                    let needs = self.needs(input, rebinder, code_type, context);
                    self.replace_use(written, &needs);
                }
                None => others.push(written.clone()),
            }
        }
        others
    }

    fn input_of_open_module(&self, code: ExprId) -> Option<&'a UsedValue> {
        let ExprKind::OpenModule(opened) = &self.tree[self.without_parentheses(code)].kind else {
            return None;
        };
        let member = self.scope.modules.get(&opened.alias())?.members.get(&opened.member())?;
        Some(&self.scope.values[member.value? as usize])
    }

    pub(super) fn without_parentheses(&self, mut id: ExprId) -> ExprId {
        while let ExprKind::Parenthesized(inner) = self.tree[id].kind {
            id = inner;
        }
        id
    }

    /// Finds the names that the rebinder stands for, and adds them to `context`.
    fn needs<'n>(
        &mut self,
        input: &'n UsedValue,
        rebinder: &'n UseRebinder,
        code_type: Ty,
        context: &mut NameContext,
    ) -> Needs<'n> {
        let mut needs = Needs { opened: &input.module, rebinder, values: vec![], types: vec![] };
        let Type::Apply(Head::Code(names), declared) = &*input.ty else { return needs };
        for (name, declared) in names.iter().zip(declared) {
            let ty = self.solver.labelled(code_type, name).unwrap_or(Ty::UNKNOWN);
            if let Some(member) = rebinder.member_in(name) {
                let is_generic = declared.has_fixed_variables();
                needs.values.push(NeededValue {
                    name: name.clone(),
                    member: member.into(),
                    ty,
                    is_generic,
                });
            } else if let Some(member) = rebinder.type_in(name) {
                needs.types.push(rebinder.value_name(member));
            } else {
                continue;
            }
            context.insert(name.clone(), ty);
        }
        needs
    }

    fn replace_use(&mut self, written: &WrittenRebinder, needs: &Needs) {
        let (value, span) = (written.value, self.tree[written.value].span);
        let outputs = self.outputs_of_module(self.without_parentheses(value));
        let passed = match outputs.filter(|_| written.ty.is_none()) {
            Some(outputs) => Passed::Module(self.pass_module(outputs, needs, span)),
            None => {
                let wanted = written.ty.as_ref().map(|ty| self.annotation(ty));
                let reported = self.outcome.diagnostics.len();
                let record = self.expr(value, wanted);
                if let Some(name) = self.tree[value].kind.as_variable()
                    && !self.visible.contains_key(name)
                {
                    self.advise_since(reported, &self.scope.advice_on_use(name));
                }
                Passed::Record(self.pass_record(record, needs, span))
            }
        };
        self.outcome.resolutions.use_rebinders.insert(value, passed);
    }

    fn pass_module(&mut self, outputs: Outputs, needs: &Needs, span: Span) -> Vec<(Name, Name)> {
        let (mut passed, mut missing) = (Vec::new(), Vec::new());
        for needed in &needs.values {
            let Ok(position) = outputs.binary_search_by(|(name, _)| name.cmp(&needed.member))
            else {
                missing.push(&needed.member);
                continue;
            };
            let output = &outputs[position];
            self.output(output, Some(needed.ty), span);
            passed.push((needed.name.clone(), self.scope.values[output.1 as usize].input_name()));
        }
        if !missing.is_empty() {
            let (opened, alias) = (needs.opened, &needs.rebinder.alias);
            let message = format!(
                "this module lacks {}, which `{opened}` takes from `{alias}`",
                listing(missing)
            );
            let error = self.error(Code::TypeMismatch, span, message);
            self.report(
                error.help(format!("it needs each output of `{alias}` that `{opened}` mentions")),
            );
        }
        passed
    }

    fn pass_record(&mut self, record: Ty, needs: &Needs, span: Span) -> Vec<(Name, Name)> {
        let generic = needs.values.iter().find(|needed| needed.is_generic);
        let obstacle = match (needs.types.first(), generic) {
            (Some(ty), _) => Some(format!("works with the type `{ty}`, and a record has no types")),
            (_, Some(NeededValue { name, .. })) => {
                Some(format!("may use `{name}` at every type, and a field has only one"))
            }
            (None, None) => None,
        };
        if let Some(obstacle) = obstacle {
            let message = format!("only a module can replace `{}` here", needs.rebinder.alias);
            let error = self
                .error(Code::TypeMismatch, span, message)
                .note(format!("`{}` {obstacle}", needs.opened));
            self.report(
                error.help("put these definitions in a module, `use` it, and pass its name"),
            );
            return vec![];
        }
        let field = |needed: &NeededValue| {
            let own = self.field(record, &Ident { name: needed.member.clone(), span }, None);
            self.check_member(&needed.member, own, Some(needed.ty), span);
            (needed.name.clone(), needed.member.clone())
        };
        needs.values.iter().map(field).collect()
    }
}
