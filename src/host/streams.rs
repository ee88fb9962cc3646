//! Standard output and standard error, and what happens when their reader goes away.
//!
//! A C program that writes to a closed pipe, as in `program | head`, is ended by `SIGPIPE`. Rust
//! turns that signal into an error, which a caller may drop. So every write goes through this
//! module, which remembers the error, and the command ends with [`CLOSED_PIPE_STATUS`] whatever
//! became of it.

use std::io::{self, ErrorKind, Stderr, Stdout, Write};
use std::sync::atomic::{AtomicBool, Ordering};

/// What a shell reports for a process that `SIGPIPE` ended.
pub(crate) const CLOSED_PIPE_STATUS: u8 = 141;

static HAS_MET_CLOSED_PIPE: AtomicBool = AtomicBool::new(false);
static MAY_END_PROCESS: AtomicBool = AtomicBool::new(false);

/// A stream whose writes are checked for a closed pipe.
pub(crate) struct StandardStream<W>(W);

pub(crate) fn stdout() -> StandardStream<Stdout> {
    StandardStream(io::stdout())
}

pub(crate) fn stderr() -> StandardStream<Stderr> {
    StandardStream(io::stderr())
}

impl<W: Write> Write for StandardStream<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).inspect_err(note_write_error)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush().inspect_err(note_write_error)
    }
}

/// Remembers the error if it is a closed pipe. Call it for output that takes another way out.
pub(crate) fn note_write_error(error: &io::Error) {
    if error.kind() == ErrorKind::BrokenPipe {
        HAS_MET_CLOSED_PIPE.store(true, Ordering::Relaxed);
    }
}

pub(crate) fn has_met_closed_pipe() -> bool {
    HAS_MET_CLOSED_PIPE.load(Ordering::Relaxed)
}

/// Lets [`write_trace`] end the process. The `bindery` command allows that, but a Rust program
/// that embeds the library must never be ended by it.
pub(crate) fn let_traces_end_the_process() {
    MAY_END_PROCESS.store(true, Ordering::Relaxed);
}

/// Writes a line of `debug.trace`. Pure code cannot be told of a failure, so ending the process is
/// the only way to stop an endless loop whose traces nobody reads.
pub(crate) fn write_trace(line: &str) {
    _ = stderr().write_all(line.as_bytes());
    if has_met_closed_pipe() && MAY_END_PROCESS.load(Ordering::Relaxed) {
        std::process::exit(CLOSED_PIPE_STATUS.into());
    }
}
