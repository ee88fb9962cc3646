//! One source file, type-checked again to record the type and scope of each expression.

use std::sync::Arc;

use indexmap::IndexSet;

use crate::diagnostic::{FileId, Name, Span};
use crate::link::{InstanceId, Link, PartId, UnitId};
use crate::lsp::analysis::Analysis;
use crate::module::{Interface, examine};
use crate::syntax::parse_module;
use crate::syntax::tree::{Declaration, DeclarationKind, Ident, Module, PatternKind};
use crate::types::{Findings, Scope, Type, TypeDef};

pub(in crate::lsp) struct Examined<'a> {
    pub link: &'a Link,
    pub file: FileId,
    pub unit: UnitId,
    /// Each copy that the manifest makes of the file.
    pub parts: Vec<PartId>,
    pub declared: Arc<Interface>,
    pub module: Module,
    pub scope: Scope,
    pub findings: Findings,
}

impl<'a> Examined<'a> {
    pub fn new(analysis: &'a Analysis, file: FileId) -> Option<Self> {
        Self::with_tree(
            analysis,
            file,
            parse_module(file, &analysis.linked.sources().get(file).text).0,
        )
    }

    /// Examines another tree in the file's place. It must declare the same types.
    pub fn with_tree(analysis: &'a Analysis, file: FileId, module: Module) -> Option<Self> {
        let (unit, link) = (analysis.unit_of(file)?, &analysis.linked.link);
        let (declared, imports) = analysis.linked.compiled.context_of(unit);
        let (scope, findings, _) = examine(file, &module, &declared, imports);
        let parts =
            analysis.parts().filter(|&part| link.instances.part(part).unit == unit).collect();
        Some(Self { link, file, unit, parts, declared, module, scope, findings })
    }

    /// The module that a `use` names, or what replaces it if there is none.
    pub fn used_module(&self, name: &Name) -> Option<InstanceId> {
        let replacement =
            || self.parts.iter().find_map(|&part| self.link.wiring.replacement_of(part, name));
        self.link.instances.find_used(name).or_else(replacement)
    }

    pub fn declaration_around(&self, span: Span) -> Option<&Declaration> {
        self.module.declarations.iter().rfind(|declaration| declaration.span.start <= span.start)
    }

    /// A type as this file would write it.
    pub fn spell(&self, ty: &Type) -> String {
        ty.show(&|index| self.scope.types[index as usize].name.clone())
    }

    /// An inferred type. The checker letters type variables through the whole file, so they start
    /// again from `a` in the declaration around `span`. Those in its head keep their names.
    pub fn spell_inferred(&self, ty: &Type, span: Span) -> String {
        let declaration = variables_in(ty).next().and_then(|_| self.declaration_around(span));
        let Some(declaration) = declaration else { return self.spell(ty) };
        let written: Vec<_> = self.types_in_head(declaration).flat_map(variables_in).collect();
        let is_inside = |inner: Span| declaration.span.range().contains(&(inner.start as usize));
        let bound = self.findings.variables.iter().filter(|variable| is_inside(variable.span));
        let inferred = bound.map(|variable| &variable.ty).chain([ty]).flat_map(variables_in);
        let inferred: IndexSet<Name> =
            inferred.filter(|name| !written.contains(name)).cloned().collect();
        let letters = ('a'..='z').map(|letter| Name::from_iter([letter]));
        let names = letters.chain((1..).map(|number| format!("t{number}").into()));
        let fresh = names.filter(|name| !written.contains(&name)).map(Type::Variable);
        let (old, new): (Vec<_>, Vec<_>) = inferred.into_iter().zip(fresh).unzip();
        self.spell(ty.instantiate(&old, &new).as_ref().unwrap_or(ty))
    }

    fn types_in_head(&self, declaration: &Declaration) -> impl Iterator<Item = &Type> {
        let bindings = match &declaration.kind {
            DeclarationKind::Let { bindings, .. } => &bindings[..],
            DeclarationKind::Export { binding, .. } => std::slice::from_ref(binding),
            _ => &[],
        };
        let params = bindings.iter().flat_map(|binding| &binding.params).filter_map(|param| {
            match &param.kind {
                PatternKind::Annotated(_, ty) => Some(&**ty),
                _ => None,
            }
        });
        let written = params.chain(bindings.iter().flat_map(|binding| binding.result.as_deref()));
        written.filter_map(|ty| self.findings.annotation(ty.span))
    }
}

fn variables_in(ty: &Type) -> impl Iterator<Item = &Name> {
    ty.parts().filter_map(|part| if let Type::Variable(name) = part { Some(name) } else { None })
}

/// The names that a declaration introduces, apart from constructors, each with the other variable
/// that `as` gives it.
pub(in crate::lsp) fn declared_names(declaration: &Declaration) -> Vec<(&Ident, Option<&Ident>)> {
    match &declaration.kind {
        DeclarationKind::Use { .. } | DeclarationKind::Test { .. } => vec![],
        DeclarationKind::Import { name, variable, .. } => vec![(name, variable.as_ref())],
        DeclarationKind::Export { binding, variable, .. } => {
            vec![(&binding.name, variable.as_ref())]
        }
        DeclarationKind::Let { bindings, .. } => {
            bindings.iter().map(|binding| (&binding.name, None)).collect()
        }
        DeclarationKind::ImportType { name, .. } => vec![(name, None)],
        DeclarationKind::Datatype { head, .. } | DeclarationKind::Alias { head, .. } => {
            vec![(&head.name, None)]
        }
    }
}

/// The type, as a function, of a constructor of the datatype at `index` in `types`.
pub(in crate::lsp) fn constructor_type(types: &[TypeDef], index: u32, name: &str) -> Option<Type> {
    let datatype = types.get(index as usize)?;
    let fields =
        datatype.constructors().iter().find(|constructor| constructor.name == name)?.fields.iter();
    Some(
        fields
            .rfold(datatype.applied(index), |result, field| Type::function(field.clone(), result)),
    )
}
