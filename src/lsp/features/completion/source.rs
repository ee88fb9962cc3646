//! Completion in a source file.

use super::mend::{PLACEHOLDER, mended};
use super::{CompletionItem, CompletionKind, Offer, is_in_word, modules, path_start, word_start};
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

/// `is_unasked` if typing a `.` or a `/` brought it up, which is no reason to list every name.
pub(super) fn offer(
    analysis: &Analysis,
    file: FileId,
    text: &str,
    cursor: usize,
    is_unasked: bool,
) -> Option<Offer> {
    let (before, link) = (&text[..cursor], &analysis.linked.link);
    let (start, end) =
        (word_start(before), text.len() - text[cursor..].trim_start_matches(is_in_word).len());
    let file = Examined::with_tree(analysis, file, mended(text, start..end))?;
    let gap = Gap { file: &file, at: start as u32 };
    if gap.is_in_prose() || before[start..].starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    let package = link.instances.library.unit(file.unit).package;
    let line = before[..path_start(before)].rsplit('\n').next().unwrap_or_default();
    if line.trim_start().strip_prefix("use ").is_some_and(|rest| rest.trim().is_empty()) {
        return Some(Offer { start: path_start(before), items: modules::paths(link, package) });
    }
    let items = if let Some(path) = module_being_exposed(before) {
        modules::members(link, file.used_module(&link.instances.layout().full_name(package, path))?)
    } else if let Some(owner) = before[..start].strip_suffix('.').filter(|_| !gap.is_variable()) {
        let used = file.scope.modules.get(&normalize(&owner[word_start(owner)..]));
        let used = used.filter(|_| !gap.follows_a_field());
        let members =
            used.and_then(|it| file.used_module(&it.path)).map(|it| modules::members(link, it));
        gap.fields().into_iter().chain(members).flatten().collect()
    } else if is_unasked {
        return None;
    } else {
        gap.names()
    };
    Some(Offer { start, items })
}

/// The path in a `use` whose `exposing (` is still open at the end of `before`.
fn module_being_exposed(before: &str) -> Option<&str> {
    let (head, names) = before.rsplit_once('(')?;
    let is_list = names.chars().all(|c| c == ',' || c.is_whitespace() || is_in_word(c));
    let head = head.trim_end().strip_suffix("exposing").filter(|_| is_list)?;
    head.rsplit_once("use ")?.1.split_whitespace().next()
}

/// Where the placeholder starts, in the mended file.
struct Gap<'a> {
    file: &'a Examined<'a>,
    at: u32,
}

impl Gap<'_> {
    /// The expressions around it, innermost first.
    fn around(&self) -> impl Iterator<Item = (ExprId, &ExprKind)> {
        let exprs = (0..).map(ExprId).zip(&self.file.module.tree.exprs);
        let around = exprs.filter(|(_, it)| it.span.start <= self.at && self.at < it.span.end);
        around.map(|(id, expr)| (id, &expr.kind))
    }

    fn is_in_prose(&self) -> bool {
        self.file.module.tree.comments.iter().any(|it| it.start < self.at && self.at <= it.end)
            || matches!(self.around().next(), Some((_, ExprKind::Literal(Literal::Str(_)))))
    }

    /// True after the dot of a lambda, which selects nothing.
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

    /// In `a.list.`, the word `list` is no module.
    fn follows_a_field(&self) -> bool {
        self.owner()
            .is_some_and(|it| matches!(self.file.module.tree[it].kind, ExprKind::Dotted(..)))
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
            let is_exposed =
                |item: &CompletionItem| used.exposing.iter().any(|it| it.name == item.label);
            let module = file.used_module(&used.module).filter(|_| !used.exposing.is_empty());
            let members = module.into_iter().flat_map(|it| modules::members(file.link, it));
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
            .flat_map(|it| {
                declared_names(it)
                    .into_iter()
                    .map(|(name, alias)| (alias.unwrap_or(name).span, &*it.doc))
            })
            .collect();
        let checked = self.around().map(|(id, _)| id).find(|&id| findings.type_of(id).is_some());
        let locals = checked.into_iter().flat_map(|id| findings.scope_of(id));
        let locals = locals.filter(|it| !docs.contains_key(&it.span));
        let top_level = findings.variables.iter().filter(|it| docs.contains_key(&it.span));
        let variables = locals.chain(top_level);
        variables
            .map(|it| self.value(&it.name, &it.ty, it.span, docs.get(&it.span).unwrap_or(&"")))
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
