//! Checks a module's bodies, and lowers them to open definitions.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::declare::variable_of;
use super::imports::scope;
use super::needs::needs;
use super::unused::{private_definitions, unused_uses};
use super::{Imports, Input, InputName, InputSort, Interface, Needs, OutputSort};
use crate::calculus::{AnyTerm, Arena, ArenaTerm, Lowering, OpenDefinitions};
use crate::diagnostic::{Code, Diagnostic, FileId, Name, has_errors, limits};
use crate::syntax::tree::{DeclarationKind, Ident, Module, TypeExpr};
use crate::types::{
    CheckResult, Checker, ConstructorId, Findings, Scope, TopLevel, Type, TypeDef, TypeDefKind,
};

/// What compiling adds to a declared interface.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Inferred {
    pub types: Vec<TypeDef>,
    /// Parallel to the inputs of the code.
    pub inputs: Arc<Vec<Input>>,
    pub needs: Arc<Vec<Needs>>,
    /// Their definitions come after all others.
    pub tests: Vec<DeclaredTest>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct DeclaredTest {
    pub title: Ident,
    pub definition: u32,
}

impl Inferred {
    /// Everything that affects linking, for hashing. Source locations are left out, since only
    /// messages need them. The length of `needs` is the number of definitions, and so of slots.
    pub fn linkage(&self, declared: &Interface) -> impl Serialize {
        let definitions = declared.outputs.iter().map(|output| match output.sort {
            OutputSort::Value { definition, .. } => Some(definition),
            _ => None,
        });
        let inputs = self.inputs.iter().map(|input| (&input.name, &input.sort, input.is_test_only));
        let needs = self.needs.iter().map(|needs| {
            (
                needs.arity,
                Vec::from_iter(needs.uses.iter().map(|need| (need.needed, need.arguments))),
            )
        });
        (&self.types, Vec::from_iter(inputs), Vec::from_iter(needs), Vec::from_iter(definitions))
    }

    pub fn interface(&self, declared: &Interface) -> Interface {
        let (types, inputs, needs) = (self.types.clone(), self.inputs.clone(), self.needs.clone());
        Interface { types, inputs, needs, ..declared.clone() }
    }
}

/// Always gives a whole interface, so that linking can report its errors in the same run.
pub(crate) fn compile(
    file: FileId,
    module: &Module,
    declared: &Interface,
    imports: &Imports,
    allows_primitives: bool,
) -> (Inferred, OpenDefinitions, Vec<Diagnostic>) {
    let mut errors = Vec::new();
    let scope = Scope {
        allows_primitives,
        is_module: true,
        ..scope(file, module, declared, imports, &mut errors)
    };
    let mut checker = Checker::new(file, &module.tree, &scope);
    checker.outcome.used_values.reserve(imports.values.len());
    checker.outcome.resolutions.of_expressions.reserve(module.tree.qualified.len());
    check(&mut checker, file, module);
    errors.append(&mut checker.outcome.diagnostics);
    // Skip the lints if there is an error, since an error often makes something look unused.
    if !has_errors(&errors) {
        let lints = checker.lints(&private_definitions(module));
        errors.extend(
            unused_uses(file, module, declared, imports)
                .into_iter()
                .chain(lints)
                .take(limits::ERRORS_PER_FILE),
        );
    }
    let outcome = checker.outcome;

    let (input_variables, inputs): (Vec<_>, Vec<_>) =
        inputs(module, declared, imports, &outcome).into_iter().unzip();
    let (variables, tests) = variables(module);
    let arena = Arena::with_capacity(module.tree.exprs.len() + variables.len());
    arena.declare(input_variables);
    arena.declare(variables.iter().map(|variable| variable.name.clone()));
    let terms = lower(module, &Lowering::new(&arena, &module.tree, &outcome.resolutions));
    for (variable, term) in variables.iter().zip(&terms) {
        if module.tree.exprs.len() > limits::TERM_DEPTH / 4 && term.depth() > limits::TERM_DEPTH {
            let message = format!("this definition chains over {} items", limits::TERM_DEPTH);
            let error = Diagnostic::new(Code::Limit, message).at(file.at(variable.span), "");
            errors.push(error.help("split it into several definitions"));
        }
    }
    errors.sort_by_key(|error| error.labels.first().map(|label| label.place));
    let code = OpenDefinitions::new(&arena, inputs.len(), &terms);
    let needs = needs(inputs.len(), &variables, &terms).into();
    let types = required_types(scope, &outcome);
    (Inferred { types, inputs: inputs.into(), needs, tests }, code, errors)
}

/// Checks a module again for an editor, keeping what is learnt about each expression.
pub(crate) fn examine(
    file: FileId,
    module: &Module,
    declared: &Interface,
    imports: &Imports,
) -> (Scope, Findings, CheckResult) {
    let scope = scope(file, module, declared, imports, &mut vec![]);
    let mut checker = Checker::new(file, &module.tree, &scope).recording_findings();
    check(&mut checker, file, module);
    let (findings, outcome) = (checker.findings(), checker.outcome);
    (scope, findings, outcome)
}

fn check(checker: &mut Checker, file: FileId, module: &Module) {
    let mut definitions = Vec::new();
    for declaration in &module.declarations {
        match &declaration.kind {
            DeclarationKind::Import { name, variable, ty } => match variable_of(name, variable) {
                Some(variable) => checker.assume(variable, ty),
                None => _ = checker.read(ty),
            },
            DeclarationKind::Datatype { head, variants, .. } => {
                let fields = variants.iter().flat_map(|variant| &variant.fields);
                fields.for_each(|field| check_closed(checker, file, field, &head.params));
            }
            DeclarationKind::Alias { head, ty, .. } => {
                check_closed(checker, file, ty, &head.params)
            }
            DeclarationKind::Let { bindings, .. } => {
                definitions.extend(bindings.iter().map(|definition| TopLevel {
                    variable: Some(&definition.name),
                    binding: definition,
                }));
            }
            DeclarationKind::Export { variable, binding, .. } => {
                definitions
                    .push(TopLevel { variable: variable_of(&binding.name, variable), binding });
            }
            _ => {}
        }
    }
    checker.top_level(&definitions);
    for declaration in &module.declarations {
        if let DeclarationKind::Test { body, .. } = declaration.kind {
            checker.test(body);
        }
    }
}

/// The types in a type's definition may hold no variables but its parameters.
fn check_closed(checker: &mut Checker, file: FileId, written: &TypeExpr, params: &[Ident]) {
    for part in checker.read(written).parts() {
        if let Type::Variable(name) = part
            && !params.iter().any(|param| param.name == *name)
        {
            checker.report(
                Diagnostic::new(
                    Code::UnboundVariable,
                    format!("the type variable `{name}` is not declared"),
                )
                .at(file.at(written.span), "")
                .help(format!("list it after the type's name, as in `type Tree {name} = ...`")),
            );
        }
    }
}

/// Each input with its variable: the declared ones, and then those that `use` abbreviates.
fn inputs(
    module: &Module,
    declared: &Interface,
    imports: &Imports,
    outcome: &CheckResult,
) -> Vec<(Name, Input)> {
    let variables = module.declarations.iter().filter_map(|declaration| match &declaration.kind {
        DeclarationKind::Import { name, variable, .. } => Some(variable_of(name, variable)),
        DeclarationKind::Export { is_virtual: true, variable, binding } => {
            Some(variable_of(&binding.name, variable))
        }
        DeclarationKind::ImportType { .. } => Some(None),
        _ => None,
    });
    let written = declared.inputs.iter().filter(|input| input.name.module.is_none());
    let named = |(index, (variable, input)): (usize, (Option<&Ident>, &Input))| {
        let unread = || format!("{}#input{index}", input.name.member).into();
        (variable.map_or_else(unread, |variable| variable.name.clone()), input.clone())
    };
    let mut inputs: Vec<_> = variables.zip(written).enumerate().map(named).collect();

    inputs.reserve_exact(imports.type_inputs.len() + outcome.used_values.len());
    let outside_tests = types_outside_tests(declared, imports, outcome);
    for (index, wanted) in &imports.type_inputs {
        let used = declared.uses.iter().find(|used| Some(&used.module) == wanted.module.as_ref());
        let mention = used
            .and_then(|used| used.mentions.iter().find(|mention| mention.name == wanted.member));
        let span = mention
            .map(|mention| mention.span)
            .or(used.or(declared.uses.first()).map(|used| used.span));
        let input = Input::new(wanted.clone(), InputSort::Type(*index), span.unwrap_or_default());
        inputs.push((
            Name::default(),
            Input { is_test_only: !outside_tests.contains(index), ..input },
        ));
    }
    for (index, value) in (0..).zip(imports.values.iter()) {
        if let Some(mention) = outcome.used_values.get(&index) {
            let (wanted, sort) =
                (InputName::used(&value.module, &value.output), InputSort::Value(value.ty.clone()));
            let input = Input {
                is_test_only: mention.is_test_only,
                ..Input::new(wanted, sort, mention.span)
            };
            inputs.push((value.input_name(), input));
        }
    }
    for (variable, ty, span) in &outcome.witnesses {
        let input = Input::new(
            InputName::plain(variable.clone()),
            InputSort::Witness(ty.clone().into()),
            *span,
        );
        inputs.push((variable.clone(), input));
    }
    inputs
}

/// The entries of the table that the declarations and the code, apart from tests, depend on.
fn types_outside_tests(
    declared: &Interface,
    imports: &Imports,
    outcome: &CheckResult,
) -> FxHashSet<u32> {
    if imports.type_inputs.is_empty() {
        return FxHashSet::default();
    }
    let values = outcome.used_values.iter().filter(|(_, mention)| !mention.is_test_only);
    let values = values.map(|(&index, _)| &*imports.values[index as usize].ty);
    let mut pending: Vec<u32> =
        values.chain(outcome.witnesses.iter().map(|(_, ty, _)| ty)).flat_map(Type::named).collect();
    pending
        .extend((0..declared.types.len() as u32).chain(outcome.constructed_types.iter().copied()));
    let mut reached = FxHashSet::default();
    while let Some(index) = pending.pop() {
        if reached.insert(index) {
            let definition = &imports.types[index as usize];
            let body =
                if let TypeDefKind::Alias(body) = &definition.kind { Some(body) } else { None };
            pending.extend(
                definition
                    .constructors()
                    .iter()
                    .flat_map(|constructor| &constructor.fields)
                    .chain(body)
                    .flat_map(Type::named),
            );
        }
    }
    reached
}

/// Each definition's variable, placed at its name. The tests come last.
fn variables(module: &Module) -> (Vec<Ident>, Vec<DeclaredTest>) {
    let (mut variables, mut tests) = (Vec::new(), Vec::new());
    for declaration in &module.declarations {
        match &declaration.kind {
            DeclarationKind::Let { bindings, .. } => {
                variables.extend(bindings.iter().map(|binding| binding.name.clone()));
            }
            DeclarationKind::Export { is_virtual, variable, binding } => {
                // The variable of a virtual output belongs to its input.
                let variable = variable_of(&binding.name, variable).filter(|_| !is_virtual);
                let unread = || format!("{}#{}", binding.name.name, variables.len()).into();
                let name = variable.map_or_else(unread, |variable| variable.name.clone());
                variables.push(Ident { name, span: binding.name.span });
            }
            _ => {}
        }
    }
    for declaration in &module.declarations {
        if let DeclarationKind::Test { title, .. } = &declaration.kind {
            let definition = variables.len() as u32;
            tests.push(DeclaredTest { title: title.clone(), definition });
            variables.push(Ident { name: format!("test#{definition}").into(), span: title.span });
        }
    }
    (variables, tests)
}

/// A term for each of those variables.
fn lower<'a>(module: &Module, lowering: &Lowering<'a>) -> Vec<ArenaTerm<'a>> {
    let (mut terms, mut tests) = (Vec::with_capacity(module.declarations.len()), Vec::new());
    for declaration in &module.declarations {
        match &declaration.kind {
            DeclarationKind::Let { bindings, .. } => {
                terms.extend(bindings.iter().map(|binding| lowering.binding(binding)));
            }
            DeclarationKind::Export { binding, .. } => terms.push(lowering.binding(binding)),
            DeclarationKind::Test { body, .. } => tests.push(lowering.test(*body)),
            _ => {}
        }
    }
    terms.append(&mut tests);
    terms
}

/// The module's table of types, in which each type input requires only the constructors that the
/// code depends on.
fn required_types(
    Scope { mut types, standard_fallibles, .. }: Scope,
    outcome: &CheckResult,
) -> Vec<TypeDef> {
    for (index, definition) in standard_fallibles {
        if outcome.do_block_types.contains(&index) {
            types[index as usize] = definition;
        }
    }
    for (ty, definition) in (0..).zip(&mut types) {
        if let TypeDefKind::Input { constructors, exactly } = &mut definition.kind {
            *exactly = outcome.exhaustively_matched.contains(&ty);
            let mut ids = (0..).map(|index| ConstructorId { ty, index });
            constructors.retain(|_| {
                ids.next().is_some_and(|id| *exactly || outcome.used_constructors.contains(&id))
            });
        }
    }
    types
}
