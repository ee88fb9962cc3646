//! One package's tables for rules 2 and 4: its project-wide bindings, and its modules' outputs.

use std::sync::{Arc, OnceLock};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::Name;
use crate::link::instances::StubPatterns;
use crate::link::{AppliedBinding, Instance, InstanceId, Instances, Library, Port, Reason, Target};
use crate::manifest::Bind;
use crate::module::InputName;
use crate::package::{Layout, PackageId, Role};

pub(super) struct PackageRules {
    package: PackageId,
    /// The lines whose key is one input.
    by_input: FxHashMap<InputName, Vec<Arc<AppliedBinding>>>,
    /// The stubs whose key is a pattern, and the binding of each.
    patterns: StubPatterns,
    by_pattern: Vec<Arc<AppliedBinding>>,
    /// The lines whose key is a used module.
    by_module: FxHashMap<Name, Vec<Arc<AppliedBinding>>>,
    /// The used modules that some key names, whole or in part.
    mentioned_modules: FxHashSet<Name>,
    /// By output name. Made on first need, since most projects wire by `use` alone.
    exporters: OnceLock<FxHashMap<Name, Vec<InstanceId>>>,
}

impl PackageRules {
    pub fn of(library: &Library, package: PackageId) -> Self {
        let (by_input, by_module, mentioned_modules, exporters) = Default::default();
        let layout = &library.layout;
        let patterns = StubPatterns::among(layout.package(package).manifest.bind.iter(), package);
        let of_pattern = |bind: &Bind| {
            let target = Target::of(&bind.binding, package, layout);
            let binding =
                AppliedBinding::new(target, Reason::ProjectBind, package, Some(bind.place));
            binding.for_pattern(&bind.key.text)
        };
        let by_pattern = patterns.lines().iter().map(of_pattern).collect();
        let mut rules = Self {
            package,
            by_input,
            patterns,
            by_pattern,
            by_module,
            mentioned_modules,
            exporters,
        };
        // Among the lines with one key, the last `--set` comes first and `[bind]` comes last.
        let settings = layout.project_settings().rev().filter(|_| package == PackageId::ROOT);
        let settings = settings.map(|bind| (bind, Reason::Setting));
        let lines = layout.package(package).manifest.bind.iter();
        for (bind, reason) in settings.chain(lines.map(|bind| (bind, Reason::ProjectBind))) {
            let target = Target::of(&bind.binding, package, layout);
            let binding = AppliedBinding::new(target, reason, package, Some(bind.place));
            rules.add(library, &bind.key.text, Arc::new(binding));
        }
        rules
    }

    fn add(&mut self, library: &Library, key: &Name, binding: Arc<AppliedBinding>) {
        if binding.target.can_fill_a_use() {
            for used in library.redirected_by(self.package, key) {
                self.mentioned_modules.insert(used.clone());
                self.by_module.entry(used).or_default().push(binding.for_whole_use());
            }
        }
        for name in library.layout.input_names(self.package, key) {
            self.mentioned_modules.extend(name.module.clone());
            self.by_input.entry(name).or_default().push(binding.clone());
        }
    }

    /// Rule 2: the lines that name this input, then the patterns that match it, and then the lines
    /// that name its whole module.
    pub fn bindings<'a>(
        &'a self,
        port: &Port,
        layout: &Layout,
    ) -> impl Iterator<Item = &'a AppliedBinding> + use<'a> {
        let exact = self.by_input.get(&port.name).into_iter().flatten();
        let short: Vec<_> =
            port.short_names().filter_map(|name| self.by_input.get(&name)).collect();
        let patterns =
            self.patterns.matching(port, layout).into_iter().map(|at| &self.by_pattern[at]);
        let whole = port.name.module.as_ref().and_then(|module| self.by_module.get(module));
        exact
            .chain(short.into_iter().flatten())
            .chain(patterns)
            .chain(whole.into_iter().flatten())
            .map(Arc::as_ref)
    }

    pub fn mentions(&self, used: &Name) -> bool {
        self.mentioned_modules.contains(used)
    }

    /// Rule 4: the package's modules that define an output of this name, or of a compatible version.
    pub fn exporters(&self, instances: &Instances, name: &str) -> &[InstanceId] {
        let index = self.exporters.get_or_init(|| self.index_outputs(instances));
        index.get(name).map_or(&[], Vec::as_slice)
    }

    fn index_outputs(&self, instances: &Instances) -> FxHashMap<Name, Vec<InstanceId>> {
        let mut index = FxHashMap::<Name, Vec<InstanceId>>::default();
        for id in instances.ids().filter(|&id| self.provides_by_name(instances.get(id))) {
            let view = Some(instances.as_used(id)).filter(|&view| view != id);
            for (name, output) in
                [id].into_iter().chain(view).flat_map(|id| instances.get(id).outputs())
            {
                if !instances.output(output).is_bodiless {
                    let name = instances.unit(output.part).kind.canonical(name);
                    let modules = index.entry(name.into()).or_default();
                    modules.extend((modules.last() != Some(&id)).then_some(id));
                }
            }
        }
        index
    }

    /// A module that is copied does not count, since each of its names would be ambiguous with the copy's.
    fn provides_by_name(&self, instance: &Instance) -> bool {
        instance.package == self.package
            && instance.package != PackageId::STANDARD
            && instance.role == Role::Ordinary
            && !instance.is_copied
    }
}
