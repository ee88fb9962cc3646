//! Random pairs of WIT worlds over two interfaces, which are the same in both or have one difference.
//! Bindery must link exactly the pairs that the validator accepts, and explain the others itself.

use std::collections::BTreeMap;

use fastrand::Rng;
use wasm_encoder::{ComponentBuilder, ComponentExportKind};

use super::{ShownOnPanic, assert_explained_mismatch, build, dummy_component, seeds, validate};
use crate::support::Project;

const INTERFACES: [&str; 2] = ["test:pair/types", "test:pair/api"];
const IMPORTS: &str = "import types; import api;";
const EXPORTS: &str = "export types; export api;";
const PRIMITIVES: [&str; 13] =
    ["bool", "u8", "s8", "u16", "s16", "u32", "s32", "u64", "s64", "f32", "f64", "char", "string"];
const LETTERS: [&str; 4] = ["a", "b", "c", "d"];

/// Writes the interfaces. Each choice has a *place*, like `type-a/field-b/ok`, and is remembered. So
/// writing again after one choice has changed gives interfaces that differ only at that place.
struct Author {
    random: Rng,
    choices: BTreeMap<String, Choice>,
    /// The types so far, which later ones may mention.
    values: Vec<String>,
    resources: Vec<String>,
}

struct Choice {
    taken: usize,
    options: usize,
}

impl Author {
    fn choose(&mut self, place: String, options: usize) -> usize {
        let fresh = || Choice { taken: self.random.usize(..options), options };
        self.choices.entry(place).or_insert_with(fresh).taken % options
    }

    fn pick<T: Clone>(&mut self, place: String, options: &[T]) -> T {
        options[self.choose(place, options.len())].clone()
    }

    /// Gives the place of the change.
    fn change_one_choice(&mut self) -> String {
        let open = self.choices.iter_mut().filter(|(_, choice)| choice.options > 1);
        let (place, choice) = self.random.choice(Vec::from_iter(open)).unwrap();
        choice.taken = (choice.taken + self.random.usize(1..choice.options)) % choice.options;
        place.clone()
    }

    fn interfaces(&mut self) -> String {
        (self.values, self.resources) = (Vec::new(), Vec::new());
        let types = self.members("", "type", 2, Self::definition).join("\n");
        let used = [&self.values[..], &self.resources].concat().join(", ");
        let functions = self.members("", "call", 1, Self::function).join("\n");
        format!(
            "interface types {{\n{types}\n}}\ninterface api {{\nuse types.{{{used}}};\n{functions}\n}}"
        )
    }

    /// Fields, cases, parameters and so on. Their number, their order and their names are choices.
    fn members(
        &mut self,
        place: &str,
        noun: &str,
        least: usize,
        mut member: impl FnMut(&mut Self, &str, &str) -> String,
    ) -> Vec<String> {
        let count = least + self.choose(format!("{place}/{noun} count"), 3);
        let mut letters = LETTERS[..count].to_vec();
        if count > 1 && self.pick(format!("{place}/{noun} order"), &[false, true]) {
            letters.swap(0, 1);
        }
        let write = |letter| {
            let place = format!("{place}/{noun}-{letter}");
            let ending = self.pick(format!("{place}/name"), &["", "-too"]);
            member(self, &place, &format!("{noun}-{letter}{ending}"))
        };
        letters.into_iter().map(write).collect()
    }

    fn definition(&mut self, place: &str, name: &str) -> String {
        let kinds = ["record", "variant", "enum", "flags", "type", "resource", "resource"];
        let kind = self.pick(format!("{place}/kind"), &kinds);
        let members = match kind {
            "record" => self.members(place, "field", 1, |this, place, name| {
                format!("{name}: {},", this.value_type(place, 2))
            }),
            "variant" => self.members(place, "case", 1, |this, place, name| {
                this.optional_type(place, 2)
                    .map_or(format!("{name},"), |ty| format!("{name}({ty}),"))
            }),
            "enum" | "flags" => self.members(place, "case", 1, |_, _, name| format!("{name},")),
            "type" => {
                let alias = format!("type {name} = {};", self.value_type(place, 2));
                self.values.push(name.to_owned());
                return alias;
            }
            _ => {
                self.resources.push(name.to_owned());
                return format!("resource {name} {{ {} }}", self.methods(place).join(" "));
            }
        };
        self.values.push(name.to_owned());
        format!("{kind} {name} {{ {} }}", members.join(" "))
    }

    fn methods(&mut self, place: &str) -> Vec<String> {
        let mut methods = self.members(place, "method", 0, |this, place, name| {
            let kind = this.pick(format!("{place}/static"), &[": ", ": static "]);
            this.function(place, name).replacen(": ", kind, 1)
        });
        if self.pick(format!("{place}/constructor"), &[false, true]) {
            methods.push(format!("constructor({});", self.parameters(&format!("{place}/new"))));
        }
        methods
    }

    fn function(&mut self, place: &str, name: &str) -> String {
        let keyword = self.pick(format!("{place}/async"), &["func", "func", "async func"]);
        let parameters = self.parameters(place);
        let result = self.optional_type(&format!("{place}/result"), 2);
        let result = result.map_or(String::new(), |ty| format!(" -> {ty}"));
        format!("{name}: {keyword}({parameters}){result};")
    }

    fn parameters(&mut self, place: &str) -> String {
        let parameter = |this: &mut Self, place: &str, name: &str| {
            if this.resources.is_empty() || this.choose(format!("{place}/handle"), 3) > 0 {
                return format!("{name}: {}", this.value_type(place, 2));
            }
            let handle = this.pick(format!("{place}/ownership"), &["own", "borrow"]);
            let resource = this.pick(format!("{place}/resource"), &this.resources.clone());
            format!("{name}: {handle}<{resource}>")
        };
        self.members(place, "param", 0, parameter).join(", ")
    }

    fn optional_type(&mut self, place: &str, depth: usize) -> Option<String> {
        (self.choose(format!("{place}/present"), 3) > 0).then(|| self.value_type(place, depth))
    }

    fn value_type(&mut self, place: &str, depth: usize) -> String {
        let leaves = ["primitive", "named"];
        let compounds = ["list", "option", "stream", "future", "tuple", "result"];
        let is_leaf = depth == 0 || self.choose(format!("{place}/is leaf"), 3) > 0;
        let shape =
            self.pick(format!("{place}/shape"), if is_leaf { &leaves } else { &compounds[..] });
        let named = [&self.values[..], &self.resources].concat();
        let inner = |step: &str| format!("{place}/{step}");
        match shape {
            "named" if !named.is_empty() => self.pick(inner("named"), &named),
            "named" | "primitive" => self.pick(inner("primitive"), &PRIMITIVES).to_owned(),
            "tuple" => {
                let part =
                    |this: &mut Self, place: &str, _: &str| this.value_type(place, depth - 1);
                format!("tuple<{}>", self.members(place, "part", 1, part).join(", "))
            }
            "result" => match ["ok", "err"].map(|side| self.optional_type(&inner(side), depth - 1))
            {
                [None, None] => "result".to_owned(),
                [Some(ok), None] => format!("result<{ok}>"),
                [ok, Some(error)] => format!("result<{}, {error}>", ok.as_deref().unwrap_or("_")),
            },
            _ => format!("{shape}<{}>", self.value_type(&inner("item"), depth - 1)),
        }
    }
}

/// The plainest composition of the two, with no check at all.
fn composed([user, provider]: &[Vec<u8>; 2]) -> Vec<u8> {
    let mut builder = ComponentBuilder::default();
    let [user, provider] = [user, provider].map(|bytes| builder.component_raw(None, bytes));
    let kind = ComponentExportKind::Instance;
    let instance = builder.instantiate(None, provider, [("", kind, 0); 0]);
    let arguments = INTERFACES.map(|name| (name, kind, builder.alias_export(instance, name, kind)));
    builder.instantiate(None, user, arguments);
    builder.finish()
}

/// Two texts of the interfaces, and the place where they differ. For one seed in ten there is none.
struct Pair {
    first: String,
    second: String,
    place: String,
    _description: ShownOnPanic,
}

impl Pair {
    fn new(seed: u64) -> Self {
        let (random, choices) = (Rng::with_seed(seed), BTreeMap::new());
        let mut author = Author { random, choices, values: Vec::new(), resources: Vec::new() };
        let first = author.interfaces();
        let place =
            if seed.is_multiple_of(10) { String::new() } else { author.change_one_choice() };
        let second = author.interfaces();
        let description = format!("seed {seed}, at {place}\n{first}\n\nagainst\n\n{second}");
        Self { first, second, place, _description: ShownOnPanic(description) }
    }

    /// A component for each text, with these items in its world.
    fn components(&self, first_world: &str, second_world: &str) -> Option<[Vec<u8>; 2]> {
        let component = |interfaces: &str, world: &str| {
            dummy_component(&format!("package test:pair;\n{interfaces}\nworld root {{ {world} }}"))
        };
        Some([component(&self.first, first_world)?, component(&self.second, second_world)?])
    }
}

fn project_of([main, lib]: &[Vec<u8>; 2], lines: &str) -> Project {
    let project = Project::empty();
    project.write("main.wasm", main);
    project.write("lib.wasm", lib);
    let modules = "module.main.file = 'main.wasm'\nmodule.lib.file = 'lib.wasm'";
    project.write("Linker.toml", format!("{modules}\n{lines}"));
    project
}

#[test]
fn a_provider_is_accepted_exactly_if_the_composition_is_valid() {
    let (mut accepted_changes, mut refused) = (0, 0);
    for pair in seeds(150).map(Pair::new) {
        let Some(components) = pair.components(IMPORTS, EXPORTS) else { continue };
        match (validate(&composed(&components)), build(&project_of(&components, ""))) {
            (Ok(()), Ok(_)) => accepted_changes += usize::from(pair.first != pair.second),
            (Ok(()), Err(ran)) => panic!("a valid pair is refused:\n{}", ran.stderr),
            (Err(reason), Ok(_)) => panic!("an invalid pair is accepted: {reason}"),
            (Err(_), Err(ran)) => {
                assert_explained_mismatch(&ran);
                assert_names_the_difference(&ran.stderr, &pair.place);
                refused += 1;
            }
        }
    }
    assert!(accepted_changes >= 5 && refused >= 50, "{accepted_changes}, {refused}");
}

/// The result has one import for both, which has to hold all that either needs.
#[test]
fn two_importers_share_the_hosts_interfaces_unless_they_disagree() {
    let (mut accepted_changes, mut refused) = (0, 0);
    for pair in seeds(60).map(Pair::new) {
        let [user, provider] = ["import", "export"].map(|it| format!("{IMPORTS} {it} go: func();"));
        let Some(components) = pair.components(&user, &provider) else { continue };
        match build(&project_of(&components, "wasm.imports = ['test:*']")) {
            Ok(_) => accepted_changes += usize::from(pair.first != pair.second),
            Err(ran) => {
                assert_ne!(pair.first, pair.second, "{}", ran.stderr);
                assert_explained_mismatch(&ran);
                assert_names_the_difference(&ran.stderr, &pair.place);
                refused += 1;
            }
        }
    }
    assert!(accepted_changes >= 5 && refused >= 10, "{accepted_changes}, {refused}");
}

/// In each of these, the result has to write types again, or export some that nobody asked for.
#[test]
fn any_interface_can_be_stubbed_hidden_or_exported_without_its_types() {
    for seed in seeds(40) {
        let mut pair = Pair::new(seed);
        pair.second = pair.first.clone();
        let (world, lines) = [
            (IMPORTS, "module.main.bind.'test:*'.stub = 'trap'"),
            (IMPORTS, "module.main.bind.'test:pair/api'.stub = 'trap'"),
            ("import types; export api;", "module.main.bind.'test:*'.stub = 'trap'"),
            ("import types; export api;", ""),
            (EXPORTS, "module.main.hide = ['test:pair/types']"),
        ][seed as usize % 5];
        let Some(components) = pair.components(world, EXPORTS) else { continue };
        build(&project_of(&components, lines)).unwrap_or_else(|ran| panic!("{}", ran.stderr));
    }
}

/// The message must name the innermost function, field, case or type on the way to the change.
fn assert_names_the_difference(message: &str, place: &str) {
    let nouns = ["type-", "call-", "method-", "field-", "case-"];
    let mut steps = place.rsplit('/');
    let innermost = steps.find(|step| nouns.iter().any(|noun| step.starts_with(noun)));
    if let Some(name) = innermost {
        assert!(message.contains(name), "expected `{name}` in:\n{message}");
    }
}
