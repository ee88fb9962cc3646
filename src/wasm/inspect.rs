//! Facts about a module that the engine needs for its messages. Most take reading the module again.

use rustc_hash::FxHashMap;
use wasmparser::{
    BinaryReader, FunctionBody, Name, NameSectionReader, Parser, Payload, TypeRef, Validator,
    WasmFeatures,
};

use super::WasmModule;
use super::limits::FEATURES;
use super::space::IndexSpace;

/// Which instruction of its function lies at this offset of a module, counting from 0.
pub(crate) fn instruction_at(module: &[u8], offset: usize) -> Option<usize> {
    let body = Parser::new(0).parse_all(module).find_map(|payload| match payload {
        Ok(Payload::CodeSectionEntry(body)) if body.range().contains(&(offset as u64)) => {
            Some(body)
        }
        _ => None,
    })?;
    instruction_offsets(&body)?.position(|start| start == offset as u64)
}

fn instruction_offsets<'a>(body: &FunctionBody<'a>) -> Option<impl Iterator<Item = u64> + 'a> {
    let instructions = body.get_operators_reader().ok()?.into_iter_with_offsets();
    Some(instructions.map_while(Result::ok).map(|(_, offset)| offset))
}

impl WasmModule {
    pub fn has_shared_memory(&self) -> bool {
        let mut memories = self.parts.declared[IndexSpace::Memory].iter();
        memories.any(|ty| matches!(ty, TypeRef::Memory(memory) if memory.shared))
    }

    /// Whether it has `try` and `catch`, which `try_table` has replaced in the standard.
    pub fn has_legacy_exceptions(&self) -> bool {
        let features = FEATURES - WasmFeatures::LEGACY_EXCEPTIONS;
        Validator::new_with_features(features).validate_all(&self.bytes).is_err()
    }

    /// DWARF that a text quotes describes some other encoding of the module, and does not count.
    pub fn has_dwarf(&self) -> bool {
        self.file.is_none() && self.custom_section(".debug_line").is_some()
    }

    pub fn custom_section(&self, name: &str) -> Option<&[u8]> {
        self.custom_sections().find(|(own, _)| *own == name).map(|(_, contents)| contents)
    }

    /// The address by which DWARF knows an instruction: its offset in the code section.
    pub fn code_address(&self, function: u32, instruction: usize) -> Option<u64> {
        let range = self.parts.body(function).range.clone();
        let address = (range.start - self.parts.code_section.start) as u64;
        let body =
            FunctionBody::new(BinaryReader::new_features(&self.bytes[range], address, FEATURES));
        instruction_offsets(&body)?.nth(instruction)
    }

    /// By index. A function that the `name` section leaves out goes by the name of its export.
    pub fn function_names(&self) -> FxHashMap<u32, &str> {
        let mut names = FxHashMap::default();
        for (export, &(space, index)) in self.exports.iter().zip(&self.parts.exported) {
            if space == IndexSpace::Function {
                names.entry(index).or_insert(export.name.as_str());
            }
        }
        for (_, contents) in self.custom_sections().filter(|(name, _)| *name == "name") {
            for part in NameSectionReader::new(BinaryReader::new(contents, 0)).map_while(Result::ok)
            {
                if let Name::Function(map) = part {
                    names.extend(
                        map.into_iter().map_while(Result::ok).map(|it| (it.index, it.name)),
                    );
                }
            }
        }
        names
    }
}
