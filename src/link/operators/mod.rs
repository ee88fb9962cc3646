//! The operators of CMS (Ancona and Zucca, "A calculus of module systems", JFP 2002), as the
//! manifest spells them. None of them looks at a type: that waits until the types are wired.

mod bind;
mod rename;

use std::sync::Arc;

pub(super) use bind::not_a_module_binding;

use super::mixin::{Denial, Replacement};
use super::{Export, Filling, Library, Mixin, PackageId, Port, Reason, Target};
use crate::diagnostic::{Code, Diagnostic, Name, Place, limits, listing};
use crate::manifest::{Located, toml_key, toml_string};
use crate::module::Wanted;

/// One table of the manifest, being applied to `mixin`.
pub(super) struct Application<'a> {
    pub library: &'a Library,
    /// The module that the table is, or is nested in.
    pub module: &'a Name,
    pub author: PackageId,
    pub mixin: Mixin,
    pub errors: &'a mut Vec<Diagnostic>,
}

/// How an output comes to a mixin, which decides what would mend a clash with it.
#[derive(Clone, Copy)]
enum Arrival<'a> {
    /// With an operand of `from`, which has a name unless it is a table.
    Operand(Option<&'a Located>),
    Renamed,
}

impl Application<'_> {
    /// CMS's sum. Inputs of one name need no merging: whatever fills the name fills them all.
    pub fn sum(&mut self, operand: Mixin, written: Option<Located>) {
        for (name, export) in self.mixin.absorb(operand) {
            let operand = written.clone().map(Box::new).or(export.operand);
            self.add_output(name, Export { operand, ..export }, Arrival::Operand(written.as_ref()));
        }
    }

    /// CMS's restrict, then its sum. A virtual output's readers have an input of its name, which is
    /// still open and will find the new output.
    pub fn override_with(&mut self, operand: Mixin, place: Place) {
        for (name, export) in self.mixin.absorb(operand) {
            let new = export.output;
            if let Some(old) = self.mixin.outputs.insert(name.clone(), export) {
                self.mixin.replacements.push(Replacement { name, old: old.output, new, place });
            }
        }
    }

    pub fn freeze(&mut self, name: &Located) {
        if !self.mixin.outputs.contains_key(&name.text) {
            self.report_no_output(name);
        } else if !self.tie(name, Reason::Freeze) {
            let error = self.no_input(name);
            self.report(
                error.note(
                    "only a `virtual` output is also an input; the others are frozen already",
                ),
            );
        }
    }

    pub fn hide(&mut self, name: &Located) {
        self.tie(name, Reason::Hide);
        if self.mixin.outputs.shift_remove(&name.text).is_none() {
            self.report_no_output(name);
        }
    }

    pub fn deny(&mut self, denied: &[Located]) {
        if !denied.is_empty() {
            let (module, author) = (self.module.clone(), self.author);
            let denial = Arc::new(Denial { module, author, denied: denied.to_vec() });
            self.mixin.parts.iter_mut().for_each(|part| part.denials.push(denial.clone()));
        }
    }

    /// Fills the open inputs of this name with the output of this name. False if there is none.
    fn tie(&mut self, name: &Located, reason: Reason) -> bool {
        let Some(export) = self.mixin.outputs.get(&name.text) else { return false };
        let (author, hierarchy) = (self.author, &self.library.hierarchy);
        let target = Target::Own(export.output);
        let filling = Arc::new(Filling::new(target, reason, author, Some(name.place)));
        let wanted = Wanted::plain(name.text.clone());
        let readers = self.open_ports_mut().filter(|port| port.wanted == wanted);
        readers.map(|port| port.fill(&filling, hierarchy)).count() > 0
    }

    fn open_ports(&self) -> impl Iterator<Item = &Port> {
        self.mixin.ports().filter(|port| port.is_open_to(self.author, &self.library.hierarchy))
    }

    fn open_ports_mut(&mut self) -> impl Iterator<Item = &mut Port> {
        let (author, hierarchy) = (self.author, &self.library.hierarchy);
        self.mixin.ports_mut().filter(move |port| port.is_open_to(author, hierarchy))
    }

    fn add_output(&mut self, name: Name, export: Export, arrival: Arrival) {
        let Some(first) = self.mixin.outputs.get(&name) else {
            self.mixin.outputs.insert(name, export);
            return;
        };
        if self.is_swamped() {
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
        self.errors.push(match arrival {
            Arrival::Operand(Some(operand)) => {
                let operand = toml_string(&operand.text);
                error
                    .help(format!("to keep both, rename one: `{{ from = {operand}, {renaming} }}`"))
                    .help(format!("to let one replace the other, move it from `from` to `override = {operand}`"))
            }
            Arrival::Operand(None) => error
                .help("to keep both, rename one with `rename_outputs` inside its operand")
                .help("to let one replace the other, move its operand from `from` to `override`"),
            Arrival::Renamed => error.help("give one of them another name, or drop it with `[]`"),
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

    /// Whether more errors would be noise, and slow to word.
    fn is_swamped(&self) -> bool {
        self.errors.len() >= limits::LINK_ERRORS
    }

    fn report_no_output(&mut self, name: &Located) {
        if self.is_swamped() {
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
        let renamed =
            self.mixin.outputs.values().flat_map(|it| &it.renames).find(|it| it.old == name.text);
        self.report(renamed.into_iter().fold(error, note_rename));
    }

    fn no_input(&self, name: &Located) -> Diagnostic {
        let mut open: Vec<String> = Vec::new();
        for port in self.open_ports() {
            open.push(port.wanted.module.as_ref().unwrap_or(&port.wanted.name).to_string());
        }
        open.sort();
        open.dedup();
        let spelled = self.open_ports().map(|port| port.wanted.to_string());
        let mut error = Diagnostic::new(
            Code::UnknownName,
            format!("`{}` has no open input `{}` here", self.module, name.text),
        )
        .at(name.place, "matches no input")
        .note(format!("its open inputs and used modules at this point: {}", listing(&open)))
        .suggest(&name.text, open.iter().cloned().chain(spelled));
        for port in self.mixin.ports() {
            error = port.renames.iter().filter(|it| it.old == name.text).fold(error, note_rename);
            if port.wanted.is_spelled(&name.text) {
                error = error.at(port.filled_at(), "it was filled for good here");
            }
        }
        error
    }
}

fn note_rename(error: Diagnostic, rename: &super::mixin::Renaming) -> Diagnostic {
    error.at(rename.place, format!("by then it has been renamed to `{}`", rename.new))
}
