//! A program's value as JSON, where only its type can tell `{}` from `[]`.

use crate::data::{Fault, KnownType, holds_empty_map, write_json, write_json_as};
use crate::link::Link;
use crate::pipeline::Linked;
use crate::types::{Head, Type};
use crate::vm::Machine;

/// The value on top of the machine. Most need no type, and then `link` is not called.
pub(crate) fn json_of_value(
    machine: &Machine,
    has_trees: bool,
    link: impl FnOnce() -> (Option<Type>, Linked),
) -> Result<String, Fault> {
    if !holds_empty_map(machine, machine.top()) {
        return write_json(machine, machine.top(), has_trees);
    }
    let (ty, linked) = link();
    write_json_as(machine, machine.top(), LinkedType { link: &linked.link, ty }, has_trees)
}

#[derive(Clone)]
struct LinkedType<'a> {
    link: &'a Link,
    /// Expanded.
    ty: Option<Type>,
}

impl LinkedType<'_> {
    fn field_type(&self, constructor: &str, index: usize) -> Option<Type> {
        let Type::Apply(Head::Named(number), arguments) = self.ty.as_ref()? else { return None };
        let (part, definition) = self.link.types.definition(*number);
        let declared =
            definition.constructors().iter().find(|variant| variant.name == constructor)?;
        self.link
            .types
            .expand(part, declared.fields.get(index)?)?
            .instantiate(&definition.params, arguments)
    }
}

impl KnownType for LinkedType<'_> {
    fn argument(&self, index: usize) -> Self {
        Self {
            link: self.link,
            ty: self.ty.as_ref().and_then(|ty| ty.arguments().get(index)).cloned(),
        }
    }

    fn field(&self, constructor: &str, index: usize) -> Self {
        Self { link: self.link, ty: self.field_type(constructor, index) }
    }

    fn may_be_text(&self) -> bool {
        self.ty.as_ref().and_then(Type::head).is_none_or(|head| *head == Head::Str)
    }
}
