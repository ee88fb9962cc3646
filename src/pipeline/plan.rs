//! The fifth phase: the wires of one program, of the tests or of a plugin, followed and checked.

use rustc_hash::FxHashSet;

use super::Linked;
use super::cells::CellId;
use super::constants::{ConstantTerms, compile_constants};
use crate::calculus::Term;
use crate::diagnostic::{Diagnostic, Name, Place, has_errors};
use crate::link::{
    Goal, InputId, InstanceId, Language, OutputId, PackageId, PartId, Plan, ProgramExports,
    Provider, Role, UnitId,
};
use crate::module::{InputSort, OutputSort};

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

pub(crate) struct TestCase {
    pub module: Name,
    pub title: Name,
    pub place: Option<Place>,
    pub part: PartId,
    pub definition: u32,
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
            Provider::Output(output, _) => match self.linker.output(output).sort {
                OutputSort::Wasm { .. } => Some(Supply::Export(output)),
                _ => Some(Supply::Output(output, self.definition_of(output)?)),
            },
            Provider::Expression(ref snippet) if snippet.is_cell => {
                Some(Supply::Cell(CellId::of(snippet), planned.constants.get(&input)?))
            }
            Provider::Expression(_) => planned.constants.get(&input).map(Supply::Constant),
            Provider::Code(_) => Some(Supply::Code),
            Provider::Witness => Some(Supply::Witness),
            Provider::Caller if matches!(self.linker.input(input).sort, InputSort::Type(_)) => None,
            Provider::Caller => Some(Supply::Caller),
            Provider::Type(_) | Provider::Stub(_) | Provider::Host => None,
        }
    }

    pub fn definition_of(&self, output: OutputId) -> Option<u32> {
        let OutputSort::Value { definition, .. } = self.linker.output(output).sort else {
            return None;
        };
        Some(definition)
    }

    /// Plans the program whose value is `main`, or else the one that the manifest names.
    pub fn plan_main(&self, main: Option<&str>) -> Planned {
        let written = self.workspace().layout.package(PackageId::ROOT).manifest.main.as_ref();
        let (path, place) = match (main, written) {
            (None, Some(written)) => (written.text.as_str(), Some(written.place)),
            _ => (main.unwrap_or(DEFAULT_MAIN), None),
        };
        let (linker, layout) = (&self.linker, &self.workspace().layout);
        let root = linker
            .find(&layout.full_name(PackageId::ROOT, path.split('.').next().unwrap_or_default()));
        let has_only_exports = main.is_none()
            && written.is_none()
            && root.is_none()
            && layout.package(PackageId::ROOT).manifest.wasm.exports.is_some();
        let mut planned = match has_only_exports
            || root.is_some_and(|it| linker.is_written_in(it, Language::Wasm))
        {
            true => self.plan_wasm(linker.program_exports(root)),
            false => self.plan_value(root, path, place),
        };
        if !planned.has_errors() {
            planned.diagnostics.extend(linker.idle_settings(&planned.plan));
        }
        planned
    }

    fn plan_value(&self, root: Option<InstanceId>, path: &str, place: Option<Place>) -> Planned {
        let mut planned = self.plan(&Goal { roots: Vec::from_iter(root), ..Goal::default() });
        let is_excused = root.is_some_and(|root| self.linker.instance(root).mixin.is_broken);
        match self.linker.find_value(path, place) {
            Ok(main) => planned.main = Some(main),
            Err(_) if is_excused && planned.has_errors() => {}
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

    /// A module that stands aside is reported only if it is reached.
    pub fn plan(&self, goal: &Goal) -> Planned {
        let mut planned = self.plan_alone(goal);
        let aside = if goal.with_tests { vec![] } else { self.left_aside(&planned.plan) };
        planned
            .diagnostics
            .splice(..0, self.diagnostics(|unit| aside.binary_search(&unit).is_err()));
        planned
    }

    /// With the errors of its wires alone.
    pub fn plan_alone(&self, goal: &Goal) -> Planned {
        let (plan, mut diagnostics) = (self.linker.plan(goal.clone()), Vec::new());
        let (constants, errors) = compile_constants(&self.linker, &plan);
        diagnostics.extend(self.linker.plan_errors(&plan));
        diagnostics.extend(errors);
        Planned { plan, constants, main: None, exports: None, diagnostics }
    }

    /// What is wrong with the inputs that a module has had filled for good, program or no program.
    pub fn binding_errors(&self, module: InstanceId) -> Vec<Diagnostic> {
        let plan = self.linker.plan_of_bindings(module);
        [self.linker.wire_errors(&plan), compile_constants(&self.linker, &plan).1].concat()
    }

    /// The units that stand aside and are not reached, in order.
    pub(super) fn left_aside(&self, plan: &Plan) -> Vec<UnitId> {
        let linker = &self.linker;
        let reached: FxHashSet<_> = plan.parts.iter().map(|&part| linker.part(part).unit).collect();
        let aside = linker.library.sources.iter().filter(|it| it.role == Role::Aside);
        aside.filter_map(|it| it.unit()).filter(|it| !reached.contains(it)).collect()
    }

    /// Every compile error, the link errors of the program, and the faulty bindings outside it.
    pub fn check(&self, main: Option<&str>) -> Vec<Diagnostic> {
        let mut all = self.diagnostics(|_| true);
        let planned = (main.is_some() || self.compiled.has_main()).then(|| self.plan_main(main));
        let is_unreached =
            |&id: &InstanceId| planned.as_ref().is_none_or(|it| !it.plan.graph.contains_node(id));
        let adjusted =
            self.linker.instance_ids().filter(|&id| self.linker.instance(id).entry.is_some());
        let mut added: Vec<_> =
            adjusted.filter(is_unreached).flat_map(|id| self.binding_errors(id)).collect();
        added.extend(planned.into_iter().flat_map(|it| it.diagnostics));
        added.retain(|it| !all.contains(it));
        all.extend(added);
        all
    }

    /// A file's tests run in the module of its name. If that is only a template, whose inputs are
    /// filled in its copies, they run in each copy.
    pub fn plan_tests(&self, is_chosen: impl Fn(&TestCase) -> bool) -> (Planned, Vec<TestCase>) {
        let linker = &self.linker;
        let is_template = |id: InstanceId| {
            linker.instance(id).is_copied
                && linker.open_inputs(id).into_iter().any(|input| linker.wire(input).is_none())
        };
        let mut cases = Vec::new();
        for (id, part) in
            linker.instance_ids().flat_map(|id| linker.parts_of(id).map(move |part| (id, part)))
        {
            let (unit, tests) = (linker.unit(part), self.compiled.tests(linker.part(part).unit));
            let tests = if linker.part(part).is_enclosed { &[] } else { tests };
            let home = linker
                .find(&unit.name)
                .filter(|_| !tests.is_empty() && unit.package == PackageId::ROOT);
            if home.is_some_and(|home| (id == home || is_template(home)) && !is_template(id)) {
                cases.extend(tests.iter().map(|test| TestCase {
                    module: linker.module_of(part).clone(),
                    title: test.title.name.clone(),
                    place: linker.place_in(part, test.title.span),
                    part,
                    definition: test.definition,
                }));
            }
        }
        cases.retain(is_chosen);
        (self.plan(&self.goal_of(&cases)), cases)
    }

    pub fn goal_of(&self, cases: &[TestCase]) -> Goal {
        let roots = cases.iter().map(|case| self.linker.owner(case.part)).collect();
        Goal { roots, with_tests: true, caller: None }
    }
}
