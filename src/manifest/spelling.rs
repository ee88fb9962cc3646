//! Writes TOML, for the lines that errors offer to paste.

use super::document::{TomlNode, TomlValue};

pub(crate) fn toml_key(key: &str) -> String {
    let is_bare = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
    if !key.is_empty() && key.chars().all(is_bare) { key.to_owned() } else { toml_string(key) }
}

/// Every JSON string is a TOML basic string, but for an unescaped DEL.
pub(crate) fn toml_string(text: &str) -> String {
    serde_json::Value::from(text).to_string().replace('\u{7F}', "\\u007F")
}

/// A value on one line, however the file spread it over tables and dotted keys.
pub(super) fn toml_value(node: &TomlNode) -> String {
    match &node.value {
        TomlValue::String(text) => toml_string(text),
        TomlValue::Integer(n) => n.to_string(),
        TomlValue::Float(x) if x.is_nan() => "nan".to_owned(),
        TomlValue::Float(x) => format!("{x:?}"),
        TomlValue::Boolean(truth) => truth.to_string(),
        TomlValue::Array(items) => {
            format!("[{}]", items.iter().map(toml_value).collect::<Vec<_>>().join(", "))
        }
        TomlValue::Table(entries) => {
            let entries = entries
                .iter()
                .map(|(key, node)| format!("{} = {}", toml_key(&key.text), toml_value(node)));
            format!("{{ {} }}", entries.collect::<Vec<_>>().join(", "))
        }
    }
}
