//! The modules that touch the world, observed from outside the process.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;
use std::time::SystemTime;

use super::performing;
use crate::support::Project;

/// What a run writes when both of its streams go to one file.
fn interleaved(project: &Project) -> String {
    let log = File::create(project.path("both.log")).unwrap();
    project.command(&["run"]).stdout(log.try_clone().unwrap()).stderr(log).status().unwrap();
    fs::read_to_string(project.path("both.log")).unwrap()
}

/// Performs each action in turn, and shows each result on a line.
fn showing(actions: &[&str]) -> Project {
    let statements = actions.iter().map(|it| format!("x <- {it}; io.print (value.show x)"));
    performing(&statements.collect::<Vec<_>>().join(";\n"))
}

fn lines_of(project: &Project) -> Vec<String> {
    project.run(&["run"]).value().lines().map(str::to_owned).collect()
}

fn numbers_of(project: &Project) -> Vec<i128> {
    lines_of(project).iter().map(|line| line.parse().unwrap()).collect()
}

#[test]
fn print_ends_the_line_and_write_does_not() {
    let project = performing(r#"io.write "a"; io.print "b"; io.eprint "c"; io.pure ()"#);
    let ran = project.run(&["run"]);
    assert_eq!((ran.status, &*ran.stdout, &*ran.stderr), (0, "ab\n", "c\n"));
}

#[test]
fn the_two_streams_keep_their_order() {
    let project = performing(r#"io.print "1"; io.eprint "2"; io.print "3"; io.eprint "4""#);
    assert_eq!(interleaved(&project), "1\n2\n3\n4\n");
}

#[test]
fn buffered_output_comes_out_before_a_run_time_error() {
    let project = performing(r#"io.print "before"; n <- io.pure 0; io.print "${1 / n}""#);
    let both = interleaved(&project);
    assert!(both.starts_with("before\nerror["), "{both}");
}

#[test]
fn exit_flushes_the_output_and_performs_nothing_more() {
    let ran = performing(r#"io.write "kept"; io.exit 42; io.print "lost""#).run(&["run"]);
    assert_eq!((ran.status, &*ran.stdout, &*ran.stderr), (42, "kept", ""));
}

#[test]
fn an_exit_status_that_would_wrap_round_is_an_error() {
    performing("io.exit 256").run(&["run"]).assert_fails(3, "raised", &["256"]);
}

#[test]
fn standard_input_is_read_by_line_and_then_whole() {
    let project = showing(&["io.read_line", "io.read_all", "io.read_line", "io.read_all"]);
    let ran = project.run_with_input(&["run"], "één\r\ntwee\ndrie");
    assert_eq!(ran.value(), "Some \"één\"\n\"twee\\ndrie\"\nNone\n\"\"");
}

#[test]
fn folding_standard_input_sees_blank_and_unfinished_lines() {
    let project = showing(&[r"io.fold_lines (\seen line. seen ++ [line]) []"]);
    assert_eq!(project.run_with_input(&["run"], "a\n\nb").value(), r#"["a", "", "b"]"#);
    assert_eq!(project.run_with_input(&["run"], "").value(), "[]");
}

#[test]
fn bytes_on_standard_input_that_are_not_utf8_are_replaced() {
    let project = performing("io.each_line io.print");
    project.write("input", b"a\xFFb\n");
    let input = File::open(project.path("input")).unwrap();
    let output = project.command(&["run"]).stdin(input).output().unwrap();
    assert_eq!(output.stdout, "a\u{FFFD}b\n".as_bytes());
}

#[test]
fn a_line_is_answered_before_the_next_one_arrives() {
    let project = performing(r"io.each_line (\line. io.print (str.to_upper line))");
    let mut command = project.command(&["run"]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut questions = child.stdin.take().unwrap();
    let mut answers = BufReader::new(child.stdout.take().unwrap()).lines();
    for word in ["north", "south"] {
        writeln!(questions, "{word}").unwrap();
        assert_eq!(answers.next().unwrap().unwrap(), word.to_uppercase());
    }
    drop(questions);
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_closed_pipe_ends_an_endless_program_quietly() {
    let project = performing(r#"action.repeat_while (\_. true) (\_. io.print "more") ()"#);
    let mut command = project.command(&["run", "--max-steps", "100000000"]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let first = BufReader::new(child.stdout.take().unwrap()).lines().next();
    assert_eq!(first.unwrap().unwrap(), "more");
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &*output.stderr), (Some(141), &b""[..]));
}

#[test]
fn a_long_loop_of_actions_runs_in_little_memory() {
    let step = r#"(\n. do { io.write ""; action.pure (n + 1) })"#;
    let project = showing(&[&format!(r"action.repeat_while (\n. n < 200000) {step} 0")]);
    assert_eq!(project.run(&["run", "--max-memory", "1M"]).value(), "200000");
}

#[test]
fn each_and_when_perform_their_actions() {
    let project =
        performing(r#"action.each (\n. action.when (n != 2) (io.write "${n}")) [1, 2, 3]"#);
    assert_eq!(project.run(&["run"]).value(), "13");
}

#[test]
fn a_file_is_written_extended_listed_read_and_removed() {
    let steps = [
        (r#"fs.create_folder "out/deep""#, "Ok ()"),
        (r#"fs.write "out/a.txt" "replaced""#, "Ok ()"),
        (r#"fs.write "out/a.txt" "ø\n""#, "Ok ()"),
        (r#"fs.append "out/a.txt" "b""#, "Ok ()"),
        (r#"fs.append "out/new.txt" "c""#, "Ok ()"),
        (r#"fs.list "out""#, r#"Ok ["a.txt", "deep", "new.txt"]"#),
        (r#"fs.read "out/a.txt""#, r#"Ok "ø\nb""#),
        (r#"fs.fold_lines (\seen line. seen ++ [line]) [] "out/a.txt""#, r#"Ok ["ø", "b"]"#),
        (r#"fs.each_line io.write "out/a.txt""#, "øbOk ()"),
        (r#"fs.remove "out/a.txt""#, "Ok ()"),
        (r#"fs.exists "out/a.txt""#, "false"),
        (r#"fs.exists "out/deep""#, "true"),
    ];
    let project = showing(&steps.map(|(action, _)| action));
    assert_eq!(lines_of(&project), steps.map(|(_, shown)| shown));
    assert_eq!(fs::read_to_string(project.path("out/new.txt")).unwrap(), "c");
}

#[test]
fn every_failure_of_the_file_system_is_an_err_that_starts_with_the_path() {
    let attempts = [
        (r#"fs.read "gone""#, "gone: "),
        (r#"fs.read "src""#, "src: "),
        (r#"fs.read "latin1.txt""#, "latin1.txt: the text is not UTF-8"),
        (r#"fs.fold_lines (\n _. n + 1) 0 "gone""#, "gone: "),
        (r#"fs.write "gone/a" """#, "gone/a: "),
        (r#"fs.append "src" """#, "src: "),
        (r#"fs.remove "gone""#, "gone: "),
        (r#"fs.list "latin1.txt""#, "latin1.txt: "),
        (r#"fs.create_folder "latin1.txt/a""#, "latin1.txt/a: "),
    ];
    let project = showing(&attempts.map(|(action, _)| action));
    project.write("latin1.txt", b"fine\ncaf\xE9\n");
    let lines = lines_of(&project);
    assert_eq!(lines.len(), attempts.len());
    for (line, (action, start)) in lines.iter().zip(attempts) {
        assert!(line.starts_with(&format!("Err \"{start}")), "{action} gave {line}");
    }
}

#[test]
fn what_follows_two_dashes_reaches_the_program_untouched() {
    let project = showing(&["env.args"]);
    let ran = project.run(&["run", "--", "--json", "two words", "", "--", "ñ"]);
    assert_eq!(ran.value(), r#"["--json", "two words", "", "--", "ñ"]"#);
    assert_eq!(project.run(&["run"]).value(), "[]");
}

#[test]
fn an_empty_variable_differs_from_an_unset_one() {
    let project = showing(&[r#"env.get "REGION""#, r#"env.get "EMPTY""#, r#"env.get "UNSET""#]);
    let mut command = project.command(&["run"]);
    let output = command.env("REGION", "north").env("EMPTY", "").env_remove("UNSET").output();
    assert_eq!(output.unwrap().stdout, b"Some \"north\"\nSome \"\"\nNone\n");
}

#[test]
fn now_is_the_system_clock_in_milliseconds() {
    let clock = || SystemTime::UNIX_EPOCH.elapsed().unwrap().as_millis() as i128;
    let (before, now, after) = (clock(), numbers_of(&showing(&["time.now"]))[0], clock());
    assert!((before..=after).contains(&now), "{now} is not from {before} to {after}");
}

#[test]
fn elapsed_counts_at_least_the_nanoseconds_slept() {
    let project = showing(&["time.elapsed", "do { time.sleep 5; time.sleep (-1); time.elapsed }"]);
    let readings = numbers_of(&project);
    assert!(readings[1] - readings[0] >= 5_000_000, "{readings:?}");
}

/// In this many draws, missing one of six outcomes is less likely than 1 in 10^30.
fn outcomes_of(draw: &str) -> String {
    let draws = format!("action.all (list.repeat 400 ({draw}))");
    lines_of(&showing(&[&format!(r"action.map (\all. list.sort (list.unique all)) ({draws})")]))
        .concat()
}

#[test]
fn random_draws_give_every_outcome_and_no_other() {
    assert_eq!(outcomes_of("random.int (-2) 2"), "[-2, -1, 0, 1, 2]");
    assert_eq!(outcomes_of("random.int 7 7"), "[7]");
    assert_eq!(outcomes_of("random.bool"), "[false, true]");
    assert_eq!(outcomes_of("random.choose [1, 2]"), "[Some 1, Some 2]");
    assert_eq!(outcomes_of("random.choose (list.range 0 0)"), "[None]");
    assert_eq!(
        outcomes_of("random.shuffle [1, 2, 3]"),
        "[[1, 2, 3], [1, 3, 2], [2, 1, 3], [2, 3, 1], [3, 1, 2], [3, 2, 1]]"
    );
    assert_eq!(
        outcomes_of(r"action.map (\x. (x >= 0.0 && x < 1.0, x < 0.5)) random.float"),
        "[(true, false), (true, true)]"
    );
}

#[test]
fn a_random_integer_can_be_wider_than_a_word_and_differs_from_run_to_run() {
    let project = showing(&[&format!("random.int 0 {}", i128::MAX)]);
    let (first, second) = (numbers_of(&project)[0], numbers_of(&project)[0]);
    assert!(first != second && first.max(second) > u64::MAX.into(), "{first}, {second}");
}

#[test]
fn an_empty_range_has_no_random_integer() {
    showing(&["random.int 2 1"]).run(&["run"]).assert_fails(3, "raised", &["from 2 to 1"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_name_or_a_variable_that_is_not_utf8_is_refused_and_not_respelt() {
    use std::os::unix::ffi::OsStrExt;
    let latin1 = std::ffi::OsStr::from_bytes(b"caf\xE9");
    let project = showing(&[r#"fs.list "menu""#, r#"env.get "PLACE""#]);
    project.write("menu/tea", "");
    fs::write(project.path("menu").join(latin1), "").unwrap();
    let output = project.command(&["run"]).env("PLACE", latin1).output().unwrap();
    let [listed, error] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    assert!(
        listed.starts_with("Err \"menu: the name ") && listed.contains("not UTF-8"),
        "{listed}"
    );
    assert!(error.contains("`PLACE` is not UTF-8") && output.status.code() == Some(3), "{error}");
}

#[cfg(unix)]
#[test]
fn exists_fails_where_the_system_will_not_say() {
    let project =
        showing(&[r#"fs.exists "Linker.toml/x""#, r#"fs.exists """#, r#"fs.exists "loop""#]);
    std::os::unix::fs::symlink("loop", project.path("loop")).unwrap();
    let ran = project.run(&["run"]);
    assert_eq!(ran.stdout, "false\nfalse\n");
    ran.assert_fails(3, "raised", &["cannot tell whether loop exists"]);
}

#[test]
fn walk_gives_every_file_below_a_folder_in_order() {
    let walks = [r#"fs.walk "site""#, r#"fs.walk "site/b/""#, r#"fs.walk "site/a.md""#];
    let project = showing(&[&walks[..], &[r#"fs.walk "none""#]].concat());
    ["site/z.md", "site/b/c/d.md", "site/a.md"].iter().for_each(|path| project.write(path, ""));
    fs::create_dir(project.path("site/empty")).unwrap();
    #[cfg(unix)]
    std::os::unix::fs::symlink("..", project.path("site/b/loop")).unwrap();
    let lines = lines_of(&project);
    assert_eq!(lines[0], r#"Ok ["site/a.md", "site/b/c/d.md", "site/z.md"]"#);
    assert_eq!(lines[1], r#"Ok ["site/b/c/d.md"]"#);
    assert!(lines[2].starts_with("Err \"site/a.md: ") && lines[3].starts_with("Err \"none: "));
}

#[test]
fn only_a_folder_is_a_folder() {
    let paths = ["src", "src/main.bind", "src/main.bind/x", "none"];
    let actions = paths.map(|path| format!("fs.is_folder {path:?}"));
    let project = showing(&actions.each_ref().map(String::as_str));
    assert_eq!(lines_of(&project), ["true", "false", "false", "false"]);
}

#[test]
fn copying_and_renaming_lose_no_file() {
    let project = showing(&[
        r#"fs.copy "a" "b""#,
        r#"fs.rename "b" "c""#,
        r#"fs.copy "a" "./a""#,
        r#"fs.copy "b" "c""#,
        r#"fs.copy "a" "none/a""#,
        r#"fs.copy "src" "c""#,
        r#"fs.rename "b" "c""#,
    ]);
    project.write("a", "kept");
    let lines = lines_of(&project);
    assert_eq!(lines[..2], ["Ok ()", "Ok ()"]);
    for (line, at_fault) in lines[2..].iter().zip(["./a", "b", "none/a", "src", "b"]) {
        assert!(line.starts_with(&format!("Err \"{at_fault}: ")), "{line}");
    }
    let contents = ["a", "b", "c"].map(|name| fs::read_to_string(project.path(name)).ok());
    assert_eq!(contents, [Some("kept".to_owned()), None, Some("kept".to_owned())]);
}

#[test]
fn fold_lines_takes_utf16_with_a_byte_order_mark() {
    let project = showing(&[
        r#"fs.fold_lines (\seen line. seen ++ [line]) [] "le""#,
        r#"fs.fold_lines (\seen line. seen ++ [line]) [] "be""#,
    ]);
    // In both byte orders, the second line holds a line feed's two bytes across two characters.
    let units = || "\u{FEFF}é😀\r\nĀਅĀ\n\nlast".encode_utf16();
    project.write("le", units().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    project.write("be", units().flat_map(u16::to_be_bytes).collect::<Vec<_>>());
    assert_eq!(lines_of(&project), [r#"Ok ["é😀", "ĀਅĀ", "", "last"]"#; 2]);
}

#[test]
fn read_takes_utf16_with_a_byte_order_mark() {
    let project =
        showing(&[r#"fs.read "le""#, r#"fs.read "be""#, r#"fs.read "cut""#, r#"fs.read "utf32""#]);
    project.write("le", b"\xFF\xFE\xE9\0\x3D\xD8\0\xDE");
    project.write("be", b"\xFE\xFF\0\xE9\xD8\x3D\xDE\0");
    project.write("cut", b"\xFF\xFE\x3D\xD8");
    project.write("utf32", b"\xFF\xFE\0\0a\0\0\0");
    let lines = lines_of(&project);
    assert_eq!(lines[..2], ["Ok \"é😀\""; 2]);
    assert!(lines[2].starts_with("Err \"cut: ") && lines[3].starts_with("Err \"utf32: "));
}
