//! Names with a `*`, which stands for any text.

/// What the `*` stands for, if `text` matches. Without a `*`, it matches only itself.
pub(super) fn starred<'a>(pattern: &str, text: &'a str) -> Option<&'a str> {
    match pattern.split_once('*') {
        Some((before, after)) => text.strip_prefix(before)?.strip_suffix(after),
        None => (pattern == text).then_some(""),
    }
}
