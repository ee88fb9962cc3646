//! `bindery build`.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use clap::Args;

use super::output::{avoid_huge_pages, is_among, merged_bytes, unwritable, write_output};
use super::session::{Outcome, Session, not_a_bindery_program};
use crate::pipeline::back_ends::{store_module, store_program};
use crate::pipeline::{self, Compiled};
use crate::store::bmod::{BMOD_EXTENSION, Bmod};
use crate::workspace::is_wasm_path;

#[derive(Args)]
#[command(
    after_help = "Examples:\n  bindery build -o app.wasm\n  bindery build --module pricing -o pricing.bmod"
)]
pub(super) struct Build {
    /// Build this module alone, with its inputs still open
    #[arg(long, value_name = "MODULE")]
    module: Option<String>,
    /// Write the result to this .bmod, .wasm or .wat file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Print the time of each phase, and how many modules were compiled
    #[arg(long)]
    timings: bool,
}

impl Build {
    pub fn run(&self, session: &Session) -> Outcome {
        if self.output.as_deref().is_some_and(is_wasm_path) {
            avoid_huge_pages();
        }
        let start = Instant::now();
        let mut workspace = session.progress.phase("read files", || session.project())?;
        self.module.iter().for_each(|module| workspace.request(module));
        let (compiled, built) = session.compile_and(workspace, |it| self.link(session, it))?;
        if self.timings {
            tell_timings(session, &compiled, start.elapsed());
        }
        built?.map_or(Ok(()), |(bytes, path)| write_output(session, path, &bytes))
    }

    /// What to write where, if anything.
    fn link(
        &self,
        session: &Session,
        compiled: &Arc<Compiled>,
    ) -> Outcome<Option<(Vec<u8>, &Path)>> {
        let (sources, main) = (&compiled.sources, session.global.main.as_deref());
        if self.module.is_none() && self.output.is_none() {
            let diagnostics = match main.is_some() || compiled.has_main() {
                true => pipeline::executable(compiled, main).1,
                false => pipeline::check(compiled, None),
            };
            return session.report(&diagnostics, sources).map(|()| None);
        }
        let linked = pipeline::link(compiled);
        let module = self.module.as_ref().map(|name| session.module(&linked, name)).transpose()?;
        let output = self.output.as_deref();
        if let Some(path) = output.filter(|path| is_wasm_path(path)) {
            refuse_to_replace_input(session, compiled, path)?;
            let planned = match module {
                Some(module) => linked.plan_wasm(linked.linker.own_exports(module)),
                None => linked.plan_main(main),
            };
            session.report(&planned.diagnostics, sources)?;
            let is_text = path.extension().is_some_and(|it| !it.eq_ignore_ascii_case("wasm"));
            return Ok(Some((merged_bytes(session, &linked, &planned, is_text)?, path)));
        }
        module
            .iter()
            .try_for_each(|&module| session.report(&linked.binding_errors(module), sources))?;
        let Some(path) = output else { return Ok(None) };
        let stored = match module {
            Some(module) => store_module(&linked, module),
            None => {
                let planned = session.plan(&linked, None)?;
                let main = planned.main.ok_or_else(|| session.reject(not_a_bindery_program()))?;
                store_program(&linked, &planned.plan, main)
            }
        };
        let stored = stored.map_err(|error| session.refuse(&[*error], sources))?;
        refuse_to_replace_other_kind(session, path)?;
        Ok(Some((stored.to_bytes(), path)))
    }
}

/// The total can be less than the sum, since a large cache is saved during the link.
fn tell_timings(session: &Session, compiled: &Compiled, total: Duration) {
    for (phase, time) in session.progress.timings().into_iter().chain([("total", total)]) {
        session.tell(&format!("{phase:<18}{:>9.1} ms", time.as_secs_f64() * 1000.0));
    }
    let (fresh, all) = compiled.counts();
    session.tell(&format!("compiled {fresh} of {all} modules"));
}

fn refuse_to_replace_other_kind(session: &Session, path: &Path) -> Outcome {
    if path.is_file()
        && path.extension().is_none_or(|it| it != BMOD_EXTENSION)
        && Bmod::read(path, "").is_err()
    {
        return Err(unwritable(
            session,
            path,
            "it exists, and is no .bmod",
            "choose a name that ends in `.bmod`",
        ));
    }
    Ok(())
}

fn refuse_to_replace_input(session: &Session, compiled: &Compiled, path: &Path) -> Outcome {
    if is_among(path, compiled.workspace.module_paths()) {
        return Err(unwritable(
            session,
            path,
            "it is one of the project's modules",
            "choose another name",
        ));
    }
    Ok(())
}
