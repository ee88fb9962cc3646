//! A `--set` is meant for this very run, so one that the program never reads is a slip.

use crate::diagnostic::{Code, Diagnostic};
use crate::link::{InputId, Linker, PackageId, Plan, Reason};
use crate::manifest::Bind;

impl Linker {
    /// Warns of each `--set` that fills inputs only in modules which the plan does not reach.
    pub fn idle_settings(&self, plan: &Plan) -> Vec<Diagnostic> {
        let settings = self.library.layout.settings.iter();
        settings.filter_map(|setting| self.idle_setting(plan, setting)).collect()
    }

    fn idle_setting(&self, plan: &Plan, setting: &Bind) -> Option<Diagnostic> {
        let key = &setting.key.text;
        let readings: Vec<_> = self.library.layout.readings(PackageId::ROOT, key).collect();
        let is_filled = |&input: &InputId| {
            readings.contains(&self.port(input).wanted)
                && self.wire(input).is_some_and(|wire| wire.reason == Reason::Setting)
        };
        let parts = self.instance_ids().flat_map(|id| self.parts_of(id));
        let filled: Vec<_> = parts.flat_map(|it| self.inputs_of(it)).filter(is_filled).collect();
        if filled.iter().any(|input| plan.graph.contains_node(self.owner(input.part))) {
            return None;
        }
        let module = self.module_of(filled.first()?.part);
        let mut warning =
            Diagnostic::new(Code::IdleBinding, format!("setting `{key}` has no effect"))
                .at(setting.place, "")
                .note(format!("it is open in `{module}`, which this program does not reach"));
        let ports = plan.parts.iter().flat_map(|&part| &self.part(part).ports);
        for port in ports.filter(|port| readings.contains(&port.wanted)).take(3) {
            let place = port.filling.as_ref().and_then(|it| it.place);
            warning = warning.at(place, "here it is filled for good");
        }
        Some(warning.help("`bindery link --emit map` lists the inputs that the program has"))
    }
}
