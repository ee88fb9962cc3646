//! Compiled modules, kept from one build to the next.
//!
//! An entry is keyed by content, never by date: the hash of the source, and the hash of all that
//! the source sees of other modules. Those two are the compiler's whole input, so a hit cannot be
//! stale, and entries from different builds can be mixed freely.
//!
//! There are two files: the bulk, and the few entries that have changed since it was written. Each
//! is replaced in one step and ends in a checksum, so any damage is just a miss.

use std::borrow::Cow;
use std::fs;
use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use super::files::replace_with;
use crate::calculus::OpenDefinitions;
use crate::diagnostic::Name;
use crate::module::{Compiled, Interface};

const FOLDER: &str = ".bindery";
const BULK: &str = "modules";
const RECENT: &str = "recent";

pub(super) type Hash = [u8; 32];

#[derive(Clone, Default)]
pub(crate) struct Cache {
    entries: FxHashMap<Name, Arc<Entry>>,
    /// Hashes of statements that the last build found true. One cannot become false, only unasked.
    facts: FxHashSet<Hash>,
    has_changed: bool,
}

pub(super) struct Entry {
    source: Hash,
    /// Kept encoded as well, so that saving the cache encodes nothing again.
    encoded: (Arc<Cow<'static, [u8]>>, Range<usize>),
    decoded: OnceLock<Option<Contents>>,
    is_in_bulk: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Contents {
    pub declared: Arc<Interface>,
    pub outline: Hash,
    pub imports: Hash,
    pub compiled: Arc<Compiled>,
    pub code: Arc<OpenDefinitions>,
}

/// What stands before each entry in a file: its module, its source's hash and its length.
type Heading<'a> = (&'a str, Hash, usize);

impl Entry {
    pub fn new(source: Hash, contents: Contents) -> Self {
        let mut bytes =
            postcard::to_extend(&contents, Vec::with_capacity(16 << 10)).unwrap_or_default();
        bytes.shrink_to_fit();
        let (range, decoded) = (0..bytes.len(), OnceLock::from(Some(contents)));
        Self { source, encoded: (Arc::new(bytes.into()), range), decoded, is_in_bulk: false }
    }

    pub fn contents(&self) -> Option<&Contents> {
        self.decoded.get_or_init(|| postcard::from_bytes(self.bytes()).ok()).as_ref()
    }

    fn bytes(&self) -> &[u8] {
        &self.encoded.0[self.encoded.1.clone()]
    }
}

impl Cache {
    pub fn load(root: &Path) -> Self {
        let mut cache = Self::default();
        for file in [BULK, RECENT] {
            cache.read(&root.join(FOLDER).join(file), file == BULK);
        }
        cache
    }

    fn read(&mut self, path: &Path, is_in_bulk: bool) -> Option<()> {
        let mut bytes = fs::read(Some(path).filter(|path| path.is_file())?).ok()?;
        let checksum = bytes.split_off(bytes.len().checked_sub(32)?);
        (hasher().update(&bytes).finalize() == checksum[..])
            .then(|| self.add(bytes.into(), is_in_bulk))?
    }

    /// Takes in what [`encode`] wrote.
    pub(super) fn add(&mut self, bytes: Cow<'static, [u8]>, is_in_bulk: bool) -> Option<()> {
        let bytes = Arc::new(bytes);
        let mut rest;
        (self.facts, rest) = postcard::take_from_bytes(&bytes).ok()?;
        while !rest.is_empty() {
            let ((module, source, length), after): (Heading, _) =
                postcard::take_from_bytes(rest).ok()?;
            let start = bytes.len() - after.len();
            rest = after.get(length..)?;
            let (encoded, decoded) = ((bytes.clone(), start..start + length), OnceLock::new());
            self.entries
                .insert(module.into(), Arc::new(Entry { source, encoded, decoded, is_in_bulk }));
        }
        Some(())
    }

    /// A project that cannot be written to still builds, so failure is ignored.
    pub fn save(&mut self, root: &Path) {
        if !std::mem::take(&mut self.has_changed) {
            return;
        }
        let folder = root.join(FOLDER);
        if fs::create_dir(&folder).is_ok() {
            _ = fs::write(folder.join(".gitignore"), "*\n");
        }
        let recent: Vec<_> = self.entries.iter().filter(|(_, entry)| !entry.is_in_bulk).collect();
        if recent.len() * 8 < self.entries.len() {
            _ = self.write(&folder.join(RECENT), recent);
        } else if self.write(&folder.join(BULK), self.entries.iter().collect()).is_ok() {
            _ = fs::remove_file(folder.join(RECENT));
        }
    }

    pub(super) fn get(&self, module: &Name, source: Hash) -> Option<Arc<Entry>> {
        self.entries.get(module).filter(|entry| entry.source == source).cloned()
    }

    pub(super) fn knows(&self, fact: &Hash) -> bool {
        self.facts.contains(fact)
    }

    pub(super) fn set_facts(&mut self, facts: FxHashSet<Hash>) {
        self.has_changed |= facts != self.facts;
        self.facts = facts;
    }

    pub(super) fn insert(&mut self, module: Name, entry: Entry) {
        self.entries.insert(module, Arc::new(entry));
        self.has_changed = true;
    }

    pub(super) fn retain(&mut self, exists: impl Fn(&Name) -> bool) {
        self.entries.retain(|module, _| exists(module));
    }

    fn write(&self, path: &Path, entries: Entries) -> io::Result<()> {
        replace_with(path, |mut file| {
            let mut checksum = hasher();
            encode(&self.facts, entries, |piece| {
                checksum.update(piece);
                file.write_all(piece)
            })?;
            file.write_all(checksum.finalize().as_bytes())
        })
    }

    /// The entries alone, in an order that does not vary.
    #[cfg(test)]
    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let (mut entries, mut bytes): (Entries, _) = (self.entries.iter().collect(), Vec::new());
        entries.sort_by_key(|(module, _)| *module);
        encode(&FxHashSet::default(), entries, |piece| bytes.write_all(piece)).unwrap();
        bytes
    }
}

type Entries<'a> = Vec<(&'a Name, &'a Arc<Entry>)>;

/// Emits large pieces, since hashing and writing are both quicker on those.
fn encode(
    facts: &FxHashSet<Hash>,
    entries: Entries,
    mut emit: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let mut pending = postcard::to_stdvec(facts).map_err(io::Error::other)?;
    for (module, entry) in entries {
        let heading: Heading = (module, entry.source, entry.bytes().len());
        pending = postcard::to_extend(&heading, pending).map_err(io::Error::other)?;
        pending.extend_from_slice(entry.bytes());
        if pending.len() > 256 << 10 {
            emit(&pending)?;
            pending.clear();
        }
    }
    emit(&pending)
}

/// Keyed by the identity of this very executable, so that no other build of it trusts a file.
fn hasher() -> blake3::Hasher {
    let executable = std::env::current_exe().and_then(fs::metadata).ok();
    let identity = (env!("CARGO_PKG_VERSION"), executable.map(|it| (it.len(), it.modified().ok())));
    blake3::Hasher::new_keyed(blake3::hash(format!("{identity:?}").as_bytes()).as_bytes())
}
