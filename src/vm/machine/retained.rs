//! Values that code outside the evaluator refers to by number, as a component does to a resource
//! that Bindery code has made. They are among the garbage collector's roots.

use std::cell::RefCell;

use super::Machine;
use crate::vm::value::{Lent, Value};

/// It is in a `RefCell` because a value can be lent only while the machine is borrowed.
#[derive(Default)]
pub(super) struct RetainedValues(RefCell<Table>);

#[derive(Default)]
struct Table {
    values: Vec<Value>,
    free_numbers: Vec<u32>,
}

impl RetainedValues {
    pub fn roots(&mut self) -> &mut [Value] {
        &mut self.0.get_mut().values
    }
}

impl Machine {
    /// Keeps a value alive until its number is released.
    pub fn retain(&self, value: &Lent) -> u32 {
        let Table { values, free_numbers } = &mut *self.retained.0.borrow_mut();
        let number = free_numbers.pop().unwrap_or_else(|| {
            values.push(Value::UNIT);
            values.len() as u32 - 1
        });
        values[number as usize] = value.0;
        number
    }

    pub fn push_retained(&mut self, number: u32) {
        self.held.push(self.retained.roots()[number as usize]);
    }

    pub fn release(&self, number: u32) {
        let Table { values, free_numbers } = &mut *self.retained.0.borrow_mut();
        values[number as usize] = Value::UNIT;
        free_numbers.push(number);
    }

    pub fn release_all(&mut self) {
        self.retained = RetainedValues::default();
    }
}
