//! Binaryen's wasm-merge has flags like `-rec`, which to clap would be three.

use std::ffi::OsString;

/// Switches that say which features to accept. Every feature is accepted here, and none is added.
const IGNORED: [&str; 12] = [
    "-all",
    "--all-features",
    "-mvp",
    "--mvp-features",
    "--detect-features",
    "-q",
    "--quiet",
    "-n",
    "--no-validation",
    "-cw",
    "--closed-world",
    "--preserve-type-order",
];

const RESPELT: [(&str, &str); 5] = [
    ("-rec", "--rename-export-conflicts"),
    ("-sec", "--skip-export-conflicts"),
    ("-ism", "--input-source-map"),
    ("-osm", "--output-source-map"),
    ("-osu", "--output-source-map-url"),
];

/// The arguments that follow `merge`, as clap takes them.
pub(in crate::cli) fn respell(arguments: Vec<OsString>) -> Vec<OsString> {
    let (flags, rest) =
        arguments.split_at(arguments.iter().position(|it| it == "--").unwrap_or(arguments.len()));
    let respelt = flags.iter().filter_map(|argument| {
        let word = argument.to_str().unwrap_or_default();
        let is_ignored = IGNORED.contains(&word)
            || word.starts_with("--enable-")
            || word.starts_with("--disable-");
        let long = RESPELT.iter().find(|(short, _)| *short == word).map(|(_, long)| long.into());
        (!is_ignored).then(|| long.unwrap_or_else(|| argument.clone()))
    });
    respelt.chain(rest.iter().cloned()).collect()
}
