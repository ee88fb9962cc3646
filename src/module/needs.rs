//! What each definition is certain to evaluate, so that the linker can find values that need each
//! other without reading a body.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::calculus::{Kind, Term};
use crate::diagnostic::{Name, Span, limits};

/// For a value, what evaluating it needs. For a function, what calling it needs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Needs {
    pub name: Name,
    pub span: Span,
    pub arity: u32,
    pub uses: Vec<Need>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Need {
    pub needed: Needed,
    /// How many arguments it is applied to.
    pub arguments: u32,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Needed {
    Definition(u32),
    Input(u32),
}

pub(super) fn needs(inputs: &[Name], definitions: &[(Name, Span, Term)]) -> Vec<Needs> {
    let inputs = inputs.iter().zip((0..).map(Needed::Input));
    let own = definitions.iter().map(|(variable, ..)| variable).zip((0..).map(Needed::Definition));
    let mut finder = Finder { top_level: inputs.chain(own).collect(), uses: vec![] };
    let summarize = |(variable, span, term): &'_ _| -> Needs {
        let (params, body) = Term::parameters(term);
        finder.under(&params, body, 0);
        let name = Name::as_str(variable).split('#').next().unwrap_or_default().into();
        Needs {
            name,
            span: *span,
            arity: params.len() as u32,
            uses: std::mem::take(&mut finder.uses),
        }
    };
    definitions.iter().map(summarize).collect()
}

struct Finder<'a> {
    /// The top-level variables that are not shadowed here.
    top_level: FxHashMap<&'a Name, Needed>,
    uses: Vec<Need>,
}

impl Finder<'_> {
    /// Follows only what runs whatever the values are: no branch, lambda or rebinder.
    fn visit(&mut self, term: &Term, arguments: u32) {
        limits::deep(|| match term.kind() {
            Kind::Variable(name) => {
                let need = |&needed| Need { needed, arguments, span: term.span() };
                self.uses.extend(self.top_level.get(name).map(need));
            }
            Kind::Apply(function, argument) => {
                self.visit(function, arguments + 1);
                self.visit(argument, 0);
            }
            Kind::Operate(_, operands) => {
                operands.iter().for_each(|operand| self.visit(operand, 0))
            }
            Kind::If(condition, ..) => self.visit(condition, 0),
            Kind::Let(variable, value, body) => {
                self.visit(value, 0);
                self.under(&[variable], body, arguments);
            }
            Kind::LetRec(bindings, body) => {
                self.under(
                    &bindings.iter().map(|(name, _)| name).collect::<Vec<_>>(),
                    body,
                    arguments,
                );
            }
            Kind::Match(subject, arms) => {
                self.visit(subject, 0);
                if let [only] = &arms[..] {
                    self.under(&only.pattern.variables(), &only.body, arguments);
                }
            }
            _ => {}
        });
    }

    fn under(&mut self, binders: &[&Name], term: &Term, arguments: u32) {
        let shadowed: Vec<_> =
            binders.iter().filter_map(|&it| self.top_level.remove_entry(it)).collect();
        self.visit(term, arguments);
        self.top_level.extend(shadowed);
    }
}
