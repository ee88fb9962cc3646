//! The type in `{ type = "..." }`.

use super::Snippet;
use crate::diagnostic::{Code, Diagnostic, FileId, Name};
use crate::syntax::parse_type;
use crate::syntax::tree::{Path, TypeKind};
use crate::types::{Head, Type, builtin, read_type};

#[derive(Debug)]
pub(crate) enum TypeBinding {
    /// A module's type on its own, which takes whatever arguments that one takes.
    Path(TypePath),
    Built {
        text: String,
        params: Vec<Name>,
        ty: Type,
        /// What each `Head::Named` in `ty` stands for.
        named: Vec<TypePath>,
    },
    /// The type has errors. They are reported only if the binding is in force, so not for a profile
    /// that was not chosen.
    Faulty(Vec<Diagnostic>),
}

/// `module.Type`, with the module's path as its own package spells it.
#[derive(Debug)]
pub(crate) struct TypePath {
    pub module: Name,
    pub output: Name,
}

impl TypeBinding {
    pub(super) fn read(snippet: &Snippet) -> Self {
        Self::parse(&snippet.text).unwrap_or_else(|errors| {
            Self::Faulty(errors.into_iter().map(|error| snippet.relocate(error)).collect())
        })
    }

    fn parse(text: &str) -> Result<Self, Vec<Diagnostic>> {
        let written = parse_type(FileId::DETACHED, text)?;
        let built = |params, ty, named| Self::Built { text: text.to_owned(), params, ty, named };
        // A bare name may still take arguments, and so fill an input like `import type Container a`.
        if let TypeKind::Named(path, arguments) = &written.kind
            && arguments.is_empty()
        {
            if let Some(path) = TypePath::of(path) {
                return Ok(Self::Path(path));
            }
            if let Some((head, 1)) = builtin(&path.name.name) {
                let applied = Type::Apply(head, vec![Type::Variable("a".into())]);
                return Ok(built(vec!["a".into()], applied, vec![]));
            }
        }
        let (mut named, mut errors) = (Vec::new(), Vec::new());
        let mut lookup = |path: &Path, given| match TypePath::of(path) {
            Some(path) => {
                named.push(path);
                Ok((Head::Named(named.len() as u32 - 1), given))
            }
            None => builtin(&path.name.name).ok_or_else(|| Some(Box::new(no_type(path)))),
        };
        let ty = read_type(FileId::DETACHED, &written, &mut lookup, &mut errors);
        if let Some(Type::Variable(name)) =
            ty.parts().find(|part| matches!(part, Type::Variable(_)))
        {
            errors.push(
                Diagnostic::new(Code::Manifest, format!("this type holds the variable `{name}`"))
                    .at(FileId::DETACHED.at(written.span), "")
                    .help(
                        "a type input is filled with one definite type, which starts in upper case",
                    ),
            );
        }
        if errors.is_empty() { Ok(built(vec![], ty, named)) } else { Err(errors) }
    }
}

impl TypePath {
    fn of(path: &Path) -> Option<Self> {
        Some(Self { module: path.module.as_ref()?.name.clone(), output: path.name.name.clone() })
    }
}

fn no_type(path: &Path) -> Diagnostic {
    Diagnostic::new(Code::UnknownName, format!("there is no type `{}`", path.name.name))
        .at(FileId::DETACHED.at(path.name.span), "not found")
        .help("the built-in types are Int, Float, Bool, Str, Unit, List and Io")
        .help("a module's type is written with its path, like `std/option.Option Int`")
}
