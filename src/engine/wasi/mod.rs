//! WASI preview 1, and the older `wasi_unstable`, which differs in three layouts.
//!
//! Each instance has descriptors of its own, which start as the standard streams and the granted
//! folders. Only `path_open` adds one, so without it `fd_read` and `fd_write` reach no file. Every
//! path is resolved by cap-std, beneath the descriptor that it starts from: `..`, an absolute path
//! or a symbolic link that leads out is an error, even if the folder changes meanwhile.

mod descriptors;
mod errno;
mod files;
mod guest;
mod paths;
mod poll;
mod process;
mod status;
mod streams;

pub(super) use descriptors::{Descriptors, Sandbox};
use errno::{Errno, WasiError};
use guest::GuestMemory;

use crate::data::Fault;
use crate::host::{Host, Stop};
use crate::wasm::{NumberType, NumericSignature, is_wasi};

/// What one call can reach.
pub(super) struct SystemCall<'a> {
    pub memory: GuestMemory<'a>,
    pub files: &'a mut Descriptors,
    pub host: &'a mut Host,
    pub sandbox: &'a Sandbox,
    /// The file of the module that calls.
    pub program: &'a str,
}

type Answer = Result<(), WasiError>;

/// The arguments without their signs, and then zeros.
type Params = [u64; WasiFunction::MOST_ARGUMENTS];

pub(super) struct WasiFunction {
    name: &'static str,
    /// A letter for each: `i` for an `i32`, and `I` for an `i64`.
    params: &'static str,
    run: fn(&mut SystemCall, Params) -> Answer,
}

macro_rules! functions {
    ($($module:ident :: $name:ident $params:literal,)*) => {
        &[$(WasiFunction { name: stringify!($name), params: $params, run: $module::$name },)*]
    };
}

const PREVIEW_1: &[WasiFunction] = functions! {
    process::args_get "ii",
    process::args_sizes_get "ii",
    process::environ_get "ii",
    process::environ_sizes_get "ii",
    process::clock_res_get "ii",
    process::clock_time_get "iIi",
    process::proc_exit "i",
    process::proc_raise "i",
    process::random_get "ii",
    process::sched_yield "",
    poll::poll_oneoff "iiii",
    streams::fd_read "iiii",
    streams::fd_write "iiii",
    streams::fd_pread "iiiIi",
    streams::fd_pwrite "iiiIi",
    streams::fd_seek "iIii",
    streams::fd_tell "ii",
    streams::sock_accept "iii",
    streams::sock_recv "iiiiii",
    streams::sock_send "iiiii",
    streams::sock_shutdown "ii",
    files::fd_advise "iIIi",
    files::fd_allocate "iII",
    files::fd_close "i",
    files::fd_datasync "i",
    files::fd_filestat_set_size "iI",
    files::fd_prestat_dir_name "iii",
    files::fd_prestat_get "ii",
    files::fd_readdir "iiiIi",
    files::fd_renumber "ii",
    files::fd_sync "i",
    status::fd_fdstat_get "ii",
    status::fd_fdstat_set_flags "ii",
    status::fd_fdstat_set_rights "iII",
    status::fd_filestat_get "ii",
    status::fd_filestat_set_times "iIIi",
    status::path_filestat_get "iiiii",
    status::path_filestat_set_times "iiiiIIi",
    paths::path_create_directory "iii",
    paths::path_link "iiiiiii",
    paths::path_open "iiiiiIIii",
    paths::path_readlink "iiiiii",
    paths::path_remove_directory "iii",
    paths::path_rename "iiiiii",
    paths::path_symlink "iiiii",
    paths::path_unlink_file "iii",
};

const UNSTABLE: &[WasiFunction] = &[
    WasiFunction { name: "fd_seek", params: "iIii", run: streams::unstable_fd_seek },
    WasiFunction { name: "fd_filestat_get", params: "ii", run: status::unstable_fd_filestat_get },
    WasiFunction {
        name: "path_filestat_get",
        params: "iiiii",
        run: status::unstable_path_filestat_get,
    },
    WasiFunction { name: "poll_oneoff", params: "iiii", run: poll::unstable_poll_oneoff },
];

impl WasiFunction {
    pub const MOST_ARGUMENTS: usize = 9;

    pub fn find(module: &str, name: &str) -> Option<&'static Self> {
        let older = if module == "wasi_unstable" { UNSTABLE } else { &[] };
        older.iter().chain(PREVIEW_1).find(|it| it.name == name).filter(|_| is_wasi(module))
    }

    pub fn signature(&self) -> NumericSignature {
        let ty = |letter| if letter == 'I' { NumberType::I64 } else { NumberType::I32 };
        let results = if self.name == "proc_exit" { vec![] } else { vec![NumberType::I32] };
        NumericSignature { params: self.params.chars().map(ty).collect(), results }
    }

    /// Gives the error number for the module, which is 0 for success.
    pub fn call(&self, mut call: SystemCall, arguments: &Params) -> Result<i32, Stop> {
        match (self.run)(&mut call, *arguments) {
            Ok(()) => Ok(0),
            Err(WasiError::Errno(Errno(number))) => Ok(number.into()),
            Err(WasiError::Stop(stop)) => Err(*stop),
            Err(WasiError::Outside { address, length }) => {
                let (name, size) = (self.name, call.memory.size());
                let problem = format!(
                    "WASI's `{name}` was given {length} bytes at {address}, out of bounds in a memory of {size}"
                );
                Err(Fault::Trap(problem).into())
            }
        }
    }
}

#[test]
fn the_linker_knows_just_the_functions_that_are_provided() {
    let mut provided = Vec::from_iter(PREVIEW_1.iter().map(|it| it.name));
    provided.sort_unstable();
    assert_eq!(provided, Vec::from_iter(crate::wasm::wasi_functions()));
}
