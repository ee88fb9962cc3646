//! *Adapters*: generated components that stand between a component and the engine.
//!
//! wasmtime's dynamic values take tens of bytes for each item of a list, which is far too slow for a
//! `list<u8>`. So in the types that the engine sees, an adapter has an address and a length in the place
//! of each. Those are in the adapter's own memory, its *buffer*, which the engine fills and reads whole.
//! Both forms have the same layout, so the adapter's code only passes its arguments on.
//!
//! In the same way an adapter shows the engine a number in the place of a stub's handle, since no import
//! of a composition may mention a resource that is defined inside it.

mod code;
mod scopes;
mod write;

use std::sync::Arc;

use super::stub::abi::CoreSignature;
use super::{
    Component, ComponentInstance, ComponentSupply, Composition, Definer, ExportId, Extern,
    FunctionType, ImportId, NamedType, Position, Primitive, StubKind, TypeDefinition, ValueType,
};
use crate::diagnostic::Name;
use scopes::Need;

/// An instance that has been added to a composition.
pub(crate) struct Adapter {
    pub component: Component,
    /// What takes the place of the import or the export.
    pub item: ExportId,
    /// An interface with `put`, `get` and `clear`. There is none unless some function is adapted.
    pub buffer: Option<ExportId>,
    pub functions: Vec<AdaptedFunction>,
}

pub(crate) struct AdaptedFunction {
    pub name: Name,
    /// On the engine's side it is a member of an interface, under this name.
    pub engine_name: Name,
    /// Its type differs there.
    pub uses_buffer: bool,
}

/// A function that passes through an adapter.
struct Forwarded<'a> {
    name: &'a Name,
    original: &'a FunctionType,
    /// `None` if the engine sees the original type.
    for_engine: Option<FunctionType>,
}

#[derive(Clone, Copy, PartialEq)]
enum Direction {
    FromEngine,
    ToEngine,
}

impl Composition {
    /// Adds an adapter for those functions of an export that have bytes, if there are any.
    pub fn adapt_export(&mut self, id: ExportId) -> Option<Adapter> {
        let export = self.export(id).clone();
        let mut functions = forwarded(&export, &|_| false);
        functions.retain(|function| function.for_engine.is_some());
        let supply = ComponentSupply::Export(id);
        (!functions.is_empty()).then(|| {
            self.add_adapter(id.instance, &export, &functions, Direction::FromEngine, supply)
        })
    }

    /// Leaves the functions of an import to the host, under a name of their own. The resources that it
    /// defines keep its present supply, so other instances can share them.
    pub fn adapt_import(&mut self, id: ImportId, host_name: Name) -> Option<Adapter> {
        let (import, supply) = (self.import(id).clone(), ComponentSupply::Host(host_name));
        let is_stubbed =
            |resource: &NamedType| matches!(self.definer(id.instance, resource), Definer::Stub(..));
        let functions = forwarded(&import, &is_stubbed);
        if functions.is_empty() {
            return None;
        }
        if import.resources().is_empty() && functions.iter().all(|it| it.for_engine.is_none()) {
            self.set_supply(id, supply);
            return None;
        }
        let adapter =
            self.add_adapter(id.instance, &import, &functions, Direction::ToEngine, supply);
        self.set_supply(id, ComponentSupply::Export(adapter.item));
        Some(adapter)
    }

    /// `supply` has the functions that the adapter calls.
    fn add_adapter(
        &mut self,
        instance: usize,
        adapted: &Extern,
        functions: &[Forwarded],
        direction: Direction,
        supply: ComponentSupply,
    ) -> Adapter {
        let (bytes, needs) = write::adapter(adapted, functions, direction);
        let supplies = needs.into_iter().map(|need| match need {
            Need::Functions => supply.clone(),
            Need::Type(named) => match named.declared_in {
                _ if !named.is_resource() => ComponentSupply::Stub(StubKind::Trap, "type".into()),
                Position::Export(export) => ComponentSupply::Export(ExportId { instance, export }),
                Position::Import(import) => self.supply(ImportId { instance, import }).clone(),
            },
        });
        let supplies = supplies.collect();
        let component = Component::from_binary(bytes, "an adapter").expect("it is generated valid");
        let (imports, exports) = (component.imports.clone(), component.exports.clone());
        let export = |export| ExportId { instance: self.instances.len(), export };
        let (item, buffer) = (export(0), (exports.len() > 1).then(|| export(1)));
        self.instances.push(ComponentInstance { imports, exports, supplies });
        let functions = functions.iter().enumerate().map(|(position, function)| AdaptedFunction {
            name: function.name.clone(),
            engine_name: engine_name(position),
            uses_buffer: function.for_engine.is_some(),
        });
        Adapter { component, item, buffer, functions: functions.collect() }
    }
}

fn forwarded<'a>(
    external: &'a Extern,
    is_hidden: &dyn Fn(&NamedType) -> bool,
) -> Vec<Forwarded<'a>> {
    let forward = |(name, original): (&'a Name, &'a FunctionType)| {
        let is_changed = original.value_types().any(|ty| changes(ty, is_hidden));
        let for_engine = (is_changed && can_be_adapted(original)).then(|| {
            let params = original.params.iter();
            FunctionType {
                is_async: false,
                params: params
                    .map(|(name, ty)| (name.clone(), for_engine(ty, is_hidden)))
                    .collect(),
                result: original.result.as_ref().map(|ty| for_engine(ty, is_hidden)),
            }
        });
        Forwarded { name, original, for_engine }
    };
    external.functions().map(forward).collect()
}

/// An adapter must drop each borrowed handle before it returns, and finds only those that are themselves
/// parameters, like a method's `self`.
fn can_be_adapted(function: &FunctionType) -> bool {
    let is_borrow = |ty: &ValueType| matches!(ty.structure(), ValueType::Borrow(_));
    let are_flat = !CoreSignature::of(function).has_params_in_memory;
    function.params.iter().all(|(_, ty)| are_flat && is_borrow(ty) || !ty.contains(&is_borrow))
}

fn is_bytes(ty: &ValueType) -> bool {
    matches!(ty, ValueType::List(item) if *item.structure() == ValueType::Primitive(Primitive::U8))
}

fn changes(ty: &ValueType, is_hidden: &dyn Fn(&NamedType) -> bool) -> bool {
    ty.contains(&|part| match part {
        ValueType::Own(resource) | ValueType::Borrow(resource) => is_hidden(resource),
        _ => is_bytes(part),
    })
}

/// The type that the engine sees.
fn for_engine(ty: &ValueType, is_hidden: &dyn Fn(&NamedType) -> bool) -> ValueType {
    const NUMBER: ValueType = ValueType::Primitive(Primitive::U32);
    let part = |ty: &ValueType| for_engine(ty, is_hidden);
    let boxed = |ty: &ValueType| Box::new(part(ty));
    match ty {
        _ if !changes(ty, is_hidden) => ty.clone(),
        _ if is_bytes(ty) => ValueType::Tuple(vec![NUMBER, NUMBER]),
        ValueType::Own(_) | ValueType::Borrow(_) => NUMBER,
        ValueType::Named(named) => {
            let original = named.original();
            let TypeDefinition::Value(definition) = &original.definition else { return ty.clone() };
            ValueType::Named(Arc::new(NamedType {
                // No name in WIT has a prime, so this is a new declaration.
                name: format!("{}'", original.name).into(),
                declared_in: original.declared_in,
                interface: original.interface.clone(),
                definition: TypeDefinition::Value(part(definition)),
            }))
        }
        ValueType::Record(fields) => {
            ValueType::Record(fields.iter().map(|(name, ty)| (name.clone(), part(ty))).collect())
        }
        ValueType::Variant(cases) => ValueType::Variant(
            cases
                .iter()
                .map(|(name, payload)| (name.clone(), payload.as_ref().map(part)))
                .collect(),
        ),
        ValueType::List(item) => ValueType::List(boxed(item)),
        ValueType::FixedList(item, length) => ValueType::FixedList(boxed(item), *length),
        ValueType::Map(key, value) => ValueType::Map(key.clone(), boxed(value)),
        ValueType::Tuple(items) => ValueType::Tuple(items.iter().map(part).collect()),
        ValueType::Option(item) => ValueType::Option(boxed(item)),
        ValueType::Result { ok, error } => {
            ValueType::Result { ok: ok.as_deref().map(boxed), error: error.as_deref().map(boxed) }
        }
        ValueType::Primitive(_)
        | ValueType::Enum(_)
        | ValueType::Flags(_)
        | ValueType::Future(_)
        | ValueType::Stream(_) => ty.clone(),
    }
}

fn engine_name(position: usize) -> Name {
    format!("function{position}").into()
}
