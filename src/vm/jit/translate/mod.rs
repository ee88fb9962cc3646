//! Translating one function's bytecode to Cranelift IR, in one forward walk from its entry.
//!
//! The walk is an abstract interpretation: it runs the bytecode on descriptions of values
//! ([`operands`]). At a branch it forks. Each [`CodePath`] waits at the address that it jumps to,
//! and the paths are joined when the walk gets there ([`paths`]). Only loops jump back. If a loop
//! variable turns out to have another type than was assumed, the whole walk is repeated
//! ([`loops`]). A small callee is inlined, with its frame where the interpreter would put it
//! ([`calls`]). Whatever is speculated is checked by [`guards`].
//!
//! The method for each instruction must *end its path*: by falling through, jumping, returning or
//! deoptimizing.

mod applications;
mod arithmetic;
mod arrays;
mod calls;
mod comparisons;
mod data;
mod guards;
mod instructions;
mod loops;
mod operands;
mod paths;
mod primitives;
mod text;
mod thunks;
mod words;

use std::collections::BTreeMap;
use std::rc::Rc;

use cranelift_codegen::cursor::FuncCursor;
use cranelift_codegen::ir::{self, InstBuilder};
use rustc_hash::FxHashMap;

use super::backend::{Stubs, begin, compiled_signature, new_function};
use super::cache::{CodeCache, SpecializationId, SpecializationKey};
use super::deoptimize::SideExit;
use super::helpers::HelperCall;
use super::liveness::Liveness;
use super::profile::{Feedback, Profile};
use crate::vm::bytecode::{Bytecode, Function, HALT};
use crate::vm::call_stack::FIRST_BASE;
use crate::vm::globals::Globals;
use crate::vm::heap::Heap;
use crate::vm::interpreter::Interpreter;
use guards::{Checkpoint, OnFailure};
use loops::{LoopHead, LoopVariables};
use operands::Operand;
use paths::CodePath;

#[derive(Clone, Copy)]
pub(super) struct Request {
    pub id: SpecializationId,
    pub key: SpecializationKey,
    pub function: Function,
    /// A branch that never ran while profiling gets no code, and deoptimizes.
    pub prunes: bool,
    /// See [`crate::vm::Settings::untyped`].
    pub untyped: bool,
    pub stubs: Stubs,
    /// The address of the table of one-character strings.
    pub characters: usize,
}

/// What must be kept for as long as a specialization's code.
#[derive(Default)]
pub(super) struct Translation {
    /// The code holds the addresses of these.
    side_exits: Vec<Rc<SideExit>>,
    helper_calls: Vec<Rc<HelperCall>>,
    /// The feedback that the code was specialized for, by address.
    pub assumed: FxHashMap<usize, Feedback>,
    pub has_large_floats: bool,
    /// The most interpreter stack words that its native frame stands for.
    pub frame_words: usize,
}

/// The frame of the function that is being translated, or of a call that is being inlined in it.
struct InlineFrame {
    function: Function,
    liveness: Rc<Liveness>,
    /// Where its registers start in a path's words.
    base: usize,
    address: usize,
    /// The paths that have jumped ahead, by the address that they wait at.
    waiting: BTreeMap<usize, Vec<CodePath>>,
    head: Option<LoopHead>,
    /// The position in `frames` of the frame that it returns to. `None` for the native caller.
    caller: Option<usize>,
}

struct Translator<'a> {
    code: &'a Bytecode,
    heap: &'a Heap,
    globals: &'a Globals,
    profile: &'a Profile,
    cache: &'a mut CodeCache,
    request: Request,
    cursor: FuncCursor<'a>,
    /// The path that code is being added to.
    path: CodePath,
    frames: Vec<InlineFrame>,
    checkpoints: Vec<Checkpoint>,
    on_failure: OnFailure,
    /// The block that all side exits share, which logs the exit and returns zero.
    exit_epilogue: Option<ir::Block>,
    carried: &'a mut LoopVariables,
    /// How many instructions have been walked.
    size: usize,
    output: Translation,
}

pub(super) fn translate(
    Interpreter { code, heap, globals, .. }: &Interpreter,
    profile: &Profile,
    cache: &mut CodeCache,
    request: Request,
) -> (ir::Function, Translation) {
    let mut carried = LoopVariables::default();
    loop {
        let words = request.function.params + usize::from(request.key.takes_closure);
        let mut function = new_function(compiled_signature(words));
        let (cursor, params) = begin(&mut function);
        let first = cursor.func.layout.entry_block().expect("a block was just begun");
        let mut translator = Translator {
            code,
            heap,
            globals,
            profile,
            cache,
            request,
            cursor,
            path: CodePath::new(first, params[0]),
            frames: vec![],
            checkpoints: vec![],
            on_failure: OnFailure::Deoptimize,
            exit_epilogue: None,
            carried: &mut carried,
            size: 0,
            output: Translation {
                has_large_floats: profile.has_large_floats,
                ..Translation::default()
            },
        };
        translator.translate_entry(&params[1..]);
        let output = translator.output;
        if !std::mem::take(&mut carried.has_changed) {
            return (function, output);
        }
    }
}

impl Translator<'_> {
    fn translate_entry(&mut self, params: &[ir::Value]) {
        // Cranelift does not allow a cold entry block, so the real code starts in a second one.
        let block = self.new_block(false);
        self.cursor.ins().jump(block, &[]);
        self.move_to(block);
        let Request { key, function, .. } = self.request;
        let closure =
            params.get(function.params).map_or(Operand::DEAD, |&word| Operand::unknown(word));
        self.path.words = vec![Operand::DEAD, closure];
        for (&word, representation) in params[..function.params].iter().zip(key.arguments) {
            let argument = self.operand_from(word, representation);
            self.path.words.push(argument);
        }
        self.walk(function, FIRST_BASE, None);
    }

    /// Translates a function's body. The current path's words must end with its closure and
    /// arguments.
    fn walk(&mut self, function: Function, base: usize, caller: Option<usize>) {
        let liveness = self.cache.liveness(self.code, function);
        self.path.words.resize(base + function.registers, Operand::DEAD);
        if !liveness.uses_closure {
            self.path.words[base - 1] = Operand::DEAD;
        }
        self.output.frame_words = self.output.frame_words.max(self.path.words.len() + FIRST_BASE);
        let waiting = BTreeMap::from([(function.entry, vec![self.path.clone()])]);
        let address = function.entry;
        self.frames.push(InlineFrame {
            function,
            liveness,
            base,
            address,
            waiting,
            head: None,
            caller,
        });
        self.finish_frame();
    }

    /// Walks all the paths that wait in the last frame.
    fn finish_frame(&mut self) {
        let function = self.frame().function;
        while let Some((address, paths)) = self.frame_mut().waiting.pop_first() {
            self.frame_mut().address = address;
            self.join(paths);
            if address == function.loop_start && self.frame().liveness.has_loop {
                self.start_loop();
            }
            self.size += 1;
            self.instruction(self.code.instructions[address]);
        }
        self.frames.pop();
    }

    fn frame(&self) -> &InlineFrame {
        &self.frames[self.frames.len() - 1]
    }

    fn frame_mut(&mut self) -> &mut InlineFrame {
        let last = self.frames.len() - 1;
        &mut self.frames[last]
    }

    fn address(&self) -> usize {
        self.frame().address
    }

    /// Also records that the code depends on this feedback, so that it is stale once the feedback
    /// changes.
    fn feedback_at(&mut self, address: usize) -> Feedback {
        *self.output.assumed.entry(address).or_insert_with(|| self.profile.at(address))
    }

    fn feedback(&mut self) -> Feedback {
        // A frame of spare arguments has no address. Its first call uses the feedback of the
        // instruction below.
        let mut addresses = self.frames.iter().rev().map(|frame| frame.address);
        let address = addresses.find(|&address| address != HALT).unwrap_or(HALT);
        self.feedback_at(address)
    }
}
