//! The second phase: what each file sees of the modules that it uses.
//!
//! A file may `use` a module that only a manifest defines, so this takes a link, of the declared
//! interfaces. It is skipped if the cache has a fact for every file, as after most edits to a body.

use super::declare::{Declared, Pending, SourceUnit};
use super::library::library_of;
use crate::diagnostic::{Diagnostic, Span};
use crate::link::{Link, UnitId, check, view};
use crate::module::{ForeignCode, Imports};
use crate::parallel::parallel_map;
use crate::store::cache::{Cache, Encoded, Fact, Hash, encode, hash_of};
use crate::workspace::Content;

pub(super) struct Resolved {
    pub declared: Declared,
    /// The hash of everything but its own text that any file's imports are worked out from.
    pub surroundings: Hash,
    pub imports: ImportsOfFiles,
    /// Errors for alias cycles that span modules. They belong to no single file, and the aliases
    /// compile as unknown types.
    pub type_errors: Vec<(UnitId, Diagnostic)>,
}

/// Each file's imports are made as it is compiled, since all together would take much memory.
pub(super) struct ImportsOfFiles {
    known: Vec<Option<KeyedImports>>,
    /// `None` if all are known.
    declarations: Option<Link>,
}

pub(super) struct KeyedImports {
    pub imports: Encoded<Imports>,
    /// The hash under which the file's code is cached.
    pub key: Hash,
}

pub(super) fn resolve(declared: Declared, cache: &Cache) -> Resolved {
    let (Declared { workspace, units, pending, .. }, surroundings) =
        (&declared, surroundings(&declared));
    let known_imports = |(unit, pending): (&SourceUnit, &Pending)| {
        let last = &pending.previous.as_ref()?.body;
        let is_known = cache.knows(&Fact::new(&surroundings, &unit.name, &unit.head, last));
        is_known.then(|| KeyedImports { imports: last.imports.undecoded(), key: last.keys.imports })
    };
    let known: Vec<_> = units.iter().zip(pending).map(known_imports).collect();
    let declarations = known.iter().any(Option::is_none).then(|| {
        let as_declared = |unit: &SourceUnit| unit.for_linker(unit.interface(&workspace.layout));
        Link::new(library_of(workspace, parallel_map(units.iter().collect(), as_declared)))
    });
    let type_errors = declarations.as_ref().map(type_errors).unwrap_or_default();
    Resolved {
        declared,
        surroundings,
        imports: ImportsOfFiles { known, declarations },
        type_errors,
    }
}

impl ImportsOfFiles {
    pub fn of(&self, id: UnitId, unit: &SourceUnit) -> KeyedImports {
        match (&self.known[id.0 as usize], &self.declarations) {
            (Some(known), _) => KeyedImports { imports: known.imports.undecoded(), key: known.key },
            (None, declarations) => {
                let link = declarations.as_ref().expect("they are linked unless all are known");
                let imports = Encoded::new(view::imports(link, id));
                let key = hash_of(&(serde_bytes::Bytes::new(&imports.bytes), &unit.uses));
                KeyedImports { imports, key }
            }
        }
    }
}

fn type_errors(link: &Link) -> Vec<(UnitId, Diagnostic)> {
    let parts = link.instances.ids().flat_map(|id| link.instances.parts_of(id));
    let of_part = |part| {
        check::type_errors(link, part)
            .into_iter()
            .map(move |error| (link.instances.part(part).unit, error))
    };
    parts.flat_map(of_part).collect()
}

fn surroundings(Declared { workspace, units, .. }: &Declared) -> Hash {
    let mut hasher = blake3::Hasher::new_keyed(&workspace.fingerprint);
    let modules = workspace.modules.iter().map(|module| {
        let content = match &module.content {
            Content::Text(_) | Content::Wasm(_) => Some(vec![]),
            Content::Stored(stored) => Some(blake3::hash(&stored.file.bytes).as_bytes().to_vec()),
            Content::Unreadable => None,
        };
        (&module.name, module.package.0, module.role, content.map(serde_bytes::ByteBuf::from))
    });
    let mentions_matter = units.iter().any(|unit| unit.head.keys.may_replace_uses);
    let outlines = units.iter().map(|unit| {
        let keys = &unit.head.keys;
        (&unit.name, unit.is_partial, &keys.outline, mentions_matter.then_some(&keys.mentions))
    });
    let wasm = workspace.wasm_files.iter().map(|file| {
        let interface =
            |code: &ForeignCode| code.interface(|part| part.into(), Some(Span::default()));
        let has_start_function = file.module().map(|module| module.has_start_function());
        (&file.request.title, file.code.as_ref().map(interface), has_start_function)
    });
    let all = (Vec::from_iter(modules), Vec::from_iter(outlines), Vec::from_iter(wasm));
    hasher.update(&encode(&all)).finalize().into()
}
