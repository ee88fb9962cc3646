use super::{errors, link, wire};
use crate::link::Link;

const BASE: (&str, &str) = ("base", "export virtual rate : Int = 1  export tax : Int = rate");
const HIGH: (&str, &str) = ("high", "export rate : Int = 2");

/// Each output, as `name=unit.declared_name`.
fn outputs(link: &Link, module: &str) -> Vec<String> {
    let instances = &link.instances;
    let describe = |(name, output): (_, crate::link::OutputId)| {
        format!("{name}={}.{}", instances.unit(output.part).name, instances.output(output).name)
    };
    instances.get(instances.find(module).unwrap()).outputs().map(describe).collect()
}

#[test]
fn an_override_reaches_the_readers_of_a_virtual_output_until_it_is_frozen() {
    let manifest = "module.open = { from = 'base', override = 'high' }
        module.frozen = { from = { from = 'base', freeze = ['rate'] }, override = 'high' }";
    let link = link(manifest, &[BASE, HIGH]);
    for (module, provider) in [("open", "high"), ("frozen", "base")] {
        assert_eq!(outputs(&link, module), ["rate=high.rate", "tax=base.tax"]);
        let wire = link.wire(super::input(&link, module, "rate")).unwrap();
        assert_eq!(link.instances.unit(wire.provider.output().unwrap().part).name, provider);
    }
}

#[test]
fn renames_apply_at_once_and_an_exact_key_beats_a_pattern() {
    let module =
        ("m", "export a : Int = 1  export b : Int = 2  export ab : Int = 3  export c : Int = 4");
    let manifest = "module.m.rename_outputs = { a = 'b', b = 'a', 'a*' = 'long_*', '*' = 'any_*' }";
    assert_eq!(
        outputs(&link(manifest, &[module]), "m"),
        ["b=m.a", "a=m.b", "long_b=m.ab", "any_c=m.c"]
    );
}

#[test]
fn a_sum_shares_inputs_and_refuses_two_outputs_of_one_name() {
    let parts =
        [("a", "import x : Int  export a : Int = x"), ("b", "import y : Int  export b : Int = y")];
    let manifest = "module.s = { from = ['a', 'b'], rename_inputs = { y = 'x' }, bind.x = 5 }";
    let summed = link(manifest, &parts);
    assert_eq!(summed.instances.open_inputs(summed.instances.find("s").unwrap()), []);
    assert_eq!(wire(&summed, "a", "x"), "nothing");
    let twice = link("module.s.from = ['high', 'high']", &[HIGH]);
    assert_eq!(errors(&twice, "s"), ["duplicate-output"]);
}

#[test]
fn a_module_cannot_be_made_from_itself() {
    assert_eq!(errors(&link("module.a.from = 'b'\nmodule.b.from = 'a'", &[]), "a"), ["manifest"]);
}

#[test]
fn a_hidden_name_is_recorded_as_the_output_that_it_meant_then() {
    let link = link("module.m.from = ['high', { from = 'base', hide = ['rate'] }]", &[BASE, HIGH]);
    let (instances, module) = (&link.instances, link.instances.find("m").unwrap());
    let tables = instances.layout().root_manifest().all_tables();
    let hidden = tables.iter().find_map(|table| table.hide.first()).unwrap();
    let meant = instances.outputs_named_at(module, hidden.place);
    assert_eq!(Vec::from_iter(meant.map(|output| &instances.unit(output.part).name)), ["base"]);
    assert_eq!(outputs(&link, "m"), ["rate=high.rate", "tax=base.tax"]);
}
