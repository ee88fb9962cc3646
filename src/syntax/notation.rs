//! Re-spells printed terms and types in the paper's symbols.
//!
//! The printers write only ASCII, and this file converts their output token by token. So they need
//! not know the notation, and the contents of strings and names are left alone.

use super::lexer::lex;
use super::token::TokenKind;
use crate::diagnostic::FileId;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Notation {
    #[default]
    Ascii,
    Unicode,
    /// For math mode.
    Latex,
}

impl Notation {
    pub fn respell(self, ascii: &str) -> String {
        if self == Notation::Ascii {
            return ascii.to_owned();
        }
        let mut spelled = String::new();
        let mut written = 0;
        for token in lex(FileId::DETACHED, ascii).tokens {
            let gap = &ascii[written..token.span.start as usize];
            let text = &ascii[token.span.range()];
            written = token.span.end as usize;
            if self == Notation::Unicode {
                spelled.extend([gap, unicode(token.kind).unwrap_or(text)]);
            } else {
                spelled.push_str(if gap.is_empty() { "" } else { "\\ " });
                spelled.push_str(&latex(token.kind, text));
            }
        }
        spelled
    }
}

fn unicode(kind: TokenKind) -> Option<&'static str> {
    Some(match kind {
        TokenKind::Backslash => "λ",
        TokenKind::MapsTo => "↦",
        TokenKind::LeftAngle => "⟨",
        TokenKind::RightAngle => "⟩",
        TokenKind::Arrow => "→",
        _ => return None,
    })
}

fn latex(kind: TokenKind, text: &str) -> String {
    let command = match kind {
        TokenKind::Backslash => "\\lambda ",
        TokenKind::MapsTo => "{\\mapsto}",
        TokenKind::LeftAngle => "\\langle ",
        TokenKind::RightAngle => "\\rangle ",
        TokenKind::Arrow => "{\\rightarrow}",
        TokenKind::LeftArrow => "{\\leftarrow}",
        TokenKind::Bar => "{\\vert}",
        TokenKind::Int | TokenKind::Dot | TokenKind::Comma | TokenKind::EndOfFile => text,
        TokenKind::LeftParen
        | TokenKind::RightParen
        | TokenKind::LeftBracket
        | TokenKind::RightBracket => text,
        TokenKind::Lower | TokenKind::Upper if text.len() == 1 => text,
        TokenKind::Lower | TokenKind::Upper => {
            return format!("\\textit{{{}}}", escape_latex(text));
        }
        _ => return format!("\\texttt{{{}}}", escape_latex(text)),
    };
    command.to_owned()
}

fn escape_latex(text: &str) -> String {
    let escape = |c| match c {
        '\\' => "\\textbackslash{}".to_owned(),
        '^' => "\\textasciicircum{}".to_owned(),
        '~' => "\\textasciitilde{}".to_owned(),
        '{' | '}' | '$' | '&' | '#' | '_' | '%' | ' ' => format!("\\{c}"),
        _ => c.to_string(),
    };
    text.chars().map(escape).collect()
}
