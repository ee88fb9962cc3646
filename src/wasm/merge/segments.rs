//! The element section and the data section.

use wasm_encoder::reencode::Reencode;
use wasm_encoder::{ConstExpr, ElementSection, Elements, Encode, SectionId};

use super::MergeError;
use super::pool::{ItemOrigin, PoolItem};
use super::sections::{ModuleWriter, append, append_in_place};
use crate::wasm::module::{SegmentEntries, SegmentMode};
use crate::wasm::space::IndexSpace;

// The first byte of a data segment.
const ACTIVE_IN_FIRST_MEMORY: u8 = 0;
const PASSIVE: u8 = 1;
const ACTIVE_IN_NAMED_MEMORY: u8 = 2;

impl ModuleWriter<'_, '_> {
    pub(super) fn write_elements(&self, out: &mut Vec<u8>) {
        let mut section = ElementSection::new();
        for (item, origin) in self.kept(IndexSpace::Element) {
            let ItemOrigin::Defined { instance, index } = origin else { continue };
            let segment = &self.pool.parts(instance).elements[index as usize];
            if let SegmentMode::Declared = segment.mode {
                section.declared(self.entries(instance, &segment.entries, 0));
                continue;
            }
            let entries = self.entries(instance, &segment.entries, segment.entries.len());
            match self.placement(item) {
                // The encoding with an explicit table index needs the bulk memory feature.
                Some((0, offset)) => section.active(None, &offset, entries),
                Some((table, offset)) => section.active(Some(table), &offset, entries),
                None => section.passive(entries),
            };
        }
        // `ref.func` needs its function declared. The export or segment that did so may be gone.
        let referenced = self.reach.referenced.iter().map(|&id| IndexSpace::Function.item(id));
        let mut referenced: Vec<u32> = referenced.map(|it| self.numbering.index(it)).collect();
        if !referenced.is_empty() {
            referenced.sort_unstable();
            section.declared(Elements::Functions(referenced.into()));
        }
        append(&section, section.len(), out);
    }

    pub(super) fn write_data(&self, out: &mut Vec<u8>) -> Result<(), MergeError> {
        let count = self.numbering.items[IndexSpace::Data].len();
        append_in_place(SectionId::Data, count, out, |out| {
            for (item, origin) in self.kept(IndexSpace::Data) {
                let ItemOrigin::Defined { instance, index } = origin else { continue };
                match self.placement(item) {
                    Some((0, offset)) => {
                        out.push(ACTIVE_IN_FIRST_MEMORY);
                        offset.encode(out);
                    }
                    Some((memory, offset)) => {
                        out.push(ACTIVE_IN_NAMED_MEMORY);
                        memory.encode(out);
                        offset.encode(out);
                    }
                    None => out.push(PASSIVE),
                }
                let module = self.pool.module(instance);
                module.bytes[module.parts.data[index as usize].contents.clone()].encode(out);
            }
            Ok(())
        })
    }

    /// The table or memory, and the offset, of a segment that is active in the result.
    fn placement(&self, segment: PoolItem) -> Option<(u32, ConstExpr)> {
        if self.schedule.deferred.contains(&segment) {
            return None;
        }
        let segment = self.pool.active_segment(segment)?;
        let offset = match (segment.item.space, segment.literal_offset(self.pool)) {
            (IndexSpace::Data, Some(offset)) => ConstExpr::i32_const(offset.cast_signed()),
            _ => {
                let offset = self.fusion.offset(self.pool, self.reach.constants, &segment);
                self.numbering.expression(&offset)
            }
        };
        Some((self.numbering.index(segment.target), offset))
    }

    /// The first `count` entries of a segment.
    fn entries(
        &self,
        instance: usize,
        entries: &SegmentEntries,
        count: usize,
    ) -> Elements<'static> {
        let (pool, numbering) = (self.pool, self.numbering);
        match entries {
            SegmentEntries::Functions(functions) => {
                let index =
                    |&index| numbering.index(pool.item(instance, IndexSpace::Function, index));
                Elements::Functions(functions[..count].iter().map(index).collect())
            }
            SegmentEntries::Expressions(ty, expressions) => {
                let ty = numbering.convert(pool, instance, |it| it.ref_type(*ty));
                let encode =
                    |at| numbering.expression(&self.reach.constants.expression(pool, instance, at));
                Elements::Expressions(ty, expressions[..count].iter().map(encode).collect())
            }
        }
    }
}
