//! `bindery run`.

use std::ffi::OsStr;
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};

use clap::Args;

use super::options::LimitFlags;
use super::session::{Exit, Outcome, Session};
use super::watch::{WatchFlag, watch};
use crate::data::{Store, View};
use crate::diagnostic::{Sources, printable};
use crate::engine::GrantedFolder;
use crate::host::{Host, Stop};
use crate::pipeline::back_ends::program_term;
use crate::pipeline::{self, Compiled, Main};
use crate::runtime::{Running, json_of_value, source_of_value};
use crate::store::bmod::{BMOD_EXTENSION, Bmod};
use crate::vm::Machine;
use crate::workspace::{SOURCE_EXTENSION, Workspace, is_wasm_path, root_above};

#[derive(Args)]
#[command(after_help = "Example:\n  bindery run --profile sale --set tax_rate=19 -- orders.csv")]
pub(super) struct Run {
    /// Run this file's `main`, or its `_start`, instead of the project's
    file: Option<PathBuf>,
    /// Print the value as JSON
    #[arg(long)]
    json: bool,
    /// Let WebAssembly open the folder PATH, under that name or under NAME
    #[arg(long = "dir", value_name = "PATH[::NAME]", value_parser = granted_folder)]
    folders: Vec<GrantedFolder>,
    #[command(flatten)]
    limits: LimitFlags,
    #[command(flatten)]
    watch: WatchFlag,
    /// The program's arguments
    #[arg(last = true, value_name = "ARGS")]
    arguments: Vec<String>,
}

impl Run {
    pub fn run(&self, session: &Session) -> Outcome {
        if self.watch.takes_over() {
            return self.watch(session);
        }
        let (workspace, main) = match &self.file {
            Some(file) => {
                workspace_of(session, file).map(|(workspace, main)| (workspace, Some(main)))?
            }
            None => (session.project()?, None),
        };
        let (compiled, executable) =
            session.compile_and(workspace, |it| session.executable(it, main.as_deref()))?;
        let executable = executable.inspect_err(|_| self.advise_on_arguments(session))?;
        let (Main { slot, is_action, shows_result, holds_json_trees }, sources) =
            (executable.main, &compiled.sources);
        let machine = Machine::new(self.limits.settings());
        let program = Running::load(&compiled, executable, machine, &self.folders);
        // Like the compiled modules, it is left for the end of the process to free.
        let mut program =
            ManuallyDrop::new(program.map_err(|error| session.refuse(&[*error], sources))?);
        session.report(program.warnings(), sources)?;
        let evaluated = program.machine.push_slot(slot);
        evaluated.map_err(|failure| session.fail(program.explain(&failure, sources), sources))?;
        if is_action {
            perform(session, &mut program, Some(&compiled), sources, self.arguments.clone())?;
            let gives_nothing =
                matches!(program.machine.view(program.machine.top()), View::Data(_, []));
            if !shows_result || gives_nothing {
                return Ok(());
            }
        }
        // Showing a function or some JSON needs the link, which a cached executable does not hold.
        // Other values do not, so we link only on demand.
        let link = || {
            let linked = pipeline::link(&compiled);
            (linked.plan_main(session.global.main.as_deref().or(main.as_deref())), linked)
        };
        let text = match self.json {
            true => json_of_value(&program.machine, holds_json_trees, || {
                let (planned, linked) = link();
                (planned.main.and_then(|main| linked.type_of(main)), linked)
            }),
            false => source_of_value(&program.machine, || {
                let (planned, linked) = link();
                program_term(&linked, &planned)
            }),
        };
        session.print(&text.map_err(|fault| {
            let (planned, linked) = link();
            let place = planned.main.and_then(|main| linked.link.instances.output_place(main));
            session.fail(fault.diagnostic().at(place, ""), sources)
        })?)
    }

    /// `bindery run data.csv` is most likely an argument that lacks its `--`.
    fn advise_on_arguments(&self, session: &Session) {
        let is_foreign = |it: &OsStr| it != SOURCE_EXTENSION && it != BMOD_EXTENSION;
        let file = self.file.as_ref().filter(|file| !is_wasm_path(file) && !Bmod::is_in_file(file));
        if let Some(file) = file.filter(|it| it.extension().is_some_and(is_foreign)) {
            let file = printable(&file.to_string_lossy()).into_owned();
            session.tell(&format!(
                "help: {file} was read as a program; to pass it to yours, use `bindery run -- {file}`"
            ));
        }
    }

    fn watch(&self, session: &Session) -> Outcome {
        if let Some(file) = &self.file {
            return watch(session, |session| Ok(workspace_of(session, file)?.0));
        }
        let root = session.root()?;
        watch(session, |session| Ok(Workspace::open(&root, &session.options)))
    }
}

fn granted_folder(text: &str) -> Result<GrantedFolder, &'static str> {
    match text.split_once("::").unwrap_or((text, text)) {
        ("", _) | (_, "") => Err("write it as PATH or PATH::NAME, like data::/data"),
        (path, name) => Ok(GrantedFolder { name: name.to_owned(), path: path.into(), line: None }),
    }
}

/// A file among a project's sources runs in that project, and any other file stands alone. A broken
/// manifest does not say which files are its sources, so it is an error for any file below it.
fn workspace_of(session: &Session, file: &Path) -> Outcome<(Workspace, String)> {
    let project = root_above(file).map(|root| Workspace::open(&root, &session.options));
    let mut workspace = match project.filter(|it| !it.is_usable || it.module_at(file).is_some()) {
        Some(project) => project,
        None => session.no_project()?,
    };
    let module = workspace.include_file(file);
    if is_wasm_path(file) && !Bmod::is_in_file(file) {
        return Ok((workspace, module.into()));
    }
    let main = format!("{module}.{}", workspace.stored_main(&module).map_or("main", |main| main));
    Ok((workspace, main))
}

/// Performs the action on top of the machine. What it printed comes out before any error.
pub(super) fn perform(
    session: &Session,
    program: &mut Running,
    compiled: Option<&Compiled>,
    sources: &Sources,
    arguments: Vec<String>,
) -> Outcome {
    let mut host = Host::new(arguments);
    let performed = program.perform(&mut host, compiled);
    let flushed = host.console.flush();
    let stop = match (performed, flushed) {
        (Ok(()) | Err(Stop::Exit(_)), Err(failed @ Stop::Failed(_))) | (Err(failed), _) => failed,
        (Ok(()), _) => return Ok(()),
    };
    Err(match stop {
        Stop::Exit(status) => Exit(status),
        Stop::Failed(failure) => session.fail(program.explain(&failure, sources), sources),
    })
}
