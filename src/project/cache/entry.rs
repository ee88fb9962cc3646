//! One module in the cache. Its hashes answer most questions, so the rest is decoded on demand.

use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Hash;
use crate::calculus::OpenDefinitions;
use crate::diagnostic::Name;
use crate::module::{Compiled, Imports, Interface};

#[derive(Clone)]
pub(in crate::project) struct Entry {
    pub declaration: Arc<Declaration>,
    pub compilation: Arc<Compilation>,
}

/// What follows from the source text alone.
pub(in crate::project) struct Declaration {
    pub keys: DeclarationKeys,
    /// As written, with the package's own module paths.
    pub interface: Encoded<Interface>,
}

#[derive(Serialize, Deserialize)]
pub(in crate::project) struct DeclarationKeys {
    pub source: Hash,
    /// Of all that other modules can see of it. An edit to a body leaves it unchanged.
    pub outline: Hash,
    /// Of the names that it mentions in other modules.
    pub mentions: Hash,
    pub uses: Vec<Name>,
}

/// What follows from the source text and its imports.
pub(in crate::project) struct Compilation {
    pub keys: CompilationKeys,
    pub imports: Encoded<Imports>,
    pub compiled: Encoded<Compiled>,
    pub code: Arc<OpenDefinitions>,
}

#[derive(Serialize, Deserialize)]
pub(in crate::project) struct CompilationKeys {
    pub imports: Hash,
    /// Of what the linker reads besides the outline, apart from places.
    pub linkage: Hash,
}

/// A value that is kept encoded, so that saving encodes nothing again and loading decodes nothing.
pub(in crate::project) struct Encoded<T> {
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

    /// The bytes were written by this very program, and their checksum has been verified.
    pub fn get(&self) -> &Arc<T> {
        self.decoded.get_or_init(|| postcard::from_bytes(&self.bytes).unwrap_or_default())
    }
}

/// What stands before the four sections of an entry: its module, its keys and their lengths.
type Heading<D, C> = (Name, D, C, [usize; 4]);

impl Entry {
    pub(super) fn write(&self, module: &Name, bytes: &mut Vec<u8>) {
        let (declaration, compilation) = (&*self.declaration, &*self.compilation);
        let Compilation { imports, compiled, code, .. } = compilation;
        let sections =
            [&declaration.interface.bytes, &imports.bytes, &compiled.bytes, code.bytes()];
        let heading: Heading<_, _> =
            (module.clone(), &declaration.keys, &compilation.keys, sections.map(Bytes::len));
        bytes.extend(super::encode(&heading));
        sections.into_iter().for_each(|section| bytes.extend_from_slice(section));
    }

    /// Takes one entry off the front, without copying it.
    pub(super) fn take(bytes: &mut Bytes) -> Option<(Name, Self)> {
        let ((module, declared, keys, lengths), rest): (Heading<_, _>, _) =
            postcard::take_from_bytes(bytes).ok()?;
        *bytes = bytes.slice_ref(rest);
        let [interface, imports, compiled, code] =
            lengths.map(|length| (length <= bytes.len()).then(|| bytes.split_to(length)));
        let declaration =
            Declaration { keys: declared, interface: Encoded::from_bytes(interface?) };
        let compilation = Compilation {
            keys,
            imports: Encoded::from_bytes(imports?),
            compiled: Encoded::from_bytes(compiled?),
            code: OpenDefinitions::from_bytes(code?)?.into(),
        };
        Some((module, Self { declaration: declaration.into(), compilation: compilation.into() }))
    }
}
