//! `{ cell = "..." }`: one cell for a line of a manifest, shared by every input that it fills.
//!
//! What one module puts in, another takes out. So they must agree on the type exactly, and it may
//! hold no variable, which each could read in its own way.

use rustc_hash::FxHashMap;

use crate::diagnostic::{Code, Diagnostic};
use crate::link::{InputId, Link, Wire, describe};
use crate::manifest::Snippet;
use crate::types::{Head, Type};

/// Tells the cells of one link apart, by the address of each one's snippet.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct CellId(usize);

impl CellId {
    pub fn of(snippet: &Snippet) -> Self {
        Self(std::ptr::from_ref(snippet).addr())
    }
}

/// The first input that each cell was found to fill, and its type.
#[derive(Default)]
pub(crate) struct Cells(FxHashMap<CellId, (InputId, Type)>);

impl Cells {
    /// The type of what the cell holds, if it can fill an input of the expanded type `wanted`.
    pub fn contents(
        &mut self,
        link: &Link,
        input: InputId,
        wire: &Wire,
        snippet: &Snippet,
        wanted: &Type,
    ) -> Result<Type, Box<Diagnostic>> {
        let name = &link.instances.port(input).name;
        let needs = |error, input: InputId, ty: &Type| {
            let label = format!(
                "`{}` needs `{}`",
                link.instances.module_of(input.part),
                link.types.show(ty)
            );
            describe::label_input(&link.instances, error, input, label)
        };
        let refuse = |problem: &str, advice: &str| {
            let error = Diagnostic::new(
                Code::LinkTypeMismatch,
                format!("`{name}` is bound to a cell, but {problem}"),
            );
            needs(error.at(wire.place, "bound here"), input, wanted).help(advice)
        };
        let Some(contents) = held_by(link, wanted) else {
            let advice =
                "declare it as `cell.Cell T`, or bind a constant with `{ expr = \"...\" }`";
            return Err(refuse("its type is no `Cell` of `std/cell`", advice).into());
        };
        if contents.parts().any(|part| matches!(part, Type::Variable(_))) {
            let advice = "write a definite type, or make that part a type input with `import type`";
            return Err(refuse("its type holds a variable", advice).into());
        }
        let (first, agreed) = self.0.entry(CellId::of(snippet)).or_insert((input, wanted.clone()));
        if link.types.canonical(agreed) != link.types.canonical(wanted) {
            let advice = "give them one type, or a cell each under `[module.NAME.bind]`";
            let error = refuse("the inputs that share it differ in type", advice);
            return Err(needs(error, *first, agreed).into());
        }
        Ok(contents.clone())
    }
}

fn held_by<'t>(link: &Link, ty: &'t Type) -> Option<&'t Type> {
    let (&Head::Named(number), [contents]) = (ty.head()?, ty.arguments()) else { return None };
    (link.instances.unit(link.types.definition(number).0).name == "std/cell").then_some(contents)
}
