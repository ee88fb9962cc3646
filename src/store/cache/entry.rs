//! One module's entry in the cache. Most builds look only at its hashes, so the rest is decoded on
//! demand.

use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Hash;
use crate::calculus::OpenDefinitions;
use crate::diagnostic::{Code, Diagnostic, FileId, Name, Remark, Span};
use crate::module::{Imports, Inferred, Interface};

#[derive(Clone)]
pub(crate) struct CacheEntry {
    pub head: Arc<HeadEntry>,
    pub body: Arc<BodyEntry>,
}

/// The part of an entry that depends only on the source text.
pub(crate) struct HeadEntry {
    pub keys: HeadKeys,
    /// The declared interface. Its module paths are still relative to its package.
    pub interface: Encoded<Interface>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct HeadKeys {
    /// The hash of the source text.
    pub source: Hash,
    /// The hash of all that other modules can see of this one. An edit to a body leaves it
    /// unchanged.
    pub outline: Hash,
    /// The hash of the names that it mentions in other modules.
    pub mentions: Hash,
    /// Whether its imports can depend on the mentions of other files.
    pub may_replace_uses: bool,
    /// The modules that it uses, as the source writes their paths.
    pub uses: Vec<Name>,
}

/// The part of an entry that depends on the source text and its imports.
pub(crate) struct BodyEntry {
    pub keys: BodyKeys,
    pub imports: Encoded<Imports>,
    pub inferred: Encoded<Inferred>,
    pub code: Arc<OpenDefinitions>,
    pub warnings: Vec<StoredWarning>,
}

/// A warning about the module's own text. It holds no `FileId`, since those vary between builds.
#[derive(Serialize, Deserialize)]
pub(crate) struct StoredWarning {
    code: Code,
    message: String,
    labels: Vec<(Span, String)>,
    notes: Vec<Remark>,
}

impl StoredWarning {
    pub fn of(warning: &Diagnostic) -> Self {
        let labels =
            warning.labels.iter().map(|label| (label.place.span, label.message.clone())).collect();
        Self {
            code: warning.code,
            message: warning.message.clone(),
            labels,
            notes: warning.notes.clone(),
        }
    }

    pub fn in_file(&self, file: FileId) -> Diagnostic {
        let warning =
            Diagnostic { notes: self.notes.clone(), ..Diagnostic::new(self.code, &self.message) };
        self.labels
            .iter()
            .fold(warning, |diagnostic, (span, message)| diagnostic.at(file.at(*span), message))
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct BodyKeys {
    /// The hash of the imports that it was compiled against.
    pub imports: Hash,
    /// The hash of what the linker reads of it besides the outline, leaving out spans.
    pub linkage: Hash,
}

/// A value that is kept encoded, so that saving encodes nothing again and loading decodes nothing.
pub(crate) struct Encoded<T> {
    pub bytes: Bytes,
    decoded: OnceLock<Arc<T>>,
}

impl<T: Serialize + DeserializeOwned + Default> Encoded<T> {
    pub fn new(value: T) -> Self {
        Self { bytes: super::encode(&value).into(), decoded: OnceLock::from(Arc::new(value)) }
    }

    pub fn from_bytes(bytes: Bytes) -> Self {
        Self { bytes, decoded: OnceLock::new() }
    }

    /// The same bytes, without holding on to what they decode to.
    pub fn undecoded(&self) -> Self {
        Self::from_bytes(self.bytes.clone())
    }

    /// Decodes on first use. That is not expected to fail: the checksum has shown that this same
    /// executable wrote the bytes.
    pub fn get(&self) -> &Arc<T> {
        self.decoded.get_or_init(|| postcard::from_bytes(&self.bytes).unwrap_or_default())
    }
}

/// The start of a stored entry: the module's name, both sets of keys, the warnings, and the lengths
/// of the four sections that follow.
type Prologue<H, B, W> = (Name, H, B, W, [usize; 4]);

impl CacheEntry {
    pub(super) fn write(&self, module: &Name, bytes: &mut Vec<u8>) {
        let (head, body) = (&*self.head, &*self.body);
        let BodyEntry { imports, inferred, code, .. } = body;
        let sections = [&head.interface.bytes, &imports.bytes, &inferred.bytes, code.bytes()];
        let prologue: Prologue<_, _, _> =
            (module.clone(), &head.keys, &body.keys, &body.warnings, sections.map(Bytes::len));
        bytes.extend(super::encode(&prologue));
        sections.into_iter().for_each(|section| bytes.extend_from_slice(section));
    }

    /// Takes one entry off the front, without copying it.
    pub(super) fn take(bytes: &mut Bytes) -> Option<(Name, Self)> {
        let ((module, declared, keys, warnings, lengths), rest): (Prologue<_, _, _>, _) =
            postcard::take_from_bytes(bytes).ok()?;
        *bytes = bytes.slice_ref(rest);
        let [interface, imports, inferred, code] =
            lengths.map(|length| (length <= bytes.len()).then(|| bytes.split_to(length)));
        let head = HeadEntry { keys: declared, interface: Encoded::from_bytes(interface?) };
        let body = BodyEntry {
            keys,
            warnings,
            imports: Encoded::from_bytes(imports?),
            inferred: Encoded::from_bytes(inferred?),
            code: OpenDefinitions::from_bytes(code?)?.into(),
        };
        Some((module, Self { head: head.into(), body: body.into() }))
    }
}
