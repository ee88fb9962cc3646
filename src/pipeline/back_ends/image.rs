//! A plan as plain numbers: where each module's definitions go, and the slot behind each input.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::term::{input_variable, open_code, open_modules};
use crate::calculus::Term;
use crate::diagnostic::{Name, Place, Span};
use crate::link::{InputId, OpenModule, PartId, UnitId};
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

#[derive(Serialize, Deserialize)]
pub(in crate::pipeline) struct Image {
    /// The parts take the first slots, in this order, and then each open code and each constant one.
    pub parts: Vec<PlacedPart>,
    pub open_codes: Vec<PlacedCode>,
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

/// A `<<use m>>`, whose free variables are slots.
#[derive(Serialize, Deserialize)]
pub(in crate::pipeline) struct PlacedCode {
    pub name: Name,
    pub term: Term,
    pub inputs: Vec<(Name, Slot)>,
    /// The unit that its spans are in, unless it holds several.
    pub unit: Option<UnitId>,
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
        let shared = || plan.parts.iter().copied().filter(|&part| !linker.part(part).is_enclosed);
        let mut first_slots =
            FirstSlots(vec![None; shared().map(|it| it.0 as usize + 1).max().unwrap_or(0)]);
        for part in shared() {
            first_slots.0[part.0 as usize] = Some(Slot(next));
            next += linked.code_of(part).definitions().len() as u32;
        }
        let code_slots: FxHashMap<_, _> =
            open_modules(planned).zip(next..).map(|(it, slot)| (it.0, Slot(slot))).collect();
        let first_constant = next + code_slots.len() as u32;
        let image = Self {
            parts: vec![],
            open_codes: vec![],
            constants: vec![],
            witnesses: vec![],
            first_slots,
        };
        let mut placer = Placer { linked, planned, code_slots, first_constant, image };
        shared().for_each(|part| placer.place_part(part));
        open_modules(planned).for_each(|(input, open)| placer.place_open_code(input, open));
        placer.image
    }
}

impl Executable {
    /// Whether it holds no module's code, and so outlasts the edits that change nothing else.
    pub(in crate::pipeline) fn is_lasting(&self) -> bool {
        self.image.open_codes.is_empty()
    }
}

struct Placer<'a> {
    linked: &'a Linked,
    planned: &'a Planned,
    code_slots: FxHashMap<InputId, Slot>,
    first_constant: u32,
    image: Image,
}

impl Placer<'_> {
    fn place_part(&mut self, part: PartId) {
        let (linker, unit) = (&self.linked.linker, self.linked.linker.unit(part));
        // A `.bmod` holds many modules under one name, and they keep their own in a trace.
        let module = if unit.file.is_some() { linker.module_of(part) } else { &unit.name };
        let inputs = linker.inputs_of(part).map(|input| self.slot(input)).collect();
        self.image.parts.push(PlacedPart {
            module: module.clone(),
            unit: linker.part(part).unit,
            inputs,
        });
    }

    fn place_open_code(&mut self, input: InputId, open: &OpenModule) {
        let (linked, planned, mut inputs) = (self.linked, self.planned, Vec::new());
        let term = open_code(linked, planned, input, open, &mut |outer| {
            inputs.push((input_variable(outer), self.slot(outer)?));
            Some(Term::variable(input_variable(outer), Span::default()))
        });
        let units: Vec<_> =
            linked.linker.enclosed_parts(open).map(|it| linked.linker.part(it).unit).collect();
        let unit = units.first().copied().filter(|first| units.iter().all(|it| it == first));
        let name = format!(
            "<<use {}>>",
            linked.linker.port(input).wanted.module.clone().unwrap_or_default()
        )
        .into();
        self.image.open_codes.push(PlacedCode { name, term, inputs, unit });
    }

    fn slot(&mut self, input: InputId) -> Option<Slot> {
        let (linker, image) = (&self.linked.linker, &mut self.image);
        let module = || linker.module_of(input.part).clone();
        let term = match self.linked.supply(self.planned, input)? {
            Supply::Output(output, definition) => {
                return image.first_slots.definition(output.part, definition);
            }
            Supply::Code => return self.code_slots.get(&input).copied(),
            Supply::Constant(term) => term.clone(),
            Supply::Witness => {
                let part =
                    linker.parts_of(linker.owner(input.part)).position(|it| it == input.part)?;
                image.witnesses.push(WitnessSite { module: module(), part, input: input.index });
                Term::literal(Literal::Int(image.witnesses.len() as i64 - 1), Span::default())
            }
            Supply::Caller => return None,
        };
        let (name, place) =
            (linker.port(input).wanted.name.clone(), self.planned.plan.wire(input)?.place);
        image.constants.push(PlacedConstant { module: module(), input: name, term, place });
        Some(Slot(self.first_constant + image.constants.len() as u32 - 1))
    }
}
