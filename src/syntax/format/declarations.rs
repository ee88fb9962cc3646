//! Whole files, declarations and definitions.

use pretty::DocAllocator;

use super::printer::{Doc, Printer};
use crate::syntax::token::TokenKind;
use crate::syntax::tree::{Declaration, DeclarationKind, ExprId, ExprKind, LetBinding, Variant};

impl<'a> Printer<'a> {
    pub fn module(&mut self, declarations: &[Declaration]) -> Doc<'a> {
        let mut doc = self.arena.nil();
        for declaration in declarations {
            doc += self.top_level_gap() + self.declaration(declaration);
        }
        doc + self.end_of_file()
    }

    pub fn term(&mut self, root: ExprId) -> Doc<'a> {
        self.top_level_gap() + self.expr(root) + self.end_of_file()
    }

    fn top_level_gap(&mut self) -> Doc<'a> {
        let comments = self.comments();
        if self.is_at_start() { comments } else { comments + self.paragraph(self.arena.hardline()) }
    }

    fn end_of_file(&mut self) -> Doc<'a> {
        let comments = self.comments();
        if self.is_at_start() { comments } else { comments + self.arena.hardline() }
    }

    fn declaration(&mut self, declaration: &Declaration) -> Doc<'a> {
        match &declaration.kind {
            DeclarationKind::Use { .. }
            | DeclarationKind::Import { .. }
            | DeclarationKind::ImportType { .. } => self.phrase_through(declaration.span),
            DeclarationKind::Datatype { head, variants, .. } if variants.is_empty() => {
                self.phrase_through(head.params.last().unwrap_or(&head.name).span)
            }
            DeclarationKind::Datatype { variants, .. } => {
                let head = self.phrase_before(TokenKind::Equals) + self.spaced_token();
                (head + self.indented(|printer| printer.variants(variants))).group()
            }
            DeclarationKind::Alias { ty, .. } => {
                let head = self.phrase_before(TokenKind::Equals) + self.spaced_token();
                (head + self.indented(|printer| printer.line() + printer.phrase_through(ty.span)))
                    .group()
            }
            DeclarationKind::Let { recursive: true, bindings } => self.bindings(bindings),
            DeclarationKind::Let { bindings, .. } => self.binding(&bindings[0]).group(),
            DeclarationKind::Export { variable, binding, .. } => {
                let name = self.phrase_through(variable.as_ref().unwrap_or(&binding.name).span);
                self.definition(name, binding).group()
            }
            DeclarationKind::Test { body, .. } => {
                (self.phrase_before(TokenKind::Equals) + self.value(*body)).group()
            }
        }
    }

    /// The first constructor has a bar only when each is on its own line.
    fn variants(&mut self, variants: &[Variant]) -> Doc<'a> {
        let mut doc = self.arena.nil();
        for (index, variant) in variants.iter().enumerate() {
            if index == 0 {
                doc += self.line() + self.if_broken("|");
                self.skip(TokenKind::Bar);
                doc += self.gap(self.if_broken(" "));
            } else {
                doc += self.paragraph(self.arena.line()) + self.token() + self.space();
            }
            let last = variant.fields.last().map_or(variant.name.span, |field| field.span);
            doc += self.indented(|printer| printer.phrase_through(last));
        }
        doc
    }

    /// `let rec f x = e`, with each `and` on a new line.
    pub fn bindings(&mut self, bindings: &[LetBinding]) -> Doc<'a> {
        let mut doc = self.arena.nil();
        for (index, binding) in bindings.iter().enumerate() {
            if index > 0 {
                doc += self.paragraph(self.arena.hardline());
            }
            doc += self.binding(binding).group();
        }
        doc
    }

    /// From `let` or `and` to the end of the body. The caller makes it a group.
    pub fn binding(&mut self, binding: &LetBinding) -> Doc<'a> {
        let name = self.phrase_through(binding.name.span);
        self.definition(name, binding)
    }

    fn definition(&mut self, name: Doc<'a>, binding: &LetBinding) -> Doc<'a> {
        let signature = match (&binding.params[..], &binding.result) {
            ([], Some(result)) => self.space() + self.phrase_through(result.span),
            // Indented twice, to stand apart from the body.
            (params, result) => self.indented(|printer| {
                printer.indented(|printer| {
                    let spans = params.iter().map(|param| param.span);
                    let spans = spans.chain(result.iter().map(|result| result.span));
                    printer
                        .arena
                        .concat(spans.map(|span| printer.line() + printer.phrase_through(span)))
                })
            }),
        };
        match self.tree[binding.body].kind {
            ExprKind::Bodiless => (name + signature).group(),
            _ => (name + signature).group() + self.value(binding.body),
        }
    }

    /// A token such as `=` or `->`, and the expression after it, which moves to the next line if
    /// the group breaks.
    pub fn value(&mut self, value: ExprId) -> Doc<'a> {
        self.spaced_token() + self.block(value)
    }
}
