//! The two steps of compiling one source file, each skipped if the cache has its result.

use std::sync::Arc;

use serde::Serialize;

use super::cache::{Contents, Entry, Hash};
use super::{Cache, stdlib};
use crate::calculus::OpenDefinitions;
use crate::diagnostic::{Code, Diagnostic, FileId, Name, Sources};
use crate::link::{Layout, PackageId, Unit};
use crate::module::{self, Compiled, Imports, Interface};
use crate::syntax::parse_module;
use crate::syntax::tree::Module;

/// In a project with more modules, parsing twice costs less than holding every tree at once.
const MOST_TREES_KEPT: usize = 100;

/// A source file whose interface is known.
pub(super) struct Declared {
    pub unit: Unit,
    /// The hash of all that other modules can see of it. An edit to a body leaves it unchanged.
    pub outline: Hash,
    file: FileId,
    /// As written, with the package's own module paths.
    written: Arc<Interface>,
    source: Hash,
    tree: Option<Module>,
    cached: Option<Arc<Entry>>,
    diagnostics: Vec<Diagnostic>,
}

pub(super) struct Finished {
    pub compiled: Arc<Compiled>,
    pub code: Arc<OpenDefinitions>,
    pub diagnostics: Vec<Diagnostic>,
    pub was_compiled: bool,
    /// A module with anything to report is not cached, so it is reported every time.
    pub entry: Option<Entry>,
    /// See [`Declared::fact`].
    pub fact: Hash,
}

fn hash_of(value: &impl Serialize) -> Hash {
    blake3::hash(&postcard::to_stdvec(value).unwrap_or_default()).into()
}

pub(super) fn declare(
    name: Name,
    package: PackageId,
    file: FileId,
    sources: &Sources,
    layout: &Layout,
    cache: &Cache,
) -> Declared {
    let (text, is_standard) = (&sources.get(file).text, package == PackageId::STANDARD);
    let source = blake3::hash(text.as_bytes()).into();
    let cached = cache
        .get(&name, source)
        .or_else(|| is_standard.then(|| stdlib::precompiled().get(&name, source))?);
    let (written, outline, tree, diagnostics) =
        match cached.as_ref().and_then(|entry| entry.contents()) {
            Some(contents) => (contents.declared.clone(), contents.outline, None, vec![]),
            None => {
                let (tree, mut diagnostics) = parse_module(file, text);
                let (interface, errors) = module::declare(file, &tree);
                diagnostics.extend(errors);
                let outline = hash_of(&interface.outline());
                (
                    Arc::new(interface),
                    outline,
                    (layout.modules.len() <= MOST_TREES_KEPT).then_some(tree),
                    diagnostics,
                )
            }
        };
    let mut interface = written.clone();
    if interface.uses.iter().any(|used| layout.full_name(package, &used.module) != used.module) {
        Arc::make_mut(&mut interface).relocate(|path| layout.full_name(package, path));
    }
    let has_effects = is_standard && stdlib::find(&name).is_some_and(|it| it.has_effects);
    let is_partial = diagnostics.iter().any(|it| matches!(it.code, Code::Syntax | Code::Limit));
    let unit = Unit { name, package, file: Some(file), interface, has_effects, is_partial };
    Declared { unit, outline, file, written, source, tree, cached, diagnostics }
}

impl Declared {
    /// "Among these interfaces and manifests, this source has these imports." The cache keeps such
    /// facts, so that after an edit to one body the other modules' imports need not be worked out.
    fn fact(&self, surroundings: &Hash, imports: &Hash) -> Hash {
        let mut hasher = blake3::Hasher::new_keyed(surroundings);
        hasher
            .update(&self.source)
            .update(imports)
            .update(self.unit.name.as_bytes())
            .finalize()
            .into()
    }

    pub fn compile(
        mut self,
        surroundings: &Hash,
        imports: impl FnOnce() -> Imports,
        sources: &Sources,
        cache: &Cache,
    ) -> Finished {
        let cached = self.cached.take();
        let cached = cached.as_ref().and_then(|entry| entry.contents());
        let reuse = |hit: &Contents| Finished {
            compiled: hit.compiled.clone(),
            code: hit.code.clone(),
            diagnostics: vec![],
            was_compiled: false,
            entry: None,
            fact: self.fact(surroundings, &hit.imports),
        };
        if let Some(finished) = cached.map(reuse).filter(|it| cache.knows(&it.fact)) {
            return finished;
        }
        let imports = imports();
        let key = hash_of(&(
            &imports,
            self.unit.interface.uses.iter().map(|it| &it.module).collect::<Vec<_>>(),
        ));
        if let Some(hit) = cached.filter(|it| it.imports == key) {
            return reuse(hit);
        }

        let fact = self.fact(surroundings, &key);
        let Self { unit, outline, file, written, source, tree, mut diagnostics, .. } = self;
        let tree = tree.unwrap_or_else(|| parse_module(file, &sources.get(file).text).0);
        let allows_primitives = unit.package == PackageId::STANDARD;
        let (compiled, code, errors) =
            module::compile(file, &tree, &unit.interface, &imports, allows_primitives);
        // A name may be missing only because its declaration could not be read.
        let is_an_echo = |it: &Diagnostic| {
            unit.is_partial && matches!(it.code, Code::UnboundVariable | Code::UnknownName)
        };
        diagnostics.extend(errors.into_iter().filter(|error| !is_an_echo(error)));
        diagnostics.sort_by_key(|it| it.labels.first().map(|label| label.place));
        let (compiled, code) = (Arc::new(compiled), Arc::new(code));
        let contents = || Contents {
            declared: written,
            outline,
            imports: key,
            compiled: compiled.clone(),
            code: code.clone(),
        };
        let entry = diagnostics.is_empty().then(|| Entry::new(source, contents()));
        Finished { compiled, code, diagnostics, was_compiled: true, entry, fact }
    }
}
