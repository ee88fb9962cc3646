//! The paper's typing and subtyping rules written out directly, as an oracle for the type checker.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::calculus::{Kind, Operation, Rebinder, Term};
use crate::diagnostic::{FileId, Name};
use crate::syntax::tree::TypeExpr;
use crate::types::{Head, Type, builtin, read_type};

pub const INT: Type = Type::Apply(Head::Int, Vec::new());

pub type PaperContext = BTreeMap<Name, Type>;

pub fn code(context: PaperContext, result: Type) -> Type {
    let names = context.keys().cloned().collect();
    Type::Apply(Head::Code(names), context.into_values().chain([result]).collect())
}

pub fn as_code(ty: &Type) -> Option<(PaperContext, &Type)> {
    let Type::Apply(Head::Code(names), types) = ty else { return None };
    Some((names.iter().cloned().zip(types.iter().cloned()).collect(), types.last()?))
}

pub fn is_subtype(sub: &Type, sup: &Type) -> bool {
    match (sub, sup, as_code(sub).zip(as_code(sup))) {
        (Type::Apply(Head::Int, _), Type::Apply(Head::Int, _), _) => true,
        (Type::Apply(Head::Function, a), Type::Apply(Head::Function, b), _) => {
            is_subtype(&b[0], &a[0]) && is_subtype(&a[1], &b[1])
        }
        (_, _, Some(((needed, a), (given, b)))) => {
            is_subtype(a, b)
                && needed
                    .iter()
                    .all(|(name, ty)| given.get(name).is_some_and(|other| is_subtype(other, ty)))
        }
        _ => false,
    }
}

fn written(ty: &Option<Arc<TypeExpr>>) -> Option<Type> {
    let lookup = &mut |path: &crate::syntax::tree::Path, _| builtin(&path.name.name).ok_or(None);
    Some(read_type(FileId::DETACHED, ty.as_ref()?, lookup, &mut vec![]))
}

pub fn type_of(term: &Term, context: &[(Name, Type)]) -> Option<Type> {
    let under = |more: Vec<(Name, Type)>, body| type_of(body, &[context, &more].concat());
    match term.kind() {
        Kind::Literal(_) => Some(INT),
        Kind::Variable(name) => {
            context.iter().rfind(|(other, _)| other == name).map(|(_, ty)| ty.clone())
        }
        Kind::Operate(Operation::Arithmetic(_), operands) => {
            operands.iter().all(|operand| type_of(operand, context) == Some(INT)).then_some(INT)
        }
        Kind::Lambda { param, ty, body } => {
            Some(Type::function(written(ty)?, under(vec![(param.clone(), written(ty)?)], body)?))
        }
        Kind::Apply(function, argument) => {
            let argument = type_of(argument, context)?;
            let function = match function.kind() {
                Kind::Rebinding { ty: None, rebinders, .. } => {
                    let result = as_code(&argument)?.1.clone();
                    Type::function(code(name_context(rebinders, context)?, result.clone()), result)
                }
                _ => type_of(function, context)?,
            };
            let Type::Apply(Head::Function, parts) = function else { return None };
            is_subtype(&argument, &parts[0]).then(|| parts[1].clone())
        }
        Kind::Unbound { unbinders, body } => {
            let mut names = PaperContext::new();
            for unbinder in unbinders {
                let ty = written(&unbinder.ty)?;
                (*names.entry(unbinder.name.clone()).or_insert(ty.clone()) == ty).then_some(())?;
            }
            let variables = unbinders
                .iter()
                .map(|unbinder| (unbinder.variable.clone(), names[&unbinder.name].clone()))
                .collect();
            Some(code(names, under(variables, body)?))
        }
        Kind::Rebinding { param, ty, rebinders, body } => {
            let ty = written(ty)?;
            let (names, rebound) = as_code(&ty)?;
            (names == name_context(rebinders, context)?).then_some(())?;
            let result = under(vec![(param.clone(), rebound.clone())], body)?;
            Some(Type::function(ty, result))
        }
        _ => None,
    }
}

/// The names of a rebinding map, if each rebinder has a subtype of its annotation.
fn name_context(rebinders: &[Rebinder], context: &[(Name, Type)]) -> Option<PaperContext> {
    let entry = |rebinder: &Rebinder| {
        let ty = written(&rebinder.ty)?;
        is_subtype(&type_of(&rebinder.value, context)?, &ty).then(|| (rebinder.name.clone(), ty))
    };
    rebinders.iter().map(entry).collect()
}
