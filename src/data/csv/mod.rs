//! The primitives of `std/csv`. Reading is a pure function from some bytes to the whole rows in
//! them, so the library can feed it a file piece by piece, and hand back what was left over.

mod decode;
mod dialect;
mod rows;
mod sample;

use decode::{CsvEncoding, Ending};
use dialect::{Columns, Dialect};
use rows::{CsvError, RowReader};

use super::{Datum, Fault, Operands, Store, View, check_length};

/// What the earlier pieces have shown. Each `Option` is `None` until it is known.
///
/// The library holds it as `(separator, format, line)`, and starts with `(separator, 0, 1)`. The
/// format has one decimal digit for the columns and one for the encoding. A `.bmod` may hold its
/// own copy of the library's code, so the shape of that tuple must not change.
struct CsvProgress {
    separator: Option<u8>,
    encoding: Option<CsvEncoding>,
    columns: Option<Columns>,
    line: usize,
}

/// Takes the progress, some bytes, and whether they are the last. Gives the rows with their lines,
/// the new progress, how many bytes were used, and what is wrong after those rows, if anything.
pub(super) fn read<S: Store>(operands: &Operands<S>) -> Result<Datum, Fault> {
    let View::Data(_, values @ [_, _, _]) = operands.view(0) else {
        return Err(operands.view(0).is_not("the progress of a reader"));
    };
    let given = Operands { store: operands.store, values };
    let format = given.count(1)?;
    let mut progress = CsvProgress {
        separator: Some(given.str(0)?).filter(|it| !it.is_empty()).map(separator_of).transpose()?,
        encoding: CsvEncoding::numbered(format % 10),
        columns: Columns::numbered(format / 10),
        line: given.count(2)?,
    };
    let mut rows = Vec::new();
    let (used, error) =
        match read_piece(&mut progress, &operands.bytes(1)?, operands.bool(2)?, &mut rows) {
            Ok(used) => (used, None),
            Err(CsvError { line, cause }) => {
                (0, Some(Datum::text(format!("line {line}: {cause}"))))
            }
        };
    let encoding = progress.encoding.map_or(0, |encoding| encoding as usize);
    let columns = progress.columns.map_or(0, |columns| columns as usize);
    let progress = Datum::tuple([
        Datum::text(String::from_iter(progress.separator.map(char::from))),
        Datum::count(10 * columns + encoding),
        Datum::count(progress.line),
    ]);
    Ok(Datum::tuple([Datum::List(rows), progress, Datum::count(used), Datum::optional(error)]))
}

/// Gives how many bytes it used, which is 0 until the encoding and the dialect are known.
fn read_piece(
    progress: &mut CsvProgress,
    bytes: &[u8],
    is_last: bool,
    rows: &mut Vec<Datum>,
) -> Result<usize, CsvError> {
    let (encoding, mark_length) = match progress.encoding {
        Some(known) => (known, 0),
        None if bytes.len() < 4 && !is_last => return Ok(0),
        None => CsvEncoding::of_file(bytes).map_err(|cause| CsvError::new(1, cause))?,
    };
    let (text, ending) = encoding.decode(&bytes[mark_length..], is_last);
    let mut reader = RowReader::new(&text, progress.line, ending);
    let dialect = match (progress.separator, progress.columns) {
        (Some(separator), Some(columns)) => Dialect { separator, columns },
        (given, _) => match dialect::detect(&mut reader, given)? {
            Some(found) => found,
            None if ending == Ending::Unreadable => return Err(reader.unreadable()),
            None => return Ok(0),
        },
    };
    // The dialect is found only once there are rows, so any later piece follows one.
    let follows_a_row = progress.columns.is_some();
    read_rows(&mut reader, dialect, follows_a_row, rows)?;
    if ending == Ending::Unreadable {
        return Err(reader.unreadable());
    }
    *progress = CsvProgress {
        separator: Some(dialect.separator),
        encoding: Some(encoding),
        columns: Some(dialect.columns),
        line: reader.line,
    };
    Ok(mark_length + encoding.encoded_length(&text[..reader.offset]))
}

/// Adds the rows that are kept, each with its line. Only a row's values decide whether it is kept,
/// so quoting cannot change that.
///
/// A row of empty fields is a spreadsheet's blank row, and is dropped. But in a single column, an
/// empty field between two rows is a missing value. Whether a row will follow it may show only in
/// the next piece, so the reader is left in front of such fields at the end.
fn read_rows(
    reader: &mut RowReader,
    Dialect { separator, columns }: Dialect,
    follows_a_row: bool,
    rows: &mut Vec<Datum>,
) -> Result<(), CsvError> {
    let numbered = |line, fields| Datum::tuple([Datum::count(line), Datum::List(fields)]);
    let is_empty = |field: &Datum| matches!(field, Datum::Str(text) if text.is_empty());
    let (mut ahead, mut lines_of_missing_values) = (*reader, Vec::new());
    while let (line, Some(fields)) = (ahead.line, ahead.next_row(separator)?) {
        if !fields.iter().all(is_empty) {
            if columns == Columns::OneWithoutSeparator && fields.len() > 1 {
                return Err(dialect::one_column_or_table(line, separator));
            }
            for line in lines_of_missing_values.drain(..) {
                rows.push(numbered(line, vec![Datum::text("")]));
            }
            rows.push(numbered(line, fields));
        } else if columns != Columns::Several
            && fields.len() == 1
            && (follows_a_row || !rows.is_empty())
        {
            lines_of_missing_values.push(line);
        }
        if lines_of_missing_values.is_empty() {
            *reader = ahead;
        }
    }
    Ok(())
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
    // Without quotes, some programs drop a row of empty fields, and these starts are not data.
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
