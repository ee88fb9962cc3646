//! Builds the linker's input: every compiled unit, and the module that each file defines.

use std::sync::Arc;

use crate::link::{Library, Mixin, ModuleKind, Source, SourceShape, Unit, UnitId};
use crate::module::ForeignCode;
use crate::package::{Layout, PackageId, Role};
use crate::workspace::{Content, WasmFile, Workspace};

/// The source files' units come first, in order, then each `.bmod`'s, and WebAssembly's last.
pub(super) fn library_of(workspace: &Workspace, units: Vec<Unit>) -> Library {
    let mut text_units = (0..units.len() as u32).map(UnitId);
    let mut library = Library::new(workspace.layout.clone(), units);
    let stored = workspace
        .modules
        .iter()
        .filter_map(|module| Some((module.content.stored()?, module.package)));
    let stored_units: Vec<_> =
        stored.map(|(bmod, package)| bmod.add_units(&mut library, package)).collect();
    let wasm_units: Vec<_> =
        workspace.wasm_files.iter().map(|file| add_wasm(&mut library, file)).collect();
    let mut stored_units = stored_units.into_iter();
    for module in &workspace.modules {
        let shape = match &module.content {
            Content::Text(_) => text_units.next().map(SourceShape::Unit),
            Content::Stored(stored) => {
                let own = stored_units.next().into_iter().flatten().map(Some);
                let foreign = wasm_units[stored.wasm_files.clone()].iter().copied();
                let units: Option<Vec<_>> = own.chain(foreign).collect();
                let mixin = units.map(|units| stored.bmod.mixin(&library, module.package, &units));
                mixin.map(|mixin| SourceShape::Mixin(mixin.into()))
            }
            Content::Wasm(file) => wasm_units[*file].map(SourceShape::Unit),
            Content::Unreadable => None,
        };
        let shape = shape.unwrap_or_else(|| SourceShape::Mixin(Mixin::broken().into()));
        let (name, package, role) = (module.name.clone(), module.package, module.role);
        library.sources.push(Source { name, package, role, shape });
    }
    for id in text_units {
        let (name, shape) = (library.unit(id).name.clone(), SourceShape::Unit(id));
        library.sources.push(Source {
            name,
            package: PackageId::STANDARD,
            role: Role::Ordinary,
            shape,
        });
    }
    library
}

fn add_wasm(library: &mut Library, file: &WasmFile) -> Option<UnitId> {
    let id = UnitId(library.units.len() as u32);
    library.units.push(wasm_unit(&library.layout, file)?);
    library.files.entry((file.request.package, file.request.written.clone())).or_insert(id);
    Some(id)
}

fn wasm_unit(layout: &Layout, WasmFile { request, text, code }: &WasmFile) -> Option<Unit> {
    let code = code.as_ref()?;
    let line = request.line.filter(|_| text.is_none());
    let locate = |part: &str| layout.imported_module(request.package, part);
    Some(Unit {
        name: request.title.as_str().into(),
        package: request.package,
        kind: match code {
            ForeignCode::Wasm(_) => ModuleKind::Wasm,
            ForeignCode::Component(_) => ModuleKind::Component,
        },
        file: text.or(line.map(|line| line.file)),
        interface: Arc::new(code.interface(locate, line.map(|line| line.span))),
        has_effects: false,
        is_partial: false,
    })
}
