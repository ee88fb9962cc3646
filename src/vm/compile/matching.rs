//! `match` as a backtracking automaton (Augustsson, "Compiling pattern matching", 1985).
//!
//! A run of cases that all look at one value shares one test of it, and each case's body is
//! compiled once, so the code is linear in the source.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::emit::Label;
use super::variables::Home;
use super::{Compiler, Target};
use crate::calculus::{self, ArenaTerm, Fault, Kind, Operation, Shape, Symbol};
use crate::diagnostic::Span;
use crate::syntax::tree::Literal;
use crate::vm::instruction::{ANY_LABEL, Instruction, Reg};
use crate::vm::value::{self, Key, Value};

type Arm<'t> = calculus::Arm<ArenaTerm<'t>, Symbol>;
type Pattern = calculus::Pattern<Symbol>;

/// Fewer constructors than this are quicker to try in turn than to look up in a table.
const FEWEST_FOR_A_TABLE: usize = 4;

/// A case, part of the way through being matched.
struct Row<'t> {
    /// What is still to be tested, the next test last.
    tests: Vec<(Reg, &'t Pattern)>,
    bound: Vec<(Symbol, Reg)>,
    arm: &'t Arm<'t>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Test {
    /// A small integer, a boolean or fieldless data, which has only one form.
    Word(Value),
    Literal(Value),
    Data(Key),
}

#[derive(Clone, Copy)]
struct Exit {
    target: Target,
    end: Label,
    span: Span,
}

impl<'t> Row<'t> {
    fn require(&mut self, pairs: impl DoubleEndedIterator<Item = (Reg, &'t Pattern)>) {
        for (register, pattern) in pairs.rev() {
            match pattern {
                Pattern::Wildcard => {}
                Pattern::Variable(symbol) => self.bound.push((*symbol, register)),
                _ => self.tests.push((register, pattern)),
            }
        }
    }

    /// The position of its test of `register`, unless that looks at a record's fields.
    fn test_of(&self, register: Reg) -> Option<usize> {
        self.tests.iter().rposition(|&(tested, pattern)| {
            tested == register && !matches!(pattern, Pattern::Data(Shape::Record(_), _))
        })
    }
}

impl Compiler<'_> {
    pub(super) fn match_arms(
        &mut self,
        subject: &ArenaTerm,
        arms: &[Arm],
        target: Target,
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
            let mut row = Row { tests: vec![], bound: vec![], arm };
            let patterns = items.and_then(|items| tuple_items(arm, items.len()));
            let patterns = patterns.unwrap_or(std::slice::from_ref(&arm.pattern));
            row.require(registers.iter().copied().zip(patterns));
            row
        };
        let (exit, unmatched) = (Exit { target, end: self.label(), span }, self.label());
        self.rows(arms.iter().map(row).collect(), unmatched, exit);
        self.land(unmatched);
        self.emit_fault(Fault::Stuck("no case fits the value".to_owned()), span);
        self.land(exit.end);
    }

    /// Never falls through: it ends in a case's body, or jumps to `otherwise`.
    fn rows(&mut self, rows: Vec<Row>, otherwise: Label, exit: Exit) {
        if rows.is_empty() {
            return self.emit(Instruction::Jump { by: otherwise }, exit.span);
        }
        let mut rows = rows.into_iter().peekable();
        while let Some(first) = rows.next() {
            let tested = first.tests.last().map(|&(register, _)| register);
            let shared = tested.filter(|&it| first.test_of(it) == Some(first.tests.len() - 1));
            let mut run = vec![first];
            while let Some(next) =
                rows.next_if(|row| shared.and_then(|it| row.test_of(it)).is_some())
            {
                run.push(next);
            }
            let next = if rows.peek().is_some() { self.label() } else { otherwise };
            self.scoped(|it| match (shared, tested) {
                (Some(subject), _) => it.switch(subject, run, next, exit),
                (None, Some(_)) => it.record_fields(run.remove(0), next, exit),
                (None, None) => it.arm(&run[0], next, exit),
            });
            if next != otherwise {
                self.land(next);
            }
        }
    }

    fn arm(&mut self, row: &Row, otherwise: Label, exit: Exit) {
        row.bound
            .iter()
            .for_each(|&(symbol, register)| _ = self.bind(symbol, Home::Register(register)));
        if let Some(guard) = &row.arm.guard {
            self.branch(guard, false, otherwise);
        }
        self.term(&row.arm.body, exit.target);
        self.leave_branch(exit.target, exit.end, exit.span);
    }

    fn record_fields(&mut self, mut row: Row, otherwise: Label, exit: Exit) {
        if let Some((subject, Pattern::Data(Shape::Record(labels), fields))) = row.tests.pop() {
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
    fn switch(&mut self, subject: Reg, rows: Vec<Row>, otherwise: Label, exit: Exit) {
        let mut groups = IndexMap::<Test, Vec<Row>, FxBuildHasher>::default();
        let to = self.reserve(0);
        for mut row in rows {
            let Some(position) = row.test_of(subject) else { continue };
            let (_, pattern) = row.tests.remove(position);
            if let Pattern::Data(_, fields) = pattern {
                self.scoped(|it| it.reserve(fields.len()));
                let registers = (0..fields.len()).map(|index| to.wrapping_add(index as Reg));
                row.require(registers.zip(fields));
            }
            groups.entry(self.test(pattern)).or_default().push(row);
        }
        let labels: Vec<Label> = groups.iter().map(|_| self.label()).collect();
        let has_table = self.jump_table(subject, groups.keys().zip(&labels), otherwise, exit.span);
        for (index, (test, rows)) in groups.into_iter().enumerate() {
            self.land(labels[index]);
            let by = labels.get(index + 1).copied().unwrap_or(otherwise);
            self.scoped(|it| {
                let (instruction, fields) = match test {
                    Test::Word(word) => (Instruction::MatchWord { subject, by, word }, 0),
                    Test::Literal(literal) => {
                        (Instruction::MatchLiteral { subject, by, literal }, 0)
                    }
                    Test::Data(key) => match fields_read(&rows, to) {
                        2 => (Instruction::MatchPair { subject, to, key, by }, 2),
                        count => (Instruction::MatchData { subject, to, count, key, by }, count),
                    },
                };
                it.reserve(fields.into());
                if fields > 0 || !has_table {
                    it.emit(instruction, exit.span);
                }
                it.rows(rows, otherwise, exit);
            });
        }
    }

    fn test(&mut self, pattern: &Pattern) -> Test {
        let literal = match pattern {
            Pattern::Data(shape, fields) if fields.is_empty() => {
                return Test::Word(Value::fieldless(self.data_key(shape, 0)));
            }
            Pattern::Data(shape, fields) => {
                return Test::Data(self.data_key(shape, fields.len()));
            }
            // Adding zero turns -0.0 into 0.0, which it equals.
            Pattern::Literal(Literal::Float(x)) => self.machine.literal(&Literal::Float(x + 0.0)),
            Pattern::Literal(literal) => self.machine.literal(literal),
            Pattern::Wildcard | Pattern::Variable(_) => Value::UNSET,
        };
        let has_one_form = !literal.is_object() && !literal.is_small_float();
        if has_one_form { Test::Word(literal) } else { Test::Literal(literal) }
    }

    /// Emits a `Switch` if the tests are many constructors with tags close together.
    fn jump_table<'t>(
        &mut self,
        subject: Reg,
        cases: impl ExactSizeIterator<Item = (&'t Test, &'t Label)>,
        otherwise: Label,
        span: Span,
    ) -> bool {
        if cases.len() < FEWEST_FOR_A_TABLE {
            return false;
        }
        let tag = |(test, &label): (&Test, &Label)| match *test {
            Test::Data(key) => Some((key.tag(), label)),
            Test::Word(word) if !word.is_small_int() => Some((Key(word.0 as u32).tag(), label)),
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
        let first = Key::new(value::Kind::Data, first);
        self.emit(Instruction::Switch { subject, first, count: count as u32 }, span);
        table.into_iter().for_each(|by| self.emit(Instruction::Jump { by }, span));
        true
    }
}

/// How many of the fields, whose registers start at `first`, must be copied there. At least one.
fn fields_read(rows: &[Row], first: Reg) -> u16 {
    let registers = rows.iter().flat_map(|row| {
        row.tests.iter().map(|(register, _)| register).chain(row.bound.iter().map(|(_, it)| it))
    });
    registers.max().map_or(0, |last| last.saturating_sub(first)).saturating_add(1)
}

/// The patterns that a case has for the items of a tuple, if it does not name the tuple itself.
fn tuple_items<'t>(arm: &'t Arm, length: usize) -> Option<&'t [Pattern]> {
    match &arm.pattern {
        Pattern::Wildcard => Some(&[]),
        Pattern::Data(Shape::Tuple, items) if items.len() == length => Some(items),
        _ => None,
    }
}
