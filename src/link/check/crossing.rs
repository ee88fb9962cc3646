//! Whether a wire between the two languages fits.

use std::convert::identity;

use super::fit::{Fit, Misfit};
use crate::diagnostic::abbreviate;
use crate::link::crossing::{WHAT_CROSSES, action, function_type};
use crate::link::{Linker, OutputId, PartId};
use crate::types::Type;
use crate::wasm::{ExternKind, ExternType};

impl Linker {
    /// An export, as the value that `part` wants.
    pub(super) fn export_fits(
        &self,
        output: OutputId,
        ty: &ExternType,
        part: PartId,
        wanted: &Type,
    ) -> Fit {
        let spelled = quoted(ty);
        let Some(provided) = self.value_type(output) else {
            return Err(Misfit::of("a Bindery value", &spelled).because(WHAT_CROSSES));
        };
        self.compare(Some(provided), self.expand(part, wanted))
            .map_err(|misfit| misfit.because(format!("in WebAssembly it is {spelled}")))
    }

    /// A Bindery output, as a function that is imported. It need not be an action.
    pub(super) fn callback_fits(&self, output: OutputId, wanted: &ExternType) -> Fit {
        let provided = self.value_type(output);
        let shown = provided.as_ref().map(|ty| format!("`{}`", self.show_expanded(ty)));
        let misfit = Misfit::of(&quoted(wanted), shown.as_deref().unwrap_or("a type"));
        if wanted.kind() != ExternKind::Function {
            let kind = wanted.kind();
            return Err(
                misfit.because(format!("Bindery code can fill a function, but not a {kind}"))
            );
        }
        let Some(signature) = wanted.numeric_signature() else {
            return Err(misfit.because(WHAT_CROSSES));
        };
        let forms = [function_type(&signature, action), function_type(&signature, identity)];
        if provided.is_some_and(|ty| forms.iter().any(|form| self.fits(&ty, form).is_ok())) {
            return Ok(());
        }
        let [acting, pure] = forms.map(|form| self.show_expanded(&form));
        Err(misfit.because(format!("in Bindery that is `{acting}`, or `{pure}`")))
    }
}

fn quoted(ty: &ExternType) -> String {
    format!("`{}`", abbreviate(ty.to_string()))
}
