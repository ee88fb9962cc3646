//! A module behind another's memory gets from WASI what it gets alone, and leaves that memory be.

use super::wasi_host::{self, HostState, PIPE, REGULAR_FILE, WasiRun, load, store};
use super::{NamedModules, seeds};
use crate::wasm::{MergedExport, WASI_MODULES, merge, wasi_functions};

const PAGES: u32 = 8;

/// A caller of all of WASI, alone and merged. Merged, its memory is exported as `own`.
struct Pair {
    alone: Vec<u8>,
    merged: Vec<u8>,
}

impl Pair {
    fn new(wasi: &str, main_limits: &str) -> Self {
        let main = format!(r#"(memory (export "memory") {main_limits})"#);
        let modules =
            NamedModules::new(&[("main", &main), ("lib", &wasi_host::caller(wasi, PAGES))]);
        let mut assembly = modules.assembly();
        for (export, it) in modules.0[1].1.exports.iter().enumerate() {
            let name = if it.name == "memory" { "own".to_owned() } else { it.name.clone() };
            assembly.exports.push(MergedExport { name, instance: 1, export });
        }
        Pair { alone: modules.0[1].1.bytes.clone(), merged: merge(&assembly).unwrap().bytes }
    }

    fn preview_1(main_limits: &str) -> Self {
        Self::new(WASI_MODULES[0], main_limits)
    }

    /// Gives the merged run and its result, having checked the main module's memory.
    fn call_merged(&self, call: &Call) -> (WasiRun, Option<i32>) {
        let mut run = WasiRun::new(&self.merged, call.host.clone());
        fastrand::Rng::with_seed(1).fill(run.memory("memory"));
        let before = run.memory("memory").to_vec();
        let result = call.make(&mut run, "own");
        let (kept, added) = run.memory("memory").split_at(before.len());
        assert!(kept == before && added.iter().all(|&byte| byte == 0), "{}", call.name);
        (run, result)
    }

    /// Gives how many pages the main module's memory has afterwards.
    fn compare(&self, call: &Call) -> usize {
        let mut alone = WasiRun::new(&self.alone, call.host.clone());
        let expected = call.make(&mut alone, "memory");
        let (mut merged, result) = self.call_merged(call);
        let context = format!("{} {:?} {:?}", call.name, call.arguments, call.iovecs.get(..4));
        assert_eq!(result, expected, "{context}");
        assert!(merged.memory("own") == alone.memory("memory"), "{context}");
        assert!(merged.store.data() == alone.store.data(), "{context}");
        merged.memory("memory").len() >> 16
    }
}

#[derive(Default)]
struct Call {
    name: &'static str,
    arguments: Vec<i64>,
    /// They are stored at `IOVECS`.
    iovecs: Vec<(usize, usize)>,
    host: HostState,
}

const IOVECS: i64 = 64;
const RESULT: i64 = 32;

impl Call {
    fn new(name: &'static str, arguments: &[i64]) -> Self {
        Call { name, arguments: arguments.to_vec(), ..Call::default() }
    }

    fn transfer(name: &'static str, descriptor: i64, iovecs: Vec<(usize, usize)>) -> Self {
        let rest: &[i64] = match name {
            "fd_pread" | "fd_pwrite" => &[1000, RESULT],
            "sock_recv" => &[1, RESULT, RESULT + 6],
            "sock_send" => &[1, RESULT],
            _ => &[RESULT],
        };
        let arguments = [&[descriptor, IOVECS, iovecs.len() as i64], rest].concat();
        Call { name, arguments, iovecs, ..Call::default() }
    }

    fn make(&self, run: &mut WasiRun, memory: &str) -> Option<i32> {
        let memory = run.memory(memory);
        fastrand::Rng::with_seed(2).fill(memory);
        for (iovec, &(address, length)) in (IOVECS as usize..).step_by(8).zip(&self.iovecs) {
            store(memory, iovec, address);
            store(memory, iovec + 4, length);
        }
        run.call(self.name, &self.arguments)
    }
}

/// A call with small arguments, in which each pointer has its own part of the memory.
fn ordinary_call(name: &'static str, parameters: &[&str]) -> Call {
    if parameters.starts_with(&["i", "?"]) && name != "fd_readdir" {
        return Call::transfer(name, REGULAR_FILE, vec![(70_001, 5), (0, 0), (9_000, 300)]);
    }
    let arguments = (1..).zip(parameters).flat_map(|(at, &parameter)| match parameter {
        "i" => vec![70 + at],
        "I" if name == "fd_readdir" => vec![1],
        "I" => vec![at << 40],
        "p" | "b" => vec![at * 40_000 + 1, 10 + at],
        _ => vec![at * 40_000],
    });
    let names = vec!["first".to_owned(), String::new(), "a third, which is longer".to_owned()];
    let host = HostState { strings: names.clone(), folder: names, ..HostState::default() };
    Call { name, arguments: arguments.collect(), iovecs: vec![], host }
}

#[test]
fn every_function_acts_as_it_does_alone() {
    let mut names = Vec::from_iter(wasi_host::functions().map(|(name, _)| name));
    names.sort_unstable();
    assert_eq!(names, Vec::from_iter(wasi_functions()));
    for wasi in WASI_MODULES {
        let pair = Pair::new(wasi, "1 1");
        for (name, parameters) in wasi_host::functions() {
            let mut call = ordinary_call(name, &parameters);
            pair.compare(&call);
            call.host.errno = Some(8);
            pair.compare(&call);
        }
    }
}

#[test]
fn a_memory_of_no_pages_gains_one() {
    let pair = Pair::preview_1("0");
    assert_eq!(pair.compare(&Call::transfer("fd_write", 1, vec![(1_000, 200_000)])), 1);
    assert_eq!(pair.compare(&Call::new("clock_time_get", &[0, 0, RESULT])), 1);
    assert_eq!(pair.compare(&Call::new("fd_close", &[3])), 0);
}

#[test]
fn transfers_of_any_size_and_shape_are_whole() {
    let pairs = [Pair::preview_1("1 1"), Pair::preview_1("5")];
    for seed in seeds(60) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let (count, longest) =
            [(1, 450_000), (4, 110_000), (2_500, 180), (0, 1)][random.usize(..4)];
        let mut iovec = |index: usize| match random.u8(..8) {
            0 => (u32::MAX as usize, 0),
            1 if longest > 1 << 16 => (30_000 + index * longest, 1 << 16),
            _ => (30_000 + index * longest, random.usize(..longest)),
        };
        let iovecs = (0..count).map(&mut iovec).collect();
        let name = ["fd_read", "fd_write", "fd_pread", "fd_pwrite"][random.usize(..4)];
        let mut call = Call::transfer(name, REGULAR_FILE, iovecs);
        call.host.capacity = [None, Some(random.u64(..300_000)), Some(65_512)][random.usize(..3)];
        call.host.serves_first_buffer_only = count < 100 && random.bool();
        let main = random.usize(..2);
        assert_eq!(pairs[main].compare(&call), [1, 5][main], "seed {seed}");
    }
}

#[test]
fn a_pipe_or_a_socket_gets_one_short_transfer() {
    let pair = Pair::preview_1("1");
    for name in ["fd_read", "sock_recv", "sock_send"] {
        let (mut run, result) = pair.call_merged(&Call::transfer(name, PIPE, vec![(100, 200_000)]));
        let moved = load(run.memory("own"), RESULT as usize);
        assert!(result == Some(0) && (65_507..65_536).contains(&moved), "{name}: {moved}");
        assert_eq!(run.store.data().position as usize + run.store.data().written.len(), moved);
    }
}

#[test]
fn long_folders_and_random_buffers_need_no_more_memory() {
    let pair = Pair::preview_1("1 1");
    pair.compare(&Call::new("random_get", &[3, 400_000]));
    for length in [65_519, 65_520, 65_521, 150_000, 400_000] {
        let mut call = Call::new("fd_readdir", &[3, 1_001, length, 2, RESULT]);
        call.host.folder = (0..4_000).map(|number| "x".repeat(number % 60)).collect();
        pair.compare(&call);
    }
}

#[test]
fn what_cannot_be_split_makes_the_memory_grow_or_fails() {
    let mut arguments = Call::new("args_get", &[100, 10_000]);
    arguments.host.strings = vec!["x".repeat(99); 1_000];
    let subscriptions = Call::new("poll_oneoff", &[80, 200_000, 1_000, RESULT]);
    for call in [arguments, subscriptions] {
        assert_eq!(Pair::preview_1("1").compare(&call), 2);
        assert_eq!(Pair::preview_1("1 1").call_merged(&call).1, Some(48));
    }
    let path = Call::new("path_unlink_file", &[3, 0, 70_000]);
    assert_eq!(Pair::preview_1("1").call_merged(&path).1, Some(37));
}

#[test]
fn a_pointer_out_of_bounds_traps_and_leaves_the_memory_as_it_was() {
    let (pair, end) = (Pair::preview_1("1"), i64::from(PAGES) << 16);
    for call in [
        Call::new("fd_filestat_get", &[3, end - 56]),
        Call::new("path_rename", &[3, 0, 10, 3, end - 2, 3]),
        Call::new("poll_oneoff", &[0, 0, 1 << 28, RESULT]),
        Call::new("random_get", &[8, -1]),
        Call::new("fd_readdir", &[3, end - 8, 16, 0, RESULT]),
        Call::new("fd_write", &[1, end - 4, 1, RESULT]),
        Call::transfer("fd_read", 0, vec![(100, 4), (end as usize - 1, 2)]),
    ] {
        assert_eq!(pair.call_merged(&call).1, None, "{}", call.name);
    }
}

#[test]
fn a_descriptor_that_is_opened_again_may_no_longer_be_a_file() {
    let read = Call::transfer("fd_read", REGULAR_FILE, vec![(100, 200_000)]);
    let (mut run, _) = Pair::preview_1("1").call_merged(&read);
    assert_eq!(load(run.memory("own"), RESULT as usize), 200_000);
    run.call("path_open", &[3, 0, 0, 1, 0, 0, 0, 0, RESULT]);
    run.store.data_mut().has_only_pipes = true;
    read.make(&mut run, "own");
    assert!(load(run.memory("own"), RESULT as usize) < 1 << 16);
}
