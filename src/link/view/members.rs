//! What each name that a file mentions in a used module turns out to be.

use std::sync::Arc;

use super::{TypeSlot, Viewer};
use crate::diagnostic::{Name, abbreviate, limits, listing, nearest};
use crate::link::crossing::{WHAT_CROSSES, bindery_type, named};
use crate::link::{Datatype, InstanceId};
use crate::module::{OutputSort, Use, UseForm, Wanted};
use crate::types::{
    Constructor, ConstructorId, Head, Member, Type, TypeDef, TypeDefKind, UsedValue,
};
use crate::wasm::ExternType;

impl Viewer<'_> {
    pub(super) fn members(&mut self, used: &Use) -> Result<Vec<Member>, String> {
        let missing = || self.linker.library.layout.advice_for_missing(&used.module);
        let module = self.used_module(&used.module).ok_or_else(missing)?;
        if used.form == UseForm::Record {
            self.record(used, module);
        }
        if let Some(open) =
            self.linker.open_module(module, self.package).filter(|_| used.form == UseForm::OpenCode)
        {
            self.imports.closed_names.push((used.alias.clone(), self.linker.closed_names(&open)));
        }
        let member = |mention: &Name| match used.form {
            UseForm::OpenCode => self.open_code(used, module, mention),
            _ => self.member(used, module, mention),
        };
        Ok(used.mentions.iter().map(|mention| &mention.name).map(member).collect())
    }

    fn record(&mut self, used: &Use, module: InstanceId) {
        let linker = self.linker;
        let names = linker.instance(module).mixin.outputs.keys();
        let values = names.filter(|name| {
            linker.exported(module, name).is_some_and(|it| linker.arity(it).is_none())
        });
        let mut outputs: Vec<_> = values
            .filter_map(|it| Some((it.clone(), self.member(used, module, it).value?)))
            .collect();
        outputs.sort();
        self.imports.records.push((used.alias.clone(), outputs));
    }

    fn open_code(&mut self, used: &Use, module: InstanceId, mention: &Name) -> Member {
        let (linker, is_excused) = (self.linker, self.linker.instance(module).mixin.is_broken);
        let selected = Wanted::open_code(mention).flatten().map(|it| [Name::from(it)]);
        match linker
            .open_module(module, self.package)
            .map(|open| linker.open_code_type(&open, selected.as_ref().map(|it| &it[..])))
        {
            Some(Ok(ty)) => {
                let (module, output, ty) =
                    (used.module.clone(), mention.clone(), self.retell_expanded(&ty).into());
                let index = self
                    .values
                    .insert_full(Wanted::used(&module, &output), UsedValue { module, output, ty })
                    .0;
                Member { value: Some(index as u32), ..Member::default() }
            }
            refused => {
                Member { advice: refused.and_then(Result::err), is_excused, ..Member::default() }
            }
        }
    }

    fn member(&mut self, used: &Use, module: InstanceId, name: &Name) -> Member {
        let (linker, mut member) = (self.linker, Member::default());
        if let Some(output) = linker.exported(module, name) {
            match &linker.output(output).sort {
                OutputSort::Value { ty, .. } => {
                    member.value = self.value(used, name, |it| {
                        Some(if ty.mentions_named() {
                            it.retell(output.part, ty).into()
                        } else {
                            ty.clone()
                        })
                    });
                }
                OutputSort::Wasm { ty, .. } => {
                    member.value = self.value(used, name, |it| it.export_type(ty).map(Arc::new));
                    let advice =
                        || format!("it is `{}`; {WHAT_CROSSES}", abbreviate(ty.to_string()));
                    member.advice = member.value.is_none().then(advice);
                }
                _ => {
                    member.ty = self.output_type(output);
                    member.is_excused = member.ty.is_none();
                }
            }
        }
        if member.value.is_none() {
            match self.constructor(module, name) {
                Ok(found) => member.constructor = found,
                Err(advice) => member.advice = Some(advice),
            }
            if member.ty.is_none() && member.constructor.is_none() && member.advice.is_none() {
                self.absences += 1;
                member.advice = (self.absences <= limits::ERRORS_PER_FILE)
                    .then(|| self.advice_for_absent(module, name));
                member.is_excused |= linker.instance(module).mixin.is_broken;
            }
        }
        member
    }

    /// `ty` gives its type in the file's table, and is asked only the first time.
    fn value(
        &mut self,
        used: &Use,
        name: &Name,
        ty: impl FnOnce(&mut Self) -> Option<Arc<Type>>,
    ) -> Option<u32> {
        let wanted = Wanted::used(&used.module, name);
        if let Some(known) = self.values.get_index_of(&wanted) {
            return Some(known as u32);
        }
        let value = UsedValue { module: used.module.clone(), output: name.clone(), ty: ty(self)? };
        Some(self.values.insert_full(wanted, value).0 as u32)
    }

    fn export_type(&mut self, ty: &ExternType) -> Option<Type> {
        bindery_type(&ty.crossing()?, || self.output_type(self.linker.memory_type()?).map(named))
    }

    fn advice_for_absent(&self, module: InstanceId, name: &Name) -> String {
        let (linker, instance) = (self.linker, self.linker.instance(module));
        let outputs = &instance.mixin.outputs;
        if let Some((new, _)) =
            outputs.iter().find(|(_, it)| it.renames.iter().any(|rename| rename.old == *name))
        {
            return format!("Linker.toml renames it to `{new}`");
        }
        if linker
            .parts_of(module)
            .any(|part| linker.interface(part).outputs.iter().any(|it| it.name == *name))
        {
            return "it is declared there, but it is private, or Linker.toml hides it".to_owned();
        }
        let datatypes =
            instance.datatypes.iter().filter_map(|it| linker.type_definition(it.output));
        let constructors = datatypes.flat_map(|it| it.constructors()).map(|it| &it.name);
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
        let linker = self.linker;
        let mut found = None;
        for Datatype { key: type_name, output, .. } in &linker.instance(module).datatypes {
            let Some(TypeDef { kind: TypeDefKind::Data { opaque, constructors }, .. }) =
                linker.type_definition(*output)
            else {
                continue;
            };
            if !constructors.iter().any(|it| it.name == *name)
                || linker.exported(module, type_name) != Some(*output)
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
            self.learn_constructors(ty);
            let index = self.imports.types[ty as usize]
                .constructors()
                .iter()
                .position(|it| it.name == *name)?;
            Some(ConstructorId { ty, index: index as u32 })
        }))
    }

    /// A module that exports an alias of a datatype offers its constructors too.
    fn aliased_datatype(&self, module: InstanceId, constructor: &Name) -> Option<TypeSlot> {
        let (linker, instance) = (self.linker, self.linker.instance(module));
        instance.mixin.outputs.values().map(|it| instance.locate(it.output)).find_map(|output| {
            let applied =
                linker.type_definition(output)?.applied(linker.output(output).type_index()?);
            let &Head::Named(number) = linker.expand(output.part, &applied)?.head()? else {
                return None;
            };
            let TypeDefKind::Data { opaque: false, constructors } =
                &linker.definition(number).1.kind
            else {
                return None;
            };
            constructors
                .iter()
                .any(|it| it.name == *constructor)
                .then(|| linker.types.entry(number))
        })
    }

    fn learn_constructors(&mut self, ty: u32) {
        let Some((part, index)) = self.origins.remove(&ty) else { return };
        let linker = self.linker;
        let retell = |it: &Constructor| {
            let fields = it.fields.iter().map(|field| self.retell(part, field)).collect();
            Constructor { name: it.name.clone(), fields }
        };
        let constructors = linker.interface(part).types[index as usize]
            .constructors()
            .iter()
            .map(retell)
            .collect();
        self.imports.types[ty as usize].kind = TypeDefKind::Input { constructors, exactly: false };
    }
}
