//! From files to a program. This file is the driver, and each phase is a value made from the last.
//!
//! ```text
//! Workspace -> Declared -> Resolved -> Compiled -> Linked -> Planned -> a back end -> Running
//!    files    interfaces    imports      code      modules    wires
//! ```
//!
//! A WebAssembly file is read and validated into the `Workspace`. It has an interface and nothing to
//! compile, so it joins at the linker. The [`back_ends`] take a plan, with the `Linked` that it is of,
//! to the evaluator, to a `.bmod`, to a term or to one `.wasm`.
//!
//! The cache is asked at those arrows and nowhere else: the first two phases take what it has of each
//! file, and [`unless_remembered`] keeps a finished link on disk. No phase fails: each carries what it
//! found wrong, so that one run reports everything. This layer knows nothing of terminals.

pub(crate) mod back_ends;
mod compile;
mod constants;
mod declare;
mod entry;
mod library;
mod link;
mod plan;
mod progress;
mod remembered;
mod resolve;
mod test_plan;

use std::sync::Arc;

pub(crate) use back_ends::{Executable, Main};
pub(crate) use compile::Compiled;
pub(crate) use link::Linked;
pub(crate) use plan::Planned;
pub(crate) use progress::Progress;
pub(crate) use test_plan::TestCase;

use crate::diagnostic::Diagnostic;
use crate::store::cache::Cache;
use crate::workspace::Workspace;
use remembered::{LinkAnswer, LinkQuestion, unless_remembered};

/// Compiles every source file. No file waits for another's code, only for its interface.
pub(crate) fn compile(
    workspace: Workspace,
    cache: &mut Cache,
    progress: &Progress,
) -> Arc<Compiled> {
    // Each file is parsed, and its interface is read off its declarations.
    let declared =
        progress.phase("parse and declare", || declare::declare(workspace, cache, progress));
    // Those interfaces are linked by the manifests, which tells each file the types of what it uses.
    let resolved = progress.phase("link interfaces", || resolve::resolve(declared, cache));
    // Each file's bodies are type-checked and lowered to open core terms, all in parallel.
    let compiled = progress.phase("check and compile", || compile::compile(resolved, progress));
    compiled.update(cache);
    Arc::new(compiled)
}

/// Links again, now that each interface has all its inputs. Any program can then be planned from that.
pub(crate) fn link(compiled: &Arc<Compiled>) -> Linked {
    Linked::new(compiled.clone())
}

/// Both of the above, where no one watches the progress.
pub(crate) fn compile_and_link(workspace: Workspace, cache: &mut Cache) -> Linked {
    link(&compile(workspace, cache, &Progress::default()))
}

/// The program whose value is `main`, unless it has errors. `runtime/` takes it from there.
pub(crate) fn executable(
    compiled: &Arc<Compiled>,
    main: Option<&str>,
) -> (Option<Executable>, Vec<Diagnostic>) {
    unless_remembered(compiled, LinkQuestion::Program { main }, || {
        let linked = link(compiled);
        // The wires are followed from the main module, and each is checked.
        let planned = linked.plan_run(main);
        // Each definition gets a slot of the evaluator, and each input becomes its provider's slot.
        let executable = back_ends::executable(&linked, &planned);
        // One that holds code of its own would be stale after an edit to a body.
        let is_lasting = executable.as_ref().is_some_and(Executable::is_lasting);
        linked.into_answer(executable, is_lasting, planned)
    })
}

/// Every error of every file, and those of the program if there is one. A program of WebAssembly
/// alone is also merged, to find what `build -o` would refuse.
pub(crate) fn check(compiled: &Arc<Compiled>, main: Option<&str>) -> Vec<Diagnostic> {
    let check = || {
        let linked = link(compiled);
        let planned = linked.plan_main_if_any(main);
        let of_merge = planned.as_ref().and_then(|it| back_ends::merge_diagnostics(&linked, it));
        LinkAnswer::of_check(linked.check_with(planned.as_ref()), of_merge)
    };
    let (_, diagnostics) = unless_remembered(compiled, LinkQuestion::Check { main }, check);
    diagnostics
}
