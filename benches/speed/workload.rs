//! A generated project, and its twin in OCaml: twenty five-line functions in each module.
//!
//! `main.main` calls one function of the last module, which calls on through every other module.
//! `main.everything` does that for all twenty, so nothing can be saved by compiling lazily.

use std::path::Path;

use crate::measure::write;

const FUNCTIONS: usize = 20;

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    /// Each module uses its predecessor and two random earlier ones.
    Web,
    Chain,
    /// A chain whose first module uses the last.
    Cycle,
}

/// Writes both projects, and gives the OCaml files in the order of compilation.
pub fn generate(folder: &Path, modules: usize, shape: Shape) -> Vec<String> {
    let (mut random, mut files) = (fastrand::Rng::with_seed(1), Vec::new());
    write(folder, "Linker.toml", "[project]\nname = \"workload\"\n");
    for module in 0..modules {
        let before = module.checked_sub(1);
        let mut other = || match (shape, before) {
            (Shape::Web, Some(_)) => Some(random.usize(..module)),
            (Shape::Cycle, None) => Some(modules - 1),
            _ => before,
        };
        let used = [before, other(), other()];
        let mut distinct: Vec<_> = used.iter().flatten().collect();
        distinct.sort();
        distinct.dedup();
        let mut ours: String = distinct.iter().map(|used| format!("use m{used}\n")).collect();
        let mut theirs = String::new();
        for index in 0..FUNCTIONS {
            let (factor, offset) = (random.u32(2..100), random.u32(..1000));
            let body = |prefix: &str, rem: &str, equals: &str| {
                let [before, a, b] =
                    used.map(|it| it.map_or(String::new(), |it| format!("{prefix}{it}.f{index} ")));
                format!(
                    "  let a = x * {factor} + {offset} in
  let b = if a {rem} 2 {equals} 0 then a / 2 else a + {index} in
  let c = if x < 0 then {a}a + {b}b else b {rem} 10007 in
  {before}c + 1\n"
                )
            };
            ours += &format!("export f{index} (x : Int) : Int =\n{}", body("m", "%", "=="));
            theirs += &format!("let f{index} (x : int) : int =\n{}", body("M", "mod", "="));
        }
        write(folder, &format!("src/m{module}.bind"), &ours);
        files.push(format!("m{module}.ml"));
        write(folder, &format!("ocaml/m{module}.ml"), &theirs);
    }
    let last = modules - 1;
    let sum = (0..FUNCTIONS).map(|it| format!("m{last}.f{it} 1")).collect::<Vec<_>>().join(" + ");
    let main =
        format!("use m{last}\nexport main : Int = m{last}.f0 1\nexport everything : Int = {sum}\n");
    write(folder, "src/main.bind", &main);
    write(folder, "ocaml/main.ml", &format!("let () = print_int (M{last}.f0 1)\n"));
    files.push("main.ml".to_owned());
    files
}
