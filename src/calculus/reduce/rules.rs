//! The reduction rules, one function each. Every operand in an evaluation position is a value.

use super::operations::{Terms, operate};
use crate::calculus::{Arm, Kind, Pattern, Rebinder, Term, Unbinder};
use crate::data::{Fault, Shape};
use crate::data::{Store, View, show_briefly};
use crate::diagnostic::{Name, listing};

/// The first five are the paper's. A step inside a context is named by the rule at its redex.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Rule {
    Sum,
    App,
    AppRebindOk,
    AppRebindErr,
    ContError,
    Arith,
    Compare,
    Join,
    Interpolate,
    Field,
    Update,
    Primitive,
    If,
    Let,
    LetRec,
    Unfold,
    Match,
}

impl std::fmt::Display for Rule {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Rule::AppRebindOk => out.write_str("AppRebindOK"),
            Rule::AppRebindErr => out.write_str("AppRebindERR"),
            other => write!(out, "{other:?}"),
        }
    }
}

/// The rule that fired and what it gave: a term, or `error` for the reason in the fault.
pub(super) type Step = (Rule, Result<Term, Fault>);

/// Applies the rule for a redex. Fails if the term is stuck or passes a limit.
pub(super) fn contract(redex: &Term) -> Result<Step, Fault> {
    match redex.kind() {
        Kind::Apply(function, argument) => match (function.kind(), argument.kind()) {
            (Kind::Lambda { param, body, .. }, _) => app(param, body, argument),
            (
                Kind::Rebinding { param, rebinders, body, .. },
                Kind::Unbound { unbinders, body: code },
            ) => Ok(app_rebind_ok(param, rebinders, body, unbinders, code)
                .unwrap_or_else(|| app_rebind_err(rebinders, unbinders))),
            (Kind::Rebinding { .. }, _) => Err(Terms.view(argument).is_not("open code")),
            _ => Err(Terms.view(function).is_not("a function")),
        },
        Kind::Operate(operation, operands) => operate(operation, operands, redex.span()),
        Kind::If(condition, yes, no) => if_then_else(condition, yes, no),
        Kind::Let(variable, value, body) => Ok((Rule::Let, app(variable, body, value)?.1)),
        Kind::Match(subject, arms) => match_arms(subject, arms, redex),
        Kind::Variable(name) => Err(Fault::Stuck(format!("the variable `{name}` is free"))),
        _ => Err(Fault::Stuck("this is no redex".to_owned())),
    }
}

/// `(λx.t) v → t{x ↦ v}`
fn app(param: &Name, body: &Term, argument: &Term) -> Result<Step, Fault> {
    if let Kind::Unbound { .. } = argument.kind()
        && let free = argument.free_variables()
        && !free.is_empty()
    {
        return Err(Fault::Stuck(format!(
            "open code is a value only when its unbinders cover its variables, and these miss {}",
            listing(free)
        )));
    }
    Ok((Rule::App, Ok(body.substitute([(param.clone(), argument.clone())]))))
}

/// `(λx[s].t) ⟨r | t'⟩ → t{x ↦ t'{y ↦ s(r(y))}}`, if `s` has every name of `r`.
/// Neither the rebinders nor the rebound code are evaluated.
fn app_rebind_ok(
    param: &Name,
    rebinders: &[Rebinder],
    body: &Term,
    unbinders: &[Unbinder],
    code: &Term,
) -> Option<Step> {
    let rebound = |unbinder: &Unbinder| {
        let rebinder = rebinders.iter().find(|rebinder| rebinder.name == unbinder.name)?;
        Some((unbinder.variable.clone(), rebinder.value.clone()))
    };
    let closed = code.substitute(unbinders.iter().map(rebound).collect::<Option<Vec<_>>>()?);
    Some((Rule::AppRebindOk, Ok(body.substitute([(param.clone(), closed)]))))
}

/// `(λx[s].t) ⟨r | t'⟩ → error`, if `s` lacks a name of `r`.
fn app_rebind_err(rebinders: &[Rebinder], unbinders: &[Unbinder]) -> Step {
    let sorted = |mut names: Vec<Name>| {
        names.sort();
        names.dedup();
        names
    };
    let needed = sorted(unbinders.iter().map(|unbinder| unbinder.name.clone()).collect());
    let given = sorted(rebinders.iter().map(|rebinder| rebinder.name.clone()).collect());
    (Rule::AppRebindErr, Err(Fault::MissingRebinding { needed, given }))
}

fn if_then_else(condition: &Term, yes: &Term, no: &Term) -> Result<Step, Fault> {
    match Terms.view(condition) {
        View::Bool(holds) => Ok((Rule::If, Ok(if holds { yes } else { no }.clone()))),
        other => Err(other.is_not("a boolean")),
    }
}

/// Selects the first case whose pattern matches. A guard becomes an `if`, whose `else` tries the
/// other cases.
fn match_arms(subject: &Term, arms: &[Arm], redex: &Term) -> Result<Step, Fault> {
    for (index, arm) in arms.iter().enumerate() {
        let mut bound = Vec::new();
        if !matches_pattern(&arm.pattern, subject, &mut bound) {
            continue;
        }
        let mut result = arm.body.substitute(bound.clone());
        if let Some(guard) = &arm.guard {
            let others = [&arms[..index], &arms[index + 1..]].concat();
            let others = Term::new(Kind::Match(subject.clone(), others), redex.span());
            result = Term::new(Kind::If(guard.substitute(bound), result, others), redex.span());
        }
        return Ok((Rule::Match, Ok(result)));
    }
    Err(Fault::Stuck(format!("no case fits {}", show_briefly(&Terms, subject))))
}

fn matches_pattern(pattern: &Pattern, value: &Term, bound: &mut Vec<(Name, Term)>) -> bool {
    let view = Terms.view(value);
    match (pattern, &view) {
        (Pattern::Wildcard, _) => true,
        (Pattern::Variable(name), _) => {
            bound.push((name.clone(), value.clone()));
            true
        }
        (Pattern::Literal(literal), _) => view.is_literal(literal),
        (Pattern::Data(Shape::Record(labels), patterns), View::Data(Shape::Record(_), fields)) => {
            labels.iter().zip(patterns).all(|(label, pattern)| {
                view.field_index(label)
                    .is_ok_and(|index| matches_pattern(pattern, &fields[index], bound))
            })
        }
        (Pattern::Data(wanted, patterns), View::Data(shape, fields)) => {
            wanted == *shape
                && patterns.len() == fields.len()
                && patterns
                    .iter()
                    .zip(*fields)
                    .all(|(pattern, field)| matches_pattern(pattern, field, bound))
        }
        (Pattern::Data(..), _) => false,
    }
}
