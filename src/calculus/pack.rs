//! A term as a few bytes for each node, which is how compiled code waits until it is run.
//!
//! Subterms come before the node that holds them, so unpacking is one loop over a stack. A node is
//! a tag, what the tag needs, and its span as a step from the span before. The commonest forms have
//! tags of their own, and serde writes any other with its subterms left out.

use super::{Arena, ArenaKind, ArenaTerm, Kind, Operation, Symbol};
use crate::diagnostic::{Span, limits};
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

const OPERATORS: [Arithmetic; 5] = {
    use Arithmetic::*;
    [Add, Subtract, Multiply, Divide, Remainder]
};
const COMPARISONS: [Comparison; 6] = {
    use Comparison::*;
    [Equal, NotEqual, Less, LessEqual, Greater, GreaterEqual]
};

/// Appends the term to `bytes`, and gives the number of its nodes.
pub(super) fn pack(term: ArenaTerm, bytes: &mut Vec<u8>) -> u32 {
    let mut packer = Packer { bytes, nodes: 0, last_start: 0 };
    packer.term(term);
    packer.nodes
}

struct Packer<'b> {
    bytes: &'b mut Vec<u8>,
    nodes: u32,
    last_start: u32,
}

impl Packer<'_> {
    fn term(&mut self, term: ArenaTerm) {
        match *term.kind() {
            Kind::Variable(variable) => self.node(&[], VARIABLE, variable.0.into()),
            Kind::Literal(Literal::Int(n)) => self.node(&[], INT, zigzag(n)),
            Kind::Lambda { param, body, .. } => self.node(&[body], LAMBDA, param.0.into()),
            Kind::Apply(function, argument) => self.node(&[function, argument], APPLY, 0),
            Kind::If(condition, yes, no) => self.node(&[condition, yes, no], IF, 0),
            Kind::Let(variable, value, body) => self.node(&[value, body], LET, variable.0.into()),
            Kind::Operate(Operation::Arithmetic(operator), ref sides) => {
                self.node(sides, ARITHMETIC, operator as u64)
            }
            Kind::Operate(Operation::Compare(comparison), ref sides) => {
                self.node(sides, COMPARE, comparison as u64)
            }
            _ => self.other(term.kind()),
        }
        let Span { start, end } = term.span();
        self.number(zigzag(i64::from(start) - i64::from(self.last_start)));
        self.number((end - start).into());
        (self.nodes, self.last_start) = (self.nodes + 1, start);
    }

    #[inline(always)]
    fn node(&mut self, subterms: &[ArenaTerm], tag: u8, number: u64) {
        if !subterms.is_empty() {
            limits::deep(|| subterms.iter().for_each(|&subterm| self.term(subterm)));
        }
        self.bytes.push(tag);
        self.number(number);
    }

    fn other(&mut self, kind: &ArenaKind) {
        let mut subterms = Vec::new();
        let shell: Kind<Placeholder, Symbol> = kind.map(
            |&subterm| {
                subterms.push(subterm);
                Placeholder::default()
            },
            |&symbol| symbol,
        );
        self.node(&subterms, OTHER, subterms.len() as u64);
        postcard::to_io(&shell, &mut *self.bytes).expect("a vector takes every write");
    }

    /// Seven bits to a byte, the least first.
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
    while let Some(&tag) = rest.split_off_first() {
        let number = take_number(&mut rest)?;
        let symbol = || (number < symbols.into()).then_some(Symbol(number as u32));
        let mut binary = |operation| Some(Kind::Operate(operation, pop::<2>(&mut stack)?.into()));
        let kind = match tag {
            VARIABLE => Kind::Variable(symbol()?),
            INT => Kind::Literal(Literal::Int(unzigzag(number))),
            LAMBDA => Kind::Lambda { param: symbol()?, ty: None, body: stack.pop()? },
            APPLY => pop(&mut stack).map(|[function, argument]| Kind::Apply(function, argument))?,
            IF => pop(&mut stack).map(|[condition, yes, no]| Kind::If(condition, yes, no))?,
            LET => {
                pop(&mut stack).and_then(|[value, body]| Some(Kind::Let(symbol()?, value, body)))?
            }
            ARITHMETIC => binary(Operation::Arithmetic(*OPERATORS.get(number as usize)?))?,
            COMPARE => binary(Operation::Compare(*COMPARISONS.get(number as usize)?))?,
            _ => take_other(&mut rest, &mut stack, number as usize, symbols, arena)?,
        };
        start = start.wrapping_add(unzigzag(take_number(&mut rest)?) as u32);
        let end = start.saturating_add(take_number(&mut rest)? as u32);
        stack.push(arena.add(kind, Span { start, end }));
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
    let (mut subterms, mut is_sound) = (stack.drain(stack.len().checked_sub(subterms)?..), true);
    let kind = shell.map(
        |_| subterms.next().unwrap_or_else(|| arena.add(Kind::Error, Span::default())),
        |&symbol| {
            is_sound &= symbol.0 < symbols;
            symbol
        },
    );
    (is_sound && kind.is_well_formed()).then_some(kind)
}

/// Takes a byte, so that a damaged count of subterms runs out of input and not out of time.
type Placeholder = bool;

#[inline(always)]
fn pop<'a, const N: usize>(stack: &mut Vec<ArenaTerm<'a>>) -> Option<[ArenaTerm<'a>; N]> {
    let last = *stack.last_chunk()?;
    stack.truncate(stack.len() - N);
    Some(last)
}

#[inline(always)]
fn take_number(rest: &mut &[u8]) -> Option<u64> {
    let (mut number, mut shift) = (0, 0);
    loop {
        let byte = *rest.split_off_first()?;
        number |= u64::from(byte & 0x7F).wrapping_shl(shift);
        if byte < 0x80 {
            return Some(number);
        }
        shift = shift.wrapping_add(7);
    }
}

/// Interleaves the negative numbers with the others, so that all small ones are short.
fn zigzag(n: i64) -> u64 {
    (n << 1 ^ n >> 63) as u64
}

fn unzigzag(number: u64) -> i64 {
    (number >> 1) as i64 ^ -((number & 1) as i64)
}
