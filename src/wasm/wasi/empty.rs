//! The empty system: WASI with no arguments, variables or folders, and no need of a host.
//!
//! Its only descriptors are the three standard streams, which act like pipes and cannot be closed
//! for good. Input is at its end, and output is discarded.

use super::WasiSignature;
use super::functions::Parameter;

const FIXED_PART: &str = include_str!("empty.wat");

// WASI's error numbers.
const SUCCESS: u8 = 0;
const BAD_DESCRIPTOR: u8 = 8;
const INVALID: u8 = 28;
const NOT_A_FOLDER: u8 = 54;
const NOT_A_SOCKET: u8 = 57;
const NOT_SUPPORTED: u8 = 58;
const CANNOT_SEEK: u8 = 70;

const LAST_CLOCK: u8 = 3;
const LAST_STREAM: u8 = 2;
const RIGHT_TO_READ: u64 = 1 << 1;
const RIGHT_TO_WRITE: u64 = 1 << 6;
/// To set flags, to get the file's status, and to poll.
const OTHER_RIGHTS: u64 = 1 << 3 | 1 << 21 | 1 << 27;

/// The memory of the modules that call.
#[derive(Clone, Copy)]
pub(in crate::wasm) enum CallerMemory {
    /// Every pointer is then out of bounds.
    Absent,
    Unshared,
    Shared,
}

/// A module that imports `clock`, `seed` and any memory, and exports these functions in order.
pub(in crate::wasm) fn module(functions: &[WasiSignature], memory: CallerMemory) -> String {
    let memory = match memory {
        CallerMemory::Absent => "(memory 0)",
        CallerMemory::Unshared => r#"(import "" "" (memory 0))"#,
        CallerMemory::Shared => r#"(import "" "" (memory 0 65536 shared))"#,
    };
    let definitions = functions.iter().enumerate().map(|(position, &function)| {
        let (name, ty, body) = (function.name(), function.type_text(), body(function));
        format!(r#"(func (@name "{name}") (export "{position}") {ty} {body})"#)
    });
    format!(
        r#"(import "" "" (global $clock (mut i64))) (import "" "" (global $seed (mut i64)))
        {memory} {FIXED_PART} {}"#,
        String::from_iter(definitions)
    )
}

fn body(function: WasiSignature) -> String {
    let fail_if = |condition: &str, errno: u8| {
        format!("(if {condition} (then (return (i32.const {errno}))))")
    };
    let above = |at: usize, last: u8| format!("(i32.gt_u (local.get {at}) (i32.const {last}))");
    // The checks of descriptors, and the clearing of results, follow from the signature alone.
    let (mut check_descriptors, mut clear_results) = (String::new(), String::new());
    for (at, parameter) in function.parameters() {
        match parameter {
            Parameter::Descriptor => {
                check_descriptors += &fail_if(&above(at, LAST_STREAM), BAD_DESCRIPTOR);
            }
            Parameter::Output(bytes) => {
                clear_results += &format!("(call $clear (local.get {at}) (i32.const {bytes}))");
            }
            _ => {}
        }
    }
    let check_clock = fail_if(&above(0, LAST_CLOCK), INVALID);
    let (work, errno) = match function.name() {
        "proc_exit" | "proc_raise" => return "unreachable".to_owned(),
        "poll_oneoff" => {
            let (size, clock_offset) = function.subscription_layout();
            return format!(
                "(call $poll (local.get 0) (local.get 1) (local.get 2) (local.get 3)
                  (i32.const {size}) (i32.const {clock_offset}))"
            );
        }
        "args_get" | "environ_get" | "sched_yield" => (String::new(), SUCCESS),
        "fd_close" | "fd_fdstat_set_flags" | "fd_fdstat_set_rights" => (String::new(), SUCCESS),
        "args_sizes_get" | "environ_sizes_get" | "fd_filestat_get" => (clear_results, SUCCESS),
        "clock_res_get" => (check_clock + "(i64.store (local.get 1) (i64.const 1000))", SUCCESS),
        "clock_time_get" => (check_clock + "(call $read_clock (local.get 2))", SUCCESS),
        "random_get" => ("(call $fill_at_random (local.get 0) (local.get 1))".to_owned(), SUCCESS),
        "fd_read" => (fail_if("(local.get 0)", BAD_DESCRIPTOR) + &clear_results, SUCCESS),
        "fd_write" => {
            let discard = "(call $discard (local.get 1) (local.get 2) (local.get 3))";
            (fail_if("(i32.eqz (local.get 0))", BAD_DESCRIPTOR) + discard, SUCCESS)
        }
        "fd_fdstat_get" => {
            let [input, output] = [RIGHT_TO_READ, RIGHT_TO_WRITE].map(|it| it | OTHER_RIGHTS);
            let rights = format!("(select (i64.const {output}) (i64.const {input}) (local.get 0))");
            (format!("{clear_results} (i64.store offset=8 (local.get 1) {rights})"), SUCCESS)
        }
        // A C library looks for folders until it gets this error, and exits at any other.
        "fd_prestat_get" | "fd_prestat_dir_name" => (String::new(), BAD_DESCRIPTOR),
        "fd_advise" | "fd_allocate" | "fd_pread" | "fd_pwrite" | "fd_seek" | "fd_tell" => {
            (String::new(), CANNOT_SEEK)
        }
        "fd_datasync" | "fd_filestat_set_size" | "fd_sync" => (String::new(), INVALID),
        name if name == "fd_readdir" || name.starts_with("path_") => (String::new(), NOT_A_FOLDER),
        name if name.starts_with("sock_") => (String::new(), NOT_A_SOCKET),
        _ => (String::new(), NOT_SUPPORTED),
    };
    format!("{check_descriptors} {work} (i32.const {errno})")
}
