//! Running WebAssembly: calls between the languages, and start-up.

use std::path::Path;

use crate::measure::{BINDERY, output, race, table, timed, write};

const TURNS: usize = 10_000_000;

const LIBRARY: &str = r#"(module
  (import "main" "back" (func $back (param i32)))
  (memory (export "memory") 1)
  (func (export "empty") (param i32))
  (func (export "peek") (param i32 i32 i32) (result i32) (i32.load (i32.const 0)))
  (func (export "drive") (param $n i32)
    (loop (call $back (local.get $n)) (br_if 0 (local.tee $n (i32.sub (local.get $n) (i32.const 1)))))))"#;

pub fn run() {
    let scratch = tempfile::tempdir().unwrap();
    calls(&scratch.path().join("calls"));
    println!();
    table(&["Measure", "Figure"]);
    start_up(scratch.path());
    if let Some(earlier) = std::env::var_os("EARLIER_BINDERY") {
        start_up_against(Path::new(&earlier), scratch.path());
        webassembly_against(Path::new(&earlier), scratch.path());
    }
}

/// Each figure is a whole turn of a loop that makes one call, with the loop's own cost in it.
fn calls(folder: &Path) {
    let main = format!(
        "use lib\nuse std/action exposing (pure)
        export back (_n : Int) : Unit = ()
        let calling f n = if n == 0 then () else let _ = f n in calling f (n - 1)
        let acting f n = if n == 0 then pure () else do {{ f n; acting f (n - 1) }}
        export closure : Io Unit = pure (calling back {TURNS})
        export action : Io Unit = acting (\\_. pure ()) {TURNS}
        export forth : Io Unit = acting lib.empty {TURNS}
        export peek : Io Unit = acting (\\n. do {{ _ <- lib.peek n n n; pure () }}) {TURNS}
        export from_wasm : Io Unit = lib.drive {TURNS}
        export idle : Io Unit = pure ()"
    );
    write(folder, "Linker.toml", "module.lib.file = \"lib.wat\"");
    write(folder, "lib.wat", LIBRARY);
    write(folder, "src/main.bind", &main);
    let run = |name: &'static str, engine: &'static str| {
        move || {
            timed(folder, &[BINDERY, "run", "--main", &format!("main.{name}"), "--engine", engine])
        }
    };
    let [idle, closure, action, forth, peek, back] =
        ["idle", "closure", "action", "forth", "peek", "from_wasm"].map(|name| run(name, "auto"));
    let [idle, times @ ..] =
        race(9, [&idle, &run("closure", "bytecode"), &closure, &action, &forth, &peek, &back]);
    let [called, inlined, action, forth, peek, back] =
        times.map(|seconds| (seconds - idle) * 1e9 / TURNS as f64);
    table(&["A turn of a loop with", "Nanoseconds", "Against the first", "Against the second"]);
    for (what, nanoseconds) in [
        ("A call of a closure, in bytecode", called),
        ("The same in machine code, which inlines it", inlined),
        ("An empty action", action),
        ("A call of an empty WebAssembly function", forth),
        ("A call with three arguments, whose result is bound", peek),
        ("A call back from WebAssembly", back),
    ] {
        println!(
            "| {what} | {nanoseconds:.1} | {:.1} | {:.0} |",
            nanoseconds / called,
            nanoseconds / inlined
        );
    }
}

fn start_up(folder: &Path) {
    let module = large_module();
    std::fs::write(folder.join("large.wasm"), &module).unwrap();
    write(folder, "small.wat", r#"(module (func (export "_start")))"#);
    write(folder, "plain/Linker.toml", "");
    write(folder, "plain/src/main.bind", "use std/io  export main : Io Unit = io.write \"\"");
    let run = |arguments: &[&str]| timed(folder, &[&[BINDERY, "run"], arguments].concat());
    let [lua, times @ ..] = race(
        100,
        [
            &|| timed(folder, &["lua5.4", "-e", ""]),
            &|| run(&["large.wasm"]),
            &|| run(&["small.wat"]),
            &|| run(&["-C", "plain"]),
        ],
    );
    let large = format!("a module with {:.2} MB of code", module.len() as f64 / 1e6);
    for (what, seconds) in
        [&large, "an empty module", "a project without WebAssembly"].iter().zip(times)
    {
        println!(
            "| Starting {what}, against `lua5.4 -e ''` | {:.1} times ({:.1} ms) |",
            seconds / lua,
            seconds * 1e3
        );
    }
}

/// Both run the project that `bindery new` makes. How a file lies in the system's cache changes its
/// start by a few percent, so the figure is over several fresh copies of each binary.
fn start_up_against(earlier: &Path, folder: &Path) {
    const COPIES: usize = 8;
    let runner = |binary: &Path, name: String| {
        let (copy, project) = (folder.join(format!("{name}.bin")), folder.join(&name));
        std::fs::copy(binary, &copy).expect("EARLIER_BINDERY is the path of a binary");
        output(folder, &[copy.as_os_str(), "new".as_ref(), name.as_ref()]);
        move || timed(&project, &[copy.as_os_str(), "run".as_ref()])
    };
    let (mut now, mut before) = (0.0, 0.0);
    for copy in 0..COPIES {
        let this = runner(Path::new(BINDERY), format!("this{copy}"));
        let [this, that] = race(200, [&this, &runner(earlier, format!("that{copy}"))]);
        (now, before) = (now + this / COPIES as f64, before + that / COPIES as f64);
    }
    println!(
        "| Starting a new project, against the earlier binary | {:.2} ({:.2} ms against {:.2}) |",
        now / before,
        now * 1e3,
        before * 1e3
    );
}

/// Runs the projects that `calls` and `start_up` have written.
fn webassembly_against(earlier: &Path, folder: &Path) {
    for (what, rounds, arguments) in [
        ("Starting the large module", 100, &["large.wasm"][..]),
        ("Calls of WebAssembly", 5, &["-C", "calls", "--main", "main.forth"]),
        ("Calls back from WebAssembly", 5, &["-C", "calls", "--main", "main.from_wasm"]),
    ] {
        let run = |binary: &str| timed(folder, &[&[binary, "run"], arguments].concat());
        let earlier = earlier.to_str().expect("the path is UTF-8");
        let [now, before] = race(rounds, [&|| run(BINDERY), &|| run(earlier)]);
        println!("| {what}, against the earlier binary | {:.2} |", now / before);
    }
}

/// Every function is in a table that `_start` uses, so none can be left out.
fn large_module() -> Vec<u8> {
    const FUNCTIONS: usize = 3_300;
    let function = |index: usize| {
        let step = |step: usize| {
            format!(
                "(if (i32.lt_u (local.get 0) (i32.const {step})) (then (i32.store offset={step} (local.get 0)
                  (call {} (i32.add (i32.load (local.get 0)) (i32.const {index}))))))",
                (index * 7 + step) % FUNCTIONS
            )
        };
        format!(
            "(func (param i32) (result i32) {} (local.get 0))",
            String::from_iter((0..12).map(step))
        )
    };
    let text = format!(
        r#"(memory 16) (table funcref (elem {})) {}
        (func (export "_start") (drop (call_indirect (param i32) (result i32) (i32.const 99) (i32.const 0))))"#,
        String::from_iter((0..FUNCTIONS).map(|index| format!("{index} "))),
        String::from_iter((0..FUNCTIONS).map(function)),
    );
    let tokens = wast::parser::ParseBuffer::new(&text).unwrap();
    wast::parser::parse::<wast::Wat>(&tokens).unwrap().encode().unwrap()
}
