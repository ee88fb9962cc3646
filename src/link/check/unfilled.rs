//! The errors for inputs that have no wire. Each name is reported once, for all the modules that need it.

use indexmap::IndexMap;

use super::advice::{self, Proposal};
use super::{MOST_SHOWN, conflicts, provider_fits};
use crate::component::names;
use crate::diagnostic::{
    Code, Diagnostic, ManifestFix, Name, Place, abbreviate, limits, listing, nearest,
};
use crate::link::describe::{self, label_input, label_output};
use crate::link::wiring::Unfilled;
use crate::link::{InputId, InstanceId, Instances, Link, OutputId, Plan, Provider, diff};
use crate::manifest::toml_string;
use crate::module::InputName;
use crate::package::{PackageId, Role};
use crate::types::Type;

/// Inputs are reported together if they have this in common, and their name.
#[derive(PartialEq, Eq, Hash)]
enum Cause {
    NoProvider,
    /// The line and the module of each conflicting wire.
    Conflict(Vec<(Option<Place>, Option<InstanceId>)>),
    NoModule,
    NoOutput(InstanceId),
    Signature(InstanceId),
}

pub(super) fn report(link: &Link, plan: &Plan) -> Vec<Diagnostic> {
    let mut groups = IndexMap::<(InputName, Cause), (&Unfilled, Vec<InputId>)>::new();
    for (input, why) in &plan.unfilled {
        if let Some(key) = group_key(&link.instances, *input, why) {
            groups.entry(key).or_insert((why, vec![])).1.push(*input);
        }
    }
    let errors =
        groups.into_iter().take(limits::LINK_ERRORS).map(|((key, _), (why, mut inputs))| {
            inputs.sort();
            UnfilledInputs { link, plan, key, title: link.instances.input_title(inputs[0]), inputs }
                .explain(why)
        });
    errors.flatten().collect()
}

/// `None` if it needs no error of its own.
fn group_key(instances: &Instances, input: InputId, why: &Unfilled) -> Option<(InputName, Cause)> {
    let name = instances.port(input).name.clone();
    Some(match why {
        Unfilled::NoProvider => (name, Cause::NoProvider),
        Unfilled::Ambiguous(wires) => {
            let sides =
                wires.iter().map(|wire| (wire.place, conflicts::providing_module(instances, wire)));
            (conflicts::disputed_name(instances, name, wires), Cause::Conflict(sides.collect()))
        }
        Unfilled::NoModule(module) => (InputName::whole(module), Cause::NoModule),
        Unfilled::NoOutput { module, .. } => (name, Cause::NoOutput(*module)),
        Unfilled::Signature { module, .. } => {
            (name.module.as_ref().map_or(name.clone(), InputName::whole), Cause::Signature(*module))
        }
        Unfilled::Reported => return None,
    })
}

/// Inputs of one name that are unfilled for one reason.
pub(in crate::link) struct UnfilledInputs<'a> {
    pub link: &'a Link,
    pub plan: &'a Plan,
    /// The key of a line that would fill them.
    pub key: InputName,
    /// What messages call the first.
    pub title: String,
    /// Never empty.
    pub inputs: Vec<InputId>,
}

impl UnfilledInputs<'_> {
    fn explain(&self, why: &Unfilled) -> Option<Diagnostic> {
        let rules = self.link.instances.port(self.inputs[0]).kind.rules();
        Some(match why {
            Unfilled::NoProvider if let Some(given) = &self.plan.goal.caller => {
                self.not_rebound(given)
            }
            Unfilled::NoProvider => {
                rules.missing_provider_error(self).unwrap_or_else(|| self.no_provider())
            }
            Unfilled::Ambiguous(wires) => conflicts::ambiguous(self, wires),
            Unfilled::NoModule(module) => rules.missing_module_error(self, module),
            Unfilled::NoOutput { module, name, place } => {
                rules.advise_on_missing_output(self, *module, self.no_output(*module, name, *place))
            }
            Unfilled::Signature { module, place } => self.only_a_signature(*module, *place),
            Unfilled::Reported => return None,
        })
    }

    /// An error that points at the inputs.
    pub fn error(&self, code: Code, message: String) -> Diagnostic {
        let (instances, mut error) = (&self.link.instances, Diagnostic::new(code, message));
        let is_foreign = instances.port(self.inputs[0]).kind.is_foreign();
        for &input in self.inputs.iter().take(MOST_SHOWN) {
            // A whole `.wasm`, or a whole `use`, is at one place, so its labels must say which they mean.
            let subject =
                if is_foreign || self.key.is_whole() && !instances.port(input).name.is_whole() {
                    format!("`{}`", abbreviate(instances.input_title(input)))
                } else {
                    "it".to_owned()
                };
            let (module, ty) =
                (instances.module_of(input.part), describe::input_type(self.link, input));
            error = label_input(
                instances,
                error,
                input,
                format!("`{module}` needs {subject}, as {ty}"),
            );
        }
        let rest = self.inputs.iter().skip(MOST_SHOWN);
        let mut rest: Vec<&str> =
            rest.map(|input| instances.module_of(input.part).as_str()).collect();
        rest.dedup();
        if rest.is_empty() {
            error
        } else {
            error.note(format!("also needed by {}", rest.join(", ")))
        }
    }

    /// Offers to bind them to an output, unless that would only trade this error for a mismatch.
    pub fn offer_output(&self, output: OutputId, name: &Name) -> Option<ManifestFix> {
        let (&Self { link, plan, .. }, provider) = (self, Provider::Output(output, name.clone()));
        let may_fit = |&input: &InputId| {
            let mismatch = provider_fits(link, input, &provider).err();
            mismatch.is_none_or(|mismatch| mismatch.follows_from_unfilled_type(link, plan))
        };
        let module = link.instances.module_of(output.part);
        let proposal = Proposal::of_output(&self.inputs, self.key.clone(), module, Some(name));
        self.inputs
            .iter()
            .all(may_fit)
            .then(|| proposal.fix(link, plan, format!("to take `{module}.{name}`")))?
    }

    /// Offers to bind them to a value of the right type, or else shows the form of a binding.
    pub fn offer_example(&self, purpose: &str) -> Option<ManifestFix> {
        let propose = |inputs| {
            let inputs: &[InputId] = inputs;
            let value = advice::example_binding(self.link, inputs[0]);
            Proposal::of_value(
                inputs,
                self.key.clone(),
                value.unwrap_or(toml_string("MODULE.OUTPUT")),
            )
        };
        let (for_all, for_each) = (propose(&self.inputs), || self.inputs.chunks(1).map(propose));
        if for_each().all(|proposal| proposal.value == for_all.value) {
            return for_all.fix(self.link, self.plan, purpose);
        }
        let lines = for_each().map(|proposal| proposal.module_lines(self.link));
        let fix = ManifestFix::new(purpose, lines.collect::<Option<Vec<_>>>()?.concat());
        // One module may ask for the name at two types, and then no one line serves it.
        fix.lines.windows(2).all(|pair| pair[0].table != pair[1].table).then_some(fix)
    }

    fn no_provider(&self) -> Diagnostic {
        let (instances, name) = (&self.link.instances, &self.title);
        let error =
            self.error(Code::UnresolvedInput, format!("nothing provides the input `{name}`"));
        let owner = instances.get(instances.owner(self.inputs[0].part));
        if owner.package == PackageId::STANDARD {
            let module = &owner.name;
            return error
                .help(format!("`{module}` is a template: `use` a copy that fills its inputs"))
                .help(format!("`bindery interface {module}` shows the lines for Linker.toml"));
        }
        let mut error = self.with_uncounted_providers(error);
        if error.fixes.is_empty() {
            error = self.with_near_miss(error);
        }
        if !error.fixes.is_empty() {
            return error;
        }
        error
            .help(format!("export `{name}` from one module of the project"))
            .fix(self.offer_example("or, to fill it yourself"))
    }

    /// The other modules that a line could bind the first input to.
    fn other_modules(&self) -> impl Iterator<Item = InstanceId> {
        let (instances, own) =
            (&self.link.instances, self.link.instances.owner(self.inputs[0].part));
        instances.ids().filter(move |&id| {
            id != own && instances.get(id).opens.is_none() && !instances.is_signature(id)
        })
    }

    /// Adds the modules that have an output of the name, but that rule 4 does not count.
    pub fn with_uncounted_providers(&self, mut error: Diagnostic) -> Diagnostic {
        let instances = &self.link.instances;
        let with_output =
            |id| Some((instances.get(id), instances.output_for(id, &self.title, &self.title)?));
        for (instance, (name, output)) in self.other_modules().filter_map(with_output).take(3) {
            let why = match instance.role {
                _ if instance.is_copied => "a `from` or an `override` copies it",
                Role::Auxiliary => "it is under tests/",
                Role::Ordinary => "it belongs to another package",
            };
            error = error
                .note(format!("`{}` has such an output, but is not counted: {why}", instance.name))
                .fix(self.offer_output(output, name));
        }
        error
    }

    /// Adds an output whose name is spelled nearly alike.
    pub fn with_near_miss(&self, error: Diagnostic) -> Diagnostic {
        let instances = &self.link.instances;
        let modules =
            || self.other_modules().filter(|&id| instances.get(id).package != PackageId::STANDARD);
        let near =
            nearest(&self.title, modules().flat_map(|id| instances.get(id).mixin.outputs.keys()));
        let output = near.and_then(|near| modules().find_map(|id| instances.exported(id, near)));
        let Some((near, output)) = near.zip(output) else { return error };
        let label = format!("`{}` has `{near}`, a near miss", instances.module_of(output.part));
        label_output(instances, error, (output, near), label).fix(self.offer_output(output, near))
    }

    fn not_rebound(&self, given: &[(Name, Type)]) -> Diagnostic {
        let message =
            format!("the plugin needs `{}`, which its caller does not rebind", self.title);
        self.error(Code::UnresolvedInput, message)
            .note(format!("names given: {}", listing(given.iter().map(|(name, _)| name))))
    }

    fn only_a_signature(&self, signature: InstanceId, line: Option<Place>) -> Diagnostic {
        let instances = &self.link.instances;
        let name = &instances.get(instances.as_named(signature)).name;
        let message = format!("`{name}` is a signature, and no module takes its place");
        let mut error = self.error(Code::UnresolvedInput, message).at(line, "wired to it here");
        let fitting = self.other_modules().filter(|&id| self.can_stand_for(signature, id));
        let fitting: Vec<_> = fitting.map(|id| &instances.get(id).name).collect();
        if fitting.is_empty() {
            return error
                .note("no module of the project fits it")
                .help(format!("write one; `bindery diff {name} MODULE` says what a module lacks"));
        }
        error = error.note(format!("the modules that fit it: {}", listing(&fitting)));
        for module in fitting.into_iter().take(MOST_SHOWN) {
            let proposal = Proposal::of_output(&self.inputs, self.key.clone(), module, None);
            error = error.fix(proposal.fix(self.link, self.plan, format!("to take `{module}`")));
        }
        error
    }

    fn can_stand_for(&self, signature: InstanceId, module: InstanceId) -> bool {
        let instances = &self.link.instances;
        module != instances.as_named(signature)
            && self.inputs.iter().all(|input| instances.owner(input.part) != module)
            && instances
                .get(signature)
                .outputs()
                .all(|(name, _)| instances.exported(module, name).is_some())
            && diff::changes(self.link, signature, module).iter().all(|change| !change.is_breaking)
    }

    pub fn no_module(&self, module: &Name) -> Diagnostic {
        let message = format!("there is no module `{module}` to provide `{}`", self.title);
        let proposal = Proposal::of_value(&self.inputs, self.key.clone(), toml_string("MODULE"));
        self.error(Code::UnresolvedInput, message)
            .help(self.link.instances.layout().advice_for_missing(module))
            .fix(proposal.fix(self.link, self.plan, "to use another module in its place"))
    }

    fn no_output(&self, module: InstanceId, output: &Name, line: Option<Place>) -> Diagnostic {
        let (instances, input) = (&self.link.instances, &self.title);
        let (name, outputs) =
            (&instances.get(module).name, || instances.get(module).mixin.outputs.keys());
        let InputName { module: used, member } = &instances.port(self.inputs[0]).name;
        // A binding to a module that lacks the name is a mistake in the manifest. A replacement that
        // lacks part of what a `use` needs leaves an input unresolved.
        let code = if used.is_some() { Code::UnresolvedInput } else { Code::UnknownName };
        let title = used.as_ref().and_then(|used| input.strip_prefix(&format!("{used}.")));
        let title = title.filter(|_| output == member).unwrap_or(output);
        let mut error = self
            .error(code, format!("`{name}` has no output `{title}` to fill the input `{input}`"))
            .at(line, format!("wired to `{name}` here"))
            .note(format!("its outputs: {}", listing(outputs())));
        error.notes.extend(advice::as_text(instances, line));
        // Another version of an interface is no misspelling, and its own kind of module explains it.
        let is_other_version = |near: &Name| {
            instances
                .outputs_meant_by(module, names::without_version(output))
                .iter()
                .any(|(name, _)| *name == near)
        };
        let near = nearest(output, outputs()).filter(|near| !is_other_version(near));
        if let Some(fix) =
            near.and_then(|near| self.offer_output(instances.exported(module, near)?, near))
        {
            return error.fix(fix);
        }
        let error = match near {
            Some(near) => error.help(format!("did you mean `{name}.{near}`?")),
            None => error.help(format!("export `{title}` from `{name}`")),
        };
        let original =
            used.as_ref().and_then(|used| instances.exported(instances.find(used)?, output));
        error.fix(original.and_then(|original| self.offer_output(original, output)))
    }
}
