//! The mentions in manifests, each of which is a key or a string, or a part of one.

use super::mentions::{Anchor, MentionFinder, NameForm};
use crate::diagnostic::{FileId, Name, Place, Span};
use crate::link::{InputId, InstanceId, Link, OutputId};
use crate::manifest::{Bind, Binding, Located, ModuleEntry, Operators, Snippet};
use crate::module::InputSort;
use crate::package::PackageId;
use crate::syntax::parse_term;
use crate::syntax::tree::ExprKind;

impl MentionFinder<'_> {
    pub fn in_manifests(&mut self) {
        let link = self.link();
        for &package in &link.instances.layout().order {
            let manifest = &link.instances.layout().package(package).manifest;
            let mut reader = ManifestMentions { finder: self, link, package };
            let denied = manifest.dependencies.iter().flat_map(|dependency| &dependency.deny);
            manifest.main.iter().chain(denied).for_each(|path| reader.path(&path.text, path.place));
            manifest.all_binds().into_iter().for_each(|bind| reader.bind(bind));
            manifest.modules.iter().for_each(|entry| reader.entry(entry));
        }
    }
}

struct ManifestMentions<'a, 'f> {
    finder: &'f mut MentionFinder<'a>,
    link: &'a Link,
    package: PackageId,
}

impl<'a> ManifestMentions<'a, '_> {
    fn text(&self, place: Place) -> &'a str {
        &self.finder.sources().get(place.file).text[place.span.range()]
    }

    /// Records a mention that ends `before_end` bytes before the end of a token's text. A name
    /// written with escapes is skipped, and verification then refuses the rename.
    fn note(&mut self, token: Place, before_end: usize, anchors: Vec<Anchor>) {
        let (written, name) = (self.text(token), self.finder.name.as_str());
        let quotes = written.len() - written.trim_start_matches(['"', '\'']).len();
        let head =
            written.len().checked_sub(quotes + before_end).and_then(|end| written.get(..end));
        if let Some(head) = head.filter(|head| head.ends_with(name) && !anchors.is_empty()) {
            let end = token.span.start as usize + head.len();
            let place = token.file.at(Span::new(end - name.len()..end));
            self.finder.note(self.package, place, NameForm::InToml(token.span), anchors);
        }
    }

    fn full_name(&self, path: &str) -> Name {
        self.link.instances.layout().full_name(self.package, path)
    }

    fn is_name(&self, text: &str) -> bool {
        self.finder.name == text
    }

    /// The anchor of the module that `module` or `module.output` starts with, if it has the name.
    fn module_in(&self, path: &str) -> Option<(usize, Anchor)> {
        let module = path.split('.').next()?;
        let is_named = self.is_name(module.rsplit('/').next()?);
        is_named.then(|| (path.len() - module.len(), self.finder.module(&self.full_name(module))))
    }

    fn output_in(&self, path: &str) -> Option<Anchor> {
        let (module, name) = path.split_once('.').filter(|(_, name)| self.is_name(name))?;
        Some(
            self.finder.output(
                self.link
                    .instances
                    .exported(self.link.instances.find(&self.full_name(module))?, name)?,
            ),
        )
    }

    fn module_part(&mut self, path: &str, token: Place) {
        if let Some((before_end, module)) = self.module_in(path) {
            self.note(token, before_end, vec![module]);
        }
    }

    /// Takes `module` or `module.output`.
    fn path(&mut self, path: &str, token: Place) {
        self.module_part(path, token);
        self.note(token, 0, Vec::from_iter(self.output_in(path)));
    }

    /// Takes `name` or `module.name`.
    fn input_name(&mut self, key: &Located, is_meant: impl Fn(InputId) -> bool) {
        if key.text.contains('.') {
            self.path(&key.text, key.place);
        }
        if self.is_name(key.text.split_once('.').map_or(&key.text, |(_, name)| name)) {
            let inputs = self.link.instances.all_inputs().filter(|&input| is_meant(input));
            self.note(key.place, 0, inputs.map(|input| self.finder.input(input)).collect());
        }
    }

    fn bind(&mut self, bind: &Bind) {
        let link = self.link;
        if !self.text(bind.place).contains(self.finder.name.as_str())
            && !bind.written.contains(self.finder.name.as_str())
        {
            return;
        }
        let is_filled = |input| {
            link.instances
                .port(input)
                .bindings
                .iter()
                .any(|binding| binding.place == Some(bind.place))
                || link.wire(input).is_some_and(|wire| wire.place == Some(bind.place))
        };
        let mut filled: Vec<_> =
            link.instances.all_inputs().filter(|&input| is_filled(input)).collect();
        if filled.is_empty() {
            // An overridden binding fills no input, but its key must still be renamed.
            let readings: Vec<_> =
                link.instances.layout().input_names(self.package, &bind.key.text).collect();
            filled.extend(
                link.instances
                    .all_inputs()
                    .filter(|&input| readings.contains(&link.instances.port(input).name)),
            );
        }
        let is_plain = |input: &InputId| link.instances.port(*input).name.module.is_none();
        match bind.key.text.contains('.') || filled.iter().any(is_plain) {
            true => self.input_name(&bind.key, |input| filled.contains(&input)),
            false => self.module_part(&bind.key.text, bind.key.place),
        }
        match &bind.binding {
            Binding::Module { module, output: None, place } => self.path(module, *place),
            Binding::Module { module, output: Some(output), place } => {
                self.path(&format!("{module}.{output}"), *place)
            }
            Binding::Type(_) => self.types_in(bind),
            Binding::Expression(snippet) => self.constructors_in(snippet, &filled),
            _ => {}
        }
    }

    /// Each `module.Type` after the key.
    fn types_in(&mut self, bind: &Bind) {
        let value = Span { start: bind.key.place.span.end, ..bind.place.span };
        let mut start = value.start as usize;
        let is_between = |c: char| c.is_ascii() && !c.is_alphanumeric() && !"_./".contains(c);
        for word in self.text(bind.place.file.at(value)).split(is_between) {
            let length = self.finder.name.len();
            let module = self.module_in(word).filter(|_| word.contains('.'));
            for (before_end, anchor) in
                module.into_iter().chain(self.output_in(word).map(|anchor| (0, anchor)))
            {
                let end = start + word.len() - before_end;
                let place = bind.place.file.at(Span::new(end - length..end));
                self.finder.note(self.package, place, NameForm::Plain, vec![anchor]);
            }
            start += word.len() + 1;
        }
    }

    /// An expression may use the constructors of its input's type.
    fn constructors_in(&mut self, snippet: &Snippet, inputs: &[InputId]) {
        let (Some(place), true) = (snippet.place, snippet.is_verbatim) else { return };
        let Ok((tree, _)) = parse_term(FileId::DETACHED, &snippet.text) else { return };
        let datatypes = inputs.iter().flat_map(|&input| self.datatypes_of(input));
        let anchors: Vec<_> = datatypes.map(|datatype| self.finder.constructor(datatype)).collect();
        for expr in tree.exprs.iter().filter(|_| !anchors.is_empty()) {
            if matches!(&expr.kind, ExprKind::Constructor(name) if self.is_name(name)) {
                let span = Span {
                    start: place.span.start + expr.span.start,
                    end: place.span.start + expr.span.end,
                };
                self.finder.note(
                    self.package,
                    place.file.at(span),
                    NameForm::Plain,
                    anchors.clone(),
                );
            }
        }
    }

    /// Those in an input's type that have a constructor of the name.
    fn datatypes_of(&self, input: InputId) -> Vec<OutputId> {
        let InputSort::Value(ty) = &self.link.instances.input(input).sort else { return vec![] };
        let numbers: Vec<_> =
            self.link.types.expand(input.part, ty).iter().flat_map(|ty| ty.named()).collect();
        let output_of = |number| {
            let (part, definition) = self.link.types.definition(number);
            definition.constructors().iter().find(|constructor| self.is_name(&constructor.name))?;
            let mut outputs = self.link.instances.interface(part).outputs.iter();
            let index = outputs.position(|output| {
                output.type_index().is_some() && output.name == definition.name
            })?;
            Some(OutputId { part, index })
        };
        numbers.into_iter().filter_map(output_of).collect()
    }

    fn entry(&mut self, entry: &ModuleEntry) {
        for token in self.headers_of(&entry.name).into_iter().chain([entry.name.place]) {
            self.module_part(&entry.name.text, token);
        }
        entry
            .operators
            .copied()
            .iter()
            .for_each(|copied| self.module_part(&copied.text, copied.place));
        if let Some(module) = self.link.instances.find(&self.full_name(&entry.name.text)) {
            entry.operators.each_table(&mut |table| self.operators(table, module));
        }
    }

    /// TOML keeps one place for a key, though `[module.a]` and `[module.a.bind]` both have it.
    fn headers_of(&self, name: &Located) -> Vec<Place> {
        let text = &self.finder.sources().get(name.place.file).text;
        let is_header = |&(at, _): &(usize, &str)| {
            text[..at].rsplit('\n').next().is_some_and(|line| line.trim_start().starts_with('['))
        };
        let key_after = |(at, word): (usize, &str)| {
            let start = at + word.len();
            let key = text[start..].split(['.', ']']).next()?;
            (name.text == key.trim_matches(['"', '\'']))
                .then(|| name.place.file.at(Span::new(start..start + key.len())))
        };
        text.match_indices("module.").filter(is_header).filter_map(key_after).collect()
    }

    fn operators(&mut self, table: &Operators, module: InstanceId) {
        let link = self.link;
        table.deny.iter().for_each(|denied| self.module_part(&denied.text, denied.place));
        for rename in &table.rename_inputs {
            let is_renamed = |input| {
                link.instances
                    .port(input)
                    .renames
                    .iter()
                    .any(|applied| applied.place == rename.place)
            };
            [&rename.old]
                .into_iter()
                .chain(&rename.new)
                .for_each(|name| self.input_name(name, is_renamed));
        }
        for rename in &table.rename_outputs {
            for name in [&rename.old].into_iter().chain(&rename.new) {
                self.output_name(name, module, rename.place);
            }
        }
        for name in table.freeze.iter().chain(&table.hide) {
            self.output_name(name, module, name.place);
        }
    }

    /// `resolved_at` is the place under which the linker has recorded what the name means.
    fn output_name(&mut self, name: &Located, module: InstanceId, resolved_at: Place) {
        if self.is_name(&name.text) {
            let outputs = self.link.instances.outputs_named_at(module, resolved_at);
            self.note(name.place, 0, outputs.map(|output| self.finder.output(output)).collect());
        }
    }
}
