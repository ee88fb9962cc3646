//! WebAssembly projects and `merge`, as users meet them. The results run on wasmtime.

use std::collections::BTreeMap;

use serde::Deserialize;
use wasmtime::{Engine, ExternType, Func, Instance, Module, Store, Val};

use crate::advice::follow_advice;
use crate::cases::load;
use crate::support::Project;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct WasmCase {
    name: String,
    files: BTreeMap<String, String>,
    args: Vec<String>,
    command: Option<String>,
    warns: Option<String>,
    runs: Option<String>,
    gives: Vec<(String, toml::Value)>,
    imports: Vec<String>,
    exports: Option<Vec<String>>,
    error: Option<String>,
    mentions: Vec<String>,
}

fn project_of(files: &[(&str, &str)]) -> Project {
    let project = Project::empty();
    files.iter().for_each(|(path, text)| project.write(path, text));
    project
}

/// A merged module, instantiated on a host whose functions do nothing.
struct Started {
    module: Module,
    store: Store<()>,
    instance: Instance,
}

impl Started {
    fn new(project: &Project, file: &str) -> Self {
        let engine = Engine::default();
        let module = Module::new(&engine, std::fs::read(project.path(file)).unwrap()).unwrap();
        let mut store = Store::new(&engine, ());
        let idle = |import: wasmtime::ImportType| {
            let ExternType::Func(ty) = import.ty() else { panic!("{import:?}") };
            Func::new(&mut store, ty.clone(), |_, _, _| Ok(())).into()
        };
        let imports: Vec<_> = module.imports().map(idle).collect();
        let instance = Instance::new(&mut store, &module, &imports).unwrap();
        Self { module, store, instance }
    }

    fn call(&mut self, name: &str) -> Option<i64> {
        let function = self.instance.get_func(&mut self.store, name).expect(name);
        let mut results = vec![Val::I32(0); function.ty(&self.store).results().len()];
        function.call(&mut self.store, &[], &mut results).unwrap();
        results.first().map(|it| it.i32().unwrap().into())
    }

    fn imports(&self) -> Vec<String> {
        self.module.imports().map(|it| format!("{}.{}", it.module(), it.name())).collect()
    }

    fn exports(&self) -> Vec<&str> {
        let mut names: Vec<_> = self.module.exports().map(|it| it.name()).collect();
        names.sort();
        names
    }
}

#[test]
fn every_project_merges_to_its_result_or_is_refused_with_true_advice() {
    for case in load::<WasmCase>("wasm") {
        println!("{}", case.name);
        let files: Vec<_> = case.files.iter().map(|(path, text)| (&**path, &**text)).collect();
        let (project, flags) =
            (project_of(&files), Vec::from_iter(case.args.iter().map(|it| &**it)));
        let command = case.command.as_deref().unwrap_or("build -o out.wasm").split(' ');
        let built = project.run(&Vec::from_iter(command.chain(flags.iter().copied())));
        if let Some(code) = &case.error {
            built.assert_fails(1, code, &Vec::from_iter(case.mentions.iter().map(|it| &**it)));
            assert!(!project.path("out.wasm").exists());
            let is_wasm = case.files.keys().all(|path| !path.ends_with(".bind"));
            if is_wasm && case.command.is_none() {
                project.run(&[&["check"], &flags[..]].concat()).assert_fails(1, code, &[]);
            }
            follow_advice(&project, ".", &flags);
            continue;
        }
        assert_eq!(built.status, 0, "{}", built.stderr);
        assert_warns(&built.stderr, case.warns.as_deref());
        let mut started = Started::new(&project, "out.wasm");
        assert_eq!(started.imports(), case.imports);
        case.exports.iter().for_each(|exports| assert_eq!(&started.exports(), exports));
        for (export, value) in &case.gives {
            assert_eq!(started.call(export), value.as_integer(), "{export}");
        }
        if case.command.is_some() {
            continue;
        }
        for tool in [&["check"][..], &["graph", "--format", "svg"], &["link"]] {
            project.run(&[tool, &flags[..]].concat()).value();
        }
        if let Some(main) = &case.runs {
            let ran = project.run(&[&["run", "--main", main], &flags[..]].concat());
            assert_eq!(ran.stdout.trim().parse().ok(), case.gives[0].1.as_integer());
            assert_warns(&ran.stderr, case.warns.as_deref());
        }
    }
}

#[test]
fn every_project_merges_to_the_same_from_a_bmod() {
    let cases = load::<WasmCase>("wasm").into_iter();
    for case in cases.filter(|case| case.error.is_none() && case.command.is_none()) {
        println!("{}", case.name);
        let files: Vec<_> = case.files.iter().map(|(path, text)| (&**path, &**text)).collect();
        let user = project_of(&[(
            "Linker.toml",
            "project = { main = 'stored', sources = ['.'] }\nwasm.imports = ['*']",
        )]);
        let file = user.path("stored.bmod");
        let command = ["build", "-o", file.to_str().unwrap()].into_iter();
        project_of(&files)
            .run(&Vec::from_iter(command.chain(case.args.iter().map(|it| &**it))))
            .value();
        user.run(&["build", "-o", "out.wasm"]).value();
        let mut started = Started::new(&user, "out.wasm");
        assert_eq!(started.imports(), case.imports);
        case.exports.iter().for_each(|exports| assert_eq!(&started.exports(), exports));
        for (export, value) in &case.gives {
            assert_eq!(started.call(export), value.as_integer(), "{export}");
        }
    }
}

fn assert_warns(stderr: &str, expected: Option<&str>) {
    assert!(expected.map_or(stderr.is_empty(), |text| stderr.contains(text)), "{stderr}");
}

const FIRST: &str = r#"(module
  (import "wasi:b@0.1" "get" (func $get (result i32))) (import "wasi:b@0.1" "gone" (func $gone))
  (import "env" "n" (func $n (result i32)))
  (func $run (export "run") (result i32) (call $gone) (i32.add (call $get) (call $n)))
  (func (export "id") (result i32) (i32.const 1)))"#;
const SECOND: &str = r#"(module
  (func (export "get") (result i32) (i32.const 40)) (func (export "id") (result i32) (i32.const 2)))"#;
const BOTH: [&str; 7] = ["merge", "a.wat", "a", "b.wat", "wasi:b@0.1", "--stub", "env.n=2"];

#[test]
fn merge_takes_the_arguments_of_wasm_merge() {
    let project = project_of(&[("a.wat", FIRST), ("b.wat", SECOND)]);
    let merge = |flags: &[&str]| project.run(&[&BOTH, &["-o", "out.wasm"][..], flags].concat());
    merge(&[]).assert_fails(1, "duplicate-output", &["`id`", "-rec"]);

    let renamed = merge(&["-rec", "-all", "--enable-simd"]);
    assert!(renamed.stderr.contains("warning[unmatched-import]: `a` imports `wasi:b@0.1.gone`"));
    let mut started = Started::new(&project, "out.wasm");
    assert_eq!(started.exports(), ["get", "id", "id_3", "run"]);
    assert_eq!(started.imports(), ["wasi:b@0.1.gone"]);
    assert_eq!(["run", "id", "id_3"].map(|it| started.call(it).unwrap()), [42, 1, 2]);

    merge(&["--skip-export-conflicts"]).value();
    assert_eq!(Started::new(&project, "out.wasm").exports(), ["get", "id", "run"]);
    merge(&["-sec", "-S"]).value();
    assert!(std::fs::read_to_string(project.path("out.wasm")).unwrap().contains("(func $a.run"));
}

#[test]
fn the_printed_manifest_gives_the_same_bytes() {
    let project = project_of(&[("a.wat", FIRST), ("b.wat", SECOND)]);
    for flags in [&["-rec"][..], &["-sec", "-g"]] {
        let merge = |more: &[&str]| project.run(&[&BOTH, flags, more].concat());
        merge(&["-o", "merged.wasm"]).value();
        project.write("Linker.toml", merge(&["--print-manifest"]).value());
        project.run(&["build", "-o", "built.wasm"]).value();
        let [merged, built] =
            ["merged.wasm", "built.wasm"].map(|it| std::fs::read(project.path(it)).unwrap());
        assert!(merged == built, "{flags:?}");
    }
}

#[test]
fn merged_modules_start_in_the_order_of_the_arguments_even_with_no_exports() {
    let step = |digit: u8| {
        format!(
            r#"(module (import "log" "n" (global $n (mut i32))) (start $step)
              (func $step (global.set $n (i32.add (i32.mul (global.get $n) (i32.const 10)) (i32.const {digit})))))"#
        )
    };
    let log = r#"(module (global $n (export "n") (mut i32) (i32.const 0)) (func (export "read") (result i32) (global.get $n)))"#;
    let project = project_of(&[("log.wat", log), ("1.wat", &step(1)), ("2.wat", &step(2))]);
    project
        .run(&[
            "merge", "2.wat", "z", "1.wat", "a", "2.wat", "m", "log.wat", "log", "-o", "out.wasm",
        ])
        .value();
    assert_eq!(Started::new(&project, "out.wasm").call("read"), Some(212));
}

#[test]
fn build_never_writes_over_one_of_its_own_modules() {
    let project = project_of(&[("Linker.toml", "module.main.file = 'b.wat'"), ("b.wat", SECOND)]);
    project.run(&["build", "-o", "./b.wat"]).assert_fails(
        1,
        "file",
        &["one of the project's modules"],
    );
    assert_eq!(std::fs::read_to_string(project.path("b.wat")).unwrap(), SECOND);
}

#[test]
fn a_check_that_is_remembered_sees_a_changed_module() {
    let manifest = "module.main.file = 'a.wat'\nmodule.lib.file = 'b.wat'";
    let user = r#"(module (import "lib" "get" (func (result i32))))"#;
    let project = project_of(&[("Linker.toml", manifest), ("a.wat", user), ("b.wat", SECOND)]);
    project.run(&["check"]).value();
    project.write("b.wat", SECOND.replace("i32", "i64"));
    project.run(&["check"]).assert_fails(1, "link-type-mismatch", &[]);
}

#[test]
fn a_name_stays_text_in_messages_and_pictures() {
    let module = r#"(module (import "<b>\1b[2J" "\"&]]>" (func)))"#;
    let project = project_of(&[("Linker.toml", "module.main.file = 'a.wat'"), ("a.wat", module)]);
    assert!(!project.run(&["check"]).stderr.contains('\u{1B}'));
    project.write("Linker.toml", "module.main.file = 'a.wat'\nwasm.imports = ['*']");
    for tool in [&["interface", "main"][..], &["link"], &["graph"], &["graph", "--format", "dot"]] {
        assert!(!project.run(tool).value().contains('\u{1B}'), "{tool:?}");
    }
    let picture = project.run(&["graph", "--format", "svg"]).stdout;
    assert!(
        picture.contains("&lt;b&gt;") && !picture.contains(['\u{1B}']) && !picture.contains("<b>")
    );
}

#[test]
fn merge_keeps_a_source_that_is_named_as_its_output() {
    let project = Project::empty();
    project.write("a.wat", "(module) ;; mine");
    project.run(&["merge", "a.wat", "a", "-o", "./a.wat"]).assert_fails(1, "file", &["source"]);
    assert_eq!(std::fs::read_to_string(project.path("a.wat")).unwrap(), "(module) ;; mine");
}

#[test]
fn a_check_sees_a_change_to_code_that_leaves_the_interface_as_it_was() {
    let lib = |body: &str| {
        format!(
            r#"(import "wasi_snapshot_preview1" "random_get" (func $random (param i32 i32) (result i32)))
            (memory 1 1 shared) (func (export "get") (result i32) {body})"#
        )
    };
    let manifest = "module.main.file = 'a.wat'\nmodule.lib.file = 'b.wat'";
    let user =
        r#"(func (export "get") (import "lib" "get") (result i32)) (memory (export "memory") 1)"#;
    let project =
        project_of(&[("Linker.toml", manifest), ("a.wat", user), ("b.wat", &lib("i32.const 0"))]);
    project.run(&["check"]).value();
    project.write("b.wat", lib("(call $random (i32.const 0) (i32.const 1))"));
    project.run(&["check"]).assert_fails(1, "wasi-memory", &[r#"{ stub = "empty" }"#]);
}

#[test]
fn the_empty_system_serves_tests_and_traps_at_an_exit() {
    let lib = r#"(import "wasi_snapshot_preview1" "clock_time_get" (func $time (param i32 i64 i32) (result i32)))
        (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32))) (memory 1)
        (func (export "now") (result i64) (drop (call $time (i32.const 0) (i64.const 0) (i32.const 8))) (i64.load (i32.const 8)))
        (func (export "quit") (call $exit (i32.const 0)))"#;
    let manifest = "module.lib.file = 'lib.wat'\nbind.wasi_snapshot_preview1.stub = 'empty'";
    let test = |title| {
        format!("test \"{title}\" = do {{ time <- lib.now; action.pure (time == 1000) }}\n")
    };
    let main = format!(
        "use lib\nuse std/action\nexport main : Io Unit = lib.quit\n{}{}",
        test("one"),
        test("two")
    );
    let project =
        project_of(&[("Linker.toml", manifest), ("lib.wat", lib), ("src/main.bind", &main)]);
    assert!(project.run(&["test"]).value().ends_with("2 passed, 0 failed"));
    project.run(&["run"]).assert_fails(
        3,
        "trap",
        &["tried to exit", "the empty system's proc_exit"],
    );
}
