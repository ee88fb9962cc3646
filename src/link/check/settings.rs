//! A `--set` is meant for this very run, so one that the program never reads is a slip.

use crate::diagnostic::{Code, Diagnostic};
use crate::link::{InputId, Linker, PackageId, Plan};
use crate::manifest::Bind;

impl Linker {
    /// Warns of each `--set` whose inputs in the program are all filled by something before it.
    pub(super) fn overruled_settings(&self, plan: &Plan) -> Vec<Diagnostic> {
        let settings = self.library.layout.project_settings();
        settings.filter_map(|setting| self.overruled_setting(plan, setting)).collect()
    }

    fn overruled_setting(&self, plan: &Plan, setting: &Bind) -> Option<Diagnostic> {
        let key = &setting.key.text;
        let readings: Vec<_> = self.library.layout.readings(PackageId::ROOT, key).collect();
        let is_named = |&it: &InputId| {
            readings.contains(&self.port(it).wanted) && self.port(it).is_rebindable()
        };
        let named: Vec<_> =
            plan.parts.iter().flat_map(|&it| self.inputs_of(it)).filter(is_named).collect();
        if named.is_empty() || !named.iter().all(|&input| self.is_decided_below_root(input)) {
            return None;
        }
        let (warning, inputs) = self.overruled(setting, &named);
        let flags = inputs.iter().map(|input| {
            let module = self.module_of(input.part);
            format!("--set {}", shell_word(&format!("{module}:{key}={}", setting.written)))
        });
        let flags = flags.collect::<Vec<_>>().join(" ");
        Some(warning.help(format!("to fill it before that, name the module: {flags}")))
    }

    /// Warns of each `--set` that fills inputs only in modules which the plan does not reach.
    pub fn idle_settings(&self, plan: &Plan) -> Vec<Diagnostic> {
        let settings = self.library.layout.settings.iter();
        settings.filter_map(|setting| self.idle_setting(plan, setting)).collect()
    }

    fn idle_setting(&self, plan: &Plan, setting: &Bind) -> Option<Diagnostic> {
        let (layout, key) = (&self.library.layout, &setting.key.text);
        let is_filled =
            |&input: &InputId| self.wire(input).is_some_and(|it| it.place == Some(setting.place));
        let name = layout.module_setting(setting).map_or(key.clone(), |(_, bind)| bind.key.text);
        let readings: Vec<_> = layout.readings(PackageId::ROOT, &name).collect();
        let named = self.all_inputs().filter(|&input| readings.contains(&self.port(input).wanted));
        let filled: Vec<_> = named.filter(is_filled).collect();
        if filled.iter().any(|input| plan.has_part(input.part))
            || self.overruled_setting(plan, setting).is_some()
        {
            return None;
        }
        let module = self.module_of(filled.first()?.part);
        let mut warning =
            Diagnostic::new(Code::IdleBinding, format!("setting `{key}` has no effect"))
                .at(setting.place, "")
                .note(format!("it is open in `{module}`, which this program does not reach"));
        let ports = plan.parts.iter().flat_map(|&part| &self.part(part).ports);
        for port in ports.filter(|port| readings.contains(&port.wanted)).take(3) {
            warning = warning.at(port.filled_at(), "here it is filled for good");
        }
        Some(warning.help("`bindery link --emit map` lists the inputs that the program has"))
    }
}

/// As one argument of a POSIX shell.
fn shell_word(text: &str) -> String {
    match text.chars().all(|c| c.is_alphanumeric() || "_-/:=.,+".contains(c)) {
        true => text.to_owned(),
        false => format!("'{}'", text.replace('\'', r"'\''")),
    }
}
