//! How far a build has come, for another thread to show, and how long each phase took.

use std::sync::Mutex;
use std::sync::atomic::AtomicUsize;
use std::time::{Duration, Instant};

pub(crate) type Timings = Vec<(&'static str, Duration)>;

#[derive(Default)]
pub(crate) struct Progress {
    /// Each source file counts twice: when it is declared, and when it is compiled.
    pub done: AtomicUsize,
    pub total: AtomicUsize,
    timings: Mutex<Timings>,
}

impl Progress {
    pub fn phase<T>(&self, name: &'static str, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        self.timings.lock().expect("nothing panics while it is held").push((name, start.elapsed()));
        result
    }

    pub fn timings(&self) -> Timings {
        self.timings.lock().expect("nothing panics while it is held").clone()
    }
}
