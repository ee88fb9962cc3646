//! The `name` section. A definition's name is prefixed by that of its instance, as in `lib.parse`.

use rustc_hash::FxHashMap;
use wasm_encoder::{IndirectNameMap, NameMap, NameSection};
use wasmparser::{BinaryReader, Name, NameSectionReader, Result};

use super::pool::ItemOrigin;
use super::sections::ModuleWriter;
use crate::wasm::WasmModule;
use crate::wasm::space::{IndexSpace, PerSpace};

/// For each function or type, the names of the things in it.
type InnerNames<'a> = FxHashMap<u32, Vec<(u32, &'a str)>>;

/// What one module calls things, by their indices in it.
#[derive(Default)]
pub(super) struct ModuleNames<'a> {
    items: PerSpace<FxHashMap<u32, &'a str>>,
    locals: InnerNames<'a>,
    labels: InnerNames<'a>,
    fields: InnerNames<'a>,
}

impl<'a> ModuleNames<'a> {
    /// Something that has no other name goes by that of its export.
    pub fn of_exports(module: &'a WasmModule) -> Self {
        let mut names = ModuleNames::default();
        for (export, &(space, index)) in module.exports.iter().zip(&module.parts.exported) {
            names.items[space].entry(index).or_insert(&export.name);
        }
        names
    }

    /// Adds the contents of a `name` section, up to the first fault in it.
    pub fn read(&mut self, contents: &'a [u8]) -> Result<()> {
        for subsection in NameSectionReader::new(BinaryReader::new(contents, 0)) {
            match subsection? {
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
    names.into_iter().map(|naming| naming.map(|it| (it.index, it.name))).collect()
}

fn lists<'a>(names: wasmparser::IndirectNameMap<'a>) -> Result<InnerNames<'a>> {
    names.into_iter().map(|naming| naming.and_then(|it| Ok((it.index, list(it.names)?)))).collect()
}

impl ModuleWriter<'_, '_> {
    /// `names` has an entry for each instance.
    pub(super) fn name_section(&self, names: &[ModuleNames]) -> NameSection {
        let mut section = NameSection::new();
        let items = |space| Some(self.item_names(names, space)).filter(|map| !map.is_empty());
        // In the order of the subsections' ids.
        items(IndexSpace::Function).inspect(|map| section.functions(map));
        self.inner_names(IndexSpace::Function, |at| &names[at].locals)
            .inspect(|map| section.locals(map));
        self.inner_names(IndexSpace::Function, |at| &names[at].labels)
            .inspect(|map| section.labels(map));
        items(IndexSpace::Type).inspect(|map| section.types(map));
        items(IndexSpace::Table).inspect(|map| section.tables(map));
        items(IndexSpace::Memory).inspect(|map| section.memories(map));
        items(IndexSpace::Global).inspect(|map| section.globals(map));
        items(IndexSpace::Element).inspect(|map| section.elements(map));
        items(IndexSpace::Data).inspect(|map| section.data(map));
        self.inner_names(IndexSpace::Type, |at| &names[at].fields)
            .inspect(|map| section.fields(map));
        items(IndexSpace::Tag).inspect(|map| section.tags(map));
        section
    }

    fn item_names(&self, names: &[ModuleNames], space: IndexSpace) -> NameMap {
        let (assembly, mut map) = (self.pool.assembly, NameMap::new());
        for (new, (_, origin)) in (0..).zip(self.kept(space)) {
            let (prefix, name) = match (origin, space) {
                (ItemOrigin::Host(import), _) => {
                    let import = &assembly.host_imports[import];
                    (import.module.as_str(), import.name.as_str())
                }
                (ItemOrigin::Defined { instance, index }, _) => {
                    let Some(name) = names[instance].items[space].get(&index) else { continue };
                    (assembly.instances[instance].name.as_str(), *name)
                }
                (ItemOrigin::Made(made), IndexSpace::Function) => {
                    (MADE, self.pool.made_functions[made].name.as_str())
                }
                (ItemOrigin::Made(made), IndexSpace::Global) => {
                    (MADE, self.pool.made_globals[made].name.as_str())
                }
                (ItemOrigin::Made(_), _) => continue,
            };
            map.append(new, &[prefix, name].join("."));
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
const MADE: &str = "bindery";
