//! Compares a Rust type with one of ours before any value exists.
//!
//! serde shows a type only by reading one. So a [`Probe`] makes up a sample, and compares each
//! thing that it is asked for with our type at the same place. An outermost enum gets a sample for
//! each variant, and any other enum one variant in all.
//!
//! A sample must be finite. A sequence, a map or an option gets an item only the first time that it
//! is met. If an enum is met inside itself, the choice that led there is ruled out at that place
//! and the sample is begun again, so each attempt either ends or has one choice fewer.
//!
//! A type with its own `Deserialize` may take no sample. It then passes here, and its values are
//! still checked one by one as they cross.

mod parts;
mod probe;

use std::cell::{Cell, RefCell};
use std::fmt;

use rustc_hash::FxHashSet;
use serde::de::DeserializeOwned;

use super::datatypes::Datatypes;
use crate::types::Type;
use probe::Probe;

/// Many enums that hold each other have more paths through them than could be tried.
const MOST_SAMPLES: usize = 10_000;

pub(super) struct RustType {
    pub name: &'static str,
    sample: fn(Probe) -> Result<(), NoSample>,
}

impl RustType {
    pub fn of<T: DeserializeOwned>() -> Self {
        Self { name: std::any::type_name::<T>(), sample: |probe| T::deserialize(probe).map(drop) }
    }

    pub fn may_be(&self, ty: &Type, datatypes: &Datatypes) -> bool {
        let search = Search::default();
        for _ in 0..MOST_SAMPLES {
            if search.outermost_variant.get() >= search.outermost_variants.get().max(1) {
                break;
            }
            search.opened.borrow_mut().clear();
            match (self.sample)(Probe { search: &search, datatypes, ty: Some(ty), depth: 0 }) {
                Ok(()) => search.outermost_variant.update(|index| index + 1),
                Err(NoSample::BeginAgain) => {}
                Err(NoSample::Endless | NoSample::Refused) => return true,
            }
        }
        !search.found_mismatch.get()
    }
}

/// A Rust type, by its full name.
type RustName = &'static str;

/// What the samples of one type share.
#[derive(Default)]
struct Search {
    found_mismatch: Cell<bool>,
    /// The variant of the outermost enum that this sample has, and how many there are.
    outermost_variant: Cell<usize>,
    outermost_variants: Cell<usize>,
    /// The other enums that the probe is inside.
    open_enums: RefCell<Vec<RustName>>,
    /// The containers that have had their item in this sample.
    opened: RefCell<FxHashSet<(RustName, Option<Type>)>>,
    /// Each choice with the enums that were open, since under others it may well end.
    ruled_out: RefCell<FxHashSet<(Choice, Vec<RustName>)>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Choice {
    Item { container: RustName },
    Variant { of: RustName, name: &'static str },
}

impl Search {
    fn allows(&self, choice: Choice) -> bool {
        !self.ruled_out.borrow().contains(&(choice, self.open_enums.borrow().clone()))
    }

    /// Goes on with a choice, and rules it out if it is the last one made before an endless path.
    fn choose<T>(
        &self,
        choice: Choice,
        rest: impl FnOnce() -> Result<T, NoSample>,
    ) -> Result<T, NoSample> {
        rest().map_err(|reason| match reason {
            NoSample::Endless => {
                self.ruled_out.borrow_mut().insert((choice, self.open_enums.borrow().clone()));
                NoSample::BeginAgain
            }
            other => other,
        })
    }
}

#[derive(Debug)]
enum NoSample {
    /// The sample would hold itself.
    Endless,
    /// A choice has just been ruled out.
    BeginAgain,
    /// The type does not say what it wants, or does not take what it was given.
    Refused,
}

impl fmt::Display for NoSample {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("there is no sample of this type")
    }
}

impl std::error::Error for NoSample {}

impl serde::de::Error for NoSample {
    fn custom<T: fmt::Display>(_: T) -> Self {
        Self::Refused
    }
}
