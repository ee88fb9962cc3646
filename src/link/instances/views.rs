//! What a `use` of a component gives.
//!
//! Manifests and other components know a component's exports by their WIT names. Bindery code gets a
//! *view* of it: an instance with no parts of its own, whose outputs are those of the component's
//! facade. `use lib` is the view of its functions, and `use lib/store` that of one of its interfaces.
//!
//! Views are made after the operators, so a rename or a `hide` shows in them. A wire to a view leads to
//! the component's own part, so plans, effects and `deny` need not know of views.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::{Export, Instance, InstanceId, Instances, Mixin, OutputId, OutputRef, PartId};
use crate::component::{Item, Position};
use crate::diagnostic::{Name, listing};
use crate::link::Library;
use crate::manifest::toml_string;
use crate::module::{
    ExternMembers, Facade, FacadeMember, Meaning, Namespace, UnusableName, module_name, type_name,
    value_name,
};

/// What a view has besides its outputs.
pub(crate) struct View {
    /// The module that it is a view of.
    pub module: InstanceId,
    pub unusable: Vec<UnusableName>,
}

#[derive(Default)]
pub(super) struct Views {
    /// By the path that a `use` gives.
    by_path: FxHashMap<Name, InstanceId>,
    /// The paths that could mean two things, each with advice.
    ambiguous: FxHashMap<Name, String>,
}

/// One of a module's outputs that is a component's export.
struct ComponentExport<'a> {
    name: &'a Name,
    output: OutputRef,
    facade: &'a Facade,
    is_interface: bool,
    /// The name that the component gives it.
    own_name: &'a Name,
}

impl Instances {
    /// The module that a `use` of this full name gives.
    pub fn find_used(&self, name: &str) -> Option<InstanceId> {
        match self.find(name) {
            Some(module) => Some(self.as_used(module)),
            None => self.views.by_path.get(name).copied(),
        }
    }

    /// The component's export that holds a function of its facade. For any other output, that output.
    pub fn export_behind(&self, output: OutputId) -> OutputId {
        let facade = self.interface(output.part).facade.as_deref();
        let function =
            facade.and_then(|facade| facade.functions.get(facade.function_at(output.index)?));
        match function.map(|function| function.position) {
            Some(Position::Export(index)) => OutputId { index, ..output },
            Some(Position::Import(_)) | None => output,
        }
    }

    /// A module as Bindery code sees it, which is itself unless it holds a component.
    pub fn as_used(&self, module: InstanceId) -> InstanceId {
        let view = self.views.by_path.get(&self.get(module).name).copied();
        view.filter(|&view| self.behind(view) == module).unwrap_or(module)
    }

    /// The module that a view is of. Any other module is itself.
    pub fn behind(&self, id: InstanceId) -> InstanceId {
        self.get(id).view.as_ref().map_or(id, |view| view.module)
    }

    /// The views of a module: its own, and then those of its interfaces.
    pub fn views_of(&self, module: InstanceId) -> impl Iterator<Item = InstanceId> {
        self.view_ids().filter(move |&view| self.behind(view) == module)
    }

    pub fn view_ids(&self) -> impl Iterator<Item = InstanceId> + use<> {
        (self.module_count as u32..self.all.len() as u32).map(InstanceId)
    }

    /// Whether it is one of the outputs that a component has for Bindery code.
    pub fn is_of_facade(&self, output: OutputId) -> bool {
        output.index >= self.interface(output.part).own_outputs().len()
    }

    /// `module.name`, as Bindery code that uses the output would write it with the module's full name.
    pub fn title_as_used(&self, output: OutputId) -> String {
        let owner = self.owner(output.part);
        let title_in = |module: InstanceId| {
            let (name, _) = self.get(module).outputs().find(|&(_, other)| other == output)?;
            Some(format!("{}.{name}", self.get(module).name))
        };
        let offered = self.views_of(owner).chain([owner]).find_map(title_in);
        offered.unwrap_or_else(|| {
            format!("{}.{}", self.origin_of(output.part).module, self.output(output).name)
        })
    }

    /// The module that a file would name an alias by, given its position in a part's table.
    pub(in crate::link) fn module_offering(&self, part: PartId, index: u32) -> &Name {
        let alias =
            self.interface(part).facade.as_ref().map(|it| it.output_of(Meaning::Type(index)));
        let offering = alias.and_then(|index| {
            let mut views = self.views_of(self.owner(part)).map(|view| self.get(view));
            views.find(|view| view.outputs().any(|(_, output)| output == OutputId { part, index }))
        });
        offering.map_or(self.module_of(part), |view| &view.name)
    }

    /// The way out, if a `use` of this full name could mean two things.
    pub fn ambiguous_use(&self, name: &str) -> Option<&str> {
        self.views.ambiguous.get(name).map(String::as_str)
    }

    /// What to tell someone whose `use` names no module.
    pub fn advice_for_missing_use(&self, name: &str) -> String {
        let parent = name.rsplit_once('/').and_then(|(parent, _)| self.find(parent));
        let Some(module) = parent.filter(|&module| self.as_used(module) != module) else {
            return self.layout().advice_for_missing(name);
        };
        let paths = self.views_of(module).skip(1).map(|view| &self.get(view).name);
        let module = &self.get(module).name;
        format!("the interfaces that the component `{module}` exports: {}", listing(paths))
    }

    /// Call it once all modules are numbered.
    pub(super) fn add_views(&mut self) {
        for module in self.ids() {
            let instance = &self.all[module.0 as usize];
            let has_facade = |part| self.interface(part).facade.is_some();
            if instance.opens.is_some() || !self.parts_of(module).any(has_facade) {
                continue;
            }
            let (interfaces, direct): (Vec<_>, Vec<_>) =
                component_exports(&self.library, &instance.mixin).partition(|it| it.is_interface);
            let mut own = namespace_of(&direct);
            let others = instance.mixin.outputs.iter().filter(|(_, export)| {
                facade_of(&self.library, &instance.mixin, export.output).is_none()
            });
            own.members.extend(others.map(|(name, export)| (name.clone(), export.output)));
            let mut views = vec![view(instance, module, instance.name.clone(), own)];
            let mut declarers = FxHashMap::default();

            let mut by_path = IndexMap::<Name, Vec<_>>::new();
            for interface in interfaces {
                let path = format!("{}/{}", instance.name, module_name(interface.name));
                by_path.entry(path.into()).or_default().push(interface);
            }
            for (path, alike) in by_path {
                if alike.len() > 1 || self.by_name.contains_key(&path) {
                    self.views.ambiguous.insert(path, advice_on_path(&instance.name, &alike));
                    continue;
                }
                declarers.extend(alike[0].declared_types().map(|output| (output, views.len())));
                views.push(view(instance, module, path, namespace_of(&alike)));
            }
            assign_datatypes(
                &self.library,
                &mut self.all[module.0 as usize],
                &mut views,
                &declarers,
            );
            for view in views {
                self.views.by_path.insert(view.name.clone(), InstanceId(self.all.len() as u32));
                self.all.push(view);
            }
        }
    }
}

fn facade_of<'a>(library: &'a Library, mixin: &Mixin, output: OutputRef) -> Option<&'a Facade> {
    library.unit(mixin.parts[output.part as usize].unit).interface.facade.as_deref()
}

fn component_exports<'a>(
    library: &'a Library,
    mixin: &'a Mixin,
) -> impl Iterator<Item = ComponentExport<'a>> {
    mixin.outputs.iter().filter_map(|(name, &Export { output, .. })| {
        let interface = &library.unit(mixin.parts[output.part as usize].unit).interface;
        let external = interface.outputs[output.index as usize].component_type()?;
        let facade = interface.facade.as_deref()?;
        let is_interface = matches!(external.item, Item::Interface(_));
        Some(ComponentExport { name, output, facade, is_interface, own_name: &external.name })
    })
}

impl ComponentExport<'_> {
    fn members(&self) -> &ExternMembers {
        &self.facade.exports[self.output.index as usize]
    }

    fn locate(&self, meaning: Meaning) -> OutputRef {
        OutputRef { part: self.output.part, index: self.facade.output_of(meaning) as u32 }
    }

    /// A member's name after the manifests' renames, which reach only what is exported directly.
    fn wit_name<'n>(&'n self, original: &'n Name) -> &'n Name {
        if !self.is_interface && original == self.own_name { self.name } else { original }
    }

    fn offer(&self, member: &FacadeMember<Meaning>) -> FacadeMember<OutputRef> {
        let wit_name = self.wit_name(&member.wit_name).clone();
        let name = match member.meaning {
            Meaning::Type(_) => type_name(&wit_name),
            Meaning::Function(_) => value_name(&wit_name),
        };
        FacadeMember { name, wit_name, meaning: self.locate(member.meaning) }
    }

    /// The types that it declares itself, and does not only `use`.
    fn declared_types(&self) -> impl Iterator<Item = OutputRef> {
        let position = Position::Export(self.output.index as usize);
        let types = (0..).zip(&self.facade.types);
        let own = types
            .filter(move |(_, ty)| ty.declaration().is_some_and(|it| it.declared_in == position));
        own.map(|(index, _)| self.locate(Meaning::Type(index)))
    }
}

fn namespace_of(exports: &[ComponentExport]) -> Namespace<OutputRef> {
    let offered = |list: fn(&ExternMembers) -> &Vec<FacadeMember<Meaning>>| {
        exports
            .iter()
            .flat_map(move |export| list(export.members()).iter().map(|it| export.offer(it)))
    };
    let mut namespace = Namespace::of(offered(|members| &members.declared));
    namespace.add(offered(|members| &members.mentioned));
    for export in exports {
        namespace.unusable.extend(export.facade.clashing_constructors.iter().cloned());
        namespace.unusable.extend(export.members().uncrossable.iter().map(|(name, reason)| {
            let name = export.wit_name(name);
            let advice =
                format!("`{name}` {reason}, so it can be linked to a component, but not run");
            UnusableName { name: value_name(name), advice, is_ambiguous: false }
        }));
    }
    namespace
}

fn view(
    instance: &Instance,
    module: InstanceId,
    name: Name,
    names: Namespace<OutputRef>,
) -> Instance {
    let outputs = names.members.into_iter().map(|(name, output)| (name, Export::of(output)));
    Instance {
        name,
        mixin: Mixin {
            outputs: outputs.collect(),
            is_broken: instance.mixin.is_broken,
            ..Mixin::default()
        },
        opens: None,
        datatypes: vec![],
        view: Some(View { module, unusable: names.unusable }),
        ..*instance
    }
}

/// Gives each datatype the one view whose name wires use for it. That is the view of the interface that
/// declares it, or else any view that offers it, or else the module's own view, where it is hidden.
fn assign_datatypes(
    library: &Library,
    instance: &mut Instance,
    views: &mut [Instance],
    declarers: &FxHashMap<OutputRef, usize>,
) {
    for datatype in &mut instance.datatypes {
        let (part, index) = (datatype.output.part.0 - instance.first_part, datatype.output.index);
        let output = OutputRef { part, index: index as u32 };
        let interface = &library.unit(instance.mixin.parts[part as usize].unit).interface;
        let name_in = |view: usize| {
            let mut outputs = views[view].mixin.outputs.iter();
            outputs
                .find(|(_, export)| export.output == output)
                .map(|(name, _)| (view, name.clone()))
        };
        let mut candidates = declarers.get(&output).copied().into_iter().chain(0..views.len());
        let offered = candidates.find_map(name_in);
        if interface.facade.is_some() {
            let own_name = &interface.outputs[index].name;
            datatype.title = offered.as_ref().map_or(own_name, |(_, name)| name).clone();
            datatype.key = match offered {
                Some(_) => datatype.title.clone(),
                None => format!("{own_name}#{part}.{index}").into(),
            };
        }
        let view = &mut views[offered.map_or(0, |(view, _)| view)];
        datatype.view = Some(view.name.clone());
        view.datatypes.push(datatype.clone());
    }
}

fn advice_on_path(module: &Name, alike: &[ComponentExport]) -> String {
    let old = crate::component::names::without_version(alike[0].name);
    let rename = format!(
        "`rename_outputs = {{ {} = {} }}` in the entry of `{module}`",
        toml_string(alike[0].name),
        toml_string(&format!("{old}-other")),
    );
    match alike {
        [only] => format!(
            "it is both a module and the interface `{}`; rename the module, or put {rename}",
            only.name
        ),
        _ => format!(
            "it could be {}; to tell them apart, put {rename}",
            listing(alike.iter().map(|it| it.name)).replace(" and ", " or ")
        ),
    }
}
