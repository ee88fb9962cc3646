//! Git LFS pointers: small text files that a repository holds in place of large ones.

use std::path::Path;

use super::git::Checkout;
use crate::diagnostic::{Code, Diagnostic};
use crate::store::files::starts_with;

/// Fails if the file is a pointer, and says how to get the real one. `checkout` is that of the git
/// dependency that the file belongs to, if it belongs to one.
pub(super) fn refuse_pointer(
    path: &Path,
    title: &str,
    checkout: Option<&Checkout>,
) -> Result<(), Box<Diagnostic>> {
    if !starts_with(path, b"version https://git-lfs") {
        return Ok(());
    }
    const PULL: &str = "`git lfs install --local && git lfs pull`";
    let message = format!("{title} is a Git LFS pointer, not the module itself");
    let code = if super::is_wasm_path(path) { Code::BadWasm } else { Code::File };
    let error = Diagnostic::new(code, message).about_files(&[title]);
    let Some(Checkout { address, commit, .. }) = checkout else {
        return Err(error.help(format!("run {PULL} in the repository that holds it")).into());
    };
    let (url, folder) = (address.for_git(), format!("vendor/{}", address.short_name()));
    let error = error
        .note("bindery does not fetch the LFS files of a git dependency")
        .help(format!("make a clone: `git clone '{url}' '{folder}'`"))
        .help(format!("in the clone, run `git checkout {commit}`, and then {PULL}"))
        .help(format!(
            "in the dependency's line, write `path = \"{folder}\"` in place of `git` and its \
             revision; if that line is in another git dependency, clone that one too"
        ));
    Err(error.into())
}
