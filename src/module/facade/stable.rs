//! Names for a facade's outputs that hold in every release, as a `.bmod` needs.
//!
//! The positions of those outputs follow from how the facade is built, which may change. These names
//! follow from the component alone.

use super::{Facade, FacadeType, TypeOrigin};
use crate::component::Position;
use crate::diagnostic::Name;

/// Each but the last has the import or export that declares it, and its name in WIT.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum StableName {
    Type(Position, Name),
    Function(Position, Name),
    /// The function that drops this resource.
    Drop(Position, Name),
    /// The type from this standard module.
    Standard(Name),
}

impl Facade {
    /// For each output after the component's own exports.
    pub fn stable_names(&self) -> Vec<StableName> {
        let of_type = |ty: &FacadeType| match &ty.origin {
            TypeOrigin::Declared(named) => StableName::Type(named.declared_in, named.name.clone()),
            TypeOrigin::Standard(module) => StableName::Standard((*module).into()),
        };
        let functions = self.functions[..self.callable_functions].iter().map(|function| {
            match function.drops.and_then(|resource| self.types[resource as usize].declaration()) {
                Some(named) => StableName::Drop(named.declared_in, named.name.clone()),
                None => StableName::Function(function.position, function.wit_name.clone()),
            }
        });
        self.types.iter().map(of_type).chain(functions).collect()
    }
}
