//! The typing derivation of a checked term, with the paper's rule names.
//!
//! Inference has already found every type, so this only lays the judgements out. The conclusion
//! comes first, and its premises hang below it.

use super::{Findings, Head, Type};
use crate::calculus::print::print;
use crate::calculus::{AnyTerm, Kind, Resolutions, Term, lower_term};
use crate::diagnostic::{Code, Diagnostic, Name};
use crate::stack;
use crate::syntax::tree::{
    Arithmetic, ExprId, ExprKind, Literal, Operator, Tree, WrittenPattern, WrittenRebinder,
};
use crate::syntax::{Notation, quote_name};

/// Every judgement repeats its term and context, so the text is cubic in the worst case.
const MOST_EXPRESSIONS: usize = 2_000;
const MOST_BYTES: usize = 64 << 20;

pub(crate) fn derivation(
    tree: &Tree,
    root: ExprId,
    findings: impl FnOnce() -> Findings,
    notation: Notation,
) -> Result<String, Diagnostic> {
    let too_large = Diagnostic::new(Code::Limit, "this term's derivation is too large to print")
        .help("derive a part of it, or ask only for its type with `--type`");
    if tree.exprs.len() > MOST_EXPRESSIONS {
        return Err(too_large);
    }
    if tree.exprs.iter().any(|expr| matches!(expr.kind, ExprKind::Spread(_))) {
        return Err(Diagnostic::new(Code::Limit, "the paper has no rule for `..` in a rebinding")
            .help("write its rebinders out, as in `X => r.X`"));
    }
    let findings = &findings();
    let mut deriver = Deriver { tree, findings, notation, steps: vec![], bytes: 0 };
    let (conclusion, _) = deriver.derive(root);
    if deriver.bytes > MOST_BYTES {
        return Err(too_large);
    }
    let mut text = String::new();
    deriver.write(conclusion, "", "", &mut text);
    Ok(text)
}

/// One application of a rule. Its premises are positions in [`Deriver::steps`].
struct Step {
    rule: &'static str,
    judgement: String,
    premises: Vec<usize>,
}

/// The variables in scope, outermost first.
type Context = Vec<(Name, Type)>;

struct Deriver<'a> {
    tree: &'a Tree,
    findings: &'a Findings,
    notation: Notation,
    steps: Vec<Step>,
    bytes: usize,
}

impl Deriver<'_> {
    fn term(&self, id: ExprId) -> Term {
        lower_term(self.tree, &Resolutions::default(), id)
    }

    /// Derives an expression's type. Returns the position of the concluding step, and the type.
    fn derive(&mut self, id: ExprId) -> (usize, Type) {
        stack::deep(|| {
            let (tree, context, term) = (self.tree, self.context(id), self.term(id));
            let own = self.findings.type_of(id).cloned().unwrap_or(Type::Unknown);
            let (rule, premises) = match &tree[id].kind {
                ExprKind::Parenthesized(inner) => return self.derive(*inner),
                ExprKind::Apply(function, arguments) => {
                    let (mut derived, mut term) = (self.derive(*function), self.term(*function));
                    for &argument in arguments {
                        term = term.apply(self.term(argument), tree[id].span);
                        derived = self.application(&context, &term, derived, argument);
                    }
                    return derived;
                }
                ExprKind::Lambda(params, body) => {
                    return (self.abstraction(context, &term, params, *body, &own), own);
                }
                ExprKind::Rebind(code, rebinders) => {
                    let function =
                        self.abbreviated_rebinding(&context, &term, *code, rebinders, &own);
                    return self.application(&context, &term, function, *code);
                }
                ExprKind::RebindingLambda(lambda) => {
                    let mut premises = vec![self.derive(lambda.body).0];
                    premises.extend(self.rebinders(&lambda.rebinders, argument_at(&own, 0)));
                    ("T-Rebind", premises)
                }
                ExprKind::Negate(_) if matches!(term.kind(), Kind::Literal(_)) => ("T-Num", vec![]),
                kind => (
                    rule_for(kind),
                    kind.children().into_iter().map(|child| self.derive(child).0).collect(),
                ),
            };
            (self.typing(rule, &context, &term, &own, premises), own)
        })
    }

    fn application(
        &mut self,
        context: &Context,
        term: &Term,
        (function, function_type): (usize, Type),
        argument: ExprId,
    ) -> (usize, Type) {
        let (argument, argument_type) = self.derive(argument);
        let fits = self.subtyping(&argument_type, argument_at(&function_type, 0));
        let result = argument_at(&function_type, 1).clone();
        (self.typing("T-App", context, term, &result, vec![function, argument, fits]), result)
    }

    /// One T-Abs for each parameter.
    fn abstraction(
        &mut self,
        context: Context,
        term: &Term,
        params: &[WrittenPattern],
        body: ExprId,
        ty: &Type,
    ) -> usize {
        let (Kind::Lambda { param, body: rest, .. }, [_, others @ ..]) = (term.kind(), params)
        else {
            return self.derive(body).0;
        };
        let inner = extend_context(context.clone(), param, argument_at(ty, 0));
        let premise =
            stack::deep(|| self.abstraction(inner, rest, others, body, argument_at(ty, 1)));
        self.typing("T-Abs", &context, term, ty, vec![premise])
    }

    /// Derives the function `\z[s]. z` by T-Rebind. `code[s]` abbreviates its application to
    /// `code`.
    fn abbreviated_rebinding(
        &mut self,
        context: &Context,
        term: &Term,
        code: ExprId,
        rebinders: &[WrittenRebinder],
        result: &Type,
    ) -> (usize, Type) {
        let mut names: Vec<(Name, Type)> = Vec::new();
        for WrittenRebinder { name, ty, value } in rebinders {
            let written = ty.as_ref().and_then(|ty| self.findings.annotation(ty.span));
            let needed =
                self.findings.type_of(code).and_then(|code| type_of_name(code, &name.name));
            let ty = written.or(needed).or(self.findings.type_of(*value));
            names.push((name.name.clone(), ty.cloned().unwrap_or(Type::Unknown)));
        }
        names.sort_by(|a, b| a.0.cmp(&b.0));
        let (names, mut types): (Vec<_>, Vec<_>) = names.into_iter().unzip();
        types.push(result.clone());
        let param = Type::Apply(Head::Code(names.into()), types);
        let (variable, inner) = (Term::variable("z", term.span()), &"z".into());
        let inner = extend_context(context.clone(), inner, result);
        let mut premises = vec![self.typing("T-Var", &inner, &variable, result, vec![])];
        premises.extend(self.rebinders(rebinders, &param));
        let map = match term.spine().0.kind() {
            Kind::Rebinding { rebinders, .. } => rebinders.clone(),
            _ => vec![],
        };
        let ty = Type::function(param, result.clone());
        let function = Term::rebinding("z", map, term.span());
        (self.typing("T-Rebind", context, &function, &ty, premises), ty)
    }

    /// The premises for a rebinding map: each rebinder's type, followed by a subtyping step if
    /// `code` has another type for that name.
    fn rebinders(&mut self, rebinders: &[WrittenRebinder], code: &Type) -> Vec<usize> {
        let mut premises = Vec::new();
        for rebinder in rebinders {
            let (step, own) = self.derive(rebinder.value);
            premises.push(step);
            if let Some(wanted) =
                type_of_name(code, &rebinder.name.name).filter(|&wanted| *wanted != own)
            {
                premises.push(self.subtyping(&own, wanted));
            }
        }
        premises
    }

    fn subtyping(&mut self, sub: &Type, sup: &Type) -> usize {
        let (rule, premises) = match (sub.head(), sup.head()) {
            (Some(Head::Int), _) => ("Sub-int", vec![]),
            (Some(Head::Function), _) => {
                let param = self.subtyping(argument_at(sup, 0), argument_at(sub, 0));
                ("Sub-arr", vec![param, self.subtyping(argument_at(sub, 1), argument_at(sup, 1))])
            }
            (Some(Head::Code(needed)), Some(Head::Code(given))) => {
                let offered = |name| type_of_name(sup, name).unwrap_or(&Type::Unknown);
                let each = needed.iter().zip(sub.arguments());
                let each =
                    each.map(|(name, wanted)| self.subtyping(offered(name), wanted)).collect();
                let (more, fewer) = (name_context(given, sup), name_context(needed, sub));
                let names = self.step("Sub-context", &more, RuleSymbol::Subtype, &fewer, each);
                let result =
                    self.subtyping(argument_at(sub, needed.len()), argument_at(sup, given.len()));
                ("Sub-unbind", vec![names, result])
            }
            _ => ("Sub-refl", vec![]),
        };
        self.step(rule, &show(sub), RuleSymbol::Subtype, &show(sup), premises)
    }

    fn context(&self, id: ExprId) -> Context {
        let variables: Vec<_> = self.findings.scope_of(id).collect();
        variables
            .iter()
            .rev()
            .fold(vec![], |context, variable| extend_context(context, &variable.name, &variable.ty))
    }

    fn typing(
        &mut self,
        rule: &'static str,
        context: &Context,
        term: &Term,
        ty: &Type,
        premises: Vec<usize>,
    ) -> usize {
        let context: Vec<_> = context.iter().map(|(x, ty)| format!("{x} : {}", show(ty))).collect();
        let subject = format!("{} : {}", print(term), show(ty));
        self.step(rule, &context.join(", "), RuleSymbol::Turnstile, &subject, premises)
    }

    fn step(
        &mut self,
        rule: &'static str,
        left: &str,
        symbol: RuleSymbol,
        right: &str,
        premises: Vec<usize>,
    ) -> usize {
        let symbol = match (symbol, self.notation) {
            (RuleSymbol::Turnstile, Notation::Ascii) => "|-",
            (RuleSymbol::Turnstile, Notation::Unicode) => "⊢",
            (RuleSymbol::Turnstile, Notation::Latex) => "\\vdash",
            (RuleSymbol::Subtype, Notation::Ascii) => "<=",
            (RuleSymbol::Subtype, Notation::Unicode) => "≤",
            (RuleSymbol::Subtype, Notation::Latex) => "\\leq",
        };
        self.bytes += left.len() + right.len();
        let judgement = match self.bytes <= MOST_BYTES {
            true => {
                format!("{} {symbol} {}", self.notation.respell(left), self.notation.respell(right))
            }
            false => String::new(),
        };
        self.steps.push(Step { rule, judgement: judgement.trim_start().to_owned(), premises });
        self.steps.len() - 1
    }

    fn write(&self, step: usize, lead: &str, indent: &str, text: &mut String) {
        let Step { rule, judgement, premises } = &self.steps[step];
        let [branch, last, trunk] = match self.notation {
            Notation::Ascii => ["+- ", "`- ", "|  "],
            Notation::Unicode => ["├─ ", "└─ ", "│  "],
            Notation::Latex => {
                text.push_str(&format!("\\textsc{{({rule})}}\\ \\dfrac{{"));
                for (index, &premise) in premises.iter().enumerate() {
                    text.push_str(if index == 0 { "" } else { " \\quad " });
                    stack::deep(|| self.write(premise, "", "", text));
                }
                return text.push_str(&format!("}}{{{judgement}}}\n"));
            }
        };
        text.push_str(&format!("{lead}({rule}) {judgement}\n"));
        for (index, &premise) in premises.iter().enumerate() {
            let (lead, below) =
                if index + 1 < premises.len() { (branch, trunk) } else { (last, "   ") };
            let (lead, below) = (format!("{indent}{lead}"), format!("{indent}{below}"));
            stack::deep(|| self.write(premise, &lead, &below, text));
        }
    }
}

enum RuleSymbol {
    Turnstile,
    Subtype,
}

fn rule_for(kind: &ExprKind) -> &'static str {
    match kind {
        ExprKind::Literal(Literal::Int(_) | Literal::BigInt(_)) => "T-Num",
        ExprKind::Variable(_) => "T-Var",
        ExprKind::Binary(Operator::Arithmetic(Arithmetic::Add), ..) => "T-Sum",
        ExprKind::Unbound(..) => "T-Unbind",
        ExprKind::Error => "T-Error",
        ExprKind::Literal(_) | ExprKind::Interpolated(_) => "T-Literal",
        ExprKind::Annotated(..) => "T-Annotate",
        ExprKind::Let(..) => "T-Let",
        ExprKind::If(..) => "T-If",
        ExprKind::Match(..) => "T-Match",
        ExprKind::Do(..) => "T-Do",
        ExprKind::Dotted(..) => "T-Field",
        ExprKind::Tuple(_) | ExprKind::List(_) | ExprKind::Record(_) | ExprKind::Update(..) => {
            "T-Data"
        }
        _ => "T-Operator",
    }
}

/// Derivations are only made for terms outside a module, which have no named types to look up.
fn show(ty: &Type) -> String {
    ty.show(&|_| Name::default())
}

fn argument_at(ty: &Type, index: usize) -> &Type {
    ty.arguments().get(index).unwrap_or(&Type::Unknown)
}

fn type_of_name<'t>(code: &'t Type, name: &Name) -> Option<&'t Type> {
    let Some(Head::Code(names)) = code.head() else { return None };
    names.binary_search(name).ok().map(|index| argument_at(code, index))
}

fn name_context(names: &[Name], code: &Type) -> String {
    let entry = |(name, ty): (&Name, _)| format!("{} : {}", quote_name(name), show(ty));
    format!("({})", names.iter().zip(code.arguments()).map(entry).collect::<Vec<_>>().join(", "))
}

/// The paper's `Γ[x : T]`.
fn extend_context(mut context: Context, variable: &Name, ty: &Type) -> Context {
    context.retain(|(other, _)| other != variable);
    if crate::syntax::is_variable(variable) {
        context.push((variable.clone(), ty.clone()));
    }
    context
}
