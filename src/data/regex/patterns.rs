//! Compiling patterns, and the cache of those that have been compiled.
//!
//! Unicode's classes are large: the automata for one `\w` take hundreds of kilobytes. So a pattern
//! is first compiled for ASCII text alone, and in full only when it meets any other text.

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::HashMap;
use regex_automata::meta::Regex;
use regex_syntax::hir::{
    Capture, Class, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Repetition,
};

use crate::stack;

/// The cache is emptied when its patterns take more than this.
const MOST_BYTES_KEPT: usize = 64 << 20;
/// An allowance for the scratch space that a pattern gets when it is first used.
const SCRATCH_BYTES: usize = 16 << 10;
/// Once the cache takes this much, a pattern for any text gets no one-pass automaton. That finds
/// groups a few times faster, but is by far the largest part.
const MOST_BYTES_FOR_ONE_PASS: usize = 8 << 20;
/// A pattern of up to this [`weight`] is well within the limit on size, even in full.
const HEAVIEST_UNCHECKED: usize = 10_000;

#[derive(Default)]
struct Cache {
    for_ascii: HashMap<String, Rc<Regex>>,
    for_any_text: HashMap<String, Rc<Regex>>,
    bytes: usize,
}

impl Cache {
    fn patterns(&mut self, is_for_ascii: bool) -> &mut HashMap<String, Rc<Regex>> {
        if is_for_ascii { &mut self.for_ascii } else { &mut self.for_any_text }
    }
}

/// The error is the same whether or not it is for ASCII text alone.
pub(super) fn compiled(pattern: &str, is_for_ascii: bool) -> Result<Rc<Regex>, String> {
    thread_local!(static CACHE: RefCell<Cache> = RefCell::default());
    CACHE.with_borrow_mut(|cache| {
        if let Some(regex) = cache.patterns(is_for_ascii).get(pattern) {
            return Ok(regex.clone());
        }
        let has_one_pass = is_for_ascii || cache.bytes < MOST_BYTES_FOR_ONE_PASS;
        let regex = Rc::new(stack::with_room(|| compile(pattern, is_for_ascii, has_one_pass))?);
        if cache.bytes > MOST_BYTES_KEPT {
            *cache = Cache::default();
        }
        cache.bytes += pattern.len() + regex.memory_usage() + SCRATCH_BYTES;
        cache.patterns(is_for_ascii).insert(pattern.to_owned(), regex.clone());
        Ok(regex)
    })
}

fn compile(pattern: &str, is_for_ascii: bool, has_one_pass: bool) -> Result<Regex, String> {
    let mut syntax = regex_syntax::parse(pattern).map_err(|mistake| mistake.to_string())?;
    if is_for_ascii && weight(&syntax) <= HEAVIEST_UNCHECKED {
        syntax = within_ascii(&syntax);
    }
    let built =
        Regex::builder().configure(Regex::config().onepass(has_one_pass)).build_from_hir(&syntax);
    built.map_err(|_| "limit: the pattern is too large; use smaller counts in `{...}`".to_owned())
}

/// How many bytes and ranges of characters a pattern has, with its repetitions written out.
fn weight(syntax: &Hir) -> usize {
    let parts = syntax.kind().subs().iter().map(weight).fold(1, usize::saturating_add);
    match syntax.kind() {
        HirKind::Literal(literal) => literal.0.len(),
        HirKind::Class(Class::Unicode(class)) => 1 + class.ranges().len(),
        HirKind::Class(Class::Bytes(class)) => 1 + class.ranges().len(),
        HirKind::Repetition(Repetition { min, max, .. }) => {
            parts.saturating_mul(max.unwrap_or(*min).max(1) as usize)
        }
        _ => parts,
    }
}

/// A pattern that has the same matches in ASCII text, and smaller classes.
fn within_ascii(syntax: &Hir) -> Hir {
    match syntax.kind() {
        HirKind::Class(Class::Unicode(class)) => {
            let mut ascii = ClassUnicode::new([ClassUnicodeRange::new('\0', '\x7f')]);
            ascii.intersect(class);
            match class.ranges().first() {
                // An empty class has special rules, so one character stands for those left out.
                Some(range) if ascii.ranges().is_empty() => {
                    Hir::literal(range.start().to_string().into_bytes())
                }
                _ => Hir::class(Class::Unicode(ascii)),
            }
        }
        HirKind::Repetition(repetition) => {
            Hir::repetition(repetition.with(within_ascii(&repetition.sub)))
        }
        HirKind::Capture(Capture { index, name, sub }) => Hir::capture(Capture {
            index: *index,
            name: name.clone(),
            sub: within_ascii(sub).into(),
        }),
        HirKind::Concat(parts) => Hir::concat(parts.iter().map(within_ascii).collect()),
        HirKind::Alternation(parts) => Hir::alternation(parts.iter().map(within_ascii).collect()),
        _ => syntax.clone(),
    }
}
