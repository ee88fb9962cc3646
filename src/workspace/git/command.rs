//! Runs `git` on a bare repository of our own, which lasts for one fetch.
//!
//! Git keeps the user's settings, and so their credentials, proxies and URL rewrites. Its streams
//! are files, so nothing can block on a pipe, and its progress can be read while it runs.

use std::fs::{self, File};
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use tempfile::{NamedTempFile, TempDir};

use super::failure::GitFailure;
use super::{FetchNews, GitPolicy, settings};

/// Git sets these for its hooks, where they mean the user's own repository.
const FOREIGN_VARIABLES: [&str; 9] = [
    "GIT_ALTERNATE_OBJECT_DIRECTORIES",
    "GIT_COMMON_DIR",
    "GIT_DIR",
    "GIT_INDEX_FILE",
    "GIT_NAMESPACE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_QUARANTINE_PATH",
    "GIT_SHALLOW_FILE",
    "GIT_WORK_TREE",
];

const SETTINGS: [&str; 5] = [
    "core.hooksPath=/dev/null",
    "core.fsmonitor=false",
    "gc.auto=0",
    "maintenance.auto=false",
    "protocol.ext.allow=never",
];

/// Guards against a "git bomb", in which a few objects expand to a huge tree.
const MOST_OUTPUT: u64 = 1 << 30;

/// A `git` command that does not inherit the repository of a git hook that started us.
pub(super) fn git_outside_any_hook() -> Command {
    let mut command = Command::new("git");
    for name in FOREIGN_VARIABLES {
        command.env_remove(name);
    }
    command
}

pub(super) struct Git<'a> {
    /// Takes the place of the user's settings, if those depend on the project's folder.
    user_settings: Option<NamedTempFile>,
    pub scratch: TempDir,
    url: &'a str,
    policy: &'a GitPolicy,
    started: Instant,
}

/// How a git command ended.
pub(super) enum GitOutcome {
    /// Its output is in this file, until the next command.
    Done(PathBuf),
    /// Its error output.
    Failed(String),
}

impl<'a> Git<'a> {
    pub fn new(
        scratch: TempDir,
        project: &Path,
        url: &'a str,
        policy: &'a GitPolicy,
    ) -> Result<Self, GitFailure> {
        policy.tell(&FetchNews::Started { url });
        let user_settings = settings::resolved_for(project, scratch.path())
            .map_err(|cause| GitFailure::Disk(scratch.path().to_owned(), cause))?;
        Ok(Self { user_settings, scratch, url, policy, started: Instant::now() })
    }

    pub fn disk_failure(&self, cause: io::Error) -> GitFailure {
        GitFailure::Disk(self.scratch.path().to_owned(), cause)
    }

    /// Runs a command that should succeed, and gives the file that holds its output.
    pub fn run_checked(&self, arguments: &[&str], input: &str) -> Result<PathBuf, GitFailure> {
        match self.run(arguments, input)? {
            GitOutcome::Done(output) => Ok(output),
            GitOutcome::Failed(said) => Err(GitFailure::GitFailed(said)),
        }
    }

    pub fn read(&self, output: PathBuf) -> Result<Vec<u8>, GitFailure> {
        fs::read(output).map_err(|cause| self.disk_failure(cause))
    }

    pub fn run(&self, arguments: &[&str], input: &str) -> Result<GitOutcome, GitFailure> {
        let mut command = self.command(input).map_err(|cause| self.disk_failure(cause))?;
        let mut child = command.args(arguments).spawn().map_err(GitFailure::NoGit)?;
        if self.wait(&mut child)? {
            return Ok(GitOutcome::Done(self.file("output")));
        }
        let said = self.error_output();
        // Each step of a progress meter ends in a carriage return.
        let lines = said.lines().filter(|line| !line.contains('\r') && !line.trim().is_empty());
        Ok(GitOutcome::Failed(lines.take(8).collect::<Vec<_>>().join("\n")))
    }

    fn command(&self, input: &str) -> io::Result<Command> {
        let mut command = git_outside_any_hook();
        if let Some(file) = &self.user_settings {
            command.env("GIT_CONFIG_GLOBAL", file.path()).env("GIT_CONFIG_NOSYSTEM", "1");
        }
        if !io::stderr().is_terminal() {
            command.env("GIT_TERMINAL_PROMPT", "0");
        }
        command.env("GIT_DIR", self.file("repository")).arg("--no-replace-objects");
        command.args(SETTINGS.iter().flat_map(|setting| ["-c", setting]));
        fs::write(self.file("input"), input)?;
        command.stdin(File::open(self.file("input"))?);
        command.stdout(File::create(self.file("output"))?);
        command.stderr(File::create(self.file("messages"))?);
        Ok(command)
    }

    /// Whether it succeeded.
    fn wait(&self, child: &mut Child) -> Result<bool, GitFailure> {
        let (since, first_second) = (Instant::now(), self.started.elapsed().as_secs());
        let mut last_second = first_second;
        let outcome = loop {
            let status = child.try_wait().map_err(GitFailure::NoGit)?;
            if self.file("output").metadata().is_ok_and(|it| it.len() > MOST_OUTPUT) {
                _ = child.kill().and_then(|()| child.wait());
                break Err(GitFailure::TooLarge);
            } else if let Some(status) = status {
                break Ok(status.success());
            }
            let seconds = self.started.elapsed().as_secs();
            if std::mem::replace(&mut last_second, seconds) != seconds {
                let said = self.error_output();
                let progress = said.trim_end().rsplit(['\r', '\n']).next().unwrap_or_default();
                self.policy.tell(&FetchNews::Waiting { url: self.url, seconds, progress });
            }
            let pause = since.elapsed() / 8;
            std::thread::sleep(pause.clamp(Duration::from_millis(1), Duration::from_millis(50)));
        };
        if last_second != first_second {
            self.policy.tell(&FetchNews::Waited);
        }
        outcome
    }

    fn error_output(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.file("messages")).unwrap_or_default()).into_owned()
    }

    fn file(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }
}
