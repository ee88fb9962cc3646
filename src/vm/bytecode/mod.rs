//! All compiled code, and the tables that instructions point into.

mod flow;
mod hotness;
pub(super) mod instruction;
pub(super) mod verify;

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::value::Key;
use super::{Frame, Slot};
use crate::data::Fault;
use crate::diagnostic::{Name, Span};
use hotness::Hotness;
use instruction::Instruction;

/// The outermost frame returns to this address.
pub(super) const HALT: usize = 0;
/// A function that was given too many arguments returns to this address.
pub(super) const APPLY_REST: usize = 1;

pub(super) struct Bytecode {
    pub instructions: Vec<Instruction>,
    /// The source of each instruction.
    pub spans: Vec<Span>,
    pub hotness: Hotness,
    /// An estimate of how many instructions the newly loaded modules will add.
    expected: usize,
    /// In order of address.
    functions: Vec<Function>,
    /// In order of their ends, so an inner one comes before the one around it.
    inlined: Vec<Inlined>,
    /// The most registers that any function or any call uses.
    largest_frame: usize,
    /// The names of open code and of rebinding maps, each set sorted.
    pub name_sets: IndexSet<Box<[Name]>, FxBuildHasher>,
    pub labels: IndexSet<Name, FxBuildHasher>,
    pub sites: Vec<RebindSite>,
    pub faults: Vec<Fault>,
}

#[derive(Clone, Copy)]
pub(super) struct Function {
    pub entry: usize,
    pub end: usize,
    /// Where a tail call to itself jumps. The instructions before that only load captures.
    pub loop_start: usize,
    pub params: usize,
    pub registers: usize,
    pub captures: usize,
    /// The top-level definition that it is, or is inside.
    pub slot: Slot,
}

impl Function {
    pub fn addresses(self) -> Range<usize> {
        self.entry..self.end
    }
}

/// What is known of a [`Function`] before it has an address.
#[derive(Clone, Copy, Default)]
pub(super) struct FrameLayout {
    pub params: usize,
    pub registers: usize,
    pub captures: usize,
    /// Counted from the entry.
    pub loop_start: usize,
}

/// The instructions of an inlined call, so that a trace can still show the call.
pub(super) struct Inlined {
    pub addresses: Range<usize>,
    pub callee: Slot,
    pub call: Span,
}

/// A place that rebinds open code, with an inline cache for the last code that it was applied to.
pub(super) struct RebindSite {
    /// The names that the site provides, as a position in `name_sets`.
    pub given: usize,
    pub cached: Key,
    /// The register moves, as `(to, from)`, that drop the rebinders which the cached code does not
    /// need.
    pub moves: Box<[(u16, u16)]>,
}

impl Bytecode {
    pub fn new(hotness_threshold: Option<u16>) -> Self {
        Self {
            instructions: vec![Instruction::Halt, Instruction::ApplyRest],
            spans: vec![Span::default(); 2],
            hotness: Hotness::new(hotness_threshold),
            expected: 0,
            functions: vec![],
            inlined: vec![],
            largest_frame: 4,
            name_sets: IndexSet::default(),
            labels: IndexSet::default(),
            sites: vec![],
            faults: vec![],
        }
    }

    /// Announces terms with this many nodes, so that room for their instructions is reserved in one
    /// step.
    pub fn expect(&mut self, nodes: usize) {
        self.expected += nodes;
    }

    /// Adds a function whose jumps are resolved, and gives its entry point.
    pub fn add_function(
        &mut self,
        instructions: &[Instruction],
        spans: &[Span],
        layout: FrameLayout,
        slot: Slot,
    ) -> usize {
        let (entry, expected) = (self.instructions.len(), std::mem::take(&mut self.expected));
        // Reserved memory costs nothing until it is touched, while growing step by step copies
        // everything.
        _ = (self.instructions.try_reserve(expected), self.spans.try_reserve(expected));
        self.instructions.extend_from_slice(instructions);
        self.spans.extend_from_slice(spans);
        self.hotness.cover(self.instructions.len());
        (entry..).zip(&mut self.instructions[entry..]).for_each(|(at, new)| new.place_at(at));
        let FrameLayout { params, registers, captures, loop_start } = layout;
        let (end, loop_start) = (self.instructions.len(), entry + loop_start);
        self.functions.push(Function { entry, end, loop_start, params, registers, captures, slot });
        self.largest_frame = self.largest_frame.max(registers);
        entry
    }

    /// Records the inlined calls of the function that was added last. Their addresses are relative
    /// to `entry`.
    pub fn add_inlined(&mut self, entry: usize, inlined: &[Inlined]) {
        self.inlined.extend(inlined.iter().map(|call| Inlined {
            addresses: entry + call.addresses.start..entry + call.addresses.end,
            ..*call
        }));
    }

    /// The inlined calls that an instruction is part of, innermost first.
    fn inlined_at(&self, address: usize) -> impl Iterator<Item = &Inlined> {
        let later =
            &self.inlined[self.inlined.partition_point(|call| call.addresses.end <= address)..];
        later.iter().filter(move |call| call.addresses.contains(&address))
    }

    /// `None` at [`HALT`] and [`APPLY_REST`].
    pub fn function_at(&self, address: usize) -> Option<Function> {
        let after = self.functions.partition_point(|function| function.entry <= address);
        after.checked_sub(1).map(|index| self.functions[index])
    }

    /// The source-level calls that an instruction is in, innermost first. There are several if it
    /// was inlined.
    pub fn frames_at(&self, address: usize) -> Vec<Frame> {
        let (mut frames, mut span) = (Vec::new(), self.spans[address]);
        for inlined in self.inlined_at(address) {
            frames.push(Frame { slot: inlined.callee, span, repeats: 1 });
            span = inlined.call;
        }
        if let Some(function) = self.function_at(address) {
            frames.push(Frame { slot: function.slot, span, repeats: 1 });
        }
        frames.retain(|frame| frame.span != Span::default());
        frames
    }

    /// The most stack words that any frame can touch, including the first two of a callee's frame.
    #[inline]
    pub fn frame_extent(&self) -> usize {
        self.largest_frame + 2
    }

    /// Whether the function at `entry` is only a stub, which compiles the real one when called.
    pub fn is_stub(&self, entry: usize) -> bool {
        matches!(self.instructions[entry], Instruction::Compile { .. })
    }

    /// An instruction that fails with `fault`.
    pub fn fail(&mut self, fault: Fault) -> Instruction {
        self.faults.push(fault);
        Instruction::Fail { fault: self.faults.len() as u32 - 1 }
    }
}
