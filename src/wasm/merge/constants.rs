//! Constant expressions: the initial values of globals and tables, and the offsets and entries of
//! segments.
//!
//! Before WebAssembly 3.0, such an expression could read only *imported* globals, and merging turns
//! those into definitions. So a global's value is inlined where it is read, and arithmetic on known
//! numbers is folded. A global that allocates an object is never inlined, since that would make a
//! second object; its module needs 3.0 anyway. The globals are sorted so that each follows those
//! that it reads, which also works across a cycle of modules.

use std::ops::Range;

use wasmparser::{HeapType, Operator, UnpackedIndex};

use super::MergeError;
use super::pool::{ActiveSegment, ItemOrigin, Pool, PooledCode};
use crate::wasm::limits;
use crate::wasm::module::{ModuleParts, SegmentEntries, SegmentMode};
use crate::wasm::space::IndexSpace;

const PAGE_BYTES: u128 = 1 << 16;

pub(super) struct Constants<'a> {
    /// By id, for the globals that modules define.
    values: Vec<GlobalValue<'a>>,
    /// Those globals, each after the ones that it reads.
    pub order: Vec<u32>,
    /// How many instructions a value may have and still be inlined.
    inline_limit: usize,
}

#[derive(Clone)]
enum GlobalValue<'a> {
    Unvisited,
    /// It is waiting for a global that it reads.
    Pending,
    Inlined(PooledCode<'a>),
    /// It is not inlined, so other expressions read it with `global.get`.
    Shared(PooledCode<'a>),
}

/// A global whose value is being worked out.
struct PendingGlobal<'a> {
    id: u32,
    instance: usize,
    expression: &'a Range<usize>,
    /// The globals that it reads, by their indices in its module, in reverse.
    unread: Vec<u32>,
    /// The import that it is waiting on, if it is waiting on one.
    import: Option<usize>,
}

impl<'a> Constants<'a> {
    pub fn evaluate(pool: &Pool<'a>) -> Result<Self, MergeError> {
        let count = pool.origins[IndexSpace::Global].len();
        let reads: usize = pool.order.iter().map(|&at| global_read_bound(pool.parts(at))).sum();
        let inline_limit = (limits::ALL_INLINED_INSTRUCTIONS / reads.max(1))
            .clamp(1, limits::INLINED_INSTRUCTIONS);
        let values = vec![GlobalValue::Unvisited; count];
        let mut constants = Self { values, order: Vec::new(), inline_limit };
        for id in 0..count as u32 {
            let mut path = Vec::from_iter(constants.begin(pool, id));
            while let Some(global) = path.last_mut() {
                let Some(index) = global.unread.pop() else {
                    constants.finish(pool, global);
                    path.pop();
                    continue;
                };
                let imported = &pool.parts(global.instance).imported[IndexSpace::Global];
                global.import = imported.get(index as usize).copied();
                let read = pool.item(global.instance, IndexSpace::Global, index).id;
                if let GlobalValue::Pending = constants.values[read as usize] {
                    let cycle = path.iter().skip_while(|global| global.id != read);
                    let imports = cycle.filter_map(|it| Some((it.instance, it.import?)));
                    return Err(MergeError::GlobalCycle(imports.collect()));
                }
                path.extend(constants.begin(pool, read));
            }
        }
        Ok(constants)
    }

    fn begin(&mut self, pool: &Pool<'a>, id: u32) -> Option<PendingGlobal<'a>> {
        let (ItemOrigin::Defined { instance, index }, value @ GlobalValue::Unvisited) =
            (pool.origin(IndexSpace::Global.item(id)), &mut self.values[id as usize])
        else {
            return None;
        };
        *value = GlobalValue::Pending;
        let expression = pool.parts(instance).global_initializer(index);
        let instructions = pool.module(instance).instructions(expression);
        let mut unread: Vec<u32> = instructions.filter_map(|it| global_read_by(&it)).collect();
        unread.reverse();
        Some(PendingGlobal { id, instance, expression, unread, import: None })
    }

    fn finish(&mut self, pool: &Pool<'a>, global: &PendingGlobal<'a>) {
        let code = self.expression(pool, global.instance, global.expression);
        let is_shared = code.len() > self.inline_limit || code.iter().any(allocates);
        self.values[global.id as usize] =
            if is_shared { GlobalValue::Shared(code) } else { GlobalValue::Inlined(code) };
        self.order.push(global.id);
    }

    /// The initial value of a global that a module defines.
    pub fn of_global(&self, id: u32) -> &[Operator<'a>] {
        match &self.values[id as usize] {
            GlobalValue::Inlined(code) | GlobalValue::Shared(code) => code,
            _ => unreachable!("every defined global has been evaluated"),
        }
    }

    /// One of an instance's expressions, as the result will have it.
    pub fn expression(
        &self,
        pool: &Pool<'a>,
        instance: usize,
        at: &Range<usize>,
    ) -> PooledCode<'a> {
        let mut code = Vec::new();
        for instruction in pool.module(instance).instructions(at) {
            let instruction =
                with_ids(instruction, |space, index| pool.item(instance, space, index).id);
            let Some(id) = global_read_by(&instruction) else {
                push_folding(&mut code, instruction);
                continue;
            };
            match (pool.origin(IndexSpace::Global.item(id)), &self.values[id as usize]) {
                (ItemOrigin::Synthetic(position), _) => {
                    code.push(pool.synthetic_globals[position].value.clone())
                }
                (_, GlobalValue::Inlined(value)) => code.extend_from_slice(value),
                _ => code.push(instruction),
            }
        }
        code
    }

    /// The same expression with even the shared globals inlined, unless that is too long. Its
    /// value has the right type, but may be another object.
    pub fn fully_inlined(&self, code: &[Operator<'a>]) -> Option<PooledCode<'a>> {
        let (mut copy, mut unread) = (Vec::new(), vec![code.iter()]);
        let mut budget = code.len() + self.inline_limit;
        while let Some(instructions) = unread.last_mut() {
            let Some(instruction) = instructions.next() else {
                unread.pop();
                continue;
            };
            budget = budget.checked_sub(1)?;
            match self.shared_value(instruction) {
                Some(value) => unread.push(value.iter()),
                None => copy.push(instruction.clone()),
            }
        }
        Some(copy)
    }

    pub fn reads_defined_global(&self, code: &[Operator]) -> bool {
        code.iter().any(|instruction| self.shared_value(instruction).is_some())
    }

    fn shared_value(&self, instruction: &Operator) -> Option<&PooledCode<'a>> {
        match &self.values[global_read_by(instruction)? as usize] {
            GlobalValue::Shared(value) => Some(value),
            _ => None,
        }
    }

    /// Whether a segment might lie outside its table or memory, whatever the host supplies.
    pub fn may_trap(&self, pool: &Pool<'a>, segment: &ActiveSegment) -> bool {
        let offset = match segment.literal_offset(pool) {
            Some(offset) => u128::from(offset),
            None => match self.expression(pool, segment.instance, segment.offset)[..] {
                [Operator::I32Const { value }] => u128::from(value.cast_unsigned()),
                [Operator::I64Const { value }] => u128::from(value.cast_unsigned()),
                _ => return true,
            },
        };
        let unit = if segment.target.space == IndexSpace::Memory { PAGE_BYTES } else { 1 };
        offset + segment.length as u128 > u128::from(pool.least_size(segment.target)) * unit
    }
}

/// An upper bound on the `global.get`s in a module's constant expressions. Each takes two bytes.
fn global_read_bound(parts: &ModuleParts) -> usize {
    let modes =
        parts.elements.iter().map(|it| &it.mode).chain(parts.data.iter().map(|it| &it.mode));
    let offsets = modes.filter_map(|mode| match mode {
        SegmentMode::Active { offset, .. } => Some(offset),
        _ => None,
    });
    let entries = parts.elements.iter().flat_map(|segment| match &segment.entries {
        SegmentEntries::Expressions(_, expressions) => &expressions[..],
        SegmentEntries::Functions(_) => &[],
    });
    let initializers = parts.table_initializers.iter().flatten().chain(&parts.global_initializers);
    offsets.chain(entries).chain(initializers).map(|expression| expression.len() / 2).sum()
}

fn global_read_by(instruction: &Operator) -> Option<u32> {
    match instruction {
        Operator::GlobalGet { global_index } => Some(*global_index),
        _ => None,
    }
}

fn allocates(instruction: &Operator) -> bool {
    use Operator::{ArrayNew, ArrayNewDefault, ArrayNewFixed, StructNew, StructNewDefault};
    matches!(
        instruction,
        StructNew { .. }
            | StructNewDefault { .. }
            | ArrayNew { .. }
            | ArrayNewDefault { .. }
            | ArrayNewFixed { .. }
    )
}

fn with_ids(mut instruction: Operator, id_of: impl Fn(IndexSpace, u32) -> u32) -> Operator {
    let (space, index) = match &mut instruction {
        Operator::GlobalGet { global_index } => (IndexSpace::Global, global_index),
        Operator::RefFunc { function_index } => (IndexSpace::Function, function_index),
        Operator::RefNull { hty: HeapType::Concrete(UnpackedIndex::Module(ty)) }
        | Operator::StructNew { struct_type_index: ty }
        | Operator::StructNewDefault { struct_type_index: ty }
        | Operator::ArrayNew { array_type_index: ty }
        | Operator::ArrayNewDefault { array_type_index: ty }
        | Operator::ArrayNewFixed { array_type_index: ty, .. } => (IndexSpace::Type, ty),
        _ => return instruction,
    };
    *index = id_of(space, *index);
    instruction
}

/// Appends an instruction, or its result if it is arithmetic on two known numbers.
fn push_folding<'a>(code: &mut PooledCode<'a>, instruction: Operator<'a>) {
    use Operator::{I32Add, I32Const, I32Mul, I32Sub, I64Add, I64Const, I64Mul, I64Sub};
    let result = match (&code[..], &instruction) {
        (&[.., I32Const { value: a }, I32Const { value: b }], I32Add | I32Sub | I32Mul) => {
            I32Const { value: calculate(&instruction, a.into(), b.into()) as i32 }
        }
        (&[.., I64Const { value: a }, I64Const { value: b }], I64Add | I64Sub | I64Mul) => {
            I64Const { value: calculate(&instruction, a, b) }
        }
        _ => return code.push(instruction),
    };
    code.truncate(code.len() - 2);
    code.push(result);
}

fn calculate(instruction: &Operator, a: i64, b: i64) -> i64 {
    match instruction {
        Operator::I32Add | Operator::I64Add => a.wrapping_add(b),
        Operator::I32Sub | Operator::I64Sub => a.wrapping_sub(b),
        _ => a.wrapping_mul(b),
    }
}
