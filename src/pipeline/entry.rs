//! Where `run` starts a program whose main module is WebAssembly.

use super::{Linked, Planned};
use crate::component::names::without_version;
use crate::diagnostic::{Code, Diagnostic, Name, listing};
use crate::link::kind::component::{COMMAND_INTERFACE, command_function};
use crate::link::{ModuleKind, OutputId, find_value};
use crate::types::Head;
use crate::wasm::START;

impl Linked {
    /// Like [`Self::plan_main`], but of a WebAssembly program's exports only the entry is kept. That
    /// is the one that `main` names, or else `_start` or `wasi:cli/run`. Without either, a start function will do.
    pub fn plan_run(&self, main: Option<&str>) -> Planned {
        let mut planned = self.plan_main(main);
        if planned.exports.is_none() || planned.has_errors() {
            return planned;
        }
        let written = self.workspace().layout.root_manifest().main.as_ref();
        let named =
            main.or(written.map(|main| main.text.as_str())).filter(|path| path.contains('.'));
        match self.entry(&planned, named) {
            Ok(entry) => {
                planned.main = entry.as_ref().map(|(_, output)| *output);
                planned.exports = Some(Vec::from_iter(entry));
            }
            Err(error) => planned
                .diagnostics
                .push(error.at(written.filter(|_| main.is_none()).map(|main| main.place), "")),
        }
        planned
    }

    fn entry(
        &self,
        planned: &Planned,
        named: Option<&str>,
    ) -> Result<Option<(Name, OutputId)>, Box<Diagnostic>> {
        let (link, exports) = (&self.link, planned.exports.as_deref().unwrap_or_default());
        let (name, output) = match (named, exports.iter().find(|(name, _)| name == START)) {
            (Some(path), _) => {
                let output = find_value(&link.instances, path, None)?;
                (link.instances.output(output).name.clone(), output)
            }
            (None, Some(start)) => start.clone(),
            (None, None) if let Some(run) = self.command_of_component(exports) => {
                return Ok(Some((START.into(), run)));
            }
            (None, None) if self.has_start_function(planned) => return Ok(None),
            (None, None) => return Err(self.no_entry(planned, exports).into()),
        };
        let ty = self.type_of(output);
        match ty.as_ref().and_then(|ty| ty.head()) {
            Some(Head::Io) => Ok(Some((name, output))),
            Some(Head::Int | Head::Float) if named.is_some() => Ok(Some((name, output))),
            _ => {
                let message = format!(
                    "the program cannot start at `{name}`, which is no function without parameters"
                );
                let error = Diagnostic::new(Code::TypeMismatch, message)
                    .at(link.instances.output_place(output), "");
                Err(error.help("call it from a source file that has a `use` of its module").into())
            }
        }
    }

    fn command_of_component(&self, exports: &[(Name, OutputId)]) -> Option<OutputId> {
        let (_, export) = command_export(exports)?;
        command_function(&self.link.instances, export.part)
    }

    fn has_start_function(&self, planned: &Planned) -> bool {
        let (link, modules) = (&self.link, self.compiled.wasm_modules());
        let mut parts = planned
            .plan
            .main_module()
            .into_iter()
            .flat_map(|module| link.instances.root_parts(module));
        parts.any(|part| {
            modules
                .get(&link.instances.part(part).unit)
                .is_some_and(|module| module.has_start_function())
        })
    }

    fn no_entry(&self, planned: &Planned, exports: &[(Name, OutputId)]) -> Diagnostic {
        let module =
            planned.plan.main_module().map_or("main", |id| &self.link.instances.get(id).name);
        if let Some((name, _)) = command_export(exports) {
            let message =
                format!("`{module}` cannot run here: its `{name}` is not that of WASI 0.2");
            return Diagnostic::new(Code::BadWasm, message)
                .note("the built-in engine lacks async functions, streams and futures, which WASI 0.3 needs")
                .help("write the program with `bindery build -o program.wasm`, and run that on another engine");
        }
        let entry = match planned.plan.main_module().and_then(|id| self.link.instances.kind_of(id))
        {
            Some(ModuleKind::Component) => COMMAND_INTERFACE,
            Some(ModuleKind::Wasm | ModuleKind::Bindery) | None => START,
        };
        Diagnostic::new(Code::UnknownName, format!("`{module}` exports no `{entry}`, so it is a library and not a command"))
            .note(format!("its exports: {}", listing(exports.iter().map(|(name, _)| name))))
            .help(format!("call an export that takes nothing with `--main {module}.NAME`, or any from a source file"))
    }
}

fn command_export(exports: &[(Name, OutputId)]) -> Option<&(Name, OutputId)> {
    exports.iter().find(|(name, _)| without_version(name) == COMMAND_INTERFACE)
}
