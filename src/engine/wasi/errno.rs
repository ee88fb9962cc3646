//! How a WASI function fails.

use std::io::{self, ErrorKind};

use crate::data::Fault;
use crate::host::Stop;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Errno(pub u16);

impl Errno {
    pub const ACCES: Self = Self(2);
    pub const BADF: Self = Self(8);
    pub const ILSEQ: Self = Self(25);
    pub const INVAL: Self = Self(28);
    pub const IO: Self = Self(29);
    pub const ISDIR: Self = Self(31);
    pub const NAMETOOLONG: Self = Self(37);
    pub const NOTDIR: Self = Self(54);
    pub const NOTSOCK: Self = Self(57);
    pub const NOTSUP: Self = Self(58);
    pub const PERM: Self = Self(63);
    pub const SPIPE: Self = Self(70);

    fn of(error: &io::Error) -> Self {
        #[cfg(unix)]
        match error.raw_os_error() {
            Some(libc::EBADF) => return Self::BADF,
            Some(libc::ELOOP) => return Self(32),
            Some(libc::EMFILE) => return Self(33),
            Some(libc::ENFILE) => return Self(41),
            Some(libc::EPERM) => return Self::PERM,
            _ => {}
        }
        match error.kind() {
            // This one is not the system's: it is cap-std's, for a path that leads out.
            ErrorKind::PermissionDenied if error.raw_os_error().is_none() => Self::PERM,
            ErrorKind::PermissionDenied => Self::ACCES,
            ErrorKind::WouldBlock => Self(6),
            ErrorKind::ResourceBusy => Self(10),
            ErrorKind::QuotaExceeded => Self(19),
            ErrorKind::AlreadyExists => Self(20),
            ErrorKind::FileTooLarge => Self(22),
            ErrorKind::Interrupted => Self(27),
            ErrorKind::InvalidInput => Self::INVAL,
            ErrorKind::IsADirectory => Self::ISDIR,
            ErrorKind::TooManyLinks => Self(34),
            ErrorKind::InvalidFilename => Self::NAMETOOLONG,
            ErrorKind::NotFound => Self(44),
            ErrorKind::OutOfMemory => Self(48),
            ErrorKind::StorageFull => Self(51),
            ErrorKind::NotADirectory => Self::NOTDIR,
            ErrorKind::DirectoryNotEmpty => Self(55),
            ErrorKind::Unsupported => Self::NOTSUP,
            ErrorKind::BrokenPipe => Self(64),
            ErrorKind::ReadOnlyFilesystem => Self(69),
            ErrorKind::NotSeekable => Self::SPIPE,
            ErrorKind::CrossesDevices => Self(75),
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
