//! What modules and rebinding cost when a program runs.

use std::path::Path;

use crate::measure::{BINDERY, race, table, timed, write};

const MODULES: usize = 100;
const DRIVER: &str = "let drive n x = if n == 0 then x else drive (n - 1) (last x)
export main : Int = drive 600_000 1\n";

fn step(name: &str, index: usize, inner: &str) -> String {
    format!("export {name} (x : Int) : Int = ({inner} (x + {index}) * 3 + 1) % 1_000_003\n")
}

pub fn run() {
    let scratch = tempfile::tempdir().unwrap();
    let (whole, split) = (&scratch.path().join("whole"), &scratch.path().join("split"));
    let first = "export step0 (x : Int) : Int = x\n";
    let (mut one_file, mut manifest) = (first.to_owned(), String::new());
    write(split, "src/first.bind", first);
    for index in 1..=MODULES {
        let (name, before) = (format!("step{index}"), format!("step{}", index - 1));
        one_file += &step(&name, index, &before);
        write(
            split,
            &format!("src/m{index}.bind"),
            &format!("import inner : Int -> Int\n{}", step("outer", index, "inner")),
        );
        manifest += &format!(
            "[module.m{index}]\nrename_inputs = {{ inner = \"{before}\" }}\nrename_outputs = {{ outer = \"{name}\" }}\n"
        );
    }
    write(whole, "Linker.toml", "");
    write(whole, "src/main.bind", &format!("{one_file}let last = step{MODULES}\n{DRIVER}"));
    write(split, "Linker.toml", &manifest);
    write(split, "src/main.bind", &format!("import step{MODULES} as last : Int -> Int\n{DRIVER}"));
    let [apart, together] =
        race(15, [&|| timed(split, &[BINDERY, "run"]), &|| timed(whole, &[BINDERY, "run"])]);

    let folder = scratch.path();
    let looping = |call: &str, make: &str| {
        format!(
            "let drive it n sum = if n == 0 then sum else drive it (n - 1) (sum + {call})
             let make k = {make}\nexport main : Int = drive (make 3) 20_000_000 0"
        )
    };
    table(&["Measure", "Ratio"]);
    println!(
        "| A program in {MODULES} renamed modules, against the same in one file | {:.3} |",
        apart / together
    );
    for (what, argument) in [("", "n"), (", with a rebinder that must be delayed", "n % 7")] {
        write(
            folder,
            "code.bind",
            &looping(&format!("it[X => {argument}]"), "<<x => X | x * k + 1>>"),
        );
        write(folder, "closure.bind", &looping(&format!("it ({argument})"), "\\x. x * k + 1"));
        let [code, closure] = race(
            7,
            [&|| timed(folder, &[BINDERY, "run", "code.bind"]), &|| {
                timed(folder, &[BINDERY, "run", "closure.bind"])
            }],
        );
        println!(
            "| Rebinding open code in a loop, against calling a closure{what} | {:.2} |",
            code / closure
        );
    }
    selected_function(
        &folder.join("rebound"),
        &looping("it n", "<<use scale>>[k => k].apply"),
        &looping("it n", "\\x. x * k + 1"),
    );
}

fn selected_function(folder: &Path, rebound: &str, closure: &str) {
    write(folder, "Linker.toml", "");
    write(folder, "src/scale.bind", "import k : Int\nexport apply (x : Int) : Int = x * k + 1\n");
    write(folder, "src/rebound.bind", rebound);
    write(folder, "src/closure.bind", closure);
    let run = |main| timed(folder, &[BINDERY, "run", "--main", main]);
    let [rebound, closure] = race(7, [&|| run("rebound.main"), &|| run("closure.main")]);
    println!(
        "| Calling a function of a rebound module, against a closure | {:.2} |",
        rebound / closure
    );
}
