//! Entering machine code from Rust, and taking over again when it returns or deoptimizes.

use super::DirectCall;
use super::cache::{Representation, SpecializationKey};
use super::context::{MissingCode, VmContext};
use super::deoptimize::Deoptimized;
use super::liveness::MOST_PARAMS;
use crate::data::View;
use crate::stack;
use crate::vm::bytecode::Function;
use crate::vm::call_stack::{CallStack, FIRST_BASE};
use crate::vm::interpreter::Interpreter;
use crate::vm::value::Value;

/// Machine code deoptimizes after this many steps, so that the interpreter can check the interrupt.
const MOST_STEPS_AT_ONCE: u64 = 1 << 22;
/// A deeper recursion deoptimizes, which moves its frames to the interpreter's stack.
const MOST_NATIVE_STACK_BYTES: usize = 4 << 20;
/// Left free for the innermost native frame, and for the runtime helpers that it calls.
const STACK_RESERVE: usize = 128 << 10;
/// A return address and a frame pointer.
const SMALLEST_FRAME_BYTES: usize = 16;

/// Runs machine code. [`super::tiering`] decides what to run.
pub(super) struct Executor {
    context: VmContext,
    /// The table behind [`VmContext::generic_code`].
    generic_code: Vec<usize>,
    /// By number of arguments, the entry trampoline for generic specializations, or zero.
    generic_trampolines: [usize; MOST_PARAMS + 1],
    /// The most interpreter stack words that a native frame of any specialization stands for.
    frame_words: usize,
    /// How much native stack a direct call may use. Zero until there is machine code.
    direct_call_allowance: usize,
    /// How many direct calls have returned since [`Self::take_direct_calls`].
    direct_calls: i64,
}

/// A specialization that has code, with the trampoline for its number of arguments.
pub(super) struct EntryPoint {
    pub function: Function,
    pub key: SpecializationKey,
    pub trampoline: usize,
    pub code: usize,
}

/// What came of running an interpreter frame as machine code.
pub(super) struct NativeRun {
    pub steps: u64,
    /// `None` if the function returned.
    pub deoptimized: Option<Deoptimized>,
}

/// Shows that the context is set up for direct calls. It holds until the interpreter runs, a module
/// is loaded, or Rust allocates on the heap. A loop of actions makes a call every few nanoseconds,
/// and would be much slower if it set up the context for each.
pub(in crate::vm) struct Ready(());

impl Executor {
    pub fn new() -> Self {
        Self {
            context: VmContext::new(),
            generic_code: vec![],
            generic_trampolines: [0; _],
            frame_words: 1,
            direct_call_allowance: 0,
            direct_calls: 0,
        }
    }

    pub fn take_direct_calls(&mut self) -> i64 {
        std::mem::take(&mut self.direct_calls)
    }

    /// Must be called for each new translation, with the stack words that its frame stands for.
    pub fn allow_for_frame(&mut self, frame_words: usize, stack: &CallStack) {
        self.frame_words = self.frame_words.max(frame_words);
        self.direct_call_allowance = self.stack_allowance(stack, FIRST_BASE).unwrap_or(0);
    }

    /// Makes a generic specialization reachable by direct calls, and by calls of unknown closures.
    pub fn publish_generic(&mut self, function: Function, code: usize, trampoline: usize) {
        self.generic_trampolines[function.params] = trampoline;
        self.generic_code.resize(self.generic_code.len().max(function.entry + 1), 0);
        self.generic_code[function.entry] = code;
        self.context.generic_code = self.generic_code.as_ptr();
        self.context.generic_count = self.generic_code.len();
    }

    /// How much native stack machine code may use if it is entered at `base`.
    ///
    /// Machine code does not check the limit on nested calls. Instead it gets so little stack that
    /// its frames would stay within that limit even if each were as small as possible natively, and
    /// as large as possible once rebuilt. The interpreter then reports an overflow at the exact call.
    fn stack_allowance(&self, stack: &CallStack, base: usize) -> Option<usize> {
        let frames = (stack.deepest_base().checked_sub(base)? / self.frame_words).checked_sub(2)?;
        Some((frames * SMALLEST_FRAME_BYTES).min(MOST_NATIVE_STACK_BYTES))
    }

    #[inline(always)]
    pub fn prepare_direct_calls(&mut self, interpreter: &mut Interpreter) -> Option<Ready> {
        let allowance = within_native_stack(self.direct_call_allowance)?;
        if interpreter.heap.is_due(0) {
            return None;
        }
        interpreter.open_first_frame();
        self.prepare_context(interpreter, allowance);
        Some(Ready(()))
    }

    /// After [`DirectCall::Deoptimized`], the caller must call [`Self::rebuild_frames`].
    #[inline(always)]
    pub fn call_directly(
        &mut self,
        _: &Ready,
        interpreter: &mut Interpreter,
        closure: Value,
        arguments: &[Value],
    ) -> DirectCall {
        let (count, fuel) = (arguments.len(), interpreter.steps.fuel);
        let entry = interpreter.heap.entry_of_closure(closure, count);
        let code = match entry.and_then(|entry| self.generic_code.get(entry)) {
            Some(&code) if code != 0 && fuel > 0 => code,
            _ => return DirectCall::NotCompiled,
        };
        for (word, argument) in self.context.scratch.iter_mut().zip(arguments) {
            *word = argument.0;
        }
        self.context.scratch[count] = closure.0;
        // The call itself is a step.
        match self.enter(interpreter, self.generic_trampolines[count], code, fuel - 1) {
            Some(result) => {
                interpreter.steps.fuel = self.context.fuel;
                self.direct_calls += 1;
                DirectCall::Returned(result)
            }
            None => DirectCall::Deoptimized,
        }
    }

    /// Runs the interpreter's current frame from the start of its function. The arguments must match
    /// the entry point's key. `None` if there is too little stack to try.
    ///
    /// This is also on-stack replacement: a loop is a function that tail-calls itself, so each
    /// iteration can be started afresh from its arguments.
    pub fn run_frame(
        &mut self,
        interpreter: &mut Interpreter,
        entry: &EntryPoint,
    ) -> Option<NativeRun> {
        let Interpreter { stack, heap, .. } = interpreter;
        let (base, Function { params, registers, .. }) = (stack.base, entry.function);
        let allowance = within_native_stack(self.stack_allowance(stack, base)?)?;
        for (index, &argument) in stack.registers(0, params).iter().enumerate() {
            self.context.scratch[index] = match entry.key.arguments[index] {
                Representation::Float if let View::Float(float) = heap.view_of(argument) => {
                    float.to_bits()
                }
                _ => argument.0,
            };
        }
        self.context.scratch[params] = stack.closure().0;
        // If the arguments stayed in the frame, they would keep their objects alive for the whole run.
        stack.words[base - 1..base + registers].fill(Value::UNIT);
        self.prepare_context(interpreter, allowance);

        let fuel = interpreter.steps.remaining().min(MOST_STEPS_AT_ONCE);
        let (fuel_left, deoptimized) =
            match self.enter(interpreter, entry.trampoline, entry.code, fuel) {
                Some(result) => {
                    interpreter.stack.pop_frame(result);
                    (self.context.fuel, None)
                }
                None => {
                    let deoptimized = self.rebuild_frames(interpreter);
                    (deoptimized.fuel, Some(deoptimized))
                }
            };
        let steps = fuel - fuel_left;
        interpreter.steps.record(steps);
        Some(NativeRun { steps, deoptimized })
    }

    /// Completes a deoptimization, once [`Self::enter`] has reported one.
    pub fn rebuild_frames(&mut self, interpreter: &mut Interpreter) -> Deoptimized {
        let missing_code = MissingCode::decode(self.context.missing_code);
        self.context.exits.rebuild_frames(interpreter, missing_code)
    }

    #[inline(always)]
    fn prepare_context(&mut self, interpreter: &Interpreter, allowance: usize) {
        let Interpreter { stack, code, globals, heap, .. } = interpreter;
        let context = &mut self.context;
        context.stack_start = (&raw const allowance).addr();
        context.stack_limit = context.stack_start - allowance;
        context.globals = globals.values().as_ptr();
        context.missing_code = 0;
        context.borrow_nursery(heap);
        // Runtime helpers borrow the current frame, for instructions of any function.
        assert!(stack.base + code.frame_extent() <= stack.words.len());
    }

    /// Calls machine code with the arguments in the prepared context's scratch area. The trampoline
    /// must be the one for that many arguments. `None` if the code deoptimized.
    #[inline(always)]
    fn enter(
        &mut self,
        interpreter: &mut Interpreter,
        trampoline: usize,
        code: usize,
        fuel: u64,
    ) -> Option<Value> {
        type Trampoline = unsafe extern "C" fn(*mut VmContext, usize, u64) -> u64;
        debug_assert!(self.context.has_nursery_of(&interpreter.heap));
        self.context.interpreter = interpreter;
        // SAFETY: the JIT's invariant. Both pointers stay valid and unaliased during the call.
        let result = unsafe {
            let trampoline: *const () = std::ptr::with_exposed_provenance(trampoline);
            std::mem::transmute::<*const (), Trampoline>(trampoline)(&mut self.context, code, fuel)
        };
        self.context.return_nursery(&mut interpreter.heap);
        (result != 0).then_some(Value(result))
    }
}

/// As much of an allowance as the native stack has room for.
#[inline(always)]
fn within_native_stack(allowance: usize) -> Option<usize> {
    if allowance == 0 {
        return None;
    }
    Some(stack::remaining().checked_sub(STACK_RESERVE)?.min(allowance))
}
