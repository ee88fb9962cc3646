//! `<<use site>>[store => ...]`: a rebinder in the place of a `use`.
//!
//! In the instance for such code, each input that comes from `use store` is left to the caller, as if
//! `site` had imported it. The value `put` becomes the name `store.put`, and the type `Store` stays
//! abstract. So `site` is checked once, for any module that may be passed.

use std::sync::Arc;

use super::{AppliedBinding, Mixin, Part, Port};
use crate::diagnostic::Name;
use crate::link::Library;
use crate::module::{Input, InputName, UseForm};

pub(in crate::link) struct ReplacedUse {
    pub alias: Name,
    pub module: Name,
}

impl ReplacedUse {
    /// The `use`s of a mixin that rebinders of these names replace. An `import` of the same name comes
    /// first, and a module that has two prefixes is replaced once.
    pub fn all(library: &Library, mixin: &Mixin, aliases: &[Name]) -> Vec<Self> {
        let mut replaced: Vec<Self> = Vec::new();
        for alias in aliases {
            if mixin.ports().any(|port| port.name.is_plain() && port.name.member == *alias) {
                continue;
            }
            for module in mixin.parts.iter().flat_map(|part| module_called(library, part, alias)) {
                if replaced.iter().all(|known| known.module != *module) {
                    replaced.push(Self { alias: alias.clone(), module: module.clone() });
                }
            }
        }
        replaced
    }

    pub(super) fn leave_to_caller(
        &self,
        library: &Library,
        part: &mut Part,
        caller: &Arc<AppliedBinding>,
    ) {
        let unit = library.unit(part.unit);
        for (port, input) in part.ports.iter_mut().zip(unit.interface.inputs.iter()) {
            // A source file's input still comes from its `use` after a manifest has renamed it.
            let name = if unit.file.is_some() { &input.name } else { &port.name };
            if name.module.as_ref() == Some(&self.module) && is_replaceable(port, input) {
                let name = InputName::plain(format!("{}.{}", self.alias, name.member).into());
                *port = Port { bindings: vec![caller.clone()], ..Port::new(name, None) };
            }
        }
    }
}

fn is_replaceable(port: &Port, input: &Input) -> bool {
    port.is_rebindable()
        && !port.kind.is_foreign()
        && !input.is_test_only
        && !input.name.is_open_code()
}

/// The used module that has this prefix. A `.bmod` keeps no prefixes, so there it is the end of the path.
fn module_called<'a>(library: &'a Library, part: &'a Part, alias: &str) -> Option<&'a Name> {
    let unit = library.unit(part.unit);
    if unit.file.is_some() {
        let mut uses = unit.interface.uses.iter().filter(|used| used.form != UseForm::OpenCode);
        return uses.find(|used| used.alias == alias).map(|used| &used.module);
    }
    let ports = part.ports.iter().zip(unit.interface.inputs.iter());
    let open = ports.filter(|(port, input)| is_replaceable(port, input));
    open.flat_map(|(port, _)| &port.name.module).find(|path| path.rsplit('/').next() == Some(alias))
}
