//! Resolves each name that a file mentions in a used module to a value, a type or a constructor.

use std::sync::Arc;

use super::{TableEntry, Viewer};
use crate::diagnostic::{Name, limits, listing, nearest};
use crate::link::InstanceId;
use crate::link::instances::Datatype;
use crate::link::types::{bindery_type, memory_type, named};
use crate::module::{ForeignType, InputName, OutputSort, UnusableModule, Use, UseForm};
use crate::types::{
    Constructor, ConstructorId, Head, Member, Type, TypeDef, TypeDefKind, UsedValue,
};

impl Viewer<'_> {
    pub(super) fn members(&mut self, used: &Use) -> Result<Vec<Member>, UnusableModule> {
        let instances = &self.link.instances;
        if let Some(advice) = instances.ambiguous_use(&used.module) {
            return Err(UnusableModule::Ambiguous(advice.to_owned()));
        }
        let missing = || UnusableModule::Missing(instances.advice_for_missing_use(&used.module));
        let module = self.used_module(&used.module).ok_or_else(missing)?;
        if used.form == UseForm::Record {
            self.record(used, module);
        }
        if used.form == UseForm::OpenCode {
            self.note_closed_names(used, module);
        }
        let member = |mention: &Name| match used.form {
            UseForm::OpenCode => self.open_code(used, module, mention),
            _ => self.member(used, module, mention),
        };
        Ok(used.mentions.iter().map(|mention| &mention.name).map(member).collect())
    }

    fn record(&mut self, used: &Use, module: InstanceId) {
        let link = self.link;
        let names = link.instances.get(module).mixin.outputs.keys();
        let values = names.filter(|name| {
            link.instances
                .exported(module, name)
                .is_some_and(|output| link.instances.arity(output).is_none())
        });
        let mut outputs: Vec<_> = values
            .filter_map(|name| Some((name.clone(), self.member(used, module, name).value?)))
            .collect();
        outputs.sort();
        self.imports.records.push((used.alias.clone(), outputs));
    }

    fn member(&mut self, used: &Use, module: InstanceId, name: &Name) -> Member {
        let (link, mut member) = (self.link, Member::default());
        if let Some(output) = link.instances.exported(module, name) {
            match &link.instances.output(output).sort {
                OutputSort::Value { ty, .. } => {
                    member.value = self.value(used, name, |viewer| {
                        Some(if ty.mentions_named() {
                            viewer.remap(output.part, ty).into()
                        } else {
                            ty.clone()
                        })
                    });
                }
                OutputSort::Foreign { ty, .. } => {
                    member.value =
                        self.value(used, name, |viewer| viewer.export_type(ty).map(Arc::new));
                    let advice = || format!("it is {}; {}", ty.quoted(), ty.what_crosses());
                    member.advice = member.value.is_none().then(advice);
                }
                _ => {
                    member.ty = self.output_type(output);
                    member.is_poisoned = member.ty.is_none();
                }
            }
        }
        if member.value.is_none() {
            match self.constructor(module, name) {
                Ok(found) => member.constructor = found,
                Err(advice) => member.advice = Some(advice),
            }
            let is_absent = member.ty.is_none() && member.constructor.is_none();
            let view = link.instances.get(module).view.iter();
            let mut unusable = view.flat_map(|view| &view.unusable);
            if is_absent && let Some(unusable) = unusable.find(|it| it.name == *name) {
                member.advice = Some(unusable.advice.clone());
                member.is_ambiguous = unusable.is_ambiguous;
            } else if is_absent && member.advice.is_none() {
                self.absences += 1;
                member.advice = (self.absences <= limits::ERRORS_PER_FILE)
                    .then(|| self.advice_for_absent(module, name));
                member.is_poisoned |= link.instances.get(module).mixin.is_broken;
            }
        }
        member
    }

    /// Registers a used value and returns its index. `ty` computes its type in the file's table,
    /// and is called only the first time.
    fn value(
        &mut self,
        used: &Use,
        name: &Name,
        ty: impl FnOnce(&mut Self) -> Option<Arc<Type>>,
    ) -> Option<u32> {
        let wanted = InputName::used(&used.module, name);
        if let Some(known) = self.values.get_index_of(&wanted) {
            return Some(known as u32);
        }
        let value = UsedValue { module: used.module.clone(), output: name.clone(), ty: ty(self)? };
        Some(self.values.insert_full(wanted, value).0 as u32)
    }

    fn export_type(&mut self, ty: &ForeignType) -> Option<Type> {
        bindery_type(&ty.crossing()?, || {
            self.output_type(memory_type(&self.link.instances)?).map(named)
        })
    }

    fn advice_for_absent(&self, module: InstanceId, name: &Name) -> String {
        let (link, instance) = (self.link, self.link.instances.get(module));
        let outputs = &instance.mixin.outputs;
        if let Some((new, _)) = outputs
            .iter()
            .find(|(_, output)| output.renames.iter().any(|rename| rename.old == *name))
        {
            return format!("Linker.toml renames it to `{new}`");
        }
        if link.instances.parts_of(module).any(|part| {
            link.instances.interface(part).outputs.iter().any(|output| output.name == *name)
        }) {
            return "it is declared there, but it is private, or Linker.toml hides it".to_owned();
        }
        let datatypes = instance
            .datatypes
            .iter()
            .filter_map(|datatype| link.instances.type_definition(datatype.output));
        let constructors = datatypes
            .flat_map(|definition| definition.constructors())
            .map(|constructor| &constructor.name);
        match nearest(name, outputs.keys().chain(constructors)) {
            Some(near) => format!("did you mean `{near}`?"),
            None => format!("only what it exports can be used: {}", listing(outputs.keys())),
        }
    }

    fn constructor(
        &mut self,
        module: InstanceId,
        name: &Name,
    ) -> Result<Option<ConstructorId>, String> {
        let link = self.link;
        let mut found = None;
        for Datatype { key: type_name, output, .. } in &link.instances.get(module).datatypes {
            let Some(TypeDef { kind: TypeDefKind::Data { opaque, constructors }, .. }) =
                link.instances.type_definition(*output)
            else {
                continue;
            };
            if !constructors.iter().any(|constructor| constructor.name == *name)
                || link.instances.exported(module, type_name) != Some(*output)
            {
                continue;
            }
            if *opaque {
                return Err(format!(
                    "the type `{type_name}` is opaque, so only its own module can use `{name}`"
                ));
            }
            let ty = self.output_type(*output);
            if std::mem::replace(&mut found, ty).is_some_and(|other| Some(other) != ty) {
                return Err(format!(
                    "two of its types have a constructor `{name}`; keep them in two modules"
                ));
            }
        }
        let found = found.or_else(|| self.entry(self.aliased_datatype(module, name)?));
        Ok(found.and_then(|ty| {
            self.import_constructors(ty);
            let index = self.imports.types[ty as usize]
                .constructors()
                .iter()
                .position(|constructor| constructor.name == *name)?;
            Some(ConstructorId { ty, index: index as u32 })
        }))
    }

    /// A module that exports an alias of a datatype offers its constructors too.
    fn aliased_datatype(&self, module: InstanceId, constructor: &Name) -> Option<TableEntry> {
        let (link, instance) = (self.link, self.link.instances.get(module));
        instance.mixin.outputs.values().map(|offered| instance.locate(offered.output)).find_map(
            |output| {
                let applied = link
                    .instances
                    .type_definition(output)?
                    .applied(link.instances.output(output).type_index()?);
                let &Head::Named(number) = link.types.expand(output.part, &applied)?.head()? else {
                    return None;
                };
                let TypeDefKind::Data { opaque: false, constructors } =
                    &link.types.definition(number).1.kind
                else {
                    return None;
                };
                constructors
                    .iter()
                    .any(|declared| declared.name == *constructor)
                    .then(|| link.types.entry(number))
            },
        )
    }

    pub(super) fn import_constructors(&mut self, ty: u32) {
        let Some((part, index)) = self.origins.remove(&ty) else { return };
        let link = self.link;
        let remap = |constructor: &Constructor| {
            let fields = constructor.fields.iter().map(|field| self.remap(part, field)).collect();
            Constructor { name: constructor.name.clone(), fields }
        };
        let constructors = link.instances.interface(part).types[index as usize]
            .constructors()
            .iter()
            .map(remap)
            .collect();
        self.imports.types[ty as usize].kind = TypeDefKind::Input { constructors, exactly: false };
    }
}
