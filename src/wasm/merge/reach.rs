//! Reachability: which items can be reached from the roots added so far. The rest are dead code.
//!
//! A table or a memory reaches the active segments that write to it, and a type reaches its whole
//! recursion group. Roots may be added at any time. `schedule.rs` uses that to ask what the start
//! functions up to some point could have touched.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use wasm_encoder::reencode::Reencode;
use wasmparser::Operator;

use super::constants::Constants;
use super::pool::{ItemOrigin, Pool, PoolItem};
use crate::wasm::module::{SegmentEntries, SegmentMode};
use crate::wasm::read::IndexRole;
use crate::wasm::space::{IndexSpace, PerSpace, Renumber};

#[derive(Clone)]
pub(super) struct Reach<'c, 'a> {
    pub constants: &'c Constants<'a>,
    /// By id, how many references to each item have been found. Zero means unreachable.
    mentions: PerSpace<Vec<u32>>,
    unvisited: Vec<PoolItem>,
    segments_into: Arc<FxHashMap<PoolItem, Vec<PoolItem>>>,
    /// The instances whose functions count as the host's, and are not searched.
    foreign: Range<usize>,
    /// The functions that a body takes with `ref.func`, which the result must declare.
    pub referenced: FxHashSet<u32>,
    /// The tables that a body accesses with any instruction but `call_indirect`.
    pub accessed_tables: FxHashSet<u32>,
    /// Whether a body names a data segment, which needs the data count section.
    pub needs_data_count: bool,
    pub calls_host: bool,
}

impl<'c, 'a> Reach<'c, 'a> {
    pub fn new(pool: &Pool<'a>, constants: &'c Constants<'a>) -> Self {
        let mut segments_into: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for segment in pool.order.iter().flat_map(|&instance| pool.active_segments(instance)) {
            segments_into.entry(segment.target).or_default().push(segment.item);
        }
        Reach {
            constants,
            mentions: PerSpace::default(),
            unvisited: Vec::new(),
            segments_into: Arc::new(segments_into),
            foreign: 0..0,
            referenced: FxHashSet::default(),
            accessed_tables: FxHashSet::default(),
            needs_data_count: false,
            calls_host: false,
        }
    }

    pub fn stopping_at(self, foreign: Range<usize>) -> Self {
        Self { foreign, ..self }
    }

    /// Makes a table or a memory reach only the segments of the instance that defines it.
    pub fn without_importers_segments(self, pool: &Pool) -> Self {
        let mut segments_into = FxHashMap::clone(&self.segments_into);
        for (&target, segments) in &mut segments_into {
            segments.retain(|&segment| pool.owner(segment) == pool.owner(target));
        }
        Self { segments_into: Arc::new(segments_into), ..self }
    }

    pub fn mentions(&self, item: PoolItem) -> u32 {
        self.mentions[item.space].get(item.id as usize).copied().unwrap_or(0)
    }

    pub fn contains(&self, item: PoolItem) -> bool {
        self.mentions(item) > 0
    }

    /// The reached items of a space, by id.
    pub fn items(&self, space: IndexSpace) -> impl Iterator<Item = PoolItem> {
        let all = (0..self.mentions[space].len() as u32).map(move |id| space.item(id));
        all.filter(|&item| self.contains(item))
    }

    pub fn add_all(&mut self, pool: &Pool<'a>, roots: impl IntoIterator<Item = PoolItem>) {
        for space in IndexSpace::ALL {
            self.mentions[space].resize(pool.origins[space].len(), 0);
        }
        roots.into_iter().for_each(|root| self.mention(root));
        while let Some(item) = self.unvisited.pop() {
            match pool.origin(item) {
                ItemOrigin::Host(import) => self.visit_import(pool, item, import),
                ItemOrigin::Defined { instance, .. } if self.foreign.contains(&instance) => {
                    self.calls_host |= item.space == IndexSpace::Function;
                }
                ItemOrigin::Defined { instance, index } => {
                    self.visit_definition(pool, item, instance, index);
                }
                ItemOrigin::Synthetic(position) if item.space == IndexSpace::Function => {
                    self.mention(IndexSpace::Type.item(pool.synthetic_functions[position].ty));
                    self.mention_in(&pool.synthetic_functions[position].code);
                }
                ItemOrigin::Synthetic(_) => {}
            }
            if let IndexSpace::Table | IndexSpace::Memory = item.space {
                let segments = self.segments_into.get(&item).cloned().unwrap_or_default();
                segments.into_iter().for_each(|segment| self.mention(segment));
            }
        }
    }

    #[inline]
    fn mention(&mut self, item: PoolItem) {
        let mentions = &mut self.mentions[item.space][item.id as usize];
        if *mentions == 0 {
            self.unvisited.push(item);
        }
        *mentions = mentions.saturating_add(1);
    }

    fn mention_in(&mut self, code: &[Operator]) {
        for instruction in code {
            let mut visit = |space: IndexSpace, id| {
                self.mention(space.item(id));
                id
            };
            Renumber(&mut visit).apply(|it| it.instruction(instruction.clone()));
        }
    }

    fn visit_import(&mut self, pool: &Pool, item: PoolItem, import: usize) {
        self.calls_host |= item.space == IndexSpace::Function;
        if let Some(ty) = pool.assembly.host_imports[import].ty.defined_type() {
            self.mention(IndexSpace::Type.item(pool.type_ids[&ty.digest]));
        }
    }

    fn visit_definition(&mut self, pool: &Pool<'a>, item: PoolItem, instance: usize, index: u32) {
        let (parts, constants) = (pool.parts(instance), self.constants);
        let mut visit = |space, index| {
            self.mention(pool.item(instance, space, index));
            index
        };
        if let Some(&ty) = parts.declared[item.space].get(index as usize) {
            Renumber(&mut visit).apply(|it| it.entity_type(ty));
        }
        match item.space {
            IndexSpace::Type => {
                // Each type of a group reaches the next, and the last the first.
                let ty = parts.types.get(index);
                visit(
                    IndexSpace::Type,
                    if index + 1 < ty.group.end { index + 1 } else { ty.group.start },
                );
                Renumber(&mut visit).apply(|it| it.sub_type(ty.definition.clone()));
            }
            IndexSpace::Function => self.visit_body(pool, instance, index),
            IndexSpace::Table => {
                if let Some(initializer) = parts.table_initializer(index) {
                    self.mention_in(&constants.expression(pool, instance, initializer));
                }
            }
            IndexSpace::Global => self.mention_in(constants.of_global(item.id)),
            IndexSpace::Element => {
                let segment = &parts.elements[index as usize];
                if let SegmentEntries::Expressions(ty, _) = segment.entries {
                    Renumber(&mut visit).apply(|it| it.ref_type(ty));
                }
                // A declarative segment is dropped at once, so no instruction can read its entries.
                if !matches!(segment.mode, SegmentMode::Declared) {
                    self.visit_entries(pool, instance, &segment.entries);
                }
                self.visit_placement(pool, item);
            }
            IndexSpace::Data => self.visit_placement(pool, item),
            IndexSpace::Memory | IndexSpace::Tag => {}
        }
    }

    fn visit_body(&mut self, pool: &Pool, instance: usize, function: u32) {
        let code = pool.parts(instance).body(function);
        let body = &pool.module(instance).bytes[code.range.clone()];
        for site in &code.sites {
            let item = pool.item(instance, site.role.space(), site.read(body).0);
            self.mention(item);
            match site.role {
                IndexRole::FunctionReference => _ = self.referenced.insert(item.id),
                IndexRole::Table => _ = self.accessed_tables.insert(item.id),
                IndexRole::Data => self.needs_data_count = true,
                _ => {}
            }
        }
    }

    fn visit_entries(&mut self, pool: &Pool<'a>, instance: usize, entries: &SegmentEntries) {
        match entries {
            SegmentEntries::Functions(functions) => {
                for &function in functions {
                    self.mention(pool.item(instance, IndexSpace::Function, function));
                }
            }
            SegmentEntries::Expressions(_, expressions) => {
                for expression in expressions {
                    self.mention_in(&self.constants.expression(pool, instance, expression));
                }
            }
        }
    }

    fn visit_placement(&mut self, pool: &Pool<'a>, segment: PoolItem) {
        if let Some(segment) = pool.active_segment(segment) {
            self.mention(segment.target);
            if segment.literal_offset(pool).is_none() {
                self.mention_in(&self.constants.expression(pool, segment.instance, segment.offset));
            }
        }
    }
}
