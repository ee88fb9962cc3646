//! A `.bmod` that is one module of a workspace.

use std::ops::Range;
use std::sync::Arc;

use super::member_title;
use crate::diagnostic::Name;
use crate::manifest::{toml_key, toml_string};
use crate::module::{Facade, StableName};
use crate::package::PackageId;
use crate::store::bmod::{Bmod, ForeignUnit, StoredFile, StoredGrants, malformed};
use crate::workspace::{Content, Options, WasmFile, WasmRequest, Workspace};

#[derive(Clone, Debug)]
pub(crate) struct StoredModule {
    pub bmod: Arc<Bmod>,
    /// What it was read from.
    pub file: StoredFile,
    /// The positions of its foreign units in [`Workspace::wasm_files`].
    pub wasm_files: Range<usize>,
}

impl Workspace {
    /// Reads and validates the WebAssembly in a `.bmod`, as if it were in files of its own.
    pub(in crate::workspace) fn open_stored(
        &mut self,
        mut bmod: Bmod,
        file: StoredFile,
        package: PackageId,
    ) -> Content {
        let request = |unit: &ForeignUnit| {
            let title = member_title(&file.title, &unit.file.title);
            WasmRequest::of_stored(package, &unit.file.title, title, unit.file.bytes.clone())
        };
        let first = self.wasm_files.len();
        self.read_wasm(bmod.foreign_units.iter().map(request).collect(), &Options::default());
        let wasm_files = first..self.wasm_files.len();
        let read = &self.wasm_files[wasm_files.clone()];
        if read.iter().any(|file| file.code.is_none()) {
            return Content::Unreadable;
        }
        let units = || bmod.foreign_units.iter().zip(read);
        let has_counts =
            units().all(|(unit, file)| file.port_counts() == Some((unit.inputs, unit.outputs)));
        let facades = Vec::from_iter(units().map(|(unit, file)| facade_if_used(unit, file)));
        if !has_counts || bmod.find_members(&facades).is_none() {
            let flaw = "some WebAssembly does not match its wiring";
            self.diagnostics.push(*malformed(&file.title, flaw));
            return Content::Unreadable;
        }
        Content::Stored(StoredModule { bmod: Arc::new(bmod), file, wasm_files })
    }

    fn stored_module(&self, module: &str) -> Option<&StoredModule> {
        match &self.modules.iter().find(|file| file.name == module)?.content {
            Content::Stored(stored) => Some(stored),
            _ => None,
        }
    }

    /// What `--main` would be to run a file's module: `module.output`, or for a WebAssembly command
    /// just the module.
    pub fn main_of_file(&self, module: &Name) -> String {
        let file = self.modules.iter().find(|file| file.name == *module);
        match file.map(|file| &file.content) {
            Some(Content::Wasm(_)) => module.to_string(),
            Some(Content::Stored(stored)) => match (&stored.bmod.main, &stored.bmod.main_interface)
            {
                (Some(main), Some(interface)) => format!("{module}/{interface}.{main}"),
                (Some(main), None) => format!("{module}.{main}"),
                (None, _) if stored.bmod.starts_in_foreign_code() => module.to_string(),
                (None, _) => format!("{module}.main"),
            },
            _ => format!("{module}.main"),
        }
    }

    /// For a stored program that runs on its own, takes its `[wasm]` grants as the root manifest's.
    pub fn adopt_grants_of(&mut self, module: &str) {
        let Some(stored) = self.stored_module(module) else { return };
        let StoredGrants { folders, variables } = &stored.bmod.grants;
        if folders.is_empty() && variables.is_empty() {
            return;
        }
        let folder =
            |(name, path): &(Name, Name)| format!("{} = {}", toml_key(name), toml_string(path));
        let folders = Vec::from_iter(folders.iter().map(folder)).join(", ");
        let variables = Vec::from_iter(variables.iter().map(|name| toml_string(name))).join(", ");
        let manifest = format!("[wasm]\nfolders = {{ {folders} }}\nenv = [{variables}]\n");
        self.adopt_manifest(&member_title(&stored.file.title, "grants"), &manifest);
    }
}

fn facade_if_used(unit: &ForeignUnit, file: &WasmFile) -> Vec<StableName> {
    let component = file.component().filter(|_| !unit.members.is_empty());
    component.map_or(vec![], |it| Facade::new(&it.imports, &it.exports).stable_names())
}
