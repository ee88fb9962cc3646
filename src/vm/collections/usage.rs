//! What a buffer remembers of how it has been used. It is packed into the buffer's first field.

use crate::vm::heap::Heap;
use crate::vm::value::Value;

#[derive(Clone, Copy)]
pub(super) struct Usage {
    /// The steps of rerooting since they last paid for a copy.
    pub reroot_steps: u32,
    /// How often a change has found the buffer full, or out of budget.
    pub overflows: u16,
    /// How often a table has been rebuilt from this buffer.
    pub rebuilds: u8,
}

impl Usage {
    #[inline]
    pub fn of(heap: &Heap, buffer: Value) -> Self {
        let packed = heap.fields(buffer)[0].as_int();
        Self {
            reroot_steps: packed as u32,
            overflows: (packed >> 32) as u16,
            rebuilds: (packed >> 48) as u8,
        }
    }

    #[inline]
    pub fn store(self, heap: &mut Heap, buffer: Value) {
        let packed = i64::from(self.reroot_steps)
            | i64::from(self.overflows) << 32
            | i64::from(self.rebuilds) << 48;
        heap.set_field(buffer, 0, Value::wrapping_int(packed));
    }
}
