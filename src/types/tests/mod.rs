//! The checker on single terms and on small groups of definitions, with no project around them.

mod coverage;
mod errors;
mod inference;
mod records;
mod subtyping;

use super::{
    CheckResult, Checker, Constructor, ConstructorId, Scope, TopLevel, Type, TypeDef, TypeDefKind,
    read_type,
};
use crate::diagnostic::{Code, Diagnostic, FileId, Name};
use crate::syntax::tree::DeclarationKind;
use crate::syntax::{parse_module, parse_term, parse_type};

const FILE: FileId = FileId::DETACHED;

/// The position of `Shape` in the table of [`scope`].
const SHAPE: u32 = 0;

/// The scope of every test: three datatypes, and `alias Pair a = (a, a)`.
fn scope() -> Scope {
    let mut scope = Scope { is_module: true, ..Scope::default() };
    add_datatype(
        &mut scope,
        "Shape",
        &[],
        &[("Dot", &[]), ("Circle", &["Int"]), ("Box", &["Int", "Int"])],
    );
    add_datatype(&mut scope, "Option", &["a"], &[("None", &[]), ("Some", &["a"])]);
    add_datatype(&mut scope, "Result", &["e", "a"], &[("Ok", &["a"]), ("Err", &["e"])]);
    add_type(&mut scope, "Pair", &["a"], TypeDefKind::Alias(parsed_type("(a, a)")));
    scope
}

fn add_type(scope: &mut Scope, name: &str, params: &[&str], kind: TypeDefKind) {
    scope.unqualified.entry(name.into()).or_default().ty = Some(scope.types.len() as u32);
    let params = params.iter().copied().map(Name::from).collect();
    scope.types.push(TypeDef { name: name.into(), params, kind });
}

fn add_datatype(scope: &mut Scope, name: &str, params: &[&str], variants: &[(&str, &[&str])]) {
    let mut constructors = Vec::new();
    for (index, &(name, fields)) in (0..).zip(variants) {
        let id = ConstructorId { ty: scope.types.len() as u32, index };
        scope.unqualified.entry(name.into()).or_default().constructor = Some(id);
        let fields = fields.iter().copied().map(parsed_type).collect();
        constructors.push(Constructor { name: name.into(), fields });
    }
    add_type(scope, name, params, TypeDefKind::Data { opaque: false, constructors });
}

/// A type that mentions only built-in types.
fn parsed_type(text: &str) -> Type {
    let (written, mut errors) = (parse_type(FILE, text).unwrap(), Vec::new());
    let scope = Scope::default();
    let ty = read_type(FILE, &written, &mut |path, _| scope.find_type(FILE, path), &mut errors);
    assert_eq!(errors, []);
    ty
}

/// A term's type as text, and all else that the checker found.
fn check(term: &str) -> (String, CheckResult) {
    let (scope, (tree, root)) = (scope(), parse_term(FILE, term).unwrap());
    let mut checker = Checker::new(FILE, &tree, &scope);
    let ty = checker.term(root, None);
    (ty.show(&|index| scope.type_name(index)), checker.outcome)
}

/// Checks top-level `let`s. Returns each as `name : type` in source order, and the diagnostics,
/// lints included.
fn check_definitions(source: &str) -> (Vec<String>, Vec<Diagnostic>) {
    let (scope, (module, errors)) = (scope(), parse_module(FILE, source));
    assert_eq!(errors, []);
    let bindings = module.declarations.iter().flat_map(|declaration| match &declaration.kind {
        DeclarationKind::Let { bindings, .. } => bindings,
        other => panic!("not a `let`: {other:?}"),
    });
    let definitions: Vec<_> =
        bindings.map(|binding| TopLevel { variable: Some(&binding.name), binding }).collect();
    let mut checker = Checker::new(FILE, &module.tree, &scope);
    checker.top_level(&definitions);

    let variables = checker.findings().variables;
    let signature = |definition: &TopLevel| {
        let name = &definition.binding.name;
        let variable = variables.iter().find(|variable| variable.span == name.span).unwrap();
        format!("{} : {}", name.name, variable.ty.show(&|index| scope.type_name(index)))
    };
    let lints = checker.lints(&Default::default());
    (definitions.iter().map(signature).collect(), [checker.outcome.diagnostics, lints].concat())
}

/// Asserts that each term has no diagnostics and has the type beside it.
#[track_caller]
fn assert_types(cases: &[(&str, &str)]) {
    for &(term, expected) in cases {
        let (ty, outcome) = check(term);
        assert_eq!(outcome.diagnostics, [], "{term}");
        assert_eq!(ty, expected, "{term}");
    }
}

/// Asserts that a term has exactly one diagnostic, with this code and message, and returns its
/// notes. `marked` is the term with `«` and `»` around the place that must be blamed.
#[track_caller]
fn assert_reports(marked: &str, code: Code, message: &str) -> Vec<String> {
    let term = marked.replace(['«', '»'], "");
    let diagnostics = check(&term).1.diagnostics;
    let found: Vec<_> = (diagnostics.iter())
        .map(|diagnostic| (marked_at(&term, diagnostic), diagnostic.code, &*diagnostic.message))
        .collect();
    assert_eq!(found, [(marked.to_owned(), code, message)]);
    diagnostics[0].all_notes().collect()
}

/// Like [`assert_reports`], for the commonest code.
#[track_caller]
fn assert_mismatch(marked: &str, message: &str) -> Vec<String> {
    assert_reports(marked, Code::TypeMismatch, message)
}

/// The text with `«` and `»` around the diagnostic's first label.
fn marked_at(text: &str, diagnostic: &Diagnostic) -> String {
    let place = diagnostic.labels[0].place.span.range();
    format!("{}«{}»{}", &text[..place.start], &text[place.clone()], &text[place.end..])
}
