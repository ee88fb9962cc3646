//! The array primitives. The array is the last operand, and none fails after it has had an effect.

use crate::data::{Fault, Operands, Primitive, Store, index_within};
use crate::vm::Machine;
use crate::vm::heap::{Heap, Lifetime};
use crate::vm::value::{Key, Lent, Value};

impl Machine {
    pub(in crate::vm) fn on_array(
        &mut self,
        primitive: Primitive,
        operands: [Value; 3],
    ) -> Result<Value, Fault> {
        let [first, second, _] = operands;
        let count =
            |it: &Self, index| Operands { store: it, values: Heap::lend(&operands) }.count(index);
        match primitive {
            Primitive::ArrayMake => {
                let length = count(self, 0)?;
                self.check_capacity(length)?;
                let buffer = self.heap.buffer_of(&[], second, length);
                return Ok(self.first_version(Key::ARRAY, buffer, length).version);
            }
            Primitive::ArrayOfList => {
                let items = Vec::from_iter(self.items(&Lent(first))?.into_iter().map(|it| it.0));
                self.check_capacity(items.len())?;
                return Ok(self.array_of(&items));
            }
            Primitive::ArrayDraft => {
                let capacity = count(self, 0)?;
                self.check_capacity(capacity)?;
                let buffer = self.heap.buffer_of(&[], Value::UNSET, capacity);
                return Ok(self.first_version(Key::DRAFT, buffer, 0).version);
            }
            Primitive::ArrayAdd => {
                return self.add_to_draft(first, second).ok_or_else(|| self.no_draft(second));
            }
            Primitive::ArrayFinish if self.heap.key(first) == Key::DRAFT => {
                self.heap.rewrite_version(first, Key::ARRAY, self.heap.version_fields(first));
                return Ok(first);
            }
            Primitive::ArrayFinish => return Err(self.no_draft(first)),
            _ => {}
        }
        let array = self.newest(Key::ARRAY, operands[primitive.arity() - 1])?;
        let index = |it: &Self| index_within(it.view_of(first), array.length);
        Ok(match primitive {
            Primitive::ArrayLength => Value::index(array.length),
            Primitive::ArrayAt => self.heap.items(array.buffer)[index(self)?],
            Primitive::ArraySet => self.change(Key::ARRAY, array, index(self)?, second)?.version,
            Primitive::ArrayPush => self.change(Key::ARRAY, array, array.length, first)?.version,
            Primitive::ArrayPop if array.length == 0 => array.version,
            Primitive::ArrayPop => {
                self.change(Key::ARRAY, array, array.length - 1, Value::UNSET)?.version
            }
            Primitive::ArraySlice => {
                let end = count(self, 1)?.min(array.length);
                let kept = count(self, 0)?.min(end)..end;
                let buffer = self.heap.copy_buffer(array.buffer, kept.clone(), kept.len());
                self.first_version(Key::ARRAY, buffer, kept.len()).version
            }
            _ => {
                self.check_room(3 * array.length)?;
                (0..array.length).rev().fold(Value::NIL, |tail, index| {
                    let item = self.heap.items(array.buffer)[index];
                    self.heap.allocate(Key::CONS, &[item, tail], Lifetime::Collected)
                })
            }
        })
    }

    pub(super) fn array_of(&mut self, items: &[Value]) -> Value {
        let buffer = self.heap.buffer_of(items, Value::UNSET, items.len());
        self.first_version(Key::ARRAY, buffer, items.len()).version
    }

    /// A draft has no other version, so it grows in place. `None` unless it is one, and has room.
    #[inline]
    pub(in crate::vm) fn add_to_draft(&mut self, item: Value, draft: Value) -> Option<Value> {
        let [buffer, length, _] =
            (self.heap.key(draft) == Key::DRAFT).then(|| self.heap.version_fields(draft))?;
        self.heap.items(buffer).get(length.as_index())?;
        self.heap.exchange(buffer, length.as_index(), item);
        self.heap.set_field(draft, 1, Value::index(length.as_index() + 1));
        Some(draft)
    }

    fn no_draft(&self, value: Value) -> Fault {
        self.view_of(value).is_not("an unfinished array")
    }
}
