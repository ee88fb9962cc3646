//! Finds what fills an input. One that is still open takes the first of:
//!
//! 1. its module's own output of that name;
//! 2. `--set`, then `[bind]`, unless that entry points at this very module;
//! 3. the module that its `use` named;
//! 4. the only module of the project that has an output of that name.
//!
//! In a dependency, rules 2 and 4 are tried in its own package first, and in the root last.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::operators::target;
use super::{
    BoundType, Filling, InputId, Instance, InstanceId, Library, Linker, OutputId, PackageId,
    PartId, Reason, Role, Target,
};
use crate::diagnostic::{Diagnostic, Name, Place};
use crate::manifest::Snippet;
use crate::module::{InputSort, Wanted};

#[derive(Clone, Debug)]
pub(crate) struct Wire {
    pub provider: Provider,
    pub reason: Reason,
    /// The manifest's line, if one made it.
    pub place: Option<Place>,
    /// The package whose `[bind]` made it.
    pub author: Option<PackageId>,
}

#[derive(Clone, Debug)]
pub(crate) enum Provider {
    /// An output, and what its instance calls it.
    Output(OutputId, Name),
    Expression(Arc<Snippet>),
    Type(Arc<BoundType>),
    Witness,
    /// Whoever loads the plugin rebinds it.
    Caller,
}

#[derive(Debug)]
pub(super) enum Unfilled {
    NoProvider,
    Ambiguous(Vec<InstanceId>),
    /// Two packages that depend on the input's, and not on each other, bind it differently.
    Contested([Option<Place>; 2]),
    NoModule(Name),
    /// The wire leads to a module that lacks the output.
    NoOutput {
        module: InstanceId,
        name: Name,
        place: Option<Place>,
    },
    Reported,
}

pub(super) struct Rules {
    packages: Vec<PackageRules>,
    /// False while views are taken: a `use` is typed as the module that it names.
    redirects_uses: bool,
}

#[derive(Default)]
struct PackageRules {
    /// By input. `--set` comes before `[bind]`.
    binds: FxHashMap<Wanted, Vec<Arc<Filling>>>,
    /// By used module.
    redirects: FxHashMap<Name, Vec<Arc<Filling>>>,
    /// By output name. Made on first need, since most projects wire by `use` alone.
    providers: std::sync::OnceLock<FxHashMap<Name, Vec<InstanceId>>>,
    /// This package, then those that depend on it, the root last.
    chain: Vec<PackageId>,
}

impl Rules {
    pub fn new(library: &Library, redirects_uses: bool, errors: &mut Vec<Diagnostic>) -> Self {
        let layout = &library.layout;
        let mut packages: Vec<PackageRules> =
            layout.packages.iter().map(|_| PackageRules::default()).collect();
        packages[PackageId::STANDARD.0 as usize].chain.push(PackageId::ROOT);
        for (position, &id) in layout.order.iter().enumerate() {
            let rules = &mut packages[id.0 as usize];
            rules.chain.push(id);
            for &later in &layout.order[position + 1..] {
                if layout.package(later).dependencies.iter().any(|it| rules.chain.contains(it)) {
                    rules.chain.push(later);
                }
            }
            let settings = layout.settings.iter().rev().filter(|_| id == PackageId::ROOT);
            let binds =
                layout.package(id).manifest.bind.iter().map(|bind| (bind, Reason::ProjectBind));
            for (bind, reason) in settings.map(|bind| (bind, Reason::Setting)).chain(binds) {
                let (key, target) = (&bind.key.text, target(layout, id, &bind.binding, errors));
                let filling = Arc::new(Filling { target, reason, place: Some(bind.place) });
                if let Target::Shared { output: None, .. } = filling.target {
                    rules
                        .redirects
                        .entry(layout.full_name(id, key))
                        .or_default()
                        .push(filling.clone());
                }
                for wanted in layout.readings(id, key) {
                    rules.binds.entry(wanted).or_default().push(filling.clone());
                }
            }
        }
        Self { packages, redirects_uses }
    }

    fn of(&self, package: PackageId) -> &PackageRules {
        &self.packages[package.0 as usize]
    }
}

impl Instance {
    /// Whether rule 4 counts it.
    pub(super) fn provides_by_name(&self) -> bool {
        self.package != PackageId::STANDARD && self.role == Role::Ordinary && !self.is_copied
    }
}

impl Linker {
    /// What fills the input, if anything does.
    pub fn wire(&self, input: InputId) -> Option<Wire> {
        self.try_wire(input).ok()
    }

    pub(super) fn try_wire(&self, input: InputId) -> Result<Wire, Unfilled> {
        let (port, owner) = (self.port(input), self.owner(input.part));
        let by_name = |provider, reason| Wire { provider, reason, place: None, author: None };
        if let Some(filling) = &port.filling {
            return self.follow(input, filling, None);
        }
        let Wanted { module: used, name } = &port.wanted;
        if let Some(own) = self.exported(owner, name).filter(|_| used.is_none()) {
            return Ok(by_name(Provider::Output(own, name.clone()), Reason::OwnOutput));
        }
        let mut rivals = None;
        for &package in self.chain(input.part) {
            if let Some(filling) = self.project_bind(package, &port.wanted, owner) {
                let Some(rival) = self.rival_bind(input, package, filling) else {
                    return self.follow(input, filling, Some(package));
                };
                let settled = self.project_bind(PackageId::ROOT, &port.wanted, owner);
                let settled = settled.ok_or(Unfilled::Contested([filling.place, rival.place]))?;
                return self.follow(input, settled, Some(PackageId::ROOT));
            }
            if used.is_none() && rivals.is_none() {
                match self.providers(package, name) {
                    [] => {}
                    &[only] => {
                        return Ok(by_name(
                            self.provider(input, only, name, None)?,
                            Reason::OnlyProvider,
                        ));
                    }
                    several => rivals = Some(several.to_vec()),
                }
            }
        }
        match used {
            Some(used) => {
                let module = self.find(used).ok_or_else(|| Unfilled::NoModule(used.clone()))?;
                Ok(by_name(self.provider(input, module, name, None)?, Reason::Use))
            }
            None if self.instance(owner).mixin.is_broken => Err(Unfilled::Reported),
            None => Err(rivals.map_or(Unfilled::NoProvider, Unfilled::Ambiguous)),
        }
    }

    /// The packages whose rules apply to a part. A dependency's code keeps its own wiring even in
    /// a copy that another package makes.
    pub(super) fn chain(&self, part: PartId) -> &[PackageId] {
        let package = match self.unit(part).package {
            PackageId::STANDARD => self.instance(self.owner(part)).package,
            own => own,
        };
        &self.rules.of(package).chain
    }

    fn project_bind(
        &self,
        package: PackageId,
        wanted: &Wanted,
        owner: InstanceId,
    ) -> Option<&Arc<Filling>> {
        let rules = self.rules.of(package);
        if rules.binds.is_empty() || (wanted.module.is_some() && !self.rules.redirects_uses) {
            return None;
        }
        let whole = wanted.module.as_ref().and_then(|module| rules.redirects.get(module));
        let mut entries = rules.binds.get(wanted).into_iter().chain(whole).flatten();
        entries.find(|filling| !self.points_at(filling, owner))
    }

    fn rival_bind(
        &self,
        input: InputId,
        package: PackageId,
        filling: &Filling,
    ) -> Option<&Arc<Filling>> {
        let siblings = self.chain(input.part).iter().skip_while(|&&it| it != package);
        let siblings = siblings.filter(|it| !self.rules.of(package).chain.contains(it));
        let mut binds = siblings.filter_map(|&it| {
            self.project_bind(it, &self.port(input).wanted, self.owner(input.part))
        });
        binds.find(|other| !other.target.is_like(&filling.target))
    }

    fn points_at(&self, filling: &Filling, instance: InstanceId) -> bool {
        matches!(&filling.target, Target::Shared { module, .. } if *module == self.instance(instance).name)
    }

    /// The module that takes the place of `used` for a part, if a manifest says so.
    pub fn replacement_of(&self, part: PartId, used: &Name) -> Option<InstanceId> {
        if let Some((_, replacement)) =
            self.part(part).redirects.iter().find(|(old, _)| old == used)
        {
            return self.find(replacement);
        }
        let mut entries = self
            .chain(part)
            .iter()
            .filter_map(|&it| self.rules.of(it).redirects.get(used))
            .flatten();
        match &entries.find(|filling| !self.points_at(filling, self.owner(part)))?.target {
            Target::Shared { module, .. } => self.find(module),
            _ => None,
        }
    }

    /// Every module that some `[bind]` redirects.
    pub(super) fn redirected_modules(&self) -> impl Iterator<Item = &Name> {
        self.rules.packages.iter().flat_map(|rules| rules.redirects.keys())
    }

    fn providers(&self, package: PackageId, name: &Name) -> &[InstanceId] {
        let index = self.rules.of(package).providers.get_or_init(|| {
            let mut index = FxHashMap::<Name, Vec<InstanceId>>::default();
            for (id, instance) in self.instance_ids().zip(&self.instances) {
                if instance.package == package && instance.provides_by_name() {
                    instance
                        .mixin
                        .outputs
                        .keys()
                        .for_each(|name| index.entry(name.clone()).or_default().push(id));
                }
            }
            index
        });
        index.get(name).map_or(&[], Vec::as_slice)
    }

    fn follow(
        &self,
        input: InputId,
        filling: &Filling,
        author: Option<PackageId>,
    ) -> Result<Wire, Unfilled> {
        let provider = self.reach(input, &filling.target, filling.place)?;
        Ok(Wire { provider, reason: filling.reason, place: filling.place, author })
    }

    pub(super) fn reach(
        &self,
        input: InputId,
        target: &Target,
        place: Option<Place>,
    ) -> Result<Provider, Unfilled> {
        Ok(match target {
            Target::Own(output) => {
                let output = self.instance(self.owner(input.part)).locate(*output);
                Provider::Output(output, self.output(output).name.clone())
            }
            Target::Shared { module, output } => {
                // A binding in a manifest is checked there; one in a `.bmod` has no other chance.
                let missing = || {
                    if place.is_some() {
                        Unfilled::Reported
                    } else {
                        Unfilled::NoModule(module.clone())
                    }
                };
                let module = self.find(module).ok_or_else(missing)?;
                match self.provider(
                    input,
                    module,
                    output.as_ref().unwrap_or(&self.port(input).wanted.name),
                    place,
                ) {
                    Err(_) if output.is_some() && place.is_some() => {
                        return Err(Unfilled::Reported);
                    }
                    found => found?,
                }
            }
            Target::Expression(snippet) => Provider::Expression(snippet.clone()),
            Target::Type(bound) => Provider::Type(bound.clone()),
            Target::Witness => Provider::Witness,
            Target::Faulty => return Err(Unfilled::Reported),
        })
    }

    fn provider(
        &self,
        input: InputId,
        module: InstanceId,
        name: &Name,
        place: Option<Place>,
    ) -> Result<Provider, Unfilled> {
        if let Some(output) = self.exported(module, name) {
            return Ok(Provider::Output(output, name.clone()));
        }
        let wanted = &self.port(input).wanted;
        if let (InputSort::Type(_), Some(used)) = (&self.input(input).sort, &wanted.module) {
            if let Some((_, hidden)) =
                self.instance(module).datatypes.iter().find(|(other, _)| other == name)
            {
                return Ok(Provider::Output(*hidden, name.clone()));
            }
            // A wrapper that uses the type of the module it wraps need not export it again.
            let mut ports = self.instance(module).mixin.parts.iter().flat_map(|part| &part.ports);
            if let Some(original) = self.find(used).filter(|&it| it != module)
                && ports.any(|port| port.wanted == *wanted)
            {
                return self.provider(input, original, name, place);
            }
        }
        Err(match self.instance(module).mixin.is_broken {
            true => Unfilled::Reported,
            false => Unfilled::NoOutput { module, name: name.clone(), place },
        })
    }
}
