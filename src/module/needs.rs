//! What each definition is certain to evaluate, so that the linker can find values that need each
//! other without reading a body.

use serde::{Deserialize, Serialize};

use crate::calculus::{AnyTerm, ArenaTerm, Kind, Symbol};
use crate::diagnostic::{Name, Span};
use crate::stack;
use crate::syntax::tree::Ident;

/// For a value, what evaluating it needs. For a function, what calling it needs.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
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

/// The first symbols are those of the inputs, and the next those of `variables`.
pub(super) fn needs(inputs: usize, variables: &[Ident], terms: &[ArenaTerm]) -> Vec<Needs> {
    let (inputs, own) = (0..inputs as u32, 0..variables.len() as u32);
    let top_level = inputs.map(Needed::Input).chain(own.map(Needed::Definition));
    let mut finder = NeedFinder { top_level: top_level.map(Some).collect(), uses: vec![] };
    let summarize = |(variable, term): (&Ident, &ArenaTerm)| {
        let (params, body) = term.parameters();
        finder.under(&params, body, 0);
        Needs {
            name: variable.name.split('#').next().unwrap_or_default().into(),
            span: variable.span,
            arity: params.len() as u32,
            uses: std::mem::take(&mut finder.uses),
        }
    };
    variables.iter().zip(terms).map(summarize).collect()
}

struct NeedFinder {
    /// By symbol, the top-level variables that are not shadowed here.
    top_level: Vec<Option<Needed>>,
    uses: Vec<Need>,
}

impl NeedFinder {
    /// Follows only what runs whatever the values are: no branch, lambda or rebinder.
    fn visit(&mut self, term: &ArenaTerm, arguments: u32) {
        stack::deep(|| match term.kind() {
            Kind::Variable(symbol) => {
                let need = |needed| Need { needed, arguments, span: term.span() };
                self.uses
                    .extend(self.top_level.get(symbol.index()).and_then(|needed| needed.map(need)));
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

    fn under(&mut self, binders: &[&Symbol], term: &ArenaTerm, arguments: u32) {
        let hide = |symbol: &&Symbol| {
            Some((symbol.index(), self.top_level.get_mut(symbol.index())?.take()?))
        };
        let shadowed: Vec<_> = binders.iter().filter_map(hide).collect();
        self.visit(term, arguments);
        shadowed.into_iter().for_each(|(index, needed)| self.top_level[index] = Some(needed));
    }
}
