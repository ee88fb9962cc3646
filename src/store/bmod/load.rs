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
use crate::package::PackageId;

impl Bmod {
    /// The other modules that its wires name.
    pub fn named_modules(&self) -> impl Iterator<Item = Name> {
        self.parts.iter().flat_map(|part| &part.ports).flat_map(|(wanted, target)| {
            let references = match target {
                Some(BmodTarget::Output(reference)) => vec![reference],
                Some(BmodTarget::Type { named, .. }) => named.iter().collect(),
                Some(BmodTarget::Members(members)) => members.iter().map(|(_, it)| it).collect(),
                _ => vec![],
            };
            let shared = references.into_iter().filter_map(|reference| match reference {
                Reference::Shared { module, .. } => Some(module),
                Reference::Own(_) => None,
            });
            shared.chain(wanted.module.as_ref().filter(|_| target.is_none())).cloned()
        })
    }

    /// The code of each unit that [`Self::add_units`] adds.
    pub fn code(&self) -> impl Iterator<Item = Arc<OpenDefinitions>> {
        self.units.iter().map(|unit| unit.code.clone())
    }

    /// Adds the units of Bindery code to the library. `package` is the one whose sources hold the file.
    pub fn add_units(&self, library: &mut Library, package: PackageId) -> Vec<UnitId> {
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
        (first..library.units.len() as u32).map(UnitId).collect()
    }

    /// The module, given where the library has each of the file's units, the foreign ones last.
    /// Module paths in the file are resolved in `package`.
    pub fn mixin(&self, library: &Library, package: PackageId, units: &[UnitId]) -> Mixin {
        let relocation = Relocation::new(self, library, package);
        let part = |part: &BmodPart| relocation.part(part, units[part.unit as usize]);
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
    library: &'a Library,
    package: PackageId,
    /// The inputs that share a cell or a global must share its snippet.
    cells: FxHashMap<u32, Arc<Snippet>>,
    globals: FxHashMap<u32, Arc<Snippet>>,
}

impl<'a> Relocation<'a> {
    fn new(bmod: &Bmod, library: &'a Library, package: PackageId) -> Self {
        let (mut cells, mut globals) = (FxHashMap::default(), FxHashMap::default());
        let snippet = |text: &String| Snippet::new(text.clone(), None);
        for (_, target) in bmod.parts.iter().flat_map(|part| &part.ports) {
            match target {
                Some(BmodTarget::Cell { text, number }) => {
                    cells.insert(*number, Arc::new(Snippet { is_cell: true, ..snippet(text) }));
                }
                Some(BmodTarget::Number { text, value, line }) => {
                    globals
                        .insert(*line, Arc::new(Snippet { number: Some(*value), ..snippet(text) }));
                }
                _ => {}
            }
        }
        Self { library, package, cells, globals }
    }

    fn part(&self, stored: &BmodPart, id: UnitId) -> Part {
        let unit = self.library.unit(id);
        let ports = stored.ports.iter().zip(unit.interface.inputs.iter());
        let ports = ports.map(|((name, target), input)| Port {
            name: self.input_name(name, unit.kind),
            ..Port::of_input(input, unit.kind, target.as_ref().map(|it| self.binding(it)))
        });
        Part { origin: stored.origin.clone(), ..Part::new(id, self.package, ports.collect()) }
    }

    fn input_name(&self, stored: &InputName, kind: ModuleKind) -> InputName {
        let layout = &self.library.layout;
        let module = stored.module.as_ref().map(|module| match kind.is_foreign() {
            true => layout.imported_module(self.package, module),
            false => layout.full_name(self.package, module),
        });
        InputName { module, member: stored.member.clone() }
    }

    fn binding(&self, stored: &BmodTarget) -> AppliedBinding {
        let reason = match stored {
            BmodTarget::Witness => Reason::Compiler,
            BmodTarget::Caller => Reason::Caller,
            _ => Reason::Stored,
        };
        AppliedBinding::new(self.target(stored), reason, self.package, None)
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
            BmodTarget::Number { line, .. } => Target::Expression(self.globals[line].clone()),
            BmodTarget::Members(members) => {
                let member =
                    |(name, reference): &(Name, _)| (name.clone(), self.reference(reference));
                Target::Members(members.iter().map(member).collect())
            }
            BmodTarget::Stub(stub) => Target::Stub(*stub),
            BmodTarget::Witness => Target::Witness,
            BmodTarget::Enclosed(enclosure) => Target::Enclosed(Arc::new(enclosure.clone())),
            BmodTarget::Caller => Target::Caller,
        }
    }

    fn reference(&self, reference: &Reference) -> Target {
        match reference {
            Reference::Own(output) => Target::Own(*output),
            Reference::Shared { module, output } => Target::Shared {
                module: self.library.layout.full_name(self.package, module),
                output: Some(output.clone()),
            },
        }
    }
}
