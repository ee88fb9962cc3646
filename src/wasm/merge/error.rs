//! Why an assembly cannot be merged.

use super::WasmAssembly;
use crate::diagnostic::{Code, Diagnostic, Place, abbreviate, listing};
use crate::wasm::limits;

/// An `instance` is an index into the assembly's, and an `import` into that instance's module's.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum MergeError {
    /// An instance passes pointers to WASI, and nothing can make WASI read them in its memory.
    WasiMemory {
        instance: usize,
        /// The import that it calls, unless the call is through a table or a reference.
        import: Option<usize>,
        function: String,
        obstacle: WasiObstacle,
    },
    /// The `(instance, import)`s through which globals' initial values depend on themselves.
    GlobalCycle(Vec<(usize, usize)>),
    /// An import is passed on from module to module, and none defines it.
    ReexportCycle {
        instance: usize,
        import: usize,
    },
    /// What finally supplies an import does not fit it.
    Misfit {
        instance: usize,
        import: usize,
        reason: String,
    },
    TooMany {
        what: &'static str,
        count: usize,
        most: usize,
    },
    /// With its new indices, a function is larger than engines accept.
    FunctionTooLarge {
        instance: usize,
        function: u32,
    },
    /// A table's first value is another module's global, and is too large to be copied.
    TableInitializer {
        instance: usize,
    },
    /// The validator's reason for refusing the result.
    Rejected(String),
}

/// Why no adapter can stand between a module and WASI.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum WasiObstacle {
    SharedMemory,
    Memory64,
    /// The exported memory can never have a page.
    NoRoom,
    /// The result exports something else as `memory`.
    NameTaken,
    /// With what is wrong with the import.
    UnknownFunction(String),
    /// One import of `importer` also gets pointers into the memory of `other`.
    TwoMemories {
        importer: usize,
        other: usize,
    },
}

impl WasiObstacle {
    /// Whether the empty system, which needs no host and no copying, is free of it.
    pub fn spares_empty_system(&self) -> bool {
        matches!(self, Self::SharedMemory | Self::NoRoom | Self::NameTaken)
    }

    fn explain(&self, error: Diagnostic, user: &str, name: impl Fn(usize) -> String) -> Diagnostic {
        let one_memory = "a host reads only the memory exported as `memory`, so the data of any \
                          other has to be copied through that one";
        let export_it = format!("if only `{user}` needs WASI, export its memory as `memory`");
        let (reason, advice) = match self {
            WasiObstacle::SharedMemory => {
                ("one of the two is shared, so another thread could see the copy".into(), export_it)
            }
            WasiObstacle::NoRoom => (
                "the exported memory has a maximum of 0 pages".into(),
                "raise that maximum, or leave that memory out of the exports".into(),
            ),
            WasiObstacle::NameTaken => (
                "the export `memory` is not a memory".into(),
                "give that export another name under `[wasm] exports`".into(),
            ),
            WasiObstacle::UnknownFunction(reason) => {
                (format!("it is not known what to copy: {reason}"), export_it)
            }
            WasiObstacle::Memory64 => {
                return error
                    .note("WASI preview 1 has 32-bit pointers, and a memory here is 64-bit")
                    .help("build the modules for wasm32");
            }
            WasiObstacle::TwoMemories { importer, other } => {
                let (importer, other) = (name(*importer), name(*other));
                return error
                    .note(format!(
                        "the same import of `{importer}` gets pointers into the memory of `{other}`"
                    ))
                    .help(format!(
                        "have `{user}` import the function itself, or give it its own copy of `{importer}`"
                    ));
            }
        };
        error.note(one_memory).note(reason).help(advice)
    }
}

impl MergeError {
    /// The error in words, with its places in any `.wat` files.
    pub fn diagnostic(&self, assembly: &WasmAssembly) -> Diagnostic {
        let name = |instance: usize| abbreviate(assembly.instances[instance].name.clone());
        match *self {
            MergeError::WasiMemory { instance, import, ref function, ref obstacle } => {
                let (user, function) = (name(instance), abbreviate(function.clone()));
                let how =
                    if import.is_some() { "passes" } else { "may, by an indirect call, pass" };
                let message = format!(
                    "`{user}` {how} pointers to `{function}`, which cannot read its memory"
                );
                let place = import.and_then(|import| place_of(assembly, instance, import));
                let error = Diagnostic::new(Code::WasiMemory, message);
                obstacle.explain(error.at(place, "this takes pointers"), &user, name)
            }
            MergeError::GlobalCycle(ref imports) => {
                let names = imports.iter().map(|&(at, import)| name_of(assembly, at, import));
                let message = format!("globals need their own values, through {}", listing(names));
                let cycle = Diagnostic::new(Code::ValueCycle, message).help(
                    "give one of them a constant, or make it mutable and set it in a function",
                );
                imports.iter().take(LABELS).fold(cycle, |cycle, &(instance, import)| {
                    cycle.at(place_of(assembly, instance, import), "an initial value reads this")
                })
            }
            MergeError::ReexportCycle { instance, import } => {
                let message = format!("nothing defines `{}`", name_of(assembly, instance, import));
                Diagnostic::new(Code::ValueCycle, message)
                    .at(place_of(assembly, instance, import), "this is exported back to itself")
                    .help("bind one import in the cycle to a definition")
            }
            MergeError::Misfit { instance, import, ref reason } => {
                let wanted = &assembly.instances[instance].module.imports[import].ty;
                let input = name_of(assembly, instance, import);
                let message = format!("what fills `{input}` of `{}` does not fit", name(instance));
                Diagnostic::new(Code::LinkTypeMismatch, message)
                    .at(place_of(assembly, instance, import), "")
                    .note(format!("the import is `{}`", abbreviate(wanted.to_string())))
                    .note(reason)
            }
            MergeError::TooMany { what, count, most } => {
                let message = format!("the modules have {count} {what}, and one may have {most}");
                Diagnostic::new(Code::Limit, message).help(FEWER)
            }
            MergeError::FunctionTooLarge { instance, function } => {
                let (owner, most) = (name(instance), limits::FUNCTION_BYTES);
                let message = format!("function {function} of `{owner}` would pass {most} bytes");
                Diagnostic::new(Code::Limit, message)
                    .note("its indices grow longer when it is merged, and engines accept no more")
                    .help("split the function, or build the module with optimisation")
            }
            MergeError::TableInitializer { instance } => {
                let message =
                    format!("a table of `{}` starts with too large a value", name(instance));
                Diagnostic::new(Code::Limit, message)
                    .note("it reads another module's global, which would have to be copied")
                    .help("make the table's type nullable")
            }
            MergeError::Rejected(ref reason) => {
                let message = format!("engines would refuse the merged module: {reason}");
                Diagnostic::new(Code::Limit, abbreviate(message)).help(FEWER)
            }
        }
    }

    pub(super) fn check_limit(what: &'static str, count: usize, most: usize) -> Result<(), Self> {
        if count > most { Err(MergeError::TooMany { what, count, most }) } else { Ok(()) }
    }
}

const FEWER: &str = "make fewer copies, export less, or split the program into several files";

/// How many of a long cycle's places are shown.
const LABELS: usize = 12;

fn place_of(assembly: &WasmAssembly, instance: usize, import: usize) -> Option<Place> {
    let module = assembly.instances[instance].module;
    module.place(module.imports[import].span)
}

fn name_of(assembly: &WasmAssembly, instance: usize, import: usize) -> String {
    let import = &assembly.instances[instance].module.imports[import];
    abbreviate(format!("{}.{}", import.module, import.name))
}
