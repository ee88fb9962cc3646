//! The editor's state: its open documents, and the URIs and positions by which it refers to them.

mod document;
mod positions;
mod standard;
mod uri;

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;

pub(super) use document::{Document, project_around};
pub(super) use positions::PositionMap;
pub(super) use uri::{path_of, uri_of};

use super::capabilities::ClientCapabilities;
use super::protocol::{Location, TextDocument};
use crate::diagnostic::{FileId, Place, Sources};
use crate::store::files::read_text;
use standard::StandardFiles;

#[derive(Default)]
pub(super) struct Editor {
    /// The folders of its workspace.
    pub folders: Vec<PathBuf>,
    pub capabilities: ClientCapabilities,
    documents: BTreeMap<String, Document>,
    standard: StandardFiles,
}

impl Editor {
    /// `None` for a file that is neither a source nor a manifest.
    pub fn open(&mut self, opened: TextDocument) -> Option<&Document> {
        let document = Document::new(opened, &self.standard)?;
        Some(self.documents.entry(document.uri.clone()).insert_entry(document).into_mut())
    }

    pub fn change(&mut self, uri: &str, version: Option<i64>, text: String) -> Option<&Document> {
        let document = self.documents.get_mut(uri)?;
        (document.version, document.text) = (version, text);
        Some(document)
    }

    pub fn close(&mut self, uri: &str) -> Option<Document> {
        self.documents.remove(uri)
    }

    /// A file that the editor asks about without having opened it.
    pub fn read(&self, uri: &str) -> Option<Document> {
        let text = read_text(&path_of(uri).filter(|path| path.is_file())?, uri).ok();
        Document::new(
            TextDocument { uri: uri.into(), version: None, language_id: None, text },
            &self.standard,
        )
    }

    pub fn document(&self, uri: &str) -> Option<&Document> {
        self.documents.get(uri)
    }

    pub fn documents(&self) -> impl Iterator<Item = &Document> {
        self.documents.values()
    }

    /// Finds each document's project again, since a manifest may have been created or deleted.
    pub fn find_projects_again(&mut self) {
        self.documents.values_mut().for_each(Document::find_project);
    }

    pub fn unsaved(&self) -> HashMap<PathBuf, String> {
        let texts = self
            .documents()
            .flat_map(|document| document.paths.iter().map(|path| (path, &document.text)));
        texts.map(|(path, text)| (path.clone(), text.clone())).collect()
    }

    pub fn document_of(&self, sources: &Sources, file: FileId) -> Option<&Document> {
        self.documents().find(|document| document.is(sources, file))
    }

    pub fn positions<'a>(&self, sources: &'a Sources, file: FileId) -> PositionMap<'a> {
        PositionMap::new(
            sources,
            file,
            self.document_of(sources, file).is_some_and(Document::has_bom),
        )
    }

    /// A file's URI. An open document keeps the one that the editor gave it. The text of a `--set`
    /// has none.
    pub fn uri(&self, sources: &Sources, file: FileId) -> Option<String> {
        let source = sources.get(file);
        match (self.document_of(sources, file), &source.path) {
            (Some(document), _) => Some(document.uri.clone()),
            (None, Some(path)) => Some(uri_of(path)),
            (None, None) => {
                self.standard.write(&source.name, &source.text).map(|path| uri_of(&path))
            }
        }
    }

    pub fn location(&self, sources: &Sources, Place { file, span }: Place) -> Option<Location> {
        Some(Location {
            uri: self.uri(sources, file)?,
            range: self.positions(sources, file).range(span),
        })
    }
}
