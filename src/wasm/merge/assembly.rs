//! The merger's input: instances of modules, and what supplies each of their imports.
//!
//! A `usize` here is an index into one of the assembly's lists, or into a module's imports or exports.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::UseGraph;
use super::order::graph_of_imports;
use crate::wasm::{DebugOptions, ExternType, Number, Stub, WasiSignature, WasmModule};

#[derive(Clone, Debug, Default)]
pub(crate) struct WasmAssembly<'a> {
    pub instances: Vec<WasmInstance<'a>>,
    /// The main instance, then any others that must be in the program. An instance is in it if it
    /// is a root, gives an export, or supplies one that is in it.
    pub roots: Vec<usize>,
    /// The ranges of instances that a manifest has summed into one module, in order. To use one of them is to use all.
    pub sums: Vec<Range<usize>>,
    /// Takes the place of `roots` and `sums` where instances also use each other through modules in
    /// another language.
    pub uses: Option<UseGraph>,
    /// What the result may import. Those that nothing reaches are left out.
    pub host_imports: Vec<HostImport>,
    /// All imports that one of these fills at one type share one global.
    pub numbers: Vec<Number>,
    pub exports: Vec<MergedExport>,
    /// Whether the result has a `name` section.
    pub keep_names: bool,
    pub debug: DebugOptions,
}

/// Each instance of a module has its own memories, tables, globals and tags.
#[derive(Clone, Debug)]
pub(crate) struct WasmInstance<'a> {
    pub name: String,
    pub module: &'a WasmModule,
    /// One for each import.
    pub supplies: Vec<WasmSupply>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum WasmSupply {
    Export {
        instance: usize,
        export: usize,
    },
    Host(usize),
    Number(usize),
    Stub(Stub),
    Empty(EmptyCall),
    /// A memory by its index in the module that defines it, which need not export it.
    Memory {
        instance: usize,
        index: u32,
    },
}

impl WasmSupply {
    /// What a stub supplies to the import `module.name`.
    pub fn of_stub(stub: Stub, module: &str, name: &str) -> Self {
        match (stub, WasiSignature::named(module, name)) {
            (Stub::Empty { names_random }, Some(function)) => {
                WasmSupply::Empty(EmptyCall { function, is_named: names_random })
            }
            _ => WasmSupply::Stub(stub),
        }
    }
}

/// A function of the empty system.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct EmptyCall {
    pub function: WasiSignature,
    /// Whether the user asked for this very function, and so needs no warning about it.
    pub is_named: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct HostImport {
    pub module: String,
    pub name: String,
    pub ty: ExternType,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct MergedExport {
    pub name: String,
    pub instance: usize,
    pub export: usize,
}

impl<'a> WasmAssembly<'a> {
    /// Adds an instance that is set up last, whatever it imports and whoever imports from it.
    pub(super) fn add_root(&mut self, instance: WasmInstance<'a>) -> usize {
        let (graph, new) = (self.uses.take(), self.instances.len());
        self.uses = Some(graph.unwrap_or_else(|| graph_of_imports(self)).with_root_at(new));
        self.instances.push(instance);
        new
    }

    pub fn export_type(&self, export: usize) -> &ExternType {
        let MergedExport { instance, export, .. } = self.exports[export];
        &self.instances[instance].module.exports[export].ty
    }
}
