//! Cache entries and facts: what is saved, what replaces what, and what damage does.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::tempdir;

use crate::calculus::print::print;
use crate::calculus::{OpenDefinitions, Term};
use crate::diagnostic::{Code, Diagnostic, FileId, Name, Sources, Span};
use crate::module::{Imports, Interface};
use crate::store::cache::{
    BodyEntry, BodyKeys, Cache, CacheEntry, CacheFolder, Encoded, Fact, HeadEntry, HeadKeys,
    StoredWarning, hash_of,
};
use crate::types::TypeDef;

fn warning(file: FileId) -> Diagnostic {
    Diagnostic::new(Code::Unused, "never used")
        .at(file.at(Span::new(4..9)), "here")
        .help("remove it")
}

/// An entry whose code is the number `version`, and whose hashes all depend on it.
fn entry(version: i64) -> CacheEntry {
    let key = |purpose: &str| hash_of(&(purpose, version));
    let types = |name: &str| vec![TypeDef::input(name.into(), vec![])];
    let head = HeadEntry {
        keys: HeadKeys {
            may_replace_uses: false,
            source: key("source"),
            outline: key("outline"),
            mentions: key("mentions"),
            uses: vec!["std/list".into()],
        },
        interface: Encoded::new(Interface { types: types("Declared"), ..Interface::default() }),
    };
    let body = BodyEntry {
        keys: BodyKeys { imports: key("imports"), linkage: key("linkage") },
        imports: Encoded::new(Imports { types: types("Imported"), ..Imports::default() }),
        inferred: Encoded::new(Default::default()),
        code: Arc::new(OpenDefinitions::single("main", &Term::integer(version, Span::NOWHERE))),
        warnings: vec![StoredWarning::of(&warning(FileId::DETACHED))],
    };
    CacheEntry { head: head.into(), body: body.into() }
}

fn module(number: usize) -> Name {
    format!("m{number}").into()
}

/// Saves version 1 of so many modules.
fn save_modules(root: &Path, count: usize) {
    let mut cache = Cache::default();
    (0..count).for_each(|number| cache.insert(module(number), entry(1)));
    cache.save(root);
}

/// Loads the cache, replaces some modules by a new version, and saves it, as one build does.
fn edit(root: &Path, modules: impl IntoIterator<Item = usize>, version: i64) {
    let mut cache = Cache::load(root);
    modules.into_iter().for_each(|number| cache.insert(module(number), entry(version)));
    cache.save(root);
}

/// The version of a module that a new build would find. Its key must belong to its code.
fn saved_version(root: &Path, number: usize) -> Option<i64> {
    let found = Cache::load(root).get(&module(number))?.clone();
    let version = print(&found.body.code.term(0)).parse().unwrap();
    assert_eq!(found.head.keys.source, entry(version).head.keys.source);
    Some(version)
}

fn cache_file(root: &Path, name: &str) -> PathBuf {
    root.join(".bindery").join(name)
}

#[test]
fn an_entry_comes_back_whole() {
    let root = tempdir().unwrap();
    save_modules(root.path(), 1);
    let cache = Cache::load(root.path());
    let (CacheEntry { head, body }, saved) = (cache.get(&module(0)).unwrap(), entry(1));
    assert_eq!(hash_of(&(&head.keys, &body.keys)), hash_of(&(&saved.head.keys, &saved.body.keys)));
    assert_eq!(head.interface.get().types[0].name, "Declared");
    assert_eq!(body.imports.get().types[0].name, "Imported");
    assert_eq!((body.code.variable(0), print(&body.code.term(0))), ("main".into(), "1".into()));
    let file = Sources::default().add("m0.bind", None, "");
    assert_eq!(
        Vec::from_iter(body.warnings.iter().map(|stored| stored.in_file(file))),
        [warning(file)]
    );
    assert!(cache.get(&module(1)).is_none());
    assert_eq!(fs::read_to_string(cache_file(root.path(), ".gitignore")).unwrap(), "*\n");
}

#[test]
fn small_edits_collect_in_the_recent_file_and_leave_the_large_one_alone() {
    let folder = tempdir().unwrap();
    let root = folder.path();
    save_modules(root, 20);
    let before = fs::read(cache_file(root, "modules")).unwrap();
    edit(root, [0], 2);
    edit(root, [1], 3);
    assert_eq!([0, 1, 2].map(|number| saved_version(root, number)), [Some(2), Some(3), Some(1)]);
    assert_eq!(fs::read(cache_file(root, "modules")).unwrap(), before);
}

#[test]
fn a_large_edit_folds_the_recent_file_into_the_large_one() {
    let folder = tempdir().unwrap();
    let root = folder.path();
    save_modules(root, 20);
    edit(root, [0, 1], 2);
    edit(root, 1..10, 3);
    assert!(!cache_file(root, "recent").exists());
    assert_eq!([0, 1, 10].map(|number| saved_version(root, number)), [Some(2), Some(3), Some(1)]);
}

#[test]
fn an_unchanged_cache_is_not_written() {
    let root = tempdir().unwrap();
    save_modules(root.path(), 1);
    let mut cache = Cache::load(root.path());
    fs::remove_dir_all(root.path().join(".bindery")).unwrap();
    cache.set_facts(Default::default());
    cache.save(root.path());
    assert!(!root.path().join(".bindery").exists());
}

#[test]
fn a_deleted_module_is_dropped() {
    let root = tempdir().unwrap();
    let mut cache = Cache::default();
    (0..2).for_each(|number| cache.insert(module(number), entry(1)));
    cache.retain(|name| *name == module(1));
    cache.save(root.path());
    assert_eq!([0, 1].map(|number| saved_version(root.path(), number)), [None, Some(1)]);
}

#[test]
fn a_fact_holds_only_for_its_surroundings_module_mentions_and_imports() {
    let (root, old, new) = (tempdir().unwrap(), entry(1), entry(2));
    let (surroundings, changed) = (hash_of(&"surroundings"), hash_of(&"changed"));
    let fact = Fact::new(&surroundings, &module(0), &old.head, &old.body);
    let mut cache = Cache::default();
    cache.set_facts([fact].into_iter().collect());
    cache.save(root.path());

    let mut cache = Cache::load(root.path());
    assert!(cache.knows(&fact));
    assert!(!cache.knows(&Fact::new(&changed, &module(0), &old.head, &old.body)));
    assert!(!cache.knows(&Fact::new(&surroundings, &module(1), &old.head, &old.body)));
    assert!(!cache.knows(&Fact::new(&surroundings, &module(0), &new.head, &old.body)));
    assert!(!cache.knows(&Fact::new(&surroundings, &module(0), &old.head, &new.body)));

    cache.set_facts(Default::default());
    cache.save(root.path());
    assert!(!Cache::load(root.path()).knows(&fact));
}

#[test]
fn a_file_with_any_byte_changed_or_cut_off_anywhere_is_a_miss() {
    let root = tempdir().unwrap();
    save_modules(root.path(), 1);
    let path = cache_file(root.path(), "modules");
    let intact = fs::read(&path).unwrap();
    for position in 0..intact.len() {
        let mut changed = intact.clone();
        changed[position] ^= 1;
        for damaged in [&changed[..], &intact[..position]] {
            fs::write(&path, damaged).unwrap();
            assert_eq!(saved_version(root.path(), 0), None, "at byte {position}");
        }
    }
    fs::write(&path, intact).unwrap();
    assert_eq!(saved_version(root.path(), 0), Some(1));
}

#[test]
fn damage_to_one_file_leaves_the_entries_of_the_other() {
    for (damaged, expected) in [("recent", [Some(1), Some(1)]), ("modules", [Some(2), None])] {
        let root = tempdir().unwrap();
        save_modules(root.path(), 20);
        edit(root.path(), [0], 2);
        fs::write(cache_file(root.path(), damaged), "damaged").unwrap();
        assert_eq!([0, 1].map(|number| saved_version(root.path(), number)), expected);
    }
}

#[test]
fn a_cache_that_cannot_be_written_is_no_error() {
    let root = tempdir().unwrap();
    fs::write(root.path().join(".bindery"), "the user's file").unwrap();
    save_modules(root.path(), 1);
    assert_eq!(saved_version(root.path(), 0), None);
    assert_eq!(fs::read_to_string(root.path().join(".bindery")).unwrap(), "the user's file");
}

#[test]
fn a_remembered_value_is_recalled_only_under_its_name_and_latest_key() {
    let root = tempdir().unwrap();
    let (folder, first, second) = (CacheFolder::of(root.path()), hash_of(&1), hash_of(&2));
    folder.remember("link", &first, &10_u32);
    assert_eq!(folder.recall::<u32>("link", &first), Some(10));
    assert_eq!(folder.recall::<u32>("link", &second), None);
    assert_eq!(folder.recall::<u32>("other", &first), None);
    folder.remember("link", &second, &20_u32);
    assert_eq!([first, second].map(|key| folder.recall::<u32>("link", &key)), [None, Some(20)]);
}
