//! Random worlds over one random package, wired at random. Types are used across interfaces and nested
//! in each other, which is what makes the types of a result's imports and exports hard to write.

use fastrand::Rng;

use super::{from_wit, instance};
use crate::component::{
    Component, ComponentSupply, Composition, CompositionFault, ExportId, StubKind, compose,
    differences, wit,
};

const INTERFACES: usize = 4;

fn mention(rng: &mut Rng, known: &[String]) -> String {
    let named = rng.choice(known).cloned().unwrap_or("u32".into());
    match rng.usize(..7) {
        0 => "string".into(),
        1 => format!("list<{named}>"),
        2 => format!("result<{named}, u8>"),
        3 => format!("tuple<option<{named}>, f64>"),
        _ => named,
    }
}

/// The interfaces, and the types of each.
fn package(rng: &mut Rng) -> (String, Vec<Vec<String>>) {
    let (mut text, mut types) = (String::new(), Vec::<Vec<String>>::new());
    for i in 0..INTERFACES {
        let (mut body, mut known) = (String::new(), Vec::new());
        for (j, earlier) in types.iter().enumerate() {
            if let Some(name) = rng.choice(earlier).filter(|_| rng.bool()) {
                body += &format!("use i{j}.{{{name} as u{j}x{i}}};\n");
                known.push(format!("u{j}x{i}"));
            }
        }
        for n in 0..rng.usize(..4) {
            let (name, inner) = (format!("t{i}x{n}"), mention(rng, &known));
            body += &match rng.usize(..6) {
                0 => format!(
                    "resource {name} {{ constructor(a: {inner}); get: func() -> {inner}; }}\n"
                ),
                1 => format!("variant {name} {{ one, two({inner}) }}\n"),
                2 => format!("enum {name} {{ x, y }}\n"),
                3 => format!("type {name} = {inner};\n"),
                _ => format!("record {name} {{ a: {inner}, b: u8 }}\n"),
            };
            known.push(name);
        }
        for n in 0..rng.usize(..3) {
            body +=
                &format!("f{n}: func(a: {}) -> {};\n", mention(rng, &known), mention(rng, &known));
        }
        text += &format!("interface i{i} {{\n{body}}}\n");
        types.push(known);
    }
    (text, types)
}

fn world(rng: &mut Rng, (interfaces, types): &(String, Vec<Vec<String>>)) -> String {
    let mut items = String::new();
    // An export's dependencies are either all exported or all imported, as WIT demands.
    let first_export = rng.usize(..=INTERFACES);
    for i in 0..INTERFACES {
        if rng.bool() {
            items += &format!("import i{i};\n");
        }
        if i >= first_export {
            items += &format!("export i{i};\n");
        }
    }
    let source = rng.usize(..INTERFACES);
    if let Some(name) = rng.choice(&types[source]).filter(|_| rng.bool()) {
        items += &format!(
            "use i{source}.{{{name}}};\nimport lone: func(a: {name});\nexport main: func() -> {name};\n"
        );
    }
    format!("package a:b@1.{}.0;\n{interfaces}world w {{\n{items}}}", rng.usize(..3))
}

fn wire_at_random(rng: &mut Rng, components: &[Component]) -> Composition {
    let mut composition = Composition::default();
    for (position, component) in components.iter().enumerate() {
        let preferred = rng.usize(..3);
        let supplies = component.imports.iter().map(|import| {
            let earlier =
                components[..position].iter().enumerate().rev().flat_map(|(instance, provider)| {
                    let same_name = |&export: &usize| {
                        let names = [&provider.exports[export].name, &import.name];
                        names[0].split('@').next() == names[1].split('@').next()
                    };
                    (0..provider.exports.len())
                        .filter(same_name)
                        .map(move |export| ExportId { instance, export })
                });
            match (
                if rng.usize(..4) == 0 { rng.usize(..3) } else { preferred },
                earlier.into_iter().next(),
            ) {
                (0, _) => ComponentSupply::Stub(StubKind::Trap, import.name.clone()),
                (_, Some(export)) if rng.usize(..5) > 0 => {
                    assert_eq!(
                        differences(import, &components[export.instance].exports[export.export]),
                        []
                    );
                    ComponentSupply::Export(export)
                }
                _ => ComponentSupply::Host(import.name.clone()),
            }
        });
        composition.instances.push(instance(component, supplies.collect()));
        for (export, item) in component.exports.iter().enumerate().filter(|_| rng.bool()) {
            let name = item
                .name
                .replace("a:b", &format!("a:c{position}"))
                .replace("main", &format!("main{position}"));
            composition.exports.push((name.into(), ExportId { instance: position, export }));
        }
    }
    composition
}

#[test]
fn whatever_has_no_fault_composes_to_a_valid_component() {
    let (mut composed, mut published, mut refused) = (0, 0, 0);
    let seeds = std::env::var("SEEDS").map_or(40, |count| count.parse().unwrap());
    for seed in 0..seeds {
        let rng = &mut Rng::with_seed(seed);
        let package = package(rng);
        let worlds: Vec<_> = (0..3).map(|_| world(rng, &package)).collect();
        let components: Vec<_> = worlds.iter().map(|world| from_wit(world)).collect();
        for _ in 0..6 {
            let composition = wire_at_random(rng, &components);
            match &composition.faults()[..] {
                [] => composed += 1,
                [CompositionFault::Unshared(_) | CompositionFault::HostConflict { .. }, ..] => {
                    refused += 1;
                    continue;
                }
                faults => panic!("seed {seed}: {faults:?}"),
            }
            let context = || {
                format!(
                    "seed {seed}\n{}\n{:?}\n{:?}",
                    worlds.join("\n"),
                    composition.exports,
                    Vec::from_iter(composition.instances.iter().map(|it| &it.supplies))
                )
            };
            let result = compose(&composition, &Vec::from_iter(&components));
            let bytes = result.unwrap_or_else(|error| panic!("{error:?}\n{}", context())).bytes;
            // Engines are not the only readers. Other tools turn a component's types back into WIT.
            if let Err(error) = wit_component::decode(&bytes) {
                // WIT cannot say that two packages use each other, as these renamed ones may.
                assert!(
                    error.to_string().contains("dependency cycle"),
                    "{error:?}
{}",
                    context()
                );
            }
            let result = Component::from_binary(bytes, "result").unwrap();
            for (name, id) in &composition.exports {
                let export = result.exports.iter().find(|export| export.name == *name).unwrap();
                assert_eq!(differences(composition.export(*id), export), [], "{}", context());
            }
            published += result
                .exports
                .iter()
                .chain(&result.imports)
                .any(|it| it.name.starts_with("bindery:")) as usize;
        }
    }
    assert!(composed > 100 && published > 5 && refused > 10, "{composed} {published} {refused}");
}

#[test]
fn printed_wit_describes_the_same_component() {
    for seed in 0..25 {
        let rng = &mut Rng::with_seed(seed);
        let package = package(rng);
        let original = from_wit(&world(rng, &package));
        let [imports, exports] = [&original.imports, &original.exports]
            .map(|externs| Vec::from_iter(externs.iter().map(|it| (it.name.as_str(), &**it))));
        let text = wit::document("w", &imports, &exports);
        let again = from_wit(&text);
        for (before, after) in
            [(&original.imports, &again.imports), (&original.exports, &again.exports)]
        {
            for item in before {
                let other = after.iter().find(|other| other.name == item.name);
                assert_eq!(
                    other.map(|other| differences(item, other)),
                    Some(vec![]),
                    "{}\n{text}",
                    item.name
                );
            }
        }
    }
}
