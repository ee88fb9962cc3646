//! Whether a provider fits a component's import.

use super::{HOW_TO_WRAP, KINDS_DO_NOT_MIX, from_bindery, import_type};
use crate::component::{Difference, Extern, differences, missing_from_empty_system, names};
use crate::diagnostic::{abbreviate, abbreviate_both};
use crate::link::check::{Fit, MOST_SHOWN, Mismatch};
use crate::link::{InputId, Link, OutputId, Provider};
use crate::module::{ForeignType, OutputSort};
use crate::wasm::Stub;

pub(super) fn provider_fits(link: &Link, input: InputId, provider: &Provider) -> Fit {
    let wanted = import_type(&link.instances, input);
    let (provided, reason) = match provider {
        Provider::Output(output, _) if link.instances.output(*output).is_foreign() => {
            return output_fits(link, *output, wanted);
        }
        Provider::Output(output, _) => return from_bindery::output_fits(link, input, *output),
        Provider::Members(members) => return from_bindery::module_fits(link, input, members),
        // The embedding checks the types of its own functions.
        Provider::Expression(snippet) if snippet.is_rust_function => {
            match link.types.of_input(input) {
                Some(_) => return Ok(()),
                None => (
                    "a Rust function",
                    "that can fill only a function; a Bindery module can fill an interface",
                ),
            }
        }
        Provider::Host | Provider::Stub(Stub::Trap) => return Ok(()),
        Provider::Stub(Stub::Empty { .. }) => {
            let name = &link.instances.port(input).name.member;
            let Some(reason) = missing_from_empty_system(wanted, name) else { return Ok(()) };
            let version = &names::canonical(name)[names::without_version(name).len()..];
            let mismatch = Mismatch::of(&wanted.phrase(), "without it").summarized(reason);
            return Err(match names::is_wasi(name) && !["", "@0.2"].contains(&version) {
                true => mismatch.help(&format!(
                    "give that version the stub \"trap\", with the key `wasi:*{version}`"
                )),
                false => mismatch,
            });
        }
        Provider::Stub(Stub::Returns(_)) => (
            "for core modules",
            "a component's import takes the stub \"trap\", or \"empty\" for WASI",
        ),
        _ => ("a constant", "a component's import takes another module's output, or a stub"),
    };
    Err(Mismatch::of(&wanted.phrase(), provided).because(reason))
}

pub(super) fn output_fits(link: &Link, output: OutputId, wanted: &Extern) -> Fit {
    match &link.instances.output(output).sort {
        OutputSort::Foreign { ty: ForeignType::Component(provided), .. } => {
            match differences(wanted, provided).split_first() {
                Some((first, others)) => Err(mismatch(first, others)),
                None => Ok(()),
            }
        }
        OutputSort::Foreign { ty: ForeignType::Wasm(_), .. } => {
            let mismatch = Mismatch::of(&wanted.phrase(), "an export of a core module");
            Err(mismatch.because(KINDS_DO_NOT_MIX).help(HOW_TO_WRAP))
        }
        OutputSort::Value { .. } | OutputSort::Type(_) | OutputSort::PrivateType(_) => {
            Err(Mismatch::of(&wanted.phrase(), "Bindery code"))
        }
    }
}

/// Shows the first difference on both sides, and lists the others.
pub(super) fn mismatch(first: &Difference, others: &[Difference]) -> Box<Mismatch> {
    let sides = [&first.wanted, &first.provided];
    let [wanted, provided] = abbreviate_both(sides.map(|side| side.clone().unwrap_or_default()));
    let (wanted, provided) = match sides {
        [None, _] => (format!("it without `{provided}`"), format!("`{provided}`")),
        [_, None] => (format!("`{wanted}`"), "without it".to_owned()),
        _ => (format!("`{wanted}`"), format!("`{provided}`")),
    };
    let mut mismatch = Mismatch::of(&wanted, &provided).summarized(first.summary.clone());
    if let Some(declarations) = first.declarations.clone() {
        let [wanted, provided] = abbreviate_both(declarations);
        mismatch = mismatch.because(format!("needed: `{wanted}`\n given: `{provided}`"));
    }
    for other in others.iter().take(MOST_SHOWN) {
        mismatch = mismatch.because(abbreviate(format!("also, {other}")));
    }
    match others.len().saturating_sub(MOST_SHOWN) {
        0 => mismatch,
        more => mismatch.because(format!("and {more} more")),
    }
}
