//! What the linker asks for: instances, with every import resolved. A `usize` here is an index
//! into one of the assembly's lists, or into a module's imports or exports.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::wasm::{DebugOptions, ExternType, Number, Stub, WasmModule};

#[derive(Clone, Debug, Default)]
pub(crate) struct WasmAssembly<'a> {
    pub instances: Vec<WasmInstance<'a>>,
    /// The main instance, then any others that must be in the program. An instance is in it if it
    /// is a root, gives an export, or supplies one that is in it.
    pub roots: Vec<usize>,
    /// The runs of instances that are one module, in order. To be provided by one is to need all.
    pub sums: Vec<Range<usize>>,
    /// The order of instantiation, where code outside the assembly has a say in it. It takes the
    /// place of `roots` and `sums`.
    pub order: Option<Vec<usize>>,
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
    Export { instance: usize, export: usize },
    Host(usize),
    Number(usize),
    Stub(Stub),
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

/// All that the roots reach among so many nodes, each after its providers, which come in their own
/// order. In a cycle, the node by which the search entered comes last.
pub(crate) fn providers_first<P: Iterator<Item = usize>>(
    count: usize,
    roots: impl Iterator<Item = usize>,
    providers: impl Fn(usize) -> P,
) -> Vec<usize> {
    let (mut order, mut is_met) = (Vec::new(), vec![false; count]);
    let mut meet = |node: usize| {
        let is_new = !std::mem::replace(&mut is_met[node], true);
        is_new.then(|| (node, providers(node)))
    };
    for root in roots {
        let mut path = Vec::from_iter(meet(root));
        while let Some((node, providers)) = path.last_mut() {
            match providers.next() {
                Some(provider) => path.extend(meet(provider)),
                None => {
                    order.push(*node);
                    path.pop();
                }
            }
        }
    }
    order
}

impl WasmAssembly<'_> {
    /// The instances of the program, each after those that supply its imports.
    pub fn instantiation_order(&self) -> Vec<usize> {
        self.order.clone().unwrap_or_else(|| {
            let exporters = self.exports.iter().map(|export| export.instance);
            let roots = self.roots.iter().copied().chain(exporters);
            providers_first(self.instances.len(), roots, |user| self.providers(user))
        })
    }

    pub fn export_type(&self, export: usize) -> &ExternType {
        let MergedExport { instance, export, .. } = self.exports[export];
        &self.instances[instance].module.exports[export].ty
    }

    fn providers(&self, user: usize) -> impl Iterator<Item = usize> {
        self.instances[user].supplies.iter().flat_map(move |supply| {
            let &WasmSupply::Export { instance, .. } = supply else { return 0..0 };
            let sum = self.sums.get(self.sums.partition_point(|sum| sum.end <= instance));
            let sum = sum.filter(|sum| sum.contains(&instance) && !sum.contains(&user));
            sum.cloned().unwrap_or(instance..instance + 1)
        })
    }
}
