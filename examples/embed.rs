//! A shop in Rust whose pricing rules are in Bindery: `cargo run --example embed`.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

const RULES: &str = r#"
use std/list
use std/option exposing (Option, Some, None)

import free_shipping_from : Int
import price_of : Str -> Option Int

export type Quote = Priced { cents : Int, shipping : Int } | Unknown Str

export quote (lines : List { item : Str, count : Int }) : Quote =
  match list.find (\line. price_of line.item == None) lines with
  | Some line -> Unknown line.item
  | None ->
    let cost line = line.count * option.with_default 0 (price_of line.item) in
    let cents = list.sum (list.map cost lines) in
    Priced { cents, shipping = if cents >= free_shipping_from then 0 else 490 }
  end
"#;

#[derive(Serialize)]
struct Line {
    item: &'static str,
    count: u32,
}

#[derive(Debug, PartialEq, Deserialize)]
enum Quote {
    Priced { cents: u64, shipping: u64 },
    Unknown(String),
}

fn quotes() -> Result<[Quote; 2], bindery::Error> {
    let prices = HashMap::from([("coffee", 1250_u64), ("kettle", 4900)]);
    let mut rules = bindery::Loader::source(RULES)
        .bind("free_shipping_from", 5000)
        .bind_fn("price_of", move |item: String| prices.get(item.as_str()).copied())
        .deny_effects()
        .max_steps(100_000)
        .max_memory(16 << 20)
        .link()?;
    Ok([
        rules.call("quote", [Line { item: "coffee", count: 2 }])?,
        rules.call("quote", [Line { item: "teapot", count: 1 }])?,
    ])
}

fn main() -> Result<(), bindery::Error> {
    quotes()?.iter().for_each(|quote| println!("{quote:?}"));
    Ok(())
}

#[test]
fn the_rules_price_what_the_shop_knows() {
    let expected = [Quote::Priced { cents: 2500, shipping: 490 }, Quote::Unknown("teapot".into())];
    assert_eq!(quotes().unwrap(), expected);
}
