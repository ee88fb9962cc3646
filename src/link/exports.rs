//! What a program gives to whoever runs it. A Bindery program has one value. A WebAssembly program has
//! exports: those of `[wasm] exports`, or else its main module's outputs.

use indexmap::IndexMap;

use super::{InstanceId, Instances, OutputId, describe};
use crate::diagnostic::{Code, Diagnostic, Name, Place, Span, limits, listing};
use crate::manifest::{ExportLine, Located};
use crate::package::PackageId;
use crate::pattern;

/// The value that `module.output` names, as the root package spells it.
pub(crate) fn find_value(
    instances: &Instances,
    path: &str,
    place: Option<Place>,
) -> Result<OutputId, Box<Diagnostic>> {
    let unknown = |message: String| Diagnostic::new(Code::UnknownName, message).at(place, "");
    let (module, name) = path.split_once('.').unwrap_or((path, "main"));
    let module = instances.layout().full_name(PackageId::ROOT, module);
    let Some(id) = instances.find_used(&module) else {
        let error = unknown(format!("there is no module `{module}` to take `{name}` from"));
        return Err(Box::new(error.help(advice_for_missing_main(instances, path, &module))));
    };
    let error = match instances.exported(id, name) {
        Some(output) if instances.output(output).is_bodiless => {
            let message = format!("`{module}` is a signature, so `{name}` has no value");
            Diagnostic::new(Code::UnresolvedInput, message)
                .at(instances.output_place(output), "this has no definition")
                .help("write `= ...` after its type")
        }
        Some(output) if instances.output(output).is_value() => return Ok(output),
        _ => {
            let outputs = instances.get(id).mixin.outputs.keys();
            let first_part = instances.parts_of(id).next();
            unknown(format!("the module `{module}` exports no value `{name}`"))
                .at(first_part.and_then(|part| instances.place_in(part, Span::default())), "")
                .note(format!("its outputs: {}", listing(outputs.clone())))
                .suggest(name, outputs)
                .help(format!(
                    "declare it like `export {name} : Int = 42`, or choose another with `--main`"
                ))
        }
    };
    Err(Box::new(error))
}

/// `path` names a value of `module`, and there is no such module.
fn advice_for_missing_main(instances: &Instances, path: &str, module: &str) -> String {
    let is_foreign = |&id: &InstanceId| {
        instances.parts_of(id).any(|part| instances.unit(part).kind.is_foreign())
    };
    let mut foreign = instances.ids().filter(is_foreign);
    if module == "main"
        && let Some(id) = foreign.next()
    {
        let name = &instances.get(id).name;
        return format!("name the main module under `[project]`, as in `main = \"{name}\"`");
    }
    match foreign.find(|&id| instances.exported(id, path).is_some()) {
        Some(id) => format!("name its module too: `{}.{path}`", instances.get(id).name),
        None => instances.layout().advice_for_missing(module),
    }
}

#[derive(Default)]
pub(crate) struct ProgramExports {
    /// The main module, and then each that the exports name.
    pub roots: Vec<InstanceId>,
    /// Each with the item of the manifest that made it.
    pub outputs: IndexMap<Name, (OutputId, Option<Place>)>,
    pub errors: Vec<Diagnostic>,
}

impl ProgramExports {
    /// A module's own outputs.
    pub fn of_module(instances: &Instances, module: InstanceId) -> Self {
        let outputs =
            instances.get(module).outputs().map(|(name, output)| (name.clone(), (output, None)));
        Self { roots: vec![module], outputs: outputs.collect(), errors: vec![] }
    }

    /// Those of `[wasm] exports`, or else of the main module.
    pub fn of_project(instances: &Instances, main: Option<InstanceId>) -> Self {
        let Some(lines) = &instances.layout().root_manifest().wasm.exports else {
            return main.map(|main| Self::of_module(instances, main)).unwrap_or_default();
        };
        let mut exports = Self { roots: Vec::from_iter(main), ..Self::default() };
        for ExportLine { name, sources } in lines {
            sources.iter().for_each(|source| exports.add(instances, &name.text, source));
        }
        exports.errors.truncate(limits::LINK_ERRORS);
        exports
    }

    /// Takes one `key = "module.output"`, or `key = "module"`.
    fn add(&mut self, instances: &Instances, key: &Name, source: &Located) {
        let (path, wanted) = match source.text.split_once('.') {
            Some((path, wanted)) => (path, Some(wanted)),
            None => (&*source.text, None),
        };
        let name = instances.layout().full_name(PackageId::ROOT, path);
        let Some(module) = instances.find(&name) else {
            return self
                .errors
                .push(instances.layout().no_module(&name).at(source.place, "not found"));
        };
        self.roots.push(module);
        // A module on its own in a list of patterns is in the program, and exports nothing.
        if wanted.is_none() && pattern::is_pattern(key) {
            return;
        }
        let matches = matching_outputs(instances, module, key, wanted);
        if matches.is_empty() && wanted != Some("*") && !instances.get(module).mixin.is_broken {
            let error = describe::no_output(instances, module, wanted.unwrap_or(key));
            return self.errors.push(error.at(source.place, "not found"));
        }
        for (name, output) in matches {
            let new = (output, Some(source.place));
            let first = *self.outputs.entry(name.clone()).or_insert(new);
            if first.0 != output && self.errors.len() < limits::LINK_ERRORS {
                self.errors.push(clash(instances, &name, [new, first]));
            }
        }
    }
}

/// The outputs that `key = "module.name"` exports, each with the name that it gets.
fn matching_outputs(
    instances: &Instances,
    module: InstanceId,
    key: &Name,
    wanted: Option<&str>,
) -> Vec<(Name, OutputId)> {
    let kind = |output: OutputId| instances.unit(output.part).kind;
    let named =
        |new: &Name, old: &Name, output| (kind(output).rules().renamed_output(old, new), output);
    let Some(wanted) = wanted else {
        let meant = instances.outputs_meant_by(module, key).into_iter();
        return meant.map(|(name, output)| named(key, name, output)).collect();
    };
    // An output may have a `*` in its own name, and then that name is no pattern.
    let meant = instances.outputs_meant_by(module, wanted);
    if !meant.is_empty() && wanted != "*" {
        let new = if pattern::is_pattern(wanted) {
            key.clone()
        } else {
            pattern::substitute(key, wanted).into()
        };
        return meant.into_iter().map(|(name, output)| named(&new, name, output)).collect();
    }
    let renamed = |(name, output): (&Name, OutputId)| {
        let new = pattern::substitute(key, kind(output).capture(name, wanted)?);
        Some(named(&new.into(), name, output))
    };
    instances.get(module).outputs().filter_map(renamed).collect()
}

fn clash(instances: &Instances, name: &Name, sides: [(OutputId, Option<Place>); 2]) -> Diagnostic {
    let message = format!("the program has two exports named `{name}`");
    let mut error = Diagnostic::new(Code::DuplicateOutput, message);
    for (output, line) in sides {
        let (module, name) = (instances.module_of(output.part), &instances.output(output).name);
        error = error.at(line, format!("one is `{module}.{name}`"));
    }
    let module = instances.module_of(sides[0].0.part);
    error
        .help(format!("give one module's a prefix, as in `\"{module}_*\" = \"{module}.*\"`"))
        .help("or list the exports by name, or drop one with its module's `hide`")
}
