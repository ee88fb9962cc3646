//! `bindery build`.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::Args;

use super::session::{Outcome, REJECTED, Session};
use crate::diagnostic::{Code, Diagnostic};
use crate::project::bmod::{Stored, store_module, store_program};
use crate::project::files::write_atomically;
use crate::project::{self, STORED_EXTENSION};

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
        let start = Instant::now();
        let mut workspace = session.project()?;
        self.module.iter().for_each(|module| workspace.request(module));
        let reading = start.elapsed();
        let build = session.build(workspace)?;
        let start = Instant::now();
        let stored = self.link(session, &build);
        if self.timings {
            let phases = [
                &[("read files", reading)],
                &build.timings[..],
                &[("link modules", start.elapsed())],
            ]
            .concat();
            let total: Duration = phases.iter().map(|(_, time)| *time).sum();
            for (phase, time) in phases.into_iter().chain([("total", total)]) {
                session.tell(&format!("{phase:<18}{:>9.1} ms", time.as_secs_f64() * 1000.0));
            }
            let (compiled, all) = build.compiled();
            session.tell(&format!("compiled {compiled} of {all} modules"));
        }
        stored?
            .zip(self.output.as_deref())
            .map_or(Ok(()), |(stored, path)| write(session, &stored, path))
    }

    fn link(&self, session: &Session, build: &project::Build) -> Outcome<Option<Stored>> {
        let stored = match &self.module {
            Some(name) => {
                let module = session.module(build, name)?;
                session.report(&build.binding_errors(module), &build.sources)?;
                self.output.as_ref().map(|_| store_module(build, module))
            }
            None if self.output.is_none() && session.global.main.is_none() && !build.has_main() => {
                return session.report(&build.check_quickly(None), &build.sources).map(|()| None);
            }
            None if self.output.is_none() => return session.executable(build, None).map(|_| None),
            None => {
                let linked = session.link(build, None)?;
                let main = linked.main.ok_or(REJECTED)?;
                Some(store_program(build, &linked.plan, main))
            }
        };
        stored
            .transpose()
            .map_err(|error| session.report(&[*error], &build.sources).err().unwrap_or(REJECTED))
    }
}

fn write(session: &Session, stored: &Stored, path: &Path) -> Outcome {
    let refuse = |reason: String, advice: &str| {
        session.reject(
            Diagnostic::new(Code::File, format!("cannot write {}: {reason}", path.display()))
                .help(advice),
        )
    };
    if path.is_file()
        && path.extension().is_none_or(|it| it != STORED_EXTENSION)
        && Stored::read(path, "").is_err()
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
