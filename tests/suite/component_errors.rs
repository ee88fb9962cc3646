//! The link errors of components. Each names what differs, and each line that it offers mends it.

use wit_component::{
    ComponentEncoder, IndexType, StringEncoding, dummy_module, embed_component_metadata,
};
use wit_parser::{ManglingAndAbi, Resolve};

use crate::advice::follow_advice;
use crate::support::Project;

const PACKAGES: &str = "
package docs:kv@1.0.0 {
  interface types { resource bucket { constructor(); } }
  interface store { use types.{bucket}; get: func(b: borrow<bucket>, key: string) -> u32; }
  interface shapes { record point { x: u32 } }
  interface draw { use shapes.{point}; dot: func(at: point); }
  interface ping { ping: func(); }
  interface pong { pong: func(); }
}
package docs:kv@1.4.0 { interface ping { ping: func(); more: func(); } interface pong { pong: func(n: u8); } }
package docs:kv@2.0.0 { interface ping { ping: func(); } }
package wasi:io@0.2.0 { interface streams { resource output-stream { flush: func() -> result; } } }
package wasi:cli@0.2.0 {
  interface stdout { use wasi:io/streams@0.2.0.{output-stream}; get-stdout: func() -> output-stream; }
  interface stderr { use wasi:io/streams@0.2.0.{output-stream}; get-stderr: func() -> output-stream; }
}";

fn component(world: &str) -> Vec<u8> {
    let world = world.replace("kv/", "docs:kv/").replace("@;", "@1.0.0;");
    let mut resolve = Resolve::default();
    let package = resolve
        .push_str("test.wit", &format!("package a:b; world w {{ {world} }} {PACKAGES}"))
        .unwrap();
    let world = resolve.select_world(&[package], None).unwrap();
    let mut module = dummy_module(&resolve, world, ManglingAndAbi::Standard32, IndexType::I32);
    embed_component_metadata(&mut module, &resolve, world, StringEncoding::UTF8, false).unwrap();
    ComponentEncoder::default().module(&module).unwrap().encode().unwrap()
}

/// Each module is a name and its world, in which `kv/ping@` stands for `docs:kv/ping@1.0.0`.
fn project(modules: &[(&str, &str)], lines: &str) -> Project {
    let (project, mut manifest) = (Project::empty(), "project.main = 'app'\n".to_owned());
    for (name, world) in modules {
        project.write(&format!("{name}.wasm"), component(world));
        manifest += &format!("module.{name}.file = '{name}.wasm'\n");
    }
    project.write("Linker.toml", manifest + lines);
    project
}

fn assert_refused(project: Project, code: &str, mentions: &[&str], offers: usize) {
    project.run(&["build", "-o", "out.wasm"]).assert_fails(1, code, mentions);
    assert_eq!(follow_advice(&project, ".", &[]), offers, "{}", project.run(&["check"]).stderr);
}

/// The lines of the result's world.
fn linked_world(project: &Project) -> Vec<String> {
    project.run(&["build", "-o", "out.wasm"]).value();
    let wit = project.run(&["interface", "out.wasm"]).stdout;
    let world = wit.lines().skip(3).take_while(|line| *line != "}");
    world.map(|line| line.trim().to_owned()).collect()
}

const STORE: &str = "export kv/types@; export kv/store@;";

#[test]
fn two_copies_do_not_share_a_resource() {
    let lines = "module.other.from = 'first'\nmodule.app.bind = { 'docs:kv/types' = 'first', 'docs:kv/store' = 'other' }";
    let project = project(&[("app", "import kv/store@;"), ("first", STORE)], lines);
    assert_refused(
        project,
        "link-type-mismatch",
        &["the resource `bucket`", "has its own `bucket`"],
        2,
    );
}

#[test]
fn a_wrapper_must_take_the_resource_that_its_user_takes() {
    let modules = [
        ("app", "import kv/store@;"),
        ("logger", "import kv/store@; export kv/store@;"),
        ("a", STORE),
        ("b", STORE),
    ];
    let lines = "module.app.bind = { 'docs:kv/types' = 'a', 'docs:kv/store' = 'logger' }\n\
                 module.logger.bind = { 'docs:kv/types' = 'b', 'docs:kv/store' = 'b' }";
    assert_refused(
        project(&modules, lines),
        "link-type-mismatch",
        &["`logger` takes its `bucket` from `b."],
        3,
    );
}

#[test]
fn a_stub_for_streams_takes_their_users_along() {
    let app = [("app", "import wasi:cli/stdout@0.2.0; import wasi:cli/stderr@0.2.0;")];
    for (line, mention) in [
        ("bind.'wasi:io/*'.stub = 'empty'", "the host knows only its own `output-stream`"),
        ("bind.'wasi:cli/stdout'.stub = 'empty'", "the empty system has to make one"),
    ] {
        assert_refused(project(&app, line), "link-type-mismatch", &[mention], 1);
    }
    assert_refused(
        project(&app, "module.app.deny = ['wasi:cli/stdout']"),
        "denied",
        &["wasi:io/streams"],
        1,
    );
    assert_refused(
        project(&app, "module.app.deny = ['std/io']"),
        "denied",
        &["counts as `std/io`"],
        1,
    );
    assert_eq!(
        linked_world(&project(&app, "bind.'wasi:cli/*'.stub = 'trap'")),
        ["import wasi:io/streams@0.2.0;"]
    );
}

#[test]
fn a_version_must_be_compatible() {
    let newer = |version| format!("export kv/ping@{version};");
    let with =
        |version, lines| project(&[("app", "import kv/ping@;"), ("lib", &newer(version))], lines);
    assert_eq!(linked_world(&with("1.4.0", "")), [""; 0]);
    assert_refused(with("2.0.0", ""), "unresolved-input", &["not a compatible version"], 3);
    assert_refused(
        with("2.0.0", "module.app.bind.'docs:kv/ping' = 'lib'"),
        "unknown-name",
        &["not a compatible version"],
        1,
    );
    assert_eq!(
        linked_world(&with("2.0.0", "bind.'docs:kv/ping@1.9.0' = 'lib.docs:kv/ping'")),
        [""; 0]
    );
}

#[test]
fn compatible_imports_from_the_host_become_one() {
    let modules = |interface: &str| {
        let (app, lib) = (
            format!("import kv/{interface}@; import f: func();"),
            format!("import kv/{interface}@1.4.0; export f: func();"),
        );
        project(&[("app", &app), ("lib", &lib)], "wasm.imports = ['docs:*']")
    };
    assert_eq!(linked_world(&modules("ping")), ["import docs:kv/ping@1.4.0;"]);
    assert_refused(
        modules("pong"),
        "link-type-mismatch",
        &["disagree on the host's", "`pong: func(n: u8)`"],
        1,
    );
}

#[test]
fn components_cannot_form_a_cycle_unless_an_import_has_only_types() {
    let cycle = [
        ("app", "import kv/ping@; export kv/pong@;"),
        ("lib", "import kv/pong@; export kv/ping@;"),
    ];
    assert_refused(project(&cycle, ""), "value-cycle", &["app -> lib -> app"], 1);
    let types = [
        ("app", "export kv/shapes@; import kv/ping@;"),
        ("lib", "import kv/shapes@; export kv/ping@;"),
    ];
    assert_eq!(linked_world(&project(&types, "")), ["export docs:kv/shapes@1.0.0;"]);
    let unprovided = [("app", "import kv/draw@;")];
    assert_eq!(
        linked_world(&project(&unprovided, "bind.'docs:kv/draw'.stub = 'trap'")),
        ["import docs:kv/shapes@1.0.0;"]
    );
}

#[test]
fn the_operators_take_names_without_versions() {
    let modules = [("user", "import kv/ping@; export kv/pong@;"), ("lib", "export kv/ping@1.4.0;")];
    let with =
        |lines: &str| project(&modules, &format!("[module.app]\nfrom = ['user', 'lib']\n{lines}"));
    assert_refused(with(""), "unresolved-input", &["add `freeze = [\"docs:kv/ping\"]`"], 3);
    assert_eq!(linked_world(&with("hide = ['*/ping']")), ["export docs:kv/pong@1.0.0;"]);
    let renamed = "freeze = ['my:app/ping']\nrename_inputs.'docs:kv/ping' = 'my:app/ping'\n\
                   rename_outputs = { 'docs:kv/*' = 'my:app/*', 'docs:kv/pong' = [] }";
    assert_eq!(linked_world(&with(renamed)), ["export my:app/ping@1.4.0;"]);
    let invalid = with("hide = ['docs:kv/ping']\nrename_outputs.'docs:kv/pong' = 'not_kebab'");
    assert_refused(invalid, "manifest", &["cannot export anything named `not_kebab`"], 0);
}

#[test]
fn a_wrapper_that_hides_its_export_does_not_call_itself() {
    let lines = "module.app.hide = ['docs:kv/ping']\nwasm.imports = ['docs:kv/ping']";
    let project = project(&[("app", "import kv/ping@; export kv/ping@;")], lines);
    assert_eq!(linked_world(&project), ["import docs:kv/ping@1.0.0;"]);
}

#[test]
fn a_core_module_must_be_wrapped() {
    let project = project(&[("app", "import f: func();")], "module.lib.file = 'lib.wat'");
    project.write("lib.wat", "(module (func (export \"f\")))");
    assert_refused(project, "link-type-mismatch", &["wasm-tools component new"], 1);
}

#[test]
fn a_denial_that_could_match_nothing_is_refused() {
    let with = |entry: &str| project(&[("app", "")], &format!("module.app.deny = ['{entry}']"));
    with("wasi:sockets/*").run(&["check"]).value();
    with("other:package/store").run(&["check"]).value();
    assert_refused(with("wasi:socket/*"), "unknown-name", &[], 0);
    assert_refused(with("wasi:sockets/tpc"), "unknown-name", &["wasi:sockets/tcp"], 0);
    assert_refused(with("wasi:sockets"), "unknown-name", &["`wasi:sockets/*`"], 0);
}

#[test]
fn names_that_a_component_cannot_have_are_refused() {
    let with_lib = |app: &str, lib: &str| {
        let (app, lib) = (format!("{app} import f: func();"), format!("{lib} export f: func();"));
        project(&[("app", &app), ("lib", &lib)], "wasm.imports = ['*']")
    };
    assert_refused(
        with_lib("import HH: func();", "import hh: func();"),
        "link-type-mismatch",
        &["both `HH` and `hh`"],
        0,
    );
    let [method, other] = ["func()", "static func()"]
        .map(|ty| format!("import i: interface {{ resource r {{ m: {ty}; }} }}"));
    assert_refused(
        with_lib(&method, &other),
        "link-type-mismatch",
        &["both `[method]r.m` and `[static]r.m`"],
        0,
    );

    let app = [("app", "resource r { constructor(); } export f: func();")];
    for line in
        ["rename_inputs.r = 's'", "bind.r.stub = 'trap'", "rename_outputs.f = '[method]a.b'"]
    {
        let project = project(&app, &format!("wasm.imports = ['*']\nmodule.app.{line}"));
        project.run(&["build", "-o", "out.wasm"]).assert_fails(
            1,
            "manifest",
            &["a function of the resource"],
        );
    }
    let wrapper = [("app", "import kv/ping@; export kv/ping@;")];
    let frozen = project(&wrapper, "wasm.imports = ['*']\nmodule.app.freeze = ['docs:kv/ping']");
    assert_refused(frozen, "value-cycle", &["from itself"], 0);
}

#[test]
fn a_pattern_with_a_version_means_the_compatible_ones() {
    let app = [("app", "import wasi:cli/stdout@0.2.0;")];
    assert_refused(project(&app, "module.app.deny = ['wasi:cli/*@0.2.6']"), "denied", &[], 1);
    assert_eq!(linked_world(&project(&app, "bind.'wasi:*@0.2.6'.stub = 'empty'")), [""; 0]);
    assert_refused(project(&app, "module.app.deny = ['wsai:cli/*']"), "unknown-name", &[], 0);
}

#[test]
fn two_worlds_may_each_have_a_type_of_one_name() {
    let modules = [
        ("app", "record config { a: u8 } import f: func(); export run: func(c: config);"),
        ("lib", "record config { b: string } export f: func(); export unused: func(c: config);"),
    ];
    assert!(linked_world(&project(&modules, "")).contains(&"a: u8,".to_owned()));
}

#[test]
fn a_call_from_bindery_code_counts_as_a_wire_to_the_export() {
    let project = project(&[("lib", "export kv/ping@;")], "module.app.deny = []");
    project.write("src/app.bind", "use lib/ping\nexport main : Io Unit = ping.ping");
    assert!(
        project.run(&["why", "lib.docs:kv/ping"]).value().contains("`app` takes `lib/ping.ping`")
    );
    project.write("Linker.toml", "project.main = 'app'\nmodule.lib.file = 'lib.wasm'\nmodule.app.deny = ['lib.docs:kv/ping']");
    project.run(&["check"]).assert_fails(1, "denied", &["lib.docs:kv/ping"]);
}
