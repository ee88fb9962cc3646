//! What a commit may hold and some file systems cannot: symbolic links, and names that differ only
//! in case. A checkout must have the same hash on every system, since the lock records it.

use std::collections::BTreeMap;
use std::path::Path;
use std::{fs, io};

use unicode_normalization::UnicodeNormalization;

/// The target of each symbolic link, by its path in the commit. Both have `/` between their parts.
pub(super) type Links = BTreeMap<String, String>;

/// A link that could be neither made nor replaced by a copy.
#[derive(Debug)]
pub(super) struct LinkFailure {
    pub name: String,
    pub cause: io::Error,
}

/// Makes the links in a folder that has the commit's other files. Where `make` fails, as it does on
/// Windows without a privilege, a link to one of those files becomes a copy of it.
pub(super) fn make_links(
    links: &Links,
    folder: &Path,
    make: impl Fn(&str, &Path) -> io::Result<()>,
) -> Result<(), LinkFailure> {
    for (name, target) in links {
        let path = folder.join(name);
        let copy = |cause: io::Error| {
            let original = final_target(name, links).map(|original| folder.join(original));
            let original = original.filter(|original| original.is_file()).ok_or(cause)?;
            // A hard link takes no room, however many links lead to one large file.
            fs::hard_link(&original, &path).or_else(|_| {
                io::copy(&mut fs::File::open(&original)?, &mut fs::File::create_new(&path)?)
                    .map(drop)
            })
        };
        make(target, &path)
            .or_else(copy)
            .map_err(|cause| LinkFailure { name: name.clone(), cause })?;
    }
    Ok(())
}

/// The path in the commit at which a chain of links ends. `None` if it leaves the commit, passes
/// through a link to a folder, or has no end.
pub(super) fn final_target(name: &str, links: &Links) -> Option<String> {
    const MOST_LINKS: usize = 40;
    let mut name = name.to_owned();
    for _ in 0..MOST_LINKS {
        let Some(target) = links.get(&name) else { return Some(name) };
        let mut parts = Vec::from_iter(name.split('/'));
        parts.pop();
        for part in target.split('/') {
            if links.contains_key(&parts.join("/")) {
                return None;
            }
            match part {
                "." => {}
                ".." => _ = parts.pop()?,
                // On Windows these would lead to another folder or drive.
                _ if part.is_empty() || part.contains(['\\', ':']) => return None,
                _ => parts.push(part),
            }
        }
        name = parts.join("/");
    }
    None
}

#[cfg(unix)]
pub(super) fn symlink(target: &str, path: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(target, path)
}

#[cfg(windows)]
pub(super) fn symlink(target: &str, path: &Path) -> io::Result<()> {
    let target = target.replace('/', "\\");
    match path.with_file_name(&target).is_dir() {
        true => std::os::windows::fs::symlink_dir(target, path),
        false => std::os::windows::fs::symlink_file(target, path),
    }
}

/// A link's target as the commit has it.
pub(super) fn read_link(path: &Path) -> io::Result<String> {
    Ok(fs::read_link(path)?.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/"))
}

/// Two paths of files or folders that differ only in case or in Unicode form, and that
/// `are_confused` says the file system takes for one. That is given their last parts.
pub(super) fn colliding_paths<'a>(
    names: impl Iterator<Item = &'a str>,
    are_confused: impl Fn(&str, &str) -> bool,
) -> Option<[&'a str; 2]> {
    let mut spellings = BTreeMap::<(&str, String), Vec<(&str, &str)>>::new();
    for name in names {
        let ends = name.match_indices('/').map(|(slash, _)| slash).chain([name.len()]);
        for path in ends.map(|end| &name[..end]) {
            let (folder, last) = path.rsplit_once('/').unwrap_or(("", path));
            let others =
                spellings.entry((folder, last.to_lowercase().nfc().collect())).or_default();
            if others.contains(&(path, last)) {
                continue;
            }
            if let Some((other, _)) = others.first().filter(|(_, other)| are_confused(other, last))
            {
                return Some([other, path]);
            }
            others.push((path, last));
        }
    }
    None
}

/// Tries two names in a new folder inside `scratch`.
pub(super) fn are_confused_in(scratch: &Path, one: &str, other: &str) -> bool {
    tempfile::tempdir_in(scratch).is_ok_and(|probe| {
        fs::write(probe.path().join(one), "").is_ok() && probe.path().join(other).exists()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn links(pairs: &[(&str, &str)]) -> Links {
        pairs.iter().map(|&(name, target)| (name.to_owned(), target.to_owned())).collect()
    }

    fn without_links(links: &Links) -> Result<tempfile::TempDir, LinkFailure> {
        let folder = tempfile::tempdir().unwrap();
        fs::create_dir(folder.path().join("src")).unwrap();
        fs::write(folder.path().join("real"), "text").unwrap();
        make_links(links, folder.path(), |_, _| Err(io::ErrorKind::PermissionDenied.into()))?;
        Ok(folder)
    }

    #[test]
    fn a_link_to_a_file_becomes_a_copy_where_links_cannot_be_made() {
        let folder = without_links(&links(&[("a", "src/b"), ("src/b", "./../real")])).unwrap();
        for name in ["a", "src/b"] {
            let path = folder.path().join(name);
            assert!(!path.is_symlink() && fs::read(path).unwrap() == b"text");
        }
    }

    #[test]
    fn any_other_link_is_named_with_the_cause() {
        for target in ["src", "absent", "a", "../real", "/real", "", "z/../real", "C:real"] {
            let failure = without_links(&links(&[("a", target), ("z", "src")])).unwrap_err();
            assert_eq!(
                (&*failure.name, failure.cause.kind()),
                ("a", io::ErrorKind::PermissionDenied)
            );
        }
    }

    #[test]
    fn names_collide_only_where_the_file_system_confuses_them() {
        let collision = |names: &[&'static str], is_confused| {
            colliding_paths(names.iter().copied(), |_, _| is_confused)
        };
        assert_eq!(
            collision(&["a/README", "a/x", "a/ReadMe"], true),
            Some(["a/README", "a/ReadMe"])
        );
        assert_eq!(collision(&["Src/a", "src/b"], true), Some(["Src", "src"]));
        assert_eq!(collision(&["doc", "DOC/a"], true), Some(["doc", "DOC"]));
        assert_eq!(collision(&["\u{e9}", "E\u{301}"], true), Some(["\u{e9}", "E\u{301}"]));
        assert_eq!(collision(&["a/x", "a/y", "b/X"], true), None);
        assert_eq!(collision(&["a", "A"], false), None);
        let scratch = tempfile::tempdir().unwrap();
        assert!(
            are_confused_in(scratch.path(), "a", "a") && !are_confused_in(scratch.path(), "a", "b")
        );
    }
}
