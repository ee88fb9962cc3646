//! Translates a component's imports and exports, giving each WIT type a Bindery type and a conversion.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::names::{DROP_PREFIX, constructor_name, type_name, value_name};
use super::{
    Case, Conversion, ExternMembers, Facade, FacadeFunction, FacadeMember, FacadeType, Field,
    Fields, Meaning, Namespace, TypeOrigin,
};
use crate::component::{
    Extern, FunctionType, Item, NamedType, Position, Primitive, TypeDefinition, ValueType,
};
use crate::diagnostic::Name;
use crate::types::{Constructor, Head, Type, TypeDef, TypeDefKind};

/// The error says what the type has that cannot cross between the languages.
type Translated<T = (Type, Conversion)> = Result<T, &'static str>;

type TypeKey<'a> = (Position, &'a Name);

#[derive(Default)]
struct Builder<'a> {
    facade: Facade,
    /// Each named type's position in the table. A resource converts as an owned handle.
    declared: FxHashMap<TypeKey<'a>, Translated<(u32, Conversion)>>,
    /// By a type and the name of one of its cases.
    constructors: FxHashMap<(TypeKey<'a>, &'a Name), Name>,
    /// By resource, the function that drops it.
    drops: FxHashMap<u32, usize>,
}

pub(super) fn facade(imports: &[Arc<Extern>], exports: &[Arc<Extern>]) -> Facade {
    let mut builder = Builder::default();
    builder.name_constructors(imports.iter().chain(exports));
    builder.facade.exports = exports.iter().map(|export| builder.members(export)).collect();
    builder.facade.callable_functions = builder.facade.functions.len();
    builder.facade.imports = imports.iter().map(|import| builder.members(import)).collect();
    builder.facade
}

impl<'a> Builder<'a> {
    /// The constructors of one interface share a namespace, as do all those outside any interface.
    fn name_constructors(&mut self, externs: impl Iterator<Item = &'a Arc<Extern>>) {
        let mut by_interface = IndexMap::<Option<Position>, Vec<_>>::new();
        for named in externs.flat_map(|external| external.types()) {
            let cases = match &named.definition {
                TypeDefinition::Value(ValueType::Enum(cases)) => Vec::from_iter(cases),
                TypeDefinition::Value(ValueType::Variant(cases)) => {
                    cases.iter().map(|(case, _)| case).collect()
                }
                _ => continue,
            };
            let interface = named.interface.as_ref().map(|_| named.declared_in);
            by_interface.entry(interface).or_default().extend(cases.into_iter().map(|case| {
                FacadeMember {
                    name: constructor_name(&named.name, case),
                    wit_name: format!("{}.{case}", named.name).into(),
                    meaning: (named.key(), case),
                }
            }));
        }
        for Namespace { members, unusable } in by_interface.into_values().map(Namespace::of) {
            self.constructors.extend(members.into_iter().map(|(name, case)| (case, name)));
            self.facade.clashing_constructors.extend(unusable);
        }
    }

    fn members(&mut self, external: &'a Extern) -> ExternMembers {
        let (mut members, position) = (ExternMembers::default(), external.position);
        let is_export = matches!(position, Position::Export(_));
        for (wit_name, item) in external.members() {
            match item {
                Item::Function(function) => match self.function(wit_name, function, position) {
                    Ok(member) => members.declared.push(member),
                    Err(reason) => members.uncrossable.push((wit_name.clone(), reason)),
                },
                Item::Type(named) => {
                    let Ok((index, _)) = self.named(named) else { continue };
                    // An import's provider drops only the resources that it defines.
                    let has_drop = match is_export {
                        true => named.is_resource(),
                        false => named.definition == TypeDefinition::Resource,
                    };
                    members.declared.extend(self.type_members(wit_name, index, has_drop, position));
                }
                Item::Interface(_) => {}
            }
        }
        if is_export {
            members.mentioned = self.mentioned(&members.declared, position);
        }
        members
    }

    fn mentioned(
        &mut self,
        declared: &[FacadeMember<Meaning>],
        position: Position,
    ) -> Vec<FacadeMember<Meaning>> {
        let mut reached = IndexSet::<u32>::new();
        for member in declared {
            match member.meaning {
                Meaning::Type(index) => reached.extend([index]),
                Meaning::Function(index) => reached.extend(self.facade.functions[index].ty.named()),
            }
        }
        let (mut members, mut next) = (Vec::new(), 0);
        while let Some(&index) = reached.get_index(next) {
            next += 1;
            let ty = &self.facade.types[index as usize];
            reached.extend(ty.mentions());
            let is_declared = declared.iter().any(|member| member.meaning == Meaning::Type(index));
            if let Some(named) = ty.declaration().filter(|_| !is_declared) {
                let (wit_name, is_resource) = (named.name.clone(), named.is_resource());
                members.extend(self.type_members(&wit_name, index, is_resource, position));
            }
        }
        members
    }

    /// The type, and perhaps the function that drops it.
    fn type_members(
        &mut self,
        wit_name: &Name,
        index: u32,
        has_drop: bool,
        position: Position,
    ) -> Vec<FacadeMember<Meaning>> {
        let (name, meaning) = (type_name(wit_name), Meaning::Type(index));
        let mut members = vec![FacadeMember { name, wit_name: wit_name.clone(), meaning }];
        if has_drop {
            let wit_name: Name = format!("{DROP_PREFIX}{wit_name}").into();
            let functions = &mut self.facade.functions;
            let function = *self.drops.entry(index).or_insert_with(|| {
                functions.push(FacadeFunction {
                    wit_name: wit_name.clone(),
                    position,
                    ty: Arc::new(Type::function(named(index), apply(Head::Io, [unit()]))),
                    params: vec![("self".into(), Conversion::Own(index))],
                    result: None,
                    drops: Some(index),
                });
                functions.len() - 1
            });
            members.push(function_member(wit_name, function));
        }
        members
    }

    fn function(
        &mut self,
        wit_name: &Name,
        function: &'a FunctionType,
        position: Position,
    ) -> Translated<FacadeMember<Meaning>> {
        if function.is_async {
            return Err("is async");
        }
        let (types, conversions) = self.each(function.params.iter().map(|(_, ty)| ty))?;
        let (result_type, result) = self.optional(function.result.as_ref())?;
        let action = apply(Head::Io, [result_type]);
        let ty = types.into_iter().rfold(action, |rest, param| Type::function(param, rest));
        self.facade.functions.push(FacadeFunction {
            wit_name: wit_name.clone(),
            position,
            ty: Arc::new(ty),
            params: function.params.iter().map(|(name, _)| name.clone()).zip(conversions).collect(),
            result,
            drops: None,
        });
        Ok(function_member(wit_name.clone(), self.facade.functions.len() - 1))
    }

    fn named(&mut self, mut named: &'a Arc<NamedType>) -> Translated<(u32, Conversion)> {
        while let TypeDefinition::SameAs(earlier) = &named.definition {
            named = earlier;
        }
        if let Some(known) = self.declared.get(&named.key()) {
            return known.clone();
        }
        let translated = self.definition(named).map(|(kind, conversion)| {
            let definition = TypeDef { name: type_name(&named.name), params: vec![], kind };
            (self.add_type(definition, TypeOrigin::Declared(named.clone())), conversion)
        });
        self.declared.insert(named.key(), translated.clone());
        translated
    }

    fn definition(&mut self, named: &'a NamedType) -> Translated<(TypeDefKind, Conversion)> {
        match &named.definition {
            TypeDefinition::Value(ValueType::Enum(cases)) => {
                let (kind, cases) = self.datatype(named, cases.iter().map(|case| (case, None)))?;
                Ok((kind, Conversion::Enum(cases)))
            }
            TypeDefinition::Value(ValueType::Variant(cases)) => {
                let cases = cases.iter().map(|(case, payload)| (case, payload.as_ref()));
                let (kind, cases) = self.datatype(named, cases)?;
                Ok((kind, Conversion::Variant(cases)))
            }
            TypeDefinition::Value(ty) => {
                self.value(ty).map(|(ty, conversion)| (TypeDefKind::Alias(ty), conversion))
            }
            // At run time a handle is this constructor, with a number that the engine has given out.
            TypeDefinition::Resource | TypeDefinition::SameAs(_) => {
                let (name, fields) = (type_name(&named.name), vec![apply(Head::Int, [])]);
                let constructors = vec![Constructor { name, fields }];
                let index = self.facade.types.len() as u32;
                Ok((TypeDefKind::Data { opaque: true, constructors }, Conversion::Own(index)))
            }
        }
    }

    fn datatype(
        &mut self,
        named: &'a NamedType,
        declared: impl Iterator<Item = (&'a Name, Option<&'a ValueType>)>,
    ) -> Translated<(TypeDefKind, Arc<[Case]>)> {
        let (mut constructors, mut cases) = (Vec::new(), Vec::new());
        for (case, payload) in declared {
            let name = self.constructors[&(named.key(), case)].clone();
            let (field, payload) = payload.map(|ty| self.value(ty)).transpose()?.unzip();
            constructors.push(Constructor { name: name.clone(), fields: Vec::from_iter(field) });
            cases.push(Case { wit_name: case.clone(), constructor: name, payload });
        }
        Ok((TypeDefKind::Data { opaque: false, constructors }, cases.into()))
    }

    fn value(&mut self, ty: &'a ValueType) -> Translated {
        let list = |item| apply(Head::List, [item]);
        Ok(match ty {
            ValueType::Primitive(primitive) => {
                (apply(primitive_head(*primitive)?, []), Conversion::Primitive(*primitive))
            }
            ValueType::Named(declared) | ValueType::Own(declared) => {
                self.named(declared).map(|(index, conversion)| (named(index), conversion))?
            }
            ValueType::Borrow(resource) => {
                self.named(resource).map(|(index, _)| (named(index), Conversion::Borrow(index)))?
            }
            ValueType::List(item) if *item.structure() == ValueType::Primitive(Primitive::U8) => {
                (self.standard("std/bytes", "Bytes", vec![]), Conversion::Bytes)
            }
            ValueType::List(item) => {
                let (ty, item) = self.value(item)?;
                (list(ty), Conversion::List(item.into()))
            }
            ValueType::FixedList(item, length) => {
                let (ty, item) = self.value(item)?;
                (list(ty), Conversion::FixedList(item.into(), *length))
            }
            ValueType::Map(key, value) => {
                let ((key_type, key), (value_type, value)) = (self.value(key)?, self.value(value)?);
                let pair = apply(Head::Tuple, [key_type, value_type]);
                (list(pair), Conversion::Map([key, value].into()))
            }
            ValueType::Tuple(items) => {
                let (mut types, items) = self.each(items.iter())?;
                let ty = if types.len() == 1 { types.remove(0) } else { apply(Head::Tuple, types) };
                (ty, Conversion::Tuple(items.into()))
            }
            ValueType::Record(fields) => {
                let (types, conversions) = self.each(fields.iter().map(|(_, ty)| ty))?;
                let fields = record_fields(fields.iter().map(|(name, _)| name).zip(conversions));
                let types = fields.positions.iter().map(|&position| types[position].clone());
                let ty = apply(Head::Record(fields.labels.clone()), types);
                (ty, Conversion::Record(fields.into()))
            }
            ValueType::Flags(flags) => {
                let boolean = Conversion::Primitive(Primitive::Bool);
                let fields = record_fields(flags.iter().map(|flag| (flag, boolean.clone())));
                let types = flags.iter().map(|_| apply(Head::Bool, []));
                let ty = apply(Head::Record(fields.labels.clone()), types);
                (ty, Conversion::Flags(fields.into()))
            }
            ValueType::Option(item) => {
                let (ty, item) = self.value(item)?;
                (self.standard("std/option", "Option", vec![ty]), Conversion::Option(item.into()))
            }
            ValueType::Result { ok, error } => {
                let (ok_type, ok) = self.optional(ok.as_deref())?;
                let (error_type, error) = self.optional(error.as_deref())?;
                let ty = self.standard("std/result", "Result", vec![error_type, ok_type]);
                (ty, Conversion::Result { ok: ok.map(Arc::new), error: error.map(Arc::new) })
            }
            ValueType::Variant(_) | ValueType::Enum(_) => return Err("has a variant with no name"),
            ValueType::Future(_) => return Err("has a future"),
            ValueType::Stream(_) => return Err("has a stream"),
        })
    }

    fn each(
        &mut self,
        types: impl Iterator<Item = &'a ValueType>,
    ) -> Translated<(Vec<Type>, Vec<Conversion>)> {
        types.map(|ty| self.value(ty)).collect()
    }

    /// A missing type is `Unit`.
    fn optional(&mut self, ty: Option<&'a ValueType>) -> Translated<(Type, Option<Conversion>)> {
        let (ty, conversion) = ty.map(|ty| self.value(ty)).transpose()?.unzip();
        Ok((ty.unwrap_or_else(unit), conversion))
    }

    fn standard(&mut self, module: &'static str, name: &str, arguments: Vec<Type>) -> Type {
        let is_it = |ty: &FacadeType| matches!(ty.origin, TypeOrigin::Standard(it) if it == module);
        let known = self.facade.types.iter().position(is_it).map(|index| index as u32);
        let index = known.unwrap_or_else(|| {
            let params = ["a", "b"][..arguments.len()].iter().map(|&param| param.into()).collect();
            let kind = TypeDefKind::Data { opaque: true, constructors: vec![] };
            self.add_type(TypeDef { name: name.into(), params, kind }, TypeOrigin::Standard(module))
        });
        apply(Head::Named(index), arguments)
    }

    fn add_type(&mut self, definition: TypeDef, origin: TypeOrigin) -> u32 {
        self.facade.types.push(FacadeType { definition, origin });
        self.facade.types.len() as u32 - 1
    }
}

fn function_member(wit_name: Name, index: usize) -> FacadeMember<Meaning> {
    FacadeMember { name: value_name(&wit_name), wit_name, meaning: Meaning::Function(index) }
}

/// A valid component has no two fields that differ only in case, so their labels differ too.
fn record_fields<'a>(fields: impl Iterator<Item = (&'a Name, Conversion)>) -> Fields {
    let field = |(name, conversion): (&Name, _)| Field {
        wit_name: name.clone(),
        label: value_name(name),
        conversion,
    };
    Fields::new(fields.map(field).collect())
}

fn primitive_head(primitive: Primitive) -> Translated<Head> {
    use Primitive::*;
    match primitive {
        Bool => Ok(Head::Bool),
        S8 | U8 | S16 | U16 | S32 | U32 | S64 | U64 => Ok(Head::Int),
        F32 | F64 => Ok(Head::Float),
        Char | String => Ok(Head::Str),
        ErrorContext => Err("has an error context"),
    }
}

fn apply(head: Head, arguments: impl IntoIterator<Item = Type>) -> Type {
    Type::Apply(head, Vec::from_iter(arguments))
}

fn named(index: u32) -> Type {
    apply(Head::Named(index), [])
}

fn unit() -> Type {
    apply(Head::Tuple, [])
}
