//! The fourth phase: the manifests applied to the compiled modules, which makes every instance.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Compiled;
use super::library::library_of;
use crate::calculus::OpenDefinitions;
use crate::data::JSON_CONSTRUCTORS;
use crate::diagnostic::{Diagnostic, Sources, has_errors};
use crate::link::{Link, OutputId, PartId, UnitId, check};
use crate::types::{Head, Type};
use crate::workspace::Workspace;

pub(crate) struct Linked {
    pub compiled: Arc<Compiled>,
    pub link: Link,
    /// What is wrong with the manifests, whichever modules a program reaches.
    manifest_errors: Vec<Diagnostic>,
}

impl Linked {
    pub(super) fn new(compiled: Arc<Compiled>) -> Self {
        let link = Link::new(library_of(&compiled.workspace, compiled.units_for_linker()));
        Self { manifest_errors: check::manifest_errors(&link), compiled, link }
    }

    pub fn workspace(&self) -> &Workspace {
        &self.compiled.workspace
    }

    pub fn sources(&self) -> &Sources {
        &self.compiled.sources
    }

    /// Everything wrong with the files, the manifests, and the units that `concerns` picks.
    pub fn diagnostics(&self, concerns: impl Fn(UnitId) -> bool) -> Vec<Diagnostic> {
        let mut all = [&self.workspace().diagnostics[..], &self.manifest_errors].concat();
        all.extend(self.compiled.diagnostics(&concerns));
        check::explain_duplicate_versions(&self.link, &mut all);
        if !has_errors(&all) {
            let circles = self.compiled.type_errors.iter().filter(|(unit, _)| concerns(*unit));
            all.extend(circles.map(|(_, error)| error.clone()));
        }
        all
    }

    pub fn code_of(&self, part: PartId) -> &Arc<OpenDefinitions> {
        self.compiled.code(self.link.instances.part(part).unit)
    }

    /// The expanded type of an output that is a value.
    pub fn type_of(&self, output: OutputId) -> Option<Type> {
        self.link.types.of_output(output)
    }

    /// Whether an output's type reaches `std/json.Json`, and reaches no other datatype with a
    /// constructor of the same name as one of `Json`'s.
    pub fn holds_json_trees(&self, output: OutputId) -> bool {
        let mut pending: Vec<u32> = self.type_of(output).iter().flat_map(Type::named).collect();
        let (mut seen, mut has_trees) = (FxHashSet::default(), false);
        while let Some(number) = pending.pop() {
            let (part, definition) = self.link.types.definition(number);
            let constructors = definition.constructors();
            if self.link.instances.unit(part).name == "std/json" {
                has_trees = true;
            } else if constructors
                .iter()
                .any(|constructor| JSON_CONSTRUCTORS.contains(&constructor.name.as_str()))
            {
                return false;
            } else if seen.insert(number) {
                let fields = constructors.iter().flat_map(|constructor| &constructor.fields);
                fields
                    .filter_map(|field| self.link.types.expand(part, field))
                    .for_each(|ty| pending.extend(ty.named()));
            }
        }
        has_trees
    }

    pub fn is_action(&self, output: OutputId) -> bool {
        self.type_of(output).is_some_and(|ty| ty.head() == Some(&Head::Io))
    }
}
