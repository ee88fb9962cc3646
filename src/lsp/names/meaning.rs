//! What a name is to the linker, and where its wires lead.

use super::{Examined, Referent, Sort};
use crate::diagnostic::{Name, Place, Span};
use crate::link::{InputId, InstanceId, Link, OutputId, Provider, Wire};
use crate::module::{Input, InputName, InputSort};
use crate::pipeline::Linked;
use crate::syntax::parse_module;
use crate::syntax::tree::DeclarationKind;

#[derive(Default)]
pub(in crate::lsp) struct Meaning {
    /// Where it is declared, before any wire is followed.
    pub declared: Vec<Place>,
    /// The input that it is, in each copy of its module.
    pub inputs: Vec<InputId>,
    /// The output that it names, and what the output's module calls it.
    pub output: Option<(OutputId, Name)>,
    pub module: Option<InstanceId>,
    /// It is this constructor of the datatype that the other fields describe.
    pub constructor: Option<Name>,
}

impl Examined<'_> {
    pub fn meaning(&self, referent: &Referent) -> Meaning {
        match referent {
            Referent::Own(span) => Meaning {
                declared: vec![self.file.at(*span)],
                inputs: self.copies_of(|input| input.span == *span && input.name.module.is_none()),
                ..Meaning::default()
            },
            Referent::Member { module, name, sort } => self.member(module, name, *sort),
            Referent::Module(name) => {
                Meaning { module: self.used_module(name), ..Meaning::default() }
            }
            Referent::Field(_) | Referent::BuiltInType => Meaning::default(),
        }
    }

    fn member(&self, module: &Name, name: &Name, sort: Sort) -> Meaning {
        let inputs = self.copies_of(|input| match (sort, &input.sort) {
            (Sort::Value(_), InputSort::Value(_)) => input.name == InputName::used(module, name),
            (Sort::Type(index) | Sort::Constructor(index), InputSort::Type(own)) => index == *own,
            _ => false,
        });
        let constructor = matches!(sort, Sort::Constructor(_)).then(|| name.clone());
        let output = self.used_module(module).and_then(|module| match sort {
            Sort::Constructor(_) => self
                .link
                .instances
                .exported_constructors(module)
                .find(|(constructor, ..)| *constructor == name)
                .map(|(_, output, datatype)| (output, datatype.clone())),
            _ => Some((self.link.instances.exported(module, name)?, name.clone())),
        });
        let in_signature =
            output.as_ref().filter(|(output, _)| self.link.instances.output(*output).is_bodiless);
        let declared = in_signature
            .and_then(|(output, _)| self.link.instances.output_place(*output))
            .into_iter()
            .collect();
        Meaning { declared, inputs, output, constructor, module: None }
    }

    fn copies_of(&self, is_meant: impl Fn(&Input) -> bool) -> Vec<InputId> {
        let index =
            self.link.instances.library.unit(self.unit).interface.inputs.iter().position(is_meant);
        self.parts.iter().filter_map(|&part| Some(InputId { part, index: index? })).collect()
    }
}

impl Meaning {
    /// Where it is defined: at the far end of each wire, or else where it is declared.
    pub fn definitions(&self, linked: &Linked) -> Vec<Place> {
        let link = &linked.link;
        let wires = self.inputs.iter().filter_map(|&input| link.wire(input));
        let mut places: Vec<_> = wires.filter_map(|wire| destination_of(link, &wire)).collect();
        if places.is_empty() {
            places.extend(
                self.output.iter().filter_map(|(output, _)| link.instances.output_place(*output)),
            );
            places.extend(self.module.and_then(|module| home_of(link, module)));
            places.extend(&self.declared);
        }
        places.sort();
        places.dedup();
        let narrowed = |place| constructor_in(linked, place, self.constructor.as_ref()?);
        places.into_iter().map(|place| narrowed(place).unwrap_or(place)).collect()
    }
}

/// The provider's declaration, or the manifest's line if the provider has no source.
pub(in crate::lsp) fn destination_of(link: &Link, wire: &Wire) -> Option<Place> {
    match wire.provider {
        Provider::Output(output, _) => link.instances.output_place(output).or(wire.place),
        _ => wire.place,
    }
}

/// The start of a module's file, or its entry if the manifest makes it.
fn home_of(link: &Link, module: InstanceId) -> Option<Place> {
    let module = link.instances.behind(module);
    let instance = link.instances.get(module);
    let own = link
        .instances
        .parts_of(module)
        .find(|&part| link.instances.unit(part).name == instance.name);
    own.and_then(|part| link.instances.place_in(part, Span::default())).or(instance.entry)
}

/// An interface keeps no places for constructors, so the datatype's file is parsed for it.
fn constructor_in(linked: &Linked, datatype: Place, name: &Name) -> Option<Place> {
    let (module, _) = parse_module(datatype.file, &linked.sources().get(datatype.file).text);
    module.declarations.iter().find_map(|declaration| match &declaration.kind {
        DeclarationKind::Datatype { head, variants, .. } if head.name.span == datatype.span => {
            variants
                .iter()
                .find(|variant| variant.name.name == *name)
                .map(|variant| datatype.file.at(variant.name.span))
        }
        _ => None,
    })
}
