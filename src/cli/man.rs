//! `bindery man`. The page is made from the same definitions as `--help`, so the two cannot disagree.

use clap::{Arg, Args, Command, CommandFactory};

use super::Arguments;
use super::session::{Outcome, Session};

#[derive(Args)]
#[command(after_help = "Example:\n  bindery man > ~/.local/share/man/man1/bindery.1")]
pub(super) struct Man {}

const ENVIRONMENT: [(&str, &str); 2] = [
    (
        "BINDERY_HOME",
        "Where git dependencies and compiled WebAssembly are kept. It may be deleted.",
    ),
    ("NO_COLOR", "Turns colour off, unless --color says otherwise."),
];

impl Man {
    pub fn run(&self, session: &Session) -> Outcome {
        let mut bindery = Arguments::command();
        bindery.build();
        let mut page = vec![
            format!(r#".TH BINDERY 1 "" "bindery {}""#, env!("CARGO_PKG_VERSION")),
            ".nh\n.ad l".to_owned(),
            format!(".SH NAME\nbindery \\- {}", escape(env!("CARGO_PKG_DESCRIPTION"))),
            format!(".SH SYNOPSIS\n{}", usage(&bindery)),
            format!(".SH DESCRIPTION\n{}", summary(&bindery)),
            examples(&bindery),
            ".SH OPTIONS".to_owned(),
        ];
        page.extend(bindery.get_arguments().map(argument));
        page.push(".SH COMMANDS".to_owned());
        for command in bindery.get_subcommands().filter(|command| command.get_name() != "help") {
            page.push(format!(
                ".SS {}\n{}\n.PP\n{}",
                command.get_name(),
                usage(command),
                summary(command)
            ));
            let is_own =
                |arg: &&Arg| !arg.is_global_set() && !arg.is_hide_set() && arg.get_id() != "help";
            page.extend(command.get_arguments().filter(is_own).map(argument));
            page.push(examples(command));
        }
        page.push(".SH ENVIRONMENT".to_owned());
        page.extend(
            ENVIRONMENT.map(|(name, meaning)| format!(".TP\n.B {name}\n{}", escape(meaning))),
        );
        session.print(&page.join("\n"))
    }
}

fn summary(command: &Command) -> String {
    escape(&format!("{}.", command.get_about().unwrap_or_default()))
}

fn usage(command: &Command) -> String {
    let usage = command.clone().render_usage().to_string();
    format!("\\fB{}\\fR", escape(usage.trim_start_matches("Usage: ")))
}

/// What `--help` shows last, with its lines kept as they are.
fn examples(command: &Command) -> String {
    format!(".PP\n.nf\n{}\n.fi", escape(&command.get_after_help().unwrap_or_default().to_string()))
}

fn argument(argument: &Arg) -> String {
    let short = argument.get_short().filter(|_| argument.get_long().is_some());
    let short = short.map(|letter| format!("-{letter}, ")).unwrap_or_default();
    let mut help = argument.get_help().unwrap_or_default().to_string();
    let values = argument.get_possible_values();
    if argument.get_action().takes_values() && !values.is_empty() {
        help += &format!(
            " (one of {})",
            Vec::from_iter(values.iter().map(|it| it.get_name())).join(", ")
        );
    }
    format!(".TP\n\\fB{}\\fR\n{}", escape(&format!("{short}{argument}")), escape(&help))
}

/// roff reads a line that starts with `.` or `'` as a request, and sets `-` and quotes as typography.
fn escape(text: &str) -> String {
    let text =
        text.replace('\\', "\\e").replace('-', "\\-").replace('`', "\\(ga").replace('\'', "\\(aq");
    let guard =
        |line: &str| if line.starts_with('.') { format!("\\&{line}") } else { line.to_owned() };
    Vec::from_iter(text.lines().map(guard)).join("\n")
}
