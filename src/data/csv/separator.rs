//! Finds what separates a file's fields, or says that it cannot be told.
//!
//! A spreadsheet gives every row the same number of fields. So the separator is the one that splits
//! the first row, and if several do, the one that splits the next rows into as many fields.

use super::decode::Ending;
use super::rows::{CsvFlaw, RowReader};

const CANDIDATES: [u8; 3] = [b',', b';', b'\t'];
const ROWS_COMPARED: usize = 20;

/// Takes a first line like `sep=;`, if there is one. `None` if more text is needed.
pub(super) fn settle(reader: &mut RowReader, chosen: Option<u8>) -> Result<Option<u8>, CsvFlaw> {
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
    if let Some(known) = chosen.or(declared) {
        return Ok(Some(known));
    }
    let mut splitting = Vec::new();
    for candidate in CANDIDATES {
        let Some(widths) = widths(*reader, candidate) else { return Ok(None) };
        if widths.first().is_some_and(|&first| first > 1) {
            splitting.push((candidate, widths.iter().all(|&it| it == widths[0])));
        }
    }
    let even: Vec<_> = splitting.iter().filter(|(_, is_even)| *is_even).collect();
    match (&splitting[..], &even[..]) {
        ([], _) => Ok(Some(b',')),
        ([(only, _)], _) | (_, [(only, _)]) => Ok(Some(*only)),
        _ => {
            let names =
                splitting.iter().map(|(it, _)| format!("{:?}", char::from(*it).to_string()));
            let names = Vec::from_iter(names).join(" or ");
            let cause =
                format!("the separator could be {names}; say which, with `fold_with` or its like");
            Err(CsvFlaw::new(reader.line, cause))
        }
    }
}

/// How many fields each of the first rows has. One that cannot be read has none, and is the last.
fn widths(mut reader: RowReader, separator: u8) -> Option<Vec<usize>> {
    let mut widths = Vec::new();
    while widths.len() < ROWS_COMPARED && widths.last() != Some(&0) {
        match reader.next_row(separator) {
            Ok(Some((_, fields))) => widths.push(fields.len()),
            Ok(None) if reader.ending == Ending::More => return None,
            Ok(None) => break,
            Err(_) => widths.push(0),
        }
    }
    Some(widths)
}
