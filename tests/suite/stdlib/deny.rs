//! A dependency that is denied `std/fs` gets no way around it.

use crate::support::{Project, Ran};

const DENIED: &str = r#"deny = ["std/fs"]"#;

const MAIN: &str = r#"use std/io  use guest/api
    export main : Io Unit = do { found <- api.probe; io.print "${found}" }"#;

const DIRECT: &str = r#"use std/fs  export probe : Io Bool = fs.exists "Linker.toml""#;

const OPEN: &str =
    r#"import exists : Str -> Io Bool  export probe : Io Bool = exists "Linker.toml""#;

const HARMLESS: &str = "use std/action  export exists (path : Str) : Io Bool = action.pure false";

/// A project that asks its dependency `guest` whether `Linker.toml` exists.
struct Host(Project);

impl Host {
    fn new(guest_manifest: &str, guest_modules: &[(&str, &str)]) -> Self {
        let project = Project::new("", &[("main", MAIN)]);
        project
            .write("guest/Linker.toml", format!("[project]\nname = \"guest\"\n{guest_manifest}"));
        for (name, source) in guest_modules {
            project.write(&format!("guest/src/{name}.bind"), source);
        }
        Self(project)
    }

    fn run(&self, deny: &str, tables: &str) -> Ran {
        let guest = format!("[dependencies.guest]\npath = \"guest\"\n{deny}");
        self.0.write("Linker.toml", format!("[project]\nname = \"host\"\n{guest}\n{tables}"));
        self.0.run(&["run"])
    }

    /// The run without `deny` shows that the route does lead to the files.
    #[track_caller]
    fn assert_only_deny_stops_it(&self, tables: &str, chain: &[&str]) {
        assert_eq!(self.run("", tables).value(), "true");
        let ran = self.run(DENIED, tables);
        ran.assert_fails(1, "denied", &[&["`guest`", "`std/fs`"], chain].concat());
        assert_eq!(ran.stdout, "");
    }
}

#[test]
fn a_direct_use_is_denied() {
    Host::new("", &[("api", DIRECT)]).assert_only_deny_stops_it("", &["guest/src/api.bind:1:"]);
}

#[test]
fn a_use_in_another_of_its_modules_is_denied() {
    let api = "use helper  export probe : Io Bool = helper.probe";
    let host = Host::new("", &[("api", api), ("helper", DIRECT)]);
    host.assert_only_deny_stops_it("", &["guest/helper"]);
}

#[test]
fn a_binding_in_its_own_manifest_is_denied() {
    for table in ["[bind]", "[module.api.bind]"] {
        let host = Host::new(&format!("{table}\nexists = \"std/fs.exists\""), &[("api", OPEN)]);
        host.assert_only_deny_stops_it("", &["guest/Linker.toml"]);
    }
}

#[test]
fn a_copy_under_another_name_is_denied() {
    let api = DIRECT.replace("use std/fs", "use disk as fs");
    let modules = [("api", &*api), ("harmless", HARMLESS)];
    for copy in [r#"from = "std/fs""#, "from = \"harmless\"\noverride = \"std/fs\""] {
        let host = Host::new(&format!("[module.disk]\n{copy}"), &modules);
        host.assert_only_deny_stops_it("", &["guest/disk"]);
    }
}

#[test]
fn a_copy_that_is_summed_in_and_hidden_is_denied() {
    let manifest = "[module.api]\nfrom = [\"open\", \"std/fs\"]\nhide = [\"exists\"]";
    Host::new(manifest, &[("open", OPEN)]).assert_only_deny_stops_it("", &[]);
}

#[test]
fn redirecting_a_harmless_use_to_the_files_is_denied() {
    let api = DIRECT.replace("use std/fs", "use harmless as fs");
    let host = Host::new("[bind]\nharmless = \"std/fs\"", &[("api", &api), ("harmless", HARMLESS)]);
    host.assert_only_deny_stops_it("", &[]);
}

#[test]
fn its_manifest_cannot_put_the_files_in_place_of_an_allowed_standard_module() {
    let api = DIRECT.replace("use std/fs", "use std/time as fs");
    let host = Host::new("[module.\"std/time\"]\nfrom = \"std/fs\"", &[("api", &api)]);
    host.run(DENIED, "").assert_fails(1, "manifest", &["cannot change `std/time`"]);
}

#[test]
fn a_dependency_of_its_own_is_denied_too() {
    let api = "use inner/disk  export probe : Io Bool = disk.probe";
    let host = Host::new("[dependencies]\ninner = { path = \"../inner\" }", &[("api", api)]);
    host.0.write("inner/Linker.toml", "[project]\nname = \"inner\"");
    host.0.write("inner/src/disk.bind", DIRECT);
    host.assert_only_deny_stops_it("", &["inner/disk"]);
}

#[test]
fn an_open_input_that_the_host_happens_to_fill_with_the_files_is_denied() {
    let host = Host::new("", &[("api", OPEN)]);
    let files = "use std/fs  export exists (path : Str) : Io Bool = fs.exists path";
    host.0.write("src/files.bind", files);
    host.assert_only_deny_stops_it("", &["`guest/api` takes `exists`", "`files` uses"]);
}

#[test]
fn a_compiled_module_is_denied_like_its_source() {
    let host = Host::new("", &[]);
    host.0.write("guest/src/.keep", "");
    let compiled = host.0.path("guest/src/api.bmod");
    let author = Project::new("", &[("api", DIRECT)]);
    author.run(&["build", "--module", "api", "-o", compiled.to_str().unwrap()]).value();
    host.assert_only_deny_stops_it("", &[]);
}

#[test]
fn a_primitive_is_refused_in_its_source_and_in_its_manifest() {
    let in_source = Host::new("", &[("api", r#"export probe : Io Bool = @file_exists "src""#)]);
    let binding = "[bind]\nexists = { expr = '\\path. @file_exists path' }";
    for host in [in_source, Host::new(binding, &[("api", OPEN)])] {
        let ran = host.run(DENIED, "");
        assert_eq!((ran.status, &*ran.stdout), (1, ""));
        assert!(ran.stderr.contains("standard library"), "{}", ran.stderr);
    }
}

#[test]
fn naming_its_module_like_a_standard_one_gives_it_no_primitives() {
    let impostor = "export exists (path : Str) : Io Bool = @file_exists path";
    let ran = Host::new("", &[("api", DIRECT), ("std/fs", impostor)]).run(DENIED, "");
    assert_eq!((ran.status, &*ran.stdout), (1, ""), "{}", ran.stderr);
}

#[test]
fn a_plugin_that_it_loads_gets_no_files_either() {
    let api = r#"use std/plugin  use std/value  use std/result exposing (Result, Ok, Err)
        export probe : Io Bool =
          do {
            loaded : Result Str <<| { probe : Io Bool }>> <- plugin.load "guest/extra.bind";
            match loaded with
            | Ok code -> ((\extra[]. extra) code).probe
            | Err message -> value.fail message
            end
          }"#;
    let host = Host::new("", &[("api", api)]);
    host.0.write("guest/extra.bind", DIRECT);
    host.run(DENIED, "").assert_fails(1, "denied", &["`std/plugin` reads files"]);
    host.run("deny = []", "").assert_fails(3, "raised", &["std/fs.exists", "does not rebind"]);
}

#[test]
fn a_stand_in_from_the_host_satisfies_it() {
    let host = Host::new("", &[("api", DIRECT)]);
    host.0.write("src/harmless.bind", HARMLESS);
    for table in ["[bind]", "[module.\"guest/api\".bind]"] {
        let ran = host.run(DENIED, &format!("{table}\n\"std/fs\" = \"harmless\""));
        assert_eq!(ran.value(), "false");
    }
}
