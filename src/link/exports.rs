//! What a WebAssembly program exports: `[wasm] exports`, or else its main module's outputs.

use indexmap::IndexMap;

use super::pattern::starred;
use super::{InstanceId, Linker, OutputId, PackageId};
use crate::diagnostic::{Code, Diagnostic, Name, Place, limits, listing};
use crate::manifest::{ExportLine, Located};

#[derive(Default)]
pub(crate) struct ProgramExports {
    /// The main module, and then each that the exports name.
    pub roots: Vec<InstanceId>,
    /// Each with the item of the manifest that made it.
    pub outputs: IndexMap<Name, (OutputId, Option<Place>)>,
    pub errors: Vec<Diagnostic>,
}

impl Linker {
    pub fn own_exports(&self, module: InstanceId) -> ProgramExports {
        let instance = self.instance(module);
        let outputs = instance.mixin.outputs.iter();
        let outputs = outputs.map(|(name, it)| (name.clone(), (instance.locate(it.output), None)));
        ProgramExports { roots: vec![module], outputs: outputs.collect(), errors: vec![] }
    }

    pub fn program_exports(&self, main: Option<InstanceId>) -> ProgramExports {
        let Some(lines) = &self.library.layout.package(PackageId::ROOT).manifest.wasm.exports
        else {
            return main.map(|main| self.own_exports(main)).unwrap_or_default();
        };
        let mut exports =
            ProgramExports { roots: Vec::from_iter(main), ..ProgramExports::default() };
        for ExportLine { name, sources } in lines {
            for source in sources {
                let error = self.export(&mut exports, name, source).err();
                exports.errors.extend(error.map(|error| *error));
            }
        }
        exports.errors.truncate(limits::LINK_ERRORS);
        exports
    }

    fn export(
        &self,
        exports: &mut ProgramExports,
        key: &Located,
        source: &Located,
    ) -> Result<(), Box<Diagnostic>> {
        let layout = &self.library.layout;
        let (path, pattern) =
            source.text.split_once('.').map_or((&*source.text, None), |(m, p)| (m, Some(p)));
        let name = layout.full_name(PackageId::ROOT, path);
        let module = self
            .find(&name)
            .ok_or_else(|| layout.no_module(&name).at(source.place, "not found"))?;
        exports.roots.push(module);
        let instance = self.instance(module);
        let matches: Vec<(Name, OutputId)> = match pattern {
            // A module on its own in a list of patterns is in the program, and exports nothing.
            None if key.text.contains('*') => return Ok(()),
            None => {
                Vec::from_iter(self.exported(module, &key.text).map(|it| (key.text.clone(), it)))
            }
            Some(exact)
                if exact != "*"
                    && let Some(output) = self.exported(module, exact) =>
            {
                let name = if exact.contains('*') {
                    key.text.clone()
                } else {
                    key.text.replace('*', exact).into()
                };
                vec![(name, output)]
            }
            Some(pattern) => {
                let outputs = instance.mixin.outputs.iter().filter_map(|(name, export)| {
                    Some((
                        key.text.replace('*', starred(pattern, name)?).into(),
                        instance.locate(export.output),
                    ))
                });
                outputs.collect()
            }
        };
        if matches.is_empty() && pattern != Some("*") && !instance.mixin.is_broken {
            let (wanted, outputs) = (pattern.unwrap_or(&key.text), instance.mixin.outputs.keys());
            return Err(Box::new(
                Diagnostic::new(
                    Code::UnknownName,
                    format!("the module `{name}` has no output `{wanted}`"),
                )
                .at(source.place, "not found")
                .note(format!("its outputs: {}", listing(outputs.clone())))
                .suggest(wanted, outputs),
            ));
        }
        for (name, output) in matches {
            let (first, line) =
                *exports.outputs.entry(name.clone()).or_insert((output, Some(source.place)));
            if first != output && exports.errors.len() < limits::LINK_ERRORS {
                exports
                    .errors
                    .push(self.export_clash(&name, [(output, Some(source.place)), (first, line)]));
            }
        }
        Ok(())
    }

    fn export_clash(&self, name: &Name, sides: [(OutputId, Option<Place>); 2]) -> Diagnostic {
        let error = Diagnostic::new(
            Code::DuplicateOutput,
            format!("the program has two exports named `{name}`"),
        );
        let error = sides.iter().fold(error, |error, &(output, line)| {
            error.at(
                line,
                format!("one is `{}.{}`", self.module_of(output.part), self.output(output).name),
            )
        });
        let module = self.module_of(sides[0].0.part);
        error
            .help(format!("give one module's a prefix, as in `\"{module}_*\" = \"{module}.*\"`"))
            .help("or list the exports by name, or drop one with its module's `hide`")
    }
}
