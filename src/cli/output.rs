//! The files that `build` and `merge` write.

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;

use super::session::{CLOSED_PIPE, Exit, Outcome, Session};
use crate::diagnostic::{Code, Diagnostic};
use crate::host::streams;
use crate::pipeline::back_ends::merged_module;
use crate::pipeline::{Linked, Planned};
use crate::store::files::{write_atomically, write_executable};
use crate::wasm::{DebugOptions, Merged, to_text};

const CHECK_FOLDER: &str = "check that its folder exists, can be written to, and has room";

/// A merge fills many buffers only in part, so transparent huge pages would raise its memory use by
/// about half.
pub(super) fn avoid_huge_pages() {
    #[cfg(target_os = "linux")]
    let _ = rustix::thread::disable_transparent_huge_pages(true);
}

/// Whether the output is one of these files, by any path.
pub(super) fn is_among(output: &Path, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> bool {
    let Ok(target) = output.canonicalize() else { return false };
    inputs.into_iter().any(|input| input.as_ref().canonicalize().is_ok_and(|it| it == target))
}

/// One WebAssembly module, from a plan that has no errors.
pub(super) fn merge_and_report(
    session: &Session,
    linked: &Linked,
    planned: &Planned,
    debug: DebugOptions,
) -> Outcome<Merged> {
    let merged = merged_module(linked, planned, debug)
        .map_err(|error| session.refuse(&[*error], linked.sources()))?;
    session.report(&merged.warnings, linked.sources())?;
    Ok(merged)
}

/// What the file of a merged module holds.
pub(super) fn module_file<'m>(
    session: &Session,
    merged: &'m Merged,
    is_text: bool,
) -> Outcome<Cow<'m, [u8]>> {
    if !is_text {
        return Ok(Cow::Borrowed(&merged.bytes));
    }
    let text = to_text(&merged.bytes).map_err(|error| session.reject(*error))?;
    Ok(Cow::Owned(text.into_bytes()))
}

pub(super) fn write_output(session: &Session, path: &Path, bytes: &[u8]) -> Outcome {
    write_atomically(path, bytes).map_err(|cause| failed_write(session, path, &cause, CHECK_FOLDER))
}

pub(super) fn write_executable_output(session: &Session, path: &Path, bytes: &[u8]) -> Outcome {
    write_executable(path, bytes).map_err(|cause| failed_write(session, path, &cause, CHECK_FOLDER))
}

/// Writes what `-o -` asks for.
pub(super) fn write_to_stdout(session: &Session, bytes: &[u8]) -> Outcome {
    let mut stdout = streams::stdout();
    let written = stdout.write_all(bytes).and_then(|()| stdout.flush());
    written.map_err(|cause| failed_write(session, Path::new("-"), &cause, "name a file with -o"))
}

fn failed_write(session: &Session, path: &Path, cause: &io::Error, advice: &str) -> Exit {
    match cause.kind() {
        io::ErrorKind::BrokenPipe => CLOSED_PIPE,
        _ => unwritable(session, path, &cause.to_string(), advice),
    }
}

pub(super) fn unwritable(session: &Session, path: &Path, reason: &str, advice: &str) -> Exit {
    let message = format!("cannot write {}: {reason}", path.display());
    session.reject(Diagnostic::new(Code::File, message).help(advice))
}
