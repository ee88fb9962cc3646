//! Reading the process's arguments, where clap needs help with them.

use std::ffi::OsString;
use std::path::Path;

use clap::{ColorChoice, CommandFactory, FromArgMatches, Parser};

use super::options::Global;
use super::run::Run;
use super::{Arguments, Command, merge};

pub(super) fn parse() -> Result<Arguments, clap::Error> {
    let words = respell(as_bindery(std::env::args_os().collect()));
    if let Some(arguments) = parse_as_run(&words) {
        return Ok(arguments);
    }
    let matches = Arguments::command().color(color_choice(&words)).try_get_matches_from(words)?;
    Arguments::from_arg_matches(&matches)
}

/// Under the name `wasm-merge`, as through a link, the binary is `bindery merge`.
fn as_bindery(mut words: Vec<OsString>) -> Vec<OsString> {
    let name = words.first().and_then(|program| Path::new(program).file_stem());
    if name.is_some_and(|name| name == "wasm-merge") {
        words.splice(..1, ["bindery".into(), "merge".into()]);
    }
    words
}

/// The flags of `run`, as if there were no other command.
#[derive(Parser)]
#[command(disable_help_flag = true)]
struct RunAlone {
    #[command(flatten)]
    run: Run,
    #[command(flatten)]
    global: Global,
}

/// A fast path for `bindery run`. Building the parser for every command would take a tenth of a
/// short run. Returns `None` for help and errors, which the full parser handles.
fn parse_as_run(words: &[OsString]) -> Option<Arguments> {
    let (before, after) = match words {
        [_, command, rest @ ..] if command == "run" => (&words[..1], rest),
        [_, flag, _, command, rest @ ..] if flag == "-C" && command == "run" => (&words[..3], rest),
        _ => return None,
    };
    let RunAlone { run, global } = RunAlone::try_parse_from(before.iter().chain(after)).ok()?;
    Some(Arguments { command: Command::Run(run), global })
}

/// Rewrites the arguments for clap. Every `--set` moves after the command, because clap drops those
/// before it if another follows. The arguments of `merge` are converted to clap's spelling.
fn respell(words: Vec<OsString>) -> Vec<OsString> {
    let (mut before, mut settings) = (Vec::from_iter(words.first().cloned()), vec![]);
    let mut rest = words.get(1..).unwrap_or_default();
    while let Some(length) = flag_length(rest) {
        let flag = rest.split_off(..length).expect("the flag is that long");
        let is_setting = flag[0] == "--set" || flag[0].as_encoded_bytes().starts_with(b"--set=");
        if is_setting { &mut settings } else { &mut before }.extend_from_slice(flag);
    }
    match rest {
        [command, rest @ ..] if command == "merge" => {
            [before, vec![command.clone()], settings, merge::respell(rest)].concat()
        }
        [command, rest @ ..] if command != "help" => {
            [before, vec![command.clone()], settings, rest.to_vec()].concat()
        }
        _ => words,
    }
}

/// How many words the first flag has, with its value. `None` if they start with no flag.
fn flag_length(words: &[OsString]) -> Option<usize> {
    let flag = words.first()?.to_string_lossy();
    let is_switch = flag == "--locked" || flag == "--offline";
    let takes_value = flag == "-C" || (flag.starts_with("--") && !flag.contains('=') && !is_switch);
    flag.starts_with('-').then_some(if takes_value { words.len().min(2) } else { 1 })
}

/// `--color`, read ahead of the other arguments, because parsing those may print help or an error.
fn color_choice(words: &[OsString]) -> ColorChoice {
    let words = words.iter().map(|word| word.to_string_lossy());
    let words = Vec::from_iter(words.take_while(|word| word != "--"));
    let choice = words.windows(2).find_map(|pair| match &*pair[0] {
        "--color" => Some(&*pair[1]),
        _ => pair[1].strip_prefix("--color="),
    });
    choice.and_then(|choice| choice.parse().ok()).unwrap_or_default()
}
