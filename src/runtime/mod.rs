//! A linked program while it runs: its code in the evaluator's slots, with an engine for its WebAssembly.
//!
//! This layer joins the evaluator, the effects and the engine to what the pipeline has built. It is
//! above the pipeline because a running program can load a plugin, which is compiled and linked then.

mod call_chain;
mod json;
mod lone_term;
mod mentions;
mod plugin;
mod plugin_code;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::pipeline::back_ends::{
    ExportNumber, FirstSlots, Image, PlacedCode, PlacedConstant, PlacedPart, WitnessSite,
};
pub(crate) use json::json_of_value;
pub(crate) use lone_term::{LoneTerm, source_of_value};

use crate::calculus::{OpenDefinitions, Term};
use crate::data::Fault;
use crate::diagnostic::{Diagnostic, FileId, Name, Place};
use crate::engine::{Engine, GrantedFolder, Grants};
use crate::host::{Host, PluginLoader, Stop, write_trace};
use crate::link::{OutputId, PartId};
use crate::pipeline::{Compiled, Executable, Linked, Planned};
use crate::vm::{Failure, Frame, Machine, Slot};
use crate::workspace::Workspace;
use mentions::{ExportValue, ExportValues};
use plugin::Plugins;
use plugin_code::{PluginCode, UnitSource};

pub(crate) struct Running {
    pub machine: Machine,
    /// `None` if the program holds no WebAssembly.
    engine: Option<Engine>,
    first_slots: FirstSlots,
    export_slots: FxHashMap<OutputId, Slot>,
    /// In order of slot.
    origins: Vec<SlotOrigin>,
    witnesses: Vec<WitnessSite>,
    plugins: Plugins,
}

type Loading = Result<Running, Box<Diagnostic>>;

/// Where a run of slots came from.
struct SlotOrigin {
    first: Slot,
    module: Name,
    code: Arc<OpenDefinitions>,
    source: CodeSource,
}

enum CodeSource {
    /// The file that its spans are in.
    File(FileId),
    /// One place for all of it, as for a constant in a manifest.
    Line(Place),
    /// For each definition but the first, the unit whose code it is.
    Plugin(Vec<UnitSource>),
    Nowhere,
}

impl Running {
    /// The machine must have nothing loaded yet. WASI gets `folders` besides those of the manifest.
    ///
    /// Only WebAssembly can fail to load.
    pub fn load(
        compiled: &Compiled,
        executable: Executable,
        machine: Machine,
        folders: &[GrantedFolder],
    ) -> Loading {
        Self::of_image(compiled, executable.image, machine, folders)
    }

    /// The same for a plan that need not have a main.
    pub fn of_plan(linked: &Linked, planned: &Planned, machine: Machine) -> Loading {
        Self::of_image(&linked.compiled, Image::new(linked, planned), machine, &[])
    }

    fn of_image(
        compiled: &Compiled,
        image: Image,
        machine: Machine,
        folders: &[GrantedFolder],
    ) -> Loading {
        let (export_slots, first_export) = (image.export_slots().collect(), image.next_constant());
        let mut wasm = load_webassembly(compiled, &image, &machine, folders)?;
        let Image { parts, open_codes, constants, witnesses, first_slots, .. } = image;
        let mut running = Self { first_slots, export_slots, witnesses, ..Self::empty(machine) };
        let mut next = Slot(0);
        for PlacedPart { module, unit, mut inputs, wasm_inputs } in parts {
            let (source, mut code) = (compiled.file(unit), compiled.code(unit).clone());
            if let Some((values, engine)) = wasm.as_mut().filter(|_| !wasm_inputs.is_empty()) {
                code = values.connect((&code, next), &mut inputs, &wasm_inputs, engine).into();
            }
            next.0 += code.definitions().len() as u32;
            running.add(
                &module,
                code,
                inputs,
                source.map_or(CodeSource::Nowhere, CodeSource::File),
            );
        }
        for PlacedCode { name, term, mut inputs, wasm_inputs, unit } in open_codes {
            inputs.extend(
                wasm_inputs
                    .into_iter()
                    .map(|(variable, export)| (variable, Slot(first_export.0 + export as u32))),
            );
            let (variables, slots): (Vec<_>, _) =
                inputs.into_iter().map(|(variable, slot)| (variable, Some(slot))).unzip();
            let source = unit
                .and_then(|unit| compiled.file(unit))
                .map_or(CodeSource::Nowhere, CodeSource::File);
            running.add(
                &Name::default(),
                OpenDefinitions::of_terms(&variables, &[name], &[term]).into(),
                slots,
                source,
            );
        }
        for PlacedConstant { module, input, term, place } in constants {
            let source = place.map_or(CodeSource::Nowhere, CodeSource::Line);
            running.add(&module, OpenDefinitions::single(&input, &term).into(), vec![], source);
        }
        if let Some((values, engine)) = wasm {
            running.add(&"WebAssembly".into(), values.finish().into(), vec![], CodeSource::Nowhere);
            running.engine = Some(engine);
        }
        Ok(running)
    }

    /// A program of one term, and its slot.
    pub fn of_term(term: &Term, file: FileId, machine: Machine) -> (Self, Slot) {
        let (mut program, code) = (Self::empty(machine), OpenDefinitions::single("term", term));
        let slot = program.add(&Name::default(), code.into(), vec![], CodeSource::File(file));
        (program, slot)
    }

    fn empty(mut machine: Machine) -> Self {
        machine.tracer = Some(Box::new(write_trace));
        let (first_slots, export_slots, origins, witnesses, plugins) = Default::default();
        Self { machine, engine: None, first_slots, export_slots, origins, witnesses, plugins }
    }

    /// The warnings about its WebAssembly that only merging finds.
    pub fn warnings(&self) -> &[Diagnostic] {
        self.engine.as_ref().map_or(&[], Engine::warnings)
    }

    /// Resets all mutable state: the manifest's cells and the WebAssembly instances.
    pub fn renew(&mut self) {
        self.machine.reset();
        self.machine.renew_cells();
        self.engine.iter_mut().for_each(|engine| engine.renew(&mut self.machine));
    }

    fn add(
        &mut self,
        module: &Name,
        code: Arc<OpenDefinitions>,
        inputs: Vec<Option<Slot>>,
        source: CodeSource,
    ) -> Slot {
        let first = self.machine.load(code.clone(), inputs);
        self.origins.push(SlotOrigin { first, module: module.clone(), code, source });
        first
    }

    pub fn slot(&self, part: PartId, definition: u32) -> Option<Slot> {
        self.first_slots.definition(part, definition)
    }

    pub fn output_slot(&self, linked: &Linked, output: OutputId) -> Option<Slot> {
        match linked.definition_of(output) {
            Some(definition) => self.slot(output.part, definition),
            None => self.export_slots.get(&output).copied(),
        }
    }

    /// Pushes an output's value on the machine.
    pub fn evaluate(&mut self, linked: &Linked, output: OutputId) -> Result<(), Failure> {
        let slot = self
            .output_slot(linked, output)
            .ok_or(Fault::Stuck("the output is not linked".to_owned()))?;
        self.machine.push_slot(slot)
    }

    /// Performs the action on top of the machine. Without the compiled modules, no plugin can be loaded.
    pub fn perform(&mut self, host: &mut Host, compiled: Option<&Compiled>) -> Result<(), Stop> {
        let Self { machine, engine, origins, witnesses, plugins, .. } = self;
        let load_plugin: &mut PluginLoader = &mut |machine, witness, path| {
            let site = usize::try_from(witness).ok().and_then(|index| witnesses.get(index));
            plugins.slot(compiled.zip(site), path, |PluginCode { code, sources }| {
                let code = Arc::new(code);
                let first = machine.load(code.clone(), vec![]);
                origins.push(SlotOrigin {
                    first,
                    module: path.into(),
                    code,
                    source: CodeSource::Plugin(sources),
                });
                first
            })
        };
        match engine {
            Some(engine) => engine.perform(machine, host, load_plugin),
            None => host.perform(machine, load_plugin),
        }
    }

    fn origin(&self, slot: Slot) -> &SlotOrigin {
        &self.origins[self.origins.partition_point(|origin| origin.first <= slot) - 1]
    }

    /// `module.definition`.
    fn title(&self, slot: Slot) -> String {
        let SlotOrigin { first, module, code, .. } = self.origin(slot);
        let name = code.title((slot.0 - first.0) as usize);
        if module.is_empty() { name.into() } else { format!("{module}.{name}") }
    }

    pub fn place(&self, frame: &Frame) -> Option<Place> {
        match self.origin(frame.slot).source {
            CodeSource::File(file) => Some(file.at(frame.span)),
            CodeSource::Line(place) => Some(place),
            CodeSource::Plugin(_) | CodeSource::Nowhere => None,
        }
    }

    /// The function and the line of a frame that is in a plugin.
    fn in_plugin(&self, frame: &Frame) -> Option<String> {
        let SlotOrigin { first, source: CodeSource::Plugin(units), .. } = self.origin(frame.slot)
        else {
            return None;
        };
        let unit = ((frame.slot.0 - first.0) as usize).checked_sub(1)?;
        Some(units.get(unit)?.describe(frame.span))
    }

    /// Whether a slot is in a module, and not a lone term.
    fn has_module(&self, slot: Slot) -> bool {
        !self.origin(slot).module.is_empty()
    }
}

/// `None` if the program holds none.
fn load_webassembly(
    compiled: &Compiled,
    image: &Image,
    machine: &Machine,
    folders: &[GrantedFolder],
) -> Result<Option<(ExportValues, Engine)>, Box<Diagnostic>> {
    let modules = image.guests.as_ref().map(|guests| guests.guests(compiled));
    let components = image.components.as_ref().map(|it| it.guests(compiled)).transpose()?;
    if modules.is_none() && components.is_none() {
        return Ok(None);
    }
    let value = |&(_, number): &(OutputId, ExportNumber)| match number {
        ExportNumber::OfModule(export) => {
            let crossing = modules.as_ref()?.assembly.export_type(export).crossing()?;
            Some(ExportValue::OfModule(export, crossing))
        }
        ExportNumber::OfComponent(function) => {
            let arity = components.as_ref()?.signature(function).params.len();
            Some(ExportValue::OfComponent { function, arity })
        }
    };
    let values = image.exports.iter().map(|export| value(export).expect("it crosses")).collect();
    let engine = Engine::load(modules, components, grants(&compiled.workspace, folders), machine)?;
    Ok(Some((ExportValues::new(image.next_constant(), values, &engine), engine)))
}

/// The folders and environment variables that WASI may access. Only the root manifest grants them.
/// A folder in `added` replaces the manifest's folder of the same name.
fn grants(workspace: &Workspace, added: &[GrantedFolder]) -> Grants {
    let (table, root) =
        (&workspace.layout.root_manifest().wasm, workspace.root.clone().unwrap_or_default());
    let kept = table
        .folders
        .iter()
        .filter(|(name, _)| added.iter().all(|folder| folder.name != *name.text));
    let kept = kept.map(|(name, path)| GrantedFolder {
        name: name.text.to_string(),
        path: root.join(&path.text),
        line: Some(path.place),
    });
    Grants {
        folders: kept.chain(added.iter().cloned()).collect(),
        variables: table.variables.iter().map(|name| name.text.to_string()).collect(),
    }
}
