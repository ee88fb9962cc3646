//! A library with a hash table, whose keys come from WASI's random bytes.

use std::collections::HashMap;
use std::time::{Duration, Instant};

#[no_mangle]
pub extern "C" fn answer() -> i32 {
    let (values, began) = (HashMap::from([("base", 40)]), Instant::now());
    std::thread::sleep(Duration::from_millis(2));
    println!("from Rust");
    let is_absent = std::env::var("ABSENT").is_err() && std::fs::read("/absent").is_err();
    values["base"] + i32::from(began.elapsed().as_millis() >= 2) + i32::from(is_absent)
}
