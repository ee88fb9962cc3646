//! A failure in words, with the calls of both languages that led to it.
//!
//! The shadow stack has every WebAssembly function that is running. Each callback records how deep
//! that stack was when it began, which says where its Bindery calls go among those functions.

use rustc_hash::FxHashMap;
use wasmi::TrapCode;
use wasmi::errors::{ErrorKind, InstantiationError, MemoryError};

use super::load::Blueprint;
use super::turns::StoreData;
use crate::data::Fault;
use crate::diagnostic::abbreviate;
use crate::vm::{Failure, Frame, OuterCall, OuterFrame, Slot};
use crate::wasm::ProbedFunction;
use crate::wasm::glue::{FRAME_BYTES, GROUND, MOST_FRAMES};

/// For each run of WebAssembly frames, so that a long one does not hide the Bindery code beneath it.
const MOST_LINES_IN_A_STRETCH: usize = 24;
const MOST_LINES: usize = 40;

/// The id in each frame, outermost first. After an overflow, the last frame was never written.
pub(super) fn frames(glue_memory: &[u8], depth: u32) -> Vec<u32> {
    let words = glue_memory[(GROUND + FRAME_BYTES) as usize..].as_chunks().0;
    words.iter().take(height(depth)).map(|word| u32::from_le_bytes(*word)).collect()
}

fn height(depth: u32) -> usize {
    (depth.saturating_sub(GROUND) / FRAME_BYTES) as usize
}

pub(super) fn fault(error: &wasmi::Error, data: &mut StoreData, frames: &[u32]) -> Fault {
    if let Some(refusal) = data.memory_usage.refusal.take() {
        return refusal;
    }
    let innermost = frames.last().map(|&id| &data.blueprint.functions[id as usize]);
    let cause = match (error.as_trap_code(), innermost) {
        (Some(TrapCode::StackOverflow), _) => {
            return too_deep("look for a recursion that never ends, or raise `--max-memory`");
        }
        (Some(TrapCode::MemoryOutOfBounds), _) if frames.len() == MOST_FRAMES as usize => {
            return too_deep(
                "look for a recursion that never ends, which may pass through both languages",
            );
        }
        (_, Some(ProbedFunction::Stub(import))) => {
            return Fault::Trap(format!(
                "WebAssembly called `{import}`, which is a stub that traps"
            ));
        }
        (Some(TrapCode::UnreachableCodeReached), Some(ProbedFunction::EmptySystem(_))) => {
            "it tried to exit, which the empty system does not allow"
        }
        (Some(TrapCode::UnreachableCodeReached), _) => "it reached `unreachable`",
        (Some(TrapCode::MemoryOutOfBounds), _) => "an access to a memory is out of bounds",
        (Some(TrapCode::TableOutOfBounds), _) => "an access to a table is out of bounds",
        (Some(TrapCode::IndirectCallToNull), _) => "an indirect call found a null entry",
        (Some(TrapCode::BadSignature), _) => "an indirect call found a function of another type",
        (Some(TrapCode::IntegerDivisionByZero), _) => "integer division by zero",
        (Some(TrapCode::IntegerOverflow), _) => "integer overflow",
        (Some(TrapCode::BadConversionToInteger), _) => "a NaN was converted to an integer",
        _ => {
            return Fault::Limit {
                problem: abbreviate(format!("the built-in engine cannot go on: {error}")),
                advice: "write the program with `bindery build -o`, and run it on another engine",
            };
        }
    };
    Fault::Trap(format!("WebAssembly trapped: {cause}"))
}

pub(super) fn at_instantiation(error: &wasmi::Error, data: &mut StoreData) -> Fault {
    let outside =
        |what| Fault::Trap(format!("WebAssembly trapped as it started: {what} is out of bounds"));
    match (error.kind(), error.as_trap_code()) {
        (ErrorKind::Instantiation(InstantiationError::ElementSegmentDoesNotFit { .. }), _)
        | (_, Some(TrapCode::TableOutOfBounds)) => outside("an element segment"),
        (ErrorKind::Memory(MemoryError::OutOfBoundsAccess), _)
        | (_, Some(TrapCode::MemoryOutOfBounds)) => outside("a data segment"),
        _ => fault(error, data, &[]),
    }
}

fn too_deep(advice: &'static str) -> Fault {
    Fault::Limit { problem: "calls are nested too deeply in WebAssembly".to_owned(), advice }
}

/// The calls beneath those that the evaluator has found for itself, innermost first.
pub(super) fn callers(
    data: &StoreData,
    mut frames: &[u32],
    mentions: &[Frame],
    failure: &Failure,
) -> Vec<OuterFrame> {
    let last_slot = failure.frames.last().map(|frame| frame.slot);
    let mut chain = CallChain {
        blueprint: &data.blueprint,
        names: FxHashMap::default(),
        lines: vec![],
        last_slot,
    };
    for (at, level) in data.levels.iter().enumerate().rev() {
        let (below, above) =
            frames.split_at(level.entry.map_or(0, |it| height(it.depth)).min(frames.len()));
        chain.add_wasm_frames(above);
        let mention = level.call.and_then(|call| mentions.get(usize::try_from(call.mention).ok()?));
        if let Some(&frame) = mention {
            chain.add(OuterCall::Mention(frame), 1);
            chain.last_slot = Some(frame.slot);
        }
        let inner = data.levels.get(at + 1).map(|inner| &inner.runner);
        let callback = level.entry.map(|entry| data.blueprint.callback(entry.import).slot);
        for slot in level.runner.waiting(&data.machine, inner).chain(callback) {
            if chain.last_slot.replace(slot) != Some(slot) {
                chain.add(OuterCall::Waiting(slot), 1);
            }
        }
        frames = below;
    }
    chain.add_wasm_frames(frames);
    chain.lines
}

struct CallChain<'a> {
    blueprint: &'a Blueprint,
    /// By instance, read when first needed.
    names: FxHashMap<usize, FxHashMap<u32, &'a str>>,
    lines: Vec<OuterFrame>,
    /// The definition of the last line. Its other waiting parts need no line of their own.
    last_slot: Option<Slot>,
}

impl CallChain<'_> {
    fn add_wasm_frames(&mut self, frames: &[u32]) {
        for (line, recursion) in frames.chunk_by(|a, b| a == b).rev().enumerate() {
            let is_shown = line < MOST_LINES_IN_A_STRETCH && self.lines.len() < MOST_LINES;
            let call = if is_shown {
                OuterCall::Wasm(self.name(recursion[0]))
            } else {
                OuterCall::Omitted
            };
            self.add(call, recursion.len());
            self.last_slot = None;
        }
    }

    fn add(&mut self, call: OuterCall, repeats: usize) {
        let call = if self.lines.len() < MOST_LINES { call } else { OuterCall::Omitted };
        match (self.lines.last_mut(), call) {
            (Some(last @ OuterFrame { call: OuterCall::Omitted, .. }), OuterCall::Omitted) => {
                last.repeats += repeats
            }
            (_, call) => self.lines.push(OuterFrame { call, repeats }),
        }
    }

    fn name(&mut self, id: u32) -> String {
        match &self.blueprint.functions[id as usize] {
            ProbedFunction::Defined { instance, index } => {
                let (owner, module) = &self.blueprint.instances[*instance];
                match self
                    .names
                    .entry(*instance)
                    .or_insert_with(|| module.function_names())
                    .get(index)
                {
                    Some(name) => {
                        abbreviate(format!("{owner}.{:#}", rustc_demangle::demangle(name)))
                    }
                    None => format!("{owner}, function {index}"),
                }
            }
            ProbedFunction::Stub(import) => format!("the stub for {import}"),
            ProbedFunction::EmptySystem(function) => format!("the empty system's {function}"),
            ProbedFunction::Unprobed => unreachable!("only a probe writes a frame"),
        }
    }
}

impl Blueprint {
    /// The instance that defines the function in a frame.
    pub fn instance_of(&self, id: u32) -> Option<usize> {
        let ProbedFunction::Defined { instance, .. } = self.functions[id as usize] else {
            return None;
        };
        Some(instance)
    }
}
