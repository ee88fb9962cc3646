//! Where the imports of a WebAssembly program end: in a definition, a stub, a number or the host.

use std::collections::BTreeMap;
use std::fmt;

use rustc_hash::FxHashSet;

use super::pattern::starred;
use super::{InputId, Linker, PartId, Plan, Port, Provider, Wire};
use crate::diagnostic::Name;
use crate::module::OutputSort;
use crate::wasm::{ExternType, WASI_MODULES, is_wasi};

/// What the host knows an import as.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct HostName {
    pub module: Name,
    pub name: Name,
}

impl HostName {
    /// The standard modules whose effects it has, if it is WASI's.
    pub fn effects(&self) -> &'static [&'static str] {
        if is_wasi(&self.module) { wasi_effects(&self.name) } else { &[] }
    }

    /// A pattern is for the whole `module.name`, or for a whole module.
    pub fn matches(&self, pattern: &str) -> bool {
        starred(pattern, &self.to_string()).or(starred(pattern, &self.module)).is_some()
    }

    /// WASI's two modules do the same, so to deny a function of one is to deny it in both.
    pub fn is_denied_by(&self, pattern: &str) -> bool {
        let under = |module: &str| Self { module: module.into(), name: self.name.clone() };
        self.matches(pattern)
            || is_wasi(&self.module) && WASI_MODULES.iter().any(|it| under(it).matches(pattern))
    }
}

impl fmt::Display for HostName {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}.{}", self.module, self.name)
    }
}

/// One import of the whole program.
pub(crate) struct HostNeed {
    /// The type that satisfies all its users, as far as there is one.
    pub ty: ExternType,
    pub users: Vec<InputId>,
    /// The first user that no type satisfies together with those before it.
    pub misfit: Option<InputId>,
}

/// Where a chain of re-exports ends.
pub(super) enum ChainEnd<'a> {
    /// The last input on it, whose wire leads to no further import.
    Wire(InputId, &'a Wire),
    Unfilled,
    Circle(InputId),
}

impl Linker {
    /// `None` if a rename has left it without a module.
    pub fn host_name(&self, input: InputId) -> Option<HostName> {
        self.host_name_of(input.part, self.port(input))
    }

    /// A dependency's import of its own `env` is of `lib/env`, which to the host is still `env`.
    pub(super) fn host_name_of(&self, part: PartId, port: &Port) -> Option<HostName> {
        let (layout, module) = (&self.library.layout, port.wanted.module.as_ref()?);
        let prefix = layout.package(self.unit(part).package).prefix.as_str();
        let own = module.strip_prefix(prefix).filter(|_| layout.modules.contains(module));
        Some(HostName {
            module: own.map_or(module.clone(), Name::from),
            name: port.wanted.name.clone(),
        })
    }

    /// The import that a wire's provider only passes on.
    pub(super) fn passed_on(&self, wire: &Wire) -> Option<InputId> {
        let output = wire.provider.output()?;
        let OutputSort::Wasm { reexports, .. } = self.output(output).sort else { return None };
        Some(InputId { part: output.part, index: reexports? as usize })
    }

    pub(super) fn chain_end<'a>(&self, plan: &'a Plan, mut input: InputId) -> ChainEnd<'a> {
        let mut passed = FxHashSet::default();
        loop {
            let Some(wire) = plan.wire(input) else { return ChainEnd::Unfilled };
            match self.passed_on(wire) {
                None => return ChainEnd::Wire(input, wire),
                Some(next) if !passed.insert(next) => return ChainEnd::Circle(next),
                Some(next) => input = next,
            }
        }
    }

    /// The input at the end of a chain of re-exports, if the chain has an end.
    pub fn last_in_chain(&self, plan: &Plan, input: InputId) -> Option<InputId> {
        let ChainEnd::Wire(last, _) = self.chain_end(plan, input) else { return None };
        Some(last)
    }

    /// The program's imports: one for each name, however many modules ask for it.
    pub fn host_needs(&self, plan: &Plan) -> BTreeMap<HostName, HostNeed> {
        let mut needs = BTreeMap::<HostName, HostNeed>::new();
        for (input, ty) in
            plan.wires().filter_map(|(it, _)| Some((it, self.input(it).wasm_type()?)))
        {
            let ChainEnd::Wire(last, Wire { provider: Provider::Host, .. }) =
                self.chain_end(plan, input)
            else {
                continue;
            };
            let Some(name) = self.host_name(last) else { continue };
            let need = needs.entry(name).or_insert_with(|| HostNeed {
                ty: ty.clone(),
                users: vec![],
                misfit: None,
            });
            match need.ty.satisfying_both(ty) {
                Some(both) => {
                    need.ty = both;
                    need.users.push(input);
                }
                None => _ = need.misfit.get_or_insert(input),
            }
        }
        needs
    }
}

/// The standard modules whose effects a WASI function has. An unknown one is taken to have all.
///
/// Reading and writing count as `std/io`, since a descriptor is a file's only by way of `path_open`.
fn wasi_effects(function: &str) -> &'static [&'static str] {
    match function {
        "sched_yield" => &[],
        "args_get" | "args_sizes_get" | "environ_get" | "environ_sizes_get" => &["std/env"],
        "clock_res_get" | "clock_time_get" | "poll_oneoff" => &["std/time"],
        "random_get" => &["std/random"],
        "fd_close"
        | "fd_fdstat_get"
        | "fd_fdstat_set_flags"
        | "fd_read"
        | "fd_seek"
        | "fd_tell"
        | "fd_write"
        | "proc_exit"
        | "proc_raise" => &["std/io"],
        _ if function.starts_with("sock_") => &["std/io"],
        _ if function.starts_with("fd_") || function.starts_with("path_") => &["std/fs"],
        _ => &["std/env", "std/fs", "std/io", "std/random", "std/time"],
    }
}
