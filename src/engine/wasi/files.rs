//! The rest of what can be done with an open file or folder.

use std::io;

use cap_fs_ext::{DirEntryExt, MetadataExt};
use cap_std::fs::{Dir, Metadata};

use super::descriptors::{Descriptor, Descriptors, GuestFile, GuestFolder};
use super::errno::Errno;
use super::status::file_type;
use super::{Answer, Params, SystemCall};

pub(super) fn fd_close(call: &mut SystemCall, [fd, ..]: Params) -> Answer {
    Ok(call.files.remove(fd).map(drop)?)
}

pub(super) fn fd_renumber(call: &mut SystemCall, [from, to, ..]: Params) -> Answer {
    call.files.get(to)?;
    if from != to {
        let moved = call.files.remove(from)?;
        *call.files.get(to)? = moved;
    }
    Ok(())
}

/// Advice need not be taken.
pub(super) fn fd_advise(
    call: &mut SystemCall,
    [fd, _offset, _length, advice, ..]: Params,
) -> Answer {
    const LAST_ADVICE: u64 = 5;
    call.files.file(fd)?;
    if advice <= LAST_ADVICE { Ok(()) } else { Err(Errno::INVAL.into()) }
}

pub(super) fn fd_allocate(call: &mut SystemCall, [fd, offset, length, ..]: Params) -> Answer {
    let (file, end) = (writable(call.files, fd)?, offset.checked_add(length).ok_or(Errno::INVAL)?);
    if file.metadata()?.len() < end {
        file.set_len(end)?;
    }
    Ok(())
}

pub(super) fn fd_filestat_set_size(call: &mut SystemCall, [fd, size, ..]: Params) -> Answer {
    Ok(writable(call.files, fd)?.set_len(size)?)
}

fn writable(files: &mut Descriptors, fd: u64) -> Result<&std::fs::File, Errno> {
    let GuestFile { file, can_write: true, .. } = files.file(fd)? else { return Err(Errno::BADF) };
    Ok(file)
}

pub(super) fn fd_sync(call: &mut SystemCall, [fd, ..]: Params) -> Answer {
    match call.files.get(fd)? {
        Descriptor::File(open) => Ok(open.file.sync_all()?),
        Descriptor::Folder(open) => Ok(open.folder.open(".")?.sync_all()?),
        _ => Err(Errno::INVAL.into()),
    }
}

pub(super) use self::fd_sync as fd_datasync;

pub(super) fn fd_prestat_get(call: &mut SystemCall, [fd, result, ..]: Params) -> Answer {
    let length = granted_name(call.files, fd)?.len() as u64;
    call.memory.put_words(result, &[length << 32])
}

pub(super) fn fd_prestat_dir_name(call: &mut SystemCall, [fd, buffer, room, ..]: Params) -> Answer {
    let name = granted_name(call.files, fd)?;
    if name.len() as u64 > room {
        return Err(Errno::NAMETOOLONG.into());
    }
    call.memory.put(buffer, name.as_bytes())
}

fn granted_name(files: &mut Descriptors, fd: u64) -> Result<&str, Errno> {
    match files.get(fd)? {
        Descriptor::Folder(GuestFolder { granted_as: Some(name), .. }) => Ok(name),
        _ => Err(Errno::BADF),
    }
}

/// A buffer that is filled to its end, perhaps with part of a record, says that there is more.
pub(super) fn fd_readdir(
    call: &mut SystemCall,
    [fd, buffer, room, cookie, result, ..]: Params,
) -> Answer {
    let open = call.files.folder(fd)?;
    if cookie == 0 || open.listing.is_empty() {
        open.listing = listing(&open.folder)?;
    }
    let records = open.listing.iter().skip(cookie as usize).flatten();
    let bytes: Vec<u8> = records.take(room as usize).copied().collect();
    call.memory.put(buffer, &bytes)?;
    call.memory.put_size(result, bytes.len())
}

/// By name, so that a program does the same on every file system.
fn listing(folder: &Dir) -> io::Result<Vec<Vec<u8>>> {
    let mut entries: Vec<(Vec<u8>, Metadata)> = Vec::new();
    for entry in folder.entries()? {
        let entry = entry?;
        match entry.full_metadata() {
            Ok(metadata) => entries.push((entry.file_name().into_encoded_bytes(), metadata)),
            Err(removed) if removed.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(error),
        }
    }
    entries.sort_by(|(a, _), (b, _)| a.cmp(b));
    // What is above may not have been granted, so `..` is described as the folder itself.
    let own = folder.dir_metadata()?;
    entries.splice(..0, [(b".".to_vec(), own.clone()), (b"..".to_vec(), own)]);
    let record = |(next, (name, metadata)): (u64, (Vec<u8>, Metadata))| {
        let words = [next, metadata.ino(), name.len() as u64 | file_type(&metadata) << 32];
        words.into_iter().flat_map(u64::to_le_bytes).chain(name).collect()
    };
    Ok((1..).zip(entries).map(record).collect())
}
