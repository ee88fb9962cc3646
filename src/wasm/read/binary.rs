//! One pass over the sections, then one over the function bodies, in parallel.

use std::ops::Range;

use rayon::prelude::*;
use wasmparser::{
    ConstExpr, Data, DataKind, Element, ElementItems, ElementKind, ExternalKind, FuncToValidate,
    FuncValidatorAllocations, FunctionBody, Parser, Payload, Result, TableInit, TypeRef,
    ValidPayload, Validator, ValidatorResources, VisitOperator, VisitSimdOperator,
};

use super::sites::SiteFinder;
use super::{ReadSections, Validation};
use crate::wasm::limits::FEATURES;
use crate::wasm::module::{DataSegment, ElementSegment, FunctionCode, SegmentEntries, SegmentMode};
use crate::wasm::space::IndexSpace;

/// Fewer functions than this are not worth handing to another thread.
const FUNCTIONS_PER_TASK: usize = 16;

pub(super) fn read(bytes: &[u8], validation: Validation) -> Result<ReadSections> {
    let (mut parser, mut validator) = (Parser::new(0), Validator::new_with_features(FEATURES));
    parser.set_features(FEATURES);
    let (mut read, mut functions) = (ReadSections::default(), Vec::new());
    for payload in parser.parse_all(bytes) {
        let payload = payload?;
        match validator.payload(&payload)? {
            ValidPayload::Func(function, body) => functions.push((function, body)),
            _ => read.add_section(payload)?,
        }
    }
    let bodies: Vec<Result<FunctionCode>> = functions
        .into_par_iter()
        .with_min_len(FUNCTIONS_PER_TASK)
        .map_init(BodyReader::default, |reader, (function, body)| match validation {
            Validation::Whole => reader.read(function, &body),
            Validation::WithoutBodies => reader.read_valid(&body),
        })
        .collect();
    // In order, so that the error is the first in the file, and not the first to be found.
    read.parts.bodies = bodies.into_iter().collect::<Result<_>>()?;
    Ok(read)
}

/// The buffers that one thread uses again for each body.
#[derive(Default)]
struct BodyReader {
    allocations: FuncValidatorAllocations,
    finder: SiteFinder,
}

impl BodyReader {
    fn read(
        &mut self,
        function: FuncToValidate<ValidatorResources>,
        body: &FunctionBody,
    ) -> Result<FunctionCode> {
        let mut validator = function.into_validator(std::mem::take(&mut self.allocations));
        let (bytes, mut reader) = (body.as_bytes(), body.get_binary_reader());
        validator.read_locals(&mut reader)?;
        self.finder.start_function(bytes)?;
        while !reader.eof() {
            let at = reader.current_position();
            reader.visit_operator(&mut validator.visitor(reader.original_position()))??;
            self.finder.instruction(bytes, at)?;
        }
        reader.finish_expression(&validator.visitor(reader.original_position()))?;
        self.allocations = validator.into_allocations();
        Ok(FunctionCode { range: narrow(body.range()), sites: self.finder.sites().into() })
    }

    fn read_valid(&mut self, body: &FunctionBody) -> Result<FunctionCode> {
        let (bytes, start) = (body.as_bytes(), body.range().start);
        let mut operators = body.get_operators_reader()?;
        self.finder.start_function(bytes)?;
        while !operators.eof() {
            let at = (operators.original_position() - start) as usize;
            operators.visit_operator(&mut Skip)?;
            self.finder.instruction(bytes, at)?;
        }
        Ok(FunctionCode { range: narrow(body.range()), sites: self.finder.sites().into() })
    }
}

/// A visitor that only lets the reader move past an instruction.
struct Skip;

macro_rules! skip_each {
    ($(@$proposal:ident $operator:ident $({ $($field:ident: $ty:ty),* })? => $visit:ident $arity:tt)*) => {
        $(fn $visit(&mut self $($(, _: $ty)*)?) {})*
    };
}

impl<'a> VisitOperator<'a> for Skip {
    type Output = ();

    fn simd_visitor(&mut self) -> Option<&mut dyn VisitSimdOperator<'a, Output = ()>> {
        Some(self)
    }

    wasmparser::for_each_visit_operator!(skip_each);
}

impl VisitSimdOperator<'_> for Skip {
    wasmparser::for_each_visit_simd_operator!(skip_each);
}

impl ReadSections {
    /// Takes note of a section that the validator has accepted.
    fn add_section(&mut self, payload: Payload) -> Result<()> {
        let parts = &mut self.parts;
        match payload {
            Payload::TypeSection(groups) => {
                for group in groups {
                    parts.types.add_group(group?.into_types().collect());
                }
            }
            Payload::ImportSection(imports) => {
                for import in imports.into_imports() {
                    let import = import?;
                    parts.imported[space_of(import.ty)].push(self.imports.len());
                    parts.declared[space_of(import.ty)].push(import.ty);
                    self.imports.push((import.module.into(), import.name.into(), import.ty));
                }
            }
            Payload::FunctionSection(types) => {
                for ty in types {
                    parts.declared[IndexSpace::Function].push(TypeRef::Func(ty?));
                }
            }
            Payload::TableSection(tables) => {
                for table in tables {
                    let table = table?;
                    parts.declared[IndexSpace::Table].push(TypeRef::Table(table.ty));
                    parts.table_initializers.push(match table.init {
                        TableInit::RefNull => None,
                        TableInit::Expr(expression) => Some(range_of(&expression)),
                    });
                }
            }
            Payload::MemorySection(memories) => {
                for memory in memories {
                    parts.declared[IndexSpace::Memory].push(TypeRef::Memory(memory?));
                }
            }
            Payload::TagSection(tags) => {
                for tag in tags {
                    parts.declared[IndexSpace::Tag].push(TypeRef::Tag(tag?));
                }
            }
            Payload::GlobalSection(globals) => {
                for global in globals {
                    let global = global?;
                    parts.declared[IndexSpace::Global].push(TypeRef::Global(global.ty));
                    parts.global_initializers.push(range_of(&global.init_expr));
                }
            }
            Payload::ExportSection(exports) => {
                for export in exports {
                    let export = export?;
                    parts.exported.push((exported_space(export.kind), export.index));
                    self.export_names.push(export.name.to_owned());
                }
            }
            Payload::StartSection { func, .. } => parts.start = Some(func),
            Payload::ElementSection(segments) => {
                for segment in segments {
                    parts.elements.push(element_segment(segment?)?);
                }
            }
            Payload::CodeSectionStart { unchecked_range, .. } => {
                parts.code_section = narrow(unchecked_range)
            }
            Payload::DataSection(segments) => {
                for segment in segments {
                    parts.data.push(data_segment(segment?));
                }
            }
            Payload::CustomSection(section) => {
                let contents = last_bytes(section.range(), section.data());
                parts.custom_sections.push((section.name().to_owned(), contents));
            }
            _ => {}
        }
        Ok(())
    }
}

fn element_segment(segment: Element) -> Result<ElementSegment> {
    let mode = match segment.kind {
        ElementKind::Active { table_index, offset_expr } => {
            SegmentMode::Active { target: table_index.unwrap_or(0), offset: range_of(&offset_expr) }
        }
        ElementKind::Passive => SegmentMode::Passive,
        ElementKind::Declared => SegmentMode::Declared,
    };
    let entries = match segment.items {
        ElementItems::Functions(functions) => {
            SegmentEntries::Functions(functions.into_iter().collect::<Result<_>>()?)
        }
        ElementItems::Expressions(ty, expressions) => {
            let ranges = expressions.into_iter().map(|expression| Ok(range_of(&expression?)));
            SegmentEntries::Expressions(ty, ranges.collect::<Result<_>>()?)
        }
    };
    Ok(ElementSegment { mode, entries })
}

fn data_segment(segment: Data) -> DataSegment {
    let mode = match segment.kind {
        DataKind::Active { memory_index, offset_expr } => {
            SegmentMode::Active { target: memory_index, offset: range_of(&offset_expr) }
        }
        DataKind::Passive => SegmentMode::Passive,
    };
    DataSegment { mode, contents: last_bytes(segment.range, segment.data) }
}

fn space_of(ty: TypeRef) -> IndexSpace {
    match ty {
        TypeRef::Func(_) | TypeRef::FuncExact(_) => IndexSpace::Function,
        TypeRef::Table(_) => IndexSpace::Table,
        TypeRef::Memory(_) => IndexSpace::Memory,
        TypeRef::Global(_) => IndexSpace::Global,
        TypeRef::Tag(_) => IndexSpace::Tag,
    }
}

fn exported_space(kind: ExternalKind) -> IndexSpace {
    match kind {
        ExternalKind::Func | ExternalKind::FuncExact => IndexSpace::Function,
        ExternalKind::Table => IndexSpace::Table,
        ExternalKind::Memory => IndexSpace::Memory,
        ExternalKind::Global => IndexSpace::Global,
        ExternalKind::Tag => IndexSpace::Tag,
    }
}

fn range_of(expression: &ConstExpr) -> Range<usize> {
    narrow(expression.get_binary_reader().range())
}

/// Where `tail` lies, given that it ends `whole`.
fn last_bytes(whole: Range<u64>, tail: &[u8]) -> Range<usize> {
    whole.end as usize - tail.len()..whole.end as usize
}

fn narrow(range: Range<u64>) -> Range<usize> {
    range.start as usize..range.end as usize
}
