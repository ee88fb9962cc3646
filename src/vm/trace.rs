//! The result of a failed evaluation: the fault, and the calls that led to it.

use super::Slot;
use crate::data::Fault;
use crate::diagnostic::Span;

#[derive(Debug)]
pub(crate) struct Failure {
    pub fault: Fault,
    /// Innermost first. A function that has made a tail call no longer has a frame.
    pub frames: Vec<Frame>,
    /// How many further frames there were.
    pub omitted: usize,
    /// For a cycle of top-level values, the definitions on it.
    pub cycle: Vec<Slot>,
    /// The calls that led to `frames`, if WebAssembly is among them. Innermost first.
    pub outer: Box<[OuterFrame]>,
}

#[derive(Debug)]
pub(crate) struct OuterFrame {
    pub call: OuterCall,
    pub repeats: usize,
}

#[derive(Debug)]
pub(crate) enum OuterCall {
    /// A WebAssembly function, with its file and line if its module has DWARF.
    Wasm {
        name: String,
        source: Option<String>,
    },
    /// Where Bindery code names the WebAssembly function that it has called.
    Mention(Frame),
    /// A definition whose action has not ended.
    Waiting(Slot),
    Omitted,
    /// Calls of an unknown number, beyond the end of a backtrace.
    Unrecorded,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Frame {
    /// The top-level definition that holds the code.
    pub slot: Slot,
    pub span: Span,
    /// How many identical frames this stands for, in a recursion.
    pub repeats: usize,
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self { fault, frames: vec![], omitted: 0, cycle: vec![], outer: Box::default() }
    }
}
