//! Retells other modules' types in the file's own table.

use super::{TypeSlot, Viewer};
use crate::diagnostic::Name;
use crate::link::{InputId, Linker, OutputId, PartId, Provider, Reason};
use crate::module::{InputSort, UseForm, Wanted};
use crate::stack;
use crate::types::{Head, Type, TypeDef, TypeDefKind};

impl Viewer<'_> {
    pub(super) fn retell(&mut self, part: PartId, ty: &Type) -> Type {
        ty.map_named(&mut |index, arguments| {
            let found = self.entry((part, index));
            self.apply(found, arguments)
        })
    }

    pub(super) fn retell_expanded(&mut self, ty: &Type) -> Type {
        ty.map_named(&mut |number, arguments| {
            let found = self.entry(self.linker.types.entry(number));
            self.apply(found, arguments)
        })
    }

    fn apply(&self, found: Option<u32>, arguments: Vec<Type>) -> Type {
        let fits =
            |&index: &u32| self.imports.types[index as usize].params.len() == arguments.len();
        found.filter(fits).map_or(Type::Unknown, |index| Type::Apply(Head::Named(index), arguments))
    }

    pub(super) fn output_type(&mut self, output: OutputId) -> Option<u32> {
        self.entry((output.part, self.linker.output(output).type_index()?))
    }

    /// The entry's position in the file's table. `None` if it is faulty, which its owner reports.
    pub(super) fn entry(&mut self, entry @ (part, index): TypeSlot) -> Option<u32> {
        if let Some(&known) = self.retold.get(&entry) {
            return Some(known);
        }
        let linker = self.linker;
        if linker.types.faults.contains_key(&linker.types.number(part, index)) {
            return None;
        }
        self.has_met_replacement |= self.replacements.contains(&linker.owner(part));
        let definition = &linker.interface(part).types[index as usize];
        let position = stack::deep(|| match &definition.kind {
            // It is taken out first, since what replaces a type may hold that very type.
            _ if let Some(provider) = self.replaced.remove(&entry) => {
                self.provided_entry(self.home?, &provider)
            }
            TypeDefKind::Data { .. } => Some(self.datatype_entry(entry)),
            TypeDefKind::Alias(body) => {
                let kind = TypeDefKind::Alias(self.retell(part, body));
                let name = self.title(linker.module_of(part), &definition.name);
                let name = self.distinct(name, part);
                Some(self.add(TypeDef { name, params: definition.params.clone(), kind }))
            }
            TypeDefKind::Input { .. } => {
                self.input_entry(linker.type_input(part, index)?, definition)
            }
        })?;
        self.retold.insert(entry, position);
        Some(position)
    }

    fn datatype_entry(&mut self, (part, index): TypeSlot) -> u32 {
        let linker = self.linker;
        let class = linker.types.class(part, index);
        let stand_in = self.stand_ins.get(&class).filter(|_| !self.by_class.contains_key(&class));
        let (part, index) = stand_in.copied().unwrap_or((part, index));
        let class = linker.types.class(part, index);
        if let Some(&known) = self.by_class.get(&class) {
            return known;
        }
        let (module, declared) =
            (linker.module_of(part), &linker.interface(part).types[index as usize]);
        let key = linker.datatype_at(part, index).map_or(&declared.name, |it| &it.key);
        let title = self.distinct(self.title(module, linker.datatype_title(part, index)), part);
        let position = self.add(TypeDef::input(title, declared.params.clone()));
        self.imports.type_inputs.push((position, Wanted::used(module, key)));
        self.origins.insert(position, (part, index));
        self.by_class.insert(class, position);
        position
    }

    fn input_entry(&mut self, input: InputId, definition: &TypeDef) -> Option<u32> {
        let (linker, port) = (self.linker, self.linker.port(input));
        let wire = linker.wire(input);
        let is_shared = port.is_open()
            && port.wanted.module.is_none()
            && linker.exported(linker.owner(input.part), &port.wanted.name).is_none();
        // Two modules that both leave `Key` open mean the same type by it.
        let written = self.declared.inputs.iter().find_map(|own| match own.sort {
            InputSort::Type(index) if own.wanted == port.wanted => Some(index),
            _ => None,
        });
        let written = written.filter(|&own| !self.is_wired_apart(own, input));
        let added = || {
            self.imports
                .type_inputs
                .iter()
                .find(|(_, it)| *it == port.wanted)
                .map(|(index, _)| *index)
        };
        if let Some(own) = written.or_else(added).filter(|_| is_shared) {
            return Some(own);
        }
        let is_redirected = wire.as_ref().is_none_or(|wire| wire.reason != Reason::Use);
        self.has_met_replacement |= is_redirected && port.wanted.module.is_some();
        match (wire, linker.type_as_named(input)) {
            (_, Some(named)) if !linker.is_datatype(named) => {
                self.used_alias(input, named, definition)
            }
            (None, Some(named)) => self.output_type(named),
            (Some(wire), _) => self.provided_entry(input.part, &wire.provider),
            (None, None) if port.is_open() && linker.is_awaited(input) => {
                let title = self.distinct(linker.input_title(input).into(), input.part);
                let position = self.add(TypeDef::input(title, definition.params.clone()));
                self.imports.type_inputs.push((position, port.wanted.clone()));
                Some(position)
            }
            (None, None) => None,
        }
    }

    /// Another file's `sig.Alias`, in which that file's redirects replace the datatypes.
    fn used_alias(&mut self, input: InputId, named: OutputId, definition: &TypeDef) -> Option<u32> {
        let (linker, alias) = (self.linker, self.linker.type_definition(named)?);
        let InputSort::Type(index) = linker.input(input).sort else { return None };
        let arguments = definition.applied(index).arguments().to_vec();
        let original = Type::Apply(Head::Named(linker.output(named).type_index()?), arguments);
        let meaning = linker.expand(input.part, &definition.applied(index))?;
        if alias.params.len() != definition.params.len()
            || linker.expand(named.part, &original)? == meaning
        {
            return self.output_type(named);
        }
        self.has_met_replacement = true;
        let body = self.retell_expanded(&meaning);
        let name = self.distinct(self.title(linker.module_of(named.part), &alias.name), input.part);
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
            let output = self.linker.named_output(part, &bound.named[index as usize]);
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
        let linker = self.linker;
        let filled = |input: InputId| {
            let InputSort::Type(index) = linker.input(input).sort else { return None };
            let applied = linker.interface(input.part).types[index as usize].applied(index);
            let ty = linker.wire(input).and_then(|_| linker.expand(input.part, &applied))?;
            Some(linker.types.canonical(&ty))
        };
        let own = self.home.and_then(|home| linker.type_input(home, own)).and_then(filled);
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
        format!("{title} (of {})", self.linker.module_of(origin)).into()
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

impl Linker {
    /// Whether an unfilled type input may yet be filled, and is not just a misspelling in a source
    /// file that is about to be reported.
    fn is_awaited(&self, input: InputId) -> bool {
        self.port(input).wanted.module.is_none() || self.unit(input.part).file.is_none()
    }
}
