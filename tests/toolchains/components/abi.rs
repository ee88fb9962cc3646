//! The parts of the canonical ABI that the Rust components need. Debian's Rust is too old for the
//! code that wit-bindgen writes. Results are leaked, which a short test can afford.

use std::alloc::{alloc, realloc, Layout};

#[no_mangle]
unsafe extern "C" fn cabi_realloc(old: *mut u8, old_size: usize, align: usize, size: usize) -> *mut u8 {
    match (old_size, size) {
        (0, 0) => align as *mut u8,
        (0, _) => alloc(Layout::from_size_align_unchecked(size, align)),
        _ => realloc(old, Layout::from_size_align_unchecked(old_size, align), size),
    }
}

/// Takes over a string or a list of bytes that the caller passed.
pub unsafe fn argument(start: *mut u8, length: usize) -> Vec<u8> {
    Vec::from_raw_parts(start, length, length)
}

/// The address and the length of a copy.
pub fn list(bytes: &[u8]) -> [usize; 2] {
    [bytes.to_vec().leak().as_ptr() as usize, bytes.len()]
}

/// A result of several words is returned by its address.
pub fn result(words: &[usize]) -> *const usize {
    words.to_vec().leak().as_ptr()
}
