//! The standard streams.

use std::cell::RefCell;
use std::io::{self, BufWriter, IsTerminal, Stdin, Stdout, Write};
use std::rc::Rc;
use std::time::Duration;

use super::Stop;
use super::lines::{Lines, lossy};
use super::streams::{self, CLOSED_PIPE_STATUS, StandardStream, write_trace};
use crate::data::Fault;
use crate::vm::Tracer;

const BUFFER_BYTES: usize = 64 << 10;

/// Output is buffered, but never held back while the program waits or writes to the other stream.
pub(crate) struct Console {
    /// Shared with the tracer, which flushes it in the middle of an evaluation.
    output: Rc<RefCell<BufWriter<StandardStream<Stdout>>>>,
    is_terminal: bool,
    input: Option<Lines<Stdin>>,
}

impl Console {
    pub fn new() -> Self {
        let output = BufWriter::with_capacity(BUFFER_BYTES, streams::stdout());
        Self {
            is_terminal: io::stdout().is_terminal(),
            output: Rc::new(output.into()),
            input: None,
        }
    }

    /// Writes traces after flushing the output. If the flush fails, the next write reports it.
    pub(super) fn tracer(&self) -> Tracer {
        let output = self.output.clone();
        Box::new(move |line| {
            _ = output.borrow_mut().flush();
            write_trace(line);
        })
    }

    pub fn write(&mut self, text: &str) -> Result<(), Stop> {
        self.write_bytes(text.as_bytes())?;
        if self.is_terminal { self.flush() } else { Ok(()) }
    }

    /// The bytes stay in the buffer until a flush, even on a terminal.
    pub fn write_bytes(&mut self, bytes: &[u8]) -> Result<(), Stop> {
        self.output.borrow_mut().write_all(bytes).map_err(unwritable)
    }

    pub fn write_error(&mut self, text: &str) -> Result<(), Stop> {
        self.write_error_bytes(text.as_bytes())
    }

    pub fn write_error_bytes(&mut self, bytes: &[u8]) -> Result<(), Stop> {
        self.flush()?;
        streams::stderr().write_all(bytes).map_err(unwritable)
    }

    /// Reads bytes exactly as they are, and waits only if there is none. Gives 0 at the end.
    pub fn read_some(&mut self, buffer: &mut [u8]) -> Result<usize, Stop> {
        self.input()?.read_raw(buffer).map_err(unreadable)
    }

    pub fn flush(&mut self) -> Result<(), Stop> {
        self.output.borrow_mut().flush().map_err(unwritable)
    }

    pub fn read_line_of_bytes(&mut self) -> Result<Option<Vec<u8>>, Stop> {
        self.input()?.next_line().map_err(unreadable)
    }

    pub(super) fn read_line(&mut self) -> Result<Option<String>, Stop> {
        Ok(self.read_line_of_bytes()?.map(lossy))
    }

    pub(super) fn read_all(&mut self) -> Result<String, Stop> {
        self.input()?.rest().map(lossy).map_err(unreadable)
    }

    /// Whether input is ready, or becomes ready within `wait`.
    pub fn has_input_within(&mut self, wait: Duration) -> Result<bool, Stop> {
        Ok(!self.input()?.buffered().is_empty() || is_readable_within(wait))
    }

    /// How many bytes of input can be read without waiting. `None` if the system cannot tell.
    pub fn waiting_input(&self) -> Option<u64> {
        let buffered = self.input.as_ref().map_or(0, |input| input.buffered().len() as u64);
        match bytes_in_system_buffer() {
            Some(unread) => Some(buffered + unread),
            None => (buffered > 0).then_some(buffered),
        }
    }

    fn input(&mut self) -> Result<&mut Lines<Stdin>, Stop> {
        if self.input.as_ref().is_none_or(|input| input.buffered().is_empty()) {
            self.flush()?;
        }
        Ok(self.input.get_or_insert_with(|| Lines::new(io::stdin())))
    }
}

/// The end of the input counts as readable, and so does an error, which the read then reports.
#[cfg(unix)]
fn is_readable_within(wait: Duration) -> bool {
    use rustix::event::{PollFd, PollFlags, poll};
    let (input, wait) = (io::stdin(), wait.try_into().ok());
    !matches!(
        poll(&mut [PollFd::new(&input, PollFlags::IN)], wait.as_ref()),
        Ok(0) | Err(rustix::io::Errno::INTR)
    )
}

#[cfg(not(unix))]
fn is_readable_within(_: Duration) -> bool {
    true
}

#[cfg(unix)]
fn bytes_in_system_buffer() -> Option<u64> {
    rustix::io::ioctl_fionread(io::stdin()).ok()
}

#[cfg(not(unix))]
fn bytes_in_system_buffer() -> Option<u64> {
    None
}

/// A reader that has gone away, as `head` does, stops the program without a message.
fn unwritable(error: io::Error) -> Stop {
    match error.kind() {
        io::ErrorKind::BrokenPipe => Stop::Exit(CLOSED_PIPE_STATUS),
        _ => Fault::raised(format!("cannot write the output: {error}")).into(),
    }
}

fn unreadable(error: io::Error) -> Stop {
    Fault::raised(format!("cannot read standard input: {error}")).into()
}
