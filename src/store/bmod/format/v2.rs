//! Format version 2, which adds foreign modules and whole packages. It takes all else from version 1.
//!
//! As there, nothing here may change, except that an enum may gain a variant at its end.

use serde::{Deserialize, Serialize};

use super::v1::{OutputRefV1, ReferenceV1, TargetV1, TextV1, UnitV1, WantedV1};

#[derive(Serialize, Deserialize)]
pub(super) enum FileV2<'a> {
    Module(#[serde(borrow)] ModuleV2<'a>),
    Packages(#[serde(borrow)] Vec<PackageV2<'a>>),
}

/// The first byte of a [`FileV2::Packages`].
pub(super) const PACKAGES_TAG: u8 = 1;

#[derive(Serialize, Deserialize)]
pub(super) struct ModuleV2<'a> {
    pub units: Vec<UnitV1>,
    /// They are numbered after `units`.
    #[serde(borrow)]
    pub foreign_units: Vec<ForeignUnitV2<'a>>,
    pub parts: Vec<PartV2>,
    pub outputs: Vec<(TextV1, OutputRefV1)>,
    pub main: Option<TextV1>,
    pub main_interface: Option<TextV1>,
    /// Each folder's name and path.
    pub folders: Vec<(TextV1, TextV1)>,
    pub variables: Vec<TextV1>,
}

/// A core module or a component, as a binary or as text. Its inputs and outputs are numbered in the
/// order of its imports and exports.
#[derive(Serialize, Deserialize)]
pub(super) struct ForeignUnitV2<'a> {
    #[serde(borrow)]
    pub file: NamedFileV2<'a>,
    pub inputs: u32,
    pub outputs: u32,
    /// They are numbered as outputs, after the exports.
    pub members: Vec<MemberV2>,
}

/// What a component has for Bindery code. Each but the last has its name in WIT.
#[derive(Serialize, Deserialize)]
pub(super) enum MemberV2 {
    Type(PositionV2, TextV1),
    Function(PositionV2, TextV1),
    Drop(PositionV2, TextV1),
    Standard(TextV1),
}

#[derive(Serialize, Deserialize)]
pub(super) enum PositionV2 {
    Import(u32),
    Export(u32),
}

#[derive(Serialize, Deserialize)]
pub(super) struct NamedFileV2<'a> {
    pub title: &'a str,
    #[serde(with = "serde_bytes")]
    pub bytes: &'a [u8],
}

#[derive(Serialize, Deserialize)]
pub(super) struct PartV2 {
    pub unit: u32,
    pub ports: Vec<(WantedV1, Option<TargetV2>)>,
    pub origin: Option<OriginV2>,
}

/// The module that a part of a whole program was in.
#[derive(Serialize, Deserialize)]
pub(super) struct OriginV2 {
    pub module: TextV1,
    pub is_root: bool,
    /// How many parts of that module come before this one, and how many it has.
    pub position: u32,
    pub parts: u32,
}

#[derive(Serialize, Deserialize)]
pub(super) enum TargetV2 {
    AsInV1(TargetV1),
    Stub(StubV2),
    /// Inputs with the same `line` share one global.
    Number {
        text: String,
        value: NumberV2,
        line: u32,
    },
    Members(Vec<(TextV1, ReferenceV1)>),
}

#[derive(Serialize, Deserialize)]
pub(super) enum StubV2 {
    Trap,
    Returns(NumberV2),
    Empty { names_random: bool },
}

#[derive(Serialize, Deserialize)]
pub(super) enum NumberV2 {
    Integer(i128),
    Float(f64),
}

#[derive(Serialize, Deserialize)]
pub(super) struct PackageV2<'a> {
    #[serde(borrow)]
    pub manifest: NamedFileV2<'a>,
    pub dependencies: Vec<u32>,
    /// Each with its path in the package, and whether it is under `tests/`.
    pub modules: Vec<(TextV1, bool, NamedFileV2<'a>)>,
    /// Both by the path that the manifest has for a `file`.
    pub files: Vec<(TextV1, NamedFileV2<'a>)>,
    pub source_maps: Vec<(TextV1, NamedFileV2<'a>)>,
}
