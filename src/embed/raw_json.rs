//! `serde_json`'s types that hold JSON text: `RawValue`, and `Number` under `arbitrary_precision`.
//!
//! Each passes through serde under a reserved name, which only `serde_json` itself acts on. Left
//! alone, it would arrive as a record with that name for a label.

use serde::de::{Deserializer, Error, Visitor};

use super::mismatch::Mismatch;
use super::rust_value::{Member, RustValue};
use super::serialize::to_rust_value;
use crate::data::to_json;
use crate::vm::{Lent, Machine};

pub(super) const RAW_VALUE: &str = "$serde_json::private::RawValue";
const NUMBER: &str = "$serde_json::private::Number";

/// If these are the fields of one of those two types, the value that its JSON text stands for.
pub(super) fn parse_if_raw(fields: &[Member]) -> Option<Result<RustValue, Mismatch>> {
    let [(RustValue::Text(name), RustValue::Text(json))] = fields else { return None };
    let parsed = || serde_json::from_str::<serde_json::Value>(json).map_err(Mismatch::custom);
    match &**name {
        RAW_VALUE => Some(parsed().and_then(to_rust_value)),
        NUMBER => {
            Some(number(json).ok_or_else(|| Mismatch(format!("the number {json} is too large"))))
        }
        _ => None,
    }
}

fn number(json: &str) -> Option<RustValue> {
    if json.contains(['.', 'e', 'E']) {
        return json.parse().ok().filter(|x: &f64| x.is_finite()).map(RustValue::Double);
    }
    json.parse().map(RustValue::Signed).or_else(|_| json.parse().map(RustValue::Unsigned)).ok()
}

pub(super) fn read_raw_value<'de, V: Visitor<'de>>(
    machine: &Machine,
    value: &Lent,
    visitor: V,
) -> Result<V::Value, Mismatch> {
    let json = to_json(machine, value).map_err(|fault| Mismatch(fault.diagnostic().message))?;
    let mut reader = serde_json::Deserializer::from_reader(json.as_bytes());
    reader.deserialize_newtype_struct(RAW_VALUE, visitor).map_err(Mismatch::custom)
}
