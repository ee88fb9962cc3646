//! Inputs with no provider or with several. Each name is reported once, for all who need it.

use indexmap::IndexMap;

use super::MOST_ERRORS;
use crate::diagnostic::{Code, Diagnostic, ManifestFix, Name, Place, listing, nearest};
use crate::link::wiring::Unfilled;
use crate::link::{Goal, InputId, InstanceId, Linker, PackageId, Role};
use crate::manifest::{toml_key, toml_string};
use crate::module::{InputSort, Wanted};
use crate::types::{Head, Type};

/// How many inputs or providers one error points at.
const MOST_SHOWN: usize = 8;

pub(super) fn report(
    linker: &Linker,
    goal: &Goal,
    unfilled: Vec<(InputId, Unfilled)>,
) -> Vec<Diagnostic> {
    let mut groups = IndexMap::<_, (Unfilled, Vec<InputId>)>::new();
    for (input, why) in unfilled {
        let (subject, kind) = match &why {
            Unfilled::NoModule(module) => (Wanted::plain(module.clone()), Some(None)),
            Unfilled::NoOutput { module, .. } => {
                (linker.port(input).wanted.clone(), Some(Some(*module)))
            }
            _ => (linker.port(input).wanted.clone(), None),
        };
        groups
            .entry((subject, kind, std::mem::discriminant(&why)))
            .or_insert((why, vec![]))
            .1
            .push(input);
    }
    let describe = |(why, mut inputs): (Unfilled, Vec<InputId>)| {
        inputs.sort();
        let group = Group { linker, name: linker.port(inputs[0]).wanted.to_string(), inputs };
        Some(match why {
            Unfilled::NoProvider if let Some(given) = &goal.caller => group.not_rebound(given),
            Unfilled::NoProvider => group.unresolved(),
            Unfilled::Ambiguous(rivals) => group.ambiguous(&rivals),
            Unfilled::Contested(lines) => group.contested(lines),
            Unfilled::NoModule(module) => group.no_module(&module),
            Unfilled::NoOutput { module, name, place } => group.no_output(module, &name, place),
            Unfilled::Reported => return None,
        })
    };
    groups.into_values().take(MOST_ERRORS).filter_map(describe).collect()
}

/// Inputs of one name that are unfilled for one reason.
struct Group<'a> {
    linker: &'a Linker,
    name: String,
    inputs: Vec<InputId>,
}

impl Group<'_> {
    fn error(&self, code: Code, message: String) -> Diagnostic {
        let linker = self.linker;
        let shown = self.inputs.iter().take(MOST_SHOWN);
        let error = shown.fold(Diagnostic::new(code, message), |error, &input| {
            let (module, ty) = (linker.module_of(input.part), linker.spell_input(input));
            linker.trace_input(error, input, format!("`{module}` needs it, as {ty}"))
        });
        let rest: Vec<&str> = self
            .inputs
            .iter()
            .skip(MOST_SHOWN)
            .map(|it| linker.module_of(it.part).as_str())
            .collect();
        if rest.is_empty() {
            error
        } else {
            error.note(format!("also needed by {}", rest.join(", ")))
        }
    }

    fn bind(&self, purpose: String, key: &str, value: String) -> ManifestFix {
        ManifestFix { purpose, table: "bind".to_owned(), key: toml_key(key), value }
    }

    fn bind_to(&self, module: &str, output: &str) -> ManifestFix {
        let target = format!("{module}.{output}");
        self.bind(format!("to take `{target}`"), &self.name, toml_string(&target))
    }

    fn unresolved(&self) -> Diagnostic {
        let (linker, name) = (self.linker, &self.name);
        let mut error =
            self.error(Code::UnresolvedInput, format!("nothing provides the input `{name}`"));
        let owner = linker.instance(linker.owner(self.inputs[0].part));
        if owner.package == PackageId::STANDARD {
            let module = &owner.name;
            return error
                .help(format!("`{module}` is a template: `use` a copy that fills its inputs"))
                .help(format!("`bindery interface {module}` shows the lines for Linker.toml"));
        }
        let others = || linker.instance_ids().filter(|&id| id != linker.owner(self.inputs[0].part));
        let uncounted = others().filter(|&id| linker.exported(id, name).is_some());
        for id in uncounted.take(3) {
            let instance = linker.instance(id);
            let why = match instance.role {
                _ if instance.is_copied => "a `from` or an `override` copies it",
                Role::Aside => "it is under tests/",
                Role::Ordinary => "it belongs to another package",
            };
            error = error
                .note(format!("`{}` has such an output, but is not counted: {why}", instance.name));
            error = error.fix(self.bind_to(&instance.name, name));
        }
        let candidates =
            || others().filter(|&id| linker.instance(id).package != PackageId::STANDARD);
        let near =
            nearest(name, candidates().flat_map(|id| linker.instance(id).mixin.outputs.keys()));
        if let Some(near) = near.filter(|_| error.fixes.is_empty())
            && let Some(output) = candidates().find_map(|id| linker.exported(id, near))
        {
            let module = linker.module_of(output.part);
            error = linker.trace_output(
                error,
                output,
                near,
                format!("`{module}` has `{near}`, a near miss"),
            );
            error = error.fix(self.bind_to(module, near));
        }
        if !error.fixes.is_empty() {
            return error;
        }
        let example = example_binding(linker, self.inputs[0]);
        error.help(format!("export `{name}` from one module of the project")).fix(self.bind(
            "or, to fill it yourself".into(),
            name,
            example,
        ))
    }

    fn not_rebound(&self, given: &[(Name, Type)]) -> Diagnostic {
        self.error(
            Code::UnresolvedInput,
            format!("the plugin needs `{}`, which its caller does not rebind", self.name),
        )
        .note(format!("names given: {}", listing(given.iter().map(|(name, _)| name))))
    }

    fn ambiguous(&self, rivals: &[InstanceId]) -> Diagnostic {
        let (linker, name) = (self.linker, &self.name);
        let modules = listing(rivals.iter().map(|&id| &linker.instance(id).name));
        let error = self
            .error(Code::AmbiguousInput, format!("the input `{name}` could come from {modules}"));
        rivals.iter().take(MOST_SHOWN).filter_map(|&id| linker.exported(id, name)).fold(
            error,
            |error, output| {
                let module = linker.module_of(output.part);
                linker
                    .trace_output(error, output, name, format!("`{module}` provides it"))
                    .fix(self.bind_to(module, name))
            },
        )
    }

    fn contested(&self, [one, another]: [Option<Place>; 2]) -> Diagnostic {
        let message =
            format!("two packages bind the input `{}` of a dependency that they share", self.name);
        let example = example_binding(self.linker, self.inputs[0]);
        let error =
            self.error(Code::AmbiguousInput, message).at(one, "bound here").at(another, "and here");
        error.fix(self.bind("to settle it for both".into(), &self.name, example))
    }

    fn no_module(&self, module: &Name) -> Diagnostic {
        let error = self.error(
            Code::UnresolvedInput,
            format!("there is no module `{module}` to provide `{}`", self.name),
        );
        let error = error.help(self.linker.library.layout.advice_for_missing(module));
        match self.linker.port(self.inputs[0]).filling {
            Some(_) => error,
            None => error.fix(self.bind(
                "to use another module in its place".into(),
                module,
                toml_string("MODULE"),
            )),
        }
    }

    fn no_output(&self, module: InstanceId, output: &Name, line: Option<Place>) -> Diagnostic {
        let (linker, first) = (self.linker, self.inputs[0]);
        let (instance, wanted) = (linker.instance(module), &linker.port(first).wanted);
        // A binding to a module that lacks the name is a slip in the manifest; a replacement that
        // lacks part of what a `use` needs leaves an input unresolved.
        let code = if wanted.module.is_some() { Code::UnresolvedInput } else { Code::UnknownName };
        let message =
            format!("`{}` has no output `{output}` to fill the input `{wanted}`", instance.name);
        let error =
            self.error(code, message).at(line, format!("wired to `{}` here", instance.name));
        let error = error.note(format!("its outputs: {}", listing(instance.mixin.outputs.keys())));
        let original = wanted.module.as_ref().filter(|used| {
            linker.find(used).is_some_and(|id| linker.exported(id, output).is_some())
        });
        match (nearest(output, instance.mixin.outputs.keys()), original) {
            (Some(near), _) if linker.port(first).filling.is_none() => {
                error.fix(self.bind_to(&instance.name, near))
            }
            (Some(near), _) => error.help(format!("did you mean `{}.{near}`?", instance.name)),
            (None, Some(used)) if linker.port(first).filling.is_none() => error
                .help(format!("export `{output}` from `{}`", instance.name))
                .fix(self.bind_to(used, output)),
            (None, _) => error.help(format!("export `{output}` from `{}`", instance.name)),
        }
    }
}

/// A binding of the right type, where one is easy to write.
fn example_binding(linker: &Linker, input: InputId) -> String {
    let ty = match &linker.input(input).sort {
        InputSort::Value(ty) | InputSort::Witness(ty) => ty,
        InputSort::Type(index) => {
            let arity = linker.interface(input.part).types[*index as usize].params.len();
            return format!(
                "{{ type = \"{}\" }}",
                ["Int", "List"].get(arity).unwrap_or(&"MODULE.TYPE")
            );
        }
    };
    match linker.expand(input.part, ty).as_ref().and_then(Type::head) {
        Some(Head::Int) => "0",
        Some(Head::Float) => "0.0",
        Some(Head::Bool) => "false",
        Some(Head::Str) => r#"{ value = "text" }"#,
        Some(Head::List) => "{ value = [] }",
        _ => r#""MODULE.OUTPUT""#,
    }
    .to_owned()
}
