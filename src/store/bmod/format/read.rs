//! Converts the stored types to the compiler's own.

use std::cell::Cell;
use std::sync::Arc;

use bytes::Bytes;
use num_bigint::{BigInt, Sign};
use serde::de::Error;
use serde::{Deserialize, Deserializer};

use super::packages::read_file;
use super::renames::{renamed, renames_in};
use super::v1::*;
use super::v2::*;
use crate::calculus::{
    AnyTerm, Arm, Kind, OpenDefinitions, Operation, Pattern, Rebinder, Term, Unbinder,
};
use crate::component::Position;
use crate::data::{Primitive, Shape};
use crate::diagnostic::{Span, limits};
use crate::link::{Enclosure, OutputRef, PartOrigin};
use crate::module::{
    Input, InputName, InputSort, Interface, Need, Needed, Needs, Output, OutputSort, StableName,
};
use crate::store::bmod::validate::{Flaw, check_term};
use crate::store::bmod::{
    Bmod, BmodPart, BmodTarget, BmodUnit, ForeignUnit, FormatVersion, Reference, StoredGrants,
};
use crate::syntax::tree::{Arithmetic, Comparison, Literal};
use crate::types::{Constructor, Head, Type, TypeDef, TypeDefKind};
use crate::wasm::{Number, Stub};

/// `None` if the bytes are not of this format at all.
pub(in crate::store::bmod) fn decode(
    version: FormatVersion,
    body: &Bytes,
) -> Option<Result<Bmod, Flaw>> {
    let module = match version {
        FormatVersion::One => upgraded(postcard::from_bytes(body).ok()?),
        FormatVersion::Two => match postcard::from_bytes(body).ok()? {
            FileV2::Module(module) => module,
            FileV2::Packages(_) => return None,
        },
    };
    let ModuleV2 { units, foreign_units, parts, outputs, main, main_interface, folders, variables } =
        module;
    let foreign_units = each(foreign_units, |unit| ForeignUnit {
        file: read_file(unit.file, body),
        inputs: unit.inputs as usize,
        outputs: unit.outputs as usize,
        members: each(unit.members, member),
    });
    let (parts, grants) = (each(parts, part), StoredGrants { folders, variables });
    let outputs = each(outputs, |(name, (part, index))| (name, OutputRef { part, index }));
    let units = units.into_iter().map(unit).collect::<Result<_, _>>();
    Some(units.map(|units| Bmod {
        units,
        foreign_units,
        parts,
        outputs,
        main,
        main_interface,
        grants,
    }))
}

fn upgraded(FileV1 { units, parts, outputs, main }: FileV1) -> ModuleV2<'static> {
    let parts = each(parts, |PartV1 { unit, ports }| PartV2 {
        unit,
        ports: each(ports, |(name, bound)| (name, bound.map(TargetV2::AsInV1))),
        origin: None,
    });
    let (foreign_units, main_interface, folders, variables) = Default::default();
    ModuleV2 { units, foreign_units, parts, outputs, main, main_interface, folders, variables }
}

fn part(PartV2 { unit, ports, origin }: PartV2) -> BmodPart {
    BmodPart {
        unit,
        ports: each(ports, |(name, bound)| (input_name(name), bound.map(target))),
        origin: origin.map(|OriginV2 { module, is_root, position, parts }| PartOrigin {
            module,
            is_root,
            position,
            parts,
        }),
    }
}

fn each<T, U>(items: Vec<T>, convert: impl Fn(T) -> U) -> Vec<U> {
    items.into_iter().map(convert).collect()
}

fn span((start, end): SpanV1) -> Span {
    Span { start, end }
}

fn input_name((module, member): WantedV1) -> InputName {
    InputName { module, member }
}

fn target(target: TargetV2) -> BmodTarget {
    match target {
        TargetV2::AsInV1(target) => target_of_v1(target),
        TargetV2::Stub(StubV2::Trap) => BmodTarget::Stub(Stub::Trap),
        TargetV2::Stub(StubV2::Returns(result)) => BmodTarget::Stub(Stub::Returns(number(result))),
        TargetV2::Stub(StubV2::Empty { names_random }) => {
            BmodTarget::Stub(Stub::Empty { names_random })
        }
        TargetV2::Members(members) => {
            BmodTarget::Members(each(members, |(name, output)| (name, reference(output))))
        }
        TargetV2::Number { text, value, line } => {
            BmodTarget::Number { text, value: number(value), line }
        }
    }
}

fn member(member: MemberV2) -> StableName {
    let position = |position| match position {
        PositionV2::Import(index) => Position::Import(index as usize),
        PositionV2::Export(index) => Position::Export(index as usize),
    };
    match member {
        MemberV2::Type(at, name) => StableName::Type(position(at), name),
        MemberV2::Function(at, name) => StableName::Function(position(at), name),
        MemberV2::Drop(at, name) => StableName::Drop(position(at), name),
        MemberV2::Standard(module) => StableName::Standard(module),
    }
}

fn number(number: NumberV2) -> Number {
    match number {
        NumberV2::Integer(integer) => Number::Integer(integer),
        NumberV2::Float(float) => Number::Float(float),
    }
}

fn target_of_v1(target: TargetV1) -> BmodTarget {
    match target {
        TargetV1::Output(output) => BmodTarget::Output(reference(output)),
        TargetV1::Expression(text) => BmodTarget::Expression(text),
        TargetV1::Type { text, params, ty: bound, named } => {
            BmodTarget::Type { text, params, ty: ty(bound), named: each(named, reference) }
        }
        TargetV1::Cell { text, number } => BmodTarget::Cell { text, number },
        TargetV1::Witness => BmodTarget::Witness,
        TargetV1::Enclosed { first, end, outputs } => BmodTarget::Enclosed(Enclosure {
            parts: first..end,
            outputs: each(outputs, |(name, (part, index))| (name, OutputRef { part, index })),
        }),
        TargetV1::Caller => BmodTarget::Caller,
    }
}

fn reference(reference: ReferenceV1) -> Reference {
    match reference {
        ReferenceV1::Own((part, index)) => Reference::Own(OutputRef { part, index }),
        ReferenceV1::Shared { module, output } => Reference::Shared { module, output },
    }
}

fn unit(stored: UnitV1) -> Result<BmodUnit, Flaw> {
    let term = |definition: &DefinitionV1| {
        let term = postcard::from_bytes(&definition.term).ok().map(|TermReader(term)| term);
        let term = term.filter(|term| term.arity() == definition.arity as usize);
        term.ok_or("an unreadable term").and_then(|term| check_term(&term).map(|()| term))
    };
    let mut terms = stored.definitions.iter().map(term).collect::<Result<Vec<_>, _>>()?;
    if let Some(renames) = renames_in(&stored.name) {
        terms.iter_mut().for_each(|term| *term = renamed(term, renames));
    }
    let variables = each(stored.definitions, |definition| definition.variable);
    let types = each(stored.types, type_def);
    let interface = Interface {
        facade: None,
        unknown_names: vec![],
        uses: Arc::default(),
        inputs: each(stored.inputs, input).into(),
        outputs: each(stored.outputs, |stored| output(stored, &types)).into(),
        types,
        needs: each(stored.needs, needs).into(),
    };
    let code = OpenDefinitions::of_terms(&stored.input_variables, &variables, &terms);
    Ok(BmodUnit { name: stored.name, interface: interface.into(), code: code.into() })
}

fn input(stored: InputV1) -> Input {
    let sort = match stored.sort {
        InputSortV1::Value(value) => InputSort::Value(ty(value).into()),
        InputSortV1::Type(index) => InputSort::Type(index),
        InputSortV1::Witness(described) => InputSort::Witness(ty(described).into()),
    };
    let (doc, is_test_only) = (stored.doc, stored.is_test_only);
    Input { name: input_name(stored.wanted), sort, span: span(stored.span), doc, is_test_only }
}

fn output(stored: OutputV1, types: &[TypeDef]) -> Output {
    let is_bodiless = match stored.sort {
        OutputSortV1::Type(index) => types.get(index as usize).is_some_and(|definition| {
            matches!(&definition.kind, TypeDefKind::Data { constructors, .. } if constructors.is_empty())
        }),
        ref other => matches!(other, OutputSortV1::Bodiless { .. }),
    };
    let sort = match stored.sort {
        OutputSortV1::Value { ty: inner, definition }
        | OutputSortV1::Bodiless { ty: inner, definition } => {
            OutputSort::Value { ty: ty(inner).into(), definition }
        }
        OutputSortV1::Type(index) => OutputSort::Type(index),
        OutputSortV1::PrivateType(index) => OutputSort::PrivateType(index),
    };
    Output { name: stored.name, sort, span: span(stored.span), doc: stored.doc, is_bodiless }
}

fn needs(stored: NeedsV1) -> Needs {
    let needed = |needed| match needed {
        NeededV1::Definition(index) => Needed::Definition(index),
        NeededV1::Input(index) => Needed::Input(index),
    };
    let uses = each(stored.uses, |(dependency, arguments, at)| Need {
        needed: needed(dependency),
        arguments,
        span: span(at),
    });
    Needs { name: stored.name, span: span(stored.span), arity: stored.arity, uses }
}

fn type_def(TypeDefV1 { name, params, kind }: TypeDefV1) -> TypeDef {
    let constructor =
        |(name, fields): ConstructorV1| Constructor { name, fields: each(fields, ty) };
    let kind = match kind {
        TypeDefKindV1::Data { opaque, constructors } => {
            TypeDefKind::Data { opaque, constructors: each(constructors, constructor) }
        }
        TypeDefKindV1::Alias(body) => TypeDefKind::Alias(ty(body)),
        TypeDefKindV1::Input { constructors, exactly } => {
            TypeDefKind::Input { constructors: each(constructors, constructor), exactly }
        }
    };
    TypeDef { name, params, kind }
}

fn ty(stored: TypeV1) -> Type {
    match stored {
        TypeV1::Unknown => Type::Unknown,
        TypeV1::Variable(name) => Type::Variable(name),
        TypeV1::Apply(applied, arguments) => Type::Apply(head(applied), each(arguments, ty)),
    }
}

fn head(head: HeadV1) -> Head {
    match head {
        HeadV1::Int => Head::Int,
        HeadV1::Float => Head::Float,
        HeadV1::Bool => Head::Bool,
        HeadV1::Str => Head::Str,
        HeadV1::List => Head::List,
        HeadV1::Io => Head::Io,
        HeadV1::TypeOf => Head::TypeOf,
        HeadV1::Tuple => Head::Tuple,
        HeadV1::Function => Head::Function,
        HeadV1::Record(labels) => Head::Record(labels.into()),
        HeadV1::Code(names) => Head::Code(names.into()),
        HeadV1::Named(index) => Head::Named(index),
    }
}

/// Converts one level at a time as it is read, so that no second deep tree is ever built.
struct TermReader(Term);

impl<'de> Deserialize<'de> for TermReader {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        thread_local!(static DEPTH: Cell<usize> = const { Cell::new(0) });
        let (form, start, length): NodeV1<Self> =
            limits::read_nested(&DEPTH, limits::TERM_DEPTH, reader)?;
        let kind = kind(form).filter(Kind::is_well_formed);
        let span = Span { start, end: start.saturating_add(length) };
        kind.map(|kind| Self(Term::new(kind, span)))
            .ok_or_else(|| D::Error::custom("a malformed term"))
    }
}

fn kind(form: FormV1<TermReader>) -> Option<Kind> {
    Some(match form {
        FormV1::Variable(name) => Kind::Variable(name),
        FormV1::Literal(value) => Kind::Literal(literal(value)),
        FormV1::Error => Kind::Error,
        FormV1::Lambda { param, body } => Kind::Lambda { param, ty: None, body: body.0 },
        FormV1::Apply(function, argument) => Kind::Apply(function.0, argument.0),
        FormV1::Unbound { unbinders, body } => Kind::Unbound {
            unbinders: each(unbinders, |(variable, name)| Unbinder { variable, ty: None, name }),
            body: body.0,
        },
        FormV1::Rebinding { param, rebinders, body } => Kind::Rebinding {
            param,
            ty: None,
            rebinders: each(rebinders, |(name, value)| Rebinder { name, ty: None, value: value.0 }),
            body: body.0,
        },
        FormV1::Operate(inner, operands) => {
            Kind::Operate(operation(inner)?, each(operands, |operand| operand.0))
        }
        FormV1::If(condition, yes, no) => Kind::If(condition.0, yes.0, no.0),
        FormV1::Let(name, value, body) => Kind::Let(name, value.0, body.0),
        FormV1::LetRec(bindings, body) => {
            Kind::LetRec(each(bindings, |(name, value)| (name, value.0)), body.0)
        }
        FormV1::Match(subject, arms) => {
            let arms = each(arms, |(stored, guard, body)| Arm {
                pattern: pattern(stored),
                guard: guard.map(|guard| guard.0),
                body: body.0,
            });
            Kind::Match(subject.0, arms)
        }
    })
}

fn pattern(stored: PatternV1) -> Pattern {
    match stored {
        PatternV1::Wildcard => Pattern::Wildcard,
        PatternV1::Variable(name) => Pattern::Variable(name),
        PatternV1::Literal(value) => Pattern::Literal(literal(value)),
        PatternV1::Data(data, fields) => Pattern::Data(shape(data), each(fields, pattern)),
    }
}

fn literal(stored: LiteralV1) -> Literal {
    match stored {
        LiteralV1::Int(n) => Literal::Int(n),
        LiteralV1::BigInt(sign, digits) => {
            Literal::integer(BigInt::new(if sign < 0 { Sign::Minus } else { Sign::Plus }, digits))
        }
        LiteralV1::Float(x) => Literal::Float(x),
        LiteralV1::Bool(truth) => Literal::Bool(truth),
        LiteralV1::Str(text) => Literal::Str(text),
    }
}

/// `None` for a primitive that this release does not have.
fn operation(stored: OperationV1) -> Option<Operation> {
    Some(match stored {
        OperationV1::Arithmetic(inner) => Operation::Arithmetic(arithmetic(inner)),
        OperationV1::Negate => Operation::Negate,
        OperationV1::Compare(inner) => Operation::Compare(comparison(inner)),
        OperationV1::Expect(inner) => Operation::Expect(comparison(inner)),
        OperationV1::Join => Operation::Join,
        OperationV1::Interpolate => Operation::Interpolate,
        OperationV1::Construct(inner) => Operation::Construct(shape(inner)),
        OperationV1::Field(label) => Operation::Field(label),
        OperationV1::Update(labels) => Operation::Update(labels.into()),
        OperationV1::Primitive(name) => Operation::Primitive(Primitive::named(&name)?),
    })
}

fn shape(stored: ShapeV1) -> Shape {
    match stored {
        ShapeV1::Tuple => Shape::Tuple,
        ShapeV1::Nil => Shape::Nil,
        ShapeV1::Cons => Shape::Cons,
        ShapeV1::Variant(name) => Shape::Variant(name),
        ShapeV1::Record(labels) => Shape::Record(labels.into()),
    }
}

fn arithmetic(stored: ArithmeticV1) -> Arithmetic {
    match stored {
        ArithmeticV1::Add => Arithmetic::Add,
        ArithmeticV1::Subtract => Arithmetic::Subtract,
        ArithmeticV1::Multiply => Arithmetic::Multiply,
        ArithmeticV1::Divide => Arithmetic::Divide,
        ArithmeticV1::Remainder => Arithmetic::Remainder,
    }
}

fn comparison(stored: ComparisonV1) -> Comparison {
    match stored {
        ComparisonV1::Equal => Comparison::Equal,
        ComparisonV1::NotEqual => Comparison::NotEqual,
        ComparisonV1::Less => Comparison::Less,
        ComparisonV1::LessEqual => Comparison::LessEqual,
        ComparisonV1::Greater => Comparison::Greater,
        ComparisonV1::GreaterEqual => Comparison::GreaterEqual,
    }
}
