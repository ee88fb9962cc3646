//! What can keep a git dependency from being used, and how to say it.

use std::io;
use std::path::PathBuf;

use super::GitRequest;
use super::portability::LinkFailure;
use crate::diagnostic::{Code, Diagnostic, Place, listing};
use crate::manifest::{Revision, short_commit};

pub(super) enum GitFailure {
    NoGit(io::Error),
    NoHome,
    /// The cache cannot be read or written here.
    Disk(PathBuf, io::Error),
    /// With what git said.
    Unreachable(String),
    GitFailed(String),
    /// With the tags or the branches that there are.
    NoRevision(Vec<String>),
    LostCommit(String),
    MovedTag {
        pinned: String,
        now: Option<String>,
    },
    TooLarge,
    BadFileName(String),
    CollidingNames([String; 2]),
    NoLink(LinkFailure),
    ChangedCheckout {
        folder: PathBuf,
        change: String,
    },
    OtherHash,
    /// The lock pins a `rev` to a commit that it does not name.
    OtherCommit,
    Offline,
    OfflineLookup,
    NotFetched,
    NotPinned,
    LocalFromRemote,
}

impl GitFailure {
    /// `pin` is the dependency's place in the lock.
    pub fn describe(self, request: &GitRequest, pin: Option<Place>) -> Diagnostic {
        let (name, url, revision) = (&request.route, &request.source.url, &request.source.revision);
        let (at_url, at_revision, url) = (url.place, request.source.revision_place, &url.text);
        let fetch = |problem: String, place: Place| {
            Diagnostic::new(Code::Fetch, format!("cannot fetch `{name}`: {problem}")).at(place, "")
        };
        let lock = |message: String| {
            Diagnostic::new(Code::Lock, message).at(at_revision, "").at(pin, "pinned here")
        };
        let take_it = format!("to take what is there now, run `bindery update {name} --force`");
        match self {
            Self::NoGit(cause) => fetch(format!("`git` cannot be started: {cause}"), at_url)
                .help("install git, and see that it is on the PATH"),
            Self::NoHome => fetch("there is no folder to keep it in".into(), at_url)
                .help("set BINDERY_HOME to one"),
            Self::Disk(path, cause) => fetch(format!("{}: {cause}", path.display()), at_url)
                .help("make room or give permission there, or set BINDERY_HOME to another folder"),
            Self::Unreachable(said) => {
                fetch(format!("the repository {url} cannot be reached"), at_url)
                    .note(format!("git says: {said}"))
                    .help("check the address, the network, and that `git clone` can read it")
            }
            Self::GitFailed(said) => fetch("git failed".into(), at_url)
                .note(format!("git says: {said}"))
                .help("try again, and check that `git clone` can read it"),
            Self::NoRevision(known) => {
                let error = fetch(format!("{url} does not have {revision}"), at_revision);
                match revision {
                    Revision::Commit(_) => error.help(
                        "check the hash, give more of its digits, and see that it was pushed",
                    ),
                    Revision::Tag(_) => {
                        error.help(format!("choose one of its tags: {}", listing(known)))
                    }
                    _ => error.help(format!("choose one of its branches: {}", listing(known))),
                }
            }
            Self::LostCommit(commit) => {
                let commit = short_commit(&commit);
                lock(format!(
                    "`{name}` is pinned to the commit {commit}, which {url} no longer has"
                ))
                .help(take_it)
            }
            Self::MovedTag { pinned, now } => {
                let now = now.map_or("is gone".into(), |it| format!("is at {}", short_commit(&it)));
                lock(format!("{revision} of `{name}` has moved"))
                    .note(format!("it was pinned at {}, and now {now}", short_commit(&pinned)))
                    .help(format!(
                        "to keep the old code, write `rev = \"{pinned}\"` in place of the tag"
                    ))
                    .help(format!("to see what has changed, run `bindery update {name}`"))
            }
            Self::TooLarge => fetch("its files are over 1 GiB, or too many".into(), at_url)
                .help("clone it yourself, and depend on the folder with `path`"),
            Self::BadFileName(file) => fetch(format!("it has a file called {file:?}"), at_revision)
                .help("that name could leave the checkout; choose another commit"),
            Self::CollidingNames([one, other]) => {
                fetch(format!("it has both {one:?} and {other:?}"), at_revision)
                    .note("this file system takes those for one name")
                    .help("choose a commit without one of them, or set BINDERY_HOME to a folder where case matters")
            }
            Self::NoLink(LinkFailure { name, cause }) => {
                fetch(format!("its symbolic link {name:?} cannot be made: {cause}"), at_revision)
                    .note("a copy can stand in only for a link to a file of the same commit")
                    .help("on Windows, turn on Developer Mode; or set BINDERY_HOME to a folder that can hold links")
            }
            Self::ChangedCheckout { folder, change } => {
                lock(format!("the checkout of `{name}` has been changed: {change}"))
                    .help(format!("delete {}, and it will be fetched again", folder.display()))
                    .help("to work on a dependency, clone it and name the folder with `path`")
            }
            Self::OtherHash => {
                lock(format!("the files of `{name}` do not have the hash in Linker.lock"))
                    .help("restore Linker.lock from version control")
                    .help(take_it)
            }
            Self::OtherCommit => {
                lock(format!("Linker.lock pins `{name}` to something other than {revision}"))
                    .help("restore Linker.lock from version control")
                    .help(take_it)
            }
            Self::Offline => {
                fetch("it is not on this machine, and `--offline` was given".into(), at_url)
                    .help("run once without `--offline`")
            }
            Self::OfflineLookup => {
                fetch(format!("{revision} must be looked up, and `--offline` was given"), at_url)
                    .help("run once without `--offline`")
            }
            Self::NotFetched => {
                Diagnostic::new(Code::Fetch, format!("`{name}` has not been fetched"))
                    .at(at_url, "")
                    .help("run `bindery check` in the project, which fetches it")
            }
            Self::NotPinned => lock(format!("Linker.lock does not pin {revision} of `{name}`"))
                .help("run `bindery update`, or any build without `--locked`, and commit the lock"),
            Self::LocalFromRemote => fetch(format!("{url} is on this machine"), at_url)
                .help("a package from a server can only depend on repositories on servers"),
        }
    }
}
