//! Bytes to text: the one place that knows about encodings and line endings.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8};

use super::{Code, Diagnostic, limits};

/// Decodes UTF-8, or UTF-16 with its byte-order mark, and makes every line end in `\n`.
/// Anything else would be a guess, so it is an error.
pub(crate) fn decode(name: &str, bytes: &[u8]) -> Result<String, Diagnostic> {
    text_of(name, bytes).map_err(|error| error.about_files(&[name]))
}

fn text_of(name: &str, bytes: &[u8]) -> Result<String, Diagnostic> {
    if bytes.len() > limits::SOURCE_BYTES {
        let most = limits::SOURCE_BYTES >> 20;
        return Err(Diagnostic::new(Code::Limit, format!("{name} is larger than {most} MiB"))
            .help("split it into several files, or read the data at run time with `std/fs`"));
    }
    if bytes.starts_with(b"\0asm") {
        return Err(Diagnostic::new(Code::Encoding, format!("{name} is WebAssembly, and no text"))
            .help("give it a name that ends in `.wasm`"));
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or((UTF_8, 0));
    let bytes = &bytes[mark..];
    let unreadable = |problem: String, cause: &str| {
        Diagnostic::new(Code::Encoding, problem).note(cause).help("save the file as UTF-8")
    };
    let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
    if text.as_ref().map_or(encoding == UTF_8 && bytes.contains(&0), |text| has_byte(text, 0)) {
        return Err(unreadable(
            format!("{name} holds NUL bytes"),
            "it looks like UTF-16 without a byte-order mark, UTF-32, or a binary file",
        ));
    }
    match text {
        Some(text) => Ok(unify_line_endings(text)),
        None if encoding == UTF_8 => {
            let valid = Encoding::utf8_valid_up_to(bytes);
            let before = unify_line_endings(String::from_utf8_lossy(&bytes[..valid]));
            let line = before.split('\n').count();
            let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
            Err(unreadable(
                format!("{name}:{line}:{column}: the byte 0x{:02X} is not UTF-8", bytes[valid]),
                "the file may be in a legacy code page such as Windows-1252",
            ))
        }
        None => Err(unreadable(
            format!("{name} is not valid {}", encoding.name()),
            "it starts with that encoding's byte-order mark, but may have been cut short",
        )),
    }
}

fn unify_line_endings(text: Cow<str>) -> String {
    if has_byte(&text, b'\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.into_owned()
    }
}

fn has_byte(text: &str, byte: u8) -> bool {
    memchr::memchr(byte, text.as_bytes()).is_some()
}
