//! `bindery add`. The manifest is written only once the project has been read with the new line.

use std::path::Path;

use clap::{ArgGroup, Args};
use toml_edit::{InlineTable, Item};

use super::manifest_edit::{ManifestEdit, parse_for_editing, uneditable};
use super::session::{Outcome, Session};
use crate::diagnostic::{Code, Diagnostic, printable};
use crate::manifest::short_commit;
use crate::package::PackageId;
use crate::store::files::relative_name;
use crate::syntax::normalize;
use crate::workspace::{Locking, Workspace};

#[derive(Args)]
#[command(
    after_help = "Examples:\n  bindery add money --git https://example.org/money.git --tag v1.0\n  \
                        bindery add money --path ../money"
)]
#[command(group(ArgGroup::new("source").args(["git", "path"]).required(true).multiple(true)))]
#[command(group(ArgGroup::new("revision").args(["tag", "branch", "rev"]).requires("git")))]
pub(super) struct Add {
    /// What its modules' paths will start with
    name: String,
    /// The repository, by its URL or its path
    #[arg(long, value_name = "URL")]
    git: Option<String>,
    /// Take this tag; the default is the repository's default branch
    #[arg(long)]
    tag: Option<String>,
    /// Follow this branch
    #[arg(long)]
    branch: Option<String>,
    /// Take this commit
    #[arg(long, value_name = "HASH")]
    rev: Option<String>,
    /// The package's folder or .bmod; with --git, where that is in the repository
    #[arg(long, value_name = "DIR")]
    path: Option<String>,
}

impl Add {
    pub fn run(&self, session: &Session) -> Outcome {
        let root = session.root()?;
        if session.global.locked && self.git.is_some() {
            let error = Diagnostic::new(
                Code::Lock,
                "a new git dependency needs a pin, and `--locked` was given",
            );
            return Err(session.reject(error.help("run this without `--locked`")));
        }
        let edit = ManifestEdit::begin(session, &root)?;
        self.check_is_new(session, &edit)?;
        let edited = self.with_line(&edit.text, &root).map_err(|error| session.reject(*error))?;

        let mut options = session.options.clone();
        options.unsaved.insert(edit.path.clone(), edited.clone());
        if options.git.locking == Locking::Write {
            options.git.locking = Locking::Renew(vec![]);
        }
        let workspace = Workspace::open(&root, &options);
        (session.report(&workspace.diagnostics, &workspace.sources))
            .inspect_err(|_| session.tell("Linker.toml is unchanged"))?;

        edit.save(session, &edited)?;
        workspace.lock.save(&root).map_err(|error| session.reject(*error))?;
        let (_, package) =
            workspace.layout.locate(PackageId::ROOT, &format!("{}/", normalize(&self.name)));
        let package = workspace.layout.package(package);
        let version = package
            .manifest
            .version
            .as_ref()
            .map(|version| format!(" {version}"))
            .unwrap_or_default();
        let pin = package
            .origin
            .as_ref()
            .map(|origin| format!(", pinned at {}", short_commit(&origin.commit)));
        session.tell(&printable(&format!(
            "added `{}`{version}{}",
            self.name,
            pin.unwrap_or_default()
        )));
        Ok(())
    }

    /// Refuses a name that is already a dependency. Replacing it would skip the checks of
    /// `bindery update`.
    fn check_is_new(&self, session: &Session, edit: &ManifestEdit) -> Outcome {
        let (manifest, sources) = edit.read(session, &[])?;
        let name = normalize(&self.name);
        let Some(old) =
            manifest.dependencies.iter().find(|dependency| dependency.name.text == name)
        else {
            return Ok(());
        };
        let error =
            Diagnostic::new(Code::Manifest, format!("there is a dependency `{name}` already"))
                .at(old.name.place, "")
                .help(format!("to change it, run `bindery update {name} --tag TAG`, or edit this line and run `bindery update {name}`"));
        Err(session.refuse(&[error], &sources))
    }

    fn with_line(&self, text: &str, root: &Path) -> Result<String, Box<Diagnostic>> {
        let mut document = parse_for_editing(text)?;
        if !document.contains_key("dependencies") {
            // Added as text, so that comments at the end stay with what is above them.
            let gap = if text.trim().is_empty() { "" } else { "\n\n" };
            return self.with_line(&format!("{}{gap}[dependencies]\n", text.trim_end()), root);
        }
        let (git, path) = match &self.git {
            Some(url) if Path::new(url).exists() => (Some(from_root(url, root)), self.path.clone()),
            Some(url) => (Some(url.clone()), self.path.clone()),
            None => (None, self.path.as_ref().map(|path| from_root(path, root))),
        };
        let keys = [
            ("git", &git),
            ("tag", &self.tag),
            ("branch", &self.branch),
            ("rev", &self.rev),
            ("path", &path),
        ];
        let line: InlineTable =
            keys.into_iter().filter_map(|(key, value)| Some((key, value.as_deref()?))).collect();
        let table = document["dependencies"].as_table_like_mut();
        table
            .ok_or_else(|| uneditable("`dependencies` is no table"))?
            .insert(&self.name, Item::Value(line.into()));
        Ok(document.to_string())
    }
}

/// Converts a path relative to the current folder into one relative to the project's root.
fn from_root(typed: &str, root: &Path) -> String {
    let here = Path::new(".").canonicalize().unwrap_or_else(|_| root.to_owned());
    if Path::new(typed).is_absolute() || here == root {
        return typed.to_owned();
    }
    let path = here.join(typed);
    Some(relative_name(&path.canonicalize().unwrap_or(path), root))
        .filter(|relative| !relative.is_empty())
        .unwrap_or(".".into())
}
