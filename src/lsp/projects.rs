//! The builds that the editor needs: one for each project that has an open folder or file, and one
//! for each open file outside any project.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;

use super::analysis::{Analysis, LinkSettings, ProjectState};
use super::editor::{Document, Editor, project_around};
use crate::diagnostic::FileId;

pub(super) struct Projects {
    settings: LinkSettings,
    entries: BTreeMap<ProjectHome, OpenProject>,
    needs_refresh: bool,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum ProjectHome {
    /// The folder of a manifest.
    Project(PathBuf),
    /// The URI of a document.
    LoneFile(String),
}

#[derive(Default)]
struct OpenProject {
    memory: ProjectState,
    /// `None` if the compiler crashed.
    analysis: Option<Analysis>,
    is_fresh: bool,
}

impl ProjectHome {
    fn of(document: &Document) -> Self {
        document.root.clone().map_or_else(|| Self::LoneFile(document.uri.clone()), Self::Project)
    }
}

impl Projects {
    pub fn new(settings: LinkSettings) -> Self {
        Self { settings, entries: BTreeMap::new(), needs_refresh: false }
    }

    pub fn settings(&self) -> &LinkSettings {
        &self.settings
    }

    pub fn note_edit(&mut self, document: &Document) {
        self.needs_refresh = true;
        for (home, entry) in &mut self.entries {
            let is_unaffected =
                entry.analysis.as_ref().is_some_and(|analysis| !analysis.depends_on(document));
            entry.is_fresh &= is_unaffected && *home != ProjectHome::of(document);
        }
    }

    pub fn note_change_on_disk(&mut self) {
        self.needs_refresh = true;
        self.entries.values_mut().for_each(|entry| entry.is_fresh = false);
    }

    /// Redoes the stale builds, and returns those that they replace so that the caller can choose
    /// when to free them. `None` if nothing has changed since the last call.
    pub fn refresh(&mut self, editor: &mut Editor) -> Option<Vec<Analysis>> {
        if !std::mem::take(&mut self.needs_refresh) {
            return None;
        }
        editor.find_projects_again();
        let roots = editor.folders.iter().filter_map(|folder| project_around(folder));
        let roots = roots.chain(editor.documents().filter_map(|document| document.root.clone()));
        let mut homes: BTreeSet<ProjectHome> = roots.map(ProjectHome::Project).collect();
        self.entries
            .retain(|home, _| homes.contains(home) || matches!(home, ProjectHome::LoneFile(_)));
        let mut replaced: Vec<_> =
            homes.iter().filter_map(|home| self.rebuild(home, editor)).collect();

        // A project may take its sources from a folder that is not below its manifest.
        for document in editor.documents().filter(|document| document.root.is_none()) {
            if !self
                .builds_containing(document)
                .any(|(analysis, _)| analysis.linked.workspace().root.is_some())
            {
                replaced.extend(self.rebuild(&ProjectHome::of(document), editor));
                homes.insert(ProjectHome::of(document));
            }
        }
        self.entries.retain(|home, _| homes.contains(home));
        Some(replaced)
    }

    fn rebuild(&mut self, home: &ProjectHome, editor: &Editor) -> Option<Analysis> {
        let OpenProject { memory, analysis, is_fresh } =
            self.entries.entry(home.clone()).or_default();
        if std::mem::replace(is_fresh, true) {
            return None;
        }
        let build = || match home {
            ProjectHome::Project(root) => {
                Some(Analysis::of_project(root, editor, &self.settings, memory))
            }
            ProjectHome::LoneFile(uri) => {
                Some(Analysis::of_lone_file(editor.document(uri)?, memory))
            }
        };
        // The cache is keyed by content, so a crash leaves nothing wrong in it for the next edit.
        std::mem::replace(analysis, catch_unwind(AssertUnwindSafe(build)).ok().flatten())
    }

    pub fn all(&self) -> impl Iterator<Item = (&ProjectHome, Option<&Analysis>)> {
        self.entries.iter().map(|(home, entry)| (home, entry.analysis.as_ref()))
    }

    pub fn analyses(&self) -> impl Iterator<Item = &Analysis> {
        self.all().filter_map(|(_, analysis)| analysis)
    }

    /// Each build that includes the document, with the document's file in that build.
    pub fn builds_containing(
        &self,
        document: &Document,
    ) -> impl Iterator<Item = (&Analysis, FileId)> {
        self.analyses()
            .filter_map(|analysis| Some((analysis, document.file_in(analysis.linked.sources())?)))
    }

    /// The build that knows most about a document. A project that depends on the document's own
    /// has more packages, and also knows what fills the inputs that the dependency leaves open.
    pub fn best_build_for(&self, document: &Document) -> Option<(&Analysis, FileId)> {
        self.builds_containing(document).max_by_key(|(Analysis { linked, .. }, _)| {
            (linked.workspace().layout.packages.len(), linked.workspace().root == document.root)
        })
    }
}
