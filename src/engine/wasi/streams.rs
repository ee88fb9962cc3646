//! Reading, writing and seeking.
//!
//! The standard streams are the console's, so output keeps its order among that of Bindery code,
//! and input that one language has not read is there for the other. A module buffers for itself,
//! so what it writes is passed on at once.

use std::fs::File;
use std::io::{self, IoSlice, Read, Seek, SeekFrom, Write};

use super::descriptors::{Descriptor, GuestFile};
use super::errno::{Errno, WasiError};
use super::guest::GuestMemory;
use super::{Answer, Params, SystemCall};

// The values of `whence`.
const FROM_START: u64 = 0;
const FROM_CURRENT: u64 = 1;
const FROM_END: u64 = 2;

pub(super) fn fd_read(call: &mut SystemCall, [fd, list, count, result, ..]: Params) -> Answer {
    let (memory, buffers) = (&mut call.memory, (list, count));
    let read = match call.files.get(fd)? {
        // One buffer only, since to ask for more might wait.
        Descriptor::Input => match memory.buffers(list, count)?.first() {
            Some(&(address, length)) => {
                call.host.await_typing()?;
                call.host.console.read_some(memory.bytes_mut(address, length)?)?
            }
            None => 0,
        },
        Descriptor::File(GuestFile { file, can_read: true, .. }) => scatter(file, memory, buffers)?,
        Descriptor::Folder(_) => return Err(Errno::ISDIR.into()),
        _ => return Err(Errno::BADF.into()),
    };
    memory.put_size(result, read)
}

pub(super) fn fd_write(call: &mut SystemCall, [fd, list, count, result, ..]: Params) -> Answer {
    let (memory, console, buffers) = (&call.memory, &mut call.host.console, (list, count));
    let written = match call.files.get(fd)? {
        Descriptor::Output => {
            let written = gather(memory, buffers, |bytes| Ok(console.write_bytes(bytes)?))?;
            console.flush().map(|()| written)?
        }
        Descriptor::Errors => {
            gather(memory, buffers, |bytes| Ok(console.write_error_bytes(bytes)?))?
        }
        Descriptor::File(open) if open.can_write => {
            if cfg!(not(unix)) && open.flags() & GuestFile::APPEND != 0 {
                open.file.seek(SeekFrom::End(0))?;
            }
            let written = write_together(&mut open.file, memory, buffers)?;
            if open.flags() & GuestFile::ANY_SYNC != 0 {
                open.file.sync_all()?;
            }
            written
        }
        _ => return Err(Errno::BADF.into()),
    };
    call.memory.put_size(result, written)
}

pub(super) fn fd_pread(
    call: &mut SystemCall,
    [fd, list, count, offset, result, ..]: Params,
) -> Answer {
    let GuestFile { file, can_read: true, .. } = call.files.file(fd)? else {
        return Err(Errno::BADF.into());
    };
    let read = at_offset(file, offset, |file| scatter(file, &mut call.memory, (list, count)))?;
    call.memory.put_size(result, read)
}

pub(super) fn fd_pwrite(
    call: &mut SystemCall,
    [fd, list, count, offset, result, ..]: Params,
) -> Answer {
    let open = call.files.file(fd)?;
    if !open.can_write {
        return Err(Errno::BADF.into());
    }
    // The append flag would override the offset.
    let flags = open.flags();
    open.set_flags(flags & !GuestFile::APPEND)?;
    let write = |file: &mut File| write_together(file, &call.memory, (list, count));
    let written = at_offset(&mut open.file, offset, write);
    open.set_flags(flags)?;
    call.memory.put_size(result, written?)
}

/// How many bytes were moved.
type Transfer = Result<usize, WasiError>;

fn scatter(file: &mut File, memory: &mut GuestMemory, (list, count): (u64, u64)) -> Transfer {
    let mut total = 0;
    for (address, length) in memory.buffers(list, count)? {
        let read = file.read(memory.bytes_mut(address, length)?)?;
        total += read;
        if (read as u64) < length {
            break;
        }
    }
    Ok(total)
}

fn gather(
    memory: &GuestMemory,
    (list, count): (u64, u64),
    mut write: impl FnMut(&[u8]) -> Answer,
) -> Transfer {
    let mut total = 0;
    for (address, length) in memory.buffers(list, count)? {
        write(memory.bytes(address, length)?)?;
        total += length as usize;
    }
    Ok(total)
}

/// Writes all the buffers in one system call, so that what another process appends cannot land
/// between them. It takes more calls only if the system accepts a part.
fn write_together(file: &mut File, memory: &GuestMemory, (list, count): (u64, u64)) -> Transfer {
    let mut slices = Vec::new();
    for (address, length) in memory.buffers(list, count)? {
        slices.push(IoSlice::new(memory.bytes(address, length)?));
    }
    let (mut unwritten, mut total) = (&mut slices[..], 0);
    while !unwritten.is_empty() {
        match file.write_vectored(unwritten) {
            Ok(0) => return Err(Errno::IO.into()),
            Ok(written) => {
                IoSlice::advance_slices(&mut unwritten, written);
                total += written;
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(total)
}

/// Leaves the file's own position as it was.
fn at_offset(
    file: &mut File,
    offset: u64,
    transfer: impl FnOnce(&mut File) -> Transfer,
) -> Transfer {
    let position = file.stream_position()?;
    file.seek(SeekFrom::Start(offset))?;
    let moved = transfer(file);
    file.seek(SeekFrom::Start(position))?;
    moved
}

pub(super) fn fd_seek(call: &mut SystemCall, [fd, offset, whence, result, ..]: Params) -> Answer {
    let target = match whence {
        FROM_START => SeekFrom::Start(offset),
        FROM_CURRENT => SeekFrom::Current(offset.cast_signed()),
        FROM_END => SeekFrom::End(offset.cast_signed()),
        _ => return Err(Errno::INVAL.into()),
    };
    let position = call.files.file(fd)?.file.seek(target)?;
    call.memory.put_words(result, &[position])
}

/// It numbers the values of `whence` in another order.
pub(super) fn unstable_fd_seek(call: &mut SystemCall, mut arguments: Params) -> Answer {
    let origins = [FROM_CURRENT, FROM_END, FROM_START];
    arguments[2] = *origins.get(arguments[2] as usize).ok_or(Errno::INVAL)?;
    fd_seek(call, arguments)
}

pub(super) fn fd_tell(call: &mut SystemCall, [fd, result, ..]: Params) -> Answer {
    let position = call.files.file(fd)?.file.stream_position()?;
    call.memory.put_words(result, &[position])
}

/// Preview 1 cannot make a socket, and none is granted.
pub(super) fn sock_accept(call: &mut SystemCall, [fd, ..]: Params) -> Answer {
    call.files.get(fd)?;
    Err(Errno::NOTSOCK.into())
}

pub(super) use self::{
    sock_accept as sock_recv, sock_accept as sock_send, sock_accept as sock_shutdown,
};
