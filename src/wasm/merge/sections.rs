//! Encodes the result, section by section. The earlier steps have made every decision.

use std::ops::Range;

use wasm_encoder::reencode::{Reencode, RoundtripReencoder};
use wasm_encoder::{
    DataCountSection, Encode, EntityType, ExportKind, ExportSection, FunctionSection,
    GlobalSection, GlobalType, MemorySection, Module, RefType, Section, SectionId, StartSection,
    TableSection, TagSection, TypeSection,
};

use super::fusion::TableFusion;
use super::imports::table_type;
use super::initialize::PooledExport;
use super::numbering::Numbering;
use super::pool::{ItemOrigin, Pool, PoolItem};
use super::reach::Reach;
use super::schedule::Schedule;
use super::{MergeError, Merged};
use crate::wasm::limits;
use crate::wasm::space::IndexSpace;
use crate::wasm::types::SizeRange;

pub(super) struct ModuleWriter<'w, 'a> {
    pub pool: &'w Pool<'a>,
    pub reach: &'w Reach<'w, 'a>,
    pub schedule: &'w Schedule<'a>,
    pub fusion: &'w TableFusion,
    pub numbering: &'w Numbering,
    /// The instances of WASI adapters.
    pub adapters: Range<usize>,
    /// A module that is run here needs none.
    pub has_custom_sections: bool,
}

/// Appends a section, unless it has no entries.
pub(super) fn append(section: &impl Section, entries: u32, out: &mut Vec<u8>) {
    if entries > 0 {
        section.append_to(out);
    }
}

/// The same for a section that is too large to build apart and then copy.
pub(super) fn append_in_place(
    id: SectionId,
    entries: usize,
    out: &mut Vec<u8>,
    write_entries: impl FnOnce(&mut Vec<u8>) -> Result<(), MergeError>,
) -> Result<(), MergeError> {
    if entries == 0 {
        return Ok(());
    }
    out.push(id.into());
    let start = out.len();
    entries.encode(out);
    write_entries(out)?;
    MergeError::check_limit("bytes", out.len(), limits::MODULE_BYTES)?;
    insert_size(out, start);
    Ok(())
}

/// Puts the number of the bytes from `start` onwards in front of them.
pub(super) fn insert_size(out: &mut Vec<u8>, start: usize) {
    let mut size = Vec::new();
    (out.len() - start).encode(&mut size);
    out.splice(start..start, size);
}

impl ModuleWriter<'_, '_> {
    pub fn write(
        &self,
        exports: &[PooledExport],
        start: Option<PoolItem>,
    ) -> Result<Merged, MergeError> {
        // Capacity that is never written costs no memory, whereas growing the vector would copy it.
        let inputs: usize =
            self.pool.order.iter().map(|&at| self.pool.module(at).bytes.len()).sum();
        let mut out = Vec::with_capacity((inputs + inputs / 2).min(limits::MODULE_BYTES));
        out.extend(Module::HEADER);
        self.write_types(&mut out);
        self.write_imports(&mut out);
        self.write_definitions(&mut out);
        self.write_exports(exports, &mut out);
        if let Some(start) = start {
            StartSection { function_index: self.numbering.index(start) }.append_to(&mut out);
        }
        self.write_elements(&mut out);
        if self.reach.needs_data_count
            || self.schedule.deferred.iter().any(|it| it.space == IndexSpace::Data)
        {
            let count = self.numbering.items[IndexSpace::Data].len() as u32;
            DataCountSection { count }.append_to(&mut out);
        }
        let code = self.write_code(&mut out)?;
        self.write_data(&mut out)?;
        let mut merged = Merged { bytes: out, ..Merged::default() };
        if self.has_custom_sections {
            self.count_contributions(&code, &mut merged);
            self.relocate_descriptions(code, &mut merged);
            self.write_custom_sections(&mut merged);
        }
        MergeError::check_limit("bytes", merged.bytes.len(), limits::MODULE_BYTES)?;
        Ok(merged)
    }

    /// Whether the merge has added code that copies to or from a memory or a table.
    pub fn adds_bulk_memory(&self) -> bool {
        let mut functions = self.numbering.items[IndexSpace::Function].iter();
        !self.schedule.deferred.is_empty()
            || functions
                .any(|&it| self.pool.owner(it).is_some_and(|by| self.adapters.contains(&by)))
    }

    /// The items of a space that the result has, in order.
    pub fn kept(&self, space: IndexSpace) -> impl Iterator<Item = (PoolItem, ItemOrigin)> {
        self.numbering.items[space].iter().map(|&item| (item, self.pool.origin(item)))
    }

    fn write_types(&self, out: &mut Vec<u8>) {
        let mut section = TypeSection::new();
        for (_, origin) in self.kept(IndexSpace::Type) {
            let group: Vec<_> = match origin {
                ItemOrigin::Defined { instance, index } => {
                    let types = &self.pool.parts(instance).types;
                    if index != types.get(index).group.start {
                        continue;
                    }
                    let encode = |index| {
                        let definition = types.get(index).definition.clone();
                        self.numbering.convert(self.pool, instance, |it| it.sub_type(definition))
                    };
                    types.get(index).group.clone().map(encode).collect()
                }
                ItemOrigin::Synthetic(position) => {
                    let encoded =
                        RoundtripReencoder.sub_type(self.pool.synthetic_types[position].clone());
                    vec![encoded.expect("a synthetic type has only numbers in it")]
                }
                ItemOrigin::Host(_) => unreachable!("types are not imported"),
            };
            match &group[..] {
                // A type outside any `rec` equals a group of one, and does not need the GC feature.
                [only] => section.ty().subtype(only),
                _ => section.ty().rec(group),
            }
        }
        append(&section, section.len(), out);
    }

    fn write_definitions(&self, out: &mut Vec<u8>) {
        let (mut functions, mut tables) = (FunctionSection::new(), TableSection::new());
        let (mut memories, mut tags) = (MemorySection::new(), TagSection::new());
        let (mut globals, numbering) = (GlobalSection::new(), self.numbering);
        let spaces = [
            IndexSpace::Function,
            IndexSpace::Table,
            IndexSpace::Memory,
            IndexSpace::Tag,
            IndexSpace::Global,
        ];
        for (item, origin) in spaces.into_iter().flat_map(|space| self.kept(space)) {
            match origin {
                ItemOrigin::Host(_) => {}
                ItemOrigin::Synthetic(position) if item.space == IndexSpace::Global => {
                    let global = &self.pool.synthetic_globals[position];
                    let val_type = global.ty.try_into().expect("a synthetic global holds a number");
                    let ty = GlobalType { val_type, mutable: global.mutable, shared: false };
                    globals.global(ty, &numbering.expression(std::slice::from_ref(&global.value)));
                }
                ItemOrigin::Synthetic(_) => {
                    functions
                        .function(numbering.index(IndexSpace::Type.item(self.pool.type_of(item))));
                }
                ItemOrigin::Defined { instance, index } => {
                    let ty = self.pool.parts(instance).declared[item.space][index as usize];
                    match numbering.convert(self.pool, instance, |it| it.entity_type(ty)) {
                        EntityType::Function(ty) | EntityType::FunctionExact(ty) => {
                            functions.function(ty);
                        }
                        EntityType::Table(ty) => {
                            match self.table_initializer(item, instance, index) {
                                Some(initializer) => _ = tables.table_with_init(ty, &initializer),
                                None => _ = tables.table(ty),
                            }
                        }
                        EntityType::Memory(ty) => _ = memories.memory(ty),
                        EntityType::Tag(ty) => _ = tags.tag(ty),
                        EntityType::Global(ty) => {
                            let value = self.reach.constants.of_global(item.id);
                            globals.global(ty, &numbering.expression(value));
                        }
                    }
                }
            }
        }
        if self.fusion.is_used() {
            let (least, most) = (self.fusion.size, Some(self.fusion.size));
            tables.table(table_type(SizeRange { is_64_bit: false, least, most }, RefType::FUNCREF));
        }
        append(&functions, functions.len(), out);
        append(&tables, tables.len(), out);
        append(&memories, memories.len(), out);
        append(&tags, tags.len(), out);
        append(&globals, globals.len(), out);
    }

    fn table_initializer(
        &self,
        table: PoolItem,
        instance: usize,
        index: u32,
    ) -> Option<wasm_encoder::ConstExpr> {
        if let Some(placeholder) = self.schedule.placeholders.get(&table.id) {
            return Some(self.numbering.expression(placeholder));
        }
        let written = self.pool.parts(instance).table_initializer(index)?;
        Some(
            self.numbering
                .expression(&self.reach.constants.expression(self.pool, instance, written)),
        )
    }

    fn write_exports(&self, exports: &[PooledExport], out: &mut Vec<u8>) {
        let mut section = ExportSection::new();
        for export in exports {
            let kind = match export.item.space {
                IndexSpace::Function => ExportKind::Func,
                IndexSpace::Table => ExportKind::Table,
                IndexSpace::Memory => ExportKind::Memory,
                IndexSpace::Global => ExportKind::Global,
                IndexSpace::Tag => ExportKind::Tag,
                other => unreachable!("{other:?} cannot be exported"),
            };
            section.export(export.name, kind, self.numbering.index(export.item));
        }
        append(&section, section.len(), out);
    }
}
