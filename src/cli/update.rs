//! `bindery update`: links the project with its old pins and with new ones, and takes the new only
//! if the comparison finds nothing against them.

use std::path::Path;

use clap::Args;

use super::diff::as_lines;
use super::session::{Outcome, Session};
use crate::diagnostic::{Code, Diagnostic, count, has_errors, listing, printable};
use crate::link::{Package, PackageId, PackageReview};
use crate::manifest::{Pin, Revision, short_commit};
use crate::pipeline::{self, Linked};
use crate::store::cache::Cache;
use crate::workspace::{LockState, Locking, Workspace};

/// Move git dependencies to their newest commits, unless that breaks something or adds an effect
#[derive(Args)]
#[command(after_help = "Example:\n  bindery update money --force")]
pub(super) struct Update {
    /// A dependency, like `money` or `books/money`; without it, all of them
    name: Option<String>,
    /// Take the new commits whatever the comparison finds
    #[arg(long)]
    force: bool,
}

impl Update {
    pub fn run(&self, session: &Session) -> Outcome {
        let root = session.root()?;
        let old = open(session, &root, Locking::Recall);
        let mut new = open(session, &root, Locking::Renew(self.chosen(&old.lock.written)));
        session.report(&new.diagnostics, &new.sources)?;
        self.check_name(session, &new)?;
        let lock = std::mem::take(&mut new.lock);
        if !lock.is_stale() {
            session.tell(if lock.wanted.is_empty() {
                "there are no git dependencies"
            } else {
                "nothing to update"
            });
            return Ok(());
        }
        let mut objections = moved_tags(&lock);
        if old.is_usable {
            objections.extend(compare(session, old, new)?);
        } else {
            _ = session.report(&old.diagnostics, &old.sources);
            objections.push("the old version cannot be read to compare with".to_owned());
        }
        if session.global.locked {
            let error =
                Diagnostic::new(Code::Lock, "Linker.lock would change, and `--locked` was given");
            return Err(session.reject(error.help("run this without `--locked`")));
        }
        if !objections.is_empty() && !self.force {
            return Err(session.reject(self.refusal(&objections, &lock)));
        }
        lock.save(&root).map_err(|error| session.reject(*error))?;
        session.tell("updated Linker.lock");
        Ok(())
    }

    /// The names that the argument means: itself, or else the routes that start or end with it.
    fn chosen(&self, pins: &[Pin]) -> Vec<String> {
        let all = pins.iter().flat_map(|pin| &pin.names).cloned();
        let Some(name) = self.name.as_deref().map(crate::syntax::normalize) else {
            return all.collect();
        };
        if all.clone().any(|it| name == it) {
            return vec![name.to_string()];
        }
        all.filter(|it| it.starts_with(&format!("{name}/")) || it.ends_with(&format!("/{name}")))
            .collect()
    }

    fn check_name(&self, session: &Session, new: &Workspace) -> Outcome {
        let Some(name) = self.name.as_ref().filter(|_| self.chosen(&new.lock.wanted).is_empty())
        else {
            return Ok(());
        };
        let known = new.lock.wanted.iter().flat_map(|pin| &pin.names);
        let error =
            Diagnostic::new(Code::UnknownName, format!("there is no git dependency `{name}`"))
                .note(format!("the git dependencies: {}", listing(known.clone())))
                .suggest(name, known);
        Err(session.reject(error))
    }

    fn refusal(&self, objections: &[String], lock: &LockState) -> Diagnostic {
        let name = self.name.as_ref().map(|name| format!(" {name}")).unwrap_or_default();
        let error = Diagnostic::new(
            Code::Lock,
            format!("the old pins are kept: {}", objections.join("; ")),
        )
        .help(format!("to take the update anyway, run `bindery update{name} --force`"));
        let is_edited = |new: &Pin| {
            lock.written.iter().all(|old| (&old.url, &old.revision) != (&new.url, &new.revision))
        };
        match lock.wanted.iter().any(is_edited) {
            true => error.help("if you have edited Linker.toml, undo that: a build pins what the manifest asks for"),
            false => error,
        }
    }
}

fn open(session: &Session, root: &Path, locking: Locking) -> Workspace {
    let mut options = session.options.clone();
    options.git.locking = locking;
    let mut workspace = Workspace::open(root, &options);
    session.global.main.iter().for_each(|main| workspace.request(main));
    workspace
}

/// A tag is a promise, so one that has moved is suspect whatever it has moved to.
fn moved_tags(LockState { written, wanted }: &LockState) -> Vec<String> {
    let has_moved = |new: &&Pin| {
        let mut old =
            written.iter().filter(|old| (&old.url, &old.revision) == (&new.url, &new.revision));
        matches!(new.revision, Revision::Tag(_)) && old.any(|old| old.commit != new.commit)
    };
    wanted
        .iter()
        .filter(has_moved)
        .map(|pin| format!("{} of {} has moved", pin.revision, listing(&pin.names)))
        .collect()
}

/// Prints what would change, and gives the reasons against it.
fn compare(session: &Session, old: Workspace, new: Workspace) -> Outcome<Vec<String>> {
    let mut cache = old.root.as_deref().map(Cache::load).unwrap_or_default();
    let [old, new] = [old, new].map(|workspace| pipeline::compile_and_link(workspace, &mut cache));
    let main = session.global.main.as_deref();
    let written = old.workspace().layout.package(PackageId::ROOT).manifest.main.as_ref();
    let start = main.or(written.map(|it| it.text.as_str())).and_then(|it| it.split('.').next());
    let reviews = old.linker.review_update(&new.linker, start.unwrap_or("main"));
    for review in &reviews {
        // Whether to update must not depend on whether anyone reads this.
        _ = session.print(&printable(describe(review, &old, &new).trim_end()));
    }
    let changes = reviews.iter().flat_map(|it| &it.modules).flat_map(|(_, changes)| changes);
    let counts = [
        (changes.filter(|it| it.is_breaking).count(), "breaking change"),
        (reviews.iter().map(|it| it.new_effects.len()).sum(), "new effect"),
    ];
    let mut objections: Vec<_> = counts
        .into_iter()
        .filter(|it| it.0 > 0)
        .map(|(number, noun)| count(number, noun))
        .collect();
    let errors = new_errors(&old, &new, main);
    if has_errors(&errors) && objections.is_empty() {
        _ = session.report(&errors, new.sources());
        objections.push(format!("the project would have {}", count(errors.len(), "new error")));
    }
    Ok(objections)
}

/// What no one module's interface shows, such as a `deny`, or a dependency that does not compile.
fn new_errors(old: &Linked, new: &Linked, main: Option<&str>) -> Vec<Diagnostic> {
    let known = old.check(main);
    let mut errors = new.check(main);
    errors.retain(|it| it.is_error() && known.iter().all(|old| old.message != it.message));
    errors
}

fn describe(review: &PackageReview, old: &Linked, new: &Linked) -> String {
    let before = release(old.workspace().layout.package(review.old));
    let after = review
        .new
        .map_or("no longer needed".to_owned(), |it| release(new.workspace().layout.package(it)));
    let mut text = format!("{}: {before} -> {after}\n", review.name);
    for (module, changes) in &review.modules {
        let remark = if changes.is_empty() { ": the same interface" } else { "" };
        text += &format!("  {module}{remark}\n{}", as_lines(changes, "    "));
    }
    for (effect, input) in &review.new_effects {
        let (module, name) = (new.linker.module_of(input.part), new.linker.input_title(*input));
        text += &format!("  new effect    {effect}, through `{name}` in `{module}`\n");
    }
    text
}

/// Like `1.2.0 (1a2b3c4)`.
fn release(package: &Package) -> String {
    let commit = package.origin.as_ref().map_or("a folder", |it| short_commit(&it.commit));
    package
        .manifest
        .version
        .as_ref()
        .map_or(commit.to_owned(), |version| format!("{version} ({commit})"))
}
