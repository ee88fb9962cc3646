//! The outline of a source file.

use serde_json::{Value, json};

use super::Question;
use crate::diagnostic::Span;
use crate::lsp::editor::Page;
use crate::lsp::protocol::Range;
use crate::syntax::parse_module;
use crate::syntax::tree::{Declaration, DeclarationKind, Ident, LetBinding, Module};

/// The protocol's numbers.
#[derive(Clone, Copy)]
enum SymbolKind {
    Module = 2,
    Class = 5,
    Method = 6,
    Enum = 10,
    Interface = 11,
    Function = 12,
    Constant = 14,
    EnumMember = 22,
    Struct = 23,
    TypeParameter = 26,
}

impl SymbolKind {
    /// The nearest among the kinds that every editor knows.
    fn older(self) -> Self {
        match self {
            Self::EnumMember => Self::Constant,
            Self::Struct | Self::TypeParameter => Self::Class,
            known => known,
        }
    }
}

struct OutlineSymbol {
    name: String,
    detail: &'static str,
    kind: SymbolKind,
    whole: Range,
    name_range: Range,
    children: Vec<OutlineSymbol>,
}

pub(super) fn symbols(question: &Question) -> Option<Value> {
    let (sources, file) = question.document.alone().filter(|_| !question.document.is_manifest)?;
    let page = Page::new(&sources, file, question.document.has_mark());
    let (module, _) = parse_module(file, page.text());
    let outline = module.declarations.iter().flat_map(|it| symbols_of(it, &module, page));
    Some(match question.editor.abilities.nests_symbols {
        true => outline.map(|it| it.nested(question)).collect(),
        false => outline.flat_map(|it| it.flat(question, None)).collect(),
    })
}

impl OutlineSymbol {
    /// The protocol's `DocumentSymbol`.
    fn nested(&self, question: &Question) -> Value {
        let mut symbol = json!({
            "name": self.name, "detail": self.detail, "kind": self.kind_number(question),
            "range": self.whole, "selectionRange": self.name_range,
        });
        if !self.children.is_empty() {
            symbol["children"] = self.children.iter().map(|it| it.nested(question)).collect();
        }
        symbol
    }

    /// A `SymbolInformation` for it, and then one for each of its children.
    fn flat(&self, question: &Question, container: Option<&str>) -> Vec<Value> {
        let mut symbol = json!({
            "name": self.name, "kind": self.kind_number(question),
            "location": { "uri": question.document.uri, "range": self.whole },
        });
        if let Some(container) = container {
            symbol["containerName"] = container.into();
        }
        let children = self.children.iter().flat_map(|it| it.flat(question, Some(&self.name)));
        [symbol].into_iter().chain(children).collect()
    }

    fn kind_number(&self, question: &Question) -> u8 {
        question.editor.abilities.symbol_kinds.choose(self.kind as u8, self.kind.older() as u8)
    }
}

fn symbols_of(declaration: &Declaration, module: &Module, page: Page) -> Vec<OutlineSymbol> {
    let symbol = |name: &Ident, detail: &'static str, kind: SymbolKind, whole: Span| {
        // Editors refuse a blank name, which a test's title or a name in backquotes can be.
        let shown =
            if name.name.trim().is_empty() { &page.text()[name.span.range()] } else { &name.name };
        let (whole, name_range) = (page.range(whole), page.range(name.span));
        OutlineSymbol { name: shown.to_owned(), detail, kind, whole, name_range, children: vec![] }
    };
    let only = |name, detail, kind| vec![symbol(name, detail, kind, declaration.span)];
    let kind_of = |it: &LetBinding| {
        if it.params.is_empty() { SymbolKind::Constant } else { SymbolKind::Function }
    };
    match &declaration.kind {
        DeclarationKind::Use { path, .. } => only(path, "use", SymbolKind::Module),
        DeclarationKind::Import { name, .. } => only(name, "import", SymbolKind::Interface),
        DeclarationKind::ImportType { name, .. } => {
            only(name, "import type", SymbolKind::TypeParameter)
        }
        DeclarationKind::Alias { exported, head, .. } => {
            only(&head.name, if *exported { "export alias" } else { "alias" }, SymbolKind::Struct)
        }
        DeclarationKind::Datatype { exported, head, variants, .. } => {
            let mut datatype =
                only(&head.name, if *exported { "export type" } else { "type" }, SymbolKind::Enum);
            let constructors = variants
                .iter()
                .map(|it| symbol(&it.name, "", SymbolKind::EnumMember, it.name.span));
            datatype[0].children = constructors.collect();
            datatype
        }
        DeclarationKind::Let { bindings, .. } => match &bindings[..] {
            [single] => only(&single.name, "let", kind_of(single)),
            several => {
                let whole = |it: &LetBinding| it.name.span.to(module.tree[it.body].span);
                several.iter().map(|it| symbol(&it.name, "let", kind_of(it), whole(it))).collect()
            }
        },
        DeclarationKind::Export { is_virtual, binding, .. } => only(
            &binding.name,
            if *is_virtual { "export virtual" } else { "export" },
            kind_of(binding),
        ),
        DeclarationKind::Test { title, .. } => only(title, "test", SymbolKind::Method),
    }
}
