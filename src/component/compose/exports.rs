//! The exports of the result.
//!
//! An export may mention only types that the result itself imports or exports. That holds of most. But
//! one may use a type of an import that another instance now fills, or of an export that is hidden. Then
//! its type is written anew, with that type inside it.

use rustc_hash::FxHashSet;
use wasm_encoder::ComponentTypeRef;

use super::Composer;
use super::imports::extern_name;
use super::scopes::{InterfaceScope, OuterScope, Side};
use crate::component::encode::{TypeScope, kind_of};
use crate::component::{ExportId, ImportId, Item, Position};

impl Composer<'_> {
    /// `nested` says which component each instance is of.
    pub(super) fn add_exports(&mut self, nested: &[u32]) {
        let composition = self.composition;
        // An export may use the types of those that its component lists before it.
        let mut exports: Vec<_> = composition.exports.iter().collect();
        exports.sort_by_key(|(_, id)| (id.instance, id.export));
        let mut seen = FxHashSet::default();
        for (name, id) in exports {
            let (export, index) = (composition.export(*id), self.export_of_instance(*id));
            // Tools that print WIT cannot read the same types under two names, even from two instances.
            let is_first = seen.insert((nested[id.instance], id.export));
            let ty = (!is_first || !self.can_export_as_is(*id)).then(|| self.new_type(*id));
            let exported =
                self.builder.export(extern_name(name, export), kind_of(&export.item), index, ty);
            self.exported.entry(*id).or_insert(exported);
            // To export a type on its own is to give it a new name, which its instance's functions lack.
            let keeps_names = ty.is_none() && !matches!(export.item, Item::Type(_));
            self.exported_as_is.extend(keeps_names.then_some(*id));
        }
    }

    fn can_export_as_is(&self, id: ExportId) -> bool {
        let (composition, instance, mut all_are_named) = (self.composition, id.instance, true);
        composition.export(id).visit_mentions(&mut |named| {
            all_are_named &= match named.declared_in {
                Position::Import(import) => {
                    composition.host_name(ImportId { instance, import }).is_some()
                }
                Position::Export(export) => {
                    export == id.export
                        || self.exported_as_is.contains(&ExportId { instance, export })
                }
            };
        });
        all_are_named
    }

    fn new_type(&mut self, id: ExportId) -> ComponentTypeRef {
        let export = self.composition.export(id);
        match &export.item {
            Item::Interface(_) => {
                let mut scope = InterfaceScope::new(self, Side::Export);
                scope.add_members(id.instance, export);
                ComponentTypeRef::Instance(scope.finish())
            }
            Item::Function(function) => ComponentTypeRef::Func(
                OuterScope::new(self, id.instance, Side::Export).function(function),
            ),
            Item::Type(named) => ComponentTypeRef::Type(
                OuterScope::new(self, id.instance, Side::Export).bounds(named),
            ),
        }
    }
}
