//! One-word values.
//!
//! | Low bits | The word is |
//! |---|---|
//! | `1` | an integer of 63 bits |
//! | `10` | a float that is zero, infinite, NaN, or between 2⁻¹²⁷ and 2¹²⁹ in size |
//! | `100` | data with no fields, such as `true`, `[]` or `None` |
//! | `000` | the address of an object on the heap |
//!
//! Larger integers and other floats are objects. Each number has exactly one form.

use crate::data::Primitive;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub(super) struct Value(pub u64);

/// A value lent to code outside the evaluator, which can neither copy nor make one.
#[repr(transparent)]
pub(crate) struct Lent(pub(super) Value);

impl Lent {
    /// `None` also for an integer that needs more than 63 bits.
    #[inline(always)]
    pub fn small_int(&self) -> Option<i64> {
        self.0.is_small_int().then(|| self.0.as_int())
    }
}

/// The kind of a heap object. Each comment lists the object's fields, and says what its tag holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ObjectKind {
    /// An object that the collector has moved: its new address.
    Forwarded = 0,
    /// The entry point, then the captures. The tag is the arity.
    Closure = 1,
    /// A partial application: a closure, then the arguments so far. The tag is how many it still
    /// needs.
    Partial = 2,
    /// The function that an early call returned (see `Instruction::Advance`). The tag is how many
    /// of the frame's arguments that call used up.
    Advanced = 3,
    /// The fields. The tag is the shape. This number is also the low bits of fieldless data.
    Data = 4,
    /// Open code, laid out as a closure with one parameter for each unbound name. The tag is the
    /// number of that set of names.
    Code = 5,
    /// An `Io` value: the operands. The tag is the primitive.
    Action = 6,
    /// A delayed term, laid out as a closure.
    Thunk = 7,
    /// A thunk under evaluation.
    Running = 8,
    /// A finished thunk: its value.
    Evaluated = 9,
    /// One version of an array or a table. `collections/versions.rs` gives its tags and fields.
    Version = 10,
    /// The buffer that such versions share, or a cell: its value, and its initial value.
    Mutable = 11,
    /// A string, in UTF-8. The tag says how many bytes are padding, and whether the rest are all
    /// ASCII.
    Str = 12,
    /// A number that does not fit in a value: a float's bits, or the magnitude of an integer in
    /// 64-bit words, lowest first. The tag tells which, and gives the integer's sign.
    Number = 13,
    /// A string whose bytes are in another object. `heap/slices.rs` gives its fields. Its tag says
    /// whether they are all ASCII.
    Slice = 14,
    /// Any bytes. The tag is how many are padding.
    Bytes = 15,
}

/// The low half of an object's header: its kind in four bits, and a *tag* whose meaning depends on
/// the kind. A single comparison of keys tests for a constructor, or for a function of a given
/// arity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Key(pub u32);

impl Key {
    /// A key that no value has, for inline caches that are still empty.
    pub const NONE: Key = Key::new(ObjectKind::Forwarded, 0);
    pub const NIL: Key = Key::new(ObjectKind::Data, 3);
    pub const UNIT: Key = Key::new(ObjectKind::Data, 4);
    pub const CONS: Key = Key::new(ObjectKind::Data, 5);
    pub const MAP_NODE: Key = Key::new(ObjectKind::Data, 6);
    /// The newest version of an array, and of a table.
    pub const ARRAY: Key = Key::new(ObjectKind::Version, 0);
    pub const TABLE: Key = Key::new(ObjectKind::Version, 1);
    pub const OLDER_ARRAY: Key = Key::new(ObjectKind::Version, 2);
    pub const OLDER_TABLE: Key = Key::new(ObjectKind::Version, 3);
    /// An array that the library is still filling, and so may change in place.
    pub const DRAFT: Key = Key::new(ObjectKind::Version, 4);
    pub const BUFFER: Key = Key::new(ObjectKind::Mutable, 0);
    pub const CELL: Key = Key::new(ObjectKind::Mutable, 1);
    // The low four bits of these tags count bytes of padding, as for a string. There are none.
    pub const FLOAT: Key = Key::new(ObjectKind::Number, 0);
    pub const POSITIVE_INT: Key = Key::new(ObjectKind::Number, 16);
    pub const NEGATIVE_INT: Key = Key::new(ObjectKind::Number, 32);
    /// The bytes behind the slices that appending makes. No program sees such an object.
    pub const TEXT_BUILDER: Key = Key::new(ObjectKind::Bytes, 16);

    pub const fn is_big_int(self) -> bool {
        matches!(self, Self::POSITIVE_INT | Self::NEGATIVE_INT)
    }

    pub const fn new(kind: ObjectKind, tag: usize) -> Self {
        Self((tag as u32) << 4 | kind as u32)
    }

    pub const fn of_action(primitive: Primitive) -> Self {
        Self::new(ObjectKind::Action, primitive as usize)
    }

    pub const fn is(self, kind: ObjectKind) -> bool {
        self.0 & 15 == kind as u32
    }

    pub const fn tag(self) -> usize {
        (self.0 >> 4) as usize
    }

    pub const fn with_tag(self, tag: usize) -> Self {
        Self((tag as u32) << 4 | self.0 & 15)
    }

    /// Whether it is a thunk, in any of its three states.
    pub const fn is_delayed(self) -> bool {
        (self.0 & 15).wrapping_sub(ObjectKind::Thunk as u32) < 3
    }

    /// Whether the object's words are not values, so that the collector does not scan them.
    pub const fn holds_bytes(self) -> bool {
        self.0 & 15 >= ObjectKind::Str as u32
    }
}

/// Adding this to a float's bits turns the second and third bits of its exponent into `10` exactly
/// when the exponent is of middle size or at either end. A rotation then makes them the low bits.
pub(super) const FLOAT_BIAS: u64 = (1 << 59) + (2 << 60);

impl Value {
    pub const FALSE: Value = Value::fieldless(Key::new(ObjectKind::Data, 0));
    pub const TRUE: Value = Value::fieldless(Key::new(ObjectKind::Data, 1));
    /// In a slot that has no value yet.
    pub const UNSET: Value = Value::fieldless(Key::new(ObjectKind::Data, 2));
    pub const NIL: Value = Value::fieldless(Key::NIL);
    pub const UNIT: Value = Value::fieldless(Key::UNIT);

    pub const fn fieldless(key: Key) -> Self {
        Self(key.0 as u64)
    }

    pub fn bool(truth: bool) -> Self {
        if truth { Self::TRUE } else { Self::FALSE }
    }

    pub fn small_int(n: i64) -> Option<Self> {
        n.checked_mul(2).map(|doubled| Self(doubled as u64 | 1))
    }

    /// For an integer that is known to be small.
    pub fn wrapping_int(n: i64) -> Self {
        Self((n as u64) << 1 | 1)
    }

    pub fn index(index: usize) -> Self {
        Self((index as u64) << 1 | 1)
    }

    pub fn small_float(x: f64) -> Option<Self> {
        let word = Self(x.to_bits().wrapping_add(FLOAT_BIAS).rotate_left(4));
        word.is_small_float().then_some(word)
    }

    pub fn is_small_int(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn is_small_float(self) -> bool {
        self.0 & 3 == 2
    }

    pub fn is_fieldless(self) -> bool {
        self.0 & 7 == 4
    }

    pub fn is_object(self) -> bool {
        self.0 & 7 == 0
    }

    /// The word as a signed number. Two small integers compare in the same way as their words.
    pub fn signed(self) -> i64 {
        self.0 as i64
    }

    pub fn as_int(self) -> i64 {
        self.signed() >> 1
    }

    pub fn as_index(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub fn as_float(self) -> f64 {
        f64::from_bits(self.0.rotate_right(4).wrapping_sub(FLOAT_BIAS))
    }
}
