//! What was typed: an expression or declarations, and the names that each binds and mentions.

use std::collections::BTreeSet;
use std::ops::Range;
use std::rc::Rc;

use super::statement::{Performance, read_statement};
use crate::calculus::{Resolutions, lower_term};
use crate::diagnostic::{Code, Diagnostic, FileId, Name, Span, furthest};
use crate::syntax::tree::{
    Declaration, DeclarationKind, ExprId, ExprKind, Ident, Let, LetBinding, Tree,
};
use crate::syntax::{normalize, parse_module, parse_term};

pub(super) struct Entry {
    /// What messages call it.
    pub title: String,
    pub text: String,
}

/// A stretch of an entry.
#[derive(Clone)]
pub(super) struct Excerpt {
    pub entry: Rc<Entry>,
    pub range: Range<usize>,
}

impl Excerpt {
    pub fn text(&self) -> &str {
        &self.entry.text[self.range.clone()]
    }

    pub fn part(&self, span: Span) -> Self {
        let range = self.range.start + span.start as usize..self.range.start + span.end as usize;
        Self { entry: self.entry.clone(), range }
    }
}

/// The kinds of name that do not shadow each other.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Namespace {
    Variable,
    Module,
    Type,
    Constructor,
}

pub(super) type ScopedName = (Namespace, Name);

/// One expression or declaration.
#[derive(Clone)]
pub(super) struct Phrase {
    pub excerpt: Excerpt,
    pub kind: PhraseKind,
    pub mentions: BTreeSet<ScopedName>,
}

#[derive(Clone)]
pub(super) enum PhraseKind {
    Expression,
    /// `implies_rec` is set for a function that calls itself. As at the top of a module, it needs
    /// no `rec`.
    Let {
        variables: Vec<Name>,
        implies_rec: bool,
    },
    Type {
        declares: Vec<ScopedName>,
    },
    Use {
        path: Name,
        alias: Name,
        exposing: Vec<Name>,
        with_constructors: Vec<Name>,
    },
    Perform(Performance),
}

pub(super) type Read<T> = Result<T, Vec<Diagnostic>>;

/// Parses an entry as an expression, a `let`, a statement, or declarations. If it is none of those, returns the
/// errors of the parse that got furthest.
pub(super) fn read(file: FileId, whole: &Excerpt) -> Read<Vec<Phrase>> {
    let as_term = match read_expression(file, whole) {
        Ok(phrase) => return Ok(vec![phrase]),
        Err(errors) => errors,
    };
    if let Some(definition) = read_let(whole) {
        return Ok(vec![definition]);
    }
    if let Some(statement) = read_statement(whole, &as_term) {
        return statement.map(|phrase| vec![phrase]);
    }
    let (module, as_module) = parse_module(file, whole.text());
    if !as_module.is_empty() {
        return Err(furthest(as_term, as_module));
    }
    module
        .declarations
        .iter()
        .map(|declaration| read_declaration(file, whole, &module.tree, declaration))
        .collect()
}

pub(super) fn read_expression(file: FileId, excerpt: &Excerpt) -> Read<Phrase> {
    let (tree, root) = parse_term(file, excerpt.text())?;
    let mentions = mentions(excerpt, &tree, Some(root));
    Ok(Phrase { excerpt: excerpt.clone(), kind: PhraseKind::Expression, mentions })
}

/// Whether the only thing wrong with the text is that it stops too soon.
pub(super) fn is_unfinished(text: &str) -> bool {
    let entry = Rc::new(Entry { title: String::new(), text: text.to_owned() });
    let errors = read(FileId::DETACHED, &Excerpt { entry, range: 0..text.len() }).err();
    errors.iter().flatten().next().is_some_and(|error| {
        // The end of the text is the only empty token. An open string is marked at its quote.
        let is_at_end =
            error.labels.first().is_some_and(|label| label.place.span.range().is_empty());
        is_at_end || error.is_cut_short
    })
}

/// Parses a `let` by appending `in ()`. That makes it a local `let`, which may bind a pattern.
fn read_let(excerpt: &Excerpt) -> Option<Phrase> {
    let (tree, root) = parse_term(FileId::DETACHED, &format!("{}\nin ()", excerpt.text())).ok()?;
    let ExprKind::Let(definition, body) = &tree[root].kind else { return None };
    if (tree[*body].span.start as usize) < excerpt.text().len() {
        return None;
    }
    let is_function = |binding: &LetBinding| {
        !binding.params.is_empty() || matches!(tree[binding.body].kind, ExprKind::Lambda(..))
    };
    let mut variables = Vec::new();
    match &**definition {
        Let::Named(binding) => variables.push(binding.name.name.clone()),
        Let::Recursive(all) => {
            variables.extend(all.iter().map(|binding| binding.name.name.clone()))
        }
        Let::Pattern(pattern, _) => {
            pattern.each_variable(&mut |name, _| variables.push(name.clone()))
        }
    }
    let mut mentions = mentions(excerpt, &tree, Some(root));
    let implies_rec = matches!(&**definition, Let::Named(binding) if is_function(binding))
        && mentions.remove(&(Namespace::Variable, variables[0].clone()));
    let excerpt = excerpt.part(Span::new(tree[root].span.start as usize..excerpt.text().len()));
    Some(Phrase { excerpt, kind: PhraseKind::Let { variables, implies_rec }, mentions })
}

fn read_declaration(
    file: FileId,
    whole: &Excerpt,
    tree: &Tree,
    declaration: &Declaration,
) -> Read<Phrase> {
    let excerpt = whole.part(declaration.span);
    let key = |space, name: &Ident| (space, name.name.clone());
    let refusal = || {
        let error = Diagnostic::new(Code::Syntax, "this declaration belongs in a module's file")
            .at(file.at(declaration.span), "")
            .help("the REPL takes expressions, `let`, `type`, `alias` and `use`");
        vec![error]
    };
    let declares: Vec<_> = match &declaration.kind {
        DeclarationKind::Let { .. } => return read_let(&excerpt).ok_or_else(refusal),
        DeclarationKind::Use { path, alias, exposing, with_constructors } => {
            let last = path.name.rsplit('/').next().unwrap_or_default();
            let kind = PhraseKind::Use {
                path: path.name.clone(),
                alias: alias.as_ref().map_or(last.into(), |alias| alias.name.clone()),
                exposing: exposing.iter().map(|ident| ident.name.clone()).collect(),
                with_constructors: with_constructors
                    .iter()
                    .map(|ident| ident.name.clone())
                    .collect(),
            };
            return Ok(Phrase { excerpt, kind, mentions: BTreeSet::new() });
        }
        DeclarationKind::Alias { head, .. } => vec![key(Namespace::Type, &head.name)],
        DeclarationKind::Datatype { head, variants, .. } => {
            let constructors =
                variants.iter().map(|variant| key(Namespace::Constructor, &variant.name));
            constructors.chain([key(Namespace::Type, &head.name)]).collect()
        }
        _ => return Err(refusal()),
    };
    let mut mentions = mentions(&excerpt, tree, None);
    mentions.retain(|key| key.0 != Namespace::Constructor && !declares.contains(key));
    Ok(Phrase { excerpt, kind: PhraseKind::Type { declares }, mentions })
}

/// The names that a phrase may refer to. The variables are exactly its free ones. Of the other
/// kinds there may be too many, which does no harm.
pub(super) fn mentions(
    excerpt: &Excerpt,
    tree: &Tree,
    root: Option<ExprId>,
) -> BTreeSet<ScopedName> {
    let free = root.map(|root| lower_term(tree, &Resolutions::default(), root).free_variables());
    let variables = free.into_iter().flatten();
    let variables =
        variables.flat_map(|name| [(Namespace::Variable, name.clone()), (Namespace::Module, name)]);
    let modules = tree.qualified.iter().map(|(alias, _)| (Namespace::Module, alias.clone()));
    let words = excerpt.text().split(|c| !is_in_word(c));
    let capitalized = words.filter(|word| word.starts_with(char::is_uppercase)).map(normalize);
    let others = capitalized
        .flat_map(|name| [(Namespace::Type, name.clone()), (Namespace::Constructor, name)]);
    variables.chain(modules).chain(others).collect()
}

pub(super) fn is_in_word(c: char) -> bool {
    unicode_ident::is_xid_continue(c) || c == '\''
}
