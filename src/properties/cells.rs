//! Random blocks of actions on cells, which the compiler performs in place where it can, against a
//! model that changes a Rust array.

use fastrand::Rng;

use super::optimised::as_module;
use super::{Way, cases, machine_with_steps};
use crate::data::show;
use crate::vm::ActionRunner;

/// Each action gives an integer, and may use the variable `x`. A cell holds its integer in a list,
/// so that storing one needs the write barrier.
enum Action {
    Give(i64),
    Read(usize),
    /// Adds `x` to a cell through a small function, and gives what it held.
    Add(usize),
    /// The same through a local function, which hides a global one of that name.
    AddTwice(usize),
    /// Puts `x` in a new cell, and reads it.
    Fresh,
    /// Performs the first with its result as `x` for the second.
    Then(Box<[Action; 2]>),
    IfEven(Box<[Action; 2]>),
    MatchEven(Box<[Action; 2]>),
    /// Makes the action once, as a value, and performs it twice.
    Twice(Box<Action>),
    /// Makes the first action, and performs only the second.
    Unused(Box<[Action; 2]>),
}

impl Action {
    fn random(random: &mut Rng, depth: u32) -> Self {
        let (choice, cell) = (random.u32(..if depth == 0 { 6 } else { 20 }), random.usize(..2));
        let mut part = || Self::random(random, depth - 1);
        match choice {
            0 => Self::Give(cell as i64 + 1),
            1 => Self::Read(cell),
            2 | 3 => Self::Add(cell),
            4 => Self::AddTwice(cell),
            5 => Self::Fresh,
            6 | 7 => Self::IfEven([part(), part()].into()),
            8 => Self::MatchEven([part(), part()].into()),
            9 => Self::Twice(part().into()),
            10 => Self::Unused([part(), part()].into()),
            _ => Self::Then([part(), part()].into()),
        }
    }

    fn source(&self) -> String {
        let text = match self {
            Self::Give(n) => format!("@pure (x + {n})"),
            Self::Read(cell) => format!("read c{cell}"),
            Self::Add(cell) => format!("add x c{cell}"),
            Self::AddTwice(cell) => format!("let add = add_twice in add x c{cell}"),
            Self::Fresh => "@bind (@cell_new [x]) (\\c. read c)".to_owned(),
            Self::Then(two) => format!("@bind {} (\\x. {})", two[0].source(), two[1].source()),
            Self::IfEven(two) => {
                format!("if x % 2 == 0 then {} else {}", two[0].source(), two[1].source())
            }
            Self::MatchEven(two) => {
                let [even, odd] = two.each_ref().map(Self::source);
                format!("match (x % 2, x) with | (0, x) -> {even} | _ -> {odd} end")
            }
            Self::Twice(inner) => format!("let job = {} in @bind job (\\_. job)", inner.source()),
            Self::Unused(two) => format!("let unused = {} in {}", two[0].source(), two[1].source()),
        };
        format!("({text})")
    }

    fn perform(&self, x: i64, cells: &mut [i64; 2]) -> i64 {
        let mut add = |cell: usize, n| {
            let sum = (cells[cell] * 3 + n) % 1009;
            std::mem::replace(&mut cells[cell], sum)
        };
        match self {
            Self::Give(n) => x + n,
            Self::Add(cell) => add(*cell, x),
            Self::AddTwice(cell) => add(*cell, 2 * x),
            Self::Read(cell) => cells[*cell],
            Self::Fresh => x,
            Self::Then(two) => two[1].perform(two[0].perform(x, cells), cells),
            Self::IfEven(two) | Self::MatchEven(two) => two[x as usize % 2].perform(x, cells),
            Self::Twice(inner) => {
                inner.perform(x, cells);
                inner.perform(x, cells)
            }
            Self::Unused(two) => two[1].perform(x, cells),
        }
    }
}

const TURNS: i64 = 30;

#[test]
fn actions_on_cells_happen_once_and_in_order() {
    for seed in 0..cases() / 4 {
        let action = Action::random(&mut Rng::with_seed(seed), 4);
        let text = format!(
            "let rec first items = match items with | n :: _ -> n end
            and read cell = @bind (@cell_get cell) (\\items. @pure (first items))
            and add n cell = @bind (read cell) (\\old. @bind (@cell_set [(old * 3 + n) % 1009] cell) (\\_. @pure old))
            and add_twice n cell = add (2 * n) cell
            and turns n c0 c1 sum =
                if n == {TURNS} then @bind (read c0) (\\a. @bind (read c1) (\\b. @pure (sum, a, b)))
                else @bind (@pure n) (\\x. @bind {} (\\result. turns (n + 1) c0 c1 (sum + result)))
            in @bind (@cell_new [1]) (\\c0. @bind (@cell_new [2]) (\\c1. turns 0 c0 c1 0))",
            action.source()
        );
        let mut cells = [1, 2];
        let sum: i64 = (0..TURNS).map(|n| action.perform(n, &mut cells)).sum();
        for way in [Way::Reference, Way::TinyNursery, Way::EagerInTinyNursery] {
            let mut machine = machine_with_steps(false, way, u64::MAX);
            let main = machine.load(as_module(&text), vec![]);
            machine.push_slot(main).unwrap();
            assert_eq!(ActionRunner::start(&machine).next_effect(&mut machine).unwrap(), None);
            let expected = format!("{:?}", (sum, cells[0], cells[1]));
            assert_eq!(show(&machine, machine.top()).unwrap(), expected, "{way:?}: {text}");
        }
    }
}
