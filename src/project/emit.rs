//! A plan as one closed term, which shows that linking is rebinding:
//!
//! ```text
//! let rec m1_code = <<x1 => X1 | \z[Y1 => 1, Y2 => x1 + 1]. z>>
//! and m1_module = m1_code[X1 => m2_module <<y => X1 | y>>]
//! and ...
//! in m1_module <<y => Y2 | y>>
//! ```

use rustc_hash::FxHashSet;

use super::{Build, Linked};
use crate::calculus::{Kind, Rebinder, Term, Unbinder};
use crate::diagnostic::{Name, Span};
use crate::link::{InputId, OutputId, PartId, Provider, UnitId};
use crate::module::{InputSort, unbound_term};
use crate::syntax::tree::Literal;

const NOWHERE: Span = Span { start: 0, end: 0 };

pub(crate) fn program_term(build: &Build, linked: &Linked, main: OutputId) -> Term {
    linked_term(build, linked, selection(build, main))
}

/// `result` under the definitions of every module in the plan.
pub(super) fn linked_term(build: &Build, linked: &Linked, result: Term) -> Term {
    let linker = build.linker();
    let (mut bindings, mut emitted) = (Vec::new(), FxHashSet::default());
    for &part in &linked.plan.parts {
        let (unit, interface) = (linker.part(part).unit, linker.interface(part));
        let name_of = |index: usize| Name::from(interface.inputs[index].wanted.to_string());
        if emitted.insert(unit) {
            let code = build.code(unit);
            let definitions = code.definitions().len() - build.tests(unit).len();
            bindings.push((
                code_variable(build, unit),
                unbound_term(interface, code, definitions, name_of),
            ));
        }
        let mut named = FxHashSet::default();
        let values = linked
            .plan
            .wires_of(part)
            .filter(|(input, _)| !matches!(linker.input(*input).sort, InputSort::Type(_)));
        let rebinders =
            values.filter(|(input, _)| named.insert(name_of(input.index))).map(|(input, wire)| {
                Rebinder {
                    name: name_of(input.index),
                    ty: None,
                    value: rebinder(build, linked, input, &wire.provider),
                }
            });
        let code = Term::variable(code_variable(build, unit), NOWHERE);
        bindings.push((module_variable(build, part), code.rebind(rebinders.collect(), NOWHERE)));
    }
    Term::new(Kind::LetRec(bindings, result), NOWHERE)
}

fn rebinder(build: &Build, linked: &Linked, input: InputId, provider: &Provider) -> Term {
    match provider {
        Provider::Output(output, _) => selection(build, *output),
        Provider::Caller => {
            Term::variable(caller_variable(&build.linker().port(input).wanted.to_string()), NOWHERE)
        }
        // A term carries no types, so a witness in it is evidence of none.
        _ => linked
            .constants
            .get(&input)
            .cloned()
            .unwrap_or_else(|| Term::literal(Literal::Int(-1), NOWHERE)),
    }
}

/// `module <<y => Y | y>>`.
pub(super) fn selection(build: &Build, output: OutputId) -> Term {
    let unbinder = Unbinder {
        variable: "y".into(),
        ty: None,
        name: build.linker().output(output).name.clone(),
    };
    let selector = Kind::Unbound { unbinders: vec![unbinder], body: Term::variable("y", NOWHERE) };
    Term::variable(module_variable(build, output.part), NOWHERE)
        .apply(Term::new(selector, NOWHERE), NOWHERE)
}

/// The variable that holds what a plugin's caller gives for a name.
pub(super) fn caller_variable(name: &str) -> Name {
    format!("{name}#caller").into()
}

fn code_variable(build: &Build, unit: UnitId) -> Name {
    format!("{}_code#{}", build.linker().library.unit(unit).name, unit.0).into()
}

fn module_variable(build: &Build, part: PartId) -> Name {
    format!("{}_module#{}", build.linker().module_of(part), part.0).into()
}
