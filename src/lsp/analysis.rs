//! One build of a project from the editor's text, and its diagnostics.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::editor::{Document, Editor};
use crate::diagnostic::{Code, Diagnostic, FileId, decode};
use crate::link::{PartId, UnitId};
use crate::manifest::FILE_NAME;
use crate::pipeline::{self, Linked};
use crate::store::cache::Cache;
use crate::store::files::relative_name;
use crate::workspace::{Options, Workspace, find_root};

/// The linking flags that `bindery lsp` was started with.
pub(super) struct LinkSettings {
    pub options: Options,
    pub main: Option<String>,
}

/// The state that is kept from one build of a project to the next.
#[derive(Default)]
pub(super) struct ProjectState {
    /// Loaded from disk but never saved, since it is built from text that may not be saved either.
    cache: Option<Cache>,
    usable_manifests: HashMap<PathBuf, String>,
}

pub(super) struct Analysis {
    pub linked: Linked,
    pub diagnostics: Vec<Diagnostic>,
    /// Set if a manifest cannot be read: the project as it is now, with its errors. `linked` is
    /// then built from the last manifests that could be read, so that the sources can still be
    /// explored.
    pub broken_workspace: Option<Workspace>,
}

impl Analysis {
    pub fn of_project(
        root: &Path,
        editor: &Editor,
        settings: &LinkSettings,
        memory: &mut ProjectState,
    ) -> Self {
        let options = Options { unsaved: editor.unsaved(), ..settings.options.clone() };
        let (mut workspace, mut broken_workspace) = (Workspace::open(root, &options), None);
        if workspace.is_usable {
            memory.remember_manifests(&workspace);
        } else {
            broken_workspace =
                Some(std::mem::replace(&mut workspace, memory.fallback_workspace(root, options)));
        }
        let own = editor.documents().filter(|document| document.root.as_deref() == Some(root));
        own.for_each(|document| include(&mut workspace, document));
        settings.main.iter().for_each(|main| workspace.request(main));

        let cache = memory.cache.get_or_insert_with(|| Cache::load(root));
        let linked = pipeline::compile_and_link(workspace, cache);
        let mut diagnostics = linked.check(settings.main.as_deref());
        // Any other error might be caused by the substituted manifest.
        diagnostics.retain(|error| broken_workspace.is_none() || error.code == Code::Syntax);
        Self { linked, diagnostics, broken_workspace }
    }

    /// A file outside any project is compiled but not linked, since `--set` may fill its inputs.
    pub fn of_lone_file(document: &Document, memory: &mut ProjectState) -> Self {
        let mut workspace = Workspace::bare(&Options::default());
        match &document.standard_module {
            Some(module) => workspace.request(module),
            None => include(&mut workspace, document),
        }
        // The file may be outside a project only because its manifest's name is misspelt.
        let search = document.paths.first().and_then(|path| find_root(path.parent()?).err());
        workspace
            .diagnostics
            .extend(search.map(|error| *error).filter(|error| error.code == Code::Manifest));
        let linked = pipeline::compile_and_link(workspace, memory.cache.get_or_insert_default());
        Self { diagnostics: linked.diagnostics(|_| true), linked, broken_workspace: None }
    }

    pub fn unit_of(&self, file: FileId) -> Option<UnitId> {
        let units = &self.linked.link.instances.library.units;
        units.iter().position(|unit| unit.source_file() == Some(file)).map(|at| UnitId(at as u32))
    }

    /// Every copy of every unit.
    pub fn parts(&self) -> impl Iterator<Item = PartId> {
        self.linked.link.instances.all_parts()
    }

    pub fn is_manifest(&self, file: FileId) -> bool {
        self.linked.sources().get(file).path.as_ref().is_some_and(|path| path.ends_with(FILE_NAME))
    }

    /// Whether an edit to the document could change the build.
    pub fn depends_on(&self, document: &Document) -> bool {
        let folders = &self.linked.workspace().folders;
        self.broken_workspace.is_some()
            || document.file_in(self.linked.sources()).is_some()
            || document
                .paths
                .iter()
                .any(|path| folders.iter().any(|folder| path.starts_with(folder)))
    }
}

impl ProjectState {
    fn remember_manifests(&mut self, workspace: &Workspace) {
        let files = workspace
            .sources
            .iter()
            .filter_map(|(_, source)| Some((source.path.as_ref()?, &source.text)));
        let manifests = files.filter(|(path, _)| path.ends_with(FILE_NAME));
        self.usable_manifests =
            manifests.map(|(path, text)| (path.clone(), text.to_string())).collect();
    }

    /// The project under its last usable manifests, or else under an empty one.
    fn fallback_workspace(&self, root: &Path, options: Options) -> Workspace {
        let mut options = Options { settings: vec![], ..options };
        options.unsaved.extend(self.usable_manifests.clone());
        if !self.usable_manifests.is_empty() {
            let workspace = Workspace::open(root, &options);
            if workspace.is_usable {
                return workspace;
            }
        }
        options.unsaved.insert(root.join(FILE_NAME), String::new());
        Workspace::open(root, &options)
    }
}

/// Adds an open document that is in none of the source folders. Its module name has a dot, so no
/// `use` can reach it.
fn include(workspace: &mut Workspace, document: &Document) {
    if document.is_manifest || document.file_in(&workspace.sources).is_some() {
        return;
    }
    let stem = document.paths.first().and_then(|path| path.file_stem()?.to_str());
    let name = format!("{}.bind", stem.unwrap_or("untitled"));
    let is_document = |file: &String| {
        let mut paths = document.paths.iter();
        workspace
            .root
            .as_ref()
            .is_some_and(|root| paths.any(|path| relative_name(path, root) == *file))
    };
    match decode(&name, document.text.as_bytes()) {
        Ok(text) => _ = workspace.add_text(&name, &document.uri, &text),
        Err(_)
            if workspace.diagnostics.iter().any(|error| error.files().iter().any(is_document)) => {}
        Err(error) => workspace.diagnostics.push(error),
    }
}
