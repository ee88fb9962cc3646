//! The reader against known values, and against the `toml` crate's full parser on generated text.

use fastrand::Rng;
use num_bigint::BigInt;

use super::document::{Table, TomlNode, TomlValue, parse, parse_value};
use crate::diagnostic::{Code, FileId};

fn value_of(written: &str) -> TomlValue {
    parse(FileId::DETACHED, &format!("x = {written} # the end")).unwrap().remove(0).1.value
}

/// The message, and the text that it points at.
fn refusal_of(text: &str) -> (String, &str) {
    let error = parse(FileId::DETACHED, text).unwrap_err();
    assert!(error.code == Code::Manifest && error.notes.len() == 1, "{error:?}");
    (error.message, &text[error.labels[0].place.span.range()])
}

#[test]
fn a_number_that_has_no_exact_value_is_refused_at_its_place() {
    for (written, problem) in [
        ("30_000ms", "is not a number"),
        ("0x", "is not a number"),
        ("0b", "is not a number"),
        ("-1_a", "is not a number"),
        ("1e999", "is too large for a float"),
        ("-1.8e308", "is too large for a float"),
        ("1e-999", "is too small for a float"),
        ("-0.000_1e-321", "is too small for a float"),
    ] {
        let text = format!("[bind]\nx = {{ value = [1, {written}] }}");
        assert_eq!(refusal_of(&text), (format!("`{written}` {problem}"), written));
    }
}

#[test]
fn numbers_and_dates_arrive_as_they_were_written() {
    let huge = BigInt::from(1) << 200_u32;
    for (written, n) in [(format!("-{huge}"), -&huge), (format!("0x{huge:X}"), huge.clone())] {
        assert!(matches!(value_of(&written), TomlValue::Integer(read) if read == n));
    }
    for (written, x) in
        [("-0.0", -0.0), ("0e-999", 0.0), ("5e-324", 5e-324), ("-inf", -f64::INFINITY)]
    {
        assert!(
            matches!(value_of(written), TomlValue::Float(read) if read.to_bits() == x.to_bits())
        );
    }
    for date in ["1979-05-27 07:32:00.500z", "1979-05-27t07:32:00.1234567891-00:00", "07:32"] {
        assert!(matches!(value_of(date), TomlValue::String(read) if read == date));
    }
}

#[test]
fn keys_that_are_one_name_are_refused() {
    for text in [
        "\"\u{e9}\" = 1\n\"e\u{301}\" = 2",
        "x = [{ \"\u{e9}\" = 1, \"e\u{301}\" = 2 }]",
        "[a.\"\u{e9}\"]\n[a.\"e\u{301}\"]",
    ] {
        assert_eq!(refusal_of(text), ("the key `é` is there twice".to_owned(), "\"e\u{301}\""));
    }
}

#[test]
fn a_value_on_its_own_is_one_whole_value() {
    let read = |written: &str| parse_value(FileId::DETACHED, &format!("--set x={written}"), 8);
    for written in ["30_000ms", "0x", "1e999", "1#2", "1\ny = 2", "1\n[y]", ""] {
        assert!(read(written).is_none(), "{written}");
    }
    assert!(matches!(read("1_0").unwrap().value, TomlValue::Integer(n) if n == 10.into()));
}

/// Where a space may stand outside a string.
const GAP: &str = "␣";

#[rustfmt::skip]
const SCALARS: &[&str] = &[
    "0", "-0", "+17", "1_000", "30_000", "0x1F", "0xdead_beef", "0o17", "0b1_01",
    "1.5", "-0.0", "1e9", "6.02E+23", "1_0.0_1e-3", "1e308", "inf", "-inf", "+nan", "true", "false",
    "1979-05-27", "07:32:00.500", "1979-05-27 07:32:00z", "1979-05-27T00:32:00-07:00",
];
const STRAYS: &[char] = &[
    '_', '0', '9', 'a', 'e', 'x', 'm', '.', '-', '+', ':', '"', '\'', '\\', '#', '=', ',', '[',
    ']', '{', '}', ' ', '\n', 'é',
];

struct ManifestGenerator {
    random: Rng,
    keys: usize,
}

impl ManifestGenerator {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.random.usize(..choices.len())]
    }

    fn several(&mut self, separator: &str, mut part: impl FnMut(&mut Self) -> String) -> String {
        Vec::from_iter((0..self.random.usize(..4)).map(|_| part(self))).join(separator)
    }

    fn string(&mut self) -> String {
        let (quote, own, ends): (_, &[_], &[_]) = match self.random.u8(..4) {
            0 => ("\"", &["'", "\\\"", "\\\\"], &[""]),
            1 => ("'", &["\"", "\\", "\"\"\""], &[""]),
            2 => ("\"\"\"", &["\n", "\"\"a", "\\\"", "\\\\", "'''"], &["", "\"", "\"\""]),
            _ => ("'''", &["\n", "''a", "\\", "\"\"\""], &["", "'", "''"]),
        };
        let pieces = [own, &["a", "#", "\u{a0}", "\u{2003}"]].concat();
        let inside = self.several("", |generator| generator.pick(&pieces).to_owned());
        format!("{quote}{inside}{}{quote}", self.pick(ends))
    }

    fn key(&mut self) -> String {
        self.keys += 1;
        self.pick(&["kN", "\"k\u{a0}N\"", "'k#N'", "kN.inner"]).replace('N', &self.keys.to_string())
    }

    fn entry(&mut self, depth: usize) -> String {
        format!("{}{GAP}={GAP}{}", self.key(), self.value(depth))
    }

    fn value(&mut self, depth: usize) -> String {
        let comma = format!(",{GAP}");
        match self.random.u8(..if depth < 2 { 6 } else { 4 }) {
            0 | 1 => self.pick(SCALARS).to_owned(),
            2 | 3 => self.string(),
            4 => format!("[{}]", self.several(&comma, |generator| generator.value(depth + 1))),
            _ => format!("{{{}}}", self.several(&comma, |generator| generator.entry(depth + 1))),
        }
    }

    fn manifest(&mut self) -> String {
        self.several("\n", |generator| match generator.random.u8(..8) {
            0 => format!("[{GAP}{}]", generator.key()),
            1 => format!("[[{}]]", generator.key()),
            _ => generator.entry(0) + generator.pick(&["", "␣# it's", "␣# \"\"\" \\"]),
        })
    }

    /// The text with one character added, dropped or changed.
    fn mistyped(&mut self, text: &str) -> String {
        let mut characters: Vec<char> = text.chars().chain(['\n']).collect();
        let at = self.random.usize(..characters.len());
        let stray = self.random.choice(STRAYS).copied().filter(|_| self.random.u8(..4) > 0);
        characters.splice(at..at + self.random.usize(..2), stray);
        characters.into_iter().collect()
    }
}

fn is_same_table(ours: &Table, theirs: &toml::Table, text: &str) -> bool {
    let has = |key: &str, node| theirs.get(key).is_some_and(|value| is_same(node, value, text));
    // U+00A0 is its own composed form, so no generated key is respelt.
    ours.len() == theirs.len() && ours.iter().all(|(key, node)| has(&key.text, node))
}

fn is_same(ours: &TomlNode, theirs: &toml::Value, text: &str) -> bool {
    match (&ours.value, theirs) {
        (TomlValue::String(a), toml::Value::String(b)) => a == b,
        (TomlValue::String(a), toml::Value::Datetime(b)) => {
            *a == text[ours.place.span.range()] && a.parse().ok() == Some(*b)
        }
        (TomlValue::Integer(a), toml::Value::Integer(b)) => *a == BigInt::from(*b),
        (TomlValue::Float(a), toml::Value::Float(b)) => format!("{a:?}") == format!("{b:?}"),
        (TomlValue::Boolean(a), toml::Value::Boolean(b)) => a == b,
        (TomlValue::Array(a), toml::Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_same(a, b, text))
        }
        (TomlValue::Table(a), toml::Value::Table(b)) => is_same_table(a, b, text),
        _ => false,
    }
}

#[test]
fn a_valid_manifest_reads_as_the_full_parser_reads_it_whatever_its_spaces() {
    for seed in 0..3000 {
        let manifest = ManifestGenerator { random: Rng::with_seed(seed), keys: 0 }.manifest();
        let expected = manifest.replace(GAP, " ").parse().expect(&manifest);
        for text in [" ", "\u{a0}", "\u{3000}"].map(|space| manifest.replace(GAP, space)) {
            let read = parse(FileId::DETACHED, &text).expect(&text);
            assert!(is_same_table(&read, &expected, &text), "{text}");
        }
    }
}

#[test]
fn a_mistyped_manifest_is_refused_exactly_if_the_full_parser_refuses_it() {
    let (mut accepted, mut refused) = (0, 0);
    for seed in 0..20_000 {
        let mut generator = ManifestGenerator { random: Rng::with_seed(seed), keys: 0 };
        // The full parser takes no odd space outside a string, where a slip could put one.
        let manifest = generator.manifest().replace(GAP, " ").replace(['\u{a0}', '\u{2003}'], "b");
        let text = generator.mistyped(&manifest);
        match (parse(FileId::DETACHED, &text), text.parse()) {
            (Ok(ours), Ok(theirs)) if is_same_table(&ours, &theirs, &text) => accepted += 1,
            (Err(error), Err(_)) if error.labels.len() == 1 && !error.notes.is_empty() => {
                refused += 1
            }
            (ours, theirs) => panic!("{text}\n{ours:?}\n{theirs:?}"),
        }
    }
    assert!(accepted > 2000 && refused > 2000, "{accepted} and {refused}");
}
