//! The value of a TOML number.
//!
//! The `toml` crate's tree keeps a number as text and does not check all its digits, so it takes
//! `30_000ms` for an integer. The crate's own conversion rejects that, but it also rejects integers
//! wider than 64 bits, so the conversion is done here.

use num_bigint::BigInt;
use toml::de::{DeFloat, DeInteger};

use crate::diagnostic::{Code, Diagnostic, Place, abbreviate};
use crate::syntax::{OutOfRange, float_of_digits};

type NumberReading<T> = Result<T, Box<Diagnostic>>;

pub(super) fn integer(number: &DeInteger, written: &str, place: Place) -> NumberReading<BigInt> {
    BigInt::parse_bytes(number.as_str().as_bytes(), number.radix()).ok_or_else(|| {
        let advice = match number.radix() {
            10 => "write only digits, with no unit; text goes in quotes",
            _ => "write the digits after the prefix, as in `0x1F`; text goes in quotes",
        };
        refusal(written, "is not a number", place, advice)
    })
}

pub(super) fn float(number: &DeFloat, written: &str, place: Place) -> NumberReading<f64> {
    match number.as_str() {
        "inf" | "+inf" => Ok(f64::INFINITY),
        "-inf" => Ok(f64::NEG_INFINITY),
        "nan" | "+nan" | "-nan" => Ok(f64::NAN),
        digits => match float_of_digits(digits) {
            Some(Ok(x)) => Ok(x),
            Some(Err(OutOfRange::TooLarge)) => {
                let advice = "a float ends at 1.8e308; for infinity, write `inf`";
                Err(refusal(written, "is too large for a float", place, advice))
            }
            Some(Err(OutOfRange::TooSmall)) => {
                let advice = "the float nearest to zero is 5e-324; for zero, write `0.0`";
                Err(refusal(written, "is too small for a float", place, advice))
            }
            None => {
                let advice = "a float is written like `2.5` or `1e9`; text goes in quotes";
                Err(refusal(written, "is not a number", place, advice))
            }
        },
    }
}

fn refusal(written: &str, problem: &str, place: Place, advice: &str) -> Box<Diagnostic> {
    let message = format!("`{}` {problem}", abbreviate(written.to_owned()));
    Diagnostic::new(Code::Manifest, message).at(place, "").help(advice).into()
}
