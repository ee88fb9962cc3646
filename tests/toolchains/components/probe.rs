//! The world `library` of probe.wit, or with `--cfg command` a command that prints its survey.

use std::collections::hash_map::RandomState;
use std::hash::{BuildHasher, Hasher};
use std::time::{Duration, Instant};

fn survey() -> String {
    println!("hello from Rust");
    let (began, pause) = (Instant::now(), Duration::from_millis(2));
    std::thread::sleep(pause);
    let clock = if began.elapsed() >= pause { "moves" } else { "stands" };
    let draw = || RandomState::new().build_hasher().finish();
    let random = if draw() != draw() { "varies" } else { "repeats" };
    let note = std::fs::read_to_string("note.txt").unwrap_or_else(|_| "absent".to_owned());
    format!("clock {clock}, random {random}, file {}", note.trim_end())
}

#[cfg(command)]
fn main() {
    println!("{}", survey());
}

#[cfg(not(command))]
mod abi;

#[cfg(not(command))]
mod exports {
    use crate::abi;

    #[no_mangle]
    extern "C" fn add(a: i32, b: i32) -> i32 {
        a + b
    }

    #[no_mangle]
    unsafe extern "C" fn greet(name: *mut u8, length: usize) -> *const usize {
        let name = String::from_utf8(abi::argument(name, length)).unwrap();
        abi::result(&abi::list(format!("Hello, {name}!").as_bytes()))
    }

    #[no_mangle]
    extern "C" fn survey() -> *const usize {
        abi::result(&abi::list(crate::survey().as_bytes()))
    }
}
