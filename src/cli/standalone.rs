//! `bindery build --exe`, and what the executable does when it starts.
//!
//! It holds the project's files, its build cache and its finished link. So it starts as a second
//! `bindery run` would, without the disk. Errors show the same lines, and plugins see the same modules.

use std::mem::ManuallyDrop;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::options::Global;
use super::run::Launch;
use super::session::{Outcome, Session};
use crate::diagnostic::{Code, Diagnostic, has_errors, printable};
use crate::engine::{GrantedFolder, precompiled};
use crate::manifest::Profile;
use crate::pipeline::{self, Compiled, Executable, Progress};
use crate::runtime::Running;
use crate::store::bmod::StoredPackages;
use crate::store::cache::{Cache, encode};
use crate::store::executable::{self, Payload, RecordedCode};
use crate::vm::{Machine, Settings};
use crate::wasm::Validation;
use crate::workspace::{Options, Workspace};

/// The flags of the build that decide which program a project is.
#[derive(Serialize, Deserialize)]
struct Choices {
    profile: Option<String>,
    settings: Vec<String>,
    main: Option<String>,
}

impl Choices {
    /// The build and the executable both do this, so they number every file and unit alike.
    fn compile(&self, packages: StoredPackages, cache: &mut Cache) -> Arc<Compiled> {
        let options = Options {
            profiles: self.profile.iter().map(|name| Profile::required(name)).collect(),
            settings: self.settings.clone(),
            validation: Validation::WithoutBodies,
            ..Options::default()
        };
        let mut workspace = Workspace::of_packages(packages, &options);
        self.main.iter().for_each(|main| workspace.request(main));
        pipeline::compile(workspace, cache, &Progress::default())
    }
}

/// The bytes of an executable that does what `bindery run` does with this project.
pub(super) fn build(session: &Session, project: &Arc<Compiled>) -> Outcome<Vec<u8>> {
    let Global { profile, set, main, .. } = session.global.clone();
    let choices = Choices { profile, settings: set, main };
    let linked = pipeline::link(project);
    let planned = linked.plan_run(choices.main.as_deref());
    session.report(&planned.diagnostics, &project.sources)?;

    let link = |keeps_tests: bool| {
        let (packages, mut cache) = (project.workspace.pack(keeps_tests), project.as_cache());
        let compiled = choices.compile(packages.clone(), &mut cache);
        let (program, diagnostics) = pipeline::executable(&compiled, choices.main.as_deref());
        (
            packages,
            cache,
            compiled,
            program.filter(|_| !has_errors(&diagnostics)).ok_or(diagnostics),
        )
    };
    // The modules under `tests/` stay behind, unless the program or its manifest needs them.
    let without_tests = (!linked.reaches_auxiliaries(&planned.plan)).then(|| link(false));
    let (packages, cache, compiled, program) =
        without_tests.filter(|(.., program)| program.is_ok()).unwrap_or_else(|| link(true));
    let program = program.map_err(|errors| session.refuse(&errors, &compiled.sources))?;

    let payload = Payload { packages, cache, link: encode(&(&choices, &program)).into() };
    let machine_code = compile_webassembly(session, &compiled, program)?;
    executable::assemble(&payload, &machine_code).map_err(|cause| {
        let error =
            Diagnostic::new(Code::File, format!("cannot copy bindery's own binary: {cause}"));
        session.reject(error.help("every executable starts as a copy of it, so install it again"))
    })
}

/// Loads the program and runs none of it. That also finds what the engine would refuse.
fn compile_webassembly(
    session: &Session,
    compiled: &Compiled,
    program: Executable,
) -> Outcome<RecordedCode> {
    // The granted folders need not exist until the program runs, so the project's stands in for each.
    let (granted, path) =
        (&compiled.workspace.layout.root_manifest().wasm.folders, session.root()?);
    let stand_ins = Vec::from_iter(granted.iter().map(|(name, _)| GrantedFolder {
        name: name.text.to_string(),
        path: path.clone(),
        line: None,
    }));
    let machine = Machine::new(Settings::default());
    let (loaded, code) =
        precompiled::record(|| Running::load(compiled, program, machine, &stand_ins));
    let loaded = loaded.map_err(|error| session.refuse(&[*error], &compiled.sources))?;
    session.report(loaded.warnings(), &compiled.sources).map(|()| code)
}

/// Runs the program in this executable, and gives it every argument.
pub(super) fn run() -> Outcome {
    let session = &Session::start(Global::default())?;
    let (Payload { packages, mut cache, link }, machine_code) =
        executable::own_payload().map_err(|error| session.reject(*error))?;
    let (choices, program): (Choices, Executable) =
        postcard::from_bytes(&link).expect("the checksum shows that this binary wrote it");
    precompiled::offer(machine_code);
    let compiled = ManuallyDrop::new(choices.compile(packages, &mut cache));

    let arguments = std::env::args_os().skip(1).map(|argument| argument.into_string());
    let arguments = arguments.collect::<Result<_, _>>().map_err(|argument| {
        session.misuse(&format!(
            "the argument `{}` is not UTF-8",
            printable(&argument.to_string_lossy())
        ))
    })?;
    Launch { main: choices.main.as_deref(), arguments, ..Launch::default() }
        .run(session, &compiled, program)
}
