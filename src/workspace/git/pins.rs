//! Resolves each git dependency to a checkout, and works out what the lock should then say.
//!
//! A pin is for a repository and a revision, whoever asks. So all the packages that follow one
//! branch get one commit, and the locks of dependencies count for nothing.

use std::cell::RefCell;
use std::path::Path;

use super::checkouts::{Checkout, Checkouts};
use super::command::Git;
use super::failure::GitFailure;
use super::remote::Remote;
use super::tags::newer_tags;
use super::{Address, FetchNews, Fetching, GitPolicy, Locking};
use crate::diagnostic::{Code, Diagnostic, Place, Sources};
use crate::manifest::{GitSource, LOCK_NAME, Pin, Revision, is_whole_commit, lock_text, read_lock};
use crate::store::files::write_atomically;
use crate::workspace::Options;

/// One line that names a repository.
pub(in crate::workspace) struct GitRequest<'a> {
    /// Like `money` or `books/money`.
    pub route: String,
    pub source: &'a GitSource,
    /// The folder of its manifest.
    pub folder: &'a Path,
    /// The checkout that holds its manifest, if one does.
    pub within: Option<&'a Checkout>,
}

/// What the lock says, and what it should. Both are sorted.
#[derive(Clone, Debug, Default)]
pub(crate) struct LockState {
    pub written: Vec<Pin>,
    pub wanted: Vec<Pin>,
    /// The written pins that no manifest needs under this profile.
    pub unasked: Vec<Pin>,
    /// Each pin of a tag whose repository was asked and has newer ones, with those, the newest first.
    pub newer_tags: Vec<(Pin, Vec<String>)>,
}

pub(in crate::workspace) struct Pinner<'a> {
    root: &'a Path,
    policy: &'a GitPolicy,
    written: Vec<(Pin, Place)>,
    resolved: Vec<(Pin, Checkout)>,
    /// The tags of each repository that has been asked.
    tags: RefCell<Vec<(Address, Vec<String>)>>,
}

impl<'a> Pinner<'a> {
    pub fn read(
        root: &'a Path,
        options: &'a Options,
        sources: &mut Sources,
    ) -> Result<Self, Box<Diagnostic>> {
        let (path, mut written) = (root.join(LOCK_NAME), Vec::new());
        let policy = &options.git;
        if policy.locking != Locking::Ignore
            && (path.exists() || options.unsaved.contains_key(&path))
        {
            let text = options.text_of(&path, LOCK_NAME)?;
            written = read_lock(sources.add(LOCK_NAME, Some(&path), text.as_str()), &text)?;
        }
        Ok(Self { root, policy, written, resolved: vec![], tags: RefCell::default() })
    }

    pub fn written_pins(&self) -> Vec<Pin> {
        self.written.iter().map(|(pin, _)| pin.clone()).collect()
    }

    pub fn checkout(&mut self, request: &GitRequest) -> Result<Checkout, Box<Diagnostic>> {
        let GitSource { url, revision, .. } = request.source;
        let address = match request.within {
            Some(outer) => outer.address.follow(&url.text, self.root),
            None => Some(Address::of(&url.text, request.folder, self.root)),
        };
        let address = address.ok_or_else(|| GitFailure::LocalFromRemote.describe(request, None))?;
        let mut resolved = self.resolved.iter_mut();
        if let Some((pin, checkout)) =
            resolved.find(|(pin, it)| it.address == address && pin.revision == *revision)
        {
            pin.names.push(request.route.clone());
            return Ok(checkout.clone());
        }
        let found = self.pin_for(&address, request);
        let checkout = match found {
            Some((pin, _)) if self.is_for(pin, &address, revision) => self.pinned(pin, &address),
            Some((pin, _)) => self.pinned(pin, &self.address_of(pin)),
            None => self.newest(&address, revision),
        };
        let checkout =
            checkout.map_err(|failure| failure.describe(request, found.map(|it| it.1)))?;
        let pin = Pin {
            names: vec![request.route.clone()],
            url: found.map_or(address.url.clone(), |(pin, _)| pin.url.clone()),
            revision: revision.clone(),
            commit: checkout.commit.clone(),
            hash: checkout.hash.clone(),
        };
        self.resolved.push((pin, checkout.clone()));
        Ok(checkout)
    }

    fn address_of(&self, pin: &Pin) -> Address {
        Address::of(&pin.url, self.root, self.root)
    }

    fn is_for(&self, pin: &Pin, address: &Address, revision: &Revision) -> bool {
        pin.revision == *revision && self.address_of(pin) == *address
    }

    fn pin_for(&self, address: &Address, request: &GitRequest) -> Option<&(Pin, Place)> {
        let is_exact =
            |(pin, _): &&(Pin, Place)| self.is_for(pin, address, &request.source.revision);
        let has_same_name = |(pin, _): &&(Pin, Place)| pin.names.contains(&request.route);
        let exact = self.written.iter().find(is_exact);
        match &self.policy.locking {
            Locking::Recall => {
                exact.filter(has_same_name).or(self.written.iter().find(has_same_name)).or(exact)
            }
            Locking::Renew(pins) => exact.filter(|(pin, _)| !pins.contains(pin)),
            Locking::Read | Locking::Verify | Locking::Write | Locking::Ignore => exact,
        }
    }

    fn pinned(&self, pin: &Pin, address: &Address) -> Result<Checkout, GitFailure> {
        let checkouts = Checkouts::of_user()?;
        // A `rev` fixes the commit, so the lock alone is not trusted to say which one it is.
        if let Revision::Commit(rev) = &pin.revision
            && !checkouts.is_named_by(&pin.commit, rev)
            && self.fetch(&checkouts, address, &pin.revision)? != pin.commit
        {
            return Err(GitFailure::OtherCommit);
        }
        if !checkouts.has(&pin.commit) {
            let mut remote = self.connect(&checkouts, address)?;
            // An update needs the old commit to compare with, and tells of the move itself.
            if matches!(pin.revision, Revision::Tag(_)) && self.policy.locking != Locking::Recall {
                let now = remote.resolve(&pin.revision).ok();
                if now.as_ref() != Some(&pin.commit) {
                    return Err(GitFailure::MovedTag { pinned: pin.commit.clone(), now });
                }
            }
            remote.copy(&pin.commit)?.ok_or_else(|| GitFailure::LostCommit(pin.commit.clone()))?;
            checkouts.add(&remote.git, &pin.commit)?;
        }
        let checkout = checkouts.open(address, &pin.commit)?;
        if checkout.hash == pin.hash { Ok(checkout) } else { Err(GitFailure::OtherHash) }
    }

    fn newest(&self, address: &Address, revision: &Revision) -> Result<Checkout, GitFailure> {
        if matches!(self.policy.locking, Locking::Read | Locking::Verify) {
            return Err(GitFailure::NotPinned);
        }
        let checkouts = Checkouts::of_user()?;
        if let Revision::Commit(commit) = revision
            && is_whole_commit(commit)
            && checkouts.has(commit)
        {
            return checkouts.open(address, commit);
        }
        if self.policy.fetching == Fetching::Forbidden {
            return Err(GitFailure::OfflineLookup);
        }
        checkouts.open(address, &self.fetch(&checkouts, address, revision)?)
    }

    /// Asks the repository which commit the revision means now, and makes sure it has a checkout.
    fn fetch(
        &self,
        checkouts: &Checkouts,
        address: &Address,
        revision: &Revision,
    ) -> Result<String, GitFailure> {
        let mut remote = self.connect(checkouts, address)?;
        let commit = remote.resolve(revision)?;
        if !checkouts.has(&commit) {
            remote.copy(&commit)?.ok_or(GitFailure::NoRevision(vec![]))?;
            checkouts.add(&remote.git, &commit)?;
        }
        if let Revision::Commit(rev) = revision {
            checkouts.record_name(&commit, rev)?;
        }
        Ok(commit)
    }

    fn connect<'g>(
        &'g self,
        checkouts: &Checkouts,
        address: &'g Address,
    ) -> Result<Remote<'g>, GitFailure> {
        match self.policy.fetching {
            Fetching::Allowed => {
                let git = Git::new(checkouts.scratch()?, self.root, &address.url, self.policy)?;
                let remote = Remote::connect(git, address)?;
                self.tags.borrow_mut().push((address.clone(), remote.tags()));
                Ok(remote)
            }
            Fetching::Forbidden => Err(GitFailure::Offline),
            Fetching::Unasked => Err(GitFailure::NotFetched),
        }
    }

    fn newer_tags(&self) -> Vec<(Pin, Vec<String>)> {
        let known = self.tags.borrow();
        let with_newer = |(pin, checkout): &(Pin, Checkout)| {
            let Revision::Tag(current) = &pin.revision else { return None };
            let (_, tags) = known.iter().find(|(address, _)| *address == checkout.address)?;
            Some((pin.clone(), newer_tags(current, tags))).filter(|(_, newer)| !newer.is_empty())
        };
        self.resolved.iter().filter_map(with_newer).collect()
    }

    /// Call it once every dependency is resolved. A pin that none needed is dropped, unless
    /// another profile may need it.
    pub fn finish(self, keeps_unused: bool) -> Result<LockState, Box<Diagnostic>> {
        let mut wanted: Vec<Pin> = self.resolved.iter().map(|(pin, _)| pin.clone()).collect();
        let mut unasked = Vec::new();
        for (old, _) in &self.written {
            let is_same = |new: &&mut Pin| self.is_for(new, &self.address_of(old), &old.revision);
            match wanted.iter_mut().find(is_same) {
                Some(new) if keeps_unused => new.names.extend(old.names.iter().cloned()),
                Some(_) => {}
                None => unasked.push(old.clone()),
            }
        }
        wanted.extend(unasked.iter().filter(|_| keeps_unused).cloned());
        for pin in &mut wanted {
            pin.names.sort();
            pin.names.dedup();
        }
        wanted.sort();
        let stale = self.written.iter().find(|(pin, _)| !wanted.contains(pin)).map(|it| it.1);
        let state = LockState {
            written: self.written_pins(),
            wanted,
            unasked,
            newer_tags: self.newer_tags(),
        };
        match self.policy.locking {
            Locking::Write => {
                state.save(self.root)?;
                state.moves().for_each(|news| self.policy.tell(&news));
            }
            Locking::Verify if state.is_stale() => {
                let error = Diagnostic::new(
                    Code::Lock,
                    "Linker.lock is out of date, and `--locked` was given",
                )
                .at(stale, "the manifests no longer ask for this, or not by these names")
                .help("run `bindery check` without `--locked`, and commit the lock");
                return Err(error.into());
            }
            _ => {}
        }
        Ok(state)
    }
}

impl LockState {
    pub fn is_stale(&self) -> bool {
        self.written != self.wanted
    }

    fn moves(&self) -> impl Iterator<Item = FetchNews<'_>> {
        let dropped = self.unasked.iter().filter(|old| !self.wanted.contains(old));
        dropped.filter_map(|old| {
            let successor =
                |name| Some((name, self.wanted.iter().find(|it| it.names.contains(name))?));
            let (name, new) = old.names.iter().find_map(successor)?;
            (new.commit != old.commit).then_some(FetchNews::Repinned { name, old, new })
        })
    }

    /// Replaces the lock in one step, unless it is right already.
    pub fn save(&self, root: &Path) -> Result<(), Box<Diagnostic>> {
        if !self.is_stale() {
            return Ok(());
        }
        write_atomically(&root.join(LOCK_NAME), lock_text(&self.wanted).as_bytes()).map_err(
            |cause| {
                let error =
                    Diagnostic::new(Code::File, format!("cannot write {LOCK_NAME}: {cause}"));
                error.help("check that the project's folder can be written to, and has room").into()
            },
        )
    }
}
