//! Stable sorting in the order of [`super::total_order`].
//!
//! Comparing two keys means following pointers to both, which mostly misses the processor's cache.
//! So the usual keys are read as a sequence of *digits*, 64-bit numbers that are in the same order
//! as the keys. All keys are sorted by their first digit, then each run of ties by the next, and
//! so on. What has no digits is left to a merge sort that compares whole keys.

use std::cmp::Ordering;

use super::compare::total_float_order;
use super::{Collection, Datum, Fault, Shape, Store, View, check_items, count_work};

/// A digit of a string has this many of its bytes, and then a byte for how many there are.
const BYTES_PER_DIGIT: usize = 7;
/// Keys that are still tied after this many digits are compared. This also bounds the recursion.
const MOST_DIGITS: usize = 40;
const MOST_LEVELS: usize = 20;

/// The positions of the keys, from the smallest key to the largest. Equal keys keep their order.
pub(crate) fn sorted_order<S: Store>(
    store: &S,
    keys: &[&S::Value],
    compare: impl Fn(&S::Value, &S::Value) -> Result<Ordering, Fault>,
) -> Result<Vec<u32>, Fault> {
    Ok(Sorter { store, keys, compare }.sorted()?.iter().map(|entry| entry.position).collect())
}

/// For each key, whether no equal key comes before it.
pub(crate) fn first_occurrences<S: Store>(
    store: &S,
    keys: &[&S::Value],
    compare: impl Fn(&S::Value, &S::Value) -> Result<Ordering, Fault>,
) -> Result<Vec<bool>, Fault> {
    let mut is_first = vec![true; keys.len()];
    for entry in (Sorter { store, keys, compare }).sorted()? {
        is_first[entry.position as usize] = !entry.is_repeat;
    }
    Ok(is_first)
}

#[derive(Clone, Copy)]
struct Entry {
    digit: u64,
    /// Where its key is.
    position: u32,
    /// Its key equals that of the entry before it. This is set once both are in their final places.
    is_repeat: bool,
}

/// Where the next digit is. Keys that are tied so far have the same structure up to there.
#[derive(Clone, Copy, Default)]
struct Place {
    /// The field to take at each level, from the whole key down to the part.
    fields: [u8; MOST_LEVELS],
    levels: usize,
    /// A byte in the part's text or constructor's name.
    offset: usize,
    digits_before: usize,
}

/// What comes after a digit.
enum Next {
    Place(Place),
    /// The key has no more parts.
    End,
    /// There are more parts, but a [`Place`] cannot describe them.
    OutOfReach,
}

impl Place {
    fn first_field(mut self) -> Option<Self> {
        *self.fields.get_mut(self.levels)? = 0;
        Some(Self { levels: self.levels + 1, offset: 0, ..self })
    }
}

/// Digits can be compared only if they come from the same kind of part.
#[derive(Clone, Copy, PartialEq)]
enum DigitKind {
    Int,
    Float,
    Bool,
    Str,
    /// A list gives whether it is empty, and then its head and tail are parts.
    List,
    /// A constructor gives its name, and then its fields are parts.
    Variant,
}

struct Sorter<'a, S: Store, C> {
    store: &'a S,
    keys: &'a [&'a S::Value],
    compare: C,
}

impl<'a, S: Store, C: Fn(&S::Value, &S::Value) -> Result<Ordering, Fault>> Sorter<'a, S, C> {
    fn sorted(&self) -> Result<Vec<Entry>, Fault> {
        check_items(self.keys.len())?;
        let entry = |position| Entry { digit: 0, position, is_repeat: false };
        let mut entries = Vec::from_iter((0..self.keys.len() as u32).map(entry));
        self.sort_from(&mut entries, Place::default())?;
        Ok(entries)
    }

    /// Sorts entries whose keys are equal up to a place.
    fn sort_from(&self, entries: &mut [Entry], place: Place) -> Result<(), Fault> {
        if entries.len() < 2 {
            return Ok(());
        }
        let place = self.inside_products(&entries[0], place);
        let Some((place, kind)) = place.zip(place.and_then(|at| self.read_digits(entries, &at)))
        else {
            return self.sort_by_comparing(entries);
        };
        entries.sort_by_key(|entry| entry.digit);
        for ties in entries.chunk_by_mut(|a, b| a.digit == b.digit).filter(|ties| ties.len() > 1) {
            match self.next(&ties[0], kind, place) {
                Next::Place(next) => self.sort_from(ties, next)?,
                Next::End => ties[1..].iter_mut().for_each(|entry| entry.is_repeat = true),
                Next::OutOfReach => self.sort_by_comparing(ties)?,
            }
        }
        Ok(())
    }

    /// The part of a key that these fields lead to.
    #[inline(always)]
    fn part(&self, entry: &Entry, fields: &[u8]) -> Option<View<'a, S::Value>> {
        let mut part = self.store.view(self.keys[entry.position as usize]);
        for &field in fields {
            let View::Data(_, inner) = part else { return None };
            part = self.store.view(inner.get(usize::from(field))?);
        }
        Some(part)
    }

    /// A tuple or a record has no digit of its own, so this moves on to its first field.
    fn inside_products(&self, entry: &Entry, mut place: Place) -> Option<Place> {
        while let View::Data(Shape::Tuple | Shape::Record(_), _) =
            self.part(entry, &place.fields[..place.levels])?
        {
            place = place.first_field()?;
        }
        Some(place)
    }

    /// `None` unless each key has a digit there, and all are of one kind.
    fn read_digits(&self, entries: &mut [Entry], place: &Place) -> Option<DigitKind> {
        count_work(entries.len());
        let mut first_kind = None;
        for entry in entries {
            let part = self.part(entry, &place.fields[..place.levels])?;
            let (kind, digit) = digit_of(&part, place.offset)?;
            entry.digit = (*first_kind.get_or_insert(kind) == kind).then_some(digit)?;
        }
        first_kind
    }

    /// For an entry whose digit has been read at this place.
    fn next(&self, entry: &Entry, kind: DigitKind, mut place: Place) -> Next {
        place.digits_before += 1;
        if place.digits_before == MOST_DIGITS {
            return Next::OutOfReach;
        }
        let is_text = matches!(kind, DigitKind::Str | DigitKind::Variant);
        if is_text && usize::from(entry.digit as u8) > BYTES_PER_DIGIT {
            return Next::Place(Place { offset: place.offset + BYTES_PER_DIGIT, ..place });
        }
        let field_count = |fields: &[u8]| match self.part(entry, fields) {
            Some(View::Data(_, inner)) => inner.len(),
            _ => 0,
        };
        if field_count(&place.fields[..place.levels]) > 0 {
            return place.first_field().map_or(Next::OutOfReach, Next::Place);
        }
        for level in (0..place.levels).rev() {
            let Some(field) = place.fields[level].checked_add(1) else { return Next::OutOfReach };
            if usize::from(field) < field_count(&place.fields[..level]) {
                place.fields[level] = field;
                return Next::Place(Place { levels: level + 1, offset: 0, ..place });
            }
        }
        Next::End
    }

    fn sort_by_comparing(&self, entries: &mut [Entry]) -> Result<(), Fault> {
        self.merge_sort(entries, &mut Vec::new())?;
        for at in 1..entries.len() {
            entries[at].is_repeat = self.order(&entries[at - 1], &entries[at])?.is_eq();
        }
        Ok(())
    }

    /// Unlike Rust's own sorts, this can stop at a comparison that fails.
    fn merge_sort(&self, entries: &mut [Entry], earlier: &mut Vec<Entry>) -> Result<(), Fault> {
        let middle = entries.len() / 2;
        if middle == 0 {
            return Ok(());
        }
        self.merge_sort(&mut entries[..middle], earlier)?;
        self.merge_sort(&mut entries[middle..], earlier)?;
        earlier.clear();
        earlier.extend_from_slice(&entries[..middle]);
        let mut later = middle;
        for (taken, entry) in earlier.iter().enumerate() {
            while later < entries.len() && self.order(entry, &entries[later])?.is_gt() {
                entries[taken + later - middle] = entries[later];
                later += 1;
            }
            entries[taken + later - middle] = *entry;
        }
        Ok(())
    }

    fn order(&self, a: &Entry, b: &Entry) -> Result<Ordering, Fault> {
        count_work(1);
        (self.compare)(self.keys[a.position as usize], self.keys[b.position as usize])
    }
}

#[inline(always)]
fn digit_of<V>(part: &View<V>, offset: usize) -> Option<(DigitKind, u64)> {
    let of_text = |text: &str| text.as_bytes().get(offset..).map(digit_of_bytes);
    Some(match part {
        View::Int(n) => (DigitKind::Int, n.cast_unsigned() ^ 1 << 63),
        View::Float(x) => (DigitKind::Float, digit_of_float(*x)),
        View::Bool(truth) => (DigitKind::Bool, (*truth).into()),
        View::Str(text) => (DigitKind::Str, of_text(text)?),
        View::Data(Shape::Nil, _) => (DigitKind::List, 0),
        View::Data(Shape::Cons, _) => (DigitKind::List, 1),
        View::Data(Shape::Variant(name), _) if Collection::of(part).is_none() => {
            (DigitKind::Variant, of_text(name)?)
        }
        _ => return None,
    })
}

fn digit_of_float(x: f64) -> u64 {
    // Adding zero turns -0.0 into 0.0, which it equals.
    match (x + 0.0).to_bits() {
        _ if x.is_nan() => u64::MAX,
        bits if x < 0.0 => !bits,
        bits => bits | 1 << 63,
    }
}

/// The last byte counts the bytes, up to one more than the digit holds.
#[inline]
fn digit_of_bytes(bytes: &[u8]) -> u64 {
    let places = (1..=BYTES_PER_DIGIT).rev();
    let digit = bytes.iter().zip(places).map(|(&byte, place)| u64::from(byte) << (8 * place));
    digit.sum::<u64>() + bytes.len().min(BYTES_PER_DIGIT + 1) as u64
}

/// The sorted list, if it holds only machine integers or only floats. Only the copy of `std/list`
/// in an earlier `.bmod` asks for this.
pub(super) fn sort_numbers<S: Store>(store: &S, list: &S::Value) -> Result<Option<Datum>, Fault> {
    let items = store.items(list)?;
    let views = || items.iter().map(|item| store.view(item));
    let ints = views().map(|view| if let View::Int(n) = view { Some(n) } else { None });
    let floats = views().map(|view| if let View::Float(x) = view { Some(x) } else { None });
    Ok(sorted(ints, i64::cmp, Datum::Int)
        .or_else(|| sorted(floats, total_float_order, Datum::Float)))
}

fn sorted<T>(
    items: impl Iterator<Item = Option<T>>,
    order: impl Fn(&T, &T) -> Ordering,
    datum: impl Fn(T) -> Datum,
) -> Option<Datum> {
    let mut items: Vec<T> = items.collect::<Option<_>>()?;
    items.sort_by(order);
    Some(Datum::List(items.into_iter().map(datum).collect()))
}
