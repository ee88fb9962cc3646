//! The plan: the modules that the program reaches, and a wire for each of their inputs.
//!
//! Read it as one rebinding application for each part. It holds no code, and every back end reads it.

use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::wiring::Unfilled;
use super::{
    InputId, InstanceId, Language, Linker, OutputId, PackageId, PartId, Provider, Reason, Wire,
};
use crate::diagnostic::{Code, Diagnostic, Name, Place, listing};
use crate::module::InputSort;
use crate::types::Type;

/// With fewer parts than this, threads cost more than they save.
const PARTS_FOR_THREADS: usize = 200;

#[derive(Clone, Default)]
pub(crate) struct Goal {
    pub roots: Vec<InstanceId>,
    /// Whether to wire the inputs that only the roots' tests read.
    pub with_tests: bool,
    /// For a plugin, the names that its caller rebinds, with their expanded types.
    pub caller: Option<Vec<(Name, Type)>>,
}

#[derive(Default)]
pub(crate) struct Plan {
    pub goal: Goal,
    /// An edge leads from a module to one that it takes an input from.
    pub graph: DiGraphMap<InstanceId, (), FxBuildHasher>,
    /// The parts of the reached modules, in the order in which they were reached.
    pub parts: Vec<PartId>,
    /// For each of those parts, a wire for each input that is filled.
    wires: FxHashMap<PartId, Vec<Option<Wire>>>,
    /// See [`Plan::special_wires`].
    special: Vec<InputId>,
    pub(super) unfilled: Vec<(InputId, Unfilled)>,
    /// For each module but the roots, the wire that first reached it.
    pub reached_by: FxHashMap<InstanceId, InputId>,
}

impl Linker {
    /// Follows every wire, whether or not it fits, so that one run reports all that is wrong.
    pub fn plan(&self, goal: Goal) -> Plan {
        let mut plan = Plan::default();
        let mut found = self.wires_found_ahead(&goal);
        let mut reached = Vec::new();
        for &root in &goal.roots {
            if !plan.graph.contains_node(root) {
                reached.push(plan.graph.add_node(root));
            }
        }
        let (roots, mut next) = (reached.len(), 0);
        while let Some(&module) = reached.get(next) {
            let (is_root, mut last_provider) = (next < roots, module);
            let caller = goal.caller.as_deref().filter(|_| is_root);
            for part in self.parts_of(module) {
                let is_tested =
                    goal.with_tests && is_root && self.unit(part).package == PackageId::ROOT;
                let mut wires = std::mem::take(&mut found[part.0 as usize]);
                wires.resize(self.part(part).ports.len(), None);
                for (input, wire) in self.inputs_of(part).zip(&mut wires) {
                    if wire.is_none() && (is_tested || !self.input(input).is_test_only) {
                        *wire = plan.note(
                            input,
                            match caller {
                                Some(given) => self.plugin_wire(input, given),
                                None => self.try_wire(input),
                            },
                        );
                    }
                    for provider in wire.iter().flat_map(|wire| self.parts_behind(input, wire)) {
                        let provider = self.owner(provider);
                        if std::mem::replace(&mut last_provider, provider) == provider {
                            continue;
                        }
                        if !plan.graph.contains_node(provider) {
                            reached.push(provider);
                            plan.reached_by.insert(provider, input);
                        }
                        if provider != module {
                            plan.graph.add_edge(module, provider, ());
                        }
                    }
                }
                plan.add(part, wires);
            }
            next += 1;
        }
        Plan { goal, ..plan }
    }

    /// Only the wires that a module's own entries have made, and nothing that they lead to.
    pub fn plan_of_bindings(&self, module: InstanceId) -> Plan {
        let mut plan = Plan::default();
        for part in self.parts_of(module) {
            let wires = self.inputs_of(part).map(|input| {
                self.port(input).filled_at().and_then(|_| plan.note(input, self.try_wire(input)))
            });
            let wires = wires.collect();
            plan.add(part, wires);
        }
        plan
    }

    /// For each part of a large program, its wires, found in parallel. The walk from the main
    /// module, which is one module after another, then has only the rest to do.
    fn wires_found_ahead(&self, goal: &Goal) -> Vec<Vec<Option<Wire>>> {
        if self.owners.len() < PARTS_FOR_THREADS || goal.caller.is_some() {
            return vec![vec![]; self.owners.len()];
        }
        let wire = |input| self.wire(input).filter(|_| !self.input(input).is_test_only);
        let wires = |part| self.inputs_of(PartId(part)).map(wire).collect();
        (0..self.owners.len() as u32).into_par_iter().map(wires).collect()
    }

    /// The outputs that a wire leads to. A bound type may mention several, and a constant none.
    pub fn outputs_behind(&self, input: InputId, wire: &Wire) -> impl Iterator<Item = OutputId> {
        let named = if let Provider::Type(bound) = &wire.provider { &bound.named[..] } else { &[] };
        let named = named.iter().filter_map(move |target| self.named_output(input.part, target));
        wire.provider.output().into_iter().chain(named)
    }

    /// The parts that a wire leads to.
    pub fn parts_behind(&self, input: InputId, wire: &Wire) -> impl Iterator<Item = PartId> {
        let open = if let Provider::Code(open) = &wire.provider { Some(open) } else { None };
        let enclosed = open.into_iter().flat_map(|open| self.enclosed_parts(open));
        self.outputs_behind(input, wire).map(|output| output.part).chain(enclosed)
    }

    /// The value that `module.output` names, as the root package spells it.
    pub fn find_value(
        &self,
        path: &str,
        place: Option<Place>,
    ) -> Result<OutputId, Box<Diagnostic>> {
        let unknown = |message: String| Diagnostic::new(Code::UnknownName, message).at(place, "");
        let (module, name) = path.split_once('.').unwrap_or((path, "main"));
        let module = self.library.layout.full_name(PackageId::ROOT, module);
        let Some(instance) = self.find(&module) else {
            let error = unknown(format!("there is no module `{module}` to take `{name}` from"));
            return Err(Box::new(error.help(self.advice_for_missing_value(path, &module))));
        };
        let outputs = self.instance(instance).mixin.outputs.keys();
        match self.exported(instance, name) {
            Some(output) if self.output(output).is_bodiless => Err(Box::new(
                Diagnostic::new(Code::UnresolvedInput, format!("`{module}` is a signature, so `{name}` has no value"))
                    .at(self.output_place(output), "this has no definition")
                    .help("write `= ...` after its type"),
            )),
            Some(output) if self.output(output).is_value() => Ok(output),
            _ => Err(Box::new(
                unknown(format!("the module `{module}` exports no value `{name}`"))
                    .at(self.parts_of(instance).next().and_then(|part| self.place_in(part, Default::default())), "")
                    .note(format!("its outputs: {}", listing(outputs.clone())))
                    .suggest(name, outputs)
                    .help(format!("declare it like `export {name} : Int = 42`, or choose another with `--main`")),
            )),
        }
    }

    /// `path` names a value of `module`, and there is no such module.
    fn advice_for_missing_value(&self, path: &str, module: &str) -> String {
        let is_wasm =
            |&id: &InstanceId| self.parts_of(id).any(|it| self.unit(it).language == Language::Wasm);
        let mut wasm = self.instance_ids().filter(is_wasm);
        if module == "main"
            && let Some(id) = wasm.next()
        {
            let name = &self.instance(id).name;
            return format!("name the main module under `[project]`, as in `main = \"{name}\"`");
        }
        match wasm.find(|&id| self.exported(id, path).is_some()) {
            Some(id) => format!("name its module too: `{}.{path}`", self.instance(id).name),
            None => self.library.layout.advice_for_missing(module),
        }
    }
}

impl Plan {
    fn note(&mut self, input: InputId, found: Result<Wire, Unfilled>) -> Option<Wire> {
        found.map_err(|why| self.unfilled.push((input, why))).ok()
    }

    fn add(&mut self, part: PartId, wires: Vec<Option<Wire>>) {
        let is_plain = |wire: &Wire| {
            matches!((wire.reason, &wire.provider), (Reason::Use, Provider::Output(..)))
        };
        let special = wires.iter().enumerate().filter(|(_, it)| !it.as_ref().is_none_or(is_plain));
        self.special.extend(special.map(|(index, _)| InputId { part, index }));
        self.parts.push(part);
        self.wires.insert(part, wires);
    }

    /// Whether work on it repays the use of threads.
    pub fn is_large(&self) -> bool {
        self.parts.len() >= PARTS_FOR_THREADS
    }

    pub fn has_part(&self, part: PartId) -> bool {
        self.wires.contains_key(&part)
    }

    pub fn holds_wasm(&self, linker: &Linker) -> bool {
        self.parts.iter().any(|&part| linker.unit(part).language == Language::Wasm)
    }

    /// The module that the program starts from.
    pub fn main_module(&self) -> Option<InstanceId> {
        self.goal.roots.first().copied()
    }

    /// Every wire, in the order in which its part was reached.
    pub fn wires(&self) -> impl Iterator<Item = (InputId, &Wire)> {
        self.parts.iter().flat_map(|&part| self.wires_of(part))
    }

    /// The same without those that only follow a `use` to an output, which are nearly all.
    pub fn special_wires(&self) -> impl Iterator<Item = (InputId, &Wire)> {
        self.special.iter().filter_map(|&input| Some((input, self.wire(input)?)))
    }

    pub fn wire(&self, input: InputId) -> Option<&Wire> {
        self.wires.get(&input.part)?[input.index].as_ref()
    }

    pub fn wires_of(&self, part: PartId) -> impl Iterator<Item = (InputId, &Wire)> {
        let wires = self.wires.get(&part).into_iter().flatten().enumerate();
        wires.filter_map(move |(index, wire)| Some((InputId { part, index }, wire.as_ref()?)))
    }

    /// Every wire that a user could have an opinion on, by module and then by input.
    pub fn visible_wires<'a>(&'a self, linker: &Linker) -> Vec<(InputId, &'a Wire)> {
        let mut wires: Vec<_> =
            self.wires().filter(|(_, wire)| wire.reason != Reason::Compiler).collect();
        wires.sort_by_key(|&(input, _)| {
            let is_value = matches!(linker.input(input).sort, InputSort::Value(_));
            (linker.owner(input.part), is_value, &linker.port(input).wanted, input)
        });
        wires
    }

    /// The groups of modules that take inputs from each other, each sorted.
    pub fn cycles(&self) -> Vec<Vec<InstanceId>> {
        let mut cycles: Vec<_> =
            kosaraju_scc(&self.graph).into_iter().filter(|it| it.len() > 1).collect();
        cycles.iter_mut().for_each(|cycle| cycle.sort());
        cycles.sort();
        cycles
    }
}
