//! Checks that what a wire delivers fits its input, once all types are substituted.

use super::WireChecker;
use crate::calculus::Term;
use crate::diagnostic::{Code, Diagnostic, count, limits, listing};
use crate::link::mixin::Replacement;
use crate::link::types::TypeFault;
use crate::link::{InputId, Instance, Linker, OutputId, PartId, Provider, Wire};
use crate::module::{InputSort, OutputSort};
use crate::types::{Constructor, Head, Type, TypeDef, TypeDefKind};

/// How two ends differ: what the first has, what the second has, and why that is no fit.
struct Misfit {
    wanted: String,
    provided: String,
    notes: Vec<String>,
}

impl WireChecker<'_> {
    /// Gives the term of a constant.
    pub(super) fn fit(&self, input: InputId, wire: &Wire) -> Result<Option<Term>, Vec<Diagnostic>> {
        let linker = self.linker;
        let misfit = match (&linker.input(input).sort, &wire.provider) {
            (InputSort::Witness(_), _) => Ok(()),
            (InputSort::Value(wanted), Provider::Output(output, _)) => {
                linker.value_fits(*output, input.part, wanted)
            }
            (InputSort::Value(wanted), Provider::Expression(snippet)) => {
                return linker.constant(input, wanted, snippet, wire).map(Some);
            }
            (InputSort::Value(wanted), Provider::Caller) => {
                let mut given = self.goal.caller.iter().flatten();
                let given = given.find(|(name, _)| linker.port(input).wanted.is_spelled(name));
                linker.compare(given.map(|(_, ty)| ty.clone()), linker.expand(input.part, wanted))
            }
            (InputSort::Value(_), _) => Err(sorts("a value", "a type")),
            (InputSort::Type(index), provider) => linker.type_fits(input, *index, provider),
        };
        misfit.map(|()| None).map_err(|misfit| vec![linker.mismatch(input, wire, misfit)])
    }
}

impl Linker {
    /// The part's types that could not be substituted, and would otherwise fit anything.
    pub fn type_errors(&self, part: PartId) -> Vec<Diagnostic> {
        let mut errors = Vec::new();
        for (index, definition) in (0..).zip(&self.interface(part).types) {
            let Some(&fault) = self.types.faults.get(&self.types.number(part, index)) else {
                continue;
            };
            let declared =
                self.interface(part).outputs.iter().find(|it| it.type_index() == Some(index));
            let input = self.type_input(part, index);
            let span = declared.map(|it| it.span).or(input.map(|it| self.input(it).span));
            let name = format!("`{}` in `{}`", definition.name, self.module_of(part));
            let error = match fault {
                TypeFault::Circular => Diagnostic::new(
                    Code::LinkTypeMismatch,
                    format!("the type {name} is wired to itself"),
                ),
                TypeFault::TooLarge => {
                    Diagnostic::new(Code::Limit, format!("the type {name} is too large")).note(
                        format!(
                            "written out, it has over {} parts or {} levels",
                            limits::TYPE_NODES,
                            limits::TREE_NESTING
                        ),
                    )
                }
            };
            errors.push(
                error
                    .at(self.place_in(part, span.unwrap_or_default()), "")
                    .at(input.and_then(|it| self.wire(it)?.place), "wired here")
                    .help("an alias is only an abbreviation; use a datatype, `type T = Make ...`"),
            );
        }
        errors
    }

    /// The wire of an input that a program needs, if it leads to a value that fits.
    pub(in crate::link) fn sound_value_wire(&self, input: InputId) -> Option<Wire> {
        let wire = self.wire(input).filter(|_| !self.input(input).is_test_only)?;
        match (&self.input(input).sort, &wire.provider) {
            (InputSort::Value(wanted), Provider::Output(output, _)) => {
                self.value_fits(*output, input.part, wanted).is_ok().then_some(wire)
            }
            _ => None,
        }
    }

    fn value_fits(&self, output: OutputId, part: PartId, wanted: &Type) -> Result<(), Misfit> {
        let OutputSort::Value { ty: provided, .. } = &self.output(output).sort else {
            return Err(sorts("a value", "a type"));
        };
        if provided == wanted && !wanted.mentions_named() {
            return Ok(());
        }
        self.compare(self.expand(output.part, provided), self.expand(part, wanted))
    }

    fn compare(&self, provided: Option<Type>, wanted: Option<Type>) -> Result<(), Misfit> {
        let (Some(provided), Some(wanted)) = (provided, wanted) else {
            return Err(sorts("a type too large to compare", "its like"));
        };
        self.fits(&provided, &wanted).map_err(|mut notes| {
            let is_opaque = |number| {
                matches!(self.definition(number).1.kind, TypeDefKind::Data { opaque: true, .. })
            };
            let are_copies = |a, b| {
                a != b && is_opaque(a) && std::ptr::eq(self.definition(a).1, self.definition(b).1)
            };
            if provided.named().any(|a| wanted.named().any(|b| are_copies(a, b))) {
                notes.push("an opaque type is distinct in each copy of its module".to_owned());
            }
            let quote = |ty| format!("`{}`", self.show_expanded(ty));
            Misfit { wanted: quote(&wanted), provided: quote(&provided), notes }
        })
    }

    fn type_fits(&self, input: InputId, index: u32, provider: &Provider) -> Result<(), Misfit> {
        let wanted = &self.interface(input.part).types[index as usize];
        let arity = match provider {
            Provider::Output(output, _) => self.arity(*output),
            Provider::Type(bound) => {
                for part in bound.ty.parts() {
                    if let Type::Apply(Head::Named(named), arguments) = part {
                        let found = self.reach(input, &bound.named[*named as usize], None);
                        let arity = if let Ok(Provider::Output(it, _)) = found {
                            self.arity(it)
                        } else {
                            None
                        };
                        if arity != Some(arguments.len()) {
                            let provided = format!("`{}`, which names something else", bound.text);
                            return Err(sorts(&type_of_arity(arguments.len()), &provided));
                        }
                    }
                }
                Some(bound.params.len())
            }
            _ => None,
        };
        match arity {
            None => Err(sorts("a type", "a value")),
            Some(arity) if arity != wanted.params.len() => {
                Err(sorts(&type_of_arity(wanted.params.len()), &type_of_arity(arity)))
            }
            Some(_) => self.has_constructors(input.part, index, wanted),
        }
    }

    fn arity(&self, output: OutputId) -> Option<usize> {
        Some(
            self.interface(output.part).types[self.output(output).type_index()? as usize]
                .params
                .len(),
        )
    }

    /// Code that builds or matches a constructor needs it to exist, with the same fields. A `match`
    /// that lists every constructor also needs there to be no others.
    fn has_constructors(&self, part: PartId, index: u32, wanted: &TypeDef) -> Result<(), Misfit> {
        let TypeDefKind::Input { constructors: needed, exactly } = &wanted.kind else {
            return Ok(());
        };
        let actual = self.expand(part, &wanted.applied(index)).unwrap_or(Type::Unknown);
        if needed.is_empty() || actual == Type::Unknown {
            return Ok(());
        }
        let datatype = match actual.head() {
            Some(Head::Named(number)) => Some(self.definition(*number)),
            _ => None,
        };
        let offered = match datatype {
            Some((_, TypeDef { kind: TypeDefKind::Data { opaque: false, constructors }, .. })) => {
                &constructors[..]
            }
            _ => &[],
        };
        let mut notes = Vec::new();
        for constructor in needed {
            let namesake = offered.iter().find(|it| it.name == constructor.name).zip(datatype);
            let Some((found, (owner, definition))) = namesake else {
                notes.push(format!("the constructor `{}` is missing", constructor.name));
                continue;
            };
            let ours = self.fields(part, constructor, &[], &[]);
            let theirs = self.fields(owner, found, &definition.params, actual.arguments());
            let is_same = |(a, b)| self.types.canonical(a) == self.types.canonical(b);
            if !ours.as_ref().zip(theirs.as_ref()).is_some_and(is_same) {
                let show = |fields: Option<Type>| {
                    fields.map_or_else(String::new, |it| self.show_expanded(&it))
                };
                notes.push(format!(
                    "`{}` must hold `{}`, but holds `{}`",
                    found.name,
                    show(ours),
                    show(theirs)
                ));
            }
        }
        for extra in
            offered.iter().filter(|it| *exactly && !needed.iter().any(|own| own.name == it.name))
        {
            notes.push(format!(
                "the constructor `{}` is new, and a `match` has no case for it",
                extra.name
            ));
        }
        let with = |constructors: &[Constructor]| listing(constructors.iter().map(|it| &it.name));
        let provided = match offered {
            [] => format!("`{}`, with no constructors to use", self.show_expanded(&actual)),
            _ => format!("a type with {}", with(offered)),
        };
        if notes.is_empty() {
            Ok(())
        } else {
            Err(Misfit { wanted: format!("a type with {}", with(needed)), provided, notes })
        }
    }

    /// A constructor's expanded fields, as one tuple.
    fn fields(
        &self,
        part: PartId,
        constructor: &Constructor,
        params: &[crate::diagnostic::Name],
        arguments: &[Type],
    ) -> Option<Type> {
        self.expand(part, &Type::Apply(Head::Tuple, constructor.fields.clone()))?
            .instantiate(params, arguments)
    }

    fn mismatch(
        &self,
        input: InputId,
        wire: &Wire,
        Misfit { wanted, provided, notes }: Misfit,
    ) -> Diagnostic {
        let (module, name) = (self.module_of(input.part), &self.port(input).wanted);
        let provider = self.describe_provider(&wire.provider);
        let message =
            format!("`{module}` needs `{name}` to be {wanted}, but {provider} is {provided}");
        let mut error = Diagnostic::new(Code::LinkTypeMismatch, message);
        error = self.trace_input(error, input, format!("`{module}` needs {wanted}"));
        if let Provider::Output(output, name) = &wire.provider {
            error = self.trace_output(error, *output, name, format!("this is {provided}"));
        }
        error.notes.extend(notes);
        match wire.place {
            Some(place) => error.at(place, "wired here"),
            None => error.note(format!("it is wired by {}", wire.reason.describe())),
        }
        .help("change one of the two types, or bind the input to something else in Linker.toml")
    }

    /// An output that `override` adds must fit the type of the one that it replaces.
    pub(super) fn check_replacement(
        &self,
        instance: &Instance,
        it: &Replacement,
    ) -> Option<Diagnostic> {
        let (old, new) = (instance.locate(it.old), instance.locate(it.new));
        let Misfit { wanted, provided, notes } =
            match (&self.output(old).sort, self.arity(old), self.arity(new)) {
                (OutputSort::Value { ty, .. }, ..) => self.value_fits(new, old.part, ty).err()?,
                (_, Some(old), Some(new)) if old != new => {
                    sorts(&type_of_arity(old), &type_of_arity(new))
                }
                (_, _, None) => sorts("a type", "a value"),
                _ => return None,
            };
        let message = format!(
            "the override of `{}` is {provided}, but what it replaces is {wanted}",
            it.name
        );
        let error = Diagnostic { notes, ..Diagnostic::new(Code::LinkTypeMismatch, message) }
            .at(it.place, "overridden here");
        let error = self.trace_output(error, new, "", format!("the new one is {provided}"));
        let error = self.trace_output(error, old, "", format!("the old one is {wanted}"));
        Some(error.help("give the new output the old one's type, or another name"))
    }
}

fn sorts(wanted: &str, provided: &str) -> Misfit {
    Misfit { wanted: wanted.to_owned(), provided: provided.to_owned(), notes: vec![] }
}

fn type_of_arity(arity: usize) -> String {
    format!("a type with {}", count(arity, "parameter"))
}
