//! The standard library, which is written in the language and carried inside the binary.

use std::sync::LazyLock;

use super::Cache;

pub(super) struct StandardModule {
    pub name: &'static str,
    pub text: &'static str,
    pub has_effects: bool,
}

macro_rules! modules {
    ($($has_effects:literal: $($name:literal)*;)*) => {
        &[$($(StandardModule {
            name: concat!("std/", $name),
            text: include_str!(concat!("../../stdlib/", $name, ".bind")),
            has_effects: $has_effects,
        },)*)*]
    };
}

pub(super) const MODULES: &[StandardModule] = modules! {
    false: "action" "bool" "float" "int" "json" "list" "map" "option" "queue" "result" "set" "str" "value";
    true: "env" "fs" "io" "plugin" "random" "time";
};

pub(super) fn find(name: &str) -> Option<&'static StandardModule> {
    MODULES.iter().find(|module| module.name == name)
}

/// The library as a ready cache, because compiling `std/list` would take most of a short run.
/// An entry whose source has changed is simply a miss, and the test below keeps the file current.
pub(super) fn precompiled() -> &'static Cache {
    static CACHE: LazyLock<Cache> = LazyLock::new(|| {
        let mut cache = Cache::default();
        // The unit test compiles from the sources, to have something to compare with.
        if !cfg!(test) {
            cache.add(PRECOMPILED.into(), false);
        }
        cache
    });
    &CACHE
}

const PRECOMPILED: &[u8] = include_bytes!("../../stdlib/precompiled.cache");

#[test]
fn the_precompiled_library_is_what_the_compiler_makes_of_its_sources() {
    let mut workspace = super::Workspace::bare(&Default::default());
    MODULES.iter().for_each(|module| workspace.request(module.name));
    let mut cache = Cache::default();
    let build = super::Build::new(workspace, &mut cache, &Default::default());
    assert_eq!(build.diagnostics(|_| true), []);
    if std::env::var_os("BLESS").is_some() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/stdlib/precompiled.cache");
        return std::fs::write(path, cache.to_bytes()).unwrap();
    }
    assert!(cache.to_bytes() == PRECOMPILED, "run `BLESS=1 cargo test --lib` to write it again");
}
