//! WASI, as `deny`, `graph` and `update` see it.

use crate::diagnostic::{Code, Diagnostic};
use crate::link::HostName;
use crate::link::effects::{Access, Effect};
use crate::manifest::Located;
use crate::pattern;
use crate::wasm::{WASI_MODULES, is_wasi, wasi_functions};

/// The effects of the standard library that a function has. An unknown one is taken to have all.
///
/// Reading and writing count as `std/io`, since a descriptor is a file's only by way of `path_open`.
pub(super) fn effects(function: &str) -> Vec<Effect> {
    let (module, access) = match function {
        "sched_yield" => return vec![],
        "args_get" | "args_sizes_get" => ("std/env", Some(Access::ReadArguments)),
        "environ_get" | "environ_sizes_get" => ("std/env", Some(Access::ReadVariables)),
        "clock_res_get" | "clock_time_get" | "poll_oneoff" => ("std/time", None),
        "random_get" => ("std/random", None),
        "fd_close" | "fd_fdstat_get" | "fd_fdstat_set_flags" | "fd_seek" | "fd_tell" => {
            ("std/io", None)
        }
        "fd_read" => ("std/io", Some(Access::ReadInput)),
        "fd_write" => ("std/io", Some(Access::WriteDescriptors)),
        "proc_exit" | "proc_raise" => ("std/io", Some(Access::Exit)),
        _ if function.starts_with("sock_") => ("std/io", Some(Access::UseSockets)),
        "fd_advise" | "fd_fdstat_set_rights" | "fd_renumber" => ("std/fs", None),
        "fd_filestat_get"
        | "fd_pread"
        | "fd_prestat_dir_name"
        | "fd_prestat_get"
        | "fd_readdir"
        | "path_filestat_get"
        | "path_readlink" => ("std/fs", Some(Access::ReadFiles)),
        "path_open" => ("std/fs", Some(Access::OpenFiles)),
        _ if function.starts_with("fd_") || function.starts_with("path_") => {
            ("std/fs", Some(Access::WriteFiles))
        }
        _ => return Effect::all_unknown(),
    };
    vec![Effect::new(module, access)]
}

/// WASI's two modules do the same, so to deny a function of one is to deny it in both.
pub(super) fn matches_in_any_version(import: &HostName, pattern: &str) -> bool {
    let in_module =
        |module: &str| HostName { module: Some(module.into()), name: import.name.clone() };
    is_wasi(import.core_module())
        && WASI_MODULES.iter().any(|module| in_module(module).matches(pattern))
}

/// `None` if the entry of `deny` is not about WASI.
pub(super) fn check_denial(entry: &Located) -> Option<Result<(), Box<Diagnostic>>> {
    let (module, name) = entry.text.split_once('.').unwrap_or((&entry.text, ""));
    if !is_wasi(module.trim_end_matches('*')) {
        return None;
    }
    if name.is_empty() || wasi_functions().any(|function| pattern::matches(name, function)) {
        return Some(Ok(()));
    }
    let message = format!("WASI has no function `{name}`, and no module imports one");
    let error = Diagnostic::new(Code::UnknownName, message)
        .at(entry.place, "")
        .suggest(name, wasi_functions())
        .help("check its spelling, or deny its effect, as in `std/fs`");
    Some(Err(Box::new(error)))
}
