//! `bind`: the paper's rebinding, which fills inputs for good.
//!
//! "For good" is within a package. What a dependency has bound, a package above it may bind again.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Application;
use crate::diagnostic::{Code, Diagnostic, Name};
use crate::link::{Filling, Port, Reason, Target};
use crate::manifest::Bind;
use crate::module::Wanted;

impl Application<'_> {
    /// A key that names one input of a `use` beats the key that redirects the whole of it.
    pub fn bind(&mut self, binds: &[Bind], reason: Reason) {
        let (layout, author) = (&self.library.layout, self.author);
        let mut fillings = Vec::new();
        for bind in binds {
            let target = Target::of(&bind.binding, author, layout);
            let filling = Arc::new(Filling::new(target, reason, author, Some(bind.place)));
            let readings: Vec<_> = layout.readings(author, &bind.key.text).collect();
            let has_matched = self.rebind(|wanted| readings.contains(wanted), &filling);
            fillings.push((bind, filling, has_matched));
        }
        for (bind, filling, has_matched) in fillings {
            let mut modules = self.library.redirected_by(author, &bind.key.text);
            let used = modules.find(|used| self.can_redirect(used, &filling));
            if let Some(used) = used.as_ref().filter(|_| filling.target.can_fill_a_use()) {
                self.redirect(used, &filling.for_whole_use());
            } else if has_matched || self.is_swamped() {
                continue;
            } else if used.is_some() {
                self.report(not_a_module_binding(bind));
            } else {
                self.report(self.no_input(&bind.key));
            }
        }
    }

    /// Fills the inputs that `is_meant` picks, and says whether there were any. In a sum, one name
    /// may be open in one part and bound in another. Then the open input is the one that is meant.
    fn rebind(&mut self, is_meant: impl Fn(&Wanted) -> bool, filling: &Arc<Filling>) -> bool {
        let (author, hierarchy) = (self.author, &self.library.hierarchy);
        let open: FxHashSet<Wanted> =
            self.open_ports().map(|port| &port.wanted).filter(|it| is_meant(it)).cloned().collect();
        let mut has_matched = false;
        for port in
            self.mixin.ports_mut().filter(|port| is_meant(&port.wanted) && filling.suits(port))
        {
            let is_default = || !open.contains(&port.wanted) && port.yields_to(filling);
            if port.is_open_to(author, hierarchy) || is_default() {
                port.fill(filling, hierarchy);
                has_matched = true;
            }
        }
        has_matched
    }

    /// Whether some part has a `use` of the module that this package has not yet redirected.
    fn can_redirect(&self, used: &Name, filling: &Filling) -> bool {
        let is_of_use = |port: &&Port| port.wanted.module.as_ref() == Some(used);
        self.mixin.parts.iter().any(|part| {
            let uses = &self.library.unit(part.unit).interface.uses;
            part.ports.iter().filter(is_of_use).any(|port| port.yields_to(filling))
                || uses.iter().any(|it| it.module == *used)
                    && part.redirects.iter().filter(is_of_use).all(|it| it.yields_to(filling))
        })
    }

    fn redirect(&mut self, used: &Name, filling: &Arc<Filling>) {
        self.rebind(|wanted| wanted.module.as_ref() == Some(used), filling);
        let whole = Wanted::whole(used);
        for part in &mut self.mixin.parts {
            match part.redirects.iter_mut().find(|it| it.wanted == whole) {
                Some(known) if known.yields_to(filling) => {
                    known.fill(filling, &self.library.hierarchy)
                }
                Some(_) => {}
                None => {
                    part.redirects.push(Port::new(whole.clone(), Some(Filling::clone(filling))))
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
