//! Turns a [`Bmod`] into a module that the linker can use.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Bmod, BmodPart, BmodTarget, Reference};
use crate::calculus::OpenDefinitions;
use crate::diagnostic::Name;
use crate::link::{
    AppliedBinding, BoundType, Export, Library, Mixin, ModuleKind, Part, Port, Reason, Target,
    Unit, UnitId,
};
use crate::manifest::Snippet;
use crate::module::InputName;
use crate::package::{Layout, PackageId};

impl Bmod {
    /// The other modules that its wires name.
    pub fn named_modules(&self) -> impl Iterator<Item = Name> {
        self.parts.iter().flat_map(|part| &part.ports).flat_map(|(wanted, target)| {
            let references = match target {
                Some(BmodTarget::Output(reference)) => std::slice::from_ref(reference),
                Some(BmodTarget::Type { named, .. }) => named,
                _ => &[],
            };
            let shared = references.iter().filter_map(|reference| match reference {
                Reference::Shared { module, .. } => Some(module),
                Reference::Own(_) => None,
            });
            shared.chain(wanted.module.as_ref().filter(|_| target.is_none())).cloned()
        })
    }

    /// The code of each unit that [`Self::add_to`] adds.
    pub fn code(&self) -> impl Iterator<Item = Arc<OpenDefinitions>> {
        self.units.iter().map(|unit| unit.code.clone())
    }

    /// Adds the file's units to the library, and returns the module. Module paths in the file are
    /// resolved in `package`, the package whose sources hold the file.
    pub fn add_to(&self, library: &mut Library, package: PackageId) -> Mixin {
        let first = library.units.len() as u32;
        library.units.extend(self.units.iter().map(|unit| Unit {
            name: library.layout.full_name(package, &unit.name),
            package,
            file: None,
            interface: unit.interface.clone(),
            kind: ModuleKind::Bindery,
            has_effects: false,
            is_partial: false,
        }));
        let targets = self.parts.iter().flat_map(|part| &part.ports).flat_map(|(_, target)| target);
        let cells = targets.filter_map(|target| {
            let BmodTarget::Cell { text, number } = target else { return None };
            Some((*number, Arc::new(Snippet { is_cell: true, ..Snippet::new(text.clone(), None) })))
        });
        let relocation = Relocation { layout: &library.layout, package, cells: cells.collect() };
        let part = |part: &BmodPart| {
            Part::new(
                UnitId(first + part.unit),
                package,
                part.ports.iter().map(|port| relocation.port(port)).collect(),
            )
        };
        let outputs = self.outputs.iter().map(|(name, output)| (name.clone(), Export::of(*output)));
        let mut parts: Vec<Part> = self.parts.iter().map(part).collect();
        for (index, stored) in self.parts.iter().enumerate() {
            for target in stored.ports.iter().filter_map(|(_, target)| target.as_ref()) {
                let enclosed = match target {
                    BmodTarget::Enclosed(enclosure) => {
                        enclosure.parts.start as usize..enclosure.parts.end as usize
                    }
                    BmodTarget::Caller => index..index + 1,
                    _ => continue,
                };
                enclosed.for_each(|part| parts[part].is_enclosed = true);
            }
        }
        Mixin { parts, outputs: outputs.collect(), ..Mixin::default() }
    }
}

/// Converts stored bindings to the linker's, resolving their module paths in `package`.
struct Relocation<'a> {
    layout: &'a Layout,
    package: PackageId,
    cells: FxHashMap<u32, Arc<Snippet>>,
}

impl Relocation<'_> {
    fn port(&self, (wanted, target): &(InputName, Option<BmodTarget>)) -> Port {
        let module =
            wanted.module.as_ref().map(|module| self.layout.full_name(self.package, module));
        let filling = target.as_ref().map(|stored| {
            let reason = match stored {
                BmodTarget::Witness => Reason::Compiler,
                BmodTarget::Caller => Reason::Caller,
                _ => Reason::Stored,
            };
            AppliedBinding::new(self.target(stored), reason, self.package, None)
        });
        Port::new(InputName { module, member: wanted.member.clone() }, filling)
    }

    fn target(&self, stored: &BmodTarget) -> Target {
        match stored {
            BmodTarget::Output(reference) => self.reference(reference),
            BmodTarget::Expression(text) => {
                Target::Expression(Arc::new(Snippet::new(text.clone(), None)))
            }
            BmodTarget::Type { text, params, ty, named } => {
                let named = named.iter().map(|reference| self.reference(reference)).collect();
                Target::Type(Arc::new(BoundType {
                    text: text.clone(),
                    params: params.clone(),
                    ty: ty.clone(),
                    named,
                }))
            }
            BmodTarget::Cell { number, .. } => Target::Expression(self.cells[number].clone()),
            BmodTarget::Witness => Target::Witness,
            BmodTarget::Enclosed(enclosure) => Target::Enclosed(Arc::new(enclosure.clone())),
            BmodTarget::Caller => Target::Caller,
        }
    }

    fn reference(&self, reference: &Reference) -> Target {
        match reference {
            Reference::Own(output) => Target::Own(*output),
            Reference::Shared { module, output } => Target::Shared {
                module: self.layout.full_name(self.package, module),
                output: Some(output.clone()),
            },
        }
    }
}
