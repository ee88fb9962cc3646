//! The keys of `[bind]` and `--set`. Each must match some input, and should decide one.

use rustc_hash::{FxHashMap, FxHashSet};

use super::advice::Proposal;
use super::unfilled::MOST_SHOWN;
use crate::diagnostic::{Code, Diagnostic, ManifestFix, ManifestLine, Name, listing};
use crate::link::operators::not_a_module_binding;
use crate::link::{InputId, Layout, Linker, PackageId, Reason, Target};
use crate::manifest::{Bind, toml_key};
use crate::module::Wanted;

/// What the keys can match: the inputs that are open, or that only a `bind` has filled.
pub(super) struct Keys<'a> {
    linker: &'a Linker,
    inputs: FxHashMap<&'a Wanted, Vec<InputId>>,
    /// The same inputs by used module, and with no inputs each `use` that needs none.
    uses: FxHashMap<&'a Name, Vec<InputId>>,
    /// Whether some module could not be read, and may have had more.
    is_partial: bool,
}

impl<'a> Keys<'a> {
    pub fn of(linker: &'a Linker) -> Self {
        let is_partial = linker.instances.iter().any(|instance| instance.mixin.is_broken);
        let mut keys =
            Self { linker, inputs: Default::default(), uses: Default::default(), is_partial };
        for input in linker.all_inputs().filter(|&it| linker.port(it).is_rebindable()) {
            let wanted = &linker.port(input).wanted;
            keys.inputs.entry(wanted).or_default().push(input);
            if let Some(module) = &wanted.module {
                keys.uses.entry(module).or_default().push(input);
            }
        }
        for used in linker.library.units.iter().flat_map(|unit| unit.interface.uses.iter()) {
            keys.uses.entry(&used.module).or_default();
        }
        keys
    }

    pub fn check(&self, author: PackageId, bind: &Bind) -> Option<Diagnostic> {
        let (linker, layout) = (self.linker, &self.linker.library.layout);
        let (key, target) = (&bind.key.text, Target::of(&bind.binding, author, layout));
        let users = layout.used_modules(author, key).find_map(|used| self.uses.get(&used));
        let redirected = users.filter(|_| target.can_fill_a_use());
        let named = layout.readings(author, key).filter_map(|wanted| self.inputs.get(&wanted));
        let is_in_reach = |&input: &InputId| {
            let mut lines =
                linker.port(input).fillings.iter().filter(|it| it.reason == Reason::Bind);
            linker.chain(input.part).any(|it| it == author)
                && lines.all(|it| {
                    it.author != author
                        || it.target.is_like(&target)
                        || (it.is_for_whole_use && linker.port(input).import.is_some())
                })
        };
        let matched: Vec<_> =
            named.chain(redirected).flatten().copied().filter(is_in_reach).collect();
        match matched[..] {
            [_, ..] => {
                // A setting is for one run, so it is judged by the program that runs.
                let is_idle = author == PackageId::ROOT
                    && !self.is_setting(bind)
                    && matched.iter().all(|&input| linker.is_decided_below_root(input));
                is_idle.then(|| self.idle(bind, &matched))
            }
            [] if redirected.is_some() => None,
            [] if users.is_some() => Some(not_a_module_binding(bind)),
            [] if self.is_partial => None,
            [] => Some(self.unknown(bind)),
        }
    }

    fn unknown(&self, bind: &Bind) -> Diagnostic {
        let (linker, key) = (self.linker, &bind.key.text);
        let is_open = |inputs: &[InputId]| inputs.iter().any(|&it| linker.port(it).is_open());
        let open = || self.inputs.iter().filter(|(_, inputs)| is_open(inputs)).map(|(it, _)| *it);
        let mut plain: Vec<_> =
            open().filter(|it| it.module.is_none()).map(|it| &it.name).collect();
        plain.sort();
        let spelled =
            open().map(Wanted::to_string).chain(self.uses.keys().map(|it| it.to_string()));
        let mut error = Diagnostic::new(
            Code::UnknownName,
            format!("no module has an open input or a `use` named `{key}`"),
        )
        .at(bind.key.place, "matches nothing")
        .note(format!("the open inputs: {}", listing(plain)))
        .suggest(key, spelled);
        if let Some((module, _)) = key.split_once(':').filter(|_| self.is_setting(bind)) {
            let advice = linker.library.layout.advice_for_missing(module);
            error = error.note(format!("nor is there a module `{module}`")).help(advice);
        }
        let ports = linker.all_inputs().map(|input| linker.port(input));
        for port in ports.filter(|port| port.wanted.is_spelled(key)).take(3) {
            error = error.at(port.filled_at(), "it is filled for good here");
        }
        error
    }

    fn idle(&self, bind: &Bind, taken: &[InputId]) -> Diagnostic {
        let (linker, key) = (self.linker, &bind.key.text);
        let (warning, inputs) = linker.overruled(bind, taken);
        let proposal =
            Proposal::of_value(&inputs, Wanted::plain(key.clone()), bind.written.clone());
        let (table, value) = (linker.project_table(key), bind.written.clone());
        let instead_of = Some(ManifestLine { table, key: toml_key(key), value });
        let lines = linker.module_lines(&proposal);
        warning.fix(
            lines.map(|it| ManifestFix {
                instead_of,
                ..ManifestFix::new("to fill it before that", it)
            }),
        )
    }

    fn is_setting(&self, bind: &Bind) -> bool {
        self.linker.library.layout.settings.iter().any(|setting| setting.place == bind.place)
    }
}

impl Linker {
    /// Whether something comes before the root's `[bind]` and `--set` for this input.
    pub(super) fn is_decided_below_root(&self, input: InputId) -> bool {
        self.wire(input).is_some_and(|wire| match (wire.reason, wire.provider.output()) {
            (Reason::OwnOutput, _) => true,
            (Reason::OnlyProvider, Some(output)) => {
                self.instance(self.owner(output.part)).package != PackageId::ROOT
            }
            _ => wire.author.is_some_and(|it| it != PackageId::ROOT),
        })
    }

    /// The warning for a binding that all these inputs pass over, and one of them for each module.
    pub(super) fn overruled(&self, bind: &Bind, inputs: &[InputId]) -> (Diagnostic, Vec<InputId>) {
        let (key, module) = (&bind.key.text, self.module_of(inputs[0].part));
        let warning =
            Diagnostic::new(Code::IdleBinding, format!("this binding of `{key}` has no effect"))
                .at(bind.place, "")
                .at(self.wire(inputs[0]).and_then(|wire| wire.place), "this comes first")
                .note(format!(
                    "in `{module}`, its own output or its own package fills that input first"
                ));
        let mut inputs = inputs.to_vec();
        inputs.dedup_by_key(|input| self.owner(input.part));
        inputs.truncate(MOST_SHOWN);
        (warning, inputs)
    }
}

/// Two paths may lead to one module, and so two keys of one `[bind]` to one input.
pub(super) fn two_routes(layout: &Layout, author: PackageId) -> Vec<Diagnostic> {
    let mut firsts = FxHashMap::<Wanted, &Bind>::default();
    let (mut errors, mut reported) = (Vec::new(), FxHashSet::default());
    for bind in &layout.package(author).manifest.bind {
        let target = |bind: &Bind| Target::of(&bind.binding, author, layout);
        let whole = Wanted::whole(&layout.full_name(author, &bind.key.text));
        for wanted in layout.readings(author, &bind.key.text).chain([whole]) {
            let first = *firsts.entry(wanted.clone()).or_insert(bind);
            if first.place != bind.place
                && !target(first).is_like(&target(bind))
                && reported.insert(bind.place)
            {
                errors.push(
                    Diagnostic::new(
                        Code::Manifest,
                        format!("`{}` is bound twice", wanted.as_key()),
                    )
                    .at(bind.place, "again here")
                    .at(first.place, "first here")
                    .help("the two paths lead to one module; remove one of the lines"),
                );
            }
        }
    }
    errors
}
