//! Converts arguments and results between the languages.
//! An integer may go in signed or unsigned, and comes out signed.

use num_traits::ToPrimitive;
use wasmtime::Val;

use crate::data::{Datum, Fault, Store, View, show_briefly};
use crate::vm::{Lent, Machine};
use crate::wasm::NumberType;
use crate::wasm::glue::CELL_BYTES;

/// A value that its WebAssembly type cannot hold.
pub(super) struct UnfitNumber {
    position: usize,
    ty: NumberType,
    shown: String,
}

impl UnfitNumber {
    #[cold]
    fn new(machine: &Machine, value: &Lent, position: usize, ty: NumberType) -> Self {
        Self { position, ty, shown: show_briefly(machine, value) }
    }

    /// `role` is what the value is to `function`.
    pub fn fault(self, role: &str, function: &str) -> Fault {
        let Self { position, ty, shown } = self;
        let (position, ty) = (position + 1, ty.spelling());
        Fault::raised(format!(
            "{role} {position} of `{function}` is an {ty}, which cannot hold {shown}"
        ))
    }
}

/// Puts one number, or a tuple of several, in the first cells of the glue's memory.
#[inline(always)]
pub(super) fn write(
    machine: &Machine,
    value: &Lent,
    types: &[NumberType],
    glue_memory: &mut [u8],
) -> Result<(), UnfitNumber> {
    let values = match types.len() {
        0 => return Ok(()),
        1 => std::slice::from_ref(value),
        _ => machine.data_fields(value),
    };
    // Only stored code that does not fit its interface gives another count.
    if values.len() != types.len() {
        return Err(UnfitNumber::new(machine, value, 0, types[0]));
    }
    let cells = glue_memory.as_chunks_mut::<CELL_BYTES>().0;
    for (position, (value, &ty)) in values.iter().zip(types).enumerate() {
        let bits = match value.small_int() {
            Some(n) => integer_bits(n, ty),
            None => bits(machine, value, ty),
        };
        let unfit = || UnfitNumber::new(machine, value, position, ty);
        cells[position] = bits.ok_or_else(unfit)?.to_le_bytes();
    }
    Ok(())
}

#[inline(always)]
fn integer_bits(n: i64, ty: NumberType) -> Option<u64> {
    let fits = match ty {
        NumberType::I32 => (i64::from(i32::MIN)..=i64::from(u32::MAX)).contains(&n),
        NumberType::I64 => true,
        NumberType::F32 | NumberType::F64 => false,
    };
    fits.then_some(n.cast_unsigned())
}

fn bits(machine: &Machine, value: &Lent, ty: NumberType) -> Option<u64> {
    match (ty, machine.view(value)) {
        (_, View::Int(n)) => integer_bits(n, ty),
        (NumberType::I64, View::BigInt(n)) => n.to_u64(),
        // It is rounded to the nearest, but a finite number never becomes an infinity.
        (NumberType::F32, View::Float(x)) => {
            let rounded = x as f32;
            (rounded.is_finite() == x.is_finite()).then(|| rounded.to_bits().into())
        }
        (NumberType::F64, View::Float(x)) => Some(x.to_bits()),
        _ => None,
    }
}

/// Pushes each of the first cells of the glue's memory.
#[inline(always)]
pub(super) fn push_each(machine: &mut Machine, glue_memory: &[u8], types: &[NumberType]) {
    for (&ty, bits) in types.iter().zip(cells(glue_memory)) {
        match ty {
            NumberType::I32 => machine.push_i32(bits as i32),
            _ => machine.push(number(ty, bits)),
        }
    }
}

/// Pushes them as one value, which is a tuple unless there is just one.
#[inline(always)]
pub(super) fn push_results(machine: &mut Machine, glue_memory: &[u8], types: &[NumberType]) {
    match types.len() {
        0 => machine.push_unit(),
        1 => push_each(machine, glue_memory, types),
        _ => {
            let numbers = types.iter().zip(cells(glue_memory)).map(|(&ty, bits)| number(ty, bits));
            machine.push(Datum::tuple(Vec::from_iter(numbers)));
        }
    }
}

#[inline(always)]
fn cells(glue_memory: &[u8]) -> impl Iterator<Item = u64> {
    glue_memory.as_chunks::<CELL_BYTES>().0.iter().map(|cell| u64::from_le_bytes(*cell))
}

fn number(ty: NumberType, bits: u64) -> Datum {
    match ty {
        NumberType::I32 => Datum::Int((bits as i32).into()),
        NumberType::I64 => Datum::Int(bits.cast_signed()),
        NumberType::F32 => Datum::Float(f32::from_bits(bits as u32).into()),
        NumberType::F64 => Datum::Float(f64::from_bits(bits)),
    }
}

/// `None` for a reference or a vector.
pub(super) fn datum(value: &Val) -> Option<Datum> {
    match *value {
        Val::I32(n) => Some(Datum::Int(n.into())),
        Val::I64(n) => Some(Datum::Int(n)),
        Val::F32(bits) => Some(Datum::Float(f32::from_bits(bits).into())),
        Val::F64(bits) => Some(Datum::Float(f64::from_bits(bits))),
        _ => None,
    }
}

/// An argument of WASI's, which takes only integers.
pub(super) fn unsigned(value: &Val) -> u64 {
    match *value {
        Val::I32(n) => n.cast_unsigned().into(),
        Val::I64(n) => n.cast_unsigned(),
        _ => unreachable!("the import's type has been checked"),
    }
}
