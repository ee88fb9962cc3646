//! Runs the examples in Markdown files: the README, `docs/`, the examples' READMEs, and the
//! snapshots of messages in `tests/messages`. `BLESS=1 cargo test` rewrites their outputs.
//!
//! - Each `#` or `##` heading starts in an empty folder, unless `<!-- continue -->` follows it.
//! - `<!-- copy: PATH -->` copies a folder of the repository's into that folder, and
//!   `<!-- copy: PATH to PATH -->` copies a file or a folder to a place inside it.
//! - A code block whose first line is a comment with a path, like `# src/main.bind`, is that file.
//! - In a `console` block, each `$ ` line is run by `sh`. The lines below it are its output from
//!   both streams, and then `[exit N]` if N is not 0. A `$ cd DIR` lasts for the section.
#![cfg(unix)]

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{BINDERY, Project, files_in, repository};

struct Section {
    project: Project,
    folder: PathBuf,
}

impl Section {
    fn new() -> Self {
        Self { project: Project::empty(), folder: PathBuf::new() }
    }

    fn run(&mut self, line: &str) -> String {
        if let Some(folder) = line.strip_prefix("cd ").filter(|folder| !folder.contains(' ')) {
            self.folder.push(folder);
            return String::new();
        }
        let path = format!(
            "{}:{}",
            Path::new(BINDERY).parent().unwrap().display(),
            std::env::var("PATH").unwrap()
        );
        let mut shell = Command::new("sh");
        self.project.isolate(&mut shell);
        shell.args(["-c", &format!("exec 2>&1 </dev/null\n{line}")]).env("PATH", path);
        let output = shell.current_dir(self.project.path("").join(&self.folder)).output().unwrap();
        let root = self.project.path("").canonicalize().unwrap();
        let text =
            String::from_utf8(output.stdout).unwrap().replace(root.to_str().unwrap(), "/home/me");
        assert!(!text.contains("panicked at"), "{line}\n{text}");
        // Whether a fetch is slow depends on the machine.
        let lines = text.lines().filter(|line| !line.starts_with("still fetching "));
        let text = lines.map(str::trim_end).collect::<Vec<_>>().join("\n");
        let status =
            output.status.code().filter(|&code| code != 0).map(|code| format!("[exit {code}]"));
        let parts = [text.trim_end(), status.as_deref().unwrap_or_default()];
        parts.iter().filter(|part| !part.is_empty()).map(|part| format!("{part}\n")).collect()
    }

    fn block(&mut self, language: &str, lines: &[&str]) -> String {
        if language == "console" {
            let commands = lines.iter().filter_map(|line| line.strip_prefix("$ "));
            return commands.map(|command| format!("$ {command}\n{}", self.run(command))).collect();
        }
        let text: String = lines.iter().map(|line| format!("{line}\n")).collect();
        let named =
            lines.first().and_then(|first| first.strip_prefix("# ").or(first.strip_prefix(";; ")));
        if let Some(path) = named.filter(|path| path.contains('.') && !path.contains(' ')) {
            self.project.write(self.folder.join(path).to_str().unwrap(), &text);
        }
        text
    }
}

/// The document with the outputs that its commands give now.
fn replay(document: &str) -> String {
    let (mut replayed, mut section) = (String::new(), Section::new());
    let mut lines = document.lines();
    while let Some(line) = lines.next() {
        replayed += &format!("{line}\n");
        let continues = || lines.clone().find(|next| !next.is_empty()) == Some("<!-- continue -->");
        if (line.starts_with("# ") || line.starts_with("## ")) && !continues() {
            section = Section::new();
        } else if let Some(paths) =
            line.strip_prefix("<!-- copy: ").and_then(|rest| rest.strip_suffix(" -->"))
        {
            let (from, to) = paths.split_once(" to ").unwrap_or((paths, ""));
            section.project.copy_in(from, to);
        } else if let Some(language) = line.strip_prefix("```") {
            let block: Vec<_> = lines.by_ref().take_while(|line| *line != "```").collect();
            replayed += &(section.block(language, &block) + "```\n");
        }
    }
    replayed
}

fn check(documents: Vec<PathBuf>) {
    let mut stale = Vec::new();
    for path in documents {
        let document = std::fs::read_to_string(&path).unwrap();
        let replayed = replay(&document);
        if replayed != document && std::env::var_os("BLESS").is_some() {
            std::fs::write(&path, replayed).unwrap();
        } else if replayed != document {
            let same =
                document.lines().zip(replayed.lines()).take_while(|(old, new)| old == new).count();
            let excerpt =
                |text: &str| text.lines().skip(same).take(12).collect::<Vec<_>>().join("\n");
            stale.push(format!(
                "{}:{}\n--- it says\n{}\n--- it is\n{}",
                path.display(),
                same + 1,
                excerpt(&document),
                excerpt(&replayed)
            ));
        }
    }
    assert!(
        stale.is_empty(),
        "{}\n\nIf the new output is right, run `BLESS=1 cargo test`.",
        stale.join("\n\n")
    );
}

#[test]
fn the_readme_is_true() {
    check(vec![repository().join("README.md")]);
}

#[test]
fn the_manual_is_true() {
    check(files_in("docs", "md"));
}

#[test]
fn the_readmes_of_the_examples_are_true() {
    check(files_in("examples", "md"));
}

#[test]
fn messages_are_as_recorded() {
    check(files_in("tests/messages", "md"));
}
