//! Git dependencies: from a line of a manifest to a folder of files that can be trusted.
//!
//! A line resolves to its pin in `Linker.lock` ([`pins`]), and a pin to a checkout in the user's
//! cache ([`checkouts`]), whose files are hashed at every build. Git is started only when one of
//! the two is missing ([`remote`]). It then copies objects and never makes a work tree, so that no
//! hook, filter or submodule of the repository can run ([`unpack`]).

mod address;
mod checkouts;
mod command;
mod failure;
mod pins;
mod portability;
mod remote;
mod settings;
mod tags;
mod unpack;

pub(super) use address::{Address, without_dots};
pub(super) use checkouts::Checkout;
pub(crate) use pins::LockState;
pub(super) use pins::{GitRequest, Pinner};

use crate::manifest::Pin;

/// What reading a project may do about its git dependencies. The default touches nothing.
#[derive(Clone, Debug, Default)]
pub(crate) struct GitPolicy {
    pub fetching: Fetching,
    pub locking: Locking,
    /// Is called with the progress of each fetch.
    pub listener: Option<fn(&FetchNews)>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Fetching {
    Allowed,
    /// `--offline`.
    Forbidden,
    /// The caller has not asked for fetching, as the language server never does.
    #[default]
    Unasked,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Locking {
    /// Follows the lock, which must pin every dependency.
    #[default]
    Read,
    /// `--locked`: like `Read`, and a pin that no manifest asks for is an error too.
    Verify,
    /// Pins what is new, and writes the lock.
    Write,
    /// Reads the project as it was before an update: a dependency keeps its old pin even if its
    /// line was edited. Nothing is written.
    Recall,
    /// Reads the project as it would be after an update of these pins. Nothing is written.
    Renew(Vec<Pin>),
    /// Only the project's own files matter, so git dependencies are left out.
    Ignore,
}

pub(crate) enum FetchNews<'a> {
    Started {
        url: &'a str,
    },
    /// Comes once a second, with the last thing that git has said.
    Waiting {
        url: &'a str,
        seconds: u64,
        progress: &'a str,
    },
    /// Git has ended, after some `Waiting`.
    Waited,
    /// An edited line has given a name another commit, which no update has checked.
    Repinned {
        name: &'a str,
        old: &'a Pin,
        new: &'a Pin,
    },
}

impl GitPolicy {
    fn tell(&self, news: &FetchNews) {
        self.listener.iter().for_each(|listener| listener(news));
    }
}
