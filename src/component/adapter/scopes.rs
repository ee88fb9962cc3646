//! How an adapter mentions types. Each that needs a name gets it from an import of its own.

use rustc_hash::FxHashMap;
use wasm_encoder::{
    Alias, ComponentBuilder, ComponentExportKind, ComponentOuterAliasKind, ComponentTypeEncoder,
    ComponentTypeRef, InstanceType, TypeBounds,
};

use crate::component::encode::{DefinedTypes, TypeScope};
use crate::component::{FunctionType, NamedType, Position, TypeDefinition};
use crate::diagnostic::Name;

/// What one import is.
#[derive(Clone, Copy)]
pub(super) enum Need<'a> {
    /// By its original declaration.
    Type(&'a NamedType),
    /// A function to call, or an interface of them.
    Functions,
}

impl Need<'_> {
    pub fn import_name(position: usize) -> String {
        format!("need{position}")
    }
}

type TypeIndices<'a> = FxHashMap<(Position, &'a Name), u32>;

#[derive(Default)]
pub(super) struct ComponentScope<'a> {
    pub builder: ComponentBuilder,
    pub needs: Vec<Need<'a>>,
    /// Another component can supply a resource only in the form in which it was declared. So one that
    /// is a member of an interface is imported as such.
    pub imports_resources_as_declared: bool,
    defined_types: DefinedTypes,
    named: TypeIndices<'a>,
}

impl<'a> ComponentScope<'a> {
    pub fn import(&mut self, ty: ComponentTypeRef, need: Need<'a>) -> u32 {
        let name = Need::import_name(self.needs.len());
        self.needs.push(need);
        self.builder.import(&name, ty)
    }

    /// From now on, a resource is mentioned by this export.
    pub fn export_type(&mut self, named: &'a NamedType) {
        let index = self.mention(named);
        let exported =
            self.builder.export(named.name.as_str(), ComponentExportKind::Type, index, None);
        if named.is_resource() {
            self.named.insert(named.key(), exported);
        }
    }

    fn import_resource(&mut self, resource: &'a NamedType) -> u32 {
        let ty = ComponentTypeRef::Type(TypeBounds::SubResource);
        if resource.interface.is_none() || !self.imports_resources_as_declared {
            return self.import(ty, Need::Type(resource));
        }
        let mut interface = InstanceType::new();
        interface.export(resource.name.as_str(), ty);
        let interface = ComponentTypeRef::Instance(self.builder.type_instance(None, &interface));
        let instance = self.import(interface, Need::Type(resource));
        self.builder.alias_export(instance, &resource.name, ComponentExportKind::Type)
    }
}

impl<'a> TypeScope<'a> for ComponentScope<'a> {
    fn add_type(&mut self) -> (u32, ComponentTypeEncoder<'_>) {
        self.builder.ty(None)
    }

    fn defined_types(&mut self) -> &mut DefinedTypes {
        &mut self.defined_types
    }

    fn mention(&mut self, named: &'a NamedType) -> u32 {
        let original = named.original();
        if let Some(&known) = self.named.get(&named.key()).or(self.named.get(&original.key())) {
            return known;
        }
        let index = match &original.definition {
            TypeDefinition::Value(ty) if !ty.needs_name() => self.define(ty),
            TypeDefinition::Value(ty) => {
                let bounds = TypeBounds::Eq(self.define(ty));
                self.import(ComponentTypeRef::Type(bounds), Need::Type(original))
            }
            TypeDefinition::Resource | TypeDefinition::SameAs(_) => self.import_resource(original),
        };
        self.named.insert(original.key(), index);
        index
    }
}

/// The type of an interface that a component imports.
pub(super) struct InterfaceScope<'c, 'a> {
    outer: &'c mut ComponentScope<'a>,
    ty: InstanceType,
    defined_types: DefinedTypes,
    named: TypeIndices<'a>,
}

impl<'c, 'a> InterfaceScope<'c, 'a> {
    pub fn new(outer: &'c mut ComponentScope<'a>) -> Self {
        let (ty, defined_types, named) = Default::default();
        Self { outer, ty, defined_types, named }
    }

    pub fn add_resource(&mut self, named: &'a NamedType) {
        let bounds = TypeBounds::Eq(self.mention(named));
        self.ty.export(named.name.as_str(), ComponentTypeRef::Type(bounds));
        self.named.insert(named.key(), self.ty.type_count() - 1);
    }

    /// Imports the interface with these functions, and gives the index of each in the component.
    pub fn import(mut self, functions: impl Iterator<Item = (Name, &'a FunctionType)>) -> Vec<u32> {
        let mut names = Vec::new();
        for (name, function) in functions {
            let ty = ComponentTypeRef::Func(self.function(function));
            self.ty.export(name.as_str(), ty);
            names.push(name);
        }
        let ty = ComponentTypeRef::Instance(self.outer.builder.type_instance(None, &self.ty));
        let instance = self.outer.import(ty, Need::Functions);
        let alias = |name: &Name| {
            self.outer.builder.alias_export(instance, name, ComponentExportKind::Func)
        };
        names.iter().map(alias).collect()
    }
}

impl<'a> TypeScope<'a> for InterfaceScope<'_, 'a> {
    fn add_type(&mut self) -> (u32, ComponentTypeEncoder<'_>) {
        (self.ty.type_count(), self.ty.ty())
    }

    fn defined_types(&mut self) -> &mut DefinedTypes {
        &mut self.defined_types
    }

    fn mention(&mut self, named: &'a NamedType) -> u32 {
        *self.named.entry(named.key()).or_insert_with(|| {
            let index = self.outer.mention(named);
            self.ty.alias(Alias::Outer { kind: ComponentOuterAliasKind::Type, count: 1, index });
            self.ty.type_count() - 1
        })
    }
}
