//! A project in a temporary folder, and the results of commands run in it.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

pub const BINDERY: &str = env!("CARGO_BIN_EXE_bindery");

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The files under a folder of the repository with this extension, sorted.
pub fn files_in(folder: &str, extension: &str) -> Vec<PathBuf> {
    let walk = walkdir::WalkDir::new(repository().join(folder)).sort_by_file_name();
    let paths = walk.into_iter().map(|entry| entry.unwrap().into_path());
    paths.filter(|path| path.extension().is_some_and(|found| found == extension)).collect()
}

pub struct Project(tempfile::TempDir);

/// The result of a finished command.
#[derive(Debug, PartialEq)]
pub struct Ran {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Project {
    pub fn empty() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// `manifest` follows `[project]` and its name. Each module is a name and its source.
    pub fn new(manifest: &str, modules: &[(&str, &str)]) -> Self {
        let project = Self::empty();
        project.write("Linker.toml", format!("[project]\nname = \"case\"\n{manifest}\n"));
        modules.iter().for_each(|(name, text)| project.write(&format!("src/{name}.bind"), text));
        project
    }

    /// Copies a file or a folder of the repository to `to`.
    pub fn copy_in(&self, from: &str, to: &str) {
        let from = repository().join(from);
        let walk = walkdir::WalkDir::new(&from)
            .into_iter()
            .filter_entry(|entry| entry.file_name() != ".bindery");
        for entry in walk.map(Result::unwrap).filter(|entry| entry.file_type().is_file()) {
            let inner = entry.path().strip_prefix(&from).unwrap();
            let target: PathBuf = Path::new(to).components().chain(inner.components()).collect();
            self.write(target.to_str().unwrap(), fs::read(entry.path()).unwrap());
        }
    }

    pub fn path(&self, inner: &str) -> PathBuf {
        self.0.path().join(inner)
    }

    pub fn write(&self, inner: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(inner).parent().unwrap()).unwrap();
        fs::write(self.path(inner), contents).unwrap();
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(BINDERY);
        self.isolate(&mut command).args(arguments).current_dir(self.0.path());
        command
    }

    /// Keeps a command from the user's cache and git settings, and git from the network. The same
    /// files then make the same commit everywhere.
    pub fn isolate<'c>(&self, command: &'c mut Command) -> &'c mut Command {
        let inherited = std::env::vars_os().map(|(name, _)| name);
        for name in inherited.filter(|name| name.to_string_lossy().starts_with("GIT_")) {
            command.env_remove(name);
        }
        for role in ["AUTHOR", "COMMITTER"] {
            command.env(format!("GIT_{role}_NAME"), "test").env(format!("GIT_{role}_EMAIL"), "");
            command.env(format!("GIT_{role}_DATE"), "2020-01-01T00:00:00Z");
        }
        command.env("BINDERY_HOME", self.path(".cache/bindery")).env("HOME", self.path(".home"));
        command.env_remove("XDG_CONFIG_HOME").env("GIT_CONFIG_NOSYSTEM", "1");
        command.env("GIT_ALLOW_PROTOCOL", "file").env("LANGUAGE", "en")
    }

    pub fn run(&self, arguments: &[&str]) -> Ran {
        self.run_with_input(arguments, "")
    }

    pub fn run_with_input(&self, arguments: &[&str], input: &str) -> Ran {
        let mut child = spawn_on_pipes(self.command(arguments));
        let mut stdin = child.stdin.take().unwrap();
        let output = std::thread::scope(|scope| {
            scope.spawn(move || stdin.write_all(input.as_bytes()));
            child.wait_with_output().unwrap()
        });
        let text = |bytes| String::from_utf8(bytes).unwrap();
        let ran = Ran {
            status: output.status.code().unwrap_or(-1),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        };
        assert!(
            ran.status >= 0 && !ran.stderr.contains("panicked"),
            "{arguments:?} crashed: {}",
            ran.stderr
        );
        ran
    }

    /// Checks that reducing the emitted term by the paper's rules gives what `run` gives.
    pub fn assert_linking_is_rebinding(&self, flags: &[&str]) {
        let term = self.run(&[&["link", "--emit", "term"], flags].concat());
        let expected = self.run(&[&["run"], flags].concat());
        for evaluator in [&["eval", "--untyped", "--reduce", "-"][..], &["eval", "--untyped", "-"]]
        {
            assert_eq!(
                self.run_with_input(evaluator, term.value()).value(),
                expected.value(),
                "{}",
                term.stdout
            );
        }
    }
}

/// For a test that links WebAssembly in its own process, which would keep the machine code in the
/// user's cache. The first call runs the test again in a process with a cache of its own, and gives
/// false if that passed. There it gives true.
pub fn has_own_home() -> bool {
    const MARK: &str = "BINDERY_TEST_HAS_OWN_HOME";
    if std::env::var_os(MARK).is_some() {
        return true;
    }
    let (home, thread) = (Project::empty(), std::thread::current());
    let mut test = Command::new(std::env::current_exe().unwrap());
    home.isolate(&mut test).env(MARK, "1").args([thread.name().unwrap(), "--exact"]);
    let report = String::from_utf8(test.output().unwrap().stdout).unwrap();
    assert!(report.contains("ok. 1 passed"), "{report}");
    false
}

pub fn spawn_on_pipes(mut command: Command) -> Child {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

pub fn bindery(arguments: &[&str]) -> Ran {
    Project::empty().run(arguments)
}

impl Ran {
    /// What a successful command printed.
    #[track_caller]
    pub fn value(&self) -> &str {
        assert_eq!(self.status, 0, "{}", self.stderr);
        self.stdout.trim_end_matches('\n')
    }

    #[track_caller]
    pub fn assert_fails(&self, status: i32, code: &str, mentions: &[&str]) {
        assert!(self.stderr.contains(&format!("error[{code}]:")), "expected `{code}` in {self:#?}");
        assert_eq!(self.status, status, "{}", self.stderr);
        for mention in mentions {
            assert!(self.stderr.contains(mention), "expected `{mention}` in:\n{}", self.stderr);
        }
    }
}
