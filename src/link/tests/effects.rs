use super::{errors, link, plan};
use crate::link::effects;
use crate::package::PackageId;

const STANDARD: [(&str, &str); 5] = [
    (
        "std/fs",
        "export read : Int = 0  export list : Int = 0  export write : Int = 0  export remove : Int = 0",
    ),
    ("std/io", "export print : Int = 0  export eprint : Int = 0  export read_line : Int = 0"),
    ("std/env", "export args : Int = 0  export get : Int = 0"),
    ("std/debug", "export trace : Int = 0"),
    ("std/plugin", "export load : Int = 0"),
];

/// The effects that a module gains when its value goes from one expression to another.
fn gained(before: &str, after: &str) -> Vec<String> {
    let [before, after] = [before, after].map(|value| {
        let uses = "use std/fs  use std/io  use std/env  use std/debug  use std/plugin";
        let main = format!("{uses}  export v : Int = {value}");
        let link = link("", &[&STANDARD[..], &[("m", &main)]].concat());
        effects::of_packages(&link.instances, &plan(&link, "m"), &[PackageId::ROOT])
    });
    effects::gained(&before, after).iter().map(|(effect, _)| effect.to_string()).collect()
}

#[test]
fn a_new_module_is_one_effect_whatever_is_done_with_it() {
    assert_eq!(gained("0", "fs.read + fs.write"), ["std/fs"]);
}

#[test]
fn a_new_access_to_a_known_module_is_an_effect() {
    assert_eq!(gained("fs.read", "fs.read + fs.remove"), ["std/fs (writing files)"]);
    assert_eq!(gained("fs.write", "fs.list"), ["std/fs (reading files)"]);
    assert_eq!(gained("fs.read", "<<use std/fs>>[].write"), ["std/fs (writing files)"]);
    assert_eq!(gained("io.print", "io.read_line"), ["std/io (reading standard input)"]);
    assert_eq!(gained("env.args", "env.get"), ["std/env (reading environment variables)"]);
}

#[test]
fn another_function_with_the_same_access_is_none() {
    assert_eq!(gained("fs.read + io.print", "fs.list + io.eprint"), [""; 0]);
    assert_eq!(gained("fs.read + fs.write", "fs.read"), [""; 0]);
}

#[test]
fn an_implied_effect_excuses_no_direct_one() {
    assert_eq!(gained("plugin.load", "fs.read"), ["std/fs (reading files)"]);
    assert_eq!(gained("debug.trace", "io.print"), ["std/io (writing output)"]);
}

#[test]
fn deny_follows_wires_through_copies_and_implied_effects() {
    let modules = [
        ("m", "use inner  export v : Int = inner.v"),
        ("inner", "use tracer  export v : Int = tracer.trace"),
    ];
    let with = |denied: &str| {
        let manifest = format!("module.tracer.from = 'std/debug'\nmodule.m.deny = ['{denied}']");
        errors(&link(&manifest, &[&STANDARD[..], &modules].concat()), "m")
    };
    assert_eq!(with("std/debug"), ["denied"]);
    assert_eq!(with("std/io"), ["denied"]);
    assert_eq!(with("std/fs"), [""; 0]);
}
