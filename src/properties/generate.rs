//! Random terms as source text. They are built to have a type, so that they run for a while, and
//! from few variables and names, so that shadowing and capture are common.

use super::paper::{INT, PaperContext, as_code, code};
use crate::diagnostic::Name;
use crate::types::{Head, Type};

const VARIABLES: [&str; 4] = ["x", "y", "z", "f"];
const NAMES: [&str; 3] = ["X", "Y", "Z"];

#[derive(Clone, Copy)]
pub struct Style {
    pub is_annotated: bool,
    /// Whether to go beyond the paper's grammar.
    pub has_extensions: bool,
    /// How often a part gets the wrong type, or a rebinder is left out.
    pub mistakes_per_mille: u32,
}

pub struct Generator {
    random: fastrand::Rng,
    style: Style,
    scope: Vec<(&'static str, Type)>,
}

fn simple(head: Head) -> Type {
    Type::Apply(head, vec![])
}

impl Generator {
    pub fn new(seed: u64, style: Style) -> Self {
        Self { random: fastrand::Rng::with_seed(seed), style, scope: vec![] }
    }

    pub fn closed_term(&mut self) -> String {
        let ty = self.ty(2);
        self.term(&ty, 4)
    }

    pub fn open_term(&mut self, depth: u32) -> String {
        self.under(VARIABLES.map(|variable| (variable, INT)).into(), &INT, depth)
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    fn errs(&mut self) -> bool {
        self.random.u32(..1000) < self.style.mistakes_per_mille
    }

    pub fn ty(&mut self, depth: u32) -> Type {
        match self.random.u32(..if self.style.has_extensions { 13 } else { 6 }) {
            _ if depth == 0 => INT,
            0 | 1 => INT,
            2 | 3 => Type::function(self.ty(depth - 1), self.ty(depth - 1)),
            4..=6 => code(self.name_context(depth - 1), self.ty(depth - 1)),
            7 => simple(Head::Bool),
            8 => simple(Head::Str),
            9 => simple(Head::Float),
            10 => Type::Apply(Head::List, vec![self.ty(depth - 1)]),
            11 => Type::Apply(Head::Tuple, vec![self.ty(depth - 1), self.ty(depth - 1)]),
            _ => record(self.ty(depth - 1), self.ty(depth - 1)),
        }
    }

    fn name_context(&mut self, depth: u32) -> PaperContext {
        let mut context = PaperContext::new();
        for &name in NAMES.iter() {
            if self.random.bool() {
                context.insert(name.into(), self.ty(depth));
            }
        }
        context
    }

    /// A subtype of `ty`, or else a supertype.
    pub fn vary(&mut self, ty: &Type, downward: bool) -> Type {
        if let Type::Apply(Head::Function, parts) = ty {
            return Type::function(self.vary(&parts[0], !downward), self.vary(&parts[1], downward));
        }
        let Some((names, result)) = as_code(ty) else { return ty.clone() };
        let mut varied = if downward { PaperContext::new() } else { self.name_context(0) };
        for (name, ty) in names {
            if !downward || self.random.u32(..3) > 0 {
                varied.insert(name, self.vary(&ty, !downward));
            }
        }
        code(varied, self.vary(result, downward))
    }

    fn annotation(&mut self, ty: &Type) -> String {
        let ty = if self.errs() { self.ty(1) } else { ty.clone() };
        if self.style.is_annotated {
            format!(" : {}", ty.show(&|_| Name::default()))
        } else {
            String::new()
        }
    }

    fn under(&mut self, bound: Vec<(&'static str, Type)>, ty: &Type, depth: u32) -> String {
        let outer = self.scope.len();
        self.scope.extend(bound);
        let term = self.term(ty, depth);
        self.scope.truncate(outer);
        term
    }

    /// A term whose type is a subtype of `ty`, unless a mistake is injected.
    fn term(&mut self, ty: &Type, depth: u32) -> String {
        if self.errs() {
            let wrong = self.ty(1);
            return if self.style.is_annotated || self.random.u32(..3) > 0 {
                self.term(&wrong, depth.min(1))
            } else {
                "error".into()
            };
        }
        let visible =
            VARIABLES.iter().filter_map(|name| self.scope.iter().rfind(|(other, _)| other == name));
        let fitting: Vec<_> = visible
            .filter(|(_, own)| own == ty || super::paper::is_subtype(own, ty))
            .map(|variable| variable.0)
            .collect();
        let text = match self.random.u32(..if self.style.has_extensions { 16 } else { 9 }) {
            choice if (depth == 0 || choice == 0) && !fitting.is_empty() => {
                self.pick(&fitting).to_owned()
            }
            choice if depth == 0 || choice < 3 => self.introduction(ty, depth.saturating_sub(1)),
            3 if self.random.bool() => {
                format!("(\\x{}. x) {}", self.annotation(ty), self.term(ty, depth - 1))
            }
            3 | 4 => {
                let param = self.ty(2);
                format!(
                    "{} {}",
                    self.term(&Type::function(param.clone(), ty.clone()), depth - 1),
                    self.term(&param, depth - 1)
                )
            }
            5 => {
                let (a, b) = (self.ty(1), self.ty(1));
                let function = self.term(
                    &Type::function(a.clone(), Type::function(b.clone(), ty.clone())),
                    depth - 1,
                );
                format!("{function} {} {}", self.term(&a, depth - 1), self.term(&b, depth - 1))
            }
            6..=8 => {
                let names = self.name_context(1);
                format!(
                    "{}[{}]",
                    self.term(&code(names.clone(), ty.clone()), depth - 1),
                    self.rebinders(&names, depth - 1)
                )
            }
            _ => self.extension(ty, depth - 1),
        };
        // Where an extension infers a type from one part, an annotation restores the wanted one.
        let is_ascribed = self.style.has_extensions && self.style.is_annotated;
        format!("({text}{})", if is_ascribed { self.annotation(ty) } else { String::new() })
    }

    fn rebinders(&mut self, names: &PaperContext, depth: u32) -> String {
        let each = |(name, ty)| {
            (!self.errs())
                .then(|| format!("{name}{} => {}", self.annotation(ty), self.term(ty, depth)))
        };
        names.iter().filter_map(each).collect::<Vec<_>>().join(", ")
    }

    fn introduction(&mut self, ty: &Type, depth: u32) -> String {
        let (ty, compound) = (&self.vary(ty, true), depth > 0 && self.random.bool());
        let parts = ty.arguments();
        match ty.head().unwrap() {
            Head::Int if compound => {
                let operator = if self.style.has_extensions {
                    self.pick(&["+", "-", "*", "/", "%"])
                } else {
                    "+"
                };
                format!("{} {operator} {}", self.term(ty, depth), self.term(ty, depth))
            }
            Head::Int if self.style.has_extensions && self.random.u32(..4) == 0 => {
                let edges = [
                    "-3",
                    "4611686018427387903",
                    "-4611686018427387904",
                    "9223372036854775807",
                    "2305843009213693952",
                ];
                self.pick(&edges).to_owned()
            }
            Head::Int => self.random.u32(..10).to_string(),
            Head::Function => self.function(&parts[0], &parts[1], depth),
            Head::Code(names) => {
                let mut variables = VARIABLES;
                self.random.shuffle(&mut variables);
                let twice = names.iter().zip(parts).take(usize::from(self.random.bool()));
                let unbinders: Vec<_> =
                    variables.into_iter().zip(names.iter().zip(parts).chain(twice)).collect();
                let written = unbinders.iter().map(|(variable, (name, ty))| {
                    format!("{variable}{} => {name}", self.annotation(ty))
                });
                let written = written.collect::<Vec<_>>().join(", ");
                let bound =
                    unbinders.iter().map(|&(variable, (_, ty))| (variable, ty.clone())).collect();
                format!("<<{written} | {}>>", self.under(bound, &parts[names.len()], depth))
            }
            Head::Bool if compound && self.random.u32(..4) == 0 => {
                format!("{} == {}", self.term(ty, depth), self.term(ty, depth))
            }
            Head::Bool if compound => {
                let sides = [
                    INT,
                    INT,
                    simple(Head::Float),
                    simple(Head::Str),
                    simple(Head::Bool),
                    Type::Apply(Head::List, vec![INT]),
                ];
                let side = &sides[self.random.usize(..sides.len())];
                let operators = if side.head() == Some(&Head::Bool) {
                    &["&&", "||"][..]
                } else {
                    &["==", "!=", "<", "<=", ">", ">="]
                };
                format!(
                    "{} {} {}",
                    self.term(side, depth),
                    self.pick(operators),
                    self.term(side, depth)
                )
            }
            Head::Bool => self.random.bool().to_string(),
            Head::Float if compound => format!(
                "-{} {} {}",
                self.term(ty, depth),
                self.pick(&["+", "-", "*", "/"]),
                self.term(ty, depth)
            ),
            Head::Float => self.pick(&["0.0", "1.5", "-2.25", "1e300", "3e-60"]).to_owned(),
            Head::Str | Head::List if compound => {
                format!("{} ++ {}", self.term(ty, depth), self.term(ty, depth))
            }
            Head::Str if depth > 0 => format!("\"<${{{}}}$\"", self.term(&INT, depth)),
            Head::Str => self.pick(&[r#""""#, r#""a""#, r#""é\n\"\${""#]).to_owned(),
            Head::List if depth > 0 && self.random.bool() => {
                format!("{} :: {}", self.term(&parts[0], depth), self.term(ty, depth))
            }
            Head::List => format!(
                "[{}]",
                (0..self.random.u32(..3))
                    .map(|_| self.term(&parts[0], depth))
                    .collect::<Vec<_>>()
                    .join(", ")
            ),
            Head::Tuple => {
                format!("({}, {})", self.term(&parts[0], depth), self.term(&parts[1], depth))
            }
            _ if compound => {
                format!("{{ {} with b = {} }}", self.term(ty, depth), self.term(&parts[1], depth))
            }
            _ => format!(
                "{{ b = {}, a = {} }}",
                self.term(&parts[1], depth),
                self.term(&parts[0], depth)
            ),
        }
    }

    fn function(&mut self, param: &Type, result: &Type, depth: u32) -> String {
        let (variable, annotation) = (self.pick(&VARIABLES), self.annotation(param));
        match as_code(param).filter(|_| self.random.u32(..3) > 0) {
            Some((names, rebound)) => {
                let rebinders = self.rebinders(&names, depth);
                format!(
                    "\\{variable}{annotation}[{rebinders}]. {}",
                    self.under(vec![(variable, rebound.clone())], result, depth)
                )
            }
            None => format!(
                "\\{variable}{annotation}. {}",
                self.under(vec![(variable, param.clone())], result, depth)
            ),
        }
    }

    fn extension(&mut self, ty: &Type, depth: u32) -> String {
        let (other, boolean) = (self.ty(1), simple(Head::Bool));
        let mut variables = VARIABLES;
        self.random.shuffle(&mut variables);
        let [a, b, c, _] = variables;
        let pair = vec![(a, other.clone()), (b, ty.clone())];
        match self.random.u32(..if self.style.is_annotated { 8 } else { 9 }) {
            0 => format!(
                "if {} then {} else {}",
                self.term(&boolean, depth),
                self.term(ty, depth),
                self.term(ty, depth)
            ),
            1 => format!(
                "let {a} = {} in {}",
                self.term(&other, depth),
                self.under(vec![(a, other)], ty, depth)
            ),
            2 => format!("{}.a", self.term(&record(ty.clone(), other), depth)),
            3 => {
                let list = Type::Apply(Head::List, vec![other.clone()]);
                let (subject, one) = (self.term(&list, depth), vec![(a, other.clone())]);
                let (guard, only) =
                    (self.under(one.clone(), &boolean, depth), self.under(one, ty, depth));
                let many = self.under(vec![(a, other), (b, list)], ty, depth);
                format!(
                    "match {subject} with | [{a}] if {guard} -> {only} | {a} :: {b} -> {many} | [] -> {} end",
                    self.term(ty, depth)
                )
            }
            4 => {
                let subject = format!(
                    "({}, {})",
                    self.term(&INT, depth),
                    self.term(&record(other, ty.clone()), depth)
                );
                let (first, second) = (self.under(pair, ty, depth), self.term(ty, depth));
                format!(
                    "match {subject} with | (1, {{ a = {a}, b = {b} }}) -> {first} | (-3, _) -> {second} | (_, {{ b = {c} }}) -> {c} end"
                )
            }
            5 => {
                // A loop whose parameters trade places, in tail position or not.
                let (mut state, annotation) =
                    (vec![(a, ty.clone()), (b, ty.clone())], self.annotation(ty));
                state.push((c, INT));
                let (next, call) =
                    (self.under(state, ty, depth), self.pick(&["", "(\\same. same) "]));
                let step = format!("if {c} <= 0 then {a} else {call}(go {b} {next} ({c} - 1))");
                format!(
                    "let rec go ({a}{annotation}) ({b}{annotation}) {c}{annotation} = {step} in go {} {} 3",
                    self.term(ty, depth),
                    self.term(ty, 0)
                )
            }
            6 => {
                // Lazy values that may need each other, or themselves.
                let (first, second) =
                    (self.under(pair.clone(), &other, depth), self.under(pair.clone(), ty, depth));
                let annotations = (self.annotation(&other), self.annotation(ty));
                format!(
                    "let rec {a}{} = {first} and {b}{} = {second} in {}",
                    annotations.0,
                    annotations.1,
                    self.under(pair, ty, depth)
                )
            }
            7 => format!(
                "{} |> {}",
                self.term(&other, depth),
                self.term(&Type::function(other.clone(), ty.clone()), depth)
            ),
            _ => {
                let (field, tag) = (self.term(&other, depth), self.pick(&["A", "B", "C", "D"]));
                let subject = if self.random.bool() {
                    format!("{tag} {field} {}", self.term(ty, depth))
                } else {
                    tag.to_owned()
                };
                let (full, empty) = (self.under(pair, ty, depth), self.term(ty, 0));
                format!(
                    "match {subject} with | A {a} {b} -> {full} | B -> {empty} | C _ {c} -> {c} | D _ {c} -> {c} | _ -> {empty} end"
                )
            }
        }
    }
}

fn record(a: Type, b: Type) -> Type {
    Type::Apply(Head::Record(["a".into(), "b".into()].into()), vec![a, b])
}
