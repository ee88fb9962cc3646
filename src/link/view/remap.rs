//! Remaps other modules' types into the file's own table.

use super::{TableEntry, Viewer};
use crate::diagnostic::Name;
use crate::link::types::provided_type;
use crate::link::{InputId, Instances, OutputId, PartId, Provider, Reason};
use crate::module::{InputName, InputSort, UseForm};
use crate::stack;
use crate::types::{Head, Type, TypeDef, TypeDefKind};

impl Viewer<'_> {
    pub(super) fn remap(&mut self, part: PartId, ty: &Type) -> Type {
        ty.map_named(&mut |index, arguments| {
            let found = self.entry((part, index));
            self.apply(found, arguments)
        })
    }

    pub(super) fn remap_expanded(&mut self, ty: &Type) -> Type {
        ty.map_named(&mut |number, arguments| {
            let found = self.entry(self.link.types.entry(number));
            self.apply(found, arguments)
        })
    }

    fn apply(&self, found: Option<u32>, arguments: Vec<Type>) -> Type {
        let fits =
            |&index: &u32| self.imports.types[index as usize].params.len() == arguments.len();
        found.filter(fits).map_or(Type::Unknown, |index| Type::Apply(Head::Named(index), arguments))
    }

    pub(super) fn output_type(&mut self, output: OutputId) -> Option<u32> {
        self.entry((output.part, self.link.instances.output(output).type_index()?))
    }

    /// The entry's position in the file's table. `None` if it is faulty, which its owner reports.
    pub(super) fn entry(&mut self, entry @ (part, index): TableEntry) -> Option<u32> {
        if let Some(&known) = self.remapped.get(&entry) {
            return Some(known);
        }
        let link = self.link;
        if link.types.fault(part, index).is_some() {
            return None;
        }
        self.has_met_replacement |= self.replacements.contains(&link.instances.owner(part));
        let definition = &link.instances.interface(part).types[index as usize];
        let position = stack::deep(|| match &definition.kind {
            // Remove the entry before recursing, since the replacement may mention the type that it
            // replaces.
            _ if let Some(provider) = self.replaced.remove(&entry) => {
                self.provided_entry(self.home?, &provider)
            }
            TypeDefKind::Data { .. } => match provided_type(&link.instances, &link.wiring, entry) {
                Some(provided) => self.output_type(provided),
                None => Some(self.datatype_entry(entry)),
            },
            TypeDefKind::Alias(body) => {
                let kind = TypeDefKind::Alias(self.remap(part, body));
                let name =
                    self.title(link.instances.module_offering(part, index), &definition.name);
                let name = self.distinct(name, part);
                Some(self.add(TypeDef { name, params: definition.params.clone(), kind }))
            }
            TypeDefKind::Input { .. } => {
                self.input_entry(link.instances.type_input(part, index)?, definition)
            }
        })?;
        self.remapped.insert(entry, position);
        Some(position)
    }

    fn datatype_entry(&mut self, (part, index): TableEntry) -> u32 {
        let link = self.link;
        let class = link.types.class(part, index);
        let known_as = self.known_as.get(&class).filter(|_| !self.by_class.contains_key(&class));
        let (part, index) = known_as.copied().unwrap_or((part, index));
        let class = link.types.class(part, index);
        if let Some(&known) = self.by_class.get(&class) {
            return known;
        }
        let (module, declared) = (
            link.instances.home_of_type(part, index),
            &link.instances.interface(part).types[index as usize],
        );
        let key = link
            .instances
            .datatype_at(part, index)
            .map_or(&declared.name, |datatype| &datatype.key);
        let title = self.distinct(self.title(module, link.instances.type_title(part, index)), part);
        let position = self.add(TypeDef::input(title, declared.params.clone()));
        self.imports.type_inputs.push((position, InputName::used(module, key)));
        self.origins.insert(position, (part, index));
        self.by_class.insert(class, position);
        position
    }

    fn input_entry(&mut self, input: InputId, definition: &TypeDef) -> Option<u32> {
        let (link, port) = (self.link, self.link.instances.port(input));
        let wire = link.wire(input);
        let is_shared = port.is_open()
            && port.name.module.is_none()
            && link
                .instances
                .exported(link.instances.owner(input.part), &port.name.member)
                .is_none();
        // Two modules that both leave `Key` open mean the same type by it.
        let written = self.declared.inputs.iter().find_map(|own| match own.sort {
            InputSort::Type(index) if own.name == port.name => Some(index),
            _ => None,
        });
        let written = written.filter(|&own| !self.is_wired_apart(own, input));
        let added = || {
            self.imports
                .type_inputs
                .iter()
                .find(|(_, name)| *name == port.name)
                .map(|(index, _)| *index)
        };
        if let Some(own) = written.or_else(added).filter(|_| is_shared) {
            return Some(own);
        }
        let is_redirected = wire.as_ref().is_none_or(|wire| wire.reason != Reason::Use);
        self.has_met_replacement |= is_redirected && port.name.module.is_some();
        match (wire, link.instances.type_as_written(input)) {
            (_, Some(named)) if !link.instances.is_datatype(named) => {
                self.used_alias(input, named, definition)
            }
            (None, Some(named)) => self.output_type(named),
            (Some(wire), _) => self.provided_entry(input.part, &wire.provider),
            (None, None) if port.is_open() && may_yet_be_filled(&link.instances, input) => {
                let title = self.distinct(link.instances.input_title(input).into(), input.part);
                let position = self.add(TypeDef::input(title, definition.params.clone()));
                self.imports.type_inputs.push((position, port.name.clone()));
                Some(position)
            }
            (None, None) => None,
        }
    }

    /// Another file's `sig.Alias`, in which that file's redirects replace the datatypes.
    fn used_alias(&mut self, input: InputId, named: OutputId, definition: &TypeDef) -> Option<u32> {
        let (link, alias) = (self.link, self.link.instances.type_definition(named)?);
        let InputSort::Type(index) = link.instances.input(input).sort else { return None };
        let arguments = definition.applied(index).arguments().to_vec();
        let original =
            Type::Apply(Head::Named(link.instances.output(named).type_index()?), arguments);
        let meaning = link.types.expand(input.part, &definition.applied(index))?;
        if alias.params.len() != definition.params.len()
            || link.types.expand(named.part, &original)? == meaning
        {
            return self.output_type(named);
        }
        self.has_met_replacement = true;
        let body = self.remap_expanded(&meaning);
        let name = self
            .distinct(self.title(link.instances.module_of(named.part), &alias.name), input.part);
        Some(self.add(TypeDef {
            name,
            params: definition.params.clone(),
            kind: TypeDefKind::Alias(body),
        }))
    }

    /// The type that a provider gives to an input of `part`.
    fn provided_entry(&mut self, part: PartId, provider: &Provider) -> Option<u32> {
        let Provider::Type(bound) = provider else { return self.output_type(provider.output()?) };
        let body = bound.ty.map_named(&mut |index, arguments| {
            let output = bound.named[index as usize].output(&self.link.instances, part);
            let found = output.and_then(|output| self.output_type(output));
            self.apply(found, arguments)
        });
        let name = match bound.ty.arguments() {
            [] => bound.text.as_str().into(),
            _ => format!("({})", bound.text).into(),
        };
        Some(self.add(TypeDef {
            name,
            params: bound.params.clone(),
            kind: TypeDefKind::Alias(body),
        }))
    }

    /// Whether one of the file's type inputs and another module's are both filled, and differently.
    fn is_wired_apart(&self, own: u32, other: InputId) -> bool {
        let link = self.link;
        let filled = |input: InputId| {
            let InputSort::Type(index) = link.instances.input(input).sort else { return None };
            let applied = link.instances.interface(input.part).types[index as usize].applied(index);
            let ty = link.wire(input).and_then(|_| link.types.expand(input.part, &applied))?;
            Some(link.types.canonical(&ty))
        };
        let own = self.home.and_then(|home| link.instances.type_input(home, own)).and_then(filled);
        own.zip(filled(other)).is_some_and(|(own, other)| own != other)
    }

    fn add(&mut self, definition: TypeDef) -> u32 {
        self.imports.types.push(definition);
        self.imports.types.len() as u32 - 1
    }

    /// A title that no other type of the table has, so that no message shows two types alike.
    fn distinct(&mut self, title: Name, origin: PartId) -> Name {
        if self.titles.insert(title.clone()) {
            return title;
        }
        format!("{title} (of {})", self.link.instances.module_of(origin)).into()
    }

    /// What the file would call a module's type.
    fn title(&self, module: &Name, name: &Name) -> Name {
        match self
            .declared
            .uses
            .iter()
            .find(|used| used.module == *module && used.form != UseForm::OpenCode)
        {
            Some(used) if used.exposing.iter().any(|exposed| exposed.name == *name) => name.clone(),
            Some(used) => format!("{}.{name}", used.alias).into(),
            None => format!("{module}.{name}").into(),
        }
    }
}

/// Whether an unfilled type input may yet be filled. One that a source file takes from a used module
/// cannot: it is a misspelling, which is about to be reported.
fn may_yet_be_filled(instances: &Instances, input: InputId) -> bool {
    instances.port(input).name.is_plain() || instances.unit(input.part).file.is_none()
}
