//! What a descriptor or a path is: its type, rights, flags, size and times.

use std::fs::FileTimes;
use std::io::{self, IsTerminal};
use std::time::{Duration, SystemTime};

use cap_fs_ext::{DirExt, MetadataExt, SystemTimeSpec};
use cap_std::fs::Metadata;

use super::descriptors::Descriptor;
use super::errno::{Errno, WasiError};
use super::paths::follows_links;
use super::rights::{self, FD_READ, FD_WRITE, POLL_FD_READWRITE};
use super::{Answer, Params, SystemCall};

const UNKNOWN: u64 = 0;
const CHARACTER_DEVICE: u64 = 2;
const DIRECTORY: u64 = 3;
const REGULAR_FILE: u64 = 4;
const SYMBOLIC_LINK: u64 = 7;

const UNKNOWN_TIME: u64 = 0;

pub(super) fn file_type(metadata: &Metadata) -> u64 {
    match metadata.file_type() {
        ty if ty.is_dir() => DIRECTORY,
        ty if ty.is_file() => REGULAR_FILE,
        ty if ty.is_symlink() => SYMBOLIC_LINK,
        _ => UNKNOWN,
    }
}

/// A C library takes a character device that cannot seek for a terminal.
fn stream_type(stream: &Descriptor) -> u64 {
    let is_terminal = match stream {
        Descriptor::Input => io::stdin().is_terminal(),
        Descriptor::Output => io::stdout().is_terminal(),
        _ => io::stderr().is_terminal(),
    };
    if is_terminal { CHARACTER_DEVICE } else { UNKNOWN }
}

pub(super) fn fd_fdstat_get(call: &mut SystemCall, [fd, result, ..]: Params) -> Answer {
    let type_rights_and_inherited = match call.files.get(fd)? {
        Descriptor::File(open) => {
            let unreadable = if open.can_read { 0 } else { FD_READ };
            let unwritable = if open.can_write { 0 } else { FD_WRITE };
            let ty = file_type(&Metadata::from_file(&open.file)?);
            [ty | open.flags() << 16, rights::OF_FILE & !unreadable & !unwritable, 0]
        }
        Descriptor::Folder(_) => [DIRECTORY, rights::OF_FOLDER, rights::ALL],
        input @ Descriptor::Input => [stream_type(input), FD_READ | POLL_FD_READWRITE, 0],
        output => [stream_type(output), FD_WRITE | POLL_FD_READWRITE, 0],
    };
    call.memory.put_words(result, &type_rights_and_inherited)
}

pub(super) fn fd_fdstat_set_flags(call: &mut SystemCall, [fd, flags, ..]: Params) -> Answer {
    match call.files.get(fd)? {
        Descriptor::File(open) => open.set_flags(flags)?,
        _ if flags == 0 => {}
        _ => return Err(Errno::NOTSUP.into()),
    }
    Ok(())
}

/// Later versions of WASI have dropped rights, and no library depends on this.
pub(super) fn fd_fdstat_set_rights(call: &mut SystemCall, [fd, ..]: Params) -> Answer {
    call.files.get(fd)?;
    Err(Errno::NOTSUP.into())
}

/// The device, the inode, the type, the links, the size, and three times.
type FileStatus = [u64; 8];

pub(super) fn fd_filestat_get(call: &mut SystemCall, [fd, result, ..]: Params) -> Answer {
    let status = status_of_descriptor(call, fd)?;
    call.memory.put_words(result, &status)
}

pub(super) fn path_filestat_get(
    call: &mut SystemCall,
    arguments @ [_, _, _, _, result, ..]: Params,
) -> Answer {
    let status = status_of_path(call, arguments)?;
    call.memory.put_words(result, &status)
}

pub(super) fn unstable_fd_filestat_get(call: &mut SystemCall, [fd, result, ..]: Params) -> Answer {
    let status = status_of_descriptor(call, fd)?;
    call.memory.put_words(result, &in_unstable_layout(status))
}

pub(super) fn unstable_path_filestat_get(
    call: &mut SystemCall,
    arguments @ [_, _, _, _, result, ..]: Params,
) -> Answer {
    let status = status_of_path(call, arguments)?;
    call.memory.put_words(result, &in_unstable_layout(status))
}

fn in_unstable_layout(
    [device, inode, ty, links, size, read, written, changed]: FileStatus,
) -> [u64; 7] {
    [device, inode, ty | links << 32, size, read, written, changed]
}

fn status_of_descriptor(call: &mut SystemCall, fd: u64) -> Result<FileStatus, WasiError> {
    Ok(match call.files.get(fd)? {
        Descriptor::File(open) => status(&Metadata::from_file(&open.file)?),
        Descriptor::Folder(open) => status(&open.folder.dir_metadata()?),
        stream => [0, 0, stream_type(stream), 0, 0, 0, 0, 0],
    })
}

fn status_of_path(
    call: &mut SystemCall,
    [fd, lookup, path, length, ..]: Params,
) -> Result<FileStatus, WasiError> {
    let (folder, path) = call.locate(fd, path, length)?;
    let follows = follows_links(lookup, &path);
    Ok(status(&if follows { folder.metadata(path)? } else { folder.symlink_metadata(path)? }))
}

fn status(metadata: &Metadata) -> FileStatus {
    let [read, written] = [metadata.accessed(), metadata.modified()].map(|time| {
        let since =
            time.ok().and_then(|it| it.into_std().duration_since(SystemTime::UNIX_EPOCH).ok());
        since.map_or(UNKNOWN_TIME, |since| since.as_nanos() as u64)
    });
    let (device, inode, links) = (metadata.dev(), metadata.ino(), metadata.nlink());
    [
        device,
        inode,
        file_type(metadata),
        links,
        metadata.len(),
        read,
        written,
        change_time(metadata),
    ]
}

/// When the file or its status last changed, in nanoseconds.
#[cfg(unix)]
fn change_time(metadata: &Metadata) -> u64 {
    use cap_std::fs::MetadataExt;
    let nanoseconds =
        i128::from(metadata.ctime()) * 1_000_000_000 + i128::from(metadata.ctime_nsec());
    nanoseconds.try_into().unwrap_or(UNKNOWN_TIME)
}

#[cfg(not(unix))]
fn change_time(_: &Metadata) -> u64 {
    UNKNOWN_TIME
}

pub(super) fn fd_filestat_set_times(
    call: &mut SystemCall,
    [fd, read, written, flags, ..]: Params,
) -> Answer {
    let [read, written] = new_times(read, written, flags)?;
    match call.files.get(fd)? {
        Descriptor::File(open) => {
            let times = read.into_iter().fold(FileTimes::new(), FileTimes::set_accessed);
            Ok(open.file.set_times(written.into_iter().fold(times, FileTimes::set_modified))?)
        }
        Descriptor::Folder(open) => Ok(open.folder.set_times(".", spec(read), spec(written))?),
        _ => Err(Errno::BADF.into()),
    }
}

pub(super) fn path_filestat_set_times(
    call: &mut SystemCall,
    [fd, lookup, path, length, read, written, flags, ..]: Params,
) -> Answer {
    let [read, written] = new_times(read, written, flags)?.map(spec);
    let (folder, path) = call.locate(fd, path, length)?;
    match follows_links(lookup, &path) {
        false => Ok(folder.set_symlink_times(path, read, written)?),
        true => Ok(folder.set_times(path, read, written)?),
    }
}

/// Each time has two bits of the flags.
fn new_times(read: u64, written: u64, flags: u64) -> Result<[Option<SystemTime>; 2], Errno> {
    const KEEP: u64 = 0;
    const SET_TO_GIVEN: u64 = 1;
    const SET_TO_NOW: u64 = 2;
    let time = |nanoseconds, bits| match bits & (SET_TO_GIVEN | SET_TO_NOW) {
        KEEP => Ok(None),
        SET_TO_GIVEN => Ok(Some(SystemTime::UNIX_EPOCH + Duration::from_nanos(nanoseconds))),
        SET_TO_NOW => Ok(Some(SystemTime::now())),
        _ => Err(Errno::INVAL),
    };
    Ok([time(read, flags)?, time(written, flags >> 2)?])
}

fn spec(time: Option<SystemTime>) -> Option<SystemTimeSpec> {
    time.map(|time| SystemTimeSpec::Absolute(cap_std::time::SystemTime::from_std(time)))
}
