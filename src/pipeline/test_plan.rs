//! Which tests `bindery test` runs, and in which modules.
//!
//! A file's tests run in the module of its name, and in each copy with that copy's bindings. Whether a
//! copy's tests run never depends on how its original is bound. There are two exceptions:
//!
//! - A *template* is a module that is copied and has an unfilled input. It cannot run anything.
//! - The tests of a self-contained module describe its own definitions. They skip a copy that
//!   overrides one of its virtual outputs.

use super::{Linked, Planned};
use crate::diagnostic::{Name, Place};
use crate::link::{Goal, InputId, InstanceId, Instances, Link, PartId};
use crate::package::PackageId;

pub(crate) struct TestCase {
    pub module: Name,
    pub title: Name,
    pub place: Option<Place>,
    pub part: PartId,
    pub definition: u32,
}

impl Linked {
    pub fn plan_tests(&self, is_chosen: impl Fn(&TestCase) -> bool) -> (Planned, Vec<TestCase>) {
        let (instances, mut cases) = (&self.link.instances, Vec::new());
        for part in instances.all_parts() {
            let tests = self.compiled.tests(instances.part(part).unit);
            if tests.is_empty() || !runs_its_tests(&self.link, part) {
                continue;
            }
            cases.extend(tests.iter().map(|test| TestCase {
                module: instances.module_of(part).clone(),
                title: test.title.name.clone(),
                place: instances.place_in(part, test.title.span),
                part,
                definition: test.definition,
            }));
        }
        cases.retain(is_chosen);
        (self.plan(&self.goal_of(&cases)), cases)
    }

    pub fn goal_of(&self, cases: &[TestCase]) -> Goal {
        let roots = cases.iter().map(|case| self.link.instances.owner(case.part)).collect();
        Goal { roots, with_tests: true, caller: None }
    }
}

fn runs_its_tests(link: &Link, part: PartId) -> bool {
    let instances = &link.instances;
    let is_copy = *instances.module_of(part) != instances.unit(part).name;
    let is_variation =
        is_copy && has_overridden_virtual(instances, part) && is_self_contained(instances, part);
    instances.unit(part).package == PackageId::ROOT
        && !instances.part(part).is_enclosed
        && !is_template(link, instances.owner(part))
        && !is_variation
}

/// An input that only tests read counts too.
fn is_template(link: &Link, module: InstanceId) -> bool {
    let is_unfilled = |input| link.instances.port(input).is_open() && link.wire(input).is_none();
    link.instances.get(module).is_copied && link.instances.module_inputs(module).any(is_unfilled)
}

fn has_overridden_virtual(instances: &Instances, part: PartId) -> bool {
    let owner = instances.get(instances.owner(part));
    let replaced = owner.mixin.replacements.iter().map(|replacement| owner.locate(replacement.old));
    replaced.filter(|old| old.part == part).any(|old| {
        let mut inputs = instances.interface(part).inputs.iter();
        inputs.any(|input| input.name.is_plain() && input.name.member == instances.output(old).name)
    })
}

/// Whether its file needs nothing from a manifest: it imports no name and uses no signature.
fn is_self_contained(instances: &Instances, part: PartId) -> bool {
    let is_provided = |input: InputId| {
        let name = &instances.input(input).name;
        match &name.module {
            Some(used) => {
                instances.find_used(used).is_some_and(|used| !instances.is_signature(used))
            }
            None => {
                instances.interface(part).outputs.iter().any(|output| output.name == name.member)
            }
        }
    };
    instances.inputs_of(part).all(is_provided)
}
