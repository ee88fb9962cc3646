//! The calls of both languages that led to a failure, as the lines of a trace.
//!
//! Each piece of the engine that the failure passes on its way out adds the calls that it knows of.

use std::num::NonZeroUsize;

use wasmtime::{FrameInfo, WasmBacktrace};

use super::source_lines::SourceCall;
use crate::diagnostic::abbreviate;
use crate::vm::{Failure, Frame, OuterCall, OuterFrame, Slot};

/// A backtrace has only this many of the innermost frames.
pub(super) const MOST_RECORDED_FRAMES: NonZeroUsize = NonZeroUsize::new(10_000).unwrap();
/// For each run of WebAssembly frames, so that a long one does not hide the Bindery code beneath it.
const MOST_LINES_IN_A_STRETCH: usize = 24;
const MOST_LINES: usize = 40;

pub(super) struct CallChain {
    /// Innermost first.
    lines: Vec<OuterFrame>,
    /// The definition of the last line. Its other waiting parts need no line of their own.
    last_slot: Option<Slot>,
}

/// The frames of WebAssembly that an error has ended, innermost first.
pub(super) struct EndedFrames<'a> {
    pub frames: &'a [FrameInfo],
    /// There were more, beyond the end of the backtrace.
    pub is_cut_short: bool,
}

impl<'a> EndedFrames<'a> {
    /// `remaining` is the store's backtrace now that the error has been caught.
    pub fn of(error: Option<&'a wasmtime::Error>, remaining: &WasmBacktrace) -> Self {
        let backtrace = error.and_then(|error| error.downcast_ref::<WasmBacktrace>());
        let all = backtrace.map_or(&[][..], WasmBacktrace::frames);
        let is_cut_short = all.len() == MOST_RECORDED_FRAMES.get();
        let not_ended = if is_cut_short { 0 } else { remaining.frames().len() };
        Self { frames: &all[..all.len().saturating_sub(not_ended)], is_cut_short }
    }
}

impl CallChain {
    /// Adds calls beneath those that the failure has.
    pub fn extend(failure: &mut Failure, add_calls: impl FnOnce(&mut Self)) {
        let lines = Vec::from(std::mem::take(&mut failure.outer));
        let last_slot = match lines.last().map(|line| &line.call) {
            None => failure.frames.last().map(|frame| frame.slot),
            Some(OuterCall::Mention(Frame { slot, .. }) | OuterCall::Waiting(slot)) => Some(*slot),
            Some(_) => None,
        };
        let mut chain = Self { lines, last_slot };
        add_calls(&mut chain);
        failure.outer = chain.lines.into();
    }

    /// `mention` is a position in `mentions`, or negative if no source names the function.
    pub fn add_mention(&mut self, mention: i64, mentions: &[Frame]) {
        if let Some(&frame) = usize::try_from(mention).ok().and_then(|at| mentions.get(at)) {
            self.add(OuterCall::Mention(frame), 1);
            self.last_slot = Some(frame.slot);
        }
    }

    pub fn add_waiting(&mut self, definitions: impl IntoIterator<Item = Slot>) {
        for slot in definitions {
            if self.last_slot.replace(slot) != Some(slot) {
                self.add(OuterCall::Waiting(slot), 1);
            }
        }
    }

    /// Each recursion is some neighbouring frames that share their lines, which `calls_in` gives.
    pub fn add_wasm_frames<'a, F: 'a>(
        &mut self,
        recursions: impl Iterator<Item = &'a [F]>,
        mut calls_in: impl FnMut(&F) -> Vec<OuterCall>,
    ) {
        let most_lines = MOST_LINES.min(self.lines.len() + MOST_LINES_IN_A_STRETCH);
        for recursion in recursions {
            let calls = match self.lines.len() < most_lines {
                true => calls_in(&recursion[0]),
                false => vec![OuterCall::Omitted],
            };
            calls.into_iter().for_each(|call| self.add(call, recursion.len()));
            self.last_slot = None;
        }
    }

    pub fn add_unrecorded(&mut self) {
        self.add(OuterCall::Unrecorded, 1);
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
}

/// The lines for one frame: its function, after any calls that its compiler has inlined there.
/// `from_dwarf` has all of those, or is empty.
pub(super) fn calls_of_function(
    owner: &str,
    (index, name): (u32, Option<&str>),
    mut from_dwarf: Vec<SourceCall>,
) -> Vec<OuterCall> {
    let describe = |name: Option<&str>, source| {
        let name = match name {
            Some(name) => abbreviate(format!("{owner}.{:#}", rustc_demangle::demangle(name))),
            None => format!("{owner}, function {index}"),
        };
        OuterCall::Wasm { name, source }
    };
    let own = from_dwarf.pop().unwrap_or_default();
    let own = describe(name.or(own.function.as_deref()), own.place);
    let inlined = from_dwarf.into_iter().map(|call| describe(call.function.as_deref(), call.place));
    inlined.chain([own]).collect()
}
