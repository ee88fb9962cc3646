//! A plan as one closed term, which shows that linking is rebinding:
//!
//! ```text
//! let rec m1_code = <<x1 => X1 | \z[Y1 => 1, Y2 => x1 + 1]. z>>
//! and m1_module = m1_code[X1 => m2_module <<y => X1 | y>>]
//! and ...
//! in m1_module <<y => Y2 | y>>
//! ```

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use crate::calculus::{Kind, Rebinder, Term, Unbinder};
use crate::diagnostic::{Name, Span};
use crate::link::{InputId, OutputId, PartId, UnitId};
use crate::module::unbound_term;
use crate::pipeline::cells::CellId;
use crate::pipeline::plan::Supply;
use crate::pipeline::{Linked, Planned};
use crate::syntax::tree::Literal;

const NOWHERE: Span = Span { start: 0, end: 0 };

/// `None` if the program holds WebAssembly, which is no term.
pub(crate) fn program_term(linked: &Linked, planned: &Planned) -> Option<Term> {
    let main = planned.main.filter(|_| !planned.plan.holds_wasm(&linked.linker))?;
    Some(linked_term(linked, planned, selection(linked, main)))
}

/// `result` under the definitions of every module in the plan.
pub(in crate::pipeline) fn linked_term(linked: &Linked, planned: &Planned, result: Term) -> Term {
    let linker = &linked.linker;
    let (mut bindings, mut emitted) = (Vec::new(), FxHashSet::default());
    let mut cells = CellTerms::default();
    for &part in &planned.plan.parts {
        let (unit, interface) = (linker.part(part).unit, linker.interface(part));
        let name_of = |index: usize| Name::from(interface.inputs[index].wanted.to_string());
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
            let (value, name) =
                (rebound(linked, planned, input, &mut cells)?, name_of(input.index));
            named.insert(name.clone()).then_some(Rebinder { name, ty: None, value })
        };
        let rebinders = linker.inputs_of(part).filter_map(rebinder).collect();
        let code = Term::variable(code_variable(linked, unit), NOWHERE);
        bindings.push((module_variable(linked, part), code.rebind(rebinders, NOWHERE)));
    }
    bindings
        .extend(cells.into_values().enumerate().map(|(index, term)| (cell_variable(index), term)));
    Term::new(Kind::LetRec(bindings, result), NOWHERE)
}

/// Each becomes a `let rec` value, which is evaluated once.
type CellTerms = IndexMap<CellId, Term>;

fn cell_variable(index: usize) -> Name {
    format!("cell#{index}").into()
}

fn rebound(
    linked: &Linked,
    planned: &Planned,
    input: InputId,
    cells: &mut CellTerms,
) -> Option<Term> {
    Some(match linked.supply(planned, input)? {
        Supply::Output(output, _) => selection(linked, output),
        Supply::Constant(term) => term.clone(),
        Supply::Cell(cell, term) => {
            Term::variable(cell_variable(cells.insert_full(cell, term.clone()).0), NOWHERE)
        }
        Supply::Export(_) => return None,
        Supply::Witness => no_witness(),
        Supply::Caller => {
            Term::variable(caller_variable(&linked.linker.port(input).wanted.to_string()), NOWHERE)
        }
    })
}

/// A term carries no types, so a witness in it is evidence of none.
pub(super) fn no_witness() -> Term {
    Term::literal(Literal::Int(-1), NOWHERE)
}

/// `module <<y => Y | y>>`.
pub(in crate::pipeline) fn selection(linked: &Linked, output: OutputId) -> Term {
    let unbinder = Unbinder {
        variable: "y".into(),
        ty: None,
        name: linked.linker.output(output).name.clone(),
    };
    let selector = Kind::Unbound { unbinders: vec![unbinder], body: Term::variable("y", NOWHERE) };
    Term::variable(module_variable(linked, output.part), NOWHERE)
        .apply(Term::new(selector, NOWHERE), NOWHERE)
}

/// The variable that holds what a plugin's caller gives for a name.
pub(in crate::pipeline) fn caller_variable(name: &str) -> Name {
    format!("{name}#caller").into()
}

fn code_variable(linked: &Linked, unit: UnitId) -> Name {
    format!("{}_code#{}", linked.linker.library.unit(unit).name, unit.0).into()
}

fn module_variable(linked: &Linked, part: PartId) -> Name {
    format!("{}_module#{}", linked.linker.module_of(part), part.0).into()
}
