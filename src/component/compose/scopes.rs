//! The types of the result's imports and exports.
//!
//! The component model lets them mention a record, a variant, an enum, flags or a resource only by a name
//! that the result itself imports or exports. A type usually has one, in the interface that mentions it or
//! in another. If its interface has disappeared into the wiring, it is *published*: it gets a small
//! interface of its own, called `bindery:types/NAME`.

use rustc_hash::FxHashMap;
use wasm_encoder::{
    Alias, ComponentExportKind, ComponentOuterAliasKind, ComponentTypeEncoder, ComponentTypeRef,
    InstanceType, TypeBounds,
};

use super::Composer;
use crate::component::encode::{DefinedTypes, TypeScope};
use crate::component::{
    Definer, ExportId, Extern, ImportId, Item, NamedType, Position, TypeDefinition,
};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Side {
    Import,
    Export,
}

/// What tells a named type from all others in the composition.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum TypeKey<'a> {
    Resource(Definer<'a>),
    Value { instance: usize, declared_in: Position, name: &'a str },
}

/// The type itself, and then each that its `use`s and aliases lead to.
fn alias_chain(named: &NamedType) -> impl Iterator<Item = &NamedType> {
    std::iter::successors(Some(named), |named| match &named.definition {
        TypeDefinition::SameAs(earlier) => Some(&**earlier),
        TypeDefinition::Resource | TypeDefinition::Value(_) => None,
    })
}

impl<'a> Composer<'a> {
    fn key(&self, instance: usize, named: &'a NamedType) -> TypeKey<'a> {
        if named.is_resource() {
            return TypeKey::Resource(self.composition.definer(instance, named));
        }
        let original = named.original();
        TypeKey::Value { instance, declared_in: original.declared_in, name: &original.name }
    }

    /// A type of an instance, by a name that the result has for it already.
    fn existing_name(&mut self, instance: usize, named: &'a NamedType) -> Option<u32> {
        let by_declaration = alias_chain(named).find_map(|named| {
            let holder = match named.declared_in {
                Position::Import(import) => self.host_import_for(ImportId { instance, import })?,
                Position::Export(export) => *self.exported.get(&ExportId { instance, export })?,
            };
            Some(self.type_in(holder, named.interface.as_ref().map(|_| named.name.as_str())))
        });
        by_declaration.or_else(|| match self.key(instance, named) {
            TypeKey::Resource(Definer::Host(import, member)) => {
                let holder = self.host_import(import)?;
                Some(self.type_in(holder, member))
            }
            TypeKey::Resource(Definer::Instance(export, name)) => {
                let holder = *self.exported.get(&export)?;
                Some(self.type_in_export(holder, export, name))
            }
            _ => None,
        })
    }

    /// The member of an interface, or without one the holder itself.
    fn type_in(&mut self, holder: u32, member: Option<&str>) -> u32 {
        member.map_or(holder, |member| self.alias(holder, member, ComponentExportKind::Type))
    }

    fn type_in_export(&mut self, holder: u32, export: ExportId, name: &str) -> u32 {
        let is_interface = matches!(self.composition.export(export).item, Item::Interface(_));
        self.type_in(holder, is_interface.then_some(name))
    }

    /// A resource as its definer has it, which need not be by a name of the result's.
    pub(super) fn resource(&mut self, definer: Definer<'a>) -> u32 {
        match definer {
            Definer::Instance(export, name) => {
                let holder = self.export_of_instance(export);
                self.type_in_export(holder, export, name)
            }
            Definer::Host(import, member) => match self.host_import(import) {
                Some(holder) => self.type_in(holder, member),
                // The result will be refused, so any index will do.
                None => {
                    self.tangled_import = Some(import);
                    0
                }
            },
            Definer::Stub(..) => self.stub_resource(definer),
            Definer::Bindery(..) | Definer::Unknown => {
                unreachable!("such a composition is only checked")
            }
        }
    }

    /// Gives a type a name, by an interface that holds nothing else.
    fn publish(&mut self, instance: usize, named: &'a NamedType, side: Side) -> u32 {
        let key = (self.key(instance, named), side);
        if let Some(&index) = self.published.get(&key) {
            return index;
        }
        let name = named.name.as_str();
        if let (Side::Import, TypeKey::Resource(definer)) = (side, key.0) {
            // Only the host's resources get this far, if they cannot be put in order.
            return self.resource(definer);
        }
        let mut scope = InterfaceScope::new(self, side);
        scope.add_type_member(instance, name, named.original());
        let (ty, interface) =
            (ComponentTypeRef::Instance(scope.finish()), self.unused_interface_name(name));
        let holder = match side {
            Side::Import => self.builder.import(&interface, ty),
            Side::Export => {
                let member = (
                    name,
                    ComponentExportKind::Type,
                    OuterScope::new(self, instance, side).unnamed(named),
                );
                let value = self.builder.instantiate_exports(None, [member]);
                self.builder.export(&interface, ComponentExportKind::Instance, value, Some(ty))
            }
        };
        let index = self.type_in(holder, Some(name));
        self.published.insert(key, index);
        index
    }

    fn unused_interface_name(&mut self, type_name: &str) -> String {
        let stem = format!("bindery:types/{}", type_name.to_lowercase());
        let numbered = (2..).map(|number| format!("{stem}-v{number}"));
        let is_free = |name: &String| {
            !self.host_imports.contains_key(name.as_str())
                && !self.published_names.contains(name)
                && self.composition.exports.iter().all(|(export, _)| export != name)
        };
        let name = [stem.clone()].into_iter().chain(numbered).find(is_free).unwrap_or_default();
        self.published_names.insert(name.clone());
        name
    }
}

/// The result's own table of types, for the types of one instance.
pub(super) struct OuterScope<'c, 'a> {
    composer: &'c mut Composer<'a>,
    instance: usize,
    side: Side,
}

impl<'c, 'a> OuterScope<'c, 'a> {
    pub fn new(composer: &'c mut Composer<'a>, instance: usize, side: Side) -> Self {
        Self { composer, instance, side }
    }

    /// What an import or an export that is a type says of that type.
    pub fn bounds(&mut self, named: &'a NamedType) -> TypeBounds {
        let existing = match &named.definition {
            TypeDefinition::Resource if self.side == Side::Import => {
                return TypeBounds::SubResource;
            }
            TypeDefinition::SameAs(earlier) => self.composer.existing_name(self.instance, earlier),
            TypeDefinition::Resource | TypeDefinition::Value(_) => None,
        };
        TypeBounds::Eq(existing.unwrap_or_else(|| self.unnamed(named)))
    }

    fn unnamed(&mut self, named: &'a NamedType) -> u32 {
        match &named.original().definition {
            TypeDefinition::Value(ty) => self.define_apart(ty),
            _ => self.composer.resource(self.composer.composition.definer(self.instance, named)),
        }
    }
}

impl<'a> TypeScope<'a> for OuterScope<'_, 'a> {
    fn add_type(&mut self) -> (u32, ComponentTypeEncoder<'_>) {
        self.composer.builder.ty(None)
    }

    fn defined_types(&mut self) -> &mut DefinedTypes {
        &mut self.composer.defined_types
    }

    fn mention(&mut self, named: &'a NamedType) -> u32 {
        match (self.composer.existing_name(self.instance, named), named.structure()) {
            (Some(index), _) => index,
            (None, Some(ty)) if !ty.needs_name() => self.define(ty),
            (None, _) => self.composer.publish(self.instance, named, self.side),
        }
    }
}

/// The type of one interface, which may take members from several instances.
pub(super) struct InterfaceScope<'c, 'a> {
    composer: &'c mut Composer<'a>,
    side: Side,
    ty: InstanceType,
    defined_types: DefinedTypes,
    /// The instance whose members are being added.
    instance: usize,
    /// The index of each member that is a type, and `None` for a function.
    members: FxHashMap<&'a str, Option<u32>>,
    /// The members by their own declarations, and by the types that they stand for.
    by_declaration: FxHashMap<(usize, Position, &'a str), u32>,
    by_key: FxHashMap<TypeKey<'a>, u32>,
    /// By index in the result.
    outer_aliases: FxHashMap<u32, u32>,
}

impl<'c, 'a> InterfaceScope<'c, 'a> {
    pub fn new(composer: &'c mut Composer<'a>, side: Side) -> Self {
        let (ty, defined_types, members, by_declaration, by_key, outer_aliases) =
            Default::default();
        Self {
            composer,
            side,
            ty,
            defined_types,
            instance: 0,
            members,
            by_declaration,
            by_key,
            outer_aliases,
        }
    }

    /// Adds those that it does not have yet.
    pub fn add_members(&mut self, instance: usize, interface: &'a Extern) {
        self.instance = instance;
        for (name, item) in interface.members() {
            match item {
                Item::Type(named) => self.add_type_member(instance, name, named),
                Item::Function(function) if self.members.insert(name, None).is_none() => {
                    let ty = self.function(function);
                    self.ty.export(name.as_str(), ComponentTypeRef::Func(ty));
                }
                Item::Function(_) | Item::Interface(_) => {}
            }
        }
    }

    fn add_type_member(&mut self, instance: usize, name: &'a str, named: &'a NamedType) {
        self.instance = instance;
        let index = self.members.get(name).copied().flatten().unwrap_or_else(|| {
            let bounds = self.bounds(named);
            self.ty.export(name, ComponentTypeRef::Type(bounds));
            self.ty.type_count() - 1
        });
        self.members.insert(name, Some(index));
        self.by_declaration.insert((instance, named.declared_in, &named.name), index);
        self.by_key.entry(self.composer.key(instance, named)).or_insert(index);
    }

    fn bounds(&mut self, named: &'a NamedType) -> TypeBounds {
        let existing = match &named.definition {
            TypeDefinition::Resource if self.side == Side::Import => {
                return TypeBounds::SubResource;
            }
            TypeDefinition::SameAs(earlier) => self.existing_name(earlier),
            TypeDefinition::Resource | TypeDefinition::Value(_) => None,
        };
        TypeBounds::Eq(existing.unwrap_or_else(|| match &named.original().definition {
            TypeDefinition::Value(ty) => self.define_apart(ty),
            _ => {
                let definer = self.composer.composition.definer(self.instance, named);
                let outer = self.composer.resource(definer);
                self.alias_outer(outer)
            }
        }))
    }

    fn existing_name(&mut self, named: &'a NamedType) -> Option<u32> {
        let own = self.by_declaration.get(&(self.instance, named.declared_in, named.name.as_str()));
        if let Some(&index) = own.or(self.by_key.get(&self.composer.key(self.instance, named))) {
            return Some(index);
        }
        let outer = self.composer.existing_name(self.instance, named)?;
        Some(self.alias_outer(outer))
    }

    fn alias_outer(&mut self, index: u32) -> u32 {
        *self.outer_aliases.entry(index).or_insert_with(|| {
            self.ty.alias(Alias::Outer { kind: ComponentOuterAliasKind::Type, count: 1, index });
            self.ty.type_count() - 1
        })
    }

    /// The index of the finished type in the result.
    pub fn finish(self) -> u32 {
        self.composer.builder.type_instance(None, &self.ty)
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
        match (self.existing_name(named), named.structure()) {
            (Some(index), _) => index,
            (None, Some(ty)) if !ty.needs_name() => self.define(ty),
            (None, _) => {
                let outer = self.composer.publish(self.instance, named, self.side);
                self.alias_outer(outer)
            }
        }
    }
}
