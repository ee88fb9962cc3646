//! The calls of both languages that led to a failure.
//!
//! wasmtime's backtrace has the WebAssembly functions that were running. Each callback's trampoline
//! among them marks the place of one [`Level`] of Bindery calls.

use std::num::NonZeroUsize;

use rustc_hash::FxHashMap;
use wasmtime::{FrameInfo, Trap, WasmBacktrace};

use super::load::Blueprint;
use super::source_lines::{SourceCall, SourceLines};
use super::turns::{Level, StoreData};
use crate::diagnostic::abbreviate;
use crate::vm::{Failure, Frame, OuterCall, OuterFrame, Slot};
use crate::wasm::{HostedFunction, instruction_at};

/// A backtrace has only this many of the innermost frames.
pub(super) const MOST_RECORDED_FRAMES: NonZeroUsize = NonZeroUsize::new(10_000).unwrap();
/// For each run of WebAssembly frames, so that a long one does not hide the Bindery code beneath it.
const MOST_LINES_IN_A_STRETCH: usize = 24;
const MOST_LINES: usize = 40;

/// The calls beneath those that the evaluator has found for itself, innermost first.
pub(super) fn of(
    failure: &Failure,
    error: Option<&wasmtime::Error>,
    data: &StoreData,
    mentions: &[Frame],
) -> Vec<OuterFrame> {
    let blueprint = &*data.blueprint;
    let backtrace = error.and_then(|error| error.downcast_ref::<WasmBacktrace>());
    let mut frames = backtrace.map_or(&[][..], WasmBacktrace::frames);
    let is_cut_short = frames.len() == MOST_RECORDED_FRAMES.get();
    let is_trampoline =
        |frame: &FrameInfo| matches!(blueprint.function(frame), HostedFunction::Callback(_));
    // These strike as a function starts. A trampoline has no level of its own by then.
    let trap = error.and_then(|error| error.downcast_ref());
    if matches!(trap, Some(Trap::StackOverflow | Trap::OutOfFuel | Trap::Interrupt))
        && frames.first().is_some_and(is_trampoline)
    {
        frames = &frames[1..];
    }

    let mut chain = CallChain {
        blueprint,
        names: FxHashMap::default(),
        source_lines: FxHashMap::default(),
        lines: vec![],
        last_slot: failure.frames.last().map(|frame| frame.slot),
    };
    let mut stretches = frames.split(is_trampoline).peekable();
    let mut add_next_stretch = |chain: &mut CallChain| {
        let Some(stretch) = stretches.next() else { return };
        chain.add_wasm_frames(stretch);
        if is_cut_short && stretches.peek().is_none() {
            chain.add(OuterCall::Unrecorded, 1);
        }
    };
    for (at, level) in data.levels.iter().enumerate().rev() {
        add_next_stretch(&mut chain);
        chain.add_level(level, data.levels.get(at + 1), data, mentions);
    }
    // A start function runs beneath every level.
    add_next_stretch(&mut chain);
    chain.lines
}

impl Blueprint {
    fn function(&self, frame: &FrameInfo) -> &HostedFunction {
        &self.functions[frame.func_index() as usize]
    }

    fn has_dwarf_for(&self, frame: &FrameInfo) -> bool {
        matches!(*self.function(frame),
            HostedFunction::Defined { instance, .. } if self.instances[instance].1.has_dwarf())
    }
}

struct CallChain<'a> {
    blueprint: &'a Blueprint,
    /// By instance, read when first needed.
    names: FxHashMap<usize, FxHashMap<u32, &'a str>>,
    source_lines: FxHashMap<usize, Option<SourceLines<'a>>>,
    lines: Vec<OuterFrame>,
    /// The definition of the last line. Its other waiting parts need no line of their own.
    last_slot: Option<Slot>,
}

impl CallChain<'_> {
    fn add_level(
        &mut self,
        level: &Level,
        inner: Option<&Level>,
        data: &StoreData,
        mentions: &[Frame],
    ) {
        let mention = level.call.and_then(|call| mentions.get(usize::try_from(call.mention).ok()?));
        if let Some(&frame) = mention {
            self.add(OuterCall::Mention(frame), 1);
            self.last_slot = Some(frame.slot);
        }
        let waiting = level.runner.waiting(&data.machine, inner.map(|inner| &inner.runner));
        let callback = level.callback.map(|import| self.blueprint.callback(import).slot);
        for slot in waiting.chain(callback) {
            if self.last_slot.replace(slot) != Some(slot) {
                self.add(OuterCall::Waiting(slot), 1);
            }
        }
    }

    fn add_wasm_frames(&mut self, frames: &[FrameInfo]) {
        let blueprint = self.blueprint;
        let shown = Vec::from_iter(
            frames.iter().filter(|it| !matches!(blueprint.function(it), HostedFunction::Internal)),
        );
        let share_a_line = |a: &&FrameInfo, b: &&FrameInfo| {
            a.func_index() == b.func_index()
                && (a.module_offset() == b.module_offset() || !blueprint.has_dwarf_for(a))
        };
        let most_lines = MOST_LINES.min(self.lines.len() + MOST_LINES_IN_A_STRETCH);
        for recursion in shown.chunk_by(share_a_line) {
            let calls = match self.lines.len() < most_lines {
                true => self.calls_in(recursion[0]),
                false => vec![OuterCall::Omitted],
            };
            calls.into_iter().for_each(|call| self.add(call, recursion.len()));
            self.last_slot = None;
        }
    }

    fn add(&mut self, call: OuterCall, repeats: usize) {
        use OuterCall::{Omitted, Unrecorded};
        let is_shown = self.lines.len() < MOST_LINES || matches!(call, Unrecorded);
        match (self.lines.last_mut(), if is_shown { call } else { Omitted }) {
            (Some(last @ OuterFrame { call: Omitted | Unrecorded, .. }), Omitted) => {
                last.repeats += repeats;
            }
            (Some(last @ OuterFrame { call: Omitted, .. }), Unrecorded) => last.call = Unrecorded,
            (_, call) => self.lines.push(OuterFrame { call, repeats }),
        }
    }

    /// The frame's function, after any calls that its compiler has inlined there.
    fn calls_in(&mut self, frame: &FrameInfo) -> Vec<OuterCall> {
        let generated = |name| vec![OuterCall::Wasm { name, source: None }];
        let (instance, index) = match self.blueprint.function(frame) {
            HostedFunction::Defined { instance, index } => (*instance, *index),
            HostedFunction::Stub(import) => return generated(format!("the stub for {import}")),
            HostedFunction::EmptySystem(function) => {
                return generated(format!("the empty system's {function}"));
            }
            HostedFunction::Callback(_) | HostedFunction::Internal => return vec![],
        };
        let mut inlined = self.source_calls(frame, instance, index).unwrap_or_default();
        let own = inlined.pop().unwrap_or_default();

        let (owner, module) = &self.blueprint.instances[instance];
        let names = self.names.entry(instance).or_insert_with(|| module.function_names());
        let describe = |name: Option<&str>, source| {
            let name = match name {
                Some(name) => abbreviate(format!("{owner}.{:#}", rustc_demangle::demangle(name))),
                None => format!("{owner}, function {index}"),
            };
            OuterCall::Wasm { name, source }
        };
        let own = describe(names.get(&index).copied().or(own.function.as_deref()), own.place);
        let inlined =
            inlined.into_iter().map(|call| describe(call.function.as_deref(), call.place));
        inlined.chain([own]).collect()
    }

    fn source_calls(
        &mut self,
        frame: &FrameInfo,
        instance: usize,
        function: u32,
    ) -> Option<Vec<SourceCall>> {
        let module = &self.blueprint.instances[instance].1;
        let lines = self.source_lines.entry(instance).or_insert_with(|| SourceLines::of(module));
        let lines = lines.as_ref()?;
        let merged = self.blueprint.merged_bytes.as_ref()?;
        let instruction = instruction_at(merged, frame.module_offset()?)?;
        lines.calls_at(module.code_address(function, instruction)?)
    }
}
