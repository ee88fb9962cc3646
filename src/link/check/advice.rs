//! Finds where in the root manifest a line must go to fill some inputs.
//!
//! `[bind]` is the shortest way to say it. But that does not reach an input that a library fills for
//! itself, and it may reach inputs that are wired well already. Then the line goes under each module.

use crate::diagnostic::{ManifestFix, ManifestLine, Name, Place, Remark};
use crate::link::{InputId, InstanceId, Instances, Link, ModuleKind, Plan};
use crate::manifest::{Bind, Binding, ModuleEntry, toml_key, toml_string};
use crate::module::{InputName, InputSort};
use crate::package::PackageId;
use crate::types::Head;

/// A binding for some inputs, for which no table has been chosen yet.
pub(in crate::link) struct Proposal<'a> {
    inputs: &'a [InputId],
    /// Their name, or the whole module that they use.
    key: InputName,
    /// As TOML.
    pub value: String,
    /// The module that the value names, if it does.
    pub module: Option<&'a Name>,
}

impl<'a> Proposal<'a> {
    pub fn of_value(inputs: &'a [InputId], key: InputName, value: String) -> Self {
        Self { inputs, key, value, module: None }
    }

    /// `"module.output"`, or with no output `"module"`.
    pub fn of_output(
        inputs: &'a [InputId],
        key: InputName,
        module: &'a Name,
        output: Option<&str>,
    ) -> Self {
        let path = output.map_or(module.to_string(), |output| format!("{module}.{output}"));
        Self { inputs, key, value: toml_string(&path), module: Some(module) }
    }

    /// The fewest lines that make it so. `None` if no line of the root's can fill the inputs.
    pub fn fix(&self, link: &Link, plan: &Plan, purpose: impl Into<String>) -> Option<ManifestFix> {
        let lines = if self.suits_whole_project(link, plan) {
            vec![self.project_line(&link.instances)]
        } else {
            self.module_lines(link)?
        };
        Some(ManifestFix::new(purpose, lines))
    }

    /// For one input. If the root's `[bind]` has a line for that very input, that is the one to change.
    pub fn replacing_lines(&self, link: &Link) -> Option<Vec<ManifestLine>> {
        let (instances, input) = (&link.instances, self.inputs[0]);
        let names_it = |bind: &Bind| {
            self.key.is_spelled(&bind.key.text) || self.has_short_key(bind, instances)
        };
        if instances.layout().root_manifest().bind.iter().any(names_it)
            && link.wiring.is_left_to_root(input)
        {
            return Some(vec![self.project_line(instances)]);
        }
        self.module_lines(link)
    }

    /// The line once for each input, under its module's own `bind`.
    pub fn module_lines(&self, link: &Link) -> Option<Vec<ManifestLine>> {
        let line = |&input: &InputId| {
            let line = self.line(module_table(&link.instances, input)?);
            let own_lines =
                link.instances.port(input).bindings.iter().filter_map(|binding| binding.place);
            let mut binds = link.instances.layout().root_manifest().all_binds();
            binds.retain(|bind| own_lines.clone().any(|place| place == bind.place));
            Some(self.in_place_of(line, binds, &link.instances))
        };
        self.inputs.iter().map(line).collect()
    }

    /// The line under `[bind]`. If a profile has the key now, it goes there, or that line would hide it.
    pub fn project_line(&self, instances: &Instances) -> ManifestLine {
        let (key, lines) = (self.key.as_key(), &instances.layout().root_manifest().bind);
        let existing =
            lines.iter().find(|bind| bind.key.text == key || self.has_short_key(bind, instances));
        let line = self.line(table_beside(instances, "bind", existing.map(|bind| bind.place)));
        self.in_place_of(line, existing, instances)
    }

    /// Keeps the key of a line that leaves off the input's version, so that the new line replaces it.
    fn in_place_of<'b>(
        &self,
        line: ManifestLine,
        existing: impl IntoIterator<Item = &'b Bind>,
        instances: &Instances,
    ) -> ManifestLine {
        match existing.into_iter().find(|bind| self.has_short_key(bind, instances)) {
            Some(bind) => ManifestLine { key: toml_key(&bind.key.text), ..line },
            None => line,
        }
    }

    fn has_short_key(&self, bind: &Bind, instances: &Instances) -> bool {
        self.inputs
            .first()
            .is_some_and(|&input| instances.port(input).has_short_name(&bind.key.text))
    }

    fn line(&self, table: String) -> ManifestLine {
        ManifestLine { table, key: toml_key(&self.key.as_key()), value: self.value.clone() }
    }

    /// Whether a line in `[bind]` would fill all these inputs, and change no wire that the plan has.
    fn suits_whole_project(&self, link: &Link, plan: &Plan) -> bool {
        let would_fill = |input: InputId| {
            link.wiring.is_left_to_root(input)
                && Some(link.instances.module_of(input.part)) != self.module
        };
        let would_change =
            |input: InputId| self.key.covers(&link.instances.port(input).name) && would_fill(input);
        self.inputs.iter().all(|&input| would_fill(input))
            && !plan.wires().any(|(input, _)| would_change(input))
    }
}

/// A binding that fits an input, as TOML, if one is easy to write.
pub(super) fn example_binding(link: &Link, input: InputId) -> Option<String> {
    link.instances.port(input).kind.rules().example_binding(link, input)
}

/// The lines that fill foreign imports with stubs or numbers. `None` unless that works for all.
pub(in crate::link) fn stub_out(
    link: &Link,
    plan: &Plan,
    inputs: &[InputId],
) -> Option<ManifestFix> {
    let mut lines = Vec::new();
    for kind in ModuleKind::ALL {
        let is_of_kind = |&input: &InputId| link.instances.port(input).kind.is_same_as(kind);
        let of_kind: Vec<_> = inputs.iter().copied().filter(is_of_kind).collect();
        if !of_kind.is_empty() {
            lines.extend(kind.rules().stub_lines(link, plan, &of_kind)?);
        }
    }
    Some(ManifestFix::new("if the program can do without it", lines))
}

/// The line of `[wasm] imports`, with one more item.
pub(in crate::link) fn leave_to_host(instances: &Instances, new: &str) -> Option<ManifestFix> {
    let listed = &instances.layout().root_manifest().wasm.imports;
    let items = listed.iter().map(|item| item.text.as_str()).chain([new]);
    let line = ManifestLine {
        table: table_beside(instances, "wasm", listed.first().map(|item| item.place)),
        key: "imports".to_owned(),
        value: format!("[{}]", items.map(toml_string).collect::<Vec<_>>().join(", ")),
    };
    Some(ManifestFix::new("to leave it to the host", vec![line]))
}

/// A table's name, inside the profile that `neighbour` is in, if it is in one.
pub(in crate::link) fn table_beside(
    instances: &Instances,
    table: &str,
    neighbour: Option<Place>,
) -> String {
    match neighbour.and_then(|line| instances.layout().root_manifest().profile_at(line)) {
        Some(profile) => format!("profile.{}.{table}", toml_key(profile)),
        None => table.to_owned(),
    }
}

/// The root's `[module.NAME.bind]` for an input. `None` if a line there could not fill it.
fn module_table(instances: &Instances, input: InputId) -> Option<String> {
    // `<<use m>>` copies the module as its entry leaves it, so the line goes under `m`.
    let (port, module) = (instances.port(input), instances.as_named(instances.owner(input.part)));
    let entry = root_entry(instances, module);
    let mut bindings = port.bindings.iter();
    let own = bindings.find(|binding| binding.author == PackageId::ROOT && !binding.is_inherited);
    let own_line = own.and_then(|binding| binding.place);
    // The root cannot take back its own line in a nested expression, or in a module that this one copies.
    let mut entry_lines = entry.iter().flat_map(|entry| &entry.operators.bind);
    let is_bound_elsewhere =
        own_line.is_some_and(|line| entry_lines.all(|bind| bind.place != line));
    if !port.is_rebindable() || is_bound_elsewhere {
        return None;
    }
    let name = entry.map_or(&instances.get(module).name, |entry| &entry.name.text);
    let table = format!("module.{}.bind", toml_key(name));
    Some(table_beside(instances, &table, own_line.or(entry.map(|entry| entry.name.place))))
}

fn root_entry(instances: &Instances, module: InstanceId) -> Option<&ModuleEntry> {
    let (layout, name) = (instances.layout(), &instances.get(module).name);
    let mut entries = layout.root_manifest().modules.iter();
    entries.rfind(|entry| layout.full_name(PackageId::ROOT, &entry.name.text) == *name)
}

/// If the line at `place` names a module for an input of type `Str`, how to write that name as text.
pub(super) fn as_text(instances: &Instances, place: Option<Place>) -> Option<Remark> {
    let layout = instances.layout();
    let mut binds =
        layout.order.iter().flat_map(|&package| layout.package(package).manifest.all_binds());
    let bind = binds.find(|bind| Some(bind.place) == place)?;
    let Binding::Module { module, output, .. } = &bind.binding else { return None };
    let takes_text = |input: InputId| {
        instances.port(input).name.is_spelled(&bind.key.text)
            && matches!(&instances.input(input).sort, InputSort::Value(ty) if ty.head() == Some(&Head::Str))
    };
    instances
        .all_inputs()
        .any(takes_text)
        .then(|| Remark::Help(how_to_bind_text(bind, module, output.as_ref())))
}

/// For a `bind` whose string is taken as `module`, or as `module.output`.
pub(super) fn how_to_bind_text(bind: &Bind, module: &Name, output: Option<&Name>) -> String {
    let text = output.map_or(module.to_string(), |output| format!("{module}.{output}"));
    let line = format!("{} = {{ value = {} }}", toml_key(&bind.key.text), toml_string(&text));
    format!("a bare string names a module; for text, write `{line}`")
}
