//! `match` as a backtracking automaton (Augustsson, "Compiling pattern matching", 1985).
//!
//! A run of cases that all look at one value shares one test of it, and each case's body is
//! compiled once, so the code is linear in the source.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::actions::Role;
use super::emit::JumpLabel;
use super::variables::Location;
use super::{CodeGenerator, Destination};
use crate::calculus::{self, ArenaTerm, Kind, Operation, Symbol};
use crate::data::{Fault, Shape};
use crate::diagnostic::Span;
use crate::scalar::Literal;
use crate::vm::bytecode::instruction::{ANY_LABEL, Instruction, Reg};
use crate::vm::value::{self, Key, Value};

type MatchArm<'t> = calculus::Arm<ArenaTerm<'t>, Symbol>;
type MatchPattern = calculus::Pattern<Symbol>;

/// Fewer constructors than this are quicker to try in turn than to look up in a table.
const FEWEST_FOR_A_TABLE: usize = 4;

/// From this many integers or strings, a binary search is quicker than trying each in turn.
const FEWEST_FOR_A_SEARCH: usize = 12;
const MOST_TRIED_AFTER_A_SEARCH: usize = 4;

/// The rows that start with one test.
type RowGroup<'t> = (MatchTest, Vec<MatchRow<'t>>);

/// A case, part of the way through being matched.
struct MatchRow<'t> {
    /// What is still to be tested, the next test last.
    tests: Vec<(Reg, &'t MatchPattern)>,
    bound: Vec<(Symbol, Reg)>,
    arm: &'t MatchArm<'t>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum MatchTest {
    /// A small integer, a boolean or fieldless data: a value that matches only if the word is the
    /// same.
    Word(Value),
    Literal(Value),
    Data(Key),
}

impl MatchTest {
    /// The value that it compares with.
    fn constant(self) -> Option<Value> {
        match self {
            Self::Word(value) | Self::Literal(value) => Some(value),
            Self::Data(_) => None,
        }
    }
}

#[derive(Clone, Copy)]
struct MatchExit {
    role: Role,
    target: Destination,
    end: JumpLabel,
    span: Span,
}

impl<'t> MatchRow<'t> {
    fn require(&mut self, pairs: impl DoubleEndedIterator<Item = (Reg, &'t MatchPattern)>) {
        for (register, pattern) in pairs.rev() {
            match pattern {
                MatchPattern::Wildcard => {}
                MatchPattern::Variable(symbol) => self.bound.push((*symbol, register)),
                _ => self.tests.push((register, pattern)),
            }
        }
    }

    /// The position in `tests` of its test of `register`. Record patterns do not count.
    fn test_of(&self, register: Reg) -> Option<usize> {
        self.tests.iter().rposition(|&(tested, pattern)| {
            tested == register && !matches!(pattern, MatchPattern::Data(Shape::Record(_), _))
        })
    }
}

impl CodeGenerator<'_> {
    pub(super) fn match_arms(
        &mut self,
        subject: &ArenaTerm,
        arms: &[MatchArm],
        role: Role,
        target: Destination,
        span: Span,
    ) {
        // In `match (a, b) with`, the pair need not be built if no case asks for it whole.
        let items = match subject.kind() {
            Kind::Operate(Operation::Construct(Shape::Tuple), items) => Some(items),
            _ => None,
        };
        let items =
            items.filter(|items| arms.iter().all(|arm| tuple_items(arm, items.len()).is_some()));
        let registers: Vec<Reg> = match items {
            Some(items) => items.iter().map(|item| self.operand(item)).collect(),
            None => vec![self.operand(subject)],
        };
        let row = |arm| {
            let mut row = MatchRow { tests: vec![], bound: vec![], arm };
            let patterns = items.and_then(|items| tuple_items(arm, items.len()));
            let patterns = patterns.unwrap_or(std::slice::from_ref(&arm.pattern));
            row.require(registers.iter().copied().zip(patterns));
            row
        };
        let (exit, unmatched) = (MatchExit { role, target, end: self.label(), span }, self.label());
        self.rows(arms.iter().map(row).collect(), unmatched, exit);
        self.bind_label(unmatched);
        self.emit_fault(Fault::Stuck("no case fits the value".to_owned()), span);
        self.bind_label(exit.end);
    }

    /// Never falls through: it ends in a case's body, or jumps to `otherwise`.
    fn rows(&mut self, rows: Vec<MatchRow>, otherwise: JumpLabel, exit: MatchExit) {
        if rows.is_empty() {
            return self.emit(Instruction::Jump { by: otherwise }, exit.span);
        }
        let mut rows = rows.into_iter().peekable();
        while let Some(first) = rows.next() {
            let tested = first.tests.last().map(|&(register, _)| register);
            let shared =
                tested.filter(|&register| first.test_of(register) == Some(first.tests.len() - 1));
            let mut run = vec![first];
            while let Some(next) =
                rows.next_if(|row| shared.and_then(|register| row.test_of(register)).is_some())
            {
                run.push(next);
            }
            let next = if rows.peek().is_some() { self.label() } else { otherwise };
            self.scoped(|this| match (shared, tested) {
                (Some(subject), _) => this.switch(subject, run, next, exit),
                (None, Some(_)) => this.record_fields(run.remove(0), next, exit),
                (None, None) => this.arm(&run[0], next, exit),
            });
            if next != otherwise {
                self.bind_label(next);
            }
        }
    }

    fn arm(&mut self, row: &MatchRow, otherwise: JumpLabel, exit: MatchExit) {
        row.bound
            .iter()
            .for_each(|&(symbol, register)| _ = self.bind(symbol, Location::Register(register)));
        if let Some(guard) = &row.arm.guard {
            self.branch(guard, false, otherwise);
        }
        self.term_as(exit.role, &row.arm.body, exit.target);
        self.end_branch(exit.target, exit.end, exit.span);
    }

    fn record_fields(&mut self, mut row: MatchRow, otherwise: JumpLabel, exit: MatchExit) {
        if let Some((subject, MatchPattern::Data(Shape::Record(labels), fields))) = row.tests.pop()
        {
            let test = |label| Instruction::MatchField {
                subject,
                by: otherwise,
                label,
                cached: Key::NONE,
            };
            if labels.is_empty() {
                self.emit(test(ANY_LABEL), exit.span);
            }
            for (label, pattern) in labels.iter().zip(fields) {
                let (number, to) = (self.label_number(label), self.reserve(1));
                let read = self.field(subject, label, to);
                self.emit(test(number), exit.span);
                self.emit(read, exit.span);
                row.require([(to, pattern)].into_iter());
            }
        }
        self.rows(vec![row], otherwise, exit);
    }

    /// Tests `subject` once for all of `rows`. Different tests exclude each other, so the rows can
    /// be grouped by test without changing which one matches first.
    fn switch(&mut self, subject: Reg, rows: Vec<MatchRow>, otherwise: JumpLabel, exit: MatchExit) {
        let mut groups = IndexMap::<MatchTest, Vec<MatchRow>, FxBuildHasher>::default();
        let to = self.reserve(0);
        for mut row in rows {
            let Some(position) = row.test_of(subject) else { continue };
            let (_, pattern) = row.tests.remove(position);
            if let MatchPattern::Data(_, fields) = pattern {
                self.scoped(|this| this.reserve(fields.len()));
                let registers = (0..fields.len()).map(|index| to.wrapping_add(index as Reg));
                row.require(registers.zip(fields));
            }
            groups.entry(self.test(pattern)).or_default().push(row);
        }
        let mut groups = Vec::from_iter(groups);
        if self.sort_for_search(&mut groups) {
            self.binary_search(subject, groups, otherwise, exit);
        } else {
            self.test_groups(subject, groups, otherwise, exit);
        }
    }

    /// Sorts the groups and returns true, if they test for many integers or many strings. Untyped
    /// code is never searched: comparing a value of another type is a fault, while matching it is not.
    fn sort_for_search(&self, groups: &mut [RowGroup]) -> bool {
        if groups.len() < FEWEST_FOR_A_SEARCH || self.compiler.state.untyped {
            return false;
        }
        let integer = |(test, _): &RowGroup| {
            test.constant().filter(|value| value.is_small_int()).map(Value::as_int)
        };
        let text = |(test, _): &RowGroup| self.compiler.heap.text(test.constant()?);
        if groups.iter().all(|group| integer(group).is_some()) {
            groups.sort_by_key(integer);
        } else if groups.iter().all(|group| text(group).is_some()) {
            groups.sort_by_key(text);
        } else {
            return false;
        }
        true
    }

    /// Halves sorted groups by comparing with the middle one, until few enough are left to try in turn.
    fn binary_search(
        &mut self,
        subject: Reg,
        mut groups: Vec<RowGroup>,
        otherwise: JumpLabel,
        exit: MatchExit,
    ) {
        if groups.len() <= MOST_TRIED_AFTER_A_SEARCH {
            return self.test_groups(subject, groups, otherwise, exit);
        }
        let (upper, by) = (groups.split_off(groups.len() / 2), self.label());
        let middle = upper[0].0.constant().expect("only constants are sorted");
        if middle.is_small_int() {
            let test = Instruction::JumpIfLessInt { when: false, left: subject, by, right: middle };
            self.emit(test, exit.span);
        } else {
            let right = self.scoped(|this| this.reserve(1));
            self.emit(Instruction::Load { to: right, value: middle }, exit.span);
            self.emit(Instruction::JumpIfLess { when: false, left: subject, right, by }, exit.span);
        }
        self.binary_search(subject, groups, otherwise, exit);
        self.bind_label(by);
        self.binary_search(subject, upper, otherwise, exit);
    }

    /// Chooses a group by a jump table, or else by trying each in turn, and compiles its rows.
    fn test_groups(
        &mut self,
        subject: Reg,
        groups: Vec<RowGroup>,
        otherwise: JumpLabel,
        exit: MatchExit,
    ) {
        let to = self.reserve(0);
        let labels: Vec<JumpLabel> = groups.iter().map(|_| self.label()).collect();
        let has_table = self.jump_table(
            subject,
            groups.iter().map(|(test, _)| test).zip(&labels),
            otherwise,
            exit.span,
        );
        for (index, (test, rows)) in groups.into_iter().enumerate() {
            self.bind_label(labels[index]);
            let by = labels.get(index + 1).copied().unwrap_or(otherwise);
            self.scoped(|this| {
                let (instruction, fields) = match test {
                    MatchTest::Word(word) => (Instruction::MatchWord { subject, by, word }, 0),
                    MatchTest::Literal(literal) => {
                        (Instruction::MatchLiteral { subject, by, literal }, 0)
                    }
                    MatchTest::Data(key) => {
                        let count = fields_read(&rows, to);
                        (Instruction::MatchData { subject, to, count, key, by }, count)
                    }
                };
                this.reserve(fields.into());
                if fields > 0 || !has_table {
                    this.emit(instruction, exit.span);
                }
                this.rows(rows, otherwise, exit);
            });
        }
    }

    fn test(&mut self, pattern: &MatchPattern) -> MatchTest {
        let literal = match pattern {
            MatchPattern::Data(shape, fields) if fields.is_empty() => {
                return MatchTest::Word(Value::fieldless(self.data_key(shape, 0)));
            }
            MatchPattern::Data(shape, fields) => {
                return MatchTest::Data(self.data_key(shape, fields.len()));
            }
            // Adding zero turns -0.0 into 0.0, which it equals.
            MatchPattern::Literal(Literal::Float(x)) => {
                self.compiler.literal(&Literal::Float(x + 0.0))
            }
            MatchPattern::Literal(literal) => self.compiler.literal(literal),
            MatchPattern::Wildcard | MatchPattern::Variable(_) => Value::UNSET,
        };
        let has_one_form = !literal.is_object() && !literal.is_small_float();
        if has_one_form { MatchTest::Word(literal) } else { MatchTest::Literal(literal) }
    }

    /// Emits a `Switch` if the tests are many constructors with tags close together.
    fn jump_table<'t>(
        &mut self,
        subject: Reg,
        cases: impl ExactSizeIterator<Item = (&'t MatchTest, &'t JumpLabel)>,
        otherwise: JumpLabel,
        span: Span,
    ) -> bool {
        if cases.len() < FEWEST_FOR_A_TABLE {
            return false;
        }
        let tag = |(test, &label): (&MatchTest, &JumpLabel)| match *test {
            MatchTest::Data(key) => Some((key.tag(), label)),
            MatchTest::Word(word) if !word.is_small_int() => {
                Some((Key(word.0 as u32).tag(), label))
            }
            _ => None,
        };
        let Some(mut cases) = cases.map(tag).collect::<Option<Vec<_>>>() else { return false };
        cases.sort_unstable();
        let (first, count) = (cases[0].0, cases[cases.len() - 1].0 - cases[0].0 + 1);
        if count > 64 + 4 * cases.len() {
            return false;
        }
        let mut table = vec![otherwise; count + 1];
        cases.into_iter().for_each(|(tag, label)| table[tag - first] = label);
        let first = Key::new(value::ObjectKind::Data, first);
        self.emit(Instruction::Switch { subject, first, count: count as u32 }, span);
        table.into_iter().for_each(|by| self.emit(Instruction::Jump { by }, span));
        true
    }
}

/// How many of the fields, whose registers start at `first`, must be copied there. At least one.
fn fields_read(rows: &[MatchRow], first: Reg) -> u16 {
    let registers = rows.iter().flat_map(|row| {
        row.tests
            .iter()
            .map(|(register, _)| register)
            .chain(row.bound.iter().map(|(_, register)| register))
    });
    registers.max().map_or(0, |last| last.saturating_sub(first)).saturating_add(1)
}

/// The patterns that a case has for the items of a tuple, if it does not name the tuple itself.
fn tuple_items<'t>(arm: &'t MatchArm, length: usize) -> Option<&'t [MatchPattern]> {
    match &arm.pattern {
        MatchPattern::Wildcard => Some(&[]),
        MatchPattern::Data(Shape::Tuple, items) if items.len() == length => Some(items),
        _ => None,
    }
}
