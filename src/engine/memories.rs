//! The actions on memories and mutable globals.
//!
//! A `Memory` is the value `@wasm_memory N`. It is never performed. Being an effect, it is a value
//! that only the linker can write, so no stored module or plugin can make one up.

use std::ops::Range;

use wasmtime::{Extern, Memory, StoreContextMut};

use super::limits::{BYTES_PER_STEP, OverMemoryLimit};
use super::numbers;
use super::turns::StoreData;
use crate::data::{Datum, Fault, Operands, Primitive, Store, View, show_briefly};
use crate::diagnostic::{count, limits};
use crate::vm::Machine;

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
        Primitive::WasmGet => read_global(&mut context)?,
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
                    data.machine.take_steps(copied as u64 / BYTES_PER_STEP)?;
                    result
                }
            }
        }
    };
    context.data_mut().machine.push(result);
    Ok(())
}

fn read_global(context: &mut StoreContextMut<StoreData>) -> Result<Datum, Fault> {
    let export = context.data().machine.effect_operands().int(0)? as usize;
    let global = context.data().externs[export].clone().and_then(Extern::into_global);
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
    Ok((
        externs[export].clone().and_then(Extern::into_memory).expect("the linker made the handle"),
        export,
    ))
}

fn grow(context: &mut StoreContextMut<StoreData>, memory: Memory) -> Result<Datum, Fault> {
    let operands = context.data().machine.effect_operands();
    let pages = match operands.store.view(&operands.values[0]) {
        View::Int(pages @ 0..) => pages.cast_unsigned(),
        View::BigInt(pages) if pages.sign() == num_bigint::Sign::Plus => u64::MAX,
        _ => return Err(Fault::raised("a memory cannot grow by a negative number of pages")),
    };
    let before = match memory.grow(&mut *context, pages) {
        Ok(before) => Datum::count(before as usize),
        Err(error) if error.is::<OverMemoryLimit>() => {
            return Err(context.data().blueprint.limits.out_of_memory());
        }
        Err(_) => Datum::Int(-1),
    };
    context.data_mut().share_memory_limit()?;
    Ok(before)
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
