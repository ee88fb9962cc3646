//! Everything that can be wrong with a link, and how to say it.
//!
//! An error about a wire shows both of its ends in the source, the manifest's line that made it,
//! and each rename on the way. A line that a message offers comes from [`advice`], and mends it.

mod advice;
mod captures;
mod crossing;
mod cycles;
mod deny;
mod fit;
mod keys;
mod mismatch;
mod names;
mod rivals;
mod settings;
mod twins;
mod unfilled;
mod wasm;

use super::{Linker, Plan};
use crate::diagnostic::Diagnostic;

impl Linker {
    /// What is wrong with the manifests, whichever modules the program reaches.
    pub fn manifest_errors(&self) -> Vec<Diagnostic> {
        [self.errors.clone(), names::manifest_errors(self)].concat()
    }

    /// What is wrong with a program. A constant is in some language, and is left to that one.
    pub fn plan_errors(&self, plan: &Plan) -> Vec<Diagnostic> {
        let mut errors: Vec<_> = plan.parts.iter().flat_map(|&it| self.type_errors(it)).collect();
        errors.extend(self.wire_errors(plan));
        errors.extend(cycles::value_cycles(self, plan));
        if plan.holds_wasm(self) {
            errors.extend(wasm::import_errors(self, plan));
        }
        errors.extend(deny::denials(self, plan));
        errors.extend(captures::captures(self, plan));
        errors.extend(self.overruled_settings(plan));
        errors
    }

    /// The inputs that nothing fills, and the wires that do not fit.
    pub fn wire_errors(&self, plan: &Plan) -> Vec<Diagnostic> {
        let mut errors = unfilled::report(self, plan);
        errors.extend(mismatch::mismatches(self, plan));
        errors.dedup();
        self.explain_twins(&mut errors);
        errors
    }
}
