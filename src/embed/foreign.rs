//! Rust values and functions as terms that can fill an input.

use std::cell::RefCell;
use std::rc::Rc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::convert::{Converter, read};
use super::shapes::RustType;
use crate::calculus::{Fault, Kind, Operation, Primitive, Shape, Term};
use crate::diagnostic::{Code, Diagnostic, Name, Span};
use crate::link::{InputId, Linker};
use crate::module::InputSort;
use crate::syntax::tree::Literal;
use crate::types::{Head, Type};
use crate::vm::Machine;

const NOWHERE: Span = Span { start: 0, end: 0 };

type Function = RefCell<dyn FnMut(Value) -> serde_json::Result<Value>>;

pub(super) enum Foreign {
    Value(serde_json::Result<Value>),
    Function { arguments: RustType, result: RustType, function: Rc<Function> },
}

impl Foreign {
    pub fn value(value: impl Serialize) -> Self {
        Self::Value(serde_json::to_value(value))
    }

    pub fn function<A: DeserializeOwned, R: Serialize + DeserializeOwned>(
        mut function: impl FnMut(A) -> R + 'static,
    ) -> Self {
        let on_json =
            move |arguments| serde_json::to_value(function(serde_json::from_value(arguments)?));
        Self::Function {
            arguments: RustType::of::<A>(),
            result: RustType::of::<R>(),
            function: Rc::new(RefCell::new(on_json)),
        }
    }

    /// Checks it against an input, and gives the term that reaches it through the machine.
    pub fn term(
        &self,
        linker: &Linker,
        input: InputId,
        machine: &mut Machine,
    ) -> Result<Term, Box<Diagnostic>> {
        let name = linker.port(input).wanted.to_string();
        let ty = match &linker.input(input).sort {
            InputSort::Value(ty) => linker.expand(input.part, ty).unwrap_or(Type::Unknown),
            _ => Type::Unknown,
        };
        self.term_at(&name, &ty, Converter::new(linker, &ty), machine).map_err(|reason| {
            let needs =
                format!("`{}` needs `{}`", linker.module_of(input.part), linker.show_expanded(&ty));
            let error = Diagnostic::new(
                Code::LinkTypeMismatch,
                format!("what Rust binds to `{name}` does not fit it: {reason}"),
            );
            error.at(linker.input_place(input), needs).into()
        })
    }

    fn term_at(
        &self,
        name: &str,
        ty: &Type,
        converter: Converter,
        machine: &mut Machine,
    ) -> Result<Term, String> {
        let (arguments, result, function) = match self {
            Self::Value(value) => {
                let datum = converter.datum(value.as_ref().map_err(ToString::to_string)?, ty)?;
                return Ok(calling(
                    Primitive::ForeignCall,
                    machine.add_foreign(move |_, _| Ok(datum.clone())),
                    0,
                ));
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
            if !rust.may_be(own, &converter) {
                return Err(format!(
                    "the function {verb} `{}`, which is no `{}`",
                    rust.name,
                    converter.show(own)
                ));
            }
        }
        let name = name.to_owned();
        let number = machine.add_foreign(move |machine, arguments| {
            let called = read(machine, arguments)
                .and_then(|it| function.borrow_mut()(it).map_err(|cause| cause.to_string()));
            let converted = called.and_then(|result| converter.datum(&result, &returned));
            converted
                .map_err(|reason| Fault::raised(format!("in the Rust function `{name}`: {reason}")))
        });
        Ok(calling(primitive, number, params.len()))
    }
}

/// `\a b. @primitive number (a, b)`.
fn calling(primitive: Primitive, number: usize, arity: usize) -> Term {
    let params: Vec<Name> = (0..arity).map(|index| format!("x#{index}").into()).collect();
    let mut arguments: Vec<_> =
        params.iter().map(|param| Term::variable(param.clone(), NOWHERE)).collect();
    let arguments = if arity == 1 {
        arguments.remove(0)
    } else {
        Term::construct(Shape::Tuple, arguments, NOWHERE)
    };
    let operands = vec![Term::literal(Literal::Int(number as i64), NOWHERE), arguments];
    let call = Term::new(Kind::Operate(Operation::Primitive(primitive), operands), NOWHERE);
    params.into_iter().rev().fold(call, |body, param| Term::lambda(param, body, NOWHERE))
}
