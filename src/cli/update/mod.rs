//! `bindery update`: links the project with its old pins and with new ones, and takes the new only
//! if the comparison finds nothing against them.

mod comparison;

use std::path::Path;

use clap::Args;

use super::session::{Outcome, Session};
use crate::diagnostic::{Code, Diagnostic, Name, listing};
use crate::manifest::{LOCK_NAME, Pin, Profile, Revision, lock_text};
use crate::store::cache::Cache;
use crate::workspace::{LockState, Locking, Workspace};
use comparison::UpdateComparison;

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
        let old = open(session, &root, None, Locking::Recall, None);
        let new = open(session, &root, None, Locking::Renew(self.chosen(&old.lock.written)), None);
        check_readable(session, &new)?;
        let (lock, others) = self.under_other_profiles(session, &root, &new)?;
        self.check_name(session, &lock)?;
        if !lock.is_stale() {
            session.tell(if lock.wanted.is_empty() {
                "there are no git dependencies"
            } else {
                "nothing to update"
            });
            return Ok(());
        }
        let mut comparison = UpdateComparison::new(session, Cache::load(&root));
        comparison.add(None, old, new);
        others
            .into_iter()
            .for_each(|update| comparison.add(Some(&update.profile), update.old, update.new));
        let objections = [moved_tags(&lock), comparison.objections].concat();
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

    /// All profiles share one lock file. For each other profile, renews the pins that only that
    /// profile needs, and opens the project before and after.
    fn under_other_profiles(
        &self,
        session: &Session,
        root: &Path,
        first: &Workspace,
    ) -> Outcome<(LockState, Vec<ProfileUpdate>)> {
        let (mut lock, mut updates) = (first.lock.clone(), Vec::new());
        let mut pending = self.chosen(&lock.written);
        pending.retain(|pin| lock.unasked.contains(pin));
        let profiles = &first.layout.root_manifest().profiles;
        for profile in
            profiles.iter().filter(|profile| session.global.profile.as_deref() != Some(profile))
        {
            let old = open(session, root, Some(profile), Locking::Recall, None);
            let new = open(
                session,
                root,
                Some(profile),
                Locking::Renew(pending.clone()),
                Some(&lock.wanted),
            );
            if !old.is_usable && !new.is_usable {
                session
                    .tell(&format!("the profile `{profile}` cannot be read, so it is not checked"));
                continue;
            }
            check_readable(session, &new)?;
            pending.retain(|pin| new.lock.unasked.contains(pin));
            lock.wanted.clone_from(&new.lock.wanted);
            updates.push(ProfileUpdate { profile: profile.clone(), old, new });
        }
        Ok((lock, updates))
    }

    /// The pins that the argument means: those of that name, or else of routes that start or end with it.
    fn chosen(&self, pins: &[Pin]) -> Vec<Pin> {
        let Some(name) = self.name.as_deref().map(crate::syntax::normalize) else {
            return pins.to_vec();
        };
        let with = |is_meant: &dyn Fn(&String) -> bool| {
            Vec::from_iter(pins.iter().filter(|pin| pin.names.iter().any(is_meant)).cloned())
        };
        let (start, end, exact) =
            (format!("{name}/"), format!("/{name}"), with(&|route| name == *route));
        if exact.is_empty() {
            with(&|route| route.starts_with(&start) || route.ends_with(&end))
        } else {
            exact
        }
    }

    fn check_name(&self, session: &Session, lock: &LockState) -> Outcome {
        let Some(name) = self.name.as_ref().filter(|_| self.chosen(&lock.wanted).is_empty()) else {
            return Ok(());
        };
        let known = lock.wanted.iter().flat_map(|pin| &pin.names);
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
            let is_own = new.names.iter().any(|name| !name.contains('/'));
            is_own
                && lock
                    .written
                    .iter()
                    .all(|old| (&old.url, &old.revision) != (&new.url, &new.revision))
        };
        match lock.wanted.iter().any(is_edited) {
            true => error.help("if you have edited Linker.toml, undo that: a build pins what the manifest asks for"),
            false => error,
        }
    }
}

/// The project before and after, under one profile.
struct ProfileUpdate {
    profile: Name,
    old: Workspace,
    new: Workspace,
}

fn check_readable(session: &Session, new: &Workspace) -> Outcome {
    let reported = session.report(&new.diagnostics, &new.sources);
    reported.inspect_err(|_| session.tell("Linker.lock is unchanged"))
}

/// Opens the project. `profile` defaults to the command line's, and `pins` to the lock file's.
fn open(
    session: &Session,
    root: &Path,
    profile: Option<&Name>,
    locking: Locking,
    pins: Option<&[Pin]>,
) -> Workspace {
    let mut options = session.options.clone();
    if let Some(profile) = profile {
        options.profiles = vec![Profile::required(profile)];
    }
    options.unsaved.extend(pins.map(|pins| (root.join(LOCK_NAME), lock_text(pins))));
    options.git.locking = locking;
    let mut workspace = Workspace::open(root, &options);
    session.global.main.iter().for_each(|main| workspace.request(main));
    workspace
}

/// An objection for each tag that now points to another commit. Tags are not supposed to move.
fn moved_tags(LockState { written, wanted, .. }: &LockState) -> Vec<String> {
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
