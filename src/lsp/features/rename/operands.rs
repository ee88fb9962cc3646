//! Which outputs a name means inside a module expression.
//!
//! The linker keeps only the expression's result, where a hidden output is gone and another may
//! have taken its name. So the expression is read again here, from the outside in.

use crate::link::{InstanceId, Language, Linker, OutputId, PackageId, Unit};
use crate::manifest::{ModuleExpr, Operators};

/// One `[module.NAME]`.
pub(super) struct EntryOutputs<'a> {
    pub linker: &'a Linker,
    pub package: PackageId,
    pub module: InstanceId,
}

impl EntryOutputs<'_> {
    /// What the table's operands offer under the name.
    pub fn before_renames(&self, table: &Operators, name: &str) -> Vec<OutputId> {
        let overriding = table.overriding.iter().map(|(operand, _)| operand);
        let operands = table.from.iter().flatten().chain(overriding);
        let unadjusted = if table.from.is_none() { self.unadjusted(name) } else { vec![] };
        operands.flat_map(|operand| self.offered(operand, name)).chain(unadjusted).collect()
    }

    /// What `freeze` and `hide` find under the name.
    pub fn after_renames(&self, table: &Operators, name: &str) -> Vec<OutputId> {
        let renames = &table.rename_outputs;
        let olds = renames.iter().filter(|it| it.new.iter().any(|new| new.text == name));
        let kept = renames.iter().all(|it| it.old.text != name).then_some(name);
        let olds = olds.map(|it| it.old.text.as_str()).chain(kept);
        olds.flat_map(|old| self.before_renames(table, old)).collect()
    }

    fn offered(&self, operand: &ModuleExpr, name: &str) -> Vec<OutputId> {
        match operand {
            ModuleExpr::Named(path) => {
                match self
                    .linker
                    .find(&self.linker.library.layout.full_name(self.package, &path.text))
                {
                    Some(module) if module == self.module => self.unadjusted(name),
                    module => Vec::from_iter(module.and_then(|it| self.linker.exported(it, name))),
                }
            }
            ModuleExpr::File(_) => self.declared(name, |unit| unit.language == Language::Wasm),
            ModuleExpr::Table(table) if table.hide.iter().any(|it| it.text == name) => vec![],
            ModuleExpr::Table(table) => self.after_renames(table, name),
        }
    }

    fn unadjusted(&self, name: &str) -> Vec<OutputId> {
        let own = &self.linker.instance(self.module).name;
        let is_file = self.linker.parts_of(self.module).any(|it| self.linker.unit(it).name == *own);
        self.declared(name, |unit| !is_file || unit.name == *own)
    }

    fn declared(&self, name: &str, is_meant: impl Fn(&Unit) -> bool) -> Vec<OutputId> {
        let parts = self.linker.parts_of(self.module).filter(|&it| is_meant(self.linker.unit(it)));
        let output = |part| {
            let index =
                self.linker.interface(part).outputs.iter().position(|it| it.name == name)?;
            Some(OutputId { part, index })
        };
        parts.filter_map(output).collect()
    }
}
