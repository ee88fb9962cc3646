//! The `[wasm]` table, and the bindings that only WebAssembly takes.

use num_traits::ToPrimitive;

use super::Located;
use super::document::{TomlNode, TomlValue};
use super::reader::ManifestReader;
use crate::component::{RANDOM_INTERFACE, names};
use crate::wasm::{Number, Stub};

/// What a WebAssembly program shares with its host. Only the root's counts.
#[derive(Clone, Debug, Default)]
pub(crate) struct WasmTable {
    /// Each is `module.name` or a module, and may hold one `*`.
    pub imports: Vec<Located>,
    /// `None` for the main module's outputs.
    pub exports: Option<Vec<ExportLine>>,
    /// Whether the result goes without a `name` section.
    pub strips_names: bool,
    /// Whether the result keeps its modules' DWARF.
    pub keeps_dwarf: bool,
    /// Whether a source map is written beside the result.
    pub writes_source_map: bool,
    /// What WASI may open: the name that a module knows a folder by, and its path.
    pub folders: Vec<(Located, Located)>,
    /// The environment variables that WASI may read.
    pub variables: Vec<Located>,
}

/// `name = "module.output"`, or a list of those. A `*` in the name repeats the one in the output.
#[derive(Clone, Debug)]
pub(crate) struct ExportLine {
    pub name: Located,
    pub sources: Vec<Located>,
}

impl ManifestReader<'_> {
    pub fn wasm_table(&mut self, node: &TomlNode) -> WasmTable {
        let mut table = WasmTable::default();
        for (key, node) in self.table(node, "`wasm`") {
            match (key.text.as_str(), &node.value) {
                ("imports", _) => table.imports = self.patterns(node, "`imports`"),
                ("exports", _) => table.exports = Some(self.export_lines(node)),
                ("names", TomlValue::Boolean(are_kept)) => table.strips_names = !are_kept,
                ("debug", TomlValue::Boolean(is_kept)) => table.keeps_dwarf = *is_kept,
                ("source_map", TomlValue::Boolean(is_wanted)) => {
                    table.writes_source_map = *is_wanted;
                }
                (switch @ ("names" | "debug" | "source_map"), _) => {
                    self.wrong_kind(node, &format!("`{switch}`"), "`true` or `false`");
                }
                ("folders", _) => table.folders = self.granted_folders(node),
                ("env", _) => table.variables = self.granted_variables(node),
                _ => self.unknown_key(
                    key,
                    &["imports", "exports", "names", "debug", "source_map", "folders", "env"],
                ),
            }
        }
        table
    }

    /// By name, so that the order of the lines does not decide their descriptors.
    fn granted_folders(&mut self, node: &TomlNode) -> Vec<(Located, Located)> {
        let entries = self.table(node, "`folders`").iter();
        let mut folders: Vec<_> =
            entries.filter_map(|(name, node)| Some((name.clone(), self.path(node)?))).collect();
        folders.sort_by(|(a, _), (b, _)| a.text.cmp(&b.text));
        folders
    }

    fn granted_variables(&mut self, node: &TomlNode) -> Vec<Located> {
        let names = self.strings(node, "`env`");
        for name in
            names.iter().filter(|it| it.text.is_empty() || it.text.contains(['=', '*', '\0']))
        {
            let advice = r#"list each by its name alone, as in `env = ["TZ", "LANG"]`"#;
            self.reject(name.place, "this is not the name of an environment variable", advice);
        }
        names
    }

    /// A list of names, each of which may hold one `*`.
    pub fn patterns(&mut self, node: &TomlNode, what: &str) -> Vec<Located> {
        let patterns = self.strings(node, what);
        for pattern in patterns.iter().filter(|name| crate::pattern::count_stars(&name.text) > 1) {
            self.reject(
                pattern.place,
                "a pattern may hold only one `*`",
                "write one item for each",
            );
        }
        patterns
    }

    /// The lists come first and the rest by name, so that the order of the lines decides nothing.
    fn export_lines(&mut self, node: &TomlNode) -> Vec<ExportLine> {
        let mut entries: Vec<_> = self.table(node, "`exports`").iter().collect();
        entries
            .sort_by_key(|(name, node)| (!matches!(node.value, TomlValue::Array(_)), &name.text));
        let line = |(name, node): &(Located, TomlNode)| {
            let sources = match node.value {
                TomlValue::Array(_) => self.strings(node, "a list of outputs"),
                TomlValue::Table(_) => return self.dotted_key(name),
                _ => vec![self.string(node, "an export")?],
            };
            Some(ExportLine { name: name.clone(), sources })
        };
        entries.into_iter().filter_map(line).collect()
    }

    pub fn stub(&mut self, key: &Located, node: &TomlNode) -> Option<Stub> {
        let stub = match &node.value {
            TomlValue::String(text) if text == "trap" => Some(Stub::Trap),
            TomlValue::String(text) if text == "empty" => {
                let names_random = !key.text.contains('*')
                    && (key.text.ends_with(".random_get")
                        || names::without_version(&key.text) == RANDOM_INTERFACE);
                Some(Stub::Empty { names_random })
            }
            _ => number_in(node).map(Stub::Returns),
        };
        if stub.is_none() {
            let advice = r#"write `{ stub = "trap" }`, `{ stub = 0 }` to give 0, or `{ stub = "empty" }` for WASI"#;
            self.reject(
                node.place,
                r#"a stub is "trap", "empty" or a number of at most 64 bits"#,
                advice,
            );
        }
        stub
    }
}

pub(super) fn number_in(node: &TomlNode) -> Option<Number> {
    match &node.value {
        TomlValue::Integer(n) => n.to_i128().map(Number::Integer),
        TomlValue::Float(x) => Some(Number::Float(*x)),
        _ => None,
    }
}
