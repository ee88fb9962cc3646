//! Completion in a source file.

use super::repair::{PLACEHOLDER, repaired};
use super::{
    CompletionItem, CompletionKind, Completions, is_in_word, modules, path_start, word_start,
};
use crate::diagnostic::{FileId, Span};
use crate::lsp::analysis::Analysis;
use crate::lsp::names::{Examined, constructor_type, declared_names};
use crate::module::{is_prelude_type, prelude_names};
use crate::syntax::normalize;
use crate::syntax::tree::{DeclarationKind, ExprId, ExprKind, Literal};
use crate::types::{Head, Type, TypeDefKind};

const KEYWORDS: &str = "alias and as do else end error export exposing false if import in let \
                        match opaque rec test then true type use virtual with";
const BUILT_IN_TYPES: &str = "Bool Float Int Io List Str Unit";

/// `is_triggered` is true if typing `.` or `/` triggered the request. Only members, fields and paths
/// are offered then.
pub(super) fn offer(
    analysis: &Analysis,
    file: FileId,
    text: &str,
    cursor: usize,
    is_triggered: bool,
) -> Option<Completions> {
    let (before, link) = (&text[..cursor], &analysis.linked.link);
    let (start, end) =
        (word_start(before), text.len() - text[cursor..].trim_start_matches(is_in_word).len());
    let file = Examined::with_tree(analysis, file, repaired(text, start..end))?;
    let hole = Hole { file: &file, at: start as u32 };
    if hole.is_in_comment_or_string() || before[start..].starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    let package = link.instances.library.unit(file.unit).package;
    let line = before[..path_start(before)].rsplit('\n').next().unwrap_or_default();
    if line.trim_start().strip_prefix("use ").is_some_and(|rest| rest.trim().is_empty()) {
        return Some(Completions {
            start: path_start(before),
            items: modules::paths(link, package),
        });
    }
    let items = if let Some(path) = module_being_exposed(before) {
        modules::members(link, file.used_module(&link.instances.layout().full_name(package, path))?)
    } else if let Some(owner) = before[..start].strip_suffix('.').filter(|_| !hole.is_variable()) {
        let used = file.scope.modules.get(&normalize(&owner[word_start(owner)..]));
        let used = used.filter(|_| !hole.follows_a_field());
        let members = used
            .and_then(|used| file.used_module(&used.path))
            .map(|module| modules::members(link, module));
        hole.fields().into_iter().chain(members).flatten().collect()
    } else if is_triggered {
        return None;
    } else {
        hole.names()
    };
    Some(Completions { start, items })
}

/// The path in a `use` whose `exposing (` is still open at the end of `before`.
fn module_being_exposed(before: &str) -> Option<&str> {
    let (head, rest) = before.rsplit_once("exposing")?;
    let names = rest.trim_start().strip_prefix('(')?.replace("(..)", "");
    let is_list = names.chars().all(|c| c == ',' || c.is_whitespace() || is_in_word(c));
    is_list.then_some(head)?.rsplit_once("use ")?.1.split_whitespace().next()
}

/// The place to complete: the offset of the placeholder in the repaired file.
struct Hole<'a> {
    file: &'a Examined<'a>,
    at: u32,
}

impl Hole<'_> {
    /// The expressions around it, innermost first.
    fn around(&self) -> impl Iterator<Item = (ExprId, &ExprKind)> {
        let exprs = (0..).map(ExprId).zip(&self.file.module.tree.exprs);
        let around =
            exprs.filter(|(_, expr)| expr.span.start <= self.at && self.at < expr.span.end);
        around.map(|(id, expr)| (id, &expr.kind))
    }

    fn is_in_comment_or_string(&self) -> bool {
        self.file
            .module
            .tree
            .comments
            .iter()
            .any(|comment| comment.start < self.at && self.at <= comment.end)
            || matches!(self.around().next(), Some((_, ExprKind::Literal(Literal::Str(_)))))
    }

    /// Whether the placeholder is a whole variable. After a dot, that shows that the dot is a
    /// lambda's.
    fn is_variable(&self) -> bool {
        matches!(self.around().next(), Some((_, ExprKind::Variable(_))))
    }

    /// The expression before the dot.
    fn owner(&self) -> Option<ExprId> {
        match self.around().next()? {
            (_, ExprKind::Dotted(owner, _)) => Some(*owner),
            _ => None,
        }
    }

    /// Whether the word before the dot is itself a field. In `a.list.`, `list` is not a module.
    fn follows_a_field(&self) -> bool {
        self.owner()
            .is_some_and(|owner| matches!(self.file.module.tree[owner].kind, ExprKind::Dotted(..)))
    }

    fn value(&self, name: &str, ty: &Type, span: Span, doc: &str) -> CompletionItem {
        let kind = if ty.head() == Some(&Head::Function) {
            CompletionKind::Function
        } else {
            CompletionKind::Variable
        };
        CompletionItem::named(name, kind, self.file.spell_inferred(ty, span), doc)
    }

    fn fields(&self) -> Option<Vec<CompletionItem>> {
        let (file, owner) = (self.file, self.owner()?);
        let mut ty = file.findings.type_of(owner)?.clone();
        while let Some(&Head::Named(index)) = ty.head() {
            let definition = &file.scope.types[index as usize];
            let TypeDefKind::Alias(body) = &definition.kind else { return None };
            ty = body.instantiate(&definition.params, ty.arguments())?;
        }
        let Type::Apply(Head::Record(labels), types) = &ty else { return None };
        let fields = labels.iter().zip(types).filter(|(label, _)| *label != PLACEHOLDER);
        let span = file.module.tree[owner].span;
        Some(
            fields
                .map(|(label, ty)| CompletionItem {
                    kind: CompletionKind::Field,
                    ..self.value(label, ty, span, "")
                })
                .collect(),
        )
    }

    fn names(&self) -> Vec<CompletionItem> {
        let file = self.file;
        let mut items = self.variables();
        for used in file.declared.uses.iter() {
            let is_exposed = |item: &CompletionItem| {
                used.exposing.iter().any(|exposed| exposed.name == item.label)
                    || file.scope.modules_of_constructors.get(item.label.as_str())
                        == Some(&used.module)
            };
            let module = file.used_module(&used.module).filter(|_| !used.exposing.is_empty());
            let members = module.into_iter().flat_map(|module| modules::members(file.link, module));
            items.extend(members.filter(is_exposed));
            items.extend((!used.is_implied()).then(|| {
                CompletionItem::named(
                    &used.alias,
                    CompletionKind::Module,
                    used.module.to_string(),
                    "",
                )
            }));
        }
        items.extend(self.own_types());
        for name in prelude_names() {
            let kind = match name {
                _ if is_prelude_type(name) => CompletionKind::Type,
                _ if name.starts_with(char::is_uppercase) => CompletionKind::Constructor,
                _ => CompletionKind::Function,
            };
            if items.iter().all(|item| item.label != name) {
                items.push(CompletionItem::plain(name, kind));
            }
        }
        items.extend(
            BUILT_IN_TYPES.split(' ').map(|name| CompletionItem::plain(name, CompletionKind::Type)),
        );
        items.extend(
            KEYWORDS.split(' ').map(|word| CompletionItem::plain(word, CompletionKind::Keyword)),
        );
        items.retain(|item| item.label != PLACEHOLDER);
        items
    }

    /// The locals, innermost first, and then the top level, where order does not matter.
    fn variables(&self) -> Vec<CompletionItem> {
        let (findings, declarations) = (&self.file.findings, &self.file.module.declarations);
        let docs: rustc_hash::FxHashMap<Span, &str> = (declarations.iter())
            .flat_map(|declaration| {
                declared_names(declaration)
                    .into_iter()
                    .map(|(name, alias)| (alias.unwrap_or(name).span, &*declaration.doc))
            })
            .collect();
        let checked = self.around().map(|(id, _)| id).find(|&id| findings.type_of(id).is_some());
        let locals = checked.into_iter().flat_map(|id| findings.scope_of(id));
        let locals = locals.filter(|variable| !docs.contains_key(&variable.span));
        let top_level =
            findings.variables.iter().filter(|variable| docs.contains_key(&variable.span));
        let variables = locals.chain(top_level);
        variables
            .map(|variable| {
                self.value(
                    &variable.name,
                    &variable.ty,
                    variable.span,
                    docs.get(&variable.span).unwrap_or(&""),
                )
            })
            .collect()
    }

    fn own_types(&self) -> Vec<CompletionItem> {
        let (file, mut items) = (self.file, Vec::new());
        for declaration in &file.module.declarations {
            let (name, variants) = match &declaration.kind {
                DeclarationKind::Datatype { head, variants, .. } => (&head.name, &variants[..]),
                DeclarationKind::Alias { head, .. } => (&head.name, &[][..]),
                DeclarationKind::ImportType { name, .. } => (name, &[][..]),
                _ => continue,
            };
            items.extend(variants.iter().filter_map(|variant| {
                let name = &variant.name.name;
                let datatype = file.scope.unqualified.get(name)?.constructor?.ty;
                let ty = constructor_type(&file.scope.types, datatype, name)?;
                Some(CompletionItem::named(
                    name,
                    CompletionKind::Constructor,
                    file.spell(&ty),
                    &declaration.doc,
                ))
            }));
            items.push(CompletionItem::named(
                &name.name,
                CompletionKind::Type,
                String::new(),
                &declaration.doc,
            ));
        }
        items
    }
}
