//! Writes the site's files. It replaces and removes only what an earlier run wrote.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Component, Path};

use crate::diagnostic::{Code, Diagnostic};
use crate::store::files::write_atomically;

/// Lists the files that are ours.
const RECORD: &str = ".bindery-doc";

/// Each file's text, by its path in the site.
pub(super) type SiteFiles = BTreeMap<String, String>;

pub(super) fn write(folder: &Path, files: &SiteFiles) -> Result<(), Box<Diagnostic>> {
    let record = fs::read_to_string(folder.join(RECORD)).unwrap_or_default();
    let is_inside =
        |name: &&str| Path::new(name).components().all(|it| matches!(it, Component::Normal(_)));
    let old: BTreeSet<&str> = record.lines().filter(is_inside).collect();
    let new: BTreeSet<&str> = files.keys().map(String::as_str).collect();
    if let Some(path) =
        new.difference(&old).map(|it| folder.join(it)).find(|it| it.symlink_metadata().is_ok())
    {
        let message = format!("{} exists, and `bindery doc` did not write it", path.display());
        return Err(Diagnostic::new(Code::File, message)
            .help("choose another folder with `-o`, or move that file")
            .into());
    }
    let note = |names: &BTreeSet<&str>| {
        write_atomically(
            &folder.join(RECORD),
            String::from_iter(names.iter().flat_map(|it| [it, "\n"])).as_bytes(),
        )
    };
    let write_all = || {
        fs::create_dir_all(folder.join("modules"))?;
        // Noted first, so that a run which is killed does not stand in the way of the next.
        note(&(&old | &new))?;
        files.iter().try_for_each(|(name, text)| fs::write(folder.join(name), text))?;
        old.difference(&new).for_each(|name| _ = fs::remove_file(folder.join(name)));
        note(&new)
    };
    write_all().map_err(|cause| {
        let error = Diagnostic::new(
            Code::File,
            format!("cannot write the site in {}: {cause}", folder.display()),
        );
        error.help("check that it is a folder, can be written to, and has room").into()
    })
}
