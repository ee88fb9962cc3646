//! Git dependencies, on repositories in the test's own folder.

mod confinement;
mod duplicate_versions;
mod faults;
mod pinning;
mod tags;
mod tools;
mod updating;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use crate::support::{Project, Ran};

const RATE_1: &str = "export rate : Int = 1";
const RATE_2: &str = "export rate : Int = 2";
const MAIN: &str = "use money\nexport main : Int = money.rate";
const BY_TAG: &str = "money = { git = \"repos/money\", tag = \"v1\" }";
const BY_BRANCH: &str = "money = { git = \"repos/money\", branch = \"main\" }";

/// A project whose `main` prints the rate of `money`, which has one commit, tagged `v1`.
fn shop(dependencies: &str) -> Project {
    let project = Project::new("", &[("main", MAIN)]);
    project.depend_on(dependencies);
    project.release("money", "v1", &[("src/money.bind", RATE_1)]);
    project
}

impl Project {
    fn depend_on(&self, dependencies: &str) {
        self.write("Linker.toml", format!("[dependencies]\n{dependencies}\n"));
    }

    #[track_caller]
    fn git(&self, repository: &str, arguments: &[&str]) -> String {
        let mut git = Command::new("git");
        self.isolate(&mut git).current_dir(self.path(&format!("repos/{repository}")));
        let output = git.args(arguments).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap().trim().to_owned()
    }

    /// Commits these files to `repos/NAME`, and puts the tag there. Gives the commit.
    fn release(&self, name: &str, tag: &str, files: &[(&str, &str)]) -> String {
        if !self.path(&format!("repos/{name}/.git")).exists() {
            self.write(&format!("repos/{name}/Linker.toml"), "");
            self.git(name, &["init", "-b", "main"]);
        }
        files.iter().for_each(|(path, text)| self.write(&format!("repos/{name}/{path}"), text));
        self.git(name, &["add", "-A"]);
        self.git(name, &["commit", "--allow-empty", "-m", tag]);
        self.git(name, &["tag", "--force", "-a", "-m", tag, tag]);
        self.git(name, &["rev-parse", "HEAD"])
    }

    fn lock(&self) -> String {
        fs::read_to_string(self.path("Linker.lock")).unwrap()
    }

    fn checkouts(&self) -> Vec<PathBuf> {
        let entries = fs::read_dir(self.path(".cache/bindery/checkouts")).into_iter().flatten();
        entries.map(|entry| entry.unwrap().path().join("files")).collect()
    }

    /// Deletes the fetched checkouts, as if the project had moved to another machine.
    fn forget_checkouts(&self) {
        fs::remove_dir_all(self.path(".cache/bindery")).unwrap();
    }

    fn run_on_path(&self, path: &str, arguments: &[&str]) -> Ran {
        let output = self.command(arguments).env("PATH", path).output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ran { status: output.status.code().unwrap_or(-1), stdout, stderr }
    }

    #[cfg(unix)]
    fn write_script(&self, path: &str, body: &str) {
        // Written by a shell, since a file that this process has open cannot be run by its children.
        let script = "mkdir -p \"$(dirname \"$1\")\" && printf '#!/bin/sh\\n%s\\n' \"$2\" > \"$1\" && chmod +x \"$1\"";
        let mut shell = Command::new("sh");
        assert!(
            shell
                .args(["-c", script, "sh"])
                .arg(self.path(path))
                .arg(body)
                .status()
                .unwrap()
                .success()
        );
    }

    /// A `PATH` whose `git` runs the shell command `does`, and then the real git.
    #[cfg(unix)]
    fn path_with_git_that(&self, does: &str) -> String {
        let path = std::env::var("PATH").unwrap();
        self.write_script("bin/git", &format!("{does}\nPATH='{path}' exec git \"$@\""));
        format!("{}:{path}", self.path("bin").display())
    }
}
