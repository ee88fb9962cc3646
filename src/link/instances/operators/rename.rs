//! CMS's reduct: renaming inputs and outputs. All the lines of a table apply at once, so a swap works.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Builder, Origin};
use crate::component::names;
use crate::diagnostic::{Name, limits};
use crate::link::ModuleKind;
use crate::link::instances::{Export, RenamedVirtual, Renaming};
use crate::manifest::Rename;
use crate::module::InputName;
use crate::pattern;

impl Builder<'_> {
    /// Giving two inputs one name makes them one input, which the paper calls identification. Giving
    /// one name two new ones, in two operands of a sum, makes it two: discrimination.
    pub fn rename_inputs(&mut self, renames: &[Rename]) {
        if renames.is_empty() {
            return;
        }
        let (layout, author) = (&self.library.layout, self.author);
        let mut table = RenameTable::new(renames, |key| layout.input_names(author, key).collect());
        let before = self.mixin.clone();
        for port in self.open_ports_mut() {
            let rules = port.kind.rules();
            let text = rules.text_for_patterns(&port.name, &layout.package(author).prefix);
            let Some((rename, new_names)) = table.lookup(&port.name, text.as_deref(), port.kind)
            else {
                continue;
            };
            for new in new_names {
                let old = port.name.to_string().into();
                port.name = rules.renamed_input(&port.name, &new, layout, author);
                port.renames.push(Renaming { old, new, place: rename.place });
            }
        }
        // An error lists the inputs that the key could have matched, so it needs the old names.
        let after = std::mem::replace(&mut self.mixin, before);
        for rename in table.unmatched().take(limits::LINK_ERRORS) {
            let mut error = self.no_input(&rename.old);
            if self.open_ports().any(|port| port.name.module.as_ref() == Some(&rename.old.text)) {
                error = error.help("that is a used module; redirect it with `bind`");
            }
            self.report(error);
        }
        self.mixin = after;
    }

    pub fn rename_outputs(&mut self, renames: &[Rename]) {
        if renames.is_empty() {
            return;
        }
        let mut table = RenameTable::new(renames, |key| {
            [key, names::canonical(key)].map(|name| InputName::plain(name.into())).into()
        });
        let change = |(name, export): (&Name, &Export)| {
            let kind = self.mixin.kind_at(export.output, self.library);
            let (rename, new_names) =
                table.lookup(&InputName::plain(name.clone()), Some(name), kind)?;
            Some((
                rename,
                Vec::from_iter(new_names.iter().map(|new| kind.rules().renamed_output(name, new))),
            ))
        };
        let changes: Vec<_> = self.mixin.outputs.iter().map(change).collect();
        table.unmatched().for_each(|rename| self.report_no_output(&rename.old));
        let plain = self
            .open_ports()
            .filter(|port| port.name.is_plain() && port.kind.rules().reads_own_outputs());
        let open_names: FxHashSet<Name> = plain.map(|port| port.name.member.clone()).collect();
        let outputs = std::mem::take(&mut self.mixin.outputs);
        for ((old, export), change) in outputs.into_iter().zip(changes) {
            let Some((&Rename { place, .. }, new_names)) = change else {
                self.add_output(old, export, Origin::Rename);
                continue;
            };
            self.record_resolution(place, export.output);
            if open_names.contains(&old) && !new_names.contains(&old) {
                let (old_name, output) = (old.clone(), export.output);
                self.mixin.renamed_virtuals.push(RenamedVirtual { old_name, output, place });
            }
            for new in new_names {
                let mut export = export.clone();
                export.renames.push(Renaming { old: old.clone(), new: new.clone(), place });
                self.add_output(new, export, Origin::Rename);
            }
        }
    }
}

/// The lines of one `rename_inputs` or `rename_outputs`. The numbers are positions in `renames`.
struct RenameTable<'r> {
    renames: &'r [Rename],
    exact: FxHashMap<InputName, usize>,
    /// In order of precedence.
    patterns: Vec<usize>,
    has_matched: Vec<bool>,
}

impl<'r> RenameTable<'r> {
    /// `names_of` gives the names that an exact key can mean.
    fn new(renames: &'r [Rename], names_of: impl Fn(&Name) -> Vec<InputName>) -> Self {
        let (mut exact, mut patterns) = (FxHashMap::default(), Vec::new());
        for (index, Rename { old, .. }) in renames.iter().enumerate() {
            if pattern::is_pattern(&old.text) {
                patterns.push(index);
            } else {
                exact.extend(names_of(&old.text).into_iter().map(|name| (name, index)));
            }
        }
        patterns.sort_by_key(|&index| pattern::precedence(&renames[index].old.text));
        Self { renames, exact, patterns, has_matched: vec![false; renames.len()] }
    }

    /// The line that renames `name`, and the new names. An exact key beats a pattern. Patterns are
    /// matched against `text`, and without that none applies.
    fn lookup(
        &mut self,
        name: &InputName,
        text: Option<&str>,
        kind: ModuleKind,
    ) -> Option<(&'r Rename, Vec<Name>)> {
        let short_names = kind.rules().short_names(&name.member).into_iter().flatten();
        let spellings = [name.clone()]
            .into_iter()
            .chain(short_names.map(|short| InputName::plain(short.into())));
        let exact = spellings.filter_map(|name| Some((*self.exact.get(&name)?, "")));
        let patterns = self.patterns.iter().filter_map(|&index| {
            Some((index, kind.capture(text?, &self.renames[index].old.text)?))
        });
        let matches: Vec<_> = exact.chain(patterns).collect();
        // A line that loses to another is still no misspelling.
        matches.iter().for_each(|&(index, _)| self.has_matched[index] = true);
        let &(index, captured) = matches.first()?;
        let rename = &self.renames[index];
        let new_names =
            rename.new.iter().map(|new| pattern::substitute(&new.text, captured).into());
        Some((rename, new_names.collect()))
    }

    fn unmatched(&self) -> impl Iterator<Item = &'r Rename> {
        let lines = self.renames.iter().zip(&self.has_matched);
        lines.filter(|(_, has_matched)| !**has_matched).map(|(rename, _)| rename)
    }
}
