//! `bindery build`.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use clap::Args;

use super::session::{Outcome, REJECTED, Session};
use crate::diagnostic::{Code, Diagnostic};
use crate::pipeline::back_ends::{store_module, store_program};
use crate::pipeline::{self, Compiled};
use crate::store::bmod::{BMOD_EXTENSION, Bmod};
use crate::store::files::write_atomically;

/// Compile and link, and with -o write a .bmod
#[derive(Args)]
#[command(after_help = "Example:\n  bindery build --module pricing -o pricing.bmod")]
pub(super) struct Build {
    /// Build this module alone, with its inputs still open
    #[arg(long, value_name = "MODULE")]
    module: Option<String>,
    /// Write the result to this .bmod file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Print the time of each phase, and how many modules were compiled
    #[arg(long)]
    timings: bool,
}

impl Build {
    pub fn run(&self, session: &Session) -> Outcome {
        let mut workspace = session.progress.phase("read files", || session.project())?;
        self.module.iter().for_each(|module| workspace.request(module));
        let compiled = session.compile(workspace)?;
        let stored = session.progress.phase("link modules", || self.link(session, &compiled));
        if self.timings {
            tell_timings(session, &compiled);
        }
        stored?
            .zip(self.output.as_deref())
            .map_or(Ok(()), |(stored, path)| write(session, &stored, path))
    }

    fn link(&self, session: &Session, compiled: &Arc<Compiled>) -> Outcome<Option<Bmod>> {
        let stored = match &self.module {
            Some(name) => {
                let linked = pipeline::link(compiled);
                let module = session.module(&linked, name)?;
                session.report(&linked.binding_errors(module), &compiled.sources)?;
                self.output.as_ref().map(|_| store_module(&linked, module))
            }
            None if self.output.is_none()
                && session.global.main.is_none()
                && !compiled.has_main() =>
            {
                return session
                    .report(&pipeline::check(compiled, None), &compiled.sources)
                    .map(|()| None);
            }
            None if self.output.is_none() => {
                return session.executable(compiled, None).map(|_| None);
            }
            None => {
                let linked = pipeline::link(compiled);
                let planned = session.plan(&linked, None)?;
                Some(store_program(&linked, &planned.plan, planned.main.ok_or(REJECTED)?))
            }
        };
        stored.transpose().map_err(|error| session.refuse(&[*error], &compiled.sources))
    }
}

fn tell_timings(session: &Session, compiled: &Compiled) {
    let phases = session.progress.timings();
    let total: Duration = phases.iter().map(|(_, time)| *time).sum();
    for (phase, time) in phases.into_iter().chain([("total", total)]) {
        session.tell(&format!("{phase:<18}{:>9.1} ms", time.as_secs_f64() * 1000.0));
    }
    let (fresh, all) = compiled.counts();
    session.tell(&format!("compiled {fresh} of {all} modules"));
}

fn write(session: &Session, stored: &Bmod, path: &Path) -> Outcome {
    let refuse = |reason: String, advice: &str| {
        session.reject(
            Diagnostic::new(Code::File, format!("cannot write {}: {reason}", path.display()))
                .help(advice),
        )
    };
    if path.is_file()
        && path.extension().is_none_or(|it| it != BMOD_EXTENSION)
        && Bmod::read(path, "").is_err()
    {
        return Err(refuse(
            "it exists, and is no .bmod".to_owned(),
            "choose a name that ends in `.bmod`",
        ));
    }
    write_atomically(path, &stored.to_bytes()).map_err(|cause| {
        refuse(cause.to_string(), "check that its folder exists, can be written to, and has room")
    })
}
