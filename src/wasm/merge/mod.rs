//! Merging instances into one module, which acts as they would if an engine instantiated them one
//! by one.
//!
//! Every type, function, table, memory, global, tag and segment of every instance is an *item*. Each
//! first gets an *id* in one pool, where an import has the id of the item that fills it. The later
//! steps use only ids. An item that is reachable gets an *index* in the result, and the rest are
//! dead code.
//!
//! | Step | Files |
//! |---|---|
//! | Add WASI adapters and the empty system | `wasi_wiring.rs`, `wasi_memory.rs` |
//! | Order the instances, and give each item an id | `order.rs`, `resolve.rs`, `pool.rs` |
//! | Evaluate constant expressions | `constants.rs` |
//! | Order the set-up, and decide how the result performs it | `setup.rs`, `cycle.rs`, `overlap.rs`, `schedule.rs`, `initialize.rs` |
//! | Find what is reachable, and join private tables | `reach.rs`, `fusion.rs` |
//! | Give each reachable item an index | `numbering.rs` |
//! | Encode the result | `sections.rs`, which calls a file for each larger section |

mod assembly;
mod callers;
mod code;
mod constants;
mod contributions;
mod custom;
mod cycle;
mod error;
mod fusion;
pub(crate) mod glue;
mod hosted;
mod imports;
mod initialize;
mod names;
mod numbering;
mod order;
mod overlap;
mod pool;
mod reach;
mod relocate;
mod resolve;
mod schedule;
mod sections;
mod segments;
mod setup;
mod wasi_memory;
mod wasi_wiring;

pub(crate) use assembly::{
    EmptyCall, HostImport, MergedExport, WasmAssembly, WasmInstance, WasmSupply,
};
pub(crate) use contributions::Contribution;
pub(crate) use error::MergeError;
pub(crate) use hosted::{
    Hosted, HostedExport, HostedFunction, HostedImport, KeptExports, merge_hosted,
};
pub(crate) use order::UseGraph;
use typed_arena::Arena;
use wasmparser::{Parser, ValidPayload, Validator};

use self::constants::Constants;
use self::fusion::TableFusion;
use self::numbering::Numbering;
use self::reach::Reach;
use self::schedule::Schedule;
use self::sections::ModuleWriter;
use self::setup::Setup;
use self::wasi_wiring::{WasiHost, WasiWiring};
use super::limits;
use crate::diagnostic::Diagnostic;

#[derive(Debug, Default)]
pub(crate) struct Merged {
    pub bytes: Vec<u8>,
    /// As JSON, if one was asked for.
    pub source_map: Option<Vec<u8>>,
    /// One for each instance of the assembly.
    pub contributions: Vec<Contribution>,
    /// The bytes of the functions that the merge itself made.
    pub generated_code: usize,
    pub warnings: Vec<Diagnostic>,
}

pub(crate) fn merge(given: &WasmAssembly) -> Result<Merged, MergeError> {
    let generated_modules = Arena::new();
    let wasi = WasiWiring::of(given, WasiHost::External, &generated_modules)?;
    let (assembly, adapters) = (&wasi.assembly, wasi.adapters.clone());
    let mut pool = resolve::pool_of(assembly)?;
    let constants = Constants::evaluate(&pool)?;
    let mut reach = Reach::new(&pool, &constants);
    let initializers = initialize::left_to_the_merger(&pool);
    let setup = Setup::plan(&pool, &constants, &initializers, adapters.clone());
    let mut schedule = Schedule::plan(&pool, &mut reach, &setup.at_instantiation)?;
    let exports = initialize::exports(&mut pool, &mut reach, &mut schedule, &setup, &initializers);
    reach.add_all(&pool, exports.iter().map(|export| export.item));
    let fusion = TableFusion::plan(&mut pool, &mut reach, &exports);
    let start = schedule.start_function(&mut pool, &constants, &fusion);
    reach.add_all(&pool, start);
    // `wasm-opt --multi-memory-lowering` accepts an export of the first memory only.
    let main_memory = || wasi_memory::memory_of(&pool, *assembly.roots.first()?);
    let first_memory = wasi_memory::exported_memory(&pool).or_else(main_memory);
    let numbering = Numbering::new(&pool, &reach, &schedule, &fusion, first_memory)?;
    let writer = ModuleWriter {
        pool: &pool,
        reach: &reach,
        schedule: &schedule,
        fusion: &fusion,
        numbering: &numbering,
        adapters,
        has_custom_sections: true,
    };
    let mut merged = writer.write(&exports, start)?;
    merged.warnings.extend(setup.warnings);
    merged.warnings.extend(wasi.warnings(&pool, &reach));
    let generated = merged.contributions.drain(given.instances.len()..);
    merged.generated_code += generated.map(|contribution| contribution.code).sum::<usize>();
    validate_sections(&merged.bytes)
        .map_err(|error| MergeError::Rejected(error.message().into()))?;
    Ok(merged)
}

/// Validates all but the functions' bodies, which were valid and have only had indices replaced.
/// This costs little, and finds a sum of modules that passes a limit which no one of them did.
fn validate_sections(bytes: &[u8]) -> wasmparser::Result<()> {
    let mut validator = Validator::new_with_features(limits::FEATURES);
    for payload in Parser::new(0).parse_all(bytes) {
        if let ValidPayload::Func(function, body) = validator.payload(&payload?)?
            && cfg!(debug_assertions)
        {
            function.into_validator(Default::default()).validate(&body)?;
        }
    }
    Ok(())
}
