//! The two steps of compiling one source file, each skipped if the cache has its result.

use std::sync::Arc;

use super::cache::{
    Compilation, CompilationKeys, Declaration, DeclarationKeys, Encoded, Entry, Hash, hash_of,
};
use super::{Cache, stdlib};
use crate::diagnostic::{Code, Diagnostic, FileId, Name, Sources};
use crate::link::{Layout, PackageId, Unit};
use crate::module::{self, Imports, Interface};
use crate::syntax::parse_module;
use crate::syntax::tree::Module;

/// A source file whose interface is known.
pub(super) struct SourceUnit {
    pub name: Name,
    pub package: PackageId,
    pub file: FileId,
    /// It has syntax errors, so its interface may lack something.
    pub is_partial: bool,
    /// The full name of each module that it uses.
    pub uses: Vec<Name>,
    pub declaration: Arc<Declaration>,
}

/// What declaring a file leaves for compiling it.
pub(super) struct Pending {
    tree: Option<Module>,
    diagnostics: Vec<Diagnostic>,
    /// The module as it was last compiled, perhaps from another text.
    previous: Option<Entry>,
}

/// A module's imports, and the hash under which its compilation is cached.
pub(super) type KeyedImports = (Encoded<Imports>, Hash);

pub(super) struct Finished {
    pub compilation: Arc<Compilation>,
    pub diagnostics: Vec<Diagnostic>,
    pub was_compiled: bool,
}

pub(super) fn declare(
    name: Name,
    package: PackageId,
    file: FileId,
    sources: &Sources,
    layout: &Layout,
    cache: &Cache,
) -> (SourceUnit, Pending) {
    let text = &sources.get(file).text;
    let source: Hash = blake3::hash(text.as_bytes()).into();
    let is_current = |entry: &&Entry| entry.declaration.keys.source == source;
    let precompiled =
        || (package == PackageId::STANDARD).then(|| stdlib::precompiled().get(&name))?;
    let current = cache.get(&name).filter(is_current).or_else(|| precompiled().filter(is_current));
    let (declaration, tree, diagnostics) = match current {
        Some(entry) => (entry.declaration.clone(), None, vec![]),
        None => {
            let (tree, mut diagnostics) = parse_module(file, text);
            let (interface, errors) = module::declare(file, &tree);
            diagnostics.extend(errors);
            let keys = DeclarationKeys {
                source,
                outline: hash_of(&interface.outline()),
                mentions: hash_of(&interface.mentions()),
                uses: interface.uses.iter().map(|used| used.module.clone()).collect(),
            };
            let declaration = Declaration { keys, interface: Encoded::new(interface) };
            (Arc::new(declaration), Some(tree), diagnostics)
        }
    };
    let previous = current.or_else(|| cache.get(&name)).cloned();
    let uses = declaration.keys.uses.iter().map(|path| layout.full_name(package, path)).collect();
    let is_partial = diagnostics.iter().any(|it| matches!(it.code, Code::Syntax | Code::Limit));
    let unit = SourceUnit { name, package, file, is_partial, uses, declaration };
    (unit, Pending { tree, diagnostics, previous })
}

impl SourceUnit {
    /// The declared interface, with the module paths of the whole project.
    pub fn interface(&self, layout: &Layout) -> Arc<Interface> {
        let mut interface = self.declaration.interface.get().clone();
        if self.uses != self.declaration.keys.uses {
            Arc::make_mut(&mut interface).relocate(|path| layout.full_name(self.package, path));
        }
        interface
    }

    pub fn for_linker(&self, interface: Arc<Interface>) -> Unit {
        let Self { package, is_partial, .. } = *self;
        let is_standard = package == PackageId::STANDARD;
        let has_effects = is_standard && stdlib::find(&self.name).is_some_and(|it| it.has_effects);
        let (name, file) = (self.name.clone(), Some(self.file));
        Unit { name, package, file, interface, has_effects, is_partial }
    }

    /// "Among these interfaces and manifests, what this module mentions gives it these imports."
    /// The cache keeps such facts, so that most edits to a body need no imports worked out.
    pub fn fact(&self, surroundings: &Hash, compilation: &Compilation) -> Hash {
        let mut hasher = blake3::Hasher::new_keyed(surroundings);
        hasher.update(&self.declaration.keys.mentions).update(&compilation.keys.imports);
        hasher.update(self.name.as_bytes()).finalize().into()
    }

    pub fn keyed(&self, imports: Imports) -> KeyedImports {
        let imports = Encoded::new(imports);
        let key = hash_of(&(serde_bytes::Bytes::new(&imports.bytes), &self.uses));
        (imports, key)
    }

    pub fn compile(
        &self,
        Pending { tree, mut diagnostics, previous }: Pending,
        (imports, key): KeyedImports,
        layout: &Layout,
        sources: &Sources,
    ) -> Finished {
        let is_current = |it: &Entry| {
            it.declaration.keys.source == self.declaration.keys.source
                && it.compilation.keys.imports == key
        };
        if let Some(Entry { compilation, .. }) = previous.filter(is_current) {
            return Finished { compilation, diagnostics, was_compiled: false };
        }

        let tree = tree.unwrap_or_else(|| parse_module(self.file, &sources.get(self.file).text).0);
        let (interface, is_standard) =
            (self.interface(layout), self.package == PackageId::STANDARD);
        let (compiled, code, errors) =
            module::compile(self.file, &tree, &interface, imports.get(), is_standard);
        // A name may be missing only because its declaration could not be read.
        let is_an_echo = |it: &Diagnostic| {
            self.is_partial && matches!(it.code, Code::UnboundVariable | Code::UnknownName)
        };
        diagnostics.extend(errors.into_iter().filter(|error| !is_an_echo(error)));
        diagnostics.sort_by_key(|it| it.labels.first().map(|label| label.place));
        let keys =
            CompilationKeys { imports: key, linkage: hash_of(&compiled.linkage(&interface)) };
        let compilation = Compilation {
            keys,
            imports: Encoded::from_bytes(imports.bytes),
            compiled: Encoded::new(compiled),
            code: Arc::new(code),
        };
        Finished { compilation: Arc::new(compilation), diagnostics, was_compiled: true }
    }
}

impl Pending {
    pub fn has_tree(&self) -> bool {
        self.tree.is_some()
    }

    /// Compiling will then parse the file again.
    pub fn drop_tree(&mut self) {
        self.tree = None;
    }

    /// The imports of its last compilation, if they are known to be right still.
    pub fn known_imports(&self, is_known: impl Fn(&Compilation) -> bool) -> Option<KeyedImports> {
        let compilation = &self.previous.as_ref()?.compilation;
        let Compilation { imports, keys, .. } = &**compilation;
        is_known(compilation).then(|| (Encoded::from_bytes(imports.bytes.clone()), keys.imports))
    }
}
