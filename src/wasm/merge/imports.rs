//! The import section: the host's imports that something reaches, at the assembly's types.

use wasm_encoder::{
    EntityType, GlobalType, HeapType, ImportSection, MemoryType, RefType, TableType, TagKind,
    TagType, ValType,
};

use super::pool::ItemOrigin;
use super::sections::{ModuleWriter, append};
use crate::wasm::ExternType;
use crate::wasm::space::IndexSpace;
use crate::wasm::types::{DefinedType, Pointee, SizeRange, ValueType};

impl ModuleWriter<'_, '_> {
    /// Their positions in the assembly, in order.
    pub(super) fn kept_imports(&self) -> Vec<usize> {
        let kept = IndexSpace::ALL.into_iter().flat_map(|space| self.kept(space));
        let mut imports: Vec<usize> = kept
            .filter_map(
                |(_, origin)| if let ItemOrigin::Host(at) = origin { Some(at) } else { None },
            )
            .collect();
        imports.sort_unstable();
        imports
    }

    pub(super) fn write_imports(&self, out: &mut Vec<u8>) {
        let mut section = ImportSection::new();
        for import in self.kept_imports().into_iter().map(|at| &self.pool.assembly.host_imports[at])
        {
            section.import(&import.module, &import.name, self.entity_type(&import.ty));
        }
        append(&section, section.len(), out);
    }

    fn entity_type(&self, ty: &ExternType) -> EntityType {
        match ty {
            ExternType::Function(function) => {
                EntityType::Function(self.type_index(&function.defined))
            }
            ExternType::Tag(function) => {
                let func_type_idx = self.type_index(&function.defined);
                TagType { kind: TagKind::Exception, func_type_idx }.into()
            }
            ExternType::Global { mutable, content } => {
                let val_type = self.value_type(&content.ty);
                GlobalType { val_type, mutable: *mutable, shared: false }.into()
            }
            &ExternType::Memory { size, shared } => {
                let SizeRange { is_64_bit: memory64, least: minimum, most: maximum } = size;
                MemoryType { minimum, maximum, memory64, shared, page_size_log2: None }.into()
            }
            ExternType::Table { size, element } => match self.value_type(&element.ty) {
                ValType::Ref(element) => table_type(*size, element).into(),
                other => unreachable!("a table cannot hold {other:?}"),
            },
        }
    }

    fn value_type(&self, ty: &ValueType) -> ValType {
        match ty {
            ValueType::I32 => ValType::I32,
            ValueType::I64 => ValType::I64,
            ValueType::F32 => ValType::F32,
            ValueType::F64 => ValType::F64,
            ValueType::V128 => ValType::V128,
            ValueType::Ref { nullable, pointee } => {
                let heap_type = match pointee {
                    Pointee::Abstract(ty) => ty.parsed().try_into().expect("it has no index"),
                    Pointee::Defined(ty) => HeapType::Concrete(self.type_index(ty)),
                };
                ValType::Ref(RefType { nullable: *nullable, heap_type })
            }
        }
    }

    fn type_index(&self, ty: &DefinedType) -> u32 {
        self.numbering.index(IndexSpace::Type.item(self.pool.type_ids[&ty.digest]))
    }
}

pub(super) fn table_type(size: SizeRange, element_type: RefType) -> TableType {
    let SizeRange { is_64_bit: table64, least: minimum, most: maximum } = size;
    TableType { element_type, table64, minimum, maximum, shared: false }
}
