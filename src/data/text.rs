//! The string primitives. Positions count Unicode scalar values, never bytes.

use num_bigint::BigInt;
use unicode_normalization::UnicodeNormalization;
use unicode_segmentation::UnicodeSegmentation;

use super::number::check_bits;
use super::positions::{Positions, byte_range};
use super::{Datum, Operands, Store, View};
use super::{Fault, Primitive};
use crate::diagnostic::limits;

#[inline]
pub(crate) fn check_length(bytes: usize) -> Result<(), Fault> {
    if bytes <= limits::STRING_BYTES {
        return Ok(());
    }
    Err(Fault::Limit {
        problem: format!("a string would be longer than {} MiB", limits::STRING_BYTES >> 20),
        advice: "work on it piece by piece",
    })
}

/// The primitives whose first operand is a string.
pub(super) fn on_text<S: Store>(
    primitive: Primitive,
    operands: &Operands<S>,
) -> Result<Datum, Fault> {
    let text = operands.str(0)?;
    let positions = || Positions::new(operands.store, &operands.values[0], text);
    Ok(match primitive {
        Primitive::StrLength => Datum::count(positions().position(text.len())),
        Primitive::StrByteLength => Datum::Int(text.len() as i64),
        Primitive::StrSlice => {
            let (from, to) = (operands.count(1)?, operands.count(2)?);
            Datum::text(&text[byte_range(operands.store, &operands.values[0], text, from, to)])
        }
        Primitive::StrFind => {
            let found = find(text, operands.str(1)?);
            found.map_or(Datum::Int(-1), |at| Datum::count(positions().position(at)))
        }
        Primitive::StrFindFrom => {
            let (positions, part, from) = (positions(), operands.str(1)?, operands.count(2)?);
            let start = positions.offset(from);
            let found = find(&text[start..], part).map(|at| positions.position(start + at));
            found.filter(|&at| at >= from).map_or(Datum::Int(-1), Datum::count)
        }
        Primitive::StrCharAtByte => {
            let rest = text.get(operands.count(1)?..).unwrap_or_default();
            Datum::text(characters(rest).next().unwrap_or_default())
        }
        Primitive::StrIs => Datum::Bool(is_all_of_class(text, operands.int(1)?)),
        Primitive::StrStartsWith => Datum::Bool(text.starts_with(operands.str(1)?)),
        Primitive::StrEndsWith => Datum::Bool(text.ends_with(operands.str(1)?)),
        Primitive::StrReplace => {
            let (old, new) = (operands.str(1)?, operands.str(2)?);
            if old.is_empty() {
                return Ok(Datum::text(text));
            }
            check_length(text.matches(old).count().saturating_mul(new.len()))?;
            Datum::text(text.replace(old, new))
        }
        Primitive::StrRepeat => {
            let times = operands.count(1)?;
            check_length(text.len().saturating_mul(times))?;
            Datum::text(text.repeat(times))
        }
        Primitive::StrSplit => match operands.str(1)? {
            "" => pieces(characters(text))?,
            separator => pieces(text.split(separator))?,
        },
        Primitive::StrJoin => {
            let items = operands.store.items(&operands.values[1])?;
            let items = Result::<Vec<_>, _>::from_iter(items.iter().map(|item| {
                match operands.store.view(item) {
                    View::Str(item) => Ok(item),
                    other => Err(other.is_not("a string")),
                }
            }))?;
            check_length(items.iter().map(|item| item.len() + text.len()).sum())?;
            Datum::text(items.join(text))
        }
        Primitive::StrLines => pieces(text.lines())?,
        Primitive::StrWords => pieces(text.split_whitespace())?,
        Primitive::StrChars => pieces(characters(text))?,
        Primitive::StrGraphemes => pieces(text.graphemes(true))?,
        Primitive::StrCodePoints => list(text.chars().map(|c| Datum::Int(u32::from(c).into())))?,
        Primitive::StrGraphemeCount if has_simple_graphemes(text) => {
            Datum::count(text.chars().count())
        }
        Primitive::StrGraphemeCount => Datum::count(text.graphemes(true).count()),
        Primitive::StrReverse if has_simple_graphemes(text) => {
            Datum::text(String::from_iter(text.chars().rev()))
        }
        Primitive::StrReverse => Datum::Str(text.graphemes(true).rev().collect()),
        Primitive::StrTrimStart => Datum::text(text.trim_start()),
        Primitive::StrTrimEnd => Datum::text(text.trim_end()),
        Primitive::StrUpper => Datum::text(text.to_uppercase()),
        Primitive::StrLower => Datum::text(text.to_lowercase()),
        Primitive::StrNormalize => Datum::text(text.nfc().collect::<String>()),
        Primitive::StrToInt => Datum::optional(parse_integer(text)?),
        Primitive::StrToFloat => {
            Datum::optional(text.parse().ok().filter(|x: &f64| x.is_finite()).map(Datum::Float))
        }
        other => return Err(Fault::Stuck(format!("`@{}` computes nothing here", other.name()))),
    })
}

/// Whether the text is not empty and all its characters are in a class. `std/str` fixes the
/// numbers.
#[inline]
pub(crate) fn is_all_of_class(text: &str, class: i64) -> bool {
    let is_of_class = |c: char| match class {
        0 => c.is_ascii_digit(),
        1 => c.is_alphabetic(),
        2 => c.is_alphabetic() || c.is_ascii_digit(),
        3 => c.is_whitespace(),
        4 => c.is_uppercase(),
        5 => c.is_lowercase(),
        6 => c.is_ascii_hexdigit(),
        7 => c.is_ascii_punctuation(),
        _ => c.is_ascii(),
    };
    !text.is_empty() && text.chars().all(is_of_class)
}

/// True only if each character is a grapheme of its own. Below U+0300, where the combining marks
/// start, only `\r\n` is not. In UTF-8 those characters have no byte from 0xCC up.
fn has_simple_graphemes(text: &str) -> bool {
    text.bytes().fold(true, |is_simple, byte| is_simple & (byte < 0xCC) & (byte != b'\r'))
}

fn find(text: &str, part: &str) -> Option<usize> {
    memchr::memmem::find(text.as_bytes(), part.as_bytes())
}

fn characters(text: &str) -> impl Iterator<Item = &str> {
    text.char_indices().map(|(at, c)| &text[at..at + c.len_utf8()])
}

pub(super) fn pieces<'a>(pieces: impl Iterator<Item = &'a str>) -> Result<Datum, Fault> {
    list(pieces.map(Datum::text))
}

/// Collects a list, with a limit on its length. It is built in one step, before the memory limit is
/// checked.
pub(super) fn list(items: impl Iterator<Item = Datum>) -> Result<Datum, Fault> {
    let items: Vec<_> = items.take(limits::STRING_PIECES + 1).collect();
    check_pieces(items.len()).map(|()| Datum::List(items))
}

pub(super) fn check_pieces(count: usize) -> Result<(), Fault> {
    if count <= limits::STRING_PIECES {
        return Ok(());
    }
    Err(Fault::Limit {
        problem: format!("a string would split into over {} pieces", limits::STRING_PIECES),
        advice: "read it line by line",
    })
}

fn parse_integer(text: &str) -> Result<Option<Datum>, Fault> {
    if let Ok(small) = text.parse() {
        return Ok(Some(Datum::Int(small)));
    }
    let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
    if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Ok(None);
    }
    check_bits(digits.len() as u64 * 4)?;
    Ok(text.parse::<BigInt>().ok().map(Datum::integer))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_simple_characters_make_one_grapheme() {
        let is_simple = |character: &char| has_simple_graphemes(&character.to_string());
        let simple = Vec::from_iter(('\0'..'\u{2000}').filter(is_simple));
        assert_eq!(simple.len(), 0x300 - 1);
        for other in ['a', '\n', '©'] {
            let text = String::from_iter(simple.iter().flat_map(|&own| [other, own, own]));
            assert_eq!(text.graphemes(true).count(), 3 * simple.len());
        }
    }
}
