//! Bounded reads and atomic writes.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use tempfile::tempdir;

use crate::diagnostic::Code;
use crate::store::files::{read_bytes, read_text, relative_name, replace_with, write_atomically};

fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> =
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn a_read_stops_one_byte_past_its_limit() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("data");
    fs::write(&path, "abcdef").unwrap();
    assert_eq!(read_bytes(&path, "data", 3).unwrap(), b"abcd");
    assert_eq!(read_bytes(&path, "data", 6).unwrap(), b"abcdef");
}

#[test]
fn a_failed_read_names_the_file() {
    let folder = tempdir().unwrap();
    let error = read_text(&folder.path().join("absent"), "src/a.bind").unwrap_err();
    assert_eq!(error.code, Code::File);
    assert!(error.message.starts_with("cannot read src/a.bind: "), "{}", error.message);
}

#[test]
fn a_write_replaces_the_whole_file_and_leaves_no_other() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("out");
    write_atomically(&path, b"the first contents").unwrap();
    write_atomically(&path, b"second").unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"second");
    assert_eq!(names_in(folder.path()), ["out"]);
}

#[test]
fn the_old_contents_stay_during_a_write_and_after_a_failed_one() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("out");
    fs::write(&path, "old").unwrap();
    let result = replace_with(&path, |mut file| {
        file.write_all(b"half of the new")?;
        assert_eq!(fs::read(&path)?, b"old");
        Err(io::ErrorKind::StorageFull.into())
    });
    assert_eq!(result.unwrap_err().kind(), io::ErrorKind::StorageFull);
    assert_eq!(fs::read(&path).unwrap(), b"old");
    assert_eq!(names_in(folder.path()), ["out"]);
}

#[test]
fn a_write_into_a_missing_folder_fails_and_creates_nothing() {
    let folder = tempdir().unwrap();
    let error = write_atomically(&folder.path().join("absent/out"), b"new").unwrap_err();
    assert_eq!(error.kind(), io::ErrorKind::NotFound);
    assert_eq!(names_in(folder.path()), [""; 0]);
}

#[cfg(unix)]
#[test]
fn a_replaced_file_keeps_its_permissions_and_a_new_one_gets_the_usual() {
    use std::os::unix::fs::PermissionsExt;

    let folder = tempdir().unwrap();
    let [plain, written] = ["plain", "written"].map(|name| folder.path().join(name));
    let mode = |path: &Path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    fs::write(&plain, "").unwrap();
    write_atomically(&written, b"new").unwrap();
    assert_eq!(mode(&written), mode(&plain));

    fs::set_permissions(&written, fs::Permissions::from_mode(0o750)).unwrap();
    write_atomically(&written, b"newer").unwrap();
    assert_eq!(mode(&written), 0o750);
}

#[cfg(unix)]
#[test]
fn a_write_goes_through_a_link_whether_or_not_its_target_exists() {
    let folder = tempdir().unwrap();
    let [link, target] = ["link", "target"].map(|name| folder.path().join(name));
    std::os::unix::fs::symlink("target", &link).unwrap();
    for contents in ["creates the target", "replaces it"] {
        write_atomically(&link, contents.as_bytes()).unwrap();
        assert_eq!(fs::read_to_string(&target).unwrap(), contents);
        assert!(link.is_symlink());
    }
}

#[cfg(unix)]
#[test]
fn a_write_replaces_no_link_of_a_chain_or_a_loop() {
    let folder = tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let links = [("first", "second"), ("second", "target"), ("ping", "pong"), ("pong", "ping")];
    for (link, target) in links {
        std::os::unix::fs::symlink(target, path(link)).unwrap();
    }
    write_atomically(&path("first"), b"new").unwrap();
    assert_eq!(fs::read(path("target")).unwrap(), b"new");
    let error = write_atomically(&path("ping"), b"new").unwrap_err();
    assert_eq!(error.to_string(), "its symbolic links form a loop");
    assert!(links.iter().all(|(link, _)| path(link).is_symlink()));
}

#[test]
fn a_relative_name_climbs_out_of_its_base() {
    let name = |path: &str| relative_name(Path::new(path), Path::new("/home/app"));
    assert_eq!(name("/home/app/src/a.bind"), "src/a.bind");
    assert_eq!(name("/home/application/a.bind"), "../application/a.bind");
    assert_eq!(name("/a.bind"), "../../a.bind");
}
