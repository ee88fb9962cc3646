//! Checks a value or an expression from a manifest against the input that it fills.

use indexmap::IndexSet;

use crate::calculus::{Term, lower_term};
use crate::diagnostic::{Code, Diagnostic, FileId};
use crate::link::{InputId, Linker, Reason, Wire};
use crate::manifest::Snippet;
use crate::syntax::parse_term;
use crate::types::{Checker, Constructor, ConstructorId, Head, Scope, Type, TypeDef, TypeDefKind};

impl Linker {
    pub(super) fn constant(
        &self,
        input: InputId,
        wanted: &Type,
        snippet: &Snippet,
        wire: &Wire,
    ) -> Result<Term, Vec<Diagnostic>> {
        let relocate = |errors: Vec<_>| {
            errors.into_iter().map(|error| snippet.relocate(error)).collect::<Vec<_>>()
        };
        let (tree, root) = parse_term(FileId::SCRAP, &snippet.text).map_err(relocate)?;
        let Some(wanted) = self.expand(input.part, wanted) else {
            let error = Diagnostic::new(Code::Limit, "this input's type is too large to check");
            return Err(vec![error.at(self.input_place(input), "")]);
        };
        let (scope, expected) = self.scope_for(&wanted);
        let mut checker = Checker::new(FileId::SCRAP, &tree, &scope);
        checker.term(root, Some(&expected));
        let outcome = checker.outcome;
        let errors =
            relocate(outcome.diagnostics.into_iter().filter(Diagnostic::is_error).collect());
        if errors.is_empty() {
            return Ok(lower_term(&tree, &outcome.resolutions, root));
        }
        let (module, name, shown) =
            (self.module_of(input.part), &self.port(input).wanted, self.show_expanded(&wanted));
        let explain = |mut error: Diagnostic| {
            if error.code == Code::TypeMismatch {
                error.code = Code::LinkTypeMismatch;
                error.message =
                    format!("what is bound to `{name}` does not fit it: {}", error.message);
                error.notes.retain(|note| !note.starts_with("help:"));
                match (wanted.head(), wire.reason) {
                    (Some(Head::Str), Reason::Setting) => {
                        error = error.help(format!("quote it: --set '{name}=\"...\"'"))
                    }
                    (Some(Head::Str), _) => {
                        error = error.help("text is bound as `{ value = \"...\" }`")
                    }
                    (Some(Head::Float), _) => error = error.help("a float has a point: `1.0`"),
                    _ => {}
                }
            }
            self.trace_input(error, input, format!("`{module}` needs `{shown}`"))
        };
        Err(errors.into_iter().map(explain).collect())
    }

    /// A scope with the datatypes that `ty` reaches, so that `{ expr = "Some 1" }` needs no `use`.
    fn scope_for(&self, ty: &Type) -> (Scope, Type) {
        let mut numbers = IndexSet::<u32>::new();
        let localize = |ty: &Type, numbers: &mut IndexSet<u32>| {
            let number = &mut |it, arguments| {
                Type::Apply(Head::Named(numbers.insert_full(it).0 as u32), arguments)
            };
            self.types.canonical(ty).map_named(number)
        };
        let (mut scope, expected) = (Scope::default(), localize(ty, &mut numbers));
        while let Some(&number) = numbers.get_index(scope.types.len()) {
            let (ty, (part, definition)) = (scope.types.len() as u32, self.definition(number));
            let mut local = TypeDef::input(self.type_name(number), definition.params.clone());
            if let TypeDefKind::Data { opaque: false, constructors } = &definition.kind {
                let retell = |it: &Constructor| {
                    let fields = it
                        .fields
                        .iter()
                        .map(|field| Some(localize(&self.expand(part, field)?, &mut numbers)));
                    Some(Constructor {
                        name: it.name.clone(),
                        fields: fields.collect::<Option<_>>()?,
                    })
                };
                let constructors =
                    constructors.iter().map(retell).collect::<Option<_>>().unwrap_or_default();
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
}
