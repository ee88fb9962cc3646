//! Fast paths for the common string operations. `data/text.rs` defines what they mean, and takes
//! over wherever these return `None`.

use std::ops::Range;

use crate::data::{Primitive, byte_range};
use crate::diagnostic::limits;
use crate::vm::heap::{Heap, Lifetime};
use crate::vm::value::{Key, Lent, Value};

pub(super) fn fast_primitive(
    heap: &mut Heap,
    primitive: Primitive,
    [a, b, c]: [Value; 3],
) -> Option<Value> {
    let (text, other) = (heap.text(a)?, heap.text(b));
    let is_ascii = heap.is_ascii(a);
    if heap.is_due(0) || text.len() >= limits::STRING_PIECES {
        return None;
    }
    let pieces = match primitive {
        Primitive::StrStartsWith => return Some(Value::bool(text.starts_with(other?))),
        Primitive::StrEndsWith => return Some(Value::bool(text.ends_with(other?))),
        Primitive::StrFind if is_ascii && let &[byte] = other?.as_bytes() => {
            let found = memchr::memchr(byte, text.as_bytes());
            return Some(found.map_or(Value::wrapping_int(-1), Value::index));
        }
        Primitive::StrSlice | Primitive::StrTrimStart | Primitive::StrTrimEnd => {
            return part_of(heap, primitive, [a, b, c]);
        }
        Primitive::StrToInt => {
            let n = Value::small_int(text.parse().ok()?)?;
            return Some(cons(heap, n, Value::NIL));
        }
        Primitive::StrCodePoints | Primitive::StrChars if is_ascii => {
            return Some(list_of_ascii(heap, a, primitive == Primitive::StrChars));
        }
        Primitive::StrJoin => return join_list(heap, a, b),
        Primitive::StrSplit => match *other?.as_bytes() {
            [] => return None,
            [byte] => ranges(text, text.split(char::from(byte))),
            _ => ranges(text, text.split(other?)),
        },
        Primitive::StrLines => ranges(text, text.lines()),
        Primitive::StrWords => ranges(text, text.split_whitespace()),
        _ => return None,
    };
    Some(pieces.into_iter().rfold(Value::NIL, |tail, range| {
        let piece = heap.copy_substring(a, range);
        cons(heap, piece, tail)
    }))
}

/// The primitives that give one part of a string, which shares its bytes if it is long. Unlike a
/// fast path this also allocates when a collection is due, since the general code would copy.
#[inline]
pub(super) fn part_of(
    heap: &mut Heap,
    primitive: Primitive,
    [a, b, c]: [Value; 3],
) -> Option<Value> {
    let text = heap.text(a)?;
    let range = match primitive {
        Primitive::StrSlice if b.is_small_int() && c.is_small_int() => {
            let [from, to] = [b, c].map(|end| end.as_int().clamp(0, text.len() as i64) as usize);
            if heap.is_ascii(a) {
                from..to.max(from)
            } else {
                byte_range(heap, &Lent(a), text, from, to)
            }
        }
        Primitive::StrTrimStart => text.len() - text.trim_start().len()..text.len(),
        Primitive::StrTrimEnd => 0..text.trim_end().len(),
        _ => return None,
    };
    Some(heap.substring(a, range))
}

fn join_list(heap: &mut Heap, separator: Value, mut list: Value) -> Option<Value> {
    let (mut parts, is_separated) = (Vec::new(), !heap.text(separator)?.is_empty());
    while heap.key(list) == Key::CONS {
        if is_separated && !parts.is_empty() {
            parts.push(separator);
        }
        let cell = heap.fields(list);
        parts.push(cell[0]);
        list = cell[1];
    }
    if list == Value::NIL { fast_join(heap, &parts) } else { None }
}

#[inline]
pub(in crate::vm) fn fast_join(heap: &mut Heap, parts: &[Value]) -> Option<Value> {
    let length = |&part: &Value| heap.text(part).map(str::len);
    let total = parts.iter().map(length).sum::<Option<usize>>()?;
    (total < limits::STRING_BYTES / 2 && !heap.is_due(0)).then(|| heap.concatenate(parts))
}

/// For parts that are short strings and small integers.
pub(in crate::vm) fn fast_interpolate(heap: &mut Heap, parts: &[Value]) -> Option<Value> {
    let is_plain = |&part: &Value| {
        part.is_small_int()
            || heap.text(part).is_some_and(|text| text.len() < heap.fewest_shared_bytes())
    };
    if heap.is_due(0) || !parts.iter().all(is_plain) {
        return None;
    }
    Some(heap.with_text_buffer(|heap, text| {
        for &part in parts {
            match heap.text(part) {
                Some(plain) => text.push_str(plain),
                None => text.push_str(itoa::Buffer::new().format(part.as_int())),
            }
        }
        heap.allocate_text(text, Lifetime::Collected)
    }))
}

#[inline]
fn cons(heap: &mut Heap, head: Value, tail: Value) -> Value {
    heap.make(Key::CONS, &[head, tail])
}

/// The characters of an ASCII string, as one-character strings or as code points.
fn list_of_ascii(heap: &mut Heap, text: Value, as_strings: bool) -> Value {
    heap.with_text_buffer(|heap, copy| {
        copy.push_str(heap.text(text).unwrap_or_default());
        copy.bytes().rfold(Value::NIL, |tail, byte| {
            let item = if as_strings { heap.character(byte) } else { Value::index(byte.into()) };
            cons(heap, item, tail)
        })
    })
}

fn ranges<'a>(whole: &'a str, pieces: impl Iterator<Item = &'a str>) -> Vec<Range<usize>> {
    let start = |piece: &str| piece.as_ptr().addr() - whole.as_ptr().addr();
    pieces.map(|piece| start(piece)..start(piece) + piece.len()).collect()
}
