//! Compiled modules, kept from one build to the next.
//!
//! An entry is keyed by content, never by date: the hash of the source, and the hash of all that
//! the source sees of other modules. Those two are the compiler's whole input, so a hit cannot be
//! stale. The file is replaced in one step and carries a checksum, so any damage is just a miss.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::files::write_atomically;
use crate::diagnostic::Name;
use crate::module::{Compiled, Interface};

const FOLDER: &str = ".bindery";

pub(super) type Hash = [u8; 32];

#[derive(Clone, Default)]
pub(crate) struct Cache {
    entries: FxHashMap<Name, Arc<Entry>>,
    has_changed: bool,
}

pub(super) struct Entry {
    pub source: Hash,
    /// Kept encoded as well, so that saving the cache re-encodes only what changed.
    encoded: Vec<u8>,
    decoded: OnceLock<Option<Contents>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Contents {
    pub declared: Arc<Interface>,
    pub imports: Hash,
    pub compiled: Arc<Compiled>,
}

impl Entry {
    pub fn new(source: Hash, contents: Contents) -> Self {
        let encoded = postcard::to_stdvec(&contents).unwrap_or_default();
        Self { source, encoded, decoded: OnceLock::from(Some(contents)) }
    }

    pub fn contents(&self) -> Option<&Contents> {
        self.decoded.get_or_init(|| postcard::from_bytes(&self.encoded).ok()).as_ref()
    }
}

type Record<'a> = (&'a str, Hash, &'a serde_bytes::Bytes);

impl Cache {
    pub fn load(root: &Path) -> Self {
        let read = || {
            let path = Some(file_in(root)).filter(|path| path.is_file())?;
            let bytes = fs::read(path).ok()?;
            let (stored, body) = bytes.split_first_chunk::<32>()?;
            let records: Vec<Record> =
                (*stored == checksum(body)).then(|| postcard::from_bytes(body).ok())??;
            let entry = |(name, source, encoded): Record| {
                (
                    name.into(),
                    Arc::new(Entry { source, encoded: encoded.to_vec(), decoded: OnceLock::new() }),
                )
            };
            Some(records.into_iter().map(entry).collect())
        };
        Self { entries: read().unwrap_or_default(), has_changed: false }
    }

    /// A project that cannot be written to still builds, so failure is ignored.
    pub fn save(&mut self, root: &Path) {
        if !std::mem::take(&mut self.has_changed) {
            return;
        }
        let records = self
            .entries
            .iter()
            .map(|(name, it)| (name.as_str(), it.source, serde_bytes::Bytes::new(&it.encoded)));
        let size = self.entries.values().map(|entry| entry.encoded.len() + 100).sum::<usize>();
        let mut bytes = Vec::with_capacity(size + 64);
        bytes.resize(32, 0);
        let Ok(mut bytes) = postcard::to_extend(&records.collect::<Vec<Record>>(), bytes) else {
            return;
        };
        let checksum = checksum(&bytes[32..]);
        bytes[..32].copy_from_slice(&checksum);
        if fs::create_dir(root.join(FOLDER)).is_ok() {
            _ = fs::write(root.join(FOLDER).join(".gitignore"), "*\n");
        }
        // Only ever a plain file: a link or a pipe in its place is not written through.
        if file_in(root).symlink_metadata().is_ok_and(|it| !it.is_file()) {
            _ = fs::remove_file(file_in(root));
        }
        _ = write_atomically(&file_in(root), &bytes, false);
    }

    pub(super) fn get(&self, module: &Name, source: Hash) -> Option<Arc<Entry>> {
        self.entries.get(module).filter(|entry| entry.source == source).cloned()
    }

    pub(super) fn insert(&mut self, module: Name, entry: Entry) {
        self.entries.insert(module, Arc::new(entry));
        self.has_changed = true;
    }

    pub(super) fn retain(&mut self, exists: impl Fn(&Name) -> bool) {
        self.entries.retain(|module, _| exists(module));
    }
}

fn file_in(root: &Path) -> PathBuf {
    root.join(FOLDER).join("modules")
}

/// Covers the identity of this very executable, so that no other build of it trusts the file.
fn checksum(body: &[u8]) -> Hash {
    let executable = std::env::current_exe().and_then(fs::metadata).ok();
    let identity = (env!("CARGO_PKG_VERSION"), executable.map(|it| (it.len(), it.modified().ok())));
    blake3::Hasher::new().update(format!("{identity:?}").as_bytes()).update(body).finalize().into()
}
