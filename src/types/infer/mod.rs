//! The checker, which walks a syntax tree and asks the solver to relate the types that it finds.
//!
//! Checking is bidirectional. An expected type is pushed into lambdas, branches and literals, so
//! that an error points at the smallest wrong part. That part then gets the unknown type, which is
//! compatible with every other, and checking continues.
//!
//! The entry points are [`Checker::term`] for a single term, and [`Checker::assume`],
//! [`Checker::top_level`] and [`Checker::test`] for a module's imports, definitions and tests. The
//! results collect in [`Checker::outcome`]. This file holds the state and reports errors. The
//! typing rules are in the other files, starting with [`expressions`].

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
mod try_blocks;
mod use_rebinders;

use std::cell::RefCell;

use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use bindings::TopLevel;
pub(crate) use findings::Findings;

use lints::{Discard, Usage};

use super::solver::{Mismatch, Problem, Solver, Ty, VariableNames};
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
    /// For each name in scope, the position in `locals` of the variable that it refers to.
    visible: FxHashMap<Name, usize>,
    /// The written type variables in scope.
    type_variables: Vec<(Name, Ty)>,
    in_test: bool,
    /// Set when this definition reads `x.y` as a field of the variable `x`, although a module `x`
    /// has a member `y`. Type errors then point out the shadowing.
    shadowed_module: Option<Name>,
    /// A use of an integer-only function such as `list.sum`, in this definition or in one whose
    /// inferred type it uses. A clash of `Int` and `Float` points there, with this advice.
    integer_only_use: Option<(Span, &'static str)>,
    /// The variables of each `let ... in` among the statements of the `do` blocks around here.
    let_in_statements: Vec<Ident>,
    /// The type and the pattern of each `p <- e` in those blocks where `p` is a whole `Result`.
    whole_results: Vec<(Ty, Span)>,
    /// Whether the pattern at hand is one side of a `|`.
    in_alternative: bool,
    /// Whether the source may use a module's bare name as a record of its outputs.
    has_module_records: bool,
    /// The values that are dropped, for [`Self::lints`].
    discards: Vec<(Discard, Ty, Span)>,
    /// The operand type of each comparison. It is checked at the end of the definition, when it is
    /// best known.
    comparisons: Vec<(Comparison, Ty, Span)>,
    /// The entries for [`CheckResult::witnesses`], whose types are final only at the end of the
    /// definition.
    pending_witnesses: Vec<(Name, Ty, Span)>,
    /// What [`Self::findings`] needs about each expression. `None` in an ordinary build.
    expr_records: Option<FxHashMap<ExprId, ExprRecord>>,
    annotations: Vec<(Span, Ty)>,
    pub outcome: CheckResult,
}

/// What checking tells the later phases.
#[derive(Default)]
pub(crate) struct CheckResult {
    pub diagnostics: Vec<Diagnostic>,
    pub resolutions: Resolutions,
    /// The first mention of each of the scope's used values, by its position there.
    pub used_values: FxHashMap<u32, Mention>,
    pub used_constructors: FxHashSet<ConstructorId>,
    /// The datatypes whose constructors are used outside tests.
    pub constructed_types: FxHashSet<u32>,
    /// The datatypes that some `match` covers by listing every constructor.
    pub exhaustively_matched: FxHashSet<u32>,
    /// The standard types that some `do` block takes apart, perhaps without naming a constructor.
    pub do_block_types: FxHashSet<u32>,
    /// A *witness* is a run-time description of a type. A function whose first parameter is
    /// `TypeOf a` is passed one implicitly. Each entry is the variable that must hold the witness,
    /// the type that it describes, and the use of the function.
    pub witnesses: Vec<(Name, Type, Span)>,
}

/// Where a value of another module is first used, and whether only tests use it.
#[derive(Clone, Copy)]
pub(crate) struct Mention {
    pub span: Span,
    pub is_test_only: bool,
}

/// A variable that the source binds.
struct Local {
    name: Name,
    span: Span,
    ty: Ty,
    /// Whether `ty` has quantified variables, so that each use must instantiate it.
    is_generic: bool,
    is_top_level: bool,
    usage: Usage,
    /// For a variable in a later alternative of an or-pattern, its span in the first alternative.
    same_as: Option<Span>,
    /// See [`Checker::integer_only_use`].
    integer_only_use: Option<(Span, &'static str)>,
    /// The `<<use m>>` that this variable is another name for.
    opened_module: Option<ExprId>,
    /// The next variable outwards in scope.
    outer: Option<usize>,
    /// The variable of the same name that this one hides.
    shadows: Option<usize>,
}

#[derive(Clone, Copy)]
struct ExprRecord {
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
            shadowed_module: None,
            integer_only_use: None,
            let_in_statements: vec![],
            whole_results: vec![],
            in_alternative: false,
            has_module_records: scope.modules.values().any(|module| module.outputs.is_some()),
            discards: vec![],
            comparisons: vec![],
            pending_witnesses: vec![],
            expr_records: None,
            annotations: vec![],
            outcome: CheckResult::default(),
        }
    }

    /// Makes the checker remember enough for [`Self::findings`].
    pub fn recording_findings(self) -> Self {
        Self { expr_records: Some(FxHashMap::default()), ..self }
    }

    /// Checks a whole term, against a type if one is expected, and gives its type.
    pub fn term(&mut self, root: ExprId, expected: Option<&Type>) -> Type {
        let span = self.tree[root].span;
        let ty = self.with_own_fuel(span, |checker| {
            let expected = expected.map(|ty| checker.solver.import_rigid(ty, &checker.scope.types));
            checker.expr(root, expected)
        });
        self.solver.export(ty, &mut VariableNames::default())
    }

    pub fn test(&mut self, body: ExprId) {
        self.in_test = true;
        let span = self.tree[body].span;
        self.with_own_fuel(span, |checker| {
            let found = checker.expr(body, None);
            let expected = match checker.solver.parts(found) {
                Some((Head::Io, _)) => checker.solver.apply(Head::Io, &[Ty::BOOL]),
                _ => Ty::BOOL,
            };
            if let Err(mismatch) = checker.solver.subtype(found, expected) {
                let error = checker.mismatch_error(found, expected, &mismatch, span);
                checker.report(error.note("a test is a `Bool` or an `Io Bool`"));
            }
        });
        self.in_test = false;
    }

    /// Runs `check` on one top-level item with a full supply of fuel. Then runs the checks that had
    /// to wait until the item's types were known.
    fn with_own_fuel<T>(&mut self, span: Span, check: impl FnOnce(&mut Self) -> T) -> T {
        self.solver.refuel();
        (self.shadowed_module, self.integer_only_use) = (None, None);
        let result = check(self);
        self.check_comparisons();
        self.resolve_witnesses();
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

    fn resolve_witnesses(&mut self) {
        for (variable, ty, span) in std::mem::take(&mut self.pending_witnesses) {
            let ty = self.solver.export(ty, &mut VariableNames::default());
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
        if self.expr_records.is_some() {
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
            usage: Usage::Untracked,
            same_as: None,
            integer_only_use: None,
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

    /// Reports an error at `span` unless `found` is a subtype of `expected`.
    fn expect(&mut self, found: Ty, expected: Ty, span: Span) {
        if let Err(mismatch) = self.solver.subtype(found, expected) {
            let error = self.mismatch_error(found, expected, &mismatch, span);
            self.report(error);
        }
    }

    fn mismatch_error(
        &mut self,
        found: Ty,
        expected: Ty,
        why: &Mismatch,
        span: Span,
    ) -> Diagnostic {
        let (scope, naming, shown) =
            (self.scope, &mut VariableNames::default(), RefCell::new(vec![]));
        let name_of = &|index| {
            shown.borrow_mut().push(index);
            scope.type_name(index)
        };
        let [expected, found] = self.solver.show_both([expected, found], naming, name_of);
        let mut error =
            Diagnostic::new(Code::TypeMismatch, format!("expected `{expected}`, found `{found}`"))
                .at(self.file.at(span), format!("this has type `{found}`"));
        error.notes = self.solver.explain(why, naming, name_of);
        error.notes.extend(self.shadowed_module.iter().map(|name| {
            Remark::Help(format!(
                "the variable `{name}` hides the module of that name; rename it, or write its type"
            ))
        }));
        error = self.advise_on_whole_result(error.about_types(shown.take()), why);
        match (self.integer_only_use, &why.problem) {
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

    /// An error whose message is the solver's explanation, for when there is no expected type to
    /// show.
    fn mismatch_as_message(&mut self, why: &Mismatch, span: Span) -> Diagnostic {
        let scope = self.scope;
        let mut notes = self
            .solver
            .explain(why, &mut VariableNames::default(), &|index| scope.type_name(index));
        let message =
            if notes.is_empty() { "the types differ".into() } else { notes.remove(0).to_string() };
        let error = Diagnostic { notes, ..self.error(Code::TypeMismatch, span, message) };
        self.advise_on_whole_result(error, why)
    }

    fn show(&mut self, ty: Ty) -> String {
        let scope = self.scope;
        self.solver.show(ty, &mut VariableNames::default(), &|index| scope.type_name(index))
    }

    fn error(&self, code: Code, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(code, message).at(self.file.at(span), "")
    }

    /// If there are now more than `reported` diagnostics, and the last is an error, adds advice
    /// to it.
    fn advise_since(&mut self, reported: usize, advice: &str) {
        let last = self.outcome.diagnostics[reported..].last_mut();
        if let Some(error) = last.filter(|last| last.is_error()) {
            error.notes.push(Remark::Help(advice.to_owned()));
        }
    }

    /// Whether the limit on errors is reached. More would be noise, and slow to compute.
    fn has_too_many_errors(&self) -> bool {
        let errors = self.outcome.diagnostics.iter().filter(|diagnostic| diagnostic.is_error());
        self.outcome.diagnostics.len() >= limits::ERRORS_PER_FILE
            && errors.count() >= limits::ERRORS_PER_FILE
    }

    pub fn report(&mut self, diagnostic: Diagnostic) {
        let has_room = match diagnostic.is_error() {
            true => !self.has_too_many_errors(),
            false => self.outcome.diagnostics.len() < limits::ERRORS_PER_FILE,
        };
        if has_room && !self.outcome.diagnostics.contains(&diagnostic) {
            self.outcome.diagnostics.push(diagnostic);
        }
    }
}
