//! Writes the site's files. It replaces and removes only what an earlier run wrote.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Component, Path};

use crate::diagnostic::{Code, Diagnostic};
use crate::store::files::write_atomically;

/// The file that lists what `bindery doc` wrote last time.
const RECORD: &str = ".bindery-doc";

/// Each file's text, by its path in the site.
pub(super) type SiteFiles = BTreeMap<String, String>;

pub(super) fn write(folder: &Path, files: &SiteFiles) -> Result<(), Box<Diagnostic>> {
    let record = fs::read_to_string(folder.join(RECORD)).unwrap_or_default();
    let is_inside = |name: &&str| {
        Path::new(name).components().all(|component| matches!(component, Component::Normal(_)))
    };
    let old: BTreeSet<&str> = record.lines().filter(is_inside).collect();
    let new: BTreeSet<&str> = files.keys().map(String::as_str).collect();
    if let Some(path) = new
        .difference(&old)
        .map(|name| folder.join(name))
        .find(|path| path.symlink_metadata().is_ok())
    {
        let message = format!("{} exists, and `bindery doc` did not write it", path.display());
        return Err(Diagnostic::new(Code::File, message)
            .help("choose another folder with `-o`, or move that file")
            .into());
    }
    let write_record = |names: &BTreeSet<&str>| {
        write_atomically(
            &folder.join(RECORD),
            String::from_iter(names.iter().flat_map(|name| [name, "\n"])).as_bytes(),
        )
    };
    let write_all = || {
        fs::create_dir_all(folder.join("modules"))?;
        // Record the new names first. Otherwise, if this run is killed, the next one would refuse
        // to overwrite the files that this one wrote.
        write_record(&(&old | &new))?;
        files.iter().try_for_each(|(name, text)| fs::write(folder.join(name), text))?;
        old.difference(&new).for_each(|name| _ = fs::remove_file(folder.join(name)));
        write_record(&new)
    };
    write_all().map_err(|cause| {
        let error = Diagnostic::new(
            Code::File,
            format!("cannot write the site in {}: {cause}", folder.display()),
        );
        error.help("check that it is a folder, can be written to, and has room").into()
    })
}
