//! Bindings: what may follow a key under `[bind]`.

use std::mem::discriminant;
use std::sync::Arc;

use super::document::{TomlNode, TomlValue};
use super::reader::ManifestReader;
use super::spelling::toml_value;
use super::wasm::number_in;
use super::{Bind, Binding, Located, Snippet, TypeBinding};
use crate::data::show_literal;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::syntax::tree::Literal;
use crate::syntax::{normalize, quote_name, quote_string};

const FORMS: [&str; 5] = ["value", "expr", "type", "stub", "cell"];

/// The key and the value of a table like `{ value = ... }` or `{ expr = ... }`.
pub(super) fn form_of(node: &TomlNode) -> Option<(&str, &TomlNode)> {
    let TomlValue::Table(entries) = &node.value else { return None };
    let [(form, inner)] = &entries[..] else { return None };
    FORMS.contains(&&*form.text).then_some((&form.text, inner))
}

impl ManifestReader<'_> {
    pub fn binds(&mut self, node: &TomlNode) -> Vec<Bind> {
        let entries = self.table(node, "`bind`");
        let bind = |(key, node): &(Located, TomlNode)| {
            let place = key.place.file.at(key.place.span.to(node.place.span));
            let binding = self.binding(key, node)?;
            Some(Bind { key: key.clone(), binding, place, written: toml_value(node) })
        };
        entries.iter().filter_map(bind).collect()
    }

    pub fn binding(&mut self, key: &Located, node: &TomlNode) -> Option<Binding> {
        match &node.value {
            TomlValue::String(text) => {
                let (module, output) =
                    text.split_once('.').map_or((&**text, None), |(m, o)| (m, Some(o)));
                Some(Binding::Module {
                    module: normalize(module),
                    output: output.map(normalize),
                    place: node.place,
                })
            }
            TomlValue::Integer(_) | TomlValue::Float(_) | TomlValue::Boolean(_) => {
                Some(constant(node))
            }
            _ if let Some((form, inner)) = form_of(node) => match form {
                "value" => Some(constant(inner)),
                "stub" => self.stub(key, inner).map(Binding::Stub),
                "expr" => Some(Binding::Expression(self.snippet(inner, "`expr`")?.into())),
                "cell" => {
                    let start = match inner.value {
                        TomlValue::String(_) => self.snippet(inner, "`cell`")?,
                        _ => Snippet::new(source(inner), Some(inner.place)),
                    };
                    Some(Binding::Expression(Snippet { is_cell: true, ..start }.into()))
                }
                _ => Some(Binding::Type(TypeBinding::read(&self.snippet(inner, "`type`")?).into())),
            },
            other => {
                let mut error =
                    Diagnostic::new(Code::Manifest, format!("`{}` cannot be bound to {}", key.text, other.describe()))
                        .at(node.place, "")
                        .help("write `{ value = ... }` for data, `{ expr = \"...\" }` or `{ type = \"...\" }`");
                if let TomlValue::Table(entries) = other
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

    fn snippet(&mut self, node: &TomlNode, what: &str) -> Option<Snippet> {
        self.string(node, what)?;
        let TomlValue::String(text) = &node.value else { return None };
        let written = self.text.get(node.place.span.range()).unwrap_or_default();
        let start = written
            .get(1..)
            .and_then(|inside| inside.find(text))
            .map(|at| node.place.span.range().start + 1 + at);
        let place = start
            .map_or(node.place, |start| node.place.file.at(Span::new(start..start + text.len())));
        Some(Snippet { is_verbatim: start.is_some(), ..Snippet::new(text.clone(), Some(place)) })
    }
}

fn constant(node: &TomlNode) -> Binding {
    Binding::Expression(Arc::new(data_snippet(node)))
}

pub(super) fn data_snippet(node: &TomlNode) -> Snippet {
    Snippet { number: number_in(node), ..Snippet::new(source(node), Some(node.place)) }
}

/// A TOML value in the language. A table is a record, and a list of mixed kinds is a tuple.
fn source(node: &TomlNode) -> String {
    match &node.value {
        TomlValue::String(text) => quote_string(text),
        TomlValue::Integer(n) => n.to_string(),
        TomlValue::Float(x) => show_literal(&Literal::Float(*x)),
        TomlValue::Boolean(truth) => truth.to_string(),
        TomlValue::Array(items) => {
            let is_uniform =
                items.iter().all(|it| discriminant(&it.value) == discriminant(&items[0].value));
            let items = items.iter().map(source).collect::<Vec<_>>().join(", ");
            if is_uniform { format!("[{items}]") } else { format!("({items})") }
        }
        TomlValue::Table(entries) => {
            let field = |(label, node): &(Located, TomlNode)| {
                format!("{} = {}", quote_name(&label.text), source(node))
            };
            format!("{{ {} }}", entries.iter().map(field).collect::<Vec<_>>().join(", "))
        }
    }
}
