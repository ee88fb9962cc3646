//! The type of `<<use m>>`: open code whose names are the open inputs of `m`, and which gives the
//! record of its outputs.
//!
//! The type inputs of `m` stay abstract while it is checked, so from outside they can be type variables.
//! The types of a `use` that a rebinder replaces stay named, and [`super::replaced`] substitutes them.
//! Each `Err` here completes the sentence "`<<use m>>` has no type here: ...".

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::Types;
use crate::diagnostic::Name;
use crate::link::{OpenModule, PartId};
use crate::module::UseRebinder;
use crate::module::{InputSort, OutputSort};
use crate::types::{Head, Type, TypeDefKind};

const TOO_LARGE: &str = "has a type that is too large";

impl Types {
    /// With the outputs in `labels`, or else with all.
    pub(in crate::link) fn of_open_code(
        &self,
        open: &OpenModule,
        labels: Option<&[Name]>,
        rebinders: &[UseRebinder],
    ) -> Result<Type, String> {
        let mut kinds = open.parts(&self.instances).map(|part| self.instances.unit(part).kind);
        if let Some(foreign) = kinds.find(|kind| kind.is_foreign()) {
            return Err(format!("it holds {}", foreign.title()));
        }
        let typer = OpenCodeTyper { types: self, open, rebinders };
        if let Some(name) = typer.type_input_needed_at_run_time() {
            return Err(format!("it needs to know its type input `{name}` when it runs"));
        }
        let (names, fields) = (typer.names()?, typer.fields(labels)?);
        let head = Head::Record(fields.keys().cloned().collect());
        let record = Type::Apply(head, fields.into_values().collect());
        let head = Head::Code(names.keys().cloned().collect());
        Ok(Type::Apply(head, names.into_values().chain([record]).collect()))
    }
}

struct OpenCodeTyper<'a> {
    types: &'a Types,
    open: &'a OpenModule,
    rebinders: &'a [UseRebinder],
}

impl OpenCodeTyper<'_> {
    /// The names that a rebinding must fill, with their types.
    fn names(&self) -> Result<BTreeMap<Name, Type>, String> {
        let (instances, mut names) = (&self.types.instances, BTreeMap::new());
        for input in self.open.caller_inputs(instances) {
            let InputSort::Value(ty) = &instances.input(input).sort else { continue };
            let name = &instances.port(input).name.member;
            let is_from_use =
                self.rebinders.iter().any(|rebinder| rebinder.member_in(name).is_some());
            let ty = &if is_from_use { ty.with_fixed_variables(name) } else { Type::clone(ty) };
            if ty.parts().any(|part| matches!(part, Type::Variable(_))) {
                return Err(format!(
                    "its input `{name}` must work for every type, and a rebinder has only one"
                ));
            }
            let ty = self
                .outside_type(input.part, ty)
                .map_err(|why| format!("its input `{name}` {why}"))?;
            if let Some(earlier) = names.insert(name.clone(), ty.clone())
                && self.types.canonical(&earlier) != self.types.canonical(&ty)
            {
                return Err(format!("it has the input `{name}` at two types"));
            }
        }
        Ok(names)
    }

    /// The fields of the record that it gives.
    fn fields(&self, labels: Option<&[Name]>) -> Result<BTreeMap<Name, Type>, String> {
        let (instances, mut fields) = (&self.types.instances, BTreeMap::new());
        for (name, output) in self.open.outputs(instances) {
            if let OutputSort::Value { ty, .. } = &instances.output(output).sort
                && labels.is_none_or(|labels| labels.contains(name))
            {
                let ty = self.outside_type(output.part, &with_numbered_variables(ty, fields.len()));
                fields
                    .insert(name.clone(), ty.map_err(|why| format!("its output `{name}` {why}"))?);
            }
        }
        match labels.into_iter().flatten().find(|&label| !fields.contains_key(label)) {
            Some(missing) => Err(format!("it has no output `{missing}`")),
            None => Ok(fields),
        }
    }

    /// A rebinding passes no types, so it cannot give a witness of one.
    fn type_input_needed_at_run_time(&self) -> Option<&Name> {
        let instances = &self.types.instances;
        self.open.inputs(instances).find_map(|input| {
            let InputSort::Witness(ty) = &instances.input(input).sort else { return None };
            self.types
                .expand(input.part, ty)?
                .named()
                .find_map(|number| self.abstract_input(number))
        })
    }

    /// An expanded type, in which each type input is a variable.
    fn outside_type(&self, part: PartId, ty: &Type) -> Result<Type, String> {
        let expanded = self.types.expand(part, ty).ok_or(TOO_LARGE)?;
        for number in expanded.named() {
            match self.abstract_input(number) {
                Some(_) if self.is_replaced(number) => {}
                Some(_) if self.types.definition(number).1.params.is_empty() => {}
                Some(name) => return Err(format!("holds `{name}`, a type input with parameters")),
                None => self.check_same_in_every_rebinding(number)?,
            }
        }
        Ok(expanded.map_named(&mut |number, arguments| match self.abstract_input(number) {
            Some(name) if !self.is_replaced(number) => Type::Variable(name.clone()),
            _ => Type::Apply(Head::Named(number), arguments),
        }))
    }

    fn is_replaced(&self, number: u32) -> bool {
        self.types.replaced_type(number, self.rebinders).is_some()
    }

    /// The name of the type input behind a number, if it is left to whoever rebinds the code.
    fn abstract_input(&self, number: u32) -> Option<&Name> {
        let port = self.types.instances.port(self.types.input_behind(number)?);
        port.is_left_to_caller().then_some(&port.name.member)
    }

    /// Each rebinding is a fresh instance. So a datatype differs between them if it reaches an opaque
    /// type of the module, or one of its type inputs.
    fn check_same_in_every_rebinding(&self, datatype: u32) -> Result<(), String> {
        let (types, outer_name) = (self.types, &self.types.definition(datatype).1.name);
        let (mut pending, mut seen) = (vec![datatype], FxHashSet::from_iter([datatype]));
        while let Some(number) = pending.pop() {
            let (part, definition) = types.definition(number);
            if !self.open.parts(&types.instances).any(|own| own == part) {
                continue;
            }
            let name = &definition.name;
            if matches!(definition.kind, TypeDefKind::Data { opaque: true, .. }) {
                return Err(format!(
                    "holds the opaque type `{name}`, which is another type in each rebinding"
                ));
            }
            if self.abstract_input(number).is_some() {
                return Err(format!(
                    "holds `{outer_name}`, a datatype that depends on the type input `{name}`"
                ));
            }
            for field in definition.constructors().iter().flat_map(|it| &it.fields) {
                let field = types.expand(part, field).ok_or(TOO_LARGE)?;
                pending.extend(field.named().filter(|&next| seen.insert(next)));
            }
        }
        Ok(())
    }
}

/// Turns `a` into `a_3`, since one output's `a` has nothing to do with another's.
fn with_numbered_variables(ty: &Type, number: usize) -> Type {
    match ty {
        Type::Variable(name) => Type::Variable(format!("{name}_{number}").into()),
        Type::Apply(head, arguments) => {
            let arguments =
                arguments.iter().map(|argument| with_numbered_variables(argument, number));
            Type::Apply(head.clone(), arguments.collect())
        }
        Type::Unknown => Type::Unknown,
    }
}
