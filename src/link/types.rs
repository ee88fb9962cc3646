//! The types of the whole program, after every type input has been substituted.
//!
//! Each entry of each part's table gets a number, and a type here names entries by those numbers.
//! Aliases and filled inputs are expanded away, which leaves datatypes and unfilled inputs.
//!
//! Two copies of a datatype are the same type if their definitions are, and an opaque one is only
//! itself. Datatypes can be recursive across modules, so sameness is the largest relation that
//! holds: start with all copies of one declaration in one class, and split until nothing changes.

use rustc_hash::FxHashMap;

use super::{Datatype, InputId, InstanceId, Linker, OutputId, PartId, Provider};
use crate::diagnostic::{Name, Remark, limits};
use crate::module::{InputSort, Wanted};
use crate::stack;
use crate::types::{Constructor, Head, Type, TypeDef, TypeDefKind, explain_subtyping};

#[derive(Default)]
pub(super) struct Types {
    /// The number of each part's first entry.
    first: Vec<u32>,
    meanings: Vec<Option<TypeMeaning>>,
    /// For each entry, the first that is the same type.
    classes: Vec<u32>,
    /// The entries that could not be expanded.
    pub faults: FxHashMap<u32, TypeFault>,
}

/// A type with parameters.
#[derive(Clone)]
pub(super) struct TypeMeaning {
    pub params: Vec<Name>,
    pub body: Type,
}

impl TypeMeaning {
    const UNKNOWN: Self = Self { params: vec![], body: Type::Unknown };
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum TypeFault {
    Circular,
    TooLarge,
}

impl Types {
    pub fn resolve(linker: &Linker) -> Self {
        let parts = || (0..linker.owners.len() as u32).map(PartId);
        let mut types = Self::default();
        for part in parts() {
            types.first.push(types.meanings.len() as u32);
            types.meanings.resize(types.meanings.len() + linker.interface(part).types.len(), None);
        }
        let is_open = vec![false; types.meanings.len()];
        let mut resolver = Resolver { linker, types, is_open, unfilled: FxHashMap::default() };
        for part in parts() {
            (0..linker.interface(part).types.len() as u32)
                .for_each(|index| _ = resolver.entry(part, index));
        }
        let mut types = resolver.types;
        types.find_classes(linker);
        types
    }

    pub fn number(&self, part: PartId, index: u32) -> u32 {
        self.first[part.0 as usize] + index
    }

    pub fn entry(&self, number: u32) -> (PartId, u32) {
        let part = self.first.partition_point(|&first| first <= number) - 1;
        (PartId(part as u32), number - self.first[part])
    }

    pub fn class(&self, part: PartId, index: u32) -> u32 {
        self.classes[self.number(part, index) as usize]
    }

    /// `None` if the result is too large.
    fn expand(&self, part: PartId, ty: &Type) -> Option<Type> {
        substitute(ty, |index| self.meanings[self.number(part, index) as usize].clone())
    }

    fn find_classes(&mut self, linker: &Linker) {
        self.classes = (0..self.meanings.len() as u32).collect();
        let mut declarations = FxHashMap::<_, Vec<(u32, Vec<Constructor>)>>::default();
        let datatypes = linker.instances.iter().flat_map(|instance| &instance.datatypes);
        for Datatype { output, .. } in datatypes {
            let Some(index) = linker.output(*output).type_index() else { continue };
            let definition = &linker.interface(output.part).types[index as usize];
            if let TypeDefKind::Data { opaque: false, constructors } = &definition.kind {
                let key = (&linker.unit(output.part).name, &definition.name, &definition.params);
                let member = (self.number(output.part, index), constructors.clone());
                declarations.entry(key).or_default().push(member);
            }
        }
        let mut groups: Vec<_> =
            declarations.into_values().filter(|copies| copies.len() > 1).collect();
        for copies in &mut groups {
            let first = copies[0].0;
            for (number, constructors) in copies {
                self.classes[*number as usize] = first;
                for field in constructors.iter_mut().flat_map(|it| &mut it.fields) {
                    // A field that cannot be expanded makes its copy unlike any other.
                    let unique = || Type::Variable(number.to_string().into());
                    *field = self.expand(self.entry(*number).0, field).unwrap_or_else(unique);
                }
            }
        }
        while groups.iter().filter(|copies| self.split(copies)).count() > 0 {}
    }

    /// Separates the copies whose definitions differ under the current classes.
    fn split(&mut self, copies: &[(u32, Vec<Constructor>)]) -> bool {
        let mut firsts = FxHashMap::default();
        let new_class = |(number, constructors): &(u32, Vec<Constructor>)| {
            let fields = |it: &Constructor| {
                (it.name.clone(), it.fields.iter().map(|ty| self.canonical(ty)).collect())
            };
            let shape: Vec<(Name, Vec<Type>)> = constructors.iter().map(fields).collect();
            (*number, *firsts.entry((self.classes[*number as usize], shape)).or_insert(*number))
        };
        let updates: Vec<_> = copies.iter().map(new_class).collect();
        let changes = |&(number, class): &(u32, u32)| {
            std::mem::replace(&mut self.classes[number as usize], class) != class
        };
        updates.iter().map(changes).filter(|&changed| changed).count() > 0
    }

    /// The form in which equal types are identical.
    pub fn canonical(&self, ty: &Type) -> Type {
        ty.map_named(&mut |number, arguments| {
            Type::Apply(Head::Named(self.classes[number as usize]), arguments)
        })
    }
}

/// Replaces each named type by its meaning. `None` if one has none, or the result is too large.
fn substitute(ty: &Type, mut meaning: impl FnMut(u32) -> Option<TypeMeaning>) -> Option<Type> {
    let (mut is_whole, mut room) = (true, 10 * limits::TYPE_NODES);
    let result = ty.map_named(&mut |index, arguments| {
        let expanded = meaning(index)
            .filter(|_| is_whole)
            .and_then(|it| it.body.instantiate(&it.params, &arguments));
        let expanded = expanded
            .filter(|ty| room.checked_sub(ty.parts().count()).map(|left| room = left).is_some());
        is_whole &= expanded.is_some();
        expanded.unwrap_or(Type::Unknown)
    });
    is_whole.then_some(result)
}

struct Resolver<'a> {
    linker: &'a Linker,
    types: Types,
    is_open: Vec<bool>,
    /// The inputs of one name in one instance are one type, even while nothing fills them.
    unfilled: FxHashMap<(InstanceId, &'a Wanted), u32>,
}

impl<'a> Resolver<'a> {
    fn entry(&mut self, part: PartId, index: u32) -> TypeMeaning {
        let number = self.types.number(part, index);
        if let Some(known) = &self.types.meanings[number as usize] {
            return known.clone();
        }
        let definition = &self.linker.interface(part).types[index as usize];
        let params = definition.params.clone();
        if std::mem::replace(&mut self.is_open[number as usize], true) {
            self.types.faults.insert(number, TypeFault::Circular);
            return TypeMeaning { params, body: Type::Unknown };
        }
        let body = stack::deep(|| match &definition.kind {
            TypeDefKind::Data { .. } => Some(definition.applied(number)),
            TypeDefKind::Alias(body) => substitute(body, |index| Some(self.entry(part, index))),
            TypeDefKind::Input { .. } => self.input(part, index, definition),
        });
        let body = body.unwrap_or_else(|| {
            self.types.faults.insert(number, TypeFault::TooLarge);
            Type::Unknown
        });
        self.types.meanings[number as usize].insert(TypeMeaning { params, body }).clone()
    }

    /// A provider of the wrong sort or arity gives `Unknown`; checking the wire reports it.
    fn input(&mut self, part: PartId, index: u32, definition: &TypeDef) -> Option<Type> {
        let linker = self.linker;
        let Some(input) = linker.type_input(part, index) else { return Some(Type::Unknown) };
        // A type that is left to whoever rebinds the code is as abstract as one that is unfilled.
        let is_abstract = linker.is_left_to_caller(input);
        let provider = linker.wire(input).filter(|_| !is_abstract).map(|wire| wire.provider);
        let meaning = match (provider, linker.type_as_named(input)) {
            (_, Some(named)) if !linker.is_datatype(named) => self.redirect_inside(part, named)?,
            (None, Some(named)) => self.output(named),
            (Some(provider), _) => self.provided(part, &provider)?,
            (None, None) if !linker.port(input).is_open() && !is_abstract => {
                return Some(Type::Unknown);
            }
            (None, None) => {
                let key = (linker.owner(part), &linker.port(input).wanted);
                let first = self.unfilled.entry(key).or_insert(self.types.number(part, index));
                return Some(definition.applied(*first));
            }
        };
        if meaning.params.len() != definition.params.len() {
            return Some(Type::Unknown);
        }
        meaning.body.instantiate(&meaning.params, definition.applied(0).arguments())
    }

    fn provided(&mut self, part: PartId, provider: &Provider) -> Option<TypeMeaning> {
        let linker = self.linker;
        Some(match provider {
            Provider::Output(output, _) => self.output(*output),
            Provider::Type(bound) => {
                let named = |index: u32| {
                    let output = linker.named_output(part, &bound.named[index as usize]);
                    Some(output.map_or(TypeMeaning::UNKNOWN, |output| self.output(output)))
                };
                TypeMeaning { params: bound.params.clone(), body: substitute(&bound.ty, named)? }
            }
            _ => TypeMeaning::UNKNOWN,
        })
    }

    /// A used alias is written out when its user is compiled. So a redirect never replaces the
    /// alias, only the datatypes inside it.
    fn redirect_inside(&mut self, user: PartId, alias: OutputId) -> Option<TypeMeaning> {
        let (linker, TypeMeaning { params, body }) = (self.linker, self.output(alias));
        let body = substitute(&body, |number| {
            let (part, index) = self.types.entry(number);
            let key = linker.datatype_at(part, index).map(|datatype| &datatype.key);
            match key.and_then(|key| linker.redirected_type(user, linker.module_of(part), key)) {
                Some(provider) => self.provided(user, &provider),
                None => {
                    let definition = &linker.interface(part).types[index as usize];
                    Some(TypeMeaning {
                        params: definition.params.clone(),
                        body: definition.applied(number),
                    })
                }
            }
        })?;
        Some(TypeMeaning { params, body })
    }

    fn output(&mut self, output: OutputId) -> TypeMeaning {
        match self.linker.output(output).type_index() {
            Some(index) => self.entry(output.part, index),
            None => TypeMeaning::UNKNOWN,
        }
    }
}

impl Linker {
    pub(super) fn type_input(&self, part: PartId, index: u32) -> Option<InputId> {
        let mut inputs = self.interface(part).inputs.iter();
        let position =
            inputs.position(|input| matches!(input.sort, InputSort::Type(own) if own == index));
        position.map(|index| InputId { part, index })
    }

    /// A type of a part's interface, in the whole program's terms. `None` if it is too large.
    pub fn expand(&self, part: PartId, ty: &Type) -> Option<Type> {
        self.types.expand(part, ty)
    }

    /// The definition behind a number in an expanded type, and the part that holds it.
    pub fn definition(&self, number: u32) -> (PartId, &TypeDef) {
        let (part, index) = self.types.entry(number);
        (part, &self.interface(part).types[index as usize])
    }

    /// The form of an expanded type in which equal types are identical.
    pub fn canonical(&self, ty: &Type) -> Type {
        self.types.canonical(ty)
    }

    pub(super) fn datatype_at(&self, part: PartId, index: u32) -> Option<&Datatype> {
        let mut datatypes = self.instance(self.owner(part)).datatypes.iter();
        datatypes
            .find(|it| it.output.part == part && self.output(it.output).type_index() == Some(index))
    }

    pub(super) fn is_datatype(&self, output: OutputId) -> bool {
        self.type_definition(output).is_some_and(|it| matches!(it.kind, TypeDefKind::Data { .. }))
    }

    /// For a type that a source file takes from a used module, that module's own output.
    pub(super) fn type_as_named(&self, input: InputId) -> Option<OutputId> {
        let Wanted { module, name } = &self.input(input).wanted;
        let used = self.unit(input.part).file.and(module.as_ref())?;
        self.exported(self.find(used)?, name)
    }

    /// Checks two expanded types, and says why the first is no subtype of the second.
    pub fn fits(&self, provided: &Type, wanted: &Type) -> Result<(), Vec<Remark>> {
        let (provided, wanted) = (self.canonical(provided), self.canonical(wanted));
        explain_subtyping(&provided, &wanted, &self.names_apart([&provided, &wanted]))
    }
}
