//! The laws of the module operators, on seeded random modules.

use std::collections::BTreeMap;

use bindery::Loader;
use fastrand::Rng;

use crate::support::Project;

const NAMES: [&str; 8] = ["a", "b", "c", "d", "e", "f", "g", "h"];
const CASES: u64 = 60;

/// Each output reads only earlier names, so the values form no cycle unless a rename makes one.
fn random_module(random: &mut Rng, outputs: &[usize]) -> String {
    let mut text = String::new();
    let inputs: Vec<usize> =
        (0..NAMES.len()).filter(|name| !outputs.contains(name) && random.bool()).collect();
    for &input in &inputs {
        text += &format!("import {} : Int\n", NAMES[input]);
    }
    for &output in outputs {
        let read = inputs.iter().chain(outputs).filter(|&&other| other < output);
        let terms: String =
            read.map(|&other| format!(" + {} * {}", random.u32(2..9), NAMES[other])).collect();
        let keyword = if random.bool() { "export virtual" } else { "export" };
        text += &format!("{keyword} {} : Int = {}{terms}\n", NAMES[output], random.u32(..100));
    }
    text
}

/// Three modules, `x`, `y` and `z`, with two outputs each or with any that may overlap.
struct World {
    random: Rng,
    modules: [String; 3],
    outputs: [Vec<usize>; 3],
}

/// Each output's value, or the code of the error.
type Meaning = Result<BTreeMap<&'static str, i64>, &'static str>;

impl World {
    fn new(seed: u64, may_overlap: bool) -> Self {
        let mut random = Rng::with_seed(seed);
        let mut names: Vec<usize> = (0..NAMES.len()).collect();
        let outputs = [0, 1, 2].map(|index| {
            if may_overlap || index == 0 {
                random.shuffle(&mut names);
            }
            names[2 * index..2 * index + if may_overlap { 4 } else { 2 }].to_vec()
        });
        Self {
            modules: outputs.clone().map(|own| random_module(&mut random, &own)),
            outputs,
            random,
        }
    }

    /// A project that defines `m` by `entry`. Every input that stays open gets a value of its own.
    fn project(&self, files: [&str; 3], entry: &str) -> Project {
        let defaults: String =
            NAMES.iter().zip(1..).map(|(name, n)| format!("{name} = {}\n", 1000 * n)).collect();
        let all_open: String = NAMES.iter().map(|name| format!("import {name} : Int\n")).collect();
        let mut modules = vec![("nothing", ""), ("all_open", &all_open)];
        modules.extend(files.into_iter().zip(self.modules.iter().map(String::as_str)));
        Project::new(&format!("[bind]\n{defaults}[module.m]\n{entry}"), &modules)
    }

    fn meaning(&self, entry: &str) -> Meaning {
        meaning_of(&self.project(["x", "y", "z"], entry))
    }

    fn some_output(&mut self, module: usize) -> &'static str {
        NAMES[*self.random.choice(&self.outputs[module]).unwrap()]
    }

    /// An expression with most of the operators in it, over modules that may overlap.
    fn expression(&mut self, [x, y, z]: [&str; 3]) -> String {
        let (hidden, dropped) = (self.some_output(0), self.some_output(1));
        let kept = format!(r#"{{ from = "{z}", rename_outputs = {{ "*" = "old_*" }} }}"#);
        let base = format!(r#"{{ from = "{x}", hide = ["{hidden}"] }}"#);
        let patch = format!(r#"{{ from = "{y}", rename_outputs = {{ {dropped} = [] }} }}"#);
        format!("from = [{base}, {kept}]\noverride = {patch}")
    }
}

fn meaning_of(project: &Project) -> Meaning {
    let mut program =
        Loader::project(project.path("")).module("m").link().map_err(|error| error.code())?;
    Ok(NAMES.into_iter().filter_map(|name| Some((name, program.get(name).ok()?))).collect())
}

/// Checks a law on every seed, and that many of the modules that it compares do link.
fn law(may_overlap: bool, sides: impl Fn(&mut World) -> Vec<Meaning>) {
    let mut linked = 0;
    for seed in 0..CASES {
        let mut world = World::new(seed, may_overlap);
        let sides = sides(&mut world);
        assert!(
            sides.iter().all(|side| *side == sides[0]),
            "seed {seed}: {sides:#?}\n{:#?}",
            world.modules
        );
        linked += u64::from(sides[0].as_ref().is_ok_and(|outputs| !outputs.is_empty()));
    }
    assert!(linked * 4 > CASES, "only {linked} cases linked");
}

#[test]
fn sum_is_commutative_and_associative() {
    law(false, |world| {
        let sums = [
            r#"["x", "y", "z"]"#,
            r#"["z", "x", "y"]"#,
            r#"["y", "x", "z"]"#,
            r#"[{ from = ["x", "y"] }, "z"]"#,
            r#"["x", { from = ["y", "z"] }]"#,
        ];
        sums.iter().map(|sum| world.meaning(&format!("from = {sum}"))).collect()
    });
}

#[test]
fn the_empty_module_is_the_identity_of_sum() {
    law(true, |world| {
        let sums =
            [r#""x""#, r#"["x", "nothing"]"#, r#"["nothing", "x"]"#, r#"[{ from = [] }, "x"]"#];
        sums.iter().map(|sum| world.meaning(&format!("from = {sum}"))).collect()
    });
}

#[test]
fn override_is_associative() {
    law(true, |world| {
        vec![
            world.meaning("from = { from = \"x\", override = \"y\" }\noverride = \"z\""),
            world.meaning("from = \"x\"\noverride = { from = \"y\", override = \"z\" }"),
        ]
    });
}

#[test]
fn renames_compose() {
    let table = |pairs: Vec<(&str, &str)>| {
        pairs.iter().map(|(old, new)| format!("{old} = \"{new}\"")).collect::<Vec<_>>().join(", ")
    };
    for key in ["rename_inputs", "rename_outputs"] {
        law(true, |world| {
            // Inputs may be identified, so any function will do; outputs need a permutation.
            let [first, second] = [(); 2].map(|()| {
                let mut images: Vec<usize> = (0..NAMES.len()).collect();
                world.random.shuffle(&mut images);
                if key == "rename_inputs" {
                    images[0] = images[1];
                }
                images
            });
            let mut olds = if key == "rename_inputs" {
                (0..NAMES.len()).collect()
            } else {
                world.outputs[0].clone()
            };
            let inner = table(olds.iter().map(|&old| (NAMES[old], NAMES[first[old]])).collect());
            let both =
                table(olds.iter().map(|&old| (NAMES[old], NAMES[second[first[old]]])).collect());
            olds = olds
                .iter()
                .map(|&old| first[old])
                .collect::<std::collections::BTreeSet<_>>()
                .into_iter()
                .collect();
            let outer = table(olds.iter().map(|&old| (NAMES[old], NAMES[second[old]])).collect());
            let operand = r#"["x", "all_open"]"#;
            vec![
                world.meaning(&format!("from = {operand}\n{key} = {{ {both} }}")),
                world.meaning(&format!(
                    "from = {{ from = {operand}, {key} = {{ {inner} }} }}\n{key} = {{ {outer} }}"
                )),
            ]
        });
    }
}

#[test]
fn the_order_of_files_and_of_declarations_never_matters() {
    law(true, |world| {
        let seed = world.random.u64(..);
        let with_files = |files| {
            world.random.seed(seed);
            let entry = world.expression(files);
            world.modules = world
                .modules
                .clone()
                .map(|text| text.lines().rev().map(|line| format!("{line}\n")).collect());
            meaning_of(&world.project(files, &entry))
        };
        [["x", "y", "z"], ["z", "y", "x"], ["deep/y", "first", "b"]].map(with_files).into()
    });
}

#[test]
fn linking_in_stages_through_a_bmod_equals_linking_at_once() {
    law(true, |world| {
        let stage = world.expression(["x", "y", "z"]);
        let last = "from = \"stage\"\noverride = \"z\"";
        let at_once = world.project(["x", "y", "z"], &format!("{last}\n[module.stage]\n{stage}"));
        let staged = world.project(["unused", "unused_too", "z"], last);
        let file = staged.path("src/stage.bmod");
        at_once.run(&["build", "--module", "stage", "-o", file.to_str().unwrap()]).value();
        vec![meaning_of(&at_once), meaning_of(&staged)]
    });
}

#[test]
fn the_emitted_term_gives_what_run_gives() {
    for seed in 0..CASES / 2 {
        let mut world = World::new(seed, true);
        let entry = world.expression(["x", "y", "z"]);
        let project = world.project(["x", "y", "z"], &entry);
        let outputs: Vec<_> =
            meaning_of(&project).unwrap().keys().map(|name| format!("m.{name}")).collect();
        project.write(
            "src/main.bind",
            format!("use m  export main : List Int = [{}]", outputs.join(", ")),
        );
        project.assert_linking_is_rebinding(&[]);
    }
}
