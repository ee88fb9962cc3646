//! What the translator knows of the value in a register.

use cranelift_codegen::ir;

use super::Translator;
use crate::data::View;
use crate::vm::instruction::Reg;
use crate::vm::native::profile::Classes;
use crate::vm::native::units::Passing;
use crate::vm::value::{Key, ObjectKind, Value};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Operand {
    Constant(Value),
    Word(ir::Value, WordFact),
    /// A float of any size, and the word that it came out of, if it did.
    Float(ir::Value, Option<ir::Value>),
}

/// What has been proved of a word. It stays true, so a key that can change is no fact.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum WordFact {
    Unknown,
    Int(Bounds),
    Object,
    Text,
    /// An object of data with this key.
    Data(Key),
    /// A closure with this entry point.
    Closure(u32),
}

/// The least and the most that an integer can be. They are wide enough to hold any product.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Bounds {
    pub least: i128,
    pub most: i128,
}

impl Bounds {
    pub const SMALL: Self = Self { least: -(1 << 62), most: (1 << 62) - 1 };
    pub const NATURAL: Self = Self { least: 0, ..Self::SMALL };

    pub fn new(least: i128, most: i128) -> Self {
        Self { least, most }
    }

    pub fn only(self) -> Option<i64> {
        (self.least == self.most).then_some(self.least as i64)
    }

    pub fn is_small(self) -> bool {
        Self::SMALL.least <= self.least && self.most <= Self::SMALL.most
    }

    /// Once it has been checked to be small.
    pub fn clamped(self) -> Self {
        let clamp = |n: i128| n.clamp(Self::SMALL.least, Self::SMALL.most);
        Self::new(clamp(self.least), clamp(self.most))
    }

    pub fn times(self, other: Self) -> Self {
        let [a, b] = [self.least, self.most].map(|n| [n * other.least, n * other.most]);
        Self::new(a[0].min(a[1]).min(b[0]).min(b[1]), a[0].max(a[1]).max(b[0]).max(b[1]))
    }

    pub fn magnitude(self) -> i128 {
        self.least.abs().max(self.most.abs())
    }
}

impl WordFact {
    pub fn is_object(self) -> bool {
        !matches!(self, Self::Unknown | Self::Int(_))
    }

    /// What is true of a word that has one of the two.
    pub fn or(self, other: Self) -> Self {
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => {
                Self::Int(Bounds::new(a.least.min(b.least), a.most.max(b.most)))
            }
            _ if self == other => self,
            _ if self.is_object() && other.is_object() => Self::Object,
            _ => Self::Unknown,
        }
    }
}

impl Operand {
    /// In a register that nothing will read. It keeps nothing from being collected.
    pub const DEAD: Self = Self::Constant(Value::UNIT);

    pub fn unknown(word: ir::Value) -> Self {
        Self::Word(word, WordFact::Unknown)
    }

    /// The word that already holds it.
    pub fn packed(self) -> Option<ir::Value> {
        match self {
            Self::Word(word, _) => Some(word),
            Self::Float(_, word) => word,
            Self::Constant(_) => None,
        }
    }

    /// Whether they are one value, whatever is known of each.
    pub fn is_same(self, other: Self) -> bool {
        match (self, other) {
            (Self::Float(a, _), Self::Float(b, _)) if a == b => true,
            _ => self == other || self.packed().is_some() && self.packed() == other.packed(),
        }
    }
}

impl Translator<'_> {
    pub(super) fn get(&self, register: Reg) -> Operand {
        self.path.words[self.activation().base + usize::from(register)]
    }

    pub(super) fn set(&mut self, register: Reg, operand: Operand) {
        let at = self.activation().base + usize::from(register);
        self.path.words[at] = operand;
    }

    /// Records more about a value, in every register that holds it.
    pub(super) fn learn(&mut self, operand: Operand, better: Operand) {
        if !matches!(operand, Operand::Constant(_)) {
            let fields = self.path.fields.iter_mut().map(|field| &mut field.value);
            let places = self.path.words.iter_mut().chain(fields);
            places.filter(|it| it.is_same(operand)).for_each(|it| *it = better);
        }
    }

    pub(super) fn learn_fact(&mut self, operand: Operand, fact: WordFact) {
        if let Operand::Word(word, _) = operand {
            self.learn(operand, Operand::Word(word, fact));
        }
    }

    pub(super) fn fact(&self, operand: Operand) -> WordFact {
        match operand {
            Operand::Word(_, fact) => fact,
            Operand::Float(..) => WordFact::Unknown,
            Operand::Constant(value) => self.fact_about(value),
        }
    }

    pub(super) fn fact_about(&self, value: Value) -> WordFact {
        match (self.machine.passing_of(value), self.machine.heap.key(value)) {
            (Passing::Int, _) => {
                WordFact::Int(Bounds::new(value.as_int().into(), value.as_int().into()))
            }
            (Passing::Closure(entry), _) => WordFact::Closure(entry),
            (passing, _) if passing == Passing::Float || !value.is_object() => WordFact::Unknown,
            (_, key) if key.is(ObjectKind::Data) => WordFact::Data(key),
            (_, key) if key.is(ObjectKind::Str) => WordFact::Text,
            _ => WordFact::Object,
        }
    }

    pub(super) fn constant_float(&self, value: Value) -> Option<f64> {
        let is_float = self.machine.passing_of(value) == Passing::Float;
        match is_float.then(|| self.machine.view_of(value)) {
            Some(View::Float(float)) => Some(float),
            _ => None,
        }
    }

    pub(super) fn is_float(&self, operand: Operand) -> bool {
        match operand {
            Operand::Constant(value) => self.constant_float(value).is_some(),
            _ => matches!(operand, Operand::Float(..)),
        }
    }

    /// How best to hand on a value, by what is proved of it or else by what has been seen there.
    pub(super) fn passing(&self, operand: Operand, seen: Classes) -> Passing {
        match (operand, self.fact(operand)) {
            _ if self.is_float(operand) => Passing::Float,
            (_, WordFact::Int(_)) => Passing::Int,
            (_, WordFact::Closure(entry)) => Passing::Closure(entry),
            (Operand::Word(..), WordFact::Unknown) => Passing::guess(seen),
            _ => Passing::Word,
        }
    }

    /// The kinds that this instruction needs code for. What is proved here counts for more than what
    /// was seen, which may have been for other callers.
    pub(super) fn classes(&mut self, operands: &[Operand]) -> Classes {
        let seen = self.seen();
        let has = |is_it: fn(WordFact) -> bool| operands.iter().any(|&it| is_it(self.fact(it)));
        let is_big = seen.operands.with(seen.result).meets(Classes::BIG_INT);
        let ints = if is_big { Classes::INT.with(Classes::BIG_INT) } else { Classes::INT };
        match seen.operands {
            _ if operands.iter().any(|&it| self.is_float(it)) => Classes::FLOAT,
            _ if has(|it| matches!(it, WordFact::Int(_))) => ints,
            _ if has(|it| it == WordFact::Text) => Classes::TEXT,
            Classes::NONE => ints,
            classes if is_big => classes.with(Classes::BIG_INT),
            classes => classes,
        }
    }
}
