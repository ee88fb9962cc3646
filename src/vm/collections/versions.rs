//! Many versions of one buffer (Baker, "Shallow binding makes functional arrays fast", 1991).
//!
//! | A version | Its key | Its three fields |
//! |---|---|---|
//! | The newest | `ARRAY` or `TABLE` | The buffer, the length, and how many changes it may still take |
//! | Any other | `OLDER_ARRAY` or `OLDER_TABLE` | The next version, an index ([`Link`]), and its own item there |
//!
//! A change writes to the buffer, makes a new newest version, and rewrites the previous one as the
//! difference from that. An item past the length is `UNSET`, so growing and shrinking are changes
//! like any other. Using an older version first *reroots* the chain: it reverses the differences,
//! which makes that version the newest.
//!
//! Two budgets, each about the buffer's size, pay for a copy of the buffer when they run out:
//!
//! - **Changes.** An older version keeps all later ones alive, even if it is itself dead in the old
//!   space. Changing a copy starts a new chain, so no chain grows much larger than its buffer. A
//!   large buffer whose older versions have died young gets a new budget without a copy.
//! - **Steps of rerooting,** counted in the buffer's first field. Two versions that are used
//!   alternately soon get a buffer each, and stop undoing each other's changes.
//!
//! A program may also change one *base* version again and again, and drop each result. Two rules
//! keep that cheap. Rerooting gives a version back the budget that it had, so the dropped changes
//! cost it nothing. And if the base is full or out of budget, so that each change would copy it,
//! then after a few copies the base itself gets more room ([`is_reused`]).

use super::unchecked::change_within_capacity;
use super::usage::Usage;
use crate::data::{Fault, count_work};
use crate::vm::heap::{Heap, Lifetime};
use crate::vm::value::{Key, Lent, Value};

/// So that a small buffer is not copied every few changes.
const FEWEST_CHANGES: usize = 128;
const SMALLEST_CAPACITY: usize = 4;
/// A smaller buffer is cheap to copy, and is never treated as a reused base. So a shared constant
/// such as `array.empty` does not become an old version that keeps later ones alive.
pub(super) const SMALLEST_REUSED: usize = 64;
/// A buffer counts as a reused base once this many changes have needed a copy of it.
pub(super) const COPIES_BEFORE_REUSE: u8 = 4;

/// The newest version of a buffer, with its fields read.
#[derive(Clone, Copy)]
pub(super) struct Newest {
    pub version: Value,
    pub buffer: Value,
    pub length: usize,
    changes_left: usize,
}

/// The second field of an older version.
#[derive(Clone, Copy)]
struct Link {
    /// Where this version differs from the next.
    index: usize,
    /// Rerooting has reversed the link, so the program made this version from the next one.
    /// A change stores the plain index, and a reversed link stores its complement.
    is_reversed: bool,
}

impl Link {
    fn decode(field: Value) -> Self {
        let (number, is_reversed) = (field.as_int(), field.as_int() < 0);
        Self { index: if is_reversed { !number } else { number } as usize, is_reversed }
    }

    /// The field for the same link in the other direction.
    fn reverse(field: Value) -> Value {
        Value::wrapping_int(!field.as_int())
    }
}

fn older(newest: Key) -> Key {
    if newest == Key::ARRAY { Key::OLDER_ARRAY } else { Key::OLDER_TABLE }
}

fn length_after(length: usize, index: usize, item: Value) -> usize {
    if item == Value::UNSET { index } else { length.max(index + 1) }
}

/// The only version of a new buffer.
pub(super) fn first_version(heap: &mut Heap, key: Key, buffer: Value, length: usize) -> Newest {
    new_version(heap, key, buffer, length, budget_of(heap, buffer))
}

fn budget_of(heap: &Heap, buffer: Value) -> usize {
    (heap.items(buffer).len() / 2).max(FEWEST_CHANGES)
}

#[inline]
fn new_version(
    heap: &mut Heap,
    key: Key,
    buffer: Value,
    length: usize,
    changes_left: usize,
) -> Newest {
    let fields = [buffer, Value::index(length), Value::index(changes_left)];
    let version = heap.allocate(key, &fields, Lifetime::Collected);
    Newest { version, buffer, length, changes_left }
}

/// Makes a version the newest, if it is one of the kind whose newest has this key.
#[inline(always)]
pub(super) fn newest(heap: &mut Heap, key: Key, version: Value) -> Result<Newest, Fault> {
    if heap.key(version) != key {
        make_newest(heap, key, version)?;
    }
    let [buffer, length, changes_left] = heap.version_fields(version);
    Ok(Newest { version, buffer, length: length.as_index(), changes_left: changes_left.as_index() })
}

#[inline(never)]
fn make_newest(heap: &mut Heap, key: Key, version: Value) -> Result<(), Fault> {
    if heap.key(version) != older(key) {
        let wanted = if key == Key::TABLE { "a table" } else { "an array" };
        return Err(heap.view_of(version).is_not(wanted));
    }
    reroot(heap, key, version);
    Ok(())
}

/// The next version, with `item` at an index up to the length. `UNSET` drops the last item.
#[inline(always)]
pub(super) fn change(
    heap: &mut Heap,
    key: Key,
    from: Newest,
    index: usize,
    item: Value,
) -> Result<Newest, Fault> {
    let (keys, length) = ([key, older(key)], length_after(from.length, index, item));
    match change_within_capacity(heap, keys, from.version, index, item, length) {
        Some(version) => {
            Ok(Newest { version, length, changes_left: from.changes_left - 1, ..from })
        }
        None => change_slowly(heap, from, index, item),
    }
}

#[inline(never)]
fn change_slowly(
    heap: &mut Heap,
    mut from: Newest,
    index: usize,
    item: Value,
) -> Result<Newest, Fault> {
    if from.changes_left == 0 && heap.has_short_history(from.buffer) {
        from.changes_left = budget_of(heap, from.buffer);
    }
    let (key, length) = (heap.key(from.version), length_after(from.length, index, item));
    let present = heap.items(from.buffer).len();
    let is_full = index == present;
    if is_full || from.changes_left == 0 {
        let doubled = (2 * from.length).max(SMALLEST_CAPACITY);
        if !is_reused(heap, from.buffer) {
            let capacity = if is_full { doubled } else { present.min(doubled) };
            heap.check_capacity(capacity)?;
            let buffer = heap.copy_buffer(from.buffer, 0..from.length, capacity);
            heap.exchange(buffer, index, item);
            return Ok(first_version(heap, key, buffer, length));
        }
        if is_full {
            from = enlarge(heap, from, doubled)?;
        }
        from.changes_left = budget_of(heap, from.buffer);
    }
    let replaced = heap.exchange(from.buffer, index, item);
    let next = new_version(heap, key, from.buffer, length, from.changes_left - 1);
    heap.rewrite_version(from.version, older(key), [next.version, Value::index(index), replaced]);
    Ok(next)
}

/// Counts a change that needs a copy of the buffer. Returns whether to give the buffer more room or
/// budget instead.
///
/// A program that uses only the newest version leaves a buffer at the first such change, so more of
/// them mean that it keeps coming back. Each renewal lets the chain grow longer, and so takes twice
/// as many copies as the one before.
#[cold]
fn is_reused(heap: &mut Heap, buffer: Value) -> bool {
    if heap.items(buffer).len() < SMALLEST_REUSED {
        return false;
    }
    let mut usage = Usage::of(heap, buffer);
    usage.overflows = usage.overflows.wrapping_add(1);
    usage.store(heap, buffer);
    usage.overflows >= COPIES_BEFORE_REUSE.into() && usage.overflows.is_power_of_two()
}

/// Moves the newest version to a larger buffer. Older versions refer to it and not to the buffer,
/// so they move with it.
pub(super) fn enlarge(heap: &mut Heap, from: Newest, capacity: usize) -> Result<Newest, Fault> {
    heap.check_capacity(capacity)?;
    let buffer = heap.copy_buffer(from.buffer, 0..from.length, capacity);
    Usage::of(heap, from.buffer).store(heap, buffer);
    let fields = [buffer, Value::index(from.length), Value::index(from.changes_left)];
    heap.rewrite_version(from.version, heap.key(from.version), fields);
    Ok(Newest { buffer, ..from })
}

fn reroot(heap: &mut Heap, key: Key, wanted: Value) {
    // On the way out, each version is made to point at the one before it.
    let (mut before, mut version, mut steps) = (Value::UNIT, wanted, 0);
    while heap.key(version) != key {
        let [next, link, item] = heap.version_fields(version);
        heap.rewrite_version(version, older(key), [before, link, item]);
        (before, version, steps) = (version, next, steps + 1);
    }
    let [buffer, length, changes_left] = heap.version_fields(version);
    let (capacity, usage) = (heap.items(buffer).len(), Usage::of(heap, buffer));
    count_work(steps);
    let spent = usage.reroot_steps as usize + steps;
    let leaves_chain = (spent > capacity).then_some(version);
    let reroot_steps = if leaves_chain.is_some() { 0 } else { spent as u32 };
    Usage { reroot_steps, ..usage }.store(heap, buffer);
    if leaves_chain.is_some() {
        let copy = heap.copy_buffer(buffer, 0..length.as_index(), capacity);
        heap.rewrite_version(version, key, [copy, length, changes_left]);
    }
    // On the way back, each change is undone, and kept as the later version's difference.
    let (mut length, mut changes_left) = (length.as_index(), changes_left.as_index());
    while before != Value::UNIT {
        let [earlier, link, item] = heap.version_fields(before);
        let Link { index, is_reversed } = Link::decode(link);
        let replaced = heap.exchange(buffer, index, item);
        length = length_after(length, index, item);
        // Undoing a change refunds it, and redoing one charges for it again.
        changes_left = if is_reversed { changes_left.saturating_sub(1) } else { changes_left + 1 };
        if Some(version) != leaves_chain {
            heap.rewrite_version(version, older(key), [before, Link::reverse(link), replaced]);
        }
        (version, before) = (before, earlier);
    }
    heap.rewrite_version(wanted, key, [buffer, Value::index(length), Value::index(changes_left)]);
}

/// The items of any version, read without changing which is the newest.
pub(super) fn items_of_version(heap: &Heap, mut version: Value) -> Vec<&Lent> {
    let mut differences = Vec::new();
    while let Key::OLDER_ARRAY | Key::OLDER_TABLE = heap.key(version) {
        let fields = Heap::lend(heap.fields(version));
        differences.push((Link::decode(fields[1].0).index, &fields[2]));
        version = fields[0].0;
    }
    let [buffer, length, _] = heap.version_fields(version);
    let mut items = Vec::from_iter(Heap::lend(&heap.items(buffer)[..length.as_index()]));
    for (index, item) in differences.into_iter().rev() {
        items.resize(length_after(items.len(), index, item.0), item);
        items.get_mut(index).into_iter().for_each(|place| *place = item);
    }
    items
}
