//! The linker's rules for core WebAssembly modules.
//!
//! The import `"env" "log"` is an input as if from `use env`. Unlike Bindery code, such a module can
//! leave an import to the host, have it filled by a stub, and export it again.

mod errors;
mod fit;
mod imports;
mod wasi;

pub(crate) use errors::advise_on_wasi_memory;
pub(crate) use imports::{host_imports, last_in_chain};

use super::{EMPTY_STUB, HostName, KindRules, ModuleKind, TRAPPING_STUB, component};
use crate::diagnostic::{Diagnostic, ManifestLine, Name};
use crate::link::check::{Fit, UnfilledInputs};
use crate::link::effects::Effect;
use crate::link::{InputId, InstanceId, Instances, Link, OutputId, Plan, Provider, Wire};
use crate::manifest::Located;
use crate::module::{ForeignType, Input, InputName, OutputSort};
use crate::package::{Layout, PackageId};
use crate::wasm::{ExternKind, ExternType, Number, WasiSignature, is_wasi};

pub(super) struct Wasm;

impl KindRules for Wasm {
    fn text_for_patterns(&self, name: &InputName, own_prefix: &str) -> Option<String> {
        Some(match &name.module {
            Some(module) => {
                format!("{}.{}", module.strip_prefix(own_prefix).unwrap_or(module), name.member)
            }
            None => name.member.to_string(),
        })
    }

    /// Both parts of an import may hold dots. So the new name is split where that keeps one part as it
    /// was, or else at its first dot.
    fn renamed_input(
        &self,
        old: &InputName,
        new: &Name,
        layout: &Layout,
        author: PackageId,
    ) -> InputName {
        let splits = || new.match_indices('.').map(|(dot, _)| (&new[..dot], &new[dot + 1..]));
        let keeps_a_part = |&(module, member): &(&str, &str)| {
            old.member == member || old.module.as_deref() == Some(module)
        };
        match splits().find(keeps_a_part).or(splits().next()) {
            Some((module, member)) => {
                InputName::used(&layout.imported_module(author, module), &member.into())
            }
            None => InputName::plain(new.clone()),
        }
    }

    fn takes_stub(&self, input: &Input) -> bool {
        input.wasm_type().is_some_and(|ty| ty.kind() == ExternKind::Function)
    }

    fn allows_partial_replacement(&self) -> bool {
        true
    }

    /// A dependency's import of its own `env` has the module `lib/env`, which to the host is still `env`.
    /// An import that a rename has left without a module has no name there.
    fn host_name(&self, name: &InputName, layout: &Layout, package: PackageId) -> Option<HostName> {
        let module = name.module.as_ref()?;
        let as_written = module.strip_prefix(layout.package(package).prefix.as_str());
        let as_written = as_written.filter(|_| layout.modules.contains(module));
        Some(HostName {
            module: Some(as_written.map_or(module.clone(), Name::from)),
            name: name.member.clone(),
        })
    }

    fn is_standard_import(&self, name: &HostName) -> bool {
        is_wasi(name.core_module())
    }

    fn host_effects(&self, name: &HostName, _: &Input) -> Option<Vec<Effect>> {
        is_wasi(name.core_module()).then(|| wasi::effects(&name.name))
    }

    fn is_denied_by(&self, name: &HostName, entry: &str) -> bool {
        name.matches(entry) || wasi::matches_in_any_version(name, entry)
    }

    fn check_standard_denial(&self, entry: &Located) -> Option<Result<(), Box<Diagnostic>>> {
        wasi::check_denial(entry)
    }

    fn provider_fits(&self, link: &Link, input: InputId, provider: &Provider) -> Fit {
        fit::provider_fits(link, provider, input)
    }

    fn wire_fits(&self, link: &Link, plan: &Plan, input: InputId, _: &Wire) -> Fit {
        fit::wire_fits(link, plan, input)
    }

    fn replacement_fits(&self, link: &Link, old: OutputId, new: OutputId) -> Fit {
        match &link.instances.output(old).sort {
            OutputSort::Foreign { ty: ForeignType::Wasm(ty), .. } => {
                fit::output_fits(link, new, ty)
            }
            _ => unreachable!("a WebAssembly module has only WebAssembly's exports"),
        }
    }

    fn example_binding(&self, link: &Link, input: InputId) -> Option<String> {
        let ty = import_type(&link.instances, input);
        match ty.kind() {
            _ if is_known_wasi(&link.instances, input) => Some(EMPTY_STUB.to_owned()),
            ExternKind::Function => Some(TRAPPING_STUB.to_owned()),
            _ => ty.takes_number(&Number::Integer(0)).is_ok().then(|| "0".to_owned()),
        }
    }

    fn stub_lines(&self, link: &Link, _: &Plan, inputs: &[InputId]) -> Option<Vec<ManifestLine>> {
        errors::stub_lines(link, inputs)
    }

    fn missing_module_error(&self, inputs: &UnfilledInputs, module: &Name) -> Diagnostic {
        errors::missing_module(inputs, module)
    }

    fn advise_on_missing_output(
        &self,
        inputs: &UnfilledInputs,
        module: InstanceId,
        error: Diagnostic,
    ) -> Diagnostic {
        let error = match inputs.link.instances.kind_of(module) {
            Some(ModuleKind::Component) => {
                error.note(component::KINDS_DO_NOT_MIX).help(component::HOW_TO_WRAP)
            }
            Some(ModuleKind::Bindery | ModuleKind::Wasm) | None => error,
        };
        errors::offer_host_or_stubs(inputs, error)
    }

    fn plan_errors(&self, link: &Link, plan: &Plan) -> Vec<Diagnostic> {
        errors::plan_errors(link, plan)
    }
}

fn import_type(instances: &Instances, input: InputId) -> &ExternType {
    instances.input(input).wasm_type().expect("it is an input of a WebAssembly module")
}

/// The function of the empty system that has an import's name and type. If there is none, the reason.
fn in_empty_system(instances: &Instances, input: InputId) -> Result<WasiSignature, String> {
    let name = &instances.port(input).name;
    let module = name.module.as_deref().unwrap_or_default();
    WasiSignature::of_import(module, &name.member, import_type(instances, input))
}

/// Whether an import is one of WASI's, and the empty system can fill it.
fn is_known_wasi(instances: &Instances, input: InputId) -> bool {
    instances.host_name(input).is_some_and(|name| is_wasi(name.core_module()))
        && in_empty_system(instances, input).is_ok()
}
