//! A plan as one closed term, which shows that linking is rebinding:
//!
//! ```text
//! let rec m1_code = <<x1 => X1 | \z[Y1 => 1, Y2 => x1 + 1]. z>>
//! and m1_module = m1_code[X1 => m2_module <<y => X1 | y>>]
//! and ...
//! in m1_module <<y => Y2 | y>>
//! ```

use std::collections::BTreeSet;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::calculus::{Kind, Rebinder, Term, Unbinder};
use crate::data::Shape;
use crate::diagnostic::{Name, Span};
use crate::link::check::cells::CellId;
use crate::link::{InputId, OpenModule, OutputId, PartId, Provider, UnitId};
use crate::module::unbound_term;
use crate::pipeline::plan::Supply;
use crate::pipeline::{Linked, Planned};

/// `None` if the program holds WebAssembly, which is no term.
pub(crate) fn program_term(linked: &Linked, planned: &Planned) -> Option<Term> {
    let main = planned.main.filter(|_| !planned.plan.holds_foreign_code(&linked.link.instances))?;
    Some(linked_term(linked, planned, selection(linked, main)))
}

/// `result` under the definitions of every module in the plan.
pub(crate) fn linked_term(linked: &Linked, planned: &Planned, result: Term) -> Term {
    let mut rebound = |input| rebound(linked, planned, input);
    let shared = planned
        .plan
        .parts
        .iter()
        .copied()
        .filter(|&part| !linked.link.instances.part(part).is_enclosed);
    let mut bindings = module_bindings(linked, shared, &mut rebound);
    for (input, open) in open_modules(planned) {
        bindings
            .push((input_variable(input), open_code(linked, planned, input, open, &mut rebound)));
    }
    let cells = cell_terms(linked, planned).into_values();
    bindings.extend(cells.map(|(input, term)| (input_variable(input), term.clone())));
    Term::new(Kind::LetRec(bindings, result), Span::NOWHERE)
}

/// Each input that is a `<<use m>>`.
pub(super) fn open_modules(planned: &Planned) -> impl Iterator<Item = (InputId, &OpenModule)> {
    planned.plan.special_wires().filter_map(|(input, wire)| match &wire.provider {
        Provider::Code(open) => Some((input, open)),
        _ => None,
    })
}

/// `<<x => X | let rec modules in { outputs }>>`, with the outputs that `input` asks for.
/// `outside` gives the term for each input that the enclosed parts do not fill among themselves.
pub(super) fn open_code(
    linked: &Linked,
    planned: &Planned,
    input: InputId,
    open: &OpenModule,
    outside: &mut dyn FnMut(InputId) -> Option<Term>,
) -> Term {
    let link = &linked.link;
    let mut rebound_inside = |input| match linked.supply(planned, input)? {
        Supply::Output(output, _) if !link.instances.part(output.part).is_enclosed => {
            outside(input)
        }
        Supply::Output(..) | Supply::Caller => rebound(linked, planned, input),
        _ => outside(input),
    };
    let bindings = module_bindings(linked, open.parts(&link.instances), &mut rebound_inside);
    let labels = link.instances.input(input).code_labels();
    let outputs: FxHashMap<_, _> = open.outputs(&link.instances).collect();
    let field = |label| {
        outputs
            .get(label)
            .map_or(Term::new(Kind::Error, Span::NOWHERE), |&output| selection(linked, output))
    };
    let record = Term::construct(
        Shape::Record(labels.into()),
        labels.iter().map(field).collect(),
        Span::NOWHERE,
    );
    let names = open
        .caller_inputs(&link.instances)
        .map(|caller_input| link.instances.port(caller_input).name.member.clone());
    left_to_caller(names, Term::new(Kind::LetRec(bindings, record), Span::NOWHERE))
}

/// Makes open code of a term in which the caller's variables are free.
pub(crate) fn left_to_caller(names: impl Iterator<Item = Name>, body: Term) -> Term {
    let unbinder = |name: Name| Unbinder { variable: caller_variable(&name), ty: None, name };
    let unbinders = BTreeSet::from_iter(names).into_iter().map(unbinder).collect();
    Term::new(Kind::Unbound { unbinders, body }, Span::NOWHERE)
}

/// Each unit's code once, and for each part the rebinding of it.
fn module_bindings(
    linked: &Linked,
    parts: impl Iterator<Item = PartId>,
    rebound: &mut dyn FnMut(InputId) -> Option<Term>,
) -> Vec<(Name, Term)> {
    let link = &linked.link;
    let (mut bindings, mut emitted) = (Vec::new(), FxHashSet::default());
    for part in parts {
        let (unit, interface) = (link.instances.part(part).unit, link.instances.interface(part));
        let name_of = |index: usize| Name::from(interface.inputs[index].name.to_string());
        if emitted.insert(unit) {
            let code = linked.code_of(part);
            let definitions = code.definitions().len() - linked.compiled.tests(unit).len();
            bindings.push((
                code_variable(linked, unit),
                unbound_term(interface, code, definitions, name_of),
            ));
        }
        let mut named = FxHashSet::default();
        let rebinder = |input: InputId| {
            let (value, name) = (rebound(input)?, name_of(input.index));
            named.insert(name.clone()).then_some(Rebinder { name, ty: None, value })
        };
        let rebinders = link.instances.inputs_of(part).filter_map(rebinder).collect();
        let code = Term::variable(code_variable(linked, unit), Span::NOWHERE);
        bindings.push((module_variable(linked, part), code.rebind(rebinders, Span::NOWHERE)));
    }
    bindings
}

/// Each becomes a `let rec` value, which is evaluated once, and has the variable of its first input.
fn cell_terms<'a>(linked: &Linked, planned: &'a Planned) -> IndexMap<CellId, (InputId, &'a Term)> {
    let mut cells = IndexMap::new();
    for (input, _) in planned.plan.special_wires() {
        if let Some(Supply::Cell(cell, term)) = linked.supply(planned, input) {
            cells.entry(cell).or_insert((input, term));
        }
    }
    cells
}

pub(super) fn rebound(linked: &Linked, planned: &Planned, input: InputId) -> Option<Term> {
    Some(match linked.supply(planned, input)? {
        Supply::Output(output, _) => selection(linked, output),
        Supply::Constant(term) => term.clone(),
        Supply::Code => Term::variable(input_variable(input), Span::NOWHERE),
        Supply::Cell(cell, _) => {
            Term::variable(input_variable(cell_terms(linked, planned)[&cell].0), Span::NOWHERE)
        }
        Supply::Export(_) => return None,
        Supply::Witness => no_witness(),
        Supply::Caller => Term::variable(
            caller_variable(&linked.link.instances.port(input).name.to_string()),
            Span::NOWHERE,
        ),
    })
}

pub(super) fn input_variable(input: InputId) -> Name {
    format!("input#{}#{}", input.part.0, input.index).into()
}

/// A term carries no types, so a witness in it is evidence of none.
pub(super) fn no_witness() -> Term {
    Term::integer(-1, Span::NOWHERE)
}

/// `module <<y => Y | y>>`.
pub(crate) fn selection(linked: &Linked, output: OutputId) -> Term {
    let unbinder = Unbinder {
        variable: "y".into(),
        ty: None,
        name: linked.link.instances.output(output).name.clone(),
    };
    let selector =
        Kind::Unbound { unbinders: vec![unbinder], body: Term::variable("y", Span::NOWHERE) };
    Term::variable(module_variable(linked, output.part), Span::NOWHERE)
        .apply(Term::new(selector, Span::NOWHERE), Span::NOWHERE)
}

/// The variable that holds what the caller gives for a name.
fn caller_variable(name: &str) -> Name {
    format!("{name}#caller").into()
}

pub(crate) fn code_variable(linked: &Linked, unit: UnitId) -> Name {
    format!("{}_code#{}", linked.link.instances.library.unit(unit).name, unit.0).into()
}

fn module_variable(linked: &Linked, part: PartId) -> Name {
    format!("{}_module#{}", linked.link.instances.module_of(part), part.0).into()
}
