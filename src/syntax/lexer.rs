//! Text to tokens. A string is several tokens, so that `${...}` can hold any expression.

use super::hints;
use super::spelling::{continues_identifier, starts_identifier};
use super::token::{Token, TokenKind};
use crate::diagnostic::{Code, Diagnostic, FileId, Span, limits};

pub(super) struct Lexed {
    /// Ends with `EndOfFile`. Each `Invalid` token has already been reported.
    pub tokens: Vec<Token>,
    pub comments: Vec<Span>,
    pub errors: Vec<Diagnostic>,
}

pub(super) fn lex(file: FileId, text: &str) -> Lexed {
    let tokens = Vec::with_capacity(text.len() / 2);
    let lexed = Lexed { tokens, comments: vec![], errors: vec![] };
    let mut lexer = Lexer { file, text, offset: 0, braces: vec![], lexed };
    loop {
        lexer.ascii_fast_path();
        match lexer.rest().chars().next() {
            Some(c) if c.is_whitespace() || c == '\u{FEFF}' => lexer.offset += c.len_utf8(),
            Some(c) => lexer.token(c),
            None => break,
        }
    }
    // Placed after the last token, so that "unexpected end" points at a line with text on it.
    let end = lexer.lexed.tokens.last().map_or(0, |last| last.span.end);
    lexer.lexed.tokens.push(Token { kind: TokenKind::EndOfFile, span: Span { start: end, end } });
    lexer.lexed
}

struct Lexer<'a> {
    file: FileId,
    text: &'a str,
    offset: usize,
    /// The open braces. One that began as `${` holds the offset of its string's opening quote.
    braces: Vec<Option<usize>>,
    lexed: Lexed,
}

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    /// Lexes spaces, ASCII words, integers and symbols a byte at a time. Most text is made of
    /// those. It stops at anything else, which [`Self::token`] handles.
    fn ascii_fast_path(&mut self) {
        let (bytes, mut start) = (self.text.as_bytes(), self.offset);
        while let Some(rest @ &[first, ..]) = bytes.get(start..) {
            let (kind, length) = match first {
                b' ' | b'\n' => {
                    start += 1;
                    continue;
                }
                b'a'..=b'z' | b'A'..=b'Z' => match ascii_word_length(rest) {
                    length if matches!(rest.get(length), Some(b'\'' | 0x80..)) => break,
                    length => (word_kind(first.into(), &rest[..length]), length),
                },
                b'0'..=b'9' => match rest.iter().take_while(|byte| byte.is_ascii_digit()).count() {
                    length if matches!(rest.get(length), Some(b' ' | b'\n' | b')' | b',')) => {
                        (TokenKind::Int, length)
                    }
                    _ => break,
                },
                b'/' | 0x80.. => break,
                _ if let Some(found) = symbol(first.into(), rest) => found,
                _ => break,
            };
            self.lexed.tokens.push(Token { kind, span: Span::new(start..start + length) });
            // Most tokens are followed by one space. Skipping it here saves an iteration.
            start += length + usize::from(rest.get(length) == Some(&b' '));
        }
        self.offset = start;
    }

    fn token(&mut self, first: char) {
        let rest = self.rest();
        let line_length = || rest.find('\n').unwrap_or(rest.len());
        match first {
            '#' => {
                let end = self.offset + line_length();
                self.lexed.comments.push(Span::new(self.offset..end));
                self.offset = end;
            }
            '/' if rest.starts_with("//") => self.unexpected_text(line_length()),
            '/' if rest.starts_with("/*") => {
                self.unexpected_text(rest.find("*/").map_or_else(line_length, |end| end + 2));
            }
            '"' => {
                self.push(TokenKind::StringOpen, 1);
                self.string_text(self.offset - 1);
            }
            '\'' => self.raw_string(),
            '`' => self.backquoted(),
            '{' => {
                self.braces.push(None);
                self.push(TokenKind::LeftBrace, 1);
            }
            '}' => {
                self.push(TokenKind::RightBrace, 1);
                if let Some(Some(opening)) = self.braces.pop() {
                    self.string_text(opening);
                }
            }
            '0'..='9' => self.number(),
            '@' if rest[1..].starts_with(starts_identifier) => {
                self.push(TokenKind::Primitive, 1 + word_length(&rest[1..]));
            }
            _ if starts_identifier(first) => {
                let length = word_length(rest);
                self.push(word_kind(first, &rest.as_bytes()[..length]), length);
            }
            _ => match symbol(first, rest.as_bytes()) {
                Some((kind, length)) => self.push(kind, length),
                None => self.unexpected_text(first.len_utf8()),
            },
        }
    }

    fn push(&mut self, kind: TokenKind, length: usize) {
        self.lexed.tokens.push(Token { kind, span: Span::new(self.offset..self.offset + length) });
        self.offset += length;
    }

    /// Makes the next `length` bytes an `Invalid` token, and reports `error` there.
    fn reject(&mut self, length: usize, error: Diagnostic, label: &str) {
        // One mistake, such as a pair of wrong quotes, should not be reported twice on its line.
        let last = self.lexed.errors.last().map(|last| last.labels[0].place.span.end as usize);
        if self.lexed.errors.len() < limits::ERRORS_PER_FILE
            && last.is_none_or(|last| self.text[last..self.offset].contains('\n'))
        {
            let place = self.file.at(Span::new(self.offset..self.offset + length));
            self.lexed.errors.push(error.at(place, label));
        }
        self.push(TokenKind::Invalid, length);
    }

    fn unexpected_text(&mut self, length: usize) {
        let rest = self.rest();
        let shown = match rest.chars().next().unwrap_or_default() {
            '/' => format!("`{}`", &rest[..2]),
            c if c.is_ascii_graphic() => format!("`{c}`"),
            c => format!("character `{c}` (U+{:04X})", c as u32),
        };
        let mut error = Diagnostic::new(Code::Syntax, format!("unexpected {shown}"));
        if let Some(advice) = hints::for_stray_text(rest) {
            error = error.help(advice);
        }
        self.reject(length, error, "not part of the language");
    }

    fn number(&mut self) {
        let bytes = self.rest().as_bytes();
        let is_digit = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_digit);
        let digits_end = |from: usize| {
            from + bytes[from..].iter().take_while(|b| matches!(b, b'0'..=b'9' | b'_')).count()
        };
        if let Some((radix, _)) = radix_of(self.rest()) {
            let length = word_length(self.rest());
            let mut digits = self.rest()[2..length].chars().filter(|&c| c != '_').peekable();
            if digits.peek().is_some() && digits.all(|c| c.is_digit(radix)) {
                return self.push(TokenKind::Int, length);
            }
            let error = Diagnostic::new(Code::Syntax, format!("this is no number in base {radix}"))
                .help("after `0x` come the digits 0 to 9 and a to f, and after `0b` only 0 and 1");
            return self.reject(length, error, "");
        }
        let whole = digits_end(0);
        let mut end = whole;
        if bytes.get(end) == Some(&b'.') && is_digit(end + 1) {
            end = digits_end(end + 1);
        }
        if matches!(bytes.get(end), Some(b'e' | b'E')) {
            let exponent = end + 1 + usize::from(matches!(bytes.get(end + 1), Some(b'+' | b'-')));
            if is_digit(exponent) {
                end = digits_end(exponent);
            }
        }
        if self.rest()[end..].starts_with(starts_identifier) {
            let error = Diagnostic::new(Code::Syntax, "a number runs into a word").help(
                "numbers are written `42`, `1_000`, `2.5e3`, `0xff` or `0b101`, with no suffix",
            );
            return self.reject(end + word_length(&self.rest()[end..]), error, "");
        }
        self.push(if end == whole { TokenKind::Int } else { TokenKind::Float }, end);
    }

    fn backquoted(&mut self) {
        let inside = &self.rest().as_bytes()[1..];
        let length = unescaped_position(inside, |rest| matches!(rest[0], b'`' | b'\n'));
        if inside.get(length) == Some(&b'`') {
            return self.push(TokenKind::Backquoted, length + 2);
        }
        let error = Diagnostic::new(Code::Syntax, "this name has no closing backquote")
            .help("end it with ` on the same line");
        self.reject(length + 1, error, "");
    }

    /// `'text'`. A prime that follows a letter is part of that word, and never gets here.
    fn raw_string(&mut self) {
        let rest = self.rest();
        let Some(length) = rest[1..].find('\'').map(|inside| inside + 2) else {
            self.lexed.errors.push(
                Diagnostic::new(Code::Syntax, "this raw string never ends")
                    .cut_short()
                    .at(self.file.at(Span::new(self.offset..self.offset + 1)), "it starts here")
                    .help(hints::for_unclosed_raw_string(rest)),
            );
            return self.push(TokenKind::Invalid, rest.len());
        };
        if !rest[length..].starts_with(continues_identifier) {
            return self.push(TokenKind::RawString, length);
        }
        let error = Diagnostic::new(Code::Syntax, "a raw string runs into a word")
            .help(hints::for_unclosed_raw_string(rest));
        self.reject(length + word_length(&rest[length..]), error, "");
    }

    /// Lexes from inside a string up to its end or its next `${`.
    fn string_text(&mut self, opening: usize) {
        let ends_text = |rest: &[u8]| rest[0] == b'"' || rest.starts_with(b"${");
        let length = unescaped_position(self.rest().as_bytes(), ends_text);
        if length > 0 {
            self.push(TokenKind::StringText, length);
        }
        if self.rest().starts_with('"') {
            self.push(TokenKind::StringClose, 1);
        } else if self.rest().starts_with('$') {
            self.braces.push(Some(opening));
            self.push(TokenKind::Splice, 2);
        } else {
            self.lexed.errors.push(
                Diagnostic::new(Code::Syntax, "this string never ends")
                    .cut_short()
                    .at(self.file.at(Span::new(opening..opening + 1)), "it starts here")
                    .help("close it with `\"`; a quote inside a string is written `\\\"`"),
            );
            self.push(TokenKind::Invalid, 0);
        }
    }
}

/// The base of a number that starts with `0x` or `0b`, and the text after that.
pub(super) fn radix_of(text: &str) -> Option<(u32, &str)> {
    match text.split_at_checked(2)? {
        ("0x", digits) => Some((16, digits)),
        ("0b", digits) => Some((2, digits)),
        _ => None,
    }
}

/// Where `stops` first holds outside a backslash escape, or else the length.
fn unescaped_position(bytes: &[u8], stops: impl Fn(&[u8]) -> bool) -> usize {
    let mut at = 0;
    while at < bytes.len() && !stops(&bytes[at..]) {
        at += if bytes[at] == b'\\' { 2 } else { 1 };
    }
    at.min(bytes.len())
}

#[inline(always)]
fn word_kind(first: char, word: &[u8]) -> TokenKind {
    TokenKind::keyword(word).unwrap_or(match first {
        '_' if word.len() == 1 => TokenKind::Underscore,
        _ if first.is_uppercase() => TokenKind::Upper,
        _ => TokenKind::Lower,
    })
}

fn ascii_word_length(bytes: &[u8]) -> usize {
    bytes.iter().take_while(|b| b.is_ascii_alphanumeric() || **b == b'_').count()
}

fn word_length(text: &str) -> usize {
    let ascii = ascii_word_length(text.as_bytes());
    ascii + text[ascii..].find(|c| !continues_identifier(c)).unwrap_or(text.len() - ascii)
}

#[inline(always)]
fn symbol(first: char, bytes: &[u8]) -> Option<(TokenKind, usize)> {
    let pair = match bytes {
        [b'<', b'<', ..] => Some(TokenKind::LeftAngle),
        [b'>', b'>', ..] => Some(TokenKind::RightAngle),
        [b'-', b'>', ..] => Some(TokenKind::Arrow),
        [b'=', b'>', ..] => Some(TokenKind::MapsTo),
        // `x<-1` is a comparison with a negative number.
        [b'<', b'-', b'0'..=b'9', ..] => None,
        [b'<', b'-', b'?', ..] => return Some((TokenKind::TryArrow, 3)),
        [b'<', b'-', ..] => Some(TokenKind::LeftArrow),
        [b'|', b'>', ..] => Some(TokenKind::Pipe),
        [b'|', b'|', ..] => Some(TokenKind::OrOr),
        [b'&', b'&', ..] => Some(TokenKind::AndAnd),
        [b'=', b'=', ..] => Some(TokenKind::EqualEqual),
        [b'!', b'=', ..] => Some(TokenKind::NotEqual),
        [b'<', b'=', ..] => Some(TokenKind::LessEqual),
        [b'>', b'=', ..] => Some(TokenKind::GreaterEqual),
        [b':', b':', ..] => Some(TokenKind::ColonColon),
        [b'+', b'+', ..] => Some(TokenKind::PlusPlus),
        _ => None,
    };
    if let Some(kind) = pair {
        return Some((kind, 2));
    }
    let single = match first {
        '(' => TokenKind::LeftParen,
        ')' => TokenKind::RightParen,
        '[' => TokenKind::LeftBracket,
        ']' => TokenKind::RightBracket,
        '\\' | 'λ' => TokenKind::Backslash,
        // The extra brackets and the second bar are look-alikes that copying from a PDF produces.
        '⟨' | '〈' | '\u{2329}' => TokenKind::LeftAngle,
        '⟩' | '〉' | '\u{232A}' => TokenKind::RightAngle,
        '|' | '∣' => TokenKind::Bar,
        '↦' => TokenKind::MapsTo,
        '→' => TokenKind::Arrow,
        '.' => TokenKind::Dot,
        ',' => TokenKind::Comma,
        ':' => TokenKind::Colon,
        ';' => TokenKind::Semicolon,
        '=' => TokenKind::Equals,
        '<' => TokenKind::Less,
        '>' => TokenKind::Greater,
        '+' => TokenKind::Plus,
        '-' => TokenKind::Minus,
        '*' => TokenKind::Star,
        '/' => TokenKind::Slash,
        '%' => TokenKind::Percent,
        _ => return None,
    };
    Some((single, first.len_utf8()))
}
