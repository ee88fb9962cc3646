//! Calls of known functions: walked in place if they are small, and otherwise made to their units.

use std::rc::Rc;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};

use super::Translator;
use super::operands::Operand;
use crate::vm::code::Function;
use crate::vm::instruction::{Instruction as I, Reg};
use crate::vm::native::backend::unit_signature;
use crate::vm::native::liveness::can_translate;
use crate::vm::native::units::{Passing, UnitKey};
use crate::vm::native::{MOST_WORDS, offsets};
use crate::vm::value::{Return, Value};

// In instructions that have been seen to run.
const LARGEST_INLINED: usize = 48;
/// For a function with a loop, one that calls itself, or a call that has not been seen.
const LARGEST_DOUBTFUL: usize = 20;
/// Nothing more is inlined in a unit that has grown to this size.
const FULL_UNIT: usize = 200;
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
        self.machine.code.function_at(entry).expect("an entry point is in a function")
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
        // The unit is stale once a stand-in here has been replaced.
        self.seen();
        if !can_translate(&self.machine.code, callee) {
            return self.leave();
        }
        self.without_retry(|it| {
            if !it.should_inline(callee) {
                return it.call_unit(callee, closure, arguments, place);
            }
            let (base, caller) = it.open_frame(place);
            it.path.words.push(closure);
            it.path.words.extend(arguments);
            it.path.unpaid += 1;
            it.walk(callee, base, caller);
        });
    }

    pub(super) fn should_inline(&mut self, callee: Function) -> bool {
        let has_run = |address: &usize| self.observations.at(*address).has_run;
        let size = match callee.addresses().filter(has_run).count() {
            seen if seen > 0 && self.request.prunes => seen,
            _ => callee.addresses().len(),
        };
        let liveness = self.units.liveness(&self.machine.code, callee);
        let copies = self.activations.iter().filter(|it| it.function.entry == callee.entry).count();
        let is_unrolling =
            callee.entry == self.request.key.entry && copies == 1 && !liveness.has_loop;
        let is_doubtful = liveness.has_loop || is_unrolling || !self.seen().has_run;
        (is_unrolling || copies == 0 && !liveness.is_recursive)
            && size <= if is_doubtful { LARGEST_DOUBTFUL } else { LARGEST_INLINED }
            && self.size + size <= FULL_UNIT
            && self.activations.len() < DEEPEST_INLINED
            && self.path.words.len() + callee.registers + 2 <= MOST_WORDS
            && !self.path.is_cold
    }

    /// Cuts the words back to the callee's return word. Gives its base, and whom it returns to.
    pub(super) fn open_frame(&mut self, place: CallPlace) -> (usize, Option<usize>) {
        let (base, caller) = match place {
            CallPlace::Tail => (self.activation().base, self.activation().caller),
            CallPlace::Nested(frame, back) => {
                self.forget_dead(back.address());
                self.set(frame, Operand::Constant(Value(back.0)));
                (self.activation().base + back.distance(), Some(self.activations.len() - 1))
            }
        };
        self.path.words.truncate(base - 1);
        (base, caller)
    }

    /// Ends the path by returning from the frame at `base`.
    fn return_to(&mut self, caller: Option<usize>, base: usize, result: Operand) {
        let Some(caller) = caller else {
            let word = self.word(result);
            self.pay();
            self.cursor.ins().return_(&[word, self.path.fuel]);
            return;
        };
        let outer = &self.activations[caller];
        self.path.words.truncate(base - 2);
        self.path.words.push(result);
        self.path.words.resize(outer.base + outer.function.registers, Operand::DEAD);
        // The bytecode would force again, and find this.
        if let I::Force { to, .. } = self.machine.code.instructions[outer.address] {
            self.path.words[outer.base + usize::from(to)] = result;
        }
        self.go_to(caller, outer.address + 1);
    }

    /// Ends the path with what a call would have given.
    pub(super) fn deliver(&mut self, result: Operand, place: CallPlace) {
        match place {
            CallPlace::Nested(frame, _) => self.finish(frame, result),
            CallPlace::Tail => {
                self.return_to(self.activation().caller, self.activation().base, result)
            }
        }
    }

    fn call_unit(
        &mut self,
        callee: Function,
        closure: Operand,
        arguments: &[Operand],
        place: CallPlace,
    ) {
        let takes_closure = self.units.liveness(&self.machine.code, callee).uses_closure;
        let mut key = UnitKey { entry: callee.entry, arguments: [Passing::Word; _], takes_closure };
        let seen = self.seen_at(callee.entry).arguments;
        for (index, &argument) in arguments.iter().enumerate() {
            key.arguments[index] = self.passing(argument, seen[index]);
        }
        let id = self.units.find(key);
        let unit = &self.units.all[id.0];
        let (key, cell, has_code) = (unit.key, Rc::as_ptr(&unit.address), unit.code.is_some());
        let mut words = Vec::new();
        for (&argument, passing) in arguments.iter().zip(key.arguments) {
            let value = self.handed(argument, passing);
            let bits = |it: &mut Self| it.cursor.ins().bitcast(I64, MemFlagsData::new(), value);
            words.push(if passing == Passing::Float { bits(self) } else { value });
        }
        words.extend(key.takes_closure.then(|| self.word(closure)));
        if id == self.request.id {
            return self.call_code(CallTarget::Itself, words, place);
        }
        let cell = self.number(cell.expose_provenance() as i64);
        let address = self.load(cell, 0);
        if !has_code {
            let wanted = self.number(2 * (id.0 as i64 + 1));
            self.require_code(address, wanted);
        }
        self.call_code(CallTarget::Address(address), words, place);
    }

    /// Unless the condition holds, leaves and says which code was missing.
    pub(super) fn require_code(&mut self, condition: ir::Value, wanted: ir::Value) {
        let missing = self.fork(condition);
        let present = self.path.clone();
        self.resume(missing);
        self.store_own(offsets::WANTED, wanted);
        self.leave();
        self.resume(present);
    }

    pub(super) fn call_code(
        &mut self,
        target: CallTarget,
        mut words: Vec<ir::Value>,
        place: CallPlace,
    ) {
        let signature = self.cursor.func.import_signature(unit_signature(words.len()));
        let (base, caller) = self.open_frame(place);
        self.path.unpaid += 1;
        self.pay();
        words.insert(0, self.path.fuel);
        if caller.is_none() {
            match target {
                CallTarget::Address(it) => {
                    self.cursor.ins().return_call_indirect(signature, it, &words)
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
                (self.cursor.ins().get_stack_pointer(I64), self.load_own(offsets::STACK_LIMIT));
            let has_room = self.cursor.ins().icmp(IntCC::UnsignedGreaterThan, top, limit);
            self.require(has_room);
        }
        let call = match target {
            CallTarget::Address(it) => self.cursor.ins().call_indirect(signature, it, &words),
            CallTarget::Itself => {
                let itself = self.itself(signature);
                self.cursor.ins().call(itself, &words)
            }
        };
        let [result, fuel] = [0, 1].map(|index| self.cursor.func.dfg.inst_results(call)[index]);
        let callee_left = self.exit_block(&self.path.words.clone(), base, None);
        let returned = self.new_block(self.path.is_cold);
        self.cursor.ins().brif(result, returned, &[], callee_left, &[]);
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
