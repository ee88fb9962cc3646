//! The command line, one file for each command. Results go to standard output, and all else to
//! standard error.

mod add;
mod arguments;
mod build;
mod check;
mod compiling;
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
mod man;
mod manifest_edit;
mod merge;
mod new;
mod options;
mod output;
mod plug;
mod progress;
mod repl;
mod run;
mod session;
mod sizes;
mod standalone;
mod test;
mod update;
mod watch;
mod why;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::host::streams::{self, CLOSED_PIPE_STATUS};
use crate::stack;
use crate::store::executable::is_standalone;
use options::Global;
use session::{Exit, MISUSED, Outcome, Session};

/// Compiles source files to modules, links them by name, and runs the result.
#[derive(Parser)]
#[command(name = "bindery", version, arg_required_else_help = true)]
#[command(after_help = "Example:\n  bindery new shop && cd shop && bindery run\n\n\
        Exit status: 0 done; 1 a compile, link or manifest error; 2 wrong usage; 3 the program failed;\n\
        141 the output went to a pipe that was closed.")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    global: Global,
}

#[derive(Subcommand)]
#[command(defer = true)]
enum Command {
    /// Create a small project that is ready to run and test
    New(new::New),
    /// Build and run a project, or one .bind, .bmod, .wasm or .wat
    Run(run::Run),
    /// Report every compile and link error
    Check(check::Check),
    /// Compile and link, and with -o write a .bmod, a .wasm or an executable
    Build(build::Build),
    /// Merge WebAssembly modules into one, with the arguments of Binaryen's wasm-merge
    Merge(merge::Merge),
    /// Fill a component's imports with other components or stubs, with the arguments of wac plug
    Plug(plug::Plug),
    /// Run the `test` declarations, under the profile `test` if there is one
    Test(test::Test),
    /// Add a dependency to Linker.toml, and pin it if it is from git
    Add(add::Add),
    /// Move git dependencies to their newest commits, unless that breaks something or adds an effect
    Update(update::Update),
    /// Write a site with a page for each module, search, and a picture of their dependencies
    Doc(doc::WriteDocs),
    /// Print what fills each input, or the linked program as one expression
    Link(link::Link),
    /// Show a module's outputs and inputs, with their types and docs
    Interface(interface::ShowInterface),
    /// Show which modules depend on which, with cycles and effects marked
    Graph(graph::Graph),
    /// Say what fills an input and by which rule, or why a module is in the program
    Why(why::Why),
    /// Say whether NEW can replace OLD, change by change; exit 1 if it cannot
    Diff(diff::Diff),
    /// Type-check and evaluate one expression
    Eval(eval::Eval),
    /// Evaluate expressions one by one, with the project's modules at hand
    Repl(repl::Repl),
    /// Lay out source files in the standard style
    Fmt(fmt::Fmt),
    /// Serve an editor over standard input and output, by the Language Server Protocol
    Lsp(lsp::Lsp),
    /// Explain an error code, with an example that fails and how to mend it
    Explain(explain::Explain),
    /// Print a script that teaches a shell to complete bindery's commands and flags
    Completions(completions::Completions),
    /// Print the man page, in roff
    Man(man::Man),
}

/// Runs the `bindery` command on the process's arguments. In an executable that `build --exe` wrote, it
/// runs that program instead.
pub fn main() -> ExitCode {
    #[cfg(target_os = "linux")]
    stack::estimate_main_stack();
    streams::let_traces_end_the_process();
    let outcome = stack::with_room(if is_standalone() { standalone::run } else { parse_and_run });
    ExitCode::from(match outcome {
        _ if streams::has_met_closed_pipe() => CLOSED_PIPE_STATUS,
        Ok(()) => 0,
        Err(Exit(status)) => status,
    })
}

fn parse_and_run() -> Outcome {
    let Arguments { command, global } = arguments::parse().map_err(print_help_or_error)?;
    command.run(&Session::start(global)?)
}

/// Clap gives `--help` and `--version` as errors too, with the status 0.
fn print_help_or_error(error: clap::Error) -> Exit {
    _ = error.print().inspect_err(streams::note_write_error);
    if error.use_stderr() { MISUSED } else { Exit(0) }
}

impl Command {
    fn run(&self, session: &Session) -> Outcome {
        match self {
            Self::New(command) => command.run(session),
            Self::Run(command) => command.run(session),
            Self::Check(command) => command.run(session),
            Self::Build(command) => command.run(session),
            Self::Merge(command) => command.run(session),
            Self::Plug(command) => command.run(session),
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
            Self::Man(command) => command.run(session),
        }
    }
}
