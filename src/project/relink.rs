//! A link that would come out as it did last time is not made again.
//!
//! The linker reads interfaces alone, so [`Build::linkage`] is its whole input. A link that has
//! nothing to report is remembered under that hash. One that has is always made afresh, since its
//! messages hold places.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::cache::{Folder, hash_of};
use super::image::Image;
use super::{Build, Program};
use crate::diagnostic::{Diagnostic, has_errors};
use crate::link::UnitId;
use crate::vm::{Machine, Slot};

/// All that running a program needs from the linker.
#[derive(Serialize, Deserialize)]
pub(crate) struct Executable {
    image: Image,
    pub main: Main,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Main {
    pub slot: Slot,
    pub is_action: bool,
    /// See [`Build::holds_json_trees`].
    pub holds_json_trees: bool,
}

/// A link's result, and the units whose own diagnostics are no concern of it.
type Remembered<T> = (T, Vec<UnitId>);

impl Executable {
    pub fn load(self, build: &Build, machine: Machine) -> Program {
        Program::of_image(build, self.image, machine)
    }
}

impl Build {
    /// As [`Self::link_main`]. There is a program unless there are errors.
    pub fn executable(&self, main: Option<&str>) -> (Option<Executable>, Vec<Diagnostic>) {
        self.unless_remembered("program", main, || {
            let linked = self.link_main(main);
            let executable = linked.main.filter(|_| !linked.has_errors()).and_then(|output| {
                let image = Image::new(self, &linked);
                let main = Main {
                    slot: image.first_slots.output(self, output)?,
                    is_action: self.is_action(output),
                    holds_json_trees: self.holds_json_trees(output),
                };
                Some(Executable { image, main })
            });
            (executable.map(|it| (it, self.left_aside(&linked.plan))), linked.diagnostics)
        })
    }

    /// As [`Self::check`].
    pub fn check_quickly(&self, main: Option<&str>) -> Vec<Diagnostic> {
        self.unless_remembered("checked", main, || (Some(((), vec![])), self.check(main))).1
    }

    fn unless_remembered<T: Serialize + DeserializeOwned>(
        &self,
        name: &str,
        main: Option<&str>,
        link: impl FnOnce() -> (Option<Remembered<T>>, Vec<Diagnostic>),
    ) -> (Option<T>, Vec<Diagnostic>) {
        let folder = self.workspace.root.as_deref().map(Folder::of);
        let key = hash_of(&(self.linkage(), main));
        let without_link = |aside: &[UnitId]| {
            let compiling = self.compile_diagnostics(|unit| aside.binary_search(&unit).is_err());
            [self.workspace.diagnostics.clone(), compiling].concat()
        };
        let recalled = folder.as_ref().and_then(|it| it.recall::<Remembered<T>>(name, &key));
        if let Some((result, aside)) = recalled
            && let diagnostics = without_link(&aside)
            && !has_errors(&diagnostics)
        {
            return (Some(result), diagnostics);
        }
        let (result, diagnostics) = link();
        if let (Some(folder), Some(remembered)) = (folder, &result)
            && !has_errors(&diagnostics)
            && diagnostics == without_link(&remembered.1)
        {
            folder.remember(name, &key, remembered);
        }
        (result.map(|(result, _)| result), diagnostics)
    }
}
