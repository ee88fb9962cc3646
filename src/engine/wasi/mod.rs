//! WASI preview 1, and the older `wasi_unstable`, which differs in three layouts.
//!
//! Each instance has descriptors of its own, which start as the standard streams and the granted
//! folders. Only `path_open` adds one, so without it `fd_read` and `fd_write` reach no file. Every
//! path is resolved by cap-std, beneath the descriptor that it starts from: `..`, an absolute path
//! or a symbolic link that leads out is an error, even if the folder changes meanwhile.

mod clocks;
mod descriptors;
mod errno;
mod files;
mod guest;
mod paths;
mod poll;
mod process;
mod rights;
mod status;
mod streams;

pub(super) use descriptors::{Descriptors, Sandbox};
use errno::{Errno, WasiError};
use guest::GuestMemory;

use crate::data::Fault;
use crate::host::{Host, Stop};
use crate::wasm::is_wasi;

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
    run: fn(&mut SystemCall, Params) -> Answer,
}

macro_rules! functions {
    ($($module:ident :: $name:ident,)*) => {
        &[$(WasiFunction { name: stringify!($name), run: $module::$name },)*]
    };
}

const PREVIEW_1: &[WasiFunction] = functions! {
    process::args_get,
    process::args_sizes_get,
    process::environ_get,
    process::environ_sizes_get,
    clocks::clock_res_get,
    clocks::clock_time_get,
    process::proc_exit,
    process::proc_raise,
    process::random_get,
    process::sched_yield,
    poll::poll_oneoff,
    streams::fd_read,
    streams::fd_write,
    streams::fd_pread,
    streams::fd_pwrite,
    streams::fd_seek,
    streams::fd_tell,
    streams::sock_accept,
    streams::sock_recv,
    streams::sock_send,
    streams::sock_shutdown,
    files::fd_advise,
    files::fd_allocate,
    files::fd_close,
    files::fd_datasync,
    files::fd_filestat_set_size,
    files::fd_prestat_dir_name,
    files::fd_prestat_get,
    files::fd_readdir,
    files::fd_renumber,
    files::fd_sync,
    status::fd_fdstat_get,
    status::fd_fdstat_set_flags,
    status::fd_fdstat_set_rights,
    status::fd_filestat_get,
    status::fd_filestat_set_times,
    status::path_filestat_get,
    status::path_filestat_set_times,
    paths::path_create_directory,
    paths::path_link,
    paths::path_open,
    paths::path_readlink,
    paths::path_remove_directory,
    paths::path_rename,
    paths::path_symlink,
    paths::path_unlink_file,
};

const UNSTABLE: &[WasiFunction] = &[
    WasiFunction { name: "fd_seek", run: streams::unstable_fd_seek },
    WasiFunction { name: "fd_filestat_get", run: status::unstable_fd_filestat_get },
    WasiFunction { name: "path_filestat_get", run: status::unstable_path_filestat_get },
    WasiFunction { name: "poll_oneoff", run: poll::unstable_poll_oneoff },
];

impl WasiFunction {
    pub const MOST_ARGUMENTS: usize = 9;

    pub fn find(module: &str, name: &str) -> Option<&'static Self> {
        let older = if module == "wasi_unstable" { UNSTABLE } else { &[] };
        older.iter().chain(PREVIEW_1).find(|it| it.name == name).filter(|_| is_wasi(module))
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
