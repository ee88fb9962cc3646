//! What has been granted, and what one instance has open.

use std::fs::File;
use std::io;
use std::rc::Rc;
use std::time::Instant;

use cap_std::fs::Dir;

use super::errno::Errno;
use crate::diagnostic::{Code, Diagnostic};
use crate::engine::{GrantedFolder, Grants};

pub(in crate::engine) struct Sandbox {
    folders: Vec<(String, Rc<Dir>)>,
    /// Each is `NAME=VALUE`.
    pub(super) environment: Vec<Vec<u8>>,
    pub(super) started: Instant,
}

impl Sandbox {
    pub fn open(Grants { folders, variables }: &Grants) -> Result<Self, Box<Diagnostic>> {
        let open = |GrantedFolder { name, path, line }: &GrantedFolder| {
            let folder =
                Dir::open_ambient_dir(path, cap_std::ambient_authority()).map_err(|cause| {
                    let message =
                        format!("cannot open the folder {} for WASI: {cause}", path.display());
                    let error = Diagnostic::new(Code::File, message).at(*line, "granted here");
                    Box::new(error.help("make the folder, or correct its path"))
                })?;
            Ok((name.clone(), Rc::new(folder)))
        };
        let entry = |name: &String| {
            Some([name.as_bytes(), b"=", std::env::var_os(name)?.as_encoded_bytes()].concat())
        };
        Ok(Self {
            folders: folders.iter().map(open).collect::<Result<_, Box<_>>>()?,
            environment: variables.iter().filter_map(entry).collect(),
            started: Instant::now(),
        })
    }
}

pub(in crate::engine) struct Descriptors(Vec<Option<Descriptor>>);

pub(super) enum Descriptor {
    Input,
    Output,
    Errors,
    File(GuestFile),
    Folder(GuestFolder),
}

pub(super) struct GuestFile {
    pub file: File,
    pub can_read: bool,
    pub can_write: bool,
    /// WASI's `fdflags`.
    flags: u64,
}

impl GuestFile {
    pub const APPEND: u64 = 1;
    const DSYNC: u64 = 2;
    const RSYNC: u64 = 8;
    const SYNC: u64 = 16;
    pub const ANY_SYNC: u64 = Self::DSYNC | Self::RSYNC | Self::SYNC;

    pub fn new(file: File, can_read: bool, can_write: bool) -> Self {
        Self { file, can_read, can_write, flags: 0 }
    }

    pub fn flags(&self) -> u64 {
        self.flags
    }

    pub fn set_flags(&mut self, flags: u64) -> io::Result<()> {
        if (self.flags ^ flags) & Self::APPEND != 0 {
            set_append_flag(&self.file, flags & Self::APPEND != 0)?;
        }
        self.flags = flags & u64::from(u16::MAX);
        Ok(())
    }
}

/// With `O_APPEND` the system finds the end and writes there in one step. If we sought the end
/// ourselves, another process could append before our write, and we would overwrite its data.
#[cfg(unix)]
fn set_append_flag(file: &File, appends: bool) -> io::Result<()> {
    use rustix::fs::{OFlags, fcntl_getfl, fcntl_setfl};
    let mut flags = fcntl_getfl(file)?;
    flags.set(OFlags::APPEND, appends);
    Ok(fcntl_setfl(file, flags)?)
}

/// Other systems cannot change the flag of an open file, so there `fd_write` seeks the end.
#[cfg(not(unix))]
fn set_append_flag(_: &File, _: bool) -> io::Result<()> {
    Ok(())
}

pub(super) struct GuestFolder {
    pub folder: Rc<Dir>,
    /// `None` for one that the module has opened itself.
    pub granted_as: Option<String>,
    /// The records of `fd_readdir`, kept from its first call so that a cookie keeps its meaning.
    pub listing: Vec<Vec<u8>>,
}

impl Descriptors {
    pub fn new(sandbox: &Sandbox) -> Self {
        let granted = sandbox.folders.iter().map(|(name, folder)| {
            let (folder, granted_as) = (folder.clone(), Some(name.clone()));
            Descriptor::Folder(GuestFolder { folder, granted_as, listing: vec![] })
        });
        let streams = [Descriptor::Input, Descriptor::Output, Descriptor::Errors];
        Self(streams.into_iter().chain(granted).map(Some).collect())
    }

    pub(super) fn get(&mut self, number: u64) -> Result<&mut Descriptor, Errno> {
        self.0.get_mut(number as usize).and_then(Option::as_mut).ok_or(Errno::BADF)
    }

    pub(super) fn file(&mut self, number: u64) -> Result<&mut GuestFile, Errno> {
        match self.get(number)? {
            Descriptor::File(file) => Ok(file),
            Descriptor::Folder(_) => Err(Errno::BADF),
            _ => Err(Errno::SPIPE),
        }
    }

    pub(super) fn folder(&mut self, number: u64) -> Result<&mut GuestFolder, Errno> {
        if let Descriptor::Folder(folder) = self.get(number)? {
            Ok(folder)
        } else {
            Err(Errno::NOTDIR)
        }
    }

    /// Gives the lowest number that is free.
    pub(super) fn add(&mut self, descriptor: Descriptor) -> usize {
        let free = self.0.iter().position(Option::is_none).unwrap_or_else(|| {
            self.0.push(None);
            self.0.len() - 1
        });
        self.0[free] = Some(descriptor);
        free
    }

    pub(super) fn remove(&mut self, number: u64) -> Result<Descriptor, Errno> {
        self.0.get_mut(number as usize).and_then(Option::take).ok_or(Errno::BADF)
    }
}
