//! Checks that a Rust type matches a Bindery type, before any value of it exists.
//!
//! serde reveals the structure of a type only by deserializing a value. So a [`Probe`] acts as a
//! deserializer that invents a *sample* value. Each time serde asks it for something, such as a
//! string or a struct, it compares the request with the Bindery type at the same place. If the type
//! is an enum, there is a sample for each variant. An enum nested inside it is tried with one
//! variant only.
//!
//! A sample must be finite. So a sequence, a map or an option gets an item only the first time that
//! it is met. If an enum is met inside itself, the choice that led there is ruled out and the
//! sample is started again. Each attempt therefore either ends or leaves one choice fewer.
//!
//! A type with a custom `Deserialize` may reject every sample. It then passes this check, and its
//! values are still checked one by one at run time.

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

    pub fn is_compatible_with(&self, ty: &Type, datatypes: &Datatypes) -> bool {
        let search = Search::default();
        for _ in 0..MOST_SAMPLES {
            if search.outermost_variant.get() >= search.outermost_variants.get().max(1) {
                break;
            }
            search.opened.borrow_mut().clear();
            match (self.sample)(Probe { search: &search, datatypes, ty: Some(ty), depth: 0 }) {
                Ok(()) => search.outermost_variant.update(|index| index + 1),
                Err(NoSample::Restart) => {}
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
    /// The choices that led to an endless sample. Each is kept with the enums that were open at the
    /// time, since elsewhere the same choice may lead to a finite one.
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

    /// Continues the sample after making a choice. If the sample turns out endless and no later
    /// choice is to blame, rules this one out.
    fn choose<T>(
        &self,
        choice: Choice,
        rest: impl FnOnce() -> Result<T, NoSample>,
    ) -> Result<T, NoSample> {
        rest().map_err(|reason| match reason {
            NoSample::Endless => {
                self.ruled_out.borrow_mut().insert((choice, self.open_enums.borrow().clone()));
                NoSample::Restart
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
    Restart,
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
