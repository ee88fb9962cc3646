//! `serde_json`'s types that hold JSON text: `RawValue`, and `Number` under `arbitrary_precision`.
//!
//! Each passes through serde under a reserved name, which only `serde_json` itself acts on. Left
//! alone, it would arrive as a record with that name for a label.

use serde::de::{Deserializer, Error, Visitor};

use super::capture::capture;
use super::given::{Given, GivenMember};
use super::unfit::Unfit;
use crate::data::to_json;
use crate::vm::{Lent, Machine};

pub(super) const RAW_VALUE: &str = "$serde_json::private::RawValue";
const NUMBER: &str = "$serde_json::private::Number";

/// The value that a struct stands for, if it is one of these.
pub(super) fn meaning(fields: &[GivenMember]) -> Option<Result<Given, Unfit>> {
    let [(Given::Text(name), Given::Text(json))] = fields else { return None };
    let parsed = || serde_json::from_str::<serde_json::Value>(json).map_err(Unfit::custom);
    match &**name {
        RAW_VALUE => Some(parsed().and_then(capture)),
        NUMBER => {
            Some(number(json).ok_or_else(|| Unfit(format!("the number {json} is too large"))))
        }
        _ => None,
    }
}

fn number(json: &str) -> Option<Given> {
    if json.contains(['.', 'e', 'E']) {
        return json.parse().ok().filter(|x: &f64| x.is_finite()).map(Given::Double);
    }
    json.parse().map(Given::Signed).or_else(|_| json.parse().map(Given::Unsigned)).ok()
}

pub(super) fn read_raw_value<'de, V: Visitor<'de>>(
    machine: &Machine,
    value: &Lent,
    visitor: V,
) -> Result<V::Value, Unfit> {
    let json = to_json(machine, value).map_err(|fault| Unfit(fault.diagnostic().message))?;
    let mut reader = serde_json::Deserializer::from_reader(json.as_bytes());
    reader.deserialize_newtype_struct(RAW_VALUE, visitor).map_err(Unfit::custom)
}
