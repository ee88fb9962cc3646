//! Asks a repository what its names mean, and copies a commit from it.
//!
//! Only the address and hashes reach git's command line. A tag or a branch is looked up here.

use std::collections::BTreeMap;

use super::Address;
use super::command::{Git, GitOutcome};
use super::failure::GitFailure;
use crate::manifest::{Revision, is_whole_commit};

pub(super) struct Remote<'a> {
    pub git: Git<'a>,
    address: String,
    /// The commit of `HEAD`, and of each `refs/...`.
    references: BTreeMap<String, String>,
    has_all_history: bool,
}

impl<'a> Remote<'a> {
    pub fn connect(git: Git<'a>, address: &Address) -> Result<Self, GitFailure> {
        let address = address.for_git();
        let listed = match git.run(&["ls-remote", "--", &address], "")? {
            GitOutcome::Done(output) => git.read(output)?,
            GitOutcome::Failed(said) => return Err(GitFailure::Unreachable(said)),
        };
        // An annotated tag is followed by `TAG^{}`, the commit that it is on, which replaces it.
        let references: BTreeMap<_, _> = String::from_utf8_lossy(&listed)
            .lines()
            .filter_map(|line| line.split_once('\t').filter(|(hash, _)| is_whole_commit(hash)))
            .map(|(hash, name)| (name.trim_end_matches("^{}").to_owned(), hash.to_owned()))
            .collect();
        let is_sha256 = references.values().any(|hash| hash.len() == 64);
        let format = if is_sha256 { "--object-format=sha256" } else { "--object-format=sha1" };
        git.run_checked(&["init", "--quiet", "--bare", "--template=", format], "")?;
        Ok(Self { git, address, references, has_all_history: false })
    }

    pub fn tags(&self) -> Vec<String> {
        self.references
            .keys()
            .filter_map(|name| name.strip_prefix("refs/tags/"))
            .map(str::to_owned)
            .collect()
    }

    /// The commit that a revision means now.
    pub fn resolve(&mut self, revision: &Revision) -> Result<String, GitFailure> {
        let (name, family) = match revision {
            Revision::DefaultBranch => ("HEAD".to_owned(), "refs/heads/"),
            Revision::Branch(name) => (format!("refs/heads/{name}"), "refs/heads/"),
            Revision::Tag(name) => (format!("refs/tags/{name}"), "refs/tags/"),
            Revision::Commit(start) => {
                return self.copy(start)?.ok_or(GitFailure::NoRevision(vec![]));
            }
        };
        self.references.get(&name).cloned().ok_or_else(|| {
            let known = self.references.keys().filter_map(|it| it.strip_prefix(family));
            GitFailure::NoRevision(known.map(str::to_owned).collect())
        })
    }

    /// Copies the commit whose hash starts with `start`, or the commit under an annotated tag whose
    /// id does. Gives the commit's whole hash, or `None` if there is no such object.
    pub fn copy(&mut self, start: &str) -> Result<Option<String>, GitFailure> {
        const FETCH: [&str; 4] = ["fetch", "--progress", "--no-tags", "--recurse-submodules=no"];
        if let Some(commit) = self.copied(start)? {
            return Ok(Some(commit));
        }
        // Not every server gives out one commit alone, so a failure here means nothing yet.
        if is_whole_commit(start) {
            let alone = ["--depth=1", "--", &self.address, start];
            if let GitOutcome::Done(_) = self.git.run(&[&FETCH[..], &alone].concat(), "")? {
                return self.copied(start);
            }
        }
        if !std::mem::replace(&mut self.has_all_history, true) {
            let all = [
                "--",
                &self.address,
                "+refs/heads/*:refs/all/heads/*",
                "+refs/tags/*:refs/all/tags/*",
            ];
            self.git.run_checked(&[&FETCH[..], &all].concat(), "")?;
        }
        self.copied(start)
    }

    fn copied(&self, start: &str) -> Result<Option<String>, GitFailure> {
        let Some(commit) = self.object_id(&format!("{start}^{{commit}}"))? else { return Ok(None) };
        // Git would also take `start` as the name of a reference.
        let is_id = commit.starts_with(start)
            || self.object_id(&format!("{start}^{{tag}}"))?.is_some_and(|id| id.starts_with(start));
        Ok(is_id.then_some(commit))
    }

    fn object_id(&self, name: &str) -> Result<Option<String>, GitFailure> {
        let GitOutcome::Done(output) =
            self.git.run(&["rev-parse", "--verify", "--quiet", name], "")?
        else {
            return Ok(None);
        };
        let id = String::from_utf8_lossy(&self.git.read(output)?).trim().to_owned();
        Ok(Some(id).filter(|id| is_whole_commit(id)))
    }
}
