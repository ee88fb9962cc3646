//! What a build is linked for: a program, the tests, or a check of both.

use rustc_hash::FxHashSet;

use super::Build;
use super::constants::{Constants, compile_constants};
use crate::calculus::data::JSON_CONSTRUCTORS;
use crate::diagnostic::{Diagnostic, Name, Place, has_errors};
use crate::link::{Goal, InstanceId, OutputId, PackageId, PartId, Plan, Role, UnitId};
use crate::module::OutputSort;
use crate::types::{Head, Type};

const DEFAULT_MAIN: &str = "main.main";

/// A plan, with everything that stands in the way of running it.
pub(crate) struct Linked {
    pub plan: Plan,
    pub constants: Constants,
    pub main: Option<OutputId>,
    pub diagnostics: Vec<Diagnostic>,
}

pub(crate) struct TestCase {
    pub module: Name,
    pub title: Name,
    pub place: Option<Place>,
    pub part: PartId,
    pub definition: u32,
}

impl Linked {
    pub fn has_errors(&self) -> bool {
        has_errors(&self.diagnostics)
    }
}

impl Build {
    /// Links the program whose value is `main`, or else the one that the manifest names.
    pub fn link_main(&self, main: Option<&str>) -> Linked {
        let written = self.workspace.layout.package(PackageId::ROOT).manifest.main.as_ref();
        let (path, place) = match (main, written) {
            (None, Some(written)) => (written.text.as_str(), Some(written.place)),
            _ => (main.unwrap_or(DEFAULT_MAIN), None),
        };
        let found = self.linker().find_value(path, place);
        let module = self
            .workspace
            .layout
            .full_name(PackageId::ROOT, path.split('.').next().unwrap_or_default());
        let root = self.linker().find(&module);
        let mut linked = self.link(&Goal { roots: root.into_iter().collect(), ..Goal::default() });
        let is_excused = root.is_some_and(|root| self.linker().instance(root).mixin.is_broken);
        match found {
            Ok(main) => linked.main = Some(main),
            Err(_) if is_excused && linked.has_errors() => {}
            Err(error) => linked.diagnostics.push(*error),
        }
        if !linked.has_errors() {
            linked.diagnostics.extend(self.linker().idle_settings(&linked.plan));
        }
        linked
    }

    /// A module that stands aside is reported only if it is reached.
    pub fn link(&self, goal: &Goal) -> Linked {
        let mut linked = self.link_alone(goal);
        let aside = if goal.with_tests { vec![] } else { self.left_aside(&linked.plan) };
        linked
            .diagnostics
            .splice(..0, self.diagnostics(|unit| aside.binary_search(&unit).is_err()));
        linked
    }

    /// With the errors of its wires alone.
    pub fn link_alone(&self, goal: &Goal) -> Linked {
        let (plan, mut diagnostics) = (self.linker().plan(goal.clone()), Vec::new());
        let (constants, errors) = compile_constants(self.linker(), &plan);
        diagnostics.extend(self.linker().plan_errors(&plan));
        diagnostics.extend(errors);
        Linked { plan, constants, main: None, diagnostics }
    }

    pub fn binding_errors(&self, module: InstanceId) -> Vec<Diagnostic> {
        let plan = self.linker().plan_of_bindings(module);
        [self.linker().wire_errors(&plan), compile_constants(self.linker(), &plan).1].concat()
    }

    /// The units that stand aside and are not reached, in order.
    pub(super) fn left_aside(&self, plan: &Plan) -> Vec<UnitId> {
        let linker = self.linker();
        let reached: FxHashSet<_> = plan.parts.iter().map(|&part| linker.part(part).unit).collect();
        let aside = linker.library.sources.iter().filter(|it| it.role == Role::Aside);
        aside.filter_map(|it| it.unit()).filter(|it| !reached.contains(it)).collect()
    }

    /// A library has no main, and then its files are all there is to check.
    pub fn has_main(&self) -> bool {
        self.workspace.layout.package(PackageId::ROOT).manifest.main.is_some()
            || self.workspace.layout.modules.contains("main")
    }

    /// Every compile error, the link errors of the program, and the faulty bindings outside it.
    pub fn check(&self, main: Option<&str>) -> Vec<Diagnostic> {
        let mut all = self.diagnostics(|_| true);
        let linked = (main.is_some() || self.has_main()).then(|| self.link_main(main));
        let is_unreached =
            |&id: &InstanceId| linked.as_ref().is_none_or(|it| !it.plan.graph.contains_node(id));
        let adjusted =
            self.linker().instance_ids().filter(|&id| self.linker().instance(id).entry.is_some());
        let mut added: Vec<_> =
            adjusted.filter(is_unreached).flat_map(|id| self.binding_errors(id)).collect();
        added.extend(linked.into_iter().flat_map(|it| it.diagnostics));
        added.retain(|it| !all.contains(it));
        all.extend(added);
        all
    }

    /// A file's tests run in the module of its name. If that is only a template, whose inputs are
    /// filled in its copies, they run in each copy.
    pub fn link_tests(&self, is_chosen: impl Fn(&TestCase) -> bool) -> (Linked, Vec<TestCase>) {
        let linker = self.linker();
        let is_template = |id: InstanceId| {
            linker.instance(id).is_copied
                && linker.open_inputs(id).into_iter().any(|input| linker.wire(input).is_none())
        };
        let mut cases = Vec::new();
        for (id, part) in
            linker.instance_ids().flat_map(|id| linker.parts_of(id).map(move |part| (id, part)))
        {
            let (unit, tests) = (linker.unit(part), self.tests(linker.part(part).unit));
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
        let roots = cases.iter().map(|case| linker.owner(case.part)).collect();
        (self.link(&Goal { roots, with_tests: true, caller: None }), cases)
    }

    /// The expanded type of an output that is a value.
    pub fn type_of(&self, output: OutputId) -> Option<Type> {
        let OutputSort::Value { ty, .. } = &self.linker().output(output).sort else { return None };
        self.linker().expand(output.part, ty)
    }

    /// Whether an output's value may hold `std/json.Json`s, and nothing that looks like one.
    pub fn holds_json_trees(&self, output: OutputId) -> bool {
        let mut pending: Vec<u32> = self.type_of(output).iter().flat_map(Type::named).collect();
        let (mut seen, mut has_trees) = (FxHashSet::default(), false);
        while let Some(number) = pending.pop() {
            let (part, definition) = self.linker().definition(number);
            let constructors = definition.constructors();
            if self.linker().unit(part).name == "std/json" {
                has_trees = true;
            } else if constructors.iter().any(|it| JSON_CONSTRUCTORS.contains(&it.name.as_str())) {
                return false;
            } else if seen.insert(number) {
                let fields = constructors.iter().flat_map(|it| &it.fields);
                fields
                    .filter_map(|it| self.linker().expand(part, it))
                    .for_each(|it| pending.extend(it.named()));
            }
        }
        has_trees
    }

    pub fn is_action(&self, output: OutputId) -> bool {
        self.type_of(output).is_some_and(|ty| ty.head() == Some(&Head::Io))
    }
}
