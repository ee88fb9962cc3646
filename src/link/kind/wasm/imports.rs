//! Where the imports of a WebAssembly program end: in a definition, a stub, a number or the host.
//!
//! A module may export one of its own imports. A wire to such a re-export leads on to that import's
//! wire, so each import has a chain of wires.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use crate::link::{HostName, InputId, Instances, Plan, Provider, Wire};
use crate::module::OutputSort;
use crate::wasm::ExternType;

pub(super) enum ChainEnd<'a> {
    /// The last input of the chain, whose wire leads to no re-export.
    Wire(InputId, &'a Wire),
    Unfilled,
    /// The chain comes back to this input.
    Cycle(InputId),
}

/// One import of the whole program.
pub(crate) struct ProgramImport {
    /// The type that satisfies all its users, as far as there is one.
    pub ty: ExternType,
    pub users: Vec<InputId>,
    /// The first user that no type satisfies together with those before it.
    pub incompatible: Option<InputId>,
}

/// The import that a wire's provider re-exports, if it does.
pub(super) fn next_in_chain(instances: &Instances, wire: &Wire) -> Option<InputId> {
    let output = wire.provider.output()?;
    let OutputSort::Foreign { reexports, .. } = instances.output(output).sort else { return None };
    Some(InputId { part: output.part, index: reexports? as usize })
}

pub(super) fn chain_end<'a>(
    instances: &Instances,
    plan: &'a Plan,
    mut input: InputId,
) -> ChainEnd<'a> {
    let mut seen = FxHashSet::default();
    loop {
        let Some(wire) = plan.wire(input) else { return ChainEnd::Unfilled };
        match next_in_chain(instances, wire) {
            None => return ChainEnd::Wire(input, wire),
            Some(next) if !seen.insert(next) => return ChainEnd::Cycle(next),
            Some(next) => input = next,
        }
    }
}

/// The input at the end of an import's chain, if the chain has an end.
pub(crate) fn last_in_chain(instances: &Instances, plan: &Plan, input: InputId) -> Option<InputId> {
    let ChainEnd::Wire(last, _) = chain_end(instances, plan, input) else { return None };
    Some(last)
}

/// What the program imports from the host: one import for each name, however many modules ask for it.
pub(crate) fn host_imports(
    instances: &Instances,
    plan: &Plan,
) -> BTreeMap<HostName, ProgramImport> {
    let mut imports = BTreeMap::new();
    for (input, _) in plan.wires() {
        let Some(ty) = instances.input(input).wasm_type() else { continue };
        let end = chain_end(instances, plan, input);
        let ChainEnd::Wire(last, Wire { provider: Provider::Host, .. }) = end else { continue };
        let Some(name) = instances.host_name(last) else { continue };
        let first = || ProgramImport { ty: ty.clone(), users: vec![], incompatible: None };
        let import = imports.entry(name).or_insert_with(first);
        match import.ty.satisfying_both(ty) {
            Some(both) => {
                import.ty = both;
                import.users.push(input);
            }
            None => _ = import.incompatible.get_or_insert(input),
        }
    }
    imports
}
