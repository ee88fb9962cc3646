//! A program as one executable: a copy of the `bindery` binary, with a [`Payload`] after its end.
//!
//! The binary has a *stamp* among its constants, which is blank in `bindery` itself. In the copy it
//! holds the payload's length and checksum. So `bindery` opens no file to learn that it is no program,
//! and a program that has lost its end says so, where it would otherwise act as `bindery`.
//!
//! Only the binary that wrote a payload ever reads it, so its layout is free to change.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::process::Command;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::bmod::StoredPackages;
use super::cache::{Cache, Hash};
use crate::diagnostic::{Code, Diagnostic};

const MARKER_BYTES: usize = 24;
const STAMP_BYTES: usize = MARKER_BYTES + size_of::<u64>() + size_of::<Hash>();

/// A marker that is nowhere else in the binary, and then zeros for the length and the checksum.
static STAMP: [u8; STAMP_BYTES] = {
    let mut stamp = [0; STAMP_BYTES];
    stamp.split_at_mut(MARKER_BYTES).0.copy_from_slice(b"\xB1\x9D bindery's payload \xE7\x03:");
    stamp
};

/// The stamp as it is in the file. The compiler must not assume that it is still blank.
fn own_stamp() -> &'static [u8; STAMP_BYTES] {
    std::hint::black_box(&STAMP)
}

pub(crate) struct Payload {
    pub packages: StoredPackages,
    /// Every module of those, compiled.
    pub cache: Cache,
    /// The finished link, in the caller's own encoding.
    pub link: Bytes,
}

/// Machine code, each piece under the hash of the WebAssembly that it was compiled from.
pub(crate) type RecordedCode = Vec<(Hash, Vec<u8>)>;

/// The [`RecordedCode`] in the running executable, whose checksum was right. Nothing else makes one,
/// so it can be trusted as far as the running code itself.
pub(crate) struct EmbeddedCode(Vec<(Hash, Bytes)>);

impl EmbeddedCode {
    pub fn get(&self, wasm: &Hash) -> Option<&[u8]> {
        self.0.iter().find(|(hash, _)| hash == wasm).map(|(_, code)| &code[..])
    }
}

#[derive(Serialize, Deserialize)]
struct Sections<'a> {
    #[serde(with = "serde_bytes")]
    packages: &'a [u8],
    #[serde(with = "serde_bytes")]
    cache: &'a [u8],
    #[serde(with = "serde_bytes")]
    link: &'a [u8],
    #[serde(borrow)]
    machine_code: Vec<(Hash, &'a serde_bytes::Bytes)>,
}

/// Whether this process is a program that `build --exe` wrote, and not `bindery`.
pub(crate) fn is_standalone() -> bool {
    own_stamp()[MARKER_BYTES..].iter().any(|&byte| byte != 0)
}

/// The bytes of an executable that runs this payload.
pub(crate) fn assemble(payload: &Payload, machine_code: &RecordedCode) -> io::Result<Vec<u8>> {
    let machine_code =
        machine_code.iter().map(|(hash, code)| (*hash, serde_bytes::Bytes::new(code)));
    let sections = Sections {
        packages: &payload.packages.to_body(),
        cache: &payload.cache.to_bytes(),
        link: &payload.link,
        machine_code: machine_code.collect(),
    };
    let payload = postcard::to_stdvec(&sections).map_err(io::Error::other)?;

    let mut binary = Vec::new();
    open_own_file()?.read_to_end(&mut binary)?;
    let stamp = memchr::memmem::find(&binary, own_stamp())
        .ok_or_else(|| io::Error::other("it has been compressed or replaced"))?;
    let (length, checksum) = ((payload.len() as u64).to_le_bytes(), blake3::hash(&payload));
    binary[stamp + MARKER_BYTES..stamp + STAMP_BYTES]
        .copy_from_slice(&[&length[..], checksum.as_bytes()].concat());
    if cfg!(target_os = "macos") {
        binary = signed_again(&binary)?;
    }
    binary.extend(payload);
    Ok(binary)
}

/// The stamp has broken the binary's signature, and macOS would refuse to start it. `codesign` takes
/// no file with a payload, but the system ignores one that is added afterwards.
fn signed_again(binary: &[u8]) -> io::Result<Vec<u8>> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("program");
    fs::write(&path, binary)?;
    let signing =
        Command::new("/usr/bin/codesign").args(["--force", "--sign", "-"]).arg(&path).output()?;
    match signing.status.success() {
        true => fs::read(path),
        false => Err(io::Error::other(String::from_utf8_lossy(&signing.stderr).trim())),
    }
}

/// The payload of the running executable.
pub(crate) fn own_payload() -> Result<(Payload, EmbeddedCode), Box<Diagnostic>> {
    let title = std::env::args_os().next().unwrap_or_default().to_string_lossy().into_owned();
    let damaged = || {
        Diagnostic::new(Code::File, format!("{title} is damaged or cut short: its checksum does not match"))
            .help("copy it again, as binary, or build it again; `strip` and packers remove the program from it")
    };
    let bytes = read_own_payload().map_err(|cause| {
        Diagnostic::new(Code::File, format!("{title} cannot read its own file: {cause}"))
            .help("it must be readable as well as executable")
    })?;
    let bytes = bytes.ok_or_else(damaged)?;
    let sections: Sections = postcard::from_bytes(&bytes).map_err(|_| damaged())?;
    let payload = Payload {
        packages: StoredPackages::from_body(&bytes.slice_ref(sections.packages), &title)?,
        cache: Cache::from_bytes(bytes.slice_ref(sections.cache)).ok_or_else(damaged)?,
        link: bytes.slice_ref(sections.link),
    };
    let code = sections.machine_code.iter().map(|(hash, code)| (*hash, bytes.slice_ref(code)));
    Ok((payload, EmbeddedCode(code.collect())))
}

/// `None` if the end of the file is not what the stamp says.
fn read_own_payload() -> io::Result<Option<Bytes>> {
    let (length, checksum) = own_stamp()[MARKER_BYTES..].split_first_chunk().expect("it has both");
    let (mut file, length) = (open_own_file()?, u64::from_le_bytes(*length));
    let Some(start) = file.metadata()?.len().checked_sub(length) else { return Ok(None) };
    file.seek(SeekFrom::Start(start))?;
    let mut payload = Vec::with_capacity(length as usize);
    file.read_to_end(&mut payload)?;
    Ok((blake3::hash(&payload) == *checksum).then(|| payload.into()))
}

/// On Linux this is the very file that is running, even if its path has since been given to another.
/// Where /proc is not mounted, as in a bare container, only the path that started it is left.
fn open_own_file() -> io::Result<File> {
    let path = match cfg!(target_os = "linux") {
        true => Some(PathBuf::from("/proc/self/exe")).filter(|path| path.is_symlink()),
        false => std::env::current_exe().ok(),
    };
    File::open(path.or_else(started_path).ok_or(io::ErrorKind::NotFound)?)
}

/// The file that a shell would find for the process's first argument.
fn started_path() -> Option<PathBuf> {
    let name = PathBuf::from(std::env::args_os().next()?);
    if name.components().count() > 1 {
        return Some(name);
    }
    let folders = std::env::var_os("PATH")?;
    std::env::split_paths(&folders).map(|folder| folder.join(&name)).find(|path| path.is_file())
}

/// Whether a file starts as this system's executables do.
pub(crate) fn is_native_binary(path: &Path) -> bool {
    let signature: &[u8] = match std::env::consts::OS {
        "windows" => b"MZ",
        "macos" => b"\xCF\xFA\xED\xFE",
        _ => b"\x7FELF",
    };
    super::files::starts_with(path, signature)
}
