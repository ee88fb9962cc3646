//! Makes a half-typed declaration parse, so that the checker can say what is in scope in it.
//!
//! The word at the cursor becomes a placeholder. If the declaration still does not parse, it is cut
//! off after the placeholder, and closing tokens are appended until it does. Each candidate is
//! tried on the real parser, so no grammar is repeated here.

use std::ops::Range;

use crate::diagnostic::FileId;
use crate::syntax::parse_module;
use crate::syntax::tree::{DeclarationKind, Module};

pub(super) const PLACEHOLDER: &str = "cursor′";

/// The candidates, in order of preference. `error` has every type, so it does not affect inference.
/// `; error` comes last because it could be appended for ever.
const ENDINGS: [&str; 13] = [
    ")",
    "]",
    "}",
    "}\"",
    ">>",
    "end",
    "in error",
    "then error",
    "else error",
    "with end",
    "-> error",
    "= error",
    "; error",
];

const MOST_ENDINGS: usize = 40;

/// The file's tree with the placeholder for `word`. Offsets before the word stay as they are.
pub(super) fn repaired(text: &str, word: Range<usize>) -> Module {
    let filled = format!("{}{PLACEHOLDER}{}", &text[..word.start], &text[word.end..]);
    let cut = word.start + PLACEHOLDER.len();
    let module = parse(&filled);
    let starts = || module.declarations.iter().map(|declaration| declaration.span.start as usize);
    let start = starts().rfind(|&start| start <= word.start).unwrap_or(0);
    let end = starts().find(|&start| start >= cut).unwrap_or(filled.len());
    let module = match first_error(&filled[start..end]).and_then(|_| closed(&filled[start..cut])) {
        Some(closed) => parse(&format!("{}{closed}\n{}", &filled[..start], &filled[end..])),
        None => module,
    };
    // The build has already numbered the file's types, so a tree that declares other types cannot
    // be checked against it.
    let original = parse(text);
    if shapes_of_types(&module) == shapes_of_types(&original) { module } else { original }
}

fn closed(beginning: &str) -> Option<String> {
    // An error at the very end only says that more must follow.
    let is_viable = |text: &String| first_error(text).is_none_or(|at| at >= text.len());
    let mut text = beginning.to_owned();
    for _ in 0..MOST_ENDINGS {
        if first_error(&text).is_none() {
            return Some(text);
        }
        text = ENDINGS.iter().map(|ending| format!("{text} {ending}")).find(is_viable)?;
    }
    None
}

fn parse(text: &str) -> Module {
    parse_module(FileId::DETACHED, text).0
}

fn first_error(text: &str) -> Option<usize> {
    let (_, errors) = parse_module(FileId::DETACHED, text);
    errors.first().map(|error| error.labels[0].place.span.start as usize)
}

/// How many constructors each declared type has.
fn shapes_of_types(module: &Module) -> Vec<usize> {
    let shape = |kind: &DeclarationKind| match kind {
        DeclarationKind::Datatype { variants, .. } => Some(variants.len()),
        DeclarationKind::Alias { .. } | DeclarationKind::ImportType { .. } => Some(0),
        _ => None,
    };
    module.declarations.iter().filter_map(|declaration| shape(&declaration.kind)).collect()
}
