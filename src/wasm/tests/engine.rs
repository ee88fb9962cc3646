//! Runs modules on wasmi, with a host that offers one thing of each kind under the name `host`.

use wasmi::{
    Caller, Engine, Error, Func, Global, Instance, Linker, Memory, MemoryType, Module, Mutability,
    Nullable, Ref, RefType, Store, Table, TableType, Val,
};

pub(super) const HOST_TABLE_SIZE: u32 = 8;

/// The store's data is the numbers given to `host.log`.
pub(super) struct TestHost {
    pub store: Store<Vec<i32>>,
    linker: Linker<Vec<i32>>,
    pub memory: Memory,
    pub table: Table,
    pub counter: Global,
}

impl TestHost {
    /// `base` is the value of the immutable global `host.base`.
    pub fn new(base: i32) -> Self {
        let engine = Engine::default();
        let (mut store, mut linker) = (Store::new(&engine, Vec::new()), Linker::new(&engine));
        let memory = Memory::new(&mut store, MemoryType::new(1, Some(2))).unwrap();
        let ty = TableType::new(RefType::Func, HOST_TABLE_SIZE, None);
        let table = Table::new(&mut store, ty, Ref::null(RefType::Func)).unwrap();
        let counter = Global::new(&mut store, Val::I32(0), Mutability::Var);
        let base = Global::new(&mut store, Val::I32(base), Mutability::Const);
        let log = |mut caller: Caller<Vec<i32>>, number: i32| caller.data_mut().push(number);
        linker.func_wrap("host", "log", log).unwrap();
        linker.define("host", "memory", memory).unwrap().define("host", "table", table).unwrap();
        linker.define("host", "counter", counter).unwrap().define("host", "base", base).unwrap();
        TestHost { store, linker, memory, table, counter }
    }

    /// Instantiates a module, and offers its exports under a name. The error is a trap.
    pub fn instantiate(&mut self, name: &str, bytes: &[u8]) -> Result<Instance, String> {
        let module = Module::new(self.store.engine(), bytes).unwrap();
        let instance = self.linker.instantiate_and_start(&mut self.store, &module).map_err(trap)?;
        self.linker.instance(&mut self.store, name, instance).unwrap();
        Ok(instance)
    }

    /// Calls a function that takes nothing and gives `i32`s.
    pub fn call(&mut self, function: Func) -> Result<Vec<i32>, String> {
        let mut results = vec![Val::I32(0); function.ty(&self.store).results().len()];
        function.call(&mut self.store, &[], &mut results).map_err(trap)?;
        Ok(results.iter().map(|result| result.i32().unwrap()).collect())
    }

    pub fn call_export(&mut self, instance: Instance, name: &str) -> Result<Vec<i32>, String> {
        self.call(instance.get_func(&self.store, name).unwrap())
    }

    pub fn table_entry(&self, table: Table, index: u32) -> Option<Func> {
        match table.get(&self.store, index.into()) {
            Some(Ref::Func(Nullable::Val(function))) => Some(function),
            _ => None,
        }
    }

    pub fn log(&self) -> &[i32] {
        self.store.data()
    }
}

/// wasmi has one error for a segment that does not fit and another for the instruction's trap,
/// though the specification defines the one as the other.
fn trap(error: Error) -> String {
    use wasmi::errors::{ErrorKind, InstantiationError, MemoryError};
    let code = match error.kind() {
        ErrorKind::Instantiation(InstantiationError::ElementSegmentDoesNotFit { .. }) => {
            wasmi::TrapCode::TableOutOfBounds
        }
        ErrorKind::Memory(MemoryError::OutOfBoundsAccess) => wasmi::TrapCode::MemoryOutOfBounds,
        _ => error.as_trap_code().unwrap_or_else(|| panic!("not a trap: {error}")),
    };
    format!("{code:?}")
}

/// Instantiates a module and calls exports in turn. It gives their results, then the log.
pub(super) fn run(bytes: &[u8], calls: &[&str]) -> (Vec<i32>, Vec<i32>) {
    let mut host = TestHost::new(3);
    let instance = host.instantiate("merged", bytes).unwrap();
    let results = calls.iter().flat_map(|name| host.call_export(instance, name).unwrap()).collect();
    (results, host.log().to_vec())
}
