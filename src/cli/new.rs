//! `bindery new`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};

use super::session::{Outcome, Session};
use crate::diagnostic::{Code, Diagnostic, listing, printable};
use crate::manifest::FILE_NAME;

const MAIN: &str = r#"use std/io
use greeter

export main : Io Unit = io.print (greeter.greet "world")
"#;

const GREETER: &str = r#"## An input. Linker.toml fills it, and `--set greeting=Howdy` overrides that.
import greeting : Str

## A greeting for someone.
export greet (name : Str) : Str = "${greeting}, ${name}!"

test "greets by name" = greet "Ada" == greeting ++ ", Ada!"
"#;

const WIRES: &str = r#"# What fills each input. `bindery why greeter.greeting` follows this wire.
[bind]
greeting = { value = "Hello" }
"#;

#[derive(Args)]
#[command(after_help = "Example:\n  bindery new shop")]
pub(super) struct New {
    /// The project's folder, which is made if need be, and gives the project its name
    #[arg(value_name = "DIR", value_hint = ValueHint::DirPath)]
    folder: PathBuf,
}

impl New {
    pub fn run(&self, session: &Session) -> Outcome {
        let (name, title) = (self.project_name(), self.folder.display());
        let manifest = format!("[project]\nname = {}\n\n{WIRES}", toml_edit::Value::from(&name));
        let files = [
            (FILE_NAME, manifest.as_str()),
            (".gitignore", "/.bindery/\n"),
            ("src/main.bind", MAIN),
            ("src/greeter.bind", GREETER),
        ];
        let files = files.map(|(path, text)| (self.folder.join(path), text));
        let refuse = |problem: String, advice: &str| {
            let message = format!("cannot start a project in {title}: {problem}");
            session.reject(Diagnostic::new(Code::File, message).help(advice))
        };

        let obstacles = self.obstacles(&files);
        if !obstacles.is_empty() {
            let problem = format!("it would overwrite {}", listing(obstacles));
            return Err(refuse(problem, "nothing was written; choose another folder"));
        }
        let mut made = Vec::new();
        if let Err(cause) = files.iter().try_for_each(|(path, text)| create(path, text, &mut made))
        {
            for path in made.iter().rev() {
                _ = fs::remove_file(path).or_else(|_| fs::remove_dir(path));
            }
            return Err(refuse(cause.to_string(), "choose a folder that you can write to"));
        }
        let next = "in that folder, try `bindery run` and `bindery test`";
        session.tell(&printable(&format!("created the project `{name}` in {title}; {next}")));
        Ok(())
    }

    fn project_name(&self) -> String {
        // `.` and `..` have a name only once they are resolved.
        let resolved = self.folder.canonicalize().unwrap_or_default();
        let name = self.folder.file_name().or(resolved.file_name());
        name.map_or("project".into(), |name| name.to_string_lossy().into_owned())
    }

    /// The paths that are in the way: anything where a file must go, and anything but a folder
    /// where a folder must go.
    fn obstacles(&self, files: &[(PathBuf, &str)]) -> Vec<String> {
        let sources = self.folder.join("src");
        let not_folders = sources.ancestors().filter(|path| !path.is_dir());
        let wanted = files.iter().map(|(path, _)| path.as_path()).chain(not_folders);
        wanted.filter(|path| is_taken(path)).map(|path| path.display().to_string()).collect()
    }
}

/// Whether anything has this path, even a dangling link.
fn is_taken(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// Creates a new file and its missing folders. Each is added to `made`, so that the caller can undo
/// it.
fn create(path: &Path, text: &str, made: &mut Vec<PathBuf>) -> io::Result<()> {
    let folders: Vec<_> =
        path.ancestors().skip(1).filter(|folder| *folder != Path::new("")).collect();
    for folder in folders.into_iter().rev().filter(|folder| !is_taken(folder)) {
        fs::create_dir(folder)?;
        made.push(folder.to_owned());
    }
    let mut file = File::create_new(path)?;
    made.push(path.to_owned());
    file.write_all(text.as_bytes())
}
