//! What messages call the program's types. Two different types never get one name.

use super::{InputId, Linker, PartId};
use crate::diagnostic::{Name, abbreviate, abbreviate_both};
use crate::module::{InputSort, Wanted};
use crate::types::Type;

impl Linker {
    /// `module.Type` for a datatype, and the input's name for a type that nothing fills.
    pub fn type_name(&self, number: u32) -> Name {
        let (part, index) = self.types.entry(number);
        match self.type_input(part, index) {
            Some(input) => self.input_title(input).into(),
            None => format!("{}.{}", self.module_of(part), self.datatype_title(part, index)).into(),
        }
    }

    /// What the part's instance calls one of its types.
    pub(super) fn datatype_title(&self, part: PartId, index: u32) -> &Name {
        let declared = &self.interface(part).types[index as usize].name;
        self.datatype_at(part, index).map_or(declared, |datatype| &datatype.title)
    }

    /// An input's name as the manifest leaves it.
    pub fn input_title(&self, input: InputId) -> String {
        let wanted @ Wanted { module, name } = &self.port(input).wanted;
        let module =
            module.as_ref().filter(|_| matches!(self.input(input).sort, InputSort::Type(_)));
        let datatype = module.and_then(|it| self.instance(self.find(it)?).datatype(name));
        match module.zip(datatype) {
            Some((module, datatype)) => format!("{module}.{}", datatype.title),
            None => wanted.to_string(),
        }
    }

    /// Names for the types in one message. Several modules may each leave a type `T` open.
    pub(super) fn names_apart<'a>(&'a self, types: [&'a Type; 2]) -> impl Fn(u32) -> Name {
        move |number| {
            let name = self.type_name(number);
            let (part, index) = self.types.entry(number);
            let mut others = types.iter().flat_map(|ty| ty.named()).filter(|&it| it != number);
            match self.type_input(part, index).is_some()
                && others.any(|it| self.type_name(it) == name)
            {
                true => format!("{name} (of {})", self.module_of(part)).into(),
                false => name,
            }
        }
    }

    pub fn show_expanded(&self, ty: &Type) -> String {
        abbreviate(ty.show(&|number| self.type_name(number)))
    }

    /// Two expanded types that a message contrasts.
    pub fn show_apart(&self, types: [&Type; 2]) -> [String; 2] {
        let name_of = self.names_apart(types);
        abbreviate_both(types.map(|ty| ty.show(&name_of)))
    }
}
