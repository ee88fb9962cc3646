//! How a WASI function fails.

use std::io::{self, ErrorKind};

use crate::data::Fault;
use crate::host::Stop;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Errno(pub u16);

impl Errno {
    pub const ACCES: Self = Self(2);
    pub const AGAIN: Self = Self(6);
    pub const BADF: Self = Self(8);
    pub const BUSY: Self = Self(10);
    pub const DQUOT: Self = Self(19);
    pub const EXIST: Self = Self(20);
    pub const FBIG: Self = Self(22);
    pub const ILSEQ: Self = Self(25);
    pub const INTR: Self = Self(27);
    pub const INVAL: Self = Self(28);
    pub const IO: Self = Self(29);
    pub const ISDIR: Self = Self(31);
    pub const LOOP: Self = Self(32);
    pub const MFILE: Self = Self(33);
    pub const MLINK: Self = Self(34);
    pub const NAMETOOLONG: Self = Self(37);
    pub const NFILE: Self = Self(41);
    pub const NOENT: Self = Self(44);
    pub const NOMEM: Self = Self(48);
    pub const NOSPC: Self = Self(51);
    pub const NOTDIR: Self = Self(54);
    pub const NOTEMPTY: Self = Self(55);
    pub const NOTSOCK: Self = Self(57);
    pub const NOTSUP: Self = Self(58);
    pub const PERM: Self = Self(63);
    pub const PIPE: Self = Self(64);
    pub const ROFS: Self = Self(69);
    pub const SPIPE: Self = Self(70);
    pub const XDEV: Self = Self(75);

    fn of(error: &io::Error) -> Self {
        #[cfg(unix)]
        match error.raw_os_error() {
            Some(libc::EBADF) => return Self::BADF,
            Some(libc::ELOOP) => return Self::LOOP,
            Some(libc::EMFILE) => return Self::MFILE,
            Some(libc::ENFILE) => return Self::NFILE,
            Some(libc::EPERM) => return Self::PERM,
            _ => {}
        }
        match error.kind() {
            // This one is not the system's: it is cap-std's, for a path that leads out.
            ErrorKind::PermissionDenied if error.raw_os_error().is_none() => Self::PERM,
            ErrorKind::PermissionDenied => Self::ACCES,
            ErrorKind::WouldBlock => Self::AGAIN,
            ErrorKind::ResourceBusy => Self::BUSY,
            ErrorKind::QuotaExceeded => Self::DQUOT,
            ErrorKind::AlreadyExists => Self::EXIST,
            ErrorKind::FileTooLarge => Self::FBIG,
            ErrorKind::Interrupted => Self::INTR,
            ErrorKind::InvalidInput => Self::INVAL,
            ErrorKind::IsADirectory => Self::ISDIR,
            ErrorKind::TooManyLinks => Self::MLINK,
            ErrorKind::InvalidFilename => Self::NAMETOOLONG,
            ErrorKind::NotFound => Self::NOENT,
            ErrorKind::OutOfMemory => Self::NOMEM,
            ErrorKind::StorageFull => Self::NOSPC,
            ErrorKind::NotADirectory => Self::NOTDIR,
            ErrorKind::DirectoryNotEmpty => Self::NOTEMPTY,
            ErrorKind::Unsupported => Self::NOTSUP,
            ErrorKind::BrokenPipe => Self::PIPE,
            ErrorKind::ReadOnlyFilesystem => Self::ROFS,
            ErrorKind::NotSeekable => Self::SPIPE,
            ErrorKind::CrossesDevices => Self::XDEV,
            _ => Self::IO,
        }
    }
}

pub(super) enum WasiError {
    /// The module is told, and goes on.
    Errno(Errno),
    /// A pointer leads out of the memory, which is a trap.
    Outside {
        address: u64,
        length: u64,
    },
    Stop(Box<Stop>),
}

impl From<Errno> for WasiError {
    fn from(errno: Errno) -> Self {
        Self::Errno(errno)
    }
}

impl From<io::Error> for WasiError {
    fn from(error: io::Error) -> Self {
        Self::Errno(Errno::of(&error))
    }
}

impl From<Stop> for WasiError {
    fn from(stop: Stop) -> Self {
        Self::Stop(Box::new(stop))
    }
}

impl From<Fault> for WasiError {
    fn from(fault: Fault) -> Self {
        Stop::from(fault).into()
    }
}
