//! Symbol resolution. Every definition gets an id in the pool. Every import gets the id of the item
//! that supplies it, after following any re-exports.

use rustc_hash::FxHashMap;
use wasmparser::{HeapType, Operator, UnpackedIndex, ValType};

use super::pool::{ItemOrigin, Pool, PoolItem, SyntheticGlobal};
use super::{MergeError, WasmAssembly, WasmSupply};
use crate::wasm::space::IndexSpace;
use crate::wasm::types::{FunctionType, Pointee, ValueType};
use crate::wasm::{ExternType, Stub, limits};

/// Holds an import's place until all the definitions have their ids.
const UNRESOLVED: u32 = u32::MAX;

pub(super) fn pool_of<'a>(assembly: &'a WasmAssembly<'a>) -> Result<Pool<'a>, MergeError> {
    let mut pool = Pool::new(assembly);
    check_size(&pool)?;
    let hosts = assembly.host_imports.iter().enumerate();
    let hosts =
        hosts.map(|(at, import)| pool.add(import.ty.space(), ItemOrigin::Host(at))).collect();
    let order = pool.order.clone();
    for &instance in &order {
        add_definitions(&mut pool, instance);
    }
    let mut imports = ImportResolver {
        pool,
        hosts,
        reexports: FxHashMap::default(),
        numbers: FxHashMap::default(),
    };
    for instance in order {
        let parts = imports.pool.parts(instance);
        for space in IndexSpace::ALL {
            for (index, &import) in parts.imported[space].iter().enumerate() {
                imports.pool.ids[instance][space][index] = imports.resolve(instance, import)?.id;
            }
        }
    }
    Ok(imports.pool)
}

/// Refuses too many copies of a large module before any memory is spent on them.
fn check_size(pool: &Pool) -> Result<(), MergeError> {
    let (mut items, mut bytes) = (0, 0);
    for module in pool.order.iter().map(|&instance| pool.module(instance)) {
        items += IndexSpace::ALL.iter().map(|&space| module.parts.count(space)).sum::<usize>();
        let unrepeated = module.custom_sections().filter(|(name, _)| *name != "name");
        bytes += module.bytes.len() - unrepeated.map(|(_, contents)| contents.len()).sum::<usize>();
    }
    MergeError::check_limit("bytes", bytes, limits::MODULE_BYTES)?;
    MergeError::check_limit("definitions", items, limits::POOLED_ITEMS)
}

fn add_definitions(pool: &mut Pool, instance: usize) {
    let parts = pool.parts(instance);
    for space in IndexSpace::ALL {
        let ids = (0..parts.count(space) as u32).map(|index| {
            let origin = ItemOrigin::Defined { instance, index };
            if space == IndexSpace::Type {
                // A digest covers the whole group, so all of a group is new, or none of it.
                let digest = parts.types.get(index).digest;
                let id = pool.type_ids.get(&digest).copied();
                let id = id.unwrap_or_else(|| pool.add(space, origin).id);
                pool.type_ids.insert(digest, id);
                id
            } else if (index as usize) < parts.imported[space].len() {
                UNRESOLVED
            } else {
                pool.add(space, origin).id
            }
        });
        pool.ids[instance][space] = ids.collect();
    }
}

struct ImportResolver<'a> {
    pool: Pool<'a>,
    hosts: Vec<PoolItem>,
    /// By `(instance, import)`, so that a long chain of re-exports is followed once.
    reexports: FxHashMap<(usize, usize), ReexportState>,
    /// The global for each of the assembly's numbers, at each type.
    numbers: FxHashMap<(usize, &'a ExternType), PoolItem>,
}

#[derive(Clone, Copy)]
enum ReexportState {
    InProgress,
    Resolved(WasmSupply),
}

impl<'a> ImportResolver<'a> {
    fn resolve(&mut self, instance: usize, import: usize) -> Result<PoolItem, MergeError> {
        let assembly = self.pool.assembly;
        let wanted = &self.pool.module(instance).imports[import];
        let misfit = |reason| MergeError::Misfit { instance, import, reason };
        let name = || format!("{}.{}", wanted.module, wanted.name);
        match (self.final_supply(instance, import)?, &wanted.ty) {
            (WasmSupply::Export { instance, export }, ty) => {
                self.pool.module(instance).exports[export].ty.fits(ty).map_err(misfit)?;
                Ok(self.pool.exported(instance, export))
            }
            (WasmSupply::Host(host), ty) => {
                let given = &assembly.host_imports[host].ty;
                given.fits(ty).map_err(misfit)?;
                match given.defined_type() {
                    Some(defined) if !self.pool.type_ids.contains_key(&defined.digest) => {
                        Err(misfit(format!("no module in the program defines `{defined}`")))
                    }
                    _ => Ok(self.hosts[host]),
                }
            }
            (WasmSupply::Number(number), ty @ ExternType::Global { mutable, content }) => {
                let value = assembly.numbers[number].instruction(&content.ty).map_err(misfit)?;
                let global =
                    SyntheticGlobal { name: name(), ty: type_of(&value), mutable: *mutable, value };
                Ok(*self
                    .numbers
                    .entry((number, ty))
                    .or_insert_with(|| self.pool.make_global(global)))
            }
            (WasmSupply::Stub(stub), ty @ ExternType::Function(function)) => {
                ty.takes_stub(&stub).map_err(misfit)?;
                let code = self.stub_code(stub, function).map_err(misfit)?;
                let ty = self.pool.type_ids[&function.defined.digest];
                Ok(self.pool.make_function(format!("stub.{}", name()), ty, code))
            }
            (WasmSupply::Empty(call), ty) => {
                call.function.check_type(ty).map_err(misfit)?;
                let defined = ty.defined_type().expect("it is a function");
                let ty = self.pool.type_ids[&defined.digest];
                let placeholder = self.pool.make_function(name(), ty, vec![Operator::Unreachable]);
                self.pool.empty_calls.insert(placeholder, call);
                Ok(placeholder)
            }
            (WasmSupply::Memory { instance, index }, _) => {
                Ok(self.pool.item(instance, IndexSpace::Memory, index))
            }
            (WasmSupply::Number(_), ty) => {
                Err(misfit(format!("a number cannot fill a {}", ty.kind())))
            }
            (WasmSupply::Stub(_), ty) => Err(misfit(format!("a stub cannot fill a {}", ty.kind()))),
        }
    }

    /// Follows re-exports to a supply that is not one.
    fn final_supply(&mut self, instance: usize, import: usize) -> Result<WasmSupply, MergeError> {
        let (mut passed, mut at) = (Vec::new(), (instance, import));
        let end = loop {
            let supply = self.pool.assembly.instances[at.0].supplies[at.1];
            let WasmSupply::Export { instance, export } = supply else { break supply };
            let Some(import) = self.pool.module(instance).exports[export].reexports else {
                break supply;
            };
            at = (instance, import);
            passed.push(at);
            match self.reexports.insert(at, ReexportState::InProgress) {
                Some(ReexportState::Resolved(supply)) => break supply,
                Some(ReexportState::InProgress) => {
                    return Err(MergeError::ReexportCycle { instance, import });
                }
                None => {}
            }
        };
        self.reexports.extend(passed.into_iter().map(|at| (at, ReexportState::Resolved(end))));
        Ok(end)
    }

    fn stub_code(&self, stub: Stub, ty: &FunctionType) -> Result<Vec<Operator<'a>>, String> {
        let number = match stub {
            Stub::Trap => return Ok(vec![Operator::Unreachable]),
            Stub::Returns(number) => number,
            Stub::Empty { .. } => {
                return Err("the empty system has only the functions of WASI preview 1".to_owned());
            }
        };
        let result = |ty: &ValueType| match ty {
            ValueType::Ref { pointee: Pointee::Abstract(ty), .. } => {
                Ok(Operator::RefNull { hty: ty.parsed() })
            }
            ValueType::Ref { pointee: Pointee::Defined(ty), .. } => {
                let id = UnpackedIndex::Module(self.pool.type_ids[&ty.digest]);
                Ok(Operator::RefNull { hty: HeapType::Concrete(id) })
            }
            _ => number.instruction(ty),
        };
        ty.results.iter().map(result).collect()
    }
}

fn type_of(number: &Operator) -> ValType {
    match number {
        Operator::I32Const { .. } => ValType::I32,
        Operator::I64Const { .. } => ValType::I64,
        Operator::F32Const { .. } => ValType::F32,
        Operator::F64Const { .. } => ValType::F64,
        other => unreachable!("{other:?} is not a number"),
    }
}
