//! Names in a manifest that hold a `*`, which stands for any text. Only the first `*` is special.

use std::cmp::Reverse;

pub(crate) fn is_pattern(name: &str) -> bool {
    name.contains('*')
}

pub(crate) fn count_stars(name: &str) -> usize {
    name.matches('*').count()
}

/// The text that the `*` stands for, if `text` matches. A name without a `*` matches only itself.
pub(crate) fn capture<'a>(pattern: &str, text: &'a str) -> Option<&'a str> {
    match pattern.split_once('*') {
        Some((before, after)) => text.strip_prefix(before)?.strip_suffix(after),
        None => (pattern == text).then_some(""),
    }
}

pub(crate) fn matches(pattern: &str, text: &str) -> bool {
    capture(pattern, text).is_some()
}

/// Puts captured text in place of the `*`, if there is one.
pub(crate) fn substitute(pattern: &str, captured: &str) -> String {
    pattern.replace('*', captured)
}

/// A key that sorts the longest pattern first. Ties go by the text before the `*`, so that the order
/// of a manifest's lines never matters.
pub(crate) fn precedence(pattern: &str) -> (Reverse<usize>, &str) {
    let before = pattern.split_once('*').map_or(pattern, |(before, _)| before);
    (Reverse(pattern.len()), before)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_two_ends_of_a_pattern_do_not_overlap() {
        assert_eq!(capture("fd_*_get", "fd_stat_get"), Some("stat"));
        assert_eq!(capture("fd_*_get", "fd__get"), Some(""));
        assert_eq!(capture("fd_*_get", "fd_get"), None);
    }

    #[test]
    fn a_longer_pattern_comes_first() {
        let mut patterns = ["*", "b*", "fd_*", "*a"];
        patterns.sort_by_key(|pattern| precedence(pattern));
        assert_eq!(patterns, ["fd_*", "*a", "b*", "*"]);
    }
}
