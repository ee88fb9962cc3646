//! To the linker, the old module's `Coin` and the new module's `Coin` are two types. To compare the
//! modules, each type of the old one is mapped to the new one's type of the same name.

use rustc_hash::FxHashMap;

use super::Inputs;
use crate::diagnostic::listing;
use crate::link::{InputId, InstanceId, Link, OutputId, PartId};
use crate::module::InputSort;
use crate::types::{Constructor, Head, Type, TypeDef, TypeDefKind};

/// A part, and a position in its table of types.
type TableEntry = (PartId, u32);

pub(super) struct TypeMapping<'a> {
    link: &'a Link,
    /// By the class of each datatype and each open type input of the old module.
    counterparts: FxHashMap<u32, TableEntry>,
}

impl<'a> TypeMapping<'a> {
    pub fn new(
        link: &'a Link,
        (old, old_inputs): (InstanceId, &Inputs),
        (new, new_inputs): (InstanceId, &Inputs),
    ) -> Self {
        let instances = &link.instances;
        let of_output =
            |output: OutputId| Some((output.part, instances.output(output).type_index()?));
        let of_input = |input: InputId| match instances.input(input).sort {
            InputSort::Type(index) => Some((input.part, index)),
            _ => None,
        };
        let datatypes = instances.get(old).datatypes.iter().filter_map(|datatype| {
            let hidden = || instances.get(new).datatype(&datatype.key).map(|other| other.output);
            let counterpart = instances.exported(new, &datatype.key).or_else(hidden)?;
            of_output(datatype.output).zip(of_output(counterpart))
        });
        let unfilled = old_inputs.iter().filter(|(_, inputs)| link.wire(inputs[0]).is_none());
        let unfilled = unfilled.filter_map(|(name, inputs)| {
            of_input(inputs[0]).zip(of_input(new_inputs.get(name)?[0]))
        });
        let by_class = |((part, index), counterpart)| (link.types.class(part, index), counterpart);
        Self { link, counterparts: datatypes.chain(unfilled).map(by_class).collect() }
    }

    /// A type of the new module, in the form in which equal types are identical.
    pub fn new_type(&self, part: PartId, ty: &Type) -> Type {
        self.link.types.canonical(&self.link.types.expand(part, ty).unwrap_or(Type::Unknown))
    }

    /// The same for a type of the old module, with each of its own types replaced by its counterpart.
    pub fn old_type(&self, part: PartId, ty: &Type) -> Type {
        self.new_type(part, ty).map_named(&mut |number, arguments| {
            self.counterpart(number, &arguments)
                .unwrap_or(Type::Apply(Head::Named(number), arguments))
        })
    }

    fn counterpart(&self, class: u32, arguments: &[Type]) -> Option<Type> {
        let &entry @ (part, index) = self.counterparts.get(&class)?;
        let definition =
            Some(self.definition(entry)).filter(|it| it.params.len() == arguments.len())?;
        self.new_type(part, &definition.applied(index)).instantiate(&definition.params, arguments)
    }

    fn definition(&self, (part, index): TableEntry) -> &TypeDef {
        &self.link.instances.interface(part).types[index as usize]
    }

    /// Why code written against the old type could fail with the new one.
    pub fn incompatibilities(&self, old: TableEntry, new: TableEntry) -> Vec<String> {
        let (before, after) = (self.definition(old), self.definition(new));
        if before.params.len() != after.params.len() {
            return vec!["it takes another number of parameters".to_owned()];
        }
        let arguments = before.applied(0).arguments().to_vec();
        let now = self.new_type(new.0, &Type::Apply(Head::Named(new.1), arguments));
        match &before.kind {
            TypeDefKind::Data { opaque: true, .. } => vec![],
            TypeDefKind::Data { constructors, .. } => {
                self.changed_constructors(old.0, constructors, &now)
            }
            _ if self.old_type(old.0, &before.applied(old.1)) == now => vec![],
            _ => vec!["it stands for another type".to_owned()],
        }
    }

    /// `needed` are those of a datatype of the old module's `part`, and `now` is the type in its place.
    fn changed_constructors(
        &self,
        part: PartId,
        needed: &[Constructor],
        now: &Type,
    ) -> Vec<String> {
        let datatype = match now.head() {
            Some(Head::Named(number)) => Some(self.link.types.definition(*number)),
            _ => None,
        };
        let Some((
            owner,
            TypeDef { params, kind: TypeDefKind::Data { opaque: false, constructors }, .. },
        )) = datatype
        else {
            return vec!["its constructors can no longer be used".to_owned()];
        };
        let fields =
            |constructor: &Constructor| Type::Apply(Head::Tuple, constructor.fields.clone());
        let mut reasons = Vec::new();
        for old @ Constructor { name, .. } in needed {
            let Some(new) = constructors.iter().find(|new| new.name == *name) else {
                reasons.push(format!("the constructor `{name}` is removed"));
                continue;
            };
            let new_fields =
                self.new_type(owner, &fields(new)).instantiate(params, now.arguments());
            if new_fields != Some(self.old_type(part, &fields(old))) {
                reasons.push(format!("the constructor `{name}` has other fields"));
            }
        }
        let is_added = |new: &&Constructor| needed.iter().all(|old| old.name != new.name);
        let added: Vec<_> = constructors.iter().filter(is_added).map(|new| &new.name).collect();
        if !added.is_empty() {
            reasons.push(format!("a `match` on the old type has no case for {}", listing(added)));
        }
        reasons
    }
}
