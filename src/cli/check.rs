//! `bindery check`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use clap::Args;

use super::session::{Outcome, Session};
use super::watch::{WatchFlag, watch};
use crate::diagnostic::{Code, Diagnostic, Name, count, listing, printable};
use crate::link::{Goal, Reason};
use crate::package::PackageId;
use crate::pipeline;
use crate::workspace::{Workspace, is_wasm_path};

#[derive(Args)]
#[command(after_help = "Example:\n  bindery check --profile production --message-format json")]
pub(super) struct Check {
    /// A .bind or .bmod file to check as a plugin of the project
    file: Option<PathBuf>,
    #[command(flatten)]
    watch: WatchFlag,
}

impl Check {
    pub fn run(&self, session: &Session) -> Outcome {
        if self.watch.takes_over() {
            if let Some(file) = &self.file {
                return watch(session, |session| {
                    let mut workspace = session.project_if_any()?;
                    workspace.include_file(file);
                    Ok(workspace)
                });
            }
            let root = session.root()?;
            return watch(session, |session| Ok(Workspace::open(&root, &session.options)));
        }
        let workspace = match &self.file {
            Some(file) => match session.project_if_any()? {
                project if project.module_at(file).is_some() => project,
                project => return check_plugin(session, project, file),
            },
            None => session.project()?,
        };
        let main = session.global.main.as_deref();
        let (compiled, diagnostics) =
            session.compile_and(workspace, |it| pipeline::check(it, main))?;
        session.report(&diagnostics, &compiled.sources)?;
        let unlinked =
            if main.is_some() || compiled.has_main() { "" } else { "; there is no `main` to link" };
        let modules = compiled.counts().1 + compiled.workspace.wasm_files.len();
        session.tell(&format!("checked {}{unlinked}", count(modules, "module")));
        Ok(())
    }
}

/// Links the file as `plugin.load` would, for a caller that rebinds all that it needs.
fn check_plugin(session: &Session, mut workspace: Workspace, file: &Path) -> Outcome {
    if is_wasm_path(file) {
        let error =
            Diagnostic::new(Code::Manifest, "a plugin is a .bind or a .bmod, not WebAssembly");
        return Err(session
            .reject(error.help("name it in Linker.toml with `file`, and run `bindery check`")));
    }
    let name = workspace.add_file(file);
    let linked = session.link(workspace)?;
    let (link, plugin) = (&linked.link, session.module(&linked, &name)?);
    let name_of = |input| Name::from(link.instances.port(input).name.to_string());
    let is_pure_library = |input| {
        let provider = link.wire(input).and_then(|wire| wire.provider.output());
        let unit = provider.map(|output| link.instances.unit(output.part));
        unit.is_some_and(|unit| unit.package == PackageId::STANDARD && !unit.has_effects)
    };
    let open =
        link.instances.open_inputs(plugin).into_iter().filter(|&input| !is_pure_library(input));
    let given =
        open.filter_map(|input| Some((name_of(input), link.types.of_input(input)?))).collect();
    let planned =
        linked.plan(&Goal { roots: vec![plugin], with_tests: false, caller: Some(given) });
    session.report(&planned.diagnostics, linked.sources())?;
    let from_caller = planned.plan.wires().filter(|(input, wire)| {
        wire.reason == Reason::Caller && link.instances.owner(input.part) == plugin
    });
    let needed: BTreeSet<_> = from_caller.map(|(input, _)| name_of(input)).collect();
    let needs = if needed.is_empty() { "nothing".to_owned() } else { listing(needed) };
    session.tell(&printable(&format!(
        "checked {}; as a plugin, it needs {needs} from its caller",
        file.display()
    )));
    Ok(())
}
