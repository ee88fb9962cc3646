//! WASI 0.2, from wasmtime-wasi. It has what the manifest grants, and never a network.

use std::env::VarError;
use std::path::Path;

use wasmtime::component::{Linker, ResourceTable};
use wasmtime_wasi::p2::bindings::sync::LinkOptions;
use wasmtime_wasi::{FsPerms, WasiCtx, WasiCtxView, WasiView};

use super::{streams, waiting};
use crate::data::Fault;
use crate::engine::limits::MemoryUsage;
use crate::engine::{GrantedFolder, Grants};

pub(super) struct StoreData {
    wasi: WasiCtx,
    /// The host's side of WASI's resources.
    pub table: ResourceTable,
    memory_usage: MemoryUsage,
}

impl StoreData {
    /// The first of WASI's arguments is the name of the file `program`.
    pub fn new(
        grants: &Grants,
        program: &str,
        arguments: &[String],
        memory_usage: MemoryUsage,
    ) -> Result<Self, Fault> {
        let mut wasi = WasiCtx::builder();
        wasi.allow_tcp(false).allow_udp(false).allow_ip_name_lookup(false);
        wasi.allow_blocking_current_thread(true);
        // These only answer whether a stream is a terminal. `streams.rs` has the streams themselves.
        wasi.inherit_stdio();
        wasi.arg(Path::new(program).file_name().unwrap_or_default().to_string_lossy());
        wasi.args(arguments);
        for name in &grants.variables {
            match std::env::var(name) {
                Ok(value) => _ = wasi.env(name, value),
                Err(VarError::NotPresent) => {}
                Err(VarError::NotUnicode(_)) => {
                    return Err(Fault::raised(format!(
                        "the environment variable `{name}` is not UTF-8, which WASI 0.2 requires"
                    )));
                }
            }
        }
        for GrantedFolder { name, path, .. } in &grants.folders {
            wasi.preopened_dir(path, name, FsPerms::ReadWrite).map_err(|cause| {
                Fault::raised(format!(
                    "cannot open the folder {} for WASI: {cause}",
                    path.display()
                ))
            })?;
        }
        Ok(Self { wasi: wasi.build(), table: ResourceTable::new(), memory_usage })
    }
}

impl WasiView for StoreData {
    fn ctx(&mut self) -> WasiCtxView<'_> {
        WasiCtxView { ctx: &mut self.wasi, table: &mut self.table }
    }
}

impl AsMut<MemoryUsage> for StoreData {
    fn as_mut(&mut self) -> &mut MemoryUsage {
        &mut self.memory_usage
    }
}

pub(super) fn linker(engine: &wasmtime::Engine) -> Linker<StoreData> {
    let (mut linker, mut options) = (Linker::new(engine), LinkOptions::default());
    options.network_error_code(true);
    wasmtime_wasi::p2::add_to_linker_with_options_sync(linker.allow_shadowing(true), &options)
        .and_then(|()| streams::add_to_linker(&mut linker))
        .and_then(|()| waiting::add_to_linker(&mut linker))
        .expect("a definition may replace another");
    linker
}
