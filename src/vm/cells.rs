//! Cells. Only an action reads or changes one, so evaluation stays pure.

use super::Machine;
use super::heap::Lifetime;
use super::value::{Key, Value};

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

    /// Makes the manifest's cells as new. They stay the same objects, since definitions that have
    /// been evaluated may hold them.
    pub fn renew_cells(&mut self) {
        for &cell in &self.linked_cells {
            self.heap.set_field(cell, 0, self.heap.fields(cell)[1]);
        }
    }
}
