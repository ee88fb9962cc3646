//! Every function of WASI preview 1, called by one script. wasmtime is held to the same results.

use std::collections::BTreeMap;

use super::WASI;
use crate::support::{Project, Ran};
use crate::wasi_toolchains::wasmtime;

/// Each line is `CALL | SHOWN => RESULTS`, and then `~ RESULTS` if wasmtime's differ.
///
/// A number with an `L` is an `i64`. `'text'` is a pointer and a length, `[text]` a list of one
/// buffer to write, and `[]` one to read into, at 2000. Results go at 1000. `4@1000` shows the four
/// bytes at 1000, and `8?1000` shows whether eight are other than zero. The error number comes first.
const SCRIPT: &str = "
    args_sizes_get 1000 1004 | 4@1000 4?1004 => 0 3 1
    args_get 1000 2000 | 4@1000 => 0 2000
    environ_sizes_get 1000 1004 | 4@1000 4@1004 => 0 2 19
    environ_get 1000 2000 | 4@1004 1@2006 => 0 2008 49
    clock_res_get 1 1000 | 8?1000 => 0 1
    clock_time_get 0 0L 1000 | 4?1004 => 0 1
    clock_time_get 2 0L 1000 | 8?1000 => 0 1 ~ 8 0
    clock_time_get 3 0L 1000 | 8?1000 => 0 1 ~ 8 0
    random_get 1000 8 | 8?1000 8?1008 => 0 1 0
    sched_yield | => 0
    fd_prestat_get 3 1000 | 1@1000 4@1004 => 0 0 1
    fd_prestat_dir_name 3 1000 1 | 1@1000 => 0 47
    fd_prestat_get 4 1000 | => 8
    fd_fdstat_get 3 1000 | 1@1000 => 0 3
    path_open 3 0 '.' 2 66L 0L 0 1000 | => 31
    path_open 3 0 '.' 0 66L 0L 0 1000 | => 31
    path_open 3 0 'file' 0 2L 0L 0 1000 | => 44
    path_open 3 0 'file' 1 66L 0L 0 1000 | 4@1000 => 0 4
    path_open 3 0 'file' 5 66L 0L 0 1000 | => 20
    path_open 3 0 'file' 2 2L 0L 0 1000 | => 54
    fd_write 4 [abcdef] 1000 | 4@1000 => 0 6
    fd_tell 4 1000 | 8@1000 => 0 6
    fd_seek 4 -4L 2 1000 | 8@1000 => 0 2
    fd_seek 4 -9L 1 1000 | => 28
    poll_oneoff 3000 1000 1 1100 | 4@1100 8@1000 2@1008 1@1010 8@1016 => 0 1 7 0 1 4 ~ 0 1 7 0 1 1
    fd_read 4 [] 1000 | 4@1000 1@2000 => 0 4 99
    fd_pwrite 4 [Z] 1L 1000 | 4@1000 => 0 1
    fd_pread 4 [] 1L 1000 | 4@1000 1@2000 => 0 5 90
    fd_tell 4 1000 | 8@1000 => 0 6
    fd_advise 4 0L 6L 1 | => 0
    fd_sync 4 | => 0
    fd_datasync 4 | => 0
    fd_allocate 4 0L 20L | => 0 ~ 58
    fd_filestat_get 4 1000 | 8@1032 => 0 20 ~ 0 6
    fd_filestat_set_size 4 3L | => 0
    fd_filestat_set_times 4 5000000000L 7000000000L 5 | => 0
    fd_filestat_set_times 4 0L 0L 3 | => 28
    fd_filestat_get 4 1000 | 1@1016 8@1024 8@1032 8@1040 8@1048 1?1063 => 0 4 1 3 5000000000 7000000000 1
    fd_fdstat_set_flags 4 1 | => 0
    fd_fdstat_get 4 1000 | 1@1000 2@1002 => 0 4 1
    fd_fdstat_set_rights 4 0L 0L | => 58
    path_create_directory 3 'inner' | => 0
    path_create_directory 3 'inner' | => 20
    path_link 3 0 'file' 3 'inner/hard' | => 0
    path_symlink 'file' 3 'soft' | => 0
    path_readlink 3 'soft' 2000 50 1000 | 4@1000 1@2000 => 0 4 102
    path_readlink 3 'file' 2000 50 1000 | => 28
    path_filestat_set_times 3 1 'soft' 0L 9000000000L 4 | => 0
    path_filestat_get 3 0 'soft' 1000 | 1@1016 => 0 7
    path_filestat_get 3 1 'soft' 1000 | 1@1016 8@1024 8@1048 => 0 4 2 9000000000
    path_rename 3 'inner/hard' 3 'inner/moved' | => 0
    path_open 3 0 'inner' 2 2L 0L 0 1000 | 4@1000 => 0 5
    fd_readdir 5 2000 200 2L 1000 | 4@1000 8@2000 4@2016 1@2020 1@2024 => 0 29 3 5 4 109
    path_remove_directory 3 'inner' | => 55
    path_unlink_file 3 'inner' | => 31
    path_unlink_file 5 'moved' | => 0
    path_remove_directory 3 'inner' | => 0
    path_open 3 0 '../outside' 1 66L 0L 0 1000 | => 63
    sock_accept 4 0 1000 | => 57
    sock_recv 4 [] 0 1000 1004 | => 57
    sock_send 4 [a] 0 1000 | => 57
    sock_shutdown 9 1 | => 8
    fd_renumber 4 5 | => 0
    fd_close 4 | => 8
    fd_tell 5 1000 | 8@1000 => 0 6
    fd_close 5 | => 0";

/// `$show` prints a number and a space. At 3000 is a subscription, numbered 7, to reading descriptor 4.
const SUPPORT: &str = r#"(memory (export "memory") 1)
    (data (i32.const 3000) "\07\00\00\00\00\00\00\00\01\00\00\00\00\00\00\00\04")
    (func $print (param $at i32) (param $last i32)
      (i32.store8 (i32.const 99) (local.get $last))
      (i32.store (i32.const 0) (local.get $at))
      (i32.store (i32.const 4) (i32.sub (i32.const 100) (local.get $at)))
      (drop (call $fd_write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 8))))
    (func $show (param $n i64) (local $at i32)
      (local.set $at (i32.const 99))
      (loop $digits
        (i64.store8 (local.tee $at (i32.sub (local.get $at) (i32.const 1)))
          (i64.add (i64.const 48) (i64.rem_u (local.get $n) (i64.const 10))))
        (br_if $digits (i64.ne (local.tee $n (i64.div_u (local.get $n) (i64.const 10))) (i64.const 0))))
      (call $print (local.get $at) (i32.const 32)))
    (func $end_line
      (call $print (i32.const 99) (i32.const 10))
      (memory.fill (i32.const 1000) (i32.const 0) (i32.const 2000)))"#;

#[derive(Default)]
struct ScriptModule {
    /// Each function's parameters.
    imports: BTreeMap<&'static str, String>,
    data: Vec<String>,
    code: String,
}

impl ScriptModule {
    /// Gives the address of the data.
    fn add_data(&mut self, text: &str) -> usize {
        let address = 4000 + 32 * self.data.len();
        self.data.push(format!(r#"(data (i32.const {address}) "{text}")"#));
        address
    }

    fn buffer_list(&mut self, address: usize, length: usize) -> usize {
        let bytes = [address as u32, length as u32].map(u32::to_le_bytes).concat();
        self.add_data(&String::from_iter(bytes.iter().map(|byte| format!("\\{byte:02x}"))))
    }

    fn add_call(&mut self, call: &'static str, shown: &str) {
        let (name, arguments) = call.split_once(' ').unwrap();
        let mut constants = Vec::new();
        for word in arguments.split_whitespace() {
            let text = word.trim_matches(['\'', '[', ']']);
            let pair = match word.as_bytes()[0] {
                b'\'' => [self.add_data(text), text.len()],
                b'[' if text.is_empty() => [self.buffer_list(2000, 100), 1],
                b'[' => {
                    let address = self.add_data(text);
                    [self.buffer_list(address, text.len()), 1]
                }
                _ => {
                    let ty = if word.ends_with('L') { "i64" } else { "i32" };
                    constants.push((ty, word.trim_end_matches('L').to_owned()));
                    continue;
                }
            };
            constants.extend(pair.map(|number| ("i32", number.to_string())));
        }
        self.imports.insert(name, constants.iter().map(|(ty, _)| format!(" {ty}")).collect());
        self.code.extend(constants.iter().map(|(ty, value)| format!("{ty}.const {value} ")));
        self.code += &format!("call ${name} i64.extend_i32_u call $show\n");
        for field in shown.split_whitespace() {
            let (width, address) = field.split_once(['@', '?']).unwrap();
            let bits = 8 * width.parse::<u32>().unwrap();
            let load = if bits == 64 { "i64.load".to_owned() } else { format!("i64.load{bits}_u") };
            let test = if field.contains('?') { "i64.eqz i32.eqz i64.extend_i32_u" } else { "" };
            self.code += &format!("i32.const {address} {load} {test} call $show\n");
        }
        self.code += "call $end_line\n";
    }
}

/// Each line's call, what it shows, and its results.
fn script() -> impl Iterator<Item = (&'static str, &'static str, &'static str)> {
    SCRIPT.lines().skip(1).map(|line| {
        let (call, rest) = line.trim_start().split_once('|').unwrap();
        let (shown, results) = rest.split_once("=>").unwrap();
        (call, shown, results)
    })
}

/// The script, and then `proc_exit` with the status 7.
fn project() -> Project {
    let mut module = ScriptModule::default();
    script().for_each(|(call, shown, _)| module.add_call(call, shown));
    assert_eq!(module.imports.len(), 44, "all but `proc_exit` and `proc_raise`");
    let import = |(name, params): (&&str, &String)| {
        format!(r#"(import "{WASI}" "{name}" (func ${name} (param{params}) (result i32)))"#)
    };
    let text = format!(
        r#"{} {} {SUPPORT} {} (func (export "_start") {} (call $proc_exit (i32.const 7)))"#,
        String::from_iter(module.imports.iter().map(import)),
        super::wasi("proc_exit", "i"),
        module.data.concat(),
        module.code,
    );
    let manifest = "wasm = { folders = { '/' = 'folder' }, env = ['FIRST', 'SECOND'] }";
    let project = super::mixed(manifest, &[], &[("main", &text)]);
    project.copy_in("tests/toolchains/host.py", "host.py");
    project.write("input", "");
    std::fs::create_dir(project.path("folder")).unwrap();
    project
}

fn assert_follows_script(ran: &Ran, is_wasmtime: bool) {
    assert_eq!((ran.status, ran.stdout.lines().count()), (7, script().count()), "{ran:?}");
    let mut differences = String::new();
    for ((call, _, results), line) in script().zip(ran.stdout.lines()) {
        let (ours, theirs) = results.split_once('~').unwrap_or((results, results));
        let expected = if is_wasmtime { theirs } else { ours };
        if line.trim() != expected.trim() {
            differences += &format!("{call}gave {line}and not{expected}\n");
        }
    }
    assert!(differences.is_empty(), "{differences}");
}

#[test]
#[cfg(target_os = "linux")]
fn every_function_gives_what_the_script_says() {
    let project = project();
    let mut command = project.command(&["run", "--", "one", "two"]);
    let output = command.envs([("FIRST", "1"), ("SECOND", "two")]).output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    assert_follows_script(&Ran { status: output.status.code().unwrap(), stdout, stderr }, false);
}

#[test]
#[ignore = "needs tests/install-toolchains"]
fn wasmtime_gives_what_the_script_says() {
    assert_follows_script(&wasmtime(&project(), &[], "main.wat _start folder one two"), true);
}

fn command(imports: &str, code: &str) -> Ran {
    let main = format!(r#"{imports} (memory 1) (func (export "_start") {code})"#);
    super::mixed("wasm.folders = { '/' = '.' }", &[], &[("main", &main)]).run(&["run"])
}

#[test]
fn a_signal_is_a_trap() {
    let ran = command(&super::wasi("proc_raise", "i"), "(drop (call $proc_raise (i32.const 6)))");
    ran.assert_fails(3, "trap", &["signal 6"]);
}

#[test]
fn a_folder_has_no_right_to_set_a_size() {
    let code = "(drop (call $fd_fdstat_get (i32.const 3) (i32.const 0)))
        (if (i32.eqz (i32.load (i32.const 8))) (then unreachable))
        (if (i32.and (i32.load (i32.const 8)) (i32.const 0x480000)) (then unreachable))";
    command(&super::wasi("fd_fdstat_get", "ii"), code).value();
}

#[test]
#[cfg(unix)]
fn no_processor_time_passes_in_a_sleep() {
    let imports = super::wasi("poll_oneoff", "iiii") + &super::wasi("clock_time_get", "iIi");
    let code = "(i32.store (i32.const 16) (i32.const 1)) (i64.store (i32.const 24) (i64.const 200000000))
        (drop (call $clock_time_get (i32.const 2) (i64.const 0) (i32.const 104)))
        (drop (call $poll_oneoff (i32.const 0) (i32.const 64) (i32.const 1) (i32.const 96)))
        (drop (call $clock_time_get (i32.const 2) (i64.const 0) (i32.const 112)))
        (if (i64.ge_u (i64.sub (i64.load (i32.const 112)) (i64.load (i32.const 104))) (i64.const 200000000))
          (then unreachable))";
    command(&imports, code).value();
}
