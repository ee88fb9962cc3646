//! The fifth phase: the wires of one program, of the tests or of a plugin, followed and checked.

use rustc_hash::FxHashSet;

use super::Linked;
use super::constants::{ConstantTerms, compile_constants};
use crate::calculus::Term;
use crate::diagnostic::{Diagnostic, Name, Place, has_errors};
use crate::link::check::cells::CellId;
use crate::link::{
    Goal, InputId, InstanceId, ModuleKind, OutputId, Plan, ProgramExports, Provider, UnitId, check,
    find_value,
};
use crate::module::{InputSort, OutputSort};
use crate::package::{PackageId, Role};

const DEFAULT_MAIN: &str = "main.main";

/// A plan, with everything that stands in the way of running it. Every back end starts from this.
pub(crate) struct Planned {
    pub plan: Plan,
    pub constants: ConstantTerms,
    /// The value of a Bindery program.
    pub main: Option<OutputId>,
    /// What a WebAssembly program gives its host.
    pub exports: Option<Vec<(Name, OutputId)>>,
    pub diagnostics: Vec<Diagnostic>,
}

/// Where the value of an input is when the program runs.
pub(crate) enum Supply<'a> {
    /// In an output, which is this definition of its part.
    Output(OutputId, u32),
    /// In an export of WebAssembly's.
    Export(OutputId),
    Constant(&'a Term),
    /// In the cell that the term makes, which other inputs may share.
    Cell(CellId, &'a Term),
    /// It is evidence of the input's own type.
    Witness,
    /// Whoever holds the plugin, or the `<<use m>>`, rebinds it.
    Caller,
    /// It is a `<<use m>>`, which each back end makes from the parts it encloses.
    Code,
}

impl Planned {
    pub fn has_errors(&self) -> bool {
        has_errors(&self.diagnostics)
    }
}

impl Linked {
    /// `None` for a type, and for an input that only tests read in a plan without them.
    pub fn supply<'a>(&self, planned: &'a Planned, input: InputId) -> Option<Supply<'a>> {
        match planned.plan.wire(input)?.provider {
            Provider::Output(output, _) => match self.link.instances.output(output).sort {
                OutputSort::Foreign { .. } => Some(Supply::Export(output)),
                OutputSort::Value { .. } if self.link.instances.is_of_facade(output) => {
                    Some(Supply::Export(output))
                }
                _ => Some(Supply::Output(output, self.definition_of(output)?)),
            },
            Provider::Expression(ref snippet) if snippet.is_cell => {
                Some(Supply::Cell(CellId::of(snippet), planned.constants.get(&input)?))
            }
            Provider::Expression(_) => planned.constants.get(&input).map(Supply::Constant),
            Provider::Code(_) => Some(Supply::Code),
            Provider::Witness => Some(Supply::Witness),
            Provider::Caller
                if matches!(self.link.instances.input(input).sort, InputSort::Type(_)) =>
            {
                None
            }
            Provider::Caller => Some(Supply::Caller),
            Provider::Type(_) | Provider::Members(_) | Provider::Stub(_) | Provider::Host => None,
        }
    }

    pub fn definition_of(&self, output: OutputId) -> Option<u32> {
        let OutputSort::Value { definition, .. } = self.link.instances.output(output).sort else {
            return None;
        };
        (!self.link.instances.is_of_facade(output)).then_some(definition)
    }

    /// Plans the program whose value is `main`, or else the one that the manifest names.
    pub fn plan_main(&self, main: Option<&str>) -> Planned {
        let written = self.workspace().layout.root_manifest().main.as_ref();
        let (path, place) = match (main, written) {
            (None, Some(written)) => (written.text.as_str(), Some(written.place)),
            _ => (main.unwrap_or(DEFAULT_MAIN), None),
        };
        let (link, layout) = (&self.link, &self.workspace().layout);
        let root = link
            .instances
            .find_used(
                &layout.full_name(PackageId::ROOT, path.split('.').next().unwrap_or_default()),
            )
            .map(|module| link.instances.behind(module));
        let has_only_exports = main.is_none()
            && written.is_none()
            && root.is_none()
            && layout.root_manifest().wasm.exports.is_some();
        let mut planned = match root.and_then(|root| link.instances.kind_of(root)) {
            Some(ModuleKind::Wasm | ModuleKind::Component) => {
                self.plan_wasm(ProgramExports::of_project(&link.instances, root))
            }
            None if has_only_exports => {
                self.plan_wasm(ProgramExports::of_project(&link.instances, None))
            }
            Some(ModuleKind::Bindery) | None => self.plan_value(root, path, place),
        };
        if !planned.has_errors() {
            planned.diagnostics.extend(check::idle_settings(link, &planned.plan));
        }
        planned
    }

    fn plan_value(&self, root: Option<InstanceId>, path: &str, place: Option<Place>) -> Planned {
        let mut planned = self.plan(&Goal { roots: Vec::from_iter(root), ..Goal::default() });
        let is_poisoned = root.is_some_and(|root| self.link.instances.get(root).mixin.is_broken);
        match find_value(&self.link.instances, path, place) {
            Ok(main) => planned.main = Some(main),
            Err(_) if is_poisoned && planned.has_errors() => {}
            Err(error) => planned.diagnostics.push(*error),
        }
        planned
    }

    pub fn plan_wasm(&self, ProgramExports { roots, outputs, errors }: ProgramExports) -> Planned {
        let mut planned = self.plan(&Goal { roots, ..Goal::default() });
        planned.diagnostics.extend(errors);
        let exports = outputs.into_iter().map(|(name, (output, _))| (name, output));
        Planned { exports: Some(exports.collect()), ..planned }
    }

    /// The errors in a test or a plugin module count only if the plan reaches it.
    pub fn plan(&self, goal: &Goal) -> Planned {
        let mut planned = self.plan_alone(goal);
        let unreached =
            if goal.with_tests { vec![] } else { self.unreached_auxiliaries(&planned.plan) };
        planned
            .diagnostics
            .splice(..0, self.diagnostics(|unit| unreached.binary_search(&unit).is_err()));
        planned
    }

    /// With the errors of its wires alone.
    pub fn plan_alone(&self, goal: &Goal) -> Planned {
        let (plan, mut diagnostics) = (Plan::new(&self.link, goal.clone()), Vec::new());
        let (constants, errors) = compile_constants(&self.link, &plan);
        diagnostics.extend(check::plan_errors(&self.link, &plan));
        diagnostics.extend(errors);
        Planned { plan, constants, main: None, exports: None, diagnostics }
    }

    /// What is wrong with the inputs that a module has had filled for good, program or no program.
    pub fn binding_errors(&self, module: InstanceId) -> Vec<Diagnostic> {
        let plan = Plan::of_bindings(&self.link, module);
        [check::wire_errors(&self.link, &plan), compile_constants(&self.link, &plan).1].concat()
    }

    /// Whether the plan has a module under `tests/`, or another auxiliary file.
    pub fn reaches_auxiliaries(&self, plan: &Plan) -> bool {
        let instances = &self.link.instances;
        plan.graph.nodes().any(|id| {
            instances.get(id).role == Role::Auxiliary && instances.get(id).opens.is_none()
        })
    }

    /// The units of the auxiliary modules that the plan does not reach, in order.
    pub(super) fn unreached_auxiliaries(&self, plan: &Plan) -> Vec<UnitId> {
        let link = &self.link;
        let reached: FxHashSet<_> =
            plan.parts.iter().map(|&part| link.instances.part(part).unit).collect();
        let auxiliary =
            link.instances.library.sources.iter().filter(|source| source.role == Role::Auxiliary);
        auxiliary
            .filter_map(|source| source.unit())
            .filter(|unit| !reached.contains(unit))
            .collect()
    }

    /// Every compile error, the link errors of the program, and the faulty bindings outside it.
    pub fn check(&self, main: Option<&str>) -> Vec<Diagnostic> {
        self.check_with(self.plan_main_if_any(main).as_ref())
    }

    /// What is wrong with the root as a dependency, which has no program and no tests.
    pub fn check_as_dependency(&self) -> Vec<Diagnostic> {
        let tests = self.unreached_auxiliaries(&Plan::default());
        let of_tests = self.compiled.diagnostics(|unit| tests.binary_search(&unit).is_ok());
        let mut all = self.check_with(None);
        all.retain(|diagnostic| !of_tests.contains(diagnostic));
        all
    }

    pub(super) fn plan_main_if_any(&self, main: Option<&str>) -> Option<Planned> {
        (main.is_some() || self.compiled.has_main()).then(|| self.plan_main(main))
    }

    pub(super) fn check_with(&self, planned: Option<&Planned>) -> Vec<Diagnostic> {
        let mut all = self.diagnostics(|_| true);
        let is_unreached =
            |&id: &InstanceId| planned.is_none_or(|it| !it.plan.graph.contains_node(id));
        let adjusted =
            self.link.instances.ids().filter(|&id| self.link.instances.get(id).entry.is_some());
        let mut added: Vec<_> =
            adjusted.filter(is_unreached).flat_map(|id| self.binding_errors(id)).collect();
        added.extend(planned.into_iter().flat_map(|it| it.diagnostics.clone()));
        added.retain(|it| !all.contains(it));
        all.extend(added);
        all
    }
}
