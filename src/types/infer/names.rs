//! What identifiers mean: variables, constructors, and the members of used modules.

use super::{Checker, Mention};
use crate::calculus::Resolution;
use crate::data::Primitive;
use crate::diagnostic::{Code, Name, Span};
use crate::syntax::tree::{ExprId, ExprKind, Ident};
use crate::types::hints::{float_hint, hint_for_name};
use crate::types::scope::LookupError;
use crate::types::solver::Ty;
use crate::types::{ConstructorId, Head, Member};

/// What `module.name` can be in an expression.
enum Named {
    Value(u32),
    Constructor(ConstructorId),
}

impl Checker<'_> {
    /// T-Var.
    pub(super) fn variable(&mut self, id: ExprId, name: &Name) -> Ty {
        if let Some(&index) = self.visible.get(name) {
            self.mark_read(index, self.tree[id].span);
            let local = &self.locals[index];
            self.integer_only_use = local.integer_only_use.or(self.integer_only_use);
            return if local.is_generic { self.solver.instantiate(local.ty) } else { local.ty };
        }
        match self.scope.unqualified.get(name) {
            Some(&Member { value: Some(value), .. }) => self.used_value(id, value),
            Some(Member { is_poisoned: true, .. }) => Ty::UNKNOWN,
            _ => self.unbound_variable(name, self.tree[id].span, false),
        }
    }

    fn unbound_variable(&mut self, name: &Name, span: Span, is_dotted: bool) -> Ty {
        let error = self.error(Code::UnboundVariable, span, format!("`{name}` is not defined"));
        if let Some(earlier) =
            self.let_in_statements.iter().rfind(|variable| variable.name == *name)
        {
            let error = error.at(
                self.file.at(earlier.span),
                "because of its `in`, this lasts for one statement",
            );
            self.report(
                error.help("among the statements of a `do`, end a `let` with `;` in place of `in`"),
            );
            return Ty::UNKNOWN;
        }
        let known = self.visible.keys().chain(self.scope.unqualified.keys());
        let known = known.chain(self.scope.modules.keys().filter(|_| is_dotted));
        let error = error.suggest(name, known);
        self.report(match hint_for_name(name, self.scope.is_module) {
            // The module is missing, and that has been reported.
            _ if self.scope.modules.contains_key(name) => return Ty::UNKNOWN,
            _ if is_dotted => error.help(self.scope.advice_on_use(name)),
            Some(advice) => error.help(advice),
            None if error.notes.is_empty() => error.help(format!(
                "define it with `let` (`let rec` if it calls itself), or `import {name} : Type`"
            )),
            None => error,
        });
        Ty::UNKNOWN
    }

    pub(super) fn bare_constructor(&mut self, id: ExprId, name: &Name) -> Ty {
        if let Some(&Member { value: Some(value), .. }) = self.scope.unqualified.get(name) {
            return self.used_value(id, value);
        }
        let name = Ident { name: name.clone(), span: self.tree[id].span };
        match self.scope.find_constructor(self.file, None, &name) {
            Ok(constructor) => self.constructor(id, constructor),
            Err(failure) => self.report_lookup_error(failure),
        }
    }

    pub(super) fn report_lookup_error(&mut self, failure: LookupError) -> Ty {
        failure.into_iter().for_each(|error| self.report(*error));
        Ty::UNKNOWN
    }

    pub(super) fn primitive(&mut self, name: &Name, span: Span) -> Ty {
        if self.scope.allows_primitives && Primitive::named(name).is_some() {
            // The signature of the library function around it is the primitive's type.
            return self.solver.fresh();
        }
        self.report(
            self.error(Code::UnboundVariable, span, format!("`@{name}` is not available here"))
                .help("primitives belong to the standard library; `use` the module that offers it"),
        );
        Ty::UNKNOWN
    }

    /// `a.b` is a member of the module `a`, or a field of the record `a`.
    pub(super) fn dotted(&mut self, id: ExprId, owner: ExprId, label: &Ident) -> Ty {
        let (tree, span) = (self.tree, self.tree[owner].span);
        if let ExprKind::Variable(name) | ExprKind::Constructor(name) = &tree[owner].kind {
            if self.means_module(name, &label.name) {
                return self.member(id, &Ident { name: name.clone(), span }, label);
            }
            if !self.visible.contains_key(name) && !self.scope.unqualified.contains_key(name) {
                return self.unbound_variable(name, span, true);
            }
        }
        let record = self.expr(owner, None);
        self.field(record, label, Some(owner))
    }

    /// Whether `name.label` refers to the module `name`. A variable of that name shadows the
    /// module, unless its type shows that it has no such field. So a function can call `list.map`
    /// on its parameter `list`.
    fn means_module(&mut self, name: &Name, label: &Name) -> bool {
        let Some(module) = self.scope.modules.get(name) else { return false };
        let Some(local) = self.visible.get(name).map(|&index| &self.locals[index]) else {
            return true;
        };
        let has_member = (module.members.get(label))
            .is_some_and(|member| member.value.is_some() || member.constructor.is_some());
        match self.solver.parts(local.ty) {
            Some((Head::Record(labels), _)) => has_member && !labels.contains(label),
            Some(_) => true,
            None if has_member && !local.is_top_level => {
                self.shadowed_module = Some(name.clone());
                false
            }
            None => has_member,
        }
    }

    fn member(&mut self, id: ExprId, module: &Ident, name: &Ident) -> Ty {
        let pick = |member: &Member| {
            member.value.map(Named::Value).or(member.constructor.map(Named::Constructor))
        };
        match self.scope.find(self.file, Some(module), name, "value or constructor", pick) {
            Ok(Named::Value(value)) => self.used_value(id, value),
            Ok(Named::Constructor(constructor)) => self.constructor(id, constructor),
            Err(failure) => self.report_lookup_error(failure),
        }
    }

    /// Records a use of another module's value, which makes it an input of this module. Returns a
    /// fresh instance of its type.
    pub(super) fn mention(&mut self, index: u32, span: Span) -> Ty {
        let mention = Mention { span, is_test_only: self.in_test };
        self.outcome.used_values.entry(index).or_insert(mention).is_test_only &= self.in_test;
        self.solver.import_instance(&self.scope.values[index as usize].ty, &self.scope.types)
    }

    pub(super) fn used_value(&mut self, id: ExprId, index: u32) -> Ty {
        let (value, span) = (&self.scope.values[index as usize], self.tree[id].span);
        let mut ty = self.mention(index, span);
        self.integer_only_use =
            float_hint(value).map(|advice| (span, advice)).or(self.integer_only_use);
        let mut resolution = Resolution::Variable(value.input_name());
        // A first parameter of type `TypeOf a` is implicit: the compiler passes the witness.
        if let Some((param, rest)) = self.solver.as_function(ty)
            && let Some((Head::TypeOf, &[witnessed])) = self.solver.parts(param)
        {
            let witness = Name::from(format!("type#{}", id.0));
            self.pending_witnesses.push((witness.clone(), witnessed, span));
            (ty, resolution) = (rest, Resolution::Witnessed(value.input_name(), witness));
        }
        self.outcome.resolutions.of_expressions.insert(id, resolution);
        ty
    }

    fn constructor(&mut self, id: ExprId, constructor: ConstructorId) -> Ty {
        let (name, fields, result) = self.constructor_signature(constructor);
        self.outcome
            .resolutions
            .of_expressions
            .insert(id, Resolution::Constructor(name, fields.len()));
        self.curried(&fields, result)
    }

    /// A fresh instance of the constructor: its name, its fields' types and its datatype.
    pub(super) fn constructor_signature(&mut self, id: ConstructorId) -> (Name, Vec<Ty>, Ty) {
        self.outcome.used_constructors.insert(id);
        self.outcome.constructed_types.extend((!self.in_test).then_some(id.ty));
        let table = &self.scope.types;
        let datatype = &table[id.ty as usize];
        let constructor = &datatype.constructors()[id.index as usize];
        let arguments: Vec<Ty> = datatype.params.iter().map(|_| self.solver.fresh()).collect();
        let mut bound = datatype.params.iter().cloned().zip(arguments.iter().copied()).collect();
        let import = |field| self.solver.import(field, table, &mut bound, |_, _| Ty::UNKNOWN);
        let fields = constructor.fields.iter().map(import).collect();
        (constructor.name.clone(), fields, self.solver.apply(Head::Named(id.ty), &arguments))
    }
}
