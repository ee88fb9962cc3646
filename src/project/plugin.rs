//! Linking at run time: a file becomes open code, at the type that its caller wrote.
//!
//! The plugin is compiled beside the program's modules, so it can name their types. But none of
//! their values is wired to it. It gets the pure standard library, and the names of its caller's
//! type stay open, to be rebound like any other open code.

use std::path::Path;

use rustc_hash::FxHashSet;

use super::emit::{caller_variable, linked_term, selection};
use super::{Build, Cache, Progress};
use crate::calculus::{Kind, Shape, Term, Unbinder};
use crate::diagnostic::{Diagnostic, Name, Span};
use crate::link::{Goal, InputId, InstanceId, PartId, Plan};
use crate::module::InputSort;
use crate::syntax::tree::Literal;
use crate::types::{Head, Type};

/// `([code], "")`, or `([], message)`.
pub(super) fn load(caller: Option<(&Build, InputId)>, path: &str, cache: &mut Cache) -> Term {
    let loaded =
        match caller {
            Some((build, witness)) => open_code(build, witness, path, cache),
            None => Err("only a linked program can load a plugin, since a bare term has no types"
                .to_owned()),
        };
    let (code, message) = match loaded {
        Ok(code) => (vec![code], String::new()),
        Err(message) => (vec![], format!("{path}: {message}")),
    };
    let span = Span::default();
    let code = Term::prepend(code, Term::construct(Shape::Nil, vec![], span), span);
    Term::construct(
        Shape::Tuple,
        vec![code, Term::literal(Literal::Str(message.into()), span)],
        span,
    )
}

fn open_code(
    host: &Build,
    witness: InputId,
    path: &str,
    cache: &mut Cache,
) -> Result<Term, String> {
    let mut workspace = host.workspace.clone();
    workspace.diagnostics.clear();
    let name = workspace.add_file(Path::new(path));
    let build = Build::new(workspace, cache, &Progress::default());
    let (linker, span) = (build.linker(), Span::default());
    let unloadable = || "it cannot be loaded".to_owned();
    let plugin = linker.find(&name).ok_or_else(unloadable)?;
    let expected = expected_type(host, witness, &build).ok_or_else(unloadable)?;
    let (Some(Head::Code(names)), [given @ .., result]) = (expected.head(), expected.arguments())
    else {
        return Err(format!(
            "a plugin is open code, like `<<X : Int | Int>>`, not `{}`",
            linker.show_expanded(&expected)
        ));
    };

    let caller = names.iter().cloned().zip(given.iter().cloned()).collect();
    let linked = build.link(&Goal { roots: vec![plugin], with_tests: false, caller: Some(caller) });
    let errors = linked.diagnostics.iter().filter(|it| it.is_error());
    let mut problems: Vec<String> = errors.map(|error| in_one_line(error, &build)).collect();
    let value = outputs(&build, plugin, result, &mut problems);
    if let Some(part) = effect_within_reach(&build, &linked.plan, plugin) {
        problems.push(format!(
            "it would reach `{}`, which its caller does not rebind",
            linker.unit(part).name
        ));
    }
    if !problems.is_empty() {
        return Err(problems.join("\n"));
    }
    let unbinder =
        |name: &Name| Unbinder { variable: caller_variable(name), ty: None, name: name.clone() };
    let body = linked_term(&build, &linked, value);
    Ok(Term::new(Kind::Unbound { unbinders: names.iter().map(unbinder).collect(), body }, span))
}

/// The type behind the host's witness, in the numbering of the build that includes the plugin.
fn expected_type(host: &Build, witness: InputId, build: &Build) -> Option<Type> {
    let owner = host.linker().owner(witness.part);
    let position = host.linker().parts_of(owner).position(|part| part == witness.part)?;
    let part = build
        .linker()
        .parts_of(build.linker().find(&host.linker().instance(owner).name)?)
        .nth(position)?;
    match &build.linker().interface(part).inputs.get(witness.index)?.sort {
        InputSort::Witness(ty) => build.linker().expand(part, ty),
        _ => None,
    }
}

/// A record type asks for an output for each field, and any other type for the output `main`.
fn outputs(build: &Build, plugin: InstanceId, wanted: &Type, problems: &mut Vec<String>) -> Term {
    let linker = build.linker();
    let mut output = |name: &Name, wanted: &Type| {
        let found = linker.exported(plugin, name).and_then(|it| Some((it, build.type_of(it)?)));
        let needed = linker.show_expanded(wanted);
        match found.map(|(it, ty)| (it, linker.fits(&ty, wanted), ty)) {
            Some((output, Ok(()), _)) => return selection(build, output),
            Some((_, _, ty)) => {
                let [found, needed] = linker.show_apart([&ty, wanted]);
                problems
                    .push(format!("its output `{name}` is `{found}`, but `{needed}` is needed"));
            }
            None if linker.instance(plugin).mixin.is_broken => {}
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

/// A manifest can wire a pure standard module to an effect, and a plugin must not gain by that.
fn effect_within_reach(build: &Build, plan: &Plan, plugin: InstanceId) -> Option<PartId> {
    let linker = build.linker();
    let (mut pending, mut seen): (Vec<_>, _) =
        (linker.parts_of(plugin).collect(), FxHashSet::default());
    while let Some(part) = pending.pop() {
        if linker.unit(part).has_effects {
            return Some(part);
        }
        let values = plan
            .wires_of(part)
            .filter(|(input, _)| matches!(linker.input(*input).sort, InputSort::Value(_)));
        let providers = values.flat_map(|(input, wire)| linker.outputs_behind(input, wire));
        pending.extend(providers.map(|output| output.part).filter(|&part| seen.insert(part)));
    }
    None
}

fn in_one_line(error: &Diagnostic, build: &Build) -> String {
    let place =
        error.labels.first().map(|label| format!(" (at {})", build.sources.locate(label.place)));
    format!("error[{}]: {}{}", error.code.spelling(), error.message, place.unwrap_or_default())
}
