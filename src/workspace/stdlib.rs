//! The standard library, which is written in the language and carried inside the binary.

pub(crate) struct StandardModule {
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

pub(crate) const MODULES: &[StandardModule] = modules! {
    false: "action" "array" "bool" "bytes" "cell" "csv" "csv_text" "date" "float" "int" "json" "list"
        "map" "memory" "option" "path" "queue" "regex" "result" "set" "str" "table" "value";
    true: "debug" "env" "fs" "io" "plugin" "random" "time";
};

pub(crate) fn find(name: &str) -> Option<&'static StandardModule> {
    MODULES.iter().find(|module| module.name == name)
}

#[test]
fn the_checker_advises_exactly_these_modules() {
    let mut names: Vec<_> = MODULES.iter().map(|it| &it.name["std/".len()..]).collect();
    names.sort_unstable();
    assert_eq!(names, crate::types::STANDARD_MODULES);
}
