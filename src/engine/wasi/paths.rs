//! Opening, making, moving and removing, each beneath a folder that is already open.

use std::rc::Rc;

use cap_fs_ext::{DirExt, FollowSymlinks, OpenOptionsFollowExt, OpenOptionsMaybeDirExt};
use cap_std::fs::{Dir, OpenOptions};

use super::descriptors::{Descriptor, GuestFile, GuestFolder};
use super::errno::{Errno, WasiError};
use super::rights::{FD_READ, FD_WRITE};
use super::{Answer, Params, SystemCall};

const FOLLOWS_LINKS: u64 = 1;

const CREATE: u64 = 1;
const DIRECTORY: u64 = 2;
const EXCLUSIVE: u64 = 4;
const TRUNCATE: u64 = 8;

/// As on Linux.
const MOST_PATH_BYTES: u64 = 4096;

impl SystemCall<'_> {
    /// A folder, and a path from it.
    pub(super) fn locate(
        &mut self,
        fd: u64,
        path: u64,
        length: u64,
    ) -> Result<(Rc<Dir>, String), WasiError> {
        let (folder, text) =
            (self.files.folder(fd)?.folder.clone(), self.memory.text(path, length)?);
        if length > MOST_PATH_BYTES {
            return Err(Errno::NAMETOOLONG.into());
        }
        Ok((folder, text.to_owned()))
    }
}

/// A path that ends in `/` means a folder, so a link at its end is followed whatever was asked.
pub(super) fn follows_links(lookup: u64, path: &str) -> bool {
    lookup & FOLLOWS_LINKS != 0 || path.ends_with('/')
}

fn without_last_slash(path: &str) -> &str {
    Some(path.trim_end_matches('/')).filter(|it| !it.is_empty()).unwrap_or(path)
}

pub(super) fn path_open(
    call: &mut SystemCall,
    [fd, lookup, path, length, how, rights, _inherited, flags, result]: Params,
) -> Answer {
    let (folder, path) = call.locate(fd, path, length)?;
    let (has, can_read) = (|flag| how & flag != 0, rights & FD_READ != 0);
    if has(DIRECTORY) && has(CREATE | EXCLUSIVE | TRUNCATE) {
        return Err(Errno::INVAL.into());
    }
    let can_write = rights & FD_WRITE != 0;
    if has(DIRECTORY) && can_write {
        folder.open_dir(&path)?;
        return Err(Errno::ISDIR.into());
    }
    let changes = can_write || has(CREATE | TRUNCATE);
    let mut options = OpenOptions::new();
    options
        .read(can_read || !changes)
        .write(changes)
        .create(has(CREATE))
        .create_new(has(CREATE) && has(EXCLUSIVE))
        .truncate(has(TRUNCATE))
        .maybe_dir(!changes)
        .follow(if follows_links(lookup, &path) {
            FollowSymlinks::Yes
        } else {
            FollowSymlinks::No
        });
    let file = folder.open_with(path, &options)?.into_std();
    let descriptor = match (file.metadata()?.is_dir(), has(DIRECTORY)) {
        (true, _) => {
            let folder = Rc::new(Dir::from_std_file(file));
            Descriptor::Folder(GuestFolder { folder, granted_as: None, listing: vec![] })
        }
        (false, true) => return Err(Errno::NOTDIR.into()),
        (false, false) => {
            let mut open = GuestFile::new(file, can_read, can_write);
            open.set_flags(flags)?;
            Descriptor::File(open)
        }
    };
    call.memory.put_size(result, call.files.add(descriptor))
}

pub(super) fn path_create_directory(
    call: &mut SystemCall,
    [fd, path, length, ..]: Params,
) -> Answer {
    let (folder, path) = call.locate(fd, path, length)?;
    Ok(folder.create_dir(path)?)
}

pub(super) fn path_remove_directory(
    call: &mut SystemCall,
    [fd, path, length, ..]: Params,
) -> Answer {
    let (folder, path) = call.locate(fd, path, length)?;
    Ok(folder.remove_dir(without_last_slash(&path))?)
}

pub(super) fn path_unlink_file(call: &mut SystemCall, [fd, path, length, ..]: Params) -> Answer {
    let (folder, path) = call.locate(fd, path, length)?;
    Ok(folder.remove_file_or_symlink(path)?)
}

pub(super) fn path_rename(
    call: &mut SystemCall,
    [fd, old, old_length, to, new, new_length, ..]: Params,
) -> Answer {
    let ((folder, old), (to, new)) =
        (call.locate(fd, old, old_length)?, call.locate(to, new, new_length)?);
    let needs_folder = old.ends_with('/') || new.ends_with('/');
    if needs_folder && !folder.symlink_metadata(without_last_slash(&old))?.is_dir() {
        return Err(Errno::NOTDIR.into());
    }
    Ok(folder.rename(old, &to, new)?)
}

pub(super) fn path_link(
    call: &mut SystemCall,
    [fd, lookup, old, old_length, to, new, new_length, ..]: Params,
) -> Answer {
    if lookup & FOLLOWS_LINKS != 0 {
        return Err(Errno::INVAL.into());
    }
    let ((folder, old), (to, new)) =
        (call.locate(fd, old, old_length)?, call.locate(to, new, new_length)?);
    Ok(folder.hard_link(old, &to, new)?)
}

pub(super) fn path_symlink(
    call: &mut SystemCall,
    [target, target_length, fd, path, length, ..]: Params,
) -> Answer {
    let (folder, path) = call.locate(fd, path, length)?;
    Ok(DirExt::symlink(&*folder, call.memory.text(target, target_length)?, path)?)
}

pub(super) fn path_readlink(
    call: &mut SystemCall,
    [fd, path, length, buffer, room, result, ..]: Params,
) -> Answer {
    let (folder, path) = call.locate(fd, path, length)?;
    let mut target = folder.read_link(path)?.into_os_string().into_encoded_bytes();
    target.truncate(room as usize);
    call.memory.put(buffer, &target)?;
    call.memory.put_size(result, target.len())
}
