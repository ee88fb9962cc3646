//! Format version 1. This file is the format: postcard writes each variant and field by position.
//!
//! Nothing here may change, except that an enum may gain a variant at its end. It uses none of the
//! compiler's own types, so a change to those cannot alter the format.

use serde::{Deserialize, Serialize};

use crate::diagnostic::limits::read_subtree;

pub(super) type TextV1 = lean_string::LeanString;
/// Its first byte, and the byte after its last.
pub(super) type SpanV1 = (u32, u32);

#[derive(Serialize, Deserialize)]
pub(super) struct FileV1 {
    pub units: Vec<UnitV1>,
    pub parts: Vec<PartV1>,
    pub outputs: Vec<(TextV1, OutputRefV1)>,
    pub main: Option<TextV1>,
}

/// A part, and a position among its unit's outputs.
pub(super) type OutputRefV1 = (u32, u32);
/// The used module, if there is one, and the name.
pub(super) type WantedV1 = (Option<TextV1>, TextV1);

#[derive(Serialize, Deserialize)]
pub(super) struct PartV1 {
    pub unit: u32,
    pub ports: Vec<(WantedV1, Option<TargetV1>)>,
}

#[derive(Serialize, Deserialize)]
pub(super) enum TargetV1 {
    Output(ReferenceV1),
    Expression(String),
    Type {
        text: String,
        params: Vec<TextV1>,
        ty: TypeV1,
        named: Vec<ReferenceV1>,
    },
    Witness,
    /// The parts from `first` up to `end`, as open code with these outputs.
    Enclosed {
        first: u32,
        end: u32,
        outputs: Vec<(TextV1, OutputRefV1)>,
    },
    Caller,
    Cell {
        text: String,
        number: u32,
    },
}

#[derive(Serialize, Deserialize)]
pub(super) enum ReferenceV1 {
    Own(OutputRefV1),
    Shared { module: TextV1, output: TextV1 },
}

#[derive(Serialize, Deserialize)]
pub(super) struct UnitV1 {
    pub name: TextV1,
    /// Always empty.
    pub uses: Vec<NeverV1>,
    pub types: Vec<TypeDefV1>,
    pub inputs: Vec<InputV1>,
    pub outputs: Vec<OutputV1>,
    pub needs: Vec<NeedsV1>,
    pub input_variables: Vec<TextV1>,
    pub definitions: Vec<DefinitionV1>,
}

#[derive(Serialize, Deserialize)]
pub(super) enum NeverV1 {}

#[derive(Serialize, Deserialize)]
pub(super) struct InputV1 {
    pub wanted: WantedV1,
    pub sort: InputSortV1,
    pub span: SpanV1,
    pub doc: String,
    pub is_test_only: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) enum InputSortV1 {
    Value(TypeV1),
    Type(u32),
    Witness(TypeV1),
}

#[derive(Serialize, Deserialize)]
pub(super) struct OutputV1 {
    pub name: TextV1,
    pub sort: OutputSortV1,
    pub span: SpanV1,
    pub doc: String,
}

#[derive(Serialize, Deserialize)]
pub(super) enum OutputSortV1 {
    Value {
        ty: TypeV1,
        definition: u32,
    },
    Type(u32),
    PrivateType(u32),
    /// A signature's value. A signature's type is a datatype with no constructors.
    Bodiless {
        ty: TypeV1,
        definition: u32,
    },
}

#[derive(Serialize, Deserialize)]
pub(super) struct NeedsV1 {
    pub name: TextV1,
    pub span: SpanV1,
    pub arity: u32,
    /// Each with the number of its arguments.
    pub uses: Vec<(NeededV1, u32, SpanV1)>,
}

#[derive(Serialize, Deserialize)]
pub(super) enum NeededV1 {
    Definition(u32),
    Input(u32),
}

#[derive(Serialize, Deserialize)]
pub(super) struct TypeDefV1 {
    pub name: TextV1,
    pub params: Vec<TextV1>,
    pub kind: TypeDefKindV1,
}

/// Its name and its fields.
pub(super) type ConstructorV1 = (TextV1, Vec<TypeV1>);

#[derive(Serialize, Deserialize)]
pub(super) enum TypeDefKindV1 {
    Data { opaque: bool, constructors: Vec<ConstructorV1> },
    Alias(TypeV1),
    Input { constructors: Vec<ConstructorV1>, exactly: bool },
}

#[derive(Serialize, Deserialize)]
pub(super) enum TypeV1 {
    Unknown,
    Variable(TextV1),
    Apply(HeadV1, #[serde(deserialize_with = "read_subtree")] Vec<TypeV1>),
}

#[derive(Serialize, Deserialize)]
pub(super) enum HeadV1 {
    Int,
    Float,
    Bool,
    Str,
    List,
    Io,
    TypeOf,
    Tuple,
    Function,
    Record(Vec<TextV1>),
    Code(Vec<TextV1>),
    Named(u32),
}

#[derive(Serialize, Deserialize)]
pub(super) struct DefinitionV1 {
    pub variable: TextV1,
    /// How many lambdas the term starts with.
    pub arity: u32,
    /// A [`NodeV1`] whose subterms are again such nodes.
    #[serde(with = "serde_bytes")]
    pub term: Vec<u8>,
}

/// One level of a term: its form, its first byte in the source, and its length there.
pub(super) type NodeV1<T> = (FormV1<T>, u32, u32);

#[derive(Serialize, Deserialize)]
pub(super) enum FormV1<T> {
    Variable(TextV1),
    Literal(LiteralV1),
    Error,
    Lambda {
        param: TextV1,
        body: T,
    },
    Apply(T, T),
    /// Each unbinder is a variable and a name.
    Unbound {
        unbinders: Vec<(TextV1, TextV1)>,
        body: T,
    },
    Rebinding {
        param: TextV1,
        rebinders: Vec<(TextV1, T)>,
        body: T,
    },
    Operate(OperationV1, Vec<T>),
    If(T, T, T),
    Let(TextV1, T, T),
    LetRec(Vec<(TextV1, T)>, T),
    /// Each arm is a pattern, a guard and a body.
    Match(T, Vec<(PatternV1, Option<T>, T)>),
}

#[derive(Serialize, Deserialize)]
pub(super) enum LiteralV1 {
    Int(i64),
    /// The sign, and the magnitude in base 2³², least digit first.
    BigInt(i8, Vec<u32>),
    Float(f64),
    Bool(bool),
    Str(TextV1),
}

#[derive(Serialize, Deserialize)]
pub(super) enum OperationV1 {
    Arithmetic(ArithmeticV1),
    Negate,
    Compare(ComparisonV1),
    Expect(ComparisonV1),
    Join,
    Interpolate,
    Construct(ShapeV1),
    Field(TextV1),
    Update(Vec<TextV1>),
    /// Stored by name, so that adding or reordering primitives does not change the format.
    Primitive(TextV1),
}

#[derive(Serialize, Deserialize)]
pub(super) enum ArithmeticV1 {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

#[derive(Serialize, Deserialize)]
pub(super) enum ComparisonV1 {
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
}

#[derive(Serialize, Deserialize)]
pub(super) enum ShapeV1 {
    Tuple,
    Nil,
    Cons,
    Variant(TextV1),
    Record(Vec<TextV1>),
}

#[derive(Serialize, Deserialize)]
pub(super) enum PatternV1 {
    Wildcard,
    Variable(TextV1),
    Literal(LiteralV1),
    Data(ShapeV1, #[serde(deserialize_with = "read_subtree")] Vec<PatternV1>),
}
