//! Everything that can be wrong with a link, and how to say it. Each check is a function of the link,
//! and of a plan if it is about one program.
//!
//! An error about a wire shows both of its ends in the source, the manifest's line that made it,
//! and each rename on the way. A line that a message offers comes from [`advice`], and mends the error.

pub(super) mod advice;
mod captures;
pub(crate) mod cells;
mod conflicts;
mod cycles;
mod deny;
mod duplicate_versions;
mod fit;
mod keys;
mod mismatch;
mod names;
mod settings;
mod unfilled;

pub(crate) use duplicate_versions::explain_duplicate_versions;
pub(crate) use fit::awaits_type;
pub(super) use fit::{Fit, Mismatch, provider_fits};
pub(crate) use mismatch::{also_true_of, type_errors};
pub(crate) use settings::idle_settings;
pub(super) use unfilled::UnfilledInputs;

use super::{Link, ModuleKind, Plan};
use crate::diagnostic::Diagnostic;

/// How many inputs or providers one error points at.
pub(super) const MOST_SHOWN: usize = 8;
/// How many steps of a chain or a cycle one error points at.
const MOST_STEPS_SHOWN: usize = 12;

/// What is wrong with the manifests, whichever modules a program reaches.
pub(crate) fn manifest_errors(link: &Link) -> Vec<Diagnostic> {
    let mut errors = link.instances.errors.clone();
    errors.extend(names::unknown_names(link));
    errors.extend(mismatch::replacement_errors(link));
    errors
}

/// What is wrong with a program, but for the constants in its manifests, which the pipeline compiles.
pub(crate) fn plan_errors(link: &Link, plan: &Plan) -> Vec<Diagnostic> {
    let mut errors: Vec<_> = plan.parts.iter().flat_map(|&part| type_errors(link, part)).collect();
    errors.extend(wire_errors(link, plan));
    errors.extend(cycles::value_cycles(&link.instances, plan));
    for kind in ModuleKind::ALL {
        if plan.parts.iter().any(|&part| link.instances.unit(part).kind.is_same_as(kind)) {
            errors.extend(kind.rules().plan_errors(link, plan));
        }
    }
    errors.extend(deny::violations(link, plan));
    errors.extend(captures::captured_inputs(link, plan));
    errors.extend(settings::overruled_settings(link, plan));
    errors
}

/// The inputs that nothing fills, and the wires that do not fit.
pub(crate) fn wire_errors(link: &Link, plan: &Plan) -> Vec<Diagnostic> {
    let mut errors = unfilled::report(link, plan);
    errors.extend(mismatch::report(link, plan));
    errors.dedup();
    explain_duplicate_versions(link, &mut errors);
    errors
}
