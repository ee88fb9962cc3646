//! `bindery repl`.
//!
//! The REPL uses the ordinary compiler. Each entry is written, with the earlier declarations that
//! it needs, into a [`scratch`] module, which is compiled and linked with the project like any
//! other.
//!
//! An entry goes through [`input`] (gathering lines), [`entry`] (parsing), [`memory`] (resolving
//! its names), [`scratch`] and [`build`]. [`state`] drives those steps.

mod build;
mod completion;
mod docs;
mod entry;
mod input;
mod memory;
mod scratch;
mod state;
mod statement;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use clap::Args;

use super::options::LimitFlags;
use super::session::{CLOSED_PIPE, Outcome, Session};
use crate::diagnostic::{Code, Diagnostic};
use crate::host::{Interrupt, streams};
use input::LineSource;
use state::ReplState;

/// A command may be abbreviated to any prefix. The first in this list that matches is chosen.
const COMMANDS: [&str; 7] = [":type", ":trace", ":doc", ":interface", ":reload", ":help", ":quit"];

const HELP: &str = "\
EXPRESSION          evaluate it, and perform it if it is an action
NAME <- ACTION      perform it once, and keep its result; `<-?` keeps what an `Ok` holds
let, type, alias    declare something for the entries that follow
use MODULE          name a module; `list.map` and the project's modules need no `use`
:type EXPRESSION    show its type
:trace EXPRESSION   show each step of its reduction
:doc NAME           show the declaration and the docs of an output, a type or a module
:interface MODULE   show a module's outputs and inputs
:reload             read the project's files again
:quit               leave, as Ctrl-D does

An unfinished entry goes on in the next line, and an empty line ends it.
Tab completes a name. Ctrl-C stops an evaluation.";

/// The status that shells give to a process which Ctrl-C ended.
const INTERRUPTED: i32 = 130;

#[derive(Args)]
#[command(
    after_help = "Examples:\n  bindery repl --profile test\n  echo ':type list.map' | bindery repl"
)]
pub(super) struct Repl {
    #[command(flatten)]
    limits: LimitFlags,
}

/// What comes after an entry, whether or not it succeeded.
enum Next {
    Continue,
    Quit(Outcome),
}

impl Repl {
    pub fn run(&self, session: &Session) -> Outcome {
        let mut input = LineSource::open();
        let mut state = ReplState::start(session, self.limits, input.is_terminal())?;
        let is_busy = catch_ctrl_c(state.host.interrupt.clone(), input.is_terminal());
        if input.is_terminal() {
            let version = env!("CARGO_PKG_VERSION");
            session.tell(&format!("Bindery {version}. `:help` lists the commands; Ctrl-D leaves."));
        }
        while let Some(entry) = input.entry(&mut state)? {
            // A Ctrl-C that came too late for the last entry is not meant for this one.
            _ = state.host.interrupt.check();
            is_busy.store(true, Ordering::Relaxed);
            match respond(&mut state, entry.trim_end()) {
                _ if streams::has_met_closed_pipe() => return Err(CLOSED_PIPE),
                Ok(Next::Quit(outcome)) => return outcome,
                Ok(Next::Continue) | Err(_) => is_busy.store(false, Ordering::Relaxed),
            }
        }
        Ok(())
    }
}

/// Installs the Ctrl-C handler, and returns a flag to set while an entry is being evaluated. Ctrl-C
/// then interrupts that entry. At other times a terminal's line editor handles Ctrl-C itself, and a
/// REPL that reads a pipe exits.
fn catch_ctrl_c(interrupt: Interrupt, is_terminal: bool) -> Arc<AtomicBool> {
    let is_busy = Arc::new(AtomicBool::new(false));
    let shared = is_busy.clone();
    // If there can be no handler, Ctrl-C keeps its usual meaning.
    _ = ctrlc::set_handler(move || match is_terminal || shared.load(Ordering::Relaxed) {
        true => interrupt.0.store(true, Ordering::Relaxed),
        false => std::process::exit(INTERRUPTED),
    });
    is_busy
}

fn respond(state: &mut ReplState, entry: &str) -> Outcome<Next> {
    let session = state.session;
    let Some((word, argument)) = split_command(entry) else { return state.enter(entry) };
    let refuse = |problem: String| {
        let error = Diagnostic::new(Code::Syntax, problem).suggest(word, COMMANDS);
        Err(session.reject(error.help("`:help` lists the commands")))
    };
    match (command_named(word), argument) {
        (Some(":quit"), "") => return Ok(Next::Quit(Ok(()))),
        (Some(":help"), _) => session.print(HELP),
        (Some(":reload"), "") => state.reload(),
        (Some(command @ (":quit" | ":reload")), _) => refuse(format!("`{command}` stands alone")),
        (Some(":interface"), "") => refuse("`:interface` needs a module's name".to_owned()),
        (Some(":doc"), "") => refuse("`:doc` needs a name, like `list.map`".to_owned()),
        (Some(command), "") => refuse(format!("`{command}` needs an expression")),
        (Some(":interface"), module) => state.show_interface(module),
        (Some(":type"), expression) => state.show_type(expression, ""),
        (Some(":doc"), name) => state.show_doc(name),
        (Some(":trace"), expression) => state.show_trace(expression),
        _ => refuse(format!("there is no command `{word}`")),
    }
    .map(|()| Next::Continue)
}

/// The first word and the rest, if the entry is a command. `::` is an operator.
fn split_command(entry: &str) -> Option<(&str, &str)> {
    let entry = entry.trim_start();
    let (word, argument) = entry.split_once(char::is_whitespace).unwrap_or((entry, ""));
    (word.starts_with(':') && !word.starts_with("::")).then(|| (word, argument.trim()))
}

fn command_named(word: &str) -> Option<&'static str> {
    COMMANDS.into_iter().find(|command| word.len() > 1 && command.starts_with(word))
}
