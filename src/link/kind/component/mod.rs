//! The linker's rules for WebAssembly components.
//!
//! Each import is an input with a plain name, such as `docs:kv/store@1.0.0`, and each export is an output.
//! Unlike other modules, a component never reads its own outputs, so it can wrap the interface that it
//! exports. A manifest may leave the version off a name.

mod attempt;
mod composition;
mod errors;
mod fit;
mod from_bindery;
mod resources;
mod wasi;

pub(crate) use composition::PlannedComposition;
pub(in crate::link) use from_bindery::wanted_members;
pub(crate) use from_bindery::{ResultForm, form_of_callback};

use super::{EMPTY_STUB, HostName, KindRules, TRAPPING_STUB};
use crate::component::{Extern, missing_from_empty_system, names};
use crate::diagnostic::{Diagnostic, ManifestLine, Name};
use crate::link::check::{Fit, UnfilledInputs};
use crate::link::effects::Effect;
use crate::link::{InputId, InstanceId, Instances, Link, OutputId, PartId, Plan, Provider, Wire};
use crate::manifest::Located;
use crate::module::{Conversion, FacadeFunction, Input, InputName, Meaning, Output};
use crate::package::{Layout, PackageId};

pub(super) struct Component;

/// A component that exports it is a command.
pub(crate) const COMMAND_INTERFACE: &str = "wasi:cli/run";

pub(super) const KINDS_DO_NOT_MIX: &str =
    "a component and a core module cannot be wired to each other";
/// What to do about that.
pub(crate) const HOW_TO_WRAP: &str = "wrap the core module as a component: describe it in WIT, then run \
    `wasm-tools component embed WIT core.wasm -o embedded.wasm` and `wasm-tools component new embedded.wasm -o lib.wasm`";

impl KindRules for Component {
    fn text_for_patterns(&self, name: &InputName, _: &str) -> Option<String> {
        Some(name.member.to_string())
    }

    fn renamed_input(&self, old: &InputName, new: &Name, _: &Layout, _: PackageId) -> InputName {
        InputName::plain(self.renamed_output(&old.member, new))
    }

    fn renamed_output(&self, old: &str, new: &Name) -> Name {
        names::renamed(old, new).into()
    }

    fn short_names<'a>(&self, name: &'a str) -> Option<[&'a str; 2]> {
        Some([names::canonical(name), names::without_version(name)])
    }

    fn takes_stub(&self, _: &Input) -> bool {
        true
    }

    fn needs_provider(&self, input: &Input) -> bool {
        !input.component_type().is_some_and(|import| import.has_only_types())
    }

    fn reads_own_outputs(&self) -> bool {
        false
    }

    fn takes_only_provider(&self, name: &InputName) -> bool {
        !names::is_wasi(&name.member)
    }

    fn allows_partial_replacement(&self) -> bool {
        false
    }

    fn can_use_interfaces(&self) -> bool {
        true
    }

    fn name_in_bindery(&self, instances: &Instances, input: InputId) -> Option<Name> {
        from_bindery::output_name(instances, input)
    }

    fn provider_in_bindery(
        &self,
        instances: &Instances,
        input: InputId,
        module: InstanceId,
    ) -> Option<Provider> {
        from_bindery::provider_in(instances, input, module)
    }

    fn host_name(&self, name: &InputName, _: &Layout, _: PackageId) -> Option<HostName> {
        Some(HostName { module: None, name: name.member.clone() })
    }

    fn is_standard_import(&self, name: &HostName) -> bool {
        names::is_wasi(&name.name)
    }

    fn host_effects(&self, name: &HostName, input: &Input) -> Option<Vec<Effect>> {
        let import = input.component_type()?;
        if import.has_only_types() {
            Some(vec![])
        } else {
            wasi::effects(import.implements.as_ref().unwrap_or(&name.name), import)
        }
    }

    fn check_standard_denial(&self, entry: &Located) -> Option<Result<(), Box<Diagnostic>>> {
        wasi::check_denial(entry)
    }

    fn provider_fits(&self, link: &Link, input: InputId, provider: &Provider) -> Fit {
        fit::provider_fits(link, input, provider)
    }

    /// Whether its resources agree with those of the other wires is for [`Self::plan_errors`] to say.
    fn wire_fits(&self, link: &Link, _: &Plan, input: InputId, wire: &Wire) -> Fit {
        fit::provider_fits(link, input, &wire.provider)
    }

    fn replacement_fits(&self, link: &Link, old: OutputId, new: OutputId) -> Fit {
        let wanted = link.instances.output(old).component_type();
        fit::output_fits(link, new, wanted.expect("a component has only a component's exports"))
    }

    fn example_binding(&self, link: &Link, input: InputId) -> Option<String> {
        let stub =
            if is_in_empty_system(&link.instances, input) { EMPTY_STUB } else { TRAPPING_STUB };
        Some(stub.to_owned())
    }

    fn stub_lines(
        &self,
        link: &Link,
        plan: &Plan,
        inputs: &[InputId],
    ) -> Option<Vec<ManifestLine>> {
        attempt::stub_lines(link, plan, inputs)
    }

    fn missing_module_error(&self, inputs: &UnfilledInputs, module: &Name) -> Diagnostic {
        inputs.no_module(module)
    }

    fn missing_provider_error(&self, inputs: &UnfilledInputs) -> Option<Diagnostic> {
        Some(errors::missing_provider(inputs))
    }

    fn advise_on_missing_output(
        &self,
        inputs: &UnfilledInputs,
        module: InstanceId,
        error: Diagnostic,
    ) -> Diagnostic {
        errors::advise_on_missing_output(inputs, module, error)
    }

    fn plan_errors(&self, link: &Link, plan: &Plan) -> Vec<Diagnostic> {
        errors::plan_errors(link, plan)
    }
}

/// The function `run` of a part's export `wasi:cli/run`, as an output for Bindery code.
pub(crate) fn command_function(instances: &Instances, part: PartId) -> Option<OutputId> {
    let interface = instances.interface(part);
    let is_command = |export: &Output| names::without_version(&export.name) == COMMAND_INTERFACE;
    let (facade, export) =
        (interface.facade.as_ref()?, interface.own_outputs().iter().position(is_command)?);
    let (_, run) = facade.exports[export].functions().find(|(name, _)| *name == "run")?;
    let FacadeFunction { params, result, .. } = &facade.functions[run];
    let is_standard =
        params.is_empty() && matches!(result, Some(Conversion::Result { ok: None, error: None }));
    is_standard.then(|| OutputId { part, index: facade.output_of(Meaning::Function(run)) })
}

fn import_type(instances: &Instances, input: InputId) -> &Extern {
    instances.input(input).component_type().expect("it is an input of a component")
}

fn is_in_empty_system(instances: &Instances, input: InputId) -> bool {
    let name = &instances.port(input).name.member;
    names::is_wasi(name) && missing_from_empty_system(import_type(instances, input), name).is_none()
}
