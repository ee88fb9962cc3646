//! What a command shows while WebAssembly takes long to compile.

use std::io::{IsTerminal, Write, stderr};

use crate::engine::CompileProgress;
use crate::host::streams;

/// A log gets a line this often, where a terminal gets one that changes.
const SECONDS_BETWEEN_LINES: u64 = 5;
/// A smaller module is slow only on a busy machine. A script's output should not depend on that.
const LEAST_BYTES_FOR_A_LOG: usize = 100_000;
const ERASE_LINE: &str = "\r\x1b[K";

pub(super) fn show(progress: CompileProgress) {
    let is_terminal = stderr().is_terminal();
    let text = match progress {
        CompileProgress::Compiling { bytes, seconds } => {
            let megabytes = bytes as f64 / 1e6;
            let line = format!("compiling {megabytes:.1} MB of WebAssembly, {seconds} s so far");
            if is_terminal {
                format!("{ERASE_LINE}{line}")
            } else if bytes >= LEAST_BYTES_FOR_A_LOG && seconds % SECONDS_BETWEEN_LINES == 1 {
                format!("{line}\n")
            } else {
                return;
            }
        }
        CompileProgress::Finished if is_terminal => ERASE_LINE.to_owned(),
        CompileProgress::Finished => return,
    };
    _ = streams::stderr().write_all(text.as_bytes());
}
