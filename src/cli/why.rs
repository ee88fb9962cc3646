//! `bindery why`.

use clap::Args;

use super::session::{Outcome, Session};
use crate::diagnostic::{Code, Diagnostic, Place, listing, printable};
use crate::link::describe::{self, WiringStep};
use crate::link::{Goal, InputId, InstanceId, Link, ModuleKind, OutputId, Provider};
use crate::package::PackageId;
use crate::pipeline::back_ends::call_chain;
use crate::pipeline::{Linked, Planned};
use crate::syntax::normalize;
use crate::wasm::CallChain;

#[derive(Args)]
#[command(after_help = "Examples:\n  bindery why checkout.tax_rate\n  bindery why std/fs")]
pub(super) struct Why {
    /// A module, or one of its inputs or outputs
    #[arg(value_name = "MODULE[.NAME]")]
    subject: String,
}

impl Why {
    pub fn run(&self, session: &Session) -> Outcome {
        let subject = normalize(&self.subject);
        let (module, name) =
            subject.split_once('.').map_or((&*subject, None), |(m, name)| (m, Some(name)));
        let mut workspace = session.project()?;
        workspace.request(module);
        let linked = session.link(workspace)?;
        let module = session.module(&linked, module)?;
        // The answer matters most when the link is broken, so errors do not stop it.
        let planned = match session.global.main.is_some() || linked.compiled.has_main() {
            true => linked.plan_main(session.global.main.as_deref()),
            false => linked.plan(&Goal::default()),
        };
        let mut answer =
            Explanation { linked: &linked, link: &linked.link, planned: &planned, lines: vec![] };
        // A template that only `<<use m>>` reaches is in the program as that.
        let (graph, subject) = (&planned.plan.graph, &linked.link.instances.get(module).name);
        let opened =
            graph.nodes().find(|&id| linked.link.instances.get(id).opens.as_ref() == Some(subject));
        let module = opened.filter(|_| !graph.contains_node(module)).unwrap_or(module);
        match name {
            Some(name) => answer.name(module, name).map_err(|error| session.reject(*error))?,
            None => answer.module(module),
        }
        session.print(&printable(&answer.lines.join("\n")))?;
        session.report(&planned.diagnostics, linked.sources())
    }
}

struct Explanation<'a> {
    linked: &'a Linked,
    link: &'a Link,
    planned: &'a Planned,
    lines: Vec<String>,
}

impl Explanation<'_> {
    fn say(&mut self, text: String, place: Option<Place>) {
        let place = place.map(|place| format!("  ({})", self.linked.sources().locate(place)));
        self.lines.push(text + &place.unwrap_or_default());
    }

    fn module(&mut self, module: InstanceId) {
        let (link, plan, instance) =
            (self.link, &self.planned.plan, self.link.instances.get(module));
        let name = &instance.name;
        let earlier =
            |input: &InputId| plan.reached_by.get(&link.instances.owner(input.part)).copied();
        let chain: Vec<_> =
            std::iter::successors(plan.reached_by.get(&module).copied(), earlier).collect();
        let verdict = match (plan.graph.contains_node(module), chain.is_empty()) {
            (true, true) => "is the main module",
            (true, false) => "is in the program, by this chain of wires from the main module:",
            (false, _) => "is not in the program: no wire leads to it",
        };
        self.say(format!("`{name}` {verdict}"), instance.entry);
        chain.into_iter().rev().for_each(|input| self.wire_line(input));
        let mut users: Vec<_> = plan.graph.neighbors_directed(module, petgraph::Incoming).collect();
        users.sort();
        if users.len() > 1 {
            let users: Vec<&str> =
                users.iter().map(|&id| link.instances.get(id).name.as_str()).collect();
            self.say(format!("all that take inputs from it: {}", users.join(", ")), None);
        }
        let holds_copy = |&id: &InstanceId| {
            id != module
                && link.instances.parts_of(id).any(|part| link.instances.unit(part).name == *name)
        };
        for copy in plan.graph.nodes().filter(holds_copy).map(|id| link.instances.get(id)) {
            self.say(
                format!("`{}` holds a copy of it, and is in the program", copy.name),
                copy.entry,
            );
        }
    }

    fn wire_line(&mut self, input: InputId) {
        let link = self.link;
        let Some(wire) = self.planned.plan.wire(input) else { return };
        let (module, wanted) =
            (link.instances.module_of(input.part), link.instances.input_title(input));
        let (provider, reason) =
            (describe::quoted_provider(&link.instances, &wire.provider), wire.reason.describe());
        self.say(
            format!("  `{module}` takes `{wanted}` from {provider}: {reason}"),
            wire.place.or(link.instances.input_place(input)),
        );
    }

    fn name(&mut self, module: InstanceId, name: &str) -> Result<(), Box<Diagnostic>> {
        let (link, layout) = (self.link, &self.linked.workspace().layout);
        let all = || link.instances.module_inputs(module);
        let is_meant = |&input: &InputId| {
            let port = link.instances.port(input);
            let uses = &link.instances.interface(input.part).uses;
            let by_alias = |(alias, output): (&str, &str)| {
                uses.iter().any(|it| {
                    it.alias == alias && port.name.is_spelled(&format!("{}.{output}", it.module))
                })
            };
            port.name.is_spelled(name)
                || port.has_short_name(name)
                || layout.used_modules(PackageId::ROOT, name).any(|it| port.name.module == Some(it))
                || port
                    .renames
                    .iter()
                    .any(|rename| rename.old == name || port.kind.has_short_name(&rename.old, name))
                || name.split_once('.').is_some_and(by_alias)
        };
        all().filter(is_meant).for_each(|input| self.input(input));
        // A component may wrap an interface, and then its output of that name is another thing.
        let is_component = matches!(link.instances.kind_of(module), Some(ModuleKind::Component));
        if self.lines.is_empty() || is_component {
            for (name, output) in link.instances.outputs_meant_by(module, name) {
                self.output(output, name);
            }
        }
        if !self.lines.is_empty() {
            return Ok(());
        }
        let (instance, inputs) =
            (link.instances.get(module), all().map(|it| link.instances.port(it).name.to_string()));
        let inputs: Vec<String> = inputs.collect();
        Err(Box::new(
            Diagnostic::new(
                Code::UnknownName,
                format!("`{}` has no input or output `{name}`", instance.name),
            )
            .note(format!("its inputs: {}", listing(&inputs)))
            .suggest(
                name,
                inputs
                    .iter()
                    .map(String::as_str)
                    .chain(instance.mixin.outputs.keys().map(|it| it.as_str())),
            ),
        ))
    }

    fn input(&mut self, input: InputId) {
        let (link, port) = (self.link, self.link.instances.port(input));
        let (module, wire) = (link.instances.module_of(input.part), link.wire(input));
        let filler = wire.as_ref().map_or("nothing".to_owned(), |wire| {
            describe::quoted_provider(&link.instances, &wire.provider)
        });
        self.say(format!("the input `{}` of `{module}` is filled by {filler}", port.name), None);
        let declared = format!(
            "  `{}` declares it as `{}`",
            link.instances.unit(input.part).name,
            link.instances.input(input).name
        );
        self.say(declared, link.instances.input_place(input));
        self.steps(describe::wiring_history(&link.instances, input, wire.as_ref()));
        match call_chain(self.linked, self.planned, input) {
            Some(CallChain::Found(calls)) => {
                self.say("  it is reached by this chain of calls:".to_owned(), None);
                self.lines.extend(calls.iter().map(|call| format!("    {call}")));
            }
            Some(CallChain::Unreached) => {
                self.say("  no export or start function leads to a call of it".to_owned(), None);
            }
            None => {}
        }
    }

    fn steps(&mut self, steps: Vec<WiringStep>) {
        for step in steps {
            let subject = if matches!(step, WiringStep::Wired(..)) { "it is " } else { "" };
            self.say(format!("  {subject}{step}"), step.place());
        }
    }

    fn output(&mut self, output: OutputId, name: &str) {
        let (link, plan) = (self.link, &self.planned.plan);
        self.say(
            format!("`{name}` is an output of `{}`", link.instances.module_of(output.part)),
            None,
        );
        self.steps(describe::output_history(&link.instances, output, name));
        let wires = plan.visible_wires(&link.instances).into_iter();
        let readers: Vec<_> = wires
            .filter(|(input, wire)| match &wire.provider {
                Provider::Code(open) => {
                    open.instance == link.instances.owner(output.part)
                        && link.instances.input(*input).code_labels().iter().any(|it| it == name)
                }
                _ => wire
                    .outputs(&link.instances, *input)
                    .any(|it| link.instances.export_behind(it) == output),
            })
            .collect();
        if readers.is_empty() {
            self.say("  no wire of the program leads to it".to_owned(), None);
        }
        readers.into_iter().for_each(|(input, _)| self.wire_line(input));
    }
}
