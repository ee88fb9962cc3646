//! Runs modules on wasmtime, with a host that offers one thing of each kind under the name `host`.

use std::sync::LazyLock;

use wasmtime::{
    Caller, Config, Engine, Error, Func, Global, GlobalType, Instance, Linker, Memory, MemoryType,
    Module, Mutability, OptLevel, Ref, RefType, RegallocAlgorithm, Store, Table, TableType, Trap,
    Val, ValType,
};

/// The tests compile thousands of modules and hardly run them, so it compiles as quickly as it can.
pub(super) static ENGINE: LazyLock<Engine> = LazyLock::new(|| {
    let mut config = Config::new();
    config.cranelift_opt_level(OptLevel::None).cranelift_debug_verifier(false);
    config.cranelift_regalloc_algorithm(RegallocAlgorithm::SinglePass);
    config.generate_address_map(false).native_unwind_info(cfg!(windows)).memory_init_cow(false);
    Engine::new(&config).unwrap()
});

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
        let (mut store, mut linker) = (Store::new(&ENGINE, Vec::new()), Linker::new(&ENGINE));
        let memory = Memory::new(&mut store, MemoryType::new(1, Some(2))).unwrap();
        let ty = TableType::new(RefType::FUNCREF, HOST_TABLE_SIZE, None);
        let table = Table::new(&mut store, ty, Ref::Func(None)).unwrap();
        let mut global = |mutability, value| {
            let ty = GlobalType::new(ValType::I32, mutability);
            Global::new(&mut store, ty, Val::I32(value)).unwrap()
        };
        let (counter, base) = (global(Mutability::Var, 0), global(Mutability::Const, base));
        let log = |mut caller: Caller<Vec<i32>>, number: i32| caller.data_mut().push(number);
        linker.func_wrap("host", "log", log).unwrap();
        linker.define(&store, "host", "memory", memory).unwrap();
        linker.define(&store, "host", "table", table).unwrap();
        linker.define(&store, "host", "counter", counter).unwrap();
        linker.define(&store, "host", "base", base).unwrap();
        TestHost { store, linker, memory, table, counter }
    }

    /// Instantiates a module, and offers its exports under a name. The error is a trap.
    pub fn instantiate(&mut self, name: &str, bytes: &[u8]) -> Result<Instance, String> {
        let module = Module::new(self.store.engine(), bytes).unwrap();
        let instance = self.linker.instantiate(&mut self.store, &module).map_err(trap)?;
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
        let function = instance.get_func(&mut self.store, name).unwrap();
        self.call(function)
    }

    pub fn table_entry(&mut self, table: Table, index: u32) -> Option<Func> {
        table.get(&mut self.store, index.into())?.as_func()?.copied()
    }

    pub fn log(&self) -> &[i32] {
        self.store.data()
    }
}

fn trap(error: Error) -> String {
    let trap: &Trap = error.downcast_ref().unwrap_or_else(|| panic!("not a trap: {error:?}"));
    format!("{trap:?}")
}

/// Instantiates a module and calls exports in turn. It gives their results, then the log.
pub(super) fn run(bytes: &[u8], calls: &[&str]) -> (Vec<i32>, Vec<i32>) {
    let mut host = TestHost::new(3);
    let instance = host.instantiate("merged", bytes).unwrap();
    let results = calls.iter().flat_map(|name| host.call_export(instance, name).unwrap()).collect();
    (results, host.log().to_vec())
}
