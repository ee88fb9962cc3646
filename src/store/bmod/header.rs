//! What comes before the body of a `.bmod`: its signature, its format version and its checksum.

use crate::diagnostic::{Code, Diagnostic, limits};

pub(super) const MAGIC: &[u8; 8] = b"\x89BMOD\r\n\x1a";
pub(super) const HEADER_BYTES: usize = 44;

/// A file has the lowest version that can hold its contents, so that older releases open it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum FormatVersion {
    One = 1,
    Two = 2,
}

const NEWEST: u32 = FormatVersion::Two as u32;

/// Puts the header before a body.
pub(crate) fn seal(version: FormatVersion, body: &[u8]) -> Vec<u8> {
    let version = (version as u32).to_le_bytes();
    [&MAGIC[..], &version, blake3::hash(body).as_bytes(), body].concat()
}

/// Checks the header, and gives the body. `title` is what an error calls the file.
pub(super) fn unseal<'a>(
    bytes: &'a [u8],
    title: &str,
) -> Result<(FormatVersion, &'a [u8]), Box<Diagnostic>> {
    if bytes.len() > limits::BMOD_BYTES {
        let reason = format!("it is larger than {} MiB", limits::BMOD_BYTES >> 20);
        return Err(refusal(Code::Limit, title, &reason, "split it into several modules"));
    }
    let cut_short = || damaged(title, "it is cut short");
    let rest = bytes.strip_prefix(MAGIC).ok_or_else(|| match MAGIC.starts_with(bytes) {
        true => cut_short(),
        false => damaged(title, "it is damaged, or is no .bmod file"),
    })?;
    let (version, rest) = rest.split_first_chunk().ok_or_else(cut_short)?;
    let (checksum, body) = rest.split_first_chunk::<32>().ok_or_else(cut_short)?;
    let version = match u32::from_le_bytes(*version) {
        0 => return Err(damaged(title, "it is damaged: there is no format version 0")),
        1 => FormatVersion::One,
        2 => FormatVersion::Two,
        newer => {
            let reason = format!(
                "it has format version {newer}, which is newer than this release's {NEWEST}"
            );
            let advice = "upgrade bindery, or build it again from its source";
            return Err(refusal(Code::BadBmod, title, &reason, advice));
        }
    };
    if blake3::hash(body) != *checksum {
        return Err(damaged(title, "it is damaged or cut short: its checksum does not match"));
    }
    Ok((version, body))
}

/// The error for a file whose checksum is right, and whose contents do not hold together.
pub(crate) fn malformed(title: &str, flaw: &str) -> Box<Diagnostic> {
    damaged(title, &format!("its contents are malformed: {flaw}"))
}

pub(super) fn damaged(title: &str, reason: &str) -> Box<Diagnostic> {
    let advice = "copy it again, as binary, or write it again with `bindery build -o`";
    refusal(Code::BadBmod, title, reason, advice)
}

pub(super) fn refusal(code: Code, title: &str, reason: &str, advice: &str) -> Box<Diagnostic> {
    Diagnostic::new(code, format!("{title} cannot be opened: {reason}")).help(advice).into()
}
