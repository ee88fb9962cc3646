//! The fast loop: the common cases of the common instructions, without bounds checks.
//!
//! It stops at the first instruction that needs more (a big number, a full heap, an error), before
//! that instruction has had any effect, and [`Interpreter::step`] runs it. So this file changes no
//! result. `docs/performance.md` gives the measurement that justifies it.
//!
//! # Invariant
//!
//! Beyond the heap's invariant, it relies on what the compiler guarantees of any term, typed or
//! not:
//! - a function's registers are below `Bytecode::largest_frame`, and the stack has room for that
//!   many above `base`, which is checked on entry and at each call;
//! - jumps stay inside their function, every path ends in a return or a tail call, and entry points
//!   and return words hold addresses of instructions;
//! - a function that reads captures is entered only through a closure that has them;
//! - a key fixes the number of an object's fields, or for a closure that it has an entry point;
//! - constants in instructions never move, and `SetField` changes only a fresh copy;
//! - slots and rebinding sites named by instructions exist.
//!
//! `bytecode/verify.rs` checks each of these in a debug build.

use std::cmp::Ordering;
use std::hint::cold_path;

use super::Interpreter;
use crate::vm::bytecode::instruction::Instruction as I;
use crate::vm::call_stack::Return;
use crate::vm::collections::unchecked as arrays;
use crate::vm::heap::{OLD, address, fields_of, has_key, header, key_of, length_in, value_at};
use crate::vm::primitives::small::{add, divide, multiply, remainder, small_primitive, subtract};
use crate::vm::primitives::text::fast_interpolate;
use crate::vm::primitives::{fast_join, fast_order, fast_primitive};
use crate::vm::value::{Key, ObjectKind, Value};

impl Interpreter {
    pub fn run_fast(&mut self) {
        assert!(self.stack.base + self.code.frame_extent() <= self.stack.words.len());
        assert!(self.stack.pc < self.code.instructions.len());
        let counts = self.code.hotness.is_counting();
        assert!(!counts || self.code.hotness.countdowns().len() == self.code.instructions.len());
        // SAFETY: the invariant above, whose part about the current frame was just checked.
        unsafe { if counts { self.run_unchecked::<true>() } else { self.run_unchecked::<false>() } }
    }

    /// With `COUNTS`, it also counts hotness, and stops just after a call or an iteration that
    /// reaches a hot address.
    #[inline(never)]
    #[expect(unsafe_op_in_unsafe_fn, reason = "every line rests on the one invariant")]
    unsafe fn run_unchecked<const COUNTS: bool>(&mut self) {
        let code = self.code.instructions.as_ptr();
        let stack = self.stack.words.as_mut_ptr();
        let highest_base = stack
            .add(self.stack.deepest_base().min(self.stack.words.len() - self.code.frame_extent()));
        let mut pc = code.add(self.stack.pc);
        let mut base = stack.add(self.stack.base);
        let mut fuel = self.steps.fuel;

        'run: loop {
            macro_rules! bail_out {
                () => {{
                    cold_path();
                    break 'run;
                }};
            }
            macro_rules! require {
                ($condition:expr) => {
                    if !$condition {
                        bail_out!()
                    }
                };
            }
            macro_rules! get {
                ($register:expr) => {
                    *base.add($register as usize)
                };
            }
            macro_rules! set {
                ($register:expr, $value:expr) => {{
                    get!($register) = $value;
                    pc = pc.add(1);
                }};
            }
            macro_rules! set_some {
                ($register:expr, $value:expr) => {
                    match $value {
                        Some(value) => set!($register, value),
                        None => bail_out!(),
                    }
                };
            }
            macro_rules! jump_if {
                ($condition:expr, $by:expr) => {
                    if $condition {
                        // Forces a branch, which the processor predicts. A conditional move would
                        // stall it.
                        std::hint::black_box(());
                        pc = pc.offset($by as isize);
                    } else {
                        pc = pc.add(1);
                    }
                };
            }
            macro_rules! take_step {
                ($target:expr) => {{
                    (fuel, pc) = (fuel - 1, $target);
                    if COUNTS {
                        let countdown = self
                            .code
                            .hotness
                            .countdowns()
                            .get_unchecked_mut(pc.offset_from_unsigned(code));
                        if *countdown == 0 {
                            self.is_at_hot_code = true;
                            bail_out!();
                        }
                        *countdown -= 1;
                    }
                }};
            }
            macro_rules! branch {
                ($condition:expr, $by:expr) => {
                    if $condition {
                        if $by <= 0 {
                            require!(fuel > 0);
                            take_step!(pc.offset($by as isize));
                        } else {
                            pc = pc.offset($by as isize);
                        }
                    } else {
                        pc = pc.add(1);
                    }
                };
            }
            macro_rules! set_float {
                ($to:expr, $float:expr) => {
                    set_some!($to, Value::small_float($float))
                };
            }
            macro_rules! arithmetic {
                ($to:expr, $left:expr, $right:expr, $on_ints:ident, $op:tt) => {{
                    let (a, b) = (get!($left), get!($right));
                    if a.is_small_int() & b.is_small_int() {
                        set_some!($to, $on_ints(a, b))
                    } else {
                        require!(a.is_small_float() && b.is_small_float());
                        set_float!($to, a.as_float() $op b.as_float())
                    }
                }};
            }
            macro_rules! with_int {
                ($to:expr, $left:expr, $right:expr, $on_ints:ident) => {{
                    require!(get!($left).is_small_int());
                    set_some!($to, $on_ints(get!($left), $right))
                }};
            }
            macro_rules! comparison {
                ($when:expr, $left:expr, $right:expr, $by:expr, $op:tt) => {{
                    let (a, b) = (get!($left), get!($right));
                    let holds = if a.is_small_int() & b.is_small_int() {
                        a.signed() $op b.signed()
                    } else if a.is_small_float() && b.is_small_float() {
                        a.as_float() $op b.as_float()
                    } else {
                        cold_path();
                        let Some(order) = fast_order(&self.heap, a, b) else { bail_out!() };
                        order $op Ordering::Equal
                    };
                    branch!(holds == $when, $by)
                }};
            }
            macro_rules! allocate {
                ($key:expr, $length:expr) => {{
                    let (object, young) = (self.heap.young.next, &mut self.heap.young);
                    require!(object.wrapping_add($length + 1) <= young.end);
                    young.next = object.add($length + 1);
                    object.write(header($key, $length));
                    object
                }};
            }
            // Fills fields from the register lists that follow, and moves past them.
            macro_rules! fill {
                ($to:expr, $object:expr, $first:expr, $count:expr) => {{
                    let (mut field, mut left) = ($object.add($first), $count as usize);
                    pc = pc.add(1);
                    while left > 0 {
                        let I::Registers(registers) = &*pc else {
                            std::hint::unreachable_unchecked()
                        };
                        for &register in registers {
                            field.write(get!(register).0);
                            (field, left) = (field.add(1), left - 1);
                            if left == 0 {
                                break;
                            }
                        }
                        pc = pc.add(1);
                    }
                    get!($to) = value_at($object);
                }};
            }
            macro_rules! goto {
                ($entry:expr) => {
                    take_step!(code.add($entry as usize))
                };
            }
            macro_rules! push_frame {
                ($frame:expr, $back:expr) => {{
                    let callee = base.add($frame as usize + 2);
                    require!(callee <= highest_base && fuel > 0);
                    get!($frame) = Value($back.0);
                    base = callee;
                }};
            }
            macro_rules! replace_frame {
                ($frame:expr, $count:expr) => {{
                    require!(fuel > 0);
                    copy_words(base.add($frame as usize + 1), base.sub(1), $count as usize + 1);
                }};
            }
            macro_rules! apply {
                ($frame:expr, $count:expr, $make_frame:expr) => {{
                    let mut function = get!($frame as usize + 1);
                    require!(function.is_object());
                    if key_of(function) == Key::new(ObjectKind::Closure, $count.into()) {
                        $make_frame;
                    } else {
                        require!(key_of(function) == Key::new(ObjectKind::Partial, $count.into()));
                        $make_frame;
                        let held = length_in(*address(function)) - 1;
                        (0..$count as usize).rev().for_each(|at| get!(at + held) = get!(at));
                        copy_words(fields_of(function), base.sub(1), held + 1);
                        function = *base.sub(1);
                    }
                    goto!((*fields_of(function)).as_index())
                }};
            }
            macro_rules! rebind {
                ($frame:expr, $site:expr, $make_frame:expr) => {{
                    let open = get!($frame as usize + 1);
                    let site = self.code.sites.get_unchecked($site as usize);
                    require!(has_key(open, site.cached));
                    $make_frame;
                    site.moves.iter().for_each(|&(to, from)| get!(to) = get!(from));
                    goto!((*fields_of(open)).as_index())
                }};
            }
            macro_rules! finish {
                ($result:expr) => {{
                    let back = Return(base.sub(2).replace($result).0);
                    (base, pc) = (base.sub(back.distance()), code.add(back.address()));
                }};
            }

            match *pc {
                I::Move { to, from } => set!(to, get!(from)),
                I::Load { to, value } => set!(to, value),
                I::Capture { to, field } => set!(to, *fields_of(*base.sub(1)).add(field as usize)),
                I::CurrentClosure { to } => set!(to, *base.sub(1)),
                I::Global { to, slot, .. } => {
                    let value = *self.globals.values().get_unchecked(slot as usize);
                    require!(value != Value::UNSET);
                    set!(to, value);
                }
                I::Force { to, from, frame, back } => match get!(from) {
                    value if !value.is_object() || !key_of(value).is_delayed() => set!(to, value),
                    thunk if key_of(thunk).is(ObjectKind::Evaluated) => set!(to, *fields_of(thunk)),
                    thunk => {
                        require!(key_of(thunk).is(ObjectKind::Thunk));
                        push_frame!(frame, back);
                        *base.sub(1) = thunk;
                        *address(thunk) += ObjectKind::Running as u64 - ObjectKind::Thunk as u64;
                        goto!((*fields_of(thunk)).as_index());
                    }
                },

                I::Add { to, left, right } => arithmetic!(to, left, right, add, +),
                I::Subtract { to, left, right } => {
                    arithmetic!(to, left, right, subtract, -)
                }
                I::Multiply { to, left, right } => {
                    arithmetic!(to, left, right, multiply, *)
                }
                I::Divide { to, left, right } => {
                    arithmetic!(to, left, right, divide, /)
                }
                I::ToFloat { to, from } => {
                    require!(get!(from).is_small_int());
                    set_float!(to, get!(from).as_int() as f64)
                }
                I::Remainder { to, left, right } => {
                    require!(get!(right).is_small_int());
                    with_int!(to, left, get!(right), remainder);
                }
                I::AddInt { to, left, right } => with_int!(to, left, right, add),
                I::MultiplyInt { to, left, right } => with_int!(to, left, right, multiply),
                I::DivideInt { to, left, right } => with_int!(to, left, right, divide),
                I::RemainderInt { to, left, right } => with_int!(to, left, right, remainder),
                I::Negate { to, from } => match get!(from) {
                    x if x.is_small_float() => set_some!(to, Value::small_float(-x.as_float())),
                    n if n.is_small_int() => set_some!(to, Value::small_int(-n.as_int())),
                    _ => bail_out!(),
                },
                I::CheckNumber { value } => {
                    require!(get!(value).is_small_int());
                    pc = pc.add(1);
                }

                I::Jump { by } => pc = pc.offset(by as isize),
                I::JumpIfTrue { when, value, by } => {
                    require!(matches!(get!(value), Value::TRUE | Value::FALSE));
                    branch!((get!(value) == Value::TRUE) == when, by);
                }
                I::JumpIfLess { when, left, right, by } => comparison!(when, left, right, by, <),
                I::JumpIfLessEqual { when, left, right, by } => {
                    comparison!(when, left, right, by, <=)
                }
                I::JumpIfEqual { when, left, right, by } => {
                    let (a, b) = (get!(left), get!(right));
                    // In typed code, `[]`, `None` or `true` equals nothing but its own word.
                    if (a.is_fieldless() || b.is_fieldless()) && !self.untyped {
                        branch!((a == b) == when, by);
                    } else {
                        comparison!(when, left, right, by, ==);
                    }
                }
                I::JumpIfLessInt { when, left, by, right } => {
                    require!(get!(left).is_small_int());
                    branch!((get!(left).signed() < right.signed()) == when, by);
                }
                I::JumpIfEqualInt { when, left, by, right } => {
                    require!(get!(left).is_small_int());
                    branch!((get!(left) == right) == when, by);
                }

                I::MatchWord { subject, by, word } => jump_if!(get!(subject) != word, by),
                I::MatchLiteral { subject, by, literal } => {
                    let Some(order) = fast_order(&self.heap, get!(subject), literal) else {
                        bail_out!()
                    };
                    jump_if!(order.is_ne(), by);
                }
                I::MatchData { subject, to, count, key, by } => match get!(subject) {
                    data if has_key(data, key) => {
                        copy_words(fields_of(data), base.add(to.into()), count.into());
                        pc = pc.add(1);
                    }
                    _ => pc = pc.offset(by as isize),
                },
                I::MatchField { subject, cached, .. } => {
                    require!(has_key(get!(subject), cached));
                    pc = pc.add(1);
                }
                I::Switch { subject, first, count } => {
                    let subject = get!(subject);
                    let key =
                        if subject.is_object() { key_of(subject).0 } else { subject.0 as u32 };
                    pc = pc.add(1 + key.wrapping_sub(first.0).rotate_right(4).min(count) as usize);
                    let I::Jump { by } = *pc else { std::hint::unreachable_unchecked() };
                    pc = pc.offset(by as isize);
                }

                I::Pair { to, first, second, key } => {
                    let object = allocate!(key, 2);
                    object.add(1).write(get!(first).0);
                    object.add(2).write(get!(second).0);
                    set!(to, value_at(object));
                }
                I::Build { to, count, key } => {
                    let object = allocate!(key, usize::from(count));
                    fill!(to, object, 1, count);
                }
                I::MakeClosure { to, count, key, entry } => {
                    let object = allocate!(key, usize::from(count) + 1);
                    object.add(1).write(Value::index(entry as usize).0);
                    fill!(to, object, 2, count);
                }
                I::Field { to, record, index, cached, .. } => {
                    require!(has_key(get!(record), cached));
                    set!(to, *fields_of(get!(record)).add(index.into()));
                }
                I::SetField { record, from, index, cached, .. } => {
                    require!(has_key(get!(record), cached) && *address(get!(record)) & OLD == 0);
                    *fields_of(get!(record)).add(index.into()) = get!(from);
                    pc = pc.add(1);
                }
                I::CopyRecord { to, from } => {
                    let record = get!(from);
                    require!(record.is_object() && key_of(record).is(ObjectKind::Data));
                    let length = length_in(*address(record));
                    let object = allocate!(key_of(record), length);
                    copy_words(fields_of(record), object.add(1).cast(), length);
                    set!(to, value_at(object));
                }
                I::ArrayLength { to, array } => set_some!(to, arrays::length(get!(array))),
                I::ArrayAt { to, index, array } => {
                    set_some!(to, arrays::at(get!(index), get!(array)))
                }
                I::ArraySet { to, index, item, array } => {
                    set_some!(to, arrays::set(&mut self.heap, get!(index), get!(item), get!(array)))
                }
                I::ArrayPush { to, item, array } => {
                    set_some!(to, arrays::push(&mut self.heap, get!(item), get!(array)))
                }
                I::Primitive { primitive, to, operands } => {
                    let operands = operands.map(|register| get!(register));
                    match small_primitive(primitive, operands[0], operands[1]) {
                        Some(value) => set!(to, value),
                        None => {
                            cold_path();
                            set_some!(to, fast_primitive(&mut self.heap, primitive, operands))
                        }
                    }
                }

                I::Join { to, first, count } | I::Interpolate { to, first, count } => {
                    cold_path();
                    let join = if let I::Join { .. } = *pc { fast_join } else { fast_interpolate };
                    let parts = std::slice::from_raw_parts(base.add(first.into()), count.into());
                    set_some!(to, join(&mut self.heap, parts))
                }

                I::Call { frame, entry, back } => {
                    push_frame!(frame, back);
                    goto!(entry);
                }
                I::Goto { entry } => {
                    require!(fuel > 0);
                    goto!(entry);
                }
                I::Loop { by } => {
                    require!(fuel > 0);
                    take_step!(pc.offset(by as isize));
                }
                I::Apply { frame, count, back } => apply!(frame, count, push_frame!(frame, back)),
                I::TailApply { frame, count } => apply!(frame, count, replace_frame!(frame, count)),
                I::JumpIfTakesMore { function, count, by } => {
                    require!(get!(function).is_object());
                    let key = key_of(get!(function));
                    let is_function = key.is(ObjectKind::Closure) || key.is(ObjectKind::Partial);
                    jump_if!(is_function && key.tag() > count.into(), by);
                }
                I::Rebind { frame, site, back } => rebind!(frame, site, push_frame!(frame, back)),
                I::TailRebind { frame, count, site } => {
                    rebind!(frame, site, replace_frame!(frame, count));
                }
                I::Return { value } => finish!(get!(value)),
                I::UpdateThunk { value } => {
                    let thunk = address(*base.sub(1));
                    require!(*thunk & OLD == 0);
                    thunk.write(header(Key::new(ObjectKind::Evaluated, 0), 1));
                    thunk.add(1).write(get!(value).0);
                    finish!(get!(value));
                }

                I::Expect { .. }
                | I::Registers(_)
                | I::Patch { .. }
                | I::ReverseOnto { .. }
                | I::Advance { .. }
                | I::CheckRebind { .. }
                | I::Define { .. }
                | I::Compile { .. }
                | I::ApplyRest
                | I::Fail { .. }
                | I::Halt => bail_out!(),
            }
        }
        self.stack.pc = pc.offset_from_unsigned(code);
        self.stack.base = base.offset_from_unsigned(stack);
        self.steps.fuel = fuel;
    }
}

/// Copies at least one word, lowest first. The counts are too small for `memmove` to pay.
///
/// # Safety
/// Both ranges are valid, and if they overlap, `to` is the lower.
#[inline(always)]
unsafe fn copy_words(from: *const Value, to: *mut Value, count: usize) {
    let mut index = 0;
    loop {
        // SAFETY: the caller's promise. Volatile, so that the loop is not turned back into a call.
        unsafe { to.add(index).write_volatile(*from.add(index)) };
        index += 1;
        if index >= count {
            return;
        }
    }
}
