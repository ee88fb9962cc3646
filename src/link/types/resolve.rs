//! Finds what each entry of each part's table expands to, by following aliases and the wires of type inputs.

use rustc_hash::FxHashMap;

use super::{Meaning, Numbering, TypeFault, provided_type, substitute};
use crate::link::{InstanceId, Instances, OutputId, PartId, Provider, Wiring};
use crate::module::InputName;
use crate::stack;
use crate::types::{Type, TypeDef, TypeDefKind};

/// What stands for a provider that is no type. The check of its wire reports that.
const UNKNOWN: Meaning = Meaning { params: vec![], body: Type::Unknown };

/// The meaning of each number, and the faults among them.
pub(super) fn meanings(
    instances: &Instances,
    wiring: &Wiring,
    numbering: &Numbering,
) -> (Vec<Meaning>, FxHashMap<u32, TypeFault>) {
    let (states, (faults, unfilled)) =
        (vec![State::NotStarted; numbering.count], Default::default());
    let mut resolver = Resolver { instances, wiring, numbering, states, faults, unfilled };
    let mut meanings = Vec::with_capacity(numbering.count);
    for part in instances.all_parts() {
        let indices = 0..instances.interface(part).types.len() as u32;
        meanings.extend(indices.map(|index| resolver.entry(part, index)));
    }
    (meanings, resolver.faults)
}

#[derive(Clone)]
enum State {
    NotStarted,
    InProgress,
    Done(Meaning),
}

struct Resolver<'a> {
    instances: &'a Instances,
    wiring: &'a Wiring,
    numbering: &'a Numbering,
    /// By number.
    states: Vec<State>,
    faults: FxHashMap<u32, TypeFault>,
    /// The inputs of one name in one instance are one type, even while nothing fills them. This has the
    /// number of the first.
    unfilled: FxHashMap<(InstanceId, &'a InputName), u32>,
}

impl Resolver<'_> {
    fn entry(&mut self, part: PartId, index: u32) -> Meaning {
        let number = self.numbering.number(part, index);
        let definition = &self.instances.interface(part).types[index as usize];
        let body = match &self.states[number as usize] {
            State::Done(known) => return known.clone(),
            State::InProgress => {
                self.faults.insert(number, TypeFault::Circular);
                return Meaning { params: definition.params.clone(), body: Type::Unknown };
            }
            State::NotStarted => {
                self.states[number as usize] = State::InProgress;
                stack::deep(|| match &definition.kind {
                    TypeDefKind::Data { .. } => {
                        match provided_type(self.instances, self.wiring, (part, index)) {
                            Some(provided) => self.same_as(provided, definition),
                            None => Some(definition.applied(number)),
                        }
                    }
                    TypeDefKind::Alias(body) => {
                        substitute(body, |index| Some(self.entry(part, index)))
                    }
                    TypeDefKind::Input { .. } => self.input(part, index, definition),
                })
            }
        };
        if body.is_none() {
            self.faults.insert(number, TypeFault::TooLarge);
        }
        let meaning =
            Meaning { params: definition.params.clone(), body: body.unwrap_or(Type::Unknown) };
        self.states[number as usize] = State::Done(meaning.clone());
        meaning
    }

    /// `None` if it is too large. A provider of the wrong sort or arity gives `Unknown`.
    fn input(&mut self, part: PartId, index: u32, definition: &TypeDef) -> Option<Type> {
        let instances = self.instances;
        let Some(input) = instances.type_input(part, index) else { return Some(Type::Unknown) };
        let port = instances.port(input);
        // A type that is left to whoever rebinds the code is as abstract as one that is unfilled.
        let wire = self.wiring.wire(input).ok().filter(|_| !port.is_left_to_caller());
        let as_written = instances.type_as_written(input);
        let as_written =
            as_written.filter(|&ty| !(port.is_left_to_caller() && instances.is_datatype(ty)));
        let meaning = match (wire, as_written) {
            // A rebinder replaces the `use`, so the manifest's redirect of it does not count.
            (_, Some(alias)) if port.is_left_to_caller() => self.output(alias),
            (_, Some(alias)) if !instances.is_datatype(alias) => self.used_alias(part, alias)?,
            (None, Some(datatype)) => self.output(datatype),
            (Some(wire), _) => self.provided(part, &wire.provider)?,
            (None, None) if port.is_open() || port.is_left_to_caller() => {
                let first = self.unfilled.entry((instances.owner(part), &port.name));
                return Some(
                    definition.applied(*first.or_insert(self.numbering.number(part, index))),
                );
            }
            (None, None) => return Some(Type::Unknown),
        };
        if meaning.params.len() != definition.params.len() {
            return Some(Type::Unknown);
        }
        meaning.body.instantiate(&meaning.params, definition.applied(0).arguments())
    }

    /// The meaning of a definition that is another name for an output.
    fn same_as(&mut self, output: OutputId, definition: &TypeDef) -> Option<Type> {
        let Meaning { params, body } = self.output(output);
        body.instantiate(&params, definition.applied(0).arguments())
    }

    fn provided(&mut self, part: PartId, provider: &Provider) -> Option<Meaning> {
        Some(match provider {
            Provider::Output(output, _) => self.output(*output),
            Provider::Type(bound) => {
                let body = substitute(&bound.ty, |index| {
                    let output = bound.named[index as usize].output(self.instances, part);
                    Some(output.map_or(UNKNOWN, |output| self.output(output)))
                })?;
                Meaning { params: bound.params.clone(), body }
            }
            _ => UNKNOWN,
        })
    }

    /// An alias from a used module is written out when its user is compiled. So a redirect of that
    /// module never replaces the alias, only the datatypes inside it.
    fn used_alias(&mut self, user: PartId, alias: OutputId) -> Option<Meaning> {
        let (instances, Meaning { params, body }) = (self.instances, self.output(alias));
        let body = substitute(&body, |number| {
            let (part, index) = self.numbering.entry(number);
            let redirected = instances.datatype_at(part, index).and_then(|datatype| {
                self.wiring.redirected_type(
                    user,
                    instances.home_of_type(part, index),
                    &datatype.key,
                )
            });
            let definition = &instances.interface(part).types[index as usize];
            match redirected {
                Some(provider) => self.provided(user, &provider),
                None => Some(Meaning {
                    params: definition.params.clone(),
                    body: definition.applied(number),
                }),
            }
        })?;
        Some(Meaning { params, body })
    }

    fn output(&mut self, output: OutputId) -> Meaning {
        match self.instances.output(output).type_index() {
            Some(index) => self.entry(output.part, index),
            None => UNKNOWN,
        }
    }
}
