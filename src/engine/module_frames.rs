//! The merged module's part of a trace.
//!
//! wasmtime's backtrace has the WebAssembly functions that were running. Each callback's trampoline
//! among them marks the place of one [`Level`] of Bindery calls.

use rustc_hash::FxHashMap;
use wasmtime::{FrameInfo, Trap, WasmBacktrace};

use super::call_chain::{CallChain, EndedFrames, calls_of_function};
use super::load::Blueprint;
use super::source_lines::{SourceCall, SourceLines};
use super::turns::{Level, StoreData};
use crate::vm::{Failure, OuterCall};
use crate::wasm::{HostedFunction, instruction_at};

/// `error` is what ended WebAssembly's calls, and `remaining` has those that it did not end.
pub(super) fn add_to(
    failure: &mut Failure,
    error: Option<&wasmtime::Error>,
    remaining: &WasmBacktrace,
    data: &StoreData,
) {
    let blueprint = &*data.blueprint;
    let EndedFrames { mut frames, is_cut_short } = EndedFrames::of(error, remaining);
    let is_trampoline =
        |frame: &FrameInfo| matches!(blueprint.function(frame), HostedFunction::Callback(_));
    // These strike as a function starts. A trampoline has no level of its own by then.
    let trap = error.and_then(|error| error.downcast_ref());
    if matches!(trap, Some(Trap::StackOverflow | Trap::OutOfFuel | Trap::Interrupt))
        && frames.first().is_some_and(is_trampoline)
    {
        frames = &frames[1..];
    }

    let mut functions =
        Functions { blueprint, names: FxHashMap::default(), source_lines: FxHashMap::default() };
    let mut stretches = frames.split(is_trampoline).peekable();
    let mut add_next_stretch = |chain: &mut CallChain| {
        let Some(stretch) = stretches.next() else { return };
        functions.add_frames(chain, stretch);
        if is_cut_short && stretches.peek().is_none() {
            chain.add_unrecorded();
        }
    };
    CallChain::extend(failure, |chain| {
        for (at, level) in data.levels.iter().enumerate().rev() {
            add_next_stretch(chain);
            add_level(chain, level, data.levels.get(at + 1), data);
        }
        // A start function runs beneath every level.
        add_next_stretch(chain);
    });
}

fn add_level(chain: &mut CallChain, level: &Level, inner: Option<&Level>, data: &StoreData) {
    if let Some(call) = level.call {
        chain.add_mention(call.mention, &data.mentions);
    }
    chain.add_waiting(level.runner.waiting(&data.machine, inner.map(|inner| &inner.runner)));
    chain.add_waiting(level.callback.map(|import| data.blueprint.callback(import).slot));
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

/// Finds the names and the source lines of frames.
struct Functions<'a> {
    blueprint: &'a Blueprint,
    /// By instance, read when first needed.
    names: FxHashMap<usize, FxHashMap<u32, &'a str>>,
    source_lines: FxHashMap<usize, Option<SourceLines<'a>>>,
}

impl Functions<'_> {
    fn add_frames(&mut self, chain: &mut CallChain, frames: &[FrameInfo]) {
        let blueprint = self.blueprint;
        let shown = Vec::from_iter(
            frames.iter().filter(|it| !matches!(blueprint.function(it), HostedFunction::Internal)),
        );
        let share_a_line = |a: &&FrameInfo, b: &&FrameInfo| {
            a.func_index() == b.func_index()
                && (a.module_offset() == b.module_offset() || !blueprint.has_dwarf_for(a))
        };
        chain.add_wasm_frames(shown.chunk_by(share_a_line), |frame| self.calls_in(frame));
    }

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
        let from_dwarf = self.source_calls(frame, instance, index).unwrap_or_default();
        let (owner, module) = &self.blueprint.instances[instance];
        let names = self.names.entry(instance).or_insert_with(|| module.function_names());
        calls_of_function(owner, (index, names.get(&index).copied()), from_dwarf)
    }

    fn source_calls(
        &mut self,
        frame: &FrameInfo,
        instance: usize,
        function: u32,
    ) -> Option<Vec<SourceCall>> {
        let module = &self.blueprint.instances[instance].1;
        let read = || SourceLines::new(|name| module.custom_section(name));
        let lines = self.source_lines.entry(instance).or_insert_with(read).as_ref()?;
        let merged = self.blueprint.merged_bytes.as_ref()?;
        let instruction = instruction_at(merged, frame.module_offset()?)?;
        lines.calls_at(module.code_address(function, instruction)?)
    }
}
