//! The standard streams.

use std::cell::RefCell;
use std::io::{self, BufRead, BufReader, BufWriter, IsTerminal, Read, Stdin, Stdout, Write};
use std::rc::Rc;
use std::time::Duration;

use super::Stop;
use super::streams::{self, CLOSED_PIPE_STATUS, StandardStream, write_trace};
use crate::data::Fault;
use crate::diagnostic::limits;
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
        let input = self.input()?;
        input.is_at_start = false;
        input.reader.read(buffer).map_err(unreadable)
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
    pub(super) fn has_input_within(&mut self, wait: Duration) -> Result<bool, Stop> {
        Ok(!self.input()?.reader.buffer().is_empty() || is_readable_within(wait))
    }

    /// How many bytes of input can be read without waiting. `None` if the system cannot tell.
    pub fn waiting_input(&self) -> Option<u64> {
        let buffered = self.input.as_ref().map_or(0, |input| input.reader.buffer().len() as u64);
        match bytes_in_system_buffer() {
            Some(unread) => Some(buffered + unread),
            None => (buffered > 0).then_some(buffered),
        }
    }

    fn input(&mut self) -> Result<&mut Lines<Stdin>, Stop> {
        if self.input.as_ref().is_none_or(|input| input.reader.buffer().is_empty()) {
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

pub(super) fn lossy(bytes: Vec<u8>) -> String {
    String::from_utf8(bytes)
        .unwrap_or_else(|invalid| String::from_utf8_lossy(invalid.as_bytes()).into_owned())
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

/// Text from a stream, without a byte-order mark, in pieces no longer than a string can be.
pub(super) struct Lines<R> {
    reader: BufReader<R>,
    is_at_start: bool,
}

impl<R: Read> Lines<R> {
    pub fn new(source: R) -> Self {
        Self { reader: BufReader::with_capacity(BUFFER_BYTES, source), is_at_start: true }
    }

    /// The next line without its `\n` or `\r\n`.
    pub fn next_line(&mut self) -> io::Result<Option<Vec<u8>>> {
        let mut line = self.read(|reader, bytes| reader.read_until(b'\n', bytes))?;
        if line.is_empty() {
            return Ok(None);
        }
        if line.pop_if(|last| *last == b'\n').is_some() {
            line.pop_if(|last| *last == b'\r');
        }
        Ok(Some(line))
    }

    /// The next bytes exactly as they are, which are none only at the end.
    pub fn next_chunk(&mut self, most: usize) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(most.min(BUFFER_BYTES));
        self.reader.by_ref().take(most as u64).read_to_end(&mut bytes).map(|_| bytes)
    }

    pub fn rest(&mut self) -> io::Result<Vec<u8>> {
        self.read(|reader, bytes| reader.read_to_end(bytes))
    }

    fn read(
        &mut self,
        read: fn(&mut dyn BufRead, &mut Vec<u8>) -> io::Result<usize>,
    ) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        if read(&mut self.reader.by_ref().take(limits::STRING_BYTES as u64 + 1), &mut bytes)?
            > limits::STRING_BYTES
        {
            return Err(io::Error::other(format!(
                "limit: over {} MiB in one piece",
                limits::STRING_BYTES >> 20
            )));
        }
        if std::mem::take(&mut self.is_at_start) && bytes.starts_with("\u{FEFF}".as_bytes()) {
            bytes.drain(..3);
        }
        Ok(bytes)
    }
}
