//! Values as JSON, by serde's conventions: `()` and `None` are `null`, `Some x` is `x`, a tuple is
//! an array, `Dot` is `"Dot"`, `Circle 1` is `{"Circle":1}` and `Box 1 2` is `{"Box":[1,2]}`.

mod parse;
mod tree;

use std::fmt::Write;

pub(crate) use parse::parse_json;
pub(super) use tree::write_tree;

use super::show::has_part;
use super::text::check_length;
use super::{Collection, Contents, Fault, MAP_LEAF, Shape, Store, View, contents};

/// The constructors of `std/json.Json`.
pub(crate) const JSON_CONSTRUCTORS: [&str; 7] =
    ["Null", "Bool", "Int", "Float", "Str", "Array", "Object"];

/// What is known of a value's type. Nothing else can tell whether an empty map is `{}` or `[]`.
pub(crate) trait KnownType: Clone {
    /// The type of a tuple's or a record's part, or an argument of a list's or a collection's type.
    fn argument(&self, index: usize) -> Self;

    fn field(&self, constructor: &str, index: usize) -> Self;

    fn may_be_text(&self) -> bool;
}

#[derive(Clone)]
struct AnyType;

impl KnownType for AnyType {
    fn argument(&self, _: usize) -> Self {
        Self
    }

    fn field(&self, _: &str, _: usize) -> Self {
        Self
    }

    fn may_be_text(&self) -> bool {
        true
    }
}

pub(crate) fn to_json<S: Store>(store: &S, value: &S::Value) -> Result<String, Fault> {
    write_json(store, value, false)
}

/// If `has_trees`, each of [`JSON_CONSTRUCTORS`] is written as the JSON that it stands for.
pub(crate) fn write_json<S: Store>(
    store: &S,
    value: &S::Value,
    has_trees: bool,
) -> Result<String, Fault> {
    write_json_as(store, value, AnyType, has_trees)
}

/// Whether the value may contain an empty map or table, whose JSON depends on its type.
pub(crate) fn holds_empty_map<S: Store>(store: &S, value: &S::Value) -> bool {
    has_part(store, value, |view| match view {
        View::Data(Shape::Variant(name), []) => name == MAP_LEAF,
        other => matches!(other, View::Table),
    })
}

pub(crate) fn write_json_as<S: Store, T: KnownType>(
    store: &S,
    value: &S::Value,
    ty: T,
    has_trees: bool,
) -> Result<String, Fault> {
    let pending = vec![JsonPiece::Value(value, ty)];
    let mut writer = JsonWriter { store, has_trees, json: String::new(), pending };
    while let Some(piece) = writer.pending.pop() {
        let first_added = writer.pending.len();
        match piece {
            JsonPiece::Text(text) => writer.json.push_str(text),
            JsonPiece::Key(key) => {
                write_quoted(key, &mut writer.json);
                writer.json.push(':');
            }
            JsonPiece::Value(value, ty) => writer.value(value, &ty)?,
        }
        writer.pending[first_added..].reverse();
        check_length(writer.json.len())?;
    }
    Ok(writer.json)
}

enum JsonPiece<'a, V, T> {
    Text(&'static str),
    Key(&'a str),
    Value(&'a V, T),
}

/// Each method writes its text, or else adds its pieces to `pending` in order.
struct JsonWriter<'a, S: Store, T> {
    store: &'a S,
    has_trees: bool,
    json: String,
    pending: Vec<JsonPiece<'a, S::Value, T>>,
}

impl<'a, S: Store, T: KnownType> JsonWriter<'a, S, T> {
    fn value(&mut self, value: &'a S::Value, ty: &T) -> Result<(), Fault> {
        let (store, json) = (self.store, &mut self.json);
        let part = |(index, part)| [JsonPiece::Value(part, ty.argument(index))];
        match store.view(value) {
            view if write_scalar(&view, json)? => {}
            View::Bytes(bytes) => json.push_str(&format!("{bytes:?}").replace(' ', "")),
            _ if let Some(contents) = contents(store, value) => self.collection(&contents, ty),
            View::Data(Shape::Nil | Shape::Cons, _) => {
                self.enclose(
                    ["[", "]"],
                    store.items(value)?.into_iter().map(|item| part((0, item))),
                );
            }
            View::Data(Shape::Tuple, []) => json.push_str("null"),
            View::Data(Shape::Tuple, items) => {
                self.enclose(["[", "]"], items.iter().enumerate().map(part));
            }
            View::Data(Shape::Variant(name), fields) => self.variant(name, fields, ty)?,
            View::Data(Shape::Record(labels), fields) => {
                let member = |index: usize| {
                    [
                        JsonPiece::Key(&labels[index]),
                        JsonPiece::Value(&fields[index], ty.argument(index)),
                    ]
                };
                self.enclose(["{", "}"], (0..fields.len()).map(member));
            }
            other => return Err(Fault::raised(format!("{} has no JSON form", other.describe()))),
        }
        Ok(())
    }

    fn variant(&mut self, name: &'a str, fields: &'a [S::Value], ty: &T) -> Result<(), Fault> {
        let field = |index: usize| JsonPiece::Value(&fields[index], ty.field(name, index));
        match (name, fields) {
            ("None", []) => self.json.push_str("null"),
            ("Null", []) if self.has_trees => self.json.push_str("null"),
            ("Object", [members]) if self.has_trees => {
                let member = |member| match self.store.view(member) {
                    View::Data(_, [key, value]) if let View::Str(key) = self.store.view(key) => {
                        Ok([JsonPiece::Key(key), JsonPiece::Value(value, ty.clone())])
                    }
                    other => Err(other.is_not("a key and a value")),
                };
                let members = self.store.items(members)?.into_iter().map(member);
                self.enclose(["{", "}"], members.collect::<Result<Vec<_>, _>>()?);
            }
            (_, [_]) if name == "Some" || (self.has_trees && JSON_CONSTRUCTORS.contains(&name)) => {
                self.pending.push(field(0));
            }
            (_, []) => write_quoted(name, &mut self.json),
            (_, [_]) => self.enclose(["{", "}"], [[JsonPiece::Key(name), field(0)]]),
            _ => {
                self.pending.extend([JsonPiece::Text("{"), JsonPiece::Key(name)]);
                self.enclose(["[", "]}"], (0..fields.len()).map(|index| [field(index)]));
            }
        }
        Ok(())
    }

    fn collection(&mut self, contents: &Contents<'a, S::Value>, ty: &T) {
        let (store, part) = (self.store, |index, part| JsonPiece::Value(part, ty.argument(index)));
        let entries = contents.entries().iter();
        if matches!(contents.kind, Collection::Array | Collection::Set) {
            self.enclose(["[", "]"], contents.parts.iter().map(|&item| [part(0, item)]));
        } else if contents.has_text_keys(store).unwrap_or_else(|| ty.argument(0).may_be_text()) {
            let member =
                |&[key, value]: &[_; 2]| [part(0, key), JsonPiece::Text(":"), part(1, value)];
            self.enclose(["{", "}"], entries.map(member));
        } else {
            let pair = |&[key, value]: &[_; 2]| {
                let [open, comma, close] = ["[", ",", "]"].map(JsonPiece::Text);
                [open, part(0, key), comma, part(1, value), close]
            };
            self.enclose(["[", "]"], entries.map(pair));
        }
    }

    /// The items between brackets, with commas.
    fn enclose<const N: usize>(
        &mut self,
        [open, close]: [&'static str; 2],
        items: impl IntoIterator<Item = [JsonPiece<'a, S::Value, T>; N]>,
    ) {
        self.pending.push(JsonPiece::Text(open));
        for (index, item) in items.into_iter().enumerate() {
            self.pending.extend((index > 0).then_some(JsonPiece::Text(",")));
            self.pending.extend(item);
        }
        self.pending.push(JsonPiece::Text(close));
    }
}

/// Writes a number, a boolean or a string. Returns false for any other value.
#[inline]
fn write_scalar<V>(view: &View<V>, json: &mut String) -> Result<bool, Fault> {
    match view {
        View::Int(n) => json.push_str(itoa::Buffer::new().format(*n)),
        View::BigInt(n) => _ = write!(json, "{n}"),
        View::Float(x) if x.is_finite() => _ = write!(json, "{x:?}"),
        View::Float(x) => return Err(Fault::raised(format!("JSON has no number {x}"))),
        View::Bool(truth) => json.push_str(if *truth { "true" } else { "false" }),
        View::Str(text) => write_quoted(text, json),
        _ => return Ok(false),
    }
    Ok(true)
}

fn write_quoted(text: &str, json: &mut String) {
    if text.bytes().any(|byte| matches!(byte, ..b' ' | b'"' | b'\\')) {
        _ = write!(json, "{}", serde_json::Value::from(text));
    } else {
        json.push('"');
        json.push_str(text);
        json.push('"');
    }
}
