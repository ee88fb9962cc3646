// Builds and counts many trees, nearly all of which become garbage. It is compiled without
// MoonBit's standard library, so it declares its arithmetic.

fn add(a : Int, b : Int) -> Int = "%i32_add"

priv enum Tree {
  Leaf
  Node(Tree, Int, Tree)
}

fn build(depth : Int) -> Tree {
  match depth {
    0 => Leaf
    _ => Node(build(add(depth, -1)), depth, build(add(depth, -1)))
  }
}

fn fold(tree : Tree, weigh : (Int) -> Int) -> Int {
  match tree {
    Leaf => 0
    Node(left, depth, right) => add(weigh(depth), add(fold(left, weigh), fold(right, weigh)))
  }
}

/// Each round adds up a new tree of 1,023 nodes. One more tree lives through all the rounds.
pub fn churn(rounds : Int) -> Int {
  let lasting = build(10)
  fn go(round : Int, total : Int) -> Int {
    match round {
      0 => add(total, fold(lasting, fn(depth) { depth }))
      _ => go(add(round, -1), add(total, fold(build(10), fn(_) { round })))
    }
  }

  go(rounds, 0)
}
