//! The components' part of a trace.
//!
//! A group nests its components unchanged, and wasmtime gives each frame's offset in the group. That
//! leads to a core module, to its DWARF, and to the component around it. All of this is read only
//! after a failure.

use std::cell::OnceCell;
use std::ops::Range;

use rustc_hash::FxHashMap;
use wasmparser::{ExternalKind, Parser, Payload, TypeRef};
use wasmtime::{FrameInfo, Trap};

use crate::component::{StubKind, stub_module_name};
use crate::data::Fault;
use crate::engine::call_chain::{CallChain, EndedFrames, calls_of_function};
use crate::engine::source_lines::SourceLines;
use crate::engine::{ComponentGuests, traps};
use crate::vm::OuterCall;

/// The export of the *shim*, a core module with which wit-component forwards calls to imports.
const SHIM_TABLE: &str = "$imports";
const STUB_MODULE: &str = stub_module_name(StubKind::Trap);
const EMPTY_SYSTEM_MODULE: &str = stub_module_name(StubKind::Empty);

/// The functions of one group.
pub(super) struct Functions<'a> {
    modules: Vec<CoreModule<'a>>,
}

#[derive(Default)]
struct CoreModule<'a> {
    /// The name of an instance of the component that holds it. `None` if the linker generated it.
    owner: Option<&'a str>,
    is_shim: bool,
    imported_functions: u32,
    code_start: usize,
    /// Where each function is in the group.
    bodies: Vec<Range<usize>>,
    export_names: FxHashMap<u32, &'a str>,
    custom_sections: FxHashMap<&'a str, &'a [u8]>,
    source_lines: OnceCell<Option<SourceLines<'a>>>,
}

impl<'a> Functions<'a> {
    /// For the group of the instance that was called. Copies of a component share their code, so a
    /// frame is put down to that instance if it can be.
    pub fn new(guests: &'a ComponentGuests, called: usize) -> Self {
        let called = &guests.instances[called];
        let bytes = &guests.groups[called.group].bytes[..];
        let owner_of = |component: &[u8]| {
            let group = guests.instances.iter().filter(|other| other.group == called.group);
            let mut candidates = [called].into_iter().chain(group);
            candidates.find(|it| it.component.bytes == component).map(|it| it.name.as_str())
        };
        let (mut modules, mut owned) = (Vec::<CoreModule>::new(), None::<(Range<usize>, &str)>);
        for payload in Parser::new(0).parse_all(bytes).map_while(Result::ok) {
            match payload {
                Payload::ComponentSection { unchecked_range, .. } => {
                    let range = offsets(unchecked_range);
                    if let Some(owner) = owner_of(&bytes[range.clone()]) {
                        owned = Some((range, owner));
                    }
                }
                Payload::ModuleSection { unchecked_range, .. } => {
                    let start = offsets(unchecked_range).start;
                    let around = owned.as_ref().filter(|(range, _)| range.contains(&start));
                    let owner = around.map(|&(_, owner)| owner);
                    modules.push(CoreModule { owner, ..CoreModule::default() });
                }
                other => modules.last_mut().map_or((), |module| module.read(other)),
            }
        }
        Self { modules }
    }

    pub fn add_frames(&self, chain: &mut CallChain, ended: &EndedFrames) {
        let known = ended.frames.iter().filter_map(|frame| Some((frame, self.module_of(frame)?)));
        let shown = Vec::from_iter(known.filter(|(frame, module)| module.shows(frame)));
        let share_a_line = |(a, module): &(&FrameInfo, &CoreModule<'a>),
                            (b, other): &(&FrameInfo, &CoreModule<'a>)| {
            std::ptr::eq(*module, *other)
                && a.func_index() == b.func_index()
                && (a.module_offset() == b.module_offset() || module.source_lines().is_none())
        };
        chain.add_wasm_frames(shown.chunk_by(share_a_line), |(frame, module)| {
            module.calls_in(frame)
        });
        if ended.is_cut_short {
            chain.add_unrecorded();
        }
    }

    /// `None` for the adapters that wasmtime puts between two components.
    fn module_of(&self, frame: &FrameInfo) -> Option<&CoreModule<'a>> {
        let offset = frame.module_offset()?;
        self.modules.iter().find(|module| {
            let defined = frame.func_index().checked_sub(module.imported_functions);
            let body = defined.and_then(|index| module.bodies.get(index as usize));
            body.is_some_and(|body| body.contains(&offset))
        })
    }
}

/// The fault if the error is the trap of a stub, or of the empty system.
pub(super) fn fault_in_stub(error: &wasmtime::Error, ended: &EndedFrames) -> Option<Fault> {
    let is_unreachable = error.downcast_ref() == Some(&Trap::UnreachableCodeReached);
    let frame = ended.frames.first().filter(|_| is_unreachable)?;
    match (frame.module().name()?, frame.func_name()?) {
        (STUB_MODULE, function) => Some(traps::stub_called(function)),
        (EMPTY_SYSTEM_MODULE, function) if function.starts_with("wasi:cli/exit") => {
            Some(traps::exit_from_empty_system())
        }
        _ => None,
    }
}

impl<'a> CoreModule<'a> {
    fn read(&mut self, payload: Payload<'a>) {
        match payload {
            Payload::ImportSection(imports) => {
                let types = imports.into_imports().map_while(Result::ok).map(|import| import.ty);
                let functions =
                    types.filter(|ty| matches!(ty, TypeRef::Func(_) | TypeRef::FuncExact(_)));
                self.imported_functions = functions.count() as u32;
            }
            Payload::ExportSection(exports) => {
                for export in exports.into_iter().map_while(Result::ok) {
                    self.is_shim |= export.name == SHIM_TABLE;
                    if export.kind == ExternalKind::Func {
                        self.export_names.entry(export.index).or_insert(export.name);
                    }
                }
            }
            Payload::CodeSectionStart { unchecked_range, .. } => {
                self.code_start = offsets(unchecked_range).start
            }
            Payload::CodeSectionEntry(body) => self.bodies.push(offsets(body.range())),
            Payload::CustomSection(section) => {
                self.custom_sections.entry(section.name()).or_insert(section.data());
            }
            _ => {}
        }
    }

    fn shows(&self, frame: &FrameInfo) -> bool {
        match frame.module().name() {
            Some(STUB_MODULE | EMPTY_SYSTEM_MODULE) => frame.func_name().is_some(),
            _ => self.owner.is_some() && !self.is_shim,
        }
    }

    fn source_lines(&self) -> Option<&SourceLines<'a>> {
        let read = || SourceLines::new(|name| self.custom_sections.get(name).copied());
        self.source_lines.get_or_init(read).as_ref()
    }

    fn calls_in(&self, frame: &FrameInfo) -> Vec<OuterCall> {
        let index = frame.func_index();
        let name = frame.func_name().or(self.export_names.get(&index).copied());
        let Some(owner) = self.owner else {
            let name = format!("the stub for {}", name.unwrap_or_default());
            return vec![OuterCall::Wasm { name, source: None }];
        };
        let address = frame.module_offset().map(|offset| (offset - self.code_start) as u64);
        let from_dwarf =
            self.source_lines().zip(address).and_then(|(lines, at)| lines.calls_at(at));
        calls_of_function(owner, (index, name), from_dwarf.unwrap_or_default())
    }
}

fn offsets(range: Range<u64>) -> Range<usize> {
    range.start as usize..range.end as usize
}
