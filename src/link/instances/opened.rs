//! Which modules are wanted as open code. Each gets one more instance for each package that asks.

use std::collections::BTreeSet;

use crate::diagnostic::Name;
use crate::link::{Library, Mixin, PackageId, Target};
use crate::module::{UseForm, Wanted};

/// Those that a package writes `<<use m>>` of, and any that a manifest puts in their place.
pub(super) fn opened_modules<'a>(
    library: &Library,
    mixins: impl Iterator<Item = &'a Mixin>,
) -> BTreeSet<(Name, PackageId)> {
    let mut opened = BTreeSet::new();
    for unit in &library.units {
        let uses = unit.interface.uses.iter().filter(|it| it.form == UseForm::OpenCode);
        opened.extend(uses.map(|it| (it.module.clone(), unit.package)));
    }
    // A `.bmod` keeps its inputs, but not its `use`s.
    for part in
        mixins.flat_map(|mixin| &mixin.parts).filter(|it| library.unit(it.unit).file.is_none())
    {
        for port in part.ports.iter().filter(|it| Wanted::open_code(&it.wanted.name).is_some()) {
            let bound = port.fillings.iter().filter_map(|filling| match &filling.target {
                Target::Shared { module, .. } => Some(module),
                _ => None,
            });
            let modules = port.wanted.module.iter().chain(bound);
            opened.extend(modules.map(|it| (it.clone(), library.unit(part.unit).package)));
        }
    }
    let replacements: Vec<_> = replacements(library, &opened).collect();
    opened.extend(replacements);
    opened
}

fn replacements<'a>(
    library: &'a Library,
    opened: &'a BTreeSet<(Name, PackageId)>,
) -> impl Iterator<Item = (Name, PackageId)> {
    let layout = &library.layout;
    let authors = layout.order.iter().filter(|_| !opened.is_empty());
    let binds = authors.flat_map(|&author| {
        layout.package(author).manifest.all_binds().into_iter().map(move |bind| (author, bind))
    });
    binds.flat_map(move |(author, bind)| {
        let replaced = layout.full_name(author, &bind.key.text);
        let replacement = Target::of(&bind.binding, author, layout).whole_module().cloned();
        let askers = opened.iter().filter(move |(module, _)| *module == replaced);
        askers.filter_map(move |&(_, asker)| Some((replacement.clone()?, asker)))
    })
}
