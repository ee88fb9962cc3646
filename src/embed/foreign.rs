//! Rust values and functions as terms that can fill an input.

use std::cell::RefCell;
use std::rc::Rc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::datatypes::Datatypes;
use super::deserialize::read;
use super::mismatch::Mismatch;
use super::reflect::RustType;
use super::rust_value::RustValue;
use super::serialize::to_rust_value;
use crate::calculus::Term;
use crate::data::{Fault, Primitive, Shape};
use crate::diagnostic::{Code, Diagnostic, Name, Span};
use crate::link::{InputId, Link};
use crate::types::{Head, Type};
use crate::vm::{Lent, Machine};
use crate::wasm::Number;

type RustFunction = RefCell<dyn FnMut(&Machine, &Lent) -> Result<RustValue, Mismatch>>;

pub(super) enum Foreign {
    Value(Result<RustValue, Mismatch>),
    Function { arguments: RustType, result: RustType, function: Rc<RustFunction> },
}

impl Foreign {
    pub fn value(value: impl Serialize) -> Self {
        Self::Value(to_rust_value(value))
    }

    pub fn function<A: DeserializeOwned, R: Serialize + DeserializeOwned>(
        mut function: impl FnMut(A) -> R + 'static,
    ) -> Self {
        let untyped = move |machine: &Machine, arguments: &Lent| {
            to_rust_value(function(read(machine, arguments)?))
        };
        Self::Function {
            arguments: RustType::of::<A>(),
            result: RustType::of::<R>(),
            function: Rc::new(RefCell::new(untyped)),
        }
    }

    /// The value as a number, if it is one, for binding to a WebAssembly global.
    pub fn number(&self) -> Option<Number> {
        match *self {
            Self::Value(Ok(RustValue::Signed(n))) => Some(Number::Integer(n)),
            Self::Value(Ok(RustValue::Unsigned(n))) => n.try_into().ok().map(Number::Integer),
            Self::Value(Ok(RustValue::Single(x))) => Some(Number::Float(x.into())),
            Self::Value(Ok(RustValue::Double(x))) => Some(Number::Float(x)),
            _ => None,
        }
    }

    /// Checks the value or function against the input's type and registers it with the machine.
    /// Returns a term that calls it.
    pub fn term(
        &self,
        link: &Link,
        input: InputId,
        machine: &mut Machine,
    ) -> Result<Term, Box<Diagnostic>> {
        let name = link.instances.port(input).name.to_string();
        let ty = link.types.of_input(input).unwrap_or(Type::Unknown);
        self.term_at(&name, &ty, Datatypes::new(link, &ty), machine).map_err(|reason| {
            let needs = format!(
                "`{}` needs `{}`",
                link.instances.module_of(input.part),
                link.types.show(&ty)
            );
            let error = Diagnostic::new(
                Code::LinkTypeMismatch,
                format!("what Rust binds to `{name}` does not fit it: {reason}"),
            );
            error.at(link.instances.input_place(input), needs).into()
        })
    }

    fn term_at(
        &self,
        name: &str,
        ty: &Type,
        datatypes: Datatypes,
        machine: &mut Machine,
    ) -> Result<Term, Mismatch> {
        let (arguments, result, function) = match self {
            Self::Value(value) => {
                let (value, ty) = (value.clone()?, ty.clone());
                datatypes.datum(&value, &ty)?;
                // Converted again on each use, because cloning a deep `Datum` could overflow the
                // stack.
                let number = machine.add_foreign(move |_, _| {
                    datatypes.datum(&value, &ty).map_err(|reason| Fault::raised(reason.0))
                });
                return Ok(foreign_call(Primitive::ForeignCall, number, 0));
            }
            Self::Function { arguments, result, function } => (arguments, result, function.clone()),
        };
        let (params, returned) = ty.signature();
        let (primitive, returned) = match returned {
            Type::Apply(Head::Io, inner) => (Primitive::ForeignAction, inner[0].clone()),
            _ => (Primitive::ForeignCall, returned.clone()),
        };
        let taken = match params[..] {
            [only] => only.clone(),
            _ => Type::Apply(Head::Tuple, params.iter().copied().cloned().collect()),
        };
        for (verb, rust, own) in [("takes", arguments, &taken), ("returns", result, &returned)] {
            if !rust.is_compatible_with(own, &datatypes) {
                return Err(Mismatch(format!(
                    "the function {verb} `{}`, which is no `{}`",
                    rust.name,
                    datatypes.show(own)
                )));
            }
        }
        let name = name.to_owned();
        let number = machine.add_foreign(move |machine, arguments| {
            let called = function.borrow_mut()(machine, arguments);
            let converted = called.and_then(|result| datatypes.datum(&result, &returned));
            converted
                .map_err(|reason| Fault::raised(format!("in the Rust function `{name}`: {reason}")))
        });
        Ok(foreign_call(primitive, number, params.len()))
    }
}

/// `\a b. @primitive number (a, b)`.
fn foreign_call(primitive: Primitive, number: usize, arity: usize) -> Term {
    let params: Vec<Name> = (0..arity).map(|index| format!("x#{index}").into()).collect();
    let mut arguments: Vec<_> =
        params.iter().map(|param| Term::variable(param.clone(), Span::NOWHERE)).collect();
    let arguments = if arity == 1 {
        arguments.remove(0)
    } else {
        Term::construct(Shape::Tuple, arguments, Span::NOWHERE)
    };
    let operands = vec![Term::integer(number as i64, Span::NOWHERE), arguments];
    let call = Term::primitive(primitive, operands, Span::NOWHERE);
    params.into_iter().rev().fold(call, |body, param| Term::lambda(param, body, Span::NOWHERE))
}
