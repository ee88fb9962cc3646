//! The instructions that build data, take it apart, and compute with it.

use super::Interpreter;
use crate::data::{self, Fault, Primitive, Shape, Store, View};
use crate::scalar::{Arithmetic, Comparison};
use crate::vm::bytecode::instruction::{ANY_LABEL, Instruction, Reg};
use crate::vm::heap::Heap;
use crate::vm::primitives;
use crate::vm::value::{Key, Lent, Value};

impl Interpreter {
    pub(super) fn compute(
        &mut self,
        op: Arithmetic,
        left: Reg,
        right: Value,
    ) -> Result<Value, Fault> {
        primitives::arithmetic(&mut self.heap, op, self.stack.get(left), right)
    }

    pub(super) fn primitive(
        &mut self,
        primitive: Primitive,
        from: [Reg; 3],
    ) -> Result<Value, Fault> {
        let operands = from.map(|register| self.stack.get(register));
        primitives::apply(&mut self.heap, primitive, operands, !self.reference_mode)
    }

    pub(super) fn holds(&self, op: Comparison, left: Reg, right: Value) -> Result<bool, Fault> {
        let left = self.stack.get(left);
        if !self.reference_mode
            && let Some(order) = primitives::fast_order(&self.heap, left, right)
        {
            return Ok(op.holds(order));
        }
        data::holds(&self.heap, op, &Lent(left), &Lent(right))
    }

    pub(super) fn unpack(&mut self, subject: Reg, key: Key, to: Reg, count: u16) -> bool {
        let subject = self.stack.get(subject);
        let matches = self.heap.key(subject) == key;
        if matches {
            let fields = &self.heap.fields(subject)[..count.into()];
            self.stack.registers_mut(to, fields.len()).copy_from_slice(fields);
        }
        matches
    }

    pub(super) fn build(&mut self, key: Key, entry: Option<u32>, count: u16) -> Value {
        let lists =
            self.code.instructions[self.stack.pc + 1..].iter().flat_map(|list| match list {
                Instruction::Registers(registers) => &registers[..],
                _ => &[],
            });
        let listed = lists.take(count.into()).map(|&register| self.stack.get(register));
        let entry = entry.map(|entry| Value::index(entry as usize));
        let fields: Vec<Value> = entry.into_iter().chain(listed).collect();
        self.heap.make(key, &fields)
    }

    /// Finds a field's position, and updates the current instruction's inline cache.
    pub(super) fn find_field(&mut self, record: Reg, label: u32) -> Result<usize, Fault> {
        let record = self.stack.get(record);
        let found = self.heap.view_of(record).field_index(&self.code.labels[label as usize])?;
        let key = self.heap.key(record);
        match (&mut self.code.instructions[self.stack.pc], u16::try_from(found)) {
            (
                Instruction::Field { index, cached, .. }
                | Instruction::SetField { index, cached, .. },
                Ok(found),
            ) => (*index, *cached) = (found, key),
            (Instruction::MatchField { cached, .. }, _) => *cached = key,
            _ => {}
        }
        Ok(found)
    }

    pub(super) fn has_field(&mut self, record: Reg, label: u32) -> bool {
        match label {
            ANY_LABEL => {
                matches!(self.heap.view_of(self.stack.get(record)), View::Data(Shape::Record(_), _))
            }
            _ => self.find_field(record, label).is_ok(),
        }
    }
}

pub(super) fn copy_record(heap: &mut Heap, record: Value) -> Result<Value, Fault> {
    match heap.view_of(record) {
        View::Data(_, [_, ..]) => {}
        other => return Err(other.is_not("a record with fields")),
    }
    let fields = heap.fields(record).to_vec();
    Ok(heap.make(heap.key(record), &fields))
}

pub(super) fn reverse_onto(heap: &mut Heap, mut reversed: Value, mut list: Value) -> Value {
    while let &[item, rest] = heap.fields(reversed) {
        (reversed, list) = (rest, heap.make(Key::CONS, &[item, list]));
    }
    list
}

/// `a ++ b ++ ...`, on strings or on lists.
pub(super) fn join(heap: &mut Heap, parts: &[Value]) -> Result<Value, Fault> {
    if heap.text(parts[0]).is_some() {
        let length = |&part: &Value| match heap.text(part) {
            Some(text) => Ok(text.len()),
            None => Err(heap.view_of(part).is_not("a string")),
        };
        data::check_length(parts.iter().map(length).sum::<Result<_, _>>()?)?;
        return Ok(heap.concatenate(parts));
    }
    let (tail, lists) = (parts[parts.len() - 1], &parts[..parts.len() - 1]);
    heap.view_of(tail).expect_list()?;
    let mut items = Vec::new();
    for list in Heap::lend(lists) {
        items.extend(Store::items(heap, list)?.into_iter().map(|item| item.0));
        // A list cell takes three words, and the cells and their copies are live together.
        heap.check_room(2 * 3 * items.len())?;
    }
    Ok(items.into_iter().rev().fold(tail, |tail, item| heap.make(Key::CONS, &[item, tail])))
}

/// `"${a}${b}..."`. A long string among the parts is extended as by `++`, and not copied.
pub(super) fn interpolate(heap: &mut Heap, parts: &[Value]) -> Result<Value, Fault> {
    let fewest = heap.fewest_shared_bytes();
    let is_long = |&part: &Value| heap.text(part).is_some_and(|text| text.len() >= fewest);
    if !parts.iter().any(is_long) {
        let text = data::interpolate(heap, Heap::lend(parts))?;
        return Ok(heap.keep(text));
    }
    let (mut texts, mut bytes) = (Vec::with_capacity(parts.len()), 0);
    for &part in parts {
        let text = if heap.text(part).is_some() { part } else { interpolate(heap, &[part])? };
        bytes += heap.text(text).map_or(0, str::len);
        data::check_length(bytes)?;
        texts.push(text);
    }
    Ok(heap.concatenate(&texts))
}
