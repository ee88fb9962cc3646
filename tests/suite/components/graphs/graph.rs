//! Components, their instances and the wires between them.

use std::collections::BTreeSet;

/// The packages all have the same interfaces, so any can stand in for another.
pub const PACKAGES: [&str; 2] = ["red", "blue"];

/// Those with one `track` are compatible, and of those the later in this list is the newer.
pub const VERSIONS: [Version; 6] = [
    Version { suffix: "", track: 0 },
    Version { suffix: "@0.1.2", track: 1 },
    Version { suffix: "@0.1.10", track: 1 },
    Version { suffix: "@0.2.0", track: 2 },
    Version { suffix: "@1.0.0", track: 3 },
    Version { suffix: "@1.2.0", track: 3 },
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Version {
    pub suffix: &'static str,
    pub track: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// A function in no interface.
    Tick,
    /// An interface of two functions, `next` and `skip`.
    Count,
    /// An interface with the resource `cell`.
    Cells,
    /// An interface whose function `peek` borrows a `cell` of its package.
    Audit,
}

/// The name of an import or an export.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Name {
    pub kind: Kind,
    pub package: &'static str,
    pub version: Version,
}

/// What the compatible names have in common.
pub type Family = (Kind, &'static str, u8);

impl Name {
    pub fn family(self) -> Family {
        (self.kind, self.package, self.version.track)
    }

    /// Without the version. The components themselves use the namespace `test`.
    pub fn in_namespace(self, namespace: &str) -> String {
        let package = self.package;
        match self.kind {
            Kind::Tick => format!("{namespace}-{package}-tick"),
            Kind::Count => format!("{namespace}:{package}/count"),
            Kind::Cells => format!("{namespace}:{package}/cells"),
            Kind::Audit => format!("{namespace}:{package}/audit"),
        }
    }

    pub fn full(self) -> String {
        self.in_namespace("test") + self.version.suffix
    }
}

pub struct Import {
    pub name: Name,
    /// Only an import that is never called may be filled by a trap.
    pub is_called: bool,
    /// Of `count` a component imports one function, so the host's import must have those of all.
    pub skips: bool,
}

/// A component. Besides its `exports`, it has the function `run`.
pub struct Code {
    /// Tells its results from those of other codes.
    pub salt: u32,
    pub imports: Vec<Import>,
    pub exports: Vec<Name>,
}

impl Code {
    pub fn import_of(&self, kind: Kind, package: &str) -> Option<usize> {
        let is_wanted = |name: Name| name.kind == kind && name.package == package;
        self.imports.iter().position(|import| is_wanted(import.name))
    }

    pub fn exports_cells_of(&self, package: &str) -> bool {
        self.exports.iter().any(|name| name.kind == Kind::Cells && name.package == package)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Provider {
    Export { instance: usize, name: Name },
    Host,
    Trap,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    File,
    /// A copy of a module that only names the file.
    CopyOfTemplate,
    /// A copy of an earlier instance, whose wires it inherits.
    CopyOf(usize),
}

pub struct Instance {
    pub code: usize,
    pub origin: Origin,
    /// For each import. Every provider is an earlier instance.
    pub providers: Vec<Provider>,
}

/// The last instance is the main module. Those that it does not reach are in the manifest too.
pub struct Graph {
    pub codes: Vec<Code>,
    pub instances: Vec<Instance>,
}

impl Graph {
    pub fn main(&self) -> usize {
        self.instances.len() - 1
    }

    pub fn code_of(&self, instance: usize) -> &Code {
        &self.codes[self.instances[instance].code]
    }

    pub fn wires(&self, instance: usize) -> impl Iterator<Item = (&Import, Provider)> {
        let providers = self.instances[instance].providers.iter().copied();
        self.code_of(instance).imports.iter().zip(providers)
    }

    pub fn reached(&self) -> impl Iterator<Item = usize> {
        let mut reached = BTreeSet::from([self.main()]);
        for user in (0..self.instances.len()).rev() {
            for provider in &self.instances[user].providers {
                if let Provider::Export { instance, .. } = *provider
                    && reached.contains(&user)
                {
                    reached.insert(instance);
                }
            }
        }
        reached.into_iter()
    }

    /// The namespace under which the result imports a package from the host. Left under `test`, an
    /// import would be filled by any module that exports it.
    pub fn host_namespace(&self, package: &str) -> &'static str {
        let instances = || 0..self.instances.len();
        let exports = instances().flat_map(|at| &self.code_of(at).exports);
        let exported = BTreeSet::from_iter(exports.map(|name| name.family()));
        let is_captured = instances().flat_map(|at| self.wires(at)).any(|(import, provider)| {
            provider == Provider::Host
                && import.name.package == package
                && exported.contains(&import.name.family())
        });
        if is_captured { "host" } else { "test" }
    }
}
