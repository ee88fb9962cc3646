//! The files in `.bindery/`. Each is replaced atomically and ends in a checksum, so a damaged file
//! is just a cache miss.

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

    /// The value last stored under `name` by [`Self::remember`], if it was stored with this key.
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
            let mut writer = ChecksumWriter { file, checksum: hasher() };
            fill(&mut writer)?;
            writer.file.write_all(writer.checksum.finalize().as_bytes())
        })
    }

    pub(super) fn remove(&self, name: &str) {
        _ = fs::remove_file(self.0.join(name));
    }
}

struct ChecksumWriter<'a> {
    file: &'a File,
    checksum: blake3::Hasher,
}

impl Write for ChecksumWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).inspect(|&written| _ = self.checksum.update(&bytes[..written]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// The hasher for checksums. Its key comes from this executable's version, size and date, so
/// another build of Bindery treats the files as damaged.
fn hasher() -> blake3::Hasher {
    static KEY: LazyLock<Hash> = LazyLock::new(|| {
        let executable = std::env::current_exe().and_then(fs::metadata).ok();
        hash_of(&(
            env!("CARGO_PKG_VERSION"),
            executable.map(|file| (file.len(), file.modified().ok())),
        ))
    });
    blake3::Hasher::new_keyed(&KEY)
}
