//! The outline of a source file.

use serde_json::{Value, json};

use super::DocumentRequest;
use crate::diagnostic::Span;
use crate::lsp::editor::PositionMap;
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
    /// The closest kind in the protocol's first version, which every editor knows.
    fn older(self) -> Self {
        match self {
            Self::EnumMember => Self::Constant,
            Self::Struct | Self::TypeParameter => Self::Class,
            known => known,
        }
    }
}

struct Symbol {
    name: String,
    detail: &'static str,
    kind: SymbolKind,
    whole: Range,
    name_range: Range,
    children: Vec<Symbol>,
}

pub(super) fn symbols(request: &DocumentRequest) -> Option<Value> {
    let (sources, file) = request.document.as_source().filter(|_| !request.document.is_manifest)?;
    let positions = PositionMap::new(&sources, file, request.document.has_bom());
    let (module, _) = parse_module(file, positions.text());
    let outline = module
        .declarations
        .iter()
        .flat_map(|declaration| symbols_of(declaration, &module, positions));
    Some(match request.editor.capabilities.nests_symbols {
        true => outline.map(|symbol| symbol.nested(request)).collect(),
        false => outline.flat_map(|symbol| symbol.flat(request, None)).collect(),
    })
}

impl Symbol {
    /// The protocol's `DocumentSymbol`.
    fn nested(&self, request: &DocumentRequest) -> Value {
        let mut symbol = json!({
            "name": self.name, "detail": self.detail, "kind": self.kind_number(request),
            "range": self.whole, "selectionRange": self.name_range,
        });
        if !self.children.is_empty() {
            symbol["children"] = self.children.iter().map(|child| child.nested(request)).collect();
        }
        symbol
    }

    /// A `SymbolInformation` for it, and then one for each of its children.
    fn flat(&self, request: &DocumentRequest, container: Option<&str>) -> Vec<Value> {
        let mut symbol = json!({
            "name": self.name, "kind": self.kind_number(request),
            "location": { "uri": request.document.uri, "range": self.whole },
        });
        if let Some(container) = container {
            symbol["containerName"] = container.into();
        }
        let children = self.children.iter().flat_map(|child| child.flat(request, Some(&self.name)));
        [symbol].into_iter().chain(children).collect()
    }

    fn kind_number(&self, request: &DocumentRequest) -> u8 {
        request.editor.capabilities.symbol_kinds.choose(self.kind as u8, self.kind.older() as u8)
    }
}

fn symbols_of(declaration: &Declaration, module: &Module, positions: PositionMap) -> Vec<Symbol> {
    let symbol = |name: &Ident, detail: &'static str, kind: SymbolKind, whole: Span| {
        // Editors refuse a blank name, which a test's title or a name in backquotes can be.
        let shown = if name.name.trim().is_empty() {
            &positions.text()[name.span.range()]
        } else {
            &name.name
        };
        let (whole, name_range) = (positions.range(whole), positions.range(name.span));
        Symbol { name: shown.to_owned(), detail, kind, whole, name_range, children: vec![] }
    };
    let only = |name, detail, kind| vec![symbol(name, detail, kind, declaration.span)];
    let kind_of = |binding: &LetBinding| {
        if binding.params.is_empty() { SymbolKind::Constant } else { SymbolKind::Function }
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
            let constructors = variants.iter().map(|variant| {
                symbol(&variant.name, "", SymbolKind::EnumMember, variant.name.span)
            });
            datatype[0].children = constructors.collect();
            datatype
        }
        DeclarationKind::Let { bindings, .. } => match &bindings[..] {
            [single] => only(&single.name, "let", kind_of(single)),
            several => {
                let whole =
                    |binding: &LetBinding| binding.name.span.to(module.tree[binding.body].span);
                several
                    .iter()
                    .map(|binding| symbol(&binding.name, "let", kind_of(binding), whole(binding)))
                    .collect()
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
