//! A look at a file's header and the outlines of its sections, before anything is validated. It
//! finds the files that are no linkable module at all, and says what they are instead.

use wasmparser::{BinaryReader, BinaryReaderError};

use crate::diagnostic::{Code, Diagnostic, Remark, count};
use crate::wasm::limits;

const HEADER: &[u8] = b"\0asm\x01\0\0\0";

pub(super) fn check(bytes: &[u8], title: &str) -> Result<(), Box<Diagnostic>> {
    if bytes.len() > limits::MODULE_BYTES {
        let message = format!("{title} is larger than {} GiB", limits::MODULE_BYTES >> 30);
        let too_large =
            Diagnostic::new(Code::Limit, message).note("engines accept no larger module");
        return Err(too_large.help("strip its debug information, or move data out of it").into());
    }
    if !bytes.starts_with(HEADER) {
        return Err(wrong_header(bytes, title).into());
    }
    let mut reader = BinaryReader::new(&bytes[HEADER.len()..], HEADER.len() as u64);
    while !reader.eof() {
        let start = reader.original_position();
        let Ok((id, size)) = section_header(&mut reader) else {
            // Before the end of the file, the size is malformed, which the validator will say.
            return if reader.eof() { Err(cut_short(title).into()) } else { Ok(()) };
        };
        let left = reader.bytes_remaining();
        let Ok(contents) = reader.read_bytes(size) else {
            let size = count(size, "byte");
            let detail =
                format!("the section at byte {start:#x} has {size}, but only {left} follow");
            let mut error = cut_short(title);
            error.notes.insert(0, Remark::Detail(detail));
            return Err(error.into());
        };
        match BinaryReader::new(contents, 0).read_string() {
            Ok("linking") if id == 0 => return Err(object_file(title).into()),
            Ok("dylink.0" | "dylink") if id == 0 => return Err(dynamic_library(title).into()),
            _ => {}
        }
    }
    Ok(())
}

fn section_header(reader: &mut BinaryReader) -> Result<(u8, usize), BinaryReaderError> {
    Ok((reader.read_u8()?, reader.read_var_u32()? as usize))
}

fn wrong_header(bytes: &[u8], title: &str) -> Diagnostic {
    let refuse = |what: &str| Diagnostic::new(Code::BadWasm, format!("{title} {what}"));
    match bytes {
        [] => refuse("is empty").help("build it or copy it again"),
        [0, b'a', b's', b'm', _, _, 1, 0, ..] => component(title),
        [0, b'a', b's', b'm', _, _, _, _, ..] => {
            refuse("has an unknown version of the binary format")
                .help("build it again as a core WebAssembly module, whose version is 1")
        }
        [0, b'a', b's', b'm', ..] => cut_short(title),
        _ if HEADER.starts_with(bytes) => cut_short(title),
        [0x1f, 0x8b, ..] => refuse("is compressed with gzip").help("unpack it with `gunzip`"),
        _ if bytes.starts_with(b"!<arch>\n") => {
            refuse("is an archive of object files, not a finished module").help(LINK_OBJECTS)
        }
        _ if bytes.starts_with(b"version https://git-lfs") => {
            refuse("is a Git LFS pointer, not the module itself").help("run `git lfs pull`")
        }
        _ => refuse("is not a WebAssembly module")
            .note("a module starts with the bytes `\\0asm`")
            .help("check the path, and that the compiler's target is WebAssembly"),
    }
}

const LINK_OBJECTS: &str =
    "link it first, as with `wasm-ld --no-entry --export-dynamic --import-undefined`";

fn cut_short(title: &str) -> Diagnostic {
    Diagnostic::new(Code::BadWasm, format!("{title} is cut short"))
        .help("build it or copy it again")
}

pub(crate) fn component(title: &str) -> Diagnostic {
    Diagnostic::new(Code::BadWasm, format!("{title} is a component, not a core module"))
        .help("build it for a core target, such as `wasm32-wasip1` in place of `wasm32-wasip2`")
        .help("to link components with each other, use `bindery plug`, or a Linker.toml")
}

fn object_file(title: &str) -> Diagnostic {
    Diagnostic::new(Code::BadWasm, format!("{title} is an object file, not a finished module"))
        .note("it has a `linking` section: the addresses of its data are still to be chosen")
        .help(LINK_OBJECTS)
}

fn dynamic_library(title: &str) -> Diagnostic {
    Diagnostic::new(Code::BadWasm, format!("{title} is a dynamic library"))
        .note("it has a `dylink.0` section: it needs a loader to place it in its user's memory")
        .help("build it without `-shared`, `-pie`, `-sSIDE_MODULE` or `-sMAIN_MODULE`")
}
