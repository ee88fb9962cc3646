//! The build cache: compiled modules and finished links, kept from one build to the next.
//!
//! An entry is keyed by content, never by date. Its keys are the hash of the module's source and
//! the hash of its [`Imports`](crate::module::Imports), which is all that it sees of other modules.
//! Those are the compiler's whole input, so a hit cannot be stale, and entries from different
//! builds can be mixed freely. A [`Fact`] often saves computing the second hash.
//!
//! The entries are in two files. `modules` has them all, and `recent` has the few that changed
//! since `modules` was written, so a small edit writes little.

mod encoding;
mod entry;
mod folder;
mod machine_code;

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
pub(crate) use machine_code::MachineCodeCache;

use crate::diagnostic::Name;

const ALL_MODULES: &str = "modules";
const RECENT: &str = "recent";

/// A hash that records how one module's imports were resolved: given these interfaces and manifests
/// (the *surroundings*), the names that the module mentions resolve to these imports. A build that
/// finds the same fact can reuse the cached imports without resolving them. The hash covers all
/// that resolution reads, so a fact never becomes false.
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
    /// The modules whose entries have changed since the file `modules` was written.
    recent: FxHashSet<Name>,
    /// The facts of the last build.
    facts: FxHashSet<Fact>,
    has_changed: bool,
}

impl Cache {
    pub fn load(root: &Path) -> Self {
        Self::read(&CacheFolder::of(root))
    }

    /// The user's shared cache of standard modules. A file outside a project has no `.bindery/`,
    /// and would otherwise spend most of its start-up compiling them.
    pub fn load_standard_library() -> Self {
        CacheFolder::of_user().map(|folder| Self::read(&folder)).unwrap_or_default()
    }

    /// Saves the standard modules to the user's shared cache, and none of the user's own code.
    pub fn save_standard_library(mut self) {
        self.retain(|module| module.starts_with("std/"));
        if let Some(folder) = CacheFolder::of_user().filter(|_| !self.recent.is_empty()) {
            _ = folder.write(ALL_MODULES, |file| {
                self.write(&FxHashSet::default(), self.entries.keys(), file)
            });
        }
    }

    /// All of it, for a holder that has a checksum of its own.
    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let (mut modules, mut bytes) = (Vec::from_iter(self.entries.keys()), Vec::new());
        modules.sort();
        self.write(&self.facts, modules, &mut bytes).expect("writing to memory cannot fail");
        bytes
    }

    pub(super) fn from_bytes(bytes: Bytes) -> Option<Self> {
        let mut cache = Self::default();
        cache.add(bytes, false).map(|()| cache)
    }

    fn read(folder: &CacheFolder) -> Self {
        let mut cache = Self::default();
        for file in [ALL_MODULES, RECENT] {
            folder.read(file).and_then(|bytes| cache.add(bytes, file == RECENT));
        }
        cache
    }

    /// Adds the entries of one file, as [`Self::write`] wrote it, and takes over its facts.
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

    /// Saves the cache if it has changed. Errors are ignored, so a read-only project still builds.
    pub fn save(&mut self, root: &Path) {
        if !std::mem::take(&mut self.has_changed) {
            return;
        }
        let folder = CacheFolder::of(root);
        let few_have_changed = self.recent.len() * 8 < self.entries.len();
        if few_have_changed {
            _ = folder.write(RECENT, |file| self.write(&self.facts, &self.recent, file));
        } else if folder
            .write(ALL_MODULES, |file| self.write(&self.facts, self.entries.keys(), file))
            .is_ok()
        {
            folder.remove(RECENT);
            self.recent.clear();
        }
    }

    /// The module's latest entry. The caller must compare its keys, since it may be out of date.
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

    /// Writes the facts, and then the entries of `modules`. It buffers, because hashing and writing
    /// are both faster on large pieces.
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
