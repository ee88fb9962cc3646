//! One function's bytecode to Cranelift's intermediate code, in one walk from its entry.
//!
//! The walk runs the bytecode on descriptions of values ([`operands`]) instead of values. Where it
//! forks, each [`CodePath`] waits at the address that it jumps to, and the paths are joined when the
//! walk gets there ([`paths`]). Only loops go back; if one turns out to carry a value of another
//! kind than was assumed, the walk is made again ([`loops`]). A small callee is walked in place,
//! with its frame where the bytecode would put it ([`calls`]).
//!
//! Each instruction's method must end its path: by going on, by jumping, or by leaving.

mod applications;
mod arithmetic;
mod arrays;
mod calls;
mod checks;
mod comparisons;
mod data;
mod instructions;
mod loops;
mod operands;
mod paths;
mod primitives;
mod thunks;
mod words;

use std::collections::BTreeMap;
use std::rc::Rc;

use cranelift_codegen::cursor::FuncCursor;
use cranelift_codegen::ir::{self, InstBuilder};
use rustc_hash::FxHashMap;

use super::backend::{Stubs, begin, new_function, unit_signature};
use super::errands::Errand;
use super::exits::{ExitSite, FIRST_BASE};
use super::liveness::Liveness;
use super::profile::{Observations, Seen};
use super::units::{NativeUnitId, UnitKey, Units};
use crate::vm::Machine;
use crate::vm::code::{Function, HALT};
use checks::{Checkpoint, OnFailure};
use loops::{Carried, LoopHead};
use operands::Operand;
use paths::CodePath;

#[derive(Clone, Copy)]
pub(super) struct Request {
    pub id: NativeUnitId,
    pub key: UnitKey,
    pub function: Function,
    /// A branch that was never seen taken gets no code, and leaves.
    pub prunes: bool,
    pub stubs: Stubs,
    /// The address of the table of one-character strings.
    pub characters: usize,
}

/// What must be kept with a unit's code.
#[derive(Default)]
pub(super) struct Translation {
    /// The code holds the addresses of these.
    sites: Vec<Rc<ExitSite>>,
    errands: Vec<Rc<Errand>>,
    pub assumed: FxHashMap<usize, Seen>,
    pub has_large_floats: bool,
    /// The most words of the evaluator's stack that it stands for.
    pub widest: usize,
}

/// A function that is being walked.
struct OpenFunction {
    function: Function,
    liveness: Rc<Liveness>,
    /// Where its registers start in a path's words.
    base: usize,
    address: usize,
    waiting: BTreeMap<usize, Vec<CodePath>>,
    head: Option<LoopHead>,
    /// The activation that it returns to. `None` for the unit's caller.
    caller: Option<usize>,
}

struct Translator<'a> {
    machine: &'a Machine,
    observations: &'a Observations,
    units: &'a mut Units,
    request: Request,
    cursor: FuncCursor<'a>,
    /// The one that code is being added to.
    path: CodePath,
    activations: Vec<OpenFunction>,
    checkpoints: Vec<Checkpoint>,
    on_failure: OnFailure,
    /// Where every exit ends.
    departure: Option<ir::Block>,
    carried: &'a mut Carried,
    /// How many instructions have been walked.
    size: usize,
    output: Translation,
}

pub(super) fn translate(
    machine: &Machine,
    observations: &Observations,
    units: &mut Units,
    request: Request,
) -> (ir::Function, Translation) {
    let mut carried = Carried::default();
    loop {
        let words = request.function.params + usize::from(request.key.takes_closure);
        let mut function = new_function(unit_signature(words));
        let (cursor, params) = begin(&mut function);
        let first = cursor.func.layout.entry_block().expect("a block was just begun");
        let mut translator = Translator {
            machine,
            observations,
            units,
            request,
            cursor,
            path: CodePath::new(first, params[0]),
            activations: vec![],
            checkpoints: vec![],
            on_failure: OnFailure::Leave,
            departure: None,
            carried: &mut carried,
            size: 0,
            output: Translation {
                has_large_floats: observations.has_large_floats,
                ..Translation::default()
            },
        };
        translator.unit(&params[1..]);
        let output = translator.output;
        if !std::mem::take(&mut carried.has_changed) {
            return (function, output);
        }
    }
}

impl Translator<'_> {
    fn unit(&mut self, params: &[ir::Value]) {
        // Any other block may turn out to be cold, but the first may not.
        let block = self.new_block(false);
        self.cursor.ins().jump(block, &[]);
        self.move_to(block);
        let Request { key, function, .. } = self.request;
        let closure = params.get(function.params).map_or(Operand::DEAD, |&it| Operand::unknown(it));
        self.path.words = vec![Operand::DEAD, closure];
        for (&word, passing) in params[..function.params].iter().zip(key.arguments) {
            let argument = self.received(word, passing);
            self.path.words.push(argument);
        }
        self.walk(function, FIRST_BASE, None);
    }

    /// The path's words end with the function's closure and arguments.
    fn walk(&mut self, function: Function, base: usize, caller: Option<usize>) {
        let liveness = self.units.liveness(&self.machine.code, function);
        self.path.words.resize(base + function.registers, Operand::DEAD);
        if !liveness.uses_closure {
            self.path.words[base - 1] = Operand::DEAD;
        }
        self.output.widest = self.output.widest.max(self.path.words.len() + FIRST_BASE);
        let waiting = BTreeMap::from([(function.entry, vec![self.path.clone()])]);
        let address = function.entry;
        self.activations.push(OpenFunction {
            function,
            liveness,
            base,
            address,
            waiting,
            head: None,
            caller,
        });
        self.finish_activation();
    }

    /// Walks all the paths that wait in the last activation.
    fn finish_activation(&mut self) {
        let function = self.activation().function;
        while let Some((address, paths)) = self.activation_mut().waiting.pop_first() {
            self.activation_mut().address = address;
            self.join(paths);
            if address == function.loop_start && self.activation().liveness.has_loop {
                self.start_loop();
            }
            self.size += 1;
            self.instruction(self.machine.code.instructions[address]);
        }
        self.activations.pop();
    }

    fn activation(&self) -> &OpenFunction {
        &self.activations[self.activations.len() - 1]
    }

    fn activation_mut(&mut self) -> &mut OpenFunction {
        let last = self.activations.len() - 1;
        &mut self.activations[last]
    }

    fn address(&self) -> usize {
        self.activation().address
    }

    /// Asking makes the unit stale once the answer changes.
    fn seen_at(&mut self, address: usize) -> Seen {
        *self.output.assumed.entry(address).or_insert_with(|| self.observations.at(address))
    }

    fn seen(&mut self) -> Seen {
        // A frame of spare arguments makes its first call on behalf of the instruction under it.
        let mut addresses = self.activations.iter().rev().map(|it| it.address);
        let address = addresses.find(|&address| address != HALT).unwrap_or(HALT);
        self.seen_at(address)
    }
}
