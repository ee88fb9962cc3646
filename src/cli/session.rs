//! What every command does first and last: find the project, build it, and report.

use std::io::{self, IsTerminal, Write};
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::ColorChoice;

use super::options::{Global, MessageFormat};
use super::progress::show_progress;
use crate::diagnostic::{Code, Diagnostic, Name, Remark, Sources, has_errors};
use crate::host::streams::{self, CLOSED_PIPE_STATUS};
use crate::link::InstanceId;
use crate::manifest::Profile;
use crate::package::PackageId;
use crate::pipeline::{self, Compiled, Executable, Linked, Planned, Progress};
use crate::store::bmod::{BMOD_EXTENSION, Bmod};
use crate::store::cache::Cache;
use crate::workspace::{GitPolicy, Options, SOURCE_EXTENSION, Workspace, find_root, is_wasm_path};

/// Ends a command with this status. What caused it has been reported.
pub(super) struct Exit(pub u8);

pub(super) const REJECTED: Exit = Exit(1);
pub(super) const MISUSED: Exit = Exit(2);
pub(super) const FAILED: Exit = Exit(3);
pub(super) const CLOSED_PIPE: Exit = Exit(CLOSED_PIPE_STATUS);

/// The cache is saved on another thread only if this many modules were compiled. For fewer,
/// starting a thread costs more than it saves.
const MODULES_FOR_A_SAVING_THREAD: usize = 50;

pub(super) type Outcome<T = ()> = Result<T, Exit>;

pub(super) struct Session {
    pub global: Global,
    pub options: Options,
    pub has_color: bool,
    /// If `-C` was given, the folder that the process started in.
    pub started_in: Option<PathBuf>,
    pub progress: Progress,
}

impl Session {
    pub fn start(global: Global) -> Outcome<Self> {
        let has_color = match global.color {
            ColorChoice::Auto => {
                io::stderr().is_terminal()
                    && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
                    && std::env::var_os("TERM").is_none_or(|terminal| terminal != "dumb")
            }
            choice => choice == ColorChoice::Always,
        };
        if global.message_format == MessageFormat::Human {
            crate::engine::report_progress_to(super::compiling::show);
        }
        let options = Options {
            profiles: global.profile.iter().map(|name| Profile::required(name)).collect(),
            settings: global.set.clone(),
            git: super::fetching::policy(&global),
            ..Options::default()
        };
        let started_in = global.directory.as_ref().and_then(|_| std::env::current_dir().ok());
        let session =
            Self { global, options, has_color, started_in, progress: Progress::default() };
        if let Some(folder) = &session.global.directory
            && let Err(cause) = std::env::set_current_dir(folder)
        {
            let error =
                Diagnostic::new(Code::File, format!("cannot enter {}: {cause}", folder.display()));
            return Err(session.reject(error.help("`-C` takes the folder of a project")));
        }
        Ok(session)
    }

    /// The same session, but it neither fetches nor writes the lock.
    pub fn without_fetching(&self) -> Self {
        Self {
            global: self.global.clone(),
            options: Options { git: GitPolicy::default(), ..self.options.clone() },
            has_color: self.has_color,
            started_in: self.started_in.clone(),
            progress: Progress::default(),
        }
    }

    /// Prints diagnostics, and fails if any of them is an error.
    pub fn report(&self, diagnostics: &[Diagnostic], sources: &Sources) -> Outcome {
        let mut stderr = streams::stderr();
        for diagnostic in diagnostics {
            let text = match self.global.message_format {
                MessageFormat::Human => diagnostic.render(sources, self.has_color),
                MessageFormat::Json => format!("{}\n", diagnostic.to_json(sources)),
            };
            _ = stderr.write_all(text.as_bytes());
        }
        if has_errors(diagnostics) { Err(REJECTED) } else { Ok(()) }
    }

    /// Reports errors that end the command.
    pub fn refuse(&self, errors: &[Diagnostic], sources: &Sources) -> Exit {
        self.report(errors, sources).err().unwrap_or(REJECTED)
    }

    /// Reports an error that points into no file.
    pub fn reject(&self, error: Diagnostic) -> Exit {
        self.refuse(&[error], &Sources::default())
    }

    /// Reports wrong usage that the parser of the arguments cannot see.
    pub fn misuse(&self, problem: &str) -> Exit {
        _ = writeln!(streams::stderr(), "error: {problem}");
        MISUSED
    }

    /// Reports a failure of the running program.
    pub fn fail(&self, error: Diagnostic, sources: &Sources) -> Exit {
        _ = self.report(&[error], sources);
        FAILED
    }

    /// Prints a line of status to standard error, unless JSON messages were asked for.
    pub fn tell(&self, line: &str) {
        if self.global.message_format == MessageFormat::Human {
            _ = writeln!(streams::stderr(), "{line}");
        }
    }

    /// Prints a result and ends its line. A closed pipe ends the command quietly.
    pub fn print(&self, text: &str) -> Outcome {
        let mut stdout = streams::stdout();
        let written = stdout.write_all(text.as_bytes()).and_then(|()| stdout.write_all(b"\n"));
        written.and_then(|()| stdout.flush()).map_err(|cause| match cause.kind() {
            io::ErrorKind::BrokenPipe => CLOSED_PIPE,
            _ => self
                .reject(Diagnostic::new(Code::File, format!("cannot write the output: {cause}"))),
        })
    }

    pub fn find_root(&self, start: &Path) -> Outcome<Option<PathBuf>> {
        find_root(start).map_err(|error| self.reject(*error))
    }

    pub fn root(&self) -> Outcome<PathBuf> {
        self.find_root(Path::new("."))?.ok_or_else(|| {
            let here = std::env::current_dir().unwrap_or_default();
            self.reject(
                Diagnostic::new(Code::Manifest, format!("there is no Linker.toml in {} or above it", here.display()))
                    .help("start a project with `bindery new DIR`, name one with `-C DIR`, or run one file"),
            )
        })
    }

    pub fn project(&self) -> Outcome<Workspace> {
        Ok(Workspace::open(&self.root()?, &self.options))
    }

    /// The project, or just the standard library if there is none.
    pub fn project_if_any(&self) -> Outcome<Workspace> {
        match self.find_root(Path::new("."))? {
            Some(root) => Ok(Workspace::open(&root, &self.options)),
            None => self.no_project(),
        }
    }

    pub fn no_project(&self) -> Outcome<Workspace> {
        let Some(profile) = &self.global.profile else {
            return Ok(Workspace::bare(&self.options));
        };
        let error = Diagnostic::new(
            Code::UnknownName,
            format!("there is no profile `{profile}` outside a project"),
        );
        Err(self.reject(
            error.help("profiles belong to Linker.toml; fill a lone file's inputs with `--set`"),
        ))
    }

    /// Compiles, and saves the cache while `link` runs. The modules are never freed: the process is
    /// about to end, and that frees them faster.
    pub fn compile_and<T>(
        &self,
        mut workspace: Workspace,
        link: impl FnOnce(&Arc<Compiled>) -> T,
    ) -> Outcome<(ManuallyDrop<Arc<Compiled>>, T)> {
        if !workspace.is_usable {
            return Err(self.refuse(&workspace.diagnostics, &workspace.sources));
        }
        self.global.main.iter().for_each(|main| workspace.request(main));
        let (root, progress) = (workspace.root.clone(), &self.progress);
        let mut cache = progress.phase("load the cache", || {
            root.as_deref().map_or_else(Cache::load_standard_library, Cache::load)
        });
        let is_shown = self.global.message_format == MessageFormat::Human;
        let compiled = show_progress(progress, is_shown, || {
            pipeline::compile(workspace, &mut cache, progress)
        });
        let save = move || match &root {
            Some(root) => cache.save(root),
            None => cache.save_standard_library(),
        };
        let link = || progress.phase("link modules", || link(&compiled));
        let linked = if compiled.counts().0 < MODULES_FOR_A_SAVING_THREAD {
            progress.phase("save the cache", save);
            link()
        } else {
            std::thread::scope(|scope| {
                scope.spawn(|| progress.phase("save the cache", save));
                link()
            })
        };
        Ok((ManuallyDrop::new(compiled), linked))
    }

    /// Compiles and links. As with [`Self::compile_and`], the result is never freed.
    pub fn link(&self, workspace: Workspace) -> Outcome<ManuallyDrop<Linked>> {
        Ok(ManuallyDrop::new(self.compile_and(workspace, pipeline::link)?.1))
    }

    /// Plans the program, and reports what is wrong with it.
    pub fn plan(&self, linked: &Linked, main: Option<&str>) -> Outcome<Planned> {
        let planned = linked.plan_main(self.global.main.as_deref().or(main));
        self.report(&planned.diagnostics, linked.sources()).map(|()| planned)
    }

    /// Like [`Self::plan`], for a program that is only to be run. Its link often comes from the
    /// cache.
    pub fn executable(&self, compiled: &Arc<Compiled>, main: Option<&str>) -> Outcome<Executable> {
        let (executable, mut diagnostics) =
            pipeline::executable(compiled, self.global.main.as_deref().or(main));
        let mut with_fixes =
            diagnostics.iter_mut().filter(|diagnostic| !diagnostic.fixes.is_empty());
        if let (None, Some(last)) = (&compiled.workspace.root, with_fixes.next_back()) {
            let advice = "no manifest is read for a file on its own; `--set 'KEY=VALUE'` does what a line under [bind] does";
            last.notes.push(Remark::Help(advice.to_owned()));
        }
        self.report(&diagnostics, &compiled.sources)?;
        executable.ok_or(REJECTED)
    }

    /// Finds a module, and reports the errors that keep its own interface from being known.
    pub fn module(&self, linked: &Linked, name: &str) -> Outcome<InstanceId> {
        let (link, layout) = (&linked.link, &linked.workspace().layout);
        let name = layout.full_name(PackageId::ROOT, name);
        let found = link.instances.find(&name);
        let units: Vec<_> = found
            .iter()
            .flat_map(|&id| link.instances.parts_of(id))
            .map(|part| link.instances.part(part).unit)
            .collect();
        self.report(&linked.diagnostics(|unit| units.contains(&unit)), linked.sources())?;
        found.ok_or_else(|| self.reject(layout.no_module(&name)))
    }
}

/// Takes an argument as a file if it has the extension of one, or if it names no module and is a
/// `.bmod` by its content. Otherwise it is a module's name.
pub(super) fn include(workspace: &mut Workspace, argument: &str) -> Name {
    let path = Path::new(argument);
    if path
        .extension()
        .is_some_and(|extension| extension == SOURCE_EXTENSION || extension == BMOD_EXTENSION)
        || is_wasm_path(path)
        || (!workspace.layout.modules.contains(&crate::syntax::normalize(argument))
            && Bmod::is_in_file(path))
    {
        return workspace.include_file(path);
    }
    workspace.request(argument);
    crate::syntax::normalize(argument)
}

pub(super) fn not_a_bindery_program() -> Diagnostic {
    Diagnostic::new(
        Code::Manifest,
        "the program holds WebAssembly, which is no term",
    )
    .help("run it with `bindery run`; if it is all WebAssembly, `bindery build -o program.wasm` writes it")
}
