//! Read-only copies of the standard modules, which otherwise exist only inside the binary.

use std::cell::OnceCell;
use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::store::files::write_atomically;

#[derive(Default)]
pub(super) struct StandardFiles {
    /// Used if the cache folder cannot be written. It is deleted when the server ends.
    temporary: OnceCell<Option<TempDir>>,
}

impl StandardFiles {
    /// Gives the path of the file called `name`, like `std/list.bind`, writing it if need be.
    pub fn write(&self, name: &str, text: &str) -> Option<PathBuf> {
        if !name.starts_with("std/") {
            return None;
        }
        let write_in = |folder: &Path| write_read_only(folder.join(name), text);
        cache_folder().and_then(|folder| write_in(&folder)).or_else(|| {
            write_in(self.temporary.get_or_init(|| tempfile::tempdir().ok()).as_ref()?.path())
        })
    }

    /// The standard module that a path is the copy of.
    pub fn module_at(&self, path: &Path) -> Option<String> {
        let temporary =
            self.temporary.get().into_iter().flatten().map(|folder| folder.path().to_owned());
        let folder = path.parent()?.canonicalize().ok()?;
        let mut homes = cache_folder().into_iter().chain(temporary);
        let is_copy = homes.any(|home| {
            home.join("std").canonicalize().is_ok_and(|std_folder| std_folder == folder)
        });
        is_copy.then_some(format!("std/{}", path.file_stem()?.to_str()?))
    }
}

fn cache_folder() -> Option<PathBuf> {
    let named =
        |variable| std::env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    let cache = named("XDG_CACHE_HOME").or_else(|| named("LOCALAPPDATA"));
    let cache = cache.or_else(|| Some(named("HOME")?.join(".cache")))?;
    Some(cache.join("bindery").join(env!("CARGO_PKG_VERSION")))
}

fn write_read_only(path: PathBuf, text: &str) -> Option<PathBuf> {
    if fs::read(&path).is_ok_and(|old| old == text.as_bytes()) {
        return Some(path);
    }
    fs::create_dir_all(path.parent()?).ok()?;
    write_atomically(&path, text.as_bytes()).ok()?;
    let mut permissions = fs::metadata(&path).ok()?.permissions();
    permissions.set_readonly(true);
    fs::set_permissions(&path, permissions).ok().map(|()| path)
}
