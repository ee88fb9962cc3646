//! `<<use m>>`: a module as open code.
//!
//! The linker makes one more instance of `m` for each package that asks. Its open `import`s are left
//! to whoever rebinds it, and its other inputs are wired and checked like any, so every tool sees them.
//! Its parts are *enclosed*: they get no slots of their own, and a back end wraps them into one term.
//!
//! Each set of `use`s that rebinders replace gets an instance of its own: see [`super::replaced_uses`].

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::{
    AppliedBinding, InputId, InstanceId, Instances, Mixin, OutputId, OutputRef, PartId, Reason,
    ReplacedUse, Target,
};
use crate::diagnostic::Name;
use crate::link::Library;
use crate::module::OpenCodeName;
use crate::module::{InputSort, OutputSort, UseForm};
use crate::package::PackageId;

/// Some parts of one mixin, and the outputs that they give.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Enclosure {
    pub parts: Range<u32>,
    pub outputs: Vec<(Name, OutputRef)>,
}

/// What one `<<use m>>` is wired to: a whole instance, or in a `.bmod` some of its parts.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct OpenModule {
    pub instance: InstanceId,
    pub enclosure: Arc<Enclosure>,
}

impl OpenModule {
    /// `<<use module>>` for the package `asker`. `None` unless some file of that package asks for it.
    pub(in crate::link) fn find(
        instances: &Instances,
        module: InstanceId,
        asker: PackageId,
        request: &OpenCodeName,
    ) -> Option<Self> {
        let (library, module) = (&instances.library, instances.get(module));
        let maker = maker_of(library, module.package, asker);
        let replaced = ReplacedUse::all(library, &module.mixin, &request.aliases());
        let instance = instances.find(&instance_name(library, &module.name, maker, &replaced))?;
        let mixin = &instances.get(instance).mixin;
        let outputs = mixin.outputs.iter().map(|(name, export)| (name.clone(), export.output));
        let enclosure =
            Enclosure { parts: 0..mixin.parts.len() as u32, outputs: outputs.collect() };
        Some(Self { instance, enclosure: Arc::new(enclosure) })
    }

    pub fn parts(&self, instances: &Instances) -> impl Iterator<Item = PartId> + use<> {
        let first = instances.get(self.instance).first_part;
        self.enclosure.parts.clone().map(move |part| PartId(first + part))
    }

    pub fn inputs(&self, instances: &Instances) -> impl Iterator<Item = InputId> {
        self.parts(instances).flat_map(|part| instances.inputs_of(part))
    }

    /// The value inputs that whoever rebinds it fills.
    pub fn caller_inputs(&self, instances: &Instances) -> impl Iterator<Item = InputId> {
        self.inputs(instances).filter(|&input| {
            instances.port(input).is_left_to_caller()
                && matches!(instances.input(input).sort, InputSort::Value(_))
        })
    }

    /// The `import`s that it fills without its caller, so that a rebinder for one does nothing.
    pub(in crate::link) fn closed_names(&self, instances: &Instances) -> Vec<Name> {
        let ports = self.inputs(instances).map(|input| instances.port(input));
        let closed = ports.filter(|port| !port.is_left_to_caller() && port.name.is_plain());
        closed.map(|port| port.name.member.clone()).collect()
    }

    /// Its outputs that are values.
    pub fn outputs<'a>(
        &'a self,
        instances: &'a Instances,
    ) -> impl Iterator<Item = (&'a Name, OutputId)> {
        let instance = instances.get(self.instance);
        let all =
            self.enclosure.outputs.iter().map(|(name, output)| (name, instance.locate(*output)));
        all.filter(|&(_, output)| matches!(instances.output(output).sort, OutputSort::Value { .. }))
    }
}

impl Instances {
    /// `m` for the instance that `<<use m>>` means, and any other instance as it is.
    pub fn as_named(&self, id: InstanceId) -> InstanceId {
        self.get(id).opens.as_ref().and_then(|module| self.find(module)).unwrap_or(id)
    }
}

/// The package that makes the copy of a module of `home`. That is the one that asks, unless a redirect
/// has led it to a module of a package that it does not depend on.
pub(super) fn maker_of(library: &Library, home: PackageId, asker: PackageId) -> PackageId {
    let can_name_it = home == PackageId::STANDARD || library.hierarchy.is_above(asker, home);
    if can_name_it { asker } else { home }
}

pub(super) fn instance_name(
    library: &Library,
    module: &str,
    maker: PackageId,
    replaced: &[ReplacedUse],
) -> Name {
    let name = format!("{}<<use {module}>>", library.layout.package(maker).prefix);
    let aliases: BTreeSet<&str> = replaced.iter().map(|used| used.alias.as_str()).collect();
    match aliases.is_empty() {
        true => name.into(),
        false => format!("{name}[{}]", Vec::from_iter(aliases).join(", ")).into(),
    }
}

/// Leaves to the caller each `import` that neither a binding nor one of the mixin's outputs fills,
/// and each input from a replaced `use`.
pub(super) fn enclose(library: &Library, mut mixin: Mixin, replaced: &[ReplacedUse]) -> Mixin {
    let caller =
        Arc::new(AppliedBinding::new(Target::Caller, Reason::Caller, PackageId::ROOT, None));
    let own = mixin.outputs.keys().filter(|name| mixin.provides_first(name, library));
    let own: FxHashSet<Name> = own.cloned().collect();
    for part in &mut mixin.parts {
        part.is_enclosed = true;
        replaced.iter().for_each(|used| used.leave_to_caller(library, part, &caller));
        for port in part.ports.iter_mut().filter(|port| port.is_open() && port.name.is_plain()) {
            if !own.contains(&port.name.member) {
                port.bindings.push(caller.clone());
            }
        }
    }
    mixin
}

/// A module that is needed as open code.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Request {
    pub module: Name,
    pub asker: PackageId,
    /// The names of the rebinders that may replace its `use`s.
    pub aliases: Vec<Name>,
}

/// Each module that a file writes `<<use m>>` of, and any that a manifest puts in its place.
pub(super) fn requests<'a>(
    library: &Library,
    mixins: impl Iterator<Item = &'a Mixin>,
) -> BTreeSet<Request> {
    let mut requests = BTreeSet::new();
    let mut request = |module: &Name, asker, member: &str| {
        let aliases = OpenCodeName::parse(member).map(|name| name.aliases());
        requests.extend(aliases.map(|aliases| Request { module: module.clone(), asker, aliases }));
    };
    for unit in &library.units {
        for used in unit.interface.uses.iter().filter(|used| used.form == UseForm::OpenCode) {
            used.mentions
                .iter()
                .for_each(|mention| request(&used.module, unit.package, &mention.name));
        }
    }
    // A `.bmod` keeps its inputs, but not its `use`s.
    let parts = mixins.flat_map(|mixin| &mixin.parts);
    for part in parts.filter(|part| library.unit(part.unit).file.is_none()) {
        let asker = library.unit(part.unit).package;
        for port in &part.ports {
            let bound = port.bindings.iter().filter_map(|binding| match &binding.target {
                Target::Shared { module, .. } => Some(module),
                _ => None,
            });
            for module in port.name.module.iter().chain(bound) {
                request(module, asker, &port.name.member);
            }
        }
    }
    if !requests.is_empty() {
        requests.extend(replacements(library, &requests));
    }
    requests
}

/// The same requests, for each module that some `bind` puts in the place of a requested one.
fn replacements(library: &Library, requests: &BTreeSet<Request>) -> Vec<Request> {
    let (layout, mut replacements) = (&library.layout, Vec::new());
    for &author in &layout.order {
        for bind in layout.package(author).manifest.all_binds() {
            let target = Target::of(&bind.binding, author, layout);
            let Some(replacement) = target.whole_module() else { continue };
            let replaced = layout.full_name(author, &bind.key.text);
            let affected = requests.iter().filter(|request| request.module == replaced);
            replacements.extend(
                affected.map(|request| Request { module: replacement.clone(), ..request.clone() }),
            );
        }
    }
    replacements
}
