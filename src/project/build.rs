//! The pipeline: declare, link the declarations, compile, link again.
//!
//! Each link is made only if something asks for it. After most edits to a body, nothing does.

use std::io::Write;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use rustc_hash::FxHashSet;

use super::cache::{Entry, Hash};
use super::units::{self, Finished, Pending, SourceUnit};
use super::workspace::Content;
use super::{Cache, Workspace, parallel_map, stdlib};
use crate::calculus::OpenDefinitions;
use crate::diagnostic::{Diagnostic, FileId, Name, Sources, has_errors};
use crate::link::{
    Layout, Library, Linker, Mixin, PackageId, Role, Source, SourceShape, Unit, UnitId,
};
use crate::module::Test;

/// A syntax tree is twenty times the size of its text. Past this much text, parsing a file again
/// costs about as little as holding its tree until all are declared.
const MOST_TEXT_KEPT_PARSED: usize = 1 << 20;

/// Compiled modules, ready to be linked into a program.
pub(crate) struct Build {
    pub workspace: Workspace,
    /// The workspace's files, and those of the standard modules in use.
    pub sources: Sources,
    /// The first units. Those of each `.bmod` come after them.
    units: Vec<SourceUnit>,
    /// For each of `units`.
    finished: Vec<Finished>,
    stored_code: Vec<Arc<OpenDefinitions>>,
    surroundings: Hash,
    views: OnceLock<Linker>,
    linker: OnceLock<Linker>,
    pub timings: Vec<(&'static str, Duration)>,
}

/// How far a build has come, for another thread to show. Each source file counts twice.
#[derive(Default)]
pub(crate) struct Progress {
    pub done: AtomicUsize,
    pub total: AtomicUsize,
}

impl Build {
    pub fn new(workspace: Workspace, cache: &mut Cache, progress: &Progress) -> Self {
        let (mut timings, mut clock) = (Vec::new(), Instant::now());
        let mut phase =
            |name| timings.push((name, std::mem::replace(&mut clock, Instant::now()).elapsed()));
        let (mut sources, layout) = (workspace.sources.clone(), &workspace.layout);

        let (units, pending) = declare_all(&workspace, &mut sources, cache, progress);
        let surroundings = surroundings(&workspace, &units);
        phase("parse and declare");

        let known_imports = |(unit, pending): (&SourceUnit, &Pending)| {
            pending.known_imports(|last| cache.knows(&unit.fact(&surroundings, last)))
        };
        let known: Vec<_> = units.iter().zip(&pending).map(known_imports).collect();
        let lazy_views = OnceLock::new();
        let views = || lazy_views.get_or_init(|| link_declarations(&workspace, &units));
        // Made here, since the threads below must not wait for parallel work of their own.
        if known.iter().any(Option::is_none) {
            views();
        }
        phase("link interfaces");

        let work = (0..).map(UnitId).zip(&units).zip(pending.into_iter().zip(known));
        let finished = parallel_map(work.collect(), |((id, unit), (pending, known))| {
            let imports = known.unwrap_or_else(|| unit.keyed(views().imports(id)));
            progress.done.fetch_add(1, Ordering::Relaxed);
            unit.compile(pending, imports, layout, &sources)
        });
        phase("check and compile");

        let stored = workspace.modules.iter().filter_map(|module| module.content.stored());
        let stored_code = stored.flat_map(|stored| stored.code()).collect();
        let (views, linker) = (lazy_views, OnceLock::new());
        let build = Self {
            workspace,
            sources,
            units,
            finished,
            stored_code,
            surroundings,
            views,
            linker,
            timings,
        };
        build.update(cache);
        build
    }

    /// A module with anything to report is not cached, so it is reported every time.
    fn update(&self, cache: &mut Cache) {
        let all = || self.units.iter().zip(&self.finished);
        cache.set_facts(
            all().map(|(unit, it)| unit.fact(&self.surroundings, &it.compilation)).collect(),
        );
        for (unit, it) in all().filter(|(_, it)| it.was_compiled && it.diagnostics.is_empty()) {
            let (declaration, compilation) = (unit.declaration.clone(), it.compilation.clone());
            cache.insert(unit.name.clone(), Entry { declaration, compilation });
        }
        cache.retain(|module| self.workspace.layout.modules.contains(module));
    }

    /// The linker of the declarations, from which a module can be checked again.
    pub fn views(&self) -> &Linker {
        self.views.get_or_init(|| link_declarations(&self.workspace, &self.units))
    }

    /// The linker of the compiled modules, which can plan a program.
    pub fn linker(&self) -> &Linker {
        self.linker.get_or_init(|| {
            let units =
                parallel_map(self.units.iter().zip(&self.finished).collect(), |(unit, it)| {
                    let declared = unit.interface(&self.workspace.layout);
                    unit.for_linker(Arc::new(it.compilation.compiled.get().interface(&declared)))
                });
            Linker::new(library_of(&self.workspace, units))
        })
    }

    /// The hash of the linker's whole input, but for places in sources, which only messages need.
    pub(super) fn linkage(&self) -> Hash {
        let parts =
            self.units.iter().zip(&self.finished).flat_map(|(unit, it)| {
                [unit.declaration.keys.mentions, it.compilation.keys.linkage]
            });
        blake3::keyed_hash(&self.surroundings, Vec::from_iter(parts).as_flattened()).into()
    }

    /// How many of the project's source files were compiled and not taken from the cache, of all.
    pub fn compiled(&self) -> (usize, usize) {
        let all = self.units.iter().zip(&self.finished);
        let own = all.filter(|(unit, _)| unit.package != PackageId::STANDARD);
        (own.clone().filter(|(_, it)| it.was_compiled).count(), own.count())
    }

    /// What was found wrong before any link, in the units that `concerns` picks.
    pub(super) fn compile_diagnostics(&self, concerns: impl Fn(UnitId) -> bool) -> Vec<Diagnostic> {
        let units = (0..).map(UnitId).zip(&self.finished).filter(|(unit, _)| concerns(*unit));
        units.flat_map(|(_, it)| it.diagnostics.iter().cloned()).collect()
    }

    /// Everything wrong with the files, the manifests, and the units that `concerns` picks.
    pub fn diagnostics(&self, concerns: impl Fn(UnitId) -> bool) -> Vec<Diagnostic> {
        let mut all = [&self.workspace.diagnostics[..], &self.linker().manifest_errors()].concat();
        all.extend(self.compile_diagnostics(&concerns));
        if !has_errors(&all) {
            // Aliases in a circle across modules belong to no one file, and compile as unknown.
            let views = self.views();
            let parts = views.instance_ids().flat_map(|it| views.parts_of(it));
            let parts = parts.filter(|&it| concerns(views.part(it).unit));
            all.extend(parts.flat_map(|it| views.type_errors(it)));
        }
        all
    }

    pub(super) fn code(&self, unit: UnitId) -> &Arc<OpenDefinitions> {
        match self.finished.get(unit.0 as usize) {
            Some(finished) => &finished.compilation.code,
            None => &self.stored_code[unit.0 as usize - self.finished.len()],
        }
    }

    pub(super) fn tests(&self, unit: UnitId) -> &[Test] {
        self.finished.get(unit.0 as usize).map_or(&[], |it| &it.compilation.compiled.get().tests)
    }

    /// `None` for a unit of a `.bmod`.
    pub(super) fn file(&self, unit: UnitId) -> Option<FileId> {
        self.units.get(unit.0 as usize).map(|unit| unit.file)
    }
}

fn link_declarations(workspace: &Workspace, units: &[SourceUnit]) -> Linker {
    let declared = |unit: &SourceUnit| unit.for_linker(unit.interface(&workspace.layout));
    Linker::new(library_of(workspace, parallel_map(units.iter().collect(), declared)))
}

/// Declares the project's source files, and then each standard module that is reached.
fn declare_all(
    workspace: &Workspace,
    sources: &mut Sources,
    cache: &Cache,
    progress: &Progress,
) -> (Vec<SourceUnit>, Vec<Pending>) {
    let layout = &workspace.layout;
    let mut needed: Vec<Name> = workspace.requested.clone();
    let mut files = Vec::new();
    for module in &workspace.modules {
        match &module.content {
            Content::Text(file) => files.push((module, *file)),
            Content::Stored(stored) => needed.extend(stored.named_modules()),
            Content::Unreadable => {}
        }
    }
    progress.total.store(2 * files.len(), Ordering::Relaxed);
    let parsed_bytes = AtomicUsize::new(0);
    let mut declared = parallel_map(files, |(module, file)| {
        progress.done.fetch_add(1, Ordering::Relaxed);
        let (unit, mut pending) =
            units::declare(module.name.clone(), module.package, file, sources, layout, cache);
        let length = sources.get(file).text.len();
        if pending.has_tree()
            && parsed_bytes.fetch_add(length, Ordering::Relaxed) > MOST_TEXT_KEPT_PARSED
        {
            pending.drop_tree();
        }
        (unit, pending)
    });
    let (mut loaded, mut scanned) = (FxHashSet::default(), 0);
    loop {
        let uses = declared[scanned..].iter().flat_map(|(unit, _)| &unit.uses);
        needed.extend(uses.filter(|it| it.starts_with("std/")).cloned());
        scanned = declared.len();
        let Some(name) = needed.pop() else { return declared.into_iter().unzip() };
        if let Some(module) = stdlib::find(&name).filter(|module| loaded.insert(module.name)) {
            let file = sources.add(&format!("{name}.bind"), None, module.text);
            declared.push(units::declare(name, PackageId::STANDARD, file, sources, layout, cache));
        }
    }
}

/// The hash of everything but its own text that any module's imports are worked out from.
/// A manifest counts with its places, which a remembered link holds for its constants.
fn surroundings(workspace: &Workspace, units: &[SourceUnit]) -> Hash {
    let Layout { packages, settings, .. } = &*workspace.layout;
    let mut bytes = format!("{packages:?}{settings:?}").into_bytes();
    for module in &workspace.modules {
        _ = write!(bytes, "{} {} {:?} ", module.name, module.package.0, module.role);
        match &module.content {
            Content::Text(_) => bytes.push(0),
            Content::Stored(stored) => bytes.extend(stored.to_bytes()),
            Content::Unreadable => bytes.push(1),
        }
    }
    for unit in units {
        bytes.extend(unit.name.bytes().chain([u8::from(unit.is_partial)]));
        bytes.extend(unit.declaration.keys.outline);
    }
    blake3::hash(&bytes).into()
}

/// The source files' units come first, in order, and then those of each `.bmod`.
fn library_of(workspace: &Workspace, units: Vec<Unit>) -> Library {
    let mut text_units = (0..units.len() as u32).map(UnitId);
    let mut library = Library::new(workspace.layout.clone(), units);
    for module in &workspace.modules {
        let shape = match &module.content {
            Content::Text(_) if let Some(unit) = text_units.next() => SourceShape::Unit(unit),
            Content::Stored(stored) => {
                SourceShape::Mixin(stored.add_to(&mut library, module.package).into())
            }
            _ => SourceShape::Mixin(Mixin::broken().into()),
        };
        library.sources.push(Source {
            name: module.name.clone(),
            package: module.package,
            role: module.role,
            shape,
        });
    }
    for id in text_units {
        let name = library.unit(id).name.clone();
        library.sources.push(Source {
            name,
            package: PackageId::STANDARD,
            role: Role::Ordinary,
            shape: SourceShape::Unit(id),
        });
    }
    library
}
