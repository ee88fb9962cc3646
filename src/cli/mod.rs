//! The command line, one file for each command. Results go to standard output, and all else to
//! standard error.

mod add;
mod build;
mod check;
mod completions;
mod diff;
mod doc;
mod eval;
mod explain;
mod fetching;
mod fmt;
mod graph;
mod interface;
mod link;
mod lsp;
mod merge;
mod new;
mod options;
mod output;
mod progress;
mod repl;
mod run;
mod session;
mod test;
mod update;
mod watch;
mod why;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::diagnostic::limits;
use options::Global;
use session::{Outcome, Session};

/// Compiles source files to modules, links them by name, and runs the result.
#[derive(Parser)]
#[command(name = "bindery", version, arg_required_else_help = true)]
#[command(after_help = "Example:\n  bindery new shop && cd shop && bindery run\n\n\
        Exit status: 0 done; 1 a compile, link or manifest error; 2 wrong usage; 3 the program failed.")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    global: Global,
}

#[derive(Subcommand)]
enum Command {
    New(new::New),
    Run(run::Run),
    Check(check::Check),
    Build(build::Build),
    Merge(merge::Merge),
    Test(test::Test),
    Add(add::Add),
    Update(update::Update),
    Doc(doc::WriteDocs),
    Link(link::Link),
    Interface(interface::ShowInterface),
    Graph(graph::Graph),
    Why(why::Why),
    Diff(diff::Diff),
    Eval(eval::Eval),
    Repl(repl::Repl),
    Fmt(fmt::Fmt),
    Lsp(lsp::Lsp),
    Explain(explain::Explain),
    Completions(completions::Completions),
}

/// Runs the `bindery` command on the process's arguments.
pub fn main() -> ExitCode {
    limits::with_room(parse_and_run)
}

fn parse_and_run() -> ExitCode {
    let matches =
        Arguments::command().color(options::early_color_choice()).get_matches_from(arguments());
    let Arguments { command, global } =
        Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let outcome = Session::start(global).and_then(|session| command.run(&session));
    ExitCode::from(outcome.map_or_else(|exit| exit.0, |()| 0))
}

/// The process's arguments, with those of `merge` in clap's spelling.
fn arguments() -> Vec<OsString> {
    let mut arguments: Vec<_> = std::env::args_os().collect();
    let is_command = |at: &usize| {
        let is_value = arguments[at - 1].to_str().is_some_and(|it| {
            let takes_value = !it.contains('=') && !["--locked", "--offline"].contains(&it);
            takes_value && (it.starts_with("--") || it == "-C")
        });
        !is_value && !arguments[*at].as_encoded_bytes().starts_with(b"-")
    };
    if let Some(at) = (1..arguments.len()).find(is_command).filter(|&at| arguments[at] == "merge") {
        let rest = merge::respell(arguments.split_off(at + 1));
        arguments.extend(rest);
    }
    arguments
}

impl Command {
    fn run(&self, session: &Session) -> Outcome {
        match self {
            Self::New(command) => command.run(session),
            Self::Run(command) => command.run(session),
            Self::Check(command) => command.run(session),
            Self::Build(command) => command.run(session),
            Self::Merge(command) => command.run(session),
            Self::Test(command) => command.run(session),
            Self::Add(command) => command.run(session),
            Self::Update(command) => command.run(session),
            Self::Doc(command) => command.run(session),
            Self::Link(command) => command.run(session),
            Self::Interface(command) => command.run(session),
            Self::Graph(command) => command.run(session),
            Self::Why(command) => command.run(session),
            Self::Diff(command) => command.run(session),
            Self::Eval(command) => command.run(session),
            Self::Repl(command) => command.run(session),
            Self::Fmt(command) => command.run(session),
            Self::Lsp(command) => command.run(session),
            Self::Explain(command) => command.run(session),
            Self::Completions(command) => command.run(session),
        }
    }
}
