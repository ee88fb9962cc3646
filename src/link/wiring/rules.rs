//! What each package has to say about an open input: its `[bind]`, and its modules' outputs.

use std::sync::{Arc, OnceLock};

use rustc_hash::{FxHashMap, FxHashSet};

use super::Socket;
use crate::diagnostic::Name;
use crate::link::{
    Filling, Instance, InstanceId, Library, Linker, PackageId, Reason, Role, Target,
};
use crate::module::Wanted;

#[derive(Default)]
pub(in crate::link) struct PackageRules {
    /// By input. `--set` comes before `[bind]`.
    binds: FxHashMap<Wanted, Vec<Arc<Filling>>>,
    /// By used module.
    redirects: FxHashMap<Name, Vec<Arc<Filling>>>,
    /// The modules whose `use` some key redirects, whole or in part.
    pub(super) redirected: FxHashSet<Name>,
    /// By output name. Made on first need, since most projects wire by `use` alone.
    providers: OnceLock<FxHashMap<Name, Vec<InstanceId>>>,
}

impl PackageRules {
    pub fn of(library: &Library, author: PackageId) -> Self {
        let (layout, mut rules) = (&library.layout, Self::default());
        let settings = layout.project_settings().rev().filter(|_| author == PackageId::ROOT);
        let binds = layout.package(author).manifest.bind.iter().map(|it| (it, Reason::ProjectBind));
        for (bind, reason) in settings.map(|it| (it, Reason::Setting)).chain(binds) {
            let (key, target) = (&bind.key.text, Target::of(&bind.binding, author, layout));
            let filling = Arc::new(Filling::new(target, reason, author, Some(bind.place)));
            for used in
                library.redirected_by(author, key).filter(|_| filling.target.can_fill_a_use())
            {
                rules.redirected.insert(used.clone());
                rules.redirects.entry(used).or_default().push(filling.for_whole_use());
            }
            for wanted in layout.readings(author, key) {
                rules.redirected.extend(wanted.module.clone());
                rules.binds.entry(wanted).or_default().push(filling.clone());
            }
        }
        rules
    }
}

impl Instance {
    /// Whether rule 4 counts it.
    fn provides_by_name(&self) -> bool {
        self.package != PackageId::STANDARD && self.role == Role::Ordinary && !self.is_copied
    }
}

impl Linker {
    /// The lines of one package that rule 2 would try, in order. None points at the input's own module.
    pub(super) fn project_lines<'a>(
        &'a self,
        package: PackageId,
        socket: Socket<'a>,
    ) -> impl Iterator<Item = &'a Filling> {
        let (rules, wanted) = (&self.rules[package.index()], &socket.port.wanted);
        let owner = self.instance(self.owner(socket.part));
        let points_at_owner = move |filling: &Filling| matches!(&filling.target, Target::Shared { module, .. } if module == owner.opens.as_ref().unwrap_or(&owner.name));
        let whole = wanted.module.as_ref().and_then(|module| rules.redirects.get(module));
        let lines = rules.binds.get(wanted).into_iter().chain(whole).flatten().map(Arc::as_ref);
        lines.filter(move |filling| filling.suits(socket.port) && !points_at_owner(filling))
    }

    /// Rule 4 in one package.
    pub(super) fn providers(&self, package: PackageId, name: &Name) -> &[InstanceId] {
        let index = self.rules[package.index()].providers.get_or_init(|| {
            let mut index = FxHashMap::<Name, Vec<InstanceId>>::default();
            for (id, instance) in self.instance_ids().zip(&self.instances) {
                if instance.package == package && instance.provides_by_name() {
                    let outputs = instance.mixin.outputs.iter();
                    for (name, _) in outputs
                        .filter(|(_, it)| !self.output(instance.locate(it.output)).is_bodiless)
                    {
                        index.entry(name.clone()).or_default().push(id);
                    }
                }
            }
            index
        });
        index.get(name).map_or(&[], Vec::as_slice)
    }
}
