//! A module's defined types, each with a digest that is the same in every module that has it.
//!
//! Two types are equal when they are at the same position of equal recursion groups. So a group
//! is hashed whole: a reference into the group counts by its position, and one to an earlier type
//! by that type's digest. Each group is read once, however the types refer to each other.

use std::fmt;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use wasm_encoder::reencode::Reencode;
use wasm_encoder::{Encode, TypeSection};
use wasmparser::SubType;

use crate::wasm::space::Renumber;

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct TypeDigest([u8; 32]);

#[derive(Default)]
pub(crate) struct TypeCatalog {
    types: Vec<CatalogedType>,
}

pub(crate) struct CatalogedType {
    pub definition: SubType,
    pub digest: TypeDigest,
    /// The indices of its recursion group.
    pub group: Range<u32>,
    /// Whether any type of that group refers to one in the group.
    pub is_recursive: bool,
}

impl TypeCatalog {
    /// Adds the next recursion group, which must be valid.
    pub fn add_group(&mut self, definitions: Vec<SubType>) {
        let first = self.types.len() as u32;
        let group = first..first + definitions.len() as u32;
        let (mut outside, mut is_recursive) = (blake3::Hasher::new(), false);
        let mut by_position = |_, index: u32| {
            if group.contains(&index) {
                is_recursive = true;
                return 1 + index - first;
            }
            outside.update(&self.types[index as usize].digest.0);
            0
        };
        let mut section = TypeSection::new();
        for definition in &definitions {
            let positional = Renumber(&mut by_position).apply(|it| it.sub_type(definition.clone()));
            section.ty().subtype(&positional);
        }
        let mut shape = outside.finalize().as_bytes().to_vec();
        section.encode(&mut shape);
        let whole = blake3::hash(&shape);
        for (position, definition) in (0u32..).zip(definitions) {
            let digest = blake3::keyed_hash(whole.as_bytes(), &position.to_le_bytes());
            let digest = TypeDigest(*digest.as_bytes());
            self.types.push(CatalogedType {
                definition,
                digest,
                group: group.clone(),
                is_recursive,
            });
        }
    }

    pub fn len(&self) -> usize {
        self.types.len()
    }

    pub fn get(&self, index: u32) -> &CatalogedType {
        &self.types[index as usize]
    }

    /// A type's declared supertype, its supertype, and so on. The validator allows 63.
    pub fn supertypes(&self, index: u32) -> impl Iterator<Item = u32> {
        let above =
            |&index: &u32| self.get(index).definition.supertype_idxs.first()?.as_module_index();
        std::iter::successors(above(&index), above)
    }
}

/// Enough of the digest to tell types apart by eye.
impl fmt::Debug for TypeDigest {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.0[..6].iter().try_for_each(|byte| write!(out, "{byte:02x}"))
    }
}
