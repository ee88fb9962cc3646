//! The primitives of `std/csv`. Reading is a pure function from some bytes to the whole rows in
//! them, so the library can feed it a file piece by piece, and hand back what was left over.

mod decode;
mod rows;
mod separator;

use decode::{CsvEncoding, Ending};
use rows::{CsvFlaw, RowReader};

use super::{Datum, Fault, Operands, Store, View, check_length};

/// How far reading has come. The library holds it as a tuple, and starts with `("", 0, 1)`.
struct CsvProgress {
    /// `None` until it is found.
    separator: Option<u8>,
    /// Likewise.
    encoding: Option<CsvEncoding>,
    line: usize,
}

/// From the progress, some bytes, and whether they are the last, gives the rows with their lines,
/// the new progress, how many bytes were used, and what is wrong after those rows, if anything.
pub(super) fn read<S: Store>(operands: &Operands<S>) -> Result<Datum, Fault> {
    let View::Data(_, values @ [_, _, _]) = operands.view(0) else {
        return Err(operands.view(0).is_not("the progress of a reader"));
    };
    let given = Operands { store: operands.store, values };
    let mut progress = CsvProgress {
        separator: Some(given.str(0)?).filter(|it| !it.is_empty()).map(separator_of).transpose()?,
        encoding: CsvEncoding::numbered(given.count(1)?),
        line: given.count(2)?,
    };
    let mut rows = Vec::new();
    let (used, flaw) =
        match read_rows(&mut progress, &operands.bytes(1)?, operands.bool(2)?, &mut rows) {
            Ok(used) => (used, None),
            Err(CsvFlaw { line, cause }) => (0, Some(Datum::text(format!("line {line}: {cause}")))),
        };
    let progress = Datum::tuple([
        Datum::text(String::from_iter(progress.separator.map(char::from))),
        Datum::count(progress.encoding.map_or(0, |it| it as usize)),
        Datum::count(progress.line),
    ]);
    Ok(Datum::tuple([Datum::List(rows), progress, Datum::count(used), Datum::optional(flaw)]))
}

/// Gives how many bytes it used. Until the form of the file is settled, that is none.
fn read_rows(
    progress: &mut CsvProgress,
    bytes: &[u8],
    is_last: bool,
    rows: &mut Vec<Datum>,
) -> Result<usize, CsvFlaw> {
    let (encoding, mark) = match progress.encoding {
        Some(known) => (known, 0),
        None if bytes.len() < 4 && !is_last => return Ok(0),
        None => CsvEncoding::of_file(bytes).map_err(|cause| CsvFlaw::new(1, cause))?,
    };
    let (text, ending) = encoding.decode(&bytes[mark..], is_last);
    let mut reader = RowReader::new(&text, progress.line, ending);
    let separator = match (progress.separator, progress.encoding) {
        (Some(known), Some(_)) => known,
        (chosen, _) => match separator::settle(&mut reader, chosen)? {
            Some(found) => found,
            None if ending == Ending::Unreadable => return Err(reader.unreadable()),
            None => return Ok(0),
        },
    };
    while let Some((line, fields)) = reader.next_row(separator)? {
        rows.push(Datum::tuple([Datum::count(line), Datum::List(fields)]));
    }
    if ending == Ending::Unreadable {
        return Err(reader.unreadable());
    }
    *progress =
        CsvProgress { separator: Some(separator), encoding: Some(encoding), line: reader.line };
    Ok(mark + encoding.encoded_length(&text[..reader.offset]))
}

fn separator_of(text: &str) -> Result<u8, Fault> {
    match *text.as_bytes() {
        [only] if !b"\"\r\n".contains(&only) => Ok(only),
        _ => Err(Fault::raised(format!(
            "a separator is one ASCII character, and no quote or line break; {text:?} is not"
        ))),
    }
}

/// From a separator and a list of fields, gives one row without its line break.
pub(super) fn write<S: Store>(operands: &Operands<S>) -> Result<Datum, Fault> {
    let (store, separator) = (operands.store, char::from(separator_of(operands.str(0)?)?));
    let text_of = |field| Operands { store, values: std::slice::from_ref(field) }.str(0);
    let fields = store.items(&operands.values[1])?.into_iter().map(text_of);
    let fields: Vec<&str> = fields.collect::<Result<_, _>>()?;
    // Bare, a row of empty fields would be read as a blank one, and these starts as no data at all.
    let quotes_first = fields.iter().all(|it| it.is_empty())
        || ["sep=", "\u{FEFF}"].iter().any(|start| fields[0].starts_with(start));
    // Quoting every usual separator leaves a reader only the true one to find.
    let is_special = |c: char| c == separator || "\"\r\n,;\t".contains(c);
    let mut row = String::new();
    for (index, field) in fields.iter().enumerate() {
        row.extend((index > 0).then_some(separator));
        match field.contains(is_special) || (index == 0 && quotes_first) {
            true => row.extend(["\"", &field.replace('"', "\"\""), "\""]),
            false => row.push_str(field),
        }
        check_length(row.len())?;
    }
    Ok(Datum::text(row))
}
