//! Which datatypes are the same type.
//!
//! Two copies of one declaration are the same if their fields are, and an opaque type is only itself.
//! Datatypes can be recursive across modules, so this is partition refinement: all copies of a
//! declaration start in one class, and classes are split until nothing changes.

use rustc_hash::FxHashMap;

use super::Types;
use crate::types::{Constructor, Head, Type, TypeDefKind};

/// One copy of a datatype's declaration.
struct DatatypeCopy {
    number: u32,
    constructors: Vec<Constructor>,
}

/// For each number, the first that is the same type. It reads all of `types` but its classes.
pub(super) fn find(types: &Types) -> Vec<u32> {
    let mut classes: Vec<u32> = (0..types.numbering.count as u32).collect();
    let mut groups = copies_by_declaration(types);
    for copies in &mut groups {
        let first = copies[0].number;
        for copy in copies {
            classes[copy.number as usize] = first;
            expand_fields(types, copy);
        }
    }
    let mut has_changed = true;
    while has_changed {
        has_changed = false;
        for copies in &groups {
            has_changed |= split(&mut classes, copies);
        }
    }
    classes
}

pub(super) fn canonical(classes: &[u32], ty: &Type) -> Type {
    ty.map_named(&mut |number, arguments| {
        Type::Apply(Head::Named(classes[number as usize]), arguments)
    })
}

/// Only those that are not opaque and have several copies.
fn copies_by_declaration(types: &Types) -> Vec<Vec<DatatypeCopy>> {
    let (instances, mut groups) = (&types.instances, FxHashMap::<_, Vec<_>>::default());
    for datatype in instances.iter().flat_map(|instance| &instance.datatypes) {
        let part = datatype.output.part;
        let Some(index) = instances.output(datatype.output).type_index() else { continue };
        let definition = &instances.interface(part).types[index as usize];
        if let TypeDefKind::Data { opaque: false, constructors } = &definition.kind {
            // WIT compares enums and variants by their cases, whichever component declares them.
            let unit = Some(instances.unit(part)).filter(|unit| unit.interface.facade.is_none());
            let declaration = (unit.map(|unit| &unit.name), &definition.name, &definition.params);
            let (number, constructors) =
                (types.numbering.number(part, index), constructors.clone());
            groups.entry(declaration).or_default().push(DatatypeCopy { number, constructors });
        }
    }
    groups.into_values().filter(|copies| copies.len() > 1).collect()
}

fn expand_fields(types: &Types, DatatypeCopy { number, constructors }: &mut DatatypeCopy) {
    let (part, _) = types.entry(*number);
    for field in constructors.iter_mut().flat_map(|constructor| &mut constructor.fields) {
        // A field that cannot be expanded makes its copy unlike any other.
        let unique = || Type::Variable(number.to_string().into());
        *field = types.expand(part, field).unwrap_or_else(unique);
    }
}

/// Separates the copies whose fields differ under the present classes, and says whether any did.
fn split(classes: &mut [u32], copies: &[DatatypeCopy]) -> bool {
    let mut first_of_shape = FxHashMap::default();
    let new_class = |copy: &DatatypeCopy| {
        let constructors = copy.constructors.iter().map(|Constructor { name, fields }| {
            (name.clone(), Vec::from_iter(fields.iter().map(|field| canonical(classes, field))))
        });
        let shape = (classes[copy.number as usize], Vec::from_iter(constructors));
        *first_of_shape.entry(shape).or_insert(copy.number)
    };
    let new_classes: Vec<u32> = copies.iter().map(new_class).collect();
    let mut has_changed = false;
    for (copy, class) in copies.iter().zip(new_classes) {
        has_changed |= std::mem::replace(&mut classes[copy.number as usize], class) != class;
    }
    has_changed
}
