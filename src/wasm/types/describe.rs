//! From the parser's types, which hold a module's indices, to types that stand alone.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use wasmparser::{CompositeInnerType, FieldType, HeapType, StorageType, TypeRef, ValType};

use super::display::type_name;
use super::{
    AbstractType, DefinedType, ExternType, FunctionType, Pointee, SizeRange, StoredType,
    TypeCatalog, TypeDigest, ValueType,
};

/// How many fields, parameters or results a sketch spells out.
const SKETCHED: usize = 8;

/// Describes each defined type once, however many imports and exports mention it.
pub(crate) struct TypeDescriber<'a> {
    catalog: &'a TypeCatalog,
    defined: FxHashMap<u32, Arc<DefinedType>>,
    functions: FxHashMap<u32, Arc<FunctionType>>,
}

impl<'a> TypeDescriber<'a> {
    pub fn new(catalog: &'a TypeCatalog) -> Self {
        Self { catalog, defined: FxHashMap::default(), functions: FxHashMap::default() }
    }

    pub fn describe(&mut self, ty: TypeRef) -> ExternType {
        match ty {
            TypeRef::Func(index) | TypeRef::FuncExact(index) => {
                ExternType::Function(self.function(index))
            }
            TypeRef::Tag(tag) => ExternType::Tag(self.function(tag.func_type_idx)),
            TypeRef::Global(global) => ExternType::Global {
                mutable: global.mutable,
                content: self.stored(global.content_type),
            },
            TypeRef::Memory(it) => ExternType::Memory {
                size: SizeRange { is_64_bit: it.memory64, least: it.initial, most: it.maximum },
                shared: it.shared,
            },
            TypeRef::Table(it) => ExternType::Table {
                size: SizeRange { is_64_bit: it.table64, least: it.initial, most: it.maximum },
                element: self.stored(it.element_type.into()),
            },
        }
    }

    fn function(&mut self, index: u32) -> Arc<FunctionType> {
        if let Some(known) = self.functions.get(&index) {
            return known.clone();
        }
        let entry = self.catalog.get(index);
        let (signature, supertypes) = (entry.definition.unwrap_func(), self.supertypes(index));
        let is_alone = entry.group.len() == 1 && !entry.is_recursive;
        let function = Arc::new(FunctionType {
            params: signature.params().iter().map(|&ty| self.value(ty)).collect(),
            results: signature.results().iter().map(|&ty| self.value(ty)).collect(),
            defined: self.defined(index),
            is_plain: is_alone && entry.definition.is_final && supertypes.is_empty(),
            supertypes,
        });
        self.functions.insert(index, function.clone());
        function
    }

    fn stored(&mut self, ty: ValType) -> StoredType {
        let supertypes = referred_index(ty).map(|index| self.supertypes(index));
        StoredType { ty: self.value(ty), supertypes: supertypes.unwrap_or_default().into() }
    }

    fn supertypes(&self, index: u32) -> Vec<TypeDigest> {
        self.catalog.supertypes(index).map(|above| self.catalog.get(above).digest).collect()
    }

    fn value(&mut self, ty: ValType) -> ValueType {
        match ty {
            ValType::I32 => ValueType::I32,
            ValType::I64 => ValueType::I64,
            ValType::F32 => ValueType::F32,
            ValType::F64 => ValueType::F64,
            ValType::V128 => ValueType::V128,
            ValType::Ref(reference) => {
                let pointee = match reference.heap_type() {
                    HeapType::Abstract { ty, .. } => {
                        Pointee::Abstract(AbstractType::from_parsed(ty))
                    }
                    HeapType::Concrete(index) | HeapType::Exact(index) => {
                        let index =
                            index.as_module_index().expect("the parser gives plain indices");
                        Pointee::Defined(self.defined(index))
                    }
                };
                ValueType::Ref { nullable: reference.is_nullable(), pointee }
            }
        }
    }

    fn defined(&mut self, index: u32) -> Arc<DefinedType> {
        let catalog = self.catalog;
        let describe = || {
            let (digest, form) = (catalog.get(index).digest, form(catalog, index));
            Arc::new(DefinedType { digest, form, sketch: sketch(catalog, index) })
        };
        self.defined.entry(index).or_insert_with(describe).clone()
    }
}

fn referred_index(ty: ValType) -> Option<u32> {
    ty.as_reference_type()?.type_index()?.as_module_index()
}

fn form(catalog: &TypeCatalog, index: u32) -> AbstractType {
    match catalog.get(index).definition.composite_type.inner {
        CompositeInnerType::Struct(_) => AbstractType::Struct,
        CompositeInnerType::Array(_) => AbstractType::Array,
        CompositeInnerType::Func(_) | CompositeInnerType::Cont(_) => AbstractType::Func,
    }
}

/// A definition as the text format has it, with other defined types by name alone.
fn sketch(catalog: &TypeCatalog, index: u32) -> String {
    let name = |index| type_name(form(catalog, index), catalog.get(index).digest);
    let value = |&ty: &ValType| match referred_index(ty) {
        Some(index) if ty.is_defaultable() => format!("(ref null {})", name(index)),
        Some(index) => format!("(ref {})", name(index)),
        None => ty.to_string(),
    };
    let field = |field: &FieldType| {
        let stored = match field.element_type {
            StorageType::Val(ty) => value(&ty),
            packed => packed.to_string(),
        };
        if field.mutable { format!("(mut {stored})") } else { stored }
    };
    let entry = catalog.get(index);
    let mut text = match &entry.definition.composite_type.inner {
        CompositeInnerType::Struct(it) => format!("(struct{})", list("field", &it.fields, field)),
        CompositeInnerType::Array(it) => format!("(array {})", field(&it.0)),
        CompositeInnerType::Func(it) => {
            let params = list("param", it.params(), value);
            format!("(func{params}{})", list("result", it.results(), value))
        }
        CompositeInnerType::Cont(_) => unreachable!("the validator refuses continuations"),
    };
    let above = catalog.supertypes(index).next().map(|above| format!(" {}", name(above)));
    if above.is_some() || !entry.definition.is_final {
        let finality = if entry.definition.is_final { " final" } else { "" };
        text = format!("(sub{finality}{} {text})", above.unwrap_or_default());
    }
    match (index - entry.group.start + 1, entry.group.len()) {
        (_, 1) => format!("`{text}`"),
        (position, all) => format!("`{text}`, type {position} in a recursion group of {all}"),
    }
}

fn list<T>(keyword: &str, items: &[T], show: impl Fn(&T) -> String) -> String {
    if items.is_empty() {
        return String::new();
    }
    let shown: Vec<String> = items.iter().take(SKETCHED).map(show).collect();
    format!(" ({keyword} {}{})", shown.join(" "), if items.len() > SKETCHED { " ..." } else { "" })
}
