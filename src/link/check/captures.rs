//! The readers of a `virtual` output find it by name. Once it has another, rule 4 gives them any
//! module that happens to export the old one.

use indexmap::IndexMap;

use super::advice::Proposal;
use crate::diagnostic::{Code, Diagnostic, ManifestFix, Name, limits};
use crate::link::mixin::Departure;
use crate::link::{InputId, InstanceId, Linker, OutputId, Plan, Provider, Reason};

pub(super) fn captures(linker: &Linker, plan: &Plan) -> Vec<Diagnostic> {
    let mut captured = IndexMap::<(InstanceId, &Name), CapturedName>::new();
    for (input, wire) in
        plan.special_wires().filter(|(_, wire)| wire.reason == Reason::OnlyProvider)
    {
        let (Provider::Output(captor, name), module) = (&wire.provider, linker.owner(input.part))
        else {
            continue;
        };
        let departures = &linker.instance(module).mixin.departures;
        if let Some(departure) = departures.iter().rfind(|it| it.name == *name) {
            let first =
                CapturedName { linker, module, departure, captor: *captor, readers: vec![] };
            captured.entry((module, name)).or_insert(first).readers.push(input);
        }
    }
    captured.values().take(limits::LINK_ERRORS).map(CapturedName::warning).collect()
}

struct CapturedName<'a> {
    linker: &'a Linker,
    module: InstanceId,
    departure: &'a Departure,
    captor: OutputId,
    readers: Vec<InputId>,
}

impl CapturedName<'_> {
    fn warning(&self) -> Diagnostic {
        let Self { linker, departure: Departure { name, output, place }, .. } = *self;
        let (instance, captor) = (linker.instance(self.module), linker.module_of(self.captor.part));
        let module = &instance.name;
        let message = format!("`{module}` now reads `{name}` from `{captor}`, and not its own");
        let warning = Diagnostic::new(Code::CapturedInput, message).at(
            *place,
            format!("this takes the name `{name}` from the output, but not from its readers"),
        );
        let warning = linker.trace_input(warning, self.readers[0], "it is read by name".to_owned());
        let warning = linker
            .trace_output(warning, self.captor, name, format!("`{captor}` has that name too"))
            .note(format!("it is wired by {}", Reason::OnlyProvider.describe()));
        let renamed = instance.mixin.outputs.iter().find(|(_, it)| it.output == *output);
        warning
            .fix(renamed.and_then(|(new, _)| self.bind_to("to keep reading its own", module, new)))
            .fix(self.bind_to("if that is meant", captor, name))
    }

    fn bind_to(&self, purpose: &str, module: &Name, output: &Name) -> Option<ManifestFix> {
        let key = self.linker.port(self.readers[0]).wanted.clone();
        let proposal = Proposal::of_output(&self.readers, key, module, Some(output));
        Some(ManifestFix::new(purpose, self.linker.module_lines(&proposal)?))
    }
}
