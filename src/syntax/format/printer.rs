//! A cursor over the tokens, which also emits the comments in the gaps between them.
//!
//! Every method that returns a [`Doc`] advances the cursor, so calls must be made in the order of
//! the text.

use pretty::{Arena, DocAllocator, DocBuilder};

use crate::diagnostic::{FileId, Span};
use crate::syntax::lexer::lex;
use crate::syntax::token::{Token, TokenKind};
use crate::syntax::tree::Tree;

pub(super) type Doc<'a> = DocBuilder<'a, Arena<'a>>;

const INDENT: &str = "  ";
/// Deeper code is indented no further, or the output would grow with the square of the depth.
const DEEPEST_INDENT: usize = 30;

pub(super) struct Printer<'a> {
    pub arena: &'a Arena<'a>,
    pub tree: &'a Tree,
    text: &'a str,
    tokens: Vec<Token>,
    position: usize,
    /// The comments still to be written.
    comments: &'a [Span],
    /// Whether a comment was written last, so that nothing more can go on its line.
    must_break_line: bool,
    depth: usize,
}

impl<'a> Printer<'a> {
    /// `tree` was parsed from `text` without errors.
    pub fn new(arena: &'a Arena<'a>, text: &'a str, tree: &'a Tree) -> Self {
        let mut tokens = lex(FileId::DETACHED, text).tokens;
        if let Some(end) = tokens.last_mut() {
            // The lexer puts the end before the last comments.
            end.span = Span::new(text.len()..text.len());
        }
        let comments = &tree.comments;
        Self { arena, tree, text, tokens, position: 0, comments, must_break_line: false, depth: 0 }
    }

    pub fn next(&self) -> Token {
        self.tokens[self.position]
    }

    pub fn at(&self, kind: TokenKind) -> bool {
        self.next().kind == kind
    }

    /// Whether the `(..)` of `Block(..)` comes next.
    pub fn at_all_constructors(&self) -> bool {
        self.at(TokenKind::LeftParen) && self.tokens[self.position + 1].kind == TokenKind::Dot
    }

    fn advance(&mut self) -> Token {
        let token = self.next();
        self.position = (self.position + 1).min(self.tokens.len() - 1);
        token
    }

    /// Skips optional punctuation, such as a trailing comma, that the layout adds or drops as
    /// needed. A comment before it is emitted in the next gap.
    pub fn skip(&mut self, kind: TokenKind) -> bool {
        let is_there = self.at(kind);
        if is_there {
            self.advance();
        }
        is_there
    }

    /// The next token as written. A whole string counts as one token, with its `${...}` parts.
    pub fn token(&mut self) -> Doc<'a> {
        let before = self.unbreakable("");
        let (start, mut open_strings) = (self.next().span, 0);
        let span = loop {
            let token = self.advance();
            open_strings += usize::from(token.kind == TokenKind::StringOpen);
            open_strings -= usize::from(token.kind == TokenKind::StringClose);
            if open_strings == 0 {
                break start.to(token.span);
            }
        };
        while self.take_comment_before(span.end).is_some() {}
        before + &self.text[span.range()]
    }

    /// A space, and the next token.
    pub fn spaced_token(&mut self) -> Doc<'a> {
        self.space() + self.token()
    }

    pub fn space(&mut self) -> Doc<'a> {
        self.unbreakable(" ")
    }

    /// A gap that holds `filler`, unless a comment forces a line break. The next line is then
    /// indented as a continuation.
    fn unbreakable(&mut self, filler: &'static str) -> Doc<'a> {
        let comments = self.comments_after(INDENT);
        match std::mem::take(&mut self.must_break_line) {
            true => comments + self.arena.hardline() + INDENT,
            false => self.arena.text(filler),
        }
    }

    /// A space, or a new line if the group around it does not fit on one.
    pub fn line(&mut self) -> Doc<'a> {
        self.gap(self.arena.line())
    }

    /// The comments before the next token and a new line, or `filler` if there are none.
    pub fn gap(&mut self, filler: Doc<'a>) -> Doc<'a> {
        let comments = self.comments();
        match std::mem::take(&mut self.must_break_line) {
            true => comments + self.arena.hardline(),
            false => filler,
        }
    }

    /// The gap between two items of a sequence, where one blank line is kept.
    pub fn paragraph(&mut self, filler: Doc<'a>) -> Doc<'a> {
        if self.newlines_before(self.next().span) < 2 {
            return self.gap(filler);
        }
        let comments = self.comments();
        self.must_break_line = false;
        comments + self.blank_line()
    }

    /// The comments before the next token. Each stays at the end of a line, or on one of its own.
    pub fn comments(&mut self) -> Doc<'a> {
        self.comments_after("")
    }

    fn comments_after(&mut self, indent: &'static str) -> Doc<'a> {
        let mut doc = self.arena.nil();
        while let Some(comment) = self.take_comment_before(self.next().span.start) {
            doc += match self.newlines_before(comment) {
                _ if self.is_at_start() => self.arena.nil(),
                0 if !self.must_break_line => self.zero_width(" "),
                0 | 1 => self.arena.hardline() + indent,
                _ => self.blank_line() + indent,
            };
            doc += self.zero_width(self.text[comment.range()].trim_end());
            self.must_break_line = true;
        }
        doc
    }

    fn take_comment_before(&mut self, offset: u32) -> Option<Span> {
        let (first, rest) =
            self.comments.split_first().filter(|(first, _)| first.start < offset)?;
        self.comments = rest;
        Some(*first)
    }

    /// Whether nothing has been written yet.
    pub fn is_at_start(&self) -> bool {
        self.position == 0 && !self.must_break_line
    }

    fn newlines_before(&self, span: Span) -> usize {
        let before = self.text[..span.start as usize].chars().rev();
        before.take_while(|c| c.is_whitespace()).filter(|&c| c == '\n').count()
    }

    /// An empty line. Two `hardline`s would leave trailing indentation on it.
    fn blank_line(&self) -> Doc<'a> {
        self.zero_width("\n") + self.arena.hardline()
    }

    /// Text that takes up no columns, so that a long comment does not break the code before it.
    fn zero_width(&self, text: &'a str) -> Doc<'a> {
        let text = self.arena.alloc(pretty::Doc::BorrowedText(text));
        DocBuilder(self.arena, pretty::Doc::RenderLen(0, text).into())
    }

    /// Indents the lines that begin inside `part` by one more level.
    pub fn indented(&mut self, part: impl FnOnce(&mut Self) -> Doc<'a>) -> Doc<'a> {
        self.depth += 1;
        let doc = part(self);
        self.depth -= 1;
        if self.depth < DEEPEST_INDENT { doc.nest(INDENT.len() as isize) } else { doc }
    }

    /// `text` if the group around it is broken over lines, and otherwise nothing.
    pub fn if_broken(&self, text: &'static str) -> Doc<'a> {
        self.arena.text(text).flat_alt(self.arena.nil())
    }
}
