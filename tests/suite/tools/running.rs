//! A command that goes on running while a test talks to it.

use std::fs::{self, File};
use std::io::Write;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::NamedTempFile;

const DEADLINE: Duration = Duration::from_secs(60);

pub struct Running {
    child: Child,
    /// Both streams.
    output: NamedTempFile,
    /// How much of the output has been waited for.
    seen: usize,
}

impl Running {
    pub fn start(mut command: Command) -> Self {
        let output = NamedTempFile::new().unwrap();
        let stream = || File::options().append(true).open(output.path()).unwrap();
        let child =
            command.stdin(Stdio::piped()).stdout(stream()).stderr(stream()).spawn().unwrap();
        Self { child, output, seen: 0 }
    }

    pub fn output(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.output.path()).unwrap()).into_owned()
    }

    pub fn send(&mut self, text: &str) {
        self.child.stdin.as_mut().unwrap().write_all(text.as_bytes()).unwrap();
    }

    /// Waits until `text` appears after all that was waited for before.
    #[track_caller]
    pub fn expect(&mut self, text: &str) {
        let Some(offset) = poll(|| self.output().get(self.seen..)?.find(text)) else {
            panic!("`{text}` never came after byte {} of:\n{}", self.seen, self.output());
        };
        self.seen += offset + text.len();
    }

    pub fn kill(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }

    #[cfg(target_os = "linux")]
    pub fn id(&self) -> u32 {
        self.child.id()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.kill();
    }
}

/// The first answer that `look` gives before the deadline.
pub fn poll<T>(mut look: impl FnMut() -> Option<T>) -> Option<T> {
    let start = Instant::now();
    loop {
        match look() {
            None if start.elapsed() < DEADLINE => std::thread::sleep(Duration::from_millis(20)),
            answer => return answer,
        }
    }
}
