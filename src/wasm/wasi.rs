//! What is known about WASI's imports.

pub(crate) fn is_wasi(module: &str) -> bool {
    matches!(module, "wasi_snapshot_preview1" | "wasi_unstable")
}

/// Whether a WASI function reads or writes its caller's memory. An unknown one is taken to.
pub(super) fn takes_pointers(function: &str) -> bool {
    !matches!(
        function,
        "fd_advise"
            | "fd_allocate"
            | "fd_close"
            | "fd_datasync"
            | "fd_fdstat_set_flags"
            | "fd_fdstat_set_rights"
            | "fd_filestat_set_size"
            | "fd_filestat_set_times"
            | "fd_renumber"
            | "fd_sync"
            | "proc_exit"
            | "proc_raise"
            | "sched_yield"
            | "sock_shutdown"
    )
}
