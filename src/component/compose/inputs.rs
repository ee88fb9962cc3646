//! The components that the result nests. They are nearly all of its bytes, so each is copied only once.

use rustc_hash::FxHashMap;
use wasm_encoder::{Component, ComponentBuilder, ComponentSection, ComponentSectionId, RawSection};

/// A section's id, and a size of at most five bytes.
const LONGEST_SECTION_HEADER: usize = 6;
const EMPTY_SECTION: usize = 2;

#[derive(Default)]
pub(super) struct NestedInputs<'a> {
    all: Vec<&'a [u8]>,
    /// Positions in `all`. Hashing the bytes would cost more than it saves.
    by_length: FxHashMap<usize, Vec<u32>>,
}

impl<'a> NestedInputs<'a> {
    /// Gives the component's index in the result. Two with the same bytes are one.
    pub fn add(&mut self, bytes: &'a [u8]) -> u32 {
        let same_length = self.by_length.entry(bytes.len()).or_default();
        let is_same = |&index: &u32| {
            let other = self.all[index as usize];
            std::ptr::eq(other, bytes) || other == bytes
        };
        same_length.iter().copied().find(is_same).unwrap_or_else(|| {
            same_length.push(self.all.len() as u32);
            self.all.push(bytes);
            self.all.len() as u32 - 1
        })
    }

    /// A builder that starts with an empty section in the place of each, so that its indices are right.
    pub fn builder(&self) -> ComponentBuilder {
        let mut builder = ComponentBuilder::default();
        self.all.iter().for_each(|_| _ = builder.component_raw(None, &[]));
        builder
    }

    /// The builder's component, with the inputs in those places.
    pub fn finish(self, builder: ComponentBuilder) -> Vec<u8> {
        let built = builder.finish();
        let wiring = &built[Component::HEADER.len() + EMPTY_SECTION * self.all.len()..];
        let nested_size: usize =
            self.all.iter().map(|bytes| LONGEST_SECTION_HEADER + bytes.len()).sum();
        let mut whole = Vec::with_capacity(built.len() + nested_size);
        whole.extend(Component::HEADER);
        for data in self.all {
            RawSection { id: ComponentSectionId::Component as u8, data }
                .append_to_component(&mut whole);
        }
        whole.extend(wiring);
        whole
    }
}
