//! Where the imports of a WebAssembly program end: in a definition, a stub, a number or the host.
//!
//! A module may export one of its own imports. A wire to such a re-export leads on to that import's
//! wire, so each import has a chain of wires.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::link::{HostName, InputId, Instances, Plan, Provider, Wire};
use crate::module::OutputSort;
use crate::wasm::{ExternKind, ExternType};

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

/// What the program imports from the host, by name. However many modules ask for a name, it is one
/// import, except that a function is imported once for each type that it is asked for at.
pub(crate) fn host_imports(instances: &Instances, plan: &Plan) -> Vec<(HostName, ProgramImport)> {
    let mut chains = Vec::new();
    for (input, _) in plan.wires() {
        if let Some(ty) = instances.input(input).wasm_type()
            && let ChainEnd::Wire(last, Wire { provider: Provider::Host, .. }) =
                chain_end(instances, plan, input)
            && let Some(name) = instances.host_name(last)
        {
            chains.push((input, ty, last, name));
        }
    }
    // An import that leads to a re-export has to share the import at the end of its chain.
    chains.sort_by_key(|(input, _, last, _)| input != last);
    let mut by_name = BTreeMap::<HostName, Vec<ProgramImport>>::new();
    let mut positions = FxHashMap::default();
    for (input, ty, last, name) in chains {
        let imports = by_name.entry(name).or_default();
        let position = *positions.entry(last).or_insert_with(|| {
            let is_function = |ty: &ExternType| ty.kind() == ExternKind::Function;
            let must_share = |import: &ProgramImport| {
                !is_function(ty)
                    || !is_function(&import.ty)
                    || import.ty.satisfying_both(ty).is_some()
            };
            imports.iter().position(must_share).unwrap_or_else(|| {
                imports.push(ProgramImport { ty: ty.clone(), users: vec![], incompatible: None });
                imports.len() - 1
            })
        });
        let import = &mut imports[position];
        match import.ty.satisfying_both(ty) {
            Some(both) => {
                import.ty = both;
                import.users.push(input);
            }
            None => _ = import.incompatible.get_or_insert(input),
        }
    }
    let named = |(name, imports): (HostName, Vec<_>)| {
        imports.into_iter().map(move |import| (name.clone(), import))
    };
    by_name.into_iter().flat_map(named).collect()
}
