//! WASI's files. Each test drives the system interface from Bindery, through a module that only
//! passes the calls on.

use std::fs;

use super::{WASI, mixed, wasi};
use crate::support::Project;

const FUNCTIONS: [(&str, &str); 19] = [
    ("fd_close", "i"),
    ("fd_fdstat_set_flags", "ii"),
    ("fd_filestat_get", "ii"),
    ("fd_pread", "iiiIi"),
    ("fd_prestat_dir_name", "iii"),
    ("fd_prestat_get", "ii"),
    ("fd_pwrite", "iiiIi"),
    ("fd_read", "iiii"),
    ("fd_readdir", "iiiIi"),
    ("fd_seek", "iIii"),
    ("fd_write", "iiii"),
    ("path_create_directory", "iii"),
    ("path_filestat_get", "iiiii"),
    ("path_link", "iiiiiii"),
    ("path_open", "iiiiiIIii"),
    ("path_remove_directory", "iii"),
    ("path_rename", "iiiiii"),
    ("path_symlink", "iiiii"),
    ("path_unlink_file", "iii"),
];

/// Text goes at 100 and 300, a list of one buffer at 16, and a result at 8.
const HELPERS: &str = r#"use lib
use std/action exposing (pure)
use std/bytes
use std/io
use std/memory
let put at text = do { memory.write at (bytes.of_str text) lib.memory; pure (bytes.length (bytes.of_str text)) }
let number at = do { b <- memory.read at 4 lib.memory; pure (bytes.uint_le 4 0 b) }
let buffer length = memory.write 16 (bytes.of_int_le 8 (300 + length * 0x100000000)) lib.memory
let text length = do { b <- memory.read 300 length lib.memory; pure (bytes.to_str b) }
let show action = do { x <- action; io.write "${x} " }
let open from how flags path = do { n <- put 100 path; lib.path_open from 1 100 n how 66 0 flags 8 }
let write fd words = do { n <- put 300 words; buffer n; lib.fd_write fd 16 1 8 }
let read fd = do { buffer 50; _ <- lib.fd_read fd 16 1 8; n <- number 8; text n }
let both call old new = do { a <- put 100 old; b <- put 300 new; call a b }
let one call path = do { n <- put 100 path; call 100 n }
"#;

fn passing_on(module: &str) -> String {
    let imports = FUNCTIONS.map(|(name, params)| wasi(name, params).replace(WASI, module));
    let exports = FUNCTIONS.map(|(name, _)| format!(r#"(export "{name}" (func ${name}))"#));
    format!(r#"{} {} (memory (export "memory") 1)"#, imports.concat(), exports.concat())
}

/// Each call's result is shown, with a space after it.
fn showing(calls: &[&str]) -> String {
    let statements = Vec::from_iter(calls.iter().map(|call| format!("show ({call})")));
    format!("{HELPERS}export main : Io Unit = do {{ {} }}", statements.join("; "))
}

fn project(calls: &[&str]) -> Project {
    let manifest = "wasm.folders = { \"/data\" = \"data\" }\nmodule.twin.from = \"lib\"";
    let project = mixed(manifest, &[("main", &showing(calls))], &[("lib", &passing_on(WASI))]);
    project.write("data/note", "hello");
    project.write("secret", "hidden");
    project
}

#[track_caller]
fn assert_gives(project: &Project, expected: &str) {
    assert_eq!(project.run(&["run"]).value().trim_end(), expected);
}

#[test]
fn files_are_made_read_appended_to_and_moved() {
    let project = project(&[
        r#"open 3 5 0 "new""#,
        "number 8",
        r#"write 4 "abcdef""#,
        "lib.fd_seek 4 (-4) 2 8",
        "do { buffer 1; _ <- lib.fd_pread 4 16 1 0 8; text 1 }",
        "read 4",
        r#"open 3 5 0 "new""#,
        "lib.fd_close 4",
        "lib.fd_close 4",
        r#"open 3 0 1 "note""#,
        r#"write 4 "!""#,
        "do { _ <- lib.fd_filestat_get 4 400; number 432 }",
        r#"one (lib.path_create_directory 3) "inner""#,
        r#"both (\a b. lib.path_rename 3 100 a 3 300 b) "new" "inner/moved""#,
        r#"open 3 0 0 "new""#,
        r#"open 3 2 0 "note""#,
    ]);
    assert_gives(&project, r#"0 4 0 0 Ok "a" Ok "cdef" 20 0 8 0 0 6 0 0 44 54"#);
    assert_eq!(fs::read_to_string(project.path("data/note")).unwrap(), "hello!");
    assert_eq!(fs::read_to_string(project.path("data/inner/moved")).unwrap(), "abcdef");
}

#[test]
fn the_append_flag_can_be_set_and_cleared_and_does_not_move_a_positioned_write() {
    let project = project(&[
        r#"open 3 0 0 "note""#,
        "lib.fd_fdstat_set_flags 4 1",
        r#"write 4 "!""#,
        r#"do { _ <- put 300 "E"; buffer 1; lib.fd_pwrite 4 16 1 1 8 }"#,
        "lib.fd_seek 4 0 0 8",
        r#"write 4 "?""#,
        "lib.fd_fdstat_set_flags 4 0",
        "lib.fd_seek 4 0 0 8",
        r#"write 4 "J""#,
    ]);
    assert_gives(&project, "0 0 0 0 0 0 0 0 0");
    assert_eq!(fs::read_to_string(project.path("data/note")).unwrap(), "JEllo!?");
}

#[test]
#[cfg(unix)]
fn processes_that_append_to_one_file_lose_and_split_no_line() {
    const LINES: usize = 20_000;
    // Each line is written from two buffers, as a C library does.
    let job = |letter: char, flags_at_open: u8, then: &str| {
        format!(
            r#"(module {} (memory (export "memory") 1)
            (data (i32.const 16) "\64\00\00\00\02\00\00\00\66\00\00\00\02")
            (data (i32.const 100) "{letter}{letter}{letter}\nlog")
            (func (export "_start") (local $done i32)
              (drop (call $path_open (i32.const 3) (i32.const 0) (i32.const 104) (i32.const 3)
                (i32.const 1) (i64.const 64) (i64.const 0) (i32.const {flags_at_open}) (i32.const 8)))
              {then}
              (loop $again
                (drop (call $fd_write (i32.const 4) (i32.const 16) (i32.const 2) (i32.const 8)))
                (local.set $done (i32.add (local.get $done) (i32.const 1)))
                (br_if $again (i32.lt_u (local.get $done) (i32.const {LINES}))))))"#,
            FUNCTIONS.map(|(name, params)| wasi(name, params)).concat()
        )
    };
    let project = Project::empty();
    project.write("a.wat", job('a', 1, ""));
    project.write(
        "b.wat",
        job('b', 0, "(drop (call $fd_fdstat_set_flags (i32.const 4) (i32.const 1)))"),
    );
    project.write(
        "c.bind",
        format!(
            r#"use std/action  use std/fs  use std/list
            let add _ = do {{ _ <- fs.append "log" "ccc\n"; action.pure () }}
            export main : Io Unit = action.each add (list.range 0 {LINES})"#
        ),
    );
    let start = |file| project.command(&["run", file, "--dir", "."]).spawn().unwrap();
    for mut writer in ["c.bind", "a.wat", "b.wat"].map(start) {
        assert!(writer.wait().unwrap().success());
    }
    let log = fs::read_to_string(project.path("log")).unwrap();
    let count = |whole: &str| log.lines().filter(|line| *line == whole).count();
    assert_eq!(["aaa", "bbb", "ccc"].map(count), [LINES; 3]);
}

#[test]
#[cfg(unix)]
fn a_path_that_ends_in_a_slash_means_a_folder() {
    let rename = |paths| format!(r"both (\a b. lib.path_rename 3 100 a 3 300 b) {paths}");
    let kind_of = |path| {
        format!(
            r#"do {{ _ <- one (\at n. lib.path_filestat_get 3 0 at n 400) "{path}"; number 416 }}"#
        )
    };
    let project = project(&[
        r#"one (lib.path_create_directory 3) "inner/""#,
        r#"both (\a b. lib.path_symlink 100 a 3 300 b) "inner" "link""#,
        &kind_of("link"),
        &kind_of("link/"),
        &rename(r#""note" "absent/""#),
        &rename(r#""note/" "absent""#),
        r#"one (lib.path_remove_directory 3) "link/""#,
        &rename(r#""inner/" "moved/""#),
        r#"one (lib.path_remove_directory 3) "moved/""#,
    ]);
    assert_gives(&project, "0 0 7 3 54 54 54 0 0");
    assert!(project.path("data/note").exists() && !project.path("data/moved").exists());
}

#[test]
fn a_folder_is_listed_from_a_cookie_and_cut_at_the_buffers_end() {
    let calls = [
        "lib.fd_readdir 3 276 99 2 8",
        "number 8",
        "text 4",
        "lib.fd_readdir 3 276 30 0 8",
        "number 8",
    ];
    assert_gives(&project(&calls), r#"0 28 Ok "note" 0 30"#);
}

#[test]
fn only_granted_folders_are_there_under_their_names() {
    let name = |fd| {
        format!(
            "do {{ _ <- lib.fd_prestat_get {fd} 8; n <- number 12; _ <- lib.fd_prestat_dir_name {fd} 300 n; text n }}"
        )
    };
    let project = project(&[&name(3), "lib.fd_prestat_get 4 8"]);
    assert_gives(&project, r#"Ok "/data" 8"#);
    project.write("src/main.bind", showing(&[&name(4), &name(5)]));
    let ran = project.run(&["run", "--dir", "src", "--dir", "data::."]);
    assert_eq!(ran.value(), r#"Ok "src" Ok "." "#);
    project.run(&["run", "--dir", "absent"]).assert_fails(1, "file", &["absent"]);
    fs::remove_dir_all(project.path("data")).unwrap();
    project.run(&["run"]).assert_fails(1, "file", &["granted here"]);
}

#[test]
#[cfg(unix)]
fn no_path_leads_out_of_a_granted_folder() {
    let project = project(&[]);
    let secret = project.path("secret");
    for (link, target) in [
        ("up", "..".as_ref()),
        ("absolute", secret.as_path()),
        ("dangling", "../made".as_ref()),
        ("near", "note".as_ref()),
    ] {
        std::os::unix::fs::symlink(target, project.path("data").join(link)).unwrap();
    }
    let mut refused =
        vec![r#"open 3 1 0 "dangling""#.to_owned(), r#"open 3 0 0 "absolute""#.to_owned()];
    for path in
        ["../secret", "up/secret", "up/data/../secret", "own/secret", secret.to_str().unwrap()]
    {
        refused.extend([
            format!(r#"open 3 8 0 "{path}""#),
            format!(r#"one (\at n. lib.path_filestat_get 3 1 at n 400) "{path}""#),
            format!(r#"one (lib.path_unlink_file 3) "{path}""#),
            format!(r#"both (\a b. lib.path_rename 3 100 a 3 300 b) "note" "{path}""#),
            format!(r#"both (\a b. lib.path_link 3 0 100 a 3 300 b) "{path}" "taken""#),
        ]);
    }
    let allowed =
        [r#"both (\a b. lib.path_symlink 100 a 3 300 b) ".." "own""#, r#"open 3 0 0 "near""#];
    let calls = Vec::from_iter(allowed.into_iter().chain(refused.iter().map(String::as_str)));
    project.write("src/main.bind", showing(&calls));
    assert_gives(&project, &format!("0 0{}", " 63".repeat(refused.len())));
    assert_eq!(fs::read_to_string(secret).unwrap(), "hidden");
    assert!(!project.path("made").exists());
}

#[test]
fn a_descriptor_is_one_instances_own_and_a_folder_is_no_file() {
    let calls = [
        r#"open 3 0 0 "note""#,
        "twin.fd_read 4 16 1 8",
        "twin.fd_read 3 16 1 8",
        "twin.fd_write 3 16 1 8",
        "read 4",
    ];
    let project = project(&[]);
    project.write("src/main.bind", format!("use twin\n{}", showing(&calls)));
    assert_gives(&project, r#"0 8 31 8 Ok "hello""#);
}

#[test]
fn the_older_interface_has_its_own_layouts() {
    let size = "do { _ <- lib.fd_filestat_get 4 400; number 424 }";
    let project = project(&[r#"open 3 0 0 "note""#, "lib.fd_seek 4 (-2) 1 8", "read 4", size]);
    project.write("lib.wat", format!("(module {})", passing_on("wasi_unstable")));
    assert_gives(&project, r#"0 0 Ok "lo" 5"#);
}

#[test]
fn a_dependency_grants_itself_nothing() {
    let project = mixed("dependencies.tools.path = \"tools\"", &[], &[]);
    project.write(
        "src/main.bind",
        showing(&["lib.fd_prestat_get 3 8"]).replacen("use lib", "use tools/lib", 1),
    );
    project.write(
        "tools/Linker.toml",
        "module.lib.file = \"lib.wat\"\nwasm.folders = { \"/\" = \"..\" }",
    );
    project.write("tools/lib.wat", format!("(module {})", passing_on(WASI)));
    assert_gives(&project, "8");
}
