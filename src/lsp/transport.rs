//! Messages on standard input and output.
//!
//! The reader in the `lsp_server` crate stops at the first frame that it cannot parse. This one
//! reports that frame and goes on to the next.

use std::io::{self, BufRead, Read, Write};
use std::sync::mpsc::{Receiver, channel};

use lsp_server::{ErrorCode, Message};
use serde::Deserialize;
use serde_json::{Value, json};

pub(super) type Incoming = Result<Message, Malformed>;

/// A frame that holds no message.
pub(super) struct Malformed {
    /// Null unless the frame had one.
    id: Value,
    code: ErrorCode,
    reason: String,
}

/// Reads on another thread, so that edits queue up during a build. The channel ends with the input.
pub(super) fn listen() -> Receiver<Incoming> {
    let (sender, receiver) = channel();
    std::thread::spawn(move || {
        let mut input = io::stdin().lock();
        std::iter::from_fn(|| read_frame(&mut input)).try_for_each(|body| sender.send(parse(&body)))
    });
    receiver
}

pub(super) fn send(message: impl Into<Message>) -> io::Result<()> {
    message.into().write(&mut crate::host::streams::stdout())
}

impl Malformed {
    /// Framed by hand, since a `Response` cannot have a null id.
    pub fn reject(self) -> io::Result<()> {
        let error = json!({ "code": self.code as i32, "message": self.reason });
        let body = json!({ "jsonrpc": "2.0", "id": self.id, "error": error }).to_string();
        let mut output = crate::host::streams::stdout();
        write!(output, "Content-Length: {}\r\n\r\n{body}", body.len())?;
        output.flush()
    }
}

fn read_frame(input: &mut impl BufRead) -> Option<Vec<u8>> {
    let mut length = None;
    loop {
        let mut line = Vec::new();
        input.read_until(b'\n', &mut line).ok().filter(|&read| read > 0)?;
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        // The remains of a frame with a wrong length may stand before the header.
        if let Some((_, digits)) = line.rsplit_once("content-length:") {
            length = digits.trim().parse().ok();
        } else if let Some(length) = length.filter(|_| line.trim().is_empty()) {
            let mut body = Vec::new();
            return input.take(length).read_to_end(&mut body).ok().map(|_| body);
        }
    }
}

fn parse(body: &[u8]) -> Incoming {
    let value: Value = serde_json::from_slice(body).map_err(|error| Malformed {
        id: Value::Null,
        code: ErrorCode::ParseError,
        reason: format!("this is not JSON: {error}"),
    })?;
    let id = value["id"].clone();
    match Message::deserialize(value) {
        // A request with an unusable id would otherwise pass for a notification.
        Ok(message) if id.is_null() || !matches!(message, Message::Notification(_)) => Ok(message),
        _ => Err(Malformed {
            id,
            code: ErrorCode::InvalidRequest,
            reason: "this is no request, response or notification".to_owned(),
        }),
    }
}
