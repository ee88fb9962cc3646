//! A manifest for a graph. Each wire is written in one of the ways that should give it.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::graph::{Graph, Name, Origin, Provider};

/// Each line stands alone, so they may be shuffled.
pub fn lines(graph: &Graph, random: &mut Rng) -> Vec<String> {
    let mut writer = Writer { graph, random, lines: BTreeSet::new(), aliases: BTreeMap::new() };
    writer.add(format!("project.main = 'm{}'", graph.main()));
    writer.add("wasm.imports = ['test:*', 'test-*', 'host:*', 'host-*']".to_owned());
    for instance in 0..graph.instances.len() {
        writer.module(instance);
    }
    for ((instance, output), aliases) in std::mem::take(&mut writer.aliases) {
        writer.add(format!("module.m{instance}.rename_outputs.'{output}' = {aliases:?}"));
    }
    writer.lines.into_iter().collect()
}

struct Writer<'a> {
    graph: &'a Graph,
    random: &'a mut Rng,
    lines: BTreeSet<String>,
    /// For an instance and one of its outputs, all the names that the output gets.
    aliases: BTreeMap<(usize, String), Vec<String>>,
}

#[derive(Clone, Copy)]
enum Spelling {
    /// Nothing is written, since no other module exports the name.
    Implicit,
    BindToModule,
    BindToOutput,
    /// The input gets a new name, which `[bind]` fills.
    RenameAndBind,
    /// The input and the output both get a new name.
    RenameBoth,
}

impl Writer<'_> {
    fn add(&mut self, line: String) {
        self.lines.insert(line);
    }

    fn module(&mut self, instance: usize) {
        let code = self.graph.instances[instance].code;
        match self.graph.instances[instance].origin {
            Origin::File => self.add(format!("module.m{instance}.file = 'code{code}.wasm'")),
            Origin::CopyOfTemplate => {
                self.add(format!("module.template{code}.file = 'code{code}.wasm'"));
                self.add(format!("module.m{instance}.from = 'template{code}'"));
            }
            Origin::CopyOf(original) => {
                return self.add(format!("module.m{instance}.from = 'm{original}'"));
            }
        }
        for (import, provider) in self.graph.wires(instance) {
            let (input, key) = (import.name, self.with_or_without_version(import.name));
            match provider {
                Provider::Export { instance: provider, name } => {
                    self.wire(instance, input, provider, name);
                }
                Provider::Trap => {
                    self.add(format!("module.m{instance}.bind.'{key}'.stub = 'trap'"))
                }
                Provider::Host if self.graph.host_namespace(input.package) == "host" => {
                    let new = input.in_namespace("host");
                    self.add(format!("module.m{instance}.rename_inputs.'{key}' = '{new}'"));
                }
                Provider::Host => {}
            }
        }
    }

    fn wire(&mut self, user: usize, input: Name, provider: usize, output: Name) {
        let (key, target) =
            (self.with_or_without_version(input), self.with_or_without_version(output));
        let fresh = input.in_namespace(&format!("wire{user}"));
        let rename = format!("module.m{user}.rename_inputs.'{key}' = '{fresh}'");
        let spellings = self.spellings(user, input, provider, output);
        match self.random.choice(spellings).unwrap() {
            Spelling::Implicit => {}
            Spelling::BindToModule => {
                self.add(format!("module.m{user}.bind.'{key}' = 'm{provider}'"))
            }
            Spelling::BindToOutput => {
                self.add(format!("module.m{user}.bind.'{key}' = 'm{provider}.{target}'"));
            }
            Spelling::RenameAndBind => {
                self.add(rename);
                self.add(format!("bind.'{fresh}' = 'm{provider}.{target}'"));
            }
            Spelling::RenameBoth => {
                self.add(rename);
                let names = self.aliases.entry((provider, output.full()));
                names.or_insert_with(|| vec![output.full()]).push(fresh + input.version.suffix);
            }
        }
    }

    fn spellings(&self, user: usize, input: Name, provider: usize, output: Name) -> Vec<Spelling> {
        let mut spellings = vec![Spelling::BindToOutput, Spelling::RenameAndBind];
        if input.family() == output.family() {
            spellings.push(Spelling::BindToModule);
        }
        // A copy inherits the open input, and must find the same provider.
        let mut users = (0..self.graph.instances.len()).filter(|&at| self.original(at) == user);
        if users.all(|user| self.exporters(input, user) == [provider])
            && input.family() == output.family()
        {
            spellings.extend([Spelling::Implicit; 3]);
        }
        // An input without a version must not meet an output that has kept one.
        let keeps_version = input.version.suffix.is_empty() && !output.version.suffix.is_empty();
        if !self.is_template(provider) && !keeps_version {
            spellings.push(Spelling::RenameBoth);
        }
        spellings
    }

    /// The instance whose table has this one's wires.
    fn original(&self, instance: usize) -> usize {
        match self.graph.instances[instance].origin {
            Origin::CopyOf(original) => self.original(original),
            Origin::File | Origin::CopyOfTemplate => instance,
        }
    }

    fn is_template(&self, instance: usize) -> bool {
        self.graph.instances.iter().any(|other| other.origin == Origin::CopyOf(instance))
    }

    /// The modules among which rule 4 chooses.
    fn exporters(&self, input: Name, user: usize) -> Vec<usize> {
        let exports_it = |at: usize| {
            self.graph.code_of(at).exports.iter().any(|name| name.family() == input.family())
        };
        let others = (0..self.graph.instances.len()).filter(|&at| at != user);
        others.filter(|&at| !self.is_template(at) && exports_it(at)).collect()
    }

    fn with_or_without_version(&mut self, name: Name) -> String {
        if self.random.bool() { name.full() } else { name.in_namespace("test") }
    }
}
