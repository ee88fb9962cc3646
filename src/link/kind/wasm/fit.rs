//! Whether a provider fits a WebAssembly import.

use std::convert::identity;

use super::imports::{ChainEnd, chain_end};
use super::{import_type, in_empty_system};
use crate::diagnostic::{abbreviate, abbreviate_both};
use crate::link::check::{Fit, Mismatch};
use crate::link::kind::component::{HOW_TO_WRAP, KINDS_DO_NOT_MIX};
use crate::link::types::{action, function_type};
use crate::link::{InputId, Link, OutputId, Plan, Provider};
use crate::module::{ForeignType, OutputSort, WHAT_CROSSES_FROM_WASM};
use crate::wasm::{ExternKind, ExternType, Stub};

/// A re-export has the type of whatever is at the end of its chain.
pub(super) fn wire_fits(link: &Link, plan: &Plan, input: InputId) -> Fit {
    let (instances, wanted) = (&link.instances, import_type(&link.instances, input));
    let ChainEnd::Wire(last, wire) = chain_end(instances, plan, input) else { return Ok(()) };
    // A stub, a number or a callback is made at the type of the import that it is bound to.
    let is_made_to_fit = match &wire.provider {
        // The host's import gets a type that suits all its users. `plan_errors` says if there is none.
        Provider::Host => return Ok(()),
        Provider::Stub(_) | Provider::Expression(_) => true,
        Provider::Output(output, _) => !instances.unit(output.part).kind.is_foreign(),
        _ => false,
    };
    if is_made_to_fit && last != input {
        return types_fit(import_type(instances, last), wanted);
    }
    provider_fits(link, &wire.provider, input)
}

pub(super) fn provider_fits(link: &Link, provider: &Provider, input: InputId) -> Fit {
    let wanted = import_type(&link.instances, input);
    let (provided, reason) = match provider {
        Provider::Output(output, _) => return output_fits(link, *output, wanted),
        Provider::Stub(Stub::Empty { .. }) => {
            ("without such a function", in_empty_system(&link.instances, input).err())
        }
        Provider::Stub(stub) => ("not one", wanted.takes_stub(stub).err()),
        // The embedding checks the types of its own functions.
        Provider::Expression(snippet) if snippet.is_rust_function => {
            let reason = "it can fill only a function over numbers";
            ("a Rust function", wanted.numeric_signature().is_none().then(|| reason.into()))
        }
        Provider::Expression(snippet) => match snippet.number {
            Some(number) => ("not one", wanted.takes_number(&number).err()),
            None => {
                ("no number", Some("a global takes a TOML number, and a function a stub".into()))
            }
        },
        _ => ("a type", Some("WebAssembly has no type inputs".into())),
    };
    reason.map_or(Ok(()), |reason| Err(Mismatch::of(&quoted(wanted), provided).because(reason)))
}

pub(super) fn output_fits(link: &Link, output: OutputId, wanted: &ExternType) -> Fit {
    match &link.instances.output(output).sort {
        OutputSort::Foreign { ty: ForeignType::Wasm(ty), .. } => types_fit(ty, wanted),
        OutputSort::Foreign { ty: ForeignType::Component(_), .. } => {
            let mismatch = Mismatch::of(&quoted(wanted), "an export of a component");
            Err(mismatch.because(KINDS_DO_NOT_MIX).help(HOW_TO_WRAP))
        }
        OutputSort::Value { .. } | OutputSort::Type(_) | OutputSort::PrivateType(_) => {
            callback_fits(link, output, wanted)
        }
    }
}

fn types_fit(provided: &ExternType, wanted: &ExternType) -> Fit {
    provided.fits(wanted).map_err(|reason| {
        let [wanted, provided] = abbreviate_both([wanted, provided].map(ExternType::to_string));
        Mismatch::of(&format!("`{wanted}`"), &format!("`{provided}`")).because(reason)
    })
}

/// A Bindery output, as an imported function. It may be an action or a pure function.
fn callback_fits(link: &Link, output: OutputId, wanted: &ExternType) -> Fit {
    let (types, provided) = (&link.types, link.types.of_output(output));
    let shown = provided.as_ref().map(|ty| format!("`{}`", types.show(ty)));
    let mismatch = Mismatch::of(&quoted(wanted), shown.as_deref().unwrap_or("a type"));
    let kind = wanted.kind();
    if kind != ExternKind::Function {
        return Err(mismatch.because(format!("Bindery code can fill a function, but not a {kind}")));
    }
    let Some(signature) = wanted.numeric_signature() else {
        return Err(mismatch.because(WHAT_CROSSES_FROM_WASM));
    };
    let forms = [function_type(&signature, action), function_type(&signature, identity)];
    if provided.is_some_and(|ty| forms.iter().any(|form| types.fits(&ty, form).is_ok())) {
        return Ok(());
    }
    let [acting, pure] = forms.map(|form| types.show(&form));
    Err(mismatch.because(format!("in Bindery that is `{acting}`, or `{pure}`")))
}

fn quoted(ty: &ExternType) -> String {
    format!("`{}`", abbreviate(ty.to_string()))
}
