//! The types of a component's facade that stand for another module's.
//!
//! `Option`, `Result` and `Bytes` are the standard library's. An imported resource is the type that its
//! provider has for it, so Bindery code can pass what one module makes to a component that imports it.
//! One from the host or from a stub stays an opaque type of the importer.

use super::Types;
use crate::component::Position;
use crate::diagnostic::Name;
use crate::link::{InputId, Instances, OutputId, PartId, Provider, Wiring};
use crate::module::{Meaning, TypeOrigin};

/// The type output that an entry of a part's table stands for, if it is such an entry.
pub(in crate::link) fn provided_type(
    instances: &Instances,
    wiring: &Wiring,
    (part, index): (PartId, u32),
) -> Option<OutputId> {
    let ty = &instances.interface(part).facade.as_ref()?.types[index as usize];
    if let TypeOrigin::Standard(module) = ty.origin {
        return instances.exported(instances.find(module)?, &ty.definition.name);
    }
    let resource = ty.as_resource()?;
    let Position::Import(import) = resource.declared_in else { return None };
    let output = match wiring.wire(InputId { part, index: import }).ok()?.provider {
        Provider::Members(members) => members.output(&resource.name)?,
        Provider::Output(output, _) => output,
        _ => return None,
    };
    let Some(export) = instances.output(output).component_type() else {
        return Some(output).filter(|&output| instances.arity(output) == Some(0));
    };
    let facade = instances.interface(output.part).facade.as_ref()?;
    let provided = export.type_for(resource).filter(|it| it.is_resource())?;
    let index = facade.output_of(Meaning::Type(facade.type_index(provided)?));
    Some(OutputId { part: output.part, index })
}

impl Types {
    /// Whether the number is that of an enum or a variant of some component.
    pub(in crate::link) fn is_wit_datatype(&self, number: u32) -> bool {
        let (part, index) = self.entry(number);
        let facade = self.instances.interface(part).facade.as_ref();
        let declaration = facade.and_then(|facade| facade.types[index as usize].declaration());
        declaration.is_some_and(|named| !named.is_resource())
    }

    /// What a part's own interface calls an entry of its table.
    pub(in crate::link) fn entry_name(&self, part: PartId, index: u32) -> Name {
        self.instances.type_title(part, index).clone()
    }
}
