//! How one module carries out, as it is instantiated, the actions that `setup.rs` has put in order.
//!
//! Separate instances would each write their element segments, then their data segments, and then
//! run their start function, and a trap would stop the rest. One module writes *all* its element
//! segments, then all its data, and then runs one start function. So a segment that stays active
//! moves ahead of every earlier start function, and an element segment also ahead of earlier data.
//!
//! That is harmless if the segment cannot trap, and its table or memory is not *observable*: no code
//! that has run can reach it, and neither can the host. (After a trap, the host still has whatever
//! it supplied, and any function that was put there.) Any other segment that would move ahead is
//! *deferred*: it becomes passive, and a synthetic start function writes it at the right moment.

use rustc_hash::{FxHashMap, FxHashSet};
use wasmparser::{HeapType, Operator, TypeRef, UnpackedIndex};

use super::MergeError;
use super::constants::Constants;
use super::fusion::TableFusion;
use super::pool::{ActiveSegment, ItemOrigin, Pool, PoolItem, PooledCode};
use super::reach::Reach;
use super::setup::SetupAction;
use crate::wasm::space::IndexSpace;

#[derive(Default)]
pub(super) struct Schedule<'a> {
    /// What the start function does.
    steps: Vec<StartStep<'a>>,
    pub deferred: FxHashSet<PoolItem>,
    /// For each segment that stays active, how many do so before it. The result lists them in order.
    pub turns: FxHashMap<PoolItem, usize>,
    /// By id, the tables that the start function has to fill, with the value that they hold until then.
    pub placeholders: FxHashMap<u32, PooledCode<'a>>,
}

enum StartStep<'a> {
    Run(PooledCode<'a>),
    Write(ActiveSegment<'a>),
    Call(PoolItem),
}

/// The data segments that have stayed active so far.
#[derive(Default)]
struct EarlierData {
    memories: FxHashSet<PoolItem>,
    may_trap: bool,
}

impl<'a> Schedule<'a> {
    /// Also adds to `reach` all that instantiation needs.
    pub fn plan(
        pool: &Pool<'a>,
        reach: &mut Reach<'_, 'a>,
        actions: &[SetupAction],
    ) -> Result<Self, MergeError> {
        let (mut schedule, mut earlier) = (Schedule::default(), EarlierData::default());
        schedule.fill_tables(pool, reach)?;
        for &action in actions {
            match action {
                SetupAction::Write(segment) => {
                    schedule.place(pool, reach, &mut earlier, active(pool, segment));
                }
                SetupAction::Call(function) => {
                    reach.add_all(pool, [function]);
                    schedule.call(function);
                }
            }
        }
        Ok(schedule)
    }

    fn place(
        &mut self,
        pool: &Pool<'a>,
        reach: &mut Reach<'_, 'a>,
        earlier: &mut EarlierData,
        segment: ActiveSegment<'a>,
    ) {
        let may_trap = reach.constants.may_trap(pool, &segment);
        let is_observable = match pool.origin(segment.target) {
            // A host's function may have looked at what an earlier instance exports.
            ItemOrigin::Defined { instance, .. } if instance != segment.instance => {
                reach.contains(segment.target) || reach.calls_host
            }
            ItemOrigin::Defined { .. } => reach.contains(segment.target),
            _ => true,
        };
        let must_follow_start = !self.steps.is_empty() && (may_trap || is_observable);
        let must_follow_data = segment.item.space == IndexSpace::Element
            && (earlier.may_trap && (may_trap || is_observable)
                || may_trap && earlier.memories.iter().any(|&memory| reach.contains(memory)));
        let is_deferred = must_follow_start || must_follow_data;
        if may_trap || is_observable {
            reach.add_all(pool, [segment.item]);
        }
        if is_deferred {
            self.deferred.insert(segment.item);
            self.steps.push(StartStep::Write(segment));
            return;
        }
        self.turns.insert(segment.item, self.turns.len());
        if segment.item.space == IndexSpace::Data {
            earlier.memories.insert(segment.target);
            earlier.may_trap |= may_trap;
        }
    }

    /// A table's initializer may read only imported globals. If it reads one that merging has made
    /// a definition and that cannot be inlined, the start function fills the table before it does anything else.
    fn fill_tables(
        &mut self,
        pool: &Pool<'a>,
        reach: &mut Reach<'_, 'a>,
    ) -> Result<(), MergeError> {
        for table in
            (0..pool.origins[IndexSpace::Table].len() as u32).map(|id| IndexSpace::Table.item(id))
        {
            let ItemOrigin::Defined { instance, index } = pool.origin(table) else { continue };
            let parts = pool.parts(instance);
            let (Some(initializer), TypeRef::Table(ty)) =
                (parts.table_initializer(index), parts.declared[IndexSpace::Table][index as usize])
            else {
                continue;
            };
            let value = reach.constants.expression(pool, instance, initializer);
            if !reach.constants.reads_defined_global(&value) {
                continue;
            }
            let placeholder = if ty.element_type.is_nullable() {
                let mut hty = ty.element_type.heap_type();
                if let HeapType::Concrete(UnpackedIndex::Module(index)) = &mut hty {
                    *index = pool.item(instance, IndexSpace::Type, *index).id;
                }
                vec![Operator::RefNull { hty }]
            } else {
                reach
                    .constants
                    .fully_inlined(&value)
                    .ok_or(MergeError::TableInitializer { instance })?
            };
            self.placeholders.insert(table.id, placeholder);
            let mut fill = match ty.table64 {
                true => vec![Operator::I64Const { value: 0 }],
                false => vec![Operator::I32Const { value: 0 }],
            };
            fill.extend(value);
            fill.push(Operator::TableSize { table: table.id });
            fill.push(Operator::TableFill { table: table.id });
            self.steps.push(StartStep::Run(fill));
            reach.add_all(pool, [table]);
        }
        Ok(())
    }

    /// Appends a call to the start function.
    pub fn call(&mut self, function: PoolItem) {
        self.steps.push(StartStep::Call(function));
    }

    /// The code for actions that run after instantiation. Their segments become passive.
    pub fn later_code(
        &mut self,
        pool: &Pool<'a>,
        reach: &mut Reach<'_, 'a>,
        actions: &[SetupAction],
    ) -> PooledCode<'a> {
        let mut code = Vec::new();
        for &action in actions {
            match action {
                SetupAction::Call(function) => {
                    code.push(Operator::Call { function_index: function.id });
                }
                SetupAction::Write(segment) => {
                    let segment = active(pool, segment);
                    self.deferred.insert(segment.item);
                    if segment.target.space == IndexSpace::Table {
                        // This keeps the tables from being fused, which would move the offset.
                        reach.accessed_tables.insert(segment.target.id);
                    }
                    code.extend(reach.constants.expression(pool, segment.instance, segment.offset));
                    code.extend(write_and_drop(&segment));
                }
            }
        }
        code
    }

    /// The result's start function, which is synthetic unless it has just one call to make.
    pub fn start_function(
        &self,
        pool: &mut Pool<'a>,
        constants: &Constants<'a>,
        fusion: &TableFusion,
    ) -> Option<PoolItem> {
        match self.steps[..] {
            [] => return None,
            [StartStep::Call(only)] => return Some(only),
            _ => {}
        }
        let (code, ty) = (self.start_code(pool, constants, fusion), pool.plain_type(&[], &[]));
        Some(pool.make_function("start".to_owned(), ty, code))
    }

    pub fn start_code(
        &self,
        pool: &Pool<'a>,
        constants: &Constants<'a>,
        fusion: &TableFusion,
    ) -> PooledCode<'a> {
        let mut code = Vec::new();
        for step in &self.steps {
            match step {
                StartStep::Run(instructions) => code.extend_from_slice(instructions),
                StartStep::Call(function) => {
                    code.push(Operator::Call { function_index: function.id })
                }
                StartStep::Write(segment) => {
                    code.extend(fusion.offset(pool, constants, segment));
                    code.extend(write_and_drop(segment));
                }
            }
        }
        code
    }
}

fn active<'a>(pool: &Pool<'a>, segment: PoolItem) -> ActiveSegment<'a> {
    pool.active_segment(segment).expect("set-up writes only active segments")
}

/// The instructions that the specification gives for an active segment, after its offset.
fn write_and_drop(segment: &ActiveSegment) -> [Operator<'static>; 4] {
    let (id, target) = (segment.item.id, segment.target.id);
    let (write, drop) = match segment.item.space {
        IndexSpace::Element => (
            Operator::TableInit { elem_index: id, table: target },
            Operator::ElemDrop { elem_index: id },
        ),
        _ => (
            Operator::MemoryInit { data_index: id, mem: target },
            Operator::DataDrop { data_index: id },
        ),
    };
    [
        Operator::I32Const { value: 0 },
        Operator::I32Const { value: segment.length as i32 },
        write,
        drop,
    ]
}
