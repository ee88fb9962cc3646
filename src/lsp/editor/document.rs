//! An open document, and the project that it belongs to.

use std::path::{Path, PathBuf};

use super::standard::StandardFiles;
use super::uri::path_of;
use crate::diagnostic::{FileId, Sources, decode};
use crate::lsp::protocol::TextDocument;
use crate::manifest::FILE_NAME;
use crate::workspace::{SOURCE_EXTENSION, find_root};

pub(in crate::lsp) struct Document {
    pub uri: String,
    pub version: Option<i64>,
    /// As the editor has it, with its own line endings.
    pub text: String,
    pub is_manifest: bool,
    /// The standard module that this is a read-only copy of.
    pub standard_module: Option<String>,
    /// The folder of the nearest manifest.
    pub root: Option<PathBuf>,
    /// The paths by which a build may reach it. Symbolic links can make that more than one.
    pub paths: Vec<PathBuf>,
}

impl Document {
    pub(super) fn new(opened: TextDocument, standard: &StandardFiles) -> Option<Self> {
        let path = path_of(&opened.uri);
        let is_manifest = path.as_ref().is_some_and(|path| path.ends_with(FILE_NAME));
        let is_source = opened.language_id.as_deref() == Some("bindery")
            || path.as_ref().is_none_or(|path| {
                path.extension().is_some_and(|extension| extension == SOURCE_EXTENSION)
            });
        let mut document = Self {
            uri: opened.uri,
            version: opened.version,
            text: opened.text.filter(|_| is_source || is_manifest)?,
            is_manifest,
            standard_module: path.and_then(|path| standard.module_at(&path)),
            root: None,
            paths: vec![],
        };
        document.find_project();
        Some(document)
    }

    pub(super) fn find_project(&mut self) {
        let Some(path) = path_of(&self.uri).filter(|_| self.standard_module.is_none()) else {
            return;
        };
        self.paths = vec![resolved(&path)];
        // Look for the manifest before resolving links, since a source may link out of its project.
        let is_root = |folder: &&Path| self.is_manifest || folder.join(FILE_NAME).exists();
        let Some(folder) = path.ancestors().skip(1).find(is_root) else {
            self.root = project_around(&self.paths[0]);
            return;
        };
        let root = resolved(folder);
        self.paths.extend(path.strip_prefix(folder).map(|inner| root.join(inner)));
        self.paths.dedup();
        self.root = Some(root);
    }

    /// Whether a file of a build is this document. A file outside every source folder is identified
    /// by its URI.
    pub fn is(&self, sources: &Sources, file: FileId) -> bool {
        let source = sources.get(file);
        match (&source.path, &self.standard_module) {
            (Some(path), _) => self.paths.contains(path),
            (None, Some(module)) => source.name.strip_suffix(".bind") == Some(module),
            (None, None) => source.name == self.uri,
        }
    }

    pub fn file_in(&self, sources: &Sources) -> Option<FileId> {
        sources.iter().map(|(file, _)| file).find(|&file| self.is(sources, file))
    }

    /// Whether the text starts with a byte-order mark. Most editors do not send one, but one that
    /// does counts it as a column.
    pub fn has_bom(&self) -> bool {
        self.text.starts_with('\u{FEFF}')
    }

    /// The text as the compiler reads it, for the features that need no build.
    pub fn as_source(&self) -> Option<(Sources, FileId)> {
        let mut sources = Sources::default();
        let file = sources.add(&self.uri, None, decode(&self.uri, self.text.as_bytes()).ok()?);
        Some((sources, file))
    }
}

/// The folder of the nearest manifest at or above a path, which need not exist.
pub(in crate::lsp) fn project_around(path: &Path) -> Option<PathBuf> {
    find_root(path.ancestors().find(|folder| folder.is_dir())?).ok()?
}

/// The canonical form of as much of the path as exists, and then the rest.
fn resolved(path: &Path) -> PathBuf {
    let resolve = |known: &Path| {
        let (known, rest) = (known.canonicalize().ok()?, path.strip_prefix(known).ok()?);
        Some(known.components().chain(rest.components()).collect())
    };
    path.ancestors().find_map(resolve).unwrap_or_else(|| path.to_owned())
}
