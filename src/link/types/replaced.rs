//! The types that a passed module puts in the place of a used module's.
//!
//! The file that writes `<<use site>>[store => dry_run]` records them in the type that it asks for,
//! under names like `type store.Store`. So they are checked at every link, also from a `.bmod`, and
//! they follow whatever redirects that file's `use dry_run`.

use super::Types;
use crate::diagnostic::Name;
use crate::module::UseRebinder;
use crate::types::{Head, Type};

pub(in crate::link) struct ReplacedTypes<'a> {
    pub types: &'a Types,
    pub rebinders: &'a [UseRebinder],
    /// The expanded type that the file asks for.
    pub wanted: &'a Type,
}

impl Types {
    /// If the number is an abstract type that comes from a replaced `use`: the rebinder, and the
    /// type's name in the used module.
    pub(in crate::link) fn replaced_type<'a>(
        &'a self,
        number: u32,
        rebinders: &'a [UseRebinder],
    ) -> Option<(&'a UseRebinder, &'a str)> {
        let port = self.instances.port(self.input_behind(number)?);
        let mut rebinders = rebinders.iter().filter(|_| port.is_left_to_caller());
        rebinders.find_map(|rebinder| Some((rebinder, rebinder.member_in(&port.name.member)?)))
    }
}

impl ReplacedTypes<'_> {
    /// How a type with parameters is recorded: applied to these.
    pub fn parameters(count: usize) -> Vec<Type> {
        (0..count).map(|index| Type::fixed_variable("", &format!("a{index}"))).collect()
    }

    /// Applies a recorded type to other arguments than [`Self::parameters`].
    pub fn apply(recorded: &Type, arguments: &[Type]) -> Type {
        fn replace(ty: &Type, parameters: &[Type], arguments: &[Type]) -> Type {
            match (parameters.iter().position(|parameter| parameter == ty), ty) {
                (Some(index), _) => arguments[index].clone(),
                (None, Type::Apply(head, inner)) => {
                    let inner = inner.iter().map(|ty| replace(ty, parameters, arguments));
                    Type::Apply(head.clone(), inner.collect())
                }
                (None, _) => ty.clone(),
            }
        }
        replace(recorded, &Self::parameters(arguments.len()), arguments)
    }

    /// Puts the passed types into an expanded type. The error names a type that none is passed for.
    pub fn substitute(&self, ty: &Type) -> Result<Type, Name> {
        let mut missing = None;
        let result = ty.map_named(&mut |number, arguments| {
            let Some((rebinder, member)) = self.types.replaced_type(number, self.rebinders) else {
                return Type::Apply(Head::Named(number), arguments);
            };
            let recorded = self.recorded(&rebinder.type_name(member));
            if recorded.is_none() {
                missing = Some(rebinder.value_name(member));
            }
            recorded.map_or(Type::Unknown, |recorded| Self::apply(recorded, &arguments))
        });
        missing.map_or(Ok(result), Err)
    }

    fn recorded(&self, name: &Name) -> Option<&Type> {
        let Type::Apply(Head::Code(names), types) = self.wanted else { return None };
        types.get(names.binary_search(name).ok()?)
    }
}
