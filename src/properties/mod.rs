//! The paper's theorems, and the agreement of the two evaluators, on seeded random terms.
//!
//! `BINDERY_CASES=100000 cargo test --release properties` tries many more.

mod big_integers;
mod cells;
mod costs;
#[cfg(feature = "engine")]
mod crossings;
mod generate;
mod growth;
#[cfg(all(feature = "native", target_arch = "x86_64", unix))]
mod machine_code;
mod nameless;
mod optimised;
mod paper;
mod patterns;
mod shared_text;
mod sorting;
mod versions;

use generate::{Generator, Style};
use nameless::nameless;

use crate::calculus::print::print;
use crate::calculus::reduce::{Reducer, Rule, Terms};
use crate::calculus::{Kind, OpenDefinitions, Resolutions, Term, lower_term};
use crate::data::show;
use crate::diagnostic::{Code, FileId, Name, has_errors};
use crate::runtime::Running;
use crate::syntax::{Notation, parse_term};
use crate::types::{Checker, Scope, Type, explain_subtyping};
use crate::vm::{Execution, Limits, Machine, Settings, Slot};

const PAPER: Style = Style { is_annotated: true, has_extensions: false, mistakes_per_mille: 0 };
const LANGUAGE: Style = Style { has_extensions: true, ..PAPER };
const UNTYPED: Style = Style { is_annotated: false, has_extensions: false, mistakes_per_mille: 40 };
const UNTYPED_LANGUAGE: Style = Style { has_extensions: true, mistakes_per_mille: 25, ..UNTYPED };

fn cases() -> u64 {
    std::env::var("BINDERY_CASES").map_or(400, |cases| cases.parse().unwrap())
}

fn terms(style: Style) -> impl Iterator<Item = String> {
    (0..cases()).map(move |seed| Generator::new(seed, style).closed_term())
}

fn parse(text: &str) -> Term {
    let (tree, root) =
        parse_term(FileId::DETACHED, text).unwrap_or_else(|error| panic!("{text}\n{error:?}"));
    lower_term(&tree, &Resolutions::default(), root)
}

fn infer(text: &str) -> Option<Type> {
    let ((tree, root), scope) = (parse_term(FileId::DETACHED, text).unwrap(), Scope::default());
    let mut checker = Checker::new(FileId::DETACHED, &tree, &scope);
    let ty = checker.term(root, None);
    (!has_errors(&checker.outcome.diagnostics)).then_some(ty)
}

fn is_subtype(sub: &Type, sup: &Type) -> bool {
    explain_subtyping(sub, sup, &|_| Name::default()).is_ok()
}

/// Asserts that a generator reached something in at least this share of its cases.
#[track_caller]
fn assert_often(what: &str, times: usize, percent: u64) {
    assert!(times as u64 * 100 >= cases() * percent, "{what} in only {times} of {} cases", cases());
}

/// The value or the code of the failure, and whether a rebinding fired.
fn reduce(term: &Term) -> (Result<String, Code>, bool) {
    let mut has_rebound = false;
    let result =
        Reducer::new(term.clone()).run(5_000, |rule, _| has_rebound |= rule == Rule::AppRebindOk);
    let shown = |value: Term| match value.kind() {
        Kind::LetRec(_, inner) => show(&Terms, inner).unwrap(),
        _ => show(&Terms, &value).unwrap(),
    };
    (result.map(shown).map_err(|halt| halt.fault.code()), has_rebound)
}

/// The ways to run a term, which must all agree.
#[derive(Clone, Copy, Debug)]
enum Way {
    Reference,
    Plain,
    TinyNursery,
    Native,
    EagerAfterProfiling,
    EagerInTinyNursery,
}

const WAYS: [Way; 5] =
    [Way::Reference, Way::Plain, Way::TinyNursery, Way::Native, Way::EagerInTinyNursery];

fn machine(untyped: bool, way: Way) -> Machine {
    machine_with_steps(untyped, way, 100_000)
}

fn machine_with_steps(untyped: bool, way: Way, steps: u64) -> Machine {
    let engine = match way {
        Way::Reference | Way::Plain | Way::TinyNursery => Execution::Bytecode,
        Way::Native => Execution::Native,
        Way::EagerAfterProfiling | Way::EagerInTinyNursery => Execution::EagerAfterProfiling,
    };
    Machine::new(Settings {
        engine,
        limits: Limits { steps: Some(steps), ..Limits::default() },
        untyped,
        reference_mode: matches!(way, Way::Reference),
        tiny_nursery: matches!(way, Way::TinyNursery | Way::EagerInTinyNursery),
        ..Settings::default()
    })
}

fn evaluate(term: &Term, untyped: bool, way: Way) -> Result<String, Code> {
    let (program, slot) = Running::of_term(term, FileId::DETACHED, machine(untyped, way));
    value_in(program.machine, slot)
}

fn value_in(mut machine: Machine, slot: Slot) -> Result<String, Code> {
    machine.push_slot(slot).map_err(|failure| failure.fault.code())?;
    Ok(show(&machine, machine.top()).unwrap())
}

#[test]
fn a_typed_term_never_gets_stuck() {
    for style in [PAPER, LANGUAGE] {
        let mut rebinding = 0;
        for text in terms(style) {
            assert!(infer(&text).is_some(), "rejected: {text}");
            let (result, has_rebound) = reduce(&parse(&text));
            assert!(!matches!(result, Err(Code::Stuck | Code::MissingRebinding)), "{text}");
            assert!(
                style.has_extensions || result.is_ok(),
                "the paper's typed terms give values: {text}"
            );
            rebinding += usize::from(has_rebound);
        }
        assert_often("a rebinding fired", rebinding, 35);
    }
}

#[test]
fn whatever_inference_accepts_without_annotations_never_gets_stuck() {
    let (mut accepted, mut rejected) = (0, 0);
    for text in terms(UNTYPED).chain(terms(UNTYPED_LANGUAGE)) {
        if infer(&text).is_none() {
            rejected += 1;
            continue;
        }
        accepted += 1;
        assert!(
            !matches!(reduce(&parse(&text)).0, Err(Code::Stuck | Code::MissingRebinding)),
            "{text}"
        );
    }
    assert_often("accepted", accepted, 50);
    assert_often("rejected", rejected, 20);
}

#[test]
fn reduction_keeps_the_type_up_to_subtyping() {
    let mut narrowed = 0;
    for text in terms(PAPER) {
        let (first, mut reducer) = (infer(&text).unwrap(), Reducer::new(parse(&text)));
        let mut ty = first.clone();
        while reducer.step().unwrap().is_some() {
            let reduct = print(&reducer.term());
            let next =
                infer(&reduct).unwrap_or_else(|| panic!("{text}\nlost its type at\n{reduct}"));
            assert!(is_subtype(&next, &ty), "{text}\nchanged its type at\n{reduct}");
            ty = next;
        }
        narrowed += usize::from(ty != first);
    }
    assert_often("a type became a proper subtype", narrowed, 1);
}

#[test]
fn an_annotated_term_is_accepted_exactly_when_the_paper_accepts_it_and_at_the_same_type() {
    let (mut accepted, mut rejected) = (0, 0);
    for text in terms(Style { mistakes_per_mille: 30, ..PAPER }) {
        let expected = paper::type_of(&parse(&text), &[]);
        assert_eq!(infer(&text), expected, "{text}");
        *if expected.is_some() { &mut accepted } else { &mut rejected } += 1;
    }
    assert_often("accepted", accepted, 25);
    assert_often("rejected", rejected, 20);
}

#[test]
fn subtyping_is_the_papers_and_is_a_preorder() {
    let mut proper = 0;
    for seed in 0..cases() {
        let mut generator = Generator::new(seed, PAPER);
        let middle = generator.ty(3);
        let (below, above, other) =
            (generator.vary(&middle, true), generator.vary(&middle, false), generator.ty(2));
        assert!(is_subtype(&below, &middle) && is_subtype(&middle, &above));
        proper += usize::from(below != middle && middle != above);
        let all = [&below, &middle, &above, &other];
        for (a, b) in all.iter().flat_map(|a| all.map(|b| (a, b))) {
            assert!(is_subtype(a, a));
            assert_eq!(is_subtype(a, b), paper::is_subtype(a, b), "{a:?} and {b:?}");
            assert!(all.iter().all(|c| !is_subtype(a, b) || !is_subtype(b, c) || is_subtype(a, c)));
        }
    }
    assert_often("a chain of proper subtypes", proper, 15);
}

#[test]
fn substitution_never_captures_and_renames_only_when_it_must() {
    let mut renamed = 0;
    for seed in 0..cases() {
        let mut generator =
            Generator::new(seed, Style { mistakes_per_mille: 0, ..UNTYPED_LANGUAGE });
        let term = parse(&generator.open_term(4));
        let replacements =
            ["x", "y"].map(|variable| (Name::from(variable), parse(&generator.open_term(1))));
        let result = term.substitute(replacements.clone());
        assert_eq!(nameless(&result, &[]), nameless(&term, &replacements), "{}", print(&term));
        renamed += usize::from(print(&result).contains('\''));
        let closed = term.substitute([("x".into(), parse("\\x. \\y. x"))]);
        assert!(!print(&closed).contains('\''), "{}", print(&closed));
    }
    assert_often("a binder was renamed", renamed, 15);
}

#[test]
fn the_reducer_and_the_evaluator_agree() {
    for style in [PAPER, LANGUAGE, UNTYPED, UNTYPED_LANGUAGE] {
        let (mut results, mut rebinding) = (Vec::new(), 0);
        for text in terms(style) {
            let term = parse(&text);
            let (expected, has_rebound) = reduce(&term);
            if expected != Err(Code::Limit) {
                for way in WAYS {
                    assert_eq!(
                        evaluate(&term, !style.is_annotated, way),
                        expected,
                        "{way:?}: {text}"
                    );
                }
            }
            rebinding += usize::from(has_rebound);
            results.push(expected);
        }
        let times = |code| results.iter().filter(|result| **result == Err(code)).count();
        assert_often("a rebinding fired", rebinding, 30);
        assert_often("a value", results.iter().filter(|result| result.is_ok()).count(), 45);
        if !style.is_annotated {
            assert_often("stuck", times(Code::Stuck), 3);
            assert_often("an error", times(Code::Raised) + times(Code::MissingRebinding), 2);
        }
    }
}

#[test]
fn packing_then_unpacking_is_the_identity_and_damage_is_survived() {
    let (mut random, mut values) = (fastrand::Rng::with_seed(0), 0);
    for text in terms(UNTYPED_LANGUAGE) {
        let term = parse(&text);
        let bytes = OpenDefinitions::single("it", &term).bytes().clone();
        let stored = |term: &Term| postcard::to_stdvec(term).unwrap();
        let unpacked = OpenDefinitions::from_bytes(bytes.clone()).unwrap().term(0);
        assert_eq!(stored(&unpacked), stored(&term), "{text}");

        let mut damaged = bytes.to_vec();
        damaged[random.usize(..bytes.len())] = random.u8(..);
        if let Some(code) = OpenDefinitions::from_bytes(damaged.into()) {
            (0..code.definitions().len()).for_each(|index| _ = code.term(index));
            let (inputs, has_code) =
                (vec![None; code.input_count()], !code.definitions().is_empty());
            let mut machine = machine(true, Way::EagerAfterProfiling);
            let slot = machine.load(code.into(), inputs);
            values += usize::from(has_code && machine.push_slot(slot).is_ok());
        }
    }
    assert_often("damaged code still ran to a value", values, 10);
}

#[test]
fn printing_then_parsing_is_the_identity() {
    for text in [PAPER, LANGUAGE, UNTYPED_LANGUAGE].into_iter().flat_map(terms) {
        let mut reducer = Reducer::new(parse(&text));
        for _ in 0..4 {
            let (term, printed) = (reducer.term(), print(&reducer.term()));
            for notation in [Notation::Ascii, Notation::Unicode] {
                let parsed = parse(&notation.respell(&printed));
                assert_eq!(nameless(&parsed, &[]), nameless(&term, &[]), "{printed}");
            }
            if !(0..3).all(|_| matches!(reducer.step(), Ok(Some(_)))) {
                break;
            }
        }
    }
}
