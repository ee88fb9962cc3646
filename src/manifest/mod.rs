//! Parses `Linker.toml` into a [`Manifest`], and reads and writes `Linker.lock`. Every part keeps
//! its source location. This layer does not look at source files.
//!
//! Start at [`read_manifest`]. `document` parses the TOML, `profile` merges the chosen profiles
//! into it, and `reader` reads the top level. `binding`, `dependency`, `expression` and `wasm` each
//! read one kind of table, and `setting` reads `--set`.

mod binding;
mod dependency;
mod document;
#[cfg(test)]
mod document_tests;
mod expression;
mod lock;
mod number;
mod of_merge;
mod of_plug;
mod profile;
mod reader;
mod setting;
mod spelling;
mod type_binding;
mod wasm;

use std::sync::Arc;

pub(crate) use dependency::{Dependency, DependencySource, GitSource, Revision, short_commit};
pub(crate) use lock::{LOCK_NAME, Pin, is_whole_commit, lock_text, read_lock};
pub(crate) use of_merge::{MergeInput, MergeRequest, OnConflict};
pub(crate) use of_plug::{PlugInput, PlugRequest};
pub(crate) use reader::{Profile, read_manifest};
pub(crate) use setting::read_setting;
pub(crate) use spelling::{toml_key, toml_string};
pub(crate) use type_binding::{TypeBinding, TypePath};
pub(crate) use wasm::{ExportLine, WasmTable};

use crate::diagnostic::{Diagnostic, Name, Place, Span};
use crate::wasm::{Number, Stub};

pub(crate) const FILE_NAME: &str = "Linker.toml";

#[derive(Clone, Debug, Default)]
pub(crate) struct Manifest {
    pub name: Option<Name>,
    pub version: Option<Name>,
    pub description: Option<Name>,
    pub main: Option<Located>,
    /// `None` for the default, which need not exist.
    pub sources: Option<Vec<Located>>,
    pub dependencies: Vec<Dependency>,
    pub bind: Vec<Bind>,
    pub modules: Vec<ModuleEntry>,
    pub wasm: WasmTable,
    /// Every key and string, so that the modules which it may name can be loaded.
    pub words: Vec<Name>,
    /// The names of all its profiles.
    pub profiles: Vec<Name>,
    /// Some profile, chosen or not, has `dependencies`.
    pub has_profiled_dependencies: bool,
    /// Each key that a profile laid over the rest, with its value if that is a list, and that profile.
    pub profiled_keys: Vec<(Span, Name)>,
}

/// A key or a string.
#[derive(Clone, Debug)]
pub(crate) struct Located {
    pub text: Name,
    pub place: Place,
}

/// `[module.name]`.
#[derive(Clone, Debug)]
pub(crate) struct ModuleEntry {
    pub name: Located,
    pub operators: Operators,
}

#[derive(Clone, Debug)]
pub(crate) enum ModuleExpr {
    Named(Located),
    /// The path of a `.wasm` or a `.wat`, from the manifest's folder.
    File(Located),
    Table(Box<Operators>),
}

/// In the order in which they apply.
#[derive(Clone, Debug, Default)]
pub(crate) struct Operators {
    pub from: Option<Vec<ModuleExpr>>,
    /// The path of the source map of its `file`.
    pub source_map: Option<Located>,
    pub overriding: Option<(ModuleExpr, Place)>,
    pub rename_inputs: Vec<Rename>,
    pub rename_outputs: Vec<Rename>,
    pub bind: Vec<Bind>,
    pub freeze: Vec<Located>,
    pub hide: Vec<Located>,
    pub deny: Vec<Located>,
}

#[derive(Clone, Debug)]
pub(crate) struct Rename {
    /// It may hold one `*`, which each new name then repeats.
    pub old: Located,
    pub new: Vec<Located>,
    pub place: Place,
}

/// `key = binding`.
#[derive(Clone, Debug)]
pub(crate) struct Bind {
    pub key: Located,
    pub binding: Binding,
    pub place: Place,
    /// What follows the `=`, for advice that repeats the line somewhere else.
    pub written: String,
}

#[derive(Clone, Debug)]
pub(crate) enum Binding {
    /// `"module.output"`, or `"module"` for its output of the input's name.
    Module {
        module: Name,
        output: Option<Name>,
        place: Place,
    },
    /// `{ expr = ... }`, or a TOML value written out as an expression.
    Expression(Arc<Snippet>),
    Type(Arc<TypeBinding>),
    Stub(Stub),
}

/// A piece of the language inside a manifest.
#[derive(Debug)]
pub(crate) struct Snippet {
    pub text: String,
    /// `None` once it has been stored in a `.bmod`.
    pub place: Option<Place>,
    /// Whether `place` holds exactly `text`, with no escapes or conversions.
    pub is_verbatim: bool,
    /// What takes its place for an input of type `Str`: the text as typed after `--set`.
    pub as_text: Option<Arc<Snippet>>,
    /// It is what a cell starts with. The cell is one for each snippet, whatever the text.
    pub is_cell: bool,
    /// It only holds the place of a function that the embedding binds.
    pub is_rust_function: bool,
    /// What it is to a WebAssembly global, if it was written as a TOML number.
    pub number: Option<Number>,
}

impl Manifest {
    /// Every table of every module expression.
    pub fn all_tables(&self) -> Vec<&Operators> {
        let mut tables = Vec::new();
        self.modules
            .iter()
            .for_each(|entry| entry.operators.each_table(&mut |table| tables.push(table)));
        tables
    }

    /// Each `file`, as often as it is named.
    pub fn files(&self) -> impl Iterator<Item = &Located> {
        let operands = self.all_tables().into_iter().flat_map(Operators::operands);
        operands.filter_map(
            |operand| if let ModuleExpr::File(path) = operand { Some(path) } else { None },
        )
    }

    /// Each `file` that has a `source_map`, and that map.
    pub fn source_maps(&self) -> impl Iterator<Item = (&Located, &Located)> {
        self.all_tables().into_iter().filter_map(|table| match table.from.as_deref()? {
            [ModuleExpr::File(file)] => Some((file, table.source_map.as_ref()?)),
            _ => None,
        })
    }

    /// The lines of `[bind]`, and then those of each module expression.
    pub fn all_binds(&self) -> Vec<&Bind> {
        self.bind
            .iter()
            .chain(self.all_tables().into_iter().flat_map(|table| &table.bind))
            .collect()
    }

    /// The profile that holds the line which starts at `line`, if one does.
    pub fn profile_at(&self, line: Place) -> Option<&Name> {
        let found = self
            .profiled_keys
            .iter()
            .find(|(span, _)| (span.start..span.end).contains(&line.span.start));
        found.map(|(_, profile)| profile)
    }
}

impl Snippet {
    pub fn new(text: String, place: Option<Place>) -> Self {
        Self {
            text,
            place,
            is_verbatim: false,
            as_text: None,
            is_cell: false,
            is_rust_function: false,
            number: None,
        }
    }

    /// Whether the two give the same value.
    pub fn is_like(&self, other: &Self) -> bool {
        std::ptr::eq(self, other) || (self.text == other.text && !self.is_cell && !other.is_cell)
    }

    /// Moves an error's labels from the snippet's text to where the snippet stands.
    pub fn relocate(&self, mut error: Diagnostic) -> Diagnostic {
        let Some(outer) = self.place else { return Diagnostic { labels: vec![], ..error } };
        for label in &mut error.labels {
            let Span { start, end } = label.place.span;
            let shifted = Span { start: outer.span.start + start, end: outer.span.start + end };
            label.place = if self.is_verbatim { outer.file.at(shifted) } else { outer };
        }
        error
    }
}

impl Operators {
    /// Visits this table and each one nested in it.
    pub fn each_table<'a>(&'a self, visit: &mut impl FnMut(&'a Operators)) {
        visit(self);
        for operand in self.operands() {
            if let ModuleExpr::Table(nested) = operand {
                nested.each_table(visit);
            }
        }
    }

    pub fn only_binds(&self) -> bool {
        let Self {
            from,
            source_map: _,
            overriding,
            rename_inputs,
            rename_outputs,
            bind: _,
            freeze,
            hide,
            deny: _,
        } = self;
        let renames = rename_inputs.len() + rename_outputs.len();
        from.is_none() && overriding.is_none() && renames + freeze.len() + hide.len() == 0
    }

    /// The names in `from` and `override`, at any depth.
    pub fn copied(&self) -> Vec<&Located> {
        let mut names = Vec::new();
        self.each_table(&mut |table| {
            names.extend(table.operands().filter_map(|operand| match operand {
                ModuleExpr::Named(name) => Some(name),
                ModuleExpr::File(_) | ModuleExpr::Table(_) => None,
            }));
        });
        names
    }

    fn operands(&self) -> impl Iterator<Item = &ModuleExpr> {
        self.from.iter().flatten().chain(self.overriding.iter().map(|(operand, _)| operand))
    }
}
