//! The constructors that a file may write with no prefix, and advice for those that it may not.

use super::Viewer;
use crate::diagnostic::{Name, limits};
use crate::link::OutputId;
use crate::module::{ExposedConstructors, Use, UseForm};
use crate::types::{Head, TypeDefKind};

impl Viewer<'_> {
    /// Leaves out each `Block(..)` whose module or type is missing, since that has its own error.
    pub(super) fn exposed_constructors(&mut self) -> Vec<ExposedConstructors> {
        let mut all = Vec::new();
        for (use_index, used) in self.declared.uses.iter().enumerate() {
            for (type_index, written) in used.with_constructors.iter().enumerate() {
                let module = self.used_module(&used.module);
                let output = module.and_then(|id| self.link.instances.exported(id, &written.name));
                all.extend(output.map(|output| ExposedConstructors {
                    position: (use_index, type_index),
                    datatype: self.datatype_with_constructors(output),
                }));
            }
        }
        all
    }

    /// The position in the file's table of the datatype that an output is, or is an alias of.
    fn datatype_with_constructors(&mut self, output: OutputId) -> Result<u32, String> {
        let (link, no_datatype) = (self.link, || "this is no datatype".to_owned());
        let index = link.instances.output(output).type_index().ok_or_else(no_datatype)?;
        let meaning = link.types.expand_entry(output.part, index);
        let Some(&Head::Named(number)) = meaning.as_ref().and_then(|ty| ty.head()) else {
            return Err(no_datatype());
        };
        match link.types.definition(number).1.kind {
            TypeDefKind::Data { opaque: false, .. } => {}
            TypeDefKind::Data { .. } => return Err("this type is opaque".to_owned()),
            _ => return Err(no_datatype()),
        }
        let ty = self.entry(link.types.entry(number)).ok_or_else(no_datatype)?;
        self.import_constructors(ty);
        Ok(ty)
    }

    pub(super) fn advice_on_unknown_names(&self) -> Vec<(Name, String)> {
        let uses = || self.declared.uses.iter().filter(|used| used.form != UseForm::OpenCode);
        let advice = |name: &Name| {
            Some((name.clone(), uses().find_map(|used| self.how_to_reach(used, name))?))
        };
        let names = self.declared.unknown_names.iter();
        names.filter_map(advice).take(limits::ERRORS_PER_FILE).collect()
    }

    fn how_to_reach(&self, used: &Use, name: &Name) -> Option<String> {
        let (instances, module) = (&self.link.instances, self.used_module(&used.module)?);
        let exposed = match instances.exported_constructors(module).find(|(own, ..)| *own == name) {
            Some((_, _, datatype))
                if used.with_constructors.iter().any(|ty| ty.name == *datatype) =>
            {
                return None;
            }
            Some((_, _, datatype)) => format!("{datatype}(..)"),
            None => instances.exported(module, name).map(|_| name.to_string())?,
        };
        let (path, alias) = (&used.module, &used.alias);
        Some(format!(
            "`{path}` has it: write `{alias}.{name}`, or add `exposing ({exposed})` to its `use`"
        ))
    }
}
