use super::{errors, link};
use crate::link::{Link, diff};

fn are_same(link: &Link, modules: [&str; 2]) -> bool {
    let [one, other] = modules.map(|module| {
        let output = link.instances.exported(link.instances.find(module).unwrap(), "v").unwrap();
        link.types.canonical(&link.types.of_output(output).unwrap())
    });
    one == other
}

#[test]
fn copies_of_a_datatype_are_one_type_if_their_fields_are() {
    let module =
        ("m", "import type T  export type Tree = Leaf | Node Tree T  export v : Tree = Leaf");
    let copy = |name, ty| format!("module.{name} = {{ from = 'm', bind.T.type = '{ty}' }}\n");
    let link = link(&[copy("a", "Int"), copy("b", "Int"), copy("c", "Str")].concat(), &[module]);
    assert!(are_same(&link, ["a", "b"]));
    assert!(!are_same(&link, ["a", "c"]));
}

#[test]
fn each_copy_of_an_opaque_type_is_its_own() {
    let module = ("m", "export opaque type Key = Key  export v : Key = Key");
    assert!(!are_same(&link("module.a.from = 'm'", &[module]), ["a", "m"]));
}

#[test]
fn a_provider_must_be_at_least_as_polymorphic() {
    let with = |wanted: &str, provided: &str| {
        let (user, giver) =
            (format!("import f : {wanted}"), format!("export f : {provided} = \\x. x"));
        errors(&link("", &[("user", &user), ("giver", &giver)]), "user")
    };
    assert_eq!(with("Int -> Int", "a -> a"), [""; 0]);
    assert_eq!(with("a -> a", "Int -> Int"), ["link-type-mismatch"]);
}

#[test]
fn a_type_may_not_be_wired_to_itself() {
    let module = ("m", "import type T  export alias U = List T");
    assert_eq!(errors(&link("module.m.bind.T = 'm.U'", &[module]), "m"), ["link-type-mismatch"]);
}

#[test]
fn diff_maps_each_old_type_to_the_new_one_of_its_name() {
    let old = "export type C = A | B  export v : C = A  export gone : Int = 0";
    let new = "import k : Int  export type C = A | B  export v : C = B  export more : Int = k";
    let link = link("", &[("old", old), ("new", new)]);
    let [old, new] = ["old", "new"].map(|name| link.instances.find(name).unwrap());
    let changes = diff::changes(&link, old, new);
    let found = Vec::from_iter(changes.iter().map(|change| (change.is_breaking, &*change.summary)));
    let expected = [
        (true, "input `k` is added, and must be filled"),
        (true, "output `gone` is removed"),
        (false, "output `more` is added"),
    ];
    assert_eq!(found, expected);
}
