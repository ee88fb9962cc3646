//! The syntax tree. It keeps what was written (sugar, parentheses, comments) for the formatter.
//!
//! Expressions live in one array and refer to each other by [`ExprId`]. Later phases attach what
//! they learn to those ids, and a chain of any length is freed without recursion.

mod open_code;
mod operators;
mod patterns;

use std::ops::Index;

use serde::{Deserialize, Serialize};

pub(crate) use open_code::{OPEN_CODE, OpenCodeName, OpenedPath, UseRebinder};
pub(crate) use operators::Operator;
pub(crate) use patterns::{AsPattern, PatternKind, WrittenPattern};

use crate::diagnostic::{Name, Span};
pub(crate) use crate::scalar::{Arithmetic, Comparison, Literal};

#[derive(Clone, Debug, Default)]
pub(crate) struct Tree {
    /// Children come before their parents.
    pub exprs: Vec<Expr>,
    /// Each comment, from its `#` to the end of its line.
    pub comments: Vec<Span>,
    /// Every `a.b`, in an expression, a pattern or a type: all that could name another module.
    pub qualified: Vec<(Name, Ident)>,
    /// Every type and every pattern's constructor that is written without a module. A `<-?` counts
    /// as the type `Result`.
    pub unqualified: Vec<Ident>,
    /// Every `<<use m>>`.
    pub opened: Vec<ExprId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ExprId(pub u32);

impl Tree {
    /// Every name that is read without a module, in an expression, a pattern or a type.
    pub fn bare_names(&self) -> impl Iterator<Item = (&Name, Span)> {
        let in_expressions = self.exprs.iter().filter_map(|expr| match &expr.kind {
            ExprKind::Variable(name) | ExprKind::Constructor(name) => Some((name, expr.span)),
            _ => None,
        });
        self.unqualified.iter().map(|ident| (&ident.name, ident.span)).chain(in_expressions)
    }
}

impl Index<ExprId> for Tree {
    type Output = Expr;

    fn index(&self, id: ExprId) -> &Expr {
        &self.exprs[id.0 as usize]
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Module {
    pub tree: Tree,
    pub declarations: Vec<Declaration>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Ident {
    pub name: Name,
    pub span: Span,
}

/// A type or a constructor, perhaps from a used module: `Some` or `option.Some`.
#[derive(Clone, Debug)]
pub(crate) struct Path {
    pub module: Option<Ident>,
    pub name: Ident,
}

#[derive(Clone, Debug)]
pub(crate) struct Declaration {
    pub kind: DeclarationKind,
    pub span: Span,
    /// The `##` lines directly above, without their marks.
    pub doc: String,
}

#[derive(Clone, Debug)]
pub(crate) enum DeclarationKind {
    Use {
        path: Ident,
        alias: Option<Ident>,
        exposing: Vec<Ident>,
        /// Those of `exposing` that are written `Block(..)`.
        with_constructors: Vec<Ident>,
    },
    Import {
        name: Ident,
        variable: Option<Ident>,
        ty: TypeExpr,
    },
    ImportType {
        name: Ident,
        params: Vec<Ident>,
    },
    Datatype {
        exported: bool,
        opaque: bool,
        head: TypeHead,
        variants: Vec<Variant>,
    },
    Alias {
        exported: bool,
        head: TypeHead,
        ty: TypeExpr,
    },
    /// `let f x = e`. Several bindings come from `let rec ... and ...`, which is allowed but
    /// needless, since top-level definitions see each other anyway.
    Let {
        recursive: bool,
        bindings: Vec<LetBinding>,
    },
    /// `binding.name` is the output's name.
    Export {
        is_virtual: bool,
        variable: Option<Ident>,
        binding: LetBinding,
    },
    Test {
        title: Ident,
        body: ExprId,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct TypeHead {
    pub name: Ident,
    pub params: Vec<Ident>,
}

#[derive(Clone, Debug)]
pub(crate) struct Variant {
    pub name: Ident,
    pub fields: Vec<TypeExpr>,
}

/// `name params : result = body`.
#[derive(Clone, Debug)]
pub(crate) struct LetBinding {
    pub name: Ident,
    pub params: Box<[WrittenPattern]>,
    pub result: Option<Box<TypeExpr>>,
    pub body: ExprId,
}

/// What follows `let` in an expression or in a `do` block.
#[derive(Clone, Debug)]
pub(crate) enum Let {
    Named(LetBinding),
    Pattern(WrittenPattern, ExprId),
    Recursive(Vec<LetBinding>),
}

#[derive(Clone, Debug)]
pub(crate) struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

// Expressions are most of what a build allocates, so their size matters.
const _: () = assert!(size_of::<Expr>() <= 32);

#[derive(Clone, Debug)]
pub(crate) enum ExprKind {
    /// Stands in for text whose syntax error has been reported.
    Invalid,
    /// The term `error`.
    Error,
    Literal(Literal),
    /// A string with at least one `${...}`. Its plain stretches are `Literal`s.
    Interpolated(Box<[ExprId]>),
    Variable(Name),
    Constructor(Name),
    /// `@name`, which only the standard library may write.
    Primitive(Name),
    Parenthesized(ExprId),
    Annotated(ExprId, Box<TypeExpr>),
    /// With no items, `()`.
    Tuple(Box<[ExprId]>),
    List(Box<[ExprId]>),
    /// In the shorthand `{ a }`, the label and the variable have one span.
    Record(Box<[(Ident, ExprId)]>),
    Update(ExprId, Box<[(Ident, ExprId)]>),
    /// A record's field or a used module's output; only the checker can tell.
    Dotted(ExprId, Box<Ident>),
    Apply(ExprId, Box<[ExprId]>),
    Negate(ExprId),
    Binary(Operator, ExprId, ExprId),
    Lambda(Box<[WrittenPattern]>, ExprId),
    /// `\z[X => e]. body`.
    RebindingLambda(Box<RebindingLambda>),
    /// `<<x => X | body>>`.
    Unbound(Box<[WrittenUnbinder]>, ExprId),
    /// `<<use m>>`.
    OpenModule(Box<OpenedPath>),
    /// `..r` in a rebinding map, as the value of a rebinder with no name.
    Spread(ExprId),
    /// Stands in for the body of an export that has only a type, as in a signature module.
    Bodiless,
    /// `code[X => e]`.
    Rebind(ExprId, Box<[WrittenRebinder]>),
    Let(Box<Let>, ExprId),
    If(ExprId, ExprId, ExprId),
    Match(ExprId, Box<[WrittenArm]>),
    /// The statements, then the final action.
    Do(Box<[Statement]>, ExprId),
}

impl ExprKind {
    pub fn as_variable(&self) -> Option<&Name> {
        if let Self::Variable(name) = self { Some(name) } else { None }
    }

    /// The expressions directly inside, in source order.
    pub fn children(&self) -> Vec<ExprId> {
        let values =
            |rebinders: &[WrittenRebinder]| rebinders.iter().map(|r| r.value).collect::<Vec<_>>();
        let fields = |fields: &[(Ident, ExprId)]| fields.iter().map(|f| f.1).collect::<Vec<_>>();
        match self {
            Self::Invalid | Self::Error | Self::Literal(_) => vec![],
            Self::OpenModule(_) | Self::Bodiless => vec![],
            Self::Spread(only) => vec![*only],
            Self::Variable(_) | Self::Constructor(_) | Self::Primitive(_) => vec![],
            Self::Interpolated(items) | Self::Tuple(items) | Self::List(items) => items.to_vec(),
            Self::Parenthesized(only) | Self::Annotated(only, _) | Self::Dotted(only, _) => {
                vec![*only]
            }
            Self::Negate(only) | Self::Lambda(_, only) | Self::Unbound(_, only) => vec![*only],
            Self::Record(own) => fields(own),
            Self::Update(record, own) => [vec![*record], fields(own)].concat(),
            Self::Apply(function, arguments) => [&[*function], &arguments[..]].concat(),
            Self::Binary(_, left, right) => vec![*left, *right],
            Self::RebindingLambda(lambda) => {
                [values(&lambda.rebinders), vec![lambda.body]].concat()
            }
            Self::Rebind(code, rebinders) => [vec![*code], values(rebinders)].concat(),
            Self::Let(definition, body) => [definition.values(), vec![*body]].concat(),
            Self::If(condition, yes, no) => vec![*condition, *yes, *no],
            Self::Match(subject, arms) => {
                let arms = arms.iter().flat_map(|arm| arm.guard.into_iter().chain([arm.body]));
                [*subject].into_iter().chain(arms).collect()
            }
            Self::Do(statements, last) => {
                let statements = statements.iter().flat_map(|statement| match &statement.kind {
                    StatementKind::Perform(_, step) | StatementKind::Try(_, step) => vec![*step],
                    StatementKind::Let(definition) => definition.values(),
                });
                statements.chain([*last]).collect()
            }
        }
    }
}

impl Let {
    fn values(&self) -> Vec<ExprId> {
        match self {
            Self::Named(LetBinding { body: value, .. }) | Self::Pattern(_, value) => vec![*value],
            Self::Recursive(bindings) => bindings.iter().map(|binding| binding.body).collect(),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct RebindingLambda {
    pub param: Ident,
    pub ty: Option<TypeExpr>,
    pub rebinders: Vec<WrittenRebinder>,
    pub body: ExprId,
}

/// `variable : ty => name`.
#[derive(Clone, Debug)]
pub(crate) struct WrittenUnbinder {
    pub variable: Ident,
    pub ty: Option<TypeExpr>,
    pub name: Ident,
}

/// `name : ty => value`.
#[derive(Clone, Debug)]
pub(crate) struct WrittenRebinder {
    pub name: Ident,
    pub ty: Option<TypeExpr>,
    pub value: ExprId,
}

#[derive(Clone, Debug)]
pub(crate) struct WrittenArm {
    pub pattern: WrittenPattern,
    pub guard: Option<ExprId>,
    pub body: ExprId,
}

#[derive(Clone, Debug)]
pub(crate) struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum StatementKind {
    /// `pattern <- action`, or the action alone.
    Perform(Option<WrittenPattern>, ExprId),
    /// `pattern <-? step`, where an `Err` ends the block.
    Try(WrittenPattern, ExprId),
    Let(Let),
}

#[derive(Clone, Debug)]
pub(crate) struct TypeExpr {
    pub kind: TypeKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum TypeKind {
    Variable(Name),
    /// The paper's `int` is read as the path `Int`.
    Named(Box<Path>, Vec<TypeExpr>),
    Function(Box<TypeExpr>, Box<TypeExpr>),
    Tuple(Vec<TypeExpr>),
    Record(Vec<(Ident, TypeExpr)>),
    /// `<<X : T | result>>`.
    Code(Vec<(Ident, TypeExpr)>, Box<TypeExpr>),
}
