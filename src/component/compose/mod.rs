//! A composition as one component.
//!
//! The result nests each input unchanged and once, however many instances it has ([`inputs`]). After
//! them it has only wiring, written in this order:
//!
//! 1. its own imports, each with the members that any instance asks the host for ([`imports`]);
//! 2. the instances, each after its providers and its stubs ([`stubs`]);
//! 3. its exports ([`exports`]).
//!
//! Imports and exports have types, which [`scopes`] writes.

mod exports;
mod imports;
mod inputs;
mod scopes;
mod stubs;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};
use wasm_encoder::{ComponentBuilder, ComponentExportKind};
use wasmparser::{Parser, Validator};

use super::encode::{DefinedTypes, kind_of};
use super::{Component, ComponentSupply, Composition, ExportId, ImportId, StubKind, limits};
use crate::diagnostic::{Code, Diagnostic, abbreviate};
use imports::HostImport;
use inputs::NestedInputs;
use scopes::TypeKey;
use stubs::Stubs;

pub(crate) struct Composed {
    pub bytes: Vec<u8>,
    /// For each instance, which of the nested components it is an instance of.
    pub nested: Vec<u32>,
    /// The size of the stubs.
    pub generated_bytes: usize,
}

/// `components` has the code of each instance. The composition must have no faults.
pub(crate) fn compose(
    composition: &Composition,
    components: &[&Component],
) -> Result<Composed, Box<Diagnostic>> {
    let order = composition.order().expect("a composition without faults has no cycle");
    let mut inputs = NestedInputs::default();
    let nested: Vec<u32> =
        components.iter().map(|component| inputs.add(&component.bytes)).collect();
    let mut composer = Composer::new(composition, inputs.builder());
    composer.add_imports()?;
    for instance in order {
        composer.instantiate(instance, nested[instance]);
    }
    composer.add_exports(&nested);
    let bytes = inputs.finish(composer.builder);
    check_limits(&bytes)?;
    Ok(Composed { bytes, nested, generated_bytes: composer.stubs.size })
}

/// The numbers are indices in the result.
struct Composer<'a> {
    composition: &'a Composition,
    builder: ComponentBuilder,
    defined_types: DefinedTypes,
    /// By canonical name.
    host_imports: IndexMap<&'a str, HostImport>,
    /// Set if some imports of the result need each other's resources.
    tangled_import: Option<&'a str>,
    instances: FxHashMap<usize, u32>,
    /// By an instance of the result and the name of its export.
    aliases: FxHashMap<(u32, String), u32>,
    stubs: Stubs<'a>,
    exported: FxHashMap<ExportId, u32>,
    /// Those of `exported` whose type is their instance's own, and was not written anew.
    exported_as_is: FxHashSet<ExportId>,
    /// The types that have an import or an export of their own, only so that they have a name.
    published: FxHashMap<(TypeKey<'a>, scopes::Side), u32>,
    published_names: FxHashSet<String>,
}

impl<'a> Composer<'a> {
    fn new(composition: &'a Composition, builder: ComponentBuilder) -> Self {
        let groups = composition.host_imports().into_iter();
        Self {
            composition,
            builder,
            defined_types: DefinedTypes::default(),
            host_imports: groups.map(|(name, users)| (name, HostImport::new(users))).collect(),
            tangled_import: None,
            instances: FxHashMap::default(),
            aliases: FxHashMap::default(),
            stubs: Stubs::default(),
            exported: FxHashMap::default(),
            exported_as_is: FxHashSet::default(),
            published: FxHashMap::default(),
            published_names: FxHashSet::default(),
        }
    }

    fn instantiate(&mut self, instance: usize, component: u32) {
        let composition = self.composition;
        let arguments = composition.imports_of(instance).map(|id| {
            let import = composition.import(id);
            (import.written_name(), kind_of(&import.item), self.argument(id))
        });
        let arguments: Vec<_> = arguments.collect();
        let index = self.builder.instantiate(None, component, arguments);
        self.instances.insert(instance, index);
    }

    fn argument(&mut self, id: ImportId) -> u32 {
        let composition = self.composition;
        if let Some(export) = composition.awaited_export(id) {
            return self.export_of_instance(export);
        }
        if let Some(index) = self.host_import_for(id) {
            return index;
        }
        match composition.supply(id) {
            ComponentSupply::Stub(kind, name) => self.stub(id, *kind, name),
            // It has only types, and so has a stub for it.
            _ => self.stub(id, StubKind::Trap, &composition.import(id).name),
        }
    }

    fn export_of_instance(&mut self, id: ExportId) -> u32 {
        let export = self.composition.export(id);
        self.alias(self.instances[&id.instance], export.written_name(), kind_of(&export.item))
    }

    /// An export of one of the result's instances.
    fn alias(&mut self, instance: u32, name: &str, kind: ComponentExportKind) -> u32 {
        let entry = self.aliases.entry((instance, name.to_owned()));
        *entry.or_insert_with(|| self.builder.alias_export(instance, name, kind))
    }
}

/// Validates all but the function bodies, which were validated when they were read. Faults in the wiring
/// have been ruled out, but the whole may be larger than engines accept.
fn check_limits(bytes: &[u8]) -> Result<(), Box<Diagnostic>> {
    let mut parser = Parser::new(0);
    parser.set_features(limits::FEATURES);
    let mut validator = Validator::new_with_features(limits::FEATURES);
    let mut payloads = parser.parse_all(bytes);
    let Err(error) = payloads.try_for_each(|payload| validator.payload(&payload?).map(drop)) else {
        return Ok(());
    };
    let excess = match error.message() {
        text if text.contains("modules and components") => {
            "holds over 1,000 core modules and components"
        }
        text if text.contains("instances count") => "has over 4,096 instances and wired interfaces",
        text if text.contains("type size") => {
            "has too many types in the interfaces of its instances"
        }
        text => {
            let error = Diagnostic::new(Code::BadWasm, "these components cannot be written as one")
                .note(abbreviate(text.replace('\n', ": ")))
                .help(
                    "Bindery should have found this earlier; please report it, with the components",
                );
            return Err(error.into());
        }
    };
    let error = Diagnostic::new(Code::Limit, format!("the linked component {excess}"))
        .note("engines accept no larger component")
        .help("share one instance with `bind` where a copy is not needed");
    Err(error.into())
}
