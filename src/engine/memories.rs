//! The actions on memories and mutable globals, and the limit on what memories and tables take.
//!
//! A `Memory` is the value `@wasm_memory N`. It is never performed. Being an effect, it is a value
//! that only the linker can write, so no stored module or plugin can make one up.

use std::ops::Range;

use wasmi::errors::{LimiterError, MemoryError, TableError};
use wasmi::{Extern, Memory, ResourceLimiter, StoreContextMut};

use super::numbers;
use super::turns::StoreData;
use crate::data::{Datum, Fault, Operands, Primitive, Store, View, show_briefly};
use crate::diagnostic::{count, limits};
use crate::vm::Machine;
use crate::wasm::glue::DESK_BYTES;

/// For a copy, by either language.
pub(super) const BYTES_PER_STEP: u32 = 64;
const TABLE_ENTRY_BYTES: usize = 4;

pub(super) fn is_access(effect: Primitive) -> bool {
    use Primitive::*;
    matches!(
        effect,
        WasmGet | MemoryRead | MemoryReadToZero | MemoryWrite | MemorySize | MemoryGrow
    )
}

/// Carries out the action on top of the machine, and pushes its result.
pub(super) fn access(
    mut context: StoreContextMut<StoreData>,
    effect: Primitive,
) -> Result<(), Fault> {
    let result = match effect {
        Primitive::WasmGet => read_global(&context)?,
        _ => {
            let (memory, export) = memory_operand(context.data())?;
            match effect {
                Primitive::MemorySize => Datum::count(memory.size(&context) as usize),
                Primitive::MemoryGrow => grow(&mut context, memory)?,
                _ => {
                    let (bytes, data) = memory.data_and_store_mut(&mut context);
                    let title = &data.blueprint.exports[export].title;
                    let access =
                        MemoryAccess { bytes, title, operands: data.machine.effect_operands() };
                    let (result, copied) = access.copy(effect)?;
                    data.machine.take_steps(copied as u64 / u64::from(BYTES_PER_STEP))?;
                    result
                }
            }
        }
    };
    context.data_mut().machine.push(result);
    Ok(())
}

fn read_global(context: &StoreContextMut<StoreData>) -> Result<Datum, Fault> {
    let export = context.data().machine.effect_operands().int(0)? as usize;
    let global = context.data().externs[export].and_then(Extern::into_global);
    let value = global.and_then(|global| numbers::datum(&global.get(context)));
    Ok(value.expect("the linker reads only globals that hold numbers"))
}

/// The last operand, and the export that it is.
fn memory_operand(
    StoreData { machine, externs, .. }: &StoreData,
) -> Result<(Memory, usize), Fault> {
    let operand = machine.effect_operands().values.last().expect("each of them takes a memory");
    let handle = machine.operands_if(Primitive::WasmMemory, operand);
    let export = handle.ok_or_else(|| machine.view(operand).is_not("a memory"))?.int(0)? as usize;
    Ok((externs[export].and_then(Extern::into_memory).expect("the linker made the handle"), export))
}

fn grow(context: &mut StoreContextMut<StoreData>, memory: Memory) -> Result<Datum, Fault> {
    let operands = context.data().machine.effect_operands();
    let pages = match operands.store.view(&operands.values[0]) {
        View::Int(pages @ 0..) => pages.cast_unsigned(),
        View::BigInt(pages) if pages.sign() == num_bigint::Sign::Plus => u64::MAX,
        _ => return Err(Fault::raised("a memory cannot grow by a negative number of pages")),
    };
    match (memory.grow(&mut *context, pages), context.data_mut().memory_usage.refusal.take()) {
        (_, Some(fault)) => Err(fault),
        (Ok(before), None) => Ok(Datum::count(before as usize)),
        (Err(_), None) => Ok(Datum::Int(-1)),
    }
}

struct MemoryAccess<'a> {
    bytes: &'a mut [u8],
    title: &'a str,
    /// The offset comes first.
    operands: Operands<'a, Machine>,
}

impl MemoryAccess<'_> {
    /// Gives the result, and how many bytes were copied.
    fn copy(self, effect: Primitive) -> Result<(Datum, usize), Fault> {
        let range = match effect {
            Primitive::MemoryWrite => {
                let given = self.operands.bytes(1)?;
                let range = self.range(Some(given.len()), &count(given.len(), "byte"))?;
                self.bytes[range].copy_from_slice(&given);
                return Ok((Datum::UNIT, given.len()));
            }
            Primitive::MemoryRead => {
                self.range(self.natural(1), &format!("{} bytes", self.shown(1)))?
            }
            _ => {
                let rest = self.natural(0).and_then(|offset| self.bytes.get(offset..));
                self.range(
                    rest.and_then(|rest| memchr::memchr(0, rest)),
                    "the bytes before a zero",
                )?
            }
        };
        if range.len() > limits::STRING_BYTES {
            let problem = format!("one read takes at most {} MiB", limits::STRING_BYTES >> 20);
            return Err(Fault::Limit { problem, advice: "read the memory in pieces" });
        }
        Ok((Datum::Bytes(self.bytes[range.clone()].to_vec()), range.len()))
    }

    fn range(&self, length: Option<usize>, what: &str) -> Result<Range<usize>, Fault> {
        let range =
            self.natural(0).zip(length).and_then(|(at, length)| Some(at..at.checked_add(length)?));
        range.filter(|range| range.end <= self.bytes.len()).ok_or_else(|| {
            let (offset, title, size) = (self.shown(0), self.title, self.bytes.len());
            Fault::Trap(format!(
                "an access of {what} at {offset} is outside `{title}`, which has {size} bytes"
            ))
        })
    }

    fn natural(&self, operand: usize) -> Option<usize> {
        let View::Int(n) = self.operands.store.view(&self.operands.values[operand]) else {
            return None;
        };
        n.try_into().ok()
    }

    fn shown(&self, operand: usize) -> String {
        show_briefly(self.operands.store, &self.operands.values[operand])
    }
}

/// The bytes of all memories and tables. They count against the machine's limit, with its heap.
#[derive(Default)]
pub(super) struct MemoryUsage {
    bytes: usize,
    /// What the last growth added, in case it fails after all.
    last_growth: usize,
    /// Why a growth has just been refused.
    pub refusal: Option<Fault>,
}

impl StoreData {
    /// Beyond its own maximum a growth only fails. Beyond the limit, it ends the program.
    fn grow_by(&mut self, bytes: usize, is_beyond_maximum: bool) -> Result<bool, LimiterError> {
        if is_beyond_maximum {
            return Ok(false);
        }
        let total = self.memory_usage.bytes.saturating_add(bytes);
        if let Err(fault) = self.machine.share_memory(total.saturating_sub(DESK_BYTES as usize)) {
            self.memory_usage.refusal = Some(fault);
            return Err(LimiterError::ResourceLimiterDeniedAllocation);
        }
        (self.memory_usage.bytes, self.memory_usage.last_growth) = (total, bytes);
        Ok(true)
    }

    fn take_back_growth(&mut self) -> Result<(), LimiterError> {
        self.memory_usage.bytes -= std::mem::take(&mut self.memory_usage.last_growth);
        self.grow_by(0, false).map(drop)
    }
}

impl ResourceLimiter for StoreData {
    fn memory_growing(
        &mut self,
        now: usize,
        wanted: usize,
        most: Option<usize>,
    ) -> Result<bool, LimiterError> {
        self.grow_by(wanted - now, most.is_some_and(|most| wanted > most))
    }

    fn table_growing(
        &mut self,
        now: usize,
        wanted: usize,
        most: Option<usize>,
    ) -> Result<bool, LimiterError> {
        let is_beyond_maximum = most.is_some_and(|most| wanted > most);
        self.grow_by((wanted - now).saturating_mul(TABLE_ENTRY_BYTES), is_beyond_maximum)
    }

    fn memory_grow_failed(&mut self, _: &MemoryError) -> Result<(), LimiterError> {
        self.take_back_growth()
    }

    fn table_grow_failed(&mut self, _: &TableError) -> Result<(), LimiterError> {
        self.take_back_growth()
    }

    fn instances(&self) -> usize {
        usize::MAX
    }

    fn tables(&self) -> usize {
        usize::MAX
    }

    fn memories(&self) -> usize {
        usize::MAX
    }
}
