//! Advice on names that people bring from other languages, or expect of the standard library.

use super::UsedValue;

/// The names of the standard modules, without the prefix `std/`.
pub(crate) const STANDARD_MODULES: &[&str] = &[
    "action", "array", "bool", "bytes", "cell", "csv", "csv_text", "date", "debug", "env", "float",
    "fs", "int", "io", "json", "list", "map", "memory", "option", "path", "plugin", "queue",
    "random", "regex", "result", "set", "str", "table", "time", "value",
];

/// The standard module that someone who writes `prefix.x` most likely means.
pub(super) fn standard_module_for(prefix: &str) -> Option<&'static str> {
    let lower = prefix.to_lowercase();
    let meant = match lower.as_str() {
        "string" | "text" | "char" => "str",
        "dict" | "hashmap" | "hashtbl" => "table",
        "vec" | "vector" => "array",
        "math" => "float",
        "re" | "regexp" => "regex",
        "console" => "io",
        "filepath" | "filename" | "glob" => "path",
        "datetime" | "calendar" => "date",
        other => other,
    };
    STANDARD_MODULES.iter().copied().find(|&name| name == meant)
}

/// If `value` is a library function that works on integers only, advice on what to use for floats.
pub(super) fn float_hint(value: &UsedValue) -> Option<&'static str> {
    match (value.module.as_str(), value.output.as_str()) {
        ("std/list", "sum") => {
            Some("`list.sum` is for integers; for floats, use `float.sum` from `std/float`")
        }
        ("std/list", "product") => {
            Some("`list.product` is for integers; for floats, use `list.fold`")
        }
        _ => None,
    }
}

/// Advice for an undefined name that another language or the prelude would have in scope.
pub(super) fn hint_for_name(name: &str, is_module: bool) -> Option<&'static str> {
    Some(match name {
        "Option" | "Some" | "None" | "Result" | "Ok" | "Err" | "not" | "fst" | "snd"
            if !is_module =>
        {
            "a term on its own has no library; a `.bind` file and `bindery repl` do"
        }
        "Maybe" | "Just" | "Nothing" => "write `Option`, `Some` and `None`",
        "Either" | "Error" => "write `Result`, `Ok` and `Err`",
        "Array" | "Vec" => "add `use std/array` and write `array.Array`",
        "Table" | "Dict" | "HashMap" => "add `use std/table` and write `table.Table`",
        "String" | "Text" | "Char" => "the type of text is `Str`",
        "Integer" | "Number" => "the numbers are `Int` and `Float`",
        "Boolean" => "the type is `Bool`",
        "IO" => "the type of actions is `Io`",
        "True" | "False" => "the booleans are `true` and `false`",
        "print" | "println" => "add `use std/io` and write `io.print`",
        "return" | "pure" => {
            "a function's value is its body; in a `do` block, write `action.pure x`"
        }
        "fun" | "fn" | "lambda" => "a function is written `\\x. body`",
        "null" | "nil" => "use `None`, or `[]` for the empty list",
        "elif" | "elsif" => "write `else if`",
        "or" => "logical or is `||`",
        _ => return None,
    })
}
