//! Converts the compiler's own types to the stored ones.

use num_bigint::Sign;
use serde::{Serialize, Serializer};

use super::packages::write_file;
use super::v1::*;
use super::v2::*;
use crate::calculus::{Kind, Operation, Pattern, Term};
use crate::component::Position;
use crate::data::Shape;
use crate::diagnostic::Span;
use crate::link::{Enclosure, PartOrigin};
use crate::module::{Input, InputName, InputSort, Needed, Needs, Output, OutputSort, StableName};
use crate::stack;
use crate::store::bmod::{Bmod, BmodPart, BmodTarget, BmodUnit, FormatVersion, Reference};
use crate::syntax::tree::{Arithmetic, Comparison, Literal};
use crate::types::{Constructor, Head, Type, TypeDef, TypeDefKind};
use crate::wasm::{Number, Stub};

/// Version 1 holds any module that is all Bindery code.
pub(in crate::store::bmod) fn encode(bmod: &Bmod) -> (FormatVersion, Vec<u8>) {
    let (units, main) = (each(&bmod.units, unit), bmod.main.clone());
    let parts = each(&bmod.parts, part);
    let outputs = each(&bmod.outputs, |(name, output)| (name.clone(), (output.part, output.index)));
    if bmod.foreign_units.is_empty() {
        let parts = parts.into_iter().map(part_in_v1).collect();
        return (FormatVersion::One, to_bytes(&FileV1 { units, parts, outputs, main }));
    }
    let foreign_units = bmod.foreign_units.iter().map(|unit| ForeignUnitV2 {
        file: write_file(&unit.file),
        inputs: unit.inputs as u32,
        outputs: unit.outputs as u32,
        members: each(&unit.members, member),
    });
    let module = ModuleV2 {
        units,
        foreign_units: foreign_units.collect(),
        parts,
        outputs,
        main,
        main_interface: bmod.main_interface.clone(),
        folders: bmod.grants.folders.clone(),
        variables: bmod.grants.variables.clone(),
    };
    (FormatVersion::Two, to_bytes(&FileV2::Module(module)))
}

fn part(part: &BmodPart) -> PartV2 {
    let ports = each(&part.ports, |(name, bound)| (input_name(name), bound.as_ref().map(target)));
    let origin = part.origin.clone().map(|PartOrigin { module, is_root, position, parts }| {
        OriginV2 { module, is_root, position, parts }
    });
    PartV2 { unit: part.unit, ports, origin }
}

fn part_in_v1(part: PartV2) -> PartV1 {
    let in_v1 = |target| match target {
        TargetV2::AsInV1(target) => target,
        TargetV2::Stub(_) | TargetV2::Number { .. } | TargetV2::Members(_) => {
            unreachable!("it fills only a foreign input")
        }
    };
    let ports = part.ports.into_iter().map(|(name, target)| (name, target.map(in_v1)));
    PartV1 { unit: part.unit, ports: ports.collect() }
}

pub(super) fn to_bytes(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("the format holds nothing that postcard refuses")
}

fn each<T, U>(items: &[T], convert: impl Fn(&T) -> U) -> Vec<U> {
    items.iter().map(convert).collect()
}

fn span(Span { start, end }: Span) -> SpanV1 {
    (start, end)
}

fn input_name(InputName { module, member }: &InputName) -> WantedV1 {
    (module.clone(), member.clone())
}

fn target(target: &BmodTarget) -> TargetV2 {
    TargetV2::AsInV1(match target {
        BmodTarget::Stub(filling) => return TargetV2::Stub(stub(*filling)),
        BmodTarget::Members(members) => {
            return TargetV2::Members(each(members, |(name, output)| {
                (name.clone(), reference(output))
            }));
        }
        BmodTarget::Number { text, value, line } => {
            return TargetV2::Number { text: text.clone(), value: number(*value), line: *line };
        }
        BmodTarget::Output(output) => TargetV1::Output(reference(output)),
        BmodTarget::Expression(text) => TargetV1::Expression(text.clone()),
        BmodTarget::Type { text, params, ty: bound, named } => TargetV1::Type {
            text: text.clone(),
            params: params.clone(),
            ty: ty(bound),
            named: each(named, reference),
        },
        BmodTarget::Cell { text, number } => TargetV1::Cell { text: text.clone(), number: *number },
        BmodTarget::Witness => TargetV1::Witness,
        BmodTarget::Enclosed(Enclosure { parts, outputs }) => TargetV1::Enclosed {
            first: parts.start,
            end: parts.end,
            outputs: each(outputs, |(name, output)| (name.clone(), (output.part, output.index))),
        },
        BmodTarget::Caller => TargetV1::Caller,
    })
}

fn member(member: &StableName) -> MemberV2 {
    let position = |position| match position {
        Position::Import(index) => PositionV2::Import(index as u32),
        Position::Export(index) => PositionV2::Export(index as u32),
    };
    match member.clone() {
        StableName::Type(at, name) => MemberV2::Type(position(at), name),
        StableName::Function(at, name) => MemberV2::Function(position(at), name),
        StableName::Drop(at, name) => MemberV2::Drop(position(at), name),
        StableName::Standard(module) => MemberV2::Standard(module),
    }
}

fn stub(stub: Stub) -> StubV2 {
    match stub {
        Stub::Trap => StubV2::Trap,
        Stub::Returns(result) => StubV2::Returns(number(result)),
        Stub::Empty { names_random } => StubV2::Empty { names_random },
    }
}

fn number(number: Number) -> NumberV2 {
    match number {
        Number::Integer(integer) => NumberV2::Integer(integer),
        Number::Float(float) => NumberV2::Float(float),
    }
}

fn reference(reference: &Reference) -> ReferenceV1 {
    match reference.clone() {
        Reference::Own(output) => ReferenceV1::Own((output.part, output.index)),
        Reference::Shared { module, output } => ReferenceV1::Shared { module, output },
    }
}

fn unit(BmodUnit { name, interface, code }: &BmodUnit) -> UnitV1 {
    // The tests' definitions come last, and have no summary in a stored interface.
    let definitions = (0..interface.needs.len()).map(|index| DefinitionV1 {
        variable: code.variable(index),
        arity: code.definitions()[index].arity,
        term: to_bytes(&TermWriter(&code.term(index))),
    });
    UnitV1 {
        name: name.clone(),
        uses: vec![],
        types: each(&interface.types, type_def),
        inputs: each(&interface.inputs, input),
        outputs: each(&interface.outputs, output),
        needs: each(&interface.needs, needs),
        input_variables: code.input_variables().collect(),
        definitions: definitions.collect(),
    }
}

fn input(input: &Input) -> InputV1 {
    let sort = match &input.sort {
        InputSort::Value(inner) => InputSortV1::Value(ty(inner)),
        InputSort::Type(index) => InputSortV1::Type(*index),
        InputSort::Witness(inner) => InputSortV1::Witness(ty(inner)),
        InputSort::Foreign(_) => unreachable!("a `BmodUnit` is never WebAssembly"),
    };
    let (doc, is_test_only) = (input.doc.clone(), input.is_test_only);
    InputV1 { wanted: input_name(&input.name), sort, span: span(input.span), doc, is_test_only }
}

fn output(output: &Output) -> OutputV1 {
    let sort = match output.sort {
        OutputSort::Value { ty: ref inner, definition } if output.is_bodiless => {
            OutputSortV1::Bodiless { ty: ty(inner), definition }
        }
        OutputSort::Value { ty: ref inner, definition } => {
            OutputSortV1::Value { ty: ty(inner), definition }
        }
        OutputSort::Type(index) => OutputSortV1::Type(index),
        OutputSort::PrivateType(index) => OutputSortV1::PrivateType(index),
        OutputSort::Foreign { .. } => unreachable!("a `BmodUnit` is never WebAssembly"),
    };
    OutputV1 { name: output.name.clone(), sort, span: span(output.span), doc: output.doc.clone() }
}

fn needs(needs: &Needs) -> NeedsV1 {
    let needed = |needed| match needed {
        Needed::Definition(index) => NeededV1::Definition(index),
        Needed::Input(index) => NeededV1::Input(index),
    };
    let uses = each(&needs.uses, |need| (needed(need.needed), need.arguments, span(need.span)));
    NeedsV1 { name: needs.name.clone(), span: span(needs.span), arity: needs.arity, uses }
}

fn type_def(definition: &TypeDef) -> TypeDefV1 {
    let constructors = || {
        each(definition.constructors(), |constructor: &Constructor| {
            (constructor.name.clone(), each(&constructor.fields, ty))
        })
    };
    let kind = match definition.kind {
        TypeDefKind::Data { opaque, .. } => {
            TypeDefKindV1::Data { opaque, constructors: constructors() }
        }
        TypeDefKind::Alias(ref body) => TypeDefKindV1::Alias(ty(body)),
        TypeDefKind::Input { exactly, .. } => {
            TypeDefKindV1::Input { constructors: constructors(), exactly }
        }
    };
    TypeDefV1 { name: definition.name.clone(), params: definition.params.clone(), kind }
}

fn ty(live: &Type) -> TypeV1 {
    match live {
        Type::Unknown => TypeV1::Unknown,
        Type::Variable(name) => TypeV1::Variable(name.clone()),
        Type::Apply(applied, arguments) => TypeV1::Apply(head(applied), each(arguments, ty)),
    }
}

fn head(head: &Head) -> HeadV1 {
    match head {
        Head::Int => HeadV1::Int,
        Head::Float => HeadV1::Float,
        Head::Bool => HeadV1::Bool,
        Head::Str => HeadV1::Str,
        Head::List => HeadV1::List,
        Head::Io => HeadV1::Io,
        Head::TypeOf => HeadV1::TypeOf,
        Head::Tuple => HeadV1::Tuple,
        Head::Function => HeadV1::Function,
        Head::Record(labels) => HeadV1::Record(labels.to_vec()),
        Head::Code(names) => HeadV1::Code(names.to_vec()),
        Head::Named(index) => HeadV1::Named(*index),
    }
}

/// Converts one level at a time as it is written, so that no second deep tree is ever built.
struct TermWriter<'a>(&'a Term);

impl Serialize for TermWriter<'_> {
    fn serialize<S: Serializer>(&self, writer: S) -> Result<S::Ok, S::Error> {
        let Span { start, end } = self.0.span();
        let node: NodeV1<_> = (form(self.0.kind()), start, end - start);
        stack::deep(|| node.serialize(writer))
    }
}

fn form(kind: &Kind) -> FormV1<TermWriter<'_>> {
    let term = TermWriter;
    match kind {
        Kind::Variable(name) | Kind::Hoisted(name) => FormV1::Variable(name.clone()),
        Kind::Literal(value) => FormV1::Literal(literal(value)),
        Kind::Error => FormV1::Error,
        Kind::Lambda { param, body, .. } => {
            FormV1::Lambda { param: param.clone(), body: term(body) }
        }
        Kind::Apply(function, argument) => FormV1::Apply(term(function), term(argument)),
        Kind::Unbound { unbinders, body } => FormV1::Unbound {
            unbinders: each(unbinders, |unbinder| {
                (unbinder.variable.clone(), unbinder.name.clone())
            }),
            body: term(body),
        },
        Kind::Rebinding { param, rebinders, body, .. } => FormV1::Rebinding {
            param: param.clone(),
            rebinders: rebinders
                .iter()
                .map(|rebinder| (rebinder.name.clone(), term(&rebinder.value)))
                .collect(),
            body: term(body),
        },
        Kind::Operate(inner, operands) => {
            FormV1::Operate(operation(inner), operands.iter().map(term).collect())
        }
        Kind::If(condition, yes, no) => FormV1::If(term(condition), term(yes), term(no)),
        Kind::Let(name, value, body) => FormV1::Let(name.clone(), term(value), term(body)),
        Kind::LetRec(bindings, body) => {
            let bindings = bindings.iter().map(|(name, value)| (name.clone(), term(value)));
            FormV1::LetRec(bindings.collect(), term(body))
        }
        Kind::Match(subject, arms) => {
            let arms = arms
                .iter()
                .map(|arm| (pattern(&arm.pattern), arm.guard.as_ref().map(term), term(&arm.body)));
            FormV1::Match(term(subject), arms.collect())
        }
    }
}

fn pattern(live: &Pattern) -> PatternV1 {
    match live {
        Pattern::Wildcard => PatternV1::Wildcard,
        Pattern::Variable(name) => PatternV1::Variable(name.clone()),
        Pattern::Literal(value) => PatternV1::Literal(literal(value)),
        Pattern::Data(data, fields) => PatternV1::Data(shape(data), each(fields, pattern)),
    }
}

fn literal(literal: &Literal) -> LiteralV1 {
    match literal {
        Literal::Int(n) => LiteralV1::Int(*n),
        Literal::BigInt(n) => {
            let (sign, digits) = n.to_u32_digits();
            LiteralV1::BigInt(if sign == Sign::Minus { -1 } else { 1 }, digits)
        }
        Literal::Float(x) => LiteralV1::Float(*x),
        Literal::Bool(truth) => LiteralV1::Bool(*truth),
        Literal::Str(text) => LiteralV1::Str(text.clone()),
    }
}

fn operation(operation: &Operation) -> OperationV1 {
    match operation {
        Operation::Arithmetic(inner) => OperationV1::Arithmetic(arithmetic(*inner)),
        Operation::Negate => OperationV1::Negate,
        Operation::Compare(inner) => OperationV1::Compare(comparison(*inner)),
        Operation::Expect(inner) => OperationV1::Expect(comparison(*inner)),
        Operation::Join => OperationV1::Join,
        Operation::Interpolate => OperationV1::Interpolate,
        Operation::Construct(inner) => OperationV1::Construct(shape(inner)),
        Operation::Field(label) => OperationV1::Field(label.clone()),
        Operation::Update(labels) => OperationV1::Update(labels.to_vec()),
        Operation::Primitive(primitive) => OperationV1::Primitive(primitive.name().into()),
    }
}

fn shape(shape: &Shape) -> ShapeV1 {
    match shape {
        Shape::Tuple => ShapeV1::Tuple,
        Shape::Nil => ShapeV1::Nil,
        Shape::Cons => ShapeV1::Cons,
        Shape::Variant(name) => ShapeV1::Variant(name.clone()),
        Shape::Record(labels) => ShapeV1::Record(labels.to_vec()),
    }
}

fn arithmetic(arithmetic: Arithmetic) -> ArithmeticV1 {
    match arithmetic {
        Arithmetic::Add => ArithmeticV1::Add,
        Arithmetic::Subtract => ArithmeticV1::Subtract,
        Arithmetic::Multiply => ArithmeticV1::Multiply,
        Arithmetic::Divide => ArithmeticV1::Divide,
        Arithmetic::Remainder => ArithmeticV1::Remainder,
    }
}

fn comparison(comparison: Comparison) -> ComparisonV1 {
    match comparison {
        Comparison::Equal => ComparisonV1::Equal,
        Comparison::NotEqual => ComparisonV1::NotEqual,
        Comparison::Less => ComparisonV1::Less,
        Comparison::LessEqual => ComparisonV1::LessEqual,
        Comparison::Greater => ComparisonV1::Greater,
        Comparison::GreaterEqual => ComparisonV1::GreaterEqual,
    }
}
