//! `bindery check`.

use clap::Args;

use super::session::{Outcome, Session};
use super::watch::{WatchFlag, watch};
use crate::diagnostic::count;
use crate::pipeline;
use crate::workspace::Workspace;

#[derive(Args)]
#[command(after_help = "Example:\n  bindery check --profile production --message-format json")]
pub(super) struct Check {
    #[command(flatten)]
    watch: WatchFlag,
}

impl Check {
    pub fn run(&self, session: &Session) -> Outcome {
        if self.watch.takes_over() {
            let root = session.root()?;
            return watch(session, |session| Ok(Workspace::open(&root, &session.options)));
        }
        let main = session.global.main.as_deref();
        let (compiled, diagnostics) =
            session.compile_and(session.project()?, |it| pipeline::check(it, main))?;
        session.report(&diagnostics, &compiled.sources)?;
        let unlinked =
            if main.is_some() || compiled.has_main() { "" } else { "; there is no `main` to link" };
        let modules = compiled.counts().1 + compiled.workspace.wasm_files.len();
        session.tell(&format!("checked {}{unlinked}", count(modules, "module")));
        Ok(())
    }
}
