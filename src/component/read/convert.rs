//! From the validator's tables of types to trees that stand alone.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use wasmparser::PrimitiveValType;
use wasmparser::component_types::{
    ComponentAnyTypeId, ComponentDefinedType, ComponentDefinedTypeId, ComponentEntityType,
    ComponentFuncTypeId, ComponentItem, ComponentValType, ResourceId,
};
use wasmparser::types::Types;

use super::Validated;
use crate::component::{
    Extern, FunctionType, Item, Member, NamedType, Position, Primitive, TypeDefinition, ValueType,
    limits,
};
use crate::diagnostic::{Code, Diagnostic, Name};

type Externs = Vec<Arc<Extern>>;

/// The imports and the exports.
pub(super) fn externs(
    read: &Validated,
    title: &str,
) -> Result<(Externs, Externs), Box<Diagnostic>> {
    let types = &read.types;
    let (by_id, by_resource) = Default::default();
    let mut converter = Converter { types, by_id, by_resource };
    let mut convert = |name: &str, item: Option<&ComponentItem>, position| {
        let item = item.expect("the validator has seen each import and export");
        let full_name = if item.implements.is_some() { name.into() } else { item.full_name(name) };
        let (suffix_length, name) = (full_name.len() - name.len(), Name::from(&*full_name));
        let implements = item.full_implements().map(|interface| Name::from(&*interface));
        match converter.item(&item.ty, &name, position, None) {
            Ok(item) => Ok(Arc::new(Extern { name, suffix_length, position, item, implements })),
            Err(what) => Err(Box::new(outside_wit(title, &name, position, what))),
        }
    };
    // No import mentions a type of an export, so the imports can all come first.
    let (mut imports, mut exports) = (Vec::new(), Vec::new());
    for (index, name) in read.import_names.iter().enumerate() {
        imports.push(convert(
            name,
            types.component_item_for_import(name),
            Position::Import(index),
        )?);
    }
    for (index, name) in read.export_names.iter().enumerate() {
        exports.push(convert(
            name,
            types.component_item_for_export(name),
            Position::Export(index),
        )?);
    }
    Ok((imports, exports))
}

/// What the component model allows in an import or an export, and Bindery does not link.
enum Unsupported {
    Kind(&'static str),
    ComponentType,
    LongAliasChain,
}

fn outside_wit(title: &str, name: &str, position: Position, what: Unsupported) -> Diagnostic {
    let side = match position {
        Position::Import(_) => "import",
        Position::Export(_) => "export",
    };
    match what {
        Unsupported::Kind(kind) => {
            Diagnostic::new(Code::BadWasm, format!("the {side} `{name}` of {title} holds {kind}"))
                .note("Bindery links what WIT can describe: interfaces, functions and types")
                .help("build the component from a WIT world")
        }
        Unsupported::ComponentType => {
            Diagnostic::new(Code::BadWasm, format!("{title} is a WIT package, which has no code"))
                .help("name a component that was built against it")
        }
        Unsupported::LongAliasChain => {
            let most = limits::ALIASES;
            let message = format!(
                "the {side} `{name}` of {title} leads through over {most} aliases of types"
            );
            Diagnostic::new(Code::Limit, message).help("let each alias name the original type")
        }
    }
}

struct Converter<'a> {
    types: &'a Types,
    /// The types that have been declared so far, each with the number of aliases that it leads through.
    by_id: FxHashMap<ComponentAnyTypeId, (Arc<NamedType>, usize)>,
    /// The first declaration of each resource.
    by_resource: FxHashMap<ResourceId, Arc<NamedType>>,
}

impl Converter<'_> {
    fn item(
        &mut self,
        ty: &ComponentEntityType,
        name: &Name,
        position: Position,
        interface: Option<&Name>,
    ) -> Result<Item, Unsupported> {
        match *ty {
            ComponentEntityType::Func(id) => Ok(Item::Function(self.function(id))),
            ComponentEntityType::Type { referenced, created } => {
                let (definition, aliases) = self.definition(referenced, created, position)?;
                let (name, interface) = (name.clone(), interface.cloned());
                let named =
                    Arc::new(NamedType { name, declared_in: position, interface, definition });
                if let ComponentAnyTypeId::Resource(id) = created {
                    self.by_resource.entry(id.resource()).or_insert_with(|| named.clone());
                }
                self.by_id.insert(created, (named.clone(), aliases));
                Ok(Item::Type(named))
            }
            ComponentEntityType::Instance(id) if interface.is_none() => {
                let mut members = Vec::new();
                for (member, entity) in &self.types[id].exports {
                    let member = Name::from(member.as_str());
                    let item = self.item(&entity.ty, &member, position, Some(name))?;
                    members.push(Member { name: member, item });
                }
                Ok(Item::Interface(members))
            }
            ComponentEntityType::Instance(_) => {
                Err(Unsupported::Kind("an interface inside another"))
            }
            ComponentEntityType::Module(_) => Err(Unsupported::Kind("a core module")),
            ComponentEntityType::Component(_) => Err(Unsupported::Kind("a component")),
            ComponentEntityType::Value(_) => Err(Unsupported::Kind("a value")),
        }
    }

    /// A declaration gives the type `referenced` the new identity `created`.
    fn definition(
        &self,
        referenced: ComponentAnyTypeId,
        created: ComponentAnyTypeId,
        position: Position,
    ) -> Result<(TypeDefinition, usize), Unsupported> {
        // An export may pass on an interface whole, and its types then keep their identities.
        let passed_on = matches!(position, Position::Export(_)).then_some(created);
        let earlier = passed_on.into_iter().chain([referenced]).find_map(|id| self.by_id.get(&id));
        if let Some((earlier, aliases)) = earlier {
            if *aliases >= limits::ALIASES {
                return Err(Unsupported::LongAliasChain);
            }
            return Ok((TypeDefinition::SameAs(earlier.clone()), aliases + 1));
        }
        let definition = match referenced {
            ComponentAnyTypeId::Resource(id) => match self.by_resource.get(&id.resource()) {
                Some(first) => TypeDefinition::SameAs(first.clone()),
                None => TypeDefinition::Resource,
            },
            ComponentAnyTypeId::Defined(id) => TypeDefinition::Value(self.structure(id)),
            ComponentAnyTypeId::Component(_) => return Err(Unsupported::ComponentType),
            ComponentAnyTypeId::Func(_) => return Err(Unsupported::Kind("the type of a function")),
            ComponentAnyTypeId::Instance(_) => {
                return Err(Unsupported::Kind("the type of an interface"));
            }
        };
        Ok((definition, 0))
    }

    fn function(&self, id: ComponentFuncTypeId) -> FunctionType {
        let function = &self.types[id];
        let params =
            function.params.iter().map(|(name, ty)| (name.as_str().into(), self.value(ty)));
        FunctionType {
            is_async: function.async_,
            params: params.collect(),
            result: function.result.as_ref().map(|ty| self.value(ty)),
        }
    }

    fn value(&self, ty: &ComponentValType) -> ValueType {
        match *ty {
            ComponentValType::Primitive(ty) => ValueType::Primitive(primitive(ty)),
            ComponentValType::Type(id) => match self.by_id.get(&id.into()) {
                Some((named, _)) => ValueType::Named(named.clone()),
                None => self.structure(id),
            },
        }
    }

    fn structure(&self, id: ComponentDefinedTypeId) -> ValueType {
        use ComponentDefinedType as Defined;
        let boxed = |ty: &ComponentValType| Box::new(self.value(ty));
        let name = |name: &wasmparser::names::KebabString| Name::from(name.as_str());
        match &self.types[id] {
            Defined::Primitive(ty) => ValueType::Primitive(primitive(*ty)),
            Defined::Record(record) => ValueType::Record(
                record.fields.iter().map(|(field, ty)| (name(field), self.value(ty))).collect(),
            ),
            Defined::Variant(variant) => ValueType::Variant(
                (variant.cases.iter())
                    .map(|(label, case)| (name(label), case.ty.as_ref().map(|ty| self.value(ty))))
                    .collect(),
            ),
            Defined::Enum(cases) => ValueType::Enum(cases.iter().map(name).collect()),
            Defined::Flags(flags) => ValueType::Flags(flags.iter().map(name).collect()),
            Defined::List { element, .. } => ValueType::List(boxed(element)),
            Defined::FixedLengthList { element, length, .. } => {
                ValueType::FixedList(boxed(element), *length)
            }
            Defined::Map { key, value, .. } => ValueType::Map(boxed(key), boxed(value)),
            Defined::Tuple(tuple) => {
                ValueType::Tuple(tuple.types.iter().map(|ty| self.value(ty)).collect())
            }
            Defined::Option { ty, .. } => ValueType::Option(boxed(ty)),
            Defined::Result { ok, err, .. } => {
                ValueType::Result { ok: ok.as_ref().map(boxed), error: err.as_ref().map(boxed) }
            }
            Defined::Own(id) => ValueType::Own(self.resource((*id).into())),
            Defined::Borrow(id) => ValueType::Borrow(self.resource((*id).into())),
            Defined::Future { ty, .. } => ValueType::Future(ty.as_ref().map(boxed)),
            Defined::Stream { ty, .. } => ValueType::Stream(ty.as_ref().map(boxed)),
        }
    }

    fn resource(&self, id: ComponentAnyTypeId) -> Arc<NamedType> {
        let declared = self.by_id.get(&id).map(|(named, _)| named);
        declared.expect("a valid import or export mentions only declared resources").clone()
    }
}

fn primitive(ty: PrimitiveValType) -> Primitive {
    match ty {
        PrimitiveValType::Bool => Primitive::Bool,
        PrimitiveValType::S8 => Primitive::S8,
        PrimitiveValType::U8 => Primitive::U8,
        PrimitiveValType::S16 => Primitive::S16,
        PrimitiveValType::U16 => Primitive::U16,
        PrimitiveValType::S32 => Primitive::S32,
        PrimitiveValType::U32 => Primitive::U32,
        PrimitiveValType::S64 => Primitive::S64,
        PrimitiveValType::U64 => Primitive::U64,
        PrimitiveValType::F32 => Primitive::F32,
        PrimitiveValType::F64 => Primitive::F64,
        PrimitiveValType::Char => Primitive::Char,
        PrimitiveValType::String => Primitive::String,
        PrimitiveValType::ErrorContext => Primitive::ErrorContext,
    }
}
