//! An entry's scratch module once it is compiled and linked: its diagnostics, its types and its
//! term.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::entry::Entry;
use super::scratch::ScratchModule;
use crate::calculus::reduce::Reducer;
use crate::calculus::{Kind, Term};
use crate::diagnostic::{Code, Diagnostic, FileId, Label, Name, Sources, Span};
use crate::link::{Goal, PartId};
use crate::module::examine;
use crate::pipeline::back_ends::extract;
use crate::pipeline::{self, Linked, Planned, Progress};
use crate::runtime::Running;
use crate::store::cache::Cache;
use crate::syntax::parse_module;
use crate::types::Type;
use crate::vm::{Failure, Frame, OuterCall};
use crate::workspace::Workspace;

const MODULE: &str = "repl";
const TITLE: &str = "<repl>";
/// When a definition is substituted into a term, it is first reduced to a value if that takes at
/// most this many steps.
const STEPS_TO_VALUE: u64 = 20_000;

pub(super) struct EntryBuild {
    pub scratch: ScratchModule,
    pub linked: Linked,
    pub planned: Planned,
    pub part: PartId,
    file: FileId,
}

impl EntryBuild {
    pub fn new(
        mut workspace: Workspace,
        cache: &mut Cache,
        scratch: ScratchModule,
    ) -> Option<Self> {
        let name = workspace.add_text(MODULE, TITLE, &scratch.text);
        let mut compiled = pipeline::compile(workspace, cache, &Progress::default());
        if !scratch.results.is_empty() {
            Arc::get_mut(&mut compiled)?.replace_definitions(&name, &scratch.results);
        }
        let linked = pipeline::link(&compiled);
        let instance = linked.link.instances.find(&name)?;
        let part = linked.link.instances.parts_of(instance).next()?;
        let file = linked.link.instances.unit(part).file?;
        let planned = linked.plan_alone(&Goal { roots: vec![instance], ..Goal::default() });
        Some(Self { scratch, linked, planned, part, file })
    }

    /// The errors of the modules that the entry uses or reaches, and its own warnings. A broken
    /// module elsewhere in the project is no obstacle.
    pub fn diagnostics(&self, entry: &Entry) -> Vec<Diagnostic> {
        let link = &self.linked.link;
        let used = link.instances.interface(self.part).uses.iter().filter_map(|used| {
            Some(link.instances.behind(link.instances.find_used(&used.module)?))
        });
        let parts = used
            .flat_map(|module| link.instances.parts_of(module))
            .chain(self.planned.plan.parts.iter().copied());
        let units: FxHashSet<_> = parts.map(|part| link.instances.part(part).unit).collect();
        let is_in_entry = |label: &Label| {
            let origin = self.scratch.origin(label.place.span);
            label.place.file == self.file
                && origin.is_some_and(|origin| origin.entry.title == entry.title)
        };
        let mut all = self.linked.diagnostics(|unit| units.contains(&unit));
        all.extend(self.planned.diagnostics.iter().cloned());
        all.retain(|diagnostic| {
            diagnostic.is_error() || diagnostic.labels.first().is_some_and(is_in_entry)
        });
        // What an entry does not use, a later one may.
        all.retain(|diagnostic| diagnostic.code != Code::Unused);
        all
    }

    /// The diagnostics with their places moved from the scratch module to the entries.
    pub fn as_typed(&self, diagnostics: Vec<Diagnostic>) -> (Vec<Diagnostic>, Sources) {
        let (mut sources, mut files) = (self.linked.sources().clone(), FxHashMap::default());
        let mut moved = Vec::new();
        for mut diagnostic in diagnostics {
            let mut entries = FxHashSet::default();
            diagnostic.labels.retain_mut(|label| {
                if label.place.file != self.file {
                    return true;
                }
                let Some(origin) = self.scratch.origin(label.place.span) else { return false };
                let Entry { title, text } = &*origin.entry;
                let file = *files
                    .entry(title.clone())
                    .or_insert_with(|| sources.add(title, None, &**text));
                entries.insert(file);
                label.place = file.at(Span::new(origin.range));
                true
            });
            if diagnostic.code == Code::DuplicateName && entries.len() != 1 {
                diagnostic.notes.clear();
                diagnostic = diagnostic
                    .note("an earlier definition still means the first, and this entry needs both")
                    .help("enter that definition again");
            }
            // A `let` with a pattern is copied once for each of its variables, so its errors
            // repeat.
            if !moved.contains(&diagnostic) {
                moved.push(diagnostic);
            }
        }
        (moved, sources)
    }

    /// A failure as a diagnostic, whose chain of calls leaves out those in the scratch module.
    pub fn explain(&self, program: &Running, mut failure: Failure) -> Diagnostic {
        let placed = program.explain(&failure, self.linked.sources());
        let is_shown =
            |frame: &Frame| program.place(frame).is_none_or(|place| place.file != self.file);
        failure.frames.retain(is_shown);
        let outer = failure.outer.into_iter().filter(|outer| match outer.call {
            OuterCall::Mention(frame) => is_shown(&frame),
            OuterCall::Waiting(slot) => is_shown(&Frame { slot, span: Span::NOWHERE, repeats: 1 }),
            OuterCall::Wasm { .. } | OuterCall::Omitted | OuterCall::Unrecorded => true,
        });
        failure.outer = outer.collect();
        Diagnostic { notes: program.explain(&failure, self.linked.sources()).notes, ..placed }
    }

    /// Each variable that the entry defines, with its type.
    pub fn types(&self) -> Vec<(&Name, String)> {
        let (declared, imports) =
            self.linked.compiled.context_of(self.linked.link.instances.part(self.part).unit);
        let module = parse_module(self.file, &self.scratch.text).0;
        let (scope, findings, _) = examine(self.file, &module, &declared, imports);
        let new = self.scratch.definitions.iter().filter(|definition| definition.is_new);
        new.filter_map(|definition| {
            let found =
                findings.variables.iter().find(|variable| variable.name == definition.unique)?;
            let name_of = |index: u32| scope.types[index as usize].name.clone();
            Some((&definition.variable, with_variables_from_a(&found.ty).show(&name_of)))
        })
        .collect()
    }

    /// The entry as a closed term, with the value of each thing that it mentions in its place.
    pub fn term(&self) -> Term {
        let mut values = FxHashMap::<Name, Term>::default();
        let mut term = Term::new(Kind::Error, Span::default());
        let code = self.linked.code_of(self.part);
        for (index, definition) in (0..code.definitions().len()).zip(&self.scratch.definitions) {
            let meaning = |variable: Name| {
                let value = || reduced(extract(&self.linked, &self.planned, self.part, &variable));
                (variable.clone(), values.entry(variable.clone()).or_insert_with(value).clone())
            };
            term = code.term(index);
            term = term.substitute(term.free_variables().into_iter().map(meaning));
            for _ in 0..definition.fetches {
                if let Kind::Let(variable, value, body) = term.kind() {
                    term = body.substitute([(variable.clone(), value.clone())]);
                }
            }
            if !definition.is_new {
                values.insert(definition.unique.clone(), reduced(term.clone()));
            }
        }
        term
    }
}

/// The term's value if that is found quickly, and otherwise the term itself. A value under a
/// `let rec` is not used: its hoisted variables mean nothing to another reducer.
fn reduced(term: Term) -> Term {
    let value = Reducer::new(term.clone()).run(STEPS_TO_VALUE, |_, _| {});
    value.ok().filter(|value| !matches!(value.kind(), Kind::LetRec(..))).unwrap_or(term)
}

/// Renames a type's variables to `a`, `b` and so on. The checker names those of a whole module
/// together, so one type's may start at any letter.
fn with_variables_from_a(ty: &Type) -> Type {
    fn collect(ty: &Type, variables: &mut Vec<Name>) {
        match ty {
            Type::Variable(name) if !variables.contains(name) => variables.push(name.clone()),
            _ => ty.arguments().iter().for_each(|argument| collect(argument, variables)),
        }
    }
    let mut variables = Vec::new();
    collect(ty, &mut variables);
    let letters = ('a'..='z').map(String::from).chain((1..).map(|number| format!("a{number}")));
    let letters: Vec<_> =
        letters.take(variables.len()).map(|letter| Type::Variable(letter.into())).collect();
    ty.instantiate(&variables, &letters).unwrap_or_else(|| ty.clone())
}
