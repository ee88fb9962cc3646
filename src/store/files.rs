//! Reading and writing whole files, with errors that name the file.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Component, Path, PathBuf};

use crate::diagnostic::{Code, Diagnostic, decode, limits};

/// Reads at most `most + 1` bytes, so that the caller can tell whether the file is too large.
/// `name` is what an error calls the file.
pub(crate) fn read_bytes(path: &Path, name: &str, most: usize) -> Result<Vec<u8>, Box<Diagnostic>> {
    let read = || {
        let file = File::open(path)?;
        let mut bytes = Vec::with_capacity((file.metadata()?.len() as usize).min(most) + 1);
        file.take(most as u64 + 1).read_to_end(&mut bytes).map(|_| bytes)
    };
    read().map_err(|error| Box::new(unreadable(name, &error)))
}

/// Whether it is an ordinary file that starts with these bytes. A pipe is not read, since that
/// would use the bytes up.
pub(crate) fn starts_with(path: &Path, signature: &[u8]) -> bool {
    let mut start = vec![0; signature.len()];
    path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == signature
}

/// Reads standard input as [`read_bytes`] reads a source file.
#[cfg(feature = "cli")]
pub(crate) fn read_standard_input(name: &str) -> Result<Vec<u8>, Box<Diagnostic>> {
    let mut bytes = Vec::new();
    let mut input = io::stdin().take(limits::SOURCE_BYTES as u64 + 1);
    input.read_to_end(&mut bytes).map_err(|cause| unreadable(name, &cause))?;
    Ok(bytes)
}

pub(crate) fn read_text(path: &Path, name: &str) -> Result<String, Box<Diagnostic>> {
    decode(name, &read_bytes(path, name, limits::SOURCE_BYTES)?).map_err(Box::new)
}

pub(crate) fn unreadable(name: &str, error: &io::Error) -> Diagnostic {
    let unreadable = Diagnostic::new(Code::File, format!("cannot read {name}: {error}"));
    unreadable.about_files(&[name]).help(match error.kind() {
        io::ErrorKind::NotFound => {
            "check the spelling of the path; if it is a link, check its target"
        }
        io::ErrorKind::PermissionDenied => "make it readable, or move it out of the sources",
        _ => "check that it is an ordinary file",
    })
}

/// Writes a file so that a kill, a power cut or a full disk leaves either the old contents or the
/// new. An existing file keeps its permissions.
pub(crate) fn write_atomically(path: &Path, bytes: &[u8]) -> io::Result<()> {
    write_whole(path, bytes, |_| Ok(()))
}

/// Like [`write_atomically`], and whoever may read the file may also run it.
pub(crate) fn write_executable(path: &Path, bytes: &[u8]) -> io::Result<()> {
    write_whole(path, bytes, let_readers_run)
}

#[cfg(unix)]
fn let_readers_run(file: &File) -> io::Result<()> {
    use std::os::unix::fs::PermissionsExt;
    let mode = file.metadata()?.permissions().mode();
    file.set_permissions(fs::Permissions::from_mode(mode | (mode & 0o444) >> 2))
}

/// Elsewhere a file's name says whether it can be run.
#[cfg(not(unix))]
fn let_readers_run(_: &File) -> io::Result<()> {
    Ok(())
}

fn write_whole(path: &Path, bytes: &[u8], finish: fn(&File) -> io::Result<()>) -> io::Result<()> {
    // A symbolic link is followed, and a device or a pipe is written to. Neither is replaced.
    if path.starts_with("/dev/fd")
        || ["/dev/stdout", "/dev/stderr"].iter().any(|stream| path == *stream)
    {
        return File::options().append(true).open(path)?.write_all(bytes);
    }
    let path = &follow_links(path)?;
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return fs::write(path, bytes);
    }
    replace_with(path, |mut file| {
        file.write_all(bytes)?;
        existing.into_iter().try_for_each(|old| file.set_permissions(old.permissions()))?;
        finish(file)?;
        file.sync_all()
    })
}

/// The path that a chain of symbolic links ends in, whether or not a file is there yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    const MOST_LINKS: usize = 40;
    let mut path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    for _ in 0..MOST_LINKS {
        let Ok(target) = fs::read_link(&path) else { return Ok(path) };
        path = path.with_file_name("").join(target);
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

/// Fills a temporary file beside `path`, and then renames it to `path`.
pub(super) fn replace_with(
    path: &Path,
    fill: impl FnOnce(&File) -> io::Result<()>,
) -> io::Result<()> {
    let folder =
        path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // `tempfile` would make the file private to its owner. This gives it the usual permissions.
    let file = tempfile::Builder::new().make_in(folder, |name| File::create_new(name))?;
    fill(file.as_file())?;
    file.persist(path).map(drop).map_err(|failed| failed.error)
}

/// `path` as seen from `base`, with `/` between its parts. Both are absolute.
pub(crate) fn relative_name(path: &Path, base: &Path) -> String {
    let shared = path.components().zip(base.components()).take_while(|(a, b)| a == b).count();
    let up = base.components().skip(shared).map(|_| Component::ParentDir);
    let relative: PathBuf = up.chain(path.components().skip(shared)).collect();
    relative.iter().map(|part| part.to_string_lossy()).collect::<Vec<_>>().join("/")
}
