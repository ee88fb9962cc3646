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
    false: "action" "bool" "float" "int" "json" "list" "map" "option" "queue" "result" "set" "str" "value";
    true: "env" "fs" "io" "plugin" "random" "time";
};

pub(crate) fn find(name: &str) -> Option<&'static StandardModule> {
    MODULES.iter().find(|module| module.name == name)
}
