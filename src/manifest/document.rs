//! TOML text to a tree that remembers where everything stands.

use std::borrow::Cow;

use num_bigint::BigInt;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::Located;
use crate::diagnostic::{Code, Diagnostic, FileId, Place, Span};
use crate::syntax::normalize;

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub value: Value,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(super) enum Value {
    /// A date is read as its text.
    String(String),
    Integer(BigInt),
    Float(f64),
    Boolean(bool),
    Array(Vec<Node>),
    Table(Table),
}

/// In the order of the file.
pub(super) type Table = Vec<(Located, Node)>;

impl Value {
    pub fn describe(&self) -> &'static str {
        match self {
            Self::String(_) => "a string",
            Self::Integer(_) => "an integer",
            Self::Float(_) => "a float",
            Self::Boolean(_) => "a boolean",
            Self::Array(_) => "a list",
            Self::Table(_) => "a table",
        }
    }
}

pub(super) fn parse(file: FileId, text: &str) -> Result<Table, Box<Diagnostic>> {
    match DeTable::parse(&with_plain_spaces(text)) {
        Ok(document) => Ok(table(file, document.get_ref())),
        Err(error) => Err(Box::new(syntax_error(file, text, &error))),
    }
}

/// One value on its own, as after `--set NAME=`. Its spans count from `offset`.
pub(super) fn parse_value(file: FileId, text: &str, offset: usize) -> Option<Node> {
    let padded = format!("x={:offset$}{}", "", &text[offset..], offset = offset.checked_sub(2)?);
    // To TOML, `1#2` would be the number 1 and a comment.
    let is_whole = |node: &Node| node.place.span.end as usize == padded.trim_end().len();
    parse(file, &padded).ok()?.pop().map(|(_, node)| node).filter(is_whole)
}

fn table(file: FileId, entries: &DeTable) -> Table {
    let entry = |(key, value): (&Spanned<Cow<str>>, _)| {
        let place = file.at(Span::new(key.span()));
        (Located { text: normalize(key.get_ref()), place }, node(file, value))
    };
    let mut entries: Table = entries.iter().map(entry).collect();
    entries.sort_by_key(|(key, _)| key.place);
    entries
}

fn node(file: FileId, spanned: &Spanned<DeValue>) -> Node {
    let value = match spanned.get_ref() {
        DeValue::String(text) => Value::String(text.to_string()),
        DeValue::Integer(n) => Value::Integer(
            BigInt::parse_bytes(n.as_str().as_bytes(), n.radix()).unwrap_or_default(),
        ),
        DeValue::Float(x) => Value::Float(x.as_str().parse().unwrap_or(f64::NAN)),
        DeValue::Boolean(truth) => Value::Boolean(*truth),
        DeValue::Datetime(date) => Value::String(date.to_string()),
        DeValue::Array(items) => Value::Array(items.iter().map(|item| node(file, item)).collect()),
        DeValue::Table(entries) => Value::Table(table(file, entries)),
    };
    Node { value, place: file.at(Span::new(spanned.span())) }
}

/// Text pasted from the web has no-break spaces, which TOML refuses. Outside strings they become
/// as many plain spaces as they have bytes, so that every position stays the same.
fn with_plain_spaces(text: &str) -> Cow<'_, str> {
    let is_odd_space = |c: char| c.is_whitespace() && !c.is_ascii();
    if !text.contains(is_odd_space) {
        return Cow::Borrowed(text);
    }
    let (mut plain, mut rest) = (String::with_capacity(text.len()), text);
    while let Some(c) = rest.chars().next() {
        let opening = ["\"\"\"", "'''", "\"", "'", "#"].into_iter().find(|it| rest.starts_with(it));
        let length = opening.map_or(c.len_utf8(), |opening| quoted_length(rest, opening));
        match is_odd_space(c) {
            true => plain.extend(std::iter::repeat_n(' ', length)),
            false => plain.push_str(&rest[..length]),
        }
        rest = &rest[length..];
    }
    Cow::Owned(plain)
}

/// The length of the string or the comment that `text` starts with.
fn quoted_length(text: &str, opening: &str) -> usize {
    let closing = if opening == "#" { "\n" } else { opening };
    let mut characters = text.char_indices().skip(opening.len());
    while let Some((at, c)) = characters.next() {
        if text[at..].starts_with(closing) {
            return at + closing.len();
        }
        if c == '\\' && opening.starts_with('"') {
            characters.next();
        }
    }
    text.len()
}

fn syntax_error(file: FileId, text: &str, error: &toml::de::Error) -> Diagnostic {
    let span = error.span().unwrap_or_default();
    let at = text.floor_char_boundary(span.start);
    let start = text[..at].rfind('\n').map_or(0, |newline| newline + 1);
    let line = text[start..].lines().next().unwrap_or_default();
    let key = line.split('=').next().unwrap_or_default();
    let advice = if line.contains(['“', '”', '‘', '’']) {
        "these are curly quotes; write the straight one, `\"`"
    } else if line.contains('\\') {
        r"between double quotes `\` starts an escape; use single quotes: '..\money' or '\x. x'"
    } else if line.trim_start().starts_with("//") || line.trim_start().starts_with(';') {
        "a comment starts with `#`"
    } else if error.message().contains("duplicate") {
        "a table or a key may appear once; move these lines under the first"
    } else if at < start + key.len() && (key.contains(['/', '*']) || !key.is_ascii()) {
        r#"a key with `/`, `*` or an accent goes in quotes: "std/time" = ..., [module."net/http"]"#
    } else {
        "each line is `[table]` or `key = value`, and text goes in quotes"
    };
    let code = if error.message().contains("recurs") { Code::Limit } else { Code::Manifest };
    Diagnostic::new(code, format!("this is not valid TOML: {}", error.message().trim_end()))
        .at(file.at(Span::new(span)), "")
        .help(advice)
}
