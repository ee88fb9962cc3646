//! Code annotations: custom sections that mark functions or instructions, such as branch hints.
//!
//! An optimizer trusts them. With a stale index, Binaryen's "this call may be removed" would mark
//! some other function, and calls with effects would be deleted.

use std::collections::BTreeMap;

use wasm_encoder::{CustomSection, Encode, Section};
use wasmparser::BinaryReader;

use super::Relocation;
use crate::wasm::space::IndexSpace;

pub(in crate::wasm) const BRANCH_HINTS: &str = "metadata.code.branch_hint";

/// The sections in the code metadata format whose marks are known to hold no index themselves.
const CODE_METADATA: [&str; 9] = [
    BRANCH_HINTS,
    "metadata.code.compilation_priority",
    "metadata.code.inline",
    "metadata.code.instr_freq",
    "metadata.code.trace_inst",
    "binaryen.idempotent",
    "binaryen.inline",
    "binaryen.js.called",
    "binaryen.removable.if.unused",
];

/// Clang's `annotate` attribute gives a section of function indices, of four bytes each.
const FUNCTION_LIST_PREFIX: &str = "llvm.func_attr.";

pub(in crate::wasm) fn is_annotation(name: &str) -> bool {
    ["metadata.code.", "binaryen.", FUNCTION_LIST_PREFIX].iter().any(|it| name.starts_with(it))
}

/// Whether a section is an annotation that can be renumbered.
pub(in crate::wasm) fn is_known(name: &str) -> bool {
    CODE_METADATA.contains(&name) || name.starts_with(FUNCTION_LIST_PREFIX)
}

/// An offset in a function's body, or 0 for the function itself, and what is said of it.
type Mark<'a> = (u32, &'a [u8]);

/// The marks of each function, by its new index.
type Marks<'a> = BTreeMap<u32, Vec<Mark<'a>>>;

/// The annotations of the result, by the name of their section.
#[derive(Default)]
pub(in crate::wasm) struct Annotations<'a>(BTreeMap<&'a str, Marks<'a>>);

/// A section cannot be read, or marks something that its module does not define.
pub(in crate::wasm) struct Malformed;

impl From<wasmparser::BinaryReaderError> for Malformed {
    fn from(_: wasmparser::BinaryReaderError) -> Self {
        Malformed
    }
}

impl<'a> Annotations<'a> {
    /// Adds one section of an instance. Nothing is taken from a malformed one.
    pub fn add(
        &mut self,
        name: &'a str,
        contents: &'a [u8],
        relocation: &Relocation,
    ) -> Result<(), Malformed> {
        let mut reader = BinaryReader::new(contents, 0);
        let marks = if name.starts_with(FUNCTION_LIST_PREFIX) {
            read_function_list(&mut reader, relocation)?
        } else {
            read_code_metadata(&mut reader, relocation)?
        };
        if !reader.eof() {
            return Err(Malformed);
        }
        for (function, marks) in marks {
            self.0.entry(name).or_default().entry(function).or_default().extend(marks);
        }
        Ok(())
    }

    /// The sections. Their place is before the code section.
    pub fn encode(self) -> Vec<u8> {
        let mut sections = Vec::new();
        for (name, marks) in self.0 {
            let data = if name.starts_with(FUNCTION_LIST_PREFIX) {
                marks.into_keys().flat_map(u32::to_le_bytes).collect()
            } else {
                encode_code_metadata(marks)
            };
            CustomSection { name: name.into(), data: data.into() }.append_to(&mut sections);
        }
        sections
    }
}

fn read_function_list<'a>(
    reader: &mut BinaryReader,
    relocation: &Relocation,
) -> Result<Marks<'a>, Malformed> {
    let mut marks = Marks::new();
    while !reader.eof() {
        let index = reader.read_u32()?;
        body_length(relocation, index)?;
        if let Some(function) = relocation.function(index) {
            marks.insert(function.new_index, Vec::new());
        }
    }
    Ok(marks)
}

fn read_code_metadata<'a>(
    reader: &mut BinaryReader<'a>,
    relocation: &Relocation,
) -> Result<Marks<'a>, Malformed> {
    let mut marks = Marks::new();
    for _ in 0..reader.read_var_u32()? {
        let index = reader.read_var_u32()?;
        let length = body_length(relocation, index)?;
        for _ in 0..reader.read_var_u32()? {
            let offset = reader.read_var_u32()?;
            let size = reader.read_var_u32()?;
            let value = reader.read_bytes(size as usize)?;
            if offset as usize >= length {
                return Err(Malformed);
            }
            if let Some(function) = relocation.function(index) {
                let mark = (function.opcode_offset(offset), value);
                marks.entry(function.new_index).or_default().push(mark);
            }
        }
    }
    Ok(marks)
}

/// Fails for an import too: its mark would pass to a definition that other modules also call.
fn body_length(relocation: &Relocation, function: u32) -> Result<usize, Malformed> {
    let parts = &relocation.module.parts;
    let defined = (function as usize).checked_sub(parts.imported[IndexSpace::Function].len());
    let body = defined.and_then(|defined| parts.bodies.get(defined)).ok_or(Malformed)?;
    Ok(body.range.len())
}

fn encode_code_metadata(functions: Marks) -> Vec<u8> {
    let mut data = Vec::new();
    functions.len().encode(&mut data);
    for (function, mut marks) in functions {
        marks.sort_by_key(|&(offset, _)| offset);
        function.encode(&mut data);
        marks.len().encode(&mut data);
        for (offset, value) in marks {
            offset.encode(&mut data);
            value.encode(&mut data);
        }
    }
    data
}
