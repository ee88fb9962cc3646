//! Items between brackets: all on one line, or each on a line of its own with a comma after it.

use pretty::DocAllocator;

use super::printer::{Doc, Printer};
use crate::syntax::token::TokenKind;

impl<'a> Printer<'a> {
    /// Lays out everything from an opening bracket to the closing one. `item` is called with each
    /// item's index.
    pub fn bracketed(&mut self, item: impl FnMut(&mut Self, usize) -> Doc<'a>) -> Doc<'a> {
        self.bracketed_with(self.arena.line(), item)
    }

    /// Like [`Self::bracketed`], with `between` in the gap after each comma.
    pub fn bracketed_with(
        &mut self,
        between: Doc<'a>,
        item: impl FnMut(&mut Self, usize) -> Doc<'a>,
    ) -> Doc<'a> {
        let (is_brace, is_paren) = (self.at(TokenKind::LeftBrace), self.at(TokenKind::LeftParen));
        let opening = self.token();
        let padding = match (self.at_end_of_items(), is_brace) {
            (true, _) => self.arena.nil(),
            (false, true) => self.arena.line(),
            (false, false) => self.arena.line_(),
        };
        // A comma would make one item in parentheses look like a tuple.
        let fewest_for_comma = if is_paren { 2 } else { 1 };
        let items = self.items(padding.clone(), between, fewest_for_comma, item);
        (opening + items + self.gap(padding) + self.token()).group()
    }

    /// `<<items | body>>`, as a term or as a type.
    pub fn open_code(
        &mut self,
        item: impl FnMut(&mut Self, usize) -> Doc<'a>,
        body: impl FnOnce(&mut Self) -> Doc<'a>,
    ) -> Doc<'a> {
        let (arena, opening) = (self.arena, self.token());
        let (first, last) = match self.at_end_of_items() {
            true => (arena.nil(), arena.nil()),
            false => (arena.line_(), arena.line()),
        };
        let items = self.items(first, arena.line(), 1, item);
        let head = (opening + items + self.gap(last) + self.token()).group();
        let body = self.indented(|printer| printer.line() + body(printer) + printer.comments());
        (head + body + self.gap(arena.line_()) + self.token()).group()
    }

    /// The items up to a closing bracket, indented, with the comments that follow them. A trailing
    /// comma is added if the group is broken over lines and has at least `fewest_for_comma` items.
    pub fn items(
        &mut self,
        first: Doc<'a>,
        between: Doc<'a>,
        fewest_for_comma: usize,
        mut item: impl FnMut(&mut Self, usize) -> Doc<'a>,
    ) -> Doc<'a> {
        self.indented(|printer| {
            let (mut doc, mut count) = (printer.arena.nil(), 0);
            while !printer.at_end_of_items() {
                doc += match count {
                    0 => printer.gap(first.clone()),
                    _ => printer.arena.text(",") + printer.paragraph(between.clone()),
                };
                doc += item(printer, count);
                count += 1;
                if !printer.skip(TokenKind::Comma) {
                    break;
                }
            }
            if count >= fewest_for_comma {
                doc += printer.if_broken(",");
            }
            doc + printer.comments()
        })
    }

    pub fn at_end_of_items(&self) -> bool {
        ends_items(self.next().kind)
    }
}

pub(super) fn ends_items(kind: TokenKind) -> bool {
    matches!(kind, TokenKind::RightParen | TokenKind::RightBracket | TokenKind::RightBrace)
        || matches!(kind, TokenKind::Bar | TokenKind::RightAngle | TokenKind::EndOfFile)
}
