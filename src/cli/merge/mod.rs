//! `bindery merge`: the command line of Binaryen's wasm-merge, on the one linker.

mod manifest;
mod spelling;

use std::path::{Path, PathBuf};

use clap::Args;
use rustc_hash::FxHashSet;

pub(super) use spelling::respell;

use super::output::{
    avoid_huge_pages, is_among, merged_bytes, unwritable, write_output, write_to_stdout,
};
use super::session::{Outcome, Session};
use crate::diagnostic::{Code, Diagnostic, limits, printable};
use crate::link::{Linker, Plan, Reason};
use crate::workspace::{WasmRequest, Workspace};
use manifest::{MergeInput, MergeRequest, OnConflict};

#[derive(Args)]
#[command(after_help = "Example:\n  bindery merge app.wasm app shims.wat env -o out.wasm\n\n\
    wasm-merge's feature switches, such as -all, are accepted and change nothing.")]
pub(super) struct Merge {
    /// Each file, and then the name that imports know it by
    #[arg(value_name = "FILE NAME", required = true)]
    inputs: Vec<String>,
    /// Write the result here; `-` is standard output
    #[arg(short, long, value_name = "FILE", required_unless_present = "print_manifest")]
    output: Option<PathBuf>,
    /// Write the text format
    #[arg(short = 'S', long)]
    emit_text: bool,
    /// Keep the names of functions
    #[arg(short = 'g', long)]
    debuginfo: bool,
    /// Rename an export whose name is taken (-rec)
    #[arg(long, conflicts_with = "skip_export_conflicts")]
    rename_export_conflicts: bool,
    /// Leave out an export whose name is taken (-sec)
    #[arg(long)]
    skip_export_conflicts: bool,
    /// Fill an import, or a module's functions, with a stub that traps or gives N
    #[arg(long, value_name = "KEY[=N]")]
    stub: Vec<String>,
    /// Print the Linker.toml that does the same, and write nothing
    #[arg(long)]
    print_manifest: bool,
    #[arg(long = "input-source-map", aliases = ["output-source-map", "output-source-map-url"], hide = true)]
    source_maps: Vec<String>,
}

impl Merge {
    pub fn run(&self, session: &Session) -> Outcome {
        avoid_huge_pages();
        let pairs = self.pairs(session)?;
        let mut workspace = session.no_project()?;
        let files = pairs.iter().map(|[file, _]| WasmRequest::of_argument(Path::new(file)));
        workspace.read_wasm(files.collect(), &session.options);
        session.report(&workspace.diagnostics, &workspace.sources)?;
        let request = self.request(pairs, &workspace);
        let (manifest, ids) =
            (request.manifest().map_err(|error| session.reject(*error))?, request.ids());
        let Some(output) = self.output.as_deref().filter(|_| !self.print_manifest) else {
            return session.print(manifest.trim_end());
        };
        refuse_to_replace_text(session, pairs, output)?;
        workspace.adopt_manifest("the arguments, as a manifest", &manifest);
        let linked = session.link(workspace)?;
        let mut planned = linked.plan_main(None);
        planned.diagnostics.extend(unmatched_imports(&linked.linker, &planned.plan, pairs, &ids));
        // There is no Linker.toml to put a line in.
        planned.diagnostics.iter_mut().for_each(|it| it.fixes.clear());
        session.report(&planned.diagnostics, linked.sources())?;
        let bytes = merged_bytes(session, &linked, &planned, self.emit_text)?;
        if output != "-" {
            return write_output(session, output, &bytes);
        }
        write_to_stdout(session, &bytes)
    }

    fn pairs(&self, session: &Session) -> Outcome<&[[String; 2]]> {
        if !self.source_maps.is_empty() {
            return Err(
                session.misuse("source maps cannot be merged; leave out -ism, -osm and -osu")
            );
        }
        let (pairs, []) = self.inputs.as_chunks::<2>() else {
            return Err(session.misuse("each file needs a name after it: a.wasm a b.wasm b"));
        };
        let mut names = FxHashSet::default();
        match pairs.iter().find(|[_, name]| !names.insert(name)) {
            Some([_, name]) => {
                Err(session.misuse(&format!("two modules are named `{}`", printable(name))))
            }
            None => Ok(pairs),
        }
    }

    fn request<'a>(
        &'a self,
        pairs: &'a [[String; 2]],
        workspace: &'a Workspace,
    ) -> MergeRequest<'a> {
        let inputs = pairs.iter().zip(&workspace.wasm_files).filter_map(|([_, name], file)| {
            Some(MergeInput { name, path: &file.request.written, module: file.module.as_ref()? })
        });
        let is_number = |text: &str| {
            !text.is_empty()
                && text.chars().all(|c| c.is_ascii_alphanumeric() || "+-._".contains(c))
        };
        let stubs = self.stub.iter().map(|stub| match stub.rsplit_once('=') {
            Some((key, "trap")) => (key, "\"trap\""),
            Some((key, number)) if is_number(number) => (key, number),
            _ => (stub.as_str(), "\"trap\""),
        });
        let on_conflict = match (self.rename_export_conflicts, self.skip_export_conflicts) {
            (true, _) => OnConflict::Rename,
            (_, true) => OnConflict::Skip,
            _ => OnConflict::Refuse,
        };
        let keeps_names = self.debuginfo || self.emit_text;
        MergeRequest { inputs: inputs.collect(), stubs: stubs.collect(), on_conflict, keeps_names }
    }
}

/// A binary may be merged in place, as with wasm-merge. A `.wat` is someone's source.
fn refuse_to_replace_text(session: &Session, pairs: &[[String; 2]], output: &Path) -> Outcome {
    let is_text = |file: &&String| {
        Path::new(file).extension().is_some_and(|it| it.eq_ignore_ascii_case("wat"))
    };
    if is_among(output, pairs.iter().map(|[file, _]| file).filter(is_text)) {
        return Err(unwritable(
            session,
            output,
            "it is the source of an input",
            "choose another name",
        ));
    }
    Ok(())
}

/// The imports that are left to the host though they name one of the given modules.
fn unmatched_imports(
    linker: &Linker,
    plan: &Plan,
    pairs: &[[String; 2]],
    ids: &[String],
) -> Vec<Diagnostic> {
    let hosted = plan.wires().filter(|(_, wire)| wire.reason == Reason::Host);
    let warnings = hosted.filter_map(|(input, _)| {
        let import = linker.host_name(input)?;
        let given =
            linker.find(&ids[pairs.iter().position(|[_, name]| import.module == **name)?])?;
        let (user, module) = (linker.module_of(input.part), &import.module);
        let message = format!("`{user}` imports `{import}`, which `{module}` does not export");
        Some(
            Diagnostic::new(Code::UnmatchedImport, message)
                .at(linker.input_place(input), "it stays an import")
                .suggest(&import.name, linker.instance(given).mixin.outputs.keys())
                .help(format!("if it is never called, add `--stub {import}`")),
        )
    });
    warnings.take(limits::LINK_ERRORS).collect()
}
