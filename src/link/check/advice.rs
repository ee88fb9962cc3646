//! Finds where in the root manifest a line must go to fill some inputs.
//!
//! `[bind]` is the shortest way to say it. But it does not reach past a library's own wiring, and
//! it may reach inputs that are wired well already. Then the line goes under each module.

use crate::diagnostic::{ManifestFix, ManifestLine, Name, Place};
use crate::link::{InputId, InstanceId, Linker, PackageId, Plan};
use crate::manifest::{Manifest, ModuleEntry, toml_key, toml_string};
use crate::module::Wanted;

/// A line for some inputs, with no table yet.
pub(super) struct Proposal<'a> {
    pub inputs: &'a [InputId],
    /// Their name, or all of the module that they use.
    pub key: Wanted,
    pub value: String,
    /// The module that the value names, if it does.
    pub module: Option<&'a Name>,
}

impl<'a> Proposal<'a> {
    pub fn of_value(inputs: &'a [InputId], key: Wanted, value: String) -> Self {
        Self { inputs, key, value, module: None }
    }

    /// `"module.output"`, or with no output `"module"`.
    pub fn of_output(
        inputs: &'a [InputId],
        key: Wanted,
        module: &'a Name,
        output: Option<&str>,
    ) -> Self {
        let path = output.map_or(module.to_string(), |output| format!("{module}.{output}"));
        Self { inputs, key, value: toml_string(&path), module: Some(module) }
    }

    pub fn line(&self, table: String) -> ManifestLine {
        ManifestLine { table, key: toml_key(&self.key.as_key()), value: self.value.clone() }
    }
}

impl Linker {
    /// `None` if no line of the root's can fill them.
    pub(super) fn fix(&self, plan: &Plan, purpose: String, it: &Proposal) -> Option<ManifestFix> {
        let lines = match self.suits_whole_project(plan, it) {
            true => vec![it.line(self.project_table(&it.key.as_key()))],
            false => self.module_lines(it)?,
        };
        Some(ManifestFix::new(purpose, lines))
    }

    /// The line once for each module, under its own `bind`.
    pub(super) fn module_lines(&self, proposal: &Proposal) -> Option<Vec<ManifestLine>> {
        proposal.inputs.iter().map(|&it| Some(proposal.line(self.module_table(it)?))).collect()
    }

    fn suits_whole_project(&self, plan: &Plan, proposal: &Proposal) -> bool {
        let is_reached = |&input: &InputId| {
            self.is_left_to_root(input) && Some(self.module_of(input.part)) != proposal.module
        };
        let mut wired = plan.wires().map(|(input, _)| input);
        proposal.inputs.iter().all(is_reached)
            && !wired.any(|it| proposal.key.covers(&self.port(it).wanted) && is_reached(&it))
    }

    /// The table that holds the key now, since a profile's line would hide one outside it.
    pub(super) fn project_table(&self, key: &str) -> String {
        let line = self.root_manifest().bind.iter().find(|bind| bind.key.text == key);
        self.table("bind".to_owned(), line.map(|bind| bind.place))
    }

    fn module_table(&self, input: InputId) -> Option<String> {
        // Open code is of the module as its entry leaves it.
        let (port, owner) = (self.port(input), self.owner(input.part));
        let module =
            self.instance(owner).opens.as_ref().and_then(|it| self.find(it)).unwrap_or(owner);
        let entry = self.root_entry(module);
        let own = port.fillings.iter().find(|it| it.author == PackageId::ROOT && !it.is_inherited);
        let own = own.and_then(|filling| filling.place);
        // A line in a nested expression, or in what the module copies, is out of this table's reach.
        let mut lines = entry.iter().flat_map(|entry| &entry.operators.bind);
        if !port.is_rebindable() || own.is_some_and(|own| lines.all(|bind| bind.place != own)) {
            return None;
        }
        let name = entry.map_or(&self.instance(module).name, |entry| &entry.name.text);
        let table = format!("module.{}.bind", toml_key(name));
        Some(self.table(table, own.or(entry.map(|entry| entry.name.place))))
    }

    pub(super) fn table(&self, table: String, neighbour: Option<Place>) -> String {
        match neighbour.and_then(|line| self.root_manifest().profile_at(line)) {
            Some(profile) => format!("profile.{}.{table}", toml_key(profile)),
            None => table,
        }
    }

    fn root_entry(&self, module: InstanceId) -> Option<&ModuleEntry> {
        let (layout, name) = (&self.library.layout, &self.instance(module).name);
        let mut entries = self.root_manifest().modules.iter();
        entries.rfind(|entry| layout.full_name(PackageId::ROOT, &entry.name.text) == *name)
    }

    fn root_manifest(&self) -> &Manifest {
        &self.library.layout.package(PackageId::ROOT).manifest
    }
}
