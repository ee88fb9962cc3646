//! What a module's DWARF says, in terms that a merge must not change: names for functions and
//! globals, and positions among instructions for addresses. It shares no code with the merger.

use gimli::{AttributeValue, EndianSlice, Expression, LittleEndian, Operation, UnitRef};

use super::code::{Code, Fact};

type Bytes<'a> = EndianSlice<'a, LittleEndian>;

fn is_tombstone(address: u64) -> bool {
    address == 0 || address >= u64::from(u32::MAX - 1)
}

fn load<'a>(code: &Code<'a>) -> gimli::Dwarf<Bytes<'a>> {
    let section = |id: gimli::SectionId| {
        let bytes = code.custom_sections.get(id.name()).copied().unwrap_or_default();
        Ok::<_, ()>(Bytes::new(bytes, LittleEndian))
    };
    gimli::Dwarf::load(section).unwrap()
}

/// Checks that `.debug_aranges` lists for each unit the ranges that the unit itself has.
pub fn assert_true_address_index(code: &Code) {
    let dwarf = load(code);
    for header in dwarf.debug_aranges.headers().map(Result::unwrap) {
        let unit = dwarf.unit(dwarf.unit_header(header.debug_info_offset()).unwrap()).unwrap();
        let mut own = dwarf.unit_ranges(&unit).unwrap();
        let listed = header.entries().map(|entry| entry.unwrap().range());
        let own = std::iter::from_fn(|| own.next().unwrap());
        assert!(listed.eq(own.filter(|range| !is_tombstone(range.begin))));
    }
}

/// `is_kept` tells whether the merge keeps the global of a name.
pub fn dwarf_facts(code: &Code, is_kept: &dyn Fn(&str) -> bool) -> Vec<Fact> {
    let dwarf = load(code);
    let mut reader = FactReader { code, is_kept, facts: Vec::new() };
    for header in dwarf.units() {
        let unit = dwarf.unit(header.unwrap()).unwrap();
        reader.lines(unit.unit_ref(&dwarf));
        reader.entries(unit.unit_ref(&dwarf));
    }
    reader.public_names(&dwarf);
    reader.facts
}

struct FactReader<'r> {
    code: &'r Code<'r>,
    is_kept: &'r dyn Fn(&str) -> bool,
    facts: Vec<Fact>,
}

impl FactReader<'_> {
    /// One fact for each instruction that a row covers.
    fn lines(&mut self, unit: UnitRef<Bytes>) {
        let is_compile_unit = unit.header.type_() == gimli::UnitType::Compilation;
        let Some(program) = unit.line_program.clone().filter(|_| is_compile_unit) else { return };
        let (mut rows, mut previous) = (program.rows(), None::<(u64, String)>);
        while let Some((header, row)) = rows.next_row().unwrap() {
            if let Some((start, text)) = previous.take()
                && let Some((function, first)) = self.code.position(start)
            {
                let covered = function.instructions.iter().enumerate().skip(first);
                for (position, _) in covered.take_while(|&(_, &start)| start < row.address()) {
                    let text = format!("instruction {position} is at {text}");
                    self.facts.push(Fact { function: function.name.clone(), text });
                }
            }
            if !row.end_sequence() {
                let file = row.file(header).unwrap();
                let path = [file.directory(header), Some(file.path_name())]
                    .map(|part| part.map(|part| unit.attr_string(part).unwrap().to_string_lossy()));
                let flags = (row.is_stmt(), row.prologue_end(), row.discriminator());
                let text = format!("{path:?}:{:?}:{:?} {flags:?}", row.line(), row.column());
                previous = Some((row.address(), text));
            }
        }
    }

    fn entries(&mut self, unit: UnitRef<Bytes>) {
        let mut entries = unit.entries();
        while let Some(entry) = entries.next_dfs().unwrap() {
            let name = entry.attr_value(gimli::DW_AT_name);
            let name = name.map(|name| unit.attr_string(name).unwrap().to_string_lossy());
            let mut subject = format!("{} {name:?} at {:?}", entry.tag(), entry.offset());
            if let Some(AttributeValue::Exprloc(base)) = entry.attr_value(gimli::DW_AT_frame_base) {
                subject += &format!(" with the frame {}", self.expression(unit, base));
            }
            let mut ranges = unit.die_ranges(entry).unwrap();
            while let Some(range) = ranges.next().unwrap() {
                self.add_range(range, &subject);
            }
            for attribute in entry.attrs() {
                let subject = || format!("{} of {subject}", attribute.name());
                if let Some(mut list) = unit.attr_locations(attribute.value()).unwrap() {
                    while let Some(location) = list.next().unwrap() {
                        let place = self.expression(unit, location.data);
                        self.add_range(location.range, &format!("{} is {place}", subject()));
                    }
                } else if let Some(address) = unit.attr_address(attribute.value()).unwrap() {
                    self.add_range(gimli::Range { begin: address, end: address }, &subject());
                }
            }
        }
    }

    /// What `.debug_pubnames` leads to, for those entries that are functions.
    fn public_names(&mut self, dwarf: &gimli::Dwarf<Bytes>) {
        let unit_at = |offset| dwarf.unit(dwarf.unit_header(offset).unwrap()).unwrap();
        let names = self.code.custom_sections.get(".debug_pubnames").copied().unwrap_or_default();
        let mut names = gimli::DebugPubNames::new(names, LittleEndian).items();
        while let Some(name) = names.next().unwrap() {
            let unit = unit_at(name.unit_header_offset());
            let entry = unit.entry(name.die_offset()).unwrap();
            if let Ok(Some(range)) = dwarf.die_ranges(&unit, &entry).and_then(|mut all| all.next())
            {
                self.add_range(
                    range,
                    &format!("the public name {}", name.name().to_string_lossy()),
                );
            }
        }
    }

    /// One fact for each function that the range touches.
    fn add_range(&mut self, range: gimli::Range, subject: &str) {
        if is_tombstone(range.begin) {
            return;
        }
        let functions = &self.code.functions;
        let rest =
            &functions[functions.partition_point(|function| function.body.end <= range.begin)..];
        for function in rest.iter().take_while(|function| function.body.start <= range.end) {
            let [first, end] = [range.begin, range.end]
                .map(|address| function.instructions.partition_point(|&start| start < address));
            if first < end || range.begin == range.end {
                let text = format!("{subject} over {first}..{end}");
                self.facts.push(Fact { function: function.name.clone(), text });
            }
        }
    }

    fn expression(&self, unit: UnitRef<Bytes>, expression: Expression<Bytes>) -> String {
        const NOT_AVAILABLE: &str = "nowhere";
        let mut text = String::new();
        for operation in expression.operations(unit.encoding()) {
            text += &match operation.unwrap() {
                Operation::WasmGlobal { index } => match self.code.global_names.get(&index) {
                    Some(name) if (self.is_kept)(name) => format!("<{name}> "),
                    _ => return NOT_AVAILABLE.to_owned(),
                },
                Operation::Nop => return NOT_AVAILABLE.to_owned(),
                Operation::AddressIndex { index } => format!("{} ", unit.address(index).unwrap()),
                other => format!("{other:?} "),
            };
        }
        text
    }
}
