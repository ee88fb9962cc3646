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

pub(super) struct Printer {
    text: String,
    respellings: FxHashMap<Name, Name>,
    /// The indentation, while line breaks are wanted.
    indent: Option<usize>,
}

impl Printer {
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

    /// Whether the output has reached its limit. A term that shares subterms can be exponentially
    /// longer in print than in memory.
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

    /// Writes a form of precedence `own`, in parentheses if its context needs the higher precedence
    /// `wanted`.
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
            Kind::Unbound { unbinders, body } => self.enclosed("<<", ">>", |printer| {
                printer.commas(unbinders, |printer, unbinder| {
                    printer.variable(&unbinder.variable);
                    printer.annotation(&unbinder.ty);
                    printer.put(&format!(" => {}", quote_name(&unbinder.name)));
                });
                printer.put(if unbinders.is_empty() { "|" } else { " |" });
                if let Kind::LetRec(..) = body.kind() {
                    printer.line()
                } else {
                    printer.put(" ")
                }
                printer.term(body, OPEN);
            }),
            Kind::Operate(..) if bind_operands(term).is_some() => self.do_block(term),
            Kind::Operate(operation, operands) => self.operation(term, operation, operands, wanted),
            Kind::Match(subject, arms) => self.enclosed("match ", " end", |printer| {
                printer.term(subject, OPEN);
                printer.put(" with");
                arms.iter().for_each(|arm| printer.arm(arm));
            }),
            _ => self.form(OPEN, wanted, |printer| printer.open_form(term)),
        });
    }

    /// The forms that extend as far to the right as they can.
    fn open_form(&mut self, term: &Term) {
        match term.kind() {
            Kind::Lambda { param, ty, body } => {
                self.enclosed("\\", ". ", |printer| {
                    printer.variable(param);
                    printer.annotation(ty);
                });
                self.indented(None, |printer| printer.term(body, OPEN));
            }
            Kind::Rebinding { param, ty, rebinders, body } => {
                self.enclosed("\\", ". ", |printer| {
                    printer.variable(param);
                    printer.annotation(ty);
                    printer.rebinders(rebinders);
                });
                self.term(body, OPEN);
            }
            Kind::If(condition, yes, no) => {
                self.enclosed("if ", " then ", |printer| printer.term(condition, OPEN));
                self.enclosed("", " else ", |printer| printer.term(yes, OPEN));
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
        self.enclosed(keyword, " = ", |printer| printer.variable(variable));
        self.indented(self.deeper(), |printer| printer.term(value, OPEN));
    }

    fn rebinders(&mut self, rebinders: &[Rebinder]) {
        let indent = self.deeper().filter(|_| rebinders.len() > 2);
        self.indented(indent, |printer| {
            printer.put("[");
            for (index, rebinder) in rebinders.iter().enumerate() {
                printer.put(if index == 0 { "" } else { "," });
                if index > 0 || indent.is_some() {
                    printer.line();
                }
                printer.put(&quote_name(&rebinder.name));
                printer.annotation(&rebinder.ty);
                printer.put(" => ");
                printer.term(&rebinder.value, OPEN);
            }
            printer.put("]");
        });
    }

    fn application(&mut self, function: &Term, argument: &Term, wanted: u8) {
        if let Kind::Rebinding { param, rebinders, .. } = function.kind()
            && param == Term::REBOUND
        {
            self.term(argument, ATOM);
            return self.rebinders(rebinders);
        }
        self.form(APPLICATION, wanted, |printer| {
            match function.kind() {
                // Without parentheses, the constructor would take the argument as one more field.
                Kind::Operate(Operation::Construct(Shape::Variant(_)), _) => {
                    printer.enclosed("(", ")", |printer| printer.term(function, OPEN));
                }
                _ => printer.term(function, APPLICATION),
            }
            printer.put(" ");
            printer.term(argument, ATOM);
        });
    }

    fn literal(&mut self, literal: &Literal, wanted: u8) {
        let text = show_literal(literal);
        self.form(if text.starts_with('-') { UNARY } else { ATOM }, wanted, |printer| {
            printer.put(&text)
        });
    }

    fn operation(&mut self, term: &Term, operation: &Operation, operands: &[Term], wanted: u8) {
        let operator = match operation {
            Operation::Arithmetic(arithmetic) => Operator::Arithmetic(*arithmetic),
            Operation::Compare(comparison) | Operation::Expect(comparison) => {
                Operator::Compare(*comparison)
            }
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
                self.enclosed("{ ", " with ", |printer| printer.term(&operands[0], ATOM));
                return self.enclosed("", " }", |printer| {
                    printer.fields(labels, &operands[1..], Self::term)
                });
            }
            Operation::Primitive(primitive) => {
                let name = Shape::Variant(format!("@{}", primitive.name()).into());
                return self.data(&name, operands, wanted, Self::term);
            }
        };
        let own = operator.precedence();
        self.form(own, wanted, |printer| {
            printer
                .term(&operands[0], own + u8::from(!matches!(operator, Operator::Arithmetic(_))));
            printer.put(&format!(" {} ", operator.spelling()));
            printer.term(&operands[1], own + u8::from(!operator.groups_right()));
        });
    }

    fn negation(&mut self, operand: &Term, wanted: u8) {
        self.form(UNARY, wanted, |printer| match operand.kind() {
            // `-5` would be read back as one literal, not as a negation.
            Kind::Literal(_) => printer.enclosed("-(", ")", |printer| printer.term(operand, OPEN)),
            _ => printer.enclosed("-", "", |printer| printer.term(operand, APPLICATION)),
        });
    }

    fn list(&mut self, list: &Term, wanted: u8) {
        let (items, rest) = list.list_items();
        if rest.is_nil() {
            return self.enclosed("[", "]", |printer| {
                printer.commas(items, |printer, item| printer.term(item, OPEN))
            });
        }
        let own = Operator::Cons.precedence();
        self.form(own, wanted, |printer| {
            items.iter().for_each(|item| {
                printer.enclosed("", " :: ", |printer| printer.term(item, own + 1))
            });
            printer.term(rest, own);
        });
    }

    fn interpolation(&mut self, parts: &[Term]) {
        // Two plain stretches in a row, or one alone, would read back as a single literal.
        let mut may_be_plain = parts.len() > 1;
        self.enclosed("\"", "\"", |printer| {
            for part in parts {
                match part.kind() {
                    Kind::Literal(Literal::Str(text)) if may_be_plain && !text.is_empty() => {
                        let quoted = quote_string(text);
                        printer.put(&quoted[1..quoted.len() - 1]);
                        may_be_plain = false;
                    }
                    _ => {
                        printer.enclosed("${", "}", |printer| printer.term(part, OPEN));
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
                    self.enclosed("", " <- ", |printer| printer.variable(variable));
                }
                self.term(action, OPEN);
                rest = next;
            } else if let Kind::Let(variable, value, next) = rest.kind() {
                self.binding("let ", variable, value);
                rest = next;
            } else {
                return self.enclosed("", " }", |printer| printer.term(rest, OPEN));
            }
            self.put("; ");
        }
    }

    /// Data, with terms or with patterns as its fields.
    fn data<T>(&mut self, shape: &Shape, fields: &[T], wanted: u8, write: fn(&mut Self, &T, u8)) {
        match shape {
            Shape::Tuple => self.enclosed("(", ")", |printer| {
                printer.commas(fields, |printer, f| write(printer, f, OPEN))
            }),
            Shape::Nil => self.put("[]"),
            Shape::Cons => self.form(Operator::Cons.precedence(), wanted, |printer| {
                printer.enclosed("", " :: ", |printer| write(printer, &fields[0], UNARY));
                write(printer, &fields[1], OPEN);
            }),
            Shape::Variant(name) if fields.is_empty() => self.put(name),
            Shape::Variant(name) => self.form(APPLICATION, wanted, |printer| {
                printer.put(name);
                fields.iter().for_each(|field| {
                    printer.enclosed(" ", "", |printer| write(printer, field, ATOM))
                });
            }),
            Shape::Record(_) if fields.is_empty() => self.put("{}"),
            Shape::Record(labels) => {
                self.enclosed("{ ", " }", |printer| printer.fields(labels, fields, write))
            }
        }
    }

    fn fields<T>(&mut self, labels: &[Name], values: &[T], write: fn(&mut Self, &T, u8)) {
        self.commas(labels.iter().zip(values), |printer, (label, value)| {
            printer.put(&format!("{} = ", quote_name(label)));
            write(printer, value, OPEN);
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
