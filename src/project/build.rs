//! The pipeline: declare, link the declarations, compile, link again.

use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rustc_hash::FxHashSet;

use super::cache::Hash;
use super::units::{self, Declared};
use super::workspace::Content;
use super::{Cache, Workspace, parallel_map, stdlib};
use crate::calculus::OpenDefinitions;
use crate::diagnostic::{Diagnostic, Name, Sources, has_errors};
use crate::link::{Layout, Library, Linker, Mixin, PackageId, Role, Source, UnitId};
use crate::module::Test;

/// Compiled modules, and a linker that is ready to plan a program out of them.
pub(crate) struct Build {
    pub workspace: Workspace,
    /// The workspace's files, and those of the standard modules in use.
    pub sources: Sources,
    pub linker: Linker,
    /// The linker of the declarations, from which a module can be checked again.
    pub views: Linker,
    /// By unit.
    pub(super) bodies: Vec<Body>,
    /// How many of the project's source files were compiled and not taken from the cache, of all.
    pub compiled: (usize, usize),
    pub timings: Vec<(&'static str, Duration)>,
}

pub(super) struct Body {
    pub code: Arc<OpenDefinitions>,
    pub tests: Vec<Test>,
    pub diagnostics: Vec<Diagnostic>,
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
        let mut sources = workspace.sources.clone();

        let declared = declare_all(&workspace, &mut sources, cache, progress);
        phase("parse and declare");

        let (mut library, stored_bodies) = library_of(&workspace, &declared);
        let views = Linker::for_views(library.clone());
        let surroundings = surroundings(&workspace, &declared);
        phase("link interfaces");

        let finished =
            parallel_map((0..).map(UnitId).zip(declared).collect(), |(unit, declared)| {
                let finished =
                    declared.compile(&surroundings, || views.imports(unit), &sources, cache);
                progress.done.fetch_add(1, Ordering::Relaxed);
                (
                    Arc::new(finished.compiled.interface(&views.library.unit(unit).interface)),
                    finished,
                )
            });
        cache.set_facts(finished.iter().map(|(_, it)| it.fact).collect());
        let (mut bodies, mut compiled) = (Vec::new(), (0, 0));
        for (unit, (interface, finished)) in library.units.iter_mut().zip(finished) {
            unit.interface = interface;
            if unit.package != PackageId::STANDARD {
                compiled = (compiled.0 + usize::from(finished.was_compiled), compiled.1 + 1);
            }
            finished.entry.into_iter().for_each(|entry| cache.insert(unit.name.clone(), entry));
            let (code, tests) = (finished.code, finished.compiled.tests.clone());
            bodies.push(Body { code, tests, diagnostics: finished.diagnostics });
        }
        bodies.extend(stored_bodies);
        cache.retain(|module| workspace.layout.modules.contains(module));
        phase("check and compile");

        let linker = Linker::for_program(library);
        phase("link modules");
        Self { workspace, sources, linker, views, bodies, compiled, timings }
    }

    /// Everything wrong with the files, the manifests, and the units that `concerns` picks.
    pub fn diagnostics(&self, concerns: impl Fn(UnitId) -> bool) -> Vec<Diagnostic> {
        let mut all = [&self.workspace.diagnostics[..], &self.linker.diagnostics].concat();
        let bodies = (0..).map(UnitId).zip(&self.bodies).filter(|(unit, _)| concerns(*unit));
        all.extend(bodies.flat_map(|(_, body)| body.diagnostics.iter().cloned()));
        if !has_errors(&all) {
            // Aliases in a circle across modules belong to no one file, and compile as unknown.
            let parts = self.views.instance_ids().flat_map(|it| self.views.parts_of(it));
            all.extend(
                parts
                    .filter(|&it| concerns(self.views.part(it).unit))
                    .flat_map(|it| self.views.type_errors(it)),
            );
        }
        all
    }

    pub(super) fn body(&self, unit: UnitId) -> &Body {
        &self.bodies[unit.0 as usize]
    }
}

/// Declares the project's source files, and then each standard module that is reached.
fn declare_all(
    workspace: &Workspace,
    sources: &mut Sources,
    cache: &Cache,
    progress: &Progress,
) -> Vec<Declared> {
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
    let mut declared = parallel_map(files, |(module, file)| {
        progress.done.fetch_add(1, Ordering::Relaxed);
        units::declare(module.name.clone(), module.package, file, sources, layout, cache)
    });
    let (mut loaded, mut scanned) = (FxHashSet::default(), 0);
    loop {
        let uses = declared[scanned..].iter().flat_map(|it| it.unit.interface.uses.iter());
        needed.extend(uses.map(|used| &used.module).filter(|it| it.starts_with("std/")).cloned());
        scanned = declared.len();
        let Some(name) = needed.pop() else { return declared };
        if let Some(module) = stdlib::find(&name).filter(|module| loaded.insert(module.name)) {
            let file = sources.add(&format!("{name}.bind"), None, module.text);
            declared.push(units::declare(name, PackageId::STANDARD, file, sources, layout, cache));
        }
    }
}

/// The hash of everything but its own text that any module's imports are worked out from.
fn surroundings(workspace: &Workspace, declared: &[Declared]) -> Hash {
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
    for Declared { unit, outline, .. } in declared {
        bytes.extend(unit.name.bytes().chain([u8::from(unit.is_partial)]).chain(*outline));
    }
    blake3::hash(&bytes).into()
}

/// The source files' units come first, in order, and then those of each `.bmod`.
fn library_of(workspace: &Workspace, declared: &[Declared]) -> (Library, Vec<Body>) {
    let units = declared.iter().map(|it| it.unit.clone()).collect();
    let mut library = Library { layout: workspace.layout.clone(), units, sources: vec![] };
    let (mut text_units, mut bodies) = ((0..).map(UnitId), Vec::new());
    for module in &workspace.modules {
        let content = match &module.content {
            Content::Text(_) => text_units.next().ok_or_else(Arc::default),
            Content::Stored(stored) => {
                bodies.extend(stored.code().map(|code| Body {
                    code,
                    tests: vec![],
                    diagnostics: vec![],
                }));
                Err(Arc::new(stored.add_to(&mut library, module.package)))
            }
            Content::Unreadable => Err(Arc::new(Mixin { is_broken: true, ..Mixin::default() })),
        };
        library.sources.push(Source {
            name: module.name.clone(),
            package: module.package,
            role: module.role,
            content,
        });
    }
    for id in text_units.take_while(|id| (id.0 as usize) < declared.len()) {
        let name = library.unit(id).name.clone();
        library.sources.push(Source {
            name,
            package: PackageId::STANDARD,
            role: Role::Ordinary,
            content: Ok(id),
        });
    }
    (library, bodies)
}
