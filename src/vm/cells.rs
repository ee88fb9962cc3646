//! Cells. Only an action reads or changes one, so evaluation stays pure.

use super::Machine;
use super::heap::Lifetime;
use super::value::{Key, Value};
use crate::data::Fault;

impl Machine {
    pub(super) fn new_cell(&mut self, value: Value) -> Value {
        self.heap.allocate(Key::CELL, &[value, Value::UNIT], Lifetime::Collected)
    }

    /// The cell of a manifest's line, which remembers the value that it starts with.
    pub(super) fn linked_cell(&mut self, value: Value) -> Value {
        let cell = self.heap.allocate(Key::CELL, &[value, value], Lifetime::Collected);
        self.linked_cells.push(cell);
        cell
    }

    pub(super) fn as_cell(&self, value: Value) -> Result<Value, Fault> {
        match self.heap.key(value) {
            Key::CELL => Ok(value),
            _ => Err(self.view_of(value).is_not("a cell")),
        }
    }

    /// Makes the manifest's cells as new. They stay the same objects, since definitions that have
    /// been evaluated may hold them.
    pub fn renew_cells(&mut self) {
        for &cell in &self.linked_cells {
            self.heap.set_field(cell, 0, self.heap.fields(cell)[1]);
        }
    }
}
