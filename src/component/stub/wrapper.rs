//! The component around a stub's core module. It exports the members of one interface.

use rustc_hash::{FxHashMap, FxHashSet};
use wasm_encoder::{
    CanonicalOption, ComponentBuilder, ComponentExportKind, ComponentTypeEncoder, ComponentTypeRef,
    ComponentValType, ExportKind, ModuleArg, PrimitiveValType, TypeBounds,
};

use super::code::CoreModule;
use super::{GeneratedStub, LONE_EXPORT, Need, system};
use crate::component::encode::{DefinedTypes, TypeScope};
use crate::component::{Extern, Item, NamedType, Position, TypeDefinition};
use crate::diagnostic::Name;

struct Wrapper<'a> {
    builder: ComponentBuilder,
    defined_types: DefinedTypes,
    imports: Vec<(String, Need<'a>)>,
    /// The index of each type that has a name here, by its declaration.
    named: FxHashMap<(Position, &'a Name), u32>,
    /// In lower case, since two exports must differ in more than case.
    member_names: FxHashSet<String>,
}

/// `resources` are those that the import mentions, as the module counts them.
pub(super) fn wrap<'a>(
    import: &'a Extern,
    resources: &[&'a NamedType],
    module: &CoreModule,
) -> GeneratedStub<'a> {
    let member_names = import.members().map(|(name, _)| name.as_str().to_lowercase()).collect();
    let (builder, defined_types, imports, named) = Default::default();
    let mut wrapper = Wrapper { builder, defined_types, imports, named, member_names };
    for (position, resource) in resources.iter().enumerate() {
        let ty = ComponentTypeRef::Type(TypeBounds::SubResource);
        let index = wrapper.import(system::resource_name(position), ty, Need::Resource(resource));
        wrapper.named.insert(resource.key(), index);
    }
    let has_functions = import.functions().next().is_some();
    let core_instance = has_functions.then(|| wrapper.instantiate(module, resources));
    let options = core_instance.filter(|_| module.has_memory).map_or(vec![], |instance| {
        let mut export = |name, kind| wrapper.builder.core_alias_export(None, instance, name, kind);
        vec![
            CanonicalOption::Memory(export("memory", ExportKind::Memory)),
            CanonicalOption::Realloc(export("realloc", ExportKind::Func)),
        ]
    });
    let mut positions = 0..;
    for (name, item) in import.members() {
        let name = if matches!(import.item, Item::Interface(_)) { name } else { LONE_EXPORT };
        match (item, core_instance) {
            (Item::Type(named), _) => _ = wrapper.export_type(name, named),
            (Item::Function(function), Some(instance)) => {
                let (ty, builder) = (wrapper.function(function), &mut wrapper.builder);
                let position: usize = positions.next().unwrap_or_default();
                let core = builder.core_alias_export(
                    None,
                    instance,
                    &position.to_string(),
                    ExportKind::Func,
                );
                let lifted = builder.lift_func(None, core, ty, options.iter().copied());
                builder.export(name, ComponentExportKind::Func, lifted, None);
            }
            (Item::Function(_), None) | (Item::Interface(_), _) => {}
        }
    }
    GeneratedStub { bytes: wrapper.builder.finish(), imports: wrapper.imports }
}

impl<'a> Wrapper<'a> {
    fn import(&mut self, name: String, ty: ComponentTypeRef, need: Need<'a>) -> u32 {
        let index = self.builder.import(&name, ty);
        self.imports.push((name, need));
        index
    }

    /// Imports a function, and gives it as a core function.
    fn import_function(
        &mut self,
        name: String,
        params: &[&str],
        result: ComponentValType,
        need: Need<'a>,
    ) -> u32 {
        let (ty, mut encoder) = self.builder.type_function(None);
        encoder
            .params(params.iter().map(|&name| (name, PrimitiveValType::U64)))
            .result(Some(result));
        let function = self.import(name, ComponentTypeRef::Func(ty), need);
        self.builder.lower_func(None, function, [])
    }

    fn instantiate(&mut self, module: &CoreModule, resources: &[&'a NamedType]) -> u32 {
        let mut functions = Vec::new();
        for &position in &module.made {
            let (resource, name) = (resources[position], system::maker_name(position));
            let (own, encoder) = self.builder.type_defined(None);
            encoder.own(self.named[&resource.key()]);
            let core = self.import_function(
                name.clone(),
                &[],
                ComponentValType::Type(own),
                Need::Maker(resource),
            );
            functions.push((name, core));
        }
        for &position in &module.dropped {
            let core = self.builder.resource_drop(self.named[&resources[position].key()]);
            functions.push((format!("drop{position}"), core));
        }
        for &service in &module.services {
            let (name, result) = (service.name().to_owned(), PrimitiveValType::U64.into());
            functions.push((
                name.clone(),
                self.import_function(name, service.params(), result, Need::Service(service)),
            ));
        }
        let exports = functions.iter().map(|(name, core)| (name.as_str(), ExportKind::Func, *core));
        let arguments = (!functions.is_empty()).then(|| {
            ("", ModuleArg::Instance(self.builder.core_instantiate_exports(None, exports)))
        });
        let code = self.builder.core_module_raw(None, &module.bytes);
        self.builder.core_instantiate(None, code, arguments)
    }

    fn export_type(&mut self, name: &str, named: &'a NamedType) -> u32 {
        let original = named.original();
        let ty = match (self.named.get(&original.key()), &original.definition) {
            (None, TypeDefinition::Value(ty)) => self.define_apart(ty),
            _ => self.named[&original.key()],
        };
        let index = self.builder.export(name, ComponentExportKind::Type, ty, None);
        self.named.entry(original.key()).or_insert(index);
        self.named.insert(named.key(), index);
        index
    }
}

impl<'a> TypeScope<'a> for Wrapper<'a> {
    fn add_type(&mut self) -> (u32, ComponentTypeEncoder<'_>) {
        self.builder.ty(None)
    }

    fn defined_types(&mut self) -> &mut DefinedTypes {
        &mut self.defined_types
    }

    /// A type of another interface gets its name here from an extra export, which no importer minds.
    fn mention(&mut self, named: &'a NamedType) -> u32 {
        if let Some(&index) =
            self.named.get(&named.key()).or(self.named.get(&named.original().key()))
        {
            return index;
        }
        let mut names = (self.named.len()..).map(|number| format!("extra{number}"));
        let name = names.find(|name| self.member_names.insert(name.clone())).unwrap_or_default();
        self.export_type(&name, named)
    }
}
