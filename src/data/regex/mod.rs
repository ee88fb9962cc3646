//! The primitives of `std/regex`. Each takes the pattern as text, and finds it compiled in a cache.
//!
//! The engine is a finite automaton, so no pattern can make a search backtrack without end.

mod patterns;

use regex_automata::meta::Regex;
use regex_automata::util::captures::Captures;
use regex_automata::util::iter::Searcher;
use regex_automata::{Input, PatternID};

use super::positions::Positions;
use super::text::{check_length, check_pieces, pieces};
use super::{Datum, Datums, Factory, Fault, Operands, Primitive, Shape, Store};
use patterns::compiled;

pub(super) fn on_pattern<S: Store>(
    primitive: Primitive,
    operands: &Operands<S>,
) -> Result<Datum, Fault> {
    let pattern = operands.str(0)?;
    if primitive == Primitive::RegexCheck {
        return Ok(Datum::outcome(compiled(pattern, true).map(|regex| group_names(&regex))));
    }
    let (text, is_ascii) = (operands.str(1)?, operands.store.is_known_ascii(&operands.values[1]));
    let positions = || Positions::new(operands.store, &operands.values[1], text);
    let regex = || compiled(pattern, is_ascii).map_err(Fault::raised);
    match primitive {
        Primitive::RegexMatches => Ok(Datum::Bool(regex()?.is_match(text))),
        Primitive::RegexFind => {
            find_matches(pattern, &positions(), Some(operands.count(2)?), &mut Datums)
        }
        Primitive::RegexFindAll => find_matches(pattern, &positions(), None, &mut Datums),
        Primitive::RegexSplit => pieces(regex()?.split(text).map(|span| &text[span.range()])),
        _ => {
            let regex = regex()?;
            replace(&regex, text, &template(&regex, operands.str(2)?)?)
        }
    }
}

/// The list of all matches in a text or, if `first_from` is a position, of the first from there.
pub(crate) fn find_matches<F: Factory>(
    pattern: &str,
    positions: &Positions,
    first_from: Option<usize>,
    factory: &mut F,
) -> Result<F::Value, Fault> {
    let regex = compiled(pattern, positions.is_ascii).map_err(Fault::raised)?;
    let (from, mut matches) = (first_from.unwrap_or(0), F::List::default());
    let start = positions.offset(from);
    if positions.position(start) != from {
        return Ok(factory.finish(matches));
    }
    let mut searcher = Searcher::new(Input::new(positions.text).range(start..));
    let (mut found, tuple) = (regex.create_captures(), factory.constructor(Shape::Tuple, 4));
    for count in 1..=if first_from.is_some() { 1 } else { usize::MAX } {
        let search = |input: &Input| {
            regex.search_captures(input, &mut found);
            Ok(found.get_match())
        };
        let Some(whole) = searcher.advance(search) else { break };
        check_pieces(count)?;
        let [start, end] = [whole.start(), whole.end()]
            .map(|offset| factory.datum(Datum::count(positions.position(offset))));
        let text = factory.text(&positions.text[whole.range()]);
        let groups = texts_of_groups(&found, positions.text, factory);
        let described = factory.construct(&tuple, [start, end, text, groups]);
        factory.push(&mut matches, described);
    }
    Ok(factory.finish(matches))
}

/// For each group, a list of its text, which is empty if the group took no part.
fn texts_of_groups<F: Factory>(found: &Captures, text: &str, factory: &mut F) -> F::Value {
    factory.list(1..found.group_len(), |factory, number| {
        factory.list(found.get_group(number), |factory, span| factory.text(&text[span.range()]))
    })
}

/// Each named group with its number.
fn group_names(regex: &Regex) -> Datum {
    let names = regex.group_info().pattern_names(PatternID::ZERO).enumerate();
    let pair = |(number, name): (usize, Option<&str>)| {
        Some(Datum::tuple([Datum::text(name?), Datum::count(number)]))
    };
    Datum::List(names.filter_map(pair).collect())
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
