//! What each function of the empty system does.

use wasmparser::WasmFeatures;

use super::wasi_host::{self, HostState, WasiRun, load, store};
use super::{NamedModules, is_valid_with, read_back};
use crate::diagnostic::Code;
use crate::wasm::{Merged, Stub, WASI_MODULES, WasmSupply, merge};

const EBADF: Option<i32> = Some(8);
const SUCCESS: Option<i32> = Some(0);

/// Fills every import that no module does with the empty system.
fn merge_on_empty(texts: &[(&str, &str)], is_named: bool) -> Merged {
    let modules = NamedModules::new(texts);
    let mut assembly = modules.assembly();
    for instance in &mut assembly.instances {
        for (supply, import) in instance.supplies.iter_mut().zip(&instance.module.imports) {
            if let WasmSupply::Host(_) = supply {
                let stub = Stub::Empty { names_random: is_named };
                *supply = WasmSupply::of_stub(stub, &import.module, &import.name);
            }
        }
    }
    merge(&assembly).unwrap()
}

/// A caller of every function, whose memory holds 0xff throughout.
fn started(wasi: &str) -> WasiRun {
    let bytes = merge_on_empty(&[("app", &wasi_host::caller(wasi, 1))], true).bytes;
    assert!(read_back(&bytes).imports.is_empty() && is_valid_with(WasmFeatures::MVP, &bytes));
    let mut run = WasiRun::new(&bytes, HostState::default());
    run.memory("memory").fill(0xff);
    run
}

fn load_64(run: &mut WasiRun, address: usize) -> u64 {
    u64::from_le_bytes(run.memory("memory")[address..][..8].try_into().unwrap())
}

#[test]
fn a_call_either_fails_or_writes_its_results_and_nothing_else() {
    for (wasi, (name, parameters)) in
        WASI_MODULES.into_iter().flat_map(|wasi| wasi_host::functions().map(move |it| (wasi, it)))
    {
        if parameters.contains(&"?") || parameters.contains(&"b") {
            continue;
        }
        let (mut run, mut arguments, mut result_bytes) = (started(wasi), vec![], 0);
        for &parameter in &parameters {
            match parameter {
                "i" | "I" => arguments.push(1),
                "p" => arguments.extend([0, 4]),
                "64" if wasi == "wasi_unstable" => (result_bytes, _) = (56, arguments.push(64)),
                size => (result_bytes, _) = (size.parse().unwrap(), arguments.push(64)),
            }
        }
        let outcome = run.call(name, &arguments);
        assert_eq!(outcome.is_none(), name.starts_with("proc_"), "{name}");
        let written = run.memory("memory").iter().filter(|&&byte| byte != 0xff).count();
        assert_eq!(written, if outcome == SUCCESS { result_bytes } else { 0 }, "{name}");
        if ["fd_", "path_", "sock_"].iter().any(|prefix| name.starts_with(prefix)) {
            arguments.iter_mut().filter(|number| **number == 1).for_each(|number| *number = 3);
            assert_eq!(run.call(name, &arguments), EBADF, "{name}");
        }
    }
}

#[test]
fn there_are_no_arguments_variables_or_folders() {
    let mut run = started(WASI_MODULES[0]);
    for name in ["args_sizes_get", "environ_sizes_get"] {
        run.memory("memory").fill(0xff);
        assert_eq!((run.call(name, &[0, 4]), load_64(&mut run, 0)), (SUCCESS, 0));
    }
    assert_eq!([run.call("args_get", &[0, 0]), run.call("environ_get", &[0, 0])], [SUCCESS; 2]);
    assert_eq!([0, 3].map(|descriptor| run.call("fd_prestat_get", &[descriptor, 0])), [EBADF; 2]);
}

#[test]
fn input_is_at_its_end_and_all_output_is_accepted() {
    let mut run = started(WASI_MODULES[0]);
    for (at, number) in [100, 3, 200, 0, 300, 40].into_iter().enumerate() {
        store(run.memory("memory"), 4 * at, number);
    }
    let mut transfer = |name, descriptor| {
        (run.call(name, &[descriptor, 0, 3, 64]), load(run.memory("memory"), 64))
    };
    assert_eq!([1, 2].map(|descriptor| transfer("fd_write", descriptor)), [(SUCCESS, 43); 2]);
    assert_eq!(transfer("fd_read", 0), (SUCCESS, 0));
    let wrong = [("fd_write", 0), ("fd_write", 3), ("fd_read", 1)];
    assert_eq!(wrong.map(|(name, descriptor)| transfer(name, descriptor).0), [EBADF; 3]);
}

#[test]
fn the_clock_moves_when_it_is_read_and_when_a_module_sleeps() {
    for (wasi, size, clock) in [(WASI_MODULES[0], 48, 16), (WASI_MODULES[1], 56, 24)] {
        let mut run = started(wasi);
        let now =
            |run: &mut WasiRun| run.call("clock_time_get", &[1, 0, 0]).map(|_| load_64(run, 0));
        assert_eq!([now(&mut run), now(&mut run)], [Some(1_000), Some(2_000)]);
        assert_eq!(run.call("clock_time_get", &[4, 0, 0]), Some(28));

        // The second sleeps until 7,000, which is sooner than the first's 6,000 from now.
        let memory = run.memory("memory");
        memory[..512].fill(0);
        for (at, user_data, time, flags) in [(64, 11, 6_000, 0), (64 + size, 22, 7_000, 1)] {
            store(memory, at, user_data);
            store(memory, at + clock + 8, time);
            store(memory, at + clock + 24, flags);
        }
        assert_eq!(run.call("poll_oneoff", &[64, 1024, 2, 8]), SUCCESS);
        assert_eq!([8, 1024, 1032].map(|at| load_64(&mut run, at)), [1, 22, 0]);
        assert_eq!(now(&mut run), Some(8_000));

        // Standard input is ready at once, so nothing sleeps.
        run.memory("memory")[64 + size + 8] = 1;
        assert_eq!(run.call("poll_oneoff", &[64, 1024, 2, 8]), SUCCESS);
        assert_eq!([8, 1024, 1032].map(|at| load_64(&mut run, at)), [1, 22, 1 << 16]);
        assert_eq!(now(&mut run), Some(9_000));
    }
}

#[test]
fn random_bytes_vary_and_are_the_same_on_every_run() {
    let [first, second] = [(); 2].map(|()| {
        let mut run = started(WASI_MODULES[0]);
        assert_eq!([0, 2_000].map(|at| run.call("random_get", &[at, 2_000])), [SUCCESS; 2]);
        run.memory("memory")[..4_010].to_vec()
    });
    assert!(
        first == second && first[..2_000] != first[2_000..4_000] && first[4_000..] == [0xff; 10]
    );
    assert!((0..=255).all(|byte| first.contains(&byte)));
}

#[test]
fn random_bytes_earn_a_warning_if_they_are_reached_and_not_asked_for_by_name() {
    let lib = wasi_host::caller(WASI_MODULES[0], 1);
    let warnings = |function: &str, is_named| {
        let app = format!(
            r#"(func (export "f") (import "lib" "{function}") (param i32 i32) (result i32))"#
        );
        let merged = merge_on_empty(&[("app", &app), ("lib", &lib)], is_named);
        Vec::from_iter(merged.warnings.iter().map(|warning| warning.code))
    };
    assert_eq!(warnings("random_get", false), [Code::FixedRandomness]);
    assert_eq!([warnings("random_get", true), warnings("args_get", false)], [[]; 2]);
}

#[test]
fn each_module_gets_its_results_in_its_own_memory_from_one_clock() {
    let reader = |imports: &str| {
        format!(
            r#"(import "shim" "read" (func $read (param i32 i64 i32) (result i32))) {imports}
            (memory (export "memory") 1) (func $now (export "now") (result i32)
              (drop (call $read (i32.const 0) (i64.const 0) (i32.const 8))) (i32.load (i32.const 8)))"#
        )
    };
    let shim = r#"(func (export "read") (import "wasi_snapshot_preview1" "clock_time_get")
        (param i32 i64 i32) (result i32))"#;
    let app = reader(r#"(func (export "lib") (import "lib" "now") (result i32))"#);
    let merged = merge_on_empty(&[("app", &app), ("lib", &reader("")), ("shim", shim)], false);
    let mut run = WasiRun::new(&merged.bytes, HostState::default());
    assert_eq!([run.call("now", &[]), run.call("lib", &[])], [Some(1_000), Some(2_000)]);
    assert_eq!(load_64(&mut run, 8), 1_000);
}
