//! From a candidate to the provider that it names.

use std::sync::Arc;

use super::candidates::Candidate;
use super::{ModuleMembers, Provider, Query, Unfilled, Wire, Wiring};
use crate::diagnostic::{Name, Place};
use crate::link::{AppliedBinding, BoundType, InstanceId, OpenModule, PartId, Reason, Target};
use crate::module::OpenCodeName;
use crate::types::{Head, Type};

impl Wiring {
    pub(super) fn resolve(&self, query: Query, candidate: Candidate) -> Result<Wire, Unfilled> {
        match candidate {
            Candidate::Binding(&AppliedBinding { ref target, reason, author, place, .. }) => {
                let provider = self.resolve_target(query, target, place)?;
                Ok(Wire { provider, reason, place, author: Some(author) })
            }
            Candidate::OutputOf(module) => {
                let provider = self.output_of(query, module, &query.port.name.member, None)?;
                Ok(Wire::implicit(provider, Reason::OnlyProvider))
            }
        }
    }

    fn resolve_target(
        &self,
        query: Query,
        target: &Target,
        place: Option<Place>,
    ) -> Result<Provider, Unfilled> {
        let (instances, owner) = (&self.instances, self.instances.owner(query.part));
        Ok(match target {
            Target::Own(output) => {
                let output = instances.get(owner).locate(*output);
                Provider::Output(output, instances.output(output).name.clone())
            }
            Target::Shared { module, output } => {
                self.resolve_path(query, module, output.as_ref(), place)?
            }
            Target::Expression(snippet) => Provider::Expression(snippet.clone()),
            Target::Type(bound) => Provider::Type(self.with_all_arguments(query.part, bound)),
            Target::Stub(stub) => Provider::Stub(*stub),
            Target::Enclosed(enclosure) => {
                Provider::Code(OpenModule { instance: owner, enclosure: enclosure.clone() })
            }
            Target::Members(members) => {
                let locate = |(name, member): &(Name, Target)| {
                    Some((name.clone(), member.output(instances, query.part)?))
                };
                let outputs = members.iter().filter_map(locate).collect();
                Provider::Members(Arc::new(ModuleMembers { module: owner, outputs }))
            }
            Target::Caller => Provider::Caller,
            Target::Witness => Provider::Witness,
            Target::Faulty => return Err(Unfilled::Reported),
        })
    }

    /// `"module.output"`, or `"module"` for its output of the input's name.
    fn resolve_path(
        &self,
        query: Query,
        module: &Name,
        output: Option<&Name>,
        place: Option<Place>,
    ) -> Result<Provider, Unfilled> {
        // The check of a manifest reports each name in it that does not exist. Nothing else would
        // report one in a `.bmod`, whose bindings have no place.
        let is_in_manifest = place.is_some();
        let Some(id) = self.find_provider(query.port, module) else {
            let why = if is_in_manifest {
                Unfilled::Reported
            } else {
                Unfilled::NoModule(module.clone())
            };
            return Err(why);
        };
        let has_several_versions =
            |output: &Name| self.instances.outputs_meant_by(id, output).len() > 1;
        match self.output_of(query, id, output.unwrap_or(&query.port.name.member), place) {
            Err(_)
                if is_in_manifest && output.is_some_and(|output| !has_several_versions(output)) =>
            {
                Err(Unfilled::Reported)
            }
            found => found,
        }
    }

    /// What a module provides under a name. `place` is the line that led to the module.
    pub(super) fn output_of(
        &self,
        query: Query,
        module: InstanceId,
        name: &Name,
        place: Option<Place>,
    ) -> Result<Provider, Unfilled> {
        let (instances, rules) = (&*self.instances, query.port.kind.rules());
        let module = rules.sees_module(instances, module);
        let instance = instances.get(module);
        // The values of open code exist only once it has been rebound.
        let is_available = instance.opens.is_none() || query.is_type;
        if let Some(output) = instances.exported(module, name).filter(|_| is_available) {
            return Ok(Provider::Output(output, name.clone()));
        }
        if let Some((name, output)) =
            instances.output_for(module, name, &query.port.name.member).filter(|_| is_available)
        {
            return Ok(Provider::Output(output, name.clone()));
        }
        if let Some(input) = query.input.filter(|_| is_available && *name == query.port.name.member)
            && let Some(provider) = rules.provider_in_bindery(instances, input, module)
        {
            return Ok(provider);
        }
        if let Some(request) = OpenCodeName::parse(name)
            && let Some(open) =
                OpenModule::find(instances, module, instances.unit(query.part).package, &request)
        {
            return Ok(Provider::Code(open));
        }
        if let Some(used) = query.port.name.module.as_ref().filter(|_| query.is_type) {
            if let Some(hidden) = instance.datatype(name) {
                return Ok(Provider::Output(hidden.output, name.clone()));
            }
            // A wrapper that uses the type of the module that it replaces need not export it again.
            if let Some(original) = instances.find_used(used).filter(|&original| original != module)
                && instance.mixin.ports().any(|port| port.name == query.port.name)
            {
                return self.output_of(query, original, name, place);
            }
        }
        if instance.mixin.is_broken {
            return Err(Unfilled::Reported);
        }
        Err(Unfilled::NoOutput { module, name: name.clone(), place })
    }

    /// In `{ type = "std/result.Result Str" }`, the argument that is left off becomes a parameter.
    fn with_all_arguments(&self, part: PartId, bound: &Arc<BoundType>) -> Arc<BoundType> {
        let Type::Apply(Head::Named(head), given) = &bound.ty else { return bound.clone() };
        let output = bound.named[*head as usize].output(&self.instances, part);
        match output.and_then(|output| self.instances.arity(output)) {
            Some(arity) if arity > given.len() => {
                Arc::new(bound.with_parameters(arity - given.len()))
            }
            _ => bound.clone(),
        }
    }
}
