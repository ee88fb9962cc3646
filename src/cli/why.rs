//! `bindery why`.

use clap::Args;

use super::session::{Outcome, Session};
use crate::diagnostic::{Code, Diagnostic, Place, listing, printable};
use crate::link::{Goal, InputId, InstanceId, Linker, OutputId, PackageId, Plan, Provider};
use crate::pipeline::Linked;
use crate::syntax::normalize;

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
        let mut answer = Explanation {
            linked: &linked,
            linker: &linked.linker,
            plan: &planned.plan,
            lines: vec![],
        };
        // A template that only `<<use m>>` reaches is in the program as that.
        let (graph, subject) = (&planned.plan.graph, &linked.linker.instance(module).name);
        let opened =
            graph.nodes().find(|&id| linked.linker.instance(id).opens.as_ref() == Some(subject));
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
    linker: &'a Linker,
    plan: &'a Plan,
    lines: Vec<String>,
}

impl Explanation<'_> {
    fn say(&mut self, text: String, place: Option<Place>) {
        let place = place.map(|place| format!("  ({})", self.linked.sources().locate(place)));
        self.lines.push(text + &place.unwrap_or_default());
    }

    fn module(&mut self, module: InstanceId) {
        let (linker, plan, instance) = (self.linker, self.plan, self.linker.instance(module));
        let name = &instance.name;
        let earlier = |input: &InputId| plan.reached_by.get(&linker.owner(input.part)).copied();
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
                users.iter().map(|&id| linker.instance(id).name.as_str()).collect();
            self.say(format!("all that take inputs from it: {}", users.join(", ")), None);
        }
        let holds_copy = |&id: &InstanceId| {
            id != module && linker.parts_of(id).any(|part| linker.unit(part).name == *name)
        };
        for copy in plan.graph.nodes().filter(holds_copy).map(|id| linker.instance(id)) {
            self.say(
                format!("`{}` holds a copy of it, and is in the program", copy.name),
                copy.entry,
            );
        }
    }

    fn wire_line(&mut self, input: InputId) {
        let linker = self.linker;
        let Some(wire) = self.plan.wire(input) else { return };
        let (module, wanted) = (linker.module_of(input.part), linker.input_title(input));
        let (provider, reason) = (linker.describe_provider(&wire.provider), wire.reason.describe());
        self.say(
            format!("  `{module}` takes `{wanted}` from {provider}: {reason}"),
            wire.place.or(linker.input_place(input)),
        );
    }

    fn name(&mut self, module: InstanceId, name: &str) -> Result<(), Box<Diagnostic>> {
        let (linker, layout) = (self.linker, &self.linked.workspace().layout);
        let all = || linker.parts_of(module).flat_map(|part| linker.inputs_of(part));
        let is_meant = |&input: &InputId| {
            let port = linker.port(input);
            let uses = &linker.interface(input.part).uses;
            let by_alias = |(alias, output): (&str, &str)| {
                uses.iter().any(|it| {
                    it.alias == alias && port.wanted.is_spelled(&format!("{}.{output}", it.module))
                })
            };
            port.wanted.is_spelled(name)
                || layout
                    .used_modules(PackageId::ROOT, name)
                    .any(|it| port.wanted.module == Some(it))
                || port.renames.iter().any(|rename| rename.old == name)
                || name.split_once('.').is_some_and(by_alias)
        };
        all().filter(is_meant).for_each(|input| self.input(input));
        if let Some(output) = linker.exported(module, name).filter(|_| self.lines.is_empty()) {
            self.output(output, name);
        }
        if !self.lines.is_empty() {
            return Ok(());
        }
        let (instance, inputs) =
            (linker.instance(module), all().map(|it| linker.port(it).wanted.to_string()));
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
        let (linker, port) = (self.linker, self.linker.port(input));
        let (module, wire) = (linker.module_of(input.part), linker.wire(input));
        let filler = wire
            .as_ref()
            .map_or("nothing".to_owned(), |wire| linker.describe_provider(&wire.provider));
        self.say(format!("the input `{}` of `{module}` is filled by {filler}", port.wanted), None);
        let declared = format!(
            "  `{}` declares it as `{}`",
            linker.unit(input.part).name,
            linker.input(input).wanted
        );
        self.say(declared, linker.input_place(input));
        for rename in &port.renames {
            self.say(
                format!("  `rename_inputs` turns `{}` into `{}`", rename.old, rename.new),
                Some(rename.place),
            );
        }
        let Some(wire) = wire else { return };
        self.say(format!("  it is wired by {}", wire.reason.describe()), wire.place);
        if let Provider::Output(output, name) = &wire.provider {
            self.origin(*output, name);
        }
    }

    fn origin(&mut self, output: OutputId, name: &str) {
        let linker = self.linker;
        for rename in linker.output_renames(output, name).iter().rev() {
            self.say(
                format!("  `rename_outputs` made `{}` out of `{}`", rename.new, rename.old),
                Some(rename.place),
            );
        }
        let defined = format!(
            "  `{}` defines it as `{}`",
            linker.unit(output.part).name,
            linker.output(output).name
        );
        self.say(defined, linker.output_place(output));
    }

    fn output(&mut self, output: OutputId, name: &str) {
        let (linker, plan) = (self.linker, self.plan);
        self.say(format!("`{name}` is an output of `{}`", linker.module_of(output.part)), None);
        self.origin(output, name);
        let wires = plan.visible_wires(linker).into_iter();
        let readers: Vec<_> = wires
            .filter(|(input, wire)| match &wire.provider {
                Provider::Code(open) => {
                    open.instance == linker.owner(output.part)
                        && linker.input(*input).code_labels().iter().any(|it| it == name)
                }
                _ => linker.outputs_behind(*input, wire).any(|it| it == output),
            })
            .collect();
        if readers.is_empty() {
            self.say("  no wire of the program leads to it".to_owned(), None);
        }
        readers.into_iter().for_each(|(input, _)| self.wire_line(input));
    }
}
