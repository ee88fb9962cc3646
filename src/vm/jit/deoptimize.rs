//! Deoptimization: turning native frames back into interpreter frames.
//!
//! At translation time, each guard is given a [`SideExit`]. It describes the interpreter's frames at
//! the last *checkpoint* before the guard: for each stack word, whether it is a constant or a value
//! that the machine code holds (`translate/guards.rs`). When the guard fails:
//!
//! 1. The code jumps to the exit's block. That stores the live values and the remaining steps in the
//!    context's scratch area, and calls [`record_exit`], which copies them to the [`ExitLog`].
//! 2. It then returns zero, which is never a value. Every call in machine code tests for zero, and
//!    has a side exit of its own that describes the caller's frames during the call. So each native
//!    frame logs itself and returns zero in turn, until the trampoline returns to Rust.
//! 3. [`ExitLog::rebuild_frames`] writes the logged frames to the interpreter's stack. It has to
//!    wait until now, and start with the outermost, because a frame's position depends on the sizes
//!    of all the frames below it.
//! 4. The interpreter resumes at the checkpoint of the innermost frame. It repeats the instructions
//!    between the checkpoint and the guard, which are all safe to repeat, and then
//!    handles the case that the machine code could not.
//!
//! For example, let `f` call `g` in machine code, with `h` inlined in `g`, and let an addition in `h`
//! overflow after a checkpoint in `h`. The log gets `g`'s exit, which describes the frames of `g` and
//! `h`, and then `f`'s. The interpreter gets three frames, and resumes in `h`.

use super::cache::SpecializationId;
use super::context::{MissingCode, VmContext};
use crate::data::Datum;
use crate::vm::interpreter::Interpreter;
use crate::vm::value::Value;

/// Where one word of a rebuilt frame comes from.
#[derive(Clone, Copy)]
pub(super) enum WordSource {
    /// It was known at translation time. Dead registers and return words are among these.
    Constant(Value),
    /// It is the next of the words that the exit saved.
    Saved,
    /// The next saved word is the bits of an unboxed float.
    SavedFloat,
}

/// The interpreter frames that one native frame stands for at one point: its function's frame, and
/// those of the calls that are inlined there.
///
/// It is either a *guard exit*, where deoptimization starts, or a *call exit*, which is taken when
/// a callee has deoptimized.
pub(super) struct SideExit {
    pub specialization: SpecializationId,
    /// The stack words, starting with the first frame's closure. That frame's return word is not
    /// here, since its caller writes it. A call exit ends with its callee's return word.
    pub words: Box<[WordSource]>,
    /// How many words the exit saves. A guard exit saves the remaining steps as its last word.
    pub saved: usize,
    /// From the first frame's base to the last frame's or, in a call exit, to the callee's.
    pub distance: usize,
    /// The instruction at which the interpreter resumes. A call exit does not use it.
    pub address: usize,
}

/// The side exits taken by the deoptimization that is under way, innermost first.
#[derive(Default)]
pub(super) struct ExitLog {
    exits: Vec<*const SideExit>,
    /// The words that they saved, in the same order.
    saved: Vec<u64>,
}

/// What the tiering policy needs to know about a deoptimization.
pub(super) struct Deoptimized {
    /// The one whose guard failed.
    pub specialization: SpecializationId,
    pub missing_code: Option<MissingCode>,
    pub native_frames: usize,
    /// The steps that were left at the checkpoint.
    pub fuel: u64,
}

/// # Safety
/// Only machine code calls this, with its context and one of its own side exits.
pub(super) unsafe extern "C" fn record_exit(context: *mut VmContext, exit: *const SideExit) {
    // SAFETY: the caller's promise. Nothing else borrows the context while machine code runs.
    let (context, count) = unsafe { (&mut *context, (*exit).saved) };
    context.exits.exits.push(exit);
    context.exits.saved.extend_from_slice(&context.scratch[..count]);
}

impl ExitLog {
    /// Empties the log onto the interpreter's stack, and sets `base` and `pc` to where it resumes.
    /// The first frame replaces the current one, which is the frame that machine code was entered in.
    pub fn rebuild_frames(
        &mut self,
        interpreter: &mut Interpreter,
        missing_code: Option<MissingCode>,
    ) -> Deoptimized {
        let native_frames = self.exits.len();
        loop {
            let exit = self.exits.pop().expect("machine code returns zero only from a side exit");
            // SAFETY: an exit lives as long as its code, and no code has been freed since it ran.
            let exit = unsafe { &*exit };
            let mut saved = self.saved.drain(self.saved.len() - exit.saved..);
            let mut next_saved = || saved.next().expect("the exit saved all that it describes");

            let base = interpreter.stack.base;
            interpreter.reserve_stack(base + exit.words.len());
            for (word, source) in interpreter.stack.words[base - 1..].iter_mut().zip(&exit.words) {
                *word = match *source {
                    WordSource::Constant(value) => value,
                    WordSource::Saved => Value(next_saved()),
                    WordSource::SavedFloat => {
                        interpreter.heap.keep(Datum::Float(f64::from_bits(next_saved())))
                    }
                };
            }
            interpreter.stack.base += exit.distance;

            let is_guard_exit = self.exits.is_empty();
            if is_guard_exit {
                interpreter.stack.pc = exit.address;
                let (specialization, fuel) = (exit.specialization, next_saved());
                return Deoptimized { specialization, missing_code, native_frames, fuel };
            }
        }
    }
}
