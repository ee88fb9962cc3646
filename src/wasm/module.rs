//! A module that has been read: its interface, and where its parts lie in its bytes.

use std::fmt;
use std::ops::Range;

use wasmparser::{BinaryReader, ConstExpr, Operator, RefType, TypeRef};

use super::debug::SourceMapFile;
use super::limits::FEATURES;
use super::read::IndexSite;
use super::space::{IndexSpace, PerSpace};
use super::types::{ExternType, TypeCatalog};
use crate::diagnostic::{FileId, Place, Span};

/// A valid core module.
pub(crate) struct WasmModule {
    /// What messages call the file.
    pub title: String,
    /// What WASI calls the program, after its last `/`. Inside a `.bmod` that is not the title.
    pub path: String,
    pub imports: Vec<WasmImport>,
    pub exports: Vec<WasmExport>,
    /// The text that it was read from, unless it came as a binary.
    pub(super) file: Option<FileId>,
    pub(super) bytes: Vec<u8>,
    pub(super) parts: ModuleParts,
    pub(super) source_map: Option<SourceMapFile>,
}

/// Both names may be any text, and two imports may have the same names.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct WasmImport {
    pub module: String,
    pub name: String,
    pub ty: ExternType,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct WasmExport {
    pub name: String,
    /// For a re-export this is the import's type. What supplies the import may have a subtype.
    pub ty: ExternType,
    /// The import that this passes on, if it is not a definition.
    pub reexports: Option<usize>,
    pub span: Span,
}

/// All that merging needs. A `Range` is of the module's bytes.
#[derive(Default)]
pub(super) struct ModuleParts {
    pub types: TypeCatalog,
    /// The type of every function, table, memory, global and tag. The imported ones come first.
    pub declared: PerSpace<Vec<TypeRef>>,
    /// Which import each of those first ones is.
    pub imported: PerSpace<Vec<usize>>,
    /// What each export names.
    pub exported: Vec<(IndexSpace, u32)>,
    /// The contents of the code section, from its count of functions on.
    pub code_section: Range<usize>,
    pub bodies: Vec<FunctionCode>,
    pub table_initializers: Vec<Option<Range<usize>>>,
    pub global_initializers: Vec<Range<usize>>,
    pub elements: Vec<ElementSegment>,
    pub data: Vec<DataSegment>,
    pub start: Option<u32>,
    pub custom_sections: Vec<(String, Range<usize>)>,
    /// The custom sections that a text spells out with `@custom`. Any offsets in them are of some
    /// earlier encoding of the module.
    pub quoted_sections: Vec<String>,
    /// The annotations in a text for which it got no section.
    pub unread_annotations: Vec<String>,
    /// Whether a text has the comments in which Binaryen gives the source of each instruction.
    pub has_location_comments: bool,
}

pub(super) struct FunctionCode {
    /// The locals and the instructions.
    pub range: Range<usize>,
    pub sites: Box<[IndexSite]>,
}

pub(super) struct ElementSegment {
    pub mode: SegmentMode,
    pub entries: SegmentEntries,
}

pub(super) enum SegmentEntries {
    Functions(Vec<u32>),
    Expressions(RefType, Vec<Range<usize>>),
}

pub(super) struct DataSegment {
    pub mode: SegmentMode,
    pub contents: Range<usize>,
}

pub(super) enum SegmentMode {
    /// Written to a table or a memory during instantiation.
    Active {
        target: u32,
        offset: Range<usize>,
    },
    Passive,
    Declared,
}

impl WasmModule {
    /// A module whose text Bindery has written itself.
    pub(super) fn generated(text: &str) -> Self {
        let tokens = wast::parser::ParseBuffer::new(text);
        let bytes = tokens.and_then(|tokens| wast::parser::parse::<wast::Wat>(&tokens)?.encode());
        Self::from_binary(bytes.expect("generated text is well formed"), "generated code")
            .expect("generated code is valid")
    }

    /// Where an import or an export is written, if the module came as text.
    pub fn place(&self, span: Span) -> Option<Place> {
        Some(self.file?.at(span))
    }

    /// Gives the module the contents of its source map, which messages will call `title`.
    pub fn set_source_map(&mut self, title: String, bytes: Vec<u8>) {
        self.source_map = Some(SourceMapFile { title, bytes });
    }

    /// The title and the contents that [`Self::set_source_map`] gave it.
    pub fn source_map(&self) -> Option<(&str, &[u8])> {
        self.source_map.as_ref().map(|map| (map.title.as_str(), map.bytes.as_slice()))
    }

    /// Its binary encoding.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn has_start_function(&self) -> bool {
        self.parts.start.is_some()
    }

    pub(super) fn export_named(&self, name: &str) -> Option<usize> {
        self.exports.iter().position(|export| export.name == name)
    }

    /// The instructions of a constant expression, without its `end`.
    pub(super) fn instructions(&self, range: &Range<usize>) -> impl Iterator<Item = Operator<'_>> {
        let reader = BinaryReader::new_features(&self.bytes[range.clone()], 0, FEATURES);
        let instructions = ConstExpr::new(reader).get_operators_reader().into_iter();
        instructions
            .map(|instruction| instruction.expect("the expression has been validated"))
            .take_while(|instruction| !matches!(instruction, Operator::End))
    }

    /// The value of a constant expression that is one `i32.const`.
    pub(super) fn literal_i32(&self, range: &Range<usize>) -> Option<i32> {
        const I32_CONST: u8 = 0x41;
        const END: u8 = 0x0b;
        let [I32_CONST, immediate @ .., END] = &self.bytes[range.clone()] else { return None };
        let mut reader = BinaryReader::new(immediate, 0);
        reader.read_var_i32().ok().filter(|_| reader.eof())
    }

    pub(super) fn custom_sections(&self) -> impl Iterator<Item = (&str, &[u8])> {
        let sections = self.parts.custom_sections.iter();
        sections.map(|(name, range)| (name.as_str(), &self.bytes[range.clone()]))
    }
}

impl fmt::Debug for WasmModule {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("WasmModule").field("title", &self.title).finish_non_exhaustive()
    }
}

impl ModuleParts {
    /// How many indices a space has, imports included.
    pub fn count(&self, space: IndexSpace) -> usize {
        match space {
            IndexSpace::Type => self.types.len(),
            IndexSpace::Element => self.elements.len(),
            IndexSpace::Data => self.data.len(),
            _ => self.declared[space].len(),
        }
    }

    pub fn body(&self, function: u32) -> &FunctionCode {
        &self.bodies[self.among_defined(IndexSpace::Function, function)]
    }

    pub fn table_initializer(&self, table: u32) -> Option<&Range<usize>> {
        self.table_initializers[self.among_defined(IndexSpace::Table, table)].as_ref()
    }

    pub fn global_initializer(&self, global: u32) -> &Range<usize> {
        &self.global_initializers[self.among_defined(IndexSpace::Global, global)]
    }

    fn among_defined(&self, space: IndexSpace, index: u32) -> usize {
        index as usize - self.imported[space].len()
    }
}

impl SegmentEntries {
    pub fn len(&self) -> usize {
        match self {
            SegmentEntries::Functions(functions) => functions.len(),
            SegmentEntries::Expressions(_, expressions) => expressions.len(),
        }
    }
}
