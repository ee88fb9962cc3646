//! A plan as plain numbers: where each module's definitions go, and the slot behind each input.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::calculus::Term;
use crate::diagnostic::{Name, Place, Span};
use crate::link::{InputId, PartId, UnitId};
use crate::pipeline::plan::Supply;
use crate::pipeline::{Linked, Planned};
use crate::syntax::tree::Literal;
use crate::vm::Slot;

/// All that running a program needs from the linker.
#[derive(Serialize, Deserialize)]
pub(crate) struct Executable {
    pub(in crate::pipeline) image: Image,
    pub main: Main,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Main {
    pub slot: Slot,
    pub is_action: bool,
    /// See [`Linked::holds_json_trees`].
    pub holds_json_trees: bool,
}

/// It holds no module's code, so it outlasts the edits that change nothing else.
#[derive(Serialize, Deserialize)]
pub(in crate::pipeline) struct Image {
    /// The parts take the first slots, in this order, and then each constant takes one.
    pub parts: Vec<PlacedPart>,
    pub constants: Vec<PlacedConstant>,
    /// At run time, a witness is a position in this list.
    pub witnesses: Vec<WitnessSite>,
    pub first_slots: FirstSlots,
}

#[derive(Serialize, Deserialize)]
pub(in crate::pipeline) struct PlacedPart {
    pub module: Name,
    pub unit: UnitId,
    pub inputs: Vec<Option<Slot>>,
}

#[derive(Serialize, Deserialize)]
pub(in crate::pipeline) struct PlacedConstant {
    pub module: Name,
    pub input: Name,
    pub term: Term,
    pub place: Option<Place>,
}

/// The input whose type a witness stands for, in terms that hold in a link with more modules.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(in crate::pipeline) struct WitnessSite {
    pub module: Name,
    /// Among the module's parts.
    pub part: usize,
    pub input: usize,
}

/// By part, for those in the plan.
#[derive(Default, Serialize, Deserialize)]
pub(in crate::pipeline) struct FirstSlots(Vec<Option<Slot>>);

impl FirstSlots {
    pub fn definition(&self, part: PartId, definition: u32) -> Option<Slot> {
        self.0.get(part.0 as usize)?.map(|first| Slot(first.0 + definition))
    }
}

/// `None` if the plan has errors, or has no value to run.
pub(in crate::pipeline) fn executable(linked: &Linked, planned: &Planned) -> Option<Executable> {
    let output = planned.main.filter(|_| !planned.has_errors())?;
    let image = Image::new(linked, planned);
    let main = Main {
        slot: image.first_slots.definition(output.part, linked.definition_of(output)?)?,
        is_action: linked.is_action(output),
        holds_json_trees: linked.holds_json_trees(output),
    };
    Some(Executable { image, main })
}

impl Image {
    /// Applies the plan's rebindings: each input becomes the slot of its provider.
    pub fn new(linked: &Linked, planned: &Planned) -> Self {
        let (linker, plan, mut next) = (&linked.linker, &planned.plan, 0);
        let count = plan.parts.iter().map(|part| part.0 as usize + 1).max().unwrap_or(0);
        let mut first_slots = FirstSlots(vec![None; count]);
        for &part in &plan.parts {
            first_slots.0[part.0 as usize] = Some(Slot(next));
            next += linked.code_of(part).definitions().len() as u32;
        }
        let (mut constants, mut witnesses, mut cells) =
            (Vec::new(), Vec::new(), FxHashMap::default());
        let mut slot = |input: InputId| {
            let module = || linker.module_of(input.part).clone();
            let term = match linked.supply(planned, input)? {
                Supply::Output(output, definition) => {
                    return first_slots.definition(output.part, definition);
                }
                Supply::Constant(term) => term.clone(),
                Supply::Cell(cell, _) if let Some(&shared) = cells.get(&cell) => {
                    return Some(shared);
                }
                Supply::Cell(cell, term) => {
                    cells.insert(cell, Slot(next + constants.len() as u32));
                    term.clone()
                }
                Supply::Witness => {
                    let part = linker
                        .parts_of(linker.owner(input.part))
                        .position(|it| it == input.part)?;
                    witnesses.push(WitnessSite { module: module(), part, input: input.index });
                    Term::literal(Literal::Int(witnesses.len() as i64 - 1), Span::default())
                }
                Supply::Caller => return None,
            };
            let (name, place) = (linker.port(input).wanted.name.clone(), plan.wire(input)?.place);
            constants.push(PlacedConstant { module: module(), input: name, term, place });
            Some(Slot(next + constants.len() as u32 - 1))
        };
        let place = |&part: &PartId| {
            let unit = linker.unit(part);
            // A `.bmod` holds many modules under one name, and they keep their own in a trace.
            let module = if unit.file.is_some() { linker.module_of(part) } else { &unit.name };
            let inputs = linker.inputs_of(part).map(&mut slot).collect();
            PlacedPart { module: module.clone(), unit: linker.part(part).unit, inputs }
        };
        let parts = plan.parts.iter().map(place).collect();
        Self { parts, constants, witnesses, first_slots }
    }
}
