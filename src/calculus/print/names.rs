//! Spellings for the variables that the compiler made, which are not identifiers.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::calculus::{Kind, Term};
use crate::diagnostic::Name;
use crate::syntax::is_variable;

/// Gives each such variable an identifier that occurs nowhere in the term, so none can capture.
pub(super) fn respellings(term: &Term) -> FxHashMap<Name, Name> {
    let mut variables = BTreeSet::new();
    term.each_node(|node| match node.kind() {
        Kind::Variable(name) | Kind::Hoisted(name) => _ = variables.insert(name.clone()),
        Kind::LetRec(bindings, _) => variables.extend(bindings.iter().map(|b| b.0.clone())),
        _ => node.each_subterm(|bound, _| variables.extend(bound.iter().copied().cloned())),
    });
    variables.remove("_");
    let (mut taken, internal): (BTreeSet<_>, _) =
        variables.into_iter().partition(|v| is_variable(v));
    let mut uses_of_stem = FxHashMap::<String, usize>::default();
    let respell = |variable: Name| {
        let stem = stem(&variable);
        let uses = uses_of_stem.entry(stem.clone()).or_default();
        loop {
            *uses += 1;
            let spelling =
                Name::from(if *uses == 1 { stem.clone() } else { format!("{stem}'{uses}") });
            if is_variable(&spelling) && taken.insert(spelling.clone()) {
                return (variable, spelling);
            }
        }
    };
    internal.into_iter().map(respell).collect()
}

/// `std/list.map` gives `list_map`, and `Total#2` gives `total`.
fn stem(variable: &str) -> String {
    let written = variable.split('#').next().unwrap_or_default();
    let last_segment = written.rsplit('/').next().unwrap_or_default();
    let stem = last_segment.to_lowercase().replace(['.', ' ', '-'], "_");
    if is_variable(&format!("{stem}'")) && stem.len() <= 40 { stem } else { "x".to_owned() }
}
