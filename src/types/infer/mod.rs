//! The checker: walks a syntax tree, and asks the solver whether its types fit.
//!
//! Checking is bidirectional. An expected type is pushed into lambdas, branches and literals, so
//! that an error points at the smallest wrong part. After an error the part's type is unknown,
//! which fits everything, and checking goes on.

mod alternatives;
mod bindings;
mod blocks;
mod expressions;
mod findings;
mod idle_rebinders;
mod lints;
mod modules;
mod names;
mod open_code;
mod patterns;
mod records;

use std::cell::RefCell;

use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use bindings::TopLevel;
pub(crate) use findings::Findings;

use lints::{Discard, Usage};

use super::solver::{Mismatch, Naming, Problem, Solver, Ty};
use super::{ConstructorId, Head, Scope, Type, read_type};
use crate::calculus::Resolutions;
use crate::diagnostic::{Code, Diagnostic, FileId, Name, Remark, Span, limits};
use crate::syntax::tree::{Comparison, ExprId, Ident, Operator, Tree, TypeExpr};

pub(crate) struct Checker<'a> {
    file: FileId,
    tree: &'a Tree,
    scope: &'a Scope,
    solver: Solver,
    /// Every variable bound so far. Those in scope form a chain from `innermost`.
    locals: Vec<Local>,
    innermost: Option<usize>,
    visible: FxHashMap<Name, usize>,
    /// The written type variables in scope.
    type_variables: Vec<(Name, Ty)>,
    in_test: bool,
    /// A variable of this definition that was read as a record, where a module may have been meant.
    hiding_variable: Option<Name>,
    /// Where this definition, or one whose inferred type it uses, sums a list as integers.
    integer_sum: Option<(Span, &'static str)>,
    /// The variables of each `let ... in` among the statements of the `do` blocks around here.
    let_in_statements: Vec<Ident>,
    /// Whether the pattern at hand is one side of a `|`.
    in_alternative: bool,
    /// Whether the source may name some module alone, as a record.
    has_module_records: bool,
    discards: Vec<(Discard, Ty, Span)>,
    comparisons: Vec<(Comparison, Ty, Span)>,
    pending_witnesses: Vec<(Name, Ty, Span)>,
    /// What was found for each expression, if anyone will ask.
    notes: Option<FxHashMap<ExprId, Note>>,
    annotations: Vec<(Span, Ty)>,
    pub outcome: Verdict,
}

/// What checking tells the later phases.
#[derive(Default)]
pub(crate) struct Verdict {
    pub diagnostics: Vec<Diagnostic>,
    pub resolutions: Resolutions,
    /// The first mention of each of the scope's used values, by its position there.
    pub used_values: FxHashMap<u32, Mention>,
    pub used_constructors: FxHashSet<ConstructorId>,
    /// The datatypes whose constructors are used outside tests.
    pub constructed_types: FxHashSet<u32>,
    /// The datatypes that some `match` covers by listing every constructor.
    pub exhausted_types: FxHashSet<u32>,
    /// The standard types that some `do` block takes apart, perhaps without naming a constructor.
    pub chained_types: FxHashSet<u32>,
    /// The variables that must hold evidence of a type.
    pub witnesses: Vec<(Name, Type, Span)>,
}

#[derive(Clone, Copy)]
pub(crate) struct Mention {
    pub span: Span,
    pub is_test_only: bool,
}

struct Local {
    name: Name,
    span: Span,
    ty: Ty,
    is_generic: bool,
    is_top_level: bool,
    usage: Usage,
    /// In a later alternative of a pattern, where the first one binds it.
    same_as: Option<Span>,
    /// See [`Checker::integer_sum`].
    integer_sum: Option<(Span, &'static str)>,
    /// The `<<use m>>` that it is another name for.
    opened_module: Option<ExprId>,
    outer: Option<usize>,
    shadows: Option<usize>,
}

#[derive(Clone, Copy)]
struct Note {
    ty: Ty,
    innermost: Option<usize>,
}

impl<'a> Checker<'a> {
    pub fn new(file: FileId, tree: &'a Tree, scope: &'a Scope) -> Self {
        Self {
            file,
            tree,
            scope,
            solver: Solver::new(),
            locals: Vec::with_capacity(tree.exprs.len() / 8),
            innermost: None,
            visible: FxHashMap::default(),
            type_variables: vec![],
            in_test: false,
            hiding_variable: None,
            integer_sum: None,
            let_in_statements: vec![],
            in_alternative: false,
            has_module_records: scope.modules.values().any(|it| it.outputs.is_some()),
            discards: vec![],
            comparisons: vec![],
            pending_witnesses: vec![],
            notes: None,
            annotations: vec![],
            outcome: Verdict::default(),
        }
    }

    /// Makes the checker remember enough for [`Self::findings`].
    pub fn taking_notes(self) -> Self {
        Self { notes: Some(FxHashMap::default()), ..self }
    }

    /// Checks a whole term, against a type if one is expected, and gives its type.
    pub fn term(&mut self, root: ExprId, expected: Option<&Type>) -> Type {
        let span = self.tree[root].span;
        let ty = self.definition(span, |checker| {
            let expected = expected.map(|ty| checker.solver.import_rigid(ty, &checker.scope.types));
            checker.expr(root, expected)
        });
        self.solver.export(ty, &mut Naming::default())
    }

    pub fn test(&mut self, body: ExprId) {
        self.in_test = true;
        let span = self.tree[body].span;
        self.definition(span, |checker| {
            let found = checker.expr(body, None);
            let expected = match checker.solver.parts(found) {
                Some((Head::Io, _)) => checker.solver.apply(Head::Io, &[Ty::BOOL]),
                _ => Ty::BOOL,
            };
            if let Err(mismatch) = checker.solver.subtype(found, expected) {
                let error = checker.mismatch(found, expected, &mismatch, span);
                checker.report(error.note("a test is a `Bool` or an `Io Bool`"));
            }
        });
        self.in_test = false;
    }

    /// Checks one top-level thing with its own fuel, then what had to wait for its types.
    fn definition<T>(&mut self, span: Span, check: impl FnOnce(&mut Self) -> T) -> T {
        self.solver.refuel();
        (self.hiding_variable, self.integer_sum) = (None, None);
        let result = check(self);
        self.check_comparisons();
        self.settle_witnesses();
        if self.solver.is_exhausted() {
            self.solver.refuel();
            self.report(
                self.error(Code::Limit, span, "the types here grow too large to check")
                    .help("wrap the repeated part in a datatype, whose name then stands for it"),
            );
        }
        result
    }

    fn check_comparisons(&mut self) {
        for (comparison, ty, span) in std::mem::take(&mut self.comparisons) {
            let orders = !matches!(comparison, Comparison::Equal | Comparison::NotEqual);
            let is_datatype =
                |index: u32| !self.scope.types[index as usize].constructors().is_empty();
            let advice = match self.solver.parts(ty) {
                Some((Head::Function | Head::Code(_) | Head::Io, _)) => {
                    "compare the results instead"
                }
                Some((&Head::Named(index), _)) if orders && is_datatype(index) => {
                    "constructors have no rank; map them to numbers with `match` and compare those"
                }
                _ => continue,
            };
            let operator = Operator::Compare(comparison).spelling();
            let message = format!("`{operator}` cannot compare values of type `{}`", self.show(ty));
            self.report(self.error(Code::TypeMismatch, span, message).help(advice));
        }
    }

    fn settle_witnesses(&mut self) {
        for (variable, ty, span) in std::mem::take(&mut self.pending_witnesses) {
            let ty = self.solver.export(ty, &mut Naming::default());
            if ty.parts().any(|part| matches!(part, Type::Variable(_))) {
                let shown = ty.show(&|index| self.scope.type_name(index));
                self.report(
                    self.error(Code::MissingType, span, "this needs a type with no variables")
                        .note(format!("all that is known is `{shown}`"))
                        .help("write the type of the result, as in `(e : T)`"),
                );
            }
            self.outcome.witnesses.push((variable, ty, span));
        }
    }

    /// Reads a written type, reporting what is wrong with it.
    pub fn read(&mut self, written: &TypeExpr) -> Type {
        let (file, scope, mut errors) = (self.file, self.scope, Vec::new());
        let ty = read_type(file, written, &mut |path, _| scope.find_type(file, path), &mut errors);
        errors.into_iter().for_each(|error| self.report(error));
        ty
    }

    fn annotation(&mut self, written: &TypeExpr) -> Ty {
        let ty = self.read(written);
        let ty =
            self.solver.import(&ty, &self.scope.types, &mut self.type_variables, Solver::rigid);
        if self.notes.is_some() {
            self.annotations.push((written.span, ty));
        }
        ty
    }

    fn bind(&mut self, name: &Name, span: Span, ty: Ty) -> usize {
        let index = self.locals.len();
        self.locals.push(Local {
            name: name.clone(),
            span,
            ty,
            is_generic: false,
            is_top_level: false,
            usage: Usage::Unwatched,
            same_as: None,
            integer_sum: None,
            opened_module: None,
            outer: self.innermost.replace(index),
            shadows: self.visible.insert(name.clone(), index),
        });
        index
    }

    /// Runs `check`, then takes the variables that it bound out of scope.
    fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let outside = self.innermost;
        let result = check(self);
        while let Some(local) = self.innermost.filter(|_| self.innermost != outside) {
            let local = &self.locals[local];
            match local.shadows {
                Some(shadowed) => self.visible.insert(local.name.clone(), shadowed),
                None => self.visible.remove(&local.name),
            };
            self.innermost = local.outer;
        }
        result
    }

    /// Demands that what stands at `span`, of type `found`, can be used as `expected`.
    fn expect(&mut self, found: Ty, expected: Ty, span: Span) {
        if let Err(mismatch) = self.solver.subtype(found, expected) {
            let error = self.mismatch(found, expected, &mismatch, span);
            self.report(error);
        }
    }

    fn mismatch(&mut self, found: Ty, expected: Ty, why: &Mismatch, span: Span) -> Diagnostic {
        let (scope, naming, shown) = (self.scope, &mut Naming::default(), RefCell::new(vec![]));
        let name_of = &|index| {
            shown.borrow_mut().push(index);
            scope.type_name(index)
        };
        let [expected, found] = self.solver.show_apart([expected, found], naming, name_of);
        let mut error =
            Diagnostic::new(Code::TypeMismatch, format!("expected `{expected}`, found `{found}`"))
                .at(self.file.at(span), format!("this has type `{found}`"));
        error.notes = self.solver.explain(why, naming, name_of);
        error.notes.extend(self.hiding_variable.iter().map(|name| {
            Remark::Help(format!(
                "the variable `{name}` hides the module of that name; rename it, or write its type"
            ))
        }));
        error = error.about_types(shown.take());
        match (self.integer_sum, &why.problem) {
            (Some((sum, advice)), &Problem::Different(a, b)) if self.are_int_and_float(a, b) => {
                error.at(self.file.at(sum), "this takes integers, and gives one").help(advice)
            }
            _ => error,
        }
    }

    fn are_int_and_float(&mut self, a: Ty, b: Ty) -> bool {
        let heads = [a, b].map(|ty| self.solver.parts(ty).map(|(head, _)| head.clone()));
        heads.contains(&Some(Head::Int)) && heads.contains(&Some(Head::Float))
    }

    /// The error for a mismatch whose explanation says it all.
    fn problem(&mut self, why: &Mismatch, span: Span) -> Diagnostic {
        let scope = self.scope;
        let mut notes = self.solver.explain(why, &mut Naming::default(), &|i| scope.type_name(i));
        let message =
            if notes.is_empty() { "the types differ".into() } else { notes.remove(0).to_string() };
        Diagnostic { notes, ..self.error(Code::TypeMismatch, span, message) }
    }

    fn show(&mut self, ty: Ty) -> String {
        let scope = self.scope;
        self.solver.show(ty, &mut Naming::default(), &|index| scope.type_name(index))
    }

    fn error(&self, code: Code, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(code, message).at(self.file.at(span), "")
    }

    /// Whether so much has been reported that more would be noise, and slow to work out.
    fn is_swamped(&self) -> bool {
        let errors = self.outcome.diagnostics.iter().filter(|diagnostic| diagnostic.is_error());
        self.outcome.diagnostics.len() >= limits::ERRORS_PER_FILE
            && errors.count() >= limits::ERRORS_PER_FILE
    }

    pub fn report(&mut self, diagnostic: Diagnostic) {
        let has_room = match diagnostic.is_error() {
            true => !self.is_swamped(),
            false => self.outcome.diagnostics.len() < limits::ERRORS_PER_FILE,
        };
        if has_room && !self.outcome.diagnostics.contains(&diagnostic) {
            self.outcome.diagnostics.push(diagnostic);
        }
    }
}
