//! Generalization and instantiation, and conversion between a finished [`Type`] and the solver's
//! [`Ty`].

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Class, GENERIC, Node, Solver, Ty};
use crate::diagnostic::{Name, limits};
use crate::stack;
use crate::types::{Head, Type, TypeDef, TypeDefKind};

/// The letters given to variables, kept so that two types in one message agree.
#[derive(Default)]
pub(crate) struct VariableNames {
    letters: FxHashMap<Ty, Name>,
    taken: FxHashSet<Name>,
    nodes_left: usize,
    /// Whether some part was too large to write out.
    pub is_partial: bool,
}

impl Solver {
    pub fn enter_let(&mut self) {
        self.level += 1;
    }

    pub fn leave_let(&mut self) {
        self.level -= 1;
    }

    /// Quantifies the variables in `ty` that belong to the `let` that was just left, and returns
    /// whether there were any. That `let`'s flexible code types become fixed.
    pub fn generalize(&mut self, ty: Ty) -> bool {
        let (outer, mut is_generic) = (self.level, false);
        let Ok(()) = self.each_non_ground_node::<std::convert::Infallible>(&[ty], |solver, ty| {
            match solver.node_mut(ty) {
                Node::Variable { level, .. } | Node::Rigid { level, .. } if *level > outer => {
                    *level = GENERIC;
                    is_generic = true;
                }
                Node::Flexible(code) if code.level > outer => {
                    let (context, result) = code.best_type();
                    *solver.node_mut(ty) = Node::Link(solver.code(&context, result));
                }
                _ => {}
            }
            Ok(())
        });
        is_generic
    }

    /// A copy of a generalized type with fresh variables.
    pub fn instantiate(&mut self, ty: Ty) -> Ty {
        self.copy(ty, &mut FxHashMap::default())
    }

    fn copy(&mut self, ty: Ty, copies: &mut FxHashMap<Ty, Ty>) -> Ty {
        let ty = self.resolve(ty);
        if self.is_ground(ty) {
            return ty;
        }
        if let Some(&copy) = copies.get(&ty) {
            return copy;
        }
        if !self.spend_fuel() {
            return Ty::UNKNOWN;
        }
        let copy = stack::deep(|| match self.node(ty).clone() {
            Node::Rigid { level: GENERIC, .. } => self.fresh(),
            Node::Variable { level: GENERIC, mut class } => {
                if let Class::Fields(fields) = &mut class {
                    fields.values_mut().for_each(|field| *field = self.copy(*field, copies));
                }
                self.constrained(class)
            }
            Node::Apply { head, .. } => {
                let mut arguments = self.children(ty);
                arguments.iter_mut().for_each(|argument| *argument = self.copy(*argument, copies));
                self.apply(head, &arguments)
            }
            _ => ty,
        });
        copies.insert(ty, copy);
        copy
    }

    /// Converts a finished type, expanding the aliases of `table`. A type variable that is not yet
    /// in `variables` is created by `make` and added to them.
    pub fn import(
        &mut self,
        ty: &Type,
        table: &[TypeDef],
        variables: &mut Vec<(Name, Ty)>,
        make: fn(&mut Self, Name) -> Ty,
    ) -> Ty {
        let (head, arguments) = match ty {
            Type::Apply(head, arguments) if arguments.is_empty() && head.arity() == Some(0) => {
                return self.apply(head.clone(), &[]);
            }
            Type::Apply(head, arguments) if self.spend_fuel() => (head, arguments),
            Type::Variable(name) => {
                if let Some((_, known)) = variables.iter().rev().find(|(other, _)| other == name) {
                    return *known;
                }
                let made = make(self, name.clone());
                variables.push((name.clone(), made));
                return made;
            }
            _ => return Ty::UNKNOWN,
        };
        let arguments: Vec<Ty> =
            arguments.iter().map(|ty| self.import(ty, table, variables, make)).collect();
        let Head::Named(index) = *head else { return self.apply(head.clone(), &arguments) };
        let Some(TypeDef { params, kind: TypeDefKind::Alias(body), .. }) =
            table.get(index as usize)
        else {
            return self.apply(head.clone(), &arguments);
        };
        if let Some(&expanded) = self.expanded_aliases.get(&index) {
            return expanded;
        }
        let mut bound = params.iter().cloned().zip(arguments).collect();
        let expanded = stack::deep(|| self.import(body, table, &mut bound, |_, _| Ty::UNKNOWN));
        if params.is_empty() && !self.is_exhausted() {
            self.expanded_aliases.insert(index, expanded);
        }
        expanded
    }

    /// A finished type, with a fresh variable for each of its own.
    pub fn import_instance(&mut self, ty: &Type, table: &[TypeDef]) -> Ty {
        self.import(ty, table, &mut Vec::new(), |solver, _| solver.fresh())
    }

    /// A finished type, whose variables stand for any type at all.
    pub fn import_rigid(&mut self, ty: &Type, table: &[TypeDef]) -> Ty {
        self.import(ty, table, &mut Vec::new(), Self::rigid)
    }

    /// Converts to a finished type. A constrained variable takes its default: `Int` for a number,
    /// `Str` for an operand of `++`, and for a record exactly the fields that were used.
    pub fn export(&mut self, ty: Ty, naming: &mut VariableNames) -> Type {
        let Ok(()) = self.each_non_ground_node::<std::convert::Infallible>(&[ty], |solver, ty| {
            if let Node::Rigid { name, .. } = solver.node(ty) {
                naming.taken.insert(name.clone());
            }
            Ok(())
        });
        naming.nodes_left = limits::TYPE_NODES;
        self.finish(ty, naming, limits::TREE_NESTING)
    }

    fn finish(&mut self, ty: Ty, naming: &mut VariableNames, depth: usize) -> Type {
        if depth == 0 || naming.nodes_left == 0 {
            naming.is_partial = true;
            return Type::Unknown;
        }
        naming.nodes_left -= 1;
        let ty = self.resolve(ty);
        let (head, arguments) = match self.node(ty) {
            Node::Unknown | Node::Link(_) => return Type::Unknown,
            Node::Rigid { name, .. } => return Type::Variable(name.clone()),
            Node::Variable { class: Class::Any, .. } => {
                return Type::Variable(naming.letter(ty));
            }
            Node::Variable { class: Class::Number, .. } => (Head::Int, vec![]),
            Node::Variable { class: Class::Joinable, .. } => (Head::Str, vec![]),
            Node::Variable { class: Class::Fields(fields), .. } => {
                (Head::Record(fields.keys().cloned().collect()), self.children(ty))
            }
            Node::Flexible(code) => {
                let (context, result) = code.best_type();
                let head = Head::Code(context.keys().cloned().collect());
                (head, context.into_values().chain([result]).collect())
            }
            Node::Apply { head, .. } => (head.clone(), self.children(ty)),
        };
        let finish = |argument| stack::deep(|| self.finish(argument, naming, depth - 1));
        Type::Apply(head, arguments.into_iter().map(finish).collect())
    }
}

impl VariableNames {
    fn letter(&mut self, variable: Ty) -> Name {
        let mut number = self.letters.len();
        let letter = self.letters.entry(variable).or_insert_with(|| {
            loop {
                let letter = char::from(b'a' + (number % 26) as u8);
                let name =
                    if number < 26 { letter.into() } else { format!("{letter}{}", number / 26) };
                if self.taken.insert(name.as_str().into()) {
                    return name.into();
                }
                number += 1;
            }
        });
        letter.clone()
    }
}
