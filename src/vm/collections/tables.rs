//! The table primitives. A table is a buffer with versions, laid out like this:
//!
//! ```text
//! the number of slots | how many entries are removed | the slots | key, value, key, value, ...
//! ```
//!
//! The entries are in order of insertion. The slots are an index to them, probed at a fixed stride
//! and at most half full; each holds an entry's position and some bits of its key's hash. The hash
//! has a random seed, and no result depends on it.
//!
//! A removed entry leaves a gap. Both ends of a run of gaps hold its length in place of a value, so
//! a walk crosses it in one step. The table is rebuilt without them when they are most of it.

use std::hash::{BuildHasher, Hasher};

use super::versions::Newest;
use crate::data::{Fault, Primitive, hash_value, index_within, total_order};
use crate::vm::Machine;
use crate::vm::value::{Key, Lent, ObjectKind, Value};

const SLOT_COUNT: usize = 0;
const REMOVED_COUNT: usize = 1;
const FIRST_SLOT: usize = 2;

/// A slot that was never used, which ends a probe.
const FREE: Value = Value::NIL;
/// The slot, and the key, of a removed entry. No program can make this value.
const GAP: Value = Value::fieldless(Key::new(ObjectKind::Data, (1 << 28) - 1));

const HASH_BITS: u32 = 30;
/// In the hash of an integer. So many that are neighbours get slots that are, in one line of the cache.
const IN_RUN: usize = 1 << (HASH_BITS - 1);
const RUN: usize = 8;
const FEWEST_SLOTS: usize = 8;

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

/// A run that meets another moves past it as a whole.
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

impl Machine {
    /// The table is the last operand. A position is -1 where there is no such entry.
    pub(in crate::vm) fn on_table(
        &mut self,
        primitive: Primitive,
        operands: [Value; 3],
    ) -> Result<Value, Fault> {
        let [first, second, third] = operands;
        match primitive {
            Primitive::TableEmpty => return Ok(self.empty_table()),
            Primitive::TableInsert => return self.table_insert(first, second, third),
            _ => {}
        }
        let table = self.open_table(operands[primitive.arity() - 1])?;
        let or_none = |found: Option<usize>| found.map_or(Value::wrapping_int(-1), Value::index);
        Ok(match primitive {
            Primitive::TableSize => Value::index(table.used() - self.removed(table)),
            Primitive::TableFind => or_none(self.probe(table, first)?.position),
            Primitive::TableGetOr => {
                let found = self.probe(table, second)?.position;
                found.map_or(first, |position| self.item(table, table.entry(position) + 1))
            }
            Primitive::TableKey => self.item(table, self.entry_at(table, first)?),
            Primitive::TableValue => self.item(table, self.entry_at(table, first)? + 1),
            Primitive::TablePut => {
                self.change(Key::TABLE, table.newest, self.entry_at(table, first)? + 1, second)?
                    .version
            }
            Primitive::TableNext if first.is_small_int() => {
                let from = first.as_int().max(0) as usize;
                or_none(Some(from + self.gaps_at(table, from)).filter(|&it| it < table.used()))
            }
            Primitive::TableNext => return Err(self.view_of(first).is_not("a position")),
            Primitive::TableLast => {
                let last = table.used().checked_sub(1);
                or_none(last.and_then(|last| last.checked_sub(self.gaps_at(table, last))))
            }
            _ => self.table_remove(first, table)?,
        })
    }

    /// It is full, so that it never changes, and the one in `std/table` holds on to nothing.
    pub(super) fn empty_table(&mut self) -> Value {
        let items = [Value::index(1), Value::index(0), FREE];
        let buffer = self.heap.buffer_of(&items, Value::UNSET, items.len());
        self.first_version(Key::TABLE, buffer, items.len()).version
    }

    pub(super) fn table_insert(
        &mut self,
        key: Value,
        value: Value,
        table: Value,
    ) -> Result<Value, Fault> {
        let mut table = self.open_table(table)?;
        let mut probed = self.probe(table, key)?;
        if let Some(position) = probed.position {
            return Ok(self
                .change(Key::TABLE, table.newest, table.entry(position) + 1, value)?
                .version);
        }
        if table.used() >= table.slots / 2 {
            table = self.rebuilt(table)?;
            probed = self.probe(table, key)?;
        }
        let (slot, end) = (slot_for(probed.hash, table.used()), table.newest.length);
        let changes = [(FIRST_SLOT + probed.slot, slot), (end, key), (end + 1, value)];
        Ok(self.changed(table, changes)?.newest.version)
    }

    fn table_remove(&mut self, key: Value, table: OpenTable) -> Result<Value, Fault> {
        let Probed { slot, position: Some(position), .. } = self.probe(table, key)? else {
            return Ok(table.newest.version);
        };
        let before = position.checked_sub(1).map_or(0, |it| self.gaps_at(table, it));
        let (after, removed) = (self.gaps_at(table, position + 1), self.removed(table) + 1);
        let run = Value::index(before + 1 + after);
        let changes = [
            (REMOVED_COUNT, Value::index(removed)),
            (FIRST_SLOT + slot, GAP),
            (table.entry(position), GAP),
            (table.entry(position) + 1, run),
            (table.entry(position - before) + 1, run),
            (table.entry(position + after) + 1, run),
        ];
        let table = self.changed(table, changes)?;
        let is_sparse = removed > FEWEST_SLOTS && 4 * removed > 3 * table.used();
        Ok(if is_sparse { self.rebuilt(table)? } else { table }.newest.version)
    }

    #[inline(always)]
    fn open_table(&mut self, table: Value) -> Result<OpenTable, Fault> {
        let newest = self.newest(Key::TABLE, table)?;
        Ok(OpenTable { newest, slots: self.heap.items(newest.buffer)[SLOT_COUNT].as_index() })
    }

    #[inline]
    fn item(&self, table: OpenTable, index: usize) -> Value {
        self.heap.items(table.newest.buffer)[index]
    }

    fn removed(&self, table: OpenTable) -> usize {
        self.item(table, REMOVED_COUNT).as_index()
    }

    /// The length of the run of gaps that starts or ends at a position.
    fn gaps_at(&self, table: OpenTable, position: usize) -> usize {
        let is_gap = position < table.used() && self.item(table, table.entry(position)) == GAP;
        if is_gap { self.item(table, table.entry(position) + 1).as_index() } else { 0 }
    }

    /// Where in the buffer the entry is whose position an operand gives.
    #[inline]
    fn entry_at(&self, table: OpenTable, position: Value) -> Result<usize, Fault> {
        let entry = table.entry(index_within(self.view_of(position), table.used())?);
        match self.item(table, entry) {
            GAP => Err(Fault::Stuck("the table has no entry there".to_owned())),
            _ => Ok(entry),
        }
    }

    #[inline(always)]
    fn changed<const N: usize>(
        &mut self,
        mut table: OpenTable,
        changes: [(usize, Value); N],
    ) -> Result<OpenTable, Fault> {
        for (index, item) in changes {
            if self.heap.items(table.newest.buffer).get(index) != Some(&item) {
                table.newest = self.change(Key::TABLE, table.newest, index, item)?;
            }
        }
        Ok(table)
    }

    #[inline(always)]
    fn probe(&self, table: OpenTable, key: Value) -> Result<Probed, Fault> {
        let (items, hash) = (self.heap.items(table.newest.buffer), self.hash_of(key)?);
        let (mut slot, mut first_gap) = (hash & (table.slots - 1), None);
        loop {
            match items[FIRST_SLOT + slot] {
                FREE => {
                    return Ok(Probed { hash, slot: first_gap.unwrap_or(slot), position: None });
                }
                GAP => first_gap = first_gap.or(Some(slot)),
                taken => {
                    let (other, position) = hash_and_position(taken);
                    if other == hash && self.is_same_key(key, items[table.entry(position)])? {
                        return Ok(Probed { hash, slot, position: Some(position) });
                    }
                }
            }
            slot = next_slot(slot, hash, table.slots);
        }
    }

    #[inline(always)]
    fn hash_of(&self, key: Value) -> Result<usize, Fault> {
        if !key.is_small_int() {
            return Ok(self.hash_of_other(key)? & !IN_RUN);
        }
        let of_run = (self.hashing.hash_one(key.as_index() / RUN) >> (64 - HASH_BITS)) as usize;
        Ok((of_run ^ (key.as_index() % RUN)) | IN_RUN)
    }

    fn hash_of_other(&self, key: Value) -> Result<usize, Fault> {
        let mut hasher = self.hashing.build_hasher();
        if !self.hash_plain_key(key, &mut hasher) {
            hasher = self.hashing.build_hasher();
            hash_value(self, &Lent(key), &mut hasher)?;
        }
        Ok((hasher.finish() >> (64 - HASH_BITS)) as usize)
    }

    /// The usual keys, without the general walk: integers, strings, and tuples and records of them.
    /// A key that equals one of these is one of these.
    #[inline]
    fn hash_plain_key(&self, key: Value, hasher: &mut impl Hasher) -> bool {
        let mut hash_atom = |atom: Value| match self.heap.text(atom) {
            Some(text) => {
                hasher.write_usize(text.len());
                hasher.write(text.as_bytes());
                true
            }
            None => {
                hasher.write_u64(atom.0);
                atom.is_small_int()
            }
        };
        let own = self.heap.key(key);
        match own.is(ObjectKind::Data) && self.code.is_product(own) {
            true => self.heap.fields(key).iter().all(|&field| hash_atom(field)),
            false => hash_atom(key),
        }
    }

    #[inline(always)]
    fn is_same_key(&self, a: Value, b: Value) -> Result<bool, Fault> {
        if a == b { Ok(true) } else { self.is_equal_key(a, b) }
    }

    #[inline(never)]
    fn is_equal_key(&self, a: Value, b: Value) -> Result<bool, Fault> {
        let order =
            self.quick_order(a, b).map_or_else(|| total_order(self, &Lent(a), &Lent(b)), Ok);
        Ok(order?.is_eq())
    }

    /// A table of its own with the same entries, no gaps, and room for half as many again or more.
    #[cold]
    fn rebuilt(&mut self, table: OpenTable) -> Result<OpenTable, Fault> {
        let size = table.used() - self.removed(table);
        let slots = (3 * size + 1).next_power_of_two().max(FEWEST_SLOTS);
        let capacity = FIRST_SLOT + 2 * slots;
        self.check_capacity(capacity)?;
        let old = table.newest.buffer;
        let buffer = self.heap.buffer_from(old, capacity, |old, items| {
            let (head, entries) = items.split_at_mut(FIRST_SLOT + slots);
            head.fill(FREE);
            (head[SLOT_COUNT], head[REMOVED_COUNT]) = (Value::index(slots), Value::index(0));
            let (old_slots, old_entries) =
                old[FIRST_SLOT..table.newest.length].split_at(table.slots);
            let new_positions = close_gaps(old_entries, &mut entries[..2 * size]);
            for &taken in old_slots.iter().filter(|it| it.is_small_int()) {
                let (hash, position) = hash_and_position(taken);
                let position = new_positions.get(position).map_or(position, |&it| it as usize);
                let mut slot = hash & (slots - 1);
                while head[FIRST_SLOT + slot] != FREE {
                    slot = next_slot(slot, hash, slots);
                }
                head[FIRST_SLOT + slot] = slot_for(hash, position);
            }
        });
        let length = FIRST_SLOT + slots + 2 * size;
        Ok(OpenTable { newest: self.first_version(Key::TABLE, buffer, length), slots })
    }
}

/// Copies the entries that are no gaps. Gives the new position of each, unless none has moved.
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
