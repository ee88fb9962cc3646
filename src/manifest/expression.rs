//! Module expressions.

use super::document::{TomlNode, TomlValue};
use super::reader::ManifestReader;
use super::{Located, ModuleEntry, ModuleExpr, Operators, Rename};
use crate::pattern;
use crate::syntax::is_identifier;

const KEYS: [&str; 10] = [
    "from",
    "file",
    "source_map",
    "override",
    "rename_inputs",
    "rename_outputs",
    "bind",
    "freeze",
    "hide",
    "deny",
];

impl ManifestReader<'_> {
    pub fn module_entry(&mut self, name: &Located, node: &TomlNode) -> ModuleEntry {
        let operators = match &node.value {
            TomlValue::String(_) => {
                Operators { from: Some(self.operands(node)), ..Operators::default() }
            }
            _ => self.operators(node),
        };
        let (is_name, advice) = match operators.from.as_deref() {
            // Imports name their modules freely, but a dot would end the name in `"module.output"`.
            Some([ModuleExpr::File(_)]) => (
                !name.text.is_empty() && !name.text.contains('.'),
                "choose one without a dot, and lead the imports to it with `bind`",
            ),
            from => (
                from.is_none()
                    || name.text.split('/').all(|segment| is_identifier(&format!("{segment}'"))),
                "a module's name is identifiers between `/`, like `net/http`",
            ),
        };
        if !is_name {
            self.reject(name.place, format!("`{}` cannot be a module's name", name.text), advice);
        }
        ModuleEntry { name: name.clone(), operators }
    }

    fn operators(&mut self, node: &TomlNode) -> Operators {
        let mut operators = Operators::default();
        for (key, node) in self.table(node, "a module") {
            match key.text.as_str() {
                "from" | "file" if operators.from.is_some() => {
                    let advice = r#"to sum them, write `from = ["name", { file = "..." }]`"#;
                    self.reject(key.place, "`file` takes the place of `from`", advice);
                }
                "file" => {
                    operators.from = Some(Vec::from_iter(self.path(node).map(ModuleExpr::File)))
                }
                "source_map" => operators.source_map = self.path(node),
                "deny" => operators.deny = self.patterns(node, "`deny`"),
                "from" => operators.from = Some(self.operands(node)),
                "override" => {
                    operators.overriding =
                        self.module_expr(node).map(|operand| (operand, node.place))
                }
                "rename_inputs" => operators.rename_inputs = self.renames(node, false),
                "rename_outputs" => operators.rename_outputs = self.renames(node, true),
                "bind" => operators.bind = self.binds(node),
                "freeze" => operators.freeze = self.strings(node, "`freeze`"),
                "hide" => operators.hide = self.strings(node, "`hide`"),
                _ => self.unknown_key(key, &KEYS),
            }
        }
        if let Some(map) = &operators.source_map
            && !matches!(operators.from.as_deref(), Some([ModuleExpr::File(_)]))
        {
            let advice = "put it beside the `file` that it describes; a copy has that map too";
            self.reject(map.place, "`source_map` needs a `file`", advice);
        }
        operators
    }

    fn operands(&mut self, node: &TomlNode) -> Vec<ModuleExpr> {
        match &node.value {
            TomlValue::Array(items) => {
                items.iter().filter_map(|item| self.module_expr(item)).collect()
            }
            _ => self.module_expr(node).into_iter().collect(),
        }
    }

    fn module_expr(&mut self, node: &TomlNode) -> Option<ModuleExpr> {
        match &node.value {
            TomlValue::String(_) => self.string(node, "a module").map(ModuleExpr::Named),
            TomlValue::Table(_) => {
                let operators = self.operators(node);
                if operators.from.is_none() {
                    let advice = "say what it starts from, as in `{ from = \"logger\", ... }`";
                    self.reject(node.place, "a nested module expression needs `from`", advice);
                }
                Some(ModuleExpr::Table(Box::new(operators)))
            }
            _ => {
                self.wrong_kind(
                    node,
                    "a module expression",
                    "a name or a table like `{ from = [...] }`",
                );
                None
            }
        }
    }

    fn renames(&mut self, node: &TomlNode, allows_lists: bool) -> Vec<Rename> {
        let rename = |(old, node): &(Located, TomlNode)| {
            let new = match &node.value {
                TomlValue::Array(_) if allows_lists => self.strings(node, "a list of new names"),
                TomlValue::Table(_) => return self.dotted_key(old),
                _ => self.string(node, "a new name").into_iter().collect(),
            };
            let stars = pattern::count_stars(&old.text);
            if stars > 1 {
                self.reject(
                    old.place,
                    "a key may hold only one `*`",
                    "write one key for each pattern",
                );
            }
            for name in &new {
                if pattern::count_stars(&name.text) > stars.min(1) {
                    let advice =
                        "a `*` in the new name repeats the one in the key: `\"*\" = \"left_*\"`";
                    self.reject(name.place, "this `*` stands for nothing", advice);
                } else if name.text.is_empty() {
                    self.reject(
                        name.place,
                        "a name cannot be empty",
                        "to drop an output, write `[]`",
                    );
                }
            }
            Some(Rename {
                old: old.clone(),
                new,
                place: old.place.file.at(old.place.span.to(node.place.span)),
            })
        };
        let entries = match &node.value {
            TomlValue::Table(entries) => &entries[..],
            _ => &[],
        };
        let renames = entries.iter().filter_map(rename).collect();
        self.table(node, "a renaming");
        renames
    }

    /// To TOML, `a.b = 1` is a table `a`.
    pub fn dotted_key<T>(&mut self, key: &Located) -> Option<T> {
        let advice = format!("a name with a dot goes in quotes: `\"{}.name\" = ...`", key.text);
        self.reject(key.place, format!("`{}` is given a table", key.text), &advice);
        None
    }
}
