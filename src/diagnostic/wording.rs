//! Small helpers that keep the wording of messages alike.

/// The candidate that `name` is most likely a misspelling of.
pub(crate) fn nearest<S: AsRef<str>>(name: &str, known: impl IntoIterator<Item = S>) -> Option<S> {
    let fold = |text: &str| text.to_lowercase().replace(['_', '-'], "");
    let wanted = fold(name);
    let tolerance = (wanted.chars().count() / 3).min(3);
    let distance = |other: &str| {
        let other = fold(other);
        let edits = strsim::osa_distance(&wanted, &other);
        // A prefix such as `len` for `length` also counts, but ranks below any typo.
        let is_prefix = wanted.len() >= 3 && other.starts_with(&wanted);
        (edits <= tolerance).then_some(edits).or(is_prefix.then_some(edits + tolerance))
    };
    known
        .into_iter()
        .filter(|other| other.as_ref() != name && name.len() < 200)
        .filter(|other| other.as_ref().len().abs_diff(name.len()) <= 4)
        .filter_map(|other| Some((distance(other.as_ref())?, other)))
        .min_by(|(a, x), (b, y)| (a, x.as_ref()).cmp(&(b, y.as_ref())))
        .map(|(_, other)| other)
}

/// "`a`, `b` and `c`", cut short if there are many.
pub(crate) fn listing<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    const MOST: usize = 12;
    let mut names: Vec<String> = names.into_iter().map(|n| format!("`{}`", n.as_ref())).collect();
    if names.len() > MOST {
        let more = names.split_off(MOST - 1).len();
        names.push(format!("{more} more"));
    }
    match names.split_last() {
        None => "none".to_owned(),
        Some((only, [])) => only.clone(),
        Some((last, others)) => format!("{} and {last}", others.join(", ")),
    }
}

/// "1 input", "2 inputs".
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

const LONGEST_QUOTE: usize = 400;

/// Truncates a value or a type that is too long to quote in a message.
pub(crate) fn abbreviate(mut text: String) -> String {
    if let Some((end, _)) = text.char_indices().nth(LONGEST_QUOTE) {
        text.truncate(end);
        text.push_str(" ...");
    }
    text
}

/// Truncates two texts that a message contrasts, keeping the place where they first differ.
pub(crate) fn abbreviate_both(texts: [String; 2]) -> [String; 2] {
    let [one, other] = &texts;
    let alike = one.chars().zip(other.chars()).take_while(|(a, b)| a == b).count();
    if alike < LONGEST_QUOTE || one == other {
        return texts.map(abbreviate);
    }
    let skipped = alike - LONGEST_QUOTE / 4;
    texts.map(|text| abbreviate(format!("... {}", String::from_iter(text.chars().skip(skipped)))))
}
