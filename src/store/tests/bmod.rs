//! The `.bmod` file: round trips, damage, and contents that do not hold together.

use std::sync::Arc;

use crate::calculus::print::print;
use crate::calculus::{OpenDefinitions, Resolutions, lower_term};
use crate::diagnostic::{Code, FileId, Name, Span};
use crate::module::{InputSort, Interface, Needed, Needs, OutputSort};
use crate::store::bmod::{Bmod, BmodTarget, BmodUnit, FormatVersion, Reference, seal};
use crate::syntax::parse_term;
use crate::types::{Head, Type, TypeDef};

/// `tests/formats/src/shapes.bind`, and the whole program around it, in format version 1.
const MODULE: &[u8] = include_bytes!("../../../tests/formats/module-1.bmod");
const PROGRAM: &[u8] = include_bytes!("../../../tests/formats/program-1.bmod");

const HEADER_BYTES: usize = 44;

fn open(bytes: &[u8]) -> Bmod {
    Bmod::from_bytes(&bytes.to_vec().into(), "m.bmod").unwrap()
}

/// Why the bytes cannot be opened.
#[track_caller]
fn refusal(bytes: &[u8]) -> String {
    let error = Bmod::from_bytes(&bytes.to_vec().into(), "m.bmod").map(drop).unwrap_err();
    assert_eq!(error.code, Code::BadBmod);
    error.message.strip_prefix("m.bmod cannot be opened: ").unwrap().to_owned()
}

/// A file with one unit, which has one definition.
fn holding(unit: &str, term: &str) -> Bmod {
    let (tree, root) = parse_term(FileId::DETACHED, term).unwrap();
    let code = OpenDefinitions::single("main", &lower_term(&tree, &Resolutions::default(), root));
    let needs = Needs { name: "main".into(), span: Span::NOWHERE, arity: 0, uses: vec![] };
    let interface = Interface { needs: vec![needs].into(), ..Interface::default() };
    let unit = BmodUnit { name: unit.into(), interface: interface.into(), code: code.into() };
    Bmod { units: vec![unit], ..Bmod::default() }
}

fn first_term(bmod: &Bmod) -> String {
    print(&bmod.units[0].code.term(0))
}

#[test]
fn the_header_is_the_magic_the_version_and_the_hash_of_the_body() {
    let sealed = seal(FormatVersion::One, b"body");
    assert_eq!(&sealed[..12], b"\x89BMOD\r\n\x1a\x01\0\0\0");
    assert_eq!(&sealed[12..HEADER_BYTES], blake3::hash(b"body").as_bytes());
    assert_eq!(&sealed[HEADER_BYTES..], b"body");
}

#[test]
fn a_version_1_file_holds_what_its_source_declared() {
    let module = open(MODULE);
    let shapes = module.units.iter().find(|unit| unit.name == "shapes").unwrap();
    let scale = &shapes.interface.inputs[0];
    assert_eq!((&*scale.name.member, &*scale.doc), ("scale", "How much to enlarge by."));
    let rule = shapes.interface.outputs.iter().find(|output| output.name == "rule").unwrap();
    let OutputSort::Value { ty, definition } = &rule.sort else { panic!("{rule:?}") };
    assert_eq!(ty.show(&|_| Name::default()), "<<X : Int | Int>>");
    assert_eq!(print(&shapes.code.term(*definition as usize)), "<<x => X | x + 1>>");
    assert_eq!((module.main, open(PROGRAM).main), (None, Some("main".into())));
}

#[test]
fn reading_and_writing_a_version_1_file_gives_the_same_bytes() {
    assert!(open(MODULE).to_bytes() == MODULE);
    assert!(open(PROGRAM).to_bytes() == PROGRAM);
}

#[test]
fn every_form_of_term_survives_a_round_trip() {
    for term in [
        r#"(-1, 100000000000000000000, -100000000000000000000, -0.0, true, "é\n", error)"#,
        r"\a. \b. (a + b, a - b, a * b, a / b, a % b, -a, a ++ b)",
        r"\a. \b. [a == b, a != b, a < b, a <= b, a > b, a >= b]",
        r"(\z[X => 1, Y => 2]. z) <<x => X, y => Y | x>>",
        r"let rec f = \n. g n and g = \n. f n in let x = f 1 in if x then 1 else 2",
        r#"\r. ({ r with a = 1 }, { a = r.b }, "a${r}", @str_upper r)"#,
        r"\v. match v with | Box 1 n if n -> n | { a = _ } -> 0 | (x :: [], ()) -> x end",
    ] {
        assert_eq!(first_term(&open(&holding("m", term).to_bytes())), term);
    }
}

#[test]
fn old_constructor_names_are_replaced_only_in_the_standard_map() {
    let term = r"\m. match m with | Node Leaf -> Leaf end";
    let reread = |unit| first_term(&open(&holding(unit, term).to_bytes()));
    let renamed =
        term.replace("Node", crate::data::MAP_NODE).replace("Leaf", crate::data::MAP_LEAF);
    assert_eq!(reread("std/map"), renamed);
    assert_eq!(reread("tree"), term);
}

#[test]
fn a_file_cut_off_anywhere_is_refused() {
    for length in 0..MODULE.len() {
        let expected = match length {
            ..HEADER_BYTES => "it is cut short",
            _ => "it is damaged or cut short: its checksum does not match",
        };
        assert_eq!(refusal(&MODULE[..length]), expected);
    }
    let body = &MODULE[HEADER_BYTES..];
    for length in 0..body.len() {
        assert_eq!(
            refusal(&seal(FormatVersion::One, &body[..length])),
            "its contents are malformed"
        );
    }
}

#[test]
fn a_file_with_any_byte_changed_is_refused() {
    for position in 0..MODULE.len() {
        let mut bytes = MODULE.to_vec();
        bytes[position] ^= 1;
        let expected = match position {
            0..8 => "it is damaged, or is no .bmod file".to_owned(),
            8 => "it is damaged: there is no format version 0".to_owned(),
            9..12 => {
                let version = 1 + (1 << (8 * (position - 8)));
                format!("it has format version {version}, which is newer than this release's 2")
            }
            _ => "it is damaged or cut short: its checksum does not match".to_owned(),
        };
        assert_eq!(refusal(&bytes), expected);
    }
}

#[test]
fn code_with_an_effect_is_refused() {
    assert_eq!(
        refusal(&holding("m", r"\path. [@file_read path]").to_bytes()),
        "its contents are malformed: its code holds an effect, and those may only arrive through inputs"
    );
}

/// Asserts that the module is refused for `flaw` once `change` is made, under a correct checksum.
#[track_caller]
fn assert_flaw(flaw: &str, change: impl FnOnce(&mut Bmod)) {
    let mut bmod = open(MODULE);
    change(&mut bmod);
    assert_eq!(refusal(&bmod.to_bytes()), format!("its contents are malformed: {flaw}"));
}

fn interface(bmod: &mut Bmod) -> &mut Interface {
    Arc::make_mut(&mut bmod.units[0].interface)
}

#[test]
fn wiring_that_leads_nowhere_is_refused() {
    assert_flaw("a part has no unit", |bmod| bmod.parts[0].unit = 99);
    assert_flaw("a part does not match its unit", |bmod| bmod.parts[0].ports.clear());
    assert_flaw("a wire leads nowhere", |bmod| bmod.outputs[0].1.part = 99);
    assert_flaw("a wire leads nowhere", |bmod| {
        let mut output = bmod.outputs[0].1;
        output.index = 99;
        bmod.parts[0].ports[0].1 = Some(BmodTarget::Output(Reference::Own(output)));
    });
    assert_flaw("a misplaced witness", |bmod| bmod.parts[0].ports[0].1 = Some(BmodTarget::Witness));
}

#[test]
fn an_interface_that_does_not_match_its_code_is_refused() {
    assert_flaw("the inputs do not match the code", |bmod| interface(bmod).inputs = Arc::default());
    assert_flaw("an output has no definition", |bmod| interface(bmod).needs = Arc::default());
    assert_flaw("a type that does not exist", |bmod| {
        Arc::make_mut(&mut interface(bmod).outputs)[0].sort = OutputSort::Type(99);
    });
    assert_flaw("a stray type input", |bmod| {
        interface(bmod).types.push(TypeDef::input("T".into(), vec![]))
    });
    assert_flaw("a summary leads nowhere", |bmod| {
        let summaries = Arc::make_mut(&mut interface(bmod).needs);
        let need = summaries.iter_mut().find_map(|needs| needs.uses.first_mut()).unwrap();
        need.needed = Needed::Input(99);
    });
}

#[test]
fn an_ill_formed_type_is_refused() {
    let int = || Type::Apply(Head::Int, vec![]);
    for ty in [
        Type::Unknown,
        Type::Apply(Head::Function, vec![int()]),
        Type::Apply(Head::Named(99), vec![]),
        Type::Apply(Head::Named(0), vec![int(), int()]),
        Type::Apply(Head::Record(["b".into(), "a".into()].into()), vec![int(), int()]),
        Type::Apply(Head::Record(["a".into(), "a".into()].into()), vec![int(), int()]),
    ] {
        let nested = Type::Apply(Head::List, vec![ty]);
        assert_flaw("an ill-formed type", |bmod| {
            Arc::make_mut(&mut interface(bmod).inputs)[0].sort = InputSort::Value(nested.into());
        });
    }
}
