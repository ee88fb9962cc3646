//! The laws of wiring across packages, on seeded random graphs, against a model.

mod model;
pub mod world;

use bindery::Loader;

use crate::support::Project;
use world::{Package, Slot, World};

fn worlds() -> impl Iterator<Item = (u64, World)> {
    let count = std::env::var("WORLDS").map_or(40, |count| count.parse().unwrap());
    (0..count).map(|seed| (seed, World::random(seed)))
}

/// Runs a `main` in a package, as the root. It gives the value, or the code of the first error.
fn run(project: &Project, package: &Package, main: &str) -> Result<Vec<i64>, &'static str> {
    project.write(&format!("{}/src/main.bind", package.name), main);
    let program = Loader::project(project.path(&package.name)).link();
    program
        .and_then(|mut program| program.get("main"))
        .inspect_err(|error| println!("{error}"))
        .map_err(|error| error.code())
}

pub fn reader(world: &World, from: usize, modules: &[usize]) -> String {
    let uses: String = modules
        .iter()
        .map(|&module| format!("use {} as m{module}\n", world.path(from, module)))
        .collect();
    let values: Vec<_> = modules.iter().map(|module| format!("m{module}.n")).collect();
    format!("{uses}export main : List Int = [{}]", values.join(", "))
}

pub fn predicted(world: &World, module: usize) -> Result<i64, Vec<&'static str>> {
    match [Slot::K, Slot::Sig].map(|slot| world.filling(module, slot)) {
        [Ok(k), Ok(sig)] => Ok(k % 100 * 10 + sig),
        faults => Err(faults.into_iter().filter_map(Result::err).collect()),
    }
}

#[test]
fn every_module_is_wired_as_the_model_says_in_any_order_of_lines() {
    let (mut values, mut errors) = (0, 0);
    for (seed, world) in worlds() {
        let (root, all) = (world.root(), 0..world.modules.len());
        let (sound, faulty): (Vec<_>, Vec<_>) =
            all.partition(|&module| predicted(&world, module).is_ok());
        let expected: Vec<_> =
            sound.iter().map(|&module| predicted(&world, module).unwrap()).collect();
        for order in 0..2 {
            let project = world.write(order);
            let run = |modules: &[usize]| {
                run(&project, &world.packages[root], &reader(&world, root, modules))
            };
            assert_eq!(run(&sound), Ok(expected.clone()), "seed {seed}: {sound:?} of {world:?}");
            for &module in faulty.iter().skip(order as usize).step_by(2) {
                let (found, codes) = (run(&[module]), predicted(&world, module).unwrap_err());
                assert!(
                    found.as_ref().is_err_and(|code| codes.contains(code)),
                    "seed {seed}: {module} gives {found:?} in {world:?}"
                );
            }
        }
        (values, errors) = (values + sound.len(), errors + faulty.len());
    }
    assert!(values > 100 && errors > 20, "{values} values and {errors} errors");
}

#[test]
fn a_package_computes_the_same_alone_and_beside_others() {
    let mut compared = 0;
    for (seed, mut world) in worlds() {
        let root = world.root();
        world.modules.retain(|module| module.package != root);
        let quiet = &mut world.packages[root];
        (quiet.conf, quiet.project_lines, quiet.module_lines) = Default::default();
        let project = world.write(seed);
        // Only the packages above this one can bind its inputs, and the root binds nothing.
        for id in (1..root).filter(|&id| (0..root).all(|other| !world.is_above(other, id))) {
            for module in
                (0..world.modules.len()).filter(|&module| world.modules[module].package == id)
            {
                let alone = run(&project, &world.packages[id], &reader(&world, id, &[module]));
                let beside = run(&project, &world.packages[root], &reader(&world, root, &[module]));
                assert_eq!(alone, beside, "seed {seed}: {module} of {world:?}");
                compared += usize::from(alone.is_ok() && world.modules[module].copy_of.is_some());
            }
        }
    }
    assert!(compared > 20, "{compared}");
}

#[test]
fn a_redirected_type_is_that_of_the_replacement_and_no_other() {
    for (seed, world) in worlds() {
        let (root, project) = (world.root(), world.write(seed));
        let open = |module: usize, number: i64, also: &str| {
            let owner = format!("{}impl", world.prefix(root, number as usize - 1));
            let uses =
                format!("use {} as m  use {owner} as owner  {also}", world.path(root, module));
            run(
                &project,
                &world.packages[root],
                &format!("{uses}  export main : List Int = [owner.get m.token]"),
            )
        };
        let sound = (0..world.modules.len()).filter(|&module| predicted(&world, module).is_ok());
        let redirected = sound
            .map(|module| (module, world.filling(module, Slot::Sig).unwrap()))
            .filter(|&(_, number)| number > 0);
        for (module, number) in redirected.take(3) {
            for also in ["", "use base/sig"] {
                assert_eq!(
                    open(module, number, also),
                    Ok(vec![number]),
                    "seed {seed}: {module} of {world:?}"
                );
            }
            let other = number % world.packages.len() as i64 + 1;
            if ![number, other].iter().all(|&number| world.packages[number as usize - 1].has_alias)
            {
                assert_eq!(open(module, other, ""), Err("type-mismatch"), "seed {seed}: {module}");
            }
        }
    }
}
