//! Calls of known functions. A small one is inlined, and any other is called through a
//! specialization.

use std::rc::Rc;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};

use super::Translator;
use super::operands::Operand;
use crate::vm::bytecode::Function;
use crate::vm::bytecode::instruction::{Instruction as I, Reg};
use crate::vm::call_stack::Return;
use crate::vm::jit::backend::compiled_signature;
use crate::vm::jit::cache::{Representation, SpecializationKey};
use crate::vm::jit::context::MissingCode;
use crate::vm::jit::liveness::can_translate;
use crate::vm::jit::{MOST_WORDS, offsets};
use crate::vm::value::Value;

// These sizes count the instructions that ran while profiling.
const LARGEST_INLINED: usize = 48;
/// For a function with a loop, one that calls itself, or a call that has not been seen.
const LARGEST_DOUBTFUL: usize = 20;
/// Nothing more is inlined once a translation has grown to this size.
const MOST_INSTRUCTIONS_WITH_INLINING: usize = 200;
pub(super) const DEEPEST_INLINED: usize = 7;

#[derive(Clone, Copy)]
pub(super) enum CallPlace {
    /// The frame starts at this register, where the result is left.
    Nested(Reg, Return),
    Tail,
}

pub(super) enum CallTarget {
    Itself,
    Address(ir::Value),
}

impl Translator<'_> {
    pub(super) fn registers(&self, first: Reg, count: usize) -> Vec<Operand> {
        (first..).take(count).map(|register| self.get(register)).collect()
    }

    pub(super) fn function_at(&self, entry: usize) -> Function {
        self.code.function_at(entry).expect("an entry point is in a function")
    }

    /// Ends the path with a call that has all its arguments.
    pub(super) fn call(
        &mut self,
        callee: Function,
        closure: Operand,
        arguments: &[Operand],
        place: CallPlace,
    ) {
        assert_eq!(arguments.len(), callee.params);
        // Depend on this call's feedback, so that the code is stale once a stub has become a real
        // function.
        self.feedback();
        if !can_translate(self.code, callee) {
            return self.deoptimize();
        }
        self.without_retry(|this| {
            if !this.should_inline(callee) {
                return this.call_specialization(callee, closure, arguments, place);
            }
            let (base, caller) = this.open_frame(place);
            this.path.words.push(closure);
            this.path.words.extend(arguments);
            this.path.uncharged_steps += 1;
            this.walk(callee, base, caller);
        });
    }

    pub(super) fn should_inline(&mut self, callee: Function) -> bool {
        let has_run = |address: &usize| self.profile.at(*address).has_run;
        let size = match callee.addresses().filter(has_run).count() {
            seen if seen > 0 && self.request.prunes => seen,
            _ => callee.addresses().len(),
        };
        let liveness = self.cache.liveness(self.code, callee);
        let copies =
            self.frames.iter().filter(|frame| frame.function.entry == callee.entry).count();
        let is_unrolling =
            callee.entry == self.request.key.entry && copies == 1 && !liveness.has_loop;
        let is_doubtful = liveness.has_loop || is_unrolling || !self.feedback().has_run;
        (is_unrolling || copies == 0 && !liveness.is_recursive)
            && size <= if is_doubtful { LARGEST_DOUBTFUL } else { LARGEST_INLINED }
            && self.size + size <= MOST_INSTRUCTIONS_WITH_INLINING
            && self.frames.len() < DEEPEST_INLINED
            && self.path.words.len() + callee.registers + 2 <= MOST_WORDS
            && !self.path.is_cold
    }

    /// Prepares the callee's frame, up to its return word. Returns its base, and the frame that it
    /// returns to.
    pub(super) fn open_frame(&mut self, place: CallPlace) -> (usize, Option<usize>) {
        let (base, caller) = match place {
            CallPlace::Tail => (self.frame().base, self.frame().caller),
            CallPlace::Nested(frame, back) => {
                self.forget_dead(back.address());
                self.set(frame, Operand::Constant(Value(back.0)));
                (self.frame().base + back.distance(), Some(self.frames.len() - 1))
            }
        };
        self.path.words.truncate(base - 1);
        (base, caller)
    }

    /// Ends the path by returning from the frame at `base`.
    fn return_to(&mut self, caller: Option<usize>, base: usize, result: Operand) {
        let Some(caller) = caller else {
            let word = self.word(result);
            self.charge_steps();
            self.cursor.ins().return_(&[word, self.path.fuel]);
            return;
        };
        let outer = &self.frames[caller];
        self.path.words.truncate(base - 2);
        self.path.words.push(result);
        self.path.words.resize(outer.base + outer.function.registers, Operand::DEAD);
        // The interpreter would run `Force` again and read the result. Do that here.
        if let I::Force { to, .. } = self.code.instructions[outer.address] {
            self.path.words[outer.base + usize::from(to)] = result;
        }
        self.go_to(caller, outer.address + 1);
    }

    /// Ends the path as if a call had returned `result`.
    pub(super) fn deliver(&mut self, result: Operand, place: CallPlace) {
        match place {
            CallPlace::Nested(frame, _) => self.finish(frame, result),
            CallPlace::Tail => self.return_to(self.frame().caller, self.frame().base, result),
        }
    }

    fn call_specialization(
        &mut self,
        callee: Function,
        closure: Operand,
        arguments: &[Operand],
        place: CallPlace,
    ) {
        let takes_closure = self.cache.liveness(self.code, callee).uses_closure;
        let mut key = SpecializationKey {
            entry: callee.entry,
            arguments: [Representation::Word; _],
            takes_closure,
        };
        let seen = self.feedback_at(callee.entry).arguments;
        for (index, &argument) in arguments.iter().enumerate() {
            key.arguments[index] = self.representation(argument, seen[index]);
        }
        let id = self.cache.find(key);
        let callee_code = &self.cache.all[id.0];
        let (key, cell, has_code) =
            (callee_code.key, Rc::as_ptr(&callee_code.address), callee_code.code.is_some());
        let mut words = Vec::new();
        for (&argument, representation) in arguments.iter().zip(key.arguments) {
            let value = self.convert_to(argument, representation);
            let bits = |this: &mut Self| this.cursor.ins().bitcast(I64, MemFlagsData::new(), value);
            words.push(if representation == Representation::Float { bits(self) } else { value });
        }
        words.extend(key.takes_closure.then(|| self.word(closure)));
        if id == self.request.id {
            return self.call_code(CallTarget::Itself, words, place);
        }
        let cell = self.number(cell.expose_provenance() as i64);
        let address = self.load(cell, 0);
        if !has_code {
            let wanted = self.number(MissingCode::word_for(id));
            self.guard_code_exists(address, wanted);
        }
        self.call_code(CallTarget::Address(address), words, place);
    }

    /// Deoptimizes unless the condition holds, and tells the tiering policy which code was missing.
    /// `wanted` is an encoded [`MissingCode`].
    pub(super) fn guard_code_exists(&mut self, condition: ir::Value, wanted: ir::Value) {
        let missing = self.fork(condition);
        let present = self.path.clone();
        self.resume(missing);
        self.store_context(offsets::MISSING_CODE, wanted);
        self.deoptimize();
        self.resume(present);
    }

    /// Ends the path with a native call. If the callee returns zero it has deoptimized, and so must
    /// this frame.
    pub(super) fn call_code(
        &mut self,
        target: CallTarget,
        mut words: Vec<ir::Value>,
        place: CallPlace,
    ) {
        let signature = self.cursor.func.import_signature(compiled_signature(words.len()));
        let (base, caller) = self.open_frame(place);
        self.path.uncharged_steps += 1;
        self.charge_steps();
        words.insert(0, self.path.fuel);
        if caller.is_none() {
            match target {
                CallTarget::Address(address) => {
                    self.cursor.ins().return_call_indirect(signature, address, &words)
                }
                CallTarget::Itself => {
                    let itself = self.itself(signature);
                    self.cursor.ins().return_call(itself, &words)
                }
            };
            return;
        }
        if !std::mem::replace(&mut self.path.has_checked_stack, true) {
            let (top, limit) =
                (self.cursor.ins().get_stack_pointer(I64), self.load_context(offsets::STACK_LIMIT));
            let has_room = self.cursor.ins().icmp(IntCC::UnsignedGreaterThan, top, limit);
            self.guard(has_room);
        }
        let call = match target {
            CallTarget::Address(address) => {
                self.cursor.ins().call_indirect(signature, address, &words)
            }
            CallTarget::Itself => {
                let itself = self.itself(signature);
                self.cursor.ins().call(itself, &words)
            }
        };
        let [result, fuel] = [0, 1].map(|index| self.cursor.func.dfg.inst_results(call)[index]);
        let callee_deoptimized = self.side_exit_block(&self.path.words.clone(), base, None);
        let returned = self.new_block(self.path.is_cold);
        self.cursor.ins().brif(result, returned, &[], callee_deoptimized, &[]);
        self.move_to(returned);
        self.path.fields.clear();
        (self.path.fuel, self.path.checkpoint) = (fuel, None);
        self.return_to(caller, base, Operand::unknown(result));
    }

    fn itself(&mut self, signature: ir::SigRef) -> ir::FuncRef {
        let function = &mut self.cursor.func;
        let name = ir::ExternalName::user(
            function.declare_imported_user_function(ir::UserExternalName::new(0, 0)),
        );
        function.import_function(ir::ExtFuncData {
            name,
            signature,
            colocated: true,
            patchable: false,
        })
    }
}
