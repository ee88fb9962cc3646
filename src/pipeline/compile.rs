//! The third phase: each file's code, from the cache if its text and its imports are unchanged.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use rustc_hash::FxHashMap;

use super::Progress;
use super::declare::{Declared, Pending, SourceUnit};
use super::resolve::{KeyedImports, Resolved};
use crate::calculus::OpenDefinitions;
use crate::component::Component;
use crate::diagnostic::{Code, Diagnostic, FileId, Sources, has_errors};
use crate::link::{Unit, UnitId};
use crate::module::{self, DeclaredTest, Imports, Interface};
use crate::package::{Layout, PackageId};
use crate::parallel::parallel_map;
use crate::store::cache::{
    BodyEntry, BodyKeys, Cache, CacheEntry, Encoded, Fact, Hash, StoredWarning, hash_of,
};
use crate::syntax::parse_module;
use crate::wasm::WasmModule;
use crate::workspace::{WasmFile, Workspace};

/// Every module's interface and code, with nothing linked.
pub(crate) struct Compiled {
    pub workspace: Workspace,
    /// The workspace's files, and those of the standard modules in use.
    pub sources: Sources,
    /// The first units. Those of each `.bmod` come after them, and WebAssembly's last.
    units: Vec<SourceUnit>,
    /// For each of `units`.
    bodies: Vec<Body>,
    stored_code: Vec<Arc<OpenDefinitions>>,
    surroundings: Hash,
    pub(super) type_errors: Vec<(UnitId, Diagnostic)>,
}

struct Body {
    entry: Arc<BodyEntry>,
    /// What runs in place of the entry's code, which the cache shares.
    replaced_code: Option<Arc<OpenDefinitions>>,
    diagnostics: Vec<Diagnostic>,
    is_from_cache: bool,
}

pub(super) fn compile(resolved: Resolved, progress: &Progress) -> Compiled {
    let Resolved { declared, surroundings, imports, type_errors } = resolved;
    let Declared { workspace, sources, units, pending } = declared;
    let work = (0..).map(UnitId).zip(&units).zip(pending).collect();
    let bodies = parallel_map(work, |((id, unit), pending)| {
        progress.done.fetch_add(1, Ordering::Relaxed);
        compile_file(unit, pending, imports.of(id, unit), &workspace.layout, &sources)
    });
    let stored = workspace.modules.iter().filter_map(|module| module.content.stored());
    // A WebAssembly unit has no definitions for the evaluator.
    let wasm =
        workspace.wasm_files.iter().filter_map(|file| file.code.as_ref().map(|_| Arc::default()));
    let stored_code = stored.flat_map(|stored| stored.code()).chain(wasm).collect();
    Compiled { workspace, sources, units, bodies, stored_code, surroundings, type_errors }
}

fn compile_file(
    unit: &SourceUnit,
    Pending { tree, mut diagnostics, previous }: Pending,
    KeyedImports { imports, key }: KeyedImports,
    layout: &Layout,
    sources: &Sources,
) -> Body {
    let is_current = |entry: &CacheEntry| {
        entry.head.keys.source == unit.head.keys.source && entry.body.keys.imports == key
    };
    if let Some(CacheEntry { body: entry, .. }) = previous.filter(is_current) {
        let diagnostics = entry.warnings.iter().map(|warning| warning.in_file(unit.file)).collect();
        return Body { entry, diagnostics, replaced_code: None, is_from_cache: true };
    }

    let tree = tree.unwrap_or_else(|| parse_module(unit.file, &sources.get(unit.file).text).0);
    let (interface, is_standard) = (unit.interface(layout), unit.package == PackageId::STANDARD);
    let (inferred, code, errors) =
        module::compile(unit.file, &tree, &interface, imports.get(), is_standard);
    // A name may be missing only because its declaration could not be read.
    let follows_from_syntax_error = |error: &Diagnostic| {
        unit.is_partial && matches!(error.code, Code::UnboundVariable | Code::UnknownName)
    };
    let is_linted = unit.package == PackageId::ROOT && !has_errors(&diagnostics);
    diagnostics.extend(
        errors.into_iter().filter(|error| {
            !follows_from_syntax_error(error) && (is_linted || !error.code.is_lint())
        }),
    );
    diagnostics.sort_by_key(|diagnostic| diagnostic.labels.first().map(|label| label.place));
    let keys = BodyKeys { imports: key, linkage: hash_of(&inferred.linkage(&interface)) };
    let entry = BodyEntry {
        keys,
        imports: imports.undecoded(),
        inferred: Encoded::new(inferred),
        code: Arc::new(code),
        warnings: diagnostics
            .iter()
            .filter(|diagnostic| !diagnostic.is_error())
            .map(StoredWarning::of)
            .collect(),
    };
    Body { entry: Arc::new(entry), diagnostics, replaced_code: None, is_from_cache: false }
}

/// Adds the files to the cache. A file with an error is left out, so that the next build reports
/// the error again.
fn fill<'a>(cache: &mut Cache, files: impl Iterator<Item = (&'a SourceUnit, &'a Body)>) {
    for (unit, body) in files.filter(|(_, body)| !has_errors(&body.diagnostics)) {
        let entry = CacheEntry { head: unit.head.clone(), body: body.entry.clone() };
        cache.insert(unit.name.clone(), entry);
    }
}

impl Compiled {
    fn files(&self) -> impl Iterator<Item = (&SourceUnit, &Body)> + Clone {
        self.units.iter().zip(&self.bodies)
    }

    pub(super) fn update(&self, cache: &mut Cache) {
        let sound = self.files().filter(|_| self.type_errors.is_empty());
        let facts = sound
            .map(|(unit, body)| Fact::new(&self.surroundings, &unit.name, &unit.head, &body.entry));
        cache.set_facts(facts.collect());
        fill(cache, self.files().filter(|(_, body)| !body.is_from_cache));
        cache.retain(|module| self.workspace.layout.modules.contains(module));
    }

    pub fn as_cache(&self) -> Cache {
        let mut cache = Cache::default();
        fill(&mut cache, self.files());
        cache
    }

    /// The source files' units, with all that compiling has added to their interfaces.
    pub(super) fn units_for_linker(&self) -> Vec<Unit> {
        parallel_map(self.files().collect(), |(unit, body)| {
            let declared = unit.interface(&self.workspace.layout);
            unit.for_linker(Arc::new(body.entry.inferred.get().interface(&declared)))
        })
    }

    /// The hash of the linker's whole input, but for places in sources, which only messages need.
    pub(super) fn linkage(&self) -> Hash {
        let parts = self
            .files()
            .flat_map(|(unit, body)| [unit.head.keys.mentions, body.entry.keys.linkage]);
        blake3::keyed_hash(&self.surroundings, Vec::from_iter(parts).as_flattened()).into()
    }

    /// How many of the project's source files were compiled and not taken from the cache, of all.
    pub fn counts(&self) -> (usize, usize) {
        let own = self.files().filter(|(unit, _)| unit.package != PackageId::STANDARD);
        (own.clone().filter(|(_, body)| !body.is_from_cache).count(), own.count())
    }

    /// A library has no main, and then its files are all there is to check.
    pub fn has_main(&self) -> bool {
        let layout = &self.workspace.layout;
        let manifest = &layout.root_manifest();
        manifest.main.is_some()
            || manifest.wasm.exports.is_some()
            || layout.modules.contains("main")
    }

    /// What is wrong in the files of the units that `concerns` picks.
    pub(super) fn diagnostics(&self, concerns: impl Fn(UnitId) -> bool) -> Vec<Diagnostic> {
        let units = (0..).map(UnitId).zip(&self.bodies).filter(|(unit, _)| concerns(*unit));
        units.flat_map(|(_, body)| body.diagnostics.iter().cloned()).collect()
    }

    /// With its text, all that a source file was compiled from, for an editor to check it again.
    pub fn context_of(&self, unit: UnitId) -> (Arc<Interface>, &Imports) {
        let index = unit.0 as usize;
        (
            self.units[index].interface(&self.workspace.layout),
            self.bodies[index].entry.imports.get(),
        )
    }

    /// Puts closed terms in the place of some of a source file's definitions, by their positions.
    #[cfg(feature = "cli")]
    pub fn replace_definitions(&mut self, module: &str, terms: &[(usize, crate::calculus::Term)]) {
        if let Some(unit) = self.units.iter().position(|unit| unit.name == module) {
            let body = &mut self.bodies[unit];
            body.replaced_code = Some(Arc::new(body.entry.code.replacing(terms)));
        }
    }

    pub fn code(&self, unit: UnitId) -> &Arc<OpenDefinitions> {
        match self.bodies.get(unit.0 as usize) {
            Some(body) => body.replaced_code.as_ref().unwrap_or(&body.entry.code),
            None => &self.stored_code[unit.0 as usize - self.bodies.len()],
        }
    }

    pub(super) fn tests(&self, unit: UnitId) -> &[DeclaredTest] {
        self.bodies.get(unit.0 as usize).map_or(&[], |body| &body.entry.inferred.get().tests)
    }

    /// Each foreign unit with its file. They are the last units.
    fn foreign_files(&self) -> impl Iterator<Item = (UnitId, &WasmFile)> {
        let files = self.workspace.wasm_files.iter().filter(|file| file.code.is_some());
        let ids = (0..(self.bodies.len() + self.stored_code.len()) as u32).map(UnitId);
        ids.rev().zip(files.rev())
    }

    /// The units that are core modules.
    pub fn wasm_modules(&self) -> FxHashMap<UnitId, &Arc<WasmModule>> {
        self.foreign_files().filter_map(|(unit, file)| Some((unit, file.module()?))).collect()
    }

    pub fn components(&self) -> FxHashMap<UnitId, &Arc<Component>> {
        self.foreign_files().filter_map(|(unit, file)| Some((unit, file.component()?))).collect()
    }

    /// The file of a foreign unit.
    pub(super) fn foreign_file(&self, unit: UnitId) -> &WasmFile {
        let found = self.foreign_files().find(|&(id, _)| id == unit);
        found.expect("the last units are those of the files that could be read").1
    }

    /// `None` for a unit that is no source file.
    pub fn file(&self, unit: UnitId) -> Option<FileId> {
        self.units.get(unit.0 as usize).map(|unit| unit.file)
    }
}
