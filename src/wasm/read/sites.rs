//! Where the indices are in a function's body.
//!
//! The body is decoded once, to validate it. Noting on the way where each index lies means that
//! merging never decodes it again: the sites tell what a function reaches, and all the bytes
//! between them are copied as they are. This file sees only instructions that are valid.

use wasmparser::{BinaryReader, Result};

use crate::wasm::limits;
use crate::wasm::space::IndexSpace;

/// What an index is for, which also tells how it is encoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum IndexRole {
    /// The first immediate of a load or a store: an alignment, then the memory unless it is 0.
    Access,
    Call,
    /// Of `ref.func`.
    FunctionReference,
    /// The type of a `call_indirect`. The next site is its table.
    IndirectType,
    IndirectTable,
    /// The type of a `call_ref`.
    CalledType,
    /// A block's type or a heap type, which is encoded with a sign.
    SignedType,
    Type,
    /// Of any instruction but `call_indirect`.
    Table,
    Memory,
    Global,
    Tag,
    Element,
    Data,
}

/// A role and an offset into the body. There is one for every few bytes of code, so it is small.
#[derive(Clone, Copy)]
pub(crate) struct IndexSite {
    pub role: IndexRole,
    offset: [u8; 3],
}

const _: () = assert!(limits::FUNCTION_BYTES < 1 << 24);

impl IndexRole {
    /// The bit of an access's alignment which says that a memory's index follows.
    pub const NAMES_MEMORY: u32 = 0x40;

    pub(in crate::wasm) fn space(self) -> IndexSpace {
        match self {
            Self::Access | Self::Memory => IndexSpace::Memory,
            Self::Call | Self::FunctionReference => IndexSpace::Function,
            Self::IndirectType | Self::CalledType | Self::SignedType | Self::Type => {
                IndexSpace::Type
            }
            Self::IndirectTable | Self::Table => IndexSpace::Table,
            Self::Global => IndexSpace::Global,
            Self::Tag => IndexSpace::Tag,
            Self::Element => IndexSpace::Element,
            Self::Data => IndexSpace::Data,
        }
    }
}

impl IndexSite {
    #[inline]
    pub fn offset(self) -> usize {
        let [low, middle, high] = self.offset;
        u32::from_le_bytes([low, middle, high, 0]) as usize
    }

    /// The index, and the offset at which it ends.
    #[inline]
    pub fn read(self, body: &[u8]) -> (u32, usize) {
        let (number, end) = read_number(body, self.offset());
        match self.role {
            IndexRole::Access if number & IndexRole::NAMES_MEMORY == 0 => (0, end),
            IndexRole::Access => read_number(body, end),
            _ => (number, end),
        }
    }
}

/// Reads a valid LEB128 number that is not negative. With a sign or without, it reads the same.
#[inline]
fn read_number(body: &[u8], mut at: usize) -> (u32, usize) {
    let (mut number, mut shift) = (0, 0);
    loop {
        let byte = body[at];
        number |= u32::from(byte & 0x7f) << shift;
        (at, shift) = (at + 1, shift + 7);
        if byte & 0x80 == 0 {
            return (number, at);
        }
    }
}

#[derive(Default)]
pub(super) struct SiteFinder {
    sites: Vec<IndexSite>,
}

impl SiteFinder {
    pub fn sites(&self) -> &[IndexSite] {
        &self.sites
    }

    /// Forgets the last function, and notes the types of this one's locals.
    pub fn start_function(&mut self, body: &[u8]) -> Result<()> {
        self.sites.clear();
        let mut reader = BinaryReader::new(body, 0);
        for _ in 0..reader.read_var_u32()? {
            reader.read_var_u32()?;
            self.value_type(&mut reader)?;
        }
        Ok(())
    }

    /// Notes the indices of the instruction that starts `at`. The common ones are settled here.
    #[inline]
    pub fn instruction(&mut self, body: &[u8], at: usize) -> Result<()> {
        match body[at] {
            // Loads and stores.
            0x28..=0x3e => self.note(IndexRole::Access, at + 1),
            // call, return_call
            0x10 | 0x12 => self.note(IndexRole::Call, at + 1),
            // global.get, global.set
            0x23 | 0x24 => self.note(IndexRole::Global, at + 1),
            // block, loop and if, with no type.
            0x02..=0x04 if body[at + 1] == 0x40 => {}
            // Branches, drop and select, locals, constants and arithmetic.
            0x0b..=0x0f | 0x1a | 0x1b | 0x20..=0x22 | 0x41..=0xc4 => {}
            opcode => {
                let mut immediates = BinaryReader::new(&body[at + 1..], at as u64 + 1);
                return self.rare_instruction(opcode, &mut immediates);
            }
        }
        Ok(())
    }

    fn rare_instruction(&mut self, opcode: u8, reader: &mut BinaryReader) -> Result<()> {
        use IndexRole::*;
        let roles: &[IndexRole] = match opcode {
            // block, loop, if, try
            0x02..=0x04 | 0x06 => return self.value_type(reader),
            // catch, throw
            0x07 | 0x08 => &[Tag],
            // call_indirect, return_call_indirect
            0x11 | 0x13 => &[IndirectType, IndirectTable],
            // call_ref, return_call_ref
            0x14 | 0x15 => &[CalledType],
            // select, with types
            0x1c => return (0..reader.read_var_u32()?).try_for_each(|_| self.value_type(reader)),
            0x1f => return self.try_table(reader),
            // table.get, table.set
            0x25 | 0x26 => &[Table],
            // memory.size, memory.grow
            0x3f | 0x40 => &[Memory],
            // ref.null
            0xd0 => return self.heap_type(reader),
            0xd2 => &[FunctionReference],
            0xfb => match reader.read_var_u32()? {
                // The struct instructions, and those on one array.
                0..=8 | 11..=14 | 16 => &[Type],
                // array.new_data, array.init_data
                9 | 18 => &[Type, Data],
                // array.new_elem, array.init_elem
                10 | 19 => &[Type, Element],
                // array.copy
                17 => &[Type, Type],
                // ref.test, ref.cast
                20..=23 => return self.heap_type(reader),
                24 | 25 => return self.branch_on_cast(reader),
                _ => &[],
            },
            0xfc => match reader.read_var_u32()? {
                8 => &[Data, Memory],    // memory.init
                9 => &[Data],            // data.drop
                10 => &[Memory, Memory], // memory.copy
                11 => &[Memory],         // memory.fill
                12 => &[Element, Table], // table.init
                13 => &[Element],        // elem.drop
                14 => &[Table, Table],   // table.copy
                15..=17 => &[Table],     // table.grow, table.size, table.fill
                _ => &[],
            },
            // Of the vector instructions, the loads and stores.
            0xfd if matches!(reader.read_var_u32()?, 0..=11 | 84..=93) => &[Access],
            // Of the atomic instructions, all but the fence.
            0xfe if reader.read_var_u32()? != 3 => &[Access],
            _ => &[],
        };
        roles.iter().try_for_each(|&role| self.index(role, reader))
    }

    fn try_table(&mut self, reader: &mut BinaryReader) -> Result<()> {
        self.value_type(reader)?;
        for _ in 0..reader.read_var_u32()? {
            // `catch` and `catch_ref` name a tag. All four clauses name a label.
            if reader.read_u8()? < 2 {
                self.index(IndexRole::Tag, reader)?;
            }
            reader.read_var_u32()?;
        }
        Ok(())
    }

    fn branch_on_cast(&mut self, reader: &mut BinaryReader) -> Result<()> {
        let (_nullability, _label) = (reader.read_u8()?, reader.read_var_u32()?);
        self.heap_type(reader)?;
        self.heap_type(reader)
    }

    /// A value's type, or a block's, which may also be an index.
    fn value_type(&mut self, reader: &mut BinaryReader) -> Result<()> {
        // `ref null` and `ref` have a heap type after them. The others read as negative numbers.
        if matches!(reader.clone().read_u8()?, 0x63 | 0x64) {
            reader.read_u8()?;
        }
        self.heap_type(reader)
    }

    fn heap_type(&mut self, reader: &mut BinaryReader) -> Result<()> {
        let at = reader.original_position() as usize;
        if reader.read_var_s33()? >= 0 {
            self.note(IndexRole::SignedType, at);
        }
        Ok(())
    }

    fn index(&mut self, role: IndexRole, reader: &mut BinaryReader) -> Result<()> {
        self.note(role, reader.original_position() as usize);
        reader.read_var_u32().map(drop)
    }

    #[inline]
    fn note(&mut self, role: IndexRole, at: usize) {
        let [low, middle, high, _] = (at as u32).to_le_bytes();
        self.sites.push(IndexSite { role, offset: [low, middle, high] });
    }
}
