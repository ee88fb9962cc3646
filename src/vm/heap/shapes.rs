//! The shapes of data. An object's header holds only a number, which this table explains.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::data::{MAP_NODE, Shape};
use crate::vm::value::{Key, ObjectKind};

/// Each shape with its number of fields. Its position is the tag of its [`Key`].
pub(in crate::vm) struct ShapeTable(IndexSet<(Shape, usize), FxBuildHasher>);

impl Default for ShapeTable {
    /// Starts with the tags that the constants of `Key` and `Value` fix.
    fn default() -> Self {
        // No constructor can have these names, or so many fields.
        let reserved =
            ["false", "true", "unset"].map(|name| (Shape::Variant(name.into()), usize::MAX));
        let built_in = [
            (Shape::Nil, 0),
            (Shape::Tuple, 0),
            (Shape::Cons, 2),
            (Shape::Variant(MAP_NODE.into()), 5),
        ];
        Self(reserved.into_iter().chain(built_in).collect())
    }
}

impl ShapeTable {
    pub fn key(&mut self, shape: Shape, fields: usize) -> Key {
        Key::new(ObjectKind::Data, self.0.insert_full((shape, fields)).0)
    }

    #[inline]
    pub fn shape(&self, key: Key) -> &Shape {
        &self.0[key.tag()].0
    }

    pub fn field_count(&self, key: Key) -> usize {
        self.0[key.tag()].1
    }

    /// Whether data with this key is a tuple or a record.
    #[inline]
    pub fn is_product(&self, key: Key) -> bool {
        matches!(self.shape(key), Shape::Tuple | Shape::Record(_))
    }
}
