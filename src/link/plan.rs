//! The plan: the modules that the program reaches, and a checked wire for each of their inputs.
//!
//! Read it as one rebinding application for each part. `link --emit term` prints it that way, and
//! the evaluator carries it out on slots.

use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::check::{self, WireChecker};
use super::{InputId, InstanceId, Linker, OutputId, PackageId, PartId, Provider, Reason, Wire};
use crate::calculus::Term;
use crate::diagnostic::{Code, Diagnostic, Name, Place, listing};
use crate::module::{InputSort, OutputSort};
use crate::types::Type;

#[derive(Default)]
pub(crate) struct Goal {
    pub roots: Vec<InstanceId>,
    /// Whether to wire the inputs that only the roots' tests read.
    pub with_tests: bool,
    /// For a plugin, the names that its caller rebinds, with their expanded types.
    pub caller: Option<Vec<(Name, Type)>>,
}

#[derive(Default)]
pub(crate) struct Plan {
    /// An edge leads from a module to one that it takes an input from.
    pub graph: DiGraphMap<InstanceId, (), FxBuildHasher>,
    /// The parts of the reached modules, in the order in which they were reached.
    pub parts: Vec<PartId>,
    /// For each of those parts, a wire for each input that is filled.
    wires: FxHashMap<PartId, Vec<Option<Wire>>>,
    /// The term of each input that is bound to an expression.
    pub constants: FxHashMap<InputId, Term>,
    /// For each module but the roots, the wire that first reached it.
    pub reached_by: FxHashMap<InstanceId, InputId>,
    pub diagnostics: Vec<Diagnostic>,
}

impl Linker {
    pub fn plan(&self, goal: &Goal) -> Plan {
        let mut plan = Plan::default();
        let mut checker = WireChecker::new(self, goal);
        let mut easy = self.easy_wires(goal);
        let mut reached = Vec::new();
        for &root in &goal.roots {
            if !plan.graph.contains_node(root) {
                reached.push(plan.graph.add_node(root));
            }
        }
        let (roots, mut next) = (reached.len(), 0);
        while let Some(&module) = reached.get(next) {
            let (is_root, mut last_provider) = (next < roots, module);
            for part in self.parts_of(module) {
                let is_tested =
                    goal.with_tests && is_root && self.unit(part).package == PackageId::ROOT;
                let mut wires = std::mem::take(&mut easy[part.0 as usize]);
                wires.resize(self.part(part).ports.len(), None);
                for (input, wire) in self.inputs_of(part).zip(&mut wires) {
                    if wire.is_none() && (is_tested || !self.input(input).is_test_only) {
                        *wire = checker.wire(input, is_root, &mut plan.constants);
                    }
                    for provider in wire.iter().flat_map(|wire| self.outputs_behind(input, wire)) {
                        let provider = self.owner(provider.part);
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
                plan.diagnostics.extend(self.type_errors(part));
                plan.parts.push(part);
                plan.wires.insert(part, wires);
            }
            next += 1;
        }
        let errors =
            [checker.finish(), check::value_cycles(self, &plan), check::denials(self, &plan)];
        plan.diagnostics.extend(errors.into_iter().flatten());
        plan
    }

    /// For each part of a large program, the wires to values that fit, found in parallel. The walk
    /// from the main module, which is one module after another, then has only the rest to do.
    fn easy_wires(&self, goal: &Goal) -> Vec<Vec<Option<Wire>>> {
        if self.owners.len() < 200 || goal.caller.is_some() {
            return vec![vec![]; self.owners.len()];
        }
        let wires =
            |part| self.inputs_of(PartId(part)).map(|input| self.sound_value_wire(input)).collect();
        (0..self.owners.len() as u32).into_par_iter().map(wires).collect()
    }

    /// The outputs that a wire leads to. A bound type may mention several, and a constant none.
    pub fn outputs_behind(&self, input: InputId, wire: &Wire) -> impl Iterator<Item = OutputId> {
        let (direct, named) = match &wire.provider {
            Provider::Output(output, _) => (Some(*output), &[][..]),
            Provider::Type(bound) => (None, &bound.named[..]),
            _ => (None, &[][..]),
        };
        direct.into_iter().chain(named.iter().filter_map(move |target| {
            match self.reach(input, target, None) {
                Ok(Provider::Output(output, _)) => Some(output),
                _ => None,
            }
        }))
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
            return Err(Box::new(error.help(self.library.layout.advice_for_missing(&module))));
        };
        let outputs = self.instance(instance).mixin.outputs.keys();
        match self.exported(instance, name) {
            Some(output) if matches!(self.output(output).sort, OutputSort::Value { .. }) => Ok(output),
            _ => Err(Box::new(
                unknown(format!("the module `{module}` exports no value `{name}`"))
                    .at(self.parts_of(instance).next().and_then(|part| self.place_in(part, Default::default())), "")
                    .note(format!("its outputs: {}", listing(outputs.clone())))
                    .suggest(name, outputs)
                    .help(format!("declare it like `export {name} : Int = 42`, or choose another with `--main`")),
            )),
        }
    }
}

impl Plan {
    pub fn wire(&self, input: InputId) -> Option<&Wire> {
        self.wires.get(&input.part)?[input.index].as_ref()
    }

    pub fn wires_of(&self, part: PartId) -> impl Iterator<Item = (InputId, &Wire)> {
        let wires = self.wires.get(&part).into_iter().flatten().enumerate();
        wires.filter_map(move |(index, wire)| Some((InputId { part, index }, wire.as_ref()?)))
    }

    /// Every wire that a user could have an opinion on, by module and then by input.
    pub fn visible_wires<'a>(&'a self, linker: &Linker) -> Vec<(InputId, &'a Wire)> {
        let all = self.parts.iter().flat_map(|&part| self.wires_of(part));
        let mut wires: Vec<_> = all.filter(|(_, wire)| wire.reason != Reason::Compiler).collect();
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
