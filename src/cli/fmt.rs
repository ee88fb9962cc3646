//! `bindery fmt`.

use std::collections::BTreeSet;

use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};
use walkdir::{DirEntry, WalkDir};

use super::session::{Outcome, REJECTED, Session};
use crate::diagnostic::{
    Code, Diagnostic, FileId, Sources, count, decode, furthest, limits, printable,
};
use crate::store::files::{
    read_bytes, read_standard_input, relative_name, unreadable, write_atomically,
};
use crate::syntax::format::{format_module, format_term};
use crate::workspace::{Locking, SOURCE_EXTENSION, Workspace, is_hidden};

const TERM_EXTENSION: &str = "term";

type Formatter = fn(FileId, &str) -> Result<String, Vec<Diagnostic>>;

#[derive(Args)]
#[command(after_help = "Example:\n  bindery fmt --check src tests")]
pub(super) struct Fmt {
    /// Files or folders, or - for standard input [default: the project's sources and tests]
    #[arg(value_name = "FILES", value_hint = ValueHint::AnyPath)]
    paths: Vec<PathBuf>,
    /// Change nothing: list the files that would change, and exit with 1 if there are any
    #[arg(long)]
    check: bool,
}

impl Fmt {
    pub fn run(&self, session: &Session) -> Outcome {
        if self.paths.iter().any(|path| path == Path::new("-")) {
            return match self.paths.len() {
                1 => self.standard_input(session),
                _ => {
                    Err(session
                        .misuse("`-` stands for standard input, and takes no files beside it"))
                }
            };
        }
        let mut errors = Vec::new();
        let files = match &self.paths[..] {
            [] => project_files(session)?,
            paths => paths.iter().flat_map(|path| files_at(path, &mut errors)).collect(),
        };
        let mut outcome = session.report(&errors, &Sources::default());
        let mut changed = 0;
        for file in &files {
            match self.file(session, file) {
                Ok(differs) => changed += usize::from(differs),
                Err(_) => outcome = Err(REJECTED),
            }
        }
        let total = count(files.len(), "file");
        if !self.check {
            session.tell(&format!("changed {changed} of {total}"));
        } else if changed > 0 {
            session.tell(&format!("{changed} of {total} would change; run this without `--check`"));
            return Err(REJECTED);
        }
        outcome
    }

    /// Formats or checks one file, and returns whether it differed from the standard layout.
    fn file(&self, session: &Session, path: &Path) -> Outcome<bool> {
        let title = path.to_string_lossy();
        let formatter = formatter_for(path).map_err(|error| session.reject(*error))?;
        let bytes = read_bytes(path, &title, limits::SOURCE_BYTES)
            .map_err(|error| session.reject(*error))?;
        let formatted = format(session, &title, &bytes, formatter)?;
        if formatted.as_bytes() == bytes {
            return Ok(false);
        } else if self.check {
            return session.print(&printable(&title)).map(|()| true);
        }
        replace(path, &formatted).map(|()| true).map_err(|cause| {
            let error = Diagnostic::new(Code::File, format!("cannot write {title}: {cause}"));
            session.reject(error.help("it is unchanged; make it and its folder writable"))
        })
    }

    fn standard_input(&self, session: &Session) -> Outcome {
        let title = "<stdin>";
        let bytes = read_standard_input(title).map_err(|error| session.reject(*error))?;
        let formatted = format(session, title, &bytes, format_module_or_term)?;
        if !self.check {
            formatted.strip_suffix('\n').map_or(Ok(()), |text| session.print(text))
        } else if formatted.as_bytes() == bytes {
            Ok(())
        } else {
            session.print(title).and(Err(REJECTED))
        }
    }
}

fn format(session: &Session, title: &str, bytes: &[u8], formatter: Formatter) -> Outcome<String> {
    let text = decode(title, bytes).map_err(|error| session.reject(error))?;
    let mut sources = Sources::default();
    formatter(sources.add(title, None, text.as_str()), &text)
        .map_err(|errors| session.refuse(&errors, &sources))
}

/// Replaces a file unless it is read-only. An atomic write would succeed even then, since it needs
/// only a writable folder.
fn replace(path: &Path, text: &str) -> std::io::Result<()> {
    if path.metadata()?.permissions().readonly() {
        return Err(std::io::Error::other("it is read-only"));
    }
    write_atomically(path, text.as_bytes())
}

fn formatter_for(path: &Path) -> Result<Formatter, Box<Diagnostic>> {
    match path.extension().and_then(|extension| extension.to_str()) {
        Some(SOURCE_EXTENSION) => Ok(format_module),
        Some(TERM_EXTENSION) => Ok(format_term),
        // A script, or a path that turns out not to exist.
        None => Ok(format_module_or_term),
        Some(_) => Err(Box::new(
            Diagnostic::new(Code::File, format!("{} is not a source file", path.display()))
                .help("`fmt` takes modules, which end in `.bind`, and terms, which end in `.term`"),
        )),
    }
}

/// Formats the text as a module, or else as a term. If it is neither, returns the errors of the
/// parse that got further.
fn format_module_or_term(file: FileId, text: &str) -> Result<String, Vec<Diagnostic>> {
    format_module(file, text).or_else(|as_module| {
        format_term(file, text).map_err(|as_term| furthest(as_module, as_term))
    })
}

/// The project's own modules. A project whose files cannot all be found and read is left alone.
fn project_files(session: &Session) -> Outcome<BTreeSet<PathBuf>> {
    let mut options = session.options.clone();
    options.git.locking = Locking::Ignore;
    let workspace = Workspace::open(&session.root()?, &options);
    session.report(&workspace.diagnostics, &workspace.sources)?;
    let here = Path::new(".").canonicalize().unwrap_or_default();
    Ok(workspace.own_source_files().map(|path| relative_name(path, &here).into()).collect())
}

/// A file itself, or the source files under a folder, but for hidden ones.
fn files_at(path: &Path, errors: &mut Vec<Diagnostic>) -> Vec<PathBuf> {
    if !path.is_dir() {
        return vec![path.to_owned()];
    }
    let is_shown = |entry: &DirEntry| !is_hidden(entry.path());
    let is_source = |path: &Path| {
        path.extension()
            .is_some_and(|extension| extension == SOURCE_EXTENSION || extension == TERM_EXTENSION)
    };
    let mut files = Vec::new();
    for entry in WalkDir::new(path).min_depth(1).into_iter().filter_entry(is_shown) {
        match entry {
            Ok(entry) if is_source(entry.path()) && entry.path().is_file() => {
                files.push(entry.path().strip_prefix(".").unwrap_or(entry.path()).to_owned());
            }
            Ok(_) => {}
            Err(cause) => {
                let title = cause.path().unwrap_or(path).display().to_string();
                errors.push(unreadable(&title, &cause.into()));
            }
        }
    }
    files
}
