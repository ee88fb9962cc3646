//! The datatypes that a `do` block can chain: `Option`, `Result`, and any declared like them.

use super::{Constructor, Type, TypeDef, TypeDefKind};
use crate::diagnostic::Name;

#[derive(Clone, Copy)]
pub(crate) struct Fallible {
    /// The constructor, `Ok` or `Some`, with which the block continues to its next statement.
    pub success: &'static str,
    /// The position of the type parameter that `success` holds. The other constructor does not
    /// mention that parameter, so a failure can be returned unchanged.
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
        let value =
            definition.params.iter().position(|param| *held == Type::Variable(param.clone()))?;
        let failure_is_independent =
            failure.fields.iter().flat_map(Type::parts).all(|part| part != held);
        failure_is_independent.then_some(Self { success, value })
    }

    /// If `module.output` is the standard `Option` or `Result`, returns the type input `input` with
    /// exactly that type's constructors required of it.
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
