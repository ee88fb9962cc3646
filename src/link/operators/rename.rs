//! CMS's reduct: renaming inputs and outputs, all at once.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Application, Arrival};
use crate::diagnostic::{Name, limits};
use crate::link::mixin::{Departure, Renaming};
use crate::link::{Layout, PackageId, Port};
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
        let before = self.mixin.clone();
        for port in self.open_ports_mut() {
            let spelled = pattern_subject(port, &layout.package(author).prefix);
            let Some((rename, names)) = table.lookup(&port.wanted, spelled.as_deref()) else {
                continue;
            };
            for new in names {
                let wanted = match port.import {
                    Some(_) => renamed_import(&new, &port.wanted, layout, author),
                    None => renamed_input(&new, layout, author),
                };
                let old = std::mem::replace(&mut port.wanted, wanted).to_string().into();
                port.renames.push(Renaming { old, new, place: rename.place });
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
            .map(|name| table.lookup(&Wanted::plain(name.clone()), Some(name)))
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

/// Patterns pass over the inputs that come from `use`, but not over WebAssembly's imports.
fn pattern_subject(port: &Port, own_prefix: &str) -> Option<String> {
    let Wanted { module, name } = &port.wanted;
    match module {
        None => Some(name.to_string()),
        Some(module) => port
            .import
            .map(|_| format!("{}.{name}", module.strip_prefix(own_prefix).unwrap_or(module))),
    }
}

/// `a.b` is an output of `a` if there is such a module, and otherwise a plain name.
fn renamed_input(new: &Name, layout: &Layout, author: PackageId) -> Wanted {
    match new.split_once('.').map(|(module, output)| (layout.full_name(author, module), output)) {
        Some((module, output)) if layout.modules.contains(&module) => {
            Wanted::used(&module, &output.into())
        }
        _ => Wanted::plain(new.clone()),
    }
}

/// Both parts of an import may hold dots, so the new name is split where a part stays as it was.
fn renamed_import(new: &Name, old: &Wanted, layout: &Layout, author: PackageId) -> Wanted {
    let splits = || new.match_indices('.').map(|(at, _)| (&new[..at], &new[at + 1..]));
    let keeps_a_part =
        |&(module, name): &(&str, &str)| old.name == name || old.module.as_deref() == Some(module);
    match splits().find(keeps_a_part).or(splits().next()) {
        Some((module, name)) => Wanted::used(&layout.imported_module(author, module), &name.into()),
        None => Wanted::plain(new.clone()),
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

    /// The key that decides a name, and the new names. An exact key beats a pattern, which is
    /// matched against `spelled`.
    fn lookup(
        &mut self,
        wanted: &Wanted,
        spelled: Option<&str>,
    ) -> Option<(&'r Rename, Vec<Name>)> {
        let patterns = self.patterns.iter().filter_map(|&(before, after, index)| {
            Some((index, spelled?.strip_prefix(before)?.strip_suffix(after)?))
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
