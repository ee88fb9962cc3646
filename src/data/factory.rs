//! Making a large result piece by piece. The evaluator makes it straight in its heap, which saves
//! holding it all as a [`Datum`] first.

use super::{Datum, Shape};

pub(crate) trait Factory {
    type Value;
    /// A shape that has been looked up, for data of one size.
    type Constructor;
    /// A list that is not finished. It starts empty.
    type List: Default;

    fn datum(&mut self, datum: Datum) -> Self::Value;

    fn text(&mut self, text: &str) -> Self::Value;

    /// For a text that probably occurs many times, like a key in JSON.
    fn label(&mut self, text: &str) -> Self::Value {
        self.text(text)
    }

    fn constructor(&mut self, shape: Shape, fields: usize) -> Self::Constructor;

    fn construct<const N: usize>(
        &mut self,
        constructor: &Self::Constructor,
        fields: [Self::Value; N],
    ) -> Self::Value;

    fn push(&mut self, list: &mut Self::List, item: Self::Value);

    fn finish(&mut self, list: Self::List) -> Self::Value;

    /// The list of what `make` gives for each item.
    #[inline]
    fn list<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut make: impl FnMut(&mut Self, T) -> Self::Value,
    ) -> Self::Value {
        let mut list = Self::List::default();
        for item in items {
            let item = make(self, item);
            self.push(&mut list, item);
        }
        self.finish(list)
    }

    /// Like [`Datum::outcome`].
    fn outcome(&mut self, result: Result<Self::Value, String>) -> Self::Value {
        let message = self.text(result.as_ref().err().map_or("", String::as_str));
        let (value, pair) =
            (self.list(result, |_, value| value), self.constructor(Shape::Tuple, 2));
        self.construct(&pair, [value, message])
    }
}

/// Makes each value as a [`Datum`].
pub(crate) struct Datums;

impl Factory for Datums {
    type Value = Datum;
    type Constructor = Shape;
    type List = Vec<Datum>;

    fn datum(&mut self, datum: Datum) -> Datum {
        datum
    }

    fn text(&mut self, text: &str) -> Datum {
        Datum::text(text)
    }

    fn constructor(&mut self, shape: Shape, _: usize) -> Shape {
        shape
    }

    fn construct<const N: usize>(&mut self, shape: &Shape, fields: [Datum; N]) -> Datum {
        Datum::Data(shape.clone(), fields.into())
    }

    fn push(&mut self, list: &mut Vec<Datum>, item: Datum) {
        list.push(item);
    }

    fn finish(&mut self, list: Vec<Datum>) -> Datum {
        Datum::List(list)
    }
}
