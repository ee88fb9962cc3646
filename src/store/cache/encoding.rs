//! Serializing values with postcard, and hashing them. A cold build does both to every interface,
//! so this is tuned.

use std::cell::Cell;

use postcard::ser_flavors::Flavor;
use serde::Serialize;

pub(crate) type Hash = [u8; 32];

pub(crate) fn encode(value: &impl Serialize) -> Vec<u8> {
    with_bytes_of(value, <[u8]>::to_vec)
}

pub(crate) fn hash_of(value: &impl Serialize) -> Hash {
    with_bytes_of(value, |bytes| blake3::hash(bytes).into())
}

thread_local! {
    /// Reused between calls, to save allocations.
    static BUFFER: Cell<Vec<u8>> = const { Cell::new(Vec::new()) };
}

fn with_bytes_of<R>(value: &impl Serialize, read: fn(&[u8]) -> R) -> R {
    let mut bytes = postcard::serialize_with_flavor(value, Appending(BUFFER.take()))
        .expect("postcard takes all that the cache holds");
    let result = read(&bytes);
    bytes.clear();
    BUFFER.set(bytes);
    result
}

/// A postcard output with a fast path for single bytes. The built-in outputs call `memcpy` for
/// every number, and most numbers are one byte.
struct Appending(Vec<u8>);

impl Flavor for Appending {
    type Output = Vec<u8>;

    #[inline(always)]
    fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        match *bytes {
            [only] => self.0.push(only),
            _ => self.0.extend_from_slice(bytes),
        }
        Ok(())
    }

    #[inline(always)]
    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        self.try_extend(&[byte])
    }

    fn finalize(self) -> postcard::Result<Vec<u8>> {
        Ok(self.0)
    }
}
