//! wasm-merge's switches for features, such as `-all` and `--disable-simd`.
//!
//! Here every feature is allowed until a switch turns it off. The result must do without those.

use std::collections::BTreeMap;

use crate::diagnostic::{Code, Diagnostic};
use crate::wasm::switchable_features;

pub(super) fn is_switch(word: &str) -> bool {
    matches!(word, "-all" | "--all-features" | "-mvp" | "--mvp-features")
        || word.starts_with("--enable-")
        || word.starts_with("--disable-")
}

/// Fails if the module needs a feature that the switches leave turned off. A later switch wins.
pub(super) fn check(switches: &[String], module: &[u8]) -> Result<(), Box<Diagnostic>> {
    // The switch that turned each feature off.
    let mut disabled = BTreeMap::new();
    for switch in switches {
        if let Some(feature) = switch.strip_prefix("--enable-") {
            disabled.remove(feature);
        } else if let Some(feature) = switch.strip_prefix("--disable-") {
            if switchable_features::known_names().all(|known| known != feature) {
                let refusal =
                    Diagnostic::new(Code::UnknownName, format!("`{switch}` names no feature"));
                let refusal = refusal.suggest(feature, switchable_features::known_names());
                return Err(refusal.help("correct the flag, or remove it").into());
            }
            disabled.insert(feature, switch);
        } else if switch.contains("mvp") {
            disabled.extend(switchable_features::names().map(|feature| (feature, switch)));
        } else {
            disabled.clear();
        }
    }
    let names = Vec::from_iter(disabled.keys().copied());
    let Some(feature) = switchable_features::first_needed(&names, module) else { return Ok(()) };
    let message = format!("the result needs `{feature}`, which `{}` turns off", disabled[feature]);
    let refusal = Diagnostic::new(Code::BadWasm, message);
    Err(refusal.help(format!("add `--enable-{feature}` after that flag")).into())
}
