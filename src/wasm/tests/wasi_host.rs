//! A WASI host for tests. It does nothing real, but it reads and writes each pointer as WASI's
//! specification says, in the memory exported as `memory`. It does not use the merger's table.

use std::collections::BTreeMap;
use std::sync::Mutex;

use wasmtime::{Caller, Instance, Linker, Memory, Module, Store, Val, ValType};

use super::engine::ENGINE;

/// Each function's parameters: `i` and `I` are numbers, `p` is a path, `b` is a buffer to fill, and
/// a number is a pointer to a result of that size. Those with `?` have code of their own below.
pub(super) const FUNCTIONS: &str = "args_get ? ?; args_sizes_get ? ?; environ_get ? ?;
    environ_sizes_get ? ?; clock_res_get i 8; clock_time_get i I 8; fd_advise i I I i;
    fd_allocate i I I; fd_close i; fd_datasync i; fd_fdstat_get i 24; fd_fdstat_set_flags i i;
    fd_fdstat_set_rights i I I; fd_filestat_get i 64; fd_filestat_set_size i I;
    fd_filestat_set_times i I I i; fd_pread i ? i I ?; fd_prestat_get i 8; fd_prestat_dir_name i b;
    fd_pwrite i ? i I ?; fd_read i ? i ?; fd_readdir i ? i I ?; fd_renumber i i; fd_seek i I i 8;
    fd_sync i; fd_tell i 8; fd_write i ? i ?; path_create_directory i p; path_filestat_get i i p 64;
    path_filestat_set_times i i p I I i; path_link i i p i p; path_open i i p i I I i 4;
    path_readlink i p b 4; path_remove_directory i p; path_rename i p i p; path_symlink p i p;
    path_unlink_file i p; poll_oneoff ? ? i ?; proc_exit i; proc_raise i; sched_yield; random_get b;
    sock_accept i i 4; sock_recv i ? i i ? ?; sock_send i ? i i ?; sock_shutdown i i";

pub(super) fn functions() -> impl Iterator<Item = (&'static str, Vec<&'static str>)> {
    FUNCTIONS.split(';').map(|row| {
        let mut words = row.split_whitespace();
        (words.next().unwrap(), words.collect())
    })
}

/// A module that exports its memory as `memory`, and each function under its own name.
pub(super) fn caller(wasi: &str, pages: u32) -> String {
    let (mut imports, mut exports) = (String::new(), String::new());
    for (name, parameters) in functions() {
        let types = parameters.iter().flat_map(|&parameter| match parameter {
            "I" => vec!["i64"],
            "p" | "b" => vec!["i32"; 2],
            _ => vec!["i32"],
        });
        let types = Vec::from_iter(types);
        let result = if name == "proc_exit" { "" } else { "(result i32)" };
        let ty = format!("(param {}) {result}", types.join(" "));
        let arguments = String::from_iter((0..types.len()).map(|at| format!("(local.get {at})")));
        imports += &format!(r#"(import "{wasi}" "{name}" (func ${name} {ty}))"#);
        exports += &format!(r#"(func (export "{name}") {ty} (call ${name} {arguments}))"#);
    }
    format!(r#"{imports} {exports} (memory (export "memory") {pages})"#)
}

pub(super) const REGULAR_FILE: i64 = 4;
pub(super) const PIPE: i64 = 0;

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct HostState {
    /// The numbers and the bytes that it was given, by any call but a transfer.
    pub received: Vec<u8>,
    pub written: Vec<u8>,
    /// How many bytes have been read. Each is a function of its position.
    pub position: u64,
    /// Transfers end after this many bytes in all: short at first, and then with an error.
    pub capacity: Option<u64>,
    /// As wasmtime does.
    pub serves_first_buffer_only: bool,
    /// Otherwise a descriptor's number is its file type.
    pub has_only_pipes: bool,
    pub strings: Vec<String>,
    pub folder: Vec<String>,
    /// What every call gives, in place of doing anything.
    pub errno: Option<i32>,
}

pub(super) struct WasiRun {
    pub store: Store<HostState>,
    instance: Instance,
}

/// The tests start the same large modules again for each call that they try.
fn compile_once(bytes: &[u8]) -> Module {
    static COMPILED: Mutex<BTreeMap<Vec<u8>, Module>> = Mutex::new(BTreeMap::new());
    let known = COMPILED.lock().unwrap().get(bytes).cloned();
    known.unwrap_or_else(|| {
        let module = Module::new(&ENGINE, bytes).unwrap();
        COMPILED.lock().unwrap().insert(bytes.to_vec(), module.clone());
        module
    })
}

impl WasiRun {
    pub fn new(bytes: &[u8], state: HostState) -> Self {
        let module = compile_once(bytes);
        let (mut store, mut linker) = (Store::new(&ENGINE, state), Linker::new(&ENGINE));
        for import in module.imports() {
            let (name, is_old) = (import.name().to_owned(), import.module() == "wasi_unstable");
            let serve = move |mut caller: Caller<HostState>, given: &[Val], results: &mut [Val]| {
                let memory = caller.get_export("memory").unwrap().into_memory().unwrap();
                let (memory, state) = memory.data_and_store_mut(&mut caller);
                let number =
                    |it: &Val| it.i64().unwrap_or_else(|| (it.i32().unwrap() as u32).into());
                let given = Vec::from_iter(given.iter().map(|it| number(it) as usize));
                let errno =
                    state.errno.unwrap_or_else(|| state.serve(&name, is_old, &given, memory));
                results.iter_mut().for_each(|result| *result = Val::I32(errno));
                Ok(())
            };
            let ty = import.ty().func().unwrap().clone();
            linker.func_new(import.module(), import.name(), ty, serve).unwrap();
        }
        let instance = linker.instantiate(&mut store, &module).unwrap();
        Self { store, instance }
    }

    /// `None` for a trap.
    pub fn call(&mut self, name: &str, arguments: &[i64]) -> Option<i32> {
        let function = self.instance.get_func(&mut self.store, name).unwrap();
        let ty = function.ty(&self.store);
        assert_eq!(ty.params().len(), arguments.len(), "{name}");
        let value = |(ty, &number): (ValType, &i64)| match ty {
            ValType::I64 => Val::I64(number),
            _ => Val::I32(number as i32),
        };
        let arguments = Vec::from_iter(ty.params().zip(arguments).map(value));
        let mut results = vec![Val::I32(0); ty.results().len()];
        function.call(&mut self.store, &arguments, &mut results).ok()?;
        Some(results.first().map_or(0, |result| result.i32().unwrap()))
    }

    fn export(&mut self, name: &str) -> Memory {
        self.instance.get_memory(&mut self.store, name).unwrap()
    }

    pub fn memory(&mut self, name: &str) -> &mut [u8] {
        self.export(name).data_mut(&mut self.store)
    }
}

pub(super) fn load(memory: &[u8], address: usize) -> usize {
    u32::from_le_bytes(memory[address..][..4].try_into().unwrap()) as usize
}

pub(super) fn store(memory: &mut [u8], address: usize, number: usize) {
    assert_eq!(address % 4, 0);
    memory[address..][..4].copy_from_slice(&(number as u32).to_le_bytes());
}

impl HostState {
    fn serve(&mut self, name: &str, is_old: bool, given: &[usize], memory: &mut [u8]) -> i32 {
        match (name, given) {
            ("args_sizes_get" | "environ_sizes_get", &[count, bytes]) => {
                store(memory, count, self.strings.len());
                store(memory, bytes, self.strings.iter().map(|text| text.len() + 1).sum());
            }
            ("args_get" | "environ_get", &[list, mut at]) => {
                for (index, text) in self.strings.iter().enumerate() {
                    store(memory, list + 4 * index, at);
                    memory[at..][..=text.len()].copy_from_slice(format!("{text}\0").as_bytes());
                    at += text.len() + 1;
                }
            }
            ("fd_fdstat_get", &[descriptor, status]) => {
                memory[status] = if self.has_only_pipes { PIPE as u8 } else { descriptor as u8 };
                memory[status + 23] = 23;
            }
            ("fd_readdir", &[_, buffer, length, cookie, result]) => {
                let entries = (1_u64..).zip(&self.folder).skip(cookie).flat_map(|(next, name)| {
                    let header = [next, 7 * next, name.len() as u64].map(u64::to_le_bytes);
                    header.concat().into_iter().chain(name.bytes())
                });
                let entries = Vec::from_iter(entries.take(length));
                memory[buffer..][..entries.len()].copy_from_slice(&entries);
                store(memory, result, entries.len());
            }
            ("poll_oneoff", &[subscriptions, events, count, result]) => {
                assert!(subscriptions % 8 == 0 && events % 8 == 0);
                let size = if is_old { 56 } else { 48 };
                self.received.extend(&memory[subscriptions..][..count * size]);
                self.fill(&mut memory[events..][..count * 32]);
                store(memory, result, count);
            }
            ("fd_read" | "fd_write" | "fd_pread" | "fd_pwrite" | "sock_recv" | "sock_send", _) => {
                return self.transfer(name, given, memory);
            }
            _ => self.serve_plainly(name, is_old, given, memory),
        }
        0
    }

    fn serve_plainly(&mut self, name: &str, is_old: bool, given: &[usize], memory: &mut [u8]) {
        let mut given = given.iter().copied();
        let mut next = || given.next().unwrap();
        for parameter in functions().find(|(known, _)| *known == name).unwrap().1 {
            match parameter {
                "i" | "I" => self.received.extend(next().to_le_bytes()),
                "p" => self.received.extend(&memory[next()..][..next()]),
                "b" => self.fill(&mut memory[next()..][..next()]),
                size => {
                    let size = if size == "64" && is_old { 56 } else { size.parse().unwrap() };
                    let address = next();
                    assert_eq!(address % size.min(8), 0);
                    // The second byte stands for padding, which a host need not write.
                    self.fill(&mut memory[address..][..1]);
                    self.fill(&mut memory[address..][2..size]);
                }
            }
        }
    }

    fn transfer(&mut self, name: &str, given: &[usize], memory: &mut [u8]) -> i32 {
        if self.capacity == Some(0) {
            return 51;
        }
        if name.starts_with("fd_p") {
            assert_eq!(given[3] as u64, 1000 + self.position + self.written.len() as u64);
        }
        let mut total = 0;
        for iovec in (0..given[2]).map(|index| given[1] + 8 * index) {
            let length = load(memory, iovec + 4).min(self.capacity.unwrap_or(u64::MAX) as usize);
            if length == 0 || self.serves_first_buffer_only && total > 0 {
                continue;
            }
            let address = load(memory, iovec);
            match name.contains("write") || name == "sock_send" {
                true => self.written.extend(&memory[address..][..length]),
                false => self.fill(&mut memory[address..][..length]),
            }
            self.capacity.iter_mut().for_each(|capacity| *capacity -= length as u64);
            total += length;
        }
        match *given {
            [.., size, flags] if name == "sock_recv" => {
                store(memory, size, total);
                memory[flags..][..2].copy_from_slice(&[1, 2]);
            }
            _ => store(memory, given[given.len() - 1], total),
        }
        0
    }

    fn fill(&mut self, bytes: &mut [u8]) {
        for byte in bytes {
            self.position += 1;
            *byte = (self.position % 251) as u8;
        }
    }
}
