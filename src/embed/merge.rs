//! Merging WebAssembly modules in memory.

use super::Error;
use crate::diagnostic::{Code, Diagnostic, Sources};
use crate::manifest::{MergeInput, MergeRequest, OnConflict};
use crate::pipeline::back_ends::merged_module;
use crate::store::cache::Cache;
use crate::workspace::{Options, Workspace};
use crate::{pipeline, stack};

/// How [`merge_wasm`] merges. The default is as `bindery merge` with no flags.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct MergeOptions {
    on_conflict: OnConflict,
    keeps_debug_info: bool,
}

impl MergeOptions {
    /// Renames an export whose name an earlier module has taken, as `-rec` does.
    pub fn rename_export_conflicts(self) -> Self {
        Self { on_conflict: OnConflict::Rename, ..self }
    }

    /// Leaves out an export whose name an earlier module has taken, as `-sec` does.
    pub fn skip_export_conflicts(self) -> Self {
        Self { on_conflict: OnConflict::Skip, ..self }
    }

    /// Keeps DWARF and the names of functions, as `-g` does.
    pub fn keep_debug_info(self) -> Self {
        Self { keeps_debug_info: true, ..self }
    }
}

/// What [`merge_wasm`] gives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MergedWasm {
    /// The merged module, in the binary format.
    pub bytes: Vec<u8>,
    /// Each as the command line would print it, such as one for a section that is left out.
    pub warnings: Vec<String>,
}

/// Merges core WebAssembly modules into one, as `bindery merge` does. It touches no file.
///
/// Each module is the name that imports know it by, and its bytes in the binary or the text format.
/// The result exports all that the modules export, and imports whatever none of them provides.
///
/// ```
/// let app = br#"(module
///   (import "math" "double" (func $double (param i32) (result i32)))
///   (func (export "answer") (result i32) (call $double (i32.const 21))))"#;
/// let math = br#"(module
///   (func (export "double") (param i32) (result i32) (i32.add (local.get 0) (local.get 0))))"#;
///
/// let options = bindery::MergeOptions::default();
/// let merged = bindery::merge_wasm(&[("app", app), ("math", math)], &options)?;
/// assert!(merged.bytes.starts_with(b"\0asm") && merged.warnings.is_empty());
///
/// let twice = bindery::merge_wasm(&[("one", math), ("two", math)], &options);
/// assert_eq!(twice.unwrap_err().code(), "duplicate-output");
/// # Ok::<(), bindery::Error>(())
/// ```
pub fn merge_wasm(modules: &[(&str, &[u8])], options: &MergeOptions) -> Result<MergedWasm, Error> {
    stack::with_room(|| {
        let workspace = workspace_of(modules, options)?;
        let debug = workspace.debug_options();
        let linked = pipeline::compile_and_link(workspace, &mut Cache::default());
        let (planned, sources) = (linked.plan_main(None), linked.sources());
        Error::check(&planned.diagnostics, sources)?;
        let merged =
            merged_module(&linked, &planned, debug).map_err(|error| Error::new(&error, sources))?;
        let warnings = planned.diagnostics.iter().chain(&merged.warnings);
        let warnings = warnings.map(|warning| Error::new(warning, sources).to_string()).collect();
        Ok(MergedWasm { bytes: merged.bytes, warnings })
    })
}

fn workspace_of(modules: &[(&str, &[u8])], options: &MergeOptions) -> Result<Workspace, Error> {
    if modules.is_empty() {
        let error = Diagnostic::new(Code::Manifest, "there is no module to merge");
        return Err(Error::new(&error.help("give at least one"), &Sources::default()));
    }
    let mut workspace = Workspace::bare(&Options::default());
    workspace.read_wasm_from_memory(modules);
    workspace.refuse_components();
    Error::check(&workspace.diagnostics, &workspace.sources)?;

    let inputs = modules.iter().zip(&workspace.wasm_files).filter_map(|(&(name, _), file)| {
        let module = file.module()?;
        Some(MergeInput { name, path: &file.request.written, source_map: None, module })
    });
    let request = MergeRequest {
        inputs: inputs.collect(),
        on_conflict: options.on_conflict,
        keeps_names: options.keeps_debug_info,
        keeps_dwarf: options.keeps_debug_info,
        ..MergeRequest::default()
    };
    let manifest = request.manifest().map_err(|error| Error::new(&error, &workspace.sources))?;
    workspace.adopt_manifest("the modules, as a manifest", &manifest);
    Error::check(&workspace.diagnostics, &workspace.sources)?;
    Ok(workspace)
}
