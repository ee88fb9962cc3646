//! The signature of each WASI function, with what each of its pointers points to.

use serde::{Deserialize, Serialize};

use self::Parameter::*;
use crate::wasm::{ExternType, NumberType, NumericSignature};

/// A parameter as WASI describes it. A pointer with a length is two parameters in WebAssembly.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Parameter {
    I32,
    I64,
    Descriptor,
    /// The position in a file at which `Buffers` are read or written.
    Position,
    /// A pointer to so many bytes, which the host fills.
    Output(u32),
    /// A pointer to where the host puts a descriptor that it has opened.
    NewDescriptor,
    /// A pointer and a length, which the host reads.
    Path,
    /// A pointer and a length, where the host writes a path.
    PathBuffer,
    /// A pointer and a length, which the host fills with random bytes.
    RandomBuffer,
    /// A pointer and a length, which the host fills with a folder's entries.
    EntryBuffer,
    /// A pointer and a count. It leads to *iovecs*, each of which is a pointer and a length.
    Buffers(Direction),
    /// Two pointers: to a list of pointers, and to the strings that those point to. The function
    /// of this name gives the sizes of both.
    Strings(&'static str),
    /// A pointer to subscriptions, a pointer to room for as many events, and their count.
    Subscriptions,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Direction {
    Read,
    Write,
}

const SIZE: Parameter = Output(4);
const FILE_STATUS: Parameter = Output(64);
const READ: Parameter = Buffers(Direction::Read);
const WRITE: Parameter = Buffers(Direction::Write);

/// Each gives an error number, but for `proc_exit`, which does not return.
const FUNCTIONS: [(&str, &[Parameter]); 46] = [
    ("args_get", &[Strings("args_sizes_get")]),
    ("args_sizes_get", &[SIZE, SIZE]),
    ("clock_res_get", &[I32, Output(8)]),
    ("clock_time_get", &[I32, I64, Output(8)]),
    ("environ_get", &[Strings("environ_sizes_get")]),
    ("environ_sizes_get", &[SIZE, SIZE]),
    ("fd_advise", &[Descriptor, I64, I64, I32]),
    ("fd_allocate", &[Descriptor, I64, I64]),
    ("fd_close", &[Descriptor]),
    ("fd_datasync", &[Descriptor]),
    ("fd_fdstat_get", &[Descriptor, Output(24)]),
    ("fd_fdstat_set_flags", &[Descriptor, I32]),
    ("fd_fdstat_set_rights", &[Descriptor, I64, I64]),
    ("fd_filestat_get", &[Descriptor, FILE_STATUS]),
    ("fd_filestat_set_size", &[Descriptor, I64]),
    ("fd_filestat_set_times", &[Descriptor, I64, I64, I32]),
    ("fd_pread", &[Descriptor, READ, Position, SIZE]),
    ("fd_prestat_dir_name", &[Descriptor, PathBuffer]),
    ("fd_prestat_get", &[Descriptor, Output(8)]),
    ("fd_pwrite", &[Descriptor, WRITE, Position, SIZE]),
    ("fd_read", &[Descriptor, READ, SIZE]),
    ("fd_readdir", &[Descriptor, EntryBuffer, I64, SIZE]),
    ("fd_renumber", &[Descriptor, Descriptor]),
    ("fd_seek", &[Descriptor, I64, I32, Output(8)]),
    ("fd_sync", &[Descriptor]),
    ("fd_tell", &[Descriptor, Output(8)]),
    ("fd_write", &[Descriptor, WRITE, SIZE]),
    ("path_create_directory", &[Descriptor, Path]),
    ("path_filestat_get", &[Descriptor, I32, Path, FILE_STATUS]),
    ("path_filestat_set_times", &[Descriptor, I32, Path, I64, I64, I32]),
    ("path_link", &[Descriptor, I32, Path, Descriptor, Path]),
    ("path_open", &[Descriptor, I32, Path, I32, I64, I64, I32, NewDescriptor]),
    ("path_readlink", &[Descriptor, Path, PathBuffer, SIZE]),
    ("path_remove_directory", &[Descriptor, Path]),
    ("path_rename", &[Descriptor, Path, Descriptor, Path]),
    ("path_symlink", &[Path, Descriptor, Path]),
    ("path_unlink_file", &[Descriptor, Path]),
    ("poll_oneoff", &[Subscriptions, SIZE]),
    ("proc_exit", &[I32]),
    ("proc_raise", &[I32]),
    ("random_get", &[RandomBuffer]),
    ("sched_yield", &[]),
    ("sock_accept", &[Descriptor, I32, NewDescriptor]),
    ("sock_recv", &[Descriptor, READ, I32, SIZE, Output(2)]),
    ("sock_send", &[Descriptor, WRITE, I32, SIZE]),
    ("sock_shutdown", &[Descriptor, I32]),
];

pub(super) fn names() -> impl Iterator<Item = &'static str> + Clone {
    FUNCTIONS.iter().map(|(name, _)| *name)
}

/// One function of the table, in one version of WASI.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct WasiSignature {
    row: u8,
    /// `wasi_unstable` has a shorter file status and a longer subscription.
    is_unstable: bool,
}

impl Parameter {
    fn types(self) -> &'static [NumberType] {
        match self {
            I64 | Position => &[NumberType::I64],
            I32 | Descriptor | Output(_) | NewDescriptor => &[NumberType::I32],
            Subscriptions => &[NumberType::I32; 3],
            Path | PathBuffer | RandomBuffer | EntryBuffer | Buffers(_) | Strings(_) => {
                &[NumberType::I32; 2]
            }
        }
    }
}

impl WasiSignature {
    /// The function that `module.name` is, if it has that function's type. If not, the reason.
    pub fn of_import(module: &str, name: &str, ty: &ExternType) -> Result<Self, String> {
        let found = Self::named(module, name)
            .ok_or_else(|| format!("`{name}` is no function of WASI preview 1"))?;
        found.check_type(ty).map(|()| found)
    }

    pub(in crate::wasm) fn check_type(self, ty: &ExternType) -> Result<(), String> {
        match ty.numeric_signature() == Some(self.numeric()) {
            true => Ok(()),
            false => Err(format!("WASI's `{}` is `(func {})`", self.name(), self.type_text())),
        }
    }

    pub fn named(module: &str, name: &str) -> Option<Self> {
        let row = names().position(|known| known == name)? as u8;
        Some(Self { row, is_unstable: module == super::WASI_MODULES[1] })
    }

    /// Another function of the same version of WASI.
    pub(super) fn sibling(self, name: &str) -> Self {
        let row = names().position(|known| known == name).expect("it is in the table") as u8;
        Self { row, ..self }
    }

    pub fn module(self) -> &'static str {
        super::WASI_MODULES[usize::from(self.is_unstable)]
    }

    pub fn name(self) -> &'static str {
        FUNCTIONS[usize::from(self.row)].0
    }

    pub fn numeric(self) -> NumericSignature {
        let params = self.parameters().flat_map(|(_, parameter)| parameter.types()).copied();
        let results = if self.name() == "proc_exit" { vec![] } else { vec![NumberType::I32] };
        NumericSignature { params: params.collect(), results }
    }

    pub(in crate::wasm) fn takes_pointers(self) -> bool {
        self.parameters().any(|(_, it)| !matches!(it, I32 | I64 | Descriptor | Position))
    }

    /// Each with the index of its first WebAssembly parameter.
    pub(super) fn parameters(self) -> impl Iterator<Item = (usize, Parameter)> {
        let mut next = 0;
        FUNCTIONS[usize::from(self.row)].1.iter().map(move |&parameter| {
            let first = next;
            next += parameter.types().len();
            let is_older_status = parameter == FILE_STATUS && self.is_unstable;
            (first, if is_older_status { Output(56) } else { parameter })
        })
    }

    /// Its parameters and its result, as the text format spells them.
    pub(super) fn type_text(self) -> String {
        let NumericSignature { params, results } = self.numeric();
        let list = |keyword: &str, types: Vec<NumberType>| {
            let types = Vec::from_iter(types.iter().map(|ty| ty.spelling()));
            (!types.is_empty()).then(|| format!("({keyword} {})", types.join(" ")))
        };
        Vec::from_iter(list("param", params).into_iter().chain(list("result", results))).join(" ")
    }

    /// The size of a subscription, and the offset in it of a clock's id.
    pub(super) fn subscription_layout(self) -> (u32, u32) {
        if self.is_unstable { (56, 24) } else { (48, 16) }
    }
}
