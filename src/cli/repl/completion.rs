//! What Tab offers.

use std::collections::{BTreeMap, BTreeSet};

use rustyline::completion::Completer;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::validate::Validator;
use rustyline::{Context, Helper};

use super::entry::{Namespace, is_in_word};
use super::state::ReplState;
use super::{COMMANDS, command_named};
use crate::diagnostic::Name;
use crate::link::{InstanceId, Link};
use crate::module::prelude_names;

const KEYWORDS: [&str; 16] = [
    "alias", "and", "do", "else", "end", "error", "exposing", "false", "if", "let", "match",
    "then", "true", "type", "use", "with",
];

#[derive(Default)]
pub(super) struct Vocabulary {
    /// What each module offers, by its path.
    members: BTreeMap<Name, Vec<Name>>,
    /// The value of [`ReplState::loads`] when `members` was computed.
    load: Option<usize>,
    /// The module path that each usable prefix stands for.
    aliases: BTreeMap<Name, Name>,
    declared: Vec<Name>,
}

impl Vocabulary {
    pub fn refresh(&mut self, state: &mut ReplState) {
        let layout = state.workspace.layout.clone();
        if self.load.replace(state.loads) != Some(state.loads) {
            let linked = state.build_with(&Vec::from_iter(layout.modules.iter().cloned()));
            let link = &linked.link;
            let offer = |id| (link.instances.get(id).name.clone(), members_of(link, id));
            self.members =
                link.instances.ids().chain(link.instances.view_ids()).map(offer).collect();
        }
        let (used, others): (Vec<_>, _) =
            state.memory.names().partition(|(space, _)| *space == Namespace::Module);
        self.declared = others.into_iter().map(|(_, name)| name.clone()).collect();
        let implied =
            self.members.keys().filter_map(|path| path.rsplit('/').next()).map(Name::from);
        self.aliases = (implied.chain(used.into_iter().map(|(_, name)| name.clone())))
            .filter_map(|alias| Some((alias.clone(), state.memory.module_called(&alias, &layout)?)))
            .collect();
    }

    /// Where the word at the end of `line` starts, and what it could become.
    fn candidates(&self, line: &str) -> (usize, Vec<String>) {
        let words: Vec<_> = line.split(' ').collect();
        let takes_module = |word| word == "use" || command_named(word) == Some(":interface");
        let before = line.trim_end_matches(is_in_word);
        let (typed, offered): (&str, BTreeSet<&str>) = match words[..] {
            [word] if word.starts_with(':') => (word, COMMANDS.into()),
            [first, path] if takes_module(first) => {
                (path, self.members.keys().map(Name::as_str).collect())
            }
            ["use", path, ..] if line.contains('(') => {
                (&line[before.len()..], self.offered_by(path))
            }
            _ => (&line[before.len()..], self.names_after(before)),
        };
        let fitting = offered.into_iter().filter(|name| name.starts_with(typed)).map(str::to_owned);
        (line.len() - typed.len(), fitting.collect())
    }

    fn names_after(&self, before: &str) -> BTreeSet<&str> {
        if let Some(qualified) = before.strip_suffix('.') {
            let alias = &qualified[qualified.trim_end_matches(is_in_word).len()..];
            return self.aliases.get(alias).map(|path| self.offered_by(path)).unwrap_or_default();
        }
        self.declared
            .iter()
            .chain(self.aliases.keys())
            .map(Name::as_str)
            .chain(KEYWORDS)
            .chain(prelude_names())
            .collect()
    }

    fn offered_by(&self, path: &str) -> BTreeSet<&str> {
        self.members.get(path).into_iter().flatten().map(Name::as_str).collect()
    }
}

/// A module's outputs, and the constructors of those that are open datatypes.
fn members_of(link: &Link, module: InstanceId) -> Vec<Name> {
    let constructors = link.instances.exported_constructors(module).map(|(name, ..)| name);
    link.instances.get(module).mixin.outputs.keys().chain(constructors).cloned().collect()
}

impl Completer for Vocabulary {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        at: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        Ok(self.candidates(&line[..at]))
    }
}

impl Hinter for Vocabulary {
    type Hint = String;
}

impl Highlighter for Vocabulary {}

impl Validator for Vocabulary {}

impl Helper for Vocabulary {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_place_in_a_line_gets_its_own_kind_of_name() {
        let vocabulary = Vocabulary {
            members: [("std/list".into(), vec!["map".into(), "sum".into()])].into(),
            aliases: [("l".into(), "std/list".into())].into(),
            declared: vec!["größe".into()],
            load: None,
        };
        for (line, start, expected) in [
            (":t", 0, &[":trace", ":type"][..]),
            ("use std/l", 4, &["std/list"]),
            (":i s", 3, &["std/list"]),
            ("use std/list exposing (map, s", 28, &["sum"]),
            ("(l.m", 3, &["map"]),
            ("1 + grö", 4, &["größe"]),
            ("record.m", 7, &[]),
        ] {
            let (found_start, found) = vocabulary.candidates(line);
            assert_eq!(found, expected, "{line}");
            assert_eq!(found_start, start, "{line}");
        }
    }
}
