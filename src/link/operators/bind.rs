//! `bind`: the paper's rebinding, which fills inputs for good.

use std::sync::Arc;

use super::Operation;
use crate::diagnostic::{Code, Diagnostic, FileId, Name};
use crate::link::check::not_a_module_binding;
use crate::link::{BoundType, Filling, Layout, PackageId, Reason, Target};
use crate::manifest::{Bind, Binding, Snippet};
use crate::syntax::parse_type;
use crate::syntax::tree::{Path, TypeKind};
use crate::types::{Head, Type, builtin, read_type};

impl Operation<'_> {
    /// A key that names one input of a `use` beats the key that redirects the whole of it.
    pub fn bind(&mut self, binds: &[Bind]) {
        let layout = &self.library.layout;
        let mut fillings = Vec::new();
        for bind in binds {
            let target = target(layout, self.author, &bind.binding, self.errors);
            let filling =
                Arc::new(Filling { target, reason: Reason::Bind, place: Some(bind.place) });
            let has_matched = layout
                .readings(self.author, &bind.key.text)
                .filter(|it| self.fill(it, &filling))
                .count()
                > 0;
            fillings.push((bind, filling, has_matched));
        }
        for (bind, filling, has_matched) in fillings {
            let used = layout.full_name(self.author, &bind.key.text);
            let is_used =
                matches!(filling.target, Target::Shared { output: None, .. }) || !has_matched;
            let is_used = is_used && self.is_used(&used);
            match &filling.target {
                Target::Shared { module, output: None } if is_used => {
                    self.redirect(&used, module, &filling)
                }
                _ if has_matched || self.is_swamped() => {}
                _ if is_used => self.report(not_a_module_binding(bind)),
                _ => self.report(self.no_input(&bind.key)),
            }
        }
    }

    /// Whether some part has a `use` of the module that is not yet redirected.
    fn is_used(&self, module: &Name) -> bool {
        let declares = |part: &crate::link::Part| {
            self.library.unit(part.unit).interface.uses.iter().any(|used| used.module == *module)
                && !part.redirects.iter().any(|(used, _)| used == module)
        };
        self.mixin.open_ports().any(|port| port.wanted.module.as_ref() == Some(module))
            || self.mixin.parts.iter().any(declares)
    }

    fn redirect(&mut self, used: &Name, replacement: &Name, filling: &Arc<Filling>) {
        for port in
            self.mixin.open_ports_mut().filter(|port| port.wanted.module.as_ref() == Some(used))
        {
            port.filling = Some(filling.clone());
        }
        for part in &mut self.mixin.parts {
            part.redirects.push((used.clone(), replacement.clone()));
        }
    }
}

/// What a binding in `author`'s manifest points at.
pub(in crate::link) fn target(
    layout: &Layout,
    author: PackageId,
    binding: &Binding,
    errors: &mut Vec<Diagnostic>,
) -> Target {
    match binding {
        Binding::Module { module, output, .. } => {
            Target::Shared { module: layout.full_name(author, module), output: output.clone() }
        }
        Binding::Expression(snippet) => Target::Expression(snippet.clone()),
        Binding::Type(snippet) => bound_type(layout, author, snippet).unwrap_or_else(|found| {
            errors.extend(found.into_iter().map(|error| snippet.relocate(error)));
            Target::Faulty
        }),
    }
}

fn bound_type(
    layout: &Layout,
    author: PackageId,
    snippet: &Snippet,
) -> Result<Target, Vec<Diagnostic>> {
    let written = parse_type(FileId::SCRAP, &snippet.text)?;
    let shared = |path: &Path| {
        let module = layout.full_name(author, &path.module.as_ref()?.name);
        Some(Target::Shared { module, output: Some(path.name.name.clone()) })
    };
    let finish = |params, ty, named| {
        Target::Type(Arc::new(BoundType { text: snippet.text.clone(), params, ty, named }))
    };
    // A bare name may still take arguments, and so fill an input like `import type Container a`.
    if let TypeKind::Named(path, arguments) = &written.kind
        && arguments.is_empty()
    {
        match (shared(path), builtin(&path.name.name)) {
            (Some(target), _) => return Ok(target),
            (None, Some((head, 1))) => {
                return Ok(finish(
                    vec!["a".into()],
                    Type::Apply(head, vec![Type::Variable("a".into())]),
                    vec![],
                ));
            }
            _ => {}
        }
    }
    let (mut named, mut errors) = (Vec::new(), Vec::new());
    let mut lookup = |path: &Path, given| match shared(path) {
        Some(target) => {
            named.push(target);
            Ok((Head::Named(named.len() as u32 - 1), given))
        }
        None => builtin(&path.name.name).ok_or_else(|| {
            let error = Diagnostic::new(
                Code::UnknownName,
                format!("there is no type `{}`", path.name.name),
            )
            .at(FileId::SCRAP.at(path.name.span), "not found")
            .help("the built-in types are Int, Float, Bool, Str, Unit, List and Io")
            .help("a module's type is written with its path, like `std/option.Option Int`");
            Some(Box::new(error))
        }),
    };
    let ty = read_type(FileId::SCRAP, &written, &mut lookup, &mut errors);
    if let Some(Type::Variable(name)) = ty.parts().find(|part| matches!(part, Type::Variable(_))) {
        errors.push(
            Diagnostic::new(Code::Manifest, format!("this type holds the variable `{name}`"))
                .at(FileId::SCRAP.at(written.span), "")
                .help("a type input is filled with one definite type, which starts in upper case"),
        );
    }
    if errors.is_empty() { Ok(finish(vec![], ty, named)) } else { Err(errors) }
}
