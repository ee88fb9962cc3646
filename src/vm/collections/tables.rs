//! The table primitives. A table is a buffer with versions, laid out like this:
//!
//! ```text
//! the number of slots | how many entries are removed | the slots | key, value, key, value, ...
//! ```
//!
//! The entries are in order of insertion. The slots are an open-addressing index to them, usually at
//! most half full. Each slot holds an entry's position and some bits of its key's hash. The hash has a
//! random seed, and no result depends on it.
//!
//! A removed entry leaves a *gap*, or tombstone. The first and last gap of a run hold the run's
//! length in place of a value, so iteration skips the run in one step. When most entries are gaps,
//! the table is rebuilt without them.

use std::hash::{BuildHasher, Hasher};

use super::usage::Usage;
use super::versions::{
    COPIES_BEFORE_REUSE, Newest, SMALLEST_REUSED, change, enlarge, first_version, newest,
};
use crate::data::{Fault, Primitive, count_work, hash_value, index_within};
use crate::vm::heap::Heap;
use crate::vm::primitives::order;
use crate::vm::value::{Key, Lent, ObjectKind, Value};

const SLOT_COUNT: usize = 0;
const REMOVED_COUNT: usize = 1;
const FIRST_SLOT: usize = 2;

/// A slot that was never used, which ends a probe.
const FREE: Value = Value::NIL;
/// The slot, and the key, of a removed entry. No program can make this value.
const GAP: Value = Value::fieldless(Key::new(ObjectKind::Data, (1 << 28) - 1));

const HASH_BITS: u32 = 30;
/// Set in the hash of an integer key. Each [`RUN`] consecutive integers get neighbouring slots,
/// which share a cache line.
const IN_RUN: usize = 1 << (HASH_BITS - 1);
const RUN: usize = 8;
const FEWEST_SLOTS: usize = 8;
/// A key with more parts is hashed by the general code. This also bounds the recursion.
const MOST_PLAIN_PARTS: usize = 128;

#[derive(Clone, Copy)]
struct OpenTable {
    newest: Newest,
    slots: usize,
}

impl OpenTable {
    /// How many entries it has, with the gaps.
    fn used(self) -> usize {
        (self.newest.length - FIRST_SLOT - self.slots) / 2
    }

    /// Where an entry's key is in the buffer. Its value is next.
    fn entry(self, position: usize) -> usize {
        FIRST_SLOT + self.slots + 2 * position
    }
}

/// Where a probe ended: at the key's slot, or else at the one that it should get.
struct Probed {
    hash: usize,
    slot: usize,
    position: Option<usize>,
}

fn slot_for(hash: usize, position: usize) -> Value {
    Value::index(position << HASH_BITS | hash)
}

/// The next slot to probe. Integer keys skip a whole run, so that their own run stays together.
fn next_slot(slot: usize, hash: usize, slots: usize) -> usize {
    (slot + if hash & IN_RUN == 0 { 1 } else { RUN + 1 }) & (slots - 1)
}

fn hash_and_position(slot: Value) -> (usize, usize) {
    (slot.as_index() & ((1 << HASH_BITS) - 1), slot.as_index() >> HASH_BITS)
}

/// The keys and values among the items of a table's buffer.
pub(super) fn entries_among<'a>(items: &[&'a Lent]) -> Vec<&'a Lent> {
    let entries = items[FIRST_SLOT + items[SLOT_COUNT].0.as_index()..].chunks(2);
    entries.filter(|entry| entry[0].0 != GAP).flatten().copied().collect()
}

/// The table is the last operand. A position is -1 where there is no such entry.
#[inline(always)]
pub(in crate::vm) fn apply(
    heap: &mut Heap,
    primitive: Primitive,
    operands: [Value; 3],
) -> Result<Value, Fault> {
    let [first, second, third] = operands;
    match primitive {
        Primitive::TableEmpty => return Ok(empty(heap)),
        Primitive::TableInsert => return insert(heap, first, second, third),
        _ => {}
    }
    let table = open_table(heap, operands[primitive.arity() - 1])?;
    let or_none = |found: Option<usize>| found.map_or(Value::wrapping_int(-1), Value::index);
    Ok(match primitive {
        Primitive::TableSize => Value::index(table.used() - removed_count(heap, table)),
        Primitive::TableFind => or_none(probe(heap, table, first)?.position),
        Primitive::TableGetOr => {
            let found = probe(heap, table, second)?.position;
            found.map_or(first, |position| item_at(heap, table, table.entry(position) + 1))
        }
        Primitive::TableKey => item_at(heap, table, entry_at(heap, table, first)?),
        Primitive::TableValue => item_at(heap, table, entry_at(heap, table, first)? + 1),
        Primitive::TablePut => {
            let entry = entry_at(heap, table, first)?;
            change(heap, Key::TABLE, table.newest, entry + 1, second)?.version
        }
        Primitive::TableNext if first.is_small_int() => {
            let from = first.as_int().max(0) as usize;
            or_none(Some(from + gaps_at(heap, table, from)).filter(|&next| next < table.used()))
        }
        Primitive::TableNext => return Err(heap.view_of(first).is_not("a position")),
        Primitive::TableLast => {
            let last = table.used().checked_sub(1);
            or_none(last.and_then(|last| last.checked_sub(gaps_at(heap, table, last))))
        }
        _ => remove(heap, first, table)?,
    })
}

/// The empty table has no spare capacity, so the first insertion copies it. Otherwise the shared
/// `table.empty` would become an old version, and keep every later one alive.
pub(super) fn empty(heap: &mut Heap) -> Value {
    let items = [Value::index(1), Value::index(0), FREE];
    let buffer = heap.buffer_of(&items, Value::UNSET, items.len());
    first_version(heap, Key::TABLE, buffer, items.len()).version
}

pub(super) fn insert(
    heap: &mut Heap,
    key: Value,
    value: Value,
    table: Value,
) -> Result<Value, Fault> {
    let mut table = open_table(heap, table)?;
    let mut probed = probe(heap, table, key)?;
    if let Some(position) = probed.position {
        return Ok(
            change(heap, Key::TABLE, table.newest, table.entry(position) + 1, value)?.version
        );
    }
    if table.used() >= table.slots / 2 {
        table = with_room_to_insert(heap, table)?;
        probed = probe(heap, table, key)?;
    }
    let (slot, end) = (slot_for(probed.hash, table.used()), table.newest.length);
    let changes = [(FIRST_SLOT + probed.slot, slot), (end, key), (end + 1, value)];
    Ok(changed(heap, table, changes)?.newest.version)
}

fn remove(heap: &mut Heap, key: Value, table: OpenTable) -> Result<Value, Fault> {
    let Probed { slot, position: Some(position), .. } = probe(heap, table, key)? else {
        return Ok(table.newest.version);
    };
    let before = position.checked_sub(1).map_or(0, |previous| gaps_at(heap, table, previous));
    let (after, removed) = (gaps_at(heap, table, position + 1), removed_count(heap, table) + 1);
    let run = Value::index(before + 1 + after);
    let changes = [
        (REMOVED_COUNT, Value::index(removed)),
        (FIRST_SLOT + slot, GAP),
        (table.entry(position), GAP),
        (table.entry(position) + 1, run),
        (table.entry(position - before) + 1, run),
        (table.entry(position + after) + 1, run),
    ];
    let table = changed(heap, table, changes)?;
    let is_sparse = removed > FEWEST_SLOTS && 4 * removed > 3 * table.used();
    let is_nearly_empty = 16 * removed > 15 * table.used();
    if is_sparse && (is_nearly_empty || !is_rebuilt_often(heap, table)) {
        return Ok(rebuilt(heap, table)?.newest.version);
    }
    Ok(table.newest.version)
}

/// For a table whose index is at least half full. It is usually rebuilt. But if the program keeps
/// inserting into the same base version, each insertion would rebuild it. The older versions depend
/// on its layout, so it keeps its index, which may then get three quarters full.
#[cold]
fn with_room_to_insert(heap: &mut Heap, table: OpenTable) -> Result<OpenTable, Fault> {
    let most_entries = table.slots / 4 * 3;
    if table.used() >= most_entries || !is_rebuilt_often(heap, table) {
        return rebuilt(heap, table);
    }
    let capacity = table.entry(most_entries);
    if heap.items(table.newest.buffer).len() >= capacity {
        return Ok(table);
    }
    Ok(OpenTable { newest: enlarge(heap, table.newest, capacity)?, ..table })
}

/// Counts a rebuild that is due. Returns whether so many have started from this buffer that it must
/// be a base which the program keeps coming back to.
fn is_rebuilt_often(heap: &mut Heap, table: OpenTable) -> bool {
    let buffer = table.newest.buffer;
    let mut usage = Usage::of(heap, buffer);
    usage.rebuilds = usage.rebuilds.saturating_add(1);
    usage.store(heap, buffer);
    usage.rebuilds >= COPIES_BEFORE_REUSE && heap.items(buffer).len() >= SMALLEST_REUSED
}

#[inline(always)]
fn open_table(heap: &mut Heap, table: Value) -> Result<OpenTable, Fault> {
    let newest = newest(heap, Key::TABLE, table)?;
    Ok(OpenTable { newest, slots: heap.items(newest.buffer)[SLOT_COUNT].as_index() })
}

#[inline]
fn item_at(heap: &Heap, table: OpenTable, index: usize) -> Value {
    heap.items(table.newest.buffer)[index]
}

fn removed_count(heap: &Heap, table: OpenTable) -> usize {
    item_at(heap, table, REMOVED_COUNT).as_index()
}

/// The length of the run of gaps that starts or ends at a position.
fn gaps_at(heap: &Heap, table: OpenTable, position: usize) -> usize {
    let is_gap = position < table.used() && item_at(heap, table, table.entry(position)) == GAP;
    if is_gap { item_at(heap, table, table.entry(position) + 1).as_index() } else { 0 }
}

/// Checks a position that a program gave, and returns the index of that entry in the buffer.
#[inline]
fn entry_at(heap: &Heap, table: OpenTable, position: Value) -> Result<usize, Fault> {
    let entry = match position.is_small_int() && position.as_index() < table.used() {
        true => table.entry(position.as_index()),
        false => table.entry(index_within(heap.view_of(position), table.used())?),
    };
    match item_at(heap, table, entry) {
        GAP => Err(Fault::Stuck("the table has no entry there".to_owned())),
        _ => Ok(entry),
    }
}

#[inline(always)]
fn changed<const N: usize>(
    heap: &mut Heap,
    mut table: OpenTable,
    changes: [(usize, Value); N],
) -> Result<OpenTable, Fault> {
    for (index, item) in changes {
        if heap.items(table.newest.buffer).get(index) != Some(&item) {
            table.newest = change(heap, Key::TABLE, table.newest, index, item)?;
        }
    }
    Ok(table)
}

#[inline(always)]
fn probe(heap: &Heap, table: OpenTable, key: Value) -> Result<Probed, Fault> {
    let (items, hash) = (heap.items(table.newest.buffer), hash_of(heap, key)?);
    let (mut slot, mut first_gap) = (hash & (table.slots - 1), None);
    loop {
        match items[FIRST_SLOT + slot] {
            FREE => {
                return Ok(Probed { hash, slot: first_gap.unwrap_or(slot), position: None });
            }
            GAP => first_gap = first_gap.or(Some(slot)),
            taken => {
                let (other, position) = hash_and_position(taken);
                if other == hash && is_same_key(heap, key, items[table.entry(position)])? {
                    return Ok(Probed { hash, slot, position: Some(position) });
                }
            }
        }
        count_work(1);
        slot = next_slot(slot, hash, table.slots);
    }
}

#[inline(always)]
fn hash_of(heap: &Heap, key: Value) -> Result<usize, Fault> {
    if let Some(text) = heap.text(key) {
        return Ok((heap.hash_of_text(text) >> (64 - HASH_BITS)) as usize & !IN_RUN);
    }
    if !key.is_small_int() {
        return Ok(hash_of_other(heap, key)? & !IN_RUN);
    }
    let of_run = (heap.hashing().hash_one(key.as_index() / RUN) >> (64 - HASH_BITS)) as usize;
    Ok((of_run ^ (key.as_index() % RUN)) | IN_RUN)
}

fn hash_of_other(heap: &Heap, key: Value) -> Result<usize, Fault> {
    let mut hasher = heap.hashing().build_hasher();
    if !hash_plain_key(heap, key, &mut hasher, &mut { MOST_PLAIN_PARTS }) {
        hasher = heap.hashing().build_hasher();
        hash_value(heap, &Lent(key), &mut hasher)?;
    }
    Ok((hasher.finish() >> (64 - HASH_BITS)) as usize)
}

/// Hashes the usual keys without the general traversal: small integers, strings, and small data
/// made of those. Returns false for any other. Equal keys always take the same path, so they hash
/// alike.
fn hash_plain_key(
    heap: &Heap,
    key: Value,
    hasher: &mut impl Hasher,
    parts_left: &mut usize,
) -> bool {
    let (constructor, fields) = (heap.key(key), heap.fields(key));
    if !constructor.is(ObjectKind::Data)
        || constructor == Key::MAP_NODE
        || fields.len() > *parts_left
    {
        return false;
    }
    *parts_left -= fields.len();
    hasher.write_u32(constructor.0);
    for &field in fields {
        if field.is_small_int() {
            hasher.write_u64(field.0);
        } else if let Some(text) = heap.text(field) {
            hasher.write_usize(text.len());
            hasher.write(text.as_bytes());
        } else if !hash_plain_key(heap, field, hasher, parts_left) {
            return false;
        }
    }
    true
}

#[inline(always)]
fn is_same_key(heap: &Heap, a: Value, b: Value) -> Result<bool, Fault> {
    if a == b { Ok(true) } else { is_equal_key(heap, a, b) }
}

#[inline(never)]
fn is_equal_key(heap: &Heap, a: Value, b: Value) -> Result<bool, Fault> {
    Ok(order(heap, a, b)?.is_eq())
}

/// Copies a table to a new buffer without gaps, with room for at least half as many entries again.
#[cold]
fn rebuilt(heap: &mut Heap, table: OpenTable) -> Result<OpenTable, Fault> {
    let size = table.used() - removed_count(heap, table);
    let slots = (3 * size + 1).next_power_of_two().max(FEWEST_SLOTS);
    let capacity = FIRST_SLOT + 2 * slots;
    heap.check_capacity(capacity)?;
    let old = table.newest.buffer;
    let buffer = heap.buffer_from(old, capacity, |old, items| {
        let (head, entries) = items.split_at_mut(FIRST_SLOT + slots);
        head.fill(FREE);
        (head[SLOT_COUNT], head[REMOVED_COUNT]) = (Value::index(slots), Value::index(0));
        let (old_slots, old_entries) = old[FIRST_SLOT..table.newest.length].split_at(table.slots);
        let new_positions = close_gaps(old_entries, &mut entries[..2 * size]);
        for &taken in old_slots.iter().filter(|slot| slot.is_small_int()) {
            let (hash, position) = hash_and_position(taken);
            let position = new_positions.get(position).map_or(position, |&moved| moved as usize);
            let mut slot = hash & (slots - 1);
            while head[FIRST_SLOT + slot] != FREE {
                slot = next_slot(slot, hash, slots);
            }
            head[FIRST_SLOT + slot] = slot_for(hash, position);
        }
    });
    let length = FIRST_SLOT + slots + 2 * size;
    Ok(OpenTable { newest: first_version(heap, Key::TABLE, buffer, length), slots })
}

/// Copies the entries and leaves out the gaps. Returns each entry's new position, or nothing if
/// there were no gaps.
fn close_gaps(old: &[Value], new: &mut [Value]) -> Vec<u32> {
    if old.len() == new.len() {
        new.copy_from_slice(old);
        return vec![];
    }
    let (mut positions, mut kept) = (Vec::with_capacity(old.len() / 2), 0);
    for entry in old.as_chunks::<2>().0 {
        positions.push(kept as u32);
        if entry[0] != GAP {
            new[2 * kept..][..2].copy_from_slice(entry);
            kept += 1;
        }
    }
    positions
}
