//! Which modules are wanted as open code. Each of those gets a second instance.

use rustc_hash::FxHashSet;

use crate::diagnostic::Name;
use crate::link::{Library, Mixin, Target};
use crate::module::{UseForm, Wanted};

/// Those that a file writes `<<use m>>` of, and any that a manifest puts in their place.
pub(super) fn opened_modules<'a>(
    library: &Library,
    mixins: impl Iterator<Item = &'a Mixin>,
) -> FxHashSet<Name> {
    let uses = library.units.iter().flat_map(|unit| unit.interface.uses.iter());
    let mut opened: FxHashSet<_> =
        uses.filter(|it| it.form == UseForm::OpenCode).map(|it| it.module.clone()).collect();
    // A `.bmod` keeps its inputs, but not its `use`s.
    let stored =
        mixins.flat_map(|mixin| &mixin.parts).filter(|it| library.unit(it.unit).file.is_none());
    for port in stored
        .flat_map(|part| &part.ports)
        .filter(|it| Wanted::open_code(&it.wanted.name).is_some())
    {
        opened.extend(port.wanted.module.clone());
        for filling in &port.fillings {
            opened.extend(if let Target::Shared { module, .. } = &filling.target {
                Some(module.clone())
            } else {
                None
            });
        }
    }
    let (layout, mut replacements) = (&library.layout, Vec::new());
    for &author in layout.order.iter().filter(|_| !opened.is_empty()) {
        let binds = layout.package(author).manifest.all_binds().into_iter();
        let redirects =
            binds.filter(|bind| opened.contains(&layout.full_name(author, &bind.key.text)));
        replacements.extend(
            redirects
                .filter_map(|it| Target::of(&it.binding, author, layout).whole_module().cloned()),
        );
    }
    opened.extend(replacements);
    opened
}
