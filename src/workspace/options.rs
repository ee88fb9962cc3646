//! What a caller says about how a project is to be read.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::GitPolicy;
use crate::diagnostic::Diagnostic;
use crate::manifest::Profile;
use crate::store::files;
use crate::wasm::Validation;

#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    /// Laid over the root manifest, the last on top.
    pub profiles: Vec<Profile>,
    /// Each is `NAME=VALUE`.
    pub settings: Vec<String>,
    /// Text to use in place of what is on disk, by absolute path.
    pub unsaved: HashMap<PathBuf, String>,
    pub git: GitPolicy,
    /// Reads each `source_map` even if the root asks for none, as storing a package must.
    pub reads_source_maps: bool,
    /// For the WebAssembly in stored packages. Only an executable may trust its own.
    pub validation: Validation,
}

impl Options {
    pub(crate) fn text_of(&self, path: &Path, title: &str) -> Result<String, Box<Diagnostic>> {
        match self.unsaved.get(path) {
            Some(text) => crate::diagnostic::decode(title, text.as_bytes()).map_err(Box::new),
            None => files::read_text(path, title),
        }
    }
}
