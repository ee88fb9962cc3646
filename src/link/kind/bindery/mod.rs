//! The linker's rules for Bindery code.

mod fit;

use super::KindRules;
use crate::diagnostic::{Diagnostic, Name};
use crate::link::check::{Fit, UnfilledInputs};
use crate::link::{InputId, InstanceId, Instances, Link, OutputId, Plan, Provider, Wire};
use crate::module::{Input, InputName, InputSort};
use crate::package::{Layout, PackageId};
use crate::types::Head;

pub(super) struct Bindery;

impl KindRules for Bindery {
    /// Patterns skip the inputs that come from a `use`.
    fn text_for_patterns(&self, name: &InputName, _: &str) -> Option<String> {
        name.is_plain().then(|| name.member.to_string())
    }

    /// `a.b` is the output `b` of `a` if there is such a module, and otherwise a plain name.
    fn renamed_input(
        &self,
        _: &InputName,
        new: &Name,
        layout: &Layout,
        author: PackageId,
    ) -> InputName {
        if let Some((path, member)) = new.split_once('.') {
            let module = layout.full_name(author, path);
            if layout.modules.contains(&module) {
                return InputName::used(&module, &member.into());
            }
        }
        InputName::plain(new.clone())
    }

    fn takes_stub(&self, _: &Input) -> bool {
        false
    }

    fn allows_partial_replacement(&self) -> bool {
        false
    }

    fn sees_module(&self, instances: &Instances, module: InstanceId) -> InstanceId {
        instances.as_used(module)
    }

    fn can_use_interfaces(&self) -> bool {
        true
    }

    fn provider_fits(&self, link: &Link, input: InputId, provider: &Provider) -> Fit {
        fit::provider_fits(link, input, provider)
    }

    fn wire_fits(&self, link: &Link, plan: &Plan, input: InputId, wire: &Wire) -> Fit {
        fit::wire_fits(link, plan, input, wire)
    }

    fn replacement_fits(&self, link: &Link, old: OutputId, new: OutputId) -> Fit {
        fit::replacement_fits(link, old, new)
    }

    fn example_binding(&self, link: &Link, input: InputId) -> Option<String> {
        let ty = match &link.instances.input(input).sort {
            InputSort::Value(ty) | InputSort::Witness(ty) => link.types.expand(input.part, ty)?,
            InputSort::Type(index) => {
                let definition = &link.instances.interface(input.part).types[*index as usize];
                let example =
                    ["Int", "List"].get(definition.params.len()).unwrap_or(&"MODULE.TYPE");
                return Some(format!("{{ type = \"{example}\" }}"));
            }
            InputSort::Foreign(_) => return None,
        };
        let example = match ty.head()? {
            Head::Int => "0",
            Head::Float => "0.0",
            Head::Bool => "false",
            Head::Str => r#"{ value = "text" }"#,
            Head::List => "{ value = [] }",
            _ => return None,
        };
        Some(example.to_owned())
    }

    fn missing_module_error(&self, inputs: &UnfilledInputs, module: &Name) -> Diagnostic {
        inputs.no_module(module)
    }
}
