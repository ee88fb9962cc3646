//! `<<use m>>`: a module as a term.
//!
//! The linker makes one more instance of `m`, whose open `import`s are left to whoever rebinds it.
//! Its other inputs are wired and checked like any, so every tool sees them. Its parts are *enclosed*:
//! they get no slots of their own, and a back end wraps them into one piece of open code.
//!
//! Its type inputs stay abstract while it is checked, which is what lets them be variables outside.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::{
    Filling, InputId, InstanceId, Language, Library, Linker, Mixin, OutputId, OutputRef, PackageId,
    PartId, Provider, Reason, Target,
};
use crate::diagnostic::Name;
use crate::module::{InputSort, OutputSort, Wanted};
use crate::types::{Head, Type, TypeDefKind};

/// Some parts of one mixin, and the outputs that they give.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Enclosure {
    pub parts: Range<u32>,
    pub outputs: Vec<(Name, OutputRef)>,
}

/// An enclosure in one instance.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct OpenModule {
    pub instance: InstanceId,
    pub enclosure: Arc<Enclosure>,
}

impl Library {
    /// The package that makes the copy. That is the one that asks, unless a redirect has led it to a
    /// module that it could not name.
    pub(super) fn opener(&self, home: PackageId, asker: PackageId) -> PackageId {
        if home == PackageId::STANDARD || self.hierarchy.is_above(asker, home) {
            asker
        } else {
            home
        }
    }

    pub(super) fn open_name(&self, module: &str, maker: PackageId) -> Name {
        format!("{}<<use {module}>>", self.layout.package(maker).prefix).into()
    }
}

impl Mixin {
    pub(super) fn enclosed(mut self) -> Self {
        let caller = Arc::new(Filling::new(Target::Caller, Reason::Caller, PackageId::ROOT, None));
        for part in &mut self.parts {
            part.is_enclosed = true;
            for port in
                part.ports.iter_mut().filter(|it| it.is_open() && it.wanted.module.is_none())
            {
                if !self.outputs.contains_key(&port.wanted.name) {
                    port.fillings.push(caller.clone());
                }
            }
        }
        self
    }
}

impl Linker {
    /// `None` unless some file of `asker` asks for it.
    pub(super) fn open_module(&self, module: InstanceId, asker: PackageId) -> Option<OpenModule> {
        let (library, module) = (&self.library, self.instance(module));
        let instance =
            self.find(&library.open_name(&module.name, library.opener(module.package, asker)))?;
        let mixin = &self.instance(instance).mixin;
        let outputs = mixin.outputs.iter().map(|(name, it)| (name.clone(), it.output)).collect();
        Some(OpenModule {
            instance,
            enclosure: Arc::new(Enclosure { parts: 0..mixin.parts.len() as u32, outputs }),
        })
    }

    /// `m` for the instance that `<<use m>>` means, and any other instance as it is.
    pub fn as_named(&self, id: InstanceId) -> InstanceId {
        self.instance(id).opens.as_ref().and_then(|module| self.find(module)).unwrap_or(id)
    }

    /// A part that names a datatype of `<<use m>>` means that of the open code which it really gets.
    pub(super) fn opened_instead(&self, part: PartId, named: &Name) -> Option<InstanceId> {
        let module = self.instance(self.find(named)?).opens.as_ref()?;
        let is_its_code = |&input: &InputId| {
            let wanted = &self.port(input).wanted;
            wanted.module.as_ref() == Some(module) && Wanted::open_code(&wanted.name).is_some()
        };
        match self.wire(self.inputs_of(part).find(is_its_code)?)?.provider {
            Provider::Code(open) => Some(open.instance),
            _ => None,
        }
    }

    /// The `import`s that it fills without its caller, so that a rebinder for one does nothing.
    pub(super) fn closed_names(&self, open: &OpenModule) -> Vec<Name> {
        let inputs = self.enclosed_parts(open).flat_map(|part| self.inputs_of(part));
        let closed =
            inputs.filter(|&it| !self.is_left_to_caller(it)).map(|it| &self.port(it).wanted);
        closed.filter(|it| it.module.is_none()).map(|it| it.name.clone()).collect()
    }

    pub fn enclosed_parts(&self, open: &OpenModule) -> impl Iterator<Item = PartId> + use<> {
        let first = self.instance(open.instance).first_part;
        open.enclosure.parts.clone().map(move |part| PartId(first + part))
    }

    /// Its outputs that are values.
    pub fn enclosed_outputs<'a>(
        &'a self,
        open: &'a OpenModule,
    ) -> impl Iterator<Item = (&'a Name, OutputId)> {
        let outputs = open
            .enclosure
            .outputs
            .iter()
            .map(|(name, it)| (name, self.instance(open.instance).locate(*it)));
        outputs.filter(|&(_, output)| matches!(self.output(output).sort, OutputSort::Value { .. }))
    }

    /// The value inputs that whoever rebinds it fills.
    pub fn enclosed_names(&self, open: &OpenModule) -> impl Iterator<Item = InputId> {
        let inputs = self.enclosed_parts(open).flat_map(|part| self.inputs_of(part));
        inputs.filter(|&it| {
            self.is_left_to_caller(it) && matches!(self.input(it).sort, InputSort::Value(_))
        })
    }

    pub(super) fn is_left_to_caller(&self, input: InputId) -> bool {
        self.port(input).fillings.iter().any(|filling| filling.reason == Reason::Caller)
    }

    /// Its type, with these outputs or else with all, or why it can have none.
    pub(super) fn open_code_type(
        &self,
        open: &OpenModule,
        labels: Option<&[Name]>,
    ) -> Result<Type, String> {
        if self.enclosed_parts(open).any(|part| self.unit(part).language != Language::Bindery) {
            return Err("it holds WebAssembly".to_owned());
        }
        if let Some(name) = self.type_input_needed_at_run_time(open) {
            return Err(format!("it needs to know its type input `{name}` when it runs"));
        }
        let mut names = BTreeMap::new();
        for input in self.enclosed_names(open) {
            let (InputSort::Value(ty), name) =
                (&self.input(input).sort, &self.port(input).wanted.name)
            else {
                continue;
            };
            if ty.parts().any(|part| matches!(part, Type::Variable(_))) {
                return Err(format!(
                    "its input `{name}` must work for every type, and a rebinder has only one"
                ));
            }
            let ty = self
                .seen_from_outside(open, input.part, ty)
                .map_err(|why| format!("its input `{name}` {why}"))?;
            if names
                .insert(name.clone(), ty.clone())
                .is_some_and(|it| self.canonical(&it) != self.canonical(&ty))
            {
                return Err(format!("it has the input `{name}` at two types"));
            }
        }
        let mut fields = BTreeMap::new();
        for (name, output) in self
            .enclosed_outputs(open)
            .filter(|(name, _)| labels.is_none_or(|it| it.contains(name)))
        {
            let OutputSort::Value { ty, .. } = &self.output(output).sort else { continue };
            let ty =
                self.seen_from_outside(open, output.part, &with_variables_apart(ty, fields.len()));
            fields.insert(name.clone(), ty.map_err(|why| format!("its output `{name}` {why}"))?);
        }
        if let Some(missing) =
            labels.into_iter().flatten().find(|&label| !fields.contains_key(label))
        {
            return Err(format!("it has no output `{missing}`"));
        }
        let record = Type::Apply(
            Head::Record(fields.keys().cloned().collect()),
            fields.into_values().collect(),
        );
        Ok(Type::Apply(
            Head::Code(names.keys().cloned().collect()),
            names.into_values().chain([record]).collect(),
        ))
    }

    /// A rebinding passes no types, so it cannot give evidence of one.
    fn type_input_needed_at_run_time(&self, open: &OpenModule) -> Option<&Name> {
        let mut inputs = self.enclosed_parts(open).flat_map(|part| self.inputs_of(part));
        inputs.find_map(|input| {
            let InputSort::Witness(ty) = &self.input(input).sort else { return None };
            self.expand(input.part, ty)?.named().find_map(|it| self.abstract_input(it))
        })
    }

    /// An expanded type, in which each type input is a variable.
    fn seen_from_outside(
        &self,
        open: &OpenModule,
        part: PartId,
        ty: &Type,
    ) -> Result<Type, String> {
        let expanded = self.expand(part, ty).ok_or("has a type that is too large")?;
        for number in expanded.named() {
            let definition = self.definition(number).1;
            match self.abstract_input(number) {
                Some(_) if definition.params.is_empty() => {}
                Some(name) => return Err(format!("holds `{name}`, a type input with parameters")),
                None => self.is_the_same_in_every_instance(open, number)?,
            }
        }
        Ok(expanded.map_named(&mut |number, arguments| match self.abstract_input(number) {
            Some(name) => Type::Variable(name.clone()),
            None => Type::Apply(Head::Named(number), arguments),
        }))
    }

    fn abstract_input(&self, number: u32) -> Option<&Name> {
        let (part, index) = self.types.entry(number);
        let input = self.type_input(part, index).filter(|&input| self.is_left_to_caller(input))?;
        Some(&self.port(input).wanted.name)
    }

    /// Each rebinding is a fresh instance, and one type cannot stand for all their opaque types.
    fn is_the_same_in_every_instance(&self, open: &OpenModule, start: u32) -> Result<(), String> {
        let (mut pending, mut seen) = (vec![start], FxHashSet::from_iter([start]));
        let held = &self.definition(start).1.name;
        while let Some(number) = pending.pop() {
            let (part, definition) = self.definition(number);
            if !self.enclosed_parts(open).any(|it| it == part) {
                continue;
            }
            let name = &definition.name;
            match definition.kind {
                TypeDefKind::Data { opaque: true, .. } => {
                    return Err(format!(
                        "holds the opaque type `{name}`, which is another type in each rebinding"
                    ));
                }
                TypeDefKind::Input { .. } if self.abstract_input(number).is_some() => {
                    return Err(format!(
                        "holds `{held}`, a datatype that depends on the type input `{name}`"
                    ));
                }
                _ => {}
            }
            for field in definition.constructors().iter().flat_map(|it| &it.fields) {
                let field = self.expand(part, field).ok_or("has a type that is too large")?;
                pending.extend(field.named().filter(|&it| seen.insert(it)));
            }
        }
        Ok(())
    }
}

/// One output's `a` has nothing to do with another's.
fn with_variables_apart(ty: &Type, number: usize) -> Type {
    match ty {
        Type::Variable(name) => Type::Variable(format!("{name}_{number}").into()),
        Type::Apply(head, arguments) => Type::Apply(
            head.clone(),
            arguments.iter().map(|it| with_variables_apart(it, number)).collect(),
        ),
        Type::Unknown => Type::Unknown,
    }
}
