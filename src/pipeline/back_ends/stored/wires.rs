//! What fills each input, in the form that a `.bmod` holds.

use std::cell::RefCell;
use std::sync::Arc;

use indexmap::IndexSet;

use crate::diagnostic::Name;
use crate::link::check::cells::CellId;
use crate::link::{
    AppliedBinding, BoundType, Enclosure, InputId, OpenModule, OutputId, OutputRef, PartId, Plan,
    Provider, Reason, Target,
};
use crate::manifest::Snippet;
use crate::module::{InputName, InputSort};
use crate::pipeline::Linked;
use crate::store::bmod::{BmodTarget, Reference};

pub(super) struct Storer<'a> {
    pub linked: &'a Linked,
    /// Those that the file holds, in its order.
    pub parts: IndexSet<PartId>,
    /// The lines whose inputs share something, in the order in which they are met.
    cells: RefCell<IndexSet<CellId>>,
    globals: RefCell<IndexSet<*const Snippet>>,
}

impl<'a> Storer<'a> {
    pub fn new(linked: &'a Linked, parts: IndexSet<PartId>) -> Self {
        Self { linked, parts, cells: RefCell::default(), globals: RefCell::default() }
    }

    /// What a module's own entries have bound an input to.
    pub fn binding(&self, input: InputId) -> Option<BmodTarget> {
        let link = &self.linked.link;
        let (port, wire) = (link.instances.port(input), link.wire(input));
        let reference = |target: &Target| match target {
            Target::Own(output) => Some(Reference::Own(*output)),
            Target::Shared { module, output } => {
                let output = output.as_ref().unwrap_or(&port.name.member).clone();
                Some(Reference::Shared { module: module.clone(), output })
            }
            _ => None,
        };
        // Of the packages that bind it, the one that wiring chooses. It also chooses a setting's reading.
        let is_chosen = |binding: &&Arc<AppliedBinding>| {
            wire.as_ref().is_some_and(|wire| wire.place == binding.place)
        };
        let filling = port.bindings.iter().chain(&port.fallbacks).find(is_chosen);
        match (&filling.or(port.bindings.last())?.target, wire.map(|wire| wire.provider)) {
            (_, Some(Provider::Expression(snippet))) => Some(self.expression(input, &snippet)),
            (Target::Type(bound), _) => {
                Some(stored_type(bound, bound.named.iter().filter_map(reference)))
            }
            (Target::Enclosed(enclosure), _) => {
                Some(BmodTarget::Enclosed(Enclosure::clone(enclosure)))
            }
            (Target::Members(members), _) => {
                let member =
                    |(name, target): &(Name, Target)| Some((name.clone(), reference(target)?));
                Some(BmodTarget::Members(members.iter().filter_map(member).collect()))
            }
            (Target::Caller, _) => Some(BmodTarget::Caller),
            (Target::Witness, _) => Some(BmodTarget::Witness),
            (other, _) => reference(other).map(BmodTarget::Output),
        }
    }

    /// The same for an import. Its binding may not be what fills it: a module that replaces `env` may
    /// lack the name, and a stub for all of `env` gives way to a more exact line of `[bind]`.
    pub fn binding_of_import(&self, input: InputId) -> Option<BmodTarget> {
        let (instances, wire) = (&self.linked.link.instances, self.linked.link.wire(input));
        let port = instances.port(input);
        let Some(wire) = wire else {
            // What an earlier `.bmod` bound it to may be a module that only a later project has.
            return self.binding(input).filter(|_| !port.is_rebindable());
        };
        let mut own_lines = port.bindings.iter().chain(&port.fallbacks);
        let is_by_own_line = own_lines.any(|it| (it.place, it.reason) == (wire.place, wire.reason));
        let shared = |module: &Name, output: &Name| {
            Some(BmodTarget::Output(Reference::Shared {
                module: module.clone(),
                output: output.clone(),
            }))
        };
        match &wire.provider {
            _ if port.is_open() && !is_by_own_line => None,
            Provider::Stub(stub) => Some(BmodTarget::Stub(*stub)),
            _ if is_by_own_line => self.binding(input),
            Provider::Expression(snippet) => Some(self.expression(input, snippet)),
            Provider::Output(output, name) => shared(instances.module_of(output.part), name),
            Provider::Members(members) => {
                shared(&instances.get(members.module).name, &port.name.member)
            }
            _ => None,
        }
    }

    /// An input of a whole program, with the name that it asks for if it stays open.
    pub fn wire(&self, plan: &Plan, input: InputId) -> (InputName, Option<BmodTarget>) {
        let instances = &self.linked.link.instances;
        let mut name = instances.port(input).name.clone();
        let Some(wire) = plan.wire(input) else {
            let is_witness = matches!(instances.input(input).sort, InputSort::Witness(_));
            return (name, is_witness.then_some(BmodTarget::Witness));
        };
        let reference = |output: OutputId| {
            let shared = || Reference::Shared {
                module: instances.module_of(output.part).clone(),
                output: instances.output(output).name.clone(),
            };
            self.own(output).map_or_else(shared, Reference::Own)
        };
        let target = match &wire.provider {
            // A `use` of a standard module stays open, so a later link can still replace or deny it.
            Provider::Output(output, _)
                if wire.reason == Reason::Use && self.own(*output).is_none() =>
            {
                None
            }
            // So does what the host provides. The package that it was in has no name there.
            Provider::Host => {
                name.module =
                    name.module.and(instances.host_name(input).and_then(|host| host.module));
                None
            }
            Provider::Output(output, _) => Some(BmodTarget::Output(reference(*output))),
            Provider::Expression(snippet) => Some(self.expression(input, snippet)),
            Provider::Type(bound) => {
                Some(stored_type(bound, wire.outputs(instances, input).map(reference)))
            }
            Provider::Witness => Some(BmodTarget::Witness),
            Provider::Caller => Some(BmodTarget::Caller),
            Provider::Code(open) => Some(BmodTarget::Enclosed(self.enclosure(open))),
            Provider::Stub(stub) => Some(BmodTarget::Stub(*stub)),
            Provider::Members(members) => {
                let member = |(name, output): &(Name, OutputId)| (name.clone(), reference(*output));
                Some(BmodTarget::Members(members.outputs.iter().map(member).collect()))
            }
        };
        (name, target)
    }

    fn enclosure(&self, open: &OpenModule) -> Enclosure {
        let instances = &self.linked.link.instances;
        let first = open.parts(instances).next().and_then(|part| self.parts.get_index_of(&part));
        let (first, count) = (first.unwrap_or_default() as u32, open.enclosure.parts.len() as u32);
        let outputs = open
            .outputs(instances)
            .filter_map(|(name, output)| Some((name.clone(), self.own(output)?)));
        Enclosure { parts: first..first + count, outputs: outputs.collect() }
    }

    fn expression(&self, input: InputId, snippet: &Snippet) -> BmodTarget {
        let is_foreign = self.linked.link.instances.unit(input.part).kind.is_foreign();
        let text = snippet.text.clone();
        if let Some(value) = snippet.number.filter(|_| is_foreign) {
            let (line, _) = self.globals.borrow_mut().insert_full(snippet);
            BmodTarget::Number { text, value, line: line as u32 }
        } else if snippet.is_cell {
            let (number, _) = self.cells.borrow_mut().insert_full(CellId::of(snippet));
            BmodTarget::Cell { text, number: number as u32 }
        } else {
            BmodTarget::Expression(text)
        }
    }

    pub fn own(&self, output: OutputId) -> Option<OutputRef> {
        Some(OutputRef {
            part: self.parts.get_index_of(&output.part)? as u32,
            index: output.index as u32,
        })
    }
}

fn stored_type(bound: &BoundType, named: impl Iterator<Item = Reference>) -> BmodTarget {
    BmodTarget::Type {
        text: bound.text.clone(),
        params: bound.params.clone(),
        ty: bound.ty.clone(),
        named: named.collect(),
    }
}
