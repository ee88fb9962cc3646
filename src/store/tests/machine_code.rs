//! The cache of compiled WebAssembly.

use std::fs;
use std::time::{Duration, SystemTime};

use crate::store::cache::MachineCodeCache;

const MEBIBYTE: usize = 1 << 20;

#[test]
fn the_files_unused_for_longest_make_room() {
    let folder = tempfile::tempdir().unwrap();
    let cache = MachineCodeCache::new(folder.path().to_owned(), 4 * MEBIBYTE as u64);
    let (code, hour) = (vec![7; MEBIBYTE], Duration::from_secs(3600));
    for (key, hours_ago) in [(1, 3), (2, 2), (3, 1)] {
        cache.insert(&[key; 32], &code);
        cache.open(&[key; 32]).unwrap().set_modified(SystemTime::now() - hours_ago * hour).unwrap();
    }
    cache.open(&[1; 32]).unwrap();
    cache.insert(&[4; 32], &code);
    assert_eq!([1, 2, 3, 4].map(|key| cache.open(&[key; 32]).is_some()), [true, false, true, true]);
}

#[test]
fn a_file_is_good_only_under_its_own_key_and_while_it_is_private() {
    let folder = tempfile::tempdir().unwrap();
    let cache = MachineCodeCache::new(folder.path().to_owned(), MEBIBYTE as u64);
    cache.insert(&[1; 32], b"code");
    let [own, other] = ["01", "02"].map(|byte| folder.path().join(byte.repeat(32)));
    fs::copy(&own, other).unwrap();
    assert!(cache.open(&[1; 32]).is_some() && cache.open(&[2; 32]).is_none());
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        fs::set_permissions(own, fs::Permissions::from_mode(0o666)).unwrap();
        assert!(cache.open(&[1; 32]).is_none());
    }
}
