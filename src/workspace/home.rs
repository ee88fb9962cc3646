//! A package's folder, and the check that a fetched package reads nothing outside its checkout.

use std::path::{Component, Path, PathBuf};

use super::discover::existing;
use super::git::{Checkout, without_dots};
use crate::diagnostic::{Code, Diagnostic};
use crate::store::files::relative_name;

#[derive(Clone, Default)]
pub(super) struct PackageHome {
    /// Canonical, so that two paths to the same dependency compare equal. For a stored package, it is
    /// the file.
    pub folder: PathBuf,
    /// What a fetched package is confined to.
    pub checkout: Option<Checkout>,
}

impl PackageHome {
    /// What messages call one of its files.
    pub fn title(&self, path: &Path, root: &Path) -> String {
        self.checkout
            .as_ref()
            .map_or_else(|| relative_name(path, root), |checkout| checkout.title(path))
    }

    /// Refuses a path that a fetched package writes, if it leads out of the checkout by `..`, from
    /// the top of the file system, or through a link. Whether anything is there makes no difference.
    pub fn admit(&self, written: &Path) -> Result<(), Box<Diagnostic>> {
        let Some(checkout) = &self.checkout else { return Ok(()) };
        let mut reached = self.folder.clone();
        for part in written.components() {
            match part {
                Component::ParentDir => _ = reached.pop(),
                other => reached.push(other),
            }
            reached = existing(&reached).unwrap_or(reached);
            // `existing` has resolved every link whose target exists, so a link here is dangling.
            let leaves = |target: PathBuf| {
                !without_dots(&reached.with_file_name(target)).starts_with(&checkout.folder)
            };
            if !reached.starts_with(&checkout.folder) || reached.read_link().is_ok_and(leaves) {
                let message = format!(
                    "`{}` leads out of the checkout {}",
                    written.display(),
                    checkout.title(&checkout.folder).trim_end_matches('/')
                );
                let advice = "a package from git can read only its own repository; choose a commit without this path or link";
                return Err(Diagnostic::new(Code::File, message).help(advice).into());
            }
        }
        Ok(())
    }

    /// The same for a file that was found among its sources.
    pub fn admit_found(&self, path: &Path) -> Result<(), Box<Diagnostic>> {
        match self.checkout {
            Some(_) => self.admit(Path::new(&relative_name(path, &self.folder))),
            None => Ok(()),
        }
    }
}
