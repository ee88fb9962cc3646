//! Shows how far a build has come, once it has taken a second.

use std::io::{IsTerminal, Write, stderr};
use std::sync::atomic::Ordering;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use crate::pipeline::Progress;

const INITIAL_DELAY: Duration = Duration::from_secs(1);
const REFRESH: Duration = Duration::from_millis(100);
const BAR_WIDTH: usize = 30;

pub(super) fn show_progress<T>(
    progress: &Progress,
    is_wanted: bool,
    build: impl FnOnce() -> T,
) -> T {
    if !is_wanted || !stderr().is_terminal() {
        return build();
    }
    std::thread::scope(|scope| {
        // Dropping the sender is the signal that the build is over.
        let (_running, finished) = channel::<()>();
        scope.spawn(move || {
            let mut wait = INITIAL_DELAY;
            while finished.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                let (done, total) =
                    (progress.done.load(Ordering::Relaxed), progress.total.load(Ordering::Relaxed));
                let percent = (done * 100 / total.max(1)).min(100);
                let bar = "=".repeat(percent * BAR_WIDTH / 100);
                _ = write!(
                    stderr(),
                    "\rbuilding {} modules [{bar:BAR_WIDTH$}] {percent:3}%",
                    total / 2
                );
                wait = REFRESH;
            }
            if wait == REFRESH {
                _ = write!(stderr(), "\r\x1b[K");
            }
        });
        build()
    })
}
