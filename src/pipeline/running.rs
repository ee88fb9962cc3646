//! The last phase: a plan carried out on the evaluator's slots, and its failures told in the user's terms.

use std::sync::Arc;

use super::back_ends::{FirstSlots, Image, PlacedCode, PlacedConstant, PlacedPart, WitnessSite};
use super::plugin::Plugins;
use super::{Compiled, Executable, Linked, Planned};
use crate::calculus::{OpenDefinitions, Term};
use crate::data::Fault;
use crate::diagnostic::{Diagnostic, FileId, Name, Place, Sources};
use crate::host::{Host, Stop};
use crate::link::{OutputId, PartId};
use crate::vm::{Failure, Frame, Machine, Slot};

pub(crate) struct Running {
    pub machine: Machine,
    first_slots: FirstSlots,
    /// In order of slot.
    origins: Vec<SlotOrigin>,
    witnesses: Vec<WitnessSite>,
    plugins: Plugins,
}

/// Where a run of slots came from.
struct SlotOrigin {
    first: Slot,
    module: Name,
    code: Arc<OpenDefinitions>,
    source: CodeSource,
}

#[derive(Clone, Copy)]
enum CodeSource {
    /// The file that its spans are in.
    File(FileId),
    /// One place for all of it, as for a constant in a manifest.
    Line(Place),
    Nowhere,
}

impl Running {
    /// The machine must have nothing loaded yet.
    pub fn load(compiled: &Compiled, executable: Executable, machine: Machine) -> Self {
        Self::of_image(compiled, executable.image, machine)
    }

    /// The same for a plan that need not have a main.
    pub fn of_plan(linked: &Linked, planned: &Planned, machine: Machine) -> Self {
        Self::of_image(&linked.compiled, Image::new(linked, planned), machine)
    }

    fn of_image(compiled: &Compiled, image: Image, machine: Machine) -> Self {
        let Image { parts, open_codes, constants, witnesses, first_slots } = image;
        let mut running =
            Self { machine, first_slots, origins: vec![], witnesses, plugins: Plugins::default() };
        for PlacedPart { module, unit, inputs } in parts {
            let source = compiled.file(unit).map_or(CodeSource::Nowhere, CodeSource::File);
            running.add(&module, compiled.code(unit).clone(), inputs, source);
        }
        for PlacedCode { name, term, inputs, unit } in open_codes {
            let (variables, slots): (Vec<_>, _) =
                inputs.into_iter().map(|(it, slot)| (it, Some(slot))).unzip();
            let source =
                unit.and_then(|it| compiled.file(it)).map_or(CodeSource::Nowhere, CodeSource::File);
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
        running
    }

    /// A program of one term, and its slot.
    pub fn of_term(term: &Term, file: FileId, machine: Machine) -> (Self, Slot) {
        let mut program = Self {
            machine,
            first_slots: FirstSlots::default(),
            origins: vec![],
            witnesses: vec![],
            plugins: Plugins::default(),
        };
        let slot = program.add(
            &Name::default(),
            Arc::new(OpenDefinitions::single("term", term)),
            vec![],
            CodeSource::File(file),
        );
        (program, slot)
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
        self.slot(output.part, linked.definition_of(output)?)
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
        let Self { machine, origins, witnesses, plugins, .. } = self;
        host.perform(machine, &mut |machine, witness, path| {
            let site = usize::try_from(witness).ok().and_then(|index| witnesses.get(index));
            plugins.slot(compiled.zip(site), path, |term| {
                let code = Arc::new(OpenDefinitions::single("plugin", term));
                let first = machine.load(code.clone(), vec![]);
                origins.push(SlotOrigin {
                    first,
                    module: path.into(),
                    code,
                    source: CodeSource::Nowhere,
                });
                first
            })
        })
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
            CodeSource::Nowhere => None,
        }
    }

    /// The fault, where it happened, and the chain of calls that led there.
    pub fn explain(&self, failure: &Failure, sources: &Sources) -> Diagnostic {
        let mut error = match &failure.cycle[..] {
            [] => failure.fault.diagnostic(),
            cycle => {
                Fault::ValueCycle(cycle.iter().map(|&slot| self.title(slot)).collect()).diagnostic()
            }
        };
        // The user's own code says more than the library function that it called.
        let places = || failure.frames.iter().filter_map(|frame| self.place(frame));
        let own = places().find(|place| !sources.get(place.file).name.starts_with("std/"));
        error = error.at(own.or(places().next()), "");
        if failure.frames.iter().all(|frame| self.origin(frame.slot).module.is_empty()) {
            return error;
        }
        let mut chain = String::from("the chain of calls, innermost first:");
        for frame in &failure.frames {
            chain += &format!("\n    {}", self.title(frame.slot));
            chain.extend(self.place(frame).map(|place| format!(" at {}", sources.locate(place))));
            chain.extend((frame.repeats > 1).then(|| format!(", {} times", frame.repeats)));
        }
        chain.extend((failure.omitted > 0).then(|| format!("\n    and {} more", failure.omitted)));
        error.notes.insert(0, chain);
        error
    }
}
