//! Generated components that fill an import: one that traps, or the empty system.
//!
//! Each stubbed import gets a small component whose exports are the members of its interface, so that its
//! instance fills the import as it is. These components have no state and define no resource. One more,
//! the [`system`], does that for them all. So two stubs agree on a resource, and on the time.
//!
//! [`empty`] says what each function of WASI answers, [`code`] writes that as a core module, and
//! [`wrapper`] wraps the module as a component.

pub(super) mod abi;
mod code;
mod empty;
pub(super) mod system;
mod wrapper;

pub(crate) use empty::{RANDOM_INTERFACE, wasi_interfaces};

use super::names::FunctionName;
use super::{Extern, Item, NamedType, StubKind};
use code::{CoreFunction, FunctionWriter};
use empty::Answer;
use system::Service;

/// The name under which a stub exports a function or a type that is not in an interface.
pub(super) const LONE_EXPORT: &str = "item";

pub(super) struct GeneratedStub<'a> {
    pub bytes: Vec<u8>,
    pub imports: Vec<(String, Need<'a>)>,
}

/// What a stub imports. A resource is given by its original declaration.
#[derive(Clone, Copy)]
pub(super) enum Need<'a> {
    Resource(&'a NamedType),
    /// The system's function that makes one.
    Maker(&'a NamedType),
    Service(Service),
}

/// `name` is the import's after any renaming. The empty system must have all that the import asks for,
/// and `can_make` must hold of [`resources_made`].
pub(super) fn generate<'a>(
    import: &'a Extern,
    kind: StubKind,
    name: &str,
    can_make: &dyn Fn(&'a NamedType) -> bool,
) -> GeneratedStub<'a> {
    let resources = import.resources();
    let writer = FunctionWriter { resources: &resources, can_make };
    let functions = import.functions().map(|(member, ty)| {
        let answer = match kind {
            StubKind::Trap => Some(Answer::Trap),
            StubKind::Empty => empty::answer(name, member),
        };
        let function = answer.and_then(|answer| writer.write(ty, answer));
        let title = match import.item {
            Item::Interface(_) => format!("{name}.{member}"),
            _ => name.to_owned(),
        };
        (title, function.expect("the stub has been checked against the import"))
    });
    let functions: Vec<(String, CoreFunction)> = functions.collect();
    wrapper::wrap(import, &resources, &code::module(kind, &functions))
}

/// Why the empty system cannot fill an import of this name, if it cannot.
pub(crate) fn missing_from_empty_system(import: &Extern, name: &str) -> Option<String> {
    if import.has_only_types() {
        return None;
    }
    if !empty::has_interface(name) || !matches!(import.item, Item::Interface(_)) {
        return Some("it has only the interfaces of WASI 0.2".to_owned());
    }
    let resources = import.resources();
    let writer = FunctionWriter { resources: &resources, can_make: &|_| true };
    import.functions().find_map(|(member, ty)| {
        let title = FunctionName::parse(member).title();
        match empty::answer(name, member).map(|answer| writer.write(ty, answer)) {
            Some(Some(_)) => None,
            Some(None) => Some(format!("in WASI, {title} is not `{}`", ty.declaration(member))),
            None => Some(format!("the empty system does not have {title}")),
        }
    })
}

/// The resources that the empty system must be able to make, to fill an import of this name.
pub(super) fn resources_made<'a>(import: &'a Extern, name: &str) -> Vec<&'a NamedType> {
    let resources = import.resources();
    let write =
        |ty, answer, can_make| FunctionWriter { resources: &resources, can_make }.write(ty, answer);
    let made = import.functions().filter_map(|(member, ty)| {
        let answer = empty::answer(name, member)?;
        // Some functions can answer with an error instead.
        let is_needed = write(ty, answer, &|_| false).is_none();
        write(ty, answer, &|_| true)?.made.filter(|_| is_needed)
    });
    made.map(|position| resources[position]).collect()
}

/// The name of a stub's core module, by which a trace knows it.
pub(crate) const fn module_name(kind: StubKind) -> &'static str {
    match kind {
        StubKind::Trap => "bindery:stub",
        StubKind::Empty => "bindery:empty",
    }
}

pub(super) fn assemble(text: &str) -> Vec<u8> {
    let buffer = wast::parser::ParseBuffer::new(text);
    let bytes = buffer.and_then(|buffer| wast::parser::parse::<wast::Wat>(&buffer)?.encode());
    bytes.expect("generated text is well formed")
}
