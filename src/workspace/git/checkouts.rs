//! The checkouts under `BINDERY_HOME`, which all of a user's projects share.
//!
//! ```text
//! checkouts/COMMIT/files/        what the commit holds
//! checkouts/COMMIT/hashes.json   the hash of each file, as it was fetched
//! checkouts/COMMIT/tag-ID        says that the annotated tag with this id is on the commit
//! scratch/                       fetches that are under way
//! ```
//!
//! A checkout is made under `scratch/` and renamed into place, so it is whole or absent whoever is
//! killed and whoever else is fetching. It is named after its commit alone, which is how two routes
//! to one commit meet.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tempfile::TempDir;
use walkdir::WalkDir;

use super::Address;
use super::command::Git;
use super::failure::GitFailure;
use super::portability::{Links, final_target, read_link};
use super::unpack::unpack;
use crate::manifest::short_commit;
use crate::store::files::relative_name;
use crate::store::home::user_folder;

/// A fetch that is older than this was killed.
const ABANDONED: Duration = Duration::from_secs(24 * 60 * 60);

/// A commit's files, found to be as they were fetched.
#[derive(Clone, Debug)]
pub(in crate::workspace) struct Checkout {
    pub address: Address,
    pub commit: String,
    pub hash: String,
    /// Canonical.
    pub folder: PathBuf,
}

impl Checkout {
    /// What messages call a file of it, the same on every machine: `money@1a2b3c4/src/tax.bind`.
    pub fn title(&self, path: &Path) -> String {
        let (name, commit) = (self.address.short_name(), short_commit(&self.commit));
        format!("{name}@{commit}/{}", relative_name(path, &self.folder))
    }
}

pub(super) struct Checkouts {
    home: PathBuf,
}

type FileHashes = BTreeMap<String, String>;

/// What a symbolic link has in place of a hash, before its target.
const LINK_TO: &str = "link to ";

impl Checkouts {
    pub fn of_user() -> Result<Self, GitFailure> {
        Ok(Self { home: user_folder().ok_or(GitFailure::NoHome)? })
    }

    fn place_of(&self, commit: &str) -> PathBuf {
        self.home.join("checkouts").join(commit)
    }

    pub fn has(&self, commit: &str) -> bool {
        self.place_of(commit).exists()
    }

    /// Whether a `rev` is known to mean the commit: it starts the commit's hash, or a fetch has
    /// shown it to be the id of a tag on the commit.
    pub fn is_named_by(&self, commit: &str, rev: &str) -> bool {
        commit.starts_with(rev) || self.place_of(commit).join(format!("tag-{rev}")).exists()
    }

    /// Records what a fetch has shown a `rev` to mean, so that later builds need not ask again.
    pub fn record_name(&self, commit: &str, rev: &str) -> Result<(), GitFailure> {
        if self.is_named_by(commit, rev) {
            return Ok(());
        }
        let record = self.place_of(commit).join(format!("tag-{rev}"));
        fs::write(&record, "").map_err(|cause| GitFailure::Disk(record, cause))
    }

    /// Hashes every file, and refuses the checkout if one has changed.
    pub fn open(&self, address: &Address, commit: &str) -> Result<Checkout, GitFailure> {
        let place = self.place_of(commit);
        let changed =
            |change: String| GitFailure::ChangedCheckout { folder: place.clone(), change };
        let record = fs::read(place.join("hashes.json")).ok();
        let fetched: FileHashes = (record.and_then(|it| serde_json::from_slice(&it).ok()))
            .ok_or_else(|| changed("its record of hashes is lost".into()))?;
        let unreadable = |cause: io::Error| changed(cause.to_string());
        let folder = place.join("files").canonicalize().map_err(unreadable)?;
        let link = |(name, hash): (&String, &String)| {
            Some((name.clone(), hash.strip_prefix(LINK_TO)?.to_owned()))
        };
        let links = fetched.iter().filter_map(link).collect();
        let found = hash_files(&folder, &links).map_err(unreadable)?;
        if let Some(name) =
            fetched.keys().chain(found.keys()).find(|&it| fetched.get(it) != found.get(it))
        {
            return Err(changed(match (fetched.contains_key(name), found.contains_key(name)) {
                (true, true) => format!("{name} was edited"),
                (true, false) => format!("{name} was removed"),
                (false, _) => format!("{name} was added"),
            }));
        }
        let listing: String =
            found.iter().flat_map(|(name, hash)| [name, "\0", hash, "\n"]).collect();
        let hash = format!("blake3:{}", blake3::hash(listing.as_bytes()));
        Ok(Checkout { address: address.clone(), commit: commit.to_owned(), hash, folder })
    }

    /// A new folder to fetch in. Those that killed fetches have left are cleared away.
    pub fn scratch(&self) -> Result<TempDir, GitFailure> {
        let folder = self.home.join("scratch");
        for entry in fs::read_dir(&folder).into_iter().flatten().flatten() {
            let age =
                entry.metadata().and_then(|it| it.modified()).ok().and_then(|it| it.elapsed().ok());
            let is_ours = entry.file_name().to_string_lossy().starts_with("fetch-");
            if is_ours && age.is_some_and(|age| age > ABANDONED) {
                _ = fs::remove_dir_all(entry.path());
            }
        }
        fs::create_dir_all(&folder)
            .and_then(|()| tempfile::Builder::new().prefix("fetch-").tempdir_in(&folder))
            .map_err(|cause| GitFailure::Disk(folder, cause))
    }

    /// Makes the checkout of a commit that `git` has copied.
    pub fn add(&self, git: &Git, commit: &str) -> Result<(), GitFailure> {
        let (draft, place) = (git.scratch.path().join(commit), self.place_of(commit));
        let links = unpack(git, commit, &draft.join("files"))?;
        let install = || {
            fs::write(
                draft.join("hashes.json"),
                serde_json::to_vec(&hash_files(&draft.join("files"), &links)?)?,
            )?;
            fs::create_dir_all(self.home.join("checkouts"))?;
            fs::rename(&draft, &place)
        };
        match install() {
            Err(cause) if !self.has(commit) => Err(GitFailure::Disk(place, cause)),
            // Another build may have been quicker, and its checkout is as good.
            _ => Ok(()),
        }
    }
}

/// A file that stands in for one of the commit's `links` counts as that link while it is a true copy.
fn hash_files(folder: &Path, links: &Links) -> io::Result<FileHashes> {
    let mut hashes = FileHashes::new();
    for entry in WalkDir::new(folder).min_depth(1) {
        let entry = entry?;
        let hash = match entry.file_type() {
            kind if kind.is_dir() => continue,
            kind if kind.is_symlink() => format!("{LINK_TO}{}", read_link(entry.path())?),
            kind if kind.is_file() => blake3::Hasher::new()
                .update_reader(File::open(entry.path())?)?
                .finalize()
                .to_string(),
            _ => "no ordinary file".to_owned(),
        };
        hashes.insert(relative_name(entry.path(), folder), hash);
    }
    let is_copy = |(name, _): &(&String, &String)| {
        let original = final_target(name, links).and_then(|original| hashes.get(&original));
        original.is_some() && original == hashes.get(*name)
    };
    let copies = Vec::from_iter(links.iter().filter(is_copy));
    hashes.extend(
        copies.into_iter().map(|(name, target)| (name.clone(), format!("{LINK_TO}{target}"))),
    );
    Ok(hashes)
}

#[cfg(unix)]
#[test]
fn a_copy_in_place_of_a_link_has_the_links_hash_until_it_is_changed() {
    let links = Links::from([("alias".to_owned(), "./real".to_owned())]);
    let hashes = |make_alias: &dyn Fn(&Path) -> io::Result<()>| {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("real"), "text").unwrap();
        make_alias(&folder.path().join("alias")).unwrap();
        hash_files(folder.path(), &links).unwrap()
    };
    let linked = hashes(&|alias| super::portability::symlink("./real", alias));
    assert_eq!(hashes(&|alias| fs::write(alias, "text")), linked);
    assert_ne!(hashes(&|alias| fs::write(alias, "edited")), linked);
}
