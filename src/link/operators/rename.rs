//! CMS's reduct: renaming inputs and outputs, all at once.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Application, Arrival};
use crate::diagnostic::{Name, limits};
use crate::link::mixin::{Departure, Renaming};
use crate::manifest::Rename;
use crate::module::Wanted;

impl Application<'_> {
    /// Giving two inputs one name identifies them. Giving one name two, in two operands of a sum,
    /// discriminates them.
    pub fn rename_inputs(&mut self, renames: &[Rename]) {
        if renames.is_empty() {
            return;
        }
        let mut table = RenameTable::new(renames, |key| {
            self.library.layout.readings(self.author, key).collect()
        });
        let (layout, author) = (&self.library.layout, self.author);
        let read_new = |name: Name| match name
            .split_once('.')
            .map(|(m, o)| (layout.full_name(author, m), o))
        {
            Some((module, output)) if layout.modules.contains(&module) => {
                Wanted::used(&module, &output.into())
            }
            _ => Wanted::plain(name),
        };
        let before = self.mixin.clone();
        for port in self.open_ports_mut() {
            if let Some((rename, [new, ..])) =
                table.lookup(&port.wanted).as_ref().map(|(it, new)| (it, &new[..]))
            {
                let old =
                    std::mem::replace(&mut port.wanted, read_new(new.clone())).to_string().into();
                port.renames.push(Renaming { old, new: new.clone(), place: rename.place });
            }
        }
        let after = std::mem::replace(&mut self.mixin, before);
        for rename in table.unmatched().take(limits::LINK_ERRORS) {
            let mut error = self.no_input(&rename.old);
            if self.open_ports().any(|port| port.wanted.module.as_ref() == Some(&rename.old.text)) {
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
        let mut table = RenameTable::new(renames, |key| vec![Wanted::plain(key.clone())]);
        let changes: Vec<_> = self
            .mixin
            .outputs
            .keys()
            .map(|name| table.lookup(&Wanted::plain(name.clone())))
            .collect();
        table.unmatched().for_each(|rename| self.report_no_output(&rename.old));
        let plain = self.open_ports().filter(|port| port.wanted.module.is_none());
        let read: FxHashSet<Name> = plain.map(|port| port.wanted.name.clone()).collect();
        for ((old, export), change) in
            std::mem::take(&mut self.mixin.outputs).into_iter().zip(changes)
        {
            let Some((rename, names)) = change else {
                self.add_output(old, export, Arrival::Renamed);
                continue;
            };
            if read.contains(&old) && !names.contains(&old) {
                let (name, output, place) = (old.clone(), export.output, rename.place);
                self.mixin.departures.push(Departure { name, output, place });
            }
            for new in names {
                let mut export = export.clone();
                export.renames.push(Renaming {
                    old: old.clone(),
                    new: new.clone(),
                    place: rename.place,
                });
                self.add_output(new, export, Arrival::Renamed);
            }
        }
    }
}

struct RenameTable<'r> {
    renames: &'r [Rename],
    exact: FxHashMap<Wanted, usize>,
    /// The text before and after each `*`, the pattern with the most text first.
    patterns: Vec<(&'r str, &'r str, usize)>,
    has_matched: Vec<bool>,
}

impl<'r> RenameTable<'r> {
    fn new(renames: &'r [Rename], readings: impl Fn(&Name) -> Vec<Wanted>) -> Self {
        let (mut exact, mut patterns) = (FxHashMap::default(), Vec::new());
        for (index, rename) in renames.iter().enumerate() {
            match rename.old.text.split_once('*') {
                Some((before, after)) => patterns.push((before, after, index)),
                None => exact.extend(readings(&rename.old.text).into_iter().map(|it| (it, index))),
            }
        }
        patterns.sort_by_key(|&(before, after, _)| {
            (std::cmp::Reverse(before.len() + after.len()), before)
        });
        Self { renames, exact, patterns, has_matched: vec![false; renames.len()] }
    }

    /// The key that decides a name, and the new names. An exact key beats a pattern, and patterns
    /// pass over the inputs that come from `use`.
    fn lookup(&mut self, wanted: &Wanted) -> Option<(&'r Rename, Vec<Name>)> {
        let patterns = self.patterns.iter().filter(|_| wanted.module.is_none());
        let patterns = patterns.filter_map(|&(before, after, index)| {
            Some((index, wanted.name.strip_prefix(before)?.strip_suffix(after)?))
        });
        let matches: Vec<_> =
            self.exact.get(wanted).map(|&index| (index, "")).into_iter().chain(patterns).collect();
        matches.iter().for_each(|&(index, _)| self.has_matched[index] = true);
        let &(index, starred) = matches.first()?;
        let rename = &self.renames[index];
        Some((rename, rename.new.iter().map(|new| new.text.replace('*', starred).into()).collect()))
    }

    fn unmatched(&self) -> impl Iterator<Item = &'r Rename> {
        self.renames
            .iter()
            .zip(&self.has_matched)
            .filter(|(_, matched)| !**matched)
            .map(|(rename, _)| rename)
    }
}
