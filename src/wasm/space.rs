//! The index spaces of a module. Most of merging is giving everything a new index.

use std::convert::Infallible;
use std::ops::{Index, IndexMut};

use wasm_encoder::reencode::{Error, Reencode};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum IndexSpace {
    Type,
    Function,
    Table,
    Memory,
    Global,
    Tag,
    Element,
    Data,
}

impl IndexSpace {
    pub const ALL: [IndexSpace; 8] = [
        IndexSpace::Type,
        IndexSpace::Function,
        IndexSpace::Table,
        IndexSpace::Memory,
        IndexSpace::Global,
        IndexSpace::Tag,
        IndexSpace::Element,
        IndexSpace::Data,
    ];
}

#[derive(Clone, Debug, Default)]
pub(super) struct PerSpace<T>([T; IndexSpace::ALL.len()]);

impl<T> Index<IndexSpace> for PerSpace<T> {
    type Output = T;

    fn index(&self, space: IndexSpace) -> &T {
        &self.0[space as usize]
    }
}

impl<T> IndexMut<IndexSpace> for PerSpace<T> {
    fn index_mut(&mut self, space: IndexSpace) -> &mut T {
        &mut self.0[space as usize]
    }
}

/// Maps every index in a type or an instruction, while converting it from the parser's form to the
/// encoder's. With a function that records its arguments, it also serves as a visitor.
pub(super) struct Renumber<'a>(pub &'a mut dyn FnMut(IndexSpace, u32) -> u32);

impl Renumber<'_> {
    pub fn apply<T>(mut self, convert: impl FnOnce(&mut Self) -> Result<T, Error>) -> T {
        convert(&mut self).expect("what has been validated can be encoded")
    }
}

impl Reencode for Renumber<'_> {
    type Error = Infallible;

    fn type_index(&mut self, index: u32) -> Result<u32, Error> {
        Ok(self.0(IndexSpace::Type, index))
    }

    fn function_index(&mut self, index: u32) -> Result<u32, Error> {
        Ok(self.0(IndexSpace::Function, index))
    }

    fn table_index(&mut self, index: u32) -> Result<u32, Error> {
        Ok(self.0(IndexSpace::Table, index))
    }

    fn memory_index(&mut self, index: u32) -> Result<u32, Error> {
        Ok(self.0(IndexSpace::Memory, index))
    }

    fn global_index(&mut self, index: u32) -> Result<u32, Error> {
        Ok(self.0(IndexSpace::Global, index))
    }

    fn tag_index(&mut self, index: u32) -> Result<u32, Error> {
        Ok(self.0(IndexSpace::Tag, index))
    }

    fn element_index(&mut self, index: u32) -> Result<u32, Error> {
        Ok(self.0(IndexSpace::Element, index))
    }

    fn data_index(&mut self, index: u32) -> Result<u32, Error> {
        Ok(self.0(IndexSpace::Data, index))
    }
}
