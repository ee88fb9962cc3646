//! A plain reader of RFC 8259, which shares no code with `std/json` or with `serde_json`.

use crate::data::{Datum, Shape};
use crate::diagnostic::limits;
use crate::stack;

pub(super) fn read(text: &str) -> Option<Datum> {
    let mut rest = Reader(text.trim_start_matches('\u{FEFF}'));
    let value = rest.value(0)?;
    rest.skip_space().is_empty().then_some(value)
}

/// The text that is still to be read.
struct Reader<'a>(&'a str);

fn variant(name: &str, fields: Vec<Datum>) -> Option<Datum> {
    Some(Datum::Data(Shape::Variant(name.into()), fields))
}

impl Reader<'_> {
    fn skip_space(&mut self) -> &str {
        self.0 = self.0.trim_start_matches([' ', '\t', '\n', '\r']);
        self.0
    }

    fn take(&mut self, token: &str) -> bool {
        self.0.strip_prefix(token).map(|rest| self.0 = rest).is_some()
    }

    fn take_spaced(&mut self, token: &str) -> bool {
        self.skip_space();
        self.take(token)
    }

    fn value(&mut self, depth: usize) -> Option<Datum> {
        let inner = (depth < limits::TREE_NESTING).then_some(depth + 1);
        stack::deep(|| match () {
            () if self.take_spaced("null") => variant("Null", vec![]),
            () if self.take("true") => variant("Bool", vec![Datum::Bool(true)]),
            () if self.take("false") => variant("Bool", vec![Datum::Bool(false)]),
            () if self.take("\"") => variant("Str", vec![self.string()?]),
            () if self.take("[") => {
                let inner = inner?;
                variant("Array", vec![self.items("]", |rest| rest.value(inner))?])
            }
            () if self.take("{") => {
                let inner = inner?;
                variant("Object", vec![self.items("}", |rest| rest.member(inner))?])
            }
            () => self.number(),
        })
    }

    fn items(&mut self, close: &str, item: impl Fn(&mut Self) -> Option<Datum>) -> Option<Datum> {
        let mut items = Vec::new();
        while !self.take_spaced(close) {
            (items.is_empty() || self.take(",")).then_some(())?;
            items.push(item(self)?);
        }
        Some(Datum::List(items))
    }

    fn member(&mut self, depth: usize) -> Option<Datum> {
        let key = self.take_spaced("\"").then(|| self.string())??;
        let value = self.take_spaced(":").then(|| self.value(depth))??;
        Some(Datum::Data(Shape::Tuple, vec![key, value]))
    }

    /// Reads a string whose opening quote has been taken. An unpaired surrogate is an error.
    fn string(&mut self) -> Option<Datum> {
        let mut units = Vec::new();
        while !self.take("\"") {
            match self.character().filter(|&c| c >= ' ')? {
                '\\' => units.push(self.escape()?),
                plain => units.extend_from_slice(plain.encode_utf16(&mut [0; 2])),
            }
        }
        String::from_utf16(&units).ok().map(Datum::text)
    }

    fn escape(&mut self) -> Option<u16> {
        match self.character()? {
            'u' => (0..4)
                .try_fold(0, |unit, _| Some(unit * 16 + self.character()?.to_digit(16)? as u16)),
            letter => Some(b"\"\\/\x08\x0C\n\r\t"[r#""\/bfnrt"#.find(letter)?].into()),
        }
    }

    fn character(&mut self) -> Option<char> {
        self.0.chars().next().inspect(|c| self.0 = &self.0[c.len_utf8()..])
    }

    fn digits(&mut self) -> Option<()> {
        let rest = self.0.trim_start_matches(|c: char| c.is_ascii_digit());
        (std::mem::replace(&mut self.0, rest).len() > rest.len()).then_some(())
    }

    /// An integer of more than 64 bits is a float, as `json.parse` documents.
    fn number(&mut self) -> Option<Datum> {
        let start = self.0;
        self.take("-");
        if !self.take("0") {
            self.digits()?;
        }
        if self.take(".") {
            self.digits()?;
        }
        if self.take("e") || self.take("E") {
            _ = self.take("+") || self.take("-");
            self.digits()?;
        }
        let written = &start[..start.len() - self.0.len()];
        match written.parse::<i128>() {
            Ok(n) if (i64::MIN.into()..=u64::MAX.into()).contains(&n) => {
                variant("Int", vec![Datum::integer(n.into())])
            }
            _ => variant(
                "Float",
                vec![Datum::Float(written.parse().ok().filter(|x: &f64| x.is_finite())?)],
            ),
        }
    }
}
