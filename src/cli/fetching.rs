//! What a command may do about git dependencies, and what it shows while it fetches one.

use std::io::{IsTerminal, Write, stderr};

use super::options::{Global, MessageFormat};
use crate::diagnostic::printable;
use crate::host::streams;
use crate::manifest::short_commit;
use crate::workspace::{FetchNews, Fetching, GitPolicy, Locking};

/// When standard error is not a terminal, progress is a new line this often.
const SECONDS_BETWEEN_LINES: u64 = 5;

pub(super) fn policy(global: &Global) -> GitPolicy {
    if super::watch::is_watched() {
        let locking = if global.locked { Locking::Verify } else { Locking::Read };
        return GitPolicy { locking, ..GitPolicy::default() };
    }
    GitPolicy {
        fetching: if global.offline { Fetching::Forbidden } else { Fetching::Allowed },
        locking: if global.locked { Locking::Verify } else { Locking::Write },
        listener: (global.message_format == MessageFormat::Human).then_some(show),
    }
}

fn show(news: &FetchNews) {
    let is_terminal = stderr().is_terminal();
    let text = match *news {
        FetchNews::Started { url } => format!("fetching {}\n", printable(url)),
        // Until git reports progress it may be asking for a password, so the line must not be
        // erased.
        FetchNews::Waiting { seconds, progress, .. } if is_terminal && !progress.is_empty() => {
            format!("\r\x1b[K  {seconds} s  {:.68}", printable(progress))
        }
        FetchNews::Waiting { url, seconds, progress } if seconds % SECONDS_BETWEEN_LINES == 1 => {
            let line = format!("still fetching {url} after {seconds} s  {progress}");
            format!("{}\n", printable(line.trim_end()))
        }
        FetchNews::Repinned { name, old, new } => {
            let (name, [old, new]) =
                (printable(name), [old, new].map(|pin| short_commit(&pin.commit)));
            format!(
                "moved `{name}` from {old} to {new} unchecked; only `bindery update` compares them\n"
            )
        }
        FetchNews::Waited if is_terminal => "\r\x1b[K".to_owned(),
        FetchNews::Waiting { .. } | FetchNews::Waited => return,
    };
    _ = streams::stderr().write_all(text.as_bytes());
}
