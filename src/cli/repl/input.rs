//! Lines from a terminal or a pipe, gathered into entries.

use std::collections::VecDeque;
use std::io::IsTerminal;
use std::path::PathBuf;

use rustyline::config::Behavior;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};

use super::completion::Vocabulary;
use super::entry::is_unfinished;
use super::state::ReplState;
use super::{command_named, split_command};
use crate::cli::session::Outcome;
use crate::diagnostic::{Code, Diagnostic};
use crate::host::Stop;

const HISTORY_LENGTH: usize = 1000;

pub(super) struct LineSource {
    /// The line editor. `None` if the input is not a terminal.
    editor: Option<Editor<Vocabulary, FileHistory>>,
    /// Lines that were pasted with an earlier one, or read to see whether an entry went on.
    pending: VecDeque<Line>,
}

enum Line {
    Text(String),
    Cancelled,
    End,
}

impl LineSource {
    pub fn open() -> Self {
        Self {
            editor: std::io::stdin().is_terminal().then(editor).flatten(),
            pending: VecDeque::new(),
        }
    }

    pub fn is_terminal(&self) -> bool {
        self.editor.is_some()
    }

    /// The next entry, or `None` at the end of the input. An entry continues while it is
    /// syntactically unfinished, or while its lines are indented. An empty line always ends it.
    pub fn entry(&mut self, state: &mut ReplState) -> Outcome<Option<String>> {
        let mut text = String::new();
        loop {
            let line = match self.line(state, if text.is_empty() { "> " } else { ". " })? {
                Line::Text(line) => line,
                Line::Cancelled => {
                    text.clear();
                    continue;
                }
                Line::End if text.is_empty() => return Ok(None),
                Line::End => {
                    self.pending.push_front(Line::End);
                    break;
                }
            };
            let is_indented = line.starts_with([' ', '\t']);
            if line.trim().is_empty() {
                if text.is_empty() {
                    continue;
                }
                break;
            } else if text.is_empty() {
                text = line;
            } else if is_indented || (split_command(&line).is_none() && awaits_more(&text)) {
                text += &format!("\n{line}");
                if is_indented {
                    continue;
                }
            } else {
                self.pending.push_front(Line::Text(line));
                break;
            }
            if !awaits_more(&text) {
                break;
            }
        }
        self.add_to_history(&text);
        Ok(Some(text))
    }

    fn line(&mut self, state: &mut ReplState, prompt: &str) -> Outcome<Line> {
        if let Some(line) = self.pending.pop_front() {
            return Ok(line);
        }
        let session = state.session;
        let unreadable = |cause: String| {
            session.reject(Diagnostic::new(Code::File, format!("the REPL stops: {cause}")))
        };
        let Some(editor) = &mut self.editor else {
            // Read through the console that programs use, so that `io.read_line` gets the very next
            // line.
            return match state.host.console.read_line_of_bytes() {
                Ok(Some(line)) => String::from_utf8(line).map(Line::Text).map_err(|_| {
                    unreadable("a line of its input is not UTF-8; save it in that encoding".into())
                }),
                Ok(None) | Err(Stop::Exit(_)) => Ok(Line::End),
                Err(Stop::Failed(failure)) => Err(unreadable(failure.fault.diagnostic().message)),
            };
        };
        editor.helper_mut().into_iter().for_each(|vocabulary| vocabulary.refresh(state));
        match editor.readline(prompt) {
            Ok(text) => Ok(self.first_line_of(&text)),
            Err(ReadlineError::Interrupted) => Ok(Line::Cancelled),
            Err(ReadlineError::Eof) => Ok(Line::End),
            Err(ReadlineError::Io(cause)) if cause.kind() == std::io::ErrorKind::InvalidData => {
                session.tell("that line is not UTF-8, and is dropped");
                Ok(Line::Cancelled)
            }
            Err(cause) => Err(unreadable(cause.to_string())),
        }
    }

    /// Pasted or recalled text may be several lines. If it is complete, no more are awaited.
    fn first_line_of(&mut self, text: &str) -> Line {
        let Some((first, rest)) = text.split_once('\n') else { return Line::Text(text.to_owned()) };
        self.pending.extend(rest.lines().map(|line| Line::Text(line.to_owned())));
        if !awaits_more(text) {
            self.pending.push_back(Line::Text(String::new()));
        }
        Line::Text(first.to_owned())
    }

    /// The history is saved after each entry, so none is lost however the REPL ends. A failure to
    /// save it is ignored.
    fn add_to_history(&mut self, entry: &str) {
        let Some(editor) = &mut self.editor else { return };
        _ = editor.add_history_entry(entry);
        if let Some(path) = history_file() {
            _ = path.parent().map(std::fs::create_dir_all);
            _ = editor.append_history(&path);
        }
    }
}

fn awaits_more(entry: &str) -> bool {
    match split_command(entry) {
        Some((word, argument)) => {
            matches!(command_named(word), Some(":type" | ":trace")) && is_unfinished(argument)
        }
        None => is_unfinished(entry),
    }
}

fn editor() -> Option<Editor<Vocabulary, FileHistory>> {
    // Prompts go to the terminal itself, and so stay out of results that are redirected.
    let config = Config::builder().behavior(Behavior::PreferTerm);
    let config = config.completion_type(CompletionType::List).max_history_size(HISTORY_LENGTH);
    let mut editor = Editor::with_config(config.ok()?.build()).ok()?;
    editor.set_helper(Some(Vocabulary::default()));
    _ = history_file().map(|path| editor.load_history(&path));
    Some(editor)
}

fn history_file() -> Option<PathBuf> {
    let chosen =
        std::env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
    let folder = chosen.or_else(|| Some(std::env::home_dir()?.join(".local/state")))?;
    Some(folder.join("bindery/history"))
}
