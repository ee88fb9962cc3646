//! Data and primitives.

use super::CodeGenerator;
use super::actions::as_sequence;
use crate::calculus::{AnyTerm, ArenaTerm, Kind, Node, Operation};
use crate::data::{Primitive, Shape};
use crate::diagnostic::{Name, Span};
use crate::vm::bytecode::instruction::{Instruction, Reg};
use crate::vm::value::{Key, Value};

/// A longer list is built backwards in one register, and then reversed.
const LONGEST_LIST_IN_REGISTERS: usize = 64;
const MOST_PARTS_IN_REGISTERS: usize = 1024;

impl CodeGenerator<'_> {
    pub(super) fn operation(
        &mut self,
        term: &ArenaTerm,
        operation: &Operation,
        operands: &[ArenaTerm],
        to: Reg,
    ) {
        let span = term.span();
        let instruction = match operation {
            Operation::Arithmetic(operator) => {
                self.arithmetic(*operator, &operands[0], &operands[1], to, span)
            }
            Operation::Negate => Instruction::Negate { to, from: self.operand(&operands[0]) },
            Operation::Compare(comparison) | Operation::Expect(comparison) => {
                let (left, right) = (self.operand(&operands[0]), self.operand(&operands[1]));
                Instruction::Expect { comparison: *comparison, to, left, right }
            }
            Operation::Join => {
                let (mut parts, mut rest) = (Vec::new(), term);
                while let Kind::Operate(Operation::Join, sides) = rest.kind() {
                    parts.push(&sides[0]);
                    rest = &sides[1];
                }
                let (first, count) = self.push_all(parts.into_iter().chain([rest]));
                Instruction::Join { to, first, count }
            }
            Operation::Interpolate => self.interpolation(operands, to, span),
            Operation::Construct(Shape::Cons) => return self.list(term, to),
            Operation::Construct(shape) => {
                let key = self.data_key(shape, operands.len());
                return self.build(key, operands, to, span);
            }
            Operation::Field(label) => {
                let record = self.operand(&operands[0]);
                self.field(record, label, to)
            }
            Operation::Update(labels) => return self.update(labels, operands, to, span),
            _ if let Some(sequence) = as_sequence(term) => {
                return self.sequence(sequence, to, span);
            }
            Operation::Primitive(primitive) => {
                return self.primitive(*primitive, operands, to, span);
            }
        };
        self.emit(instruction, span);
    }

    /// A long string is made in pieces, so that its parts do not all wait in registers.
    fn interpolation(&mut self, parts: &[ArenaTerm], to: Reg, span: Span) -> Instruction {
        if parts.len() <= MOST_PARTS_IN_REGISTERS {
            let (first, count) = self.push_all(parts);
            return Instruction::Interpolate { to, first, count };
        }
        let piece =
            |parts: &[_]| Node::new(Kind::Operate(Operation::Interpolate, parts.into()), span);
        let pieces: Vec<_> = parts.chunks(MOST_PARTS_IN_REGISTERS).map(piece).collect();
        self.interpolation(&pieces.iter().map(Node::term).collect::<Vec<_>>(), to, span)
    }

    fn push_all<'t>(&mut self, terms: impl IntoIterator<Item = &'t ArenaTerm<'t>>) -> (Reg, u16) {
        let first = self.reserve(0);
        (first, terms.into_iter().map(|term| self.push(term)).count() as u16)
    }

    fn operands<'t>(&mut self, terms: impl IntoIterator<Item = &'t ArenaTerm<'t>>) -> Vec<Reg> {
        terms.into_iter().map(|term| self.operand(term)).collect()
    }

    fn build<'t>(
        &mut self,
        key: Key,
        fields: impl IntoIterator<Item = &'t ArenaTerm<'t>>,
        to: Reg,
        span: Span,
    ) {
        let mut fields = self.operands(fields);
        if let [first, second] = fields[..] {
            return self.emit(Instruction::Pair { to, first, second, key }, span);
        }
        if fields.is_empty() {
            // An action with no operands is still an object, and an object has a field.
            let unit = Node::new(Kind::Operate(Operation::Construct(Shape::Tuple), vec![]), span);
            fields.push(self.operand(&unit.term()));
        }
        self.emit(Instruction::Build { to, count: fields.len() as u16, key }, span);
        self.emit_registers(&fields, span);
    }

    fn list(&mut self, list: &ArenaTerm, to: Reg) {
        let ((items, rest), span, key) = (list.list_items(), list.span(), Key::CONS);
        if items.len() > LONGEST_LIST_IN_REGISTERS {
            let reversed = self.reserve(1);
            self.emit(Instruction::Load { to: reversed, value: Value::NIL }, span);
            for item in items {
                let first = self.scoped(|this| this.operand(item));
                self.emit(Instruction::Pair { to: reversed, first, second: reversed, key }, span);
            }
            let tail = self.operand(rest);
            return self.emit(Instruction::ReverseOnto { to, reversed, tail }, span);
        }
        let items = self.operands(items);
        let (mut second, partial) = (self.operand(rest), self.reserve(1));
        for (index, &first) in items.iter().enumerate().rev() {
            let to = if index == 0 { to } else { partial };
            self.emit(Instruction::Pair { to, first, second, key }, span);
            second = partial;
        }
    }

    pub(super) fn label_number(&mut self, label: &Name) -> u32 {
        self.compiler.code.labels.insert_full(label.clone()).0 as u32
    }

    pub(super) fn field(&mut self, record: Reg, label: &Name, to: Reg) -> Instruction {
        Instruction::Field {
            to,
            record,
            index: 0,
            label: self.label_number(label),
            cached: Key::NONE,
        }
    }

    fn update(&mut self, labels: &[Name], operands: &[ArenaTerm], to: Reg, span: Span) {
        let operands = self.operands(operands);
        let record = if operands[1..].contains(&to) { self.reserve(1) } else { to };
        self.emit(Instruction::CopyRecord { to: record, from: operands[0] }, span);
        for (label, &from) in labels.iter().zip(&operands[1..]) {
            let label = self.label_number(label);
            self.emit(
                Instruction::SetField { record, from, index: 0, label, cached: Key::NONE },
                span,
            );
        }
        self.emit_move(to, record, span);
    }

    pub(super) fn primitive<'t>(
        &mut self,
        primitive: Primitive,
        operands: impl IntoIterator<Item = &'t ArenaTerm<'t>>,
        to: Reg,
        span: Span,
    ) {
        if primitive.is_action() {
            return self.build(Key::of_action(primitive), operands, to, span);
        }
        let registers = self.operands(operands);
        let instruction = match (primitive, &registers[..]) {
            (Primitive::IntToFloat, &[from]) => Instruction::ToFloat { to, from },
            (Primitive::ArrayLength, &[array]) => Instruction::ArrayLength { to, array },
            (Primitive::ArrayAt, &[index, array]) => Instruction::ArrayAt { to, index, array },
            (Primitive::ArraySet, &[index, item, array]) => {
                Instruction::ArraySet { to, index, item, array }
            }
            (Primitive::ArrayPush, &[item, array]) => Instruction::ArrayPush { to, item, array },
            _ => {
                let operands =
                    std::array::from_fn(|index| registers[index.min(registers.len() - 1)]);
                Instruction::Primitive { primitive, to, operands }
            }
        };
        self.emit(instruction, span);
    }
}
