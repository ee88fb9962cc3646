//! Whether one module can replace another: it must give at least as much and need no more.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::{Datatype, InputId, InstanceId, Linker, OutputId, PartId, Provider, Wire};
use crate::diagnostic::{Name, Remark, listing};
use crate::module::{InputSort, OutputSort};
use crate::types::{Constructor, Head, Type, TypeDef, TypeDefKind};
use crate::wasm::ExternType;

#[derive(Debug)]
pub(crate) struct Change {
    pub is_breaking: bool,
    pub summary: String,
    pub reasons: Vec<String>,
}

impl Linker {
    pub fn diff(&self, old: InstanceId, new: InstanceId) -> Vec<Change> {
        let mut diff =
            Differ { linker: self, old, new, counterparts: FxHashMap::default(), changes: vec![] };
        let (mut old_inputs, mut new_inputs) = (diff.inputs(old), diff.inputs(new));
        diff.pair_types(old, &old_inputs, &new_inputs);
        // A signature says what a module gives, and nothing of what it may need.
        if self.is_signature(old) {
            (old_inputs, new_inputs) = Default::default();
        }
        for (name, inputs) in &new_inputs {
            for &input in inputs {
                // A sum may ask for one name at several types, and its provider fits them all.
                let olds = old_inputs.get(name).map_or(&[][..], Vec::as_slice);
                let served = olds.iter().filter(|&&old| diff.serves(old, input));
                let closest = served.min_by_key(|&&old| !diff.serves_exactly(old, input));
                diff.input(name, closest.or(olds.first()).copied(), input);
            }
        }
        for (name, inputs) in old_inputs.iter().filter(|(name, _)| !new_inputs.contains_key(*name))
        {
            diff.lost_input(name, inputs[0]);
        }
        for name in self.instance(old).mixin.outputs.keys() {
            match (self.exported(old, name), self.exported(new, name)) {
                (Some(before), Some(after)) => diff.output(name, before, after),
                _ => diff.note(true, format!("output `{name}` is removed"), vec![]),
            }
        }
        for name in self
            .instance(new)
            .mixin
            .outputs
            .keys()
            .filter(|name| self.exported(old, name).is_none())
        {
            diff.added_output(name, old_inputs.get(name.as_str()).map(|inputs| inputs[0]));
        }
        diff.constructor_clashes();
        diff.changes
    }
}

struct Differ<'a> {
    linker: &'a Linker,
    old: InstanceId,
    new: InstanceId,
    /// For each datatype or open type of the old module, the new one's type of the same name.
    counterparts: FxHashMap<u32, (PartId, u32)>,
    changes: Vec<Change>,
}

enum Side {
    Input,
    Output,
}

type Inputs = BTreeMap<String, Vec<InputId>>;

impl Differ<'_> {
    fn note(&mut self, is_breaking: bool, summary: String, reasons: Vec<String>) {
        if self.changes.last().is_none_or(|last| last.summary != summary) {
            self.changes.push(Change { is_breaking, summary, reasons });
        }
    }

    fn inputs(&self, module: InstanceId) -> Inputs {
        let mut inputs = Inputs::new();
        for input in self.linker.open_inputs(module) {
            inputs.entry(self.linker.input_title(input)).or_default().push(input);
        }
        inputs
    }

    fn pair_types(&mut self, old: InstanceId, old_inputs: &Inputs, new_inputs: &Inputs) {
        let linker = self.linker;
        let of_output = |output: OutputId| Some((output.part, linker.output(output).type_index()?));
        let of_input = |input: InputId| match linker.input(input).sort {
            InputSort::Type(index) => Some((input.part, index)),
            _ => None,
        };
        let datatypes = linker.instance(old).datatypes.iter().filter_map(
            |Datatype { key: name, output, .. }| {
                let hidden = || linker.instance(self.new).datatype(name).map(|it| it.output);
                Some((
                    of_output(*output)?,
                    of_output(linker.exported(self.new, name).or_else(hidden)?)?,
                ))
            },
        );
        let open = old_inputs.iter().filter(|(_, inputs)| linker.wire(inputs[0]).is_none());
        let open = open.filter_map(|(name, inputs)| {
            Some((of_input(inputs[0])?, of_input(new_inputs.get(name)?[0])?))
        });
        let pairs = datatypes
            .chain(open)
            .map(|((part, index), new)| (linker.types.class(part, index), new));
        self.counterparts = pairs.collect();
    }

    fn definition(&self, (part, index): (PartId, u32)) -> &TypeDef {
        &self.linker.interface(part).types[index as usize]
    }

    fn new_type(&self, part: PartId, ty: &Type) -> Type {
        self.linker.types.canonical(&self.linker.expand(part, ty).unwrap_or(Type::Unknown))
    }

    /// An old type, retold in the new module's types.
    fn old_type(&self, part: PartId, ty: &Type) -> Type {
        self.new_type(part, ty).map_named(&mut |number, arguments| {
            let counterpart = self.counterparts.get(&number).map(|&it| (it, self.definition(it)));
            let counterpart =
                counterpart.filter(|(_, definition)| definition.params.len() == arguments.len());
            let retold = counterpart.and_then(|((part, index), definition)| {
                self.new_type(part, &definition.applied(index))
                    .instantiate(&definition.params, &arguments)
            });
            retold.unwrap_or(Type::Apply(Head::Named(number), arguments))
        })
    }

    fn value_types(&self, old: InputId, new: InputId) -> Option<(Type, Type)> {
        match (&self.linker.input(old).sort, &self.linker.input(new).sort) {
            (InputSort::Value(before), InputSort::Value(after)) => {
                Some((self.old_type(old.part, before), self.new_type(new.part, after)))
            }
            _ => None,
        }
    }

    fn serves(&self, old: InputId, new: InputId) -> bool {
        if let (Some(given), Some(needed)) =
            (self.linker.input(old).wasm_type(), self.linker.input(new).wasm_type())
        {
            return given.fits(needed).is_ok();
        }
        self.value_types(old, new)
            .is_some_and(|(given, needed)| self.linker.fits(&given, &needed).is_ok())
    }

    fn serves_exactly(&self, old: InputId, new: InputId) -> bool {
        self.value_types(old, new).is_some_and(|(given, needed)| given == needed)
    }

    fn input(&mut self, name: &str, old: Option<InputId>, new: InputId) {
        let linker = self.linker;
        let wanted = &linker.port(new).wanted;
        let is_own = wanted.module.is_none() && linker.exported(self.new, &wanted.name).is_some();
        let Some(old) = old else {
            if is_own && linker.exported(self.old, &wanted.name).is_some() {
                let reason = "an `override` of it now changes what its own module computes";
                return self.note(
                    true,
                    format!("output `{name}` becomes virtual"),
                    vec![reason.into()],
                );
            }
            // Another project will not have this one's stubs, nor its list of the host's imports.
            let is_usual = |wire: &Wire| linker.port(new).import.is_none() || wire.place.is_none();
            let provider = linker.wire(new).filter(|it| wanted.module.is_some() && is_usual(it));
            let provider = provider.map(|wire| wire.provider);
            let (is_breaking, how) = match provider {
                Some(Provider::Host) => (false, ", and WASI provides it"),
                _ if is_own => (false, ", and its own output fills it"),
                Some(Provider::Output(it, _)) if linker.unit(it.part).has_effects => {
                    (false, ", an effect that its `use` wires")
                }
                Some(_) => (false, ", and its `use` wires it"),
                None => (true, ", and must be filled"),
            };
            return self.note(is_breaking, format!("input `{name}` is added{how}"), vec![]);
        };
        match (&linker.input(old).sort, &linker.input(new).sort) {
            (InputSort::Value(before), InputSort::Value(after)) => {
                let types = [self.old_type(old.part, before), self.new_type(new.part, after)];
                let shown = [linker.spell(old.part, before), linker.spell(new.part, after)];
                self.compare(Side::Input, name, shown, types);
            }
            (InputSort::Wasm(before), InputSort::Wasm(after)) => {
                self.compare_wasm(Side::Input, name, [before, after])
            }
            (&InputSort::Type(before), &InputSort::Type(after))
                if self.definition((old.part, before)).params.len()
                    == self.definition((new.part, after)).params.len() => {}
            _ => self.note(true, format!("input `{name}` is another kind of thing"), vec![]),
        }
    }

    fn lost_input(&mut self, name: &str, input: InputId) {
        let is_output = |module| self.linker.exported(module, name).is_some();
        if self.linker.port(input).wanted.module.is_none()
            && is_output(self.old)
            && is_output(self.new)
        {
            let reason = "an `override` of it no longer changes what its own module computes";
            self.note(true, format!("output `{name}` is no longer virtual"), vec![reason.into()]);
        } else {
            self.note(false, format!("input `{name}` is no longer needed"), vec![]);
        }
    }

    fn added_output(&mut self, name: &Name, input: Option<InputId>) {
        let was_input = input.is_some_and(|it| self.linker.port(it).wanted.module.is_none());
        let hides_constructor = self.linker.exported_constructors(self.old).any(|it| it.0 == name)
            && self
                .linker
                .exported(self.new, name)
                .is_some_and(|it| self.linker.arity(it).is_none());
        let reason = match () {
            () if was_input => {
                "it takes the place of the input of that name, and of whatever filled that"
            }
            () if hides_constructor => "it takes the place of the constructor of that name",
            () => return self.note(false, format!("output `{name}` is added"), vec![]),
        };
        self.note(true, format!("output `{name}` is added"), vec![reason.to_owned()]);
    }

    /// A constructor that two of a module's types have cannot be named through that module.
    fn constructor_clashes(&mut self) {
        let owners = |module| {
            let mut owners = BTreeMap::<&Name, Vec<OutputId>>::new();
            for (name, datatype, _) in self.linker.exported_constructors(module) {
                let owners = owners.entry(name).or_default();
                owners.extend((!owners.contains(&datatype)).then_some(datatype));
            }
            owners
        };
        let (before, after) = (owners(self.old), owners(self.new));
        for (name, owners) in after {
            if owners.len() > 1 && before.get(name).is_some_and(|it| it.len() == 1) {
                self.note(
                    true,
                    format!("the constructor `{name}` now belongs to two types"),
                    vec![],
                );
            }
        }
    }

    fn output(&mut self, name: &Name, old: OutputId, new: OutputId) {
        let linker = self.linker;
        if linker.output(new).is_bodiless && !linker.output(old).is_bodiless {
            return self.note(true, format!("output `{name}` loses its definition"), vec![]);
        }
        let shown = (linker.output_entry(old, name), linker.output_entry(new, name));
        let reasons = match (&linker.output(old).sort, &linker.output(new).sort) {
            (OutputSort::Value { ty: before, .. }, OutputSort::Value { ty: after, .. }) => {
                let types = [self.old_type(old.part, before), self.new_type(new.part, after)];
                return self.compare(Side::Output, name, [shown.0.ty, shown.1.ty], types);
            }
            (OutputSort::Wasm { ty: before, .. }, OutputSort::Wasm { ty: after, .. }) => {
                return self.compare_wasm(Side::Output, name, [before, after]);
            }
            (OutputSort::Wasm { .. }, _) | (_, OutputSort::Wasm { .. }) => {
                vec!["it is in another language".to_owned()]
            }
            (&OutputSort::Type(before), &OutputSort::Type(after)) => {
                self.type_changes((old.part, before), (new.part, after))
            }
            _ => vec!["a value and a type cannot replace each other".to_owned()],
        };
        let (before, after) = (shown.0.declaration(), shown.1.declaration());
        if before != after {
            let summary = format!("output `{name}` changes from `{before}` to `{after}`");
            self.note(!reasons.is_empty(), summary, reasons);
        } else if !reasons.is_empty() {
            self.note(
                true,
                format!("output `{name}` changes with the types that it names"),
                reasons,
            );
        }
    }

    fn compare_wasm(&mut self, side: Side, name: &str, [old, new]: [&ExternType; 2]) {
        let (what, verdict) = match side {
            Side::Input => ("input", old.fits(new)),
            Side::Output => ("output", new.fits(old)),
        };
        if old != new {
            let summary = format!("{what} `{name}` changes from `{old}` to `{new}`");
            self.note(verdict.is_err(), summary, Vec::from_iter(verdict.err()));
        }
    }

    /// Each pair has the old type, then the new.
    fn compare(&mut self, side: Side, name: &str, shown: [String; 2], [old, new]: [Type; 2]) {
        let (what, given, needed) = match side {
            Side::Input => ("input", &old, &new),
            Side::Output => ("output", &new, &old),
        };
        let verdict = self.linker.fits(given, needed);
        if verdict.is_err() || self.linker.fits(needed, given).is_err() {
            // They are written alike if what changed is a type that they name.
            let [before, after] =
                if shown[0] == shown[1] { self.linker.show_apart([&old, &new]) } else { shown };
            let summary = format!("{what} `{name}` changes from `{before}` to `{after}`");
            let reasons = verdict.clone().err().into_iter().flatten().filter(Remark::is_detail);
            self.note(verdict.is_err(), summary, reasons.map(|it| it.to_string()).collect());
        }
    }

    /// Why code written against the old type could fail with the new one.
    fn type_changes(&self, old: (PartId, u32), new: (PartId, u32)) -> Vec<String> {
        let (before, after) = (self.definition(old), self.definition(new));
        if before.params.len() != after.params.len() {
            return vec!["it takes another number of parameters".to_owned()];
        }
        let arguments = before.applied(0).arguments().to_vec();
        let now = self.new_type(new.0, &Type::Apply(Head::Named(new.1), arguments));
        let TypeDefKind::Data { opaque, constructors: needed } = &before.kind else {
            let is_same = self.old_type(old.0, &before.applied(old.1)) == now;
            return if is_same { vec![] } else { vec!["it stands for another type".to_owned()] };
        };
        let datatype = match now.head() {
            _ if *opaque => return vec![],
            Some(Head::Named(number)) => Some(self.linker.definition(*number)),
            _ => None,
        };
        let Some((
            owner,
            TypeDef { params, kind: TypeDefKind::Data { opaque: false, constructors }, .. },
        )) = datatype
        else {
            return vec!["its constructors can no longer be used".to_owned()];
        };
        let fields = |it: &Constructor| Type::Apply(Head::Tuple, it.fields.clone());
        let mut reasons = Vec::new();
        for constructor in needed {
            let namesake = constructors.iter().find(|it| it.name == constructor.name);
            match namesake
                .map(|it| self.new_type(owner, &fields(it)).instantiate(params, now.arguments()))
            {
                None => reasons.push(format!("the constructor `{}` is removed", constructor.name)),
                Some(after) if after == Some(self.old_type(old.0, &fields(constructor))) => {}
                Some(_) => {
                    reasons.push(format!("the constructor `{}` has other fields", constructor.name))
                }
            }
        }
        let added: Vec<_> = constructors
            .iter()
            .map(|it| &it.name)
            .filter(|&it| needed.iter().all(|own| own.name != *it))
            .collect();
        if !added.is_empty() {
            reasons.push(format!("a `match` on the old type has no case for {}", listing(added)));
        }
        reasons
    }
}
