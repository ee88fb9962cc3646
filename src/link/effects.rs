//! Which effects code reaches.
//!
//! A part can touch nothing but through its wires, and only some standard modules and the host have
//! effects. So the wires alone say what any code can do. `deny`, `graph`, `doc` and `update` all ask here.

use std::collections::{BTreeMap, VecDeque};
use std::fmt;

use rustc_hash::FxHashSet;

use super::{InputId, Instances, OutputId, PartId, Plan, Provider, Wire};
use crate::diagnostic::Name;
use crate::package::PackageId;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Effect {
    /// A standard module such as `std/fs`, or an import of the host's that is not standard.
    pub module: Name,
    /// What is done with it, for the modules that offer more than one thing.
    pub access: Option<Access>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Access {
    ReadFiles,
    WriteFiles,
    /// WASI's `path_open`. Whether it opens a file for writing is known only when it is called.
    OpenFiles,
    ReadInput,
    WriteOutput,
    /// WASI's `fd_write`, which serves the standard streams and open files alike.
    WriteDescriptors,
    UseSockets,
    Exit,
    ReadArguments,
    ReadVariables,
    Unknown,
}

/// A standard module that has the effect of another, without a wire to it.
pub(super) struct ImpliedEffect {
    module: &'static str,
    pub counts_as: &'static str,
    /// What the module does, to follow its name in a message.
    pub because: &'static str,
}

const IMPLIED_EFFECTS: [ImpliedEffect; 2] = [
    ImpliedEffect { module: "std/plugin", counts_as: "std/fs", because: "reads files" },
    ImpliedEffect { module: "std/debug", counts_as: "std/io", because: "writes to standard error" },
];

impl ImpliedEffect {
    pub fn of(module: &str) -> Option<&'static Self> {
        IMPLIED_EFFECTS.iter().find(|implied| implied.module == module)
    }
}

impl Effect {
    pub(super) fn new(module: &str, access: Option<Access>) -> Self {
        Self { module: module.into(), access }
    }

    /// For a part of WASI of which nothing is known.
    pub(super) fn all_unknown() -> Vec<Self> {
        let all = ["std/env", "std/fs", "std/io", "std/random", "std/time"];
        all.map(|module| Self::new(module, Some(Access::Unknown))).into()
    }
}

impl fmt::Display for Effect {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let access = match self.access {
            None => return out.write_str(&self.module),
            Some(Access::ReadFiles) => "reading files",
            Some(Access::WriteFiles) => "writing files",
            Some(Access::OpenFiles) => "opening files to read or write",
            Some(Access::ReadInput) => "reading standard input",
            Some(Access::WriteOutput) => "writing output",
            Some(Access::WriteDescriptors) => "writing output or open files",
            Some(Access::UseSockets) => "using sockets",
            Some(Access::Exit) => "ending the program",
            Some(Access::ReadArguments) => "reading the arguments",
            Some(Access::ReadVariables) => "reading environment variables",
            Some(Access::Unknown) => "an unknown function",
        };
        write!(out, "{} ({access})", self.module)
    }
}

/// A function that is not listed gets the more powerful access of its module.
fn standard_access(module: &str, function: &str) -> &'static [Access] {
    match (module, function) {
        ("std/fs", "read" | "read_bytes" | "exists" | "is_folder" | "list" | "walk")
        | ("std/fs", "fold_lines" | "try_fold_lines" | "fold_chunks" | "each_line") => {
            &[Access::ReadFiles]
        }
        ("std/fs", "copy") => &[Access::ReadFiles, Access::WriteFiles],
        ("std/fs", _) => &[Access::WriteFiles],
        ("std/io", "pure") => &[],
        ("std/io", "print" | "eprint" | "write") => &[Access::WriteOutput],
        ("std/io", "exit") => &[Access::Exit],
        ("std/io", _) => &[Access::ReadInput],
        ("std/env", "args") => &[Access::ReadArguments],
        ("std/env", _) => &[Access::ReadVariables],
        _ => &[],
    }
}

/// The effects of an input that is left to the host, if it is a standard import such as WASI's.
pub(crate) fn of_standard_import(instances: &Instances, input: InputId) -> Option<Vec<Effect>> {
    instances
        .port(input)
        .kind
        .rules()
        .host_effects(&instances.host_name(input)?, instances.input(input))
}

/// The effects that a wire leads straight to. An import that is not standard is an effect of its own.
pub(crate) fn of_wire(instances: &Instances, input: InputId, wire: &Wire) -> Vec<Effect> {
    if matches!(wire.provider, Provider::Host) {
        let own = || instances.host_name(input).map(|name| Effect::new(&name.to_string(), None));
        return of_standard_import(instances, input).unwrap_or_else(|| Vec::from_iter(own()));
    }
    let mut effects = Vec::new();
    for part in wire.parts(instances, input).filter(|&part| instances.unit(part).has_effects) {
        let module = &instances.unit(part).name;
        effects.push(Effect::new(module, None));
        effects
            .extend(ImpliedEffect::of(module).map(|implied| Effect::new(implied.counts_as, None)));
        for output in values_read(instances, input, wire).into_iter().filter(|it| it.part == part) {
            let accesses = standard_access(module, &instances.output(output).name);
            effects.extend(accesses.iter().map(|&access| Effect::new(module, Some(access))));
        }
    }
    effects
}

fn values_read(instances: &Instances, input: InputId, wire: &Wire) -> Vec<OutputId> {
    match &wire.provider {
        Provider::Output(output, _) if instances.output(*output).is_value() => vec![*output],
        Provider::Members(_) => {
            wire.provider.outputs().filter(|&output| instances.output(output).is_value()).collect()
        }
        Provider::Code(open) => {
            let labels = instances.input(input).code_labels();
            // A module beside it in the same open code is read through wires of its own.
            let read = open.outputs(instances).filter(|(name, _)| labels.contains(name));
            read.map(|(_, output)| output).collect()
        }
        _ => vec![],
    }
}

/// Some effects, each with the nearest input that is wired to it.
pub(super) type ReachedEffects = BTreeMap<Effect, InputId>;

/// What the code and the manifests of these packages reach, directly or not.
pub(super) fn of_packages(
    instances: &Instances,
    plan: &Plan,
    packages: &[PackageId],
) -> ReachedEffects {
    let is_theirs =
        |part: PartId| packages.iter().any(|&package| instances.is_work_of(part, package));
    // Their manifest may offer a copy of a module with effects as its own.
    let is_their_effect = |part: PartId| instances.unit(part).has_effects && is_theirs(part);
    let starts = plan.wires().filter(|&(input, wire)| {
        is_theirs(input.part)
            || wire.author.is_some_and(|author| packages.contains(&author))
            || wire.parts(instances, input).any(is_their_effect)
    });
    let mut pending: VecDeque<_> = starts.collect();
    let (mut effects, mut entered) = (ReachedEffects::new(), FxHashSet::default());
    while let Some((input, wire)) = pending.pop_front() {
        for effect in of_wire(instances, input, wire) {
            // A module is listed on its own too, so that it has a nearest input whatever is done with it.
            effects.entry(Effect::new(&effect.module, None)).or_insert(input);
            effects.entry(effect).or_insert(input);
        }
        for part in wire.parts(instances, input).filter(|&part| entered.insert(part)) {
            pending.extend(plan.wires_of(part));
        }
    }
    effects
}

/// Each module that only `after` reaches, and each new access to a module that both reach.
pub(super) fn gained(before: &ReachedEffects, after: ReachedEffects) -> Vec<(Effect, InputId)> {
    let is_gained = |effect: &Effect| {
        let had_module = before.contains_key(&Effect::new(&effect.module, None));
        !before.contains_key(effect) && (effect.access.is_none() || had_module)
    };
    after.into_iter().filter(|(effect, _)| is_gained(effect)).collect()
}
