//! Linking at run time: a file becomes open code, at the type that its caller wrote.
//!
//! The plugin is compiled beside the program's modules, so it can name their types. But none of
//! their values is wired to it. It gets the pure standard library, and the names of its caller's
//! type stay open, to be rebound like any other open code.

use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};

use super::plugin_code::{PluginCode, PluginUnit, split_units};
use crate::calculus::{Kind, Term};
use crate::data::Shape;
use crate::diagnostic::{Diagnostic, Name, Span, limits};
use crate::link::{Goal, InstanceId, PartId, Plan, Provider, Wire};
use crate::module::InputSort;
use crate::pipeline::back_ends::{WitnessSite, left_to_caller, linked_term, selection};
use crate::pipeline::{Compiled, Linked, compile_and_link};
use crate::store::cache::Cache;
use crate::store::files::read_bytes;
use crate::syntax::tree::Literal;
use crate::types::{Head, Type};
use crate::vm::Slot;
use crate::workspace::{Workspace, is_wasm_path};

/// The plugins that a running program has loaded.
#[derive(Default)]
pub(super) struct Plugins {
    /// It starts with all that the program was compiled to, so only a plugin is ever compiled.
    cache: Option<Cache>,
    /// By who asked, the path, and the file's contents. A machine's code is never freed, so loading
    /// the same again must add none.
    loaded: FxHashMap<(Option<WitnessSite>, String, Option<blake3::Hash>), Slot>,
}

impl Plugins {
    /// The slot of the outcome of loading `path`. `install` puts a new outcome on the machine.
    pub fn slot(
        &mut self,
        caller: Option<(&Compiled, &WitnessSite)>,
        path: &str,
        install: impl FnOnce(PluginCode) -> Slot,
    ) -> Slot {
        let contents = Path::new(path)
            .is_file()
            .then(|| read_bytes(Path::new(path), path, limits::BMOD_BYTES).ok())
            .flatten();
        let key = (
            caller.map(|(_, site)| site.clone()),
            path.to_owned(),
            contents.map(|bytes| blake3::hash(&bytes)),
        );
        *self.loaded.entry(key).or_insert_with(|| install(load(caller, path, &mut self.cache)))
    }
}

/// Its first definition is `([code], "")`, or `([], message)`.
fn load(
    caller: Option<(&Compiled, &WitnessSite)>,
    path: &str,
    cache: &mut Option<Cache>,
) -> PluginCode {
    let loaded = match caller {
        Some((host, witness)) => {
            open_code(&host.workspace, witness, path, cache.get_or_insert_with(|| host.as_cache()))
        }
        None => {
            Err("only a linked program can load a plugin, since a bare term has no types"
                .to_owned())
        }
    };
    let (code, units, message) = match loaded {
        Ok((code, units)) => (vec![code], units, String::new()),
        Err(message) => (vec![], vec![], format!("{path}: {message}")),
    };
    let span = Span::default();
    let code = Term::prepend(code, Term::construct(Shape::Nil, vec![], span), span);
    let outcome = Term::construct(
        Shape::Tuple,
        vec![code, Term::literal(Literal::Str(message.into()), span)],
        span,
    );
    PluginCode::new(outcome, units)
}

fn open_code(
    host: &Workspace,
    witness: &WitnessSite,
    path: &str,
    cache: &mut Cache,
) -> Result<(Term, Vec<PluginUnit>), String> {
    let mut workspace = host.clone();
    workspace.diagnostics.clear();
    if is_wasm_path(Path::new(path)) {
        return Err("a plugin is a .bind or a .bmod, not WebAssembly".to_owned());
    }
    let name = workspace.add_file(Path::new(path));
    let linked = compile_and_link(workspace, cache);
    let link = &linked.link;
    let unloadable = || "it cannot be loaded".to_owned();
    let plugin = link.instances.find(&name).ok_or_else(unloadable)?;
    let expected = expected_type(witness, &linked).ok_or_else(unloadable)?;
    let (Some(Head::Code(names)), [given @ .., result]) = (expected.head(), expected.arguments())
    else {
        return Err(format!(
            "a plugin is open code, like `<<X : Int | Int>>`, not `{}`",
            link.types.show(&expected)
        ));
    };

    let caller = names.iter().cloned().zip(given.iter().cloned()).collect();
    let planned =
        linked.plan(&Goal { roots: vec![plugin], with_tests: false, caller: Some(caller) });
    let errors = planned.diagnostics.iter().filter(|diagnostic| diagnostic.is_error());
    let mut problems: Vec<String> = errors.map(|error| in_one_line(error, &linked)).collect();
    let value = outputs(&linked, plugin, result, &mut problems);
    if let Some(part) = effect_within_reach(&linked, &planned.plan, plugin) {
        problems.push(format!(
            "it would reach `{}`, which its caller does not rebind",
            link.instances.unit(part).name
        ));
    }
    let is_cell =
        |wire: &Wire| matches!(&wire.provider, Provider::Expression(snippet) if snippet.is_cell);
    if let Some((input, _)) = planned.plan.wires().find(|(_, wire)| is_cell(wire)) {
        let name = &link.instances.port(input).name;
        problems
            .push(format!("it would reach the cell `{name}`, and only its caller may give it one"));
    }
    if !problems.is_empty() {
        return Err(problems.join("\n"));
    }
    let (term, units) = split_units(&linked, &planned.plan, linked_term(&linked, &planned, value));
    Ok((left_to_caller(names.iter().cloned(), term), units))
}

/// The type behind the host's witness, in the numbering of the build that includes the plugin.
fn expected_type(witness: &WitnessSite, linked: &Linked) -> Option<Type> {
    let part = linked
        .link
        .instances
        .parts_of(linked.link.instances.find(&witness.module)?)
        .nth(witness.part)?;
    match &linked.link.instances.interface(part).inputs.get(witness.input)?.sort {
        InputSort::Witness(ty) => linked.link.types.expand(part, ty),
        _ => None,
    }
}

/// A record type asks for an output for each field, and any other type for the output `main`.
fn outputs(linked: &Linked, plugin: InstanceId, wanted: &Type, problems: &mut Vec<String>) -> Term {
    let link = &linked.link;
    let mut output = |name: &Name, wanted: &Type| {
        let found = link
            .instances
            .exported(plugin, name)
            .and_then(|output| Some((output, linked.type_of(output)?)));
        let needed = link.types.show(wanted);
        match found.map(|(output, ty)| (output, link.types.fits(&ty, wanted), ty)) {
            Some((output, ..)) if link.instances.output(output).is_bodiless => {
                problems.push(format!("it is a signature, so its output `{name}` has no value"));
            }
            Some((output, Ok(()), _)) => return selection(linked, output),
            Some((_, _, ty)) => {
                let [found, needed] = link.types.show_apart([&ty, wanted]);
                problems
                    .push(format!("its output `{name}` is `{found}`, but `{needed}` is needed"));
            }
            None if link.instances.get(plugin).mixin.is_broken => {}
            None => {
                problems.push(format!("it has no output `{name}`, which is needed as `{needed}`"))
            }
        }
        Term::new(Kind::Error, Span::default())
    };
    match wanted.head() {
        Some(Head::Record(labels)) => {
            let fields = labels.iter().zip(wanted.arguments()).map(|(label, ty)| output(label, ty));
            Term::construct(Shape::Record(labels.clone()), fields.collect(), Span::default())
        }
        _ => output(&"main".into(), wanted),
    }
}

/// Finds a part with effects or foreign code that the plugin's wires reach. A manifest can wire a
/// pure standard module to one, and a plugin must not gain access that way.
fn effect_within_reach(linked: &Linked, plan: &Plan, plugin: InstanceId) -> Option<PartId> {
    let link = &linked.link;
    let (mut pending, mut seen): (Vec<_>, _) =
        (link.instances.parts_of(plugin).collect(), FxHashSet::default());
    while let Some(part) = pending.pop() {
        if link.instances.unit(part).has_effects || link.instances.unit(part).kind.is_foreign() {
            return Some(part);
        }
        let values = plan
            .wires_of(part)
            .filter(|(input, _)| matches!(link.instances.input(*input).sort, InputSort::Value(_)));
        let providers = values.flat_map(|(input, wire)| wire.parts(&link.instances, input));
        pending.extend(providers.filter(|&part| seen.insert(part)));
    }
    None
}

fn in_one_line(error: &Diagnostic, linked: &Linked) -> String {
    let place =
        error.labels.first().map(|label| format!(" (at {})", linked.sources().locate(label.place)));
    format!("error[{}]: {}{}", error.code.spelling(), error.message, place.unwrap_or_default())
}
