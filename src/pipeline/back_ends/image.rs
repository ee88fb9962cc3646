//! A plan as plain numbers: where each module's definitions go, and the slot behind each input.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::component_image::ValueSlots;
use super::term::{input_variable, open_code, open_modules};
use super::{ComponentImage, GuestImage};
use crate::calculus::Term;
use crate::data::{Primitive, Shape};
use crate::diagnostic::{Name, Place, Span};
use crate::link::check::cells::CellId;
use crate::link::{InputId, OpenModule, OutputId, PartId, UnitId};
use crate::pipeline::plan::Supply;
use crate::pipeline::{Linked, Planned};
use crate::vm::Slot;
use crate::wasm::START;

/// All that running a program needs from the linker.
#[derive(Serialize, Deserialize)]
pub(crate) struct Executable {
    pub(crate) image: Image,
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

#[derive(Serialize, Deserialize)]
pub(crate) struct Image {
    /// The parts take the first slots, in this order. Then each open code takes one, each constant,
    /// and each of `exports`.
    pub parts: Vec<PlacedPart>,
    pub open_codes: Vec<PlacedCode>,
    pub constants: Vec<PlacedConstant>,
    /// At run time, a witness is a position in this list.
    pub witnesses: Vec<WitnessSite>,
    pub first_slots: FirstSlots,
    pub first_constant: Slot,
    /// The exports of WebAssembly that Bindery code or the caller of the program uses.
    pub exports: Vec<(OutputId, ExportNumber)>,
    /// `None` if it holds no core module.
    pub guests: Option<GuestImage>,
    pub components: Option<ComponentImage>,
}

/// How the engine knows an export.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) enum ExportNumber {
    OfModule(usize),
    OfComponent(usize),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct PlacedPart {
    pub module: Name,
    pub unit: UnitId,
    pub inputs: Vec<Option<Slot>>,
    /// The inputs that WebAssembly fills, each with a position in [`Image::exports`].
    pub wasm_inputs: Vec<(usize, usize)>,
}

/// A `<<use m>>`, whose free variables are slots.
#[derive(Serialize, Deserialize)]
pub(crate) struct PlacedCode {
    pub name: Name,
    pub term: Term,
    pub inputs: Vec<(Name, Slot)>,
    /// The rest, each with a position in [`Image::exports`].
    pub wasm_inputs: Vec<(Name, usize)>,
    /// The unit that its spans are in, unless it holds several.
    pub unit: Option<UnitId>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct PlacedConstant {
    pub module: Name,
    pub input: Name,
    pub term: Term,
    pub place: Option<Place>,
}

/// The input whose type a witness stands for, in terms that hold in a link with more modules.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct WitnessSite {
    pub module: Name,
    /// Among the module's parts.
    pub part: usize,
    pub input: usize,
}

/// By part, for those in the plan.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct FirstSlots(Vec<Option<Slot>>);

impl FirstSlots {
    pub fn definition(&self, part: PartId, definition: u32) -> Option<Slot> {
        self.0.get(part.0 as usize)?.map(|first| Slot(first.0 + definition))
    }
}

/// `None` if the plan has errors.
pub(crate) fn executable(linked: &Linked, planned: &Planned) -> Option<Executable> {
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
            None => image.export_slots().find(|(export, _)| *export == output)?.1,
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
        let (link, plan, mut next) = (&linked.link, &planned.plan, 0);
        let shared =
            || plan.parts.iter().copied().filter(|&part| !link.instances.part(part).is_enclosed);
        let mut first_slots =
            FirstSlots(vec![None; shared().map(|part| part.0 as usize + 1).max().unwrap_or(0)]);
        for part in shared() {
            first_slots.0[part.0 as usize] = Some(Slot(next));
            next += linked.code_of(part).definitions().len() as u32;
        }
        let code_slots: FxHashMap<_, _> = open_modules(planned)
            .zip(next..)
            .map(|(opened, slot)| (opened.0, Slot(slot)))
            .collect();
        let image = Self {
            parts: vec![],
            open_codes: vec![],
            constants: vec![],
            witnesses: vec![],
            first_slots,
            first_constant: Slot(next + code_slots.len() as u32),
            exports: vec![],
            guests: None,
            components: None,
        };
        let (cells, used) = (FxHashMap::default(), entries(linked, planned));
        let has_guests = plan.holds_foreign_code(&link.instances);
        let mut placer = Placer {
            linked,
            planned,
            code_slots,
            cells,
            used,
            has_guests,
            parts: IndexSet::new(),
            image,
        };
        shared().for_each(|part| placer.place_part(part));
        open_modules(planned).for_each(|(input, open)| placer.place_open_code(input, open));
        if has_guests {
            placer.place_guests(shared().collect());
        }
        placer.image
    }

    pub fn export_slots(&self) -> impl Iterator<Item = (OutputId, Slot)> {
        self.exports.iter().map(|(output, _)| *output).zip((self.next_constant().0..).map(Slot))
    }

    pub fn next_constant(&self) -> Slot {
        Slot(self.first_constant.0 + self.constants.len() as u32)
    }

    /// The main of a program that does all its work as it is instantiated.
    fn add_idle_action(&mut self) -> Slot {
        let (slot, span) = (self.next_constant(), Span::default());
        let unit = Term::construct(Shape::Tuple, vec![], span);
        let term = Term::primitive(Primitive::Pure, vec![unit], span);
        self.constants.push(PlacedConstant {
            module: Name::default(),
            input: "main".into(),
            term,
            place: None,
        });
        slot
    }
}

impl Executable {
    /// Whether it can stay cached when only function bodies change. That is so if it embeds no
    /// module's code.
    pub(crate) fn is_lasting(&self) -> bool {
        self.image.open_codes.is_empty()
    }
}

struct Placer<'a> {
    linked: &'a Linked,
    planned: &'a Planned,
    code_slots: FxHashMap<InputId, Slot>,
    cells: FxHashMap<CellId, Slot>,
    /// The exports of WebAssembly that are used, with their names.
    used: IndexMap<OutputId, Name>,
    has_guests: bool,
    /// Filled once all of them are placed.
    parts: IndexSet<PartId>,
    image: Image,
}

impl Placer<'_> {
    fn place_part(&mut self, part: PartId) {
        let (link, unit) = (&self.linked.link, self.linked.link.instances.unit(part));
        // A `.bmod` holds many modules under one name, and they keep their own in a trace.
        let module = if unit.file.is_some() { link.instances.module_of(part) } else { &unit.name };
        let inputs = link.instances.inputs_of(part).map(|input| self.slot(input)).collect();
        let may_use_wasm = !unit.kind.is_foreign() && self.has_guests;
        let exports = link.instances.inputs_of(part).take_while(|_| may_use_wasm);
        let wasm_inputs =
            exports.filter_map(|input| Some((input.index, self.export(input)?))).collect();
        self.image.parts.push(PlacedPart {
            module: module.clone(),
            unit: link.instances.part(part).unit,
            inputs,
            wasm_inputs,
        });
    }

    fn place_open_code(&mut self, input: InputId, open: &OpenModule) {
        let (linked, planned, mut inputs) = (self.linked, self.planned, Vec::new());
        let mut wasm_inputs = Vec::new();
        let term = open_code(linked, planned, input, open, &mut |outer| {
            match self.export(outer) {
                Some(export) => wasm_inputs.push((input_variable(outer), export)),
                None => inputs.push((input_variable(outer), self.slot(outer)?)),
            }
            Some(Term::variable(input_variable(outer), Span::default()))
        });
        let units: Vec<_> = open
            .parts(&linked.link.instances)
            .map(|part| linked.link.instances.part(part).unit)
            .collect();
        let unit = units.first().copied().filter(|first| units.iter().all(|other| other == first));
        let name = format!(
            "<<use {}>>",
            linked.link.instances.port(input).name.module.clone().unwrap_or_default()
        )
        .into();
        self.image.open_codes.push(PlacedCode { name, term, inputs, wasm_inputs, unit });
    }

    /// Call it last, with the parts in the order in which they were placed.
    fn place_guests(&mut self, parts: IndexSet<PartId>) {
        let (link, planned) = (&self.linked.link, self.planned);
        self.parts = parts;
        let mut components = ComponentImage::new(link, planned, self);
        let mut of_modules = IndexMap::new();
        for (output, name) in std::mem::take(&mut self.used) {
            let function =
                components.as_mut().and_then(|it| it.add_function(link, planned, output));
            let number = match function {
                Some(function) => ExportNumber::OfComponent(function),
                None => ExportNumber::OfModule(of_modules.insert_full(output, name).0),
            };
            self.image.exports.push((output, number));
        }
        self.image.components = components;
        let guests = GuestImage::new(link, &planned.plan, of_modules, |input| self.of_input(input));
        self.image.guests = guests;
    }

    /// If WebAssembly fills the input, its position in [`Image::exports`].
    fn export(&mut self, input: InputId) -> Option<usize> {
        let Supply::Export(output) = self.linked.supply(self.planned, input)? else { return None };
        Some(self.use_export(output))
    }

    fn use_export(&mut self, output: OutputId) -> usize {
        let name = self.linked.link.instances.output(output).name.clone();
        self.used.insert_full(output, name).0
    }

    fn slot(&mut self, input: InputId) -> Option<Slot> {
        let (link, image) = (&self.linked.link, &mut self.image);
        let module = || link.instances.module_of(input.part).clone();
        let term = match self.linked.supply(self.planned, input)? {
            Supply::Output(output, definition) => {
                return image.first_slots.definition(output.part, definition);
            }
            Supply::Code => return self.code_slots.get(&input).copied(),
            Supply::Constant(term) => term.clone(),
            Supply::Cell(cell, _) if let Some(&shared) = self.cells.get(&cell) => {
                return Some(shared);
            }
            Supply::Cell(cell, term) => {
                self.cells.insert(cell, image.next_constant());
                term.clone()
            }
            Supply::Witness => {
                let part = link.instances.position_of(input.part);
                image.witnesses.push(WitnessSite { module: module(), part, input: input.index });
                Term::integer(image.witnesses.len() as i64 - 1, Span::default())
            }
            Supply::Export(_) | Supply::Caller => return None,
        };
        let (name, place) =
            (link.instances.port(input).name.member.clone(), self.planned.plan.wire(input)?.place);
        image.constants.push(PlacedConstant { module: module(), input: name, term, place });
        Some(Slot(image.next_constant().0 - 1))
    }
}

impl ValueSlots for Placer<'_> {
    fn of_output(&mut self, output: OutputId) -> Slot {
        let definition = self.linked.definition_of(output);
        match definition.and_then(|at| self.image.first_slots.definition(output.part, at)) {
            Some(slot) => slot,
            None => Slot(self.image.next_constant().0 + self.use_export(output) as u32),
        }
    }

    fn of_input(&self, input: InputId) -> Option<Slot> {
        self.image.parts[self.parts.get_index_of(&input.part)?].inputs[input.index]
    }
}

/// The exports that whoever runs the program may ask for.
fn entries(linked: &Linked, planned: &Planned) -> IndexMap<OutputId, Name> {
    let main =
        planned.main.map(|output| (output, linked.link.instances.output(output).name.clone()));
    let listed = planned.exports.iter().flatten().map(|(name, output)| (*output, name.clone()));
    let is_export = |output: OutputId| {
        linked.definition_of(output).is_none() && linked.link.instances.output(output).is_value()
    };
    main.into_iter().chain(listed).filter(|(output, _)| is_export(*output)).collect()
}
