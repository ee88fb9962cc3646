//! Bindings, in a manifest and after `--set`.

use std::mem::discriminant;
use std::sync::Arc;

use super::document::{Node, Value, parse_value};
use super::reader::Reader;
use super::{Bind, Binding, Located, Snippet};
use crate::calculus::data::show_literal;
use crate::diagnostic::{Code, Diagnostic, FileId, Span};
use crate::syntax::tree::Literal;
use crate::syntax::{normalize, quote_name, quote_string};

/// Reads `--set NAME=VALUE`, which is the whole of `text`. A value that is not TOML is text.
pub(crate) fn read_setting(file: FileId, text: &str) -> Result<Bind, Vec<Diagnostic>> {
    let start = "--set ".len();
    let equals = text.find('=').unwrap_or(text.len());
    let key = Located {
        text: normalize(text[start..equals].trim()),
        place: file.at(Span::new(start..equals)),
    };
    let value_start = (equals + 1).min(text.len());
    let node = parse_value(file, text, value_start).unwrap_or_else(|| Node {
        value: Value::String(text[value_start..].to_owned()),
        place: file.at(Span::new(value_start..text.len())),
    });
    let mut reader = Reader { text, errors: vec![] };
    let binding = match &node.value {
        Value::Table(entries) if matches!(&entries[..], [(key, _)] if FORMS.contains(&&*key.text)) => {
            reader.binding(&key, &node)
        }
        _ => Some(constant(&node)),
    };
    let place = file.at(Span::new(start..text.len()));
    binding.map(|binding| Bind { key, binding, place }).ok_or(reader.errors)
}

const FORMS: [&str; 3] = ["value", "expr", "type"];

impl Reader<'_> {
    pub fn binds(&mut self, node: &Node) -> Vec<Bind> {
        let entries = self.table(node, "`bind`");
        let bind = |(key, node): &(Located, Node)| {
            let place = key.place.file.at(key.place.span.to(node.place.span));
            Some(Bind { key: key.clone(), binding: self.binding(key, node)?, place })
        };
        entries.iter().filter_map(bind).collect()
    }

    fn binding(&mut self, key: &Located, node: &Node) -> Option<Binding> {
        match &node.value {
            Value::String(text) => {
                let (module, output) =
                    text.split_once('.').map_or((&**text, None), |(m, o)| (m, Some(o)));
                Some(Binding::Module {
                    module: normalize(module),
                    output: output.map(normalize),
                    place: node.place,
                })
            }
            Value::Integer(_) | Value::Float(_) | Value::Boolean(_) => Some(constant(node)),
            Value::Table(entries)
                if let [(form, inner)] = &entries[..]
                    && FORMS.contains(&&*form.text) =>
            {
                match form.text.as_str() {
                    "value" => Some(constant(inner)),
                    "expr" => self.snippet(inner, "`expr`").map(Binding::Expression),
                    _ => self.snippet(inner, "`type`").map(Binding::Type),
                }
            }
            other => {
                let mut error =
                    Diagnostic::new(Code::Manifest, format!("`{}` cannot be bound to {}", key.text, other.describe()))
                        .at(node.place, "")
                        .help("write `{ value = ... }` for data, `{ expr = \"...\" }` or `{ type = \"...\" }`");
                if let Value::Table(entries) = other
                    && let [(inner, _), ..] = &entries[..]
                {
                    error = error.suggest(&inner.text, FORMS).help(format!(
                        "a name with a dot goes in quotes: `\"{}.{}\" = ...`",
                        key.text, inner.text
                    ));
                }
                self.report(error);
                None
            }
        }
    }

    fn snippet(&mut self, node: &Node, what: &str) -> Option<Arc<Snippet>> {
        self.string(node, what)?;
        let Value::String(text) = &node.value else { return None };
        let written = self.text.get(node.place.span.range()).unwrap_or_default();
        let start = written
            .get(1..)
            .and_then(|inside| inside.find(text))
            .map(|at| node.place.span.range().start + 1 + at);
        let place = start
            .map_or(node.place, |start| node.place.file.at(Span::new(start..start + text.len())));
        Some(Arc::new(Snippet {
            is_verbatim: start.is_some(),
            ..Snippet::new(text.clone(), Some(place))
        }))
    }
}

fn constant(node: &Node) -> Binding {
    Binding::Expression(Arc::new(Snippet::new(source(node), Some(node.place))))
}

/// A TOML value in the language. A table is a record, and a list of mixed kinds is a tuple.
fn source(node: &Node) -> String {
    match &node.value {
        Value::String(text) => quote_string(text),
        Value::Integer(n) => n.to_string(),
        Value::Float(x) => show_literal(&Literal::Float(*x)),
        Value::Boolean(truth) => truth.to_string(),
        Value::Array(items) => {
            let is_uniform =
                items.iter().all(|it| discriminant(&it.value) == discriminant(&items[0].value));
            let items = items.iter().map(source).collect::<Vec<_>>().join(", ");
            if is_uniform { format!("[{items}]") } else { format!("({items})") }
        }
        Value::Table(entries) => {
            let field = |(label, node): &(Located, Node)| {
                format!("{} = {}", quote_name(&label.text), source(node))
            };
            format!("{{ {} }}", entries.iter().map(field).collect::<Vec<_>>().join(", "))
        }
    }
}
