//! The operators of CMS (Ancona and Zucca, "A calculus of module systems", JFP 2002), as the
//! manifest spells them. None of them looks at a type: that waits until the types are wired.

mod bind;
mod rename;

use std::sync::Arc;

use rustc_hash::FxHashSet;

pub(in crate::link) use bind::not_a_module_binding;

use super::mixin::{Denial, Replacement, ResolvedName};
use super::{AppliedBinding, Export, Mixin, OutputRef, Port, Reason, Renaming, Target};
use crate::diagnostic::{Code, Diagnostic, Name, Place, limits, listing};
use crate::link::Library;
use crate::manifest::{Located, toml_key, toml_string};
use crate::package::PackageId;
use crate::pattern;

/// Applies the operators of one table to `mixin`.
pub(super) struct Builder<'a> {
    pub library: &'a Library,
    /// The module that the table is, or is nested in.
    pub module: &'a Name,
    pub author: PackageId,
    pub mixin: Mixin,
    pub errors: &'a mut Vec<Diagnostic>,
}

/// Where a new output comes from, which decides the advice if its name is taken.
#[derive(Clone, Copy)]
enum Origin<'a> {
    /// With an operand of `from`, which has a name unless it is a table.
    Operand(Option<&'a Located>),
    Rename,
}

impl Builder<'_> {
    /// CMS's sum. Inputs of one name need no merging: whatever fills the name fills them all.
    pub fn sum(&mut self, operand: Mixin, written: Option<Located>) {
        for (name, export) in self.mixin.append(operand) {
            let operand = written.clone().map(Box::new).or(export.operand);
            self.add_output(name, Export { operand, ..export }, Origin::Operand(written.as_ref()));
        }
    }

    /// CMS's restrict, then its sum. A virtual output's readers have an input of its name, which is
    /// still open and will find the new output.
    pub fn override_with(&mut self, operand: Mixin, place: Place) {
        for (name, export) in self.mixin.append(operand) {
            let new = export.output;
            if let Some(export) = self.settle_clash_with_addition(&name, export)
                && let Some(old) = self.mixin.outputs.insert(name.clone(), export)
            {
                self.mixin.replacements.push(Replacement { name, old: old.output, new, place });
            }
        }
    }

    /// Connects the inputs of this name to the output of this name, so that a later `override` of the
    /// output no longer affects them.
    pub fn freeze(&mut self, name: &Located) {
        let outputs = self.resolve_outputs(name);
        let frozen =
            outputs.iter().filter(|output| self.bind_to_own_output(output, Reason::Freeze));
        if frozen.count() == 0 && !outputs.is_empty() {
            if self.open_ports().any(|port| {
                !port.kind.rules().reads_own_outputs()
                    && port.kind.is_matched_by(&port.name.member, &name.text)
            }) {
                let message = format!("a component cannot take `{}` from itself", name.text);
                let error = Diagnostic::new(Code::ValueCycle, message).at(name.place, "");
                return self.report(error.help("bind the import to another module, or to a copy"));
            }
            let error = self.no_input(name);
            self.report(
                error.note(
                    "only a `virtual` output is also an input; the others are frozen already",
                ),
            );
        }
    }

    /// Drops each output that a name or a pattern matches. One that is also an input is frozen first.
    pub fn hide(&mut self, names: &[Located]) {
        let (patterns, exact): (Vec<&Located>, Vec<&Located>) = names.iter().partition(|name| {
            pattern::count_stars(&name.text) == 1 && !self.mixin.outputs.contains_key(&name.text)
        });
        let mut matched = Vec::new();
        for written in patterns {
            let names = self.mixin.outputs.iter().filter(|(name, export)| {
                self.mixin.kind_at(export.output, self.library).is_matched_by(name, &written.text)
            });
            let found = Vec::from_iter(
                names.map(|(name, _)| Located { text: name.clone(), place: written.place }),
            );
            if found.is_empty() {
                self.report_no_output(written);
            }
            matched.extend(found);
        }
        for name in exact {
            for output in self.resolve_outputs(name) {
                self.bind_to_own_output(&output, Reason::Hide);
                self.mixin.outputs.shift_remove(&output.text);
            }
        }
        for name in &matched {
            if self.mixin.provides_first(&name.text, self.library) {
                self.bind_to_own_output(name, Reason::Hide);
            }
        }
        let hidden: FxHashSet<&Name> = matched.iter().map(|name| &name.text).collect();
        self.mixin.outputs.retain(|name, _| !hidden.contains(name));
    }

    pub fn deny(&mut self, denied: &[Located]) {
        if !denied.is_empty() {
            let (module, author) = (self.module.clone(), self.author);
            let denial = Arc::new(Denial { module, author, denied: denied.to_vec() });
            self.mixin.parts.iter_mut().for_each(|part| part.denials.push(denial.clone()));
        }
    }

    /// The full names of the outputs that a name in the manifest means. It is an error if there are none.
    fn resolve_outputs(&mut self, written: &Located) -> Vec<Located> {
        let meant = self.mixin.outputs_meant_by(&written.text, self.library);
        let meant: Vec<_> =
            meant.into_iter().map(|(name, output)| (name.clone(), output)).collect();
        if meant.is_empty() {
            self.report_no_output(written);
        }
        meant.iter().for_each(|&(_, output)| self.record_resolution(written.place, output));
        meant.into_iter().map(|(text, _)| Located { text, place: written.place }).collect()
    }

    /// Binds the open inputs of this name to the output of this name. False if either is missing.
    fn bind_to_own_output(&mut self, name: &Located, reason: Reason) -> bool {
        let Some(&Export { output, .. }) = self.mixin.outputs.get(&name.text) else { return false };
        let (author, hierarchy) = (self.author, &self.library.hierarchy);
        let target = Target::Own(output);
        let binding = Arc::new(AppliedBinding::new(target, reason, author, Some(name.place)));
        let mut has_readers = false;
        for (position, part) in (0..).zip(&mut self.mixin.parts) {
            for port in part.ports.iter_mut().filter(|port| port.is_open_to(author, hierarchy)) {
                let has_name = port.name.is_plain()
                    && port.kind.canonical(&port.name.member) == port.kind.canonical(&name.text);
                if has_name && (position != output.part || port.kind.rules().reads_own_outputs()) {
                    port.bind(&binding, hierarchy);
                    has_readers = true;
                }
            }
        }
        has_readers
    }

    /// Notes that the manifest's text at `place` means this output.
    fn record_resolution(&mut self, place: Place, output: OutputRef) {
        self.mixin.resolved_names.push(ResolvedName { place, output });
    }

    fn open_ports(&self) -> impl Iterator<Item = &Port> {
        self.mixin.ports().filter(|port| port.is_open_to(self.author, &self.library.hierarchy))
    }

    fn open_ports_mut(&mut self) -> impl Iterator<Item = &mut Port> {
        let (author, hierarchy) = (self.author, &self.library.hierarchy);
        self.mixin.ports_mut().filter(move |port| port.is_open_to(author, hierarchy))
    }

    /// If the name is taken, and just one of the two outputs is a later addition to the standard
    /// library, keeps the other. Otherwise gives the new output back.
    fn settle_clash_with_addition(&mut self, name: &Name, new: Export) -> Option<Export> {
        let yields = |export: &Export| self.mixin.is_addition(name, export.output, self.library);
        match (self.mixin.outputs.get(name).map(yields), yields(&new)) {
            (Some(true), false) => _ = self.mixin.outputs.insert(name.clone(), new),
            (Some(false), true) => {}
            _ => return Some(new),
        }
        None
    }

    fn add_output(&mut self, name: Name, export: Export, origin: Origin) {
        let Some(export) = self.settle_clash_with_addition(&name, export) else { return };
        let Some(first) = self.mixin.outputs.get(&name) else {
            self.mixin.outputs.insert(name, export);
            return;
        };
        if self.has_too_many_errors() {
            return;
        }
        let mut error = Diagnostic::new(
            Code::DuplicateOutput,
            format!("`{}` has two outputs named `{name}`", self.module),
        );
        let mut units = Vec::new();
        for (which, export) in [("another", &export), ("one", first)] {
            let unit = self.library.unit(self.mixin.parts[export.output.part as usize].unit);
            let declared = &unit.interface.outputs[export.output.index as usize];
            let line = export
                .renames
                .last()
                .map(|rename| rename.place)
                .or(export.operand.as_ref().map(|it| it.place));
            error = error.at(line, format!("{which} comes from `{}`", unit.name)).at(
                unit.file.map(|file| file.at(declared.span)),
                format!("`{}` declares it here", unit.name),
            );
            units.push(export.operand.as_ref().map_or(&unit.name, |operand| &operand.text));
        }
        let error = error.note(format!("they come from `{}` and `{}`", units[1], units[0]));
        let renaming = format!(
            "rename_outputs = {{ {} = {} }}",
            toml_key(&name),
            toml_string(&self.unused_output(&format!("{}_{name}", units[0].replace('/', "_"))))
        );
        self.errors.push(match origin {
            Origin::Operand(Some(operand)) => {
                let operand = toml_string(&operand.text);
                error
                    .help(format!("to keep both, rename one: `{{ from = {operand}, {renaming} }}`"))
                    .help(format!("to let one replace the other, move it from `from` to `override = {operand}`"))
            }
            Origin::Operand(None) => error
                .help("to keep both, rename one with `rename_outputs` inside its operand")
                .help("to let one replace the other, move its operand from `from` to `override`"),
            Origin::Rename => error.help("give one of them another name, or drop it with `[]`"),
        });
    }

    fn unused_output(&self, stem: &str) -> String {
        let numbered = (2..).map(|number| format!("{stem}{number}"));
        let mut names = std::iter::once(stem.to_owned()).chain(numbered);
        names.find(|name| !self.mixin.outputs.contains_key(name.as_str())).unwrap_or_default()
    }

    /// Reports a name that matches nothing, unless a missing operand may be the cause.
    fn report(&mut self, error: Diagnostic) {
        if !self.mixin.is_broken {
            self.errors.push(error);
        }
    }

    /// More errors would be noise, and wording them is slow.
    fn has_too_many_errors(&self) -> bool {
        self.errors.len() >= limits::LINK_ERRORS
    }

    fn report_no_output(&mut self, name: &Located) {
        if self.has_too_many_errors() {
            return;
        }
        let outputs = || self.mixin.outputs.keys();
        let error = Diagnostic::new(
            Code::UnknownName,
            format!("`{}` has no output `{}` here", self.module, name.text),
        )
        .at(name.place, "matches no output")
        .note(format!("its outputs at this point: {}", listing(outputs())))
        .suggest(&name.text, outputs());
        let renamed = self
            .mixin
            .outputs
            .values()
            .flat_map(|export| &export.renames)
            .find(|rename| rename.old == name.text);
        self.report(renamed.into_iter().fold(error, note_rename));
    }

    fn no_input(&self, name: &Located) -> Diagnostic {
        let mut open: Vec<String> = Vec::new();
        for port in self.open_ports() {
            open.push(port.name.module.as_ref().unwrap_or(&port.name.member).to_string());
        }
        open.sort();
        open.dedup();
        let spelled = self.open_ports().map(|port| port.name.to_string());
        let mut error = Diagnostic::new(
            Code::UnknownName,
            format!("`{}` has no open input `{}` here", self.module, name.text),
        )
        .at(name.place, "matches no input")
        .note(format!("its open inputs and used modules at this point: {}", listing(&open)))
        .suggest(&name.text, open.iter().cloned().chain(spelled));
        for port in self.mixin.ports() {
            error = port
                .renames
                .iter()
                .filter(|rename| rename.old == name.text)
                .fold(error, note_rename);
            if port.name.is_spelled(&name.text) || port.has_short_name(&name.text) {
                error = error.at(port.filled_at(), "it was filled for good here");
            }
        }
        error
    }
}

fn note_rename(error: Diagnostic, rename: &Renaming) -> Diagnostic {
    error.at(rename.place, format!("by then it has been renamed to `{}`", rename.new))
}
