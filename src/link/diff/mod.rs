//! Whether one module can replace another: it must give at least as much, and need no more.

mod components;
mod types;

use std::collections::BTreeMap;

use super::describe::{SignatureEntry, spell};
use super::{InputId, InstanceId, Instances, Link, ModuleKind, OutputId, Provider, Wire};
use crate::diagnostic::{Name, Remark};
use crate::module::{ForeignType, InputSort, OutputSort};
use crate::package::PackageId;
use crate::types::Type;
use types::TypeMapping;

#[derive(Debug)]
pub(crate) struct Change {
    pub is_breaking: bool,
    pub summary: String,
    pub reasons: Vec<String>,
    /// Set if it only adds or drops an input that this pure standard module fills.
    pub pure_library: Option<Name>,
}

impl Change {
    pub(super) fn breaking(summary: String) -> Self {
        Self { is_breaking: true, summary, reasons: vec![], pure_library: None }
    }

    pub(super) fn compatible(summary: String) -> Self {
        Self { is_breaking: false, summary, reasons: vec![], pure_library: None }
    }

    fn because(self, reason: &str) -> Self {
        Self { reasons: vec![reason.to_owned()], ..self }
    }
}

/// A module's open inputs by name. A sum may ask for one name at several types.
type Inputs = BTreeMap<String, Vec<InputId>>;

pub(crate) fn changes(link: &Link, old: InstanceId, new: InstanceId) -> Vec<Change> {
    changes_without_inputs(link, old, new, &[])
}

/// The same, as if the new module did not have these inputs.
pub(super) fn changes_without_inputs(
    link: &Link,
    old: InstanceId,
    new: InstanceId,
    hidden: &[InputId],
) -> Vec<Change> {
    let instances = &*link.instances;
    if let [Some(ModuleKind::Component), Some(ModuleKind::Component)] =
        [old, new].map(|id| instances.kind_of(id))
    {
        return components::changes(instances, old, new, hidden);
    }
    let inputs_of = |module| {
        let mut inputs = Inputs::new();
        for input in instances.open_inputs(module).into_iter().filter(|it| !hidden.contains(it)) {
            inputs.entry(instances.input_title(input)).or_default().push(input);
        }
        inputs
    };
    let (mut old_inputs, mut new_inputs) = (inputs_of(old), inputs_of(new));
    let mapping = TypeMapping::new(link, (old, &old_inputs), (new, &new_inputs));
    // A signature says what a module gives, and nothing of what it may need.
    if instances.is_signature(old) {
        (old_inputs, new_inputs) = Default::default();
    }
    let differ = Differ { link, instances, old, new, mapping };
    let mut changes = differ.inputs(&old_inputs, &new_inputs);
    changes.extend(differ.outputs(&old_inputs));
    changes.extend(differ.constructor_clashes());
    changes.dedup_by(|later, earlier| later.summary == earlier.summary);
    changes
}

struct Differ<'a> {
    link: &'a Link,
    instances: &'a Instances,
    old: InstanceId,
    new: InstanceId,
    mapping: TypeMapping<'a>,
}

#[derive(Clone, Copy)]
enum Side {
    Input,
    Output,
}

impl Side {
    fn noun(self) -> &'static str {
        match self {
            Self::Input => "input",
            Self::Output => "output",
        }
    }

    /// What users of the old module provide, and what it must then fit.
    fn provided_and_wanted<T>(self, [old, new]: [T; 2]) -> (T, T) {
        match self {
            Self::Input => (old, new),
            Self::Output => (new, old),
        }
    }
}

impl Differ<'_> {
    fn inputs(&self, old_inputs: &Inputs, new_inputs: &Inputs) -> Vec<Change> {
        let mut changes = Vec::new();
        for (name, inputs) in new_inputs {
            for &new in inputs {
                changes.extend(match old_inputs.get(name) {
                    Some(olds) => self.changed_input(name, self.closest_input(olds, new), new),
                    None => Some(self.marking_library(self.added_input(name, new), new)),
                });
            }
        }
        let removed = old_inputs.iter().filter(|(name, _)| !new_inputs.contains_key(*name));
        changes.extend(removed.map(|(name, inputs)| {
            self.marking_library(self.removed_input(name, inputs[0]), inputs[0])
        }));
        changes
    }

    fn marking_library(&self, change: Change, input: InputId) -> Change {
        let provider = self.link.wire(input).and_then(|wire| wire.provider.output());
        let unit = provider.map(|output| self.instances.unit(output.part));
        let is_pure =
            unit.is_some_and(|unit| unit.package == PackageId::STANDARD && !unit.has_effects);
        let used = self.instances.port(input).name.module.clone();
        Change { pure_library: used.filter(|_| is_pure && !change.is_breaking), ..change }
    }

    /// The old provider of a name fits all the old inputs of that name, so it is enough for the new
    /// input to accept the type of one. An equal type is the best match.
    fn closest_input(&self, olds: &[InputId], new: InputId) -> InputId {
        let is_equal_if_fitting =
            |old: InputId| match [old, new].map(|it| &self.instances.input(it).sort) {
                [InputSort::Value(before), InputSort::Value(after)] => {
                    let (given, needed) = (
                        self.mapping.old_type(old.part, before),
                        self.mapping.new_type(new.part, after),
                    );
                    self.link.types.fits(&given, &needed).is_ok().then(|| given == needed)
                }
                [InputSort::Foreign(given), InputSort::Foreign(needed)] => {
                    given.fits(needed).is_ok().then_some(false)
                }
                _ => None,
            };
        let fitting = olds.iter().filter_map(|&old| Some((old, is_equal_if_fitting(old)?)));
        fitting.min_by_key(|&(_, is_equal)| !is_equal).map_or(olds[0], |(old, _)| old)
    }

    fn added_input(&self, name: &str, input: InputId) -> Change {
        let (instances, port) = (self.instances, self.instances.port(input));
        let is_output_of = |module| {
            port.name.is_plain() && instances.exported(module, &port.name.member).is_some()
        };
        if is_output_of(self.new) && is_output_of(self.old) {
            return Change::breaking(format!("output `{name}` becomes virtual"))
                .because("an `override` of it now changes what its own module computes");
        }
        // Another project will not have this one's stubs, nor its list of the host's imports.
        let holds_anywhere = |wire: &Wire| !port.kind.is_foreign() || wire.place.is_none();
        let wire =
            self.link.wire(input).filter(|wire| !port.name.is_plain() && holds_anywhere(wire));
        let how = match wire.map(|wire| wire.provider) {
            Some(Provider::Host) => "and WASI provides it",
            _ if is_output_of(self.new) => "and its own output fills it",
            Some(Provider::Output(output, _)) if instances.unit(output.part).has_effects => {
                "an effect that its `use` wires"
            }
            Some(_) => "and its `use` wires it",
            None => {
                return Change::breaking(format!("input `{name}` is added, and must be filled"));
            }
        };
        Change::compatible(format!("input `{name}` is added, {how}"))
    }

    fn changed_input(&self, name: &str, old: InputId, new: InputId) -> Option<Change> {
        let arity = |input: InputId, index: u32| {
            self.instances.interface(input.part).types[index as usize].params.len()
        };
        match (&self.instances.input(old).sort, &self.instances.input(new).sort) {
            (InputSort::Value(before), InputSort::Value(after)) => {
                let types = [
                    self.mapping.old_type(old.part, before),
                    self.mapping.new_type(new.part, after),
                ];
                let shown = [spell(self.link, old.part, before), spell(self.link, new.part, after)];
                self.changed_value(Side::Input, name, shown, types)
            }
            (InputSort::Foreign(before), InputSort::Foreign(after)) => {
                changed_foreign(Side::Input, name, [before, after])
            }
            (&InputSort::Type(before), &InputSort::Type(after))
                if arity(old, before) == arity(new, after) =>
            {
                None
            }
            _ => Some(Change::breaking(format!("input `{name}` is another kind of thing"))),
        }
    }

    fn removed_input(&self, name: &str, input: InputId) -> Change {
        let is_output_of = |module| self.instances.exported(module, name).is_some();
        if self.instances.port(input).name.is_plain()
            && is_output_of(self.old)
            && is_output_of(self.new)
        {
            return Change::breaking(format!("output `{name}` is no longer virtual"))
                .because("an `override` of it no longer changes what its own module computes");
        }
        Change::compatible(format!("input `{name}` is no longer needed"))
    }

    fn outputs(&self, old_inputs: &Inputs) -> Vec<Change> {
        let (instances, mut changes) = (self.instances, Vec::new());
        for (name, old) in instances.get(self.old).outputs() {
            changes.extend(match instances.exported(self.new, name) {
                Some(new) => self.changed_output(name, old, new),
                None => Some(Change::breaking(format!("output `{name}` is removed"))),
            });
        }
        for (name, new) in instances.get(self.new).outputs() {
            if instances.exported(self.old, name).is_none() {
                changes.push(self.added_output(name, new, old_inputs));
            }
        }
        changes
    }

    fn added_output(&self, name: &Name, output: OutputId, old_inputs: &Inputs) -> Change {
        let (instances, summary) = (self.instances, format!("output `{name}` is added"));
        if old_inputs
            .get(name.as_str())
            .is_some_and(|inputs| instances.port(inputs[0]).name.is_plain())
        {
            return Change::breaking(summary).because(
                "it takes the place of the input of that name, and of whatever filled that",
            );
        }
        let was_constructor =
            instances.exported_constructors(self.old).any(|(own, ..)| own == name);
        if was_constructor && instances.type_definition(output).is_none() {
            return Change::breaking(summary)
                .because("it takes the place of the constructor of that name");
        }
        Change::compatible(summary)
    }

    fn changed_output(&self, name: &Name, old: OutputId, new: OutputId) -> Option<Change> {
        let (before, after) = (self.instances.output(old), self.instances.output(new));
        if after.is_bodiless && !before.is_bodiless {
            return Some(Change::breaking(format!("output `{name}` loses its definition")));
        }
        let entries = [old, new].map(|output| SignatureEntry::of_output(self.link, output, name));
        let reasons = match (&before.sort, &after.sort) {
            (OutputSort::Value { ty: before, .. }, OutputSort::Value { ty: after, .. }) => {
                let types = [
                    self.mapping.old_type(old.part, before),
                    self.mapping.new_type(new.part, after),
                ];
                return self.changed_value(
                    Side::Output,
                    name,
                    entries.map(|entry| entry.ty),
                    types,
                );
            }
            (OutputSort::Foreign { ty: before, .. }, OutputSort::Foreign { ty: after, .. }) => {
                return changed_foreign(Side::Output, name, [before, after]);
            }
            (OutputSort::Foreign { .. }, _) | (_, OutputSort::Foreign { .. }) => {
                vec!["it is in another language".to_owned()]
            }
            (&OutputSort::Type(before), &OutputSort::Type(after)) => {
                self.mapping.incompatibilities((old.part, before), (new.part, after))
            }
            _ => vec!["a value and a type cannot replace each other".to_owned()],
        };
        let summary = match entries.map(|entry| entry.declaration()) {
            [before, after] if before != after => {
                format!("output `{name}` changes from `{before}` to `{after}`")
            }
            _ if reasons.is_empty() => return None,
            _ => format!("output `{name}` changes with the types that it names"),
        };
        Some(Change { is_breaking: !reasons.is_empty(), summary, reasons, pure_library: None })
    }

    /// Each pair has the old type, then the new.
    fn changed_value(
        &self,
        side: Side,
        name: &str,
        shown: [String; 2],
        pair: [Type; 2],
    ) -> Option<Change> {
        let (types, (provided, wanted)) =
            (&self.link.types, side.provided_and_wanted(pair.each_ref()));
        let verdict = types.fits(provided, wanted);
        if verdict.is_ok() && types.fits(wanted, provided).is_ok() {
            return None;
        }
        // They are written alike if what changed is a type that they name.
        let [before, after] =
            if shown[0] == shown[1] { types.show_apart(pair.each_ref()) } else { shown };
        let summary = format!("{} `{name}` changes from `{before}` to `{after}`", side.noun());
        let is_breaking = verdict.is_err();
        let details = verdict.err().into_iter().flatten().filter(Remark::is_detail);
        Some(Change {
            is_breaking,
            summary,
            reasons: details.map(|note| note.to_string()).collect(),
            pure_library: None,
        })
    }

    /// A constructor that two of a module's types have cannot be named through that module.
    fn constructor_clashes(&self) -> Vec<Change> {
        let datatypes_by_constructor = |module| {
            let mut all = BTreeMap::<&Name, Vec<OutputId>>::new();
            for (name, datatype, _) in self.instances.exported_constructors(module) {
                let datatypes = all.entry(name).or_default();
                if !datatypes.contains(&datatype) {
                    datatypes.push(datatype);
                }
            }
            all
        };
        let (before, after) =
            (datatypes_by_constructor(self.old), datatypes_by_constructor(self.new));
        let was_unique = |name| before.get(name).is_some_and(|datatypes| datatypes.len() == 1);
        let clashing = after
            .into_iter()
            .filter(|&(name, ref datatypes)| datatypes.len() > 1 && was_unique(name));
        clashing
            .map(|(name, _)| {
                Change::breaking(format!("the constructor `{name}` now belongs to two types"))
            })
            .collect()
    }
}

fn changed_foreign(side: Side, name: &str, [old, new]: [&ForeignType; 2]) -> Option<Change> {
    let (provided, wanted) = side.provided_and_wanted([old, new]);
    (old != new).then(|| {
        let summary = format!("{} `{name}` changes from `{old}` to `{new}`", side.noun());
        let reasons = Vec::from_iter(provided.fits(wanted).err());
        Change { is_breaking: !reasons.is_empty(), summary, reasons, pure_library: None }
    })
}
