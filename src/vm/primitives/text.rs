//! Fast paths for the common string operations. `data/text.rs` defines what they mean, and takes
//! over wherever these return `None`.

use std::fmt::Write;

use crate::data::{Factory, Positions, Primitive, byte_range, find_matches, parse_json};
use crate::diagnostic::limits;
use crate::vm::heap::{Heap, Lifetime};
use crate::vm::value::{Key, Lent, Value};

/// A longer result is left to the general code, which checks its length before making it.
const LONGEST_BUFFERED: usize = 1 << 16;

/// The primitives whose first operand is a string. These allocate even if a collection is due.
#[inline(always)]
pub(super) fn apply(heap: &mut Heap, primitive: Primitive, [a, b, c]: [Value; 3]) -> Option<Value> {
    let (text, is_ascii) = (heap.text(a)?, heap.is_ascii(a));
    match primitive {
        Primitive::StrStartsWith => Some(Value::bool(text.starts_with(heap.text(b)?))),
        Primitive::StrEndsWith => Some(Value::bool(text.ends_with(heap.text(b)?))),
        Primitive::StrFind if is_ascii => {
            Some(find(text, heap.text(b)?).map_or(Value::wrapping_int(-1), Value::index))
        }
        Primitive::StrSlice | Primitive::StrTrimStart | Primitive::StrTrimEnd => {
            part_of(heap, primitive, [a, b, c])
        }
        Primitive::StrToInt => {
            let n = Value::small_int(text.parse().ok()?)?;
            Some(heap.make(Key::CONS, &[n, Value::NIL]))
        }
        Primitive::StrToFloat => {
            let x = text.parse().ok().filter(|x: &f64| x.is_finite())?;
            let x = Value::small_float(x)?;
            Some(heap.make(Key::CONS, &[x, Value::NIL]))
        }
        Primitive::StrGraphemeCount if is_ascii && !text.contains('\r') => {
            Some(Value::index(text.len()))
        }
        Primitive::StrLower if is_ascii => {
            Some(change_case(heap, a, u8::is_ascii_uppercase, str::make_ascii_lowercase))
        }
        Primitive::StrUpper if is_ascii => {
            Some(change_case(heap, a, u8::is_ascii_lowercase, str::make_ascii_uppercase))
        }
        Primitive::StrJoin => heap.join_list_of_short_texts(a, b).or_else(|| join_list(heap, a, b)),
        Primitive::StrReplace => replace(heap, [a, b, c]),
        Primitive::StrRepeat if b.is_small_int() => repeat(heap, a, b.as_int().max(0) as usize),
        Primitive::StrChars
        | Primitive::StrCodePoints
        | Primitive::StrSplit
        | Primitive::StrLines
        | Primitive::StrWords => split(heap, primitive, a, b),
        Primitive::RegexFind if c.is_small_int() => {
            matches_in(heap, a, b, Some(c.as_int().max(0) as usize))
        }
        Primitive::RegexFindAll => matches_in(heap, a, b, None),
        Primitive::JsonParse => {
            let mut allocator = heap.in_bulk();
            let parsed = parse_json(allocator.text_of(a)?, &mut allocator);
            Some(allocator.outcome(parsed))
        }
        _ => None,
    }
}

#[inline]
fn find(text: &str, part: &str) -> Option<usize> {
    match *part.as_bytes() {
        [byte] => memchr::memchr(byte, text.as_bytes()),
        _ => memchr::memmem::find(text.as_bytes(), part.as_bytes()),
    }
}

/// The primitives that give one part of a string, which shares its bytes if it is long.
#[inline(always)]
fn part_of(heap: &mut Heap, primitive: Primitive, [a, b, c]: [Value; 3]) -> Option<Value> {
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

#[inline]
fn change_case(
    heap: &mut Heap,
    ascii: Value,
    is_changed: impl Fn(&u8) -> bool,
    change: impl Fn(&mut str),
) -> Value {
    if !heap.text(ascii).unwrap_or_default().as_bytes().iter().any(is_changed) {
        return ascii;
    }
    heap.with_text_buffer(|heap, copy| {
        copy.push_str(heap.text(ascii).unwrap_or_default());
        change(copy);
        heap.allocate_text(copy, Lifetime::Collected)
    })
}

fn replace(heap: &mut Heap, operands: [Value; 3]) -> Option<Value> {
    heap.with_text_buffer(|heap, replaced| {
        let [text, old, new] = operands.map(|operand| heap.text(operand));
        let (mut rest, old, new) = (text?, old.filter(|old| !old.is_empty())?, new?);
        while let Some(at) = find(rest, old) {
            replaced.extend([&rest[..at], new]);
            rest = &rest[at + old.len()..];
            if replaced.len() + rest.len() > LONGEST_BUFFERED {
                return None;
            }
        }
        if rest.len() == text?.len() {
            return Some(operands[0]);
        }
        replaced.push_str(rest);
        Some(heap.allocate_text(replaced, Lifetime::Collected))
    })
}

fn repeat(heap: &mut Heap, text: Value, times: usize) -> Option<Value> {
    heap.with_text_buffer(|heap, repeated| {
        let text = heap.text(text)?;
        match *text.as_bytes() {
            _ if text.len().max(1).checked_mul(times)? > LONGEST_BUFFERED => return None,
            [byte] => repeated.extend(std::iter::repeat_n(char::from(byte), times)),
            _ => repeated.extend(std::iter::repeat_n(text, times)),
        }
        Some(heap.allocate_text(repeated, Lifetime::Collected))
    })
}

/// The primitives that give a list of a string's pieces.
#[inline(never)]
fn split(heap: &mut Heap, primitive: Primitive, whole: Value, separator: Value) -> Option<Value> {
    let is_ascii = heap.is_ascii(whole);
    let allocator = &mut heap.in_bulk();
    let text = allocator.text_of(whole)?;
    match primitive {
        Primitive::StrCodePoints => limited_list(allocator, text, text.chars(), |_, character| {
            Value::index(character as usize)
        }),
        Primitive::StrChars => {
            limited_list(allocator, text, text.chars(), |allocator, character| {
                allocator.text(character.encode_utf8(&mut [0; 4]))
            })
        }
        Primitive::StrLines => limited_list(allocator, text, text.lines(), Factory::text),
        // Of all white space in ASCII, Rust's faster function misses only the vertical tab.
        Primitive::StrWords if is_ascii && memchr::memchr(0xB, text.as_bytes()).is_none() => {
            limited_list(allocator, text, text.split_ascii_whitespace(), Factory::text)
        }
        Primitive::StrWords => {
            limited_list(allocator, text, text.split_whitespace(), Factory::text)
        }
        _ => match allocator.text_of(separator)? {
            "" => None,
            separator if let [byte] = *separator.as_bytes() => {
                let ends = memchr::memchr_iter(byte, text.as_bytes()).chain([text.len()]);
                let pieces =
                    ends.scan(0, |start, end| Some(&text[std::mem::replace(start, end + 1)..end]));
                limited_list(allocator, text, pieces, Factory::text)
            }
            separator => limited_list(allocator, text, text.split(separator), Factory::text),
        },
    }
}

/// `None` if the text has too many pieces.
#[inline]
fn limited_list<F: Factory, T>(
    factory: &mut F,
    text: &str,
    pieces: impl Iterator<Item = T> + Clone,
    make: impl FnMut(&mut F, T) -> F::Value,
) -> Option<F::Value> {
    let most = limits::STRING_PIECES;
    (text.len() < most || pieces.clone().nth(most).is_none()).then(|| factory.list(pieces, make))
}

fn matches_in(
    heap: &mut Heap,
    pattern: Value,
    subject: Value,
    first_from: Option<usize>,
) -> Option<Value> {
    let mut allocator = heap.in_bulk();
    let (pattern, text) = (allocator.text_of(pattern)?, allocator.text_of(subject)?);
    let positions = Positions::new(allocator.heap(), &Lent(subject), text);
    find_matches(pattern, &positions, first_from, &mut allocator).ok()
}

fn join_list(heap: &mut Heap, separator: Value, mut list: Value) -> Option<Value> {
    let (mut parts, is_separated) = (Vec::new(), !heap.text(separator)?.is_empty());
    while let Some([head, tail]) = heap.list_cell(list) {
        if is_separated && !parts.is_empty() {
            parts.push(separator);
        }
        parts.push(head);
        list = tail;
    }
    if list == Value::NIL { join_long_texts(heap, &parts) } else { None }
}

#[inline(never)]
pub(super) fn join_long_texts(heap: &mut Heap, parts: &[Value]) -> Option<Value> {
    let length = |&part: &Value| heap.text(part).map(str::len);
    let total = parts.iter().map(length).sum::<Option<usize>>()?;
    (total < limits::STRING_BYTES / 2).then(|| heap.concatenate(parts))
}

/// For parts that are short strings and small numbers.
#[inline]
pub(in crate::vm) fn fast_interpolate(heap: &mut Heap, parts: &[Value]) -> Option<Value> {
    if heap.is_due(0) {
        return None;
    }
    heap.join_short_texts(parts).or_else(|| {
        heap.with_text_buffer(|heap, text| {
            for &part in parts {
                match heap.text(part) {
                    Some(plain) if plain.len() < heap.fewest_shared_bytes() => text.push_str(plain),
                    _ if part.is_small_int() => {
                        text.push_str(itoa::Buffer::new().format(part.as_int()));
                    }
                    _ if part.is_small_float() && part.as_float().is_finite() => {
                        _ = write!(text, "{:?}", part.as_float());
                    }
                    _ => return None,
                }
            }
            Some(heap.allocate_text(text, Lifetime::Collected))
        })
    })
}
