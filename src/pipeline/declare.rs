//! The first phase: each source file's interface, from the cache if its text is unchanged.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rustc_hash::FxHashSet;

use super::Progress;
use crate::diagnostic::{Code, Diagnostic, FileId, Name, Sources};
use crate::link::{MEMORY_MODULE, ModuleKind, Unit};
use crate::module::{self, Interface, STANDARD_TYPE_MODULES};
use crate::package::{Layout, PackageId};
use crate::parallel::parallel_map;
use crate::store::cache::{Cache, CacheEntry, Encoded, Hash, HeadEntry, HeadKeys, hash_of};
use crate::syntax::parse_module;
use crate::syntax::tree::Module;
use crate::wasm::ExternKind;
use crate::workspace::{Content, Workspace, stdlib};

/// A syntax tree is some fifteen times the size of its text. Past this much text, a file is parsed
/// again to be compiled, so that its tree need not be held until all are declared.
const MOST_TEXT_KEPT_PARSED: usize = 32 << 20;

pub(super) struct Declared {
    pub workspace: Workspace,
    /// The workspace's files, and those of the standard modules in use.
    pub sources: Sources,
    pub units: Vec<SourceUnit>,
    /// For each of `units`.
    pub pending: Vec<Pending>,
}

/// A source file whose interface is known.
pub(super) struct SourceUnit {
    pub name: Name,
    pub package: PackageId,
    pub file: FileId,
    /// It has syntax errors, so its interface may lack something.
    pub is_partial: bool,
    /// The full name of each module that it uses.
    pub uses: Vec<Name>,
    pub head: Arc<HeadEntry>,
}

/// What declaring a file leaves for compiling it.
pub(super) struct Pending {
    /// `None` if it was not parsed, or if keeping it would take too much memory.
    pub tree: Option<Module>,
    pub diagnostics: Vec<Diagnostic>,
    /// The module as it was last compiled, perhaps from another text.
    pub previous: Option<CacheEntry>,
}

/// Declares the project's source files, and then each standard module that is reached.
pub(super) fn declare(workspace: Workspace, cache: &Cache, progress: &Progress) -> Declared {
    let (layout, mut sources) = (&workspace.layout, workspace.sources.clone());
    let (mut needed, mut files) = (workspace.requested.clone(), Vec::new());
    for module in &workspace.modules {
        match &module.content {
            Content::Text(file) => files.push((module, *file)),
            Content::Stored(stored) => needed.extend(stored.bmod.named_modules()),
            Content::Wasm(_) | Content::Unreadable => {}
        }
    }
    // A source file may name a memory without a `use` of the module that has its type.
    let wasm = workspace.wasm_files.iter().filter_map(|file| file.module());
    if !files.is_empty()
        && wasm
            .flat_map(|module| &module.exports)
            .any(|export| export.ty.kind() == ExternKind::Memory)
    {
        needed.push(MEMORY_MODULE.into());
    }
    // The same goes for the types that a component's functions take and give.
    let mut stored = workspace.modules.iter().filter_map(|module| module.content.stored());
    let has_bindery_code = !files.is_empty() || stored.any(|bmod| !bmod.units.is_empty());
    if has_bindery_code && workspace.wasm_files.iter().any(|file| file.component().is_some()) {
        needed.extend(STANDARD_TYPE_MODULES.map(Name::from));
    }
    progress.total.store(2 * files.len(), Ordering::Relaxed);
    let parsed_bytes = AtomicUsize::new(0);
    let mut declared = parallel_map(files, |(module, file)| {
        progress.done.fetch_add(1, Ordering::Relaxed);
        let (unit, mut pending) =
            declare_file(module.name.clone(), module.package, file, &sources, layout, cache);
        let length = sources.get(file).text.len();
        pending
            .tree
            .take_if(|_| parsed_bytes.fetch_add(length, Ordering::Relaxed) > MOST_TEXT_KEPT_PARSED);
        (unit, pending)
    });
    let (mut loaded, mut scanned) = (FxHashSet::default(), 0);
    loop {
        let uses = declared[scanned..].iter().flat_map(|(unit, _)| &unit.uses);
        needed.extend(uses.filter(|used| used.starts_with("std/")).cloned());
        scanned = declared.len();
        let Some(name) = needed.pop() else { break };
        if let Some(module) = stdlib::find(&name).filter(|module| loaded.insert(module.name)) {
            let file = sources.add(&format!("{name}.bind"), None, module.text);
            declared.push(declare_file(name, PackageId::STANDARD, file, &sources, layout, cache));
        }
    }
    let (units, pending) = declared.into_iter().unzip();
    Declared { workspace, sources, units, pending }
}

fn declare_file(
    name: Name,
    package: PackageId,
    file: FileId,
    sources: &Sources,
    layout: &Layout,
    cache: &Cache,
) -> (SourceUnit, Pending) {
    let (text, previous) = (&sources.get(file).text, cache.get(&name).cloned());
    let source: Hash = blake3::hash(text.as_bytes()).into();
    let (head, tree, diagnostics) = match &previous {
        Some(entry) if entry.head.keys.source == source => (entry.head.clone(), None, vec![]),
        _ => {
            let (tree, mut diagnostics) = parse_module(file, text);
            let (interface, errors) = module::declare(file, &tree);
            diagnostics.extend(errors);
            let keys = HeadKeys {
                source,
                outline: hash_of(&interface.outline()),
                mentions: hash_of(&interface.mentions()),
                may_replace_uses: interface.may_replace_uses(),
                uses: interface.uses.iter().map(|used| used.module.clone()).collect(),
            };
            (
                Arc::new(HeadEntry { keys, interface: Encoded::new(interface) }),
                Some(tree),
                diagnostics,
            )
        }
    };
    let uses = head.keys.uses.iter().map(|path| layout.full_name(package, path)).collect();
    let is_partial =
        diagnostics.iter().any(|error| matches!(error.code, Code::Syntax | Code::Limit));
    (
        SourceUnit { name, package, file, is_partial, uses, head },
        Pending { tree, diagnostics, previous },
    )
}

impl SourceUnit {
    /// The declared interface, with the module paths of the whole project.
    pub fn interface(&self, layout: &Layout) -> Arc<Interface> {
        let mut interface = self.head.interface.get().clone();
        if self.uses != self.head.keys.uses {
            Arc::make_mut(&mut interface).relocate(|path| layout.full_name(self.package, path));
        }
        interface
    }

    pub fn for_linker(&self, interface: Arc<Interface>) -> Unit {
        let Self { package, is_partial, .. } = *self;
        let is_standard = package == PackageId::STANDARD;
        let has_effects =
            is_standard && stdlib::find(&self.name).is_some_and(|module| module.has_effects);
        let (name, file) = (self.name.clone(), Some(self.file));
        Unit { name, package, kind: ModuleKind::Bindery, file, interface, has_effects, is_partial }
    }
}
