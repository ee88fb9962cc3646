//! `--watch`: the same command line, run in a child process each time the sources change.
//!
//! A child can be stopped wherever it is, and gives all its memory back. An event from the file
//! system only prompts a fresh [`Snapshot`] of what a build would read, and the command runs again
//! only if that differs. So writing the cache or an output never starts another run.
//!
//! Git dependencies are fetched and pinned once, as the watch starts, and never on a change.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::{Duration, Instant, SystemTime};

use clap::Args;
use notify::{Event, RecommendedWatcher, RecursiveMode, Watcher};

use super::session::{CLOSED_PIPE, Exit, Outcome, Session};
use crate::diagnostic::{Code, Diagnostic};
use crate::host::streams;
use crate::workspace::Workspace;

/// Holds the watcher's process id, and so tells a child to run the command once.
const WATCHER_VARIABLE: &str = "BINDERY_WATCHER";
/// Saving a file sends several events. They count as one change until there is a gap this long.
const DEBOUNCE: Duration = Duration::from_millis(80);
/// The longest wait for such a gap. Where there are no events, also the time between snapshots.
const LONGEST_WAIT: Duration = Duration::from_millis(800);

#[derive(Args, Clone, Copy)]
pub(super) struct WatchFlag {
    /// Do it again whenever a source file or a manifest changes, until Ctrl-C
    #[arg(long)]
    watch: bool,
}

impl WatchFlag {
    /// Whether this process is to watch, and not to do the command's work itself.
    pub fn takes_over(self) -> bool {
        let watcher = std::env::var(WATCHER_VARIABLE).ok().and_then(|id| id.parse().ok());
        if let (true, Some(watcher)) = (self.watch, watcher) {
            end_with(watcher);
        }
        self.watch && watcher.is_none()
    }
}

/// Whether this process is a watcher's child.
pub(super) fn is_watched() -> bool {
    std::env::var_os(WATCHER_VARIABLE).is_some()
}

/// Ends this process once the watcher is gone, however that was killed.
#[cfg(unix)]
fn end_with(watcher: u32) {
    std::thread::spawn(move || {
        while std::os::unix::process::parent_id() == watcher {
            std::thread::sleep(DEBOUNCE);
        }
        std::process::exit(1);
    });
}

/// Ctrl-C reaches every process of a console, so it ends both.
#[cfg(not(unix))]
fn end_with(_watcher: u32) {}

/// Runs the command again whenever `open` gives other files. It returns only if it cannot.
pub(super) fn watch(session: &Session, open: impl Fn(&Session) -> Outcome<Workspace>) -> Outcome {
    let (mut first, quiet) = (open(session)?, session.without_fetching());
    let open = || open(&quiet);
    // A child would only say that a dependency is not there, and not why.
    let seen_by_child = open()?.diagnostics;
    first.diagnostics.retain(|it| seen_by_child.iter().all(|other| other.message != it.message));
    _ = session.report(&first.diagnostics, &first.sources);
    let (sender, events) = sync_channel(1);
    let mut known = Snapshot::of(&open()?);
    let mut running = Some(start(session)?);
    let mut has_warned = false;
    loop {
        // Listening starts before the snapshot, so that no change can fall between the two.
        let listener = listen(&known, sender.clone());
        let snapshot = open().map_or_else(|_| known.clone(), |workspace| Snapshot::of(&workspace));
        if snapshot.files != known.files || snapshot.problems != known.problems {
            stop(running.take());
            session.tell("[watch] something changed; starting again");
            running = Some(start(session)?);
        }
        let has_moved = snapshot.folders != known.folders;
        known = snapshot;
        if has_moved {
            continue;
        }
        if let Err(cause) = &listener
            && !std::mem::replace(&mut has_warned, true)
        {
            session.tell(&format!("[watch] no events ({cause}); looking every second instead"));
        }
        // What mends a problem, such as a missing dependency, may appear in any folder.
        let polls = listener.is_err() || !known.problems.is_empty();
        wait(session, &events, &mut running, polls)?;
    }
}

/// What a build reads, and where a change to that would show.
#[derive(Clone)]
struct Snapshot {
    /// Each file's time and, if it is text, its hash.
    files: BTreeMap<PathBuf, (Option<SystemTime>, Option<blake3::Hash>)>,
    problems: Vec<String>,
    folders: BTreeMap<PathBuf, RecursiveMode>,
}

impl Snapshot {
    fn of(workspace: &Workspace) -> Self {
        let texts = workspace.sources.iter().filter_map(|(_, file)| {
            Some((file.path.as_deref()?, Some(blake3::hash(file.text.as_bytes()))))
        });
        let (mut files, mut folders) = (BTreeMap::new(), BTreeMap::new());
        for (path, hash) in workspace.module_paths().map(|path| (path, None)).chain(texts) {
            let time = path.metadata().and_then(|it| it.modified()).ok();
            files.insert(path.to_owned(), (time, hash));
        }
        // Editors save by replacing a file, so it is the folder that is watched. A link has two.
        let targets = files.keys().filter(|it| it.is_symlink()).flat_map(|it| it.canonicalize());
        for path in files.keys().chain(&workspace.folders).cloned().chain(targets) {
            folders.extend(folder_above(&path).map(|it| (it, RecursiveMode::NonRecursive)));
        }
        for source in workspace.folders.iter().filter(|folder| folder.is_dir()) {
            folders.retain(|folder: &PathBuf, _| !folder.starts_with(source));
            folders.insert(source.clone(), RecursiveMode::Recursive);
        }
        let problems = workspace.diagnostics.iter().map(|it| it.message.clone()).collect();
        Self { files, problems, folders }
    }
}

fn folder_above(path: &Path) -> Option<PathBuf> {
    std::path::absolute(path).ok()?.ancestors().skip(1).find(|it| it.is_dir()).map(Path::to_owned)
}

/// Signals each event that may matter, until the result is dropped.
fn listen(snapshot: &Snapshot, signal: SyncSender<()>) -> notify::Result<RecommendedWatcher> {
    let is_cache = |path: &PathBuf| path.iter().rev().take(2).any(|part| part == ".bindery");
    let mut listener = notify::recommended_watcher(move |event: notify::Result<Event>| {
        if !event.is_ok_and(|it| it.kind.is_access() || it.paths.first().is_some_and(is_cache)) {
            _ = signal.try_send(());
        }
    })?;
    for (folder, mode) in snapshot.folders.iter().filter(|(folder, _)| folder.is_dir()) {
        listener.watch(folder, *mode)?;
    }
    Ok(listener)
}

/// Returns when it is time for another snapshot. Meanwhile, tells how the child ends.
/// Fails once nobody reads the output.
fn wait(
    session: &Session,
    events: &Receiver<()>,
    running: &mut Option<Child>,
    polls: bool,
) -> Outcome {
    let since = Instant::now();
    while events.recv_timeout(DEBOUNCE).is_err() && !(polls && since.elapsed() > LONGEST_WAIT) {
        if let Some(Ok(Some(status))) = running.as_mut().map(Child::try_wait) {
            if status.code() == Some(streams::CLOSED_PIPE_STATUS.into()) {
                return Err(CLOSED_PIPE);
            }
            let ending =
                if status.success() { "done".into() } else { format!("failed ({status})") };
            session.tell(&format!("[watch] {ending}; waiting for a change"));
            *running = None;
            if streams::has_met_closed_pipe() {
                return Err(CLOSED_PIPE);
            }
        }
    }
    let since = Instant::now();
    while since.elapsed() < LONGEST_WAIT && events.recv_timeout(DEBOUNCE).is_ok() {}
    Ok(())
}

fn start(session: &Session) -> Result<Child, Exit> {
    let spawned = std::env::current_exe().and_then(|bindery| {
        let mut command = Command::new(bindery);
        command.args(std::env::args_os().skip(1));
        command.env(WATCHER_VARIABLE, std::process::id().to_string());
        // The child reads `-C` for itself.
        session.started_in.iter().for_each(|folder| _ = command.current_dir(folder));
        command.spawn()
    });
    spawned.map_err(|cause| {
        let error = Diagnostic::new(Code::File, format!("cannot run the command again: {cause}"));
        session.reject(error.help("bindery or this folder has moved; start the watch afresh"))
    })
}

fn stop(running: Option<Child>) {
    if let Some(mut child) = running {
        _ = child.kill();
        _ = child.wait();
    }
}
