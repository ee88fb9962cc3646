//! A plan carried out on the evaluator's slots, and its failures told in the user's terms.

use std::sync::Arc;

use super::image::{Constant, FirstSlots, Image, PlacedPart};
use super::{Build, Cache, Linked, plugin};
use crate::calculus::{Fault, OpenDefinitions, Term};
use crate::diagnostic::{Diagnostic, FileId, Name, Place, Sources};
use crate::host::{Host, Stop};
use crate::link::{InputId, OutputId, PartId};
use crate::vm::{Failure, Frame, Machine, Slot};

pub(crate) struct Program {
    pub machine: Machine,
    first_slots: FirstSlots,
    /// In order of slot.
    origins: Vec<Origin>,
    /// The input whose type each witness stands for.
    witnesses: Vec<InputId>,
}

/// Where a run of slots came from.
struct Origin {
    first: Slot,
    module: Name,
    code: Arc<OpenDefinitions>,
    /// The file that its spans are in, or else one place for all of it.
    source: Result<FileId, Option<Place>>,
}

impl Program {
    /// The machine must have nothing loaded yet.
    pub fn load(build: &Build, linked: &Linked, machine: Machine) -> Self {
        Self::of_image(build, Image::new(build, linked), machine)
    }

    pub(super) fn of_image(build: &Build, image: Image, machine: Machine) -> Self {
        let Image { parts, constants, witnesses, first_slots } = image;
        let mut program = Self { machine, first_slots, origins: vec![], witnesses };
        for PlacedPart { module, unit, inputs } in parts {
            program.add(&module, build.code(unit).clone(), inputs, build.file(unit).ok_or(None));
        }
        for Constant { module, input, term, place } in constants {
            program.add(&module, OpenDefinitions::single(&input, &term).into(), vec![], Err(place));
        }
        program
    }

    /// A program of one term, and its slot.
    pub fn of_term(term: &Term, file: FileId, machine: Machine) -> (Self, Slot) {
        let mut program = Self {
            machine,
            first_slots: FirstSlots::default(),
            origins: vec![],
            witnesses: vec![],
        };
        let slot = program.add(
            &Name::default(),
            Arc::new(OpenDefinitions::single("term", term)),
            vec![],
            Ok(file),
        );
        (program, slot)
    }

    fn add(
        &mut self,
        module: &Name,
        code: Arc<OpenDefinitions>,
        inputs: Vec<Option<Slot>>,
        source: Result<FileId, Option<Place>>,
    ) -> Slot {
        let first = self.machine.load(code.clone(), inputs);
        self.origins.push(Origin { first, module: module.clone(), code, source });
        first
    }

    pub fn slot(&self, part: PartId, definition: u32) -> Option<Slot> {
        self.first_slots.definition(part, definition)
    }

    pub fn output_slot(&self, build: &Build, output: OutputId) -> Option<Slot> {
        self.first_slots.output(build, output)
    }

    /// Pushes an output's value on the machine.
    pub fn evaluate(&mut self, build: &Build, output: OutputId) -> Result<(), Failure> {
        let slot = self
            .output_slot(build, output)
            .ok_or(Fault::Stuck("the output is not linked".to_owned()))?;
        self.machine.push_slot(slot)
    }

    /// Performs the action on top of the machine. Without a build, no plugin can be loaded.
    pub fn perform(&mut self, host: &mut Host, build: Option<&Build>) -> Result<(), Stop> {
        let Self { machine, origins, witnesses, .. } = self;
        let mut cache = Cache::default();
        host.perform(machine, &mut |machine, witness, path| {
            let witness =
                usize::try_from(witness).ok().and_then(|index| witnesses.get(index).copied());
            let code = Arc::new(OpenDefinitions::single(
                "plugin",
                &plugin::load(build.zip(witness), path, &mut cache),
            ));
            let first = machine.load(code.clone(), vec![]);
            origins.push(Origin { first, module: path.into(), code, source: Err(None) });
            first
        })
    }

    fn origin(&self, slot: Slot) -> &Origin {
        &self.origins[self.origins.partition_point(|origin| origin.first <= slot) - 1]
    }

    /// `module.definition`.
    fn title(&self, slot: Slot) -> String {
        let Origin { first, module, code, .. } = self.origin(slot);
        let name = code.title((slot.0 - first.0) as usize);
        if module.is_empty() { name.into() } else { format!("{module}.{name}") }
    }

    pub fn place(&self, frame: &Frame) -> Option<Place> {
        self.origin(frame.slot).source.map_or_else(|place| place, |file| Some(file.at(frame.span)))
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
