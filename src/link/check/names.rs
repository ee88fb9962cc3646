//! A name in a manifest that matches nothing is an error, whether or not the program reaches it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::MOST_ERRORS;
use crate::diagnostic::{Code, Diagnostic, Name, Place, listing};
use crate::link::operators::target;
use crate::link::{InputId, Layout, Linker, PackageId, Reason, Target, Wire};
use crate::manifest::{Bind, Binding, toml_key, toml_string};
use crate::module::Wanted;

pub(in crate::link) fn manifest_errors(linker: &Linker) -> Vec<Diagnostic> {
    let (layout, mut errors) = (&linker.library.layout, Vec::new());
    let mut open = None;
    for &author in &layout.order {
        let manifest = &layout.package(author).manifest;
        let settings = layout.settings.iter().filter(|_| author == PackageId::ROOT);
        let mut binds: Vec<&Bind> = manifest.bind.iter().chain(settings).collect();
        for bind in &binds {
            if errors.len() >= MOST_ERRORS {
                return errors;
            }
            errors.extend(
                open.get_or_insert_with(|| OpenNames::of(linker)).check_key(linker, author, bind),
            );
        }
        manifest
            .modules
            .iter()
            .for_each(|entry| entry.operators.each_table(&mut |it| binds.extend(&it.bind)));
        for bind in binds {
            if errors.len() >= MOST_ERRORS {
                return errors;
            }
            let place =
                if let Binding::Module { place, .. } = bind.binding { place } else { bind.place };
            match &target(layout, author, &bind.binding, &mut vec![]) {
                Target::Type(bound) => errors
                    .extend(bound.named.iter().filter_map(|it| check_target(linker, it, place))),
                other => errors.extend(
                    check_target(linker, other, place).map(|error| suggest_text(error, bind)),
                ),
            }
        }
        for denied in manifest.dependencies.iter().flat_map(|dependency| &dependency.deny) {
            let name = layout.full_name(author, &denied.text);
            errors.extend(
                linker.find(&name).is_none().then(|| no_module(layout, &name, denied.place)),
            );
        }
    }
    let mut checked = FxHashSet::default();
    for instance in &linker.instances {
        let misfits = instance
            .mixin
            .replacements
            .iter()
            .filter_map(|it| Some((it, linker.check_replacement(instance, it)?)));
        errors.extend(
            misfits.filter(|(it, _)| checked.insert((it.place, &it.name))).map(|(_, error)| error),
        );
    }
    errors
}

pub(in crate::link) fn no_module(layout: &Layout, name: &str, place: Place) -> Diagnostic {
    layout.no_module(name).at(place, "not found")
}

pub(in crate::link) fn not_a_module_binding(bind: &Bind) -> Diagnostic {
    let key = &bind.key.text;
    Diagnostic::new(
        Code::Manifest,
        format!("`{key}` is a used module, so only a module can replace it"),
    )
    .at(bind.place, "")
    .help(format!("name a module, or bind one of its outputs: `\"{key}.name\" = ...`"))
}

fn check_target(linker: &Linker, target: &Target, place: Place) -> Option<Diagnostic> {
    let Target::Shared { module, output } = target else { return None };
    let Some(id) = linker.find(module) else {
        return Some(no_module(&linker.library.layout, module, place));
    };
    let (output, mixin) = (output.as_ref()?, &linker.instance(id).mixin);
    (!mixin.outputs.contains_key(output) && !mixin.is_broken).then(|| {
        Diagnostic::new(
            Code::UnknownName,
            format!("the module `{module}` has no output `{output}`"),
        )
        .at(place, "not found")
        .note(format!("its outputs: {}", listing(mixin.outputs.keys())))
        .suggest(output, mixin.outputs.keys())
    })
}

/// The commonest slip: `greeting = "hello"` names a module.
fn suggest_text(error: Diagnostic, bind: &Bind) -> Diagnostic {
    let Binding::Module { module, output, .. } = &bind.binding else { return error };
    if !error.message.starts_with("there is no module") {
        return error;
    }
    let text = output.as_ref().map_or(module.to_string(), |output| format!("{module}.{output}"));
    let line = format!("{} = {{ value = {} }}", toml_key(&bind.key.text), toml_string(&text));
    error.help(format!("a bare string names a module; for text, write `{line}`"))
}

/// What the keys of `[bind]` and `--set` can match.
#[derive(Default)]
struct OpenNames<'a> {
    inputs: FxHashMap<&'a Wanted, Vec<InputId>>,
    used_modules: FxHashSet<&'a Name>,
    /// Whether some module could not be read, and may have had more.
    is_partial: bool,
}

impl<'a> OpenNames<'a> {
    fn of(linker: &'a Linker) -> Self {
        let mut open = Self::default();
        for (id, instance) in linker.instance_ids().zip(&linker.instances) {
            let inputs = linker.parts_of(id).flat_map(|part| linker.inputs_of(part));
            for input in inputs.filter(|&input| linker.port(input).filling.is_none()) {
                let wanted = &linker.port(input).wanted;
                open.inputs.entry(wanted).or_default().push(input);
                open.used_modules.extend(&wanted.module);
            }
            let uses = linker.parts_of(id).flat_map(|part| linker.interface(part).uses.iter());
            open.used_modules.extend(uses.map(|used| &used.module));
            open.is_partial |= instance.mixin.is_broken;
        }
        open
    }

    fn check_key(&self, linker: &Linker, author: PackageId, bind: &Bind) -> Option<Diagnostic> {
        let (layout, key) = (&linker.library.layout, &bind.key.text);
        let is_used = self.used_modules.contains(&layout.full_name(author, key));
        let is_redirect = matches!(bind.binding, Binding::Module { output: None, .. });
        let named =
            layout.readings(author, key).filter_map(|wanted| self.inputs.get(&wanted)).flatten();
        let mut fillable =
            named.filter(|input| linker.chain(input.part).contains(&author)).peekable();
        let is_taken = |input: &InputId| {
            let is_earlier = |wire: &Wire| {
                wire.reason == Reason::OwnOutput || wire.author.is_some_and(|it| it != author)
            };
            linker.wire(*input).is_some_and(|wire| is_earlier(&wire))
        };
        match fillable.peek().map(|first| linker.module_of(first.part)) {
            _ if is_used && is_redirect => None,
            Some(module) => {
                (author == PackageId::ROOT && fillable.all(is_taken)).then(|| idle(module, bind))
            }
            None if is_used => Some(not_a_module_binding(bind)),
            None if self.is_partial => None,
            None => Some(self.unknown_key(linker, bind)),
        }
    }

    fn unknown_key(&self, linker: &Linker, bind: &Bind) -> Diagnostic {
        let key = &bind.key.text;
        let mut plain: Vec<_> =
            self.inputs.keys().filter(|it| it.module.is_none()).map(|it| &it.name).collect();
        plain.sort();
        let spelled = self.inputs.keys().map(|wanted| wanted.to_string());
        let mut error = Diagnostic::new(
            Code::UnknownName,
            format!("no module has an open input or a `use` named `{key}`"),
        )
        .at(bind.key.place, "matches nothing")
        .note(format!("the open inputs: {}", listing(plain)))
        .suggest(key, spelled.chain(self.used_modules.iter().map(|it| it.to_string())));
        let ports =
            linker.instances.iter().flat_map(|it| &it.mixin.parts).flat_map(|part| &part.ports);
        for port in ports.filter(|port| port.wanted.is_spelled(key)).take(3) {
            error = error
                .at(port.filling.as_ref().and_then(|it| it.place), "it is filled for good here");
        }
        error
    }
}

fn idle(module: &Name, bind: &Bind) -> Diagnostic {
    let key = &bind.key.text;
    Diagnostic::new(Code::IdleBinding, format!("this binding of `{key}` has no effect"))
        .at(bind.place, "")
        .note(format!("in `{module}`, its own output or its own package fills that input first"))
        .help(format!(
            "to fill it before that, move this line under [module.{}.bind]",
            toml_key(module)
        ))
}
