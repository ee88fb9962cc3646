//! What a failed evaluation leaves: the fault, and the calls that led to it.

use super::code::HALT;
use super::value::{ObjectKind, Return};
use super::{Machine, Slot};
use crate::data::Fault;
use crate::diagnostic::Span;

const MOST_FRAMES: usize = 20;

#[derive(Debug)]
pub(crate) struct Failure {
    pub fault: Fault,
    /// Innermost first. A function that left by a tail call has no frame.
    pub frames: Vec<Frame>,
    /// How many further frames there were.
    pub omitted: usize,
    /// For a cycle of top-level values, the definitions on it.
    pub cycle: Vec<Slot>,
    /// The calls beneath `frames`, where WebAssembly is among them. Innermost first.
    pub outer: Box<[OuterFrame]>,
}

#[derive(Debug)]
pub(crate) struct OuterFrame {
    pub call: OuterCall,
    pub repeats: usize,
}

#[derive(Debug)]
pub(crate) enum OuterCall {
    /// A WebAssembly function, by its name.
    Wasm(String),
    /// Where Bindery code names the WebAssembly function that it has called.
    Mention(Frame),
    /// A definition whose action has not ended.
    Waiting(Slot),
    Omitted,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Frame {
    /// The top-level definition that holds the code.
    pub slot: Slot,
    pub span: Span,
    /// More than one for a recursion.
    pub repeats: usize,
}

impl Machine {
    /// Innermost first. There are several where calls were inlined.
    pub(super) fn frames_at(&self, address: usize) -> Vec<Frame> {
        let (mut frames, mut span) = (Vec::new(), self.code.spans[address]);
        for inlined in self.code.inlined_at(address) {
            let span = std::mem::replace(&mut span, inlined.call);
            frames.push(Frame { slot: inlined.callee, span, repeats: 1 });
        }
        frames.extend(self.code.function_at(address).map(|it| Frame {
            slot: it.slot,
            span,
            repeats: 1,
        }));
        frames.retain(|frame| frame.span != Span::default());
        frames
    }

    /// Records the stack, and makes the values that were under evaluation ready to be tried again.
    pub(super) fn unwind(&mut self, fault: Fault) -> Failure {
        let mut failure = Failure::from(fault);
        let (mut base, mut address) = (self.base, self.pc);
        let mut previous = None;
        while base >= 2 {
            if self.heap.key(self.stack[base - 1]).is(ObjectKind::Running) {
                self.heap.set_state(self.stack[base - 1], ObjectKind::Thunk);
            }
            let is_repeat = previous.replace(address) == Some(address) && failure.omitted == 0;
            let is_full = failure.frames.len() >= MOST_FRAMES;
            match failure.frames.last_mut() {
                Some(last) if is_repeat => last.repeats += 1,
                _ if is_full => failure.omitted += 1,
                _ => failure.frames.extend(self.frames_at(address)),
            }
            let back = Return(self.stack[base - 2].0);
            (base, address) = (base - back.distance(), back.caller());
        }
        let running = std::mem::take(&mut self.slots.running);
        running.iter().for_each(|&slot| self.slots.state(slot).is_running = false);
        if let Fault::ValueCycle(path) = &failure.fault
            && self.is_at_global()
        {
            failure.cycle = running[running.len() - path.len()..].to_vec();
        }
        self.stack.clear();
        self.pc = HALT;
        failure
    }

    fn is_at_global(&self) -> bool {
        matches!(self.code.instructions[self.pc], super::instruction::Instruction::Global { .. })
    }
}
