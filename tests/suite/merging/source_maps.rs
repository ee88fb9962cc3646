//! Source maps say the same of every instruction after a merge.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::code::{Code, Fact, assert_same_facts, retain_custom_sections, with_distinct_names};
use super::{fixture, project_of, read, run, run_quietly};
use crate::support::Project;

const BASE64: &str = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

/// The origin of each instruction: that of the last segment which starts at it or before it.
fn map_facts(code: &Code, map: &[u8]) -> Vec<Fact> {
    let map: Value = serde_json::from_slice(map).unwrap();
    let (mut origins, mut totals) = (BTreeMap::new(), [0; 5]);
    for segment in map["mappings"].as_str().unwrap().split_terminator(',') {
        let digits = Vec::from_iter(segment.chars().map(|c| BASE64.find(c).unwrap() as i64));
        let numbers = Vec::from_iter(digits.split_inclusive(|&digit| digit < 32));
        for (total, digits) in totals.iter_mut().zip(&numbers) {
            let bits = digits.iter().rev().fold(0, |bits, digit| bits * 32 + digit % 32);
            *total += if bits % 2 == 0 { bits / 2 } else { -(bits / 2) };
        }
        let [offset, source, line, column, name] = totals.map(|total| total as usize);
        let origin = (numbers.len() > 1).then(|| {
            let root = map["sourceRoot"].as_str().map_or(String::new(), |root| format!("{root}/"));
            let (path, text) =
                (map["sources"][source].as_str().unwrap(), &map["sourcesContent"][source]);
            let name = (numbers.len() == 5).then(|| &map["names"][name]);
            let length = text.as_str().map(str::len);
            format!("{root}{path}:{line}:{column}, named {name:?}, in a text of {length:?} bytes")
        });
        origins.insert(offset as u64, origin);
    }
    let mut facts = Vec::new();
    for function in &code.functions {
        for (position, address) in function.instructions.iter().enumerate() {
            if let Some((_, Some(origin))) =
                origins.range(..=code.section_start + address).next_back()
            {
                let text = format!("instruction {position} is at {origin}");
                facts.push(Fact { function: function.name.clone(), text });
            }
        }
    }
    facts
}

/// Each input is the name of an instance and a file, beside which its map lies.
pub fn assert_same_maps(project: &Project, inputs: &[(&str, &str)], result: &str) -> usize {
    let facts = |file: &str| {
        map_facts(&Code::of(&read(project, file)), &read(project, &format!("{file}.map")))
    };
    let before = inputs.iter().map(|&(instance, file)| (instance, facts(file))).collect();
    assert_same_facts(before, facts(result), &Code::of(&read(project, result)))
}

/// Writes a module, and a map that gives random origins to some of its instructions.
fn write_mapped(project: &Project, name: &str, seed: u64) {
    let mut module = retain_custom_sections(&fixture("dwarf4-O2.wasm"), |_| false);
    wasm_encoder::Section::append_to(&annotation(), &mut module);
    let (module, mut random) = (with_distinct_names(&module), fastrand::Rng::with_seed(seed));
    let code = Code::of(&module);
    let (mut segments, mut previous) = (Vec::new(), [0; 5]);
    for address in code.functions.iter().flat_map(|function| &function.instructions) {
        let offset = (code.section_start + address) as i64;
        let values =
            [offset, random.i64(0..2), random.i64(0..5000), random.i64(0..80), random.i64(0..2)];
        let mut segment = String::new();
        for field in 0..random.choice([0, 0, 0, 1, 4, 4, 5]).unwrap() {
            let step = values[field] - std::mem::replace(&mut previous[field], values[field]);
            let bits = step.abs() * 2 + i64::from(step < 0);
            let digits = [bits % 32 + 32, bits / 32 % 32 + 32, bits / 1024];
            segment.extend(digits.map(|digit| BASE64.as_bytes()[digit as usize] as char));
        }
        segments.extend(Some(segment).filter(|segment| !segment.is_empty()));
    }
    let map = json!({
        "version": 3,
        "sourceRoot": name,
        "sources": [format!("{name}.c"), "shared.h"],
        "sourcesContent": [name.repeat(seed as usize), null],
        "names": ["shared", name],
        "mappings": segments.join(","),
    });
    project.write(&format!("{name}.wasm"), &module);
    project.write(&format!("{name}.wasm.map"), map.to_string());
}

/// An annotation is written before the code, and so moves all of it.
fn annotation() -> wasm_encoder::CustomSection<'static> {
    let on_the_first_function = b"\x01\x00\x01\x00\x01\x01";
    wasm_encoder::CustomSection {
        name: "metadata.code.inline".into(),
        data: on_the_first_function.into(),
    }
}

#[test]
fn every_instruction_keeps_its_origin_and_a_module_without_a_map_gets_none() {
    for seed in 1..4 {
        let project = Project::empty();
        ["a", "b", "c"]
            .iter()
            .zip(3 * seed..)
            .for_each(|(name, seed)| write_mapped(&project, name, seed));
        run_quietly(
            &project,
            "merge a.wasm a -ism a.wasm.map b.wasm b c.wasm c --input-source-map=c.wasm.map \
             -rec -g -o out.wasm -osm out.wasm.map -osu /maps/out",
        );
        assert!(assert_same_maps(&project, &[("a", "a.wasm"), ("c", "c.wasm")], "out.wasm") > 200);
        let result = read(&project, "out.wasm");
        assert_eq!(Code::of(&result).custom_sections["sourceMappingURL"], b"\x09/maps/out");
    }
}

const COPIES: &str = r#"
    project.main = "first"
    module.first = { file = "m.wasm", source_map = "m.wasm.map" }
    module.second.from = "first"
    wasm.source_map = true
    wasm.exports = { a = "first.run", b = "second.unused" }"#;

#[test]
fn a_manifest_writes_the_map_beside_the_result() {
    let project = project_of(&[("Linker.toml", COPIES)]);
    write_mapped(&project, "m", 1);
    run_quietly(&project, "build -o out#1.wasm");
    assert_same_maps(&project, &[("first", "m.wasm"), ("second", "m.wasm")], "out#1.wasm");
    let result = read(&project, "out#1.wasm");
    assert_eq!(Code::of(&result).custom_sections["sourceMappingURL"], b"\x10out%231.wasm.map");

    std::fs::remove_file(project.path("m.wasm.map")).unwrap();
    run(&project, "build -o out.wasm").assert_fails(1, "file", &["m.wasm.map"]);
    project.write("Linker.toml", COPIES.replace("second.from", "second.source_map"));
    run(&project, "build -o out.wasm").assert_fails(1, "manifest", &["needs a `file`"]);
}

#[test]
fn a_damaged_map_is_a_warning_and_the_rest_is_right() {
    let project = Project::empty();
    write_mapped(&project, "sound", 1);
    write_mapped(&project, "m", 2);
    let merge = "merge m.wasm m -ism m.wasm.map sound.wasm sound -ism sound.wasm.map \
                 -rec -g -o out.wasm -osm out.wasm.map";
    run_quietly(&project, merge);
    let expected = read(&project, "out.wasm");
    let with =
        |mappings: &str| json!({"version": 3, "sources": ["a"], "mappings": mappings}).to_string();
    let malformed =
        ["AA", "ACAA", "AAAAA", "AAAAAA", "D", "g", "!", "AAAA;AAAA", "gggggggggggggB", "ggggggC"];
    let others = [String::new(), "[]".into(), with("ggggB"), with("").replace('3', "2")];
    for map in malformed.map(with).into_iter().chain(others) {
        project.write("m.wasm.map", &map);
        let ran = run(&project, merge);
        let warning = "warning[dropped-section]: the result leaves out `m.wasm.map` of m.wasm";
        assert!(ran.status == 0 && ran.stderr.starts_with(warning), "{map}\n{}", ran.stderr);
        assert!(read(&project, "out.wasm") == expected);
        assert_same_maps(&project, &[("sound", "sound.wasm")], "out.wasm");
    }
}

#[test]
fn a_text_gives_no_locations_and_says_so() {
    let project =
        project_of(&[("m.wat", "(func (export \"f\")\n ;;@ m.ml:1:2\n nop)"), ("m.map", "")]);
    run_quietly(&project, "merge m.wat m -o out.wasm");
    let ran = run(&project, "merge m.wat m -ism m.map -o out.wasm -osm out.map");
    assert!(ran.stderr.contains("leaves out `;;@`") && ran.stderr.contains("the module is text"));
    assert_eq!(
        read(&project, "out.map"),
        br#"{"version":3,"sources":[],"names":[],"mappings":""}"#
    );
}
