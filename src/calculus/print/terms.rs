//! The term printer. It writes the fewest parentheses that keep the structure.

use rustc_hash::FxHashMap;

use super::{names, print_type};
use crate::calculus::grammar::Annotation;
use crate::calculus::{AnyTerm, Arm, Kind, Operation, Pattern, Rebinder, Term};
use crate::data::show_literal;
use crate::data::{Primitive, Shape};
use crate::diagnostic::{Name, limits};
use crate::stack;
use crate::syntax::tree::{Literal, Operator};
use crate::syntax::{quote_name, quote_string};

// How tightly a form binds. The binary operators' precedences lie between the first two.
const OPEN: u8 = 0;
const UNARY: u8 = 8;
const APPLICATION: u8 = 9;
const ATOM: u8 = 10;

pub(super) struct TermPrinter {
    text: String,
    respellings: FxHashMap<Name, Name>,
    /// The indentation, while line breaks are wanted.
    indent: Option<usize>,
}

impl TermPrinter {
    pub fn new(term: &Term, break_lines: bool) -> Self {
        let respellings = names::respellings(term);
        Self { text: String::new(), respellings, indent: break_lines.then_some(0) }
    }

    pub fn finish(mut self, term: &Term) -> String {
        self.term(term, OPEN);
        if self.is_full() {
            self.text.push_str(" ...");
        }
        self.text
    }

    /// A term that shares subterms can be exponentially longer in print than in memory.
    fn is_full(&self) -> bool {
        self.text.len() > limits::STRING_BYTES
    }

    fn put(&mut self, text: &str) {
        self.text.push_str(text);
    }

    /// A space, or a new line where lines are broken.
    fn line(&mut self) {
        match self.indent {
            Some(indent) => self.put(&format!("\n{:indent$}", "")),
            None => self.put(" "),
        }
    }

    fn indented(&mut self, indent: Option<usize>, write: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.indent, indent);
        write(self);
        self.indent = outer;
    }

    fn deeper(&self) -> Option<usize> {
        self.indent.map(|indent| indent + 2).filter(|&indent| indent < 20)
    }

    fn variable(&mut self, name: &Name) {
        self.text.push_str(self.respellings.get(name).unwrap_or(name));
    }

    fn annotation(&mut self, ty: &Annotation) {
        if let Some(ty) = ty {
            self.put(&format!(" : {}", print_type(ty)));
        }
    }

    fn commas<T>(&mut self, items: impl IntoIterator<Item = T>, write: impl Fn(&mut Self, T)) {
        for (index, item) in items.into_iter().enumerate() {
            self.put(if index == 0 { "" } else { ", " });
            write(self, item);
        }
    }

    fn enclosed(&mut self, open: &str, close: &str, write: impl FnOnce(&mut Self)) {
        self.put(open);
        write(self);
        self.put(close);
    }

    /// Writes a form of tightness `own` where `wanted` is needed.
    fn form(&mut self, own: u8, wanted: u8, write: impl FnOnce(&mut Self)) {
        if own < wanted { self.enclosed("(", ")", write) } else { write(self) }
    }

    fn term(&mut self, term: &Term, wanted: u8) {
        if self.is_full() {
            return;
        }
        stack::deep(|| match term.kind() {
            Kind::Variable(name) | Kind::Hoisted(name) => self.variable(name),
            Kind::Literal(literal) => self.literal(literal, wanted),
            Kind::Error => self.put("error"),
            Kind::Apply(function, argument) => self.application(function, argument, wanted),
            Kind::Unbound { unbinders, body } => self.enclosed("<<", ">>", |p| {
                p.commas(unbinders, |p, unbinder| {
                    p.variable(&unbinder.variable);
                    p.annotation(&unbinder.ty);
                    p.put(&format!(" => {}", quote_name(&unbinder.name)));
                });
                p.put(if unbinders.is_empty() { "|" } else { " |" });
                if let Kind::LetRec(..) = body.kind() {
                    p.line()
                } else {
                    p.put(" ")
                }
                p.term(body, OPEN);
            }),
            Kind::Operate(..) if bind_operands(term).is_some() => self.do_block(term),
            Kind::Operate(operation, operands) => self.operation(term, operation, operands, wanted),
            Kind::Match(subject, arms) => self.enclosed("match ", " end", |p| {
                p.term(subject, OPEN);
                p.put(" with");
                arms.iter().for_each(|arm| p.arm(arm));
            }),
            _ => self.form(OPEN, wanted, |p| p.open_form(term)),
        });
    }

    /// The forms that extend as far to the right as they can.
    fn open_form(&mut self, term: &Term) {
        match term.kind() {
            Kind::Lambda { param, ty, body } => {
                self.enclosed("\\", ". ", |p| {
                    p.variable(param);
                    p.annotation(ty);
                });
                self.indented(None, |p| p.term(body, OPEN));
            }
            Kind::Rebinding { param, ty, rebinders, body } => {
                self.enclosed("\\", ". ", |p| {
                    p.variable(param);
                    p.annotation(ty);
                    p.rebinders(rebinders);
                });
                self.term(body, OPEN);
            }
            Kind::If(condition, yes, no) => {
                self.enclosed("if ", " then ", |p| p.term(condition, OPEN));
                self.enclosed("", " else ", |p| p.term(yes, OPEN));
                self.term(no, OPEN);
            }
            Kind::Let(variable, value, body) => {
                self.binding("let ", variable, value);
                self.put(" in ");
                self.term(body, OPEN);
            }
            Kind::LetRec(bindings, body) => {
                for (index, (variable, value)) in bindings.iter().enumerate() {
                    self.binding(if index == 0 { "let rec " } else { "and " }, variable, value);
                    self.line();
                }
                self.put(if bindings.is_empty() { "" } else { "in " });
                self.term(body, OPEN);
            }
            _ => self.term(term, OPEN),
        }
    }

    fn binding(&mut self, keyword: &str, variable: &Name, value: &Term) {
        self.enclosed(keyword, " = ", |p| p.variable(variable));
        self.indented(self.deeper(), |p| p.term(value, OPEN));
    }

    fn rebinders(&mut self, rebinders: &[Rebinder]) {
        let indent = self.deeper().filter(|_| rebinders.len() > 2);
        self.indented(indent, |p| {
            p.put("[");
            for (index, rebinder) in rebinders.iter().enumerate() {
                p.put(if index == 0 { "" } else { "," });
                if index > 0 || indent.is_some() {
                    p.line();
                }
                p.put(&quote_name(&rebinder.name));
                p.annotation(&rebinder.ty);
                p.put(" => ");
                p.term(&rebinder.value, OPEN);
            }
            p.put("]");
        });
    }

    fn application(&mut self, function: &Term, argument: &Term, wanted: u8) {
        if let Kind::Rebinding { param, rebinders, .. } = function.kind()
            && param == Term::REBOUND
        {
            self.term(argument, ATOM);
            return self.rebinders(rebinders);
        }
        self.form(APPLICATION, wanted, |p| {
            match function.kind() {
                // Bare, the constructor would take the argument as one more field.
                Kind::Operate(Operation::Construct(Shape::Variant(_)), _) => {
                    p.enclosed("(", ")", |p| p.term(function, OPEN));
                }
                _ => p.term(function, APPLICATION),
            }
            p.put(" ");
            p.term(argument, ATOM);
        });
    }

    fn literal(&mut self, literal: &Literal, wanted: u8) {
        let text = show_literal(literal);
        self.form(if text.starts_with('-') { UNARY } else { ATOM }, wanted, |p| p.put(&text));
    }

    fn operation(&mut self, term: &Term, operation: &Operation, operands: &[Term], wanted: u8) {
        let operator = match operation {
            Operation::Arithmetic(arithmetic) => Operator::Arithmetic(*arithmetic),
            Operation::Compare(it) | Operation::Expect(it) => Operator::Compare(*it),
            Operation::Join => Operator::Join,
            Operation::Construct(Shape::Nil | Shape::Cons) => return self.list(term, wanted),
            Operation::Construct(shape) => return self.data(shape, operands, wanted, Self::term),
            Operation::Negate => return self.negation(&operands[0], wanted),
            Operation::Interpolate => return self.interpolation(operands),
            Operation::Field(label) => {
                self.term(&operands[0], ATOM);
                return self.put(&format!(".{}", quote_name(label)));
            }
            Operation::Update(labels) => {
                self.enclosed("{ ", " with ", |p| p.term(&operands[0], ATOM));
                return self.enclosed("", " }", |p| p.fields(labels, &operands[1..], Self::term));
            }
            Operation::Primitive(primitive) => {
                let name = Shape::Variant(format!("@{}", primitive.name()).into());
                return self.data(&name, operands, wanted, Self::term);
            }
        };
        let own = operator.precedence();
        self.form(own, wanted, |p| {
            p.term(&operands[0], own + u8::from(!matches!(operator, Operator::Arithmetic(_))));
            p.put(&format!(" {} ", operator.spelling()));
            p.term(&operands[1], own + u8::from(!operator.groups_right()));
        });
    }

    fn negation(&mut self, operand: &Term, wanted: u8) {
        self.form(UNARY, wanted, |p| match operand.kind() {
            // `-5` is one literal.
            Kind::Literal(_) => p.enclosed("-(", ")", |p| p.term(operand, OPEN)),
            _ => p.enclosed("-", "", |p| p.term(operand, APPLICATION)),
        });
    }

    fn list(&mut self, list: &Term, wanted: u8) {
        let (items, rest) = list.list_items();
        if rest.is_nil() {
            return self.enclosed("[", "]", |p| p.commas(items, |p, item| p.term(item, OPEN)));
        }
        let own = Operator::Cons.precedence();
        self.form(own, wanted, |p| {
            items.iter().for_each(|item| p.enclosed("", " :: ", |p| p.term(item, own + 1)));
            p.term(rest, own);
        });
    }

    fn interpolation(&mut self, parts: &[Term]) {
        // Two plain stretches in a row, or one alone, would read back as a single literal.
        let mut may_be_plain = parts.len() > 1;
        self.enclosed("\"", "\"", |p| {
            for part in parts {
                match part.kind() {
                    Kind::Literal(Literal::Str(text)) if may_be_plain && !text.is_empty() => {
                        let quoted = quote_string(text);
                        p.put(&quoted[1..quoted.len() - 1]);
                        may_be_plain = false;
                    }
                    _ => {
                        p.enclosed("${", "}", |p| p.term(part, OPEN));
                        may_be_plain = true;
                    }
                }
            }
        });
    }

    fn do_block(&mut self, mut rest: &Term) {
        self.put("do { ");
        loop {
            if let Some((action, variable, next)) = bind_operands(rest) {
                if variable != "_" {
                    self.enclosed("", " <- ", |p| p.variable(variable));
                }
                self.term(action, OPEN);
                rest = next;
            } else if let Kind::Let(variable, value, next) = rest.kind() {
                self.binding("let ", variable, value);
                rest = next;
            } else {
                return self.enclosed("", " }", |p| p.term(rest, OPEN));
            }
            self.put("; ");
        }
    }

    /// Data, with terms or with patterns as its fields.
    fn data<T>(&mut self, shape: &Shape, fields: &[T], wanted: u8, write: fn(&mut Self, &T, u8)) {
        match shape {
            Shape::Tuple => self.enclosed("(", ")", |p| p.commas(fields, |p, f| write(p, f, OPEN))),
            Shape::Nil => self.put("[]"),
            Shape::Cons => self.form(Operator::Cons.precedence(), wanted, |p| {
                p.enclosed("", " :: ", |p| write(p, &fields[0], UNARY));
                write(p, &fields[1], OPEN);
            }),
            Shape::Variant(name) if fields.is_empty() => self.put(name),
            Shape::Variant(name) => self.form(APPLICATION, wanted, |p| {
                p.put(name);
                fields.iter().for_each(|field| p.enclosed(" ", "", |p| write(p, field, ATOM)));
            }),
            Shape::Record(_) if fields.is_empty() => self.put("{}"),
            Shape::Record(labels) => self.enclosed("{ ", " }", |p| p.fields(labels, fields, write)),
        }
    }

    fn fields<T>(&mut self, labels: &[Name], values: &[T], write: fn(&mut Self, &T, u8)) {
        self.commas(labels.iter().zip(values), |p, (label, value)| {
            p.put(&format!("{} = ", quote_name(label)));
            write(p, value, OPEN);
        });
    }

    fn arm(&mut self, arm: &Arm) {
        self.put(" | ");
        self.pattern(&arm.pattern, OPEN);
        if let Some(guard) = &arm.guard {
            self.put(" if ");
            self.term(guard, OPEN + 1);
        }
        self.put(" -> ");
        self.term(&arm.body, OPEN);
    }

    fn pattern(&mut self, pattern: &Pattern, wanted: u8) {
        match pattern {
            Pattern::Wildcard => self.put("_"),
            Pattern::Variable(name) => self.variable(name),
            Pattern::Literal(literal) => self.literal(literal, wanted),
            Pattern::Data(shape, fields) => self.data(shape, fields, wanted, Self::pattern),
        }
    }
}

/// The parts of `do { variable <- action; next }`.
fn bind_operands(term: &Term) -> Option<(&Term, &Name, &Term)> {
    let Kind::Operate(Operation::Primitive(Primitive::Bind), operands) = term.kind() else {
        return None;
    };
    let Kind::Lambda { param, body, .. } = operands[1].kind() else { return None };
    Some((&operands[0], param, body))
}
