//! WASI's *rights*: a bit for each operation that a descriptor allows.
//!
//! Only reading and writing are enforced. The others are reported, since libraries look at them.

const FD_DATASYNC: u64 = 1 << 0;
pub(super) const FD_READ: u64 = 1 << 1;
const FD_SEEK: u64 = 1 << 2;
const FD_FDSTAT_SET_FLAGS: u64 = 1 << 3;
const FD_SYNC: u64 = 1 << 4;
const FD_TELL: u64 = 1 << 5;
pub(super) const FD_WRITE: u64 = 1 << 6;
const FD_ADVISE: u64 = 1 << 7;
const FD_ALLOCATE: u64 = 1 << 8;
const PATH_FILESTAT_SET_SIZE: u64 = 1 << 19;
const FD_FILESTAT_GET: u64 = 1 << 21;
const FD_FILESTAT_SET_SIZE: u64 = 1 << 22;
const FD_FILESTAT_SET_TIMES: u64 = 1 << 23;
pub(super) const POLL_FD_READWRITE: u64 = 1 << 27;

/// All but those of sockets, which come last. The rights not named here are for paths and listings.
pub(super) const ALL: u64 = (POLL_FD_READWRITE << 1) - 1;

const ON_CONTENTS: u64 =
    FD_READ | FD_WRITE | FD_SEEK | FD_TELL | FD_ALLOCATE | FD_FILESTAT_SET_SIZE;

pub(super) const OF_FILE: u64 = ON_CONTENTS
    | FD_DATASYNC
    | FD_FDSTAT_SET_FLAGS
    | FD_SYNC
    | FD_ADVISE
    | FD_FILESTAT_GET
    | FD_FILESTAT_SET_TIMES
    | POLL_FD_READWRITE;

/// The right to set a size by path would promise that dropping it prevents truncation. No right can
/// be dropped here.
pub(super) const OF_FOLDER: u64 = ALL & !ON_CONTENTS & !PATH_FILESTAT_SET_SIZE;
