//! The `name` section. A definition's name is prefixed by that of its instance, as in `lib.parse`.

use rustc_hash::{FxHashMap, FxHashSet};
use wasm_encoder::{IndirectNameMap, NameMap, NameSection};
use wasmparser::{BinaryReader, Name, NameSectionReader, Result};

use super::Contribution;
use super::pool::ItemOrigin;
use super::sections::ModuleWriter;
use crate::wasm::WasmModule;
use crate::wasm::space::{IndexSpace, PerSpace};

/// For each function or type, the names of the things in it.
type InnerNames<'a> = FxHashMap<u32, Vec<(u32, &'a str)>>;

/// What one module calls things, by their indices in it.
#[derive(Default)]
pub(super) struct ModuleNames<'a> {
    module: Option<&'a str>,
    items: PerSpace<FxHashMap<u32, &'a str>>,
    locals: InnerNames<'a>,
    labels: InnerNames<'a>,
    fields: InnerNames<'a>,
}

impl<'a> ModuleNames<'a> {
    /// Something that has no other name goes by that of its export. Also tells whether the whole
    /// `name` section could be read.
    pub fn of(module: &'a WasmModule) -> (Self, bool) {
        let mut names = ModuleNames::default();
        for (export, &(space, index)) in module.exports.iter().zip(&module.parts.exported) {
            names.items[space].entry(index).or_insert(&export.name);
        }
        let mut sections = module.custom_sections().filter(|(name, _)| *name == "name");
        let is_whole = sections.all(|(_, contents)| names.read(contents).is_ok());
        (names, is_whole)
    }

    /// Adds the contents of a `name` section, up to the first fault in it.
    fn read(&mut self, contents: &'a [u8]) -> Result<()> {
        for subsection in NameSectionReader::new(BinaryReader::new(contents, 0)) {
            match subsection? {
                Name::Module { name, .. } => self.module = Some(name),
                Name::Type(names) => self.items[IndexSpace::Type].extend(list(names)?),
                Name::Function(names) => self.items[IndexSpace::Function].extend(list(names)?),
                Name::Table(names) => self.items[IndexSpace::Table].extend(list(names)?),
                Name::Memory(names) => self.items[IndexSpace::Memory].extend(list(names)?),
                Name::Global(names) => self.items[IndexSpace::Global].extend(list(names)?),
                Name::Tag(names) => self.items[IndexSpace::Tag].extend(list(names)?),
                Name::Element(names) => self.items[IndexSpace::Element].extend(list(names)?),
                Name::Data(names) => self.items[IndexSpace::Data].extend(list(names)?),
                Name::Local(names) => self.locals = lists(names)?,
                Name::Label(names) => self.labels = lists(names)?,
                Name::Field(names) => self.fields = lists(names)?,
                _ => {}
            }
        }
        Ok(())
    }
}

fn list<'a>(names: wasmparser::NameMap<'a>) -> Result<Vec<(u32, &'a str)>> {
    names.into_iter().map(|naming| naming.map(|named| (named.index, named.name))).collect()
}

fn lists<'a>(names: wasmparser::IndirectNameMap<'a>) -> Result<InnerNames<'a>> {
    names
        .into_iter()
        .map(|naming| naming.and_then(|outer| Ok((outer.index, list(outer.names)?))))
        .collect()
}

impl ModuleWriter<'_, '_> {
    /// `names` and `contributions` have an entry for each instance.
    pub(super) fn name_section(
        &self,
        names: &[ModuleNames],
        contributions: &mut [Contribution],
    ) -> NameSection {
        let assembly = self.pool.assembly;
        let mut section = NameSection::new();
        // In the order of the subsections' ids.
        if let Some(name) = assembly.roots.first().and_then(|&main| names[main].module) {
            section.module(name);
        }
        if !assembly.keep_names {
            return section;
        }
        let items = |space| Some(self.item_names(names, space)).filter(|map| !map.is_empty());
        if assembly.debug.names_every_function {
            section.functions(&self.distinct_function_names(names, contributions));
        } else {
            items(IndexSpace::Function).inspect(|map| section.functions(map));
        }
        self.inner_names(IndexSpace::Function, |instance| &names[instance].locals)
            .inspect(|map| section.locals(map));
        self.inner_names(IndexSpace::Function, |instance| &names[instance].labels)
            .inspect(|map| section.labels(map));
        items(IndexSpace::Type).inspect(|map| section.types(map));
        items(IndexSpace::Table).inspect(|map| section.tables(map));
        items(IndexSpace::Memory).inspect(|map| section.memories(map));
        items(IndexSpace::Global).inspect(|map| section.globals(map));
        items(IndexSpace::Element).inspect(|map| section.elements(map));
        items(IndexSpace::Data).inspect(|map| section.data(map));
        self.inner_names(IndexSpace::Type, |instance| &names[instance].fields)
            .inspect(|map| section.fields(map));
        items(IndexSpace::Tag).inspect(|map| section.tags(map));
        section
    }

    fn item_names(&self, names: &[ModuleNames], space: IndexSpace) -> NameMap {
        let mut map = NameMap::new();
        for (index, (_, origin)) in (0..).zip(self.kept(space)) {
            if let Some(name) = self.item_name(names, space, origin) {
                map.append(index, &name);
            }
        }
        map
    }

    fn item_name(
        &self,
        names: &[ModuleNames],
        space: IndexSpace,
        origin: ItemOrigin,
    ) -> Option<String> {
        let assembly = self.pool.assembly;
        let (prefix, name) = match (origin, space) {
            (ItemOrigin::Host(import), _) => {
                let import = &assembly.host_imports[import];
                (import.module.as_str(), import.name.as_str())
            }
            (ItemOrigin::Defined { instance, index }, _) => {
                let name = names[instance].items[space].get(&index)?;
                (assembly.instances[instance].name.as_str(), *name)
            }
            (ItemOrigin::Synthetic(position), IndexSpace::Function) => {
                (SYNTHETIC, self.pool.synthetic_functions[position].name.as_str())
            }
            (ItemOrigin::Synthetic(position), IndexSpace::Global) => {
                (SYNTHETIC, self.pool.synthetic_globals[position].name.as_str())
            }
            (ItemOrigin::Synthetic(_), _) => return None,
        };
        Some([prefix, name].join("."))
    }

    /// Gives every function a name of its own, and lists each instance's in its contribution.
    fn distinct_function_names(
        &self,
        names: &[ModuleNames],
        contributions: &mut [Contribution],
    ) -> NameMap {
        let (mut map, mut taken) = (NameMap::new(), FxHashSet::default());
        for (index, (_, origin)) in (0..).zip(self.kept(IndexSpace::Function)) {
            let known = self.item_name(names, IndexSpace::Function, origin);
            let mut name = known.unwrap_or_else(|| format!("function.{index}"));
            while !taken.insert(name.clone()) {
                name += &format!(".{index}");
            }
            map.append(index, &name);
            if let ItemOrigin::Defined { instance, .. } = origin {
                contributions[instance].functions.push(name);
            }
        }
        map
    }

    fn inner_names<'n>(
        &self,
        space: IndexSpace,
        of_instance: impl Fn(usize) -> &'n InnerNames<'n>,
    ) -> Option<IndirectNameMap> {
        let mut outer: Option<IndirectNameMap> = None;
        for (new, (_, origin)) in (0..).zip(self.kept(space)) {
            if let ItemOrigin::Defined { instance, index } = origin
                && let Some(names) = of_instance(instance).get(&index)
            {
                let mut inner = NameMap::new();
                names.iter().for_each(|(index, name)| inner.append(*index, name));
                outer.get_or_insert_default().append(new, &inner);
            }
        }
        outer
    }
}

/// The prefix of what the merge makes.
const SYNTHETIC: &str = "bindery";
