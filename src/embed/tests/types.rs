//! Linking compares the types of a bound function with those of its input.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::Loader;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Expr {
    Add(Box<Expr>, Box<Expr>),
    Block(Box<Statement>),
    Number(i64),
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Statement {
    Then(Box<Statement>, Expr),
    Print(Expr),
}

const EXPR: &str = "export type Expr = Add Expr Expr | Block Statement | Number Int
    export type Statement = Then Statement Expr | Print Expr\n";

fn takes<A: DeserializeOwned>(declarations: &str, ty: &str) -> bool {
    let source = format!("use std/option exposing (Option)\n{declarations} import f : {ty} -> Int");
    let linked = Loader::source(source).bind_fn("f", |_: A| 0).link();
    linked.inspect_err(|error| assert_eq!(error.code(), "link-type-mismatch", "{error}")).is_ok()
}

#[test]
fn an_enum_whose_first_variant_is_recursive_crosses_a_bound_function() {
    let source = format!(
        "{EXPR} import double : Expr -> Expr  export four : Expr = double (Block (Print (Number 2)))"
    );
    let double = |expr: Expr| Expr::Add(Box::new(expr), Box::new(Expr::Number(2)));
    let mut program = Loader::source(source).bind_fn("double", double).link().unwrap();
    let block = Expr::Block(Box::new(Statement::Print(Expr::Number(2))));
    assert_eq!(program.get::<Expr>("four").unwrap(), double(block));
}

#[test]
fn such_an_enum_is_still_compared_when_linking() {
    assert!(takes::<Statement>(EXPR, "Statement"));
    assert!(takes::<(Vec<Expr>, Option<Expr>, bool)>(EXPR, "(List Expr, Option Expr, Bool)"));
    assert!(!takes::<(Expr, bool)>(EXPR, "(Expr, Int)"));
    assert!(!takes::<(Expr, Statement, bool)>(EXPR, "(Expr, Statement, Int)"));
    assert!(!takes::<Expr>(EXPR, "Statement"));
    assert!(!takes::<Expr>(&EXPR.replace("Number Int", "Number Str"), "Expr"));
    assert!(!takes::<Expr>(&EXPR.replace("Add Expr Expr", "Add Expr Int"), "Expr"));
}

#[test]
fn a_recursive_struct_is_compared_to_its_last_field() {
    #[derive(Serialize, Deserialize)]
    enum Tree {
        Node { children: Vec<Tree>, next: Option<Box<Tree>>, size: u8 },
    }
    let tree = "export type Tree = Node { children : List Tree, next : Option Tree, size : Int }";
    assert!(takes::<Vec<Tree>>(tree, "List Tree"));
    assert!(!takes::<Vec<Tree>>(&tree.replace("Int", "Str"), "List Tree"));
    assert!(!takes::<Tree>(&tree.replace("size", "count"), "Tree"));
}

#[test]
fn a_type_with_no_finite_value_does_not_hang_the_link() {
    #[derive(Serialize, Deserialize)]
    enum Stream {
        More(u8, Box<Stream>),
    }
    #[derive(Serialize, Deserialize)]
    struct Knot(Box<Knot>);
    assert!(takes::<Stream>("export type Stream = More Int Stream", "Stream"));
    assert!(takes::<Knot>("", "Int"));
}

#[test]
fn a_variant_needs_a_constructor_but_an_alias_does_not() {
    #[derive(Deserialize)]
    enum Switch {
        Off,
        On,
    }
    #[derive(Deserialize)]
    enum Aliased {
        #[serde(alias = "Zero")]
        Off,
        On,
    }
    assert!(takes::<Aliased>("export type Switch = On | Off", "Switch"));
    assert!(!takes::<Switch>("export type Switch = Off | Dimmed", "Switch"));
}
