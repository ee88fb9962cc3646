//! A WIT type with the Bindery names of its parts: all that the engine needs to convert a value.

use std::sync::Arc;

use crate::component::Primitive;
use crate::diagnostic::Name;

#[derive(Clone, Debug)]
pub(crate) enum Conversion {
    Primitive(Primitive),
    /// `list<u8>`.
    Bytes,
    List(Arc<Self>),
    FixedList(Arc<Self>, u32),
    /// A list of pairs, of a key and a value.
    Map(Arc<[Self; 2]>),
    /// Bindery has no tuple of one item, so that is just the item.
    Tuple(Arc<[Self]>),
    Record(Arc<Fields>),
    /// A record of `Bool`s.
    Flags(Arc<Fields>),
    Variant(Arc<[Case]>),
    Enum(Arc<[Case]>),
    Option(Arc<Self>),
    Result {
        ok: Option<Arc<Self>>,
        error: Option<Arc<Self>>,
    },
    /// A handle of the resource at this position in the facade's types.
    Own(u32),
    Borrow(u32),
}

#[derive(Debug)]
pub(crate) struct Fields {
    /// In WIT's order.
    pub fields: Vec<Field>,
    /// Sorted, as Bindery keeps them.
    pub labels: Arc<[Name]>,
    /// For each of `labels`, its position in `fields`.
    pub positions: Vec<usize>,
}

#[derive(Debug)]
pub(crate) struct Field {
    pub wit_name: Name,
    pub label: Name,
    pub conversion: Conversion,
}

#[derive(Debug)]
pub(crate) struct Case {
    pub wit_name: Name,
    pub constructor: Name,
    pub payload: Option<Conversion>,
}

impl Fields {
    pub(super) fn new(fields: Vec<Field>) -> Self {
        let mut positions = Vec::from_iter(0..fields.len());
        positions.sort_by_key(|&position| &fields[position].label);
        let labels = positions.iter().map(|&position| fields[position].label.clone()).collect();
        Self { fields, labels, positions }
    }
}
