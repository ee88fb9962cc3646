//! A plan as plain numbers: where each module's definitions go, and the slot behind each input.

use serde::{Deserialize, Serialize};

use super::{Build, Linked};
use crate::calculus::Term;
use crate::diagnostic::{Name, Place, Span};
use crate::link::{InputId, OutputId, PartId, Provider, UnitId};
use crate::module::OutputSort;
use crate::syntax::tree::Literal;
use crate::vm::Slot;

/// It holds no module's code, so it outlasts the edits that change nothing else.
#[derive(Serialize, Deserialize)]
pub(super) struct Image {
    /// The parts take the first slots, in this order, and then each constant takes one.
    pub parts: Vec<PlacedPart>,
    pub constants: Vec<Constant>,
    /// The input whose type each witness stands for.
    pub witnesses: Vec<InputId>,
    pub first_slots: FirstSlots,
}

#[derive(Serialize, Deserialize)]
pub(super) struct PlacedPart {
    pub module: Name,
    pub unit: UnitId,
    pub inputs: Vec<Option<Slot>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Constant {
    pub module: Name,
    pub input: Name,
    pub term: Term,
    pub place: Option<Place>,
}

/// By part, for those in the plan.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct FirstSlots(Vec<Option<Slot>>);

impl FirstSlots {
    pub fn definition(&self, part: PartId, definition: u32) -> Option<Slot> {
        self.0.get(part.0 as usize)?.map(|first| Slot(first.0 + definition))
    }

    pub fn output(&self, build: &Build, output: OutputId) -> Option<Slot> {
        let OutputSort::Value { definition, .. } = build.linker().output(output).sort else {
            return None;
        };
        self.definition(output.part, definition)
    }
}

impl Image {
    /// Applies the plan's rebindings: each input becomes the slot of its provider.
    pub fn new(build: &Build, linked: &Linked) -> Self {
        let (linker, mut next) = (build.linker(), 0);
        let count = linked.plan.parts.iter().map(|part| part.0 as usize + 1).max().unwrap_or(0);
        let mut first_slots = FirstSlots(vec![None; count]);
        for &part in &linked.plan.parts {
            first_slots.0[part.0 as usize] = Some(Slot(next));
            next += build.code(linker.part(part).unit).definitions().len() as u32;
        }
        let (mut constants, mut witnesses) = (Vec::new(), Vec::new());
        let mut slot = |input| {
            let wire = linked.plan.wire(input)?;
            let term = match wire.provider {
                Provider::Output(output, _) => return first_slots.output(build, output),
                Provider::Witness => {
                    witnesses.push(input);
                    Term::literal(Literal::Int(witnesses.len() as i64 - 1), Span::default())
                }
                _ => linked.constants.get(&input)?.clone(),
            };
            let (module, name) = (linker.module_of(input.part), &linker.port(input).wanted.name);
            let (module, input) = (module.clone(), name.clone());
            constants.push(Constant { module, input, term, place: wire.place });
            Some(Slot(next + constants.len() as u32 - 1))
        };
        let place = |&part: &PartId| {
            let unit = linker.unit(part);
            // A `.bmod` holds many modules under one name, and they keep their own in a trace.
            let module = if unit.file.is_some() { linker.module_of(part) } else { &unit.name };
            let inputs = linker.inputs_of(part).map(&mut slot).collect();
            PlacedPart { module: module.clone(), unit: linker.part(part).unit, inputs }
        };
        let parts = linked.plan.parts.iter().map(place).collect();
        Self { parts, constants, witnesses, first_slots }
    }
}
