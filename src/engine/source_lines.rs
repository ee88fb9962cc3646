//! Finds the source of an instruction in its module's DWARF. Damaged DWARF just gives no answer.

use std::convert::Infallible;
use std::path::Path;

use addr2line::{Context, Location};
use gimli::{Dwarf, EndianSlice, LittleEndian, SectionId};

pub(super) struct SourceLines<'a>(Context<EndianSlice<'a, LittleEndian>>);

/// A function of the source that is under way.
#[derive(Default)]
pub(super) struct SourceCall {
    pub function: Option<String>,
    /// `file:line:column`.
    pub place: Option<String>,
}

impl<'a> SourceLines<'a> {
    /// `custom_section` finds one of the module's by its name.
    pub fn new(custom_section: impl Fn(&str) -> Option<&'a [u8]>) -> Option<Self> {
        custom_section(SectionId::DebugInfo.name())?;
        let section = |id: SectionId| {
            let contents = custom_section(id.name()).unwrap_or_default();
            Ok::<_, Infallible>(EndianSlice::new(contents, LittleEndian))
        };
        let Ok(dwarf) = Dwarf::load(section);
        Context::from_dwarf(dwarf).ok().map(Self)
    }

    /// Innermost first. All but the last were inlined.
    pub fn calls_at(&self, code_address: u64) -> Option<Vec<SourceCall>> {
        let mut frames = self.0.find_frames(code_address).skip_all_loads().ok()?;
        let mut calls = Vec::new();
        while let Some(frame) = frames.next().ok()? {
            calls.push(SourceCall {
                function: frame.function.and_then(|name| Some(name.raw_name().ok()?.into_owned())),
                place: frame.location.and_then(describe),
            });
        }
        Some(calls)
    }
}

/// A file beneath the current folder is named from there. DWARF has 0 for a number that is unknown.
fn describe(Location { file, line, column }: Location) -> Option<String> {
    let file = Path::new(file?);
    let current = std::env::current_dir().ok();
    let file = current.and_then(|current| file.strip_prefix(current).ok()).unwrap_or(file);
    let numbers = [line, column].into_iter().map_while(|number| number.filter(|&it| it > 0));
    Some(numbers.fold(file.display().to_string(), |place, number| format!("{place}:{number}")))
}
