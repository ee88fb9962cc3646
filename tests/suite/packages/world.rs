//! Seeded random graphs of packages, and the files that they stand for.
//!
//! Package 0, `base`, has the module `sig`, with an opaque type. Every package has a template `t`
//! with two slots: the input `k`, and its `use` of `sig`. A package may copy any template or copy
//! that it can name, and may fill either slot in every way there is. The last package is the root.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::support::Project;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slot {
    /// Filled with a number.
    K,
    /// Filled with the `impl` of the package that fills it, whose number is that package's plus one.
    Sig,
}

#[derive(Clone, Debug, Default)]
pub struct Package {
    pub name: String,
    pub dependencies: Vec<usize>,
    /// What its module `conf` exports as `k`, if it has one.
    pub conf: Option<i64>,
    pub project_lines: BTreeMap<Slot, i64>,
    /// By module.
    pub module_lines: BTreeMap<(usize, Slot), i64>,
    /// Whether its `impl` makes the type an alias of `Int`, and not opaque.
    pub has_alias: bool,
}

#[derive(Clone, Debug)]
pub struct Module {
    pub name: String,
    pub package: usize,
    pub copy_of: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct World {
    pub packages: Vec<Package>,
    pub modules: Vec<Module>,
}

impl World {
    pub fn random(seed: u64) -> Self {
        let (mut random, mut world) =
            (Rng::with_seed(seed), Self { packages: vec![], modules: vec![] });
        let count = random.usize(4..7);
        let mut names = ["a", "c", "m", "q", "z", "zz"];
        random.shuffle(&mut names);
        // How likely a package is to bind a slot. A low chance gives few errors.
        let binding_chance = random.f64() * 0.5;
        for (id, name) in names.into_iter().enumerate().take(count) {
            let is_root = id == count - 1;
            let dependencies =
                (0..id).filter(|&earlier| earlier == 0 || is_root || random.u8(..3) == 0).collect();
            let name = if id == 0 { "base" } else { name }.to_owned();
            let has_alias = random.u8(..4) == 0;
            world.packages.push(Package { name, dependencies, has_alias, ..Package::default() });
            world.add_modules(id, &mut random);
            world.add_lines(id, binding_chance, &mut random);
        }
        world
    }

    fn add_modules(&mut self, package: usize, random: &mut Rng) {
        self.modules.push(Module { name: "t".into(), package, copy_of: None });
        for number in 0..random.usize(..3) {
            let copy_of = random.choice(self.visible_to(package));
            self.modules.push(Module { name: format!("w{number}"), package, copy_of });
        }
    }

    fn add_lines(&mut self, id: usize, binding_chance: f64, random: &mut Rng) {
        let mut package = self.packages[id].clone();
        let value =
            |slot, random: &mut Rng| if slot == Slot::K { random.i64(1..4) } else { id as i64 + 1 };
        package.conf = (random.f64() < binding_chance).then(|| random.i64(1..4));
        for slot in [Slot::K, Slot::Sig] {
            if random.f64() < binding_chance + if slot == Slot::K { 0.15 } else { 0.0 } {
                package.project_lines.insert(slot, value(slot, random));
            }
            // A *family* is a template and all its copies. A package cannot override its own
            // binding, so it binds at most one module of each family.
            let (mut modules, mut families) = (self.visible_to(id), Vec::new());
            random.shuffle(&mut modules);
            for module in modules {
                let family = self.ancestry(module).last().unwrap();
                if random.f64() < binding_chance / 2.0 && !families.contains(&family) {
                    families.push(family);
                    package.module_lines.insert((module, slot), value(slot, random));
                }
            }
        }
        self.packages[id] = package;
    }

    fn visible_to(&self, package: usize) -> Vec<usize> {
        let is_visible =
            |module: &Module| module.package == package || self.is_above(package, module.package);
        (0..self.modules.len()).filter(|&module| is_visible(&self.modules[module])).collect()
    }

    pub fn root(&self) -> usize {
        self.packages.len() - 1
    }

    pub fn is_above(&self, upper: usize, lower: usize) -> bool {
        self.packages[upper]
            .dependencies
            .iter()
            .any(|&dependency| dependency == lower || self.is_above(dependency, lower))
    }

    /// The module, what it copies, what that copies, and so on.
    pub fn ancestry(&self, module: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(module), |&copy| self.modules[copy].copy_of)
    }

    /// What the paths of `to`'s modules start with inside `from`.
    pub fn prefix(&self, from: usize, to: usize) -> String {
        if from == to {
            return String::new();
        }
        let mut steps = self.packages[from].dependencies.iter().copied();
        let next =
            steps.rfind(|&dependency| dependency == to || self.is_above(dependency, to)).unwrap();
        format!("{}/{}", self.packages[next].name, self.prefix(next, to))
    }

    pub fn path(&self, from: usize, module: usize) -> String {
        self.prefix(from, self.modules[module].package) + &self.modules[module].name
    }

    /// Each package is a folder. `order` seeds the order of the lines in the manifests.
    pub fn write(&self, order: u64) -> Project {
        let (project, mut random) = (Project::empty(), Rng::with_seed(order));
        for (id, package) in self.packages.iter().enumerate() {
            let write =
                |file: &str, text: &str| project.write(&format!("{}/{file}", package.name), text);
            let mut lines = self.manifest(id);
            random.shuffle(&mut lines);
            write("Linker.toml", &lines.join("\n"));
            let template = format!(
                "use {}sig  import k : Int  export token : sig.T = sig.v  export n : Int = 10 * k + sig.get token",
                self.prefix(id, 0)
            );
            write("src/t.bind", &template);
            // This module makes sure that every key of `[bind]` matches some input.
            write("src/spare.bind", &template.replace("export", "let"));
            write("src/impl.bind", &implementation(id + 1, package.has_alias));
            package
                .conf
                .iter()
                .for_each(|k| write("src/conf.bind", &format!("export k : Int = {k}")));
        }
        project.write("base/src/sig.bind", implementation(0, false));
        project
    }

    fn manifest(&self, id: usize) -> Vec<String> {
        let package = &self.packages[id];
        let line = |slot, value| match slot {
            Slot::K => format!("k = {value}"),
            Slot::Sig => format!("'{}sig' = 'impl'", self.prefix(id, 0)),
        };
        let names = package.dependencies.iter().map(|&dependency| &self.packages[dependency].name);
        let mut lines: Vec<_> =
            names.map(|name| format!("dependencies.{name}.path = '../{name}'")).collect();
        for module in self.modules.iter().filter(|module| module.package == id) {
            lines.extend(module.copy_of.map(|original| {
                format!("module.{}.from = '{}'", module.name, self.path(id, original))
            }));
        }
        lines.extend(
            package
                .project_lines
                .iter()
                .map(|(&slot, &value)| format!("bind.{}", line(slot, value))),
        );
        lines.extend(package.module_lines.iter().map(|(&(module, slot), &value)| {
            format!("module.'{}'.bind.{}", self.path(id, module), line(slot, value))
        }));
        lines
    }
}

fn implementation(number: usize, is_alias: bool) -> String {
    match is_alias {
        true => {
            format!("export alias T = Int  export v : T = {number}  export get (t : T) : Int = t")
        }
        false => format!(
            "export opaque type T = T Int  export v : T = T {number}  export get (T n : T) : Int = n"
        ),
    }
}
