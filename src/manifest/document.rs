//! Parses TOML into a tree in which every key and value has its source location.

use std::borrow::Cow;

use num_bigint::BigInt;
use rustc_hash::FxHashMap;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{Located, number};
use crate::diagnostic::{Code, Diagnostic, FileId, Place, Span};
use crate::syntax::normalize;

#[derive(Clone, Debug)]
pub(super) struct TomlNode {
    pub value: TomlValue,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(super) enum TomlValue {
    /// A date is read as the text that was written.
    String(String),
    Integer(BigInt),
    Float(f64),
    Boolean(bool),
    Array(Vec<TomlNode>),
    Table(Table),
}

/// In the order of the file.
pub(super) type Table = Vec<(Located, TomlNode)>;

impl TomlValue {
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
        Ok(document) => table(file, text, document.get_ref()),
        Err(error) => Err(Box::new(syntax_error(file, text, &error))),
    }
}

/// One value on its own, as after `--set NAME=`. Its spans count from `offset`.
pub(super) fn parse_value(file: FileId, text: &str, offset: usize) -> Option<TomlNode> {
    let padded = format!("x={:offset$}{}", "", &text[offset..], offset = offset.checked_sub(2)?);
    let [(_, node)] = <[_; 1]>::try_from(parse(file, &padded).ok()?).ok()?;
    // To TOML, `1#2` would be the number 1 and a comment.
    (node.place.span.end as usize == padded.trim_end().len()).then_some(node)
}

fn table(file: FileId, text: &str, entries: &DeTable) -> Result<Table, Box<Diagnostic>> {
    let mut entries: Vec<_> = entries.iter().collect();
    entries.sort_by_key(|(key, _)| key.span().start);
    let (mut table, mut seen) = (Table::new(), FxHashMap::default());
    for (key, value) in entries {
        let key = Located { text: normalize(key.get_ref()), place: file.at(Span::new(key.span())) };
        if let Some(first) = seen.insert(key.text.clone(), key.place) {
            return Err(Box::new(same_name(&key, first)));
        }
        table.push((key, node(file, text, value)?));
    }
    Ok(table)
}

fn node(file: FileId, text: &str, spanned: &Spanned<DeValue>) -> Result<TomlNode, Box<Diagnostic>> {
    let (place, written) = (file.at(Span::new(spanned.span())), || &text[spanned.span()]);
    let value = match spanned.get_ref() {
        DeValue::String(text) => TomlValue::String(text.to_string()),
        DeValue::Integer(n) => TomlValue::Integer(number::integer(n, written(), place)?),
        DeValue::Float(x) => TomlValue::Float(number::float(x, written(), place)?),
        DeValue::Boolean(truth) => TomlValue::Boolean(*truth),
        DeValue::Datetime(_) => TomlValue::String(written().to_owned()),
        DeValue::Array(items) => TomlValue::Array(
            items.iter().map(|item| node(file, text, item)).collect::<Result<_, _>>()?,
        ),
        DeValue::Table(entries) => TomlValue::Table(table(file, text, entries)?),
    };
    Ok(TomlNode { value, place })
}

/// TOML compares keys by their code points, and we compare names in their composed form.
fn same_name(key: &Located, first: Place) -> Diagnostic {
    Diagnostic::new(Code::Manifest, format!("the key `{}` is there twice", key.text))
        .at(key.place, "this is the same name in other code points")
        .at(first, "it is first here")
        .help("keep one of them; if both are tables, move these lines under the first")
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
        let opening =
            ["\"\"\"", "'''", "\"", "'", "#"].into_iter().find(|mark| rest.starts_with(mark));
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
            // A multi-line string may end in quotes of its own, so its last three close it.
            let is_multi_line = closing.len() == 3;
            let run = text[at..].len() - text[at..].trim_start_matches(c).len();
            return at + if is_multi_line { run } else { closing.len() };
        }
        if c == '\\' && opening.starts_with('"') {
            characters.next();
        }
    }
    text.len()
}

/// Converts a TOML parse error and adds advice. The `toml` crate's errors have no kind, so two of
/// them are recognized by their message; tests check that those messages stay the same.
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
