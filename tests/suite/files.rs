//! However an editor saves a file, the result is the same, or the error names the cause and the
//! fix.

#[cfg(unix)]
use std::os::unix::fs::symlink;

use crate::support::Project;

const MANIFEST: &str =
    "[project]\nname = \"café\"\n\n[bind]\n\"größe\" = 2\nnote = { value = \"\"\"\na\nb\"\"\" }\n";
const SOURCE: &str = "import größe : Int\nimport note : Str\n# 説明\nlet 倍 é = é * größe\nexport main : (Int, Str) =\n  (倍 21, note ++ \"\nc\")\n";
const RESULT: &str = r#"(42, "a\nb\nc")"#;

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{FEFF}{text}").encode_utf16().flat_map(unit).collect()
}

fn plain_project() -> Project {
    Project::new("", &[("main", "export main : Int = 1")])
}

#[test]
fn every_ordinary_way_of_saving_gives_the_same_result() {
    let ways: [fn(&str) -> Vec<u8>; 11] = [
        |text| text.into(),
        |text| format!("\u{FEFF}{text}").into(),
        |text| utf16(text, u16::to_le_bytes),
        |text| utf16(&text.replace('\n', "\r\n"), u16::to_be_bytes),
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| text.replace(' ', "\t").into(),
        |text| text.replace(' ', "\u{A0}").into(),
        |text| text.trim_end().into(),
        |text| format!("#!/usr/bin/env -S bindery run\n{text}").into(),
        |text| text.replacen('ö', "o\u{308}", 1).replacen('é', "e\u{301}", 1).into(),
    ];
    for (number, save) in ways.into_iter().enumerate() {
        for (manifest, source) in [(save(MANIFEST), SOURCE.into()), (MANIFEST.into(), save(SOURCE))]
        {
            let project = Project::empty();
            project.write("Linker.toml", manifest);
            project.write("src/main.bind", source);
            assert_eq!(project.run(&["run"]).value(), RESULT, "way {number}");
        }
    }
}

#[test]
fn paths_may_have_spaces_accents_backslashes_and_either_normal_form() {
    let project = Project::empty();
    project.write(
        "app/Linker.toml",
        "[project]\nsources = ['my code\\é']\n[dependencies]\nlib = { path = '..\\bibliothèque' }",
    );
    project.write("app/my code/é/main.bind", "use lib/café  export main : Int = café.n");
    project.write("bibliothe\u{300}que/Linker.toml", "");
    project.write("bibliothe\u{300}que/src/cafe\u{301}.bind", "export n : Int = 5");
    assert_eq!(project.run(&["-C", "app/my code", "run"]).value(), "5");
}

#[test]
fn what_editors_leave_behind_is_passed_over() {
    let project = plain_project();
    for dropping in [
        "main.bind~",
        ".main.bind.swp",
        "#main.bind#",
        "._main.bind",
        ".git/x.bind",
        "main.bind.orig",
        "__MACOSX/x.bind",
    ] {
        project.write(&format!("src/{dropping}"), b"\xFF\x00 not source");
    }
    #[cfg(unix)]
    symlink("user@host.1234", project.path("src/.#main.bind")).unwrap();
    assert_eq!(project.run(&["run"]).value(), "1");
}

#[test]
fn an_ambiguous_file_is_refused_with_the_cause_and_the_cure() {
    for (file, bytes, code, mentions) in [
        (
            "src/old.bind",
            &b"# one\n# caf\xE9"[..],
            "encoding",
            &["old.bind:2:6", "code page", "UTF-8"][..],
        ),
        ("src/wide.bind", b"l\0e\0t\0", "encoding", &["UTF-16", "UTF-8"]),
        ("src/quotes.bind", "let a = “b”".as_bytes(), "syntax", &["curly"]),
        ("Linker.toml", "[project]\nname = “b”".as_bytes(), "manifest", &["curly"]),
        ("Linker.toml", br#"dependencies.a.path = "..\money""#, "manifest", &["single quotes"]),
        ("src/Main.bind", b"", "duplicate-name", &["Main.bind", "main.bind", "case"]),
        ("src/my-file.bind", b"", "file", &["my-file", "my_file"]),
        ("src/other.BIND", b"", "file", &["wrong case"]),
        ("src/std/fs.bind", b"", "file", &["`std/`"]),
    ] {
        let project = plain_project();
        project.write(file, bytes);
        project.run(&["run"]).assert_fails(1, code, mentions);
    }
    let project = plain_project();
    std::fs::rename(project.path("Linker.toml"), project.path("linker.toml")).unwrap();
    project.run(&["run"]).assert_fails(1, "manifest", &["rename `linker.toml` to `Linker.toml`"]);
}

#[cfg(unix)]
#[test]
fn a_loop_of_links_and_an_unreadable_file_are_reported() {
    for (link, target, mention) in [
        ("src/again", ".", "loop"),
        ("src/gone.bind", "absent", "gone.bind"),
        ("src/me.bind", "me.bind", "me.bind"),
    ] {
        let project = plain_project();
        symlink(target, project.path(link)).unwrap();
        project.run(&["run"]).assert_fails(1, "file", &[mention]);
    }
}

#[test]
fn columns_stay_right_after_wide_characters() {
    let project = Project::new("", &[("main", "export main : Str = \"日本語\" ++ oops")]);
    let message = project.run(&["check"]).stderr;
    assert!(message.contains("main.bind:1:30"), "{message}");
    assert!(message.contains(&format!("│ {}^^^^", " ".repeat(32))), "{message}");
}

#[test]
fn control_characters_in_a_source_line_do_not_reach_the_terminal() {
    let project = Project::new(
        "",
        &[("main", "export main : Int = \"\u{1B}[2J\u{7}\u{9B}\u{202E}\" \u{1B}")],
    );
    for arguments in [&["check"][..], &["check", "--message-format", "json"]] {
        let message = project.run(arguments).stderr;
        assert!(
            message.contains("syntax")
                && !message.contains(['\u{1B}', '\u{7}', '\u{9B}', '\u{202E}']),
            "{message}"
        );
    }
}

#[test]
fn users_text_stays_text_in_every_output() {
    let manifest = "[bind]\n\"a\\\"<b>&\\\\\" = { value = \"</text>\\\"];\\n${x}\\u001B\" }";
    let project = Project::new(
        manifest,
        &[("main", r#"import `a"<b>&\\` as it : Str  export main : Str = it"#)],
    );
    project.assert_linking_is_rebinding(&[]);
    let graph = |format| project.run(&["graph", "--format", format]).value().to_owned();
    let json: serde_json::Value = serde_json::from_str(&graph("json")).unwrap();
    assert_eq!(json["wires"][0]["input"], "a\"<b>&\\");
    assert!(graph("svg").contains("a\"&lt;b&gt;&amp;\\ = \"&lt;/text&gt;"));
    assert!(graph("dot").contains(r#"[label="main\na\"<b>&amp;\\ = \"</text>\\\"];"#));
    let latex = project.run(&["eval", "--latex", "-e", r#""50% \\input{x}_$""#]);
    assert_eq!(
        latex.value(),
        r#"\texttt{"}\texttt{50\%\ \textbackslash{}\textbackslash{}input\{x\}\_\$}\texttt{"}"#
    );
}
