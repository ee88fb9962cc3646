//! The builds that the editor needs: one for each project that it has a folder or a file of, and
//! one for each open file outside them all.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;

use super::analysis::{Analysis, Memory, Settings};
use super::editor::{Document, Editor, project_around};
use crate::diagnostic::FileId;

pub(super) struct Projects {
    settings: Settings,
    entries: BTreeMap<Home, Entry>,
    needs_refresh: bool,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Home {
    /// The folder of a manifest.
    Project(PathBuf),
    /// The URI of a document.
    LoneFile(String),
}

#[derive(Default)]
struct Entry {
    memory: Memory,
    /// `None` if the compiler crashed.
    analysis: Option<Analysis>,
    is_fresh: bool,
}

impl Home {
    fn of(document: &Document) -> Self {
        document.root.clone().map_or_else(|| Self::LoneFile(document.uri.clone()), Self::Project)
    }
}

impl Projects {
    pub fn new(settings: Settings) -> Self {
        Self { settings, entries: BTreeMap::new(), needs_refresh: false }
    }

    pub fn note_edit(&mut self, document: &Document) {
        self.needs_refresh = true;
        for (home, entry) in &mut self.entries {
            let is_apart = entry.analysis.as_ref().is_some_and(|it| !it.depends_on(document));
            entry.is_fresh &= is_apart && *home != Home::of(document);
        }
    }

    pub fn note_change_on_disk(&mut self) {
        self.needs_refresh = true;
        self.entries.values_mut().for_each(|entry| entry.is_fresh = false);
    }

    /// Builds what is stale and gives back what that replaced, or `None` if nothing has happened.
    pub fn refresh(&mut self, editor: &mut Editor) -> Option<Vec<Analysis>> {
        if !std::mem::take(&mut self.needs_refresh) {
            return None;
        }
        editor.find_projects_again();
        let roots = editor.folders.iter().filter_map(|folder| project_around(folder));
        let roots = roots.chain(editor.documents().filter_map(|it| it.root.clone()));
        let mut homes: BTreeSet<Home> = roots.map(Home::Project).collect();
        self.entries.retain(|home, _| homes.contains(home) || matches!(home, Home::LoneFile(_)));
        let mut replaced: Vec<_> = homes.iter().filter_map(|it| self.rebuild(it, editor)).collect();

        // A project may take its sources from a folder that is not below its manifest.
        for document in editor.documents().filter(|it| it.root.is_none()) {
            if !self.holders(document).any(|(it, _)| it.build.workspace.root.is_some()) {
                replaced.extend(self.rebuild(&Home::of(document), editor));
                homes.insert(Home::of(document));
            }
        }
        self.entries.retain(|home, _| homes.contains(home));
        Some(replaced)
    }

    fn rebuild(&mut self, home: &Home, editor: &Editor) -> Option<Analysis> {
        let Entry { memory, analysis, is_fresh } = self.entries.entry(home.clone()).or_default();
        if std::mem::replace(is_fresh, true) {
            return None;
        }
        let build = || match home {
            Home::Project(root) => Some(Analysis::of_project(root, editor, &self.settings, memory)),
            Home::LoneFile(uri) => Some(Analysis::of_lone_file(editor.document(uri)?, memory)),
        };
        // The cache is keyed by content, so a crash leaves nothing wrong in it for the next edit.
        std::mem::replace(analysis, catch_unwind(AssertUnwindSafe(build)).ok().flatten())
    }

    pub fn all(&self) -> impl Iterator<Item = (&Home, Option<&Analysis>)> {
        self.entries.iter().map(|(home, entry)| (home, entry.analysis.as_ref()))
    }

    pub fn analyses(&self) -> impl Iterator<Item = &Analysis> {
        self.all().filter_map(|(_, analysis)| analysis)
    }

    pub fn holders(&self, document: &Document) -> impl Iterator<Item = (&Analysis, FileId)> {
        self.analyses().filter_map(|it| Some((it, document.file_in(&it.build.sources)?)))
    }

    /// The build that knows most about a document. A project that depends on the document's own
    /// has more packages, and also knows what fills the inputs that the dependency leaves open.
    pub fn best_holder(&self, document: &Document) -> Option<(&Analysis, FileId)> {
        self.holders(document).max_by_key(|(Analysis { build, .. }, _)| {
            (build.workspace.layout.packages.len(), build.workspace.root == document.root)
        })
    }
}
