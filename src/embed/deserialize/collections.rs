//! Deserializes arrays, sets, maps and tables as their contents.

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{Deserializer, Visitor};

use super::{Reader, Subject};
use crate::data::{Contents, contents};
use crate::embed::mismatch::Mismatch;
use crate::vm::Lent;

impl<'a> Reader<'a> {
    pub(super) fn contents(self) -> Option<Contents<'a, Lent>> {
        let Subject::Value(value) = self.subject else { return None };
        contents(self.machine, value)
    }

    /// The entries of a map or a table are pairs.
    pub(super) fn as_sequence<'de, V: Visitor<'de>>(
        self,
        contents: &Contents<'a, Lent>,
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        if !contents.kind.has_keys() {
            return self.sequence(contents.parts.iter().copied(), visitor);
        }
        let pair = |entry: &[&'a Lent; 2]| {
            SeqDeserializer::new(entry.map(|half| self.at(half)).into_iter())
        };
        SeqDeserializer::new(contents.entries().iter().map(pair)).deserialize_any(visitor)
    }

    pub(super) fn as_map<'de, V: Visitor<'de>>(
        self,
        contents: &Contents<'a, Lent>,
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        let members = contents.entries().iter().map(|&[key, value]| (self.at(key), self.at(value)));
        MapDeserializer::new(members).deserialize_any(visitor)
    }
}
