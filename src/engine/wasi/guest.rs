//! The memory of the module that calls. Every pointer is checked here, and nowhere else.

use std::ops::Range;

use super::Answer;
use super::errno::{Errno, WasiError};

/// As on Linux. The rest of a longer list is left for the next call, like any short write.
const MOST_BUFFERS: u64 = 1024;

pub(in crate::engine) struct GuestMemory<'a>(&'a mut [u8]);

impl<'a> From<&'a mut [u8]> for GuestMemory<'a> {
    fn from(bytes: &'a mut [u8]) -> Self {
        Self(bytes)
    }
}

impl GuestMemory<'_> {
    pub(super) fn size(&self) -> usize {
        self.0.len()
    }

    fn range(&self, address: u64, length: u64) -> Result<Range<usize>, WasiError> {
        let end = address.checked_add(length).filter(|&end| end <= self.0.len() as u64);
        end.map(|end| address as usize..end as usize).ok_or(WasiError::Outside { address, length })
    }

    pub(super) fn bytes(&self, address: u64, length: u64) -> Result<&[u8], WasiError> {
        Ok(&self.0[self.range(address, length)?])
    }

    pub(super) fn bytes_mut(&mut self, address: u64, length: u64) -> Result<&mut [u8], WasiError> {
        let range = self.range(address, length)?;
        Ok(&mut self.0[range])
    }

    pub(super) fn text(&self, address: u64, length: u64) -> Result<&str, WasiError> {
        Ok(str::from_utf8(self.bytes(address, length)?).map_err(|_| Errno::ILSEQ)?)
    }

    /// A little-endian number of `width` bytes.
    pub(super) fn number(&self, address: u64, width: u64) -> Result<u64, WasiError> {
        let bytes = self.bytes(address, width)?.iter();
        Ok(bytes.rfold(0, |high, &byte| high << 8 | u64::from(byte)))
    }

    pub(super) fn put(&mut self, address: u64, bytes: &[u8]) -> Answer {
        self.bytes_mut(address, bytes.len() as u64)?.copy_from_slice(bytes);
        Ok(())
    }

    pub(super) fn put_size(&mut self, address: u64, size: usize) -> Answer {
        self.put(address, &(size as u32).to_le_bytes())
    }

    /// Most of WASI's records are fields that each have eight bytes to themselves.
    pub(super) fn put_words(&mut self, address: u64, words: &[u64]) -> Answer {
        self.put(address, &Vec::from_iter(words.iter().flat_map(|word| word.to_le_bytes())))
    }

    /// The address and length of each buffer in a list, as far as their total has 32 bits. Empty
    /// ones are left out.
    pub(super) fn buffers(&self, list: u64, count: u64) -> Result<Vec<(u64, u64)>, WasiError> {
        let (mut buffers, mut total) = (Vec::new(), 0);
        for entry in (0..count).map(|index| list + 8 * index) {
            let (address, length) = (self.number(entry, 4)?, self.number(entry + 4, 4)?);
            total += length;
            if total > u32::MAX.into() || buffers.len() as u64 == MOST_BUFFERS {
                break;
            }
            if length > 0 {
                self.range(address, length)?;
                buffers.push((address, length));
            }
        }
        Ok(buffers)
    }
}
