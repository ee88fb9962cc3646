//! Running Cranelift, mapping its output, and the small pieces of glue between Rust and machine
//! code.
//!
//! Code is written to fresh pages, which are then made executable and never written again.

use cranelift_codegen::Context;
use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, AbiParam, InstBuilder, MemFlagsData};
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use memmap2::{Mmap, MmapMut};

use super::helpers;
use super::liveness::MOST_PARAMS;
use super::offsets;

pub(super) struct Pages {
    memory: Mmap,
    start: usize,
}

impl Pages {
    pub fn address(&self) -> usize {
        self.memory.as_ptr().expose_provenance() + self.start
    }
}

pub(super) struct Assembler {
    isa: OwnedTargetIsa,
    context: Context,
    assembled: usize,
    /// The entry trampolines, by the number of argument words.
    trampolines: [Option<Pages>; MOST_PARAMS + 2],
    stubs: Option<[Pages; 2]>,
}

/// The addresses of the register-preserving stubs. Each calls the runtime helper of the same name,
/// and saves every register around it. So a rare call does not force a loop's values out of
/// registers.
#[derive(Clone, Copy)]
pub(super) struct Stubs {
    pub run_instruction: usize,
    pub refill_nursery: usize,
}

/// Every parameter and result is one word.
pub(super) fn signature(convention: CallConv, params: usize, results: usize) -> ir::Signature {
    let words = |count| vec![AbiParam::new(I64); count];
    ir::Signature { params: words(params), returns: words(results), call_conv: convention }
}

/// The signature of a specialization. It takes the remaining steps and `words` arguments. It
/// returns a value, or zero if it has deoptimized, and the remaining steps.
pub(super) fn compiled_signature(words: usize) -> ir::Signature {
    signature(CallConv::Tail, 1 + words, 2)
}

/// Starts a function's first block, and gives its parameters.
pub(super) fn begin(function: &mut ir::Function) -> (FuncCursor<'_>, Vec<ir::Value>) {
    let (block, count) = (function.dfg.make_block(), function.signature.params.len());
    function.layout.append_block(block);
    let params = (0..count).map(|_| function.dfg.append_block_param(block, I64)).collect();
    (FuncCursor::new(function).at_bottom(block), params)
}

pub(super) fn new_function(signature: ir::Signature) -> ir::Function {
    ir::Function::with_name_signature(ir::UserFuncName::default(), signature)
}

impl Assembler {
    /// `None` if Cranelift has no back end for this processor.
    pub fn new() -> Option<Self> {
        let mut flags = settings::builder();
        for (name, value) in [
            ("opt_level", "speed"),
            ("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }),
            // The pinned register points at the VM context.
            ("enable_pinned_reg", "true"),
            // Tail calls need them.
            ("preserve_frame_pointers", "true"),
            ("unwind_info", "false"),
        ] {
            flags.set(name, value).ok()?;
        }
        let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
        let trampolines = Default::default();
        Some(Self { isa, context: Context::new(), assembled: 0, trampolines, stubs: None })
    }

    /// `None` if the system gives no executable memory, or the processor lacks an instruction.
    pub fn assemble(&mut self, function: ir::Function) -> Option<Pages> {
        self.context.clear();
        self.context.func = function;
        let compiled = self.context.compile(&*self.isa, &mut ControlPlane::default());
        debug_assert!(compiled.is_ok(), "{:?}", compiled.err());
        let compiled = compiled.ok()?;
        // Each function starts at a different offset in its page, or they would all compete for the
        // same cache lines.
        self.assembled += 1;
        let start = self.assembled * 11 % 64 * 64;
        let mut memory = MmapMut::map_anon(start + compiled.code_buffer().len()).ok()?;
        let code = &mut memory[start..];
        code.copy_from_slice(compiled.code_buffer());
        for relocation in compiled.buffer.relocs() {
            // Only a function's calls of itself need relocating. All other calls are indirect.
            if relocation.kind != Reloc::X86CallPCRel4 {
                return None;
            }
            let distance = (relocation.addend - i64::from(relocation.offset)) as i32;
            code[relocation.offset as usize..][..4].copy_from_slice(&distance.to_le_bytes());
        }
        Some(Pages { memory: memory.make_exec().ok()?, start })
    }

    /// The entry trampoline for `words` arguments: a C function that takes the context, a
    /// specialization's address and the remaining steps. It sets the pinned register, loads the
    /// arguments from the scratch area, makes the call, stores the remaining steps in the context,
    /// and returns the result.
    pub fn entry_trampoline(&mut self, words: usize) -> Option<usize> {
        if self.trampolines[words].is_none() {
            let mut function = new_function(signature(CallConv::SystemV, 3, 1));
            let ((mut at, params), flags) = (begin(&mut function), MemFlagsData::trusted());
            let (context, code, mut arguments) = (params[0], params[1], vec![params[2]]);
            let saved_pinned_register = at.ins().get_pinned_reg(I64);
            at.ins().set_pinned_reg(context);
            let places = (offsets::SCRATCH..).step_by(8).take(words);
            arguments.extend(places.map(|offset| at.ins().load(I64, flags, context, offset)));
            let callee = at.func.import_signature(compiled_signature(words));
            let call = at.ins().call_indirect(callee, code, &arguments);
            let [result, fuel] = [0, 1].map(|index| at.func.dfg.inst_results(call)[index]);
            at.ins().store(flags, fuel, context, offsets::FUEL);
            at.ins().set_pinned_reg(saved_pinned_register);
            at.ins().return_(&[result]);
            self.trampolines[words] = self.assemble(function);
        }
        self.trampolines[words].as_ref().map(Pages::address)
    }

    pub fn stubs(&mut self) -> Option<Stubs> {
        if self.stubs.is_none() {
            self.stubs = Some([
                self.stub(helpers::run_instruction as *const ())?,
                self.stub(helpers::refill_nursery as *const ())?,
            ]);
        }
        let [run_instruction, refill_nursery] = self.stubs.as_ref()?.each_ref().map(Pages::address);
        Some(Stubs { run_instruction, refill_nursery })
    }

    fn stub(&mut self, helper: *const ()) -> Option<Pages> {
        let mut function = new_function(signature(CallConv::PreserveAll, 1, 0));
        let (mut at, params) = begin(&mut function);
        let callee = at.func.import_signature(signature(CallConv::SystemV, 2, 0));
        let (address, context) =
            (at.ins().iconst(I64, helper as i64), at.ins().get_pinned_reg(I64));
        at.ins().call_indirect(callee, address, &[context, params[0]]);
        at.ins().return_(&[]);
        self.assemble(function)
    }
}
