//! Finds a file's separator and whether it has a single column, or says that they cannot be told.
//!
//! The first rows are read once with each candidate separator. A table is a run of consecutive
//! rows that all split, so the candidate with the longest such run wins. A title or a footer is
//! outside that run, and has no say.

use super::decode::Ending;
use super::rows::{CsvError, RowReader};
use super::sample::{Sample, SampledRow};

const CANDIDATES: [u8; 3] = [b',', b';', b'\t'];

#[derive(Clone, Copy)]
pub(super) struct Dialect {
    pub separator: u8,
    pub columns: Columns,
}

/// The library keeps it between two pieces of a file as a number.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Columns {
    Several = 1,
    /// The separator was given, and splits none of the first rows.
    One,
    /// No separator was given or found. A comma in a later row could be text or a separator.
    OneWithoutSeparator,
}

impl Columns {
    pub fn numbered(number: usize) -> Option<Self> {
        let all = [Self::Several, Self::One, Self::OneWithoutSeparator];
        all.into_iter().find(|&columns| columns as usize == number)
    }
}

/// Consumes a first line like `sep=;`, if there is one. Gives `None` if more text is needed.
pub(super) fn detect(
    reader: &mut RowReader,
    given: Option<u8>,
) -> Result<Option<Dialect>, CsvError> {
    let declared = match *reader.rest().as_bytes() {
        ref start if start.len() < "sep=;\r\n".len() && reader.ending == Ending::More => {
            return Ok(None);
        }
        [b's', b'e', b'p', b'=', it, b'\r' | b'\n', ..] if !b"\"\r\n".contains(&it) => Some(it),
        _ => None,
    };
    if let Some(separator) = declared {
        reader.fields(separator)?;
    }
    if let Some(separator) = given.or(declared) {
        return Ok(Sample::read(*reader, separator).map(|sample| {
            let is_split = sample.rows.iter().any(SampledRow::is_split);
            Dialect { separator, columns: if is_split { Columns::Several } else { Columns::One } }
        }));
    }
    let samples = CANDIDATES.into_iter().map(|candidate| Sample::read(*reader, candidate));
    samples.collect::<Option<Vec<_>>>().map(choose).transpose()
}

fn choose(mut samples: Vec<Sample>) -> Result<Dialect, CsvError> {
    let has_title = drop_title(&mut samples);
    let is_in_values = |sample| samples.iter().any(|table| table.has_in_its_values(sample));
    let contenders = samples.iter().filter(|sample| !is_in_values(sample));
    let mut samples = Vec::from_iter(contenders);
    let best_score = samples.iter().map(|sample| sample.score()).max().unwrap_or_default();
    samples.retain(|sample| sample.score() == best_score && !sample.longest_run().is_empty());
    let is_table = match &samples[..] {
        [] => false,
        [only] => has_title || is_table(only)?,
        several => return Err(ambiguous_separator(several)),
    };
    Ok(match is_table {
        true => Dialect { separator: samples[0].separator, columns: Columns::Several },
        false => Dialect { separator: b',', columns: Columns::OneWithoutSeparator },
    })
}

/// Drops the lines above a clear header, if they read as prose. Otherwise the comma in a title like
/// `Sales, 2024` would lengthen the run of decimal commas below it. Gives whether it dropped any
/// line that some candidate splits.
fn drop_title(samples: &mut [Sample]) -> bool {
    let all_rows = || samples.iter().flat_map(|sample| &sample.rows);
    let data_lines = all_rows().filter(|row| row.is_split() && !row.is_prose()).map(|row| row.line);
    let Some(line) = data_lines.min() else { return false };
    let has_split_title = all_rows().any(|row| row.line < line && row.is_split());
    if !has_split_title || !samples.iter().any(|sample| sample.has_header_at(line)) {
        return false;
    }
    samples.iter_mut().for_each(|sample| sample.rows.retain(|row| row.line >= line));
    true
}

/// Whether the rows that split are a table, or only values in a single column that happen to
/// hold the separator. It is an error if they could as well be either.
fn is_table(sample: &Sample) -> Result<bool, CsvError> {
    let rows = match &sample.rows[..] {
        [title, next, ..] if title.is_prose() && !next.is_split() => &sample.rows[1..],
        all => all,
    };
    let Some(start @ 1..) = rows.iter().position(SampledRow::is_split) else { return Ok(true) };
    let (header, below) = (&rows[start], &rows[start + 1..]);
    let heads_numbers = !header.has_number() && below.iter().any(SampledRow::has_number);
    let is_sentence = header.is_prose() && !heads_numbers;
    let run = sample.longest_run().len();
    let is_in_doubt = match sample.separator {
        // An unquoted comma normally separates, so only a number or a sentence casts doubt.
        b',' => is_sentence || header.is_one_number(),
        _ if run == 1 || is_sentence => return Ok(false),
        _ => 2 * run <= rows.len() - start,
    };
    if is_in_doubt { Err(one_column_or_table(header.line, sample.separator)) } else { Ok(true) }
}

pub(super) fn one_column_or_table(line: usize, separator: u8) -> CsvError {
    let (separator, other) =
        (quoted(separator), quoted(if separator == b',' { b';' } else { b',' }));
    CsvError::new(
        line,
        format!(
            "this could be one column with {separator} inside a value, or several columns under a \
             title; give `fold_with` or its like the separator {other} for the first reading, or \
             {separator} for the second"
        ),
    )
}

fn ambiguous_separator(samples: &[&Sample]) -> CsvError {
    let names = Vec::from_iter(samples.iter().map(|sample| quoted(sample.separator))).join(" or ");
    let cause = format!("the separator could be {names}; say which, with `fold_with` or its like");
    CsvError::new(samples[0].longest_run()[0].line, cause)
}

fn quoted(separator: u8) -> String {
    format!("{:?}", char::from(separator).to_string())
}
