//! The text format. It is encoded and then read as any binary is, so the work here is to lead from
//! the binary back to the text: for imports and exports, and for what the validator refuses.

use indexmap::IndexSet;
use wasmparser::{FunctionBody, Parser, Payload, SectionLimited};
use wast::Wat;
use wast::core::{Custom, FuncKind, ImportItems, ModuleField, ModuleKind};
use wast::lexer::{Lexer, TokenKind};
use wast::parser::ParseBuffer;

use super::{Validation, binary, framing, invalid, unsupported};
use crate::diagnostic::{Code, Diagnostic, FileId, Span, abbreviate};
use crate::wasm::debug::annotations;
use crate::wasm::limits::FEATURES;
use crate::wasm::module::WasmModule;

pub(super) fn read(text: &str, file: FileId, title: &str) -> Result<WasmModule, Box<Diagnostic>> {
    let token = |start: wast::token::Span| token_at(text, start.offset());
    let malformed = |error| malformed(&error, text, file, title);
    let mut buffer = ParseBuffer::new_with_lexer(lexer(text)).map_err(malformed)?;
    buffer.track_instr_spans(true);
    let mut parsed = match wast::parser::parse(&buffer).map_err(malformed)? {
        Wat::Module(module) => module,
        Wat::Component(other) => {
            return Err(framing::component(title).at(file.at(token(other.span)), "").into());
        }
    };
    // Encoding also expands the abbreviations, which leaves one field for each entry of a section.
    let bytes = parsed.encode().map_err(malformed)?;
    let whole = token(parsed.span);
    let fields = match &parsed.kind {
        ModuleKind::Text(fields) => &fields[..],
        ModuleKind::Binary(_) => &[],
    };
    framing::check(&bytes, title).map_err(|error| error.at(file.at(whole), ""))?;
    let read = binary::read(&bytes, Validation::Whole).map_err(|error| {
        let span = locate(&bytes, error.offset(), fields).map_or(whole, token);
        let refusal = unsupported(title, &bytes, &error).unwrap_or_else(|| invalid(title, &error));
        refusal.at(file.at(span), "")
    })?;

    let mut module = read.into_module(bytes, title, Some(file));
    module.parts.unread_annotations = unread_annotations(text);
    module.parts.has_location_comments = text.contains(";;@ ");
    let (mut imports, mut exports) = (Vec::new(), Vec::new());
    for field in fields {
        match field {
            ModuleField::Import(import) => {
                let names = match import.items {
                    ImportItems::Single { module, name, .. } => {
                        string_span(text, module).zip(string_span(text, name))
                    }
                    _ => None,
                };
                let span = names.map_or_else(|| token(import.span), |(first, last)| first.to(last));
                imports.extend(std::iter::repeat_n(span, import.num_items()));
            }
            ModuleField::Export(export) => {
                exports.push(string_span(text, export.name).unwrap_or_else(|| token(export.span)));
            }
            ModuleField::Custom(Custom::Raw(section)) => {
                module.parts.quoted_sections.push(section.name.to_owned());
            }
            _ => {}
        }
    }
    module.imports.iter_mut().zip(imports).for_each(|(import, span)| import.span = span);
    module.exports.iter_mut().zip(exports).for_each(|(export, span)| export.span = span);
    Ok(module)
}

pub(crate) fn malformed(error: &wast::Error, text: &str, file: FileId, title: &str) -> Diagnostic {
    let problem = abbreviate(error.message());
    Diagnostic::new(Code::BadWasm, format!("{title} is not valid WebAssembly text: {problem}"))
        .at(file.at(token_at(text, error.span().offset())), "")
}

pub(crate) fn lexer(text: &str) -> Lexer<'_> {
    let mut lexer = Lexer::new(text);
    // Any text is a valid name. Messages are made safe for a terminal when they are shown.
    lexer.allow_confusing_unicode(true);
    lexer
}

/// The names of the annotations on code that the parser passes over, such as `@binaryen.inline`.
fn unread_annotations(text: &str) -> Vec<String> {
    if !text.contains("(@") {
        return Vec::new();
    }
    let lexer = lexer(text);
    let tokens = lexer.iter(0).map_while(Result::ok);
    let names: IndexSet<_> = tokens
        .filter(|token| token.kind == TokenKind::Annotation)
        .filter_map(|token| token.annotation(text).ok())
        .filter(|name| annotations::is_annotation(name) && name != annotations::BRANCH_HINTS)
        .collect();
    names.into_iter().map(String::from).collect()
}

pub(crate) fn token_at(text: &str, start: usize) -> Span {
    let start = text.floor_char_boundary(start);
    let token = lexer(text).parse(&mut start.clone()).ok().flatten();
    Span::new(start..start + token.map_or(0, |token| token.len as usize))
}

/// The place of a name, with its quotes. The parser keeps no such place, but a string without
/// escapes is a slice of the text.
fn string_span(text: &str, name: &str) -> Option<Span> {
    let start = name.as_ptr().addr().checked_sub(text.as_ptr().addr())?;
    (start > 0 && start + name.len() < text.len())
        .then(|| Span::new(start - 1..start + name.len() + 1))
}

/// The field, or the instruction, that was encoded at an offset of the binary.
fn locate(bytes: &[u8], offset: u64, fields: &[ModuleField]) -> Option<wast::token::Span> {
    use ModuleField as Field;
    let mut parser = Parser::new(0);
    parser.set_features(FEATURES);
    let mut functions = fields.iter().filter_map(|field| match field {
        Field::Func(function) => Some(function),
        _ => None,
    });
    for payload in parser.parse_all(bytes).map_while(Result::ok) {
        if let Payload::CodeSectionEntry(body) = &payload {
            let function = functions.next()?;
            if offset < body.range().end {
                return Some(instruction_at(body, offset, function).unwrap_or(function.span));
            }
        }
        if !payload.as_section().is_some_and(|(_, range)| range.contains(&offset)) {
            continue;
        }
        let (entry, belongs): (usize, fn(&Field) -> bool) = match payload {
            Payload::TypeSection(section) => {
                (entry_at(section, offset), |field| matches!(field, Field::Type(_) | Field::Rec(_)))
            }
            Payload::ImportSection(section) => {
                (entry_at(section, offset), |field| matches!(field, Field::Import(_)))
            }
            Payload::FunctionSection(section) => {
                (entry_at(section, offset), |field| matches!(field, Field::Func(_)))
            }
            Payload::TableSection(section) => {
                (entry_at(section, offset), |field| matches!(field, Field::Table(_)))
            }
            Payload::MemorySection(section) => {
                (entry_at(section, offset), |field| matches!(field, Field::Memory(_)))
            }
            Payload::TagSection(section) => {
                (entry_at(section, offset), |field| matches!(field, Field::Tag(_)))
            }
            Payload::GlobalSection(section) => {
                (entry_at(section, offset), |field| matches!(field, Field::Global(_)))
            }
            Payload::ExportSection(section) => {
                (entry_at(section, offset), |field| matches!(field, Field::Export(_)))
            }
            Payload::ElementSection(section) => {
                (entry_at(section, offset), |field| matches!(field, Field::Elem(_)))
            }
            Payload::DataSection(section) => {
                (entry_at(section, offset), |field| matches!(field, Field::Data(_)))
            }
            Payload::StartSection { .. } => (0, |field| matches!(field, Field::Start(_))),
            _ => continue,
        };
        return fields.iter().filter(|field| belongs(field)).nth(entry).and_then(field_span);
    }
    None
}

/// The last entry that starts at the offset or before it, or the first that cannot be read.
fn entry_at<'a, T: wasmparser::FromReader<'a>>(
    section: SectionLimited<'a, T>,
    offset: u64,
) -> usize {
    let mut entries = section.into_iter();
    let mut index = 0;
    while entries.next().is_some_and(|entry| entry.is_ok()) && entries.original_position() <= offset
    {
        index += 1;
    }
    index
}

/// `None` in the locals, and at the function's `end`, which is not written.
fn instruction_at(
    body: &FunctionBody,
    offset: u64,
    function: &wast::core::Func,
) -> Option<wast::token::Span> {
    let FuncKind::Inline { expression, .. } = &function.kind else { return None };
    let mut instructions = body.get_operators_reader().ok()?;
    if offset < instructions.original_position() {
        return None;
    }
    let mut index = 0;
    while instructions.read().is_ok() && instructions.original_position() <= offset {
        index += 1;
    }
    expression.instr_spans.as_ref()?.get(index).copied()
}

fn field_span(field: &ModuleField) -> Option<wast::token::Span> {
    Some(match field {
        ModuleField::Type(it) => it.span,
        ModuleField::Rec(it) => it.span,
        ModuleField::Import(it) => it.span,
        ModuleField::Func(it) => it.span,
        ModuleField::Table(it) => it.span,
        ModuleField::Memory(it) => it.span,
        ModuleField::Global(it) => it.span,
        ModuleField::Export(it) => it.span,
        ModuleField::Start(it) => it.span(),
        ModuleField::Elem(it) => it.span,
        ModuleField::Data(it) => it.span,
        ModuleField::Tag(it) => it.span,
        ModuleField::Custom(_) => return None,
    })
}
