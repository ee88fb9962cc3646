//! Compiled modules and finished links, kept from one build to the next.
//!
//! An entry is keyed by content, never by date: the hash of the source, and the hash of all that
//! the source sees of other modules. Those two are the compiler's whole input, so a hit cannot be
//! stale, and entries from different builds can be mixed freely. Working out the second hash is
//! itself skipped where a *fact* vouches for it; see `SourceUnit::fact`.
//!
//! Entries are in two files: the bulk, and the few that have changed since it was written.

mod entry;
mod folder;

use std::io::{self, Write};
use std::path::Path;

use bytes::Bytes;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

pub(super) use entry::{
    Compilation, CompilationKeys, Declaration, DeclarationKeys, Encoded, Entry,
};
pub(super) use folder::Folder;

use crate::diagnostic::Name;

const BULK: &str = "modules";
const RECENT: &str = "recent";

pub(super) type Hash = [u8; 32];

pub(super) fn encode(value: &impl Serialize) -> Vec<u8> {
    // Most values fit on the stack, which spares the vector its regrowth.
    let short = postcard::to_slice(value, &mut [0; 4096]).map(|bytes| bytes.to_vec());
    short.or_else(|_| postcard::to_stdvec(value)).expect("postcard takes all that the cache holds")
}

pub(super) fn hash_of(value: &impl Serialize) -> Hash {
    blake3::hash(&encode(value)).into()
}

#[derive(Clone, Default)]
pub(crate) struct Cache {
    entries: FxHashMap<Name, Entry>,
    /// The modules whose entries are not in the bulk.
    recent: FxHashSet<Name>,
    /// Hashes of statements that the last build found true. One cannot become false, only unasked.
    facts: FxHashSet<Hash>,
    has_changed: bool,
}

impl Cache {
    pub fn load(root: &Path) -> Self {
        let (mut cache, folder) = (Self::default(), Folder::of(root));
        for file in [BULK, RECENT] {
            folder.read(file).and_then(|bytes| cache.add(bytes, file == RECENT));
        }
        cache
    }

    /// Takes in what [`Self::write`] wrote.
    pub(super) fn add(&mut self, bytes: Bytes, is_recent: bool) -> Option<()> {
        let rest;
        (self.facts, rest) = postcard::take_from_bytes(&bytes).ok()?;
        let mut rest = bytes.slice_ref(rest);
        while !rest.is_empty() {
            let (module, entry) = Entry::take(&mut rest)?;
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
        let folder = Folder::of(root);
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
    pub(super) fn get(&self, module: &Name) -> Option<&Entry> {
        self.entries.get(module)
    }

    pub(super) fn knows(&self, fact: &Hash) -> bool {
        self.facts.contains(fact)
    }

    pub(super) fn set_facts(&mut self, facts: FxHashSet<Hash>) {
        self.has_changed |= facts != self.facts;
        self.facts = facts;
    }

    pub(super) fn insert(&mut self, module: Name, entry: Entry) {
        self.recent.insert(module.clone());
        self.entries.insert(module, entry);
        self.has_changed = true;
    }

    pub(super) fn retain(&mut self, exists: impl Fn(&Name) -> bool) {
        self.entries.retain(|module, _| exists(module));
        self.recent.retain(exists);
    }

    /// Writes large pieces, since hashing and writing are both quicker on those.
    fn write<'a>(
        &self,
        facts: &FxHashSet<Hash>,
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

    /// The entries alone, in an order that does not vary.
    #[cfg(test)]
    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let (mut modules, mut bytes): (Vec<_>, _) = (self.entries.keys().collect(), Vec::new());
        modules.sort();
        self.write(&FxHashSet::default(), modules, &mut bytes).unwrap();
        bytes
    }
}
