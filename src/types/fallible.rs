//! The datatypes that a `do` block can chain: `Option`, `Result`, and any declared like them.

use super::{Constructor, Type, TypeDef, TypeDefKind};
use crate::diagnostic::Name;

#[derive(Clone, Copy)]
pub(crate) struct Fallible {
    /// The constructor that lets the block go on.
    pub success: &'static str,
    /// Which of the type's parameters that holds. The other constructor does not mention it, so a
    /// failure can be passed on as it is.
    pub value: usize,
}

impl Fallible {
    pub fn of(definition: &TypeDef) -> Option<Self> {
        let [first, second] = definition.constructors() else { return None };
        let (success, held, failure) =
            [(first, second), (second, first)].into_iter().find_map(|(a, b)| {
                match (a.name.as_str(), &a.fields[..], b.name.as_str()) {
                    ("Ok", [held], "Err") => Some(("Ok", held, b)),
                    ("Some", [held], "None") => Some(("Some", held, b)),
                    _ => None,
                }
            })?;
        let value = definition.params.iter().position(|it| *held == Type::Variable(it.clone()))?;
        let is_apart = failure.fields.iter().flat_map(Type::parts).all(|part| part != held);
        is_apart.then_some(Self { success, value })
    }

    /// What a type input for this output of this module must turn out to be, if it is one of the two.
    pub fn standard(module: &str, input: &TypeDef, output: &str) -> Option<TypeDef> {
        let constructor = |name: &str, held: Option<&Name>| Constructor {
            name: name.into(),
            fields: Vec::from_iter(held.cloned().map(Type::Variable)),
        };
        let constructors = match (module, output, &input.params[..]) {
            ("std/option", "Option", [value]) => {
                [constructor("None", None), constructor("Some", Some(value))]
            }
            ("std/result", "Result", [error, value]) => {
                [constructor("Ok", Some(value)), constructor("Err", Some(error))]
            }
            _ => return None,
        };
        let kind = TypeDefKind::Input { constructors: constructors.into(), exactly: true };
        Some(TypeDef { kind, ..input.clone() })
    }
}
