//! Making, taking apart and computing with data.

use std::ops::Range;

use crate::data::{self, Datum, Operands, Store, View};
use crate::data::{Family, Fault, Primitive, Shape};
use crate::scalar::{Arithmetic, Comparison};
use crate::vm::Machine;
use crate::vm::heap::{Heap, Lifetime};
use crate::vm::instruction::{ANY_LABEL, Instruction, Reg};
use crate::vm::value::{Key, Lent, Value};

impl Machine {
    pub(super) fn keep(&mut self, datum: Datum) -> Value {
        self.allocate(datum, Lifetime::Collected)
    }

    pub(super) fn make(&mut self, key: Key, fields: &[Value]) -> Value {
        self.heap.allocate(key, fields, Lifetime::Collected)
    }

    fn window(&self, first: Reg, count: u16) -> Range<usize> {
        let start = self.base + usize::from(first);
        start..start + usize::from(count)
    }

    pub(super) fn compute(
        &mut self,
        op: Arithmetic,
        left: Reg,
        right: Value,
    ) -> Result<Value, Fault> {
        if let Some(value) = self.wide_arithmetic(op, self.get(left), right) {
            return Ok(value);
        }
        let result = data::arithmetic(op, self.view_of(self.get(left)), self.view_of(right))?;
        Ok(self.keep(result))
    }

    pub(super) fn holds(&self, op: Comparison, left: Reg, right: Value) -> Result<bool, Fault> {
        data::holds(self, op, &Lent(self.get(left)), &Lent(right))
    }

    pub(super) fn unpack(&mut self, subject: Reg, key: Key, to: Reg, count: u16) -> bool {
        let subject = self.get(subject);
        let matches = self.heap.key(subject) == key;
        if matches {
            let fields = &self.heap.fields(subject)[..count.into()];
            self.stack[self.base + usize::from(to)..][..fields.len()].copy_from_slice(fields);
        }
        matches
    }

    pub(super) fn build(&mut self, key: Key, entry: Option<u32>, count: u16) -> Value {
        let lists = self.code.instructions[self.pc + 1..].iter().flat_map(|list| match list {
            Instruction::Registers(registers) => &registers[..],
            _ => &[],
        });
        let listed = lists.take(count.into()).map(|&register| self.get(register));
        let entry = entry.map(|entry| Value::index(entry as usize));
        self.make(key, &entry.into_iter().chain(listed).collect::<Vec<_>>())
    }

    /// The position of a field, which the current instruction remembers for records of this shape.
    pub(super) fn find_field(&mut self, record: Reg, label: u32) -> Result<usize, Fault> {
        let record = self.get(record);
        let found = self.view_of(record).field_index(&self.code.labels[label as usize])?;
        let key = self.heap.key(record);
        match (&mut self.code.instructions[self.pc], u16::try_from(found)) {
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
            ANY_LABEL => matches!(self.view_of(self.get(record)), View::Data(Shape::Record(_), _)),
            _ => self.find_field(record, label).is_ok(),
        }
    }

    pub(super) fn copy_record(&mut self, record: Reg) -> Result<Value, Fault> {
        let record = self.get(record);
        match self.view_of(record) {
            View::Data(_, [_, ..]) => {}
            other => return Err(other.is_not("a record with fields")),
        }
        let fields = self.heap.fields(record).to_vec();
        Ok(self.make(self.heap.key(record), &fields))
    }

    pub(super) fn unreverse(&mut self, reversed: Reg, tail: Reg) -> Value {
        let (mut reversed, mut list) = (self.get(reversed), self.get(tail));
        while let &[item, rest] = self.heap.fields(reversed) {
            (reversed, list) = (rest, self.make(Key::CONS, &[item, list]));
        }
        list
    }

    pub(super) fn join(&mut self, first: Reg, count: u16) -> Result<Value, Fault> {
        let parts = &self.stack[self.window(first, count)];
        if self.heap.text(parts[0]).is_some() {
            let length = |&part: &Value| match self.heap.text(part) {
                Some(text) => Ok(text.len()),
                None => Err(self.view_of(part).is_not("a string")),
            };
            data::check_length(parts.iter().map(length).sum::<Result<_, _>>()?)?;
            return Ok(self.heap.concatenate(parts));
        }
        let (tail, lists) = (parts[parts.len() - 1], &parts[..parts.len() - 1]);
        self.view_of(tail).expect_list()?;
        let mut items = Vec::new();
        for list in Heap::lend(lists) {
            items.extend(self.items(list)?.into_iter().map(|item| item.0));
            // The cells that are copied and their copies are live together.
            self.check_room(2 * 3 * items.len())?;
        }
        Ok(items.into_iter().rev().fold(tail, |tail, item| self.make(Key::CONS, &[item, tail])))
    }

    /// One instruction may not allocate more than the whole program is allowed.
    pub(in crate::vm) fn check_room(&self, words: usize) -> Result<(), Fault> {
        if words * 8 > self.settings.limits.memory_bytes {
            Err(self.out_of_memory())
        } else {
            Ok(())
        }
    }

    pub(super) fn interpolate(&mut self, first: Reg, count: u16) -> Result<Value, Fault> {
        let text = data::interpolate(self, Heap::lend(&self.stack[self.window(first, count)]))?;
        Ok(self.keep(text))
    }

    pub(super) fn primitive(
        &mut self,
        primitive: Primitive,
        from: [Reg; 3],
    ) -> Result<Value, Fault> {
        let values = from.map(|register| self.get(register));
        match (primitive, primitive.family()) {
            (_, Family::Array) => return self.on_array(primitive, values),
            (_, Family::Table) => return self.on_table(primitive, values),
            (Primitive::ForeignCall, _) => return self.call_foreign(values[0], values[1]),
            (Primitive::LinkedCell, _) => return Ok(self.linked_cell(values[0])),
            (Primitive::Trace, _) => return self.trace(values[0], values[1]),
            _ => {}
        }
        if !self.settings.cautious
            && let Some(value) = self.quick_text(primitive, values)
        {
            return Ok(value);
        }
        if let Some(value) = self.wide_primitive(primitive, values[0], values[1]) {
            return Ok(value);
        }
        let operands = Operands { store: &*self, values: Heap::lend(&values[..primitive.arity()]) };
        let result = data::apply_primitive(primitive, &operands)?;
        Ok(self.keep(result))
    }

    fn trace(&self, label: Value, value: Value) -> Result<Value, Fault> {
        let label = self.heap.text(label).ok_or_else(|| self.view_of(label).is_not("a string"))?;
        if let Some(tracer) = &self.tracer {
            tracer(&format!("{label}: {}\n", data::show(self, &Lent(value))?));
        }
        Ok(value)
    }

    pub(in crate::vm) fn call_foreign(
        &mut self,
        number: Value,
        arguments: Value,
    ) -> Result<Value, Fault> {
        let function = self.foreign.get(number.as_index()).filter(|_| number.is_small_int());
        let function = function.ok_or_else(|| self.view_of(number).is_not("a Rust function"))?;
        let result = function(self, &Lent(arguments))?;
        Ok(self.keep(result))
    }
}
