//! Compiles each value or expression in a manifest, at the type of the input that it fills.
//!
//! The linker treats a constant as plain text. It is compiled only after planning, because the plan
//! determines which inputs it fills, and so which types it must have.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use crate::calculus::{Term, lower_term};
use crate::data::Primitive;
use crate::diagnostic::{Code, Diagnostic, FileId, Remark, limits};
use crate::link::check::cells::Cells;
use crate::link::{InputId, Link, Plan, Provider, Reason, Wire, check, describe};
use crate::manifest::Snippet;
use crate::module::InputSort;
use crate::syntax::parse_term;
use crate::types::{Checker, Constructor, ConstructorId, Head, Scope, Type, TypeDef, TypeDefKind};

/// The term of each input that is bound to an expression.
pub(crate) type ConstantTerms = FxHashMap<InputId, Term>;

pub(super) fn compile_constants(link: &Link, plan: &Plan) -> (ConstantTerms, Vec<Diagnostic>) {
    let mut constants = ConstantTerms::default();
    // One line may fill many inputs, and is reported once for each thing that is wrong with it.
    let mut faults = IndexMap::<_, (Diagnostic, Vec<InputId>)>::new();
    let mut cells = Cells::default();
    for (input, wire) in plan.special_wires() {
        let (InputSort::Value(ty), Provider::Expression(snippet)) =
            (&link.instances.input(input).sort, &wire.provider)
        else {
            continue;
        };
        let wanted = link.types.expand(input.part, ty);
        if faults.len() >= limits::LINK_ERRORS
            || wanted.as_ref().is_some_and(|ty| check::awaits_type(link, plan, ty))
        {
            continue;
        }
        let compiled = match wanted {
            Some(wanted) if snippet.is_cell => cells
                .contents(link, input, wire, snippet, &wanted)
                .map_err(|error| vec![*error])
                .and_then(|contents| compile(link, input, wire, snippet, Some(contents)))
                .map(cell_holding),
            _ => compile(link, input, wire, snippet, wanted),
        };
        match compiled {
            Ok(term) => _ = constants.insert(input, term),
            Err(errors) => errors.into_iter().for_each(|error| {
                let key = (error.labels.first().map(|label| label.place), error.message.clone());
                faults.entry(key).or_insert((error, vec![])).1.push(input);
            }),
        }
    }
    let errors = faults
        .into_values()
        .map(|(error, inputs)| check::also_true_of(&link.instances, error, &inputs[1..]));
    (constants, errors.collect())
}

/// The term that makes a cell. Each back end evaluates it once, for all the inputs that share it.
fn cell_holding(start: Term) -> Term {
    let span = start.span();
    Term::primitive(Primitive::LinkedCell, vec![start], span)
}

fn compile(
    link: &Link,
    input: InputId,
    wire: &Wire,
    snippet: &Snippet,
    wanted: Option<Type>,
) -> Result<Term, Vec<Diagnostic>> {
    let relocate =
        |errors: Vec<_>| Vec::from_iter(errors.into_iter().map(|error| snippet.relocate(error)));
    let (tree, root) = parse_term(FileId::DETACHED, &snippet.text).map_err(relocate)?;
    let Some(wanted) = wanted else {
        let error = Diagnostic::new(Code::Limit, "this input's type is too large to check");
        return Err(vec![error.at(link.instances.input_place(input), "")]);
    };
    let (scope, expected) = scope_for(link, &wanted);
    let mut checker = Checker::new(FileId::DETACHED, &tree, &scope);
    checker.term(root, Some(&expected));
    let outcome = checker.outcome;
    let errors = relocate(outcome.diagnostics.into_iter().filter(Diagnostic::is_error).collect());
    if errors.is_empty() {
        return Ok(lower_term(&tree, &outcome.resolutions, root));
    }
    let (module, name) = (link.instances.module_of(input.part), &link.instances.port(input).name);
    let explain = |mut error: Diagnostic| {
        if error.code == Code::TypeMismatch {
            error.code = Code::LinkTypeMismatch;
            error.message = format!("what is bound to `{name}` does not fit it: {}", error.message);
            // The checker's advice is for source code.
            error.notes.retain(Remark::is_detail);
            error.topic = None;
            error = match (wanted.head(), wire.reason) {
                (Some(Head::Str), Reason::Bind | Reason::ProjectBind) => {
                    error.help("text is bound as `{ value = \"...\" }`")
                }
                (Some(Head::Float), _) => error.help("a float has a point: `1.0`"),
                _ => error,
            };
        }
        describe::label_input(
            &link.instances,
            error,
            input,
            format!("`{module}` needs `{}`", link.types.show(&wanted)),
        )
    };
    Err(errors.into_iter().map(explain).collect())
}

/// A scope with the datatypes that `ty` reaches, so that `{ expr = "Some 1" }` needs no `use`.
fn scope_for(link: &Link, ty: &Type) -> (Scope, Type) {
    let mut numbers = IndexSet::<u32>::new();
    let localize = |ty: &Type, numbers: &mut IndexSet<u32>| {
        let number = &mut |global, arguments| {
            Type::Apply(Head::Named(numbers.insert_full(global).0 as u32), arguments)
        };
        link.types.canonical(ty).map_named(number)
    };
    let (mut scope, expected) = (Scope::default(), localize(ty, &mut numbers));
    while let Some(&number) = numbers.get_index(scope.types.len()) {
        let (ty, (part, definition)) = (scope.types.len() as u32, link.types.definition(number));
        let mut local = TypeDef::input(link.types.name(number), definition.params.clone());
        if let TypeDefKind::Data { opaque: false, constructors } = &definition.kind {
            let remap = |constructor: &Constructor| {
                let fields = constructor
                    .fields
                    .iter()
                    .map(|field| Some(localize(&link.types.expand(part, field)?, &mut numbers)));
                Some(Constructor {
                    name: constructor.name.clone(),
                    fields: fields.collect::<Option<_>>()?,
                })
            };
            let constructors =
                constructors.iter().map(remap).collect::<Option<_>>().unwrap_or_default();
            local.kind = TypeDefKind::Data { opaque: false, constructors };
        }
        scope.unqualified.entry(definition.name.clone()).or_default().ty.get_or_insert(ty);
        for (index, constructor) in (0..).zip(local.constructors()) {
            let member = scope.unqualified.entry(constructor.name.clone()).or_default();
            member.constructor.get_or_insert(ConstructorId { ty, index });
        }
        scope.types.push(local);
    }
    (scope, expected)
}
