//! The resources of components that Bindery code holds.
//!
//! Bindery values can be copied freely, so a handle in Bindery is only a number, and this table says
//! whether it is still good. No number is given out twice in a process. So a stale handle never means
//! another resource, even one of a later instance.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicI64, Ordering};

use rustc_hash::FxHashMap;
use wasmtime::component::ResourceAny;

use crate::engine::ComponentGuests;

/// How many ended handles are remembered, for the error when one is used.
const REMEMBERED_FATES: usize = 1024;
/// Roughly what one handle takes, here and in wasmtime's tables.
const BYTES_PER_HANDLE: usize = 128;
/// The table's size is counted in steps of this many handles.
const HANDLES_PER_STEP: usize = 1024;

/// Stands for any handle of a stub that a callback is given. It is never in the table.
pub(super) const STUB_HANDLE: i64 = 0;

static NEXT_NUMBER: AtomicI64 = AtomicI64::new(1);

#[derive(Default)]
pub(super) struct Handles {
    open: FxHashMap<i64, Handle>,
    /// The latest last.
    ended: VecDeque<(i64, Fate)>,
    /// How many steps of the table's size have been counted against the memory limit.
    counted_steps: usize,
}

struct Handle {
    resource: ResourceAny,
    /// How many calls under way have borrowed it.
    loans: usize,
    /// It is among the values that are being converted, as an owned handle.
    is_leaving: bool,
}

/// How a handle ended.
#[derive(Clone, Copy)]
pub(super) enum Fate {
    Dropped,
    /// To the exported function with this number.
    PassedTo(usize),
    /// By the callback with this number.
    ReturnedBy(usize),
    /// A component had lent it to a callback, which has returned.
    LoanEnded,
}

/// Why a handle cannot be used.
pub(super) enum Refusal {
    Ended(Option<Fate>),
    OfStub,
    NotOwned,
    OnLoan,
    Leaving,
}

impl Handles {
    pub fn add(&mut self, resource: ResourceAny) -> i64 {
        let number = NEXT_NUMBER.fetch_add(1, Ordering::Relaxed);
        self.open.insert(number, Handle { resource, loans: 0, is_leaving: false });
        number
    }

    /// The loan lasts until [`Self::end_loan`].
    pub fn lend(&mut self, number: i64) -> Result<ResourceAny, Refusal> {
        let handle = self.usable(number)?;
        handle.loans += 1;
        Ok(handle.resource)
    }

    pub fn end_loan(&mut self, number: i64) {
        self.open.entry(number).and_modify(|handle| handle.loans -= 1);
    }

    /// Reserves it for a new owner. [`Self::end`] completes that, and [`Self::keep`] undoes it.
    pub fn start_giving(&mut self, number: i64) -> Result<ResourceAny, Refusal> {
        match self.usable(number)? {
            Handle { resource, .. } if !resource.owned() => Err(Refusal::NotOwned),
            Handle { loans: 1.., .. } => Err(Refusal::OnLoan),
            handle => {
                handle.is_leaving = true;
                Ok(handle.resource)
            }
        }
    }

    pub fn keep(&mut self, number: i64) {
        self.open.entry(number).and_modify(|handle| handle.is_leaving = false);
    }

    pub fn end(&mut self, number: i64, fate: Fate) -> Option<ResourceAny> {
        if self.ended.len() == REMEMBERED_FATES {
            self.ended.pop_front();
        }
        self.ended.push_back((number, fate));
        self.open.remove(&number).map(|handle| handle.resource)
    }

    /// By how many bytes the table has grown since it was last asked, if it has.
    pub fn take_growth(&mut self) -> Option<usize> {
        let steps = self.open.len() / HANDLES_PER_STEP;
        let new_steps = steps.checked_sub(self.counted_steps).filter(|&new| new > 0)?;
        self.counted_steps = steps;
        Some(new_steps * HANDLES_PER_STEP * BYTES_PER_HANDLE)
    }

    fn usable(&mut self, number: i64) -> Result<&mut Handle, Refusal> {
        match self.open.get_mut(&number) {
            Some(handle) if handle.is_leaving => Err(Refusal::Leaving),
            Some(handle) => Ok(handle),
            None if number == STUB_HANDLE => Err(Refusal::OfStub),
            None => {
                let remembered = self.ended.iter().find(|(ended, _)| *ended == number);
                Err(Refusal::Ended(remembered.map(|&(_, fate)| fate)))
            }
        }
    }
}

impl Refusal {
    /// To follow "the handle, which".
    pub fn describe(&self, guests: &ComponentGuests) -> String {
        match *self {
            Self::Ended(Some(Fate::Dropped)) => "has been dropped".into(),
            Self::Ended(Some(Fate::PassedTo(function))) => {
                format!("was given away to `{}`", guests.functions[function].title)
            }
            Self::Ended(Some(Fate::ReturnedBy(callback))) => {
                format!("was given away by `{}`", guests.callbacks[callback].title)
            }
            Self::Ended(Some(Fate::LoanEnded)) => "was borrowed for a call that has ended".into(),
            Self::Ended(None) => "has been dropped or given away, or its instance has ended".into(),
            Self::OfStub => "is a stub's, and cannot be passed on by Bindery code".into(),
            Self::NotOwned => "is only borrowed, and cannot be dropped or given away".into(),
            Self::OnLoan => "is lent to a call, and cannot be dropped or given away".into(),
            Self::Leaving => "is already given away in the same call".into(),
        }
    }
}
