//! The keys of `[bind]` and `--set`. Each must match some input, and should decide one.

use rustc_hash::{FxHashMap, FxHashSet};

use super::MOST_SHOWN;
use super::advice::Proposal;
use crate::diagnostic::{Code, Diagnostic, ManifestFix, Name, listing};
use crate::link::instances::{StubPatterns, not_a_module_binding, note_misplaced_star};
use crate::link::{InputId, Link, Reason, Target};
use crate::manifest::Bind;
use crate::module::InputName;
use crate::package::{Layout, PackageId};

/// What a key can match: the inputs that are open, or that only a `bind` has filled.
pub(super) struct KeyChecker<'a> {
    link: &'a Link,
    by_name: FxHashMap<&'a InputName, Vec<InputId>>,
    /// Those that have versions, by their shorter names too.
    by_short_name: FxHashMap<InputName, Vec<InputId>>,
    /// The same inputs by used module. A `use` with no inputs has an empty list.
    by_module: FxHashMap<&'a Name, Vec<InputId>>,
    /// Whether some module could not be read, and may have had more.
    is_partial: bool,
}

impl<'a> KeyChecker<'a> {
    pub fn new(link: &'a Link) -> Self {
        let (instances, (by_name, by_short_name, by_module)) =
            (&link.instances, Default::default());
        let is_partial = instances.iter().any(|instance| instance.mixin.is_broken);
        let mut checker = Self { link, by_name, by_short_name, by_module, is_partial };
        for input in instances.all_inputs().filter(|&input| instances.port(input).is_rebindable()) {
            let name = &instances.port(input).name;
            checker.by_name.entry(name).or_default().push(input);
            for short in instances.port(input).short_names() {
                checker.by_short_name.entry(short).or_default().push(input);
            }
            if let Some(module) = &name.module {
                checker.by_module.entry(module).or_default().push(input);
            }
        }
        for used in instances.library.units.iter().flat_map(|unit| unit.interface.uses.iter()) {
            checker.by_module.entry(&used.module).or_default();
        }
        checker
    }

    pub fn check(&self, author: PackageId, bind: &Bind) -> Option<Diagnostic> {
        let layout = self.link.instances.layout();
        let (key, target) = (&bind.key.text, Target::of(&bind.binding, author, layout));
        let of_module = layout.used_modules(author, key).find_map(|used| self.by_module.get(&used));
        let redirected = of_module.filter(|_| target.can_fill_a_use());
        let named = layout.input_names(author, key).flat_map(|name| {
            self.by_name.get(&name).into_iter().chain(self.by_short_name.get(&name))
        });
        let (instances, pattern) =
            (&self.link.instances, StubPatterns::among([bind].into_iter(), author));
        let by_pattern = (instances.all_inputs().take_while(|_| StubPatterns::is_one(bind)))
            .filter(|&input| instances.port(input).is_rebindable())
            .filter(|&input| !pattern.matching(instances.port(input), layout).is_empty());
        let inputs = named.chain(redirected).flatten().copied().chain(by_pattern);
        let matched: Vec<_> =
            inputs.filter(|&input| self.can_reach(input, author, &target)).collect();
        match matched[..] {
            [_, ..] => {
                // A `--set` is for one run, so it is judged by the program that runs.
                let is_idle = author == PackageId::ROOT
                    && !self.is_setting(bind)
                    && matched.iter().all(|&input| is_decided_before_root(self.link, input));
                is_idle.then(|| self.idle(bind, &matched))
            }
            [] if redirected.is_some() => None,
            [] if of_module.is_some() => Some(not_a_module_binding(bind)),
            [] if self.is_partial => None,
            [] => Some(note_misplaced_star(self.unknown(bind), bind)),
        }
    }

    /// Whether the package is asked about the input, and has not bound it otherwise in its module's entry.
    fn can_reach(&self, input: InputId, author: PackageId, target: &Target) -> bool {
        let port = self.link.instances.port(input);
        let mut own =
            port.bindings.iter().filter(|it| it.reason == Reason::Bind && it.author == author);
        self.link.wiring.packages_to_ask(input.part).any(|package| package == author)
            && own.all(|binding| {
                binding.target.is_like(target)
                    || binding.is_for_whole_use && port.kind.rules().allows_partial_replacement()
            })
    }

    fn unknown(&self, bind: &Bind) -> Diagnostic {
        let (instances, key) = (&self.link.instances, &bind.key.text);
        let is_open =
            |inputs: &[InputId]| inputs.iter().any(|&input| instances.port(input).is_open());
        let open =
            || self.by_name.iter().filter(|(_, inputs)| is_open(inputs)).map(|(name, _)| *name);
        let mut plain: Vec<_> =
            open().filter(|name| name.is_plain()).map(|name| &name.member).collect();
        plain.sort();
        let known =
            open().map(InputName::to_string).chain(self.by_module.keys().map(|it| it.to_string()));
        let message = format!("no module has an open input or a `use` named `{key}`");
        let mut error = Diagnostic::new(Code::UnknownName, message)
            .at(bind.key.place, "matches nothing")
            .note(format!("the open inputs: {}", listing(plain)))
            .suggest(key, known);
        if let Some((module, _)) = key.split_once(':').filter(|_| self.is_setting(bind)) {
            let advice = instances.layout().advice_for_missing(module);
            error = error.note(format!("nor is there a module `{module}`")).help(advice);
        }
        let ports = instances.all_inputs().map(|input| instances.port(input));
        for port in ports.filter(|port| port.name.is_spelled(key)).take(3) {
            error = error.at(port.filled_at(), "it is filled for good here");
        }
        error
    }

    fn idle(&self, bind: &Bind, matched: &[InputId]) -> Diagnostic {
        let (warning, inputs) = overruled(self.link, bind, matched);
        let proposal = Proposal::of_value(
            &inputs,
            InputName::plain(bind.key.text.clone()),
            bind.written.clone(),
        );
        let instead_of = Some(proposal.project_line(&self.link.instances));
        let fix =
            |lines| ManifestFix { instead_of, ..ManifestFix::new("to fill it before that", lines) };
        warning.fix(proposal.module_lines(self.link).map(fix))
    }

    fn is_setting(&self, bind: &Bind) -> bool {
        self.link.instances.layout().settings.iter().any(|setting| setting.place == bind.place)
    }
}

/// Whether rule 1 or a dependency fills the input, so that the root's `[bind]` and `--set` cannot.
pub(super) fn is_decided_before_root(link: &Link, input: InputId) -> bool {
    let Some(wire) = link.wire(input) else { return false };
    match (wire.reason, wire.provider.output()) {
        (Reason::OwnOutput, _) => true,
        (Reason::OnlyProvider, Some(output)) => {
            link.instances.get(link.instances.owner(output.part)).package != PackageId::ROOT
        }
        _ => wire.author.is_some_and(|author| author != PackageId::ROOT),
    }
}

/// The warning for a binding that none of these inputs takes, and one of the inputs for each module.
pub(super) fn overruled(
    link: &Link,
    bind: &Bind,
    inputs: &[InputId],
) -> (Diagnostic, Vec<InputId>) {
    let (key, module) = (&bind.key.text, link.instances.module_of(inputs[0].part));
    let warning =
        Diagnostic::new(Code::IdleBinding, format!("this binding of `{key}` has no effect"))
            .at(bind.place, "")
            .at(link.wire(inputs[0]).and_then(|wire| wire.place), "this comes first")
            .note(format!(
                "in `{module}`, its own output or its own package fills that input first"
            ));
    let mut inputs = inputs.to_vec();
    inputs.dedup_by_key(|input| link.instances.owner(input.part));
    inputs.truncate(MOST_SHOWN);
    (warning, inputs)
}

/// Two paths may lead to one module, and so two keys of one `[bind]` may mean one input.
pub(super) fn bound_twice(layout: &Layout, author: PackageId) -> Vec<Diagnostic> {
    let target = |bind: &Bind| Target::of(&bind.binding, author, layout);
    let mut firsts = FxHashMap::<InputName, &Bind>::default();
    let (mut errors, mut reported) = (Vec::new(), FxHashSet::default());
    for bind in &layout.package(author).manifest.bind {
        let whole = InputName::whole(&layout.full_name(author, &bind.key.text));
        for name in layout.input_names(author, &bind.key.text).chain([whole]) {
            let first = *firsts.entry(name.clone()).or_insert(bind);
            let contradicts = first.place != bind.place && !target(first).is_like(&target(bind));
            if contradicts && reported.insert(bind.place) {
                let error =
                    Diagnostic::new(Code::Manifest, format!("`{}` is bound twice", name.as_key()))
                        .at(bind.place, "again here")
                        .at(first.place, "first here")
                        .help("the two paths lead to one module; remove one of the lines");
                errors.push(error);
            }
        }
    }
    errors
}

/// The error if an input takes one pattern of a `[bind]`, and another has an equal claim to it.
pub(super) fn tied_patterns(link: &Link, author: PackageId) -> Option<Diagnostic> {
    let (instances, layout) = (&link.instances, link.instances.layout());
    let patterns = StubPatterns::among(layout.package(author).manifest.bind.iter(), author);
    if patterns.lines().len() < 2 {
        return None;
    }
    instances.all_inputs().find_map(|input| {
        let tie = patterns.tie(instances.port(input), layout)?;
        let chosen = link.wire(input)?.place?;
        patterns.lines().iter().any(|bind| bind.place == chosen).then_some(tie)
    })
}
