//! How names and strings are written, in both directions.

use std::fmt::Write;

use unicode_normalization::UnicodeNormalization;

use super::token::TokenKind;
use crate::diagnostic::Name;

pub(super) fn starts_identifier(c: char) -> bool {
    c == '_' || (unicode_ident::is_xid_start(c) && c != 'λ')
}

/// Primes and subscripts are allowed so that the paper's variables can be typed as printed.
pub(super) fn continues_identifier(c: char) -> bool {
    unicode_ident::is_xid_continue(c) || matches!(c, '\'' | '′' | '₀'..='₉')
}

/// Whether `text` lexes as one word that is no keyword.
pub(crate) fn is_identifier(text: &str) -> bool {
    let mut chars = text.chars();
    chars.next().is_some_and(starts_identifier)
        && chars.all(continues_identifier)
        && text != "_"
        && TokenKind::keyword(text.as_bytes()).is_none()
}

/// Whether `text` can name a variable: an identifier that does not start in upper case. Scripts
/// without case qualify.
pub(crate) fn is_variable(text: &str) -> bool {
    is_identifier(text) && !text.starts_with(char::is_uppercase)
}

/// Converts to Unicode's NFC, so that names which look the same are equal however an editor saved
/// them.
#[inline]
pub(crate) fn normalize(text: &str) -> Name {
    if text.is_ascii() { Name::from(text) } else { text.nfc().collect() }
}

/// A name as source text: in backquotes unless it is an identifier.
pub(crate) fn quote_name(name: &str) -> String {
    if is_identifier(name) { name.to_owned() } else { quote(name, '`') }
}

pub(crate) fn quote_string(text: &str) -> String {
    quote(text, '"')
}

fn quote(text: &str, delimiter: char) -> String {
    let mut quoted = String::from(delimiter);
    for (index, c) in text.char_indices() {
        match c {
            '\n' => quoted.push_str("\\n"),
            '\r' => quoted.push_str("\\r"),
            '\t' => quoted.push_str("\\t"),
            '$' if text[index + 1..].starts_with('{') => quoted.push_str("\\$"),
            _ if c == '\\' || c == delimiter => quoted.extend(['\\', c]),
            _ if c.is_control() => drop(write!(quoted, "\\u{{{:x}}}", c as u32)),
            _ => quoted.push(c),
        }
    }
    quoted.push(delimiter);
    quoted
}

/// Replaces the escapes in the contents of a string or a backquoted name. The error is the offset
/// of an invalid escape.
pub(super) fn unescape(raw: &str) -> Result<String, usize> {
    let mut text = String::with_capacity(raw.len());
    let mut rest = raw;
    while let Some((plain, escape)) = rest.split_once('\\') {
        text.push_str(plain);
        let (c, length) = escaped_char(escape).ok_or(raw.len() - escape.len() - 1)?;
        text.push(c);
        rest = &escape[length..];
    }
    text.push_str(rest);
    Ok(text)
}

fn escaped_char(escape: &str) -> Option<(char, usize)> {
    match escape.chars().next()? {
        'n' => Some(('\n', 1)),
        'r' => Some(('\r', 1)),
        't' => Some(('\t', 1)),
        c @ ('\\' | '"' | '`' | '$') => Some((c, 1)),
        'u' => {
            let (digits, _) = escape.strip_prefix("u{")?.split_once('}')?;
            Some((char::from_u32(u32::from_str_radix(digits, 16).ok()?)?, digits.len() + 3))
        }
        _ => None,
    }
}

/// Why no float stands for a number.
pub(crate) enum OutOfRange {
    TooLarge,
    /// It is not zero, but would round to it.
    TooSmall,
}

/// The float nearest to a decimal number, or `None` for text that is no such number.
pub(crate) fn float_of_digits(digits: &str) -> Option<Result<f64, OutOfRange>> {
    let x: f64 = digits.parse().ok()?;
    let mut mantissa = digits.bytes().take_while(|byte| !byte.eq_ignore_ascii_case(&b'e'));
    Some(match x {
        _ if !x.is_finite() => Err(OutOfRange::TooLarge),
        0.0 if mantissa.any(|digit| matches!(digit, b'1'..=b'9')) => Err(OutOfRange::TooSmall),
        _ => Ok(x),
    })
}
