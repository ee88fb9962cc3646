//! The files in `.bindery/`. Each is replaced in one step and ends in a checksum, so any damage is
//! just a miss.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use bytes::Bytes;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Hash, encode, hash_of};
use crate::store::files::replace_with;
use crate::store::home::user_folder;

pub(crate) struct CacheFolder(PathBuf);

impl CacheFolder {
    pub fn of(root: &Path) -> Self {
        Self(root.join(".bindery"))
    }

    pub(super) fn of_user() -> Option<Self> {
        Some(Self(user_folder()?.join("compiled")))
    }

    /// What was last remembered under `name`, if that was for this key.
    pub fn recall<T: DeserializeOwned>(&self, name: &str, key: &Hash) -> Option<T> {
        postcard::from_bytes(self.read(name)?.strip_prefix(key)?).ok()
    }

    pub fn remember(&self, name: &str, key: &Hash, value: &impl Serialize) {
        _ = self.write(name, |file| file.write_all(&encode(&(key, value))));
    }

    pub(super) fn read(&self, name: &str) -> Option<Bytes> {
        let mut bytes = fs::read(Some(self.0.join(name)).filter(|path| path.is_file())?).ok()?;
        let checksum = bytes.split_off(bytes.len().checked_sub(32)?);
        (hasher().update(&bytes).finalize() == checksum[..]).then(|| bytes.into())
    }

    pub(super) fn write(
        &self,
        name: &str,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        if !self.0.exists() && fs::create_dir_all(&self.0).is_ok() {
            _ = fs::write(self.0.join(".gitignore"), "*\n");
        }
        replace_with(&self.0.join(name), |file| {
            let mut summed = Summed { file, checksum: hasher() };
            fill(&mut summed)?;
            summed.file.write_all(summed.checksum.finalize().as_bytes())
        })
    }

    pub(super) fn remove(&self, name: &str) {
        _ = fs::remove_file(self.0.join(name));
    }
}

struct Summed<'a> {
    file: &'a File,
    checksum: blake3::Hasher,
}

impl Write for Summed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).inspect(|&written| _ = self.checksum.update(&bytes[..written]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// Keyed by the identity of this very executable, so that no other build of it trusts a file.
fn hasher() -> blake3::Hasher {
    static KEY: LazyLock<Hash> = LazyLock::new(|| {
        let executable = std::env::current_exe().and_then(fs::metadata).ok();
        hash_of(&(env!("CARGO_PKG_VERSION"), executable.map(|it| (it.len(), it.modified().ok()))))
    });
    blake3::Hasher::new_keyed(&KEY)
}
