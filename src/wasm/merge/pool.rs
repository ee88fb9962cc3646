//! All that the result could hold, by id: the host's imports, each instance's definitions, and
//! the *synthetic* items, which the merger itself adds.

use std::ops::Range;

use rustc_hash::FxHashMap;
use wasmparser::{FuncType, Operator, SubType, TypeRef, ValType};

use super::order::ModuleOrder;
use super::{EmptyCall, WasmAssembly};
use crate::wasm::module::{ModuleParts, SegmentMode};
use crate::wasm::space::{IndexSpace, PerSpace};
use crate::wasm::types::{TypeCatalog, TypeDigest};
use crate::wasm::{ExternType, WasmModule};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct PoolItem {
    pub space: IndexSpace,
    pub id: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum ItemOrigin {
    /// One of the assembly's host imports.
    Host(usize),
    /// By its index in the instance's module. Equal types share the id of the first.
    Defined { instance: usize, index: u32 },
    /// By its position among the pool's synthetic types, functions or globals.
    Synthetic(usize),
}

/// Instructions whose indices are ids.
pub(super) type PooledCode<'a> = Vec<Operator<'a>>;

pub(super) struct SyntheticFunction<'a> {
    pub name: String,
    pub ty: u32,
    pub code: PooledCode<'a>,
}

pub(super) struct SyntheticGlobal {
    pub name: String,
    pub ty: ValType,
    pub mutable: bool,
    pub value: Operator<'static>,
}

pub(super) struct Pool<'a> {
    pub assembly: &'a WasmAssembly<'a>,
    pub modules: ModuleOrder,
    /// The instances of the program, providers first.
    pub order: Vec<usize>,
    /// By id.
    pub origins: PerSpace<Vec<ItemOrigin>>,
    /// For each instance, the id of each of its indices.
    pub ids: Vec<PerSpace<Vec<u32>>>,
    pub type_ids: FxHashMap<TypeDigest, u32>,
    pub synthetic_types: Vec<SubType>,
    pub synthetic_functions: Vec<SyntheticFunction<'a>>,
    pub synthetic_globals: Vec<SyntheticGlobal>,
    /// Placeholders for the functions of the empty system, which `wasi_wiring.rs` replaces.
    pub empty_calls: FxHashMap<PoolItem, EmptyCall>,
}

/// A segment that instantiation writes to a table or a memory.
pub(super) struct ActiveSegment<'a> {
    pub item: PoolItem,
    pub instance: usize,
    pub target: PoolItem,
    pub offset: &'a Range<usize>,
    pub length: usize,
}

impl ActiveSegment<'_> {
    /// The offset, if it is a plain number. That needs no evaluation, which matters for a module
    /// from Go: it has tens of thousands of data segments.
    pub fn literal_offset(&self, pool: &Pool) -> Option<u32> {
        pool.module(self.instance).literal_i32(self.offset).map(i32::cast_unsigned)
    }
}

impl IndexSpace {
    pub(super) fn item(self, id: u32) -> PoolItem {
        PoolItem { space: self, id }
    }
}

impl<'a> Pool<'a> {
    pub fn new(assembly: &'a WasmAssembly<'a>) -> Self {
        let modules = ModuleOrder::of(assembly);
        Pool {
            assembly,
            order: modules.instances(),
            modules,
            origins: PerSpace::default(),
            ids: vec![PerSpace::default(); assembly.instances.len()],
            type_ids: FxHashMap::default(),
            synthetic_types: Vec::new(),
            synthetic_functions: Vec::new(),
            synthetic_globals: Vec::new(),
            empty_calls: FxHashMap::default(),
        }
    }

    pub fn module(&self, instance: usize) -> &'a WasmModule {
        self.assembly.instances[instance].module
    }

    pub fn parts(&self, instance: usize) -> &'a ModuleParts {
        &self.module(instance).parts
    }

    pub fn origin(&self, item: PoolItem) -> ItemOrigin {
        self.origins[item.space][item.id as usize]
    }

    /// The instance that defines an item.
    pub fn owner(&self, item: PoolItem) -> Option<usize> {
        match self.origin(item) {
            ItemOrigin::Defined { instance, .. } => Some(instance),
            ItemOrigin::Host(_) | ItemOrigin::Synthetic(_) => None,
        }
    }

    /// The item that has an index in an instance's module.
    #[inline]
    pub fn item(&self, instance: usize, space: IndexSpace, index: u32) -> PoolItem {
        space.item(self.ids[instance][space][index as usize])
    }

    pub fn exported(&self, instance: usize, export: usize) -> PoolItem {
        let (space, index) = self.parts(instance).exported[export];
        self.item(instance, space, index)
    }

    /// The id of a function's type.
    pub fn type_of(&self, function: PoolItem) -> u32 {
        match self.origin(function) {
            ItemOrigin::Host(import) => {
                let ty = self.assembly.host_imports[import].ty.defined_type();
                self.type_ids[&ty.expect("a function has a defined type").digest]
            }
            ItemOrigin::Defined { instance, index } => {
                match self.parts(instance).declared[IndexSpace::Function][index as usize] {
                    TypeRef::Func(ty) => self.item(instance, IndexSpace::Type, ty).id,
                    other => unreachable!("a function is declared as {other:?}"),
                }
            }
            ItemOrigin::Synthetic(position) => self.synthetic_functions[position].ty,
        }
    }

    /// The declared minimum of a memory in pages, or of a table in entries.
    pub fn least_size(&self, target: PoolItem) -> u64 {
        match self.origin(target) {
            ItemOrigin::Host(import) => match &self.assembly.host_imports[import].ty {
                ExternType::Memory { size, .. } | ExternType::Table { size, .. } => size.least,
                other => unreachable!("{other} has no size"),
            },
            ItemOrigin::Defined { instance, index } => {
                match self.parts(instance).declared[target.space][index as usize] {
                    TypeRef::Memory(memory) => memory.initial,
                    TypeRef::Table(table) => table.initial,
                    other => unreachable!("{other:?} has no size"),
                }
            }
            ItemOrigin::Synthetic(_) => unreachable!("no memory or table is synthetic"),
        }
    }

    pub fn active_segment(&self, item: PoolItem) -> Option<ActiveSegment<'a>> {
        let ItemOrigin::Defined { instance, index } = self.origin(item) else { return None };
        let (parts, index) = (self.parts(instance), index as usize);
        let (mode, length, target_space) = match item.space {
            IndexSpace::Element => (
                &parts.elements[index].mode,
                parts.elements[index].entries.len(),
                IndexSpace::Table,
            ),
            _ => (&parts.data[index].mode, parts.data[index].contents.len(), IndexSpace::Memory),
        };
        let SegmentMode::Active { target, offset } = mode else { return None };
        let target = self.item(instance, target_space, *target);
        Some(ActiveSegment { item, instance, target, offset, length })
    }

    /// An instance's active segments, in the order in which they are written.
    pub fn active_segments(&self, instance: usize) -> impl Iterator<Item = ActiveSegment<'a>> {
        let of = move |space: IndexSpace| {
            self.ids[instance][space].iter().map(move |&id| space.item(id))
        };
        of(IndexSpace::Element)
            .chain(of(IndexSpace::Data))
            .filter_map(|item| self.active_segment(item))
    }

    pub fn add(&mut self, space: IndexSpace, origin: ItemOrigin) -> PoolItem {
        self.origins[space].push(origin);
        space.item(self.origins[space].len() as u32 - 1)
    }

    /// The id of a function type over numbers, which is added unless some module has it.
    pub fn plain_type(&mut self, params: &[ValType], results: &[ValType]) -> u32 {
        let signature = FuncType::new(params.iter().copied(), results.iter().copied());
        let (definition, mut alone) = (SubType::func(signature, false), TypeCatalog::default());
        alone.add_group(vec![definition.clone()]);
        if let Some(&known) = self.type_ids.get(&alone.get(0).digest) {
            return known;
        }
        let added = self.add(IndexSpace::Type, ItemOrigin::Synthetic(self.synthetic_types.len()));
        self.synthetic_types.push(definition);
        self.type_ids.insert(alone.get(0).digest, added.id);
        added.id
    }

    pub fn make_function(&mut self, name: String, ty: u32, code: PooledCode<'a>) -> PoolItem {
        self.synthetic_functions.push(SyntheticFunction { name, ty, code });
        self.add(IndexSpace::Function, ItemOrigin::Synthetic(self.synthetic_functions.len() - 1))
    }

    pub fn make_global(&mut self, global: SyntheticGlobal) -> PoolItem {
        self.synthetic_globals.push(global);
        self.add(IndexSpace::Global, ItemOrigin::Synthetic(self.synthetic_globals.len() - 1))
    }
}
