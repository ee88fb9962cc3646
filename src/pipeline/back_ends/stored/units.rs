//! The parts and the units of a `.bmod`.

use std::sync::Arc;

use indexmap::IndexSet;

use super::Storing;
use super::wires::Storer;
use crate::diagnostic::{Code, Diagnostic, Name};
use crate::link::{InputId, OutputId, PartId, UnitId};
use crate::module::InputName;
use crate::store::bmod::{Bmod, BmodPart, BmodTarget, BmodUnit, ForeignUnit, StoredFile};

impl Storer<'_> {
    /// `port` gives the name of each input, and what fills it.
    pub fn store(
        &self,
        outputs: impl Iterator<Item = (Name, OutputId)>,
        port: impl Fn(InputId) -> (InputName, Option<BmodTarget>),
    ) -> Storing {
        self.refuse_effects()?;
        let instances = &self.linked.link.instances;
        let is_foreign = |unit: &UnitId| instances.library.unit(*unit).kind.is_foreign();
        let mut units =
            IndexSet::<UnitId>::from_iter(self.parts.iter().map(|&part| instances.part(part).unit));
        units.sort_by_key(is_foreign);
        let store_part = |&part: &PartId| BmodPart {
            unit: units.get_index_of(&instances.part(part).unit).expect("it was just added") as u32,
            ports: instances.inputs_of(part).map(&port).collect(),
            origin: instances.part(part).origin.clone(),
        };
        let (foreign, own): (Vec<UnitId>, Vec<UnitId>) =
            units.iter().copied().partition(is_foreign);
        let facade = |&unit: &UnitId| instances.library.unit(unit).interface.facade.as_ref();
        let facades = Vec::from_iter(
            foreign.iter().map(|unit| facade(unit).map_or(vec![], |it| it.stable_names())),
        );
        let mut stored = Bmod {
            units: own.into_iter().map(|unit| self.unit(unit)).collect(),
            foreign_units: foreign.into_iter().map(|unit| self.foreign_unit(unit)).collect(),
            parts: self.parts.iter().map(store_part).collect(),
            outputs: outputs.filter_map(|(name, output)| Some((name, self.own(output)?))).collect(),
            ..Bmod::default()
        };
        stored.list_members(&facades);
        Ok(stored)
    }

    fn refuse_effects(&self) -> Result<(), Box<Diagnostic>> {
        let instances = &self.linked.link.instances;
        let Some(&part) = self.parts.iter().find(|&&part| instances.unit(part).has_effects) else {
            return Ok(());
        };
        let (name, holder) = (&instances.unit(part).name, instances.get(instances.owner(part)));
        let advice = match holder.opens {
            Some(_) => format!(
                "write `use {name}` in place of `{}`; its prefix alone is the record",
                holder.name
            ),
            None => {
                format!("write a module that has `use {name}`, and redirect to that with [bind]")
            }
        };
        let message =
            format!("a .bmod cannot hold `{name}` itself, since effects arrive through inputs");
        let error = Diagnostic::new(Code::Manifest, message)
            .at(holder.entry, format!("`{}` holds a copy of it, or changes it", holder.name));
        Err(error.help(advice).into())
    }

    /// The file as it was read, under its name without any folder.
    fn foreign_unit(&self, id: UnitId) -> ForeignUnit {
        let (file, workspace) = (self.linked.compiled.foreign_file(id), self.linked.workspace());
        let bytes = workspace.pack_wasm(file).expect("a file with a unit has been read").bytes;
        let title =
            file.request.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let interface = &self.linked.link.instances.library.unit(id).interface;
        let (inputs, outputs) = (interface.inputs.len(), interface.own_outputs().len());
        ForeignUnit { file: StoredFile { title, bytes }, inputs, outputs, members: vec![] }
    }

    /// A unit without its tests.
    fn unit(&self, id: UnitId) -> BmodUnit {
        let (unit, code) =
            (self.linked.link.instances.library.unit(id), self.linked.compiled.code(id).clone());
        let kept = code.definitions().len() - self.linked.compiled.tests(id).len();
        let mut interface = (*unit.interface).clone();
        Arc::make_mut(&mut interface.needs).truncate(kept);
        BmodUnit { name: unit.name.clone(), interface: interface.into(), code }
    }
}
