//! An incremental build equals a clean one, whatever happens to the files or to the cache.

use std::fs;

use fastrand::Rng;

use crate::support::{Project, Ran};

const MODULES: usize = 5;

/// Every text has the same length, so only its content tells one version from another.
fn random_module(random: &mut Rng, index: usize) -> String {
    let used = random.usize(..index.max(1));
    let (ty, value) = if random.u32(..12) == 0 { ("Str", "\"s\"") } else { ("Int", "  7") };
    let cases = if random.u32(..6) == 0 { "A | B | C" } else { "B | A    " };
    let (factor, label) = (random.u32(1..10), if random.u32(..12) == 0 { "w" } else { "v" });
    let read = match index {
        0 => "0".to_owned(),
        _ => format!(
            "(match m{used}.tag with | m{used}.A -> m{used}.row.v | m{used}.B -> m{used}.sum end)"
        ),
    };
    format!(
        "use m{used}\nimport rate : Int\nexport type Tag = {cases}\nexport alias Row = {{ {label} : {ty} }}
         export row : Row = {{ {label} = {value} }}\nexport tag : Tag = {}\nexport sum : Int = {factor} * {read} + rate\n",
        if random.bool() { "A" } else { "B" }
    )
}

fn random_manifest(random: &mut Rng) -> String {
    let adjustment = match random.u32(..8) {
        0 => "m0 = \"m1\"".to_owned(),
        1 => format!("[module.m{}]\nbind = {{ rate = 50 }}", random.usize(..MODULES)),
        2 => format!(
            "[module.m{}]\nrename_outputs = {{ sum = [\"sum\", \"twin\"] }}",
            random.usize(..MODULES)
        ),
        3 => {
            format!("[module.m{}]\nrename_outputs = {{ row = \"line\" }}", random.usize(..MODULES))
        }
        _ => String::new(),
    };
    format!(
        "[project]\nmain = \"m{}.sum\"\n[bind]\nrate = {}\n{adjustment}",
        MODULES - 1,
        random.u32(..9)
    )
}

fn run_without_cache(project: &Project, arguments: &[&str]) -> Ran {
    let (cache, aside) = (project.path(".bindery"), project.path(".aside"));
    fs::create_dir_all(&cache).unwrap();
    fs::rename(&cache, &aside).unwrap();
    let ran = project.run(arguments);
    _ = fs::remove_dir_all(&cache);
    fs::rename(aside, cache).unwrap();
    ran
}

#[test]
fn an_incremental_build_equals_a_clean_one_after_any_edits() {
    let mut results = Vec::new();
    for seed in 0..6 {
        let (mut random, project) = (Rng::with_seed(seed), Project::empty());
        let file = |index: usize| format!("src/m{index}.bind");
        project.write("Linker.toml", random_manifest(&mut random));
        (0..MODULES)
            .for_each(|index| project.write(&file(index), random_module(&mut random, index)));
        for _ in 0..25 {
            let (index, other) = (random.usize(..MODULES), random.usize(..MODULES));
            let missing = (0..MODULES).find(|&index| !project.path(&file(index)).exists());
            match (missing, random.u32(..10)) {
                (Some(missing), _) => {
                    project.write(&file(missing), random_module(&mut random, missing))
                }
                (_, 0) => fs::remove_file(project.path(&file(index))).unwrap(),
                (_, 1) => fs::rename(
                    project.path(&file(index.min(other))),
                    project.path(&file(index.max(other))),
                )
                .unwrap(),
                (_, 2 | 3) => project.write("Linker.toml", random_manifest(&mut random)),
                _ => {
                    let date =
                        fs::metadata(project.path(&file(index))).unwrap().modified().unwrap();
                    project.write(&file(index), random_module(&mut random, index));
                    fs::File::options()
                        .write(true)
                        .open(project.path(&file(index)))
                        .unwrap()
                        .set_modified(date)
                        .unwrap();
                }
            }
            let incremental = project.run(&["run"]);
            assert_eq!(incremental, run_without_cache(&project, &["run"]), "seed {seed}");
            results.push(incremental.stdout);
        }
    }
    let failures = results.iter().filter(|printed| printed.is_empty()).count();
    results.sort();
    results.dedup();
    assert!(
        failures > 20 && results.len() > 15,
        "{failures} failures and {} results",
        results.len()
    );
}

/// Every version has the same signatures, so it is the link, and not the imports, that may be stale.
fn random_bodies(random: &mut Rng, index: usize) -> String {
    let other = format!("m{}", (index + 1) % 3);
    let mut body = |earlier: &str| match random.u32(..24) {
        0 => "a + b".to_owned(),
        1 => format!("{other}.b"),
        2 => "10 / zero".to_owned(),
        3 => "match 1 with | _ -> 1 | 2 -> 2 end".to_owned(),
        4 => "\"text\"".to_owned(),
        5..=8 if index < 2 => format!("{other}.{} + 1", random.choice(["a", "b"]).unwrap()),
        9 | 10 => "list.sum [rate, zero]".to_owned(),
        11 | 12 => format!("{earlier} + rate"),
        _ => random.u32(..100).to_string(),
    };
    let (a, b) = (body("zero"), body("a"));
    let private = ["", "\n\n", "let unused = 5\n"][random.usize(..3)];
    format!(
        "use {other}  use std/list  import rate : Int\n{private}let zero = 0\nexport a : Int = {a}\nexport b : Int = {b}"
    )
}

#[test]
fn a_remembered_link_equals_a_fresh_one_after_any_edits_to_bodies() {
    let mut statuses = Vec::new();
    for seed in 0..4 {
        let mut random = Rng::with_seed(seed);
        let main = "use m0  use m1  export main : List Int = [m0.a, m0.b, m1.b]";
        let project = Project::new("[bind]\nrate = 3", &[("main", main)]);
        for edit in 0..40 {
            let index = if edit < 3 { edit } else { random.usize(..3) };
            project.write(&format!("src/m{index}.bind"), random_bodies(&mut random, index));
            let arguments: &[&str] = match random.u32(..8) {
                0 => &["check"],
                1 => &["run", "--set", "rate=4"],
                2 => &["run", "--main", "m0.a"],
                _ => &["run"],
            };
            let ran = project.run(arguments);
            assert_eq!(ran, run_without_cache(&project, arguments), "seed {seed}, edit {edit}");
            statuses.push(ran.status);
        }
    }
    for (status, least) in [(0, 50), (1, 15), (3, 3)] {
        assert!(statuses.iter().filter(|&&found| found == status).count() >= least, "{statuses:?}");
    }
}

#[cfg(unix)]
#[test]
fn a_program_is_linked_again_only_if_an_edit_could_change_the_link() {
    use std::os::unix::fs::MetadataExt;
    let project = three_modules();
    let run_with = |other: &str| {
        project.write("src/other.bind", other);
        let value = project.run(&["run"]).value().to_owned();
        (value, fs::metadata(project.path(".bindery/program")).unwrap().ino())
    };
    let (_, link) = run_with("use base  export three : Int = base.two + 1");
    assert_eq!(run_with("\nuse base\nexport three : Int = 5 * base.two"), ("11".into(), link));
    let (value, new_link) = run_with("use base  export three : Int = 5 * base.one");
    assert_eq!((value.as_str(), new_link == link), ("6", false));

    project.write(".bindery/program", "damaged");
    assert_eq!(project.run(&["run"]).value(), "6");
}

fn three_modules() -> Project {
    Project::new(
        "",
        &[
            ("base", "export one : Int = 1  export two : Int = 2"),
            ("other", "use base  export three : Int = base.two + 1"),
            ("main", "use base  use other  export main : Int = base.one + other.three"),
        ],
    )
}

#[track_caller]
fn assert_compiles(project: &Project, modules: usize) {
    let timings = project.run(&["build", "--timings"]).stderr;
    assert!(timings.contains(&format!("compiled {modules} of 3 modules")), "{timings}");
}

#[test]
fn an_edit_recompiles_only_the_modules_that_use_what_changed() {
    let project = three_modules();
    assert_compiles(&project, 3);
    assert_compiles(&project, 0);
    project.write("src/base.bind", "\n\nexport one : Int = 10  export two : Int = 2");
    assert_compiles(&project, 1);
    project.write(
        "src/base.bind",
        "export new : Str = \"\"  export one : Int = 10  export two : Int = 2",
    );
    assert_compiles(&project, 1);
    project.write("src/base.bind", "export one : Int = 10  export two : a = error");
    assert_compiles(&project, 2);
}

#[test]
fn a_damaged_or_truncated_cache_is_a_miss() {
    let project = three_modules();
    assert_compiles(&project, 3);
    let intact = fs::read(project.path(".bindery/modules")).unwrap();
    for at in (0..intact.len()).step_by(intact.len() / 12) {
        let mut flipped = intact.clone();
        flipped[at] ^= 1;
        for damaged in [flipped, intact[..at].to_vec()] {
            project.write(".bindery/modules", damaged);
            assert_compiles(&project, 3);
        }
    }
    assert_eq!(project.run(&["run"]).value(), "4");
}

#[cfg(unix)]
#[test]
fn a_cache_from_another_build_of_the_compiler_is_a_miss() {
    let project = three_modules();
    assert_compiles(&project, 3);
    let script = format!("cp '{}' other && ./other build --timings", crate::support::BINDERY);
    let other = std::process::Command::new("sh")
        .args(["-c", &script])
        .current_dir(project.path(""))
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&other.stderr).contains("compiled 3 of 3"));
}

#[cfg(unix)]
#[test]
fn a_project_whose_cache_cannot_be_written_still_runs() {
    use std::os::unix::fs::PermissionsExt;
    let project = three_modules();
    // A file in the folder's place stops even root, whom permissions do not.
    project.write(".bindery", "");
    fs::set_permissions(project.path(""), fs::Permissions::from_mode(0o555)).unwrap();
    let ran = project.run(&["run"]);
    fs::set_permissions(project.path(""), fs::Permissions::from_mode(0o755)).unwrap();
    assert_eq!((ran.value(), ran.stderr.as_str()), ("4", ""));
}

#[test]
fn builds_at_once_are_safe() {
    let project = three_modules();
    for n in 0..4 {
        project.write("src/base.bind", format!("export one : Int = {n}  export two : Int = 2"));
        std::thread::scope(|scope| {
            (0..4).for_each(|_| {
                _ = scope.spawn(|| assert_eq!(project.run(&["run"]).value(), (n + 3).to_string()))
            });
        });
        assert_compiles(&project, 0);
    }
}

#[test]
fn a_module_with_a_warning_is_cached_with_its_warning() {
    let source = "export main : Int = match 1 with | _ -> 1 | 2 -> 2 end";
    let project = Project::new("", &[("main", source)]);
    let cold = project.run(&["run"]);
    assert!(cold.stderr.contains("warning[unreachable-case]"), "{}", cold.stderr);
    assert_eq!(project.run(&["run"]), cold);
    // Another file before it gives its own file another number.
    project.write("src/a.bind", "");
    assert!(project.run(&["build", "--timings"]).stderr.contains("compiled 1 of 2 modules"));
    assert_eq!(project.run(&["run"]), cold);
}

#[test]
fn a_lone_file_keeps_only_the_standard_library_compiled() {
    let project = Project::empty();
    for (n, expected) in [(3, "3"), (4, "6")] {
        project.write("one.bind", format!("use std/list  export main : Int = let secret_word = {n} in list.sum (list.range 0 secret_word)"));
        assert_eq!(project.run(&["run", "one.bind"]).value(), expected);
    }
    let kept = std::fs::read(project.path(".cache/bindery/compiled/modules")).unwrap();
    let kept = String::from_utf8_lossy(&kept);
    assert!(kept.contains("std/list") && !kept.contains("secret_word"));
    assert!(!project.path(".bindery").exists());
}
