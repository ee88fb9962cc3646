//! `bindery build`.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use clap::Args;

use super::output::{
    avoid_huge_pages, is_among, merge_and_report, module_file, unwritable, write_executable_output,
    write_output,
};
use super::session::{Outcome, Session};
use super::sizes::size_table;
use super::standalone;
use super::watch::{WatchFlag, watch};
use crate::diagnostic::{Code, Diagnostic, limits};
use crate::link::{InstanceId, ProgramExports};
use crate::pipeline::back_ends::{store_module, store_program};
use crate::pipeline::{self, Compiled, Linked};
use crate::store::bmod::{BMOD_EXTENSION, Bmod};
use crate::store::executable::is_native_binary;
use crate::wasm::Merged;
use crate::workspace::{Options, Workspace, is_wasm_path};

#[derive(Args)]
#[command(after_help = "Examples:\n  bindery build --exe -o tool\n  bindery build -o app.wasm\n  \
                  bindery build --package -o markup.bmod\n  bindery build --module pricing -o pricing.bmod")]
pub(super) struct Build {
    /// Build this module alone, with its inputs still open
    #[arg(long, value_name = "MODULE")]
    module: Option<String>,
    /// Write an executable for this system, which needs no Bindery to run
    #[arg(long, requires = "output", conflicts_with_all = ["module", "package", "sizes"])]
    exe: bool,
    /// Write a .bmod with the sources of the whole package, for other projects to depend on
    #[arg(long, requires = "output", conflicts_with_all = ["module", "sizes"])]
    package: bool,
    /// Write the result to this .bmod, .wasm or .wat file, or to this executable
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
    Executable(Vec<u8>),
    Merged(Merged),
}

impl Build {
    pub fn run(&self, session: &Session) -> Outcome {
        if let Some(problem) = self.misuse(session) {
            return Err(session.misuse(problem));
        }
        let root = session.root()?;
        let open = |session: &Session| {
            Workspace::open(
                &root,
                &Options { reads_source_maps: self.package, ..session.options.clone() },
            )
        };
        if self.watch.takes_over() {
            return watch(session, |session| Ok(open(session)));
        }
        if self.merges() {
            avoid_huge_pages();
        }
        let start = Instant::now();
        let mut workspace = session.progress.phase("read files", || open(session));
        self.module.iter().for_each(|module| workspace.request(module));
        let (compiled, built) =
            session.compile_and(workspace, |compiled| self.link(session, compiled))?;
        if self.timings {
            tell_timings(session, &compiled, start.elapsed());
        }
        self.write(session, built?)
    }

    /// What is wrong with the flags, where clap cannot tell.
    fn misuse(&self, session: &Session) -> Option<&'static str> {
        let (output, global) = (self.output.as_deref()?, &session.global);
        let changes_link =
            global.profile.is_some() || global.main.is_some() || !global.set.is_empty();
        if self.sizes && !is_wasm_path(output) {
            Some("--sizes is for WebAssembly; give -o a .wasm or a .wat")
        } else if self.exe && (is_wasm_path(output) || is_named_bmod(output)) {
            Some("--exe writes no .bmod, .wasm or .wat; give -o the name of the command")
        } else if self.package && is_wasm_path(output) {
            Some("--package writes a .bmod; give -o a name that ends in `.bmod`")
        } else if self.package && changes_link {
            Some(
                "a package is stored as its manifest is written, so --package takes no --profile, --set or --main",
            )
        } else {
            None
        }
    }

    /// Windows runs only a file whose name ends in `.exe`.
    fn output_path(&self) -> Option<PathBuf> {
        let (path, extension) = (self.output.clone()?, std::env::consts::EXE_EXTENSION);
        let lacks_extension =
            path.extension().is_none_or(|own| !own.eq_ignore_ascii_case(extension));
        Some(if self.exe && lacks_extension { path.with_added_extension(extension) } else { path })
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
        if let Some(path) = self.output_path().filter(|_| self.exe) {
            refuse_to_replace_other_than_program(session, &path)?;
            return standalone::build(session, compiled).map(Built::Executable);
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
        let refuse = |error: Box<Diagnostic>| session.refuse(&[*error], linked.sources());
        let bytes = if self.package {
            session.report(&linked.check_as_dependency(), linked.sources())?;
            refuse_to_replace_input(session, &linked.compiled, path)?;
            linked.workspace().pack(false).to_bytes()
        } else if let Some(module) = module {
            store_module(linked, module).map_err(refuse)?.to_bytes()
        } else {
            let (planned, main) = (session.plan(linked, None)?, session.global.main.as_deref());
            store_program(linked, &planned, main).map_err(refuse)?.to_bytes()
        };
        if bytes.len() > limits::BMOD_BYTES {
            let message =
                format!("the .bmod would be larger than {} MiB", limits::BMOD_BYTES >> 20);
            let advice = "strip its WebAssembly, or store fewer modules in one file";
            return Err(session.reject(Diagnostic::new(Code::Limit, message).help(advice)));
        }
        refuse_to_replace_other_kind(session, path)?;
        Ok(Built::Stored(bytes))
    }

    fn write(&self, session: &Session, built: Built) -> Outcome {
        match (&built, &self.output_path()) {
            (Built::Stored(bytes), Some(path)) => write_output(session, path, bytes)?,
            (Built::Executable(bytes), Some(path)) => {
                write_executable_output(session, path, bytes)?
            }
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

fn is_named_bmod(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == BMOD_EXTENSION)
}

fn refuse_to_replace_other_than_program(session: &Session, path: &Path) -> Outcome {
    let has_contents = path.is_file() && path.metadata().is_ok_and(|file| file.len() > 0);
    let problem = if is_among(path, std::env::current_exe()) {
        "it is bindery itself"
    } else if has_contents && !is_native_binary(path) && !Bmod::is_in_file(path) {
        "it exists, and is no executable"
    } else {
        return Ok(());
    };
    Err(unwritable(session, path, problem, "choose another name"))
}

fn refuse_to_replace_other_kind(session: &Session, path: &Path) -> Outcome {
    if path.is_file() && !is_named_bmod(path) && !Bmod::is_in_file(path) {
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
