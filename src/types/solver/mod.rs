//! Types during inference: Hindley-Milner with levels, extended with the paper's subtyping.
//!
//! Types are nodes in a union-find graph. Subtyping changes only which names open code may need,
//! and otherwise two related types have the same shape. So each constraint is solved at once, as in
//! unification. When a variable is related to open code, it becomes a [`flexible`] code type, whose
//! set of names later constraints can still change. A fully annotated term creates no variables, so
//! it is judged by the paper's rules alone.
//!
//! [`relate`] unifies and subtypes. [`schemes`] generalizes, instantiates, and converts to and from
//! finished types. [`explain`] words a mismatch.

mod explain;
mod flexible;
mod relate;
mod schemes;

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

pub(crate) use explain::explain_subtyping;
use flexible::Flexible;
pub(super) use relate::{Mismatch, Problem};
pub(super) use schemes::VariableNames;

use super::Head;
use crate::diagnostic::Name;

/// A node of the [`Solver`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Ty(u32);

impl Ty {
    pub const UNKNOWN: Ty = Ty(0);
    pub const INT: Ty = Ty(1);
    pub const FLOAT: Ty = Ty(2);
    pub const BOOL: Ty = Ty(3);
    pub const STR: Ty = Ty(4);
}

/// What a variable may stand for.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Class {
    Any,
    /// `Int` or `Float`.
    Number,
    /// `Str` or a list.
    Joinable,
    /// A record with at least these fields.
    Fields(BTreeMap<Name, Ty>),
}

#[derive(Clone, Debug)]
enum Node {
    /// The type of an expression whose error has been reported. It is compatible with every type.
    Unknown,
    /// Solved: the same as another node.
    Link(Ty),
    /// `level` counts the `let`s around the outermost place that can see the variable.
    Variable {
        level: u32,
        class: Class,
    },
    /// A variable that the user wrote. It equals only itself.
    Rigid {
        level: u32,
        name: Name,
    },
    Flexible(Box<Flexible>),
    /// A type constructor, applied to a range of [`Solver::arguments`]. A ground node holds no
    /// variable, so most walks can stop at it.
    Apply {
        head: Head,
        arguments: (u32, u32),
        is_ground: bool,
    },
}

/// The level of a quantified variable.
const GENERIC: u32 = u32::MAX;

/// The steps that the solver may take for one definition, besides an allowance for each expression.
/// Inference is exponential in the worst case, and ordinary programs need far less.
const FUEL: i64 = 4_000_000;

pub(super) struct Solver {
    nodes: Vec<Node>,
    arguments: Vec<Ty>,
    level: u32,
    fuel: i64,
    /// For each node, the last walk that visited it.
    marks: Vec<u32>,
    walk: u32,
    /// The expansion of each alias without parameters, by its position in the table of types.
    expanded_aliases: FxHashMap<u32, Ty>,
}

impl Solver {
    pub fn new() -> Self {
        let atom = |head| Node::Apply { head, arguments: (0, 0), is_ground: true };
        let atoms = [Head::Int, Head::Float, Head::Bool, Head::Str].map(atom);
        Self {
            nodes: [Node::Unknown].into_iter().chain(atoms).collect(),
            arguments: vec![],
            level: 0,
            fuel: FUEL,
            marks: vec![],
            walk: 0,
            expanded_aliases: FxHashMap::default(),
        }
    }

    pub fn refuel(&mut self) {
        self.fuel = FUEL;
    }

    pub fn add_fuel(&mut self, fuel: i64) {
        if !self.is_exhausted() {
            self.fuel += fuel;
        }
    }

    pub fn is_exhausted(&self) -> bool {
        self.fuel < 0
    }

    /// False once the fuel has run out, after which every walk ends at once.
    fn spend_fuel(&mut self) -> bool {
        self.fuel -= 1;
        !self.is_exhausted()
    }

    fn add(&mut self, node: Node) -> Ty {
        self.nodes.push(node);
        Ty(self.nodes.len() as u32 - 1)
    }

    fn node(&self, ty: Ty) -> &Node {
        &self.nodes[ty.0 as usize]
    }

    fn node_mut(&mut self, ty: Ty) -> &mut Node {
        &mut self.nodes[ty.0 as usize]
    }

    /// Finds the node that `ty` stands for, with path compression.
    pub fn resolve(&mut self, mut ty: Ty) -> Ty {
        let mut root = ty;
        while let Node::Link(next) = self.node(root) {
            root = *next;
        }
        while let Node::Link(next) = self.node_mut(ty) {
            ty = std::mem::replace(next, root);
        }
        root
    }

    pub fn fresh(&mut self) -> Ty {
        self.constrained(Class::Any)
    }

    pub fn constrained(&mut self, class: Class) -> Ty {
        self.add(Node::Variable { level: self.level, class })
    }

    pub fn rigid(&mut self, name: Name) -> Ty {
        self.add(Node::Rigid { level: self.level, name })
    }

    pub fn apply(&mut self, head: Head, arguments: &[Ty]) -> Ty {
        match head {
            Head::Int => return Ty::INT,
            Head::Float => return Ty::FLOAT,
            Head::Bool => return Ty::BOOL,
            Head::Str => return Ty::STR,
            _ => {}
        }
        let first = self.arguments.len() as u32;
        let mut is_ground = true;
        for &argument in arguments {
            let argument = self.resolve(argument);
            is_ground &= self.is_ground(argument);
            self.arguments.push(argument);
        }
        self.add(Node::Apply { head, arguments: (first, self.arguments.len() as u32), is_ground })
    }

    pub fn function(&mut self, param: Ty, result: Ty) -> Ty {
        self.apply(Head::Function, &[param, result])
    }

    /// The type of open code, from its name context and its result.
    pub fn code(&mut self, context: &BTreeMap<Name, Ty>, result: Ty) -> Ty {
        let arguments: Vec<Ty> = context.values().copied().chain([result]).collect();
        self.apply(Head::Code(context.keys().cloned().collect()), &arguments)
    }

    fn is_ground(&self, ty: Ty) -> bool {
        matches!(self.node(ty), Node::Unknown | Node::Apply { is_ground: true, .. })
    }

    /// The head and the arguments, if the type is known that far.
    pub fn parts(&mut self, ty: Ty) -> Option<(&Head, &[Ty])> {
        let ty = self.resolve(ty);
        let Node::Apply { head, arguments: (first, end), .. } = self.node(ty) else {
            return None;
        };
        Some((head, &self.arguments[*first as usize..*end as usize]))
    }

    pub fn as_function(&mut self, ty: Ty) -> Option<(Ty, Ty)> {
        match self.parts(ty)? {
            (Head::Function, &[param, result]) => Some((param, result)),
            _ => None,
        }
    }

    /// The type of a field of a record, or of a name that open code needs.
    pub fn labelled(&mut self, ty: Ty, label: &Name) -> Option<Ty> {
        let (Head::Record(labels) | Head::Code(labels), types) = self.parts(ty)? else {
            return None;
        };
        labels.binary_search(label).ok().map(|index| types[index])
    }

    /// The types directly inside a resolved node.
    fn children(&self, ty: Ty) -> Vec<Ty> {
        match self.node(ty) {
            Node::Apply { arguments: (first, end), .. } => {
                self.arguments[*first as usize..*end as usize].to_vec()
            }
            Node::Variable { class: Class::Fields(fields), .. } => {
                fields.values().copied().collect()
            }
            Node::Flexible(code) => code.children().collect(),
            _ => vec![],
        }
    }

    /// Visits once each node inside `roots` that is not ground, until `visit` fails.
    fn each_non_ground_node<E>(
        &mut self,
        roots: &[Ty],
        mut visit: impl FnMut(&mut Self, Ty) -> Result<(), E>,
    ) -> Result<(), E> {
        if roots.iter().all(|&root| self.is_ground(root)) {
            return Ok(());
        }
        self.walk += 1;
        let mut pending = roots.to_vec();
        while let Some(ty) = pending.pop().filter(|_| self.spend_fuel()) {
            let ty = self.resolve(ty);
            self.marks.resize(self.nodes.len(), 0);
            if self.is_ground(ty) || self.marks[ty.0 as usize] == self.walk {
                continue;
            }
            self.marks[ty.0 as usize] = self.walk;
            visit(self, ty)?;
            let ty = self.resolve(ty);
            pending.extend(self.children(ty));
        }
        Ok(())
    }
}
