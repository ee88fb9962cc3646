//! Compiled WebAssembly, in one file for each key. A file is machine code, and then a checksum.
//!
//! Whoever can write one of these files can run any code as the user. So they are in the user's own
//! folder and not in `.bindery/`, which may come with a clone, or lie in a folder that a sandboxed
//! module has been granted.

use std::fs::{self, File, Metadata};
use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use super::Hash;
use crate::store::home::user_folder;

const MOST_BYTES: u64 = 1 << 30;
/// A smaller file counts as this much, which also bounds the number of files.
const LEAST_CHARGE: u64 = 256 << 10;
/// A file's date says when it was last used, to within this.
const DATE_PRECISION: Duration = Duration::from_secs(600);

#[derive(Clone)]
pub(crate) struct MachineCodeCache {
    folder: PathBuf,
    most_bytes: u64,
}

impl MachineCodeCache {
    /// How much of a file comes after the code.
    pub const CHECKSUM_BYTES: usize = size_of::<Hash>();

    pub fn of_user() -> Option<Self> {
        Some(Self::new(user_folder()?.join("machine-code"), MOST_BYTES))
    }

    pub(in crate::store) fn new(folder: PathBuf, most_bytes: u64) -> Self {
        Self { folder, most_bytes }
    }

    /// A file that starts with exactly what was inserted under this key.
    pub fn open(&self, key: &Hash) -> Option<File> {
        let path = Some(self.path(key)).filter(|path| path.is_file())?;
        let mut file = File::open(path).ok()?;
        let metadata = file.metadata().ok().filter(is_private)?;

        let mut checksum = Hash::default();
        let code_length = metadata.len().checked_sub(Self::CHECKSUM_BYTES as u64)?;
        let mut hasher = blake3::Hasher::new_keyed(key);
        hasher.update_reader((&file).take(code_length)).ok()?;
        file.read_exact(&mut checksum).ok()?;
        if hasher.finalize() != checksum {
            return None;
        }
        let age = metadata.modified().ok().and_then(|date| date.elapsed().ok());
        if age.is_none_or(|age| age > DATE_PRECISION) {
            _ = file.set_modified(SystemTime::now());
        }
        Some(file)
    }

    /// If the folder cannot be written, the code is just not kept.
    pub fn insert(&self, key: &Hash, code: &[u8]) {
        _ = self.make_room(code.len() as u64);
        _ = self.write(key, code);
    }

    fn path(&self, key: &Hash) -> PathBuf {
        self.folder.join(data_encoding::HEXLOWER.encode(key))
    }

    fn write(&self, key: &Hash, code: &[u8]) -> io::Result<()> {
        fs::create_dir_all(&self.folder)?;
        // Only its owner can read or write a temporary file.
        let mut file = tempfile::NamedTempFile::new_in(&self.folder)?;
        file.write_all(code)?;
        file.write_all(blake3::keyed_hash(key, code).as_bytes())?;
        file.persist(self.path(key)).map(drop).map_err(|failed| failed.error)
    }

    /// Removes the files that have gone unused for longest, among them any that a killed run left.
    fn make_room(&self, new_bytes: u64) -> io::Result<()> {
        let describe = |entry: io::Result<fs::DirEntry>| {
            let entry = entry.ok()?;
            let metadata = entry.metadata().ok()?;
            Some((metadata.modified().ok()?, metadata.len(), entry.path()))
        };
        let mut files = Vec::from_iter(fs::read_dir(&self.folder)?.filter_map(describe));
        files.sort();
        let mut total = new_bytes.max(LEAST_CHARGE);
        for (_, bytes, path) in files.into_iter().rev() {
            total += bytes.max(LEAST_CHARGE);
            if total > self.most_bytes {
                _ = fs::remove_file(path);
            }
        }
        Ok(())
    }
}

/// Whether the file is this user's, and no other can write it.
#[cfg(unix)]
fn is_private(metadata: &Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    const WRITABLE_BY_OTHERS: u32 = 0o022;
    metadata.uid() == rustix::process::geteuid().as_raw()
        && metadata.mode() & WRITABLE_BY_OTHERS == 0
}

/// Elsewhere the user's folder is private by the system's default.
#[cfg(not(unix))]
fn is_private(_: &Metadata) -> bool {
    true
}
