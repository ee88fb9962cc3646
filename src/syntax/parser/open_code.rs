//! The paper's constructs: lambdas, rebinding lambdas, unbound terms and rebindings.

use super::{Parsed, Parser};
use crate::syntax::is_identifier;
use crate::syntax::token::TokenKind;
use crate::syntax::tree::{
    Expr, ExprId, ExprKind, Ident, OpenCodeName, OpenedPath, PatternKind, RebindingLambda,
    TypeExpr, UseRebinder, WrittenPattern, WrittenRebinder, WrittenUnbinder,
};

impl Parser<'_> {
    /// `\x y. e`, `\x : T. e`, `\z[X => e]. e` or `\z : T[X => e]. e`.
    pub(super) fn lambda(&mut self) -> Parsed<ExprId> {
        let start = self.advance();
        let mut params = vec![self.pattern_atom()?];
        while self.at_pattern() && self.kind() != TokenKind::LeftBracket {
            params.push(self.pattern_atom()?);
        }
        let mut ty = None;
        if params.len() == 1 && self.eat(TokenKind::Colon) {
            ty = Some(self.type_before_dot()?);
        }
        let rebinders = match self.kind() {
            TokenKind::LeftBracket => Some(self.rebinders()?),
            _ => None,
        };
        if self.kind() == TokenKind::Colon {
            let advice =
                "with several parameters, each type goes in parentheses: `\\(x : Int) y. e`";
            return Err(self.fail(self.unexpected("`.`").help(advice)));
        }
        self.expect(TokenKind::Dot)?;
        self.reject_duplicate_variables("list of parameters", &params);
        let mut body = self.tail_expression()?;
        let last = params.remove(params.len() - 1);
        match (rebinders, ty) {
            (Some(rebinders), ty) => {
                let from = if params.is_empty() { start } else { last.span };
                let (param, ty) = self.rebinding_parameter(last, ty)?;
                let lambda = Box::new(RebindingLambda { param, ty, rebinders, body });
                body = self.node(ExprKind::RebindingLambda(lambda), from);
            }
            (None, Some(ty)) => {
                let span = last.span.to(ty.span);
                let kind = PatternKind::Annotated(Box::new(last), Box::new(ty));
                params.push(WrittenPattern { kind, span });
            }
            (None, None) => params.push(last),
        }
        Ok(if params.is_empty() {
            body
        } else {
            self.node(ExprKind::Lambda(params.into(), body), start)
        })
    }

    fn rebinding_parameter(
        &mut self,
        pattern: WrittenPattern,
        ty: Option<TypeExpr>,
    ) -> Parsed<(Ident, Option<TypeExpr>)> {
        match pattern.kind {
            PatternKind::Variable(name) => Ok((Ident { name, span: pattern.span }, ty)),
            PatternKind::Wildcard => Ok((Ident { name: "_".into(), span: pattern.span }, ty)),
            PatternKind::Annotated(inner, written) if ty.is_none() => {
                self.rebinding_parameter(*inner, Some(*written))
            }
            _ => {
                let error = self.error_at(pattern.span, "a rebinding lambda takes a variable");
                Err(self.fail(error.help("write it like `\\z[X => 1]. z`")))
            }
        }
    }

    /// `[X => e, Y : T => e]`.
    pub(super) fn rebinders(&mut self) -> Parsed<Vec<WrittenRebinder>> {
        let opening = self.advance();
        let maps =
            matches!(self.ahead(1).kind, TokenKind::MapsTo | TokenKind::Colon | TokenKind::Equals);
        if !maps
            && !self.at_spread()
            && !matches!(self.kind(), TokenKind::RightBracket | TokenKind::EndOfFile)
        {
            let error = self
                .error_at(opening, "a `[` directly after a term starts a rebinding, `[X => 1]`")
                .help("to pass a list, put a space before it: `f [1]`")
                .help("to take an item from a list, use `get` from `std/list`");
            return Err(self.fail(error));
        }
        let rebinders = self.separated(opening, TokenKind::RightBracket, |parser| {
            if parser.at_spread() {
                return parser.spread();
            }
            let name = parser.name()?;
            let ty = parser.annotation_and_arrow()?;
            Ok(WrittenRebinder { name, ty, value: parser.expression()? })
        })?;
        let is_named = |rebinder: &&WrittenRebinder| {
            !matches!(self.tree[rebinder.value].kind, ExprKind::Spread(_))
        };
        let names: Vec<_> =
            rebinders.iter().filter(is_named).map(|rebinder| &rebinder.name).collect();
        self.reject_duplicates("rebinding map", names);
        Ok(rebinders)
    }

    pub(super) fn at_spread(&self) -> bool {
        self.kind() == TokenKind::Dot && self.ahead(1).kind == TokenKind::Dot && self.is_adjacent(1)
    }

    fn spread(&mut self) -> Parsed<WrittenRebinder> {
        let span = self.advance().to(self.advance());
        let source = self.expression()?;
        let value = self.node(ExprKind::Spread(source), span);
        Ok(WrittenRebinder { name: Ident { name: "..".into(), span }, ty: None, value })
    }

    /// Lists each `<<use m>>` in [`Tree::opened`](crate::syntax::tree::Tree::opened). Where one is
    /// used as `<<use m>>[...].x`, records its rebinders and `x` in its request.
    pub(super) fn record_open_modules(&mut self) {
        if !self.has_open_modules {
            return;
        }
        let exprs = &mut self.tree.exprs;
        let is_opened = |id: &ExprId| matches!(exprs[id.0 as usize].kind, ExprKind::OpenModule(_));
        self.tree.opened = (0..exprs.len() as u32).map(ExprId).filter(is_opened).collect();
        for index in 0..exprs.len() {
            if let ExprKind::Dotted(owner, label) = &exprs[index].kind
                && let ExprKind::Rebind(code, _) = exprs[without_parentheses(exprs, *owner)].kind
                && let (code, label) = (without_parentheses(exprs, code), label.name.clone())
                && let ExprKind::OpenModule(opened) = &mut exprs[code].kind
            {
                opened.request.selected = Some(label);
            } else if let ExprKind::Rebind(code, written) = &exprs[index].kind
                && let (code, rebinders) =
                    (without_parentheses(exprs, *code), use_rebinders(exprs, written))
                && let ExprKind::OpenModule(opened) = &mut exprs[code].kind
            {
                opened.request.rebinders = rebinders;
            }
        }
    }

    /// `<<x => X, y : T => Y | e>>`, or `<<use m>>`.
    pub(super) fn unbound_term(&mut self) -> Parsed<ExprKind> {
        let opening = self.advance();
        if self.eat(TokenKind::Use) {
            let path = self.module_path()?;
            self.close(TokenKind::RightAngle, opening)?;
            self.has_open_modules = true;
            return Ok(ExprKind::OpenModule(Box::new(OpenedPath {
                path,
                request: OpenCodeName::default(),
            })));
        }
        let unbinders = self.separated(opening, TokenKind::Bar, |parser| {
            let variable = parser.variable()?;
            let ty = parser.annotation_and_arrow()?;
            Ok(WrittenUnbinder { variable, ty, name: parser.name()? })
        })?;
        self.reject_duplicates("unbinding map", unbinders.iter().map(|u| &u.variable));
        let body = self.expression()?;
        self.close(TokenKind::RightAngle, opening)?;
        Ok(ExprKind::Unbound(unbinders.into(), body))
    }

    fn annotation_and_arrow(&mut self) -> Parsed<Option<TypeExpr>> {
        let ty = if self.eat(TokenKind::Colon) { Some(self.ty()?) } else { None };
        self.expect(TokenKind::MapsTo)?;
        Ok(ty)
    }
}

/// The position of the expression inside any parentheses.
fn without_parentheses(exprs: &[Expr], mut id: ExprId) -> usize {
    while let ExprKind::Parenthesized(inner) = exprs[id.0 as usize].kind {
        id = inner;
    }
    id.0 as usize
}

/// The rebinders that could replace a `use`, as far as syntax tells.
fn use_rebinders(exprs: &[Expr], written: &[WrittenRebinder]) -> Vec<UseRebinder> {
    let candidate = |rebinder: &WrittenRebinder| {
        let value = &exprs[without_parentheses(exprs, rebinder.value)].kind;
        let is_no_record = matches!(
            value,
            ExprKind::Literal(_)
                | ExprKind::Interpolated(_)
                | ExprKind::List(_)
                | ExprKind::Tuple(_)
                | ExprKind::Lambda(..)
        );
        let alias = &rebinder.name.name;
        (is_identifier(alias) && !is_no_record)
            .then(|| UseRebinder { alias: alias.clone(), module: value.as_variable().cloned() })
    };
    written.iter().filter_map(candidate).collect()
}
