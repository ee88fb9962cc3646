//! Writes a commit's files into a folder, byte for byte as they were committed.
//!
//! `git checkout` would apply the repository's attributes and the user's filters, which may run
//! programs and differ from one machine to the next. Submodules are left out.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Component, Path};

use super::command::Git;
use super::failure::GitFailure;
use super::portability::{Links, are_confused_in, colliding_paths, make_links, symlink};

struct TreeFile<'a> {
    object: &'a str,
    name: &'a str,
    is_link: bool,
}

/// Gives the commit's symbolic links, since on disk some may be copies.
pub(super) fn unpack(git: &Git, commit: &str, folder: &Path) -> Result<Links, GitFailure> {
    let tree = git.read(git.run_checked(&["ls-tree", "-r", "-z", "--full-tree", commit], "")?)?;
    // A name that is not UTF-8 can be neither a module's nor in a manifest.
    let lines = tree.split(|&byte| byte == 0).filter_map(|line| str::from_utf8(line).ok());
    let files: Vec<_> = lines.filter_map(tree_file).collect();
    if let Some(bad) = files.iter().find(|file| !stays_inside(file.name)) {
        return Err(GitFailure::BadFileName(bad.name.to_owned()));
    }
    let are_confused = |one: &str, other: &str| are_confused_in(git.scratch.path(), one, other);
    if let Some(paths) = colliding_paths(files.iter().map(|file| file.name), are_confused) {
        return Err(GitFailure::CollidingNames(paths.map(str::to_owned)));
    }
    let objects: String = files.iter().flat_map(|file| [file.object, "\n"]).collect();
    let contents = git.run_checked(&["cat-file", "--batch"], &objects)?;
    let links = write_files(&files, &contents, folder).map_err(|cause| git.disk_failure(cause))?;
    // Links come last, so that nothing is written through one.
    make_links(&links, folder, symlink).map_err(GitFailure::NoLink)?;
    Ok(links)
}

/// Reads `MODE TYPE OBJECT<tab>NAME`.
fn tree_file(line: &str) -> Option<TreeFile<'_>> {
    let (details, name) = line.split_once('\t')?;
    let (mode, object) = details.split_once(" blob ")?;
    Some(TreeFile { object, name, is_link: mode == "120000" })
}

fn stays_inside(name: &str) -> bool {
    Path::new(name)
        .components()
        .all(|part| matches!(part, Component::Normal(word) if !word.eq_ignore_ascii_case(".git")))
}

/// `contents` has each file after a line that ends in its size. Links are given back, and not made.
fn write_files(files: &[TreeFile], contents: &Path, folder: &Path) -> io::Result<Links> {
    let (mut contents, mut links) = (BufReader::new(File::open(contents)?), Links::new());
    fs::create_dir_all(folder)?;
    for file in files {
        let (path, mut header) = (folder.join(file.name), String::new());
        contents.read_line(&mut header)?;
        let size = header.trim_end().rsplit(' ').next().and_then(|size| size.parse().ok());
        let size = size.ok_or_else(|| io::Error::other(format!("git lacks {}", file.name)))?;
        fs::create_dir_all(path.parent().unwrap_or(folder))?;
        let mut bytes = contents.by_ref().take(size);
        if file.is_link {
            links.insert(file.name.to_owned(), io::read_to_string(bytes)?);
        } else {
            io::copy(&mut bytes, &mut File::create_new(path)?)?;
        }
        contents.read_exact(&mut [0])?;
    }
    Ok(links)
}
