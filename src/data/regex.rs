//! The primitives of `std/regex`. Each takes the pattern as text, and finds it compiled in a cache.
//!
//! The engine is a finite automaton, so no pattern can make a search backtrack without end.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use regex_automata::meta::{BuildError, Regex};
use regex_automata::util::captures::Captures;
use regex_automata::{Input, PatternID};

use super::positions::Positions;
use super::text::{check_length, list, pieces};
use super::{Datum, Fault, Operands, Primitive, Store};

const MOST_PATTERNS_KEPT: usize = 512;

pub(super) fn on_pattern<S: Store>(
    primitive: Primitive,
    operands: &Operands<S>,
) -> Result<Datum, Fault> {
    let regex = compiled(operands.str(0)?);
    if primitive == Primitive::RegexCheck {
        return Ok(Datum::outcome(regex.map(|regex| group_names(&regex))));
    }
    let (regex, text) = (regex.map_err(Fault::raised)?, operands.str(1)?);
    let positions = || Positions::new(operands.store, &operands.values[1], text);
    match primitive {
        Primitive::RegexMatches => Ok(Datum::Bool(regex.is_match(text))),
        Primitive::RegexFind => {
            let (positions, from) = (positions(), operands.count(2)?);
            let (start, mut found) = (positions.offset(from), regex.create_captures());
            if positions.position(start) == from {
                regex.captures(Input::new(text).range(start..), &mut found);
            }
            Ok(Datum::optional(described(&found, text, &positions)))
        }
        Primitive::RegexFindAll => {
            let positions = positions();
            list(regex.captures_iter(text).filter_map(|found| described(&found, text, &positions)))
        }
        Primitive::RegexSplit => pieces(regex.split(text).map(|span| &text[span.range()])),
        _ => replace(&regex, text, &template(&regex, operands.str(2)?)?),
    }
}

fn compiled(pattern: &str) -> Result<Rc<Regex>, String> {
    thread_local!(static KEPT: RefCell<HashMap<String, Rc<Regex>>> = RefCell::default());
    KEPT.with_borrow_mut(|kept| {
        if let Some(regex) = kept.get(pattern) {
            return Ok(regex.clone());
        }
        let built = crate::stack::with_room(|| Regex::new(pattern).map_err(|it| explain(&it)));
        let regex = Rc::new(built?);
        if kept.len() == MOST_PATTERNS_KEPT {
            kept.clear();
        }
        kept.insert(pattern.to_owned(), regex.clone());
        Ok(regex)
    })
}

fn explain(error: &BuildError) -> String {
    match error.syntax_error() {
        Some(mistake) => mistake.to_string(),
        None => "limit: the pattern is too large; use smaller counts in `{...}`".to_owned(),
    }
}

/// Each named group with its number.
fn group_names(regex: &Regex) -> Datum {
    let names = regex.group_info().pattern_names(PatternID::ZERO).enumerate();
    let pair = |(number, name): (usize, Option<&str>)| {
        Some(Datum::tuple([Datum::text(name?), Datum::count(number)]))
    };
    Datum::List(names.filter_map(pair).collect())
}

/// A match's start, end and text, and the text of each group that took part.
fn described(found: &Captures, text: &str, positions: &Positions) -> Option<Datum> {
    let whole = found.get_match()?.range();
    let groups =
        found.iter().skip(1).map(|it| Datum::optional(it.map(|it| Datum::text(&text[it.range()]))));
    let [start, end] = [whole.start, whole.end].map(|at| Datum::count(positions.position(at)));
    Some(Datum::tuple([start, end, Datum::text(&text[whole]), Datum::List(groups.collect())]))
}

enum TemplatePiece<'a> {
    Text(&'a str),
    Group(usize),
}

/// Reads `$1`, `${1}`, `${name}` and `$$`. A group that the pattern lacks is a failure.
fn template<'a>(regex: &Regex, mut rest: &'a str) -> Result<Vec<TemplatePiece<'a>>, Fault> {
    let (groups, mut pieces) = (regex.group_info(), Vec::new());
    while let Some((before, after)) = rest.split_once('$') {
        pieces.push(TemplatePiece::Text(before));
        if let Some(after) = after.strip_prefix('$') {
            pieces.push(TemplatePiece::Text("$"));
            rest = after;
            continue;
        }
        let digits = after.bytes().take_while(u8::is_ascii_digit).count();
        let braced = after.strip_prefix('{').and_then(|inside| inside.split_once('}'));
        let name;
        (name, rest) = braced.unwrap_or(after.split_at(digits));
        let number = name.parse().ok().or_else(|| groups.to_index(PatternID::ZERO, name));
        match number.filter(|&number| number < groups.group_len(PatternID::ZERO)) {
            Some(number) => pieces.push(TemplatePiece::Group(number)),
            None => return Err(no_such_group(regex, &after[..after.len() - rest.len()], rest)),
        }
    }
    pieces.push(TemplatePiece::Text(rest));
    Ok(pieces)
}

/// `reference` is the number or the braced name after a `$`, and is empty if there is neither.
/// `rest` is the text after it.
fn no_such_group(regex: &Regex, reference: &str, rest: &str) -> Fault {
    let names = Vec::from_iter(regex.group_info().pattern_names(PatternID::ZERO).flatten());
    let braced = |name: &str| format!("`${{{name}}}`, which is `\\${{{name}}}` in a string");
    let unbraced = names.iter().filter(|name| reference.is_empty() && rest.starts_with(**name));
    if let Some(name) = unbraced.max_by_key(|name| name.len()) {
        return Fault::raised(format!(
            "`${name}` in the replacement needs braces: write {}",
            braced(name)
        ));
    }
    let written = match reference {
        "" => rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or_default(),
        _ => reference,
    };
    let example = names.first().map(|name| format!("a named group is like {}; ", braced(name)));
    Fault::raised(format!(
        "`${written}` in the replacement is no group of the pattern; {}a dollar sign is `$$`",
        example.unwrap_or_default()
    ))
}

fn replace(regex: &Regex, text: &str, template: &[TemplatePiece]) -> Result<Datum, Fault> {
    let (mut replaced, mut copied) = (String::new(), 0);
    for found in regex.captures_iter(text) {
        let Some(whole) = found.get_match() else { continue };
        replaced.push_str(&text[copied..whole.start()]);
        copied = whole.end();
        for piece in template {
            replaced.push_str(match *piece {
                TemplatePiece::Text(plain) => plain,
                TemplatePiece::Group(number) => {
                    found.get_group(number).map_or("", |it| &text[it.range()])
                }
            });
            check_length(replaced.len() + text.len() - copied)?;
        }
    }
    Ok(Datum::text(replaced + &text[copied..]))
}
