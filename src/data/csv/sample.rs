//! The first rows of a file as one candidate separator splits them, and what they look like.

use std::sync::LazyLock;

use regex_automata::meta::Regex;

use super::decode::Ending;
use super::rows::RowReader;
use crate::data::Datum;

const SAMPLED_ROWS: usize = 50;

pub(super) struct Sample {
    pub separator: u8,
    /// Blank rows are left out. It stops early at a row that this separator cannot read.
    pub rows: Vec<SampledRow>,
}

pub(super) struct SampledRow {
    pub line: usize,
    fields: Vec<String>,
    /// A quote shows where a field ends, so such a row is never prose or a single number.
    has_quotes: bool,
}

impl Sample {
    /// Gives `None` if more text is needed.
    pub fn read(mut reader: RowReader, separator: u8) -> Option<Self> {
        let mut rows = Vec::new();
        while rows.len() < SAMPLED_ROWS {
            let (line, before) = (reader.line, reader.rest());
            let fields = match reader.next_row(separator) {
                Ok(Some(fields)) => fields,
                Ok(None) if reader.ending == Ending::More => return None,
                Ok(None) | Err(_) => break,
            };
            let fields = Vec::from_iter(fields.into_iter().filter_map(|field| match field {
                Datum::Str(text) => Some(text.to_string()),
                _ => None,
            }));
            if fields.iter().any(|field| !field.trim().is_empty()) {
                let has_quotes = before[..before.len() - reader.rest().len()].contains('"');
                rows.push(SampledRow { line, fields, has_quotes });
            }
        }
        Some(Self { separator, rows })
    }

    /// The longest run of consecutive rows that all split.
    pub fn longest_run(&self) -> &[SampledRow] {
        self.rows.split(|row| !row.is_split()).max_by_key(|run| run.len()).unwrap_or_default()
    }

    /// The length of the longest run, and to break a tie, whether its rows are all equally wide.
    pub fn score(&self) -> (usize, bool) {
        let run = self.longest_run();
        (run.len(), run.iter().all(|row| row.fields.len() == run[0].fields.len()))
    }

    /// Whether the other separator's run only starts below this one's header, in a row of numbers
    /// or prose. Then it has found decimal commas or the like, even if a footer makes it longer.
    pub fn has_in_its_values(&self, other: &Self) -> bool {
        let (run @ [header, next, ..], [start, ..]) = (self.longest_run(), other.longest_run())
        else {
            return false;
        };
        !header.is_prose()
            && header.fields.len() == next.fields.len()
            && run[1..].iter().any(|row| row.line == start.line)
            && (start.has_number() || start.is_prose())
    }

    /// Whether the row on this line holds only names, and the next row is as wide.
    pub fn has_header_at(&self, line: usize) -> bool {
        self.rows.array_windows().any(|[header, next]| {
            header.line == line
                && header.is_split()
                && !header.has_number()
                && header.fields.len() == next.fields.len()
        })
    }
}

impl SampledRow {
    pub fn is_split(&self) -> bool {
        self.fields.len() > 1
    }

    /// Whether a space follows every separator, as in `Smith, John`.
    pub fn is_prose(&self) -> bool {
        self.is_split()
            && !self.has_quotes
            && self.fields[1..].iter().all(|field| field.starts_with(' '))
    }

    /// Whether some field starts like a number or a date.
    pub fn has_number(&self) -> bool {
        let is_number = |field: &String| {
            field.trim_start_matches([' ', '+', '-']).starts_with(|c: char| c.is_ascii_digit())
        };
        self.fields.iter().any(is_number)
    }

    /// Whether the fields, with commas between them, would be one number: `1,5`, `-1.234,50 EUR`
    /// or `$1,234,567.8`.
    pub fn is_one_number(&self) -> bool {
        static NUMBER: LazyLock<Regex> = LazyLock::new(|| {
            let before = r"(?:[^0-9,]*[^0-9,A-Za-z])?";
            let with_decimal_comma =
                r"[0-9][0-9.'\u{20}\u{A0}\u{202F}]*,[0-9]+(?:[eE][-+]?[0-9]+)?";
            let with_thousands = r"[0-9]{1,3}(?:,[0-9]{2,3})*,[0-9]{3}(?:\.[0-9]+)?";
            Regex::new(&format!("^{before}(?:{with_decimal_comma}|{with_thousands})[^0-9,]*$"))
                .expect("the pattern is valid")
        });
        !self.has_quotes && NUMBER.is_match(&self.fields.join(","))
    }
}
