//! Components that are cut short, damaged, or made to exhaust whatever reads them.

use fastrand::Rng;

use super::{ShownOnPanic, assemble, build, dummy_component, seeds, validate};
use crate::support::Project;

const HEADER: &[u8] = b"\0asm\x0d\0\x01\0";

const LOGGER: &str = "package docs:kv@0.1.0;
    interface store {
      record entry { value: list<u8>, version: u32 }
      variant error { not-found(string), full }
      resource bucket { constructor(); get: func(key: string) -> result<entry, error>; }
    }
    world logger { import store; import log: func(line: string); export store; }";

fn project_of(component: &[u8]) -> Project {
    let project = Project::empty();
    project.write("Linker.toml", "module.main.file = 'main.wasm'\nwasm.imports = ['*']");
    project.write("main.wasm", component);
    project
}

/// Damage may leave a component valid. Otherwise the error names the file, and nothing is written.
fn assert_refused_if_invalid(component: &[u8]) {
    let project = project_of(component);
    match (validate(component), build(&project)) {
        (Ok(()), Ok(_)) => _ = project.run(&["interface", "main.wasm"]).value(),
        (Ok(()), Err(ran)) => panic!("a valid component is refused:\n{}", ran.stderr),
        (Err(reason), Ok(_)) => panic!("an invalid component is accepted: {reason}"),
        (Err(_), Err(ran)) => {
            ran.assert_fails(1, "bad-wasm", &["main.wasm"]);
            assert!(!project.path("out.wasm").exists());
        }
    }
}

#[test]
fn a_truncated_component_is_refused() {
    let whole = dummy_component(LOGGER).unwrap();
    let lengths = seeds(40).map(|seed| Rng::with_seed(seed).usize(..whole.len()));
    for length in (1..12).chain(lengths).chain([whole.len() - 1]) {
        let _case = ShownOnPanic(format!("cut to {length} bytes"));
        assert_refused_if_invalid(&whole[..length]);
    }
}

#[test]
fn a_damaged_component_is_refused_unless_it_is_still_valid() {
    let whole = dummy_component(LOGGER).unwrap();
    for seed in seeds(80) {
        let (mut random, mut damaged) = (Rng::with_seed(seed), whole.clone());
        let at = random.usize(HEADER.len()..whole.len());
        match random.u8(..4) {
            0 => _ = damaged.remove(at),
            1 => damaged[at] = random.u8(..),
            2 => damaged[at] = damaged[at].wrapping_sub(1),
            _ => damaged[at] ^= 1 << random.u8(..8),
        }
        let _case = ShownOnPanic(format!("seed {seed}, at byte {at}"));
        assert_refused_if_invalid(&damaged);
    }
}

fn section(id: u8, contents: &[u8]) -> Vec<u8> {
    let mut section = vec![id];
    wasm_encoder::Encode::encode(contents, &mut section);
    section
}

#[track_caller]
fn assert_refused_as_too_large(component: &[u8]) {
    let ran = build(&project_of(component)).map(drop).expect_err("it is accepted");
    let code = if ran.stderr.contains("error[limit]") { "limit" } else { "bad-wasm" };
    ran.assert_fails(1, code, &["main.wasm"]);
}

#[test]
fn components_nested_without_end_are_refused() {
    let nested = |depth: usize| {
        let wrap = |inner: Vec<u8>, _| [HEADER, &section(4, &inner)].concat();
        (0..depth).fold(HEADER.to_vec(), wrap)
    };
    build(&project_of(&nested(20))).unwrap();
    assert_refused_as_too_large(&nested(20_000));
}

#[test]
fn types_nested_without_end_are_refused() {
    // Each is an instance type with one declaration, which is the next type.
    let declarations = [&[1][..], &[0x42, 1, 1].repeat(100_000), &[0x42, 0]].concat();
    assert_refused_as_too_large(&[HEADER, &section(7, &declarations)].concat());
    assert_refused_as_too_large(&importing_chain(5_000, "(list PREVIOUS)"));
}

#[test]
fn a_type_that_doubles_at_each_step_is_refused_or_linked() {
    build(&project_of(&importing_chain(12, "(tuple PREVIOUS PREVIOUS)"))).unwrap();
    assert_refused_as_too_large(&importing_chain(64, "(tuple PREVIOUS PREVIOUS)"));
}

/// Imports a function that takes the last of so many types, each made from the previous one.
fn importing_chain(length: usize, step: &str) -> Vec<u8> {
    let definition =
        |index: usize| format!("(type {})", step.replace("PREVIOUS", &index.to_string()));
    let types = String::from_iter((0..length).map(definition));
    assemble(&format!(r#"(component (type u8) {types} (import "f" (func (param "x" {length}))))"#))
}
