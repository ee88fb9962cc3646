//! How `add` and `update --tag` change `Linker.toml`: with its comments kept, and only once the
//! project has been read with the new text.

use std::fs::File;
use std::path::{Path, PathBuf};

use toml_edit::DocumentMut;

use super::output::write_output;
use super::session::{Outcome, Session};
use crate::diagnostic::{Code, Diagnostic, Sources};
use crate::manifest::{FILE_NAME, Manifest, Profile, read_manifest};
use crate::store::files::read_text;

pub(super) struct ManifestEdit {
    pub path: PathBuf,
    /// As it was when the edit began.
    pub text: String,
    /// Another edit waits until this one ends, where the system can lock a folder.
    _lock: Option<File>,
}

impl ManifestEdit {
    pub fn begin(session: &Session, root: &Path) -> Outcome<Self> {
        let _lock = File::open(root).and_then(|folder| folder.lock().map(|()| folder)).ok();
        let path = root.join(FILE_NAME);
        let text = read_text(&path, FILE_NAME).map_err(|error| session.reject(*error))?;
        Ok(Self { path, text, _lock })
    }

    /// The manifest before the edit, and the sources that its places are in.
    pub fn read(&self, session: &Session, profiles: &[Profile]) -> Outcome<(Manifest, Sources)> {
        let mut sources = Sources::default();
        let file = sources.add(FILE_NAME, None, self.text.as_str());
        match read_manifest(file, &self.text, profiles) {
            Ok(manifest) => Ok((manifest, sources)),
            Err(errors) => Err(session.refuse(&errors, &sources)),
        }
    }

    /// Writes the new text, unless someone else has changed the file since the edit began.
    pub fn save(&self, session: &Session, edited: &str) -> Outcome {
        if read_text(&self.path, FILE_NAME).ok().as_ref() != Some(&self.text) {
            let error = Diagnostic::new(
                Code::File,
                "Linker.toml was edited meanwhile, so it is left as it is",
            );
            return Err(session.reject(error.help("run the command again")));
        }
        let original = std::fs::read(&self.path).unwrap_or_default();
        write_output(session, &self.path, in_style_of(&original, edited).as_bytes())
    }
}

pub(super) fn parse_for_editing(text: &str) -> Result<DocumentMut, Box<Diagnostic>> {
    text.parse().map_err(|error: toml_edit::TomlError| uneditable(error.message()))
}

pub(super) fn uneditable(reason: &str) -> Box<Diagnostic> {
    let error = Diagnostic::new(Code::Manifest, format!("cannot edit {FILE_NAME}: {reason}"));
    error.help("write the line under [dependencies] by hand").into()
}

/// `text` with the line endings and the byte-order mark of the original file.
fn in_style_of(original: &[u8], text: &str) -> String {
    let mark = if original.starts_with("\u{FEFF}".as_bytes()) { "\u{FEFF}" } else { "" };
    let ending = if original.windows(2).any(|pair| pair == b"\r\n") { "\r\n" } else { "\n" };
    format!("{mark}{}", text.replace('\n', ending))
}
