//! Every name that a source file writes, and what it refers to.

use rustc_hash::FxHashMap;

use super::{Examined, declared_names};
use crate::diagnostic::{Name, Span};
use crate::syntax::tree::{
    Declaration, DeclarationKind, ExprId, ExprKind, Ident, Let, LetBinding, Path, PatternKind,
    StatementKind, TypeExpr, TypeKind, WrittenPattern,
};
use crate::types::{Member, builtin};

#[derive(Clone, PartialEq, Eq, Hash)]
pub(in crate::lsp) enum Referent {
    /// What the file itself declares or binds at this span.
    Own(Span),
    Member {
        module: Name,
        name: Name,
        sort: Sort,
    },
    Module(Name),
    /// A record's field, whose type is that of this expression.
    Field(ExprId),
    BuiltInType,
}

/// Each holds a position in the file's scope: among its used values, or among its types.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::lsp) enum Sort {
    Value(u32),
    Type(u32),
    Constructor(u32),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum NameSort {
    Values,
    Types,
    Constructors,
}

impl NameSort {
    fn pick(self, member: &Member) -> Option<Sort> {
        match self {
            Self::Values => member.value.map(Sort::Value),
            Self::Types => member.ty.map(Sort::Type),
            Self::Constructors => member.constructor.map(|it| Sort::Constructor(it.ty)),
        }
    }
}

impl Examined<'_> {
    pub fn occurrences(&self) -> Vec<(Span, Referent)> {
        self.search().found
    }

    /// Each variable that is a record's label too, as in `{ a }`.
    pub fn shorthands(&self) -> Vec<Span> {
        self.search().shorthands
    }

    fn search(&self) -> OccurrenceFinder<'_> {
        let (top_level, aliases, shorthands) = Default::default();
        let mut finder =
            OccurrenceFinder { file: self, top_level, aliases, shorthands, found: vec![] };
        self.module.declarations.iter().for_each(|it| finder.announce(it));
        self.module.declarations.iter().for_each(|it| finder.declaration(it));
        for variable in &self.findings.variables {
            finder
                .found
                .push((variable.span, finder.bound_at(variable.same_as.unwrap_or(variable.span))));
        }
        finder.expressions();
        finder
    }
}

struct OccurrenceFinder<'a> {
    file: &'a Examined<'a>,
    top_level: FxHashMap<(NameSort, Name), Span>,
    /// From the variable after an `as` to the name before it. The two count as one thing.
    aliases: FxHashMap<Span, Span>,
    shorthands: Vec<Span>,
    found: Vec<(Span, Referent)>,
}

impl OccurrenceFinder<'_> {
    fn bound_at(&self, span: Span) -> Referent {
        Referent::Own(self.aliases.get(&span).copied().unwrap_or(span))
    }

    fn announce(&mut self, declaration: &Declaration) {
        let mut declare = |namespace, name: &Ident, known_as: &Ident| {
            self.top_level.insert((namespace, known_as.name.clone()), name.span);
            self.aliases.insert(known_as.span, name.span);
            self.found.push((name.span, Referent::Own(name.span)));
        };
        let namespace = match &declaration.kind {
            DeclarationKind::Datatype { variants, .. } => {
                variants.iter().for_each(|it| declare(NameSort::Constructors, &it.name, &it.name));
                NameSort::Types
            }
            DeclarationKind::ImportType { .. } | DeclarationKind::Alias { .. } => NameSort::Types,
            _ => NameSort::Values,
        };
        for (name, variable) in declared_names(declaration) {
            declare(namespace, name, variable.unwrap_or(name));
        }
    }

    fn declaration(&mut self, declaration: &Declaration) {
        match &declaration.kind {
            DeclarationKind::Use { path, alias, exposing, .. } => {
                for used in self.file.declared.uses.iter().filter(|it| it.span == path.span) {
                    let names = [path].into_iter().chain(alias);
                    self.found
                        .extend(names.map(|it| (it.span, Referent::Module(used.module.clone()))));
                }
                for name in exposing {
                    let namespaces = [NameSort::Values, NameSort::Types, NameSort::Constructors];
                    namespaces
                        .into_iter()
                        .for_each(|it| _ = self.exposed(it, &name.name, name.span));
                }
            }
            DeclarationKind::Import { ty, .. } | DeclarationKind::Alias { ty, .. } => self.ty(ty),
            DeclarationKind::Datatype { variants, .. } => {
                variants.iter().flat_map(|it| &it.fields).for_each(|field| self.ty(field));
            }
            DeclarationKind::Let { bindings, .. } => {
                bindings.iter().for_each(|it| self.binding(it))
            }
            DeclarationKind::Export { binding, .. } => self.binding(binding),
            DeclarationKind::ImportType { .. } | DeclarationKind::Test { .. } => {}
        }
    }

    /// Goes backwards, so that parents come before their children. What was parsed of a broken body
    /// was never checked, and so it borrows the scope of the `Invalid` node that follows it.
    fn expressions(&mut self) {
        let (file, tree) = (self.file, &self.file.module.tree);
        let (mut checked, mut module_alias) = (ExprId(0), None);
        for id in (0..tree.exprs.len() as u32).rev().map(ExprId) {
            if file.findings.type_of(id).is_some() {
                checked = id;
            }
            let span = tree[id].span;
            match &tree[id].kind {
                _ if module_alias == Some(id) => {}
                ExprKind::Variable(name) => {
                    match file.findings.scope_of(checked).find(|it| it.name == *name) {
                        Some(variable) => self.found.push((span, self.bound_at(variable.span))),
                        None => match self.module_alone(name) {
                            Some(module) => self.found.push((span, Referent::Module(module))),
                            None => self.unqualified(NameSort::Values, name, span),
                        },
                    }
                }
                ExprKind::OpenModule(opened) => {
                    let used = file.scope.modules.get(&opened.alias());
                    self.found.extend(
                        used.map(|it| (opened.path.span, Referent::Module(it.path.clone()))),
                    );
                }
                ExprKind::Constructor(name) => {
                    if !self.exposed(NameSort::Values, name, span) {
                        self.unqualified(NameSort::Constructors, name, span);
                    }
                }
                ExprKind::Dotted(owner, label) => match &tree[*owner].kind {
                    // The checker gives no type to a word that it takes for a module.
                    ExprKind::Variable(name) | ExprKind::Constructor(name)
                        if file.findings.type_of(*owner).is_none()
                            && file.scope.modules.contains_key(name) =>
                    {
                        module_alias = Some(*owner);
                        let alias = Ident { name: name.clone(), span: tree[*owner].span };
                        self.qualified(&[NameSort::Values, NameSort::Constructors], &alias, label);
                    }
                    _ => self.found.push((label.span, Referent::Field(id))),
                },
                ExprKind::Record(fields) | ExprKind::Update(_, fields) => {
                    for (label, value) in fields {
                        match label.span == tree[*value].span {
                            true => self.shorthands.push(label.span),
                            false => self.found.push((label.span, Referent::Field(*value))),
                        }
                    }
                }
                other => self.patterns_and_types_in(other),
            }
        }
    }

    /// The module that a word stands for as a record.
    fn module_alone(&self, name: &Name) -> Option<Name> {
        let used = self.file.scope.modules.get(name)?;
        used.outputs.is_some().then(|| used.path.clone())
    }

    fn patterns_and_types_in(&mut self, expr: &ExprKind) {
        match expr {
            ExprKind::Annotated(_, ty) => self.ty(ty),
            ExprKind::Lambda(params, _) => params.iter().for_each(|it| self.pattern(it)),
            ExprKind::RebindingLambda(lambda) => {
                let rebinders = lambda.rebinders.iter().flat_map(|it| &it.ty);
                lambda.ty.iter().chain(rebinders).for_each(|ty| self.ty(ty));
            }
            ExprKind::Unbound(map, _) => {
                map.iter().flat_map(|it| &it.ty).for_each(|ty| self.ty(ty))
            }
            ExprKind::Rebind(_, map) => map.iter().flat_map(|it| &it.ty).for_each(|ty| self.ty(ty)),
            ExprKind::Let(definition, _) => self.local(definition),
            ExprKind::Match(_, arms) => arms.iter().for_each(|arm| self.pattern(&arm.pattern)),
            ExprKind::Do(statements, _) => statements.iter().for_each(|it| match &it.kind {
                StatementKind::Perform(receiver, _) => {
                    receiver.iter().for_each(|it| self.pattern(it))
                }
                StatementKind::Try(receiver, _) => self.pattern(receiver),
                StatementKind::Let(definition) => self.local(definition),
            }),
            _ => {}
        }
    }

    fn local(&mut self, definition: &Let) {
        match definition {
            Let::Named(binding) => self.binding(binding),
            Let::Pattern(pattern, _) => self.pattern(pattern),
            Let::Recursive(bindings) => bindings.iter().for_each(|it| self.binding(it)),
        }
    }

    fn binding(&mut self, binding: &LetBinding) {
        binding.params.iter().for_each(|param| self.pattern(param));
        binding.result.iter().for_each(|ty| self.ty(ty));
    }

    fn pattern(&mut self, pattern: &WrittenPattern) {
        match &pattern.kind {
            PatternKind::Wildcard | PatternKind::Variable(_) | PatternKind::Literal(_) => {}
            PatternKind::Constructor(path, items) => {
                self.path(NameSort::Constructors, path);
                items.iter().for_each(|it| self.pattern(it));
            }
            PatternKind::As(named) => self.pattern(&named.inner),
            PatternKind::Prefix(_, rest) => self.pattern(rest),
            PatternKind::Tuple(items) | PatternKind::List(items) | PatternKind::Or(items) => {
                items.iter().for_each(|it| self.pattern(it));
            }
            PatternKind::Cons(head, tail) => {
                [head, tail].into_iter().for_each(|it| self.pattern(it))
            }
            PatternKind::Record(fields) => fields.iter().for_each(|(label, it)| {
                self.shorthands.extend((label.span == it.span).then_some(it.span));
                self.pattern(it);
            }),
            PatternKind::Annotated(inner, ty) => {
                self.pattern(inner);
                self.ty(ty);
            }
        }
    }

    fn ty(&mut self, ty: &TypeExpr) {
        match &ty.kind {
            TypeKind::Variable(_) => {}
            TypeKind::Named(path, arguments) => {
                self.path(NameSort::Types, path);
                arguments.iter().for_each(|it| self.ty(it));
            }
            TypeKind::Function(param, result) => {
                [param, result].into_iter().for_each(|it| self.ty(it))
            }
            TypeKind::Tuple(items) => items.iter().for_each(|it| self.ty(it)),
            TypeKind::Record(fields) => fields.iter().for_each(|(_, it)| self.ty(it)),
            TypeKind::Code(names, result) => {
                names.iter().for_each(|(_, it)| self.ty(it));
                self.ty(result);
            }
        }
    }

    fn path(&mut self, namespace: NameSort, Path { module, name }: &Path) {
        match module {
            Some(alias) => self.qualified(&[namespace], alias, name),
            None => self.unqualified(namespace, &name.name, name.span),
        }
    }

    fn qualified(&mut self, namespaces: &[NameSort], alias: &Ident, name: &Ident) {
        let Some(used) = self.file.scope.modules.get(&alias.name) else { return };
        self.found.push((alias.span, Referent::Module(used.path.clone())));
        let member = used.members.get(&name.name);
        if let Some(sort) = namespaces.iter().find_map(|it| it.pick(member?)) {
            let referent =
                Referent::Member { module: used.path.clone(), name: name.name.clone(), sort };
            self.found.push((name.span, referent));
        }
    }

    fn unqualified(&mut self, namespace: NameSort, name: &Name, span: Span) {
        if let Some(&own) = self.top_level.get(&(namespace, name.clone())) {
            self.found.push((span, Referent::Own(own)));
        } else if namespace == NameSort::Types && builtin(name).is_some() {
            self.found.push((span, Referent::BuiltInType));
        } else {
            self.exposed(namespace, name, span);
        }
    }

    /// False if no `use` exposes such a name.
    fn exposed(&mut self, namespace: NameSort, name: &Name, span: Span) -> bool {
        let (uses, scope) = (&self.file.declared.uses, &self.file.scope);
        let listing =
            uses.iter().find(|used| used.exposing.iter().any(|ident| ident.name == *name));
        let by_type = scope.modules_of_constructors.get(name);
        let by_type = by_type.filter(|_| namespace == NameSort::Constructors);
        let module = by_type.or(listing.map(|used| &used.module));
        let sort = scope.unqualified.get(name).and_then(|member| namespace.pick(member));
        let Some((module, sort)) = module.zip(sort) else { return false };
        self.found
            .push((span, Referent::Member { module: module.clone(), name: name.clone(), sort }));
        true
    }
}
