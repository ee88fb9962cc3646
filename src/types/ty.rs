//! Finished types, as interfaces hold them.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::calculus::print::print_type;
use crate::diagnostic::{Name, Span, limits};
use crate::syntax::tree::{Ident, Path, TypeExpr, TypeKind};

/// The ohm sign. No label in a source has one, since normalization makes it an omega.
const FIXED_VARIABLE_MARK: char = '\u{2126}';

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Type {
    /// Stands in for a type whose error has been reported. It is compatible with every type.
    Unknown,
    /// Quantified, or a parameter of the definition that holds this type.
    Variable(Name),
    Apply(Head, #[serde(deserialize_with = "limits::read_subtree")] Vec<Type>),
}

/// A type constructor. The comments say what arguments it is applied to.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Head {
    Int,
    Float,
    Bool,
    Str,
    List,
    Io,
    /// `TypeOf a`: a run-time description of the type `a`, which the compiler supplies.
    TypeOf,
    Tuple,
    /// The parameter, then the result.
    Function,
    /// A type for each label. The labels are sorted.
    Record(Arc<[Name]>),
    /// A type for each name, then the type of the rebound code. The names are sorted.
    Code(Arc<[Name]>),
    /// A position in a table of definitions: a module's own or, after linking, the program's.
    Named(u32),
}

/// A type with a name. Its parameters are `Variable`s in the types that it holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct TypeDef {
    pub name: Name,
    pub params: Vec<Name>,
    pub kind: TypeDefKind,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum TypeDefKind {
    Data {
        opaque: bool,
        constructors: Vec<Constructor>,
    },
    Alias(Type),
    /// Filled by the linker, with a type that has at least these constructors, or exactly these.
    Input {
        constructors: Vec<Constructor>,
        exactly: bool,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Constructor {
    pub name: Name,
    pub fields: Vec<Type>,
}

impl TypeDef {
    pub fn input(name: Name, params: Vec<Name>) -> Self {
        Self { name, params, kind: TypeDefKind::Input { constructors: vec![], exactly: false } }
    }

    pub fn constructors(&self) -> &[Constructor] {
        match &self.kind {
            TypeDefKind::Data { constructors, .. } | TypeDefKind::Input { constructors, .. } => {
                constructors
            }
            TypeDefKind::Alias(_) => &[],
        }
    }

    /// The type at position `index`, applied to its own parameters.
    pub fn applied(&self, index: u32) -> Type {
        Type::Apply(Head::Named(index), self.params.iter().cloned().map(Type::Variable).collect())
    }
}

impl Constructor {
    /// As its datatype's declaration writes it, given what to call each named type.
    pub fn show(&self, name_of: &dyn Fn(u32) -> Name) -> String {
        let span = Span::default();
        let path = Path { module: None, name: Ident { name: self.name.clone(), span } };
        let fields = self.fields.iter().map(|field| field.written(name_of)).collect();
        print_type(&TypeExpr { kind: TypeKind::Named(Box::new(path), fields), span })
    }
}

impl Head {
    /// How many arguments it takes. `None` for a tuple or a named type, where the head does not
    /// tell.
    pub fn arity(&self) -> Option<usize> {
        match self {
            Self::Int | Self::Float | Self::Bool | Self::Str => Some(0),
            Self::List | Self::Io | Self::TypeOf => Some(1),
            Self::Function => Some(2),
            Self::Record(labels) => Some(labels.len()),
            Self::Code(names) => Some(names.len() + 1),
            Self::Tuple | Self::Named(_) => None,
        }
    }
}

impl Type {
    pub fn function(param: Type, result: Type) -> Self {
        Self::Apply(Head::Function, vec![param, result])
    }

    /// A *fixed variable*, or skolem constant, is a type that equals only itself. If a module's value
    /// works at that type, it works at every type. It is a record that no source can write.
    pub fn fixed_variable(owner: &str, variable: &str) -> Self {
        let label = Name::from(format!("{owner}{FIXED_VARIABLE_MARK}{variable}"));
        Self::Apply(Head::Record([label].into()), vec![Self::Apply(Head::Tuple, vec![])])
    }

    /// The type of the value `owner`, with a fixed variable for each of its variables.
    pub fn with_fixed_variables(&self, owner: &str) -> Self {
        match self {
            Self::Variable(name) => Self::fixed_variable(owner, name),
            Self::Apply(head, arguments) => {
                let arguments =
                    arguments.iter().map(|argument| argument.with_fixed_variables(owner));
                Self::Apply(head.clone(), arguments.collect())
            }
            Self::Unknown => Self::Unknown,
        }
    }

    pub fn has_fixed_variables(&self) -> bool {
        self.parts().any(|part| part.as_fixed_variable().is_some())
    }

    fn as_fixed_variable(&self) -> Option<&str> {
        let Head::Record(labels) = self.head()? else { return None };
        Some(labels.first()?.split_once(FIXED_VARIABLE_MARK)?.1)
    }

    pub fn head(&self) -> Option<&Head> {
        if let Self::Apply(head, _) = self { Some(head) } else { None }
    }

    pub fn arguments(&self) -> &[Type] {
        if let Self::Apply(_, arguments) = self { arguments } else { &[] }
    }

    /// The parameter types of a curried function, and its final result.
    pub fn signature(&self) -> (Vec<&Type>, &Type) {
        let (mut params, mut result) = (Vec::new(), self);
        while let Self::Apply(Head::Function, parts) = result {
            params.push(&parts[0]);
            result = &parts[1];
        }
        (params, result)
    }

    /// This type and every type inside it.
    pub fn parts(&self) -> impl Iterator<Item = &Type> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            pending.pop().inspect(|next| pending.extend(next.arguments().iter().rev()))
        })
    }

    pub fn mentions_named(&self) -> bool {
        matches!(self.head(), Some(Head::Named(_)))
            || self.arguments().iter().any(Self::mentions_named)
    }

    /// The table positions of the named types inside it.
    pub fn named(&self) -> impl Iterator<Item = u32> {
        self.parts().filter_map(|part| match part.head() {
            Some(Head::Named(index)) => Some(*index),
            _ => None,
        })
    }

    /// Rebuilds the type with `replace(index, arguments)` for each named type, innermost first.
    pub fn map_named(&self, replace: &mut impl FnMut(u32, Vec<Type>) -> Type) -> Type {
        let Self::Apply(head, arguments) = self else { return self.clone() };
        let arguments = arguments.iter().map(|argument| argument.map_named(replace)).collect();
        match head {
            Head::Named(index) => replace(*index, arguments),
            _ => Self::Apply(head.clone(), arguments),
        }
    }

    /// Replaces `params` by `arguments`. `None` if the result would pass the limits on types.
    pub fn instantiate(&self, params: &[Name], arguments: &[Type]) -> Option<Type> {
        let mut nodes_left = limits::TYPE_NODES;
        self.copy(params, arguments, &mut nodes_left, limits::TREE_NESTING)
    }

    fn copy(
        &self,
        params: &[Name],
        with: &[Type],
        nodes_left: &mut usize,
        depth: usize,
    ) -> Option<Type> {
        *nodes_left = nodes_left.checked_sub(1)?;
        match self {
            Self::Variable(name) if let Some(index) = params.iter().position(|p| p == name) => {
                with.get(index).unwrap_or(&Self::Unknown).copy(&[], &[], nodes_left, depth)
            }
            Self::Apply(head, own) => {
                let depth = depth.checked_sub(1)?;
                let own = own.iter().map(|ty| ty.copy(params, with, nodes_left, depth));
                Some(Self::Apply(head.clone(), own.collect::<Option<_>>()?))
            }
            _ => Some(self.clone()),
        }
    }

    /// The type as source text, given what to call each named type.
    pub fn show(&self, name_of: &dyn Fn(u32) -> Name) -> String {
        print_type(&self.written(name_of))
    }

    fn written(&self, name_of: &dyn Fn(u32) -> Name) -> TypeExpr {
        let span = Span::default();
        let ident = |name: &str| Ident { name: name.into(), span };
        let mut parts: Vec<_> = self.arguments().iter().map(|ty| ty.written(name_of)).collect();
        let labelled =
            |labels: &[Name], parts| labels.iter().map(|l| ident(l)).zip(parts).collect();
        let named = |name: &str, parts| {
            TypeKind::Named(Box::new(Path { module: None, name: ident(name) }), parts)
        };
        let kind = match self {
            _ if let Some(name) = self.as_fixed_variable() => TypeKind::Variable(name.into()),
            Self::Unknown => TypeKind::Variable("_".into()),
            Self::Variable(name) => TypeKind::Variable(name.clone()),
            Self::Apply(Head::Tuple, _) => TypeKind::Tuple(parts),
            Self::Apply(Head::Function, _) => {
                TypeKind::Function(Box::new(parts.remove(0)), Box::new(parts.remove(0)))
            }
            Self::Apply(Head::Record(labels), _) => TypeKind::Record(labelled(labels, parts)),
            Self::Apply(Head::Code(names), _) => {
                let result = Box::new(parts.remove(names.len()));
                TypeKind::Code(labelled(names, parts), result)
            }
            Self::Apply(Head::Named(index), _) => named(&name_of(*index), parts),
            Self::Apply(builtin, _) => named(&format!("{builtin:?}"), parts),
        };
        TypeExpr { kind, span }
    }
}
