//! The type that a file sees for `<<use m>>`.
//!
//! If a rebinder replaces a `use` of `m`, each value that `m` mentions of the used module is a name of
//! the code. `m` has not been compiled yet, so those come from its mentions. The used module's types
//! become those of the passed module.

use std::collections::BTreeMap;

use super::Viewer;
use crate::diagnostic::Name;
use crate::link::instances::ReplacedUse;
use crate::link::types::ReplacedTypes;
use crate::link::{InstanceId, OpenModule};
use crate::module::{InputName, Use, UseForm};
use crate::module::{OpenCodeName, UseRebinder};
use crate::types::{Head, Member, Type, TypeDefKind, UsedValue};

/// A rebinder, and a module that it replaces.
struct Replacement {
    /// Its `module` is a path.
    rebinder: UseRebinder,
    path: Name,
    passed: Option<InstanceId>,
}

/// The names of open code, with their expanded types.
type Names = BTreeMap<Name, Type>;

impl Viewer<'_> {
    pub(super) fn note_closed_names(&mut self, used: &Use, module: InstanceId) {
        let instances = &self.link.instances;
        let request = used.mentions.first().and_then(|mention| OpenCodeName::parse(&mention.name));
        if let Some(open) =
            OpenModule::find(instances, module, self.package, &request.unwrap_or_default())
        {
            self.imports.closed_names.push((used.alias.clone(), open.closed_names(instances)));
        }
    }

    pub(super) fn open_code(&mut self, used: &Use, module: InstanceId, mention: &Name) -> Member {
        let instances = &self.link.instances;
        let refused =
            Member { is_poisoned: instances.get(module).mixin.is_broken, ..Member::default() };
        let mut request = OpenCodeName::parse(mention).unwrap_or_default();
        let Some(open) = OpenModule::find(instances, module, self.package, &request) else {
            return refused;
        };
        let replacements = self.replacements(module, &request);
        request.rebinders =
            replacements.iter().map(|replacement| replacement.rebinder.clone()).collect();
        request.rebinders.dedup_by(|later, earlier| later.alias == earlier.alias);
        let ty = match self.type_of_open_code(&open, &request, &replacements) {
            Ok(ty) => self.remap_expanded(&ty).into(),
            Err(why) => return Member { advice: Some(why), ..refused },
        };
        let (module, output) = (used.module.clone(), Name::from(request.to_string()));
        let name = InputName::used(&module, &output);
        let index = self.values.insert_full(name, UsedValue { module, output, ty }).0;
        Member { value: Some(index as u32), ..Member::default() }
    }

    fn replacements(&self, module: InstanceId, request: &OpenCodeName) -> Vec<Replacement> {
        let instances = &self.link.instances;
        let replaced =
            ReplacedUse::all(&instances.library, &instances.get(module).mixin, &request.aliases());
        let replacement = |ReplacedUse { alias, module: path }| {
            let written = request.rebinders.iter().find(|rebinder| rebinder.alias == alias);
            let variable = written.and_then(|rebinder| rebinder.module.as_ref());
            let mut as_records =
                self.declared.uses.iter().filter(|used| used.form == UseForm::Record);
            let module = as_records
                .find(|used| Some(&used.alias) == variable)
                .map(|used| used.module.clone());
            let passed = module.as_ref().and_then(|module| self.used_module(module));
            Replacement { rebinder: UseRebinder { alias, module }, path, passed }
        };
        replaced.into_iter().map(replacement).collect()
    }

    fn type_of_open_code(
        &self,
        open: &OpenModule,
        request: &OpenCodeName,
        replacements: &[Replacement],
    ) -> Result<Type, String> {
        let labels = request.selected.as_ref().map(std::slice::from_ref);
        let declared = self.link.types.of_open_code(open, labels, &request.rebinders)?;
        let (Some(Head::Code(labels)), [types @ .., result]) =
            (declared.head(), declared.arguments())
        else {
            return Ok(declared);
        };
        let mut names: Names = labels.iter().cloned().zip(types.iter().cloned()).collect();
        for replacement in replacements {
            self.add_mentioned_values(open, replacement, &mut names);
        }
        let substitution = Substitution { viewer: self, request, replacements };
        let passed_types = substitution.passed_types(names.values().chain([result]))?;
        let is_inferred = |ty: &Type| matches!(ty, Type::Variable(_));
        // Inference could make such a type one of the fixed variables, which must not escape.
        if let Some((name, _)) = passed_types.iter().find(|(_, ty)| is_inferred(ty))
            && replacements.iter().any(|replacement| replacement.passed.is_some())
            && names.values().any(Type::has_fixed_variables)
        {
            return Err(format!("the passed module has no {name}"));
        }
        let substitute = |ty: &Type| substitution.substitute(ty, &passed_types);
        let mut names: Names =
            names.iter().map(|(name, ty)| (name.clone(), substitute(ty))).collect();
        let result = substitute(result);
        names.extend(passed_types);
        let head = Head::Code(names.keys().cloned().collect());
        Ok(Type::Apply(head, names.into_values().chain([result]).collect()))
    }

    fn add_mentioned_values(
        &self,
        open: &OpenModule,
        replacement: &Replacement,
        names: &mut Names,
    ) {
        let (link, path) = (self.link, &replacement.path);
        for part in open.parts(&link.instances) {
            let module =
                link.instances.find(path).or_else(|| link.wiring.replacement_of(part, path));
            let Some(module) = module.map(|id| link.instances.get(id)) else { continue };
            let uses =
                || link.instances.interface(part).uses.iter().filter(|used| used.module == *path);
            for (member, output) in module.outputs() {
                let reads = |used: &Use| match used.form {
                    UseForm::Members => {
                        used.mentions.iter().any(|mention| mention.name == *member)
                            && !used.tested_only.contains(member)
                    }
                    UseForm::Record => true,
                    UseForm::OpenCode => false,
                };
                if uses().any(reads)
                    && let Some(ty) = link.types.of_output(output)
                {
                    let name = replacement.rebinder.value_name(member);
                    names.insert(name.clone(), ty.with_fixed_variables(&name));
                }
            }
        }
    }
}

/// Puts the passed modules' types in the place of the used modules'.
struct Substitution<'a> {
    viewer: &'a Viewer<'a>,
    request: &'a OpenCodeName,
    replacements: &'a [Replacement],
}

impl Substitution<'_> {
    /// If the number is a type of a replaced module: the replacement, and the type's name there. The
    /// opened module has it as an abstract input, and the used one as its own datatype.
    fn origin(&self, number: u32) -> Option<(&Replacement, &str)> {
        let (link, mut replacements) = (self.viewer.link, self.replacements.iter());
        if let Some((rebinder, member)) = link.types.replaced_type(number, &self.request.rebinders)
        {
            return Some((
                replacements.find(|other| other.rebinder.alias == rebinder.alias)?,
                member,
            ));
        }
        let (part, index) = link.types.entry(number);
        let replacement =
            replacements.find(|other| other.path == *link.instances.module_of(part))?;
        Some((replacement, &link.instances.datatype_at(part, index)?.key))
    }

    /// What replaces each type in `roots`, and each type that their constructors hold.
    fn passed_types<'t>(&self, roots: impl Iterator<Item = &'t Type>) -> Result<Names, String> {
        let (link, mut passed_types) = (self.viewer.link, Names::new());
        let mut pending: Vec<u32> = roots.flat_map(Type::named).collect();
        while let Some(number) = pending.pop() {
            let Some((replacement, member)) = self.origin(number) else { continue };
            let name = replacement.rebinder.type_name(member);
            if passed_types.contains_key(&name) {
                continue;
            }
            let original = self.original(replacement, member).unwrap_or(number);
            passed_types.insert(name, self.passed_type(replacement, member, original)?);
            let (part, definition) = link.types.definition(original);
            if !matches!(definition.kind, TypeDefKind::Data { opaque: true, .. }) {
                let fields =
                    definition.constructors().iter().flat_map(|constructor| &constructor.fields);
                for field in fields.filter_map(|field| link.types.expand(part, field)) {
                    pending.extend(field.named());
                }
            }
        }
        Ok(passed_types)
    }

    /// The number of the used module's own datatype.
    fn original(&self, replacement: &Replacement, member: &str) -> Option<u32> {
        let link = self.viewer.link;
        let output =
            link.instances.get(link.instances.find(&replacement.path)?).datatype(member)?.output;
        link.types
            .expand_entry(output.part, link.instances.output(output).type_index()?)?
            .named()
            .next()
    }

    /// The passed module's type of that name. One that has none may wrap the used module, and then
    /// works with that module's type, or with whatever fills that signature.
    fn passed_type(
        &self,
        replacement: &Replacement,
        member: &str,
        original: u32,
    ) -> Result<Type, String> {
        let (link, name) = (self.viewer.link, replacement.rebinder.value_name(member));
        // The checker refuses a record where there are types.
        let Some(passed) = replacement.passed else { return Ok(Type::Variable(name)) };
        let (part, definition) = link.types.definition(original);
        let parameters = ReplacedTypes::parameters(definition.params.len());
        let own = link.instances.exported(passed, member);
        match own.and_then(|output| Some((output, link.instances.output(output).type_index()?))) {
            Some((output, index)) if link.instances.arity(output) == Some(parameters.len()) => {
                let ty =
                    link.types.expand(output.part, &Type::Apply(Head::Named(index), parameters));
                ty.ok_or_else(|| format!("what replaces `{name}` is too large"))
            }
            Some(_) => Err(format!(
                "the passed `{member}` and `{name}` take different numbers of parameters"
            )),
            None if link.instances.is_signature(link.instances.owner(part))
                && parameters.is_empty() =>
            {
                Ok(Type::Variable(name))
            }
            None if link.types.input_behind(original).is_none()
                && !link.instances.is_signature(link.instances.owner(part)) =>
            {
                Ok(Type::Apply(Head::Named(original), parameters))
            }
            None => Err(format!("the passed module has no type for `{name}`")),
        }
    }

    fn substitute(&self, ty: &Type, passed_types: &Names) -> Type {
        ty.map_named(&mut |number, arguments| {
            let name = self
                .origin(number)
                .map(|(replacement, member)| replacement.rebinder.type_name(member));
            match name.and_then(|name| passed_types.get(&name)) {
                Some(passed) => ReplacedTypes::apply(passed, &arguments),
                None => Type::Apply(Head::Named(number), arguments),
            }
        })
    }
}
