//! Strings that share their bytes, against Rust strings that are simply copied.

use fastrand::Rng;

use super::optimised::as_module;
use super::{Way, cases, machine_with_steps};
use crate::data::{Datum, show};

/// `apply` makes a string from two of a list of strings, and puts it in place of one. It also logs
/// what each way of reading a string says of the result.
const PROGRAM: &str = r#"let rec
    nth n texts = match texts with | t :: rest -> if n == 0 then t else nth (n - 1) rest end
and put n new texts = match texts with | t :: rest -> if n == 0 then new :: rest else t :: put (n - 1) new rest end
and make kind a b n piece =
    if kind == 0 then a ++ piece else if kind == 1 then piece ++ a
    else if kind == 2 then "${piece}${a}${n}" else if kind == 3 then @str_slice a n 100000
    else if kind == 4 then @str_slice a (n / 2) (3 * n) else if kind == 5 then @str_trim_start (@str_trim_end a)
    else if kind == 6 then @str_join a [piece, b] else @str_slice a 0 (@str_length a - 1)
and read t a n =
    (@str_length t, @str_byte_length t, @str_slice t n (n + 1), @str_char_at_byte t 0, @compare t a,
     t == a, t < "b", @table_get_or 0 t (@table_insert (@str_repeat t 1) 1 (@table_empty ())))
and apply steps texts log = match steps with
    | (first, second, to, kind, n, piece) :: rest ->
        let a = nth first texts in let t = make kind a (nth second texts) n piece in
        apply rest (put to t texts) (read t a n :: log)
    | [] -> (texts, log) end
in \steps. apply steps ["", "", "", ""] []"#;

fn characters(text: &str, from: usize, to: usize) -> String {
    text.chars().take(to).skip(from).collect()
}

fn make(kind: usize, a: &str, b: &str, n: usize, piece: &str) -> String {
    match kind {
        0 => format!("{a}{piece}"),
        1 => format!("{piece}{a}"),
        2 => format!("{piece}{a}{n}"),
        3 => characters(a, n, 100_000),
        4 => characters(a, n / 2, 3 * n),
        5 => a.trim().to_owned(),
        6 => format!("{piece}{a}{b}"),
        _ => characters(a, 0, a.chars().count().saturating_sub(1)),
    }
}

#[test]
fn every_string_keeps_its_contents() {
    for seed in 0..cases() / 20 {
        let mut random = Rng::with_seed(seed);
        let alphabet = if seed % 2 == 0 { "abc " } else { "abcabc é😀" };
        let alphabet = Vec::from_iter(alphabet.chars());
        let (mut texts, mut steps, mut log) = (<[String; 4]>::default(), Vec::new(), Vec::new());
        for _ in 0..300 {
            let [first, second, other] = [(); 3].map(|()| random.usize(..4));
            let to = if random.u32(..4) == 0 { other } else { first };
            let is_too_long = texts[first].len() + texts[second].len() > 3_000;
            let kind = if is_too_long {
                4
            } else {
                random.choice([0, 0, 0, 0, 1, 1, 2, 3, 3, 4, 5, 6, 7]).unwrap()
            };
            let [n, length] = [(); 2].map(|()| random.choice([0, 1, 1, 2, 7, 40, 150]).unwrap());
            let piece = String::from_iter((0..length).map(|_| random.choice(&alphabet).unwrap()));
            let (a, made) = (&texts[first], make(kind, &texts[first], &texts[second], n, &piece));
            let (at_n, at_start) = (characters(&made, n, n + 1), characters(&made, 0, 1));
            let (order, is_early) = (made.cmp(a) as i8, made.as_str() < "b");
            log.push((
                made.chars().count(),
                made.len(),
                at_n,
                at_start,
                order,
                made == *a,
                is_early,
                1,
            ));
            texts[to] = made;
            let numbers = [first, second, to, kind, n].map(Datum::count);
            steps.push(Datum::tuple([&numbers[..], &[Datum::text(piece)]].concat()));
        }
        log.reverse();
        for way in
            [Way::Reference, Way::Plain, Way::TinyNursery, Way::Native, Way::EagerInTinyNursery]
        {
            let mut machine = machine_with_steps(false, way, u64::MAX);
            let function = machine.load(as_module(PROGRAM), vec![]);
            machine.push_slot(function).unwrap();
            machine.push(Datum::List(steps.clone()));
            machine.call(1).unwrap();
            let found = show(&machine, machine.top()).unwrap();
            assert!(found == format!("{:?}", (&texts, &log)), "{way:?}, seed {seed}");
        }
    }
}
