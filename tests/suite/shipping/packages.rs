//! `build --package`, and a dependency on what it writes.

use std::fs;

use fastrand::Rng;

use super::{fixture, project_of, shipped};
use crate::packages::world::{Package, World};
use crate::packages::{predicted, reader};
use crate::support::{Project, Ran};

#[track_caller]
fn store(project: &Project, folder: &str) {
    project.run(&["-C", folder, "build", "--package", "-o", &format!("../{folder}.bmod")]).value();
}

/// A command's result, without the places in files that it shows.
fn outcome(Ran { status, stdout, stderr }: Ran) -> (i32, String, Vec<String>) {
    let mut headlines =
        Vec::from_iter(stderr.lines().filter(|it| it.starts_with("error[")).map(str::to_owned));
    headlines.sort();
    let wires = stdout.lines().map(|line| line.split(", at ").next().unwrap());
    (status, Vec::from_iter(wires).join("\n"), headlines)
}

fn edit(project: &Project, file: &str, change: impl Fn(String) -> String) {
    project.write(file, change(fs::read_to_string(project.path(file)).unwrap()));
}

/// Stores some of a world's packages, and gives their number. Either every manifest then names the
/// files, or only the root's does, and each file bundles folders.
fn store_some(world: &World, project: &Project, random: &mut Rng) -> usize {
    let (root, mut stored, only_root_names_files) = (world.root(), Vec::new(), random.bool());
    for (id, package) in world.packages.iter().enumerate() {
        for &earlier in stored.iter().filter(|_| id == root || !only_root_names_files) {
            let Package { name, .. } = &world.packages[earlier];
            edit(project, &format!("{}/Linker.toml", package.name), |manifest| {
                manifest.replace(&format!("'../{name}'"), &format!("'../{name}.bmod'"))
            });
        }
        // As a folder it would name another folder, which is not the package in the root's file.
        let must_be_stored =
            only_root_names_files && stored.iter().any(|&it| world.is_above(id, it));
        if id != root && (must_be_stored || random.bool()) {
            store(project, &package.name);
            stored.push(id);
        }
    }
    stored.len()
}

/// Puts `prefix` before each dependency's name in a text of the root's.
fn renamed(world: &World, prefix: &str, text: &str) -> String {
    let names = world.packages[..world.root()].iter().map(|package| &package.name);
    names.fold(text.to_owned(), |text, name| {
        text.replace(&format!("'{name}/"), &format!("'{prefix}{name}/"))
            .replace(&format!("use {name}/"), &format!("use {prefix}{name}/"))
            .replace(&format!("dependencies.{name}."), &format!("dependencies.{prefix}{name}."))
    })
}

#[test]
fn a_stored_package_links_copies_is_denied_and_is_compared_as_its_folder() {
    let (mut stored, mut linked, mut denied) = (0, 0, 0);
    for seed in 0..std::env::var("WORLDS").map_or(10, |count| count.parse().unwrap()) {
        let (world, mut random) = (World::random(seed), Rng::with_seed(seed));
        let (root, projects) = (world.root(), [world.write(seed), world.write(seed)]);
        let top = &world.packages[root].name;
        let rename = |text: &str| renamed(&world, "other_", text);
        stored += store_some(&world, &projects[1], &mut random);
        for project in &projects {
            for file in ["Linker.toml", "src/t.bind", "src/spare.bind"] {
                edit(project, &format!("{top}/{file}"), |text| rename(&text));
            }
        }
        let compare = |main: &[usize], command: &[&str]| {
            let [folders, files] = projects.each_ref().map(|project| {
                project.write(&format!("{top}/src/main.bind"), rename(&reader(&world, root, main)));
                outcome(project.run(&[&["-C", top], command].concat()))
            });
            assert_eq!(folders, files, "seed {seed}: {command:?} in {world:?}");
            folders
        };
        let all = Vec::from_iter(0..world.modules.len());
        let sound = Vec::from_iter(all.iter().copied().filter(|&it| predicted(&world, it).is_ok()));
        linked += usize::from(compare(&sound, &["run"]).0 == 0);
        compare(&sound, &["link"]);
        compare(&all, &["check"]);
        let [old, new] =
            [(); 2].map(|()| rename(&format!("'{}", world.path(root, random.usize(..all.len())))));
        compare(&sound, &["diff", &old[1..], &new[1..]]);

        let [subject, forbidden] =
            [1..root, 0..root].map(|range| &world.packages[random.usize(range)].name);
        let denial =
            rename(&format!("\ndependencies.{subject}.deny = ['base/sig', '{forbidden}/impl']"));
        projects.iter().for_each(|project| {
            edit(project, &format!("{top}/Linker.toml"), |text| text + &denial)
        });
        denied += compare(&sound, &["check"]).2.iter().filter(|it| it.contains("[denied]")).count();
    }
    assert!(
        stored > 15 && linked >= 10 && denied > 2,
        "{stored} stored, {linked} linked, {denied} denied"
    );
}

const BASE: &str =
    "export opaque type Id = Id Int  export first : Id = Id 1  export number (Id n : Id) : Int = n";

/// `app` depends on `base`, and on a stored `lib` that holds `base` too.
fn diamond() -> Project {
    let project = project_of(&[
        ("base/Linker.toml", ""),
        ("base/src/base.bind", BASE),
        ("lib/Linker.toml", "dependencies.base.path = '../base'"),
        (
            "lib/src/lib.bind",
            "use base\nexport id : base.Id = base.first\nexport bad : Int = 1 / 0",
        ),
        ("lib/tests/secret.bind", "this is not even Bindery"),
        ("app/Linker.toml", "dependencies = { base.path = '../base', lib.path = '../lib.bmod' }"),
        ("app/src/main.bind", "use base\nuse lib\nexport main : Int = base.number lib.id"),
    ]);
    store(&project, "lib");
    fs::remove_dir_all(project.path("lib")).unwrap();
    project
}

#[test]
fn a_bundled_dependency_is_the_projects_own_while_their_files_are_the_same() {
    let project = diamond();
    assert_eq!(project.run(&["run", "app"]).value(), "1");
    project.write("base/src/base.bind", BASE.replace("Id 1", "Id 2"));
    project.run(&["run", "app"]).assert_fails(1, "type-mismatch", &["lib/base/base.Id"]);
    project.write("base/src/base.bind", format!("\u{FEFF}{BASE}"));
    assert_eq!(project.run(&["run", "app"]).value(), "1");
}

#[test]
fn a_bundled_dependency_that_two_packages_could_be_is_refused() {
    let project = diamond();
    project.write("twin/Linker.toml", "");
    project.write("twin/src/base.bind", BASE);
    project.run(&["-C", "app", "add", "twin", "--path", "../twin"]).assert_fails(
        1,
        "manifest",
        &["`lib/base`"],
    );
    project.write("twin/Linker.toml", "project.version = '2'");
    project.run(&["-C", "app", "add", "twin", "--path", "../twin"]).value();
    assert_eq!(project.run(&["run", "app"]).value(), "1");
}

#[test]
fn a_message_names_the_file_and_the_line_inside_it() {
    let project = diamond();
    let ran = project.run(&["run", "app", "--main", "lib.bad"]);
    ran.assert_fails(3, "division-by-zero", &["../lib.bmod(src/lib.bind):3:", "1 / 0"]);
    let bytes = fs::read(project.path("lib.bmod")).unwrap();
    assert!(memchr::memmem::find(&bytes, b"secret").is_none());
}

#[test]
fn a_stored_package_holds_its_webassembly_and_grants_it_nothing() {
    let user = shipped(&fixture(), &["--package"], "any name");
    user.write("Linker.toml", "project.main = 'lib/main.main'\ndependencies.lib.path = 'any name'");
    assert_eq!(user.run(&["run"]).value(), "(41, 42, 41, 42, 14, 0.5)\n(0, 0)");

    let again = shipped(&user, &["--package"], "outer.bmod");
    let manifest =
        "dependencies.outer.path = 'outer.bmod'\nproject.main = 'both'\nwasm.source_map = true
        module.both = { from = 'outer/lib/both', bind.'env.scale'.stub = 0 }";
    again.write("Linker.toml", manifest);
    again.run(&["build", "-o", "out.wasm"]).value();
    assert!(fs::read_to_string(again.path("out.wasm.map")).unwrap().contains("answer.c"));
}

#[test]
fn a_file_of_the_wrong_kind_is_refused_with_what_to_do() {
    let project = diamond();
    project.run(&["-C", "base", "build", "--module", "base", "-o", "../one.bmod"]).value();
    let intact = fs::read(project.path("lib.bmod")).unwrap();
    project.write("cut.bmod", &intact[..intact.len() - 1]);
    for (file, code, mention) in [
        ("one.bmod", "manifest", "--package"),
        ("cut.bmod", "bad-bmod", "checksum"),
        ("none.bmod", "file", "cannot read"),
    ] {
        let added = project.run(&["-C", "app", "add", "other", "--path", &format!("../{file}")]);
        added.assert_fails(1, code, &[file, mention, "Linker.toml:"]);
    }
    project.write("app/src/inside.bmod", intact);
    project.run(&["run", "app"]).assert_fails(1, "manifest", &["whole package", "[dependencies]"]);
}

#[test]
fn a_package_with_an_error_or_with_flags_that_it_would_lose_is_not_stored() {
    let project = Project::new("[profile.p]", &[("lib", "import n : Int  export m : Int = n")]);
    let build =
        |flags: &[&str]| project.run(&[&["build", "--package", "-o", "a.bmod"], flags].concat());
    for flags in [["--profile", "p"], ["--set", "n=1"], ["--main", "lib.m"], ["--module", "lib"]] {
        assert_eq!(build(&flags).status, 2);
    }
    project.write("src/bad.bind", "export m : Int = nope");
    build(&[]).assert_fails(1, "unbound-variable", &[]);
    assert!(!project.path("a.bmod").exists());
}
