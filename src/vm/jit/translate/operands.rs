//! What the translator knows of the value in a register.

use cranelift_codegen::ir;

use super::Translator;
use crate::data::View;
use crate::vm::bytecode::instruction::Reg;
use crate::vm::jit::cache::Representation;
use crate::vm::jit::profile::TypeSet;
use crate::vm::value::{Key, ObjectKind, Value};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Operand {
    Constant(Value),
    Word(ir::Value, WordFact),
    /// An unboxed float, and its tagged word if that has been computed.
    Float(ir::Value, Option<ir::Value>),
}

/// What has been proved about a word. A fact stays true, so it never includes a key that can
/// change.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum WordFact {
    Unknown,
    Int(Bounds),
    Object,
    /// A flat string, which is not a slice.
    Text,
    /// An object of data with this key.
    Data(Key),
    /// A closure with this entry point.
    Closure(u32),
}

/// The range of an integer. The limits are wide enough to hold the product of any two small
/// integers.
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

    /// The range after a guard that the integer is small.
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

    /// What is known at a join, where either fact may hold.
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
    /// The contents of a dead register. It keeps no object alive.
    pub const DEAD: Self = Self::Constant(Value::UNIT);

    pub fn unknown(word: ir::Value) -> Self {
        Self::Word(word, WordFact::Unknown)
    }

    /// The IR value of its tagged word, if there is one yet.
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
        self.path.words[self.frame().base + usize::from(register)]
    }

    pub(super) fn set(&mut self, register: Reg, operand: Operand) {
        let at = self.frame().base + usize::from(register);
        self.path.words[at] = operand;
    }

    /// Records more about a value, in every register that holds it.
    pub(super) fn learn(&mut self, operand: Operand, better: Operand) {
        if !matches!(operand, Operand::Constant(_)) {
            let fields = self.path.fields.iter_mut().map(|field| &mut field.value);
            let places = self.path.words.iter_mut().chain(fields);
            places.filter(|place| place.is_same(operand)).for_each(|place| *place = better);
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
        match (Representation::of(value, self.heap, self.code), self.heap.key(value)) {
            (Representation::Int, _) => {
                WordFact::Int(Bounds::new(value.as_int().into(), value.as_int().into()))
            }
            (Representation::Closure(entry), _) => WordFact::Closure(entry),
            (representation, _)
                if representation == Representation::Float || !value.is_object() =>
            {
                WordFact::Unknown
            }
            (_, key) if key.is(ObjectKind::Data) => WordFact::Data(key),
            (_, key) if key.is(ObjectKind::Str) => WordFact::Text,
            _ => WordFact::Object,
        }
    }

    pub(super) fn constant_float(&self, value: Value) -> Option<f64> {
        let is_float = Representation::of(value, self.heap, self.code) == Representation::Float;
        match is_float.then(|| self.heap.view_of(value)) {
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

    /// The best representation for passing a value: by what is proved, or else by the profile.
    pub(super) fn representation(&self, operand: Operand, seen: TypeSet) -> Representation {
        match (operand, self.fact(operand)) {
            _ if self.is_float(operand) => Representation::Float,
            (_, WordFact::Int(_)) => Representation::Int,
            (_, WordFact::Closure(entry)) => Representation::Closure(entry),
            (Operand::Word(..), WordFact::Unknown) => Representation::guess(seen),
            _ => Representation::Word,
        }
    }

    /// The types that this instruction needs code for. What is proved here takes precedence over
    /// the profile, which may come from other callers.
    pub(super) fn types(&mut self, operands: &[Operand]) -> TypeSet {
        let seen = self.feedback();
        let has = |is_wanted: fn(WordFact) -> bool| {
            operands.iter().any(|&operand| is_wanted(self.fact(operand)))
        };
        let is_big = seen.operands.with(seen.result).meets(TypeSet::BIG_INT);
        let ints = if is_big { TypeSet::INT.with(TypeSet::BIG_INT) } else { TypeSet::INT };
        match seen.operands {
            _ if operands.iter().any(|&operand| self.is_float(operand)) => TypeSet::FLOAT,
            _ if has(|fact| matches!(fact, WordFact::Int(_))) => ints,
            _ if has(|fact| fact == WordFact::Text) => TypeSet::TEXT,
            TypeSet::NONE => ints,
            types if is_big => types.with(TypeSet::BIG_INT),
            types => types,
        }
    }
}
