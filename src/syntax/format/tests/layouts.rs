use crate::diagnostic::{Code, FileId};
use crate::syntax::format::{format_module, format_term};

#[track_caller]
fn assert_becomes(written: &str, expected: &str) {
    assert_eq!(format_module(FileId::DETACHED, written).unwrap(), expected);
    assert_eq!(format_module(FileId::DETACHED, expected).unwrap(), expected);
}

#[test]
fn the_specimen_is_in_the_standard_layout() {
    let specimen = include_str!("specimen.bind");
    assert_becomes(specimen, specimen);
}

#[test]
fn spaces_and_optional_marks_are_made_regular() {
    assert_becomes(
        "use  std/list exposing(map,)\ntype T= |A|B(List  Int)\nlet f{a,b}=do{x<-g [a,b,];x;}",
        "use std/list exposing (map)\ntype T = A | B (List Int)\n\
         let f { a, b } = do { x <- g [a, b]; x }\n",
    );
    assert_becomes("let a = match 1 with _->2 end", "let a =\n  match 1 with\n  | _ -> 2\n  end\n");
}

#[test]
fn runs_of_blank_lines_become_one() {
    assert_becomes(
        "\n\nlet a = 1\n\n\n\nlet b = 2 let c = 3\n\n",
        "let a = 1\n\nlet b = 2\nlet c = 3\n",
    );
    assert_becomes(" \n\n", "");
    assert_becomes("\n# alone  ", "# alone\n");
}

#[test]
fn literals_stay_as_written() {
    let text = "let a = (1_000, 2.50E3, \"\\u{41} ${ 1+2 } \n  x\", λx. x)\n";
    assert_becomes(text, text);
}

#[test]
fn documentation_stays_attached_or_detached() {
    let text =
        "#!/usr/bin/env bindery\n## apart\n\nlet a = 1 ## after\nlet b = 2\n## on\nlet c = 3\n";
    assert_becomes(text, text);
}

#[test]
fn a_comma_moves_in_front_of_a_comment() {
    assert_becomes(
        "let a = [x # one\n, y # two\n]",
        "let a =\n  [\n    x, # one\n    y, # two\n  ]\n",
    );
}

#[test]
fn a_long_comment_does_not_break_the_code_before_it() {
    let text = format!("let a = f x y # {}\n", "long".repeat(30));
    assert_becomes(&text, &text);
}

#[test]
fn a_syntax_error_is_given_back() {
    assert_eq!(format_module(FileId::DETACHED, "let a = (").unwrap_err()[0].code, Code::Syntax);
}

#[test]
fn a_lone_term_is_formatted() {
    let formatted = format_term(FileId::DETACHED, "# sum\n(\\z [X=>1].z)<<x=>X|x+1>> # two");
    assert_eq!(formatted.unwrap(), "# sum\n(\\z[X => 1]. z) <<x => X | x + 1>> # two\n");
}

#[test]
fn chains_of_fifty_thousand_items_are_formatted() {
    let chains = [("[", "1, ", "1]"), ("", "1 + ", "1"), ("", "let x = 1 in ", "x")];
    let more = [("", "if a then 1 else ", "2"), ("", "\\x. ", "x"), ("", "x :: ", "[]")];
    for (start, link, end) in chains.into_iter().chain(more) {
        let text = format!("{start}{}{end}", link.repeat(50_000));
        assert!(format_term(FileId::DETACHED, &text).unwrap().len() < 3 * text.len(), "{link}");
    }
}

#[test]
fn ten_thousand_levels_of_nesting_give_output_of_linear_size() {
    for (open, close) in [("(", ")"), ("[", "]"), ("f (", ")"), ("match 1 with _ -> ", " end")] {
        let text = format!("{}1{}", open.repeat(9_999), close.repeat(9_999));
        assert!(format_term(FileId::DETACHED, &text).unwrap().len() < 300 * 10_000, "{open}");
    }
}
