//! The world `provider` of kv.wit: a store in memory.

mod abi;

use std::collections::HashMap;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

type Bucket = HashMap<Vec<u8>, Entry>;

#[derive(Default)]
struct Entry {
    value: Vec<u8>,
    version: usize,
}

const OK: usize = 0;
const ERROR: usize = 1;
const NOT_FOUND: usize = 0;
const TOO_LARGE: usize = 1;
const EMPTY_KEY: usize = 2;

static OPEN_BUCKETS: AtomicU32 = AtomicU32::new(0);

#[link(wasm_import_module = "[export]docs:kv/store@0.1.0")]
extern "C" {
    #[link_name = "[resource-new]bucket"]
    fn new_handle(address: usize) -> u32;
}

#[export_name = "docs:kv/store@0.1.0#[constructor]bucket"]
unsafe extern "C" fn new(name: *mut u8, length: usize) -> u32 {
    drop(abi::argument(name, length));
    OPEN_BUCKETS.fetch_add(1, Relaxed);
    new_handle(Box::into_raw(Box::new(Bucket::new())) as usize)
}

#[export_name = "docs:kv/store@0.1.0#[dtor]bucket"]
unsafe extern "C" fn close(bucket: *mut Bucket) {
    OPEN_BUCKETS.fetch_sub(1, Relaxed);
    drop(Box::from_raw(bucket));
}

#[export_name = "docs:kv/store@0.1.0#[method]bucket.get"]
unsafe extern "C" fn get(bucket: &Bucket, key: *mut u8, key_length: usize) -> *const usize {
    let key = abi::argument(key, key_length);
    match bucket.get(&key) {
        Some(entry) => {
            let [start, length] = abi::list(&entry.value);
            abi::result(&[OK, start, length, entry.version])
        }
        None => {
            let [start, length] = abi::list(&key);
            abi::result(&[ERROR, NOT_FOUND, start, length])
        }
    }
}

#[export_name = "docs:kv/store@0.1.0#[method]bucket.set"]
unsafe extern "C" fn set(
    bucket: &mut Bucket,
    key: *mut u8,
    key_length: usize,
    value: *mut u8,
    length: usize,
) -> *const usize {
    let (key, value) = (abi::argument(key, key_length), abi::argument(value, length));
    if key.is_empty() {
        return abi::result(&[ERROR, EMPTY_KEY, 0, 0]);
    }
    if length > 16 {
        return abi::result(&[ERROR, TOO_LARGE, length, 0]);
    }
    let entry = bucket.entry(key).or_default();
    *entry = Entry { value, version: entry.version + 1 };
    abi::result(&[OK, entry.version, 0, 0])
}

#[export_name = "docs:kv/store@0.1.0#open-buckets"]
extern "C" fn open_buckets() -> u32 {
    OPEN_BUCKETS.load(Relaxed)
}
