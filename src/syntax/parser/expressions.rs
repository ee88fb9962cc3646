//! Operators, application, and the forms that start with a keyword.

use super::{Parsed, Parser};
use crate::diagnostic::limits;
use crate::stack;
use crate::syntax::token::TokenKind;
use crate::syntax::tree::{
    Arithmetic, Comparison, ExprId, ExprKind, Ident, Let, LetBinding, Operator, TypeExpr,
    WrittenPattern,
};

type DefinitionHead = (Box<[WrittenPattern]>, Option<Box<TypeExpr>>);

impl Parser<'_> {
    /// An expression inside another, which counts towards the limit on nesting.
    pub(super) fn expression(&mut self) -> Parsed<ExprId> {
        if self.expression_nesting > limits::EXPRESSION_NESTING {
            return Err(self.too_deep("this expression", limits::EXPRESSION_NESTING));
        }
        self.expression_nesting += 1;
        let parsed = self.tail_expression();
        self.expression_nesting -= 1;
        parsed
    }

    /// The expression after `in`, `else` or a lambda's dot. It does not count towards the limit on
    /// nesting, so that long chains of `let` or `else if` are allowed.
    pub(super) fn tail_expression(&mut self) -> Parsed<ExprId> {
        self.operators(0)
    }

    /// Precedence climbing: parses operands joined by operators of at least `min_precedence`.
    fn operators(&mut self, min_precedence: u8) -> Parsed<ExprId> {
        stack::deep(|| {
            let start = self.span();
            let mut left = self.operand()?;
            while let Some(operator) =
                self.operator().filter(|op| op.precedence() >= min_precedence)
            {
                self.advance();
                let right =
                    self.operators(operator.precedence() + u8::from(!operator.groups_right()))?;
                left = self.node(ExprKind::Binary(operator, left, right), start);
                if let (Operator::Compare(_), Some(Operator::Compare(_))) =
                    (operator, self.operator())
                {
                    let error = self.error_at(self.span(), "comparisons do not chain");
                    return Err(self.fail(error.help("write `a < b && b < c`")));
                }
            }
            Ok(left)
        })
    }

    fn operator(&self) -> Option<Operator> {
        Some(match self.kind() {
            TokenKind::Pipe => Operator::Pipe,
            TokenKind::OrOr => Operator::Or,
            TokenKind::AndAnd => Operator::And,
            TokenKind::EqualEqual => Operator::Compare(Comparison::Equal),
            TokenKind::NotEqual => Operator::Compare(Comparison::NotEqual),
            TokenKind::Less => Operator::Compare(Comparison::Less),
            TokenKind::LessEqual => Operator::Compare(Comparison::LessEqual),
            TokenKind::Greater => Operator::Compare(Comparison::Greater),
            TokenKind::GreaterEqual => Operator::Compare(Comparison::GreaterEqual),
            TokenKind::ColonColon => Operator::Cons,
            TokenKind::PlusPlus => Operator::Join,
            TokenKind::Plus => Operator::Arithmetic(Arithmetic::Add),
            TokenKind::Minus => Operator::Arithmetic(Arithmetic::Subtract),
            TokenKind::Star => Operator::Arithmetic(Arithmetic::Multiply),
            TokenKind::Slash => Operator::Arithmetic(Arithmetic::Divide),
            TokenKind::Percent => Operator::Arithmetic(Arithmetic::Remainder),
            _ => return None,
        })
    }

    fn operand(&mut self) -> Parsed<ExprId> {
        let start = self.span();
        let kind = match self.kind() {
            TokenKind::Backslash => return self.lambda(),
            TokenKind::Minus => {
                self.advance();
                if self.kind() == TokenKind::Minus && self.is_adjacent(0) {
                    return Err(self.expected("an expression"));
                }
                ExprKind::Negate(stack::deep(|| self.operand())?)
            }
            TokenKind::Let => {
                let definition = self.let_before_in()?;
                ExprKind::Let(Box::new(definition), self.tail_expression()?)
            }
            TokenKind::If => {
                self.advance();
                let condition = self.expression()?;
                self.close(TokenKind::Then, start)?;
                let consequence = self.expression()?;
                self.close(TokenKind::Else, start)?;
                ExprKind::If(condition, consequence, self.tail_expression()?)
            }
            _ => return self.application(),
        };
        Ok(self.node(kind, start))
    }

    fn application(&mut self) -> Parsed<ExprId> {
        let start = self.span();
        let function = self.postfixed()?;
        if !self.at_atom() && self.kind() != TokenKind::Backslash {
            return Ok(function);
        }
        let first = self.arguments.len();
        let parsed = self.push_arguments();
        let arguments = self.arguments.drain(first..).collect();
        parsed.map(|()| self.node(ExprKind::Apply(function, arguments), start))
    }

    fn push_arguments(&mut self) -> Parsed<()> {
        while self.at_atom() {
            let argument = self.postfixed()?;
            self.arguments.push(argument);
        }
        if self.kind() == TokenKind::Backslash {
            let argument = self.lambda()?;
            self.arguments.push(argument);
        }
        Ok(())
    }

    /// Parses `let ... in`. In a module, a `let` at the start of a line that has no `in` is
    /// probably the next declaration. The error is then reported as a missing expression before it.
    fn let_before_in(&mut self) -> Parsed<Let> {
        let (start, position, errors) = (self.span(), self.position, self.errors.len());
        let parsed = self
            .local_let()
            .and_then(|definition| self.close(TokenKind::In, start).map(|()| definition));
        if parsed.is_err() && self.is_module && self.line_before(start).is_empty() {
            self.position = position;
            self.errors.truncate(errors);
            let error = self.unexpected("an expression");
            return Err(self.fail(error.note("this `let` has no `in`, so it starts a declaration")));
        }
        parsed
    }

    pub(super) fn local_let(&mut self) -> Parsed<Let> {
        self.advance();
        if self.eat(TokenKind::Rec) {
            let mut bindings = vec![self.binding()?];
            while self.eat(TokenKind::And) {
                bindings.push(self.binding()?);
            }
            self.reject_duplicates("`let rec`", bindings.iter().map(|binding| &binding.name));
            return Ok(Let::Recursive(bindings));
        }
        let is_named = match self.kind() {
            TokenKind::Lower => {
                !matches!(self.ahead(1).kind, TokenKind::ColonColon | TokenKind::Dot)
            }
            kind => kind.is_keyword(),
        };
        if is_named {
            return Ok(Let::Named(self.binding()?));
        }
        let pattern = self.whole_pattern()?;
        self.expect(TokenKind::Equals)?;
        Ok(Let::Pattern(pattern, self.expression()?))
    }

    fn binding(&mut self) -> Parsed<LetBinding> {
        let name = self.variable()?;
        self.definition(name, Self::expression)
    }

    /// The rest of a definition after its name.
    pub(super) fn definition(
        &mut self,
        name: Ident,
        body: impl FnOnce(&mut Self) -> Parsed<ExprId>,
    ) -> Parsed<LetBinding> {
        let (params, result) = self.definition_head()?;
        self.equals_of_definition()?;
        Ok(LetBinding { name, params, result, body: body(self)? })
    }

    /// The parameters, and the type of the result.
    pub(super) fn definition_head(&mut self) -> Parsed<DefinitionHead> {
        let mut params = Vec::with_capacity(self.at_pattern().into());
        while self.at_pattern() {
            params.push(self.pattern_atom()?);
        }
        self.reject_duplicate_variables("list of parameters", &params);
        let result = if self.eat(TokenKind::Colon) { Some(self.ty()?.into()) } else { None };
        Ok((params.into(), result))
    }

    pub(super) fn equals_of_definition(&mut self) -> Parsed<()> {
        if !self.eat(TokenKind::Equals) {
            let advice = "a definition is written `f (a : Int) (b : Int) : Int = body`";
            return Err(self.fail(self.unexpected("`=`").help(advice)));
        }
        Ok(())
    }

    pub(super) fn reject_duplicate_variables(&mut self, what: &str, patterns: &[WrittenPattern]) {
        let variables: Vec<_> = patterns.iter().flat_map(WrittenPattern::variables).collect();
        if variables.len() > 1 {
            self.reject_duplicates(what, &variables);
        }
    }
}
