//! The file system. A failure is a value for the program, not a fault.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use rustc_hash::FxHashMap;

use super::folders::{copy, list, rename, walk};
use super::lines::{Lines, utf16_mark};
use crate::data::{Datum, Operands};
use crate::data::{Fault, Primitive};
use crate::diagnostic::limits;
use crate::vm::Machine;

/// Small enough that what a program allocates for one chunk is freed by a minor collection.
const CHUNK_BYTES: usize = 16 << 10;

#[derive(Default)]
pub(super) struct Files {
    /// The files being read piece by piece. Each is closed at its end or its first error.
    pub open: FxHashMap<i64, OpenFile>,
    opened: i64,
}

pub(super) struct OpenFile {
    path: String,
    lines: Lines<File>,
}

impl Files {
    pub fn effect(
        &mut self,
        effect: Primitive,
        operands: &Operands<Machine>,
    ) -> Result<Datum, Fault> {
        match effect {
            Primitive::FileNextLine => return Ok(self.next_piece(operands.int(0)?, next_line)),
            Primitive::FileNextChunk => return Ok(self.next_piece(operands.int(0)?, next_chunk)),
            Primitive::FileClose => {
                self.open.remove(&operands.int(0)?);
                return Ok(Datum::UNIT);
            }
            _ => {}
        }
        let path = operands.str(0)?;
        let done = |()| Datum::UNIT;
        let result = match effect {
            Primitive::FileExists => return exists(path).map(Datum::Bool),
            Primitive::FolderExists => {
                return Ok(Datum::Bool(exists(path)? && Path::new(path).is_dir()));
            }
            Primitive::FileCopy => return Ok(Datum::outcome(copy(path, operands.str(1)?))),
            Primitive::FileRename => return Ok(Datum::outcome(rename(path, operands.str(1)?))),
            Primitive::FolderWalk => return Ok(Datum::outcome(walk(path))),
            Primitive::FileRead => File::open(path).and_then(|file| text(Lines::new(file).rest()?)),
            Primitive::FileWrite => fs::write(path, operands.str(1)?).map(done),
            Primitive::FileReadBytes => File::open(path).and_then(all_bytes),
            Primitive::FileWriteBytes => fs::write(path, operands.bytes(1)?).map(done),
            Primitive::FileAppend => {
                let added = operands.str(1)?.as_bytes();
                File::options()
                    .append(true)
                    .create(true)
                    .open(path)
                    .and_then(|mut it| it.write_all(added))
                    .map(done)
            }
            Primitive::FileOpen => File::open(path).map(|file| {
                self.opened += 1;
                self.open.insert(
                    self.opened,
                    OpenFile { path: path.to_owned(), lines: Lines::new(file) },
                );
                Datum::Int(self.opened)
            }),
            Primitive::FileRemove => fs::remove_file(path).map(done),
            Primitive::FolderCreate => fs::create_dir_all(path).map(done),
            Primitive::FolderList => list(path),
            other => return Err(Fault::Stuck(format!("`@{}` is no effect", other.name()))),
        };
        Ok(Datum::outcome(result.map_err(|error| format!("{path}: {error}"))))
    }

    fn next_piece(&mut self, handle: i64, read: PieceReader) -> Datum {
        let Some(file) = self.open.get_mut(&handle) else {
            return Datum::outcome(Err("the file is closed".to_owned()));
        };
        let piece = read(&mut file.lines).map_err(|error| format!("{}: {error}", file.path));
        if !matches!(piece, Ok(Some(_))) {
            self.open.remove(&handle);
        }
        Datum::outcome(piece.map(Datum::optional))
    }
}

/// Gives `None` at the end of the file.
type PieceReader = fn(&mut Lines<File>) -> io::Result<Option<Datum>>;

fn next_line(file: &mut Lines<File>) -> io::Result<Option<Datum>> {
    Ok(file.next_text_line()?.map(Datum::text))
}

fn next_chunk(file: &mut Lines<File>) -> io::Result<Option<Datum>> {
    Ok(Some(file.next_chunk(CHUNK_BYTES)?).filter(|it| !it.is_empty()).map(Datum::Bytes))
}

fn all_bytes(file: File) -> io::Result<Datum> {
    let bytes = Lines::new(file).next_chunk(limits::STRING_BYTES + 1)?;
    if bytes.len() > limits::STRING_BYTES {
        let most = limits::STRING_BYTES >> 20;
        return Err(io::Error::other(format!(
            "limit: over {most} MiB; read it with `fold_chunks`"
        )));
    }
    Ok(Datum::Bytes(bytes))
}

/// Decodes UTF-8, or UTF-16 with a byte-order mark.
fn text(bytes: Vec<u8>) -> io::Result<Datum> {
    let Some((encoding, mark)) = utf16_mark(&bytes) else {
        let text = String::from_utf8(bytes).map_err(|_| io::Error::other("the text is not UTF-8"));
        return text.map(Datum::text);
    };
    match encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]) {
        Some(text) if text.len() <= limits::STRING_BYTES => Ok(Datum::text(text.into_owned())),
        Some(_) => Err(io::Error::other(format!("limit: over {} MiB", limits::STRING_BYTES >> 20))),
        None => Err(io::Error::other("the text starts as UTF-16, and is not valid in it")),
    }
}

/// Fails if the system cannot tell, as under a folder that may not be entered.
fn exists(path: &str) -> Result<bool, Fault> {
    fs::exists(path).or_else(|error| match error.kind() {
        ErrorKind::NotADirectory | ErrorKind::InvalidInput | ErrorKind::InvalidFilename => {
            Ok(false)
        }
        _ => Err(Fault::raised(format!("cannot tell whether {path} exists: {error}"))),
    })
}
