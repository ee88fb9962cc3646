//! The tokens.

use crate::diagnostic::Span;

#[derive(Clone, Copy, Debug)]
pub(super) struct Token {
    pub kind: TokenKind,
    pub span: Span,
}

macro_rules! kinds {
    (
        described { $($described:ident = $description:literal,)* }
        keywords { $($keyword:ident = $word:literal,)* }
        symbols { $($symbol:ident = $text:literal,)* }
    ) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(super) enum TokenKind {
            $($described,)* $($keyword,)* $($symbol,)*
        }

        impl TokenKind {
            #[inline(always)]
            pub fn keyword(word: &[u8]) -> Option<TokenKind> {
                match word {
                    $(_ if word == $word.as_bytes() => Some(TokenKind::$keyword),)*
                    _ => None,
                }
            }

            pub fn is_keyword(self) -> bool {
                matches!(self, $(TokenKind::$keyword)|*)
            }

            /// How a message names a token of this kind.
            pub fn describe(self) -> &'static str {
                match self {
                    $(TokenKind::$described => $description,)*
                    $(TokenKind::$keyword => concat!("`", $word, "`"),)*
                    $(TokenKind::$symbol => concat!("`", $text, "`"),)*
                }
            }
        }
    };
}

kinds! {
    described {
        Lower = "a variable",
        Upper = "a name that starts in upper case",
        Backquoted = "a name in backquotes",
        Primitive = "a primitive",
        Int = "an integer",
        Float = "a float",
        StringOpen = "a string",
        StringText = "text",
        StringClose = "the `\"` that ends the string",
        RawString = "a raw string",
        Invalid = "an unreadable token",
        EndOfFile = "the end of the text",
    }
    keywords {
        And = "and", Do = "do", Else = "else", End = "end", Error = "error", Export = "export",
        False = "false", If = "if", Import = "import", In = "in", Let = "let", Match = "match",
        Rec = "rec", Then = "then", True = "true", Type = "type", Use = "use", With = "with",
    }
    symbols {
        LeftParen = "(", RightParen = ")", LeftBracket = "[", RightBracket = "]",
        LeftBrace = "{", RightBrace = "}", LeftAngle = "<<", RightAngle = ">>", Splice = "${",
        Backslash = "\\", Dot = ".", Comma = ",", Colon = ":", Semicolon = ";", Bar = "|",
        Equals = "=", Arrow = "->", MapsTo = "=>", LeftArrow = "<-", Underscore = "_",
        Pipe = "|>", OrOr = "||", AndAnd = "&&", EqualEqual = "==", NotEqual = "!=",
        Less = "<", LessEqual = "<=", Greater = ">", GreaterEqual = ">=",
        ColonColon = "::", PlusPlus = "++", Plus = "+", Minus = "-", Star = "*", Slash = "/",
        Percent = "%", TryArrow = "<-?",
    }
}
