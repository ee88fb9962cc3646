//! `bindery lsp`.

use clap::Args;

use super::session::{Outcome, REJECTED, Session};

#[derive(Args)]
#[command(after_help = "Example:\n  bindery lsp --stdio")]
pub(super) struct Lsp {
    /// Accepted because some editors pass it; there is no other transport
    #[arg(long)]
    stdio: bool,
}

impl Lsp {
    pub fn run(&self, session: &Session) -> Outcome {
        crate::lsp::serve(&session.options, session.global.main.as_deref()).map_err(|reason| {
            session.tell(&format!("the language server stopped: {reason}"));
            REJECTED
        })
    }
}
