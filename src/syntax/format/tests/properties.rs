//! Real programs and generated ones, with comments and line breaks put between their tokens.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use crate::diagnostic::FileId;
use crate::syntax::format::format_module;
use crate::syntax::lexer::lex;
use crate::syntax::parse_module;
use crate::syntax::token::TokenKind;

const PROGRAMS: &[&str] = &[
    include_str!("specimen.bind"),
    include_str!("../../../../stdlib/fs.bind"),
    include_str!("../../../../stdlib/queue.bind"),
];

const ATOMS: &[&str] =
    &["x", "1", "2.5", "\"s\"", "None", "()", "[]", "a_rather_long_name.and_field"];

/// Each `$` stands for an expression.
const FORMS: &[&str] = &[
    "($)",
    "($,)",
    "($, $)",
    "[$, $,]",
    "($ : List (a, b) -> c)",
    "{ a = $, b }",
    "{ r with a = $ }",
    "f ($) ($)",
    "f [$]",
    "($).a",
    "- $",
    "$ + $",
    "$ * $",
    "$ |> $",
    "$ :: $",
    "(($) < ($))",
    "\\x (y, _). $",
    "\\x z[X => $]. $",
    "<<x => X, | $>>",
    "<<| $>>[X : Int => $]",
    "\"a${$}\"",
    "let x = $ in $",
    "let rec f x = $ and g y = $ in $",
    "if $ then $ else $",
    "match $ with A x if $ -> $ | [-1] -> $ end",
    "do { x <- $; let y = $; ($); }",
    "do { ($) }",
];

const FILLERS: &[&str] = &[
    " ",
    "\n",
    "\n\n\n",
    " # after\n",
    "\n# above\n",
    "\n## doc\n",
    "\n\n## apart\n\n",
    "#a\n #b \n",
];

fn expression() -> impl Strategy<Value = String> {
    select(ATOMS).prop_map(str::to_owned).prop_recursive(5, 60, 4, |inner| {
        (select(FORMS), prop::collection::vec(inner, 4)).prop_map(|(form, parts)| {
            let pieces = form.replace("${", "\0").split('$').map(str::to_owned).collect::<Vec<_>>();
            let filled = pieces[1..].iter().zip(parts).map(|(after, part)| part + after);
            (pieces[0].clone() + &filled.collect::<String>()).replace('\0', "${")
        })
    })
}

fn disturbed_program() -> impl Strategy<Value = String> {
    let generated =
        (expression(), expression()).prop_map(|(a, b)| format!("let a = {a} let b = {b}"));
    let program = prop_oneof![1 => select(PROGRAMS).prop_map(str::to_owned), 3 => generated];
    let fillers = prop::collection::vec((any::<prop::sample::Index>(), select(FILLERS)), 0..60);
    (program, fillers).prop_map(|(mut text, fillers)| {
        let gaps = gaps(&text);
        let mut fillers: Vec<_> =
            fillers.iter().map(|(at, filler)| (*at.get(&gaps), *filler)).collect();
        fillers.sort_unstable();
        fillers.iter().rev().for_each(|(offset, filler)| text.insert_str(*offset, filler));
        text
    })
}

/// The offsets between tokens where the grammar allows a space.
fn gaps(text: &str) -> Vec<usize> {
    let tokens = lex(FileId::DETACHED, text).tokens;
    let pairs = tokens.windows(2).filter(|pair| {
        let is_tight = matches!(pair[0].kind, TokenKind::Dot | TokenKind::Slash)
            || matches!(pair[1].kind, TokenKind::Dot | TokenKind::Slash | TokenKind::LeftBracket)
            || matches!(
                pair[1].kind,
                TokenKind::StringText | TokenKind::StringClose | TokenKind::Splice
            );
        !(is_tight && pair[0].span.end == pair[1].span.start)
    });
    pairs.map(|pair| pair[1].span.start as usize).collect()
}

/// The whole tree as text, with its documentation and without its positions.
fn tree_of(text: &str) -> String {
    let module = parse_module(FileId::DETACHED, text).0;
    let shown = format!("{:?}", (module.tree.exprs, module.declarations));
    shown
        .split("Span {")
        .map(|piece| piece.split_once('}').map_or(piece, |(_, after)| after))
        .collect()
}

fn comments_of(text: &str) -> Vec<&str> {
    lex(FileId::DETACHED, text)
        .comments
        .iter()
        .map(|comment| text[comment.range()].trim_end())
        .collect()
}

fn format(text: &str) -> String {
    format_module(FileId::DETACHED, text).unwrap_or_else(|errors| panic!("{errors:?} in\n{text}"))
}

proptest! {
    #![proptest_config(Config {
        cases: 200,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn every_comment_is_kept_in_order(text in disturbed_program()) {
        let formatted = format(&text);
        prop_assert_eq!(comments_of(&formatted), comments_of(&text));
    }

    #[test]
    fn the_meaning_is_unchanged(text in disturbed_program()) {
        prop_assert_eq!(tree_of(&format(&text)), tree_of(&text));
    }

    #[test]
    fn a_second_pass_changes_nothing(text in disturbed_program()) {
        let formatted = format(&text);
        prop_assert_eq!(format(&formatted), formatted);
    }

    #[test]
    fn no_line_ends_in_a_space(text in disturbed_program()) {
        let formatted = format(&text);
        let is_in_string = formatted.contains("${");
        prop_assert!(is_in_string || !formatted.contains(" \n"), "{}", formatted);
    }
}
