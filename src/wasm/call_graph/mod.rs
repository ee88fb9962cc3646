//! How a program's code comes to call an import, for `bindery why`.
//!
//! It works on links that are incomplete, since an import that nothing fills is the one that people
//! ask about.

mod chain;

use std::ops::Range;

pub(crate) use chain::CallChain;
use rustc_hash::FxHashMap;
use wasmparser::{Operator, TypeRef};

use super::WasmModule;
use super::module::{SegmentEntries, SegmentMode};
use super::read::IndexRole;
use super::space::IndexSpace;
use super::types::TypeDigest;

pub(crate) struct CallGraph<'a> {
    pub instances: Vec<WiredInstance<'a>>,
    /// The exports that something outside these instances may use.
    pub entry_points: Vec<EntryPoint>,
}

pub(crate) struct WiredInstance<'a> {
    pub name: String,
    pub module: &'a WasmModule,
    /// For each import, the instance and the export that fill it, if an instance does.
    pub providers: Vec<Option<(usize, usize)>>,
}

pub(crate) struct EntryPoint {
    /// How the first line of a chain speaks of it, as in "the export `run`".
    pub description: String,
    pub instance: usize,
    pub export: usize,
}

/// Something of an instance, by its index in that instance's module.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Item {
    instance: usize,
    space: IndexSpace,
    index: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    Item(Item),
    /// An indirect call of a type, through a table.
    IndirectCall(Item, TypeDigest),
}

/// How one node leads to another, from the most certain to the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Edge {
    /// From an import to what fills it.
    Wire,
    Call,
    IndirectCall,
    /// The function is kept because a reference to it is, though no call of that could be found.
    Reference,
}

impl CallGraph<'_> {
    fn exported(&self, instance: usize, export: usize) -> Item {
        let (space, index) = self.instances[instance].module.parts.exported[export];
        Item { instance, space, index }
    }

    /// Which of its module's imports an item is, if it is not a definition.
    fn import_of(&self, item: Item) -> Option<usize> {
        let imported = &self.instances[item.instance].module.parts.imported[item.space];
        imported.get(item.index as usize).copied()
    }

    fn provider_of(&self, item: Item) -> Option<Item> {
        let (instance, export) = self.instances[item.instance].providers[self.import_of(item)?]?;
        Some(self.exported(instance, export))
    }

    /// Follows imports to the table that they share. In a broken link they may go in a circle.
    fn table(&self, instance: usize, index: u32) -> Item {
        let named = Item { instance, space: IndexSpace::Table, index };
        let chain = std::iter::successors(Some(named), |&table| self.provider_of(table));
        chain.take(self.instances.len() + 1).last().unwrap_or(named)
    }

    /// The active segments that write to each table.
    fn segments_by_table(&self) -> FxHashMap<Item, Vec<Item>> {
        let mut segments = FxHashMap::<_, Vec<_>>::default();
        for (instance, wired) in self.instances.iter().enumerate() {
            for (index, segment) in (0..).zip(&wired.module.parts.elements) {
                if let SegmentMode::Active { target, .. } = segment.mode {
                    let segment = Item { instance, space: IndexSpace::Element, index };
                    segments.entry(self.table(instance, target)).or_default().push(segment);
                }
            }
        }
        segments
    }

    fn successors(&self, node: Node, segments: &FxHashMap<Item, Vec<Item>>) -> Vec<(Node, Edge)> {
        let segments_into = |table| segments.get(&table).into_iter().flatten().copied();
        let item = match node {
            Node::Item(item) => item,
            Node::IndirectCall(table, ty) => {
                let entries = segments_into(table).flat_map(|segment| self.references_in(segment));
                let callees = entries.filter(|&entry| self.function_type(entry) == Some(ty));
                return callees.map(|callee| (Node::Item(callee), Edge::Call)).collect();
            }
        };
        let mut references = Vec::new();
        if item.space == IndexSpace::Table {
            references.extend(segments_into(item));
        }
        let mut successors = Vec::new();
        match self.import_of(item) {
            Some(_) => {
                successors.extend(self.provider_of(item).map(|next| (Node::Item(next), Edge::Wire)))
            }
            None if item.space == IndexSpace::Function => successors = self.uses_in_body(item),
            None => references.extend(self.references_in(item)),
        }
        successors.extend(references.into_iter().map(|item| (Node::Item(item), Edge::Reference)));
        successors
    }

    fn uses_in_body(&self, Item { instance, index, .. }: Item) -> Vec<(Node, Edge)> {
        let module = self.instances[instance].module;
        let code = module.parts.body(index);
        let body = &module.bytes[code.range.clone()];
        let mut uses = Vec::new();
        for (position, site) in code.sites.iter().enumerate() {
            let (space, index) = (site.role.space(), site.read(body).0);
            let item = Node::Item(Item { instance, space, index });
            match site.role {
                IndexRole::Call => uses.push((item, Edge::Call)),
                IndexRole::IndirectType => {
                    let table = self.table(instance, code.sites[position + 1].read(body).0);
                    let ty = module.parts.types.get(index).digest;
                    uses.push((Node::IndirectCall(table, ty), Edge::IndirectCall));
                }
                IndexRole::FunctionReference
                | IndexRole::IndirectTable
                | IndexRole::Table
                | IndexRole::Global
                | IndexRole::Element => uses.push((item, Edge::Reference)),
                _ => {}
            }
        }
        uses
    }

    /// The functions and globals that a segment holds, or that a global or a table starts with.
    fn references_in(&self, Item { instance, space, index }: Item) -> Vec<Item> {
        let module = self.instances[instance].module;
        let item = |space, index| Item { instance, space, index };
        let expressions: Vec<&Range<usize>> = match space {
            IndexSpace::Global => vec![module.parts.global_initializer(index)],
            IndexSpace::Table => Vec::from_iter(module.parts.table_initializer(index)),
            IndexSpace::Element => match &module.parts.elements[index as usize].entries {
                SegmentEntries::Expressions(_, expressions) => expressions.iter().collect(),
                SegmentEntries::Functions(functions) => {
                    return functions
                        .iter()
                        .map(|&index| item(IndexSpace::Function, index))
                        .collect();
                }
            },
            _ => vec![],
        };
        let instructions = expressions.into_iter().flat_map(|range| module.instructions(range));
        let references = instructions.filter_map(|instruction| match instruction {
            Operator::RefFunc { function_index } => {
                Some(item(IndexSpace::Function, function_index))
            }
            Operator::GlobalGet { global_index } => Some(item(IndexSpace::Global, global_index)),
            _ => None,
        });
        references.collect()
    }

    fn function_type(&self, item: Item) -> Option<TypeDigest> {
        let parts = &self.instances[item.instance].module.parts;
        match parts.declared[item.space].get(item.index as usize)? {
            TypeRef::Func(ty) => Some(parts.types.get(*ty).digest),
            _ => None,
        }
    }
}
