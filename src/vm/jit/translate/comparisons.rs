//! Comparisons. After a comparison of integers, each branch knows tighter bounds for them.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder};

use super::Translator;
use super::operands::{Bounds, Operand, WordFact};
use crate::vm::bytecode::instruction::{Offset, Reg};
use crate::vm::jit::profile::{Observed, TypeSet};
use crate::vm::value::{ObjectKind, Value};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Condition {
    Less,
    LessEqual,
    Equal,
}

impl Condition {
    fn on_ints(self) -> IntCC {
        match self {
            Self::Less => IntCC::SignedLessThan,
            Self::LessEqual => IntCC::SignedLessThanOrEqual,
            Self::Equal => IntCC::Equal,
        }
    }

    /// The bounds of two integers where the condition holds, and where it does not. `None` for an
    /// outcome that is impossible.
    fn narrow(self, a: Bounds, b: Bounds) -> [Option<[Bounds; 2]>; 2] {
        let apart = |low: Bounds, gap, high: Bounds| {
            (low.least + gap <= high.most).then(|| {
                [
                    Bounds::new(low.least, low.most.min(high.most - gap)),
                    Bounds::new(high.least.max(low.least + gap), high.most),
                ]
            })
        };
        let swapped = |[b, a]: [Bounds; 2]| [a, b];
        match self {
            Self::Less => [apart(a, 1, b), apart(b, 0, a).map(swapped)],
            Self::LessEqual => [apart(a, 0, b), apart(b, 1, a).map(swapped)],
            Self::Equal => {
                let both = Bounds::new(a.least.max(b.least), a.most.min(b.most));
                let unequal = match (apart(a, 1, b), apart(b, 1, a).map(swapped)) {
                    (Some(_), Some(_)) => Some([a, b]),
                    (less, greater) => less.or(greater),
                };
                [(both.least <= both.most).then_some([both; 2]), unequal]
            }
        }
    }
}

impl Translator<'_> {
    /// Ends the path. It jumps if the condition comes out as `when`.
    pub(super) fn branch_on(&mut self, condition: ir::Value, when: bool, by: Offset) {
        let otherwise = self.fork(condition);
        self.branch(if when { by } else { 1 });
        self.resume(otherwise);
        self.branch(if when { 1 } else { by });
    }

    pub(super) fn jump_if_true(&mut self, value: Operand, when: bool, by: Offset) {
        let word = self.word(value);
        let is_bool = self.has_bits(
            word,
            !(Value::TRUE.signed() ^ Value::FALSE.signed()),
            Value::FALSE.signed(),
        );
        self.guard(is_bool);
        let is_true = self.test(IntCC::Equal, word, Value::TRUE.signed());
        self.branch_on(is_true, when, by);
    }

    pub(super) fn jump_if(
        &mut self,
        relation: Condition,
        [a, b]: [Operand; 2],
        when: bool,
        by: Offset,
    ) {
        // In typed code, `[]`, `None` or `true` equals nothing but its own word.
        let is_by_word = relation == Condition::Equal && !self.request.untyped;
        let is_fieldless =
            |operand| matches!(operand, Operand::Constant(value) if value.is_fieldless());
        let types = match is_by_word && (is_fieldless(a) || is_fieldless(b)) {
            true => TypeSet::FIELDLESS,
            false => self.types(&[a, b]),
        };
        let by_word = if is_by_word { TypeSet::FIELDLESS } else { TypeSet::NONE };
        let inline = [TypeSet::INT, TypeSet::FLOAT, TypeSet::TEXT, self.few_ints(), by_word];
        self.by_type(types, &inline, |this, ty| {
            let holds = match ty {
                TypeSet::INT => return this.jump_on_ints(relation, [a, b], when, by),
                TypeSet::FLOAT => this.relate_floats(relation, a, b),
                TypeSet::TEXT => this.relate_texts(relation, a, b),
                TypeSet::FEW_INTS => {
                    let [a, b] = this.deciding_fields(a, b);
                    this.cursor.ins().icmp(relation.on_ints(), a, b)
                }
                _ => this.equal_as_words(a, b),
            };
            this.branch_on(holds, when, by);
        });
    }

    fn jump_on_ints(
        &mut self,
        relation: Condition,
        operands: [Operand; 2],
        when: bool,
        by: Offset,
    ) {
        let [a, b] = operands.map(|operand| self.int(operand));
        let side = |this: &mut Self, bounds: [Bounds; 2], holds: bool| {
            operands
                .into_iter()
                .zip(bounds)
                .for_each(|(operand, bounds)| this.learn_fact(operand, WordFact::Int(bounds)));
            this.branch(if holds == when { by } else { 1 });
        };
        match relation.narrow(a.bounds, b.bounds) {
            [Some(if_so), Some(if_not)] => {
                let holds = self.cursor.ins().icmp(relation.on_ints(), a.word, b.word);
                let otherwise = self.fork(holds);
                side(self, if_so, true);
                self.resume(otherwise);
                side(self, if_not, false);
            }
            [if_so, _] => side(self, [a.bounds, b.bounds], if_so.is_some()),
        }
    }

    fn relate_floats(&mut self, relation: Condition, a: Operand, b: Operand) -> ir::Value {
        let how = match relation {
            Condition::Less => FloatCC::LessThan,
            Condition::LessEqual => FloatCC::LessThanOrEqual,
            Condition::Equal => FloatCC::Equal,
        };
        let (a, b) = (self.float(a), self.float(b));
        self.cursor.ins().fcmp(how, a, b)
    }

    fn equal_as_words(&mut self, a: Operand, b: Operand) -> ir::Value {
        let (a, b) = (self.word(a), self.word(b));
        let (first, second) = (self.has_bits(a, 7, 4), self.has_bits(b, 7, 4));
        let is_either_fieldless = self.cursor.ins().bor(first, second);
        self.guard(is_either_fieldless);
        self.cursor.ins().icmp(IntCC::Equal, a, b)
    }

    /// [`TypeSet::FEW_INTS`] if all such values here have had one shape, and otherwise no type.
    fn few_ints(&mut self) -> TypeSet {
        match self.feedback().key {
            Observed::Always(_) => TypeSet::FEW_INTS,
            _ => TypeSet::NONE,
        }
    }

    /// The first two fields that differ, or else the last two. Guards that both operands have the
    /// shape in the profile, and hold only small integers.
    fn deciding_fields(&mut self, a: Operand, b: Operand) -> [ir::Value; 2] {
        let Observed::Always(key) = self.feedback().key else { unreachable!("see `few_ints`") };
        let objects = [a, b].map(|operand| self.object_with_key(operand, key));
        let pairs = Vec::from_iter((0..self.heap.shapes.field_count(key)).rev().map(|index| {
            objects.map(|object| {
                let field = self.known_field(object, index);
                self.int(field).word
            })
        }));
        let earlier_unless_equal = |later: [ir::Value; 2], earlier: [ir::Value; 2]| {
            let is_tied = self.cursor.ins().icmp(IntCC::Equal, earlier[0], earlier[1]);
            [0, 1].map(|side| self.cursor.ins().select(is_tied, later[side], earlier[side]))
        };
        pairs.into_iter().reduce(earlier_unless_equal).expect("such data has a field")
    }

    /// Two words that compare as two flat strings do, once their bytes are swapped: the first words
    /// of the strings that differ, or else their lengths.
    fn deciding_words(&mut self, a: Operand, b: Operand) -> [ir::Value; 2] {
        let texts = [a, b].map(|operand| self.object_of_kind(operand, ObjectKind::Str));
        let [same_start, more, next_words, ended, decided] =
            [(); 5].map(|()| self.new_block(self.path.is_cold));
        let offset = self.cursor.func.dfg.append_block_param(more, I64);
        let result = [(); 2].map(|()| self.cursor.func.dfg.append_block_param(decided, I64));

        let firsts = texts.map(|text| self.field(text, 0));
        let differ = self.cursor.ins().icmp(IntCC::NotEqual, firsts[0], firsts[1]);
        self.cursor.ins().brif(differ, decided, &firsts.map(Into::into), same_start, &[]);

        self.move_to(same_start);
        let lengths = texts.map(|text| self.bytes_of_flat(text).count);
        let shorter = self.cursor.ins().umin(lengths[0], lengths[1]);
        let is_one_string = self.cursor.ins().icmp(IntCC::Equal, texts[0], texts[1]);
        let second_word = self.number(8);
        let equal = firsts.map(Into::into);
        self.cursor.ins().brif(is_one_string, decided, &equal, more, &[second_word.into()]);

        self.move_to(more);
        let has_more = self.cursor.ins().icmp(IntCC::UnsignedLessThan, offset, shorter);
        self.cursor.ins().brif(has_more, next_words, &[], ended, &[]);

        self.move_to(next_words);
        let words = texts.map(|text| {
            let place = self.cursor.ins().iadd(text, offset);
            self.field(place, 0)
        });
        let differ = self.cursor.ins().icmp(IntCC::NotEqual, words[0], words[1]);
        let further = self.cursor.ins().iadd_imm_s(offset, 8);
        self.cursor.ins().brif(differ, decided, &words.map(Into::into), more, &[further.into()]);

        self.move_to(ended);
        let swapped = lengths.map(|length| self.cursor.ins().bswap(length).into());
        self.cursor.ins().jump(decided, &swapped);
        self.move_to(decided);
        result
    }

    fn relate_texts(&mut self, relation: Condition, a: Operand, b: Operand) -> ir::Value {
        let words = self.deciding_words(a, b);
        let how = match relation {
            Condition::Less => IntCC::UnsignedLessThan,
            Condition::LessEqual => IntCC::UnsignedLessThanOrEqual,
            Condition::Equal => return self.cursor.ins().icmp(IntCC::Equal, words[0], words[1]),
        };
        let [a, b] = words.map(|word| self.cursor.ins().bswap(word));
        self.cursor.ins().icmp(how, a, b)
    }

    /// `@compare`. Each result is a path of its own, so that a test of it needs no code.
    pub(super) fn compare(&mut self, to: Reg, a: Operand, b: Operand) {
        let (types, inline) = (self.types(&[a, b]), [TypeSet::INT, TypeSet::TEXT, self.few_ints()]);
        self.by_type(types, &inline, |this, ty| {
            let (below, [a, b]) = match ty {
                TypeSet::INT => (IntCC::SignedLessThan, [a, b].map(|side| this.int(side).word)),
                TypeSet::FEW_INTS => (IntCC::SignedLessThan, this.deciding_fields(a, b)),
                _ => (
                    IntCC::UnsignedLessThan,
                    this.deciding_words(a, b).map(|word| this.cursor.ins().bswap(word)),
                ),
            };
            for (how, order) in [(below, -1), (IntCC::Equal, 0)] {
                let holds = this.cursor.ins().icmp(how, a, b);
                let otherwise = this.fork(holds);
                this.finish(to, Operand::Constant(Value::wrapping_int(order)));
                this.resume(otherwise);
            }
            this.finish(to, Operand::Constant(Value::wrapping_int(1)));
        });
    }
}
