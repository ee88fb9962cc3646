//! Arithmetic on the heap's limbs against `num-bigint`.

use fastrand::Rng;
use num_bigint::BigInt;
use num_traits::Zero;

use super::optimised::as_module;
use super::{Way, cases, machine_with_steps};
use crate::data::{Datum, show};

/// Its limbs are mostly the ones at which a carry or a change of representation happens.
fn integer(random: &mut Rng) -> BigInt {
    let mut n = BigInt::ZERO;
    for _ in 0..random.choice([0, 1, 1, 2, 2, 3, 4, 5, 9, 33, 70]).unwrap() {
        let edges = [0, 1, (1 << 62) - 1, 1 << 62, 1 << 63, u64::MAX, u64::MAX, random.u64(..)];
        n = (n << 64) + random.choice(edges).unwrap();
    }
    if random.bool() { -n } else { n }
}

#[test]
fn big_integers_agree_with_the_library() {
    // A table finds a key only if equal numbers have the same form.
    let program = "let rec f a b =
        (a + b, a - b, a * b, -a, if b == 0 then (0, 0) else (a / b, a % b), a < b, a == b, @compare a b,
         @table_get_or 0 (a + b - b) (@table_insert a 1 (@table_empty ())))
        in f";
    for way in [Way::Plain, Way::EagerInTinyNursery] {
        let (mut random, mut machine) = (Rng::with_seed(0), machine_with_steps(false, way, 1000));
        let function = machine.load(as_module(program), vec![]);
        for _ in 0..5 * cases() {
            let (a, b) = (integer(&mut random), integer(&mut random));
            machine.reset();
            machine.push_slot(function).unwrap();
            machine.push(Datum::integer(a.clone()));
            machine.push(Datum::integer(b.clone()));
            machine.call(2).unwrap();
            let division = if b.is_zero() { Default::default() } else { (&a / &b, &a % &b) };
            let order = a.cmp(&b) as i8;
            let expected = (&a + &b, &a - &b, &a * &b, -&a, division, a < b, a == b, order, 1);
            let found = show(&machine, machine.top()).unwrap();
            assert_eq!(found, format!("{expected:?}"), "{way:?}: {a} and {b}");
        }
    }
}
