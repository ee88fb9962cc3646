//! DWARF from clang says the same of every instruction after a merge. `tests/debug_info/build`
//! makes the modules.

use bindery::{MergeOptions, merge_wasm};

use super::code::{Code, Fact, assert_same_facts, with_distinct_names};
use super::dwarf_facts::{assert_true_address_index, dwarf_facts};
use super::{fixture, project_of, read, run, run_quietly};
use crate::support::Project;

const FIXTURES: [&str; 4] =
    ["dwarf4-O0.wasm", "dwarf4-O2.wasm", "dwarf5-O0.wasm", "dwarf5-O2.wasm"];

/// Each input has the name of its instance, and distinct names inside. Gives the count of facts.
pub fn assert_same_dwarf(inputs: &[(&str, &[u8])], result: &[u8]) -> usize {
    let result = Code::of(result);
    assert_true_address_index(&result);
    let facts_of = |&(instance, module): &(&'_ str, &[u8])| {
        let is_kept = |global: &str| {
            result.global_names.values().any(|name| *name == format!("{instance}.{global}"))
        };
        let facts = dwarf_facts(&Code::of(module), &is_kept).into_iter();
        // A global must be that of the same instance.
        let prefix =
            |fact: Fact| Fact { text: fact.text.replace("<g", &format!("<{instance}.g")), ..fact };
        facts.map(prefix).collect()
    };
    let before = inputs.iter().map(|input| (input.0, facts_of(input))).collect();
    assert_same_facts(before, dwarf_facts(&result, &|_| true), &result)
}

#[test]
fn every_instruction_keeps_its_line_its_scopes_and_its_variables() {
    let modules = FIXTURES.map(|file| with_distinct_names(&fixture(file)));
    let inputs =
        Vec::from_iter(["a", "b", "c", "d"].into_iter().zip(modules.iter().map(Vec::as_slice)));
    let options = MergeOptions::default().keep_debug_info();
    for (inputs, options) in [
        (&inputs[..], options.clone().rename_export_conflicts()),
        (&[inputs[3], inputs[2], inputs[1], inputs[0]], options.clone().rename_export_conflicts()),
        (&inputs[1..2], options.clone()),
    ] {
        let merged = merge_wasm(inputs, &options).unwrap();
        assert_eq!(merged.warnings, [""; 0]);
        assert!(assert_same_dwarf(inputs, &merged.bytes) > 200);
    }
}

/// Three instances of one module, of which each loses other functions.
const COPIES: &str = r#"
    project.main = "first"
    module.first.file = "m.wasm"
    module.second.from = "first"
    module.third.from = "first"
    wasm.debug = true
    wasm.exports = { a = "first.run", b = "second.unused", c = "third.run", d = "third.unused" }"#;

#[test]
fn copies_and_removed_code_are_described_rightly() {
    for file in FIXTURES {
        let (project, module) =
            (project_of(&[("Linker.toml", COPIES)]), with_distinct_names(&fixture(file)));
        project.write("m.wasm", &module);
        run_quietly(&project, "build -o out.wasm");
        let result = read(&project, "out.wasm");
        assert_same_dwarf(&[("first", &module), ("second", &module), ("third", &module)], &result);
        let [before, after] = [&module, &result].map(|bytes| Code::of(bytes));
        assert!(after.functions.len() < 3 * before.functions.len());
        assert_eq!(after.custom_sections[".debug_str"], before.custom_sections[".debug_str"]);
    }
}

#[test]
fn dwarf_is_left_out_with_a_warning_unless_it_is_asked_for_in_a_binary() {
    let project = Project::empty();
    project.write("m.wasm", fixture(FIXTURES[0]));
    for (flags, advice) in [("", "the flag `-g`"), ("-g -S", "write the result as a binary")] {
        let ran = run(&project, &format!("merge m.wasm m -o out {flags}"));
        assert!(ran.stderr.starts_with("warning[dropped-section]") && ran.stderr.contains(advice));
        assert!(!String::from_utf8_lossy(&read(&project, "out")).contains(".debug_"));
    }
}

#[test]
fn damaged_dwarf_never_changes_the_code_or_the_other_modules_dwarf() {
    let options = MergeOptions::default().keep_debug_info().rename_export_conflicts();
    let sound = with_distinct_names(&fixture(FIXTURES[3]));
    let (mut random, mut warned) = (fastrand::Rng::with_seed(1), 0);
    let rounds = std::env::var("WASM_SEEDS").map_or(100, |count| count.parse().unwrap());
    for file in FIXTURES {
        let module = fixture(file);
        let merge =
            |module: &[u8]| merge_wasm(&[("m", module), ("sound", &sound)], &options).unwrap();
        let expected = merge(&module).bytes;
        let program = Code::of(&expected).functions.last().unwrap().body.end;
        let program = &expected[..(Code::of(&expected).section_start + program) as usize];

        let mut sections = Vec::from_iter(Code::of(&module).custom_sections);
        sections.retain(|(name, _)| name.starts_with(".debug_"));
        sections.sort();
        for _ in 0..rounds {
            let (_, section) = random.choice(&sections).unwrap();
            let start = section.as_ptr().addr() - module.as_ptr().addr();
            let mut damaged = module.clone();
            for _ in 0..random.usize(1..4) {
                let first = random.usize(..section.len());
                let end = section.len().min(first + random.choice([1, 1, 4, 9]).unwrap());
                let any = random.u8(..);
                damaged[start + first..start + end]
                    .fill(random.choice([0, 0x80, 0xff, any]).unwrap());
            }
            let merged = merge(&damaged);
            assert!(merged.bytes.starts_with(program));
            if let [warning] = &merged.warnings[..] {
                assert!(warning.starts_with("warning[dropped-section]"), "{warning}");
                warned += 1;
                if warned % 16 == 0 {
                    assert_same_dwarf(&[("sound", &sound)], &merged.bytes);
                }
            }
        }
    }
    assert!(warned > rounds, "{warned}");
}

#[test]
fn a_huge_number_anywhere_in_the_entries_or_the_lists_is_no_panic() {
    let (module, options) = (fixture(FIXTURES[3]), MergeOptions::default().keep_debug_info());
    let mut warned = 0;
    for name in [".debug_info", ".debug_rnglists", ".debug_loclists"] {
        let section = Code::of(&module).custom_sections[name];
        let start = section.as_ptr().addr() - module.as_ptr().addr();
        for position in start..start + section.len() - 9 {
            let mut damaged = module.clone();
            damaged[position..position + 9]
                .copy_from_slice(b"\xff\xff\xff\xff\xff\xff\xff\xff\x7f");
            warned += merge_wasm(&[("m", &damaged)], &options).unwrap().warnings.len();
        }
    }
    assert!(warned > 100, "{warned}");
}
