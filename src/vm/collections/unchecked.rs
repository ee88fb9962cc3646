//! The fast path of each array instruction: the newest version, with an index in range.
//!
//! The layout, in words from an object's address, with every count a small integer:
//!
//! ```text
//! version:  header (Key::ARRAY) | buffer  | length | changes left
//! buffer:   header              | counter | item 0 | item 1 | ...
//! ```
//!
//! A read is a test of the key, one unsigned comparison and two loads. A change also needs a change
//! left, a version that is young, and four free words for the next version. In any other case these
//! functions do nothing and return `None`. The length never exceeds the buffer's capacity.

use crate::vm::heap::{Heap, OLD, address, fields_of, has_key, header, length_in, value_at};
use crate::vm::value::{Key, Value};

/// The key of a newest version, and the key of an older one.
type VersionKeys = [Key; 2];
const ARRAY: VersionKeys = [Key::ARRAY, Key::OLDER_ARRAY];
const TABLE: VersionKeys = [Key::TABLE, Key::OLDER_TABLE];

/// The buffer, the length and the changes left.
#[inline(always)]
fn newest(array: Value) -> Option<[Value; 3]> {
    // SAFETY: every version has three fields.
    has_key(array, Key::ARRAY).then(|| unsafe { fields_of(array).cast::<[Value; 3]>().read() })
}

/// The comparison is unsigned, so a negative index counts as too large.
#[inline(always)]
fn is_within(index: Value, length: Value) -> bool {
    index.is_small_int() && index.0 < length.0
}

#[inline(always)]
fn place_of(buffer: Value, index: Value) -> *mut Value {
    fields_of(buffer).wrapping_add(1 + index.as_index())
}

#[inline(always)]
pub(in crate::vm) fn length(array: Value) -> Option<Value> {
    newest(array).map(|[_, length, _]| length)
}

#[inline(always)]
pub(in crate::vm) fn at(index: Value, array: Value) -> Option<Value> {
    let [buffer, length, _] = newest(array)?;
    // SAFETY: the index is below the length.
    is_within(index, length).then(|| unsafe { *place_of(buffer, index) })
}

#[inline(always)]
pub(in crate::vm) fn set(
    heap: &mut Heap,
    index: Value,
    item: Value,
    array: Value,
) -> Option<Value> {
    let [_, length, _] = newest(array)?;
    // SAFETY: it is the newest version, and the index is below the length.
    if is_within(index, length) {
        unsafe { change(heap, ARRAY, array, index, item, length) }
    } else {
        None
    }
}

#[inline(always)]
pub(in crate::vm) fn push(heap: &mut Heap, item: Value, array: Value) -> Option<Value> {
    let [buffer, length, _] = newest(array)?;
    let longer = Value::index(length.as_index() + 1);
    // SAFETY: a buffer is an object, and it has room if it has more fields than the new length.
    unsafe {
        let has_room = longer.as_index() < length_in(*address(buffer));
        if has_room { change(heap, ARRAY, array, length, item, longer) } else { None }
    }
}

/// Changes the newest version of an array or a table, if the buffer has room for the change.
#[inline(always)]
pub(super) fn change_within_capacity(
    heap: &mut Heap,
    keys: VersionKeys,
    version: Value,
    index: usize,
    item: Value,
    length: usize,
) -> Option<Value> {
    let capacity = heap.items(heap.first_field(version, keys[0])?).len();
    assert!(keys == ARRAY || keys == TABLE);
    if index >= capacity || length > capacity {
        return None;
    }
    // SAFETY: just checked.
    unsafe { change(heap, keys, version, Value::index(index), item, Value::index(length)) }
}

/// # Safety
/// `array` is a newest version, and `index` is below its buffer's capacity.
#[inline(always)]
unsafe fn change(
    heap: &mut Heap,
    [newest, older]: VersionKeys,
    array: Value,
    index: Value,
    item: Value,
    length: Value,
) -> Option<Value> {
    // SAFETY: the caller's promise; the next version is written only to free words.
    unsafe {
        let ([buffer, _, changes_left], next) =
            (fields_of(array).cast::<[Value; 3]>().read(), heap.young.next);
        let is_full = next.wrapping_add(4) > heap.young.end;
        if is_full || changes_left == Value::index(0) || *address(array) & OLD != 0 {
            return None;
        }
        heap.young.next = next.add(4);
        let one_fewer = Value::index(changes_left.as_index() - 1);
        next.cast::<[u64; 4]>().write([header(newest, 3), buffer.0, length.0, one_fewer.0]);
        let place = place_of(buffer, index);
        let difference = [header(older, 3), value_at(next).0, index.0, place.replace(item).0];
        address(array).cast::<[u64; 4]>().write(difference);
        if item.is_object() && *address(buffer) & OLD != 0 {
            std::hint::cold_path();
            heap.note_changed_item(place, item);
        }
        Some(value_at(next))
    }
}
