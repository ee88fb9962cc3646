//! `bindery completions`.

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use super::Arguments;
use super::session::{Outcome, Session};

#[derive(Args)]
#[command(
    after_help = "Example:\n  bindery completions fish > ~/.config/fish/completions/bindery.fish"
)]
pub(super) struct Completions {
    /// The shell that will read the script
    shell: Shell,
}

impl Completions {
    pub fn run(&self, session: &Session) -> Outcome {
        // Gathered first, because the generator panics if its reader goes away.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Arguments::command(), "bindery", &mut script);
        session.print(String::from_utf8_lossy(&script).trim_end())
    }
}
