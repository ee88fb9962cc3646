//! The costs that the library documents. These tests count work, and never measure time.

use super::optimised::as_module;
use super::{Way, machine_with_steps};
use crate::data::show;
use crate::vm::Machine;

/// Runs a `let rec`, and checks its value.
#[track_caller]
fn run(text: &str, way: Way, expected: &str) -> Machine {
    let mut machine = machine_with_steps(false, way, u64::MAX);
    let main = machine.load(as_module(text), vec![]);
    machine.push_slot(main).unwrap();
    assert_eq!(show(&machine, machine.top()).unwrap(), expected, "{way:?}: {text}");
    machine
}

/// Checks that a program allocates and copies at most `words` words, with and without the JIT.
#[track_caller]
fn assert_heap_work(text: &str, expected: impl ToString, words: usize) {
    for way in [Way::Plain, Way::Native] {
        let work = run(text, way, &expected.to_string()).heap_work();
        assert!(work <= words, "{way:?} took {work} words, not {words}: {text}");
    }
}

/// How often the tests below change one base. Copying the base each time would take over a
/// thousand words for each.
const TRIALS: usize = 6_000;

/// Adds up `trial`, a term in `base` and `n`, for each `n` from [`TRIALS`] down to 1.
fn trials(definitions: &str, base: &str, trial: &str) -> String {
    format!(
        "let rec {definitions}
        and go n base sum = if n == 0 then sum else go (n - 1) base (sum + {trial})
        in go {TRIALS} ({base}) 0"
    )
}

#[test]
fn changing_one_base_array_many_times_does_not_copy_it_each_time() {
    let fill = "fill n items = if n == 0 then items else fill (n - 1) (@array_set 5 7 items)";
    // A buffer of 2,000 items has a budget of 1,000 changes, which these bases have partly used.
    for earlier_changes in [0, 998, 999, 1000, 1001] {
        let base = format!("fill {earlier_changes} (@array_make 2000 7)");
        let trial = "@array_at 0 (@array_set 1 n (@array_set 0 1 base)) + @array_at 1 base";
        assert_heap_work(&trials(fill, &base, trial), 8 * TRIALS, 30 * TRIALS);
    }
}

#[test]
fn adding_to_a_full_base_array_does_not_copy_it_each_time() {
    let trial = "@array_length (@array_push n (@array_push n base)) - @array_length base";
    assert_heap_work(&trials("unused = 0", "@array_make 2000 7", trial), 2 * TRIALS, 30 * TRIALS);
}

const TABLES: &str = "fill n t = if n == 0 then t else fill (n - 1) (@table_insert n 1 t)
    and drain n t = if n == 0 then t else drain (n - 1) (@table_remove n t)";

#[test]
fn changing_one_base_table_many_times_does_not_copy_it_each_time() {
    // With 1,024 entries the index is exactly half full.
    for size in [700, 1023, 1024] {
        let base = format!("fill {size} (@table_empty ())");
        for trial in [
            "@table_get_or 0 5 (@table_insert 5 2 base)",
            "@table_size (@table_insert 0 0 (@table_insert (-n) 0 base)) - @table_size base",
            "@table_size base - @table_size (@table_remove 1 (@table_remove 2 base))",
        ] {
            assert_heap_work(&trials(TABLES, &base, trial), 2 * TRIALS, 100 * TRIALS);
        }
    }
}

#[test]
fn removing_from_a_base_table_that_is_about_to_shrink_does_not_rebuild_it_each_time() {
    let base = "drain 768 (fill 1024 (@table_empty ()))";
    let text = trials(TABLES, base, "@table_size (@table_remove 1000 base)");
    assert_heap_work(&text, 255 * TRIALS, 100 * TRIALS);
}

#[test]
fn trying_changes_before_each_one_that_is_kept_leaves_a_bounded_history() {
    let text = |rounds: usize| {
        format!(
            "let rec first = @array_make 200 0
            and try k items = if k == 0 then 0 else @array_at 0 (@array_set 0 1 items) + try (k - 1) items
            and go n items = if n == 0 then items else go (n - 1) (@array_set 1 (try 5 items) items)
            in (@array_at 1 (go {rounds} first), @array_at 1 first)"
        )
    };
    let [few, many] = [2_000, 8_000].map(|rounds| run(&text(rounds), Way::TinyNursery, "(5, 0)"));
    assert!(many.footprint() < 2 * few.footprint(), "{} and {}", few.footprint(), many.footprint());
}

#[test]
fn linear_operations_on_big_integers_convert_nothing() {
    let text = "let rec go n a b = if n == 0 then a > 0 && a < b else go (n - 1) b (9 * b / 3 - a + n + b % (a + 1) / (a + 1))
        in go 2000 0 1";
    for way in [Way::Plain, Way::Native] {
        assert_eq!(run(text, way, "true").big_int_conversions(), 0);
    }
}

#[test]
fn scanning_a_text_by_dropping_its_start_does_not_copy_the_rest() {
    for word in ["let ", "λét "] {
        for rest in [
            "@str_slice text 4 268435456",
            "@str_trim_start (@str_slice text 3 (@str_byte_length text))",
        ] {
            let text = format!(
                r#"let rec go n text = if @str_starts_with text "{word}" then go (n + 1) ({rest}) else n
                in go 0 (@str_repeat "{word}" 50000)"#
            );
            assert_heap_work(&text, 50_000, 20 * 50_000);
        }
    }
}

#[test]
fn adding_to_either_end_of_a_text_does_not_copy_it() {
    for longer in [
        r#"page ++ "<tr>é</tr>""#,
        r#""<tr>é</tr>" ++ page"#,
        r#""<tr>é" ++ page ++ "</tr>""#,
        r#"if n % 2 == 0 then page ++ "<tr>é</tr>" else "<tr>é</tr>" ++ page"#,
        r#""${page}<tr>${n % 10}</tr>""#,
        r#"@str_join "" [page, "<tr>é</tr>"]"#,
    ] {
        // The pair fills the nursery between joins, so machine code deoptimizes just after one.
        let text = format!(
            r#"let rec go n state = match state with
                | (page, _) -> if n == 0 then @str_length page else go (n - 1) ({longer}, n) end
            in go 50000 ("", 0)"#
        );
        assert_heap_work(&text, 10 * 50_000, 50 * 50_000);
    }
}

#[test]
fn a_small_slice_does_not_keep_a_large_text_alive() {
    // The texts take 100 MB in all, and the slices 100 KB.
    let text = r#"let rec go n kept =
            if n == 0 then kept else go (n - 1) (@str_slice (@str_repeat "${n % 10}bcde" 200000) 5 1005 :: kept)
        in @str_length (@str_join "" (go 100 []))"#;
    let footprint = run(text, Way::Plain, "100000").footprint();
    assert!(8 * footprint < 20 << 20, "{footprint} words");
}

#[test]
fn a_match_on_many_constants_takes_logarithmic_time() {
    let integer: fn(usize) -> String = |n| format!("({})", n as i64 * 7919 % 1009 - 500);
    let string: fn(usize) -> String =
        |n| format!("\"{}\"", ["", "keyword ", "é"][n % 3].to_owned() + &n.to_string());
    for (constant, unlisted) in [(integer, "18446744073709551616"), (string, "\"\"")] {
        // Only even numbers have a case. The first has a guard, and falls through to a later case.
        let cases = (0..600).step_by(2).map(|n| format!("| {} -> {n} ", constant(n)));
        let subjects = Vec::from_iter((0..600).map(constant)).join(", ");
        let text = format!(
            "let rec f x = match x with | {} if x != x -> 9 {} | _ -> -1 end
            and each xs = match xs with | x :: rest -> f x :: each rest | [] -> [] end
            in each [{subjects}, {unlisted}]",
            constant(0),
            String::from_iter(cases)
        );
        let results = (0..600).map(|n| if n % 2 == 0 { n } else { -1 }).chain([-1]);
        let expected = format!("{:?}", Vec::from_iter(results));
        run(&text, Way::Plain, &expected);
        run(&text, Way::Native, &expected);
        let instructions = run(&text, Way::Reference, &expected).instructions_stepped();
        assert!(instructions < 40 * 600, "{instructions} instructions");
    }
}

/// Such a loop starts with a comparison, which the compiler repeats at each of its tail calls.
#[test]
fn a_loop_can_start_with_a_search() {
    let cases =
        String::from_iter((1..40).map(|n| format!("| {n} -> go {} (sum + {n}) ", n * 7 % 41)));
    let text = format!("let rec go n sum = match n with {cases} | _ -> sum end in go 1 0");
    let states = std::iter::successors(Some(1), |n| Some(n * 7 % 41));
    let expected: usize = states.take_while(|&n| n < 40).sum();
    for way in super::WAYS {
        run(&text, way, &expected.to_string());
    }
}
