//! A term's text with de Bruijn indices, which is the same for alpha-equivalent terms.

use crate::calculus::print::print_type;
use crate::calculus::{Kind, Operation, Pattern, Term};
use crate::data::show_literal;
use crate::diagnostic::Name;
use crate::scalar::{Arithmetic, Literal};
use crate::syntax::tree::TypeExpr;

/// Each free variable among `replacements` is written as its replacement. With no names to
/// capture, that is substitution done right by construction.
pub fn nameless(term: &Term, replacements: &[(Name, Term)]) -> String {
    write(term, &mut vec![], replacements)
}

fn write<'a>(term: &'a Term, scope: &mut Vec<&'a Name>, replacements: &[(Name, Term)]) -> String {
    let ty = |ty: &Option<std::sync::Arc<TypeExpr>>| ty.as_deref().map(print_type);
    let mut text = match term.kind() {
        Kind::Variable(name) | Kind::Hoisted(name) => {
            let replacement = replacements.iter().find(|(variable, _)| variable == name);
            return match (scope.iter().rev().position(|bound| *bound == name), replacement) {
                (Some(index), _) => format!("#{index}"),
                (None, Some((_, replacement))) => nameless(replacement, &[]),
                (None, None) => name.to_string(),
            };
        }
        Kind::Literal(literal) => return show_literal(literal),
        // Infinity and NaN have no literal, and are printed as the divisions that give them.
        Kind::Operate(Operation::Arithmetic(Arithmetic::Divide), operands)
            if let [Kind::Literal(Literal::Float(a)), Kind::Literal(Literal::Float(0.0))] =
                [operands[0].kind(), operands[1].kind()] =>
        {
            return show_literal(&Literal::Float(a / 0.0));
        }
        Kind::Lambda { ty: written, .. } => format!("lambda {:?}", ty(written)),
        Kind::Unbound { unbinders, .. } => {
            format!(
                "unbound {:?}",
                unbinders
                    .iter()
                    .map(|unbinder| (&unbinder.name, ty(&unbinder.ty)))
                    .collect::<Vec<_>>()
            )
        }
        Kind::Rebinding { ty: written, rebinders, .. } => {
            format!(
                "rebinding {:?} {:?}",
                ty(written),
                rebinders
                    .iter()
                    .map(|rebinder| (&rebinder.name, ty(&rebinder.ty)))
                    .collect::<Vec<_>>()
            )
        }
        Kind::Operate(operation, _) => format!("{operation:?}"),
        Kind::Match(_, arms) => arms
            .iter()
            .map(|arm| format!("{} {}", shape(&arm.pattern), arm.guard.is_some()))
            .collect(),
        other => format!("{:?}", std::mem::discriminant(other)),
    };
    term.each_subterm(|bound, subterm| {
        scope.extend(bound);
        text += &format!(" ({})", write(subterm, scope, replacements));
        scope.truncate(scope.len() - bound.len());
    });
    text
}

fn shape(pattern: &Pattern) -> String {
    match pattern {
        Pattern::Variable(_) => "variable".to_owned(),
        Pattern::Data(head, fields) => {
            format!("{head:?}{:?}", fields.iter().map(shape).collect::<Vec<_>>())
        }
        other => format!("{other:?}"),
    }
}
