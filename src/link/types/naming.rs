//! What messages call expanded types. Two different types in one message never get one name.

use super::Types;
use crate::diagnostic::{Name, abbreviate, abbreviate_both};
use crate::types::Type;

impl Types {
    /// `module.Type` for a datatype, and the input's name for a type that nothing fills.
    pub fn name(&self, number: u32) -> Name {
        let (instances, (part, index)) = (&self.instances, self.entry(number));
        match self.input_behind(number) {
            Some(input) => instances.input_title(input).into(),
            None => format!(
                "{}.{}",
                instances.home_of_type(part, index),
                instances.type_title(part, index)
            )
            .into(),
        }
    }

    pub fn show(&self, ty: &Type) -> String {
        abbreviate(ty.show(&|number| self.name(number)))
    }

    /// Two types that a message contrasts.
    pub fn show_apart(&self, types: [&Type; 2]) -> [String; 2] {
        let name_of = self.names_apart(types);
        abbreviate_both(types.map(|ty| ty.show(&name_of)))
    }

    /// Names for the numbers in these types. Several modules may each leave a type `T` open, and then
    /// each is named with its module.
    pub(in crate::link) fn names_apart<'a>(&'a self, types: [&'a Type; 2]) -> impl Fn(u32) -> Name {
        move |number| {
            let name = self.name(number);
            let mut others =
                types.iter().flat_map(|ty| ty.named()).filter(|&other| other != number);
            match self.input_behind(number) {
                Some(input) if others.any(|other| self.name(other) == name) => {
                    format!("{name} (of {})", self.instances.module_of(input.part)).into()
                }
                _ => name,
            }
        }
    }
}
