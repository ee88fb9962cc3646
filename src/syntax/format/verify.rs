//! The formatter's self-check: its output must parse to the same program as its input.

use std::mem::{Discriminant, discriminant};

use super::brackets::ends_items;
use crate::diagnostic::FileId;
use crate::syntax::lexer::lex;
use crate::syntax::token::TokenKind;
use crate::syntax::tree::{Declaration, DeclarationKind, ExprId, ExprKind, Tree};

/// A parsed text without its positions. The tokens determine every leaf of the tree. The other
/// fields record each choice that the parser makes by looking at whitespace.
#[derive(PartialEq)]
pub(super) struct Fingerprint<'a> {
    tokens: Vec<&'a str>,
    comments: Vec<&'a str>,
    expressions: Vec<(Discriminant<ExprKind>, Vec<ExprId>)>,
    qualified_names: Vec<(&'a str, &'a str)>,
    declarations_and_docs: Vec<(Discriminant<DeclarationKind>, &'a str)>,
}

impl<'a> Fingerprint<'a> {
    pub fn of(text: &'a str, tree: &'a Tree, declarations: &'a [Declaration]) -> Self {
        let (exprs, qualified) = (tree.exprs.iter(), tree.qualified.iter());
        let declarations = declarations.iter();
        Self {
            tokens: needed_tokens(text),
            comments: tree
                .comments
                .iter()
                .map(|comment| text[comment.range()].trim_end())
                .collect(),
            expressions: exprs
                .map(|expr| (discriminant(&expr.kind), expr.kind.children()))
                .collect(),
            qualified_names: qualified.map(|(module, member)| (&**module, &*member.name)).collect(),
            declarations_and_docs: declarations
                .map(|declaration| (discriminant(&declaration.kind), &*declaration.doc))
                .collect(),
        }
    }
}

/// The tokens, without those that the grammar leaves optional: a trailing comma or semicolon, and a
/// leading bar.
fn needed_tokens(text: &str) -> Vec<&str> {
    let tokens = lex(FileId::DETACHED, text).tokens;
    let is_optional = |index: usize| match tokens[index].kind {
        TokenKind::Comma | TokenKind::Semicolon => ends_items(tokens[index + 1].kind),
        TokenKind::Bar => {
            index > 0 && matches!(tokens[index - 1].kind, TokenKind::With | TokenKind::Equals)
        }
        _ => false,
    };
    let needed = (0..tokens.len()).filter(|&index| !is_optional(index));
    needed.map(|index| &text[tokens[index].span.range()]).collect()
}
