//! Location expressions, which may name a global such as the stack pointer, or an entry of
//! `.debug_info`.

use gimli::{DieReference, Encoding, Operation};

use super::part::{Part, Section, write_fixed, write_padded};
use super::{Bytes, Result};
use crate::wasm::debug::Relocation;

/// The byte after `DW_OP_WASM_location` for a global whose index has four bytes, and is no LEB128.
const FIXED_SIZE_GLOBAL: u8 = 3;

/// Corrects the copy of `expression` that lies at a position of a section.
pub(super) fn rewrite(
    part: &mut Part,
    (section, position): (Section, usize),
    expression: Bytes,
    encoding: Encoding,
    relocation: &Relocation,
) -> Result<()> {
    let mut rest = expression;
    while !rest.is_empty() {
        let start = rest.offset_from(expression);
        let operation = Operation::parse(&mut rest, encoding)?;
        let end = rest.offset_from(expression);
        match operation {
            Operation::WasmGlobal { index } => {
                let Some(&Some(new)) = relocation.globals.get(index as usize) else {
                    // An expression that does nothing says that the value is not available.
                    let whole = part.field(section, position..position + expression.len())?;
                    whole.fill(gimli::DW_OP_nop.0);
                    return Ok(());
                };
                let field = part.field(section, position + start + 2..position + end)?;
                match expression[start + 1] {
                    FIXED_SIZE_GLOBAL => write_fixed(field, new.into())?,
                    _ => write_padded(field, new.into())?,
                }
            }
            Operation::Call { offset: DieReference::DebugInfoRef(_) }
            | Operation::ImplicitPointer { .. }
            | Operation::VariableValue { .. } => {
                part.move_offset(section, position + start + 1, Section::Info)?;
            }
            // Carry on inside it. What follows it comes right after its last operation.
            Operation::EntryValue { expression: inner } => {
                rest = expression.range_from(end - inner.len()..);
            }
            _ => {}
        }
    }
    Ok(())
}
