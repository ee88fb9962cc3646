//! A module reads its own `virtual` output through an input of the same name. If `rename_outputs` takes
//! that name away, rule 4 wires the input to any module that happens to export it. That gets a warning.

use indexmap::IndexMap;

use super::advice::Proposal;
use crate::diagnostic::{Code, Diagnostic, ManifestFix, Name, limits};
use crate::link::describe::{label_input, label_output};
use crate::link::instances::RenamedVirtual;
use crate::link::{InputId, InstanceId, Link, OutputId, Plan, Provider, Reason};

pub(super) fn captured_inputs(link: &Link, plan: &Plan) -> Vec<Diagnostic> {
    let mut captures = IndexMap::<(InstanceId, &Name), Capture>::new();
    for (input, wire) in plan.special_wires() {
        let (&Provider::Output(provider, ref name), Reason::OnlyProvider) =
            (&wire.provider, wire.reason)
        else {
            continue;
        };
        let module = link.instances.owner(input.part);
        let mut all_renamed = link.instances.get(module).mixin.renamed_virtuals.iter();
        if let Some(renamed) = all_renamed.rfind(|renamed| renamed.old_name == *name) {
            let first = Capture { link, module, renamed, provider, readers: vec![] };
            captures.entry((module, name)).or_insert(first).readers.push(input);
        }
    }
    captures.values().take(limits::LINK_ERRORS).map(Capture::warning).collect()
}

struct Capture<'a> {
    link: &'a Link,
    module: InstanceId,
    renamed: &'a RenamedVirtual,
    /// The other module's output, which the readers get now.
    provider: OutputId,
    readers: Vec<InputId>,
}

impl Capture<'_> {
    fn warning(&self) -> Diagnostic {
        let (instances, RenamedVirtual { old_name: name, output, place }) =
            (&self.link.instances, self.renamed);
        let (instance, other) =
            (instances.get(self.module), instances.module_of(self.provider.part));
        let module = &instance.name;
        let message = format!("`{module}` now reads `{name}` from `{other}`, and not its own");
        let label =
            format!("this takes the name `{name}` from the output, but not from its readers");
        let warning = Diagnostic::new(Code::CapturedInput, message).at(*place, label);
        let warning =
            label_input(instances, warning, self.readers[0], "it is read by name".to_owned());
        let label = format!("`{other}` has that name too");
        let renamed = instance.mixin.outputs.iter().find(|(_, export)| export.output == *output);
        label_output(instances, warning, (self.provider, name), label)
            .note(format!("it is wired by {}", Reason::OnlyProvider.describe()))
            .fix(renamed.and_then(|(new, _)| self.bind_to("to keep reading its own", module, new)))
            .fix(self.bind_to("if that is meant", other, name))
    }

    fn bind_to(&self, purpose: &str, module: &Name, output: &Name) -> Option<ManifestFix> {
        let key = self.link.instances.port(self.readers[0]).name.clone();
        let proposal = Proposal::of_output(&self.readers, key, module, Some(output));
        Some(ManifestFix::new(purpose, proposal.module_lines(self.link)?))
    }
}
