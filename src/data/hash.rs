//! Hashing a table's key. Values that [`super::total_order`] finds equal hash alike.
//!
//! Every part of the key counts, and so does where each part ends. Two different keys therefore
//! collide only by the chance of the hasher's seed, which whoever wrote the keys cannot know.

use std::hash::{Hash, Hasher};

use super::compare::too_many_parts;
use super::{Collection, Fault, Shape, Store, View, contents};

pub(crate) fn hash_value<'a, S: Store>(
    store: &'a S,
    mut value: &'a S::Value,
    hasher: &mut impl Hasher,
) -> Result<(), Fault> {
    let mut pending = Vec::new();
    for _ in 0..store.most_compared() {
        match store.view(value) {
            View::Int(n) => hasher.write_i64(n),
            View::BigInt(n) => n.hash(hasher),
            View::Float(x) if x.is_nan() => hasher.write_u64(u64::MAX),
            // Adding zero turns -0.0 into 0.0, which it equals.
            View::Float(x) => hasher.write_u64((x + 0.0).to_bits()),
            View::Bool(truth) => truth.hash(hasher),
            View::Str(text) => text.as_bytes().hash(hasher),
            View::Bytes(bytes) => bytes.hash(hasher),
            view if Collection::of(&view).is_some() => {
                let parts = contents(store, value)
                    .map_or(Ok(vec![]), |found| found.into_comparable(store))?;
                hasher.write_usize(parts.len());
                pending.extend(parts);
            }
            View::Data(shape, fields) => {
                if let Shape::Variant(name) = shape {
                    name.as_bytes().hash(hasher);
                }
                hasher.write_usize(fields.len());
                pending.extend(fields.iter().rev());
            }
            other => return Err(Fault::raised(format!("{} cannot be a key", other.describe()))),
        }
        let Some(next) = pending.pop() else { return Ok(()) };
        value = next;
    }
    Err(too_many_parts())
}
