//! Types, documentation and wiring under the pointer.

use super::client::{Client, assert_mentions, text};

const MAIN: &str = "src/main.bind";

const SHAPES: &str = "\
## A figure.
export type Shape = Circle Int | Box Int Int
## Roughly.
export area (shape : Shape) : Int = 3
";

#[track_caller]
fn hover(client: &mut Client, file: &str, excerpt: &str) -> String {
    text(&client.ask_at("hover", file, excerpt)["contents"]["value"])
}

#[test]
fn locals_fields_and_definitions_show_their_types_and_docs() {
    let main = "\
let first a b = a
## Swaps.
let swap (x, y) = (y, x)
export keep (item : t) : t = item
## The answer.
export main : Int = let point = { x = 1.5 } in if point.x > 0.0 then 1 else 2
";
    let mut client = Client::new("", &[("main", main)]);
    for (excerpt, expected) in [
        ("let ‸swap", "```bindery\nlet swap : (a, b) -> (b, a)\n```\n\nSwaps."),
        ("= (‸y", "```bindery\ny : b\n```"),
        ("= item‸", "```bindery\nitem : t\n```"),
        ("export ‸main", "```bindery\nexport main : Int\n```\n\nThe answer."),
        ("if ‸point", "```bindery\npoint : { x : Float }\n```"),
        ("point.‸x", "```bindery\nx : Float\n```"),
    ] {
        assert_eq!(hover(&mut client, MAIN, excerpt), expected);
    }
    assert!(client.ask_at("hover", MAIN, "th‸en").is_null());
}

#[test]
fn members_constructors_types_and_modules_show_what_their_module_declares() {
    let main = "use shapes exposing (Box)\nlet round : shapes.Shape = shapes.Circle 1\n\
                export main : Int = match round with | Box _ _ -> 0 | it -> shapes.area it end";
    let mut client = Client::new("", &[("main", main), ("shapes", SHAPES)]);
    for (excerpt, mentions) in [
        ("shapes.‸area", &["shapes.area : shapes.Shape -> Int", "Roughly.", "rule 3"][..]),
        ("shapes.‸Shape", &["export type Shape = Circle Int | Box Int Int", "A figure."]),
        ("shapes.‸Circle", &["Circle : Int -> shapes.Shape", "A figure."]),
        ("| ‸Box", &["Box : Int -> Int -> shapes.Shape"]),
        ("use ‸shapes", &["# module shapes", "export area : Shape -> Int"]),
    ] {
        assert_mentions(&hover(&mut client, MAIN, excerpt), mentions);
    }
    assert_mentions(&hover(&mut client, "src/shapes.bind", "‸Circle"), &["Circle : Int -> Shape"]);
}

#[test]
fn an_input_says_what_fills_it_in_each_copy() {
    let manifest = "[module.low]\nfrom = \"tax\"\nbind = { rate = 7 }\n\
                    [module.high]\nfrom = \"tax\"\nrename_inputs = { rate = \"top\" }";
    let tax = "## Percent.\nimport rate : Int\nexport on (n : Int) : Int = n * rate";
    let mut client = Client::new(manifest, &[("tax", tax), ("law", "export top : Int = 19")]);
    let shown = hover(&mut client, "src/tax.bind", "* ‸rate");
    assert_mentions(
        &shown,
        &[
            "import rate : Int",
            "Percent.",
            "In `low`, it is filled by `7`:\n- wired by the module's `bind` ([Linker.toml:5]",
            "In `high`, it is filled by `law.top`:\n- `rename_inputs` turns `rate` into `top`",
            "rule 4",
        ],
    );
    assert!(!shown.contains("nothing fills it"), "{shown}");
}

#[test]
fn a_virtual_output_says_where_it_is_overridden() {
    let base = "export virtual unit : Str = \"EUR\"\nexport label : Str = unit";
    let modules = [("base", base), ("swiss", "export unit : Str = \"CHF\"")];
    let mut client = Client::new("[module.shop]\nfrom = \"base\"\noverride = \"swiss\"", &modules);
    assert_mentions(
        &hover(&mut client, "src/base.bind", "= ‸unit"),
        &[
            "export virtual unit : Str",
            "In `base`, it is filled by `base.unit`",
            "In `shop`, it is filled by `shop.unit`",
            "`swiss` defines it as `unit`",
        ],
    );
}

#[test]
fn a_redirected_use_and_an_unfilled_input_say_so() {
    let main = "use clock\nimport type Key\nexport main : Int = clock.now";
    let now = "export now : Int = 0";
    let mut client =
        Client::new("[bind]\nclock = \"fake\"", &[("main", main), ("clock", now), ("fake", now)]);
    assert_mentions(&hover(&mut client, MAIN, "clock.‸now"), &["`fake.now`", "rule 2, `[bind]`"]);
    assert_mentions(&hover(&mut client, MAIN, "‸Key"), &["import type Key", "nothing fills it"]);
}

#[test]
fn names_in_the_manifest_show_what_they_name() {
    let modules = [("main", "import size : Int"), ("lib", "## Big.\nexport ten : Int = 10")];
    let mut client = Client::new("[bind]\nsize = \"lib.ten\"", &modules);
    assert_mentions(&hover(&mut client, "Linker.toml", "lib.‸ten"), &["export ten : Int", "Big."]);
    assert_mentions(
        &hover(&mut client, "Linker.toml", "‸size"),
        &["import size : Int", "`lib.ten`"],
    );
}

#[test]
fn the_names_in_a_half_typed_body_still_answer() {
    let mut client = Client::new("", &[("shapes", SHAPES)]);
    client.type_in(MAIN, "use shapes\nlet f (n : Int) = (shapes.area n +\nlet g = 1");
    assert_mentions(&hover(&mut client, MAIN, "area ‸n"), &["n : Int"]);
    assert_mentions(&hover(&mut client, MAIN, "‸area"), &["Roughly."]);
}

#[test]
fn a_webassembly_export_shows_its_type_and_leads_to_its_text() {
    let library = "\n(import \"main\" \"log\" (func (param f64)))\n(func (export \"add\") (param i32 f64) (result i64) (i64.const 0))";
    let main = "use lib\nexport main : Io Int = lib.add 1 2.0\nexport log (_x : Float) : Unit = ()";
    let mut client =
        Client::start(crate::engine::mixed("", &[("main", main)], &[("lib", library)]), &[]);
    assert!(client.faults(MAIN).is_empty());
    let shown = hover(&mut client, MAIN, "lib.‸add");
    assert_mentions(&shown, &["lib.add : Int -> Float -> Io Int", "rule 3", "lib.wat:3"]);
    let found = client.ask_at("definition", MAIN, "lib.‸add");
    assert!(
        text(&found[0]["uri"]).ends_with("lib.wat") && found[0]["range"]["start"]["line"] == 2,
        "{found}"
    );
}

#[test]
fn both_kinds_of_webassembly_show_their_bindery_types_in_hover_and_completion() {
    use crate::engine::components::{counter_provider, project};
    let main = "use lib/counters\nuse core\nexport a : Io Int = counters.live\nexport b : Io Int = core.add 1";
    let project = project(
        "module.core.file = \"core.wat\"",
        &[("main", main)],
        &[("lib", &counter_provider())],
    );
    project.write(
        "core.wat",
        r#"(module (func (export "add") (param i32) (result i32) (i32.const 0)))"#,
    );
    let mut client = Client::start(project, &[]);
    assert!(client.faults(MAIN).is_empty());
    assert_mentions(&hover(&mut client, MAIN, "counters.‸live"), &["lib/counters.live : Io Int"]);
    assert_mentions(
        &hover(&mut client, MAIN, "use lib/‸counters"),
        &["counter_new : Int -> Io Counter"],
    );
    assert_mentions(&hover(&mut client, MAIN, "use ‸core"), &["add : Int -> Io Int"]);
    for (place, offered) in [
        ("counters.‸live", "Counter -> Int -> Io Int"),
        ("core.‸add", "Int -> Io Int"),
        ("use ‸lib", "lib/counters"),
    ] {
        assert_mentions(&client.ask_at("completion", MAIN, place).to_string(), &[offered]);
    }
}
