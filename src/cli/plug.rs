//! `bindery plug`.

use std::path::{Path, PathBuf};

use clap::Args;
use indexmap::IndexMap;

use super::merge::key_and_value;
use super::output::{
    is_among, merge_and_report, module_file, unwritable, write_output, write_to_stdout,
};
use super::session::{Outcome, Session};
use super::sizes::size_table;
use crate::diagnostic::{Code, Diagnostic, Remark, listing};
use crate::link::kind::component::HOW_TO_WRAP;
use crate::manifest::{PlugInput, PlugRequest};
use crate::wasm::DebugOptions;
use crate::workspace::{WasmRequest, Workspace};

const HOW_TO_GET_A_MANIFEST: &str = "`--print-manifest` prints a Linker.toml to start from";

#[derive(Args)]
#[command(after_help = "Examples:\n  bindery plug app.wasm --plug store.wasm -o linked.wasm\n  \
    bindery plug app.wasm --stub 'wasi:*=empty' -o sealed.wasm")]
pub(super) struct Plug {
    /// The component whose imports are to be filled, and whose exports the result has
    #[arg(value_name = "APP")]
    application: PathBuf,
    /// A component whose exports fill imports of the same name
    #[arg(long = "plug", value_name = "FILE")]
    plugs: Vec<PathBuf>,
    /// Fill the imports that match KEY with a stub that traps, or with the empty system
    #[arg(long, value_name = "KEY[=trap|empty]")]
    stub: Vec<String>,
    /// Write the result to this file, and not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write the result as text
    #[arg(short = 't', long)]
    wat: bool,
    /// Print the Linker.toml that the arguments stand for, and link nothing
    #[arg(long)]
    print_manifest: bool,
    /// Print the bytes of code and data that each component adds
    #[arg(long, requires = "output")]
    sizes: bool,
}

impl Plug {
    pub fn run(&self, session: &Session) -> Outcome {
        let output = self.output.as_deref().filter(|path| *path != "-");
        let is_text = self.wat
            || output.and_then(Path::extension).is_some_and(|it| it.eq_ignore_ascii_case("wat"));
        if output.is_none()
            && !is_text
            && !self.print_manifest
            && std::io::IsTerminal::is_terminal(&std::io::stdout())
        {
            return Err(session.misuse(
                "a binary cannot be written to a terminal; name a file with -o, or add --wat",
            ));
        }
        let is_unknown = |stub: &&String| {
            stub.rsplit_once('=').is_some_and(|(_, kind)| !["trap", "empty"].contains(&kind))
        };
        if let Some(stub) = self.stub.iter().find(is_unknown) {
            return Err(
                session.misuse(&format!("in `--stub {stub}`, the stub must be `trap` or `empty`"))
            );
        }
        let mut workspace = self.read_inputs(session)?;
        let request = self.request(&workspace);
        let manifest = request.manifest().map_err(|error| session.reject(*error))?;
        session.report(&unused_plugs(&request, &manifest.unused), &workspace.sources)?;
        if self.print_manifest {
            return session.print(manifest.text.trim_end());
        }
        let texts = workspace.wasm_files.iter().filter(|file| file.text.is_some());
        if let Some(path) =
            output.filter(|path| is_among(path, texts.map(|file| &file.request.path)))
        {
            return Err(unwritable(
                session,
                path,
                "it is the source of an input",
                "choose another name",
            ));
        }

        workspace.adopt_manifest("the arguments, as a manifest", &manifest.text);
        let linked = session.link(workspace)?;
        let mut planned = linked.plan_main(None);
        planned.diagnostics.iter_mut().for_each(advise_without_manifest);
        session.report(&planned.diagnostics, linked.sources())?;
        let composed = merge_and_report(session, &linked, &planned, DebugOptions::default())?;
        let bytes = module_file(session, &composed, is_text)?;
        match output {
            Some(path) => write_output(session, path, &bytes)?,
            None => return write_to_stdout(session, &bytes),
        }
        if self.sizes { session.print(&size_table(&composed)) } else { Ok(()) }
    }

    fn read_inputs(&self, session: &Session) -> Outcome<Workspace> {
        let mut workspace = session.no_project()?;
        let paths = [&self.application].into_iter().chain(&self.plugs);
        workspace.read_wasm(
            paths.map(|path| WasmRequest::of_argument(path)).collect(),
            &session.options,
        );
        let core_modules = workspace.wasm_files.iter().filter(|file| file.module().is_some());
        workspace.diagnostics.extend(core_modules.map(|file| {
            Diagnostic::new(
                Code::BadWasm,
                format!("{} is a core module, not a component", file.request.title),
            )
            .help(HOW_TO_WRAP)
            .help("to link core modules with each other, use `bindery merge`")
        }));
        session.report(&workspace.diagnostics, &workspace.sources)?;
        Ok(workspace)
    }

    fn request<'a>(&'a self, workspace: &'a Workspace) -> PlugRequest<'a> {
        let inputs = workspace.wasm_files.iter().filter_map(|file| {
            Some(PlugInput { path: &file.request.written, component: file.component()? })
        });
        // A key that is given twice takes its later value.
        let stubs: IndexMap<_, _> = self.stub.iter().map(|stub| key_and_value(stub)).collect();
        PlugRequest { inputs: inputs.collect(), stubs: stubs.into_iter().collect() }
    }
}

/// A warning for each plug that fills nothing. If none fills anything, they are errors.
fn unused_plugs(request: &PlugRequest, unused: &[usize]) -> Vec<Diagnostic> {
    let application = &request.inputs[0];
    let code = if unused.len() == request.inputs.len() - 1 {
        Code::UnknownName
    } else {
        Code::IdleBinding
    };
    let report = |&position: &usize| {
        let PlugInput { path, component } = request.inputs[position];
        let imports = application.component.imports.iter().map(|import| &import.name);
        let (standard, others): (Vec<_>, Vec<_>) =
            imports.partition(|name| name.starts_with("wasi:"));
        Diagnostic::new(code, format!("{path} fills no import of {}", application.path))
            .note(format!("it exports {}", listing(component.exports.iter().map(|export| &export.name))))
            .note(format!("{} imports {}", application.path, listing(others.into_iter().chain(standard))))
            .help("the names must be the same and their versions compatible; a Linker.toml can bind any name to any other")
    };
    unused.iter().map(report).collect()
}

/// There is no Linker.toml to put a line in. A line for a stub can be given as an argument.
fn advise_without_manifest(diagnostic: &mut Diagnostic) {
    let needs_manifest = |note: &Remark| matches!(note, Remark::Help(text) if text.contains("Linker.toml") || text.contains("`rename_inputs`"));
    if diagnostic.notes.iter().any(needs_manifest) {
        diagnostic.notes.push(Remark::Help(HOW_TO_GET_A_MANIFEST.to_owned()));
    }
    for fix in std::mem::take(&mut diagnostic.fixes) {
        let argument = |line: &crate::diagnostic::ManifestLine| {
            let kind = line.value.strip_prefix("{ stub = \"")?.strip_suffix("\" }")?;
            Some(format!("--stub '{}={kind}'", line.key.trim_matches('"')))
        };
        let arguments: Option<indexmap::IndexSet<_>> = fix.lines.iter().map(argument).collect();
        let advice = match arguments {
            // A plug comes before any stub.
            _ if diagnostic.labels.iter().any(|label| label.message == "wired here") => continue,
            Some(arguments) => {
                format!("{}, add {}", fix.purpose, Vec::from_iter(arguments).join(" "))
            }
            None => HOW_TO_GET_A_MANIFEST.to_owned(),
        };
        if !diagnostic.notes.contains(&Remark::Help(advice.clone())) {
            diagnostic.notes.push(Remark::Help(advice));
        }
    }
}
