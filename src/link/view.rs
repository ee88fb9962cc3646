//! What a source file sees of the modules that it uses.
//!
//! The types in another module's interface are retold in the file's own table. Each datatype that
//! they reach becomes one of the file's type inputs, named after a module that offers it, so a
//! later link can replace it like any other dependency.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{InputId, InstanceId, Linker, OutputId, PartId, Provider, UnitId};
use crate::diagnostic::{Name, limits, listing, nearest};
use crate::module::{Imports, InputSort, Interface, OutputSort, Use, Wanted};
use crate::types::{
    Constructor, ConstructorId, Head, Member, Type, TypeDef, TypeDefKind, UsedValue,
};

impl Linker {
    pub fn imports(&self, unit: UnitId) -> Imports {
        let declared = &*self.library.unit(unit).interface;
        let own_instance = self.find(&self.library.unit(unit).name);
        let home = own_instance
            .and_then(|it| self.parts_of(it).find(|&part| self.part(part).unit == unit));
        let imports = Imports { types: declared.types.clone(), ..Imports::default() };
        let (retold, by_class, stand_ins, origins, absences) = Default::default();
        let mentions = declared.uses.iter().map(|used| used.mentions.len()).sum();
        let values = IndexMap::with_capacity_and_hasher(mentions, FxBuildHasher);
        let mut viewer = Viewer {
            linker: self,
            declared,
            home,
            imports,
            retold,
            by_class,
            stand_ins,
            origins,
            values,
            absences,
        };
        home.into_iter().for_each(|home| viewer.recognize_own_and_replaced_types(home));
        viewer.settle_declared_types();
        viewer.imports.members = declared.uses.iter().map(|used| viewer.members(used)).collect();
        Imports { values: Arc::new(viewer.values.into_values().collect()), ..viewer.imports }
    }
}

/// An entry of some part's table of types.
type Entry = (PartId, u32);

struct Viewer<'a> {
    linker: &'a Linker,
    declared: &'a Interface,
    /// The file's own copy, in the module of its name.
    home: Option<PartId>,
    imports: Imports,
    /// Where each entry met so far is in the file's table.
    retold: FxHashMap<Entry, u32>,
    by_class: FxHashMap<u32, u32>,
    /// Where a module is replaced by another, the file knows their types by the one that it uses.
    stand_ins: FxHashMap<u32, Entry>,
    /// The datatype behind each of the file's new type inputs.
    origins: FxHashMap<u32, Entry>,
    values: IndexMap<Wanted, UsedValue, FxBuildHasher>,
    /// How many mentions have matched nothing. Only the first few are worth a search for advice.
    absences: usize,
}

impl Viewer<'_> {
    fn recognize_own_and_replaced_types(&mut self, home: PartId) {
        let linker = self.linker;
        for (index, definition) in (0..).zip(&self.declared.types) {
            if let TypeDefKind::Data { .. } = definition.kind {
                self.by_class.insert(linker.types.class(home, index), index);
            }
        }
        let own = linker.part(home).redirects.iter().map(|(used, _)| used);
        for name in own.chain(linker.redirected_modules()) {
            let (Some(old), Some(new)) = (linker.find(name), linker.replacement_of(home, name))
            else {
                continue;
            };
            let is_used =
                |id| self.declared.uses.iter().any(|it| it.module == linker.instance(id).name);
            let (known, other) = match (is_used(old), is_used(new)) {
                (true, false) => (old, new),
                (false, true) => (new, old),
                _ => continue,
            };
            let entry = |output: OutputId| Some((output.part, linker.output(output).type_index()?));
            for (name, output) in &linker.instance(other).datatypes {
                let namesake = linker.instance(known).datatypes.iter().find(|(it, _)| it == name);
                if let (Some((part, index)), Some(stand_in)) =
                    (entry(*output), namesake.and_then(|it| entry(it.1)))
                {
                    self.stand_ins.insert(linker.types.class(part, index), stand_in);
                }
            }
        }
    }

    /// The used types that the file's signatures mention become aliases of what they turn out to be.
    fn settle_declared_types(&mut self) {
        for input in self.declared.inputs.iter() {
            let (InputSort::Type(index), Some(module)) = (&input.sort, &input.wanted.module) else {
                continue;
            };
            let output = self
                .used_module(module)
                .and_then(|it| self.linker.exported(it, &input.wanted.name));
            let found = output.and_then(|output| self.output_type(output));
            let (params, body) = found.map_or((vec![], Type::Unknown), |found| {
                let definition = &self.imports.types[found as usize];
                (definition.params.clone(), definition.applied(found))
            });
            let entry = &mut self.imports.types[*index as usize];
            (entry.params, entry.kind) = (params, TypeDefKind::Alias(body));
        }
    }

    /// A module that does not exist can still be used, if a manifest replaces it.
    fn used_module(&self, name: &Name) -> Option<InstanceId> {
        self.linker.find(name).or_else(|| self.linker.replacement_of(self.home?, name))
    }

    fn members(&mut self, used: &Use) -> Result<Vec<Member>, String> {
        let missing = || self.linker.library.layout.advice_for_missing(&used.module);
        let module = self.used_module(&used.module).ok_or_else(missing)?;
        Ok(used.mentions.iter().map(|mention| self.member(used, module, &mention.name)).collect())
    }

    fn member(&mut self, used: &Use, module: InstanceId, name: &Name) -> Member {
        let (linker, mut member) = (self.linker, Member::default());
        if let Some(output) = linker.exported(module, name) {
            match &linker.output(output).sort {
                OutputSort::Value { ty, .. } => {
                    member.value = Some(self.value(used, name, output.part, ty))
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

    fn value(&mut self, used: &Use, name: &Name, part: PartId, ty: &Type) -> u32 {
        let wanted = Wanted::used(&used.module, name);
        self.values.get_index_of(&wanted).unwrap_or_else(|| {
            let (module, output) = (used.module.clone(), name.clone());
            let value = UsedValue { module, output, ty: self.retell(part, ty) };
            self.values.insert_full(wanted, value).0
        }) as u32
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
        let datatypes = instance.datatypes.iter().filter_map(|(_, output)| self.datatype(*output));
        let constructors = datatypes.flat_map(|it| it.constructors()).map(|it| &it.name);
        match nearest(name, outputs.keys().chain(constructors)) {
            Some(near) => format!("did you mean `{near}`?"),
            None => format!("only what it exports can be used: {}", listing(outputs.keys())),
        }
    }

    fn datatype(&self, output: OutputId) -> Option<&TypeDef> {
        Some(
            &self.linker.interface(output.part).types
                [self.linker.output(output).type_index()? as usize],
        )
    }

    fn constructor(
        &mut self,
        module: InstanceId,
        name: &Name,
    ) -> Result<Option<ConstructorId>, String> {
        let linker = self.linker;
        let mut found = None;
        for (type_name, output) in &linker.instance(module).datatypes {
            let Some(TypeDef { kind: TypeDefKind::Data { opaque, constructors }, .. }) =
                self.datatype(*output)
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
    fn aliased_datatype(&self, module: InstanceId, constructor: &Name) -> Option<Entry> {
        let (linker, instance) = (self.linker, self.linker.instance(module));
        instance.mixin.outputs.values().map(|it| instance.locate(it.output)).find_map(|output| {
            let applied = self.datatype(output)?.applied(linker.output(output).type_index()?);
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

    fn retell(&mut self, part: PartId, ty: &Type) -> Type {
        ty.map_named(&mut |index, arguments| {
            let found = self.entry((part, index));
            self.apply(found, arguments)
        })
    }

    fn apply(&self, found: Option<u32>, arguments: Vec<Type>) -> Type {
        let fits =
            |&index: &u32| self.imports.types[index as usize].params.len() == arguments.len();
        found.filter(fits).map_or(Type::Unknown, |index| Type::Apply(Head::Named(index), arguments))
    }

    fn output_type(&mut self, output: OutputId) -> Option<u32> {
        self.entry((output.part, self.linker.output(output).type_index()?))
    }

    /// The entry's position in the file's table. `None` if it is faulty, which its owner reports.
    fn entry(&mut self, entry @ (part, index): Entry) -> Option<u32> {
        if let Some(&known) = self.retold.get(&entry) {
            return Some(known);
        }
        let linker = self.linker;
        if linker.types.faults.contains_key(&linker.types.number(part, index)) {
            return None;
        }
        let definition = &linker.interface(part).types[index as usize];
        let position = limits::deep(|| match &definition.kind {
            TypeDefKind::Data { .. } => Some(self.datatype_entry(entry)),
            TypeDefKind::Alias(body) => {
                let kind = TypeDefKind::Alias(self.retell(part, body));
                let name = self.title(linker.module_of(part), &definition.name);
                Some(self.add(TypeDef { name, params: definition.params.clone(), kind }))
            }
            TypeDefKind::Input { .. } => {
                self.input_entry(linker.type_input(part, index)?, definition)
            }
        })?;
        self.retold.insert(entry, position);
        Some(position)
    }

    fn datatype_entry(&mut self, (part, index): Entry) -> u32 {
        let linker = self.linker;
        let class = linker.types.class(part, index);
        let stand_in = self.stand_ins.get(&class).filter(|_| !self.by_class.contains_key(&class));
        let (part, index) = stand_in.copied().unwrap_or((part, index));
        let class = linker.types.class(part, index);
        if let Some(&known) = self.by_class.get(&class) {
            return known;
        }
        let (module, name) = (linker.module_of(part), linker.datatype_name(part, index));
        let params = linker.interface(part).types[index as usize].params.clone();
        let position = self.add(TypeDef::input(self.title(module, name), params));
        self.imports.type_inputs.push((position, Wanted::used(module, name)));
        self.origins.insert(position, (part, index));
        self.by_class.insert(class, position);
        position
    }

    fn input_entry(&mut self, input: InputId, definition: &TypeDef) -> Option<u32> {
        let (linker, port) = (self.linker, self.linker.port(input));
        let wire = linker.wire(input);
        let is_shared = port.filling.is_none()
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
        match wire.map(|wire| wire.provider) {
            Some(Provider::Output(output, _)) => self.output_type(output),
            Some(Provider::Type(bound)) => {
                let body = bound.ty.map_named(&mut |index, arguments| {
                    let found = match linker.reach(input, &bound.named[index as usize], None) {
                        Ok(Provider::Output(output, _)) => self.output_type(output),
                        _ => None,
                    };
                    self.apply(found, arguments)
                });
                let name = if bound.ty.arguments().is_empty() {
                    bound.text.clone()
                } else {
                    format!("({})", bound.text)
                };
                Some(self.add(TypeDef {
                    name: name.into(),
                    params: bound.params.clone(),
                    kind: TypeDefKind::Alias(body),
                }))
            }
            None if port.filling.is_none() && linker.is_awaited(input) => {
                let position = self
                    .add(TypeDef::input(port.wanted.to_string().into(), definition.params.clone()));
                self.imports.type_inputs.push((position, port.wanted.clone()));
                Some(position)
            }
            _ => None,
        }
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

    /// What the file would call a module's type.
    fn title(&self, module: &Name, name: &Name) -> Name {
        match self.declared.uses.iter().find(|used| used.module == *module) {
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
