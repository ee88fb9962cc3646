//! The safety net: what must be the same before and after formatting.

use std::mem::{Discriminant, discriminant};

use super::brackets::ends_items;
use crate::diagnostic::FileId;
use crate::syntax::lexer::lex;
use crate::syntax::token::TokenKind;
use crate::syntax::tree::{Declaration, DeclarationKind, ExprId, ExprKind, Tree};

/// A parsed text without its positions. The tokens fix every leaf of the tree, and the rest fixes
/// each choice that the parser makes by looking at spaces.
#[derive(PartialEq)]
pub(super) struct FormatMeaning<'a> {
    tokens: Vec<&'a str>,
    comments: Vec<&'a str>,
    expressions: Vec<(Discriminant<ExprKind>, Vec<ExprId>)>,
    qualified_names: Vec<(&'a str, &'a str)>,
    declarations_and_docs: Vec<(Discriminant<DeclarationKind>, &'a str)>,
}

impl<'a> FormatMeaning<'a> {
    pub fn of(text: &'a str, tree: &'a Tree, declarations: &'a [Declaration]) -> Self {
        let (exprs, qualified) = (tree.exprs.iter(), tree.qualified.iter());
        let declarations = declarations.iter();
        Self {
            tokens: needed_tokens(text),
            comments: tree.comments.iter().map(|it| text[it.range()].trim_end()).collect(),
            expressions: exprs.map(|it| (discriminant(&it.kind), it.kind.children())).collect(),
            qualified_names: qualified.map(|(module, it)| (&**module, &*it.name)).collect(),
            declarations_and_docs: declarations
                .map(|it| (discriminant(&it.kind), &*it.doc))
                .collect(),
        }
    }
}

/// All but a last comma, a last semicolon and a first bar, which the grammar leaves optional.
fn needed_tokens(text: &str) -> Vec<&str> {
    let tokens = lex(FileId::SCRAP, text).tokens;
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
