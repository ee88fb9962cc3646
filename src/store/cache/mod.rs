//! Compiled modules and finished links, kept from one build to the next.
//!
//! An entry is keyed by content, never by date: the hash of the source, and the hash of all that
//! the source sees of other modules. Those two are the compiler's whole input, so a hit cannot be
//! stale, and entries from different builds can be mixed freely. Working out the second hash is
//! itself skipped where a *fact* vouches for it; see [`Fact`].
//!
//! Entries are in two files: the bulk, and the few that have changed since it was written.

mod encoding;
mod entry;
mod folder;

use std::io::{self, Write};
use std::path::Path;

use bytes::Bytes;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

pub(crate) use encoding::{Hash, encode, hash_of};
pub(crate) use entry::{
    BodyEntry, BodyKeys, CacheEntry, Encoded, HeadEntry, HeadKeys, StoredWarning,
};
pub(crate) use folder::CacheFolder;

use crate::diagnostic::Name;

const BULK: &str = "modules";
const RECENT: &str = "recent";

/// "Among these interfaces and manifests, what this module mentions gives it these imports."
/// With such a fact, an edit to a body needs no imports worked out. One can never become false.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Fact(Hash);

impl Fact {
    pub fn new(surroundings: &Hash, module: &Name, head: &HeadEntry, body: &BodyEntry) -> Self {
        let mut hasher = blake3::Hasher::new_keyed(surroundings);
        hasher.update(&head.keys.mentions).update(&body.keys.imports);
        Self(hasher.update(module.as_bytes()).finalize().into())
    }
}

#[derive(Clone, Default)]
pub(crate) struct Cache {
    entries: FxHashMap<Name, CacheEntry>,
    /// The modules whose entries are not in the bulk.
    recent: FxHashSet<Name>,
    /// Those that the last build found true.
    facts: FxHashSet<Fact>,
    has_changed: bool,
}

impl Cache {
    pub fn load(root: &Path) -> Self {
        Self::read(&CacheFolder::of(root))
    }

    /// A file on its own has no `.bindery/`, and would spend most of its start on the standard
    /// modules that it uses. So those are kept for each user.
    pub fn load_standard_library() -> Self {
        CacheFolder::of_user().map(|folder| Self::read(&folder)).unwrap_or_default()
    }

    /// Keeps nothing of the user's own code.
    pub fn save_standard_library(mut self) {
        self.retain(|module| module.starts_with("std/"));
        if let Some(folder) = CacheFolder::of_user().filter(|_| !self.recent.is_empty()) {
            _ = folder
                .write(BULK, |file| self.write(&FxHashSet::default(), self.entries.keys(), file));
        }
    }

    fn read(folder: &CacheFolder) -> Self {
        let mut cache = Self::default();
        for file in [BULK, RECENT] {
            folder.read(file).and_then(|bytes| cache.add(bytes, file == RECENT));
        }
        cache
    }

    /// Takes in what [`Self::write`] wrote.
    fn add(&mut self, bytes: Bytes, is_recent: bool) -> Option<()> {
        let rest;
        (self.facts, rest) = postcard::take_from_bytes(&bytes).ok()?;
        let mut rest = bytes.slice_ref(rest);
        while !rest.is_empty() {
            let (module, entry) = CacheEntry::take(&mut rest)?;
            self.recent.extend(is_recent.then(|| module.clone()));
            self.entries.insert(module, entry);
        }
        Some(())
    }

    /// A project that cannot be written to still builds, so failure is ignored.
    pub fn save(&mut self, root: &Path) {
        if !std::mem::take(&mut self.has_changed) {
            return;
        }
        let folder = CacheFolder::of(root);
        if self.recent.len() * 8 < self.entries.len() {
            _ = folder.write(RECENT, |file| self.write(&self.facts, &self.recent, file));
        } else if folder
            .write(BULK, |file| self.write(&self.facts, self.entries.keys(), file))
            .is_ok()
        {
            folder.remove(RECENT);
            self.recent.clear();
        }
    }

    /// The module's last entry, which may be of another source.
    pub(crate) fn get(&self, module: &Name) -> Option<&CacheEntry> {
        self.entries.get(module)
    }

    pub(crate) fn knows(&self, fact: &Fact) -> bool {
        self.facts.contains(fact)
    }

    pub(crate) fn set_facts(&mut self, facts: FxHashSet<Fact>) {
        self.has_changed |= facts != self.facts;
        self.facts = facts;
    }

    pub(crate) fn insert(&mut self, module: Name, entry: CacheEntry) {
        self.recent.insert(module.clone());
        self.entries.insert(module, entry);
        self.has_changed = true;
    }

    pub(crate) fn retain(&mut self, exists: impl Fn(&Name) -> bool) {
        self.entries.retain(|module, _| exists(module));
        self.recent.retain(exists);
    }

    /// Writes large pieces, since hashing and writing are both quicker on those.
    fn write<'a>(
        &self,
        facts: &FxHashSet<Fact>,
        modules: impl IntoIterator<Item = &'a Name>,
        file: &mut dyn Write,
    ) -> io::Result<()> {
        let mut pending = encode(facts);
        for module in modules {
            self.entries[module].write(module, &mut pending);
            if pending.len() > 256 << 10 {
                file.write_all(&pending)?;
                pending.clear();
            }
        }
        file.write_all(&pending)
    }
}
