//! `bindery merge`: the command line of Binaryen's wasm-merge, on the one linker.

mod features;
mod inputs;
mod spelling;

use std::path::{Path, PathBuf};

use clap::Args;
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

pub(super) use spelling::respell;

use super::output::{
    avoid_huge_pages, is_among, merge_and_report, module_file, unwritable, write_output,
    write_to_stdout,
};
use super::session::{Outcome, Session};
use super::sizes::size_table;
use crate::diagnostic::{Code, Diagnostic, limits, printable};
use crate::link::{Plan, Reason};
use crate::manifest::{MergeInput, MergeRequest, OnConflict};
use crate::pipeline::Linked;
use crate::wasm::{DebugOptions, Merged};
use crate::workspace::Workspace;
use inputs::{Input, Inputs};

/// In the form that wasm-merge's callers parse. The number is that of the Binaryen release whose
/// command line this takes.
const VERSION: &str = concat!("version 132 (bindery ", env!("CARGO_PKG_VERSION"), ")");

#[derive(Args)]
#[command(args_override_self = true, display_name = "wasm-merge", version = VERSION)]
#[command(after_help = "Example:\n  bindery merge app.wasm app shims.wat env -o out.wasm\n\n\
    It also takes wasm-merge's other flags, such as -all and --disable-simd. Every feature is\n\
    allowed unless such a flag turns it off.")]
pub(super) struct Merge {
    #[command(flatten)]
    inputs: Inputs,
    /// Write the result here; `-` is standard output
    #[arg(short, long, value_name = "FILE", required_unless_present_any = ["print_manifest", "sizes"])]
    output: Option<PathBuf>,
    /// Write the text format
    #[arg(short = 'S', long)]
    emit_text: bool,
    /// Keep DWARF, and the names of functions
    #[arg(short = 'g', long)]
    debuginfo: bool,
    /// Write a source map of the result (-osm)
    #[arg(long, value_name = "FILE", conflicts_with = "emit_text")]
    output_source_map: Option<PathBuf>,
    /// Record in the result where its source map is served (-osu)
    #[arg(long, value_name = "URL", conflicts_with = "emit_text")]
    output_source_map_url: Option<String>,
    /// Rename an export whose name is taken (-rec)
    #[arg(long, overrides_with = "skip_export_conflicts")]
    rename_export_conflicts: bool,
    /// Leave out an export whose name is taken (-sec)
    #[arg(long)]
    skip_export_conflicts: bool,
    /// Fill an import, or what no module provides of a module's functions, with a stub that traps,
    /// gives N, or is an empty WASI system
    #[arg(long, value_name = "KEY[=N|empty]")]
    stub: Vec<String>,
    /// Print the bytes of code and data that each module adds
    #[arg(long)]
    sizes: bool,
    /// Keep the first module's name, even without -g
    #[arg(long)]
    emit_module_names: bool,
    /// List each module's functions for Binaryen's wasm-split; implies -g
    #[arg(long, value_name = "FILE")]
    output_manifest: Option<PathBuf>,
    /// Print the Linker.toml that does the same, and write nothing
    #[arg(long, conflicts_with_all = ["emit_module_names", "output_manifest", "sizes"])]
    print_manifest: bool,
    /// Do not warn of an import that its module lacks
    #[arg(short, long)]
    quiet: bool,
    /// Say what is read
    #[arg(short, long, value_name = "CHANNEL", num_args = 0..=1, require_equals = true)]
    debug: Option<Option<String>>,
    #[command(flatten)]
    compatibility: CompatibilityFlags,
}

// The flags of wasm-merge that `--help` does not list.
#[derive(Args)]
struct CompatibilityFlags {
    /// `respell` puts each switch for a feature here.
    #[arg(long, hide = true)]
    feature_switch: Vec<String>,
    /// Skips the check of those switches. The inputs are validated all the same.
    #[arg(short, long, hide = true)]
    no_validation: bool,
    /// `respell` puts each flag that cannot be honoured here.
    #[arg(long, hide = true)]
    refused: Vec<String>,
    /// An option for Binaryen's optimizer. A merge runs no pass that would read it.
    #[arg(long = "pass-arg", hide = true)]
    _pass_arguments: Vec<String>,
    /// These ask for what holds anyway: nothing is assumed of the host, types keep their order, and
    /// features are found in the code.
    #[arg(long = "closed-world", aliases = ["preserve-type-order", "detect-features"], hide = true)]
    _always_so: bool,
}

impl Merge {
    pub fn run(&self, session: &Session) -> Outcome {
        avoid_huge_pages();
        if let Some(flag) = self.compatibility.refused.first() {
            let problem = "works on Binaryen's own form of the code, which Bindery does not have";
            return Err(session.misuse(&format!("`{flag}` {problem}; leave it out")));
        }
        let mut workspace = self.read_inputs(session)?;
        let request = self.request(&workspace);
        let manifest = request.manifest().map_err(|error| session.reject(*error))?;
        if self.print_manifest {
            return session.print(manifest.trim_end());
        }
        let ids = request.ids();
        self.refuse_to_lose_a_file(session, &workspace)?;

        workspace.adopt_manifest("the arguments, as a manifest", &manifest);
        let debug = DebugOptions {
            source_map_url: self.output_source_map_url.clone(),
            keeps_module_name: self.emit_module_names,
            names_every_function: self.output_manifest.is_some(),
            is_for_text: self.emit_text,
            ..workspace.debug_options()
        };
        let linked = session.link(workspace)?;
        let mut planned = linked.plan_main(None);
        if !self.quiet {
            let unmatched = unmatched_imports(&linked, &planned.plan, &self.inputs.0);
            planned.diagnostics.extend(unmatched);
        }
        // There is no Linker.toml to put a line in.
        planned.diagnostics.iter_mut().for_each(|diagnostic| diagnostic.fixes.clear());
        session.report(&planned.diagnostics, linked.sources())?;
        let merged = merge_and_report(session, &linked, &planned, debug)?;
        if !self.compatibility.no_validation {
            features::check(&self.compatibility.feature_switch, &merged.bytes)
                .map_err(|error| session.reject(*error))?;
        }
        self.write(session, &merged, &ids)
    }

    fn read_inputs(&self, session: &Session) -> Outcome<Workspace> {
        if self.debug.is_some() {
            for Input { file, name, .. } in &self.inputs.0 {
                session.tell(&printable(&format!("reading {file} as `{name}`")));
            }
        }
        let mut workspace = session.no_project()?;
        workspace.read_wasm(self.inputs.0.iter().map(Input::request).collect(), &session.options);
        workspace.refuse_components();
        session.report(&workspace.diagnostics, &workspace.sources)?;
        Ok(workspace)
    }

    fn request<'a>(&'a self, workspace: &'a Workspace) -> MergeRequest<'a> {
        let inputs = self.inputs.0.iter().zip(&workspace.wasm_files).filter_map(|(input, file)| {
            Some(MergeInput {
                name: &input.name,
                path: &file.request.written,
                source_map: input.source_map.as_deref(),
                module: file.module()?,
            })
        });
        // A key that is given twice takes its later value.
        let stubs: IndexMap<_, _> = self.stub.iter().map(|stub| key_and_value(stub)).collect();
        let on_conflict = match (self.rename_export_conflicts, self.skip_export_conflicts) {
            (true, _) => OnConflict::Rename,
            (_, true) => OnConflict::Skip,
            _ => OnConflict::Refuse,
        };
        let keeps_dwarf = self.debuginfo || self.output_manifest.is_some();
        MergeRequest {
            inputs: inputs.collect(),
            stubs: stubs.into_iter().collect(),
            on_conflict,
            keeps_names: keeps_dwarf || self.emit_text,
            keeps_dwarf,
            writes_source_map: self.output_source_map.is_some(),
        }
    }

    /// A binary or a map may be merged in place, as with wasm-merge. A text is someone's source.
    fn refuse_to_lose_a_file(&self, session: &Session, workspace: &Workspace) -> Outcome {
        let refuse = |path, reason| Err(unwritable(session, path, reason, "choose another name"));
        let files = || workspace.wasm_files.iter();
        let sources = files().filter(|file| file.text.is_some()).map(|file| &file.request.path);
        if let Some(output) = self.output.as_deref().filter(|output| is_among(output, sources)) {
            return refuse(output, "it is the source of an input");
        }
        let mut taken = Vec::from_iter(self.output.as_deref());
        taken.extend(files().map(|file| file.request.path.as_path()));
        for path in [&self.output_source_map, &self.output_manifest].into_iter().flatten() {
            if taken.contains(&path.as_path()) || is_among(path, &taken) {
                return refuse(path, "another argument names it too");
            }
            taken.push(path);
        }
        Ok(())
    }

    fn write(&self, session: &Session, merged: &Merged, ids: &[String]) -> Outcome {
        let write = |path: &Path, bytes: &[u8]| match path == "-" {
            true => write_to_stdout(session, bytes),
            false => write_output(session, path, bytes),
        };
        if let Some(path) = &self.output {
            write(path, &module_file(session, merged, self.emit_text)?)?;
        }
        if let (Some(path), Some(map)) = (&self.output_source_map, &merged.source_map) {
            write(path, map)?;
        }
        if let Some(path) = &self.output_manifest {
            write(path, split_manifest(merged, &self.inputs.0, ids).as_bytes())?;
        }
        if !self.sizes {
            return Ok(());
        }
        if self.output.as_deref().is_some_and(|path| path == "-") {
            session.tell(&size_table(merged));
            return Ok(());
        }
        session.print(&size_table(merged))
    }
}

/// The argument of `--stub`, as a key and a TOML value.
pub(super) fn key_and_value(stub: &str) -> (&str, &str) {
    let is_number = |text: &str| {
        !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "+-._".contains(c))
    };
    match stub.rsplit_once('=') {
        Some((key, "trap")) => (key, "\"trap\""),
        Some((key, "empty")) => (key, "\"empty\""),
        Some((key, number)) if is_number(number) => (key, number),
        _ => (stub, "\"trap\""),
    }
}

/// What `wasm-split --multi-split` reads: for each module but the first, its name and then its
/// functions, one to a line, and an empty line.
fn split_manifest(merged: &Merged, inputs: &[Input], ids: &[String]) -> String {
    let by_id: FxHashMap<_, _> =
        merged.contributions.iter().map(|added| (&added.instance_name, &added.functions)).collect();
    let mut modules = IndexMap::<&str, String>::new();
    for (input, id) in inputs.iter().zip(ids).skip(1) {
        let lines = modules.entry(&input.name).or_default();
        for function in by_id.get(id).copied().into_iter().flatten() {
            *lines += &format!("{function}\n");
        }
    }
    modules.iter().map(|(name, lines)| format!("{name}\n{lines}\n")).collect()
}

/// The imports that are left to the host though they name one of the given modules.
fn unmatched_imports(linked: &Linked, plan: &Plan, inputs: &[Input]) -> Vec<Diagnostic> {
    let (link, workspace) = (&linked.link, linked.workspace());
    let hosted = plan.wires().filter(|(_, wire)| wire.reason == Reason::Host);
    let warnings = hosted.filter_map(|(input, _)| {
        let import = link.instances.host_name(input)?;
        let files = inputs.iter().zip(&workspace.wasm_files);
        let mut named = files.filter(|(given, _)| import.core_module() == given.name).peekable();
        named.peek()?;
        let exports = named.flat_map(|(_, file)| file.module()).flat_map(|module| &module.exports);
        let (user, module) = (link.instances.module_of(input.part), import.core_module());
        let message = format!("`{user}` imports `{import}`, which `{module}` does not export");
        Some(
            Diagnostic::new(Code::UnmatchedImport, message)
                .at(link.instances.input_place(input), "it stays an import")
                .suggest(&import.name, exports.map(|export| &export.name))
                .help(format!("if it is never called, add `--stub {import}`")),
        )
    });
    warnings.take(limits::LINK_ERRORS).collect()
}
