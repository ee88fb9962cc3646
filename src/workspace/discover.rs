//! Finds the module files of each package, and names them.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;
use unicode_normalization::UnicodeNormalization;
use walkdir::{DirEntry, WalkDir};

use super::home::PackageHome;
use super::{Options, SOURCE_EXTENSION, Workspace, lfs};
use crate::diagnostic::{Code, Diagnostic, Name};
use crate::manifest::FILE_NAME;
use crate::package::{PackageId, Role};
use crate::store::bmod::BMOD_EXTENSION;
use crate::store::files::{relative_name, unreadable};
use crate::syntax::{is_identifier, normalize};

const TESTS_FOLDER: &str = "tests";

pub(super) struct Found {
    pub name: Name,
    pub package: PackageId,
    pub role: Role,
    pub path: PathBuf,
    /// The path from the project's root, for messages.
    pub title: String,
}

/// Sorted by name.
pub(super) fn module_files(
    workspace: &mut Workspace,
    homes: &[PackageHome],
    options: &Options,
) -> Vec<Found> {
    let layout = workspace.layout.clone();
    let mut finder = FileFinder { workspace, options, homes, found: vec![] };
    for &id in &layout.order {
        let (package, home) = (layout.package(id), &homes[id.index()]);
        let Some(sources) = &package.manifest.sources else {
            match home.admit(Path::new("src")) {
                Ok(()) => finder.folder(&home.folder.join("src"), id, Role::Ordinary),
                Err(error) => finder.workspace.diagnostics.push(*error),
            }
            continue;
        };
        for source in sources {
            if let Err(error) = home.admit(Path::new(source.text.as_str())) {
                finder.workspace.diagnostics.push(error.at(source.place, ""));
                continue;
            }
            match existing(&home.folder.join(&source.text)).filter(|folder| folder.is_dir()) {
                Some(folder) => finder.folder(&folder, id, Role::Ordinary),
                None => finder.workspace.diagnostics.push(
                    Diagnostic::new(
                        Code::Manifest,
                        format!("there is no folder `{}`", source.text),
                    )
                    .at(source.place, "")
                    .help("`sources` lists folders, relative to this manifest"),
                ),
            }
        }
    }
    finder.folder(&homes[0].folder.join(TESTS_FOLDER), PackageId::ROOT, Role::Auxiliary);
    finder.without_clashes()
}

/// The canonical form of a path, in whichever Unicode normal form the file system has it.
pub(super) fn existing(path: &Path) -> Option<PathBuf> {
    path.canonicalize().ok().or_else(|| {
        let (folder, name) = (existing(path.parent()?)?, path.file_name()?.to_str()?);
        let forms: [String; 3] = [name.to_owned(), name.nfc().collect(), name.nfd().collect()];
        forms.iter().find_map(|form| folder.join(form).canonicalize().ok())
    })
}

struct FileFinder<'a> {
    workspace: &'a mut Workspace,
    options: &'a Options,
    homes: &'a [PackageHome],
    found: Vec<Found>,
}

impl FileFinder<'_> {
    fn title(&self, path: &Path, package: PackageId) -> String {
        self.homes[package.index()].title(path, &self.homes[0].folder)
    }

    fn folder(&mut self, folder: &Path, package: PackageId, role: Role) {
        let home = &self.homes[package.index()];
        self.workspace.folders.push(folder.to_owned());
        let is_excluded =
            |path: &Path| path == home.folder.join(TESTS_FOLDER) || path.join(FILE_NAME).exists();
        // A file that an editor has not saved yet is a module too.
        for path in
            self.options.unsaved.keys().filter(|path| path.starts_with(folder) && !path.exists())
        {
            if !path
                .ancestors()
                .take_while(|parent| *parent != folder)
                .any(|parent| is_hidden(parent) || is_excluded(parent))
            {
                let error = self.file(path, true, folder, package, role).err();
                self.workspace.diagnostics.extend(error.map(|error| *error));
            }
        }
        if !folder.is_dir() {
            return;
        }
        let is_excluded =
            |entry: &DirEntry| entry.file_type().is_dir() && is_excluded(entry.path());
        let walk = WalkDir::new(folder).follow_links(true).min_depth(1).into_iter();
        let mut walk = walk.filter_entry(|entry| !is_hidden(entry.path()) && !is_excluded(entry));
        while let Some(entry) = walk.next() {
            let result = match entry {
                Ok(link)
                    if link.path_is_symlink()
                        && let Err(error) = home.admit_found(link.path()) =>
                {
                    if link.file_type().is_dir() {
                        walk.skip_current_dir();
                    }
                    Err(error)
                }
                Ok(entry) if entry.file_type().is_dir() => Ok(()),
                Ok(entry) => {
                    self.file(entry.path(), entry.file_type().is_file(), folder, package, role)
                }
                Err(error) => {
                    self.unwalkable(&error, package).map_or(Ok(()), |error| Err(Box::new(error)))
                }
            };
            self.workspace.diagnostics.extend(result.err().map(|error| *error));
        }
    }

    fn unwalkable(&self, error: &walkdir::Error, package: PackageId) -> Option<Diagnostic> {
        let home = &self.homes[package.index()];
        let path = error.path().unwrap_or(&home.folder);
        let title = self.title(path, package);
        match error.io_error() {
            _ if path.ancestors().take(1).any(is_hidden) => None,
            // A dangling link matters only if it is named like a module.
            Some(cause)
                if cause.kind() == std::io::ErrorKind::NotFound && extension(path).is_none() =>
            {
                None
            }
            _ if let Err(error) = home.admit_found(path) => Some(*error),
            Some(cause) => Some(unreadable(&title, cause)),
            None => Some(
                Diagnostic::new(
                    Code::File,
                    format!("{title} is a symbolic link to a folder that holds it"),
                )
                .help("that is a loop with no end; remove the link"),
            ),
        }
    }

    fn file(
        &mut self,
        path: &Path,
        is_ordinary: bool,
        folder: &Path,
        package: PackageId,
        role: Role,
    ) -> Result<(), Box<Diagnostic>> {
        let Some(wanted) = extension(path) else {
            return Ok(());
        };
        let title = self.title(path, package);
        let refuse = |problem: &str, advice: String| {
            Err(Box::new(
                Diagnostic::new(Code::File, format!("{title} cannot be a module: {problem}"))
                    .about_files(&[&title])
                    .help(advice),
            ))
        };
        let inner = normalize(&relative_name(&path.with_extension(""), folder));
        let layout = &self.workspace.layout;
        let written: Name =
            if role == Role::Auxiliary { format!("{TESTS_FOLDER}/{inner}").into() } else { inner };
        let (name, owner) = layout.locate(package, &written);
        if let Some(bad) = written.split('/').find(|segment| !is_identifier(&format!("{segment}'")))
        {
            let suggestion: String =
                bad.chars().map(|c| if c.is_alphanumeric() { c } else { '_' }).collect();
            let suggestion = if is_identifier(&format!("{suggestion}'")) {
                suggestion
            } else {
                format!("m_{suggestion}")
            };
            return refuse(
                &format!("`{bad}` is not an identifier"),
                format!("rename `{bad}` to something like `{suggestion}`"),
            );
        } else if path.extension().is_some_and(|actual| actual != wanted) {
            return refuse(
                "its extension is in the wrong case",
                format!("rename it to end in `.{wanted}`"),
            );
        } else if !is_ordinary {
            return refuse("it is not an ordinary file", "move it out of the sources".to_owned());
        } else if owner != package {
            let first = written.split('/').next().unwrap_or_default();
            return refuse(
                &format!("`{first}/` names another package"),
                format!("rename the folder `{first}`"),
            );
        }
        // A project's own sources are too many to open twice, and are rarely kept in LFS.
        let checkout = self.homes[package.index()].checkout.as_ref();
        if checkout.is_some() || wanted == BMOD_EXTENSION {
            lfs::refuse_pointer(path, &title, checkout)?;
        }
        self.found.push(Found { name, package, role, path: path.to_owned(), title });
        Ok(())
    }

    /// Names that differ only in case are refused too, since many file systems cannot hold both.
    fn without_clashes(mut self) -> Vec<Found> {
        self.found.sort_by(|a, b| (&a.name, &a.title).cmp(&(&b.name, &b.title)));
        self.found.dedup_by(|a, b| a.name == b.name && a.path == b.path);
        let mut seen = FxHashMap::<String, (Name, String)>::default();
        self.found.retain(|file| {
            let Some((name, title)) = seen
                .insert(file.name.as_str().to_lowercase(), (file.name.clone(), file.title.clone()))
            else {
                return true;
            };
            let problem = match name == file.name {
                true => format!("are both the module `{name}`"),
                false => {
                    "differ only in case, which many file systems cannot tell apart".to_owned()
                }
            };
            let error = Diagnostic::new(
                Code::DuplicateName,
                format!("{title} and {} {problem}", file.title),
            )
            .about_files(&[&title, &file.title]);
            self.workspace.diagnostics.push(error.help("rename or remove one of them"));
            name != file.name
        });
        self.found
    }
}

/// Hidden files and folders, and what editors and archivers leave behind.
pub(crate) fn is_hidden(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.starts_with(['.', '#', '~']) || name == "__MACOSX"
}

fn extension(path: &Path) -> Option<&'static str> {
    let actual = path.extension()?;
    [SOURCE_EXTENSION, BMOD_EXTENSION].into_iter().find(|known| actual.eq_ignore_ascii_case(known))
}
