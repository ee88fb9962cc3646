//! The common string operations, straight from heap to heap. `data/text.rs` says what they mean, and
//! takes over wherever these give `None`.

use std::ops::Range;

use super::Machine;
use super::heap::Lifetime;
use super::value::{Key, Value};
use crate::data::Primitive;
use crate::diagnostic::limits;

impl Machine {
    pub(super) fn quick_text(
        &mut self,
        primitive: Primitive,
        [a, b, c]: [Value; 3],
    ) -> Option<Value> {
        let (text, other) = (self.heap.text(a)?, self.heap.text(b));
        let is_ascii = self.heap.is_ascii(a);
        if self.heap.is_due(0) || text.len() >= limits::STRING_PIECES {
            return None;
        }
        let pieces = match primitive {
            Primitive::StrStartsWith => return Some(Value::bool(text.starts_with(other?))),
            Primitive::StrEndsWith => return Some(Value::bool(text.ends_with(other?))),
            Primitive::StrFind if is_ascii && let &[byte] = other?.as_bytes() => {
                let found = memchr::memchr(byte, text.as_bytes());
                return Some(found.map_or(Value::wrapping_int(-1), Value::index));
            }
            Primitive::StrSlice if is_ascii && b.is_small_int() && c.is_small_int() => {
                let [from, to] = [b, c].map(|it| it.as_int().clamp(0, text.len() as i64) as usize);
                return Some(self.heap.substring(a, from..to.max(from)));
            }
            Primitive::StrToInt => {
                let n = Value::small_int(text.parse().ok()?)?;
                return Some(self.cons(n, Value::NIL));
            }
            Primitive::StrCodePoints | Primitive::StrChars if is_ascii => {
                return Some(self.list_of_ascii(a, primitive == Primitive::StrChars));
            }
            Primitive::StrJoin => return self.join_list(a, b),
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
            let piece = self.heap.substring(a, range);
            self.cons(piece, tail)
        }))
    }

    #[inline]
    fn cons(&mut self, head: Value, tail: Value) -> Value {
        self.heap.allocate(Key::CONS, &[head, tail], Lifetime::Collected)
    }

    fn list_of_ascii(&mut self, text: Value, as_strings: bool) -> Value {
        let mut bytes = std::mem::take(&mut self.text_buffer);
        bytes.clear();
        bytes.push_str(self.heap.text(text).unwrap_or_default());
        let list = bytes.bytes().rfold(Value::NIL, |tail, byte| {
            let item =
                if as_strings { self.heap.character(byte) } else { Value::index(byte.into()) };
            self.cons(item, tail)
        });
        self.keep_text_buffer(bytes);
        list
    }

    fn join_list(&mut self, separator: Value, mut list: Value) -> Option<Value> {
        let (mut parts, is_separated) = (Vec::new(), !self.heap.bytes(separator).is_empty());
        while self.heap.key(list) == Key::CONS {
            if is_separated && !parts.is_empty() {
                parts.push(separator);
            }
            let cell = self.heap.fields(list);
            parts.push(cell[0]);
            list = cell[1];
        }
        if list == Value::NIL { self.quick_join(&parts) } else { None }
    }

    #[inline]
    pub(super) fn quick_join(&mut self, parts: &[Value]) -> Option<Value> {
        let length = |&part: &Value| self.heap.text(part).map(str::len);
        let total = parts.iter().map(length).sum::<Option<usize>>()?;
        (total < limits::STRING_BYTES / 2 && !self.heap.is_due(0))
            .then(|| self.heap.concatenate(parts))
    }

    /// For parts that are short strings and small integers.
    #[cfg(all(feature = "native", target_arch = "x86_64", unix))]
    pub(super) fn quick_interpolate(&mut self, parts: &[Value]) -> Option<Value> {
        let is_plain = |&part: &Value| {
            part.is_small_int()
                || self.heap.text(part).is_some_and(|it| it.len() < KEPT_BUFFER_BYTES)
        };
        if self.heap.is_due(0) || !parts.iter().all(is_plain) {
            return None;
        }
        let mut text = std::mem::take(&mut self.text_buffer);
        text.clear();
        for &part in parts {
            match self.heap.text(part) {
                Some(plain) => text.push_str(plain),
                None => text.push_str(itoa::Buffer::new().format(part.as_int())),
            }
        }
        let result = self.heap.allocate_text(&text, Lifetime::Collected);
        self.keep_text_buffer(text);
        Some(result)
    }

    fn keep_text_buffer(&mut self, buffer: String) {
        if buffer.capacity() <= KEPT_BUFFER_BYTES {
            self.text_buffer = buffer;
        }
    }
}

const KEPT_BUFFER_BYTES: usize = 64 << 10;

fn ranges<'a>(whole: &'a str, pieces: impl Iterator<Item = &'a str>) -> Vec<Range<usize>> {
    let start = |piece: &str| piece.as_ptr().addr() - whole.as_ptr().addr();
    pieces.map(|piece| start(piece)..start(piece) + piece.len()).collect()
}
