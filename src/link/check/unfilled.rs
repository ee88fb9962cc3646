//! Inputs with no provider or with several. Each name is reported once, for all who need it.

use indexmap::IndexMap;

use super::advice::Proposal;
use crate::diagnostic::{
    Code, Diagnostic, ManifestFix, Name, Place, abbreviate, limits, listing, nearest,
};
use crate::link::wiring::Unfilled;
use crate::link::{InputId, InstanceId, Linker, OutputId, PackageId, Plan, Provider, Role};
use crate::manifest::toml_string;
use crate::module::{InputSort, Wanted};
use crate::types::{Head, Type};

/// How many inputs or providers one error points at.
pub(super) const MOST_SHOWN: usize = 8;

/// Inputs are reported together if they have this in common, and their name.
#[derive(PartialEq, Eq, Hash)]
enum Cause {
    NoProvider,
    Rivals(Vec<(Option<Place>, Option<InstanceId>)>),
    NoModule,
    NoOutput(InstanceId),
    Signature(InstanceId),
}

pub(super) fn report(linker: &Linker, plan: &Plan) -> Vec<Diagnostic> {
    let mut groups = IndexMap::<(Wanted, Cause), (&Unfilled, Vec<InputId>)>::new();
    for (input, why) in &plan.unfilled {
        let wanted = linker.port(*input).wanted.clone();
        let key = match why {
            Unfilled::NoProvider => (wanted, Cause::NoProvider),
            Unfilled::Ambiguous(rivals) => {
                let module = |it: &Provider| it.output().map(|output| linker.owner(output.part));
                let sides = rivals.iter().map(|it| (it.place, module(&it.provider))).collect();
                (linker.contested(wanted, rivals), Cause::Rivals(sides))
            }
            Unfilled::NoModule(module) => (Wanted::whole(module), Cause::NoModule),
            Unfilled::NoOutput { module, .. } => (wanted, Cause::NoOutput(*module)),
            Unfilled::Signature { module, .. } => (
                wanted.module.as_ref().map_or(wanted.clone(), Wanted::whole),
                Cause::Signature(*module),
            ),
            Unfilled::Reported => continue,
        };
        groups.entry(key).or_insert((why, vec![])).1.push(*input);
    }
    let describe = |((key, _), (why, mut inputs)): ((Wanted, Cause), (&Unfilled, Vec<InputId>))| {
        inputs.sort();
        let group = Group { linker, plan, key, name: linker.input_title(inputs[0]), inputs };
        Some(match why {
            Unfilled::NoProvider if let Some(given) = &plan.goal.caller => group.not_rebound(given),
            Unfilled::NoProvider => group.unresolved(),
            Unfilled::Ambiguous(rivals) => group.ambiguous(rivals),
            Unfilled::NoModule(module) if group.is_wasm() => group.no_imported_module(module),
            Unfilled::NoOutput { module, name, place } if group.is_wasm() => {
                group.with_ways_out(group.no_output(*module, name, *place))
            }
            Unfilled::NoModule(module) => group.no_module(module),
            Unfilled::NoOutput { module, name, place } => group.no_output(*module, name, *place),
            Unfilled::Signature { module, place } => group.signature(*module, *place),
            Unfilled::Reported => return None,
        })
    };
    groups.into_iter().take(limits::LINK_ERRORS).filter_map(describe).collect()
}

/// Inputs of one name that are unfilled for one reason.
pub(super) struct Group<'a> {
    pub linker: &'a Linker,
    pub plan: &'a Plan,
    /// The key of a line that would fill them.
    pub key: Wanted,
    pub name: String,
    pub inputs: Vec<InputId>,
}

impl Group<'_> {
    pub fn error(&self, code: Code, message: String) -> Diagnostic {
        let linker = self.linker;
        let shown = self.inputs.iter().take(MOST_SHOWN);
        let error = shown.fold(Diagnostic::new(code, message), |error, &input| {
            let (module, ty) = (linker.module_of(input.part), linker.spell_input(input));
            // A whole `.wasm`, or a whole `use`, is at one place, so its labels must say which they mean.
            let it =
                if self.is_wasm() || self.key.is_whole() && !linker.port(input).wanted.is_whole() {
                    format!("`{}`", abbreviate(linker.input_title(input)))
                } else {
                    "it".into()
                };
            linker.trace_input(error, input, format!("`{module}` needs {it}, as {ty}"))
        });
        let mut rest: Vec<&str> = self
            .inputs
            .iter()
            .skip(MOST_SHOWN)
            .map(|it| linker.module_of(it.part).as_str())
            .collect();
        rest.dedup();
        if rest.is_empty() {
            error
        } else {
            error.note(format!("also needed by {}", rest.join(", ")))
        }
    }

    /// Offers an output, unless it would only trade this error for a mismatch.
    pub fn bind_to(&self, output: OutputId, name: &Name) -> Option<ManifestFix> {
        let (linker, provider) = (self.linker, Provider::Output(output, name.clone()));
        let fits = |&input: &InputId| match linker.provider_fits(input, &provider) {
            Ok(()) => true,
            Err(misfit) => {
                misfit.clash.iter().flatten().any(|it| linker.awaits_type(self.plan, it))
            }
        };
        let module = linker.module_of(output.part);
        let proposal = Proposal::of_output(&self.inputs, self.key.clone(), module, Some(name));
        let purpose = format!("to take `{module}.{name}`");
        self.inputs.iter().all(fits).then(|| linker.fix(self.plan, purpose, &proposal))?
    }

    /// Offers a value of the right type, or a pattern to follow.
    pub fn bind_example(&self, purpose: &str) -> Option<ManifestFix> {
        let propose = |inputs| {
            let inputs: &[InputId] = inputs;
            Proposal::of_value(inputs, self.key.clone(), example_binding(self.linker, inputs[0]))
        };
        let for_all = propose(&self.inputs);
        let for_each = || self.inputs.chunks(1).map(propose);
        if for_each().all(|it| it.value == for_all.value) {
            return self.linker.fix(self.plan, purpose.to_owned(), &for_all);
        }
        let lines =
            for_each().map(|it| self.linker.module_lines(&it)).collect::<Option<Vec<_>>>()?;
        let fix = ManifestFix::new(purpose, lines.concat());
        // One module may ask for the name at two types.
        fix.lines.windows(2).all(|pair| pair[0].table != pair[1].table).then_some(fix)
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
        let others = || {
            linker.instance_ids().filter(|&id| {
                id != linker.owner(self.inputs[0].part)
                    && linker.instance(id).opens.is_none()
                    && !linker.is_signature(id)
            })
        };
        let uncounted =
            others().filter_map(|id| Some((linker.instance(id), linker.exported(id, name)?)));
        for (instance, output) in uncounted.take(3) {
            let why = match instance.role {
                _ if instance.is_copied => "a `from` or an `override` copies it",
                Role::Aside => "it is under tests/",
                Role::Ordinary => "it belongs to another package",
            };
            error = error
                .note(format!("`{}` has such an output, but is not counted: {why}", instance.name))
                .fix(self.bind_to(output, &self.key.name));
        }
        let candidates =
            || others().filter(|&id| linker.instance(id).package != PackageId::STANDARD);
        let near =
            nearest(name, candidates().flat_map(|id| linker.instance(id).mixin.outputs.keys()));
        if let Some(near) = near.filter(|_| error.fixes.is_empty())
            && let Some(output) = candidates().find_map(|id| linker.exported(id, near))
        {
            let label = format!("`{}` has `{near}`, a near miss", linker.module_of(output.part));
            error = linker.trace_output(error, output, near, label).fix(self.bind_to(output, near));
        }
        if !error.fixes.is_empty() {
            return error;
        }
        error
            .help(format!("export `{name}` from one module of the project"))
            .fix(self.bind_example("or, to fill it yourself"))
    }

    fn not_rebound(&self, given: &[(Name, Type)]) -> Diagnostic {
        self.error(
            Code::UnresolvedInput,
            format!("the plugin needs `{}`, which its caller does not rebind", self.name),
        )
        .note(format!("names given: {}", listing(given.iter().map(|(name, _)| name))))
    }

    fn signature(&self, signature: InstanceId, line: Option<Place>) -> Diagnostic {
        let (linker, instance) = (self.linker, self.linker.instance(signature));
        let name = instance.opens.as_ref().unwrap_or(&instance.name);
        let message = format!("`{name}` is a signature, and no module takes its place");
        let error = self.error(Code::UnresolvedInput, message).at(line, "wired to it here");
        let is_candidate = |&id: &InstanceId| {
            linker.instance(id).opens.is_none()
                && linker.instance(id).name != *name
                && self.inputs.iter().all(|input| linker.owner(input.part) != id)
                && !linker.is_signature(id)
                && linker
                    .instance(signature)
                    .mixin
                    .outputs
                    .keys()
                    .all(|it| linker.exported(id, it).is_some())
        };
        let fits =
            |&id: &InstanceId| linker.diff(signature, id).iter().all(|change| !change.is_breaking);
        let fitting = linker.instance_ids().filter(is_candidate).filter(fits);
        let fitting: Vec<_> = fitting.map(|id| &linker.instance(id).name).collect();
        if fitting.is_empty() {
            return error
                .note("no module of the project fits it")
                .help(format!("write one; `bindery diff {name} MODULE` says what a module lacks"));
        }
        let error = error.note(format!("the modules that fit it: {}", listing(&fitting)));
        fitting.into_iter().take(MOST_SHOWN).fold(error, |error, module| {
            let proposal = Proposal::of_output(&self.inputs, self.key.clone(), module, None);
            error.fix(linker.fix(self.plan, format!("to take `{module}`"), &proposal))
        })
    }

    fn no_module(&self, module: &Name) -> Diagnostic {
        let error = self.error(
            Code::UnresolvedInput,
            format!("there is no module `{module}` to provide `{}`", self.name),
        );
        let error = error.help(self.linker.library.layout.advice_for_missing(module));
        let proposal = Proposal::of_value(&self.inputs, self.key.clone(), toml_string("MODULE"));
        error.fix(self.linker.fix(
            self.plan,
            "to use another module in its place".into(),
            &proposal,
        ))
    }

    fn no_output(&self, module: InstanceId, output: &Name, line: Option<Place>) -> Diagnostic {
        let (linker, first) = (self.linker, self.inputs[0]);
        let (instance, wanted) = (linker.instance(module), &linker.port(first).wanted);
        // A binding to a module that lacks the name is a slip in the manifest; a replacement that
        // lacks part of what a `use` needs leaves an input unresolved.
        let code = if wanted.module.is_some() { Code::UnresolvedInput } else { Code::UnknownName };
        let name = &self.name;
        let title = wanted.module.as_ref().and_then(|it| name.strip_prefix(&format!("{it}.")));
        let title = title.filter(|_| *output == wanted.name).unwrap_or(output);
        let message =
            format!("`{}` has no output `{title}` to fill the input `{name}`", instance.name);
        let error =
            self.error(code, message).at(line, format!("wired to `{}` here", instance.name));
        let error = error.note(format!("its outputs: {}", listing(instance.mixin.outputs.keys())));
        let near = nearest(output, instance.mixin.outputs.keys());
        if let Some(fix) = near.and_then(|near| self.bind_to(linker.exported(module, near)?, near))
        {
            return error.fix(fix);
        }
        let original =
            wanted.module.as_ref().and_then(|it| linker.exported(linker.find(it)?, output));
        let error = match near {
            Some(near) => error.help(format!("did you mean `{}.{near}`?", instance.name)),
            None => error.help(format!("export `{title}` from `{}`", instance.name)),
        };
        error.fix(original.and_then(|original| self.bind_to(original, output)))
    }
}

/// A binding of the right type, where one is easy to write.
fn example_binding(linker: &Linker, input: InputId) -> String {
    let ty = match &linker.input(input).sort {
        InputSort::Value(ty) | InputSort::Witness(ty) => ty,
        InputSort::Wasm(_) => {
            return linker.placeholder(input).unwrap_or(r#""MODULE.OUTPUT""#).to_owned();
        }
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
