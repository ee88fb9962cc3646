//! A plan as plain numbers: where each module's definitions go, and the slot behind each input.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::GuestImage;
use crate::calculus::{Kind, Operation, Term};
use crate::data::{Primitive, Shape};
use crate::diagnostic::{Name, Place, Span};
use crate::link::{InputId, Language, OutputId, PartId, UnitId};
use crate::pipeline::entry::START;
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
    /// It is an export that was called by name, for what it gives.
    pub shows_result: bool,
    /// See [`Linked::holds_json_trees`].
    pub holds_json_trees: bool,
}

/// It holds no module's code, so it outlasts the edits that change nothing else.
#[derive(Serialize, Deserialize)]
pub(in crate::pipeline) struct Image {
    /// The parts take the first slots, in this order. Then each constant takes one, and then each
    /// of the guests' exports.
    pub parts: Vec<PlacedPart>,
    pub constants: Vec<PlacedConstant>,
    /// At run time, a witness is a position in this list.
    pub witnesses: Vec<WitnessSite>,
    pub first_slots: FirstSlots,
    pub first_constant: Slot,
    /// `None` if it holds no WebAssembly.
    pub guests: Option<GuestImage>,
}

#[derive(Serialize, Deserialize)]
pub(in crate::pipeline) struct PlacedPart {
    pub module: Name,
    pub unit: UnitId,
    pub inputs: Vec<Option<Slot>>,
    /// The inputs that WebAssembly fills, each with a position among the guests' exports.
    pub wasm_inputs: Vec<(usize, usize)>,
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

/// `None` if the plan has errors.
pub(in crate::pipeline) fn executable(linked: &Linked, planned: &Planned) -> Option<Executable> {
    if planned.has_errors() {
        return None;
    }
    let mut image = Image::new(linked, planned);
    let Some(output) = planned.main else {
        let slot = image.add_idle_action();
        let main = Main { slot, is_action: true, shows_result: false, holds_json_trees: false };
        return Some(Executable { image, main });
    };
    let main = Main {
        slot: match linked.definition_of(output) {
            Some(definition) => image.first_slots.definition(output.part, definition)?,
            None => image.export_slots().find(|(it, _)| *it == output)?.1,
        },
        is_action: linked.is_action(output),
        shows_result: planned.exports.iter().flatten().any(|(name, _)| name != START),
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
                Supply::Export(_) | Supply::Caller => return None,
            };
            let (name, place) = (linker.port(input).wanted.name.clone(), plan.wire(input)?.place);
            constants.push(PlacedConstant { module: module(), input: name, term, place });
            Some(Slot(next + constants.len() as u32 - 1))
        };
        let mut used = entries(linked, planned);
        let place = |&part: &PartId| {
            let unit = linker.unit(part);
            // A `.bmod` holds many modules under one name, and they keep their own in a trace.
            let module = if unit.file.is_some() { linker.module_of(part) } else { &unit.name };
            let (mut inputs, mut wasm_inputs) =
                (Vec::with_capacity(unit.interface.inputs.len()), Vec::new());
            for input in linker.inputs_of(part) {
                inputs.push(slot(input));
                if inputs[input.index].is_none()
                    && unit.language == Language::Bindery
                    && let Some(Supply::Export(output)) = linked.supply(planned, input)
                {
                    let entry = used.entry(output);
                    wasm_inputs.push((input.index, entry.index()));
                    entry.or_insert_with(|| linker.output(output).name.clone());
                }
            }
            PlacedPart { module: module.clone(), unit: linker.part(part).unit, inputs, wasm_inputs }
        };
        let parts: Vec<_> = plan.parts.iter().map(place).collect();
        let guests = plan.holds_wasm(linker).then(|| {
            let placed: FxHashMap<_, _> = plan.parts.iter().zip(&parts).collect();
            GuestImage::new(linker, plan, used, |input| placed[&input.part].inputs[input.index])
        });
        Self { parts, constants, witnesses, first_slots, first_constant: Slot(next), guests }
    }

    pub fn export_slots(&self) -> impl Iterator<Item = (OutputId, Slot)> {
        let outputs = self.guests.iter().flat_map(|it| &it.exports).map(|(output, _)| *output);
        outputs.zip((self.next_constant().0..).map(Slot))
    }

    pub fn next_constant(&self) -> Slot {
        Slot(self.first_constant.0 + self.constants.len() as u32)
    }

    /// The main of a program that does all its work as it is instantiated.
    fn add_idle_action(&mut self) -> Slot {
        let (slot, span) = (self.next_constant(), Span::default());
        let unit = Term::construct(Shape::Tuple, vec![], span);
        let term =
            Term::new(Kind::Operate(Operation::Primitive(Primitive::Pure), vec![unit]), span);
        self.constants.push(PlacedConstant {
            module: Name::default(),
            input: "main".into(),
            term,
            place: None,
        });
        slot
    }
}

/// The exports that whoever runs the program may ask for.
fn entries(linked: &Linked, planned: &Planned) -> IndexMap<OutputId, Name> {
    let main = planned.main.map(|output| (output, linked.linker.output(output).name.clone()));
    let listed = planned.exports.iter().flatten().map(|(name, output)| (*output, name.clone()));
    let is_export = |output: OutputId| {
        linked.definition_of(output).is_none() && linked.linker.output(output).is_value()
    };
    main.into_iter().chain(listed).filter(|(output, _)| is_export(*output)).collect()
}
