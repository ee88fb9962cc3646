//! All compiled code, and the tables that instructions point into.

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Slot;
use super::instruction::Instruction;
use super::value::{Key, ObjectKind, Value};
use crate::data::{Fault, MAP_NODE, Shape};
use crate::diagnostic::{Name, Span};

pub(super) const HALT: usize = 0;
pub(super) const APPLY_REST: usize = 1;

pub(super) struct Bytecode {
    pub instructions: Vec<Instruction>,
    /// The source of each instruction.
    pub spans: Vec<Span>,
    /// How many more instructions the loaded terms may come to.
    expected: usize,
    /// In order of address.
    functions: Vec<Function>,
    /// In order of their ends, so an inner one comes before the one around it.
    inlined: Vec<Inlined>,
    /// The most registers that any function or any call uses.
    pub largest_frame: usize,
    /// Each shape with its number of fields. Its position is its tag.
    shapes: IndexSet<(Shape, usize), FxBuildHasher>,
    /// The names of open code and of rebinding maps, each set sorted.
    pub name_sets: IndexSet<Box<[Name]>, FxBuildHasher>,
    pub labels: IndexSet<Name, FxBuildHasher>,
    pub sites: Vec<RebindSite>,
    pub faults: Vec<Fault>,
    /// Literals that are objects, by their source text.
    pub literals: FxHashMap<String, Value>,
}

#[derive(Clone, Copy)]
pub(super) struct Function {
    entry: usize,
    pub registers: usize,
    /// The top-level definition that it is, or is inside.
    pub slot: Slot,
}

/// Instructions that stand in place of a call.
pub(super) struct Inlined {
    pub addresses: Range<usize>,
    pub callee: Slot,
    pub call: Span,
}

/// A rebinding map, and how it served the last code that it was applied to.
pub(super) struct RebindSite {
    pub given: usize,
    pub cached: Key,
    /// The moves that close up the rebinders which that code needs, as `(to, from)`.
    pub moves: Box<[(u16, u16)]>,
}

impl Bytecode {
    pub fn new() -> Self {
        // The tags that `Key` and `Value` fix. No constructor can have the first three names.
        let reserved =
            ["false", "true", "unset"].map(|name| (Shape::Variant(name.into()), usize::MAX));
        let built_in = [
            (Shape::Nil, 0),
            (Shape::Tuple, 0),
            (Shape::Cons, 2),
            (Shape::Variant(MAP_NODE.into()), 5),
        ];
        Self {
            instructions: vec![Instruction::Halt, Instruction::ApplyRest],
            spans: vec![Span::default(); 2],
            expected: 0,
            functions: vec![],
            inlined: vec![],
            largest_frame: 4,
            shapes: reserved.into_iter().chain(built_in).collect(),
            name_sets: IndexSet::default(),
            labels: IndexSet::default(),
            sites: vec![],
            faults: vec![],
            literals: FxHashMap::default(),
        }
    }

    /// Notes that terms of so many nodes were loaded. Most take fewer instructions than that.
    pub fn expect(&mut self, nodes: usize) {
        self.expected += nodes;
    }

    /// Adds a function whose jumps are resolved, and gives its entry point.
    pub fn add_function(
        &mut self,
        instructions: &[Instruction],
        spans: &[Span],
        registers: usize,
        slot: Slot,
    ) -> usize {
        let (entry, expected) = (self.instructions.len(), std::mem::take(&mut self.expected));
        // Room that is never touched costs nothing, while growing by steps copies it all.
        _ = (self.instructions.try_reserve(expected), self.spans.try_reserve(expected));
        self.instructions.extend_from_slice(instructions);
        self.spans.extend_from_slice(spans);
        (entry..).zip(&mut self.instructions[entry..]).for_each(|(at, new)| new.place_at(at));
        self.functions.push(Function { entry, registers, slot });
        self.largest_frame = self.largest_frame.max(registers);
        entry
    }

    /// For the function added last, given with addresses that count from its entry.
    pub fn add_inlined(&mut self, entry: usize, inlined: &[Inlined]) {
        self.inlined.extend(inlined.iter().map(|it| Inlined {
            addresses: entry + it.addresses.start..entry + it.addresses.end,
            ..*it
        }));
    }

    /// The inlined calls that an instruction is part of, innermost first.
    pub fn inlined_at(&self, address: usize) -> impl Iterator<Item = &Inlined> {
        let later = &self.inlined[self.inlined.partition_point(|it| it.addresses.end <= address)..];
        later.iter().filter(move |it| it.addresses.contains(&address))
    }

    /// `None` at the two fixed addresses.
    pub fn function_at(&self, address: usize) -> Option<Function> {
        let after = self.functions.partition_point(|function| function.entry <= address);
        after.checked_sub(1).map(|index| self.functions[index])
    }

    pub fn data_key(&mut self, shape: Shape, fields: usize) -> Key {
        Key::new(ObjectKind::Data, self.shapes.insert_full((shape, fields)).0)
    }

    pub fn shape(&self, key: Key) -> &Shape {
        &self.shapes[key.tag()].0
    }

    /// Whether data with this key is a tuple or a record.
    pub fn is_product(&self, key: Key) -> bool {
        matches!(self.shape(key), Shape::Tuple | Shape::Record(_))
    }

    pub fn fail(&mut self, fault: Fault) -> Instruction {
        self.faults.push(fault);
        Instruction::Fail { fault: self.faults.len() as u32 - 1 }
    }
}
