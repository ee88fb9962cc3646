//! The user's git settings, as they apply in the project's folder.
//!
//! People keep the credentials or URL rewrites for one set of projects under
//! `[includeIf "gitdir:~/work/"]`. We fetch in a repository elsewhere, where that condition is
//! false. So git is asked what its settings are in the project, and the fetch is given those.
//! The settings of the project's own repository are left out, as they are for `git clone`.

use std::io::{self, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use tempfile::NamedTempFile;

use super::command::git_outside_any_hook;

struct GitSetting {
    /// Like `system`, `global` or `local`.
    scope: Vec<u8>,
    /// `section.name` or `section.subsection.name`.
    key: Vec<u8>,
    value: Option<Vec<u8>>,
}

/// A file in `scratch` to take the place of the system's and the user's settings, or `None` if no
/// setting depends on the folder. Only its owner can read it, since it may hold credentials.
pub(super) fn resolved_for(project: &Path, scratch: &Path) -> io::Result<Option<NamedTempFile>> {
    let mut settings = list(git_outside_any_hook().current_dir(project));
    if !settings.iter().any(|setting| setting.key.starts_with(b"includeif.")) {
        return Ok(None);
    }
    let is_in_repository = settings.iter().any(|setting| setting.scope == b"local");
    if !is_in_repository && let Some(inside) = list_in_temporary_repository(project) {
        settings = inside;
    }
    let mut file = NamedTempFile::new_in(scratch)?;
    for setting in settings.iter().filter(|setting| setting.is_passed_on()) {
        file.write_all(&setting.as_lines())?;
    }
    Ok(Some(file))
}

/// Git tests `gitdir:` only in a repository, so a project that has none gets one for a moment.
fn list_in_temporary_repository(project: &Path) -> Option<Vec<GitSetting>> {
    let folder = tempfile::Builder::new().prefix(".bindery-git-").tempdir_in(project).ok()?;
    let git = || {
        let mut git = git_outside_any_hook();
        git.env("GIT_DIR", folder.path());
        git
    };
    let made = git().args(["init", "--quiet", "--bare", "--template="]).output().ok()?;
    made.status.success().then(|| list(&mut git()))
}

/// Gives nothing if git fails. The fetch then meets the same failure, and reports it.
fn list(git: &mut Command) -> Vec<GitSetting> {
    let listed = git.args(["config", "--list", "--show-scope", "-z"]).stdin(Stdio::null()).output();
    let output = listed.ok().filter(|it| it.status.success()).map_or(vec![], |it| it.stdout);
    // Each setting is `SCOPE\0KEY\nVALUE\0`, or `SCOPE\0KEY\0` if it has no value.
    let words = Vec::from_iter(output.split(|&byte| byte == 0));
    let setting = |[scope, entry]: &[&[u8]; 2]| {
        let mut parts = entry.splitn(2, |&byte| byte == b'\n').map(<[u8]>::to_vec);
        let key = parts.next().unwrap_or_default();
        GitSetting { scope: scope.to_vec(), key, value: parts.next() }
    };
    words.as_chunks().0.iter().map(setting).collect()
}

impl GitSetting {
    /// An include is not, since the listing has its contents already.
    fn is_passed_on(&self) -> bool {
        let is_include = self.key.starts_with(b"include.") || self.key.starts_with(b"includeif.");
        !is_include && !matches!(&self.scope[..], b"local" | b"worktree" | b"command")
    }

    /// As it is written in a file, under a heading of its own.
    fn as_lines(&self) -> Vec<u8> {
        let parts = Vec::from_iter(self.key.split(|&byte| byte == b'.'));
        let [section, subsection @ .., name] = &parts[..] else { return vec![] };
        let subsection = match subsection {
            [] => vec![],
            words => [b" ".to_vec(), quoted(&words.join(&b'.'))].concat(),
        };
        let value = self.value.as_ref().map(|value| [b" = ".to_vec(), quoted(value)].concat());
        [b"[", *section, &subsection, b"]\n", name, &value.unwrap_or_default(), b"\n"].concat()
    }
}

fn quoted(text: &[u8]) -> Vec<u8> {
    let mut quoted = vec![b'"'];
    for &byte in text {
        match byte {
            b'\n' => quoted.extend(b"\\n"),
            b'"' | b'\\' => quoted.extend([b'\\', byte]),
            _ => quoted.push(byte),
        }
    }
    quoted.push(b'"');
    quoted
}
