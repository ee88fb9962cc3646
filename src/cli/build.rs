//! `bindery build`.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use clap::Args;

use super::output::{
    avoid_huge_pages, is_among, merge_and_report, module_file, unwritable, write_output,
};
use super::session::{Outcome, Session, not_a_bindery_program};
use super::sizes::size_table;
use super::watch::{WatchFlag, watch};
use crate::link::InstanceId;
use crate::link::ProgramExports;
use crate::pipeline::back_ends::{store_module, store_program};
use crate::pipeline::{self, Compiled, Linked};
use crate::store::bmod::{BMOD_EXTENSION, Bmod};
use crate::wasm::Merged;
use crate::workspace::{Workspace, is_wasm_path};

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
    /// Print the bytes of code and data that each WebAssembly module adds
    #[arg(long)]
    sizes: bool,
    /// Print the time of each phase, and how many modules were compiled
    #[arg(long)]
    timings: bool,
    #[command(flatten)]
    watch: WatchFlag,
}

/// What a build has made, before any of it is written.
enum Built {
    Nothing,
    Stored(Vec<u8>),
    Merged(Merged),
}

impl Build {
    pub fn run(&self, session: &Session) -> Outcome {
        if self.sizes && self.output.as_deref().is_some_and(|path| !is_wasm_path(path)) {
            return Err(session.misuse("--sizes is for WebAssembly; give -o a .wasm or a .wat"));
        }
        if self.watch.takes_over() {
            let root = session.root()?;
            return watch(session, |session| Ok(Workspace::open(&root, &session.options)));
        }
        if self.merges() {
            avoid_huge_pages();
        }
        let start = Instant::now();
        let mut workspace = session.progress.phase("read files", || session.project())?;
        self.module.iter().for_each(|module| workspace.request(module));
        let (compiled, built) =
            session.compile_and(workspace, |compiled| self.link(session, compiled))?;
        if self.timings {
            tell_timings(session, &compiled, start.elapsed());
        }
        self.write(session, built?)
    }

    fn merges(&self) -> bool {
        self.sizes || self.output.as_deref().is_some_and(is_wasm_path)
    }

    fn writes_text(&self) -> bool {
        let extension = self.output.as_deref().and_then(Path::extension);
        extension.is_some_and(|extension| !extension.eq_ignore_ascii_case("wasm"))
    }

    fn link(&self, session: &Session, compiled: &Arc<Compiled>) -> Outcome<Built> {
        let (sources, main) = (&compiled.sources, session.global.main.as_deref());
        if self.module.is_none() && self.output.is_none() && !self.sizes {
            let diagnostics = match main.is_some() || compiled.has_main() {
                true => pipeline::executable(compiled, main).1,
                false => pipeline::check(compiled, None),
            };
            return session.report(&diagnostics, sources).map(|()| Built::Nothing);
        }
        let linked = pipeline::link(compiled);
        let module = self.module.as_ref().map(|name| session.module(&linked, name)).transpose()?;
        if self.merges() {
            self.merge(session, &linked, module).map(Built::Merged)
        } else {
            self.store(session, &linked, module)
        }
    }

    fn merge(
        &self,
        session: &Session,
        linked: &Linked,
        module: Option<InstanceId>,
    ) -> Outcome<Merged> {
        let mut debug = linked.workspace().debug_options();
        debug.is_for_text = self.writes_text();
        if let Some(path) = &self.output {
            refuse_to_replace_input(session, &linked.compiled, path)?;
            if debug.writes_source_map && !debug.is_for_text {
                refuse_to_replace_input(session, &linked.compiled, &source_map_path(path))?;
                debug.source_map_url = Some(url_beside(&source_map_path(path)));
            }
        }
        let planned = match module {
            Some(module) => {
                linked.plan_wasm(ProgramExports::of_module(&linked.link.instances, module))
            }
            None => linked.plan_main(session.global.main.as_deref()),
        };
        session.report(&planned.diagnostics, linked.sources())?;
        merge_and_report(session, linked, &planned, debug)
    }

    fn store(
        &self,
        session: &Session,
        linked: &Linked,
        module: Option<InstanceId>,
    ) -> Outcome<Built> {
        if let Some(module) = module {
            session.report(&linked.binding_errors(module), linked.sources())?;
        }
        let Some(path) = &self.output else { return Ok(Built::Nothing) };
        let stored = match module {
            Some(module) => store_module(linked, module),
            None => {
                let planned = session.plan(linked, None)?;
                let main = planned.main.ok_or_else(|| session.reject(not_a_bindery_program()))?;
                store_program(linked, &planned.plan, main)
            }
        };
        let stored = stored.map_err(|error| session.refuse(&[*error], linked.sources()))?;
        refuse_to_replace_other_kind(session, path)?;
        Ok(Built::Stored(stored.to_bytes()))
    }

    fn write(&self, session: &Session, built: Built) -> Outcome {
        match (&built, &self.output) {
            (Built::Stored(bytes), Some(path)) => write_output(session, path, bytes)?,
            (Built::Merged(merged), Some(path)) => {
                write_output(session, path, &module_file(session, merged, self.writes_text())?)?;
                if let Some(map) = &merged.source_map {
                    write_output(session, &source_map_path(path), map)?;
                }
            }
            (Built::Nothing, _) | (_, None) => {}
        }
        match built {
            Built::Merged(merged) if self.sizes => session.print(&size_table(&merged)),
            _ => Ok(()),
        }
    }
}

fn source_map_path(module: &Path) -> PathBuf {
    module.with_added_extension("map")
}

/// The relative URL of a file, as seen from another in its folder.
fn url_beside(file: &Path) -> String {
    let name = file.file_name().unwrap_or_default().as_encoded_bytes();
    let escape = |&byte: &u8| match byte.is_ascii_alphanumeric() || b"-._~".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    name.iter().map(escape).collect()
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
        && path.extension().is_none_or(|extension| extension != BMOD_EXTENSION)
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
