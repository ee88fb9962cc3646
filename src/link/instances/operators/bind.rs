//! `bind`: the paper's rebinding, which fills inputs.
//!
//! The package that binds an input cannot bind it again. A package above it can.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Builder;
use crate::diagnostic::{Code, Diagnostic, Name};
use crate::link::instances::{StubPatterns, note_misplaced_star};
use crate::link::{AppliedBinding, Port, Reason, Target};
use crate::manifest::Bind;
use crate::module::InputName;

impl Builder<'_> {
    /// A key that names one input of a `use` beats the key that redirects the whole `use`. So all keys
    /// are first tried as names of inputs, then as patterns, and last as names of modules.
    pub fn bind(&mut self, binds: &[Bind], reason: Reason) {
        let (layout, author) = (&self.library.layout, self.author);
        let patterns = StubPatterns::among(binds.iter(), author);
        let used_patterns = self.used_patterns(&patterns, reason);
        let mut lines = Vec::new();
        for bind in binds {
            let target = Target::of(&bind.binding, author, layout);
            let binding = Arc::new(AppliedBinding::new(target, reason, author, Some(bind.place)));
            let names: Vec<_> = layout.input_names(author, &bind.key.text).collect();
            let names_an_input = self.bind_ports(|port| names.contains(&port.name), &binding);
            lines.push((bind, binding, names_an_input));
        }
        self.bind_short_names(&mut lines);
        self.bind_patterns(&patterns, reason);
        for (bind, binding, names_an_input) in lines {
            let mut modules = self.library.redirected_by(author, &bind.key.text);
            match modules.find(|used| self.can_redirect(used, &binding)) {
                Some(used) if binding.target.can_fill_a_use() => {
                    self.redirect(&used, &binding.for_whole_use());
                }
                _ if names_an_input || used_patterns.contains(&bind.key.text) => {}
                _ if self.has_too_many_errors() => {}
                Some(_) => self.report(not_a_module_binding(bind)),
                None => self.report(note_misplaced_star(self.no_input(&bind.key), bind)),
            }
        }
    }

    /// A key with a compatible version gets the ports that no key names exactly. One with no version gets
    /// the rest. Each line has a flag for whether it has named an input.
    fn bind_short_names(&mut self, lines: &mut [(&Bind, Arc<AppliedBinding>, bool)]) {
        let mut order: Vec<_> =
            lines.iter_mut().filter(|(bind, ..)| bind.key.text.contains(':')).collect();
        order.sort_by_key(|(bind, ..)| !bind.key.text.contains('@'));
        for (bind, binding, names_an_input) in order {
            let is_meant = |port: &Port| {
                port.name.member != bind.key.text && port.has_short_name(&bind.key.text)
            };
            *names_an_input |= self.bind_ports(is_meant, binding);
        }
    }

    fn pattern_binding(&self, bind: &Bind, reason: Reason) -> Arc<AppliedBinding> {
        let target = Target::of(&bind.binding, self.author, &self.library.layout);
        AppliedBinding::new(target, reason, self.author, Some(bind.place))
            .for_pattern(&bind.key.text)
    }

    /// The keys of the patterns that could bind some port. One that then loses it to another line of
    /// its table is still no misspelling.
    fn used_patterns(&self, patterns: &StubPatterns, reason: Reason) -> FxHashSet<Name> {
        let mut keys = FxHashSet::default();
        for port in self.mixin.ports() {
            for at in patterns.matching(port, &self.library.layout) {
                let bind = &patterns.lines()[at];
                if port.accepts(&self.pattern_binding(bind, reason)) {
                    keys.insert(bind.key.text.clone());
                }
            }
        }
        keys
    }

    fn bind_patterns(&mut self, patterns: &StubPatterns, reason: Reason) {
        let (layout, hierarchy) = (&self.library.layout, &self.library.hierarchy);
        let bindings: Vec<_> =
            patterns.lines().iter().map(|it| self.pattern_binding(it, reason)).collect();
        let mut tie = None;
        for port in self.mixin.ports_mut() {
            let Some(&longest) = patterns.matching(port, layout).first() else { continue };
            if port.accepts(&bindings[longest]) && !port.has_more_exact(&bindings[longest]) {
                tie = tie.or_else(|| patterns.tie(port, layout));
                port.bind(&bindings[longest], hierarchy);
            }
        }
        self.errors.extend(tie);
    }

    /// Binds the ports that `is_meant` picks, and says whether there were any. In a sum, one name
    /// may be open in one part and bound in another. Then only the open port is bound.
    fn bind_ports(
        &mut self,
        is_meant: impl Fn(&Port) -> bool,
        binding: &Arc<AppliedBinding>,
    ) -> bool {
        let (author, hierarchy) = (self.author, &self.library.hierarchy);
        let open_names: FxHashSet<InputName> =
            self.open_ports().filter(|port| is_meant(port)).map(|port| port.name.clone()).collect();
        let mut has_matched = false;
        for port in self.mixin.ports_mut() {
            if !is_meant(port) || !binding.applies_to(port) || port.has_more_exact(binding) {
                continue;
            }
            let replaces_default = || !open_names.contains(&port.name) && port.accepts(binding);
            if port.is_open_to(author, hierarchy) || replaces_default() {
                port.bind(binding, hierarchy);
                has_matched = true;
            }
        }
        has_matched
    }

    /// Whether some part has a `use` of the module that this package has not yet redirected.
    fn can_redirect(&self, used: &Name, binding: &AppliedBinding) -> bool {
        let is_of_use = |port: &&Port| port.name.module.as_ref() == Some(used);
        self.mixin.parts.iter().any(|part| {
            let has_input = part.ports.iter().filter(is_of_use).any(|port| port.accepts(binding));
            // A `use` may have no inputs, and before its file is compiled it has few.
            let uses = &self.library.unit(part.unit).interface.uses;
            has_input
                || uses.iter().any(|written| written.module == *used)
                    && part.redirects.iter().filter(is_of_use).all(|port| port.accepts(binding))
        })
    }

    fn redirect(&mut self, used: &Name, binding: &Arc<AppliedBinding>) {
        self.bind_ports(|port| port.name.module.as_ref() == Some(used), binding);
        let (whole, hierarchy) = (InputName::whole(used), &self.library.hierarchy);
        for part in &mut self.mixin.parts {
            match part.redirects.iter_mut().find(|port| port.name == whole) {
                Some(port) if port.accepts(binding) => port.bind(binding, hierarchy),
                Some(_) => {}
                None => {
                    let binding = AppliedBinding::clone(binding);
                    part.redirects.push(Port::new(whole.clone(), Some(binding)));
                }
            }
        }
    }
}

pub(in crate::link) fn not_a_module_binding(bind: &Bind) -> Diagnostic {
    let key = &bind.key.text;
    Diagnostic::new(
        Code::Manifest,
        format!("`{key}` is a used module, so only a module can replace it"),
    )
    .at(bind.place, "")
    .help(format!("name a module, or bind one of its outputs: `\"{key}.name\" = ...`"))
}
