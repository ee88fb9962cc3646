//! The two steps of compiling one source file, each skipped if the cache has its result.

use std::sync::Arc;

use super::Cache;
use super::cache::{Contents, Entry, Hash};
use crate::diagnostic::{Code, Diagnostic, FileId, Name, Sources};
use crate::link::{Layout, PackageId, Unit};
use crate::module::{self, Compiled, Imports, Interface};
use crate::syntax::parse_module;
use crate::syntax::tree::Module;

/// A source file whose interface is known.
pub(super) struct Declared {
    pub unit: Unit,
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
    pub diagnostics: Vec<Diagnostic>,
    pub was_compiled: bool,
    /// A module with anything to report is not cached, so it is reported every time.
    pub entry: Option<Entry>,
}

pub(super) fn declare(
    name: Name,
    package: PackageId,
    file: FileId,
    sources: &Sources,
    layout: &Layout,
    cache: &Cache,
) -> Declared {
    let text = &sources.get(file).text;
    let source = blake3::hash(text.as_bytes()).into();
    let cached = cache.get(&name, source);
    let (written, tree, diagnostics) = match cached.as_ref().and_then(|entry| entry.contents()) {
        Some(contents) => (contents.declared.clone(), None, vec![]),
        None => {
            let (tree, mut diagnostics) = parse_module(file, text);
            let (interface, errors) = module::declare(file, &tree);
            diagnostics.extend(errors);
            (Arc::new(interface), Some(tree), diagnostics)
        }
    };
    let mut interface = written.clone();
    if interface.uses.iter().any(|used| layout.full_name(package, &used.module) != used.module) {
        Arc::make_mut(&mut interface).relocate(|path| layout.full_name(package, path));
    }
    let has_effects = package == PackageId::STANDARD
        && super::stdlib::find(&name).is_some_and(|it| it.has_effects);
    let is_partial = diagnostics.iter().any(|it| matches!(it.code, Code::Syntax | Code::Limit));
    let unit = Unit { name, package, file: Some(file), interface, has_effects, is_partial };
    Declared { unit, file, written, source, tree, cached, diagnostics }
}

impl Declared {
    pub fn compile(self, imports: &Imports, sources: &Sources) -> Finished {
        let Self { unit, file, written, source, tree, cached, mut diagnostics } = self;
        let modules: Vec<_> = unit.interface.uses.iter().map(|used| &used.module).collect();
        let key =
            blake3::hash(&postcard::to_stdvec(&(imports, modules)).unwrap_or_default()).into();
        if let Some(hit) =
            cached.as_ref().and_then(|entry| entry.contents()).filter(|it| it.imports == key)
        {
            return Finished {
                compiled: hit.compiled.clone(),
                diagnostics,
                was_compiled: false,
                entry: None,
            };
        }
        let tree = tree.unwrap_or_else(|| parse_module(file, &sources.get(file).text).0);
        let (compiled, errors) = module::compile(
            file,
            &tree,
            &unit.interface,
            imports,
            unit.package == PackageId::STANDARD,
        );
        // A name may be missing only because its declaration could not be read.
        let is_an_echo = |it: &Diagnostic| {
            unit.is_partial && matches!(it.code, Code::UnboundVariable | Code::UnknownName)
        };
        diagnostics.extend(errors.into_iter().filter(|error| !is_an_echo(error)));
        diagnostics.sort_by_key(|it| it.labels.first().map(|label| label.place));
        let compiled = Arc::new(compiled);
        let contents = || Contents { declared: written, imports: key, compiled: compiled.clone() };
        let entry = diagnostics.is_empty().then(|| Entry::new(source, contents()));
        Finished { compiled, diagnostics, was_compiled: true, entry }
    }
}
