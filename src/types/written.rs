//! Converts a type annotation in the syntax tree to a [`Type`].

use super::{Head, Type};
use crate::diagnostic::{Code, Diagnostic, FileId, count};
use crate::syntax::tree::{Ident, Path, TypeExpr, TypeKind};

pub(super) const BUILTINS: [&str; 8] =
    ["Int", "Float", "Bool", "Str", "Unit", "List", "Io", "TypeOf"];

/// A built-in type, and how many arguments it takes.
pub(crate) fn builtin(name: &str) -> Option<(Head, usize)> {
    let head = match name {
        "Int" => Head::Int,
        "Float" => Head::Float,
        "Bool" => Head::Bool,
        "Str" => Head::Str,
        "Unit" => Head::Tuple,
        "List" => Head::List,
        "Io" => Head::Io,
        "TypeOf" => Head::TypeOf,
        _ => return None,
    };
    let arity = head.arity().unwrap_or(0);
    Some((head, arity))
}

/// Looks up a type's name, given the number of arguments written after it. Returns its head and the
/// number that it takes. The error is `None` if the cause has already been reported.
type Lookup<'a> = dyn FnMut(&Path, usize) -> Result<(Head, usize), Option<Box<Diagnostic>>> + 'a;

/// Converts an annotation. Each part with an error is added to `errors` and becomes `Unknown`.
pub(crate) fn read_type(
    file: FileId,
    written: &TypeExpr,
    lookup: &mut Lookup,
    errors: &mut Vec<Diagnostic>,
) -> Type {
    Reader { file, lookup, errors }.read(written)
}

struct Reader<'a, 'b> {
    file: FileId,
    lookup: &'a mut Lookup<'b>,
    errors: &'a mut Vec<Diagnostic>,
}

impl Reader<'_, '_> {
    fn read(&mut self, written: &TypeExpr) -> Type {
        match &written.kind {
            TypeKind::Variable(name) => Type::Variable(name.clone()),
            TypeKind::Function(param, result) => {
                Type::function(self.read(param), self.read(result))
            }
            TypeKind::Tuple(items) => Type::Apply(Head::Tuple, self.all(items)),
            TypeKind::Record(fields) => {
                let (labels, types) = self.sorted(fields);
                Type::Apply(Head::Record(labels.iter().map(|l| l.name.clone()).collect()), types)
            }
            TypeKind::Code(context, result) => {
                let (names, mut types) = self.sorted(context);
                types.push(self.read(result));
                Type::Apply(Head::Code(names.iter().map(|n| n.name.clone()).collect()), types)
            }
            TypeKind::Named(path, arguments) => match (self.lookup)(path, arguments.len()) {
                Ok((head, arity)) if arity == arguments.len() => {
                    Type::Apply(head, self.all(arguments))
                }
                Ok((_, arity)) => {
                    let (name, takes) = (&path.name.name, count(arity, "argument"));
                    self.errors.push(
                        Diagnostic::new(
                            Code::TypeMismatch,
                            format!("the type `{name}` takes {takes}"),
                        )
                        .at(self.file.at(written.span), format!("given {}", arguments.len()))
                        .help("an argument with its own goes in parentheses: `List (List Int)`"),
                    );
                    Type::Unknown
                }
                Err(error) => {
                    self.errors.extend(error.map(|error| *error));
                    Type::Unknown
                }
            },
        }
    }

    fn all(&mut self, types: &[TypeExpr]) -> Vec<Type> {
        types.iter().map(|ty| self.read(ty)).collect()
    }

    /// As in the paper, a name context may repeat a name, but only at the same type.
    fn sorted<'w>(&mut self, fields: &'w [(Ident, TypeExpr)]) -> (Vec<&'w Ident>, Vec<Type>) {
        let mut read: Vec<_> = fields.iter().map(|(name, ty)| (name, self.read(ty))).collect();
        read.sort_by_key(|(name, _)| &name.name);
        read.dedup_by(|(again, other), (first, ty)| {
            if again.name == first.name && other != ty {
                let message = format!("the name `{}` is given two types", first.name);
                self.errors.push(
                    Diagnostic::new(Code::TypeMismatch, message)
                        .at(self.file.at(again.span), "another type here")
                        .at(self.file.at(first.span), "one type here"),
                );
            }
            again.name == first.name
        });
        read.into_iter().unzip()
    }
}
