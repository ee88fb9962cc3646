//! Advice for syntax errors that come from other languages' habits, or from a word processor.

/// Advice for text that starts no token.
pub(super) fn for_stray_text(text: &str) -> Option<&'static str> {
    Some(match text.chars().next()? {
        '/' if text.starts_with("/*") => "a comment starts with `#` and ends with its line",
        '/' => "a comment starts with `#`; integer division is `/`",
        '“' | '”' | '„' | '«' | '»' => {
            "this is a curly quote; write the straight one, `\"`"
        }
        '‘' | '’' => "this is a curly quote; strings are written between straight `\"`",
        '−' | '–' | '—' => "this is a typographic dash; write `-`",
        '×' => "multiplication is `*`",
        '≤' | '≥' | '≠' => "comparisons are written `<=`, `>=` and `!=`",
        '!' => "there is no `!`; write `not x`",
        '&' => "logical and is `&&`",
        '^' => "strings are joined with `++`; powers are `pow` in `std/int` and `std/float`",
        '?' => "a conditional is `if a then b else c`; in a `do`, `x <-? e` passes an `Err` on",
        '$' => "`${x}` works inside a string; elsewhere use parentheses or `|>`",
        '@' => "lists are joined with `++`",
        '\u{200B}'..='\u{200F}' | '\u{2060}' => "this character is invisible; delete it",
        _ => return None,
    })
}

/// Advice for text that starts with `'`, and is no raw string.
pub(super) fn for_unclosed_raw_string(text: &str) -> &'static str {
    match text.as_bytes() {
        [_, b'a'..=b'z', b' ' | b')' | b',' | b'\n', ..] | [_, b'a'..=b'z'] => {
            "a raw string ends at the next `'`; a type variable is written `a`, with no quote"
        }
        _ => "a raw string ends at the next `'`, and so cannot hold one; for that, use `\"...\"`",
    }
}

/// Advice for a word found where a declaration should start.
pub(super) fn for_declaration(word: &str) -> Option<&'static str> {
    Some(match word {
        "fn" | "fun" | "def" | "func" | "function" | "val" | "var" | "const" => {
            "a definition is written `let f x = ...`, or `export f (x : Int) : Int = ...`"
        }
        "pub" | "public" => "an output is written `export f (x : Int) : Int = ...`",
        "data" | "enum" | "datatype" => "a datatype is written `type Shape = Circle Int | Dot`",
        "struct" | "class" | "record" => "a record type is written `alias Item = { name : Str }`",
        "open" | "require" | "include" | "from" => "another module is used with `use std/list`",
        "module" | "package" => "a module takes its name from its file, so it needs no header",
        "in" => "a top-level `let` takes no `in`; to run a single term, use `bindery eval`",
        _ => return None,
    })
}

/// Advice for an unexpected token, given the text of its line up to it.
pub(super) fn for_token(token: &str, line_before: &str) -> Option<&'static str> {
    let mentions = |words: &[&str]| {
        line_before.split(|c: char| !c.is_alphanumeric()).any(|word| words.contains(&word))
    };
    Some(match token {
        "->" | "=>" | ":" if mentions(&["fun", "fn", "function", "lambda"]) => LAMBDA,
        "->" | "=>" if line_before.contains('\\') => LAMBDA,
        "=>" if line_before.contains('|') => "a case is written `| pattern -> result`",
        "=>" => LAMBDA,
        "->" if mentions(&["case", "switch"]) => MATCH,
        "<-" => {
            "`x <- e` is a statement, so it stands directly inside `do { ... }`; a branch needs its own `do`"
        }
        "<-?" if line_before.trim().is_empty() || line_before.trim_end().ends_with([';', '{']) => {
            "`<-?` needs a pattern before it; to drop the value, write `_ <-? e`"
        }
        "<-?" => {
            "`x <-? e` is a statement, so it stands directly inside `do { ... }`; a branch needs its own `do`"
        }
        "." if line_before.trim_end().ends_with([',', '[']) => {
            "a list's first items and the rest are written `a :: b :: rest`, with no brackets"
        }
        "|" if mentions(&["case", "switch"]) || line_before.trim().is_empty() => MATCH,
        ";" => "nothing ends in `;`: it only separates the statements of `do { ... }`",
        "=" if line_before.ends_with("==") => "equality is `==`",
        "=" if line_before.ends_with('/') => "inequality is `!=`",
        "=" if mentions(&["if"]) => "equality is `==`",
        ">" if line_before.ends_with('<') => "inequality is `!=`",
        "and" => "logical and is `&&`",
        "-" if line_before.ends_with('-') => "a comment starts with `#`",
        "*" if line_before.ends_with('(') => "a comment starts with `#`",
        "*" if line_before.ends_with('*') => "powers are `pow` in `std/int` and `std/float`",
        "." if line_before.ends_with(['+', '-', '*', '/']) => "floats use the plain `+ - * /`",
        "::" => "a type follows a single `:`",
        _ => return None,
    })
}

/// Whether other languages start a guard with this word.
pub(crate) fn is_foreign_guard(word: &str) -> bool {
    matches!(word, "when" | "where")
}

const LAMBDA: &str = "a function is written `\\x. body`";
const MATCH: &str = "cases are written `match x with | pattern -> result | ... end`";
