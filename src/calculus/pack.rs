//! A compact encoding of terms, a few bytes for each node. Compiled code is kept in this form until
//! it runs.
//!
//! Nodes are in post-order, so unpacking is one loop over a stack. A node is three LEB128 numbers:
//! a tag combined with an operand, the start of its span relative to the previous node's, and the
//! length of its span. The commonest forms have their own tags. Any other form has the tag `OTHER`,
//! and is followed by its serde encoding with placeholders for its subterms.

use super::{Arena, ArenaKind, ArenaTerm, Kind, Operation, Symbol};
use crate::diagnostic::Span;
use crate::stack;
use crate::syntax::tree::{Arithmetic, Comparison, Literal};

const OTHER: u8 = 0;
const VARIABLE: u8 = 1;
const INT: u8 = 2;
const LAMBDA: u8 = 3;
const APPLY: u8 = 4;
const IF: u8 = 5;
const LET: u8 = 6;
const ARITHMETIC: u8 = 7;
const COMPARE: u8 = 8;
const TAG_BITS: u32 = 4;

const OPERATORS: [Arithmetic; 5] = {
    use Arithmetic::*;
    [Add, Subtract, Multiply, Divide, Remainder]
};
const COMPARISONS: [Comparison; 6] = {
    use Comparison::*;
    [Equal, NotEqual, Less, LessEqual, Greater, GreaterEqual]
};

/// Appends the term to `bytes`, and counts its nodes and the applications among them.
pub(super) fn pack(term: ArenaTerm, bytes: &mut Vec<u8>) -> (u32, u32) {
    let mut packer = Packer { bytes, nodes: 0, applications: 0, last_start: 0 };
    packer.term(term);
    (packer.nodes, packer.applications)
}

struct Packer<'b> {
    bytes: &'b mut Vec<u8>,
    nodes: u32,
    applications: u32,
    last_start: u32,
}

impl Packer<'_> {
    fn term(&mut self, term: ArenaTerm) {
        let mut node =
            |subterms: &[_], tag, operand| self.node(subterms, tag, operand, term.span());
        match *term.kind() {
            Kind::Variable(variable) => node(&[], VARIABLE, variable.0),
            Kind::Literal(Literal::Int(n)) if let Ok(n) = n.try_into() => node(&[], INT, n),
            Kind::Lambda { param, body, .. } => node(&[body], LAMBDA, param.0),
            Kind::Apply(function, argument) => node(&[function, argument], APPLY, 0),
            Kind::If(condition, yes, no) => node(&[condition, yes, no], IF, 0),
            Kind::Let(variable, value, body) => node(&[value, body], LET, variable.0),
            Kind::Operate(Operation::Arithmetic(operator), ref sides) => {
                node(sides, ARITHMETIC, operator as u32)
            }
            Kind::Operate(Operation::Compare(comparison), ref sides) => {
                node(sides, COMPARE, comparison as u32)
            }
            _ => self.other(term),
        }
    }

    fn node(&mut self, subterms: &[ArenaTerm], tag: u8, operand: u32, span: Span) {
        if !subterms.is_empty() {
            stack::deep(|| subterms.iter().for_each(|&subterm| self.term(subterm)));
        }
        self.number(u64::from(operand) << TAG_BITS | u64::from(tag));
        self.number(zigzag(i64::from(span.start) - i64::from(self.last_start)));
        self.number((span.end - span.start).into());
        self.applications += u32::from(tag == APPLY);
        (self.nodes, self.last_start) = (self.nodes + 1, span.start);
    }

    #[inline(never)]
    fn other(&mut self, term: ArenaTerm) {
        let mut subterms = Vec::new();
        let set_aside = |&subterm: &_| {
            subterms.push(subterm);
            Placeholder::default()
        };
        let shell = term.kind().map(set_aside, |&symbol| symbol);
        self.node(&subterms, OTHER, subterms.len() as u32, term.span());
        postcard::to_io(&shell, &mut *self.bytes).expect("a vector takes every write");
    }

    /// Writes an unsigned LEB128 number.
    #[inline(always)]
    fn number(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.bytes.push(number as u8);
    }
}

/// `None` unless the bytes are a well-formed term whose symbols are all below `symbols`.
pub(super) fn unpack<'a>(
    bytes: &[u8],
    symbols: u32,
    arena: &'a Arena<'a>,
) -> Option<ArenaTerm<'a>> {
    let (mut rest, mut stack, mut start) = (bytes, Vec::with_capacity(16), 0_u32);
    while !rest.is_empty() {
        let head = take_number(&mut rest)?;
        let (tag, operand) = (head as u8 & ((1 << TAG_BITS) - 1), (head >> TAG_BITS) as u32);
        start = start.wrapping_add(unzigzag(take_number(&mut rest)?) as u32);
        let span = Span { start, end: start.saturating_add(take_number(&mut rest)? as u32) };
        let symbol = (operand < symbols).then_some(Symbol(operand));
        // Each arm adds its own node, so that it is built in place and not copied there.
        let term = match tag {
            VARIABLE => arena.add(Kind::Variable(symbol?), span),
            INT => arena.add(Kind::Literal(Literal::Int(operand.into())), span),
            LAMBDA => {
                arena.add(Kind::Lambda { param: symbol?, ty: None, body: stack.pop()? }, span)
            }
            APPLY => {
                pop(&mut stack).map(|[f, argument]| arena.add(Kind::Apply(f, argument), span))?
            }
            IF => {
                pop(&mut stack).map(|[test, yes, no]| arena.add(Kind::If(test, yes, no), span))?
            }
            LET => {
                let [value, body] = pop(&mut stack)?;
                arena.add(Kind::Let(symbol?, value, body), span)
            }
            ARITHMETIC | COMPARE => {
                let sides = pop::<2>(&mut stack)?.into();
                let operation = match tag {
                    ARITHMETIC => Operation::Arithmetic(*OPERATORS.get(operand as usize)?),
                    _ => Operation::Compare(*COMPARISONS.get(operand as usize)?),
                };
                arena.add(Kind::Operate(operation, sides), span)
            }
            _ => arena
                .add(take_other(&mut rest, &mut stack, operand as usize, symbols, arena)?, span),
        };
        stack.push(term);
    }
    stack.pop()
}

#[inline(never)]
fn take_other<'a>(
    rest: &mut &[u8],
    stack: &mut Vec<ArenaTerm<'a>>,
    subterms: usize,
    symbols: u32,
    arena: &'a Arena<'a>,
) -> Option<ArenaKind<'a>> {
    let shell: Kind<Placeholder, Symbol>;
    (shell, *rest) = postcard::take_from_bytes(rest).ok()?;
    let (mut subterms, mut symbols_exist) =
        (stack.drain(stack.len().checked_sub(subterms)?..), true);
    let kind = shell.map(
        |_| subterms.next().unwrap_or_else(|| arena.add(Kind::Error, Span::default())),
        |&symbol| {
            symbols_exist &= symbol.0 < symbols;
            symbol
        },
    );
    (symbols_exist && kind.is_well_formed()).then_some(kind)
}

/// Stands for a subterm in a serde encoding. Unlike `()` it takes a byte, so a damaged count of
/// subterms reaches the end of the input and cannot loop for long.
type Placeholder = bool;

#[inline(always)]
fn pop<'a, const N: usize>(stack: &mut Vec<ArenaTerm<'a>>) -> Option<[ArenaTerm<'a>; N]> {
    let last = *stack.last_chunk()?;
    stack.truncate(stack.len() - N);
    Some(last)
}

#[inline(always)]
fn take_number(rest: &mut &[u8]) -> Option<u64> {
    let mut byte = *rest.split_off_first()?;
    let (mut number, mut shift) = (u64::from(byte & 0x7F), 0_u32);
    while byte >= 0x80 {
        (byte, shift) = (*rest.split_off_first()?, shift.wrapping_add(7));
        number |= u64::from(byte & 0x7F).wrapping_shl(shift);
    }
    Some(number)
}

/// Interleaves the negative numbers with the others, so that all small ones are short.
fn zigzag(n: i64) -> u64 {
    (n << 1 ^ n >> 63) as u64
}

fn unzigzag(number: u64) -> i64 {
    (number >> 1) as i64 ^ -((number & 1) as i64)
}
