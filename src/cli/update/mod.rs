//! `bindery update`: links the project with its old pins and with new ones, and takes the new only
//! if the comparison finds nothing against them.

mod comparison;
mod retag;

use std::collections::BTreeMap;
use std::path::Path;

use clap::Args;

use super::session::{Outcome, Session};
use crate::diagnostic::{Code, Diagnostic, Name, listing, printable};
use crate::manifest::{LOCK_NAME, Pin, Profile, Revision, lock_text};
use crate::store::cache::Cache;
use crate::workspace::{LockState, Locking, Options, Workspace};
use comparison::UpdateComparison;
use retag::Retagged;

#[derive(Args)]
#[command(
    after_help = "Examples:\n  bindery update money --tag v2.0\n  bindery update money --force"
)]
pub(super) struct Update {
    /// A dependency, like `money` or `books/money`; without it, all of them
    name: Option<String>,
    /// Move the dependency to this tag, in Linker.toml too
    #[arg(long, requires = "name")]
    tag: Option<String>,
    /// Take the new commits whatever the comparison finds
    #[arg(long)]
    force: bool,
}

impl Update {
    pub fn run(&self, session: &Session) -> Outcome {
        let root = session.root()?;
        let retag = |(name, tag): (&String, &String)| Retagged::new(session, &root, name, tag);
        let retagged = self.name.as_ref().zip(self.tag.as_ref()).map(retag).transpose()?;
        let reader = &Reader { session, root: &root, retagged: retagged.as_ref() };
        let old = reader.before(None);
        let new = reader.after(None, self.chosen(&old.lock.written), None);
        reader.check_readable(&new)?;
        let (lock, others) = self.under_other_profiles(reader, &new)?;
        self.check_name(session, &lock)?;
        if self.tag.is_none() {
            self.list_newer_tags(session, &lock);
        }
        let retagged = retagged.as_ref().filter(|retagged| retagged.text != retagged.edit.text);
        if !lock.is_stale() && retagged.is_none() {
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
        retagged.iter().try_for_each(|retagged| retagged.edit.save(session, &retagged.text))?;
        lock.save(&root).map_err(|error| session.reject(*error))?;
        session.tell(if retagged.is_some() {
            "updated Linker.toml and Linker.lock"
        } else {
            "updated Linker.lock"
        });
        Ok(())
    }

    /// A tag is not meant to move, so without this list an update would find nothing new.
    fn list_newer_tags(&self, session: &Session, lock: &LockState) {
        let chosen = self.chosen(&lock.wanted);
        let mut listed = BTreeMap::new();
        for (pin, tags) in &lock.newer_tags {
            let is_chosen = |name: &&String| chosen.iter().any(|pin| pin.names.contains(name));
            listed.extend(
                pin.names.iter().filter(is_chosen).map(|name| ((name, &pin.revision), tags)),
            );
        }
        for ((name, revision), tags) in &listed {
            // As in the comparison, a closed stdout must not change whether the update happens.
            _ = session.print(&printable(&format!(
                "{name} is at {revision}; newer tags: {}",
                listing(*tags)
            )));
        }
        if let Some(((name, _), tags)) = listed.iter().find(|((name, _), _)| !name.contains('/')) {
            let profile =
                session.global.profile.as_ref().map(|profile| format!(" --profile {profile}"));
            let command =
                format!("bindery update {name} --tag {}{}", tags[0], profile.unwrap_or_default());
            session.tell(&printable(&format!("help: to move to one, run `{command}`")));
        }
    }

    /// All profiles share one lock file. For each other profile, renews the pins that only that
    /// profile needs, and opens the project before and after.
    fn under_other_profiles(
        &self,
        reader: &Reader,
        first: &Workspace,
    ) -> Outcome<(LockState, Vec<ProfileUpdate>)> {
        let session = reader.session;
        let (mut lock, mut updates) = (first.lock.clone(), Vec::new());
        let mut pending = self.chosen(&lock.written);
        pending.retain(|pin| lock.unasked.contains(pin));
        let profiles = &first.layout.root_manifest().profiles;
        for profile in
            profiles.iter().filter(|profile| session.global.profile.as_deref() != Some(profile))
        {
            let old = reader.before(Some(profile));
            let new = reader.after(Some(profile), pending.clone(), Some(&lock.wanted));
            if !old.is_usable && !new.is_usable {
                session
                    .tell(&format!("the profile `{profile}` cannot be read, so it is not checked"));
                continue;
            }
            reader.check_readable(&new)?;
            pending.retain(|pin| new.lock.unasked.contains(pin));
            lock.wanted.clone_from(&new.lock.wanted);
            lock.newer_tags.extend_from_slice(&new.lock.newer_tags);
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
        let tag = self.tag.as_ref().map(|tag| format!(" --tag {tag}")).unwrap_or_default();
        let error = Diagnostic::new(
            Code::Lock,
            format!("the old pins are kept: {}", objections.join("; ")),
        )
        .help(format!("to take the update anyway, run `bindery update{name}{tag} --force`"));
        let is_edited = |new: &Pin| {
            let is_own = new.names.iter().any(|name| !name.contains('/'));
            is_own
                && lock
                    .written
                    .iter()
                    .all(|old| (&old.url, &old.revision) != (&new.url, &new.revision))
        };
        match self.tag.is_none() && lock.wanted.iter().any(is_edited) {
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

/// Opens the project. Each `profile` defaults to the command line's.
struct Reader<'a> {
    session: &'a Session,
    root: &'a Path,
    retagged: Option<&'a Retagged>,
}

impl Reader<'_> {
    fn before(&self, profile: Option<&Name>) -> Workspace {
        self.open(self.session.options.clone(), profile, Locking::Recall)
    }

    /// With these pins renewed. `others` defaults to those of the lock file.
    fn after(
        &self,
        profile: Option<&Name>,
        renewed: Vec<Pin>,
        others: Option<&[Pin]>,
    ) -> Workspace {
        let mut options = self.session.options.clone();
        options.unsaved.extend(others.map(|pins| (self.root.join(LOCK_NAME), lock_text(pins))));
        options.unsaved.extend(self.retagged.map(|it| (it.edit.path.clone(), it.text.clone())));
        self.open(options, profile, Locking::Renew(renewed))
    }

    fn open(&self, mut options: Options, profile: Option<&Name>, locking: Locking) -> Workspace {
        if let Some(profile) = profile {
            options.profiles = vec![Profile::required(profile)];
        }
        options.git.locking = locking;
        let mut workspace = Workspace::open(self.root, &options);
        self.session.global.main.iter().for_each(|main| workspace.request(main));
        workspace
    }

    fn check_readable(&self, new: &Workspace) -> Outcome {
        let unchanged = match self.retagged {
            Some(_) => "Linker.toml and Linker.lock are unchanged",
            None => "Linker.lock is unchanged",
        };
        self.session
            .report(&new.diagnostics, &new.sources)
            .inspect_err(|_| self.session.tell(unchanged))
    }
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
