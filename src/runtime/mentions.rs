//! WebAssembly's exports as Bindery values.
//!
//! A function is `\a b. @wasm_call EXPORT MENTION (a, b)`, or the same with `@component_call`.
//! By the time that such an action is
//! performed, the code that built it has returned, and no stack says where that was. So each place
//! that names a WebAssembly function is given an input of its own, and a value with its own number.

use rustc_hash::FxHashMap;

use crate::calculus::{Kind, OpenDefinitions, Term};
use crate::data::{Primitive, Shape};
use crate::diagnostic::{Name, Span};
use crate::engine::Engine;
use crate::stack;
use crate::syntax::tree::Literal;
use crate::vm::{Frame, Slot};
use crate::wasm::{Crossing, Number};

const NO_MENTION: i64 = -1;

/// What an export is to Bindery code.
#[derive(Clone)]
pub(super) enum ExportValue {
    /// A core module's, by its position among those that the engine has.
    OfModule(usize, Crossing),
    OfComponent {
        function: usize,
        arity: usize,
    },
}

/// The primitive that calls a function, with the number that it knows the function by.
#[derive(Clone, Copy)]
struct Callee {
    primitive: Primitive,
    number: usize,
    arity: usize,
}

/// The values that stand for exports. They take consecutive slots: one for each export, and then
/// one for each mention.
pub(super) struct ExportValues {
    first: Slot,
    /// For each export that is a function.
    callees: Vec<Option<Callee>>,
    terms: Vec<Term>,
}

impl ExportValues {
    pub fn new(first: Slot, exports: Vec<ExportValue>, engine: &Engine) -> Self {
        let callable = |primitive, number, arity| {
            let callee = Callee { primitive, number, arity };
            (Some(callee), function(callee, NO_MENTION))
        };
        let state = |access, export: usize| (None, primitive(access, vec![integer(export as i64)]));
        let value = |export| match export {
            ExportValue::OfComponent { function, arity } => {
                callable(Primitive::ComponentCall, function, arity)
            }
            ExportValue::OfModule(export, Crossing::Function(signature)) => {
                callable(Primitive::WasmCall, export, signature.params.len())
            }
            ExportValue::OfModule(export, Crossing::Variable(_)) => {
                state(Primitive::WasmGet, export)
            }
            ExportValue::OfModule(export, Crossing::Memory) => state(Primitive::WasmMemory, export),
            ExportValue::OfModule(export, Crossing::Constant(_)) => {
                match engine.constant(export).expect("no global is the host's") {
                    Number::Integer(n) => (None, integer(n as i64)),
                    Number::Float(x) => (None, Term::literal(Literal::Float(x), Span::NOWHERE)),
                }
            }
        };
        let (callees, terms) = exports.into_iter().map(value).unzip();
        Self { first, callees, terms }
    }

    /// A module's code with an input for each mention, which is added to `inputs`. `wasm_inputs`
    /// pairs inputs with exports, and `home` is the slot of the code's first definition.
    pub fn connect(
        &mut self,
        (code, home): (&OpenDefinitions, Slot),
        inputs: &mut Vec<Option<Slot>>,
        wasm_inputs: &[(usize, usize)],
        engine: &mut Engine,
    ) -> OpenDefinitions {
        let (mut names, mut functions) =
            (Vec::from_iter(code.input_variables()), FxHashMap::default());
        inputs.resize(names.len(), None);
        for &(input, export) in wasm_inputs.iter().filter(|(input, _)| *input < names.len()) {
            inputs[input] = Some(Slot(self.first.0 + export as u32));
            functions.extend(self.callees[export].map(|callee| (names[input].clone(), callee)));
        }
        let definitions = 0..code.definitions().len();
        let connected = |definition: usize| {
            let (term, mut fresh) = (code.term(definition), FxHashMap::default());
            for (mention, callee) in free_mentions(&term, &functions) {
                let frame = Frame {
                    slot: Slot(home.0 + definition as u32),
                    span: mention.span(),
                    repeats: 1,
                };
                let number = engine.add_mention(frame);
                inputs.push(Some(Slot(self.first.0 + self.terms.len() as u32)));
                self.terms.push(function(callee, number as i64));
                names.push(format!("mention#{number}").into());
                fresh.insert(mention.address(), names[names.len() - 1].clone());
            }
            if fresh.is_empty() { term } else { renamed(&term, &fresh) }
        };
        let terms: Vec<_> = definitions.clone().map(connected).collect();
        OpenDefinitions::of_terms(
            &names,
            &Vec::from_iter(definitions.map(|index| code.variable(index))),
            &terms,
        )
    }

    pub fn finish(self) -> OpenDefinitions {
        let variables = (0..self.terms.len()).map(|index| format!("export#{index}").into());
        OpenDefinitions::of_terms(&[], &Vec::from_iter(variables), &self.terms)
    }
}

/// Each occurrence of these variables that no binder shadows.
fn free_mentions<'t, T: Copy>(
    term: &'t Term,
    variables: &FxHashMap<Name, T>,
) -> Vec<(&'t Term, T)> {
    let (mut found, mut pending) = (Vec::new(), vec![(term, Vec::<&Name>::new())]);
    while let Some((term, shadowed)) = pending.pop() {
        if let Kind::Variable(name) = term.kind()
            && !shadowed.contains(&name)
        {
            found.extend(variables.get(name).map(|&meaning| (term, meaning)));
        }
        term.each_subterm(|binders, subterm| {
            let shadowing = binders
                .iter()
                .filter(|&&name| variables.contains_key(name) && !shadowed.contains(&name));
            pending.push((subterm, shadowed.iter().chain(shadowing).copied().collect()));
        });
    }
    found
}

/// `fresh` has the new variables, by the addresses of the nodes that they replace.
fn renamed(term: &Term, fresh: &FxHashMap<usize, Name>) -> Term {
    let kind = match fresh.get(&term.address()) {
        Some(name) => Kind::Variable(name.clone()),
        None => stack::deep(|| term.kind().map(|subterm| renamed(subterm, fresh), Name::clone)),
    };
    Term::new(kind, term.span())
}

fn function(Callee { primitive: call, number, arity }: Callee, mention: i64) -> Term {
    let params: Vec<Name> = (0..arity).map(|index| format!("x#{index}").into()).collect();
    let mut arguments =
        Vec::from_iter(params.iter().map(|param| Term::variable(param.clone(), Span::NOWHERE)));
    let arguments = match arity {
        1 => arguments.remove(0),
        _ => Term::construct(Shape::Tuple, arguments, Span::NOWHERE),
    };
    let call = primitive(call, vec![integer(number as i64), integer(mention), arguments]);
    params.into_iter().rfold(call, |body, param| Term::lambda(param, body, Span::NOWHERE))
}

fn primitive(primitive: Primitive, operands: Vec<Term>) -> Term {
    Term::primitive(primitive, operands, Span::NOWHERE)
}

fn integer(n: i64) -> Term {
    Term::integer(n, Span::NOWHERE)
}
