//! The machine's limits, applied to WebAssembly: steps, memory, the depth of calls, and Ctrl-C.
//!
//! Counting steps and watching for Ctrl-C both add checks to the machine code. So each is compiled
//! in only for a program that needs it.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{fmt, io};

use wasmtime::{
    Config, Engine, OperatorCost, ResourceLimiter, Store, UpdateDeadline, VariableOperatorCost,
};

use crate::data::Fault;
use crate::host::{Interrupt, POLL_INTERVAL};
use crate::vm::Machine;

/// For a copy, by either language.
pub(super) const BYTES_PER_STEP: u64 = 64;
/// wasmtime counts in whole units of *fuel*. Copying one byte costs one.
pub(super) const FUEL_PER_STEP: u64 = BYTES_PER_STEP;
const TABLE_ENTRY_BYTES: usize = size_of::<usize>();

const LEAST_STACK_BYTES: usize = 512 << 10;
pub(super) const MOST_STACK_BYTES: usize = 64 << 20;
/// How many callbacks may be under way at once.
pub(super) const MOST_CALLBACKS: usize = 100_000;

#[derive(Clone)]
pub(super) struct EngineLimits {
    pub steps: Option<u64>,
    pub memory_bytes: usize,
    /// What WebAssembly's frames may take of the native stack.
    pub stack_bytes: usize,
    pub interrupt: Option<Interrupt>,
    /// What the core modules and the components use together. Each has a store of its own.
    used_bytes: Arc<AtomicUsize>,
}

impl EngineLimits {
    pub fn of(machine: &Machine) -> Self {
        let limits = machine.limits();
        Self {
            steps: limits.steps,
            memory_bytes: limits.memory_bytes,
            stack_bytes: limits.memory_bytes.clamp(LEAST_STACK_BYTES, MOST_STACK_BYTES),
            interrupt: machine.interrupt_flag().map(Interrupt),
            used_bytes: Arc::default(),
        }
    }

    pub fn configure(&self, config: &mut Config) {
        // No asynchronous stack is ever made, but wasmtime checks the one size against the other.
        config.max_wasm_stack(self.stack_bytes).async_stack_size(self.stack_bytes);
        config.epoch_interruption(self.interrupt.is_some());
        if self.steps.is_some() {
            config.consume_fuel(true).operator_cost(fuel_costs());
        }
        // Reserving 4 GiB of addresses for each memory spares the bounds checks. `ulimit -v` may
        // not allow it.
        if is_address_space_limited() {
            const GUARD_BYTES: u64 = 64 << 10;
            const ROOM_TO_GROW: u64 = 16 << 20;
            config.memory_reservation(0).memory_guard_size(GUARD_BYTES);
            config.memory_reservation_for_growth(ROOM_TO_GROW);
            config.gc_heap_reservation(0).gc_heap_guard_size(GUARD_BYTES);
            config.gc_heap_reservation_for_growth(ROOM_TO_GROW);
        }
    }

    pub fn apply_to<T: AsMut<MemoryUsage>>(&self, store: &mut Store<T>) {
        store.limiter(|data| data.as_mut());
        if let Some(interrupt) = self.interrupt.clone() {
            store.set_epoch_deadline(1);
            store.epoch_deadline_callback(move |_| match interrupt.check() {
                Ok(()) => Ok(UpdateDeadline::Continue(1)),
                Err(_) => Ok(UpdateDeadline::Interrupt),
            });
        }
    }

    /// For a new store, whose first `exempt_bytes` are not the program's own.
    pub fn memory_usage(&self, exempt_bytes: usize) -> MemoryUsage {
        MemoryUsage {
            limit: self.memory_bytes,
            total: self.used_bytes.clone(),
            bytes: 0,
            exempt_bytes,
            last_growth: 0,
            is_known_to_machine: true,
        }
    }

    pub fn out_of_memory(&self) -> Fault {
        Fault::out_of_memory(self.memory_bytes)
    }
}

#[cfg(target_os = "linux")]
fn is_address_space_limited() -> bool {
    rustix::process::getrlimit(rustix::process::Resource::As).current.is_some()
}

#[cfg(not(target_os = "linux"))]
fn is_address_space_limited() -> bool {
    false
}

/// The machine code looks at the interrupt flag whenever the engine's *epoch*, a counter, has
/// advanced. This starts a thread that advances it for as long as the engine is in use.
pub(super) fn keep_advancing_epoch(engine: &Engine) -> io::Result<()> {
    let engine = engine.weak();
    let advance = move || {
        while engine.upgrade().map(|engine| engine.increment_epoch()).is_some() {
            std::thread::sleep(POLL_INTERVAL);
        }
    };
    std::thread::Builder::new().spawn(advance).map(drop)
}

/// An instruction costs one step, unless it only gives the code its structure.
fn fuel_costs() -> OperatorCost {
    // The table has a field of one byte for each of hundreds of instructions. Decoding it from equal
    // bytes is the only way to set them all without naming each.
    let one_step_each = [FUEL_PER_STEP as u8; size_of::<OperatorCost>()];
    let uniform: OperatorCost = postcard::from_bytes(&one_step_each).expect("each field is a byte");
    const REFERENCE: u8 = TABLE_ENTRY_BYTES as u8;
    OperatorCost {
        Nop: 0,
        Drop: 0,
        Block: 0,
        Loop: 0,
        Else: 0,
        End: 0,
        variable: VariableOperatorCost {
            table_copy_per_element: REFERENCE,
            table_fill_per_element: REFERENCE,
            table_init_per_element: REFERENCE,
            table_grow_per_element: REFERENCE,
            ..VariableOperatorCost::new()
        },
        ..uniform
    }
}

/// The bytes of all memories and tables, and of the heap of WebAssembly's garbage collector.
///
/// wasmtime asks this before each growth, but does not let it see the machine. So it refuses only
/// what passes the limit by itself. [`MemoryUsage::share_limit_with`] adds the machine's heap.
pub(super) struct MemoryUsage {
    limit: usize,
    /// The bytes that count against the limit, in this store and in the program's other one.
    total: Arc<AtomicUsize>,
    /// Those of this store, with the exempt ones.
    bytes: usize,
    exempt_bytes: usize,
    /// What the last growth of a memory added, in case the system refuses it after all.
    last_growth: usize,
    is_known_to_machine: bool,
}

#[derive(Debug)]
pub(super) struct OverMemoryLimit;

impl fmt::Display for OverMemoryLimit {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("the limit on memory is reached")
    }
}

impl std::error::Error for OverMemoryLimit {}

impl MemoryUsage {
    /// Beyond its own maximum a growth only fails. Beyond the limit, it ends the program.
    fn grow_by(&mut self, bytes: usize, is_beyond_maximum: bool) -> wasmtime::Result<bool> {
        if !is_beyond_maximum {
            self.add(bytes)?;
        }
        Ok(!is_beyond_maximum)
    }

    pub fn add(&mut self, growth: usize) -> Result<(), OverMemoryLimit> {
        let bytes = self.bytes.saturating_add(growth);
        if self.total_with(bytes) > self.limit {
            return Err(OverMemoryLimit);
        }
        self.set_bytes(bytes);
        self.last_growth = growth;
        Ok(())
    }

    /// What the total would be if this store had that many bytes.
    fn total_with(&self, bytes: usize) -> usize {
        let counted = |bytes: usize| bytes.saturating_sub(self.exempt_bytes);
        (self.total.load(Ordering::Relaxed) - counted(self.bytes)).saturating_add(counted(bytes))
    }

    fn set_bytes(&mut self, bytes: usize) {
        self.total.store(self.total_with(bytes), Ordering::Relaxed);
        (self.bytes, self.is_known_to_machine) = (bytes, false);
    }

    /// Tells the machine of any growth, which fails if its heap no longer fits beside the memories.
    #[inline(always)]
    pub fn share_limit_with(&mut self, machine: &mut Machine) -> Result<(), Fault> {
        if !self.is_known_to_machine {
            machine.share_memory(self.total.load(Ordering::Relaxed))?;
            self.is_known_to_machine = true;
        }
        Ok(())
    }
}

impl Drop for MemoryUsage {
    fn drop(&mut self) {
        self.set_bytes(0);
    }
}

impl ResourceLimiter for MemoryUsage {
    fn memory_growing(
        &mut self,
        now: usize,
        wanted: usize,
        most: Option<usize>,
    ) -> wasmtime::Result<bool> {
        self.grow_by(wanted - now, most.is_some_and(|most| wanted > most))
    }

    fn memory_grow_failed(&mut self, _: wasmtime::Error) -> wasmtime::Result<()> {
        let refused = std::mem::take(&mut self.last_growth);
        self.set_bytes(self.bytes - refused);
        Ok(())
    }

    fn table_growing(
        &mut self,
        now: usize,
        wanted: usize,
        most: Option<usize>,
    ) -> wasmtime::Result<bool> {
        let is_beyond_maximum = most.is_some_and(|most| wanted > most);
        self.grow_by((wanted - now).saturating_mul(TABLE_ENTRY_BYTES), is_beyond_maximum)
    }

    fn tables(&self) -> usize {
        usize::MAX
    }
}
