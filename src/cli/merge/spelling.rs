//! Binaryen's wasm-merge has flags like `-rec`, which to clap would be three, and a pair of flags
//! for each feature.

use std::ffi::OsString;

const LONG_SPELLINGS: [(&str, &str); 7] = [
    ("-rec", "--rename-export-conflicts"),
    ("-sec", "--skip-export-conflicts"),
    ("-ism", "--input-source-map"),
    ("-osm", "--output-source-map"),
    ("-osu", "--output-source-map-url"),
    ("-pa", "--pass-arg"),
    ("-cw", "--closed-world"),
];

/// The flags of wasm-merge that ask for work on Binaryen's own form of the code.
const REFUSED: [&str; 4] =
    ["--experimental-poppy", "--generate-stack-ir", "--optimize-stack-ir", "--print-stack-ir"];

/// The arguments that follow `merge`, as clap takes them.
pub(in crate::cli) fn respell(arguments: &[OsString]) -> Vec<OsString> {
    let end_of_flags = arguments.iter().position(|word| word == "--").unwrap_or(arguments.len());
    let (flags, rest) = arguments.split_at(end_of_flags);
    let respelt = flags.iter().map(|argument| {
        argument.to_str().and_then(respell_flag).map_or_else(|| argument.clone(), OsString::from)
    });
    respelt.chain(rest.iter().cloned()).collect()
}

fn respell_flag(word: &str) -> Option<String> {
    if super::features::is_switch(word) {
        return Some(format!("--feature-switch={word}"));
    }
    if REFUSED.contains(&word) {
        return Some(format!("--refused={word}"));
    }
    let (flag, value) = word.split_at(word.find('=').unwrap_or(word.len()));
    let (_, long) = LONG_SPELLINGS.iter().find(|(short, _)| *short == flag)?;
    Some(format!("{long}{value}"))
}
