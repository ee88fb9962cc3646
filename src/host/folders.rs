//! Listing folders, and copying and moving files between them.
//!
//! Where an operation involves several paths, its error starts with the one that is at fault.

use std::fs;
use std::io;
use std::path::Path;

use walkdir::WalkDir;

use crate::data::Datum;

pub(super) fn list(folder: &str) -> io::Result<Datum> {
    // A lossy conversion would give the name of another file, or of none.
    let not_text = |name| io::Error::other(format!("the name {name:?} is not UTF-8; rename it"));
    let names =
        fs::read_dir(folder)?.map(|entry| entry?.file_name().into_string().map_err(not_text));
    Ok(sorted(names.collect::<io::Result<_>>()?))
}

pub(super) fn walk(folder: &str) -> Result<Datum, String> {
    // `WalkDir` would also accept a file.
    fs::read_dir(folder).map_err(|error| blame(folder, error))?;
    let mut files = Vec::new();
    for entry in WalkDir::new(folder) {
        let path = entry.map(walkdir::DirEntry::into_path).map_err(|error| {
            let path = error.path().unwrap_or(Path::new(folder)).display().to_string();
            blame(&path, error.io_error().map_or(error.to_string(), io::Error::to_string))
        })?;
        if !path.is_dir() {
            let not_text = |path| format!("{folder}: the name {path:?} is not UTF-8; rename it");
            files.push(path.into_os_string().into_string().map_err(not_text)?);
        }
    }
    Ok(sorted(files))
}

pub(super) fn copy(from: &str, to: &str) -> Result<Datum, String> {
    if !fs::metadata(from).map_err(|error| blame(from, error))?.is_file() {
        return Err(blame(from, "only a file can be copied; `fs.walk` lists those of a folder"));
    }
    fs::File::open(from).map_err(|error| blame(from, error))?;
    // The system would empty the file before it reads it.
    if is_same_file(from, to) {
        return Err(blame(to, format!("it is the same file as {from}")));
    }
    fs::copy(from, to).map(|_| Datum::UNIT).map_err(|error| blame(to, error))
}

pub(super) fn rename(from: &str, to: &str) -> Result<Datum, String> {
    fs::symlink_metadata(from).map_err(|error| blame(from, error))?;
    let failed = |error| blame(from, format!("cannot move it to {to}: {error}"));
    fs::rename(from, to).map(|()| Datum::UNIT).map_err(failed)
}

#[cfg(unix)]
fn is_same_file(one: &str, other: &str) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
    identity(one).is_some_and(|file| Some(file) == identity(other))
}

#[cfg(not(unix))]
fn is_same_file(one: &str, other: &str) -> bool {
    fs::canonicalize(one).is_ok_and(|file| Some(file) == fs::canonicalize(other).ok())
}

fn blame(path: &str, problem: impl std::fmt::Display) -> String {
    format!("{path}: {problem}")
}

fn sorted(mut paths: Vec<String>) -> Datum {
    paths.sort();
    Datum::List(paths.into_iter().map(Datum::text).collect())
}
