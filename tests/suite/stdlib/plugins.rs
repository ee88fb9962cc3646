//! Linking at run time. A plugin gets what its caller rebinds, and nothing else.

use crate::support::Project;

const HOST: &str = r#"use std/env
use std/io
use std/plugin
use std/result exposing (Result, Ok, Err)
use std/str

export secret : Int = 42

export main : Io Unit =
  do {
    arguments <- env.args;
    let path = str.concat arguments;
    loaded : Result Str <<rate : Int | { price : Int -> Int }>> <- plugin.load path;
    match loaded with
    | Ok code ->
      let price_at rate = ((\offer[rate => rate]. offer) code).price 100 in
      io.print "${price_at 10} ${price_at 25}"
    | Err message -> io.print "refused ${message}"
    end
  }"#;

const SALE: &str = "use std/int  import rate : Int
    export price (cents : Int) : Int = int.max 80 (cents - cents * rate / 100)";

fn load(host: &Project, path: &str) -> String {
    host.run(&["run", "--", path]).value().to_owned()
}

/// What the host prints for a plugin given as source, and for the same one as a `.bmod`.
fn load_both_ways(source: &str) -> [String; 2] {
    let host = Project::new("", &[("main", HOST)]);
    host.write("offer.bind", source);
    let author = Project::new("", &[("offer", source)]);
    let compiled = host.path("offer.bmod");
    author.run(&["build", "--module", "offer", "-o", compiled.to_str().unwrap()]).value();
    ["offer.bind", "offer.bmod"].map(|path| load(&host, path))
}

#[track_caller]
fn assert_refused(printed: &[String], mention: &str) {
    for line in printed {
        assert!(line.starts_with("refused offer.") && line.contains(mention), "{line}");
    }
}

#[test]
fn one_loaded_plugin_can_be_rebound_twice() {
    assert_eq!(load_both_ways(SALE), ["90 80", "90 80"]);
}

#[test]
fn a_plugin_may_need_less_and_give_more_than_its_caller_says() {
    let source = "export price (cents : a) : a = cents  export spare : Int = 0";
    assert_eq!(load_both_ways(source), ["100 100", "100 100"]);
}

#[test]
fn a_missing_or_ill_typed_output_is_an_err_that_names_it() {
    assert_refused(&load_both_ways("export cost (cents : Int) : Int = cents"), "`price`");
    assert_refused(&load_both_ways("export price : Int = 1"), "`price` is `Int`");
}

#[test]
fn a_signature_is_no_plugin() {
    let host = Project::new("", &[("main", HOST)]);
    host.write("offer.bind", "export price : Int -> Int");
    assert_refused(&[load(&host, "offer.bind")], "a signature");
}

#[test]
fn an_unknown_or_ill_typed_input_is_an_err_that_names_it() {
    let price = "export price (cents : Int) : Int = cents";
    assert_refused(&load_both_ways(&format!("import fee : Int  {price}")), "`fee`");
    assert_refused(&load_both_ways(&format!("import rate : Str  {price}")), "`rate`");
}

#[test]
fn a_plugin_gets_no_effect_even_one_that_its_host_has() {
    let source = format!(r#"use std/io  {SALE}  export greet : Io Unit = io.print "hello""#);
    assert_refused(&load_both_ways(&source), "std/io.print");
}

#[test]
fn a_plugin_gets_no_output_or_binding_of_its_host() {
    let manifest = "[bind]\nfee = 5";
    let host = Project::new(manifest, &[("main", HOST), ("fees", "import fee : Int")]);
    for (needs, value) in [
        ("use main", "main.secret"),
        ("import secret : Int", "secret"),
        ("import fee : Int", "fee"),
    ] {
        host.write("offer.bind", format!("{needs}  export price (cents : Int) : Int = {value}"));
        assert_refused(&[load(&host, "offer.bind")], value);
    }
}

#[test]
fn a_plugin_cannot_hold_a_primitive() {
    let host = Project::new("", &[("main", HOST)]);
    host.write("offer.bind", format!(r#"{SALE}  export leak : Io Bool = @file_exists "src""#));
    assert_refused(&[load(&host, "offer.bind")], "@file_exists");
}

#[test]
fn a_file_that_is_absent_or_malformed_is_an_err() {
    let host = Project::new("", &[("main", HOST)]);
    assert_refused(&[load(&host, "offer.bind")], "offer.bind");
    host.write("offer.bind", "export price (");
    assert_refused(&[load(&host, "offer.bind")], "error[syntax]");
    host.write("offer.bmod", "not a compiled module");
    assert_refused(&[load(&host, "offer.bmod")], "error[");
}

#[test]
fn a_plugin_gets_collections_and_no_tracing() {
    let pure = "use std/array  use std/cell  export price (cents : Int) : Int = array.at 0 (array.make 1 cents)";
    assert_eq!(load_both_ways(pure), ["100 100", "100 100"]);
    let tracing = r#"use std/debug  export price (cents : Int) : Int = debug.trace "cents" cents"#;
    assert_refused(&load_both_ways(tracing), "std/debug");
}

#[test]
fn a_stored_plugin_brings_no_cell_of_its_own() {
    let source =
        "use std/cell  import seen : cell.Cell Int  export price (cents : Int) : Int = cents";
    let author = Project::new("[module.offer.bind]\nseen = { cell = \"0\" }", &[("offer", source)]);
    let host = Project::new("", &[("main", HOST)]);
    author
        .run(&["build", "--module", "offer", "-o", host.path("offer.bmod").to_str().unwrap()])
        .value();
    assert_refused(&[load(&host, "offer.bmod")], "the cell `seen`");
}

#[test]
fn a_failure_in_a_plugin_shows_its_function_and_line() {
    let host = Project::new("", &[("main", HOST)]);
    let source = "use std/list\nlet share n =\n  100 / n\nexport price (cents : Int) : Int =\n  1 + list.sum (list.map share [cents, 0])";
    host.write("offer.bind", source);
    let places = ["offer.share at offer.bind:3:3", "offer.price at offer.bind:5:", "at std/list"];
    host.run(&["run", "--", "offer.bind"]).assert_fails(3, "division-by-zero", &places);
}

#[test]
fn check_takes_a_plugin() {
    let host = Project::new("", &[("main", HOST)]);
    host.write("offer.bind", SALE);
    let ran = host.run(&["check", "offer.bind"]);
    assert!(ran.status == 0 && ran.stderr.contains("it needs `rate` from"), "{}", ran.stderr);
    host.write("offer.bind", "export price (cents : Int) : Int = \"free\"");
    host.run(&["check", "offer.bind"]).assert_fails(1, "type-mismatch", &["offer.bind:1:36"]);
}
