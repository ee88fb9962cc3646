//! `bindery run`.

use std::ffi::OsStr;
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;

use super::options::LimitFlags;
use super::session::{Exit, Outcome, Session};
use super::watch::{WatchFlag, watch};
use crate::data::{Store, View};
use crate::diagnostic::{Code, Diagnostic, Sources, printable};
use crate::engine::GrantedFolder;
use crate::host::{Host, Stop};
use crate::pipeline::back_ends::program_term;
use crate::pipeline::{self, Compiled, Executable, Main};
use crate::runtime::{Running, json_of_value, source_of_value};
use crate::store::bmod::{BMOD_EXTENSION, Bmod, StoredPackages};
use crate::vm::{Machine, Settings};
use crate::workspace::{SOURCE_EXTENSION, Workspace, is_wasm_path, root_above};

#[derive(Args)]
#[command(after_help = "Example:\n  bindery run --profile sale --set tax_rate=19 -- orders.csv")]
pub(super) struct Run {
    /// Run the project in this folder, or this file's `main` or `_start`
    #[arg(value_name = "FOLDER|FILE")]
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
            Some(file) => workspace_of(session, file)?,
            None => (session.project()?, None),
        };
        let (compiled, executable) =
            session.compile_and(workspace, |it| session.executable(it, main.as_deref()))?;
        let executable = executable.inspect_err(|_| self.advise_on_arguments(session))?;
        let launch = Launch {
            main: session.global.main.as_deref().or(main.as_deref()),
            settings: self.limits.settings(),
            folders: &self.folders,
            arguments: self.arguments.clone(),
            prints_json: self.json,
            shows_warnings: true,
        };
        launch.run(session, &compiled, executable)
    }

    /// `bindery run data.csv` is most likely an argument that lacks its `--`.
    fn advise_on_arguments(&self, session: &Session) {
        let is_foreign = |it: &OsStr| it != SOURCE_EXTENSION && it != BMOD_EXTENSION;
        let file = self
            .file
            .as_ref()
            .filter(|file| !is_wasm_path(file) && !Bmod::is_in_file(file) && !file.is_dir());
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

/// How to run a program that has been linked.
#[derive(Default)]
pub(super) struct Launch<'a> {
    /// What it was linked for, if not for the manifest's `main`.
    pub main: Option<&'a str>,
    pub settings: Settings,
    pub folders: &'a [GrantedFolder],
    pub arguments: Vec<String>,
    pub prints_json: bool,
    pub shows_warnings: bool,
}

impl Launch<'_> {
    /// Performs the program's value if it is an action, and otherwise prints it.
    pub fn run(
        self,
        session: &Session,
        compiled: &Arc<Compiled>,
        executable: Executable,
    ) -> Outcome {
        let (Main { slot, is_action, shows_result, holds_json_trees }, sources) =
            (executable.main, &compiled.sources);
        let program =
            Running::load(compiled, executable, Machine::new(self.settings), self.folders);
        // Like the compiled modules, it is left for the end of the process to free.
        let mut program =
            ManuallyDrop::new(program.map_err(|error| session.refuse(&[*error], sources))?);
        if self.shows_warnings {
            session.report(program.warnings(), sources)?;
        }
        let evaluated = program.machine.push_slot(slot);
        evaluated.map_err(|failure| session.fail(program.explain(&failure, sources), sources))?;
        if is_action {
            perform(session, &mut program, Some(compiled), sources, self.arguments)?;
            let gives_nothing =
                matches!(program.machine.view(program.machine.top()), View::Data(_, []));
            if !shows_result || gives_nothing {
                return Ok(());
            }
        }
        // Showing a function or some JSON needs the link, which a cached executable does not hold.
        // Other values do not, so we link only on demand.
        let link = || {
            let linked = pipeline::link(compiled);
            (linked.plan_main(self.main), linked)
        };
        let text = match self.prints_json {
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
}

fn granted_folder(text: &str) -> Result<GrantedFolder, &'static str> {
    match text.split_once("::").unwrap_or((text, text)) {
        ("", _) | (_, "") => Err("write it as PATH or PATH::NAME, like data::/data"),
        (path, name) => Ok(GrantedFolder { name: name.to_owned(), path: path.into(), line: None }),
    }
}

/// What the argument stands for, and the main to run if that is not its manifest's.
fn workspace_of(session: &Session, path: &Path) -> Outcome<(Workspace, Option<String>)> {
    if path.is_dir() {
        return Ok((project_in(session, path)?, None));
    }
    if StoredPackages::is_in_file(path) {
        return Ok((Workspace::of_package_file(path, &session.options), None));
    }
    // A file among a project's sources runs in that project, and any other file stands alone. A broken
    // manifest does not say which files are its sources, so it is an error for any file below it.
    let project = root_above(path).map(|root| Workspace::open(&root, &session.options));
    let mut workspace = match project.filter(|it| !it.is_usable || it.module_at(path).is_some()) {
        Some(project) => project,
        None => session.no_project()?,
    };
    let module = workspace.include_file(path);
    if workspace.root.is_none() {
        workspace.adopt_grants_of(&module);
    }
    let main = workspace.main_of_file(&module);
    Ok((workspace, Some(main)))
}

/// The manifest must be in that very folder. Were one above it enough, `bindery run data` would run
/// the current project and ignore what was meant as its argument.
fn project_in(session: &Session, folder: &Path) -> Outcome<Workspace> {
    let is_that_folder = |root: &PathBuf| folder.canonicalize().is_ok_and(|folder| folder == *root);
    let Some(root) = session.find_root(folder)?.filter(is_that_folder) else {
        let folder = folder.display();
        let error = Diagnostic::new(Code::Manifest, format!("there is no Linker.toml in {folder}"))
            .help("name the folder that has the project's manifest")
            .help(format!("to pass this one to your program, use `bindery run -- {folder}`"));
        return Err(session.reject(error));
    };
    Ok(Workspace::open(&root, &session.options))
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
