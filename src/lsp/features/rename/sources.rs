//! The mentions in source files, and the ties that the linker makes by spelling alone.

use std::collections::HashSet;

use super::mentions::{Anchor, MentionFinder, NameForm, file_key};
use super::{Obstacle, last_word, spelled};
use crate::diagnostic::{Code, Name, Span};
use crate::link::{Provider, Reason};
use crate::lsp::names::{Examined, Referent};
use crate::manifest::Binding;
use crate::syntax::tree::DeclarationKind;

impl MentionFinder<'_> {
    pub fn in_sources(&mut self) -> Result<(), Obstacle> {
        let units = self.link().instances.library.units.iter();
        for (unit, id) in units.filter_map(|unit| Some((unit, unit.source_file()?))) {
            let source = self.sources().get(id);
            // Other text may spell the name in another normal form.
            if self.name.is_ascii() && !source.text.contains(self.name.as_str()) {
                continue;
            }
            let mut errors =
                self.analysis.diagnostics.iter().filter(|error| error.code == Code::Syntax);
            if unit.is_partial
                && errors.any(|error| error.labels.iter().any(|label| label.place.file == id))
            {
                let name = &source.name;
                return Err(Obstacle(format!(
                    "{name} has a syntax error, which may hide a mention; mend that first"
                )));
            }
            let Some(file) = Examined::new(self.analysis, id) else { continue };
            let shorthands = file.shorthands();
            for (span, referent) in file.occurrences() {
                let word = last_word(&source.text, span, &referent);
                if spelled(&source.text, word) == *self.name
                    && let Some(anchors) = self.anchors_of(&file, span, &referent)
                {
                    let form = if shorthands.contains(&span) {
                        NameForm::Shorthand
                    } else {
                        NameForm::Plain
                    };
                    self.note(unit.package, id.at(word), form, anchors);
                }
            }
            self.tie_constructors(&file);
        }
        Ok(())
    }

    /// `None` for what is never renamed.
    fn anchors_of(&self, file: &Examined, span: Span, referent: &Referent) -> Option<Vec<Anchor>> {
        let meaning = file.meaning(referent);
        let named = meaning.output.map(|(output, _)| output).into_iter();
        Some(match referent {
            Referent::Own(declared) => vec![self.declaration(file.file.at(*declared))],
            Referent::Module(module) => vec![self.module_or_alias(file, span, module)],
            Referent::Member { .. } if meaning.constructor.is_some() => {
                let wired = meaning
                    .inputs
                    .iter()
                    .filter_map(|&input| self.link().wire(input)?.provider.output());
                named.chain(wired).map(|datatype| self.constructor(datatype)).collect()
            }
            Referent::Member { .. } => {
                let inputs = meaning.inputs.iter().map(|&input| self.input(input));
                named.map(|output| self.output(output)).chain(inputs).collect()
            }
            _ => return None,
        })
    }

    /// The word after `as` is the file's own, and any other is the module's.
    fn module_or_alias(&self, file: &Examined, span: Span, module: &Name) -> Anchor {
        let is_path = file.declared.uses.iter().any(|used| used.span == span);
        let alias =
            file.module.declarations.iter().find_map(|declaration| match &declaration.kind {
                DeclarationKind::Use { alias: Some(alias), .. } if alias.name == *self.name => {
                    Some(alias)
                }
                _ => None,
            });
        match alias.filter(|_| !is_path) {
            Some(alias) => self.declaration(file.file.at(alias.span)),
            None => self.module(module),
        }
    }

    /// Other files know a constructor only by its datatype.
    fn tie_constructors(&mut self, file: &Examined) {
        for declaration in &file.module.declarations {
            let DeclarationKind::Datatype { head, variants, .. } = &declaration.kind else {
                continue;
            };
            if let Some(variant) = variants.iter().find(|variant| variant.name.name == *self.name) {
                let datatype =
                    Anchor::Constructor(file_key(self.sources(), file.file), head.name.span.start);
                self.tie(vec![datatype, self.declaration(file.file.at(variant.name.span))]);
            }
        }
    }

    /// When a binding replaces one module with another, ties their outputs of this name, even if
    /// nothing reads them yet.
    fn in_redirects(&mut self) {
        let (link, layout) = (self.link(), &self.link().instances.layout());
        for &package in &layout.order {
            let namesake = |path: &str| {
                link.instances
                    .exported(link.instances.find(&layout.full_name(package, path))?, self.name)
            };
            let pairs =
                layout.package(package).manifest.all_binds().into_iter().filter_map(|bind| {
                    let Binding::Module { module, output: None, .. } = &bind.binding else {
                        return None;
                    };
                    Some(
                        [namesake(&bind.key.text)?, namesake(module)?]
                            .map(|output| self.output(output)),
                    )
                });
            for pair in Vec::from_iter(pairs) {
                self.tie(pair.into());
            }
        }
    }

    /// Ties each input to the output that fills it, unless a binding names that output explicitly.
    /// Also ties each overriding output to the one that it replaces.
    pub fn in_wires(&mut self) {
        let (link, name) = (self.link(), self.name);
        let binds = link
            .instances
            .layout()
            .packages
            .iter()
            .flat_map(|package| package.manifest.all_binds());
        let explicit =
            binds.filter(|bind| matches!(bind.binding, Binding::Module { output: Some(_), .. }));
        let explicit: HashSet<_> = explicit.map(|bind| Some(bind.place)).collect();
        for input in link
            .instances
            .all_inputs()
            .filter(|&input| link.instances.port(input).name.member == *name)
        {
            if let Some(wire) = link.wire(input).filter(|wire| !explicit.contains(&wire.place))
                && let Provider::Output(output, called) = &wire.provider
                && (called == name || matches!(wire.reason, Reason::Freeze | Reason::Hide))
            {
                self.tie(vec![self.input(input), self.output(*output)]);
            }
        }
        self.in_redirects();
        for instance in link.instances.iter() {
            for replacement in
                instance.mixin.replacements.iter().filter(|replacement| replacement.name == *name)
            {
                self.tie(
                    [replacement.old, replacement.new]
                        .map(|output| self.output(instance.locate(output)))
                        .into(),
                );
            }
        }
    }
}
