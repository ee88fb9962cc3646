//! What one instance adds to each DWARF section, and the ways of writing into it.

use std::borrow::Cow;
use std::ops::{Index, IndexMut, Range};

use gimli::LittleEndian;

use super::{Bytes, DwarfError, Result};
use crate::wasm::WasmModule;

/// How a section of a module becomes its part.
#[derive(PartialEq)]
enum Method {
    /// It is copied, once for all instances of the module.
    Shared,
    /// It is copied, and some numbers in it are overwritten.
    Patched,
    Encoded,
}

macro_rules! sections {
    ($($section:ident $name:literal $method:ident,)*) => {
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        pub(super) enum Section { $($section),* }

        impl Section {
            pub const ALL: [Section; [$($name),*].len()] = [$(Section::$section),*];

            pub fn name(self) -> &'static str {
                match self { $(Section::$section => $name),* }
            }

            fn method(self) -> Method {
                match self { $(Section::$section => Method::$method),* }
            }
        }
    };
}

sections! {
    Info ".debug_info" Patched,
    Types ".debug_types" Patched,
    Abbrev ".debug_abbrev" Shared,
    Line ".debug_line" Encoded,
    Ranges ".debug_ranges" Encoded,
    RngLists ".debug_rnglists" Encoded,
    Loc ".debug_loc" Encoded,
    LocLists ".debug_loclists" Encoded,
    Addr ".debug_addr" Patched,
    Str ".debug_str" Shared,
    LineStr ".debug_line_str" Shared,
    StrOffsets ".debug_str_offsets" Patched,
    Macinfo ".debug_macinfo" Shared,
    Macro ".debug_macro" Patched,
    Aranges ".debug_aranges" Encoded,
    Names ".debug_names" Patched,
    PubNames ".debug_pubnames" Patched,
    PubTypes ".debug_pubtypes" Patched,
    GnuPubNames ".debug_gnu_pubnames" Patched,
    GnuPubTypes ".debug_gnu_pubtypes" Patched,
}

impl Section {
    pub fn named(name: &str) -> Option<Section> {
        Section::ALL.into_iter().find(|section| section.name() == name)
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct PerSection<T>([T; Section::ALL.len()]);

impl<T> Index<Section> for PerSection<T> {
    type Output = T;

    fn index(&self, section: Section) -> &T {
        &self.0[section as usize]
    }
}

impl<T> IndexMut<Section> for PerSection<T> {
    fn index_mut(&mut self, section: Section) -> &mut T {
        &mut self.0[section as usize]
    }
}

/// The size of an offset or a length in 32-bit DWARF, which is also what 64-bit WebAssembly has.
pub(super) const OFFSET_SIZE: usize = 4;

/// Honest DWARF is read about once. Lists that overlap could be read without end.
const STEPS_PER_BYTE: usize = 16;

pub(super) struct Part<'a> {
    inputs: PerSection<&'a [u8]>,
    outputs: PerSection<Cow<'a, [u8]>>,
    /// Where this part starts in each section of the result.
    starts: PerSection<usize>,
    steps_left: usize,
}

impl<'a> Part<'a> {
    /// `earlier` is the part of another instance of the same module.
    pub fn new(
        module: &'a WasmModule,
        mut starts: PerSection<usize>,
        earlier: Option<&Part>,
    ) -> Result<Self> {
        let mut inputs = PerSection::<&[u8]>::default();
        for (name, contents) in module.custom_sections() {
            let Some(section) = Section::named(name) else { continue };
            if !std::mem::replace(&mut inputs[section], contents).is_empty() {
                return Err(DwarfError::Unsupported("two sections of one name"));
            }
        }
        if inputs[Section::Info].is_empty() {
            return Err(DwarfError::Damaged("`.debug_info` is empty or missing"));
        }
        let mut outputs = PerSection::<Cow<[u8]>>::default();
        for section in Section::ALL {
            match (section.method(), earlier) {
                (Method::Shared, Some(earlier)) => starts[section] = earlier.starts[section],
                (Method::Shared | Method::Patched, _) => outputs[section] = inputs[section].into(),
                (Method::Encoded, _) => {}
            }
        }
        Ok(Part { inputs, outputs, starts, steps_left: STEPS_PER_BYTE * module.bytes.len() })
    }

    pub fn input(&self, section: Section) -> Bytes<'a> {
        Bytes::new(self.inputs[section], LittleEndian)
    }

    pub fn output(&self, section: Section) -> &[u8] {
        &self.outputs[section]
    }

    pub fn output_mut(&mut self, section: Section) -> &mut Vec<u8> {
        self.outputs[section].to_mut()
    }

    /// The bytes of a number in this part, to be overwritten.
    pub fn field(&mut self, section: Section, bytes: Range<usize>) -> Result<&mut [u8]> {
        self.output_mut(section).get_mut(bytes).ok_or(DwarfError::Damaged("a section is cut short"))
    }

    /// The offset in the result's section of a position in this part.
    pub fn offset(&self, section: Section, position: usize) -> u64 {
        (self.starts[section] + position) as u64
    }

    /// The offset in the result's section of one in the module's, for a section that is copied.
    pub fn moved_offset(&self, section: Section, old: usize) -> Result<u64> {
        if old > self.inputs[section].len() {
            return Err(DwarfError::Damaged("an offset lies outside its section"));
        }
        Ok(self.offset(section, old))
    }

    /// Corrects the offset at `position` of `section`, which leads into the copied section `target`.
    pub fn move_offset(
        &mut self,
        section: Section,
        position: usize,
        target: Section,
    ) -> Result<()> {
        let bytes = position..position + OFFSET_SIZE;
        let old = read_fixed(self.field(section, bytes.clone())?);
        let new = self.moved_offset(target, old as usize)?;
        write_fixed(self.field(section, bytes)?, new)
    }

    /// Sets the length that is written at `start` of a section to cover all that follows it.
    pub fn close_length(&mut self, section: Section, start: usize) -> Result<()> {
        let length = self.output(section).len() - start - OFFSET_SIZE;
        write_fixed(self.field(section, start..start + OFFSET_SIZE)?, length as u64)
    }

    /// Counts work whose amount the input decides.
    pub fn spend(&mut self, steps: usize) -> Result<()> {
        let left = self.steps_left.checked_sub(steps);
        self.steps_left = left.ok_or(DwarfError::Damaged("its tables overlap"))?;
        Ok(())
    }
}

const TOO_LARGE: DwarfError = DwarfError::Unsupported("a field too small for its new value");

fn read_fixed(field: &[u8]) -> u64 {
    field.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// Overwrites a little-endian number.
#[inline]
pub(super) fn write_fixed(field: &mut [u8], value: u64) -> Result<()> {
    let bytes = value.to_le_bytes();
    match bytes.split_at_checked(field.len()) {
        Some((low, high)) if high.iter().all(|&byte| byte == 0) => {
            field.copy_from_slice(low);
            Ok(())
        }
        _ => Err(TOO_LARGE),
    }
}

/// Overwrites a LEB128 number with one that is padded to the same length.
pub(super) fn write_padded(field: &mut [u8], mut value: u64) -> Result<()> {
    let length = field.len();
    for (position, byte) in field.iter_mut().enumerate() {
        let has_more = position + 1 < length;
        *byte = (value & 0x7f) as u8 | u8::from(has_more) << 7;
        value >>= 7;
    }
    if value == 0 { Ok(()) } else { Err(TOO_LARGE) }
}

pub(super) fn push_address(out: &mut Vec<u8>, address: u64, size: u8) {
    out.extend_from_slice(&address.to_le_bytes()[..usize::from(size)]);
}

/// The address that stands for code which is left out, as wasm-ld writes it.
pub(super) fn tombstone(address_size: u8) -> u64 {
    u64::MAX >> (64 - 8 * u32::from(address_size))
}
