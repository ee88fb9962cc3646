//! The primitives of `std/bytes`. Numbers are little-endian.

use data_encoding::{BASE64, BASE64_NOPAD, DecodeError, DecodeKind, HEXLOWER_PERMISSIVE};
use num_bigint::{BigInt, Sign};

use super::number::check_bits;
use super::text::{check_length, list};
use super::{Datum, Fault, Operands, Primitive, Store, View, index_within};

pub(super) fn on_bytes<S: Store>(
    primitive: Primitive,
    operands: &Operands<S>,
) -> Result<Datum, Fault> {
    let store = operands.store;
    let made = match primitive {
        Primitive::BytesOfStr => operands.str(0)?.into(),
        Primitive::BytesOfList => {
            let items = store.items(&operands.values[0])?;
            items.into_iter().map(|item| byte(store.view(item))).collect::<Result<_, _>>()?
        }
        Primitive::BytesConcat => {
            let mut joined = Vec::new();
            for piece in store.items(&operands.values[0])? {
                let piece = Operands { store, values: std::slice::from_ref(piece) }.bytes(0)?;
                check_length(joined.len() + piece.len())?;
                joined.extend_from_slice(&piece);
            }
            joined
        }
        Primitive::BytesOfHex => {
            return Ok(decoded("hex", HEXLOWER_PERMISSIVE.decode(operands.str(0)?.as_bytes())));
        }
        Primitive::BytesOfBase64 => {
            let text: Vec<u8> =
                operands.str(0)?.bytes().filter(|byte| !b"\r\n".contains(byte)).collect();
            let alphabet = if text.ends_with(b"=") { &BASE64 } else { &BASE64_NOPAD };
            return Ok(decoded("base64", alphabet.decode(&text)));
        }
        Primitive::BytesOfInt => of_integer(operands.count(0)?, operands.big(1)?)?,
        Primitive::BytesOfFloat => match (operands.int(0)?, operands.float(1)?) {
            (4, x) => (x as f32).to_le_bytes().into(),
            (_, x) => x.to_le_bytes().into(),
        },
        _ => return reading(primitive, &operands.bytes(0)?, operands),
    };
    Ok(Datum::Bytes(made))
}

/// The primitives whose first operand is a string of bytes.
fn reading<S: Store>(
    primitive: Primitive,
    bytes: &[u8],
    operands: &Operands<S>,
) -> Result<Datum, Fault> {
    let offset = |index| operands.count(index).map(|at| at.min(bytes.len()));
    Ok(match primitive {
        Primitive::BytesLength => Datum::count(bytes.len()),
        Primitive::BytesAt => {
            Datum::Int(bytes[index_within(operands.view(1), bytes.len())?].into())
        }
        Primitive::BytesSlice => {
            Datum::Bytes(bytes.get(offset(1)?..offset(2)?).unwrap_or_default().into())
        }
        Primitive::BytesFind => {
            let (part, from) = (operands.bytes(1)?, operands.count(2)?);
            let found = bytes.get(from..).and_then(|rest| memchr::memmem::find(rest, &part));
            found.map_or(Datum::Int(-1), |at| Datum::count(from + at))
        }
        Primitive::BytesToList => list(bytes.iter().map(|&byte| Datum::Int(byte.into())))?,
        Primitive::BytesToStr => Datum::outcome(match std::str::from_utf8(bytes) {
            Ok(text) => Ok(Datum::text(text)),
            Err(error) => Err(format!("the bytes at {} are not UTF-8", error.valid_up_to())),
        }),
        Primitive::BytesToHex | Primitive::BytesToBase64 => {
            let is_hex = primitive == Primitive::BytesToHex;
            let alphabet = if is_hex { &HEXLOWER_PERMISSIVE } else { &BASE64 };
            check_length(alphabet.encode_len(bytes.len()))?;
            Datum::text(alphabet.encode(bytes))
        }
        Primitive::BytesToInt => {
            check_bits(bytes.len() as u64 * 8)?;
            Datum::integer(match operands.bool(1)? {
                true => BigInt::from_signed_bytes_le(bytes),
                false => BigInt::from_bytes_le(Sign::Plus, bytes),
            })
        }
        _ => Datum::Float(match (bytes.try_into(), bytes.try_into()) {
            (Ok(single), _) => f32::from_le_bytes(single).into(),
            (_, Ok(double)) => f64::from_le_bytes(double),
            _ => {
                return Err(Fault::raised(format!(
                    "a float has 4 or 8 bytes, not {}",
                    bytes.len()
                )));
            }
        }),
    })
}

fn byte<V>(number: View<V>) -> Result<u8, Fault> {
    match number {
        View::Int(n) if let Ok(byte) = n.try_into() => Ok(byte),
        View::Int(n) => Err(Fault::raised(format!("a byte is from 0 to 255, not {n}"))),
        View::BigInt(n) => Err(Fault::raised(format!("a byte is from 0 to 255, not {n}"))),
        other => Err(other.is_not("an integer")),
    }
}

/// The number may be in the signed range of the width, or in the unsigned one.
fn of_integer(width: usize, n: BigInt) -> Result<Vec<u8>, Fault> {
    check_length(width)?;
    let (mut bytes, filler) = match n.sign() {
        Sign::Minus => (n.to_signed_bytes_le(), 0xff),
        Sign::NoSign => (vec![], 0),
        Sign::Plus => (n.to_bytes_le().1, 0),
    };
    if bytes.len() > width {
        return Err(Fault::raised(format!("{n} does not fit in a width of {width}")));
    }
    bytes.resize(width, filler);
    Ok(bytes)
}

fn decoded(notation: &str, result: Result<Vec<u8>, DecodeError>) -> Datum {
    Datum::outcome(result.map(Datum::Bytes).map_err(|error| match error.kind {
        DecodeKind::Length => format!("no {notation} text has this length"),
        _ => format!("the character at {} does not belong in {notation}", error.position),
    }))
}
